"""Matter flux that bounds surfaces: the pieces of every move, and the local updates.

The constraints are ∇k = ∇k̄ = 0 at each site and ∂p + k − k̄ = 0 on each link. Directions are
numbered as in `models.lattice.neighbours`. Even with an extent of 2, a plaquette has four
different sites and four different links, so the ratios of its parts multiply.
"""

from typing import NamedTuple

import numpy as np

from signlab.kernels.jit import inline, kernel
from signlab.kernels.random import Stream
from signlab.kernels.scalar_weights import update_pairs
from signlab.kernels.surface_moves import sign_and_uniform
from signlab.kernels.surface_weights import Floats, Integers, plaquette_ratio

Square = tuple[int, int, int, int, int, int]
"""The four corners of a walk round a plaquette, and the directions of its first two sides."""


class Configuration(NamedTuple):
    """The dual variables."""

    flux: Integers  # k, of shape (flavours, sites, d)
    pairs: Integers  # l, likewise
    loads: Integers  # s, of shape (flavours, sites)
    plaquettes: Integers


class Weights(NamedTuple):
    """The tables of weights, and of the lattice that they live on.

    h² is the forward times the backward hopping factor, which is 1 in the full theory.
    """

    plaquette: Floats
    ratios: Floats  # W(s + 1)/W(s) at [flavour, s]
    sites: Floats  # W(s + n)/W(s) at [flavour, s, n + 2]
    links: Floats  # n/h and h/(n + 1) at [flavour, is in time, n], for n = |k| + l
    fugacity: Floats  # of a step of k and k̄ together, for each direction
    neighbours: Integers
    turns: Integers  # the plane and orientation of a walk, at [first direction, second]
    rings: Integers  # the first site, the axis and the length of each straight closed line


@inline
def pick(condition: int, yes: int, no: int) -> int:
    """Choose by arithmetic: the conditions here are random, so a branch would be mispredicted."""
    return no + condition * (yes - no)


@inline
def line_ratio(
    now: Configuration, weights: Weights, flavor: int, site: int, far: int, direction: int
) -> tuple[float, int]:
    """Return the link's weight ratio for a unit of flux from `site` to `far`, and that of |k|."""
    backward, axis = direction & 1, direction >> 1
    link = np.uint32(flavor), np.uint32(pick(backward, far, site)), np.uint32(axis)
    flux = now.flux[link]
    grows, in_time = np.uint32(flux * (1 - 2 * backward) >= 0), axis == now.flux.shape[2] - 1
    lines = np.uint32(abs(flux) + now.pairs[link])
    return weights.links[link[0], np.uint32(in_time), lines, grows], 2 * np.int64(grows) - 1


@inline
def site_ratio(now: Configuration, weights: Weights, flavor: int, site: int, change: int) -> float:
    """Return W(s + change)/W(s)."""
    load = now.loads[np.uint32(flavor), np.uint32(site)]
    return weights.sites[np.uint32(flavor), np.uint32(load), np.uint32(change + 2)]


@inline
def add_line(
    now: Configuration, flavor: int, site: int, far: int, direction: int, units: int
) -> int:
    """Add flux from `site` to `far`, and return the higher of their new loads."""
    backward, row = direction & 1, np.uint32(flavor)
    link = row, np.uint32(pick(backward, far, site)), np.uint32(direction >> 1)
    old = now.flux[link]
    new = old + units * (1 - 2 * backward)
    now.flux[link] = new
    now.loads[row, np.uint32(site)] += abs(new) - abs(old)
    now.loads[row, np.uint32(far)] += abs(new) - abs(old)
    return max(now.loads[row, np.uint32(site)], now.loads[row, np.uint32(far)])


@inline
def square_at(weights: Weights, site: int, first: int, second: int) -> Square:
    """Walk round a plaquette from `site`, along `first` and then `second`."""
    one = weights.neighbours[np.uint32(site), np.uint32(first)]
    two = weights.neighbours[np.uint32(one), np.uint32(second)]
    three = weights.neighbours[np.uint32(site), np.uint32(second)]
    return site, np.int64(one), np.int64(two), np.int64(three), first, second


@inline
def bounded_plaquette(weights: Weights, square: Square, flavor: int) -> tuple[int, int]:
    """Return the square's plaquette, and the change of p that cancels flux round the square."""
    zero, one, two, three, first, second = square
    corner = pick(second & 1, pick(first & 1, two, three), pick(first & 1, one, zero))
    dimension = weights.neighbours.shape[1] >> 1
    turn = np.uint32(first), np.uint32(second)
    plaquette = corner * (dimension * (dimension - 1) >> 1)
    sense = weights.turns[turn[0], turn[1], 1]
    return np.uint32(plaquette + weights.turns[turn[0], turn[1], 0]), (2 * flavor - 1) * sense


@inline
def _loop_ratio(now: Configuration, weights: Weights, flavor: int, square: Square) -> float:
    zero, one, two, three, first, second = square
    ratio_a, a = line_ratio(now, weights, flavor, zero, one, first)
    ratio_b, b = line_ratio(now, weights, flavor, one, two, second)
    ratio_c, c = line_ratio(now, weights, flavor, two, three, first ^ 1)
    ratio_d, d = line_ratio(now, weights, flavor, three, zero, second ^ 1)
    return (
        (ratio_a * site_ratio(now, weights, flavor, zero, d + a))
        * (ratio_b * site_ratio(now, weights, flavor, one, a + b))
        * (ratio_c * site_ratio(now, weights, flavor, two, b + c))
        * (ratio_d * site_ratio(now, weights, flavor, three, c + d))
    )


@inline
def _update_loop(
    now: Configuration, weights: Weights, site: int, mu: int, nu: int, flavors: tuple[int, int],
    stream: Stream,
) -> None:  # fmt: skip
    """Offer flux round a plaquette to a range of flavours. Both together are neutral."""
    sign, threshold = sign_and_uniform(stream)
    first, second = 2 * pick(sign > 0, mu, nu), 2 * pick(sign > 0, nu, mu)
    square = square_at(weights, site, first, second)
    plaquette, change = bounded_plaquette(weights, square, flavors[0])
    charged = flavors[1] - flavors[0] == 1
    ratio = plaquette_ratio(weights.plaquette, now.plaquettes[plaquette], change) if charged else 1
    for flavor in range(*flavors):
        ratio *= _loop_ratio(now, weights, flavor, square)
    if threshold < ratio:
        now.plaquettes[plaquette] += change * charged
        for flavor in range(*flavors):
            add_line(now, flavor, square[0], square[1], first, 1)
            add_line(now, flavor, square[1], square[2], second, 1)
            add_line(now, flavor, square[2], square[3], first ^ 1, 1)
            add_line(now, flavor, square[3], square[0], second ^ 1, 1)


@inline
def _update_ring(now: Configuration, weights: Weights, ring: Integers, stream: Stream) -> None:
    """Offer a straight line of k and k̄ round the torus: the only local way to a new winding."""
    sign, threshold = sign_and_uniform(stream)
    site, direction, length = ring[0], 2 * ring[1] + (sign < 0), ring[2]
    ratio = 1.0
    for _ in range(length):
        behind, far = weights.neighbours[site, direction ^ 1], weights.neighbours[site, direction]
        ratio *= weights.fugacity[direction]
        for flavor in range(2):
            arriving = line_ratio(now, weights, flavor, behind, site, direction)[1]
            link, leaving = line_ratio(now, weights, flavor, site, far, direction)
            ratio *= link * site_ratio(now, weights, flavor, site, arriving + leaving)
        site = far
    if threshold < ratio:
        for _ in range(length):
            far = weights.neighbours[site, direction]
            for flavor in range(2):
                add_line(now, flavor, site, far, direction, 1)
            site = far


@kernel
def update_loops(now: Configuration, weights: Weights, stream: Stream) -> None:
    """Offer each kind of loop to every plaquette, and a neutral line to every ring."""
    flavors, sites, dimension = now.flux.shape
    for site in range(sites):
        for nu in range(dimension):
            for mu in range(nu):
                for kind in range(2 * flavors - 1):  # k; then k with k̄, and k̄
                    _update_loop(now, weights, site, mu, nu, (kind // 2, (kind + 3) // 2), stream)
    if flavors == 2:
        for ring in weights.rings:
            _update_ring(now, weights, ring, stream)


@kernel
def update_all_pairs(now: Configuration, weights: Weights, stream: Stream) -> None:
    """Offer l → l ± 1 to every link of every flavour."""
    for flavor in range(len(now.flux)):
        update_pairs(
            now.flux[flavor], now.pairs[flavor], now.loads[flavor], weights.neighbours,
            weights.ratios[flavor], stream, weights.links[flavor, 1, 0, 1] ** 2,
        )  # fmt: skip

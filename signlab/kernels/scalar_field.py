"""The charged scalar in its own variables, eight sites at a time.

`field` has two rows, Re φ and Im φ. Its slots hold one colour class after another, each padded
to whole vectors, and `starts` says where the classes begin. `links` lists each slot's
neighbours, time last; a padding slot's neighbours are a last slot that stays zero.
"""

import math

import numpy as np
from numpy.typing import NDArray

from signlab.kernels.elementary import exp
from signlab.kernels.jit import inline, kernel
from signlab.kernels.random import Stream, normals, uniforms
from signlab.kernels.simd import (
    LANES,
    Vec,
    bits,
    fabs,
    load,
    select,
    splat,
    sqrt,
    store,
    total,
    unpack,
)
from signlab.kernels.window import admits

Reals = NDArray[np.float64]
Slots = NDArray[np.uint32]

_NEWTON_STEPS = 100


@inline
def _inverse_width(source_square: Vec, eta: float, lam: float) -> Vec:
    """Solve α = η + 2λ⟨|φ|²⟩ roughly, for the Gaussian with ⟨|φ|²⟩ = |B|²/α² + 1/α."""
    root = math.sqrt(eta * eta + 8 * lam)
    alpha = splat((root + eta) / 2 if eta > 0 else 4 * lam / (root - eta))
    for _ in range(_NEWTON_STEPS):  # from the root at B = 0, they rise monotonically
        square = alpha * alpha
        excess = (alpha - eta) * square - 2 * lam * (source_square + alpha)
        step = excess * alpha / (square * alpha + 2 * lam * (2.0 * source_square + alpha))
        alpha -= step
        if not bits(step * step * (alpha + source_square) > 0.05 * square * alpha):
            break
    return alpha


@inline
def site_update(
    re: Vec, im: Vec, source_re: Vec, source_im: Vec, eta: float, lam: float, stream: Stream
) -> tuple[Vec, Vec]:
    """Return the new φ of eight sites with the weight exp(−η|φ|² − λ|φ|⁴ + 2 Re φ* B).

    B, the source, is the sum of the neighbours with their hopping factors. The proposal is the
    Gaussian exp(−α|φ|² + 2 Re φ* B) nearest to the weight, and a Metropolis step supplies the
    rest. The move is reversible, and for λ = 0 it is a heat bath.
    """
    alpha = _inverse_width(source_re * source_re + source_im * source_im, eta, lam)
    variance = 1.0 / alpha
    width = sqrt(0.5 * variance)
    noise_re, noise_im = normals(stream)
    new_re = source_re * variance + width * noise_re
    new_im = source_im * variance + width * noise_im
    old, new = re * re + im * im, new_re * new_re + new_im * new_im
    accepted = uniforms(stream) <= exp((new - old) * (alpha - eta - lam * (new + old)))
    return select(accepted, new_re, re), select(accepted, new_im, im)


@inline
def _sum_neighbours(field: Reals, links: Slots, start: int, stop: int, sums: Reals) -> None:
    """Fill `sums` with the spatial neighbours' sum, φ(x + t) and φ(x − t), two rows each."""
    spatial = np.uint32(links.shape[1] - 2)
    for slot in range(np.uint32(start), np.uint32(stop)):
        re = im = 0.0
        for pair in range(spatial >> np.uint32(1)):
            up, down = links[slot, 2 * pair], links[slot, 2 * pair + 1]
            re += field[0, up] + field[0, down]
            im += field[1, up] + field[1, down]
        later, earlier = links[slot, spatial], links[slot, spatial + 1]
        column = np.uint32(slot - start)
        sums[0, column], sums[1, column] = re, im
        sums[2, column], sums[3, column] = field[0, later], field[1, later]
        sums[4, column], sums[5, column] = field[0, earlier], field[1, earlier]


@inline
def _admit(value: float, changes: Vec, low: float, high: float) -> tuple[float, int]:
    """Apply the lanes' changes in turn where the window admits them; also return their bits."""
    reach = total(fabs(changes))
    if low <= value - reach and value + reach <= high:
        return value + total(changes), (1 << LANES) - 1
    taken = 0
    for lane in range(LANES):
        if admits(value, value + changes[lane], low, high):
            value += changes[lane]
            taken |= 1 << lane
    return value, taken


@inline
def _measure(field: Reals, links: Slots, sites: Slots, row: Reals) -> None:
    """Write the means of |φ|², |φ|⁴, and the real and imaginary part of φ*(x) φ(x + t)."""
    second = fourth = hopping = current = 0.0
    for index in range(len(sites)):
        slot = sites[index]
        re, im, later = field[0, slot], field[1, slot], links[slot, links.shape[1] - 2]
        square = re * re + im * im
        second += square
        fourth += square * square
        hopping += re * field[0, later] + im * field[1, later]
        current += re * field[1, later] - im * field[0, later]
    row[0], row[1] = second / len(sites), fourth / len(sites)
    row[2], row[3] = hopping / len(sites), current / len(sites)


@kernel
def sweep_field(
    field: Reals, links: Slots, starts: Slots, sites: Slots, stream: Stream,
    couplings: tuple[float, float, float], variable: tuple[float, float],
    window: tuple[float, float, float], value: float, values: Reals, rows: Reals,
) -> float:  # fmt: skip
    """Sweep once for each entry of `values`, which gets the tracked variable; return its last.

    `couplings` is (η, λ, cosh μ). With `variable` = (a, b), the tracked variable is
    s = 2a Σ Re φ*(x) φ(x + ν) + 2b Σ Im φ*(x) φ(x + t). Each row of `rows` gets the
    measurements of one sweep; it may have none.
    """
    eta, lam, cosh = couplings
    along, across = variable
    low, high, slope = window
    block, size = 32 * LANES, field.shape[1]  # a block's sums stay in the first-level cache
    sums = np.empty((6, block))
    for sweep in range(len(values)):
        for colour in range(len(starts) - 1):
            for start in range(starts[colour], starts[colour + 1], block):
                stop = min(start + block, starts[colour + 1])
                _sum_neighbours(field, links, start, stop, sums)
                for i in range(0, stop - start, LANES):
                    space_re, space_im = load(sums, i), load(sums, block + i)
                    later_re, later_im = load(sums, 2 * block + i), load(sums, 3 * block + i)
                    early_re, early_im = load(sums, 4 * block + i), load(sums, 5 * block + i)
                    time_re, time_im = later_re + early_re, later_im + early_im
                    # s depends on this site as 2 Re φ* G.
                    g_re = along * (space_re + time_re) + across * (later_im - early_im)
                    g_im = along * (space_im + time_im) - across * (later_re - early_re)
                    source_re = space_re + cosh * time_re - slope * g_re
                    source_im = space_im + cosh * time_im - slope * g_im
                    re, im = load(field, start + i), load(field, size + start + i)
                    new_re, new_im = site_update(re, im, source_re, source_im, eta, lam, stream)
                    changes = 2.0 * ((new_re - re) * g_re + (new_im - im) * g_im)
                    value, taken = _admit(value, changes, low, high)
                    mask = unpack(taken, re)
                    store(field, start + i, select(mask, new_re, re))
                    store(field, size + start + i, select(mask, new_im, im))
        values[sweep] = value
        if len(rows):
            _measure(field, links, sites, rows[sweep])
    return value

"""The two worms of the gauge-Higgs model. Either can stop after any proposal, and resume.

An open worm has the same weight as a closed configuration, with odd loads at its two defects.
A worm's progress is a row of integers with the columns below, and its `quota` holds the worms
and the proposals after which its share of a sweep is over.
"""

import numpy as np
from numpy.typing import NDArray

from signlab.kernels.higgs_moves import (
    Configuration,
    Weights,
    add_line,
    bounded_plaquette,
    line_ratio,
    pick,
    site_ratio,
    square_at,
)
from signlab.kernels.jit import inline, kernel
from signlab.kernels.random import Stream, below, random_word, uniform
from signlab.kernels.scalar_weights import has_room
from signlab.kernels.surface_weights import plaquette_ratio

Progress = NDArray[np.int64]

WORMS, PROPOSALS, OPEN, HEAD, TAIL, DIRECTION, FLAVOR, COLUMNS = range(8)

_CHOICE_MASK = 2**56 - 1


@inline
def is_done(worm: Progress, quota: Progress) -> bool:
    """Tell whether the worm is closed and has done its share of the sweep."""
    return not worm[OPEN] and (worm[WORMS] >= quota[WORMS] or worm[PROPOSALS] >= quota[PROPOSALS])


@inline
def _end_ratio(
    now: Configuration, weights: Weights, flavor: int, site: int, far: int, direction: int
) -> float:
    """Return the weight ratio for one unit of flux on one link, with the sites at its ends."""
    ratio, change = line_ratio(now, weights, flavor, site, far, direction)
    near = site_ratio(now, weights, flavor, site, change)
    return ratio * near * site_ratio(now, weights, flavor, far, change)


@inline
def _try_segment(
    now: Configuration, weights: Weights, flavor: int, head: int, direction: int, choice: int,
    threshold: float,
) -> tuple[int, int, int]:  # fmt: skip
    """Lead the missing flux round a plaquette, leaving one of its three sides as the new gap.

    `choice`, of 56 random bits, picks the plaquette and the side. Returns the new head and
    direction, and the highest load that has changed.
    """
    choice *= weights.neighbours.shape[1] - 2
    aside, gap = choice >> 56, ((choice & _CHOICE_MASK) * 3) >> 56
    aside += 2 * (aside >= (direction & ~1))
    square = square_at(weights, head, aside, direction)
    zero, one, two, three = square[:4]
    # The two sides that get flux are parallel if the gap is the middle one, and otherwise meet.
    first, last = gap == 0, gap == 2
    start, middle = pick(first, one, zero), pick(first, two, one)
    corner, end = pick(last, one, two), pick(last, two, three)
    along, onward = pick(first, direction, aside), pick(last, direction, aside ^ 1)
    ratio_a, a = line_ratio(now, weights, flavor, start, middle, along)
    ratio_b, b = line_ratio(now, weights, flavor, corner, end, onward)
    shared = b * (gap != 1)
    plaquette, change = bounded_plaquette(weights, square, flavor)
    ratio = (
        (ratio_a * site_ratio(now, weights, flavor, start, a))
        * (ratio_b * site_ratio(now, weights, flavor, end, b))
        * site_ratio(now, weights, flavor, middle, a + shared)
        * site_ratio(now, weights, flavor, corner, b - shared)
        * plaquette_ratio(weights.plaquette, now.plaquettes[plaquette], change)
    )
    if not threshold < ratio:
        return head, direction, 0
    now.plaquettes[plaquette] += change
    highest = add_line(now, flavor, start, middle, along, 1)
    highest = max(highest, add_line(now, flavor, corner, end, onward, 1))
    head = pick(first, zero, pick(last, two, one))
    return head, pick(gap == 1, direction, aside ^ last), highest


@kernel
def run_surface_worms(
    now: Configuration, weights: Weights, worm: Progress, quota: Progress, budget: int,
    stream: Stream,
) -> int:  # fmt: skip
    """Run surface worms (arXiv:1211.3436); return the highest load that they changed.

    The defect is a gap: one link, from the head along a direction, that lacks a unit of flux.
    Adding the opposite unit to a random link opens it. It then tries to close with the chance
    1/4, and otherwise to move. Run backwards, a worm has the same chance of being proposed.
    """
    flavors, sites, dimension = now.flux.shape
    is_open, head, direction, flavor = worm[OPEN], worm[HEAD], worm[DIRECTION], worm[FLAVOR]
    worms, proposals, highest = worm[WORMS], worm[PROPOSALS], 0
    last = proposals + budget
    while proposals < last and has_room(weights.ratios[0], highest):
        if not is_open:
            if worms >= quota[WORMS] or proposals >= quota[PROPOSALS]:
                break
            worms += 1
            head, kind = below(stream, sites), below(stream, 2 * dimension * flavors)
            direction, flavor = kind >> (flavors - 1), kind & (flavors - 1)
            far = np.int64(weights.neighbours[np.uint32(head), np.uint32(direction)])
            if uniform(stream) < _end_ratio(now, weights, flavor, far, head, direction ^ 1):
                highest = max(highest, add_line(now, flavor, far, head, direction ^ 1, 1))
                is_open = 1
        else:
            word = np.int64(random_word(stream) >> np.uint64(6))
            if word & 3:
                head, direction, load = _try_segment(
                    now, weights, flavor, head, direction, word >> 2, uniform(stream)
                )
                highest = max(highest, load)
            else:
                far = np.int64(weights.neighbours[np.uint32(head), np.uint32(direction)])
                if uniform(stream) < _end_ratio(now, weights, flavor, head, far, direction):
                    highest = max(highest, add_line(now, flavor, head, far, direction, 1))
                    is_open = 0
        proposals += 1
    worm[OPEN], worm[HEAD], worm[DIRECTION], worm[FLAVOR] = is_open, head, direction, flavor
    worm[WORMS], worm[PROPOSALS], worm[TAIL] = worms, proposals, weights.neighbours[head, direction]
    return highest


@kernel
def run_neutral_worms(
    now: Configuration, weights: Weights, worm: Progress, quota: Progress, budget: int,
    stream: Stream,
) -> int:  # fmt: skip
    """Run ordinary worms that lay k and k̄ together; return the highest load that they changed.

    They need no surface, and they can wind round the torus, which a surface worm cannot.
    """
    sites, dimension = now.flux.shape[1:]
    head, tail, worms, proposals = worm[HEAD], worm[TAIL], worm[WORMS], worm[PROPOSALS]
    last, highest = proposals + budget, 0
    while proposals < last and has_room(weights.ratios[0], highest):
        if head == tail:
            if worms >= quota[WORMS] or proposals >= quota[PROPOSALS]:
                break
            worms += 1
            head = tail = below(stream, sites)
        direction = below(stream, 2 * dimension)
        far = np.int64(weights.neighbours[np.uint32(head), np.uint32(direction)])
        ratio = weights.fugacity[np.uint32(direction)]
        for flavor in range(2):
            ratio *= _end_ratio(now, weights, flavor, head, far, direction)
        if uniform(stream) < ratio:
            for flavor in range(2):
                highest = max(highest, add_line(now, flavor, head, far, direction, 1))
            head = far
        proposals += 1
    worm[OPEN], worm[HEAD], worm[TAIL] = head != tail, head, tail
    worm[WORMS], worm[PROPOSALS] = worms, proposals
    return highest

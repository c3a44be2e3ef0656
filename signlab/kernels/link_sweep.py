"""One sweep of heat bath or over-relaxation through a gauge field, inside a window.

The weight is exp(β S − slope × s), where S = Σ_p Re Tr U_p / N and s is the tracked variable.
Both are linear in any one link U: S = Re Tr(U V†)/N + … and s = Re Tr(U T†)/N + …. A batch of
links that share no term draws its proposals in vector code. They are then accepted one by one,
each only if s stays in its window, which is an exact Metropolis step.
"""

import operator
from typing import NamedTuple

import numpy as np

from signlab.kernels.jit import inline, kernel
from signlab.kernels.link_field import (
    Layout,
    link,
    live,
    lower_staple,
    set_link,
    time_line,
    upper_staple,
)
from signlab.kernels.link_groups import (
    SU3,
    U1,
    at_angle,
    dagger,
    multiply,
    phase,
    project,
    rotate,
    square_norm,
)
from signlab.kernels.link_heat_bath import draw_versines, push
from signlab.kernels.link_vectors import Doubles, Element, each, read, write
from signlab.kernels.random import Stream
from signlab.kernels.simd import LANES, Vec, fabs, load, select, splat, sqrt, store, total, unpack
from signlab.kernels.window import admits

ACTION, CHARGE, LOOP = range(3)
"""The tracked variable: S, the charge Σ_p Im U_p / 2π of U(1), or Σ Re Tr P / N."""

BATCH = 16
"""The most blocks in a batch."""


class Ensemble(NamedTuple):
    """The weight exp(β S − slope × s) for low ≤ s ≤ high, where `variable` says what s is."""

    beta: float
    variable: int
    low: float
    high: float
    slope: float


@inline
def _slots(group: Element, index: int) -> tuple[int, int, int]:
    """Return where a batch keeps a block's link, the staple of the weight, and T."""
    size = len(group) * LANES
    return index * size, (BATCH + index) * size, (2 * BATCH + index) * size


@kernel
def _gather(
    group: Element, links: Doubles, layout: Layout, first: int, count: int, mu: int, work: Doubles
) -> None:
    """Copy a batch's links and their staples V to `work`."""
    for index in range(count):
        block = first + index
        staples = phase(group, splat(0.0), splat(0.0))
        for other in range(len(layout.shape) - 1):
            nu = other + (other >= mu)
            upper = upper_staple(group, links, layout, block, mu, nu)
            staples = each(operator.add, (staples, upper))
            lower = lower_staple(group, links, layout, block, mu, nu)
            staples = each(operator.add, (staples, lower))
        at_link, at_staple, _ = _slots(group, index)
        write(link(group, links, layout, block, mu), work, at_link)
        write(staples, work, at_staple)


@kernel
def _tilt(
    group: Element, links: Doubles, layout: Layout, first: int, count: int, mu: int, work: Doubles,
    ensemble: Ensemble,
) -> None:  # fmt: skip
    """Find T for a batch, and replace V by β V − slope × T."""
    for index in range(count):
        _, at_staple, at_tracked = _slots(group, index)
        staples = read(group, work, at_staple)
        if len(group) == U1 and ensemble.variable == CHARGE:
            # The two plaquettes run through the link in opposite senses.
            upper = upper_staple(group, links, layout, first + index, mu, 1 - mu)
            difference = each(operator.sub, (each(operator.add, (upper, upper)), staples))
            tracked = multiply(phase(group, splat(0.0), splat((0.5 - mu) / np.pi)), difference)
        else:
            tracked = dagger(time_line(group, links, layout, first + index, layout.shape[mu] - 1))
        write(tracked, work, at_tracked)
        staples = each(operator.mul, (staples, ensemble.beta))
        tilt = each(operator.mul, (tracked, ensemble.slope))
        write(each(operator.sub, (staples, tilt)), work, at_staple)


@inline
def _accept(value: float, changes: Vec, ensemble: Ensemble) -> tuple[float, int]:
    """Take each lane's change if the window admits it: return s, and a bit per lane taken."""
    if total(fabs(changes)) < min(value - ensemble.low, ensemble.high - value):
        return value + total(changes), -1
    taken = 0
    for lane in range(LANES):
        admitted = admits(value, value + changes[lane], ensemble.low, ensemble.high)
        value = value + changes[lane] if admitted else value
        taken |= admitted << lane
    return value, taken


@inline
def _polar(q: Element) -> tuple[Vec, Element]:
    """Return |q| and the rotor q†/|q|, which is 1 for a vanishing q."""
    norm = sqrt(square_norm(q))
    unit = each(operator.mul, (dagger(q), 1.0 / norm))
    return norm, each(select, (norm > 1e-100, unit, phase(q, splat(1.0), splat(0.0))))


@kernel
def sweep(
    group: Element, links: Doubles, layout: Layout, stream: Stream, ensemble: Ensemble,
    value: float, heat: bool, work: Doubles,
) -> float:  # fmt: skip
    """Update every link once, by heat bath or else by over-relaxation, and return the new s."""
    sphere = 1 if len(group) == U1 else 3
    size = BATCH * LANES
    at_rotors = 3 * len(group) * size
    pushes, versines = work[at_rotors + 4 * size :], work[at_rotors + 5 * size :]
    queue = np.zeros(size + LANES, np.int64)
    time = len(layout.shape) - 1
    for batch in range(len(layout.batches) - 1):
        first = np.int64(layout.batches[batch])
        count = layout.batches[batch + 1] - first
        for mu in range(time + 1):
            _gather(group, links, layout, first, count, mu, work)
            tilted = ensemble.variable == CHARGE or (ensemble.variable == LOOP and mu == time)
            if tilted:
                _tilt(group, links, layout, first, count, mu, work, ensemble)
                coupling = 1.0
            else:
                coupling = ensemble.beta - (ensemble.slope if ensemble.variable == ACTION else 0.0)
            changes_value = tilted or (heat and ensemble.variable == ACTION)
            for hit in range(3 if len(group) == SU3 else 1):
                for index in range(count):
                    at_link, at_staple, _ = _slots(group, index)
                    q = project(group, work, at_link, at_staple, hit)
                    write(q, work, at_rotors + 4 * LANES * index)
                    if heat:
                        kappa = abs(coupling) * sqrt(square_norm(q))
                        store(pushes, LANES * index, push(kappa, sphere))
                        store(queue, layout.lanes * index, load(layout.sums, 0) + LANES * index)
                if heat:
                    draw_versines(stream, pushes, versines, queue, layout.lanes * count, sphere)
                for index in range(count):
                    at_link, _, at_tracked = _slots(group, index)
                    q = read(q, work, at_rotors + 4 * LANES * index)
                    rotor = _polar(q)[1]
                    if heat:
                        x = at_angle(q, stream, load(versines, LANES * index))
                        x = each(operator.mul, (x, 1.0 if coupling >= 0 else -1.0))
                        rotor = multiply(x, rotor)
                    else:
                        rotor = multiply(rotor, rotor)
                    if changes_value:
                        if tilted:
                            q = project(group, work, at_link, at_tracked, hit)
                        changes = select(live(layout), multiply(rotor, q)[0] - q[0], 0.0)
                        value, taken = _accept(value, changes, ensemble)
                        identity = phase(q, splat(1.0), splat(0.0))
                        rotor = each(select, (unpack(taken, changes), rotor, identity))
                    rotate(group, work, at_link, hit, rotor)
            for index in range(count):
                set_link(
                    read(group, work, _slots(group, index)[0]), links, layout, first + index, mu
                )
    return value

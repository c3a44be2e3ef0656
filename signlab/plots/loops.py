"""The geometry in a dual configuration: the loops of a flux, and the bags between bonds."""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from signlab.analysis.estimate import Array

CLOSED, OPEN, WINDS_SPACE, WINDS_TIME = "closed", "open", "space", "time"

_Step = tuple[int, int, int, int]  # the site reached, the link, its direction, and ±1


def neighbours(shape: tuple[int, ...]) -> Array:
    """Return the index of the site that each link leads to, with shape (V, d)."""
    sites = np.arange(np.prod(shape)).reshape(shape)
    return np.stack([np.roll(sites, -1, axis).ravel() for axis in range(len(shape))], axis=1)


def split_flux(flux: Array) -> dict[str, Array]:
    """Split a flux of shape (*shape, d) into four that add up to it.

    They hold the loops that wind round time, those that wind round space alone, the other closed
    loops, and the open strings from sources to sinks. Where lines meet, the split is one of many.
    """
    dimension = flux.shape[-1]
    targets = neighbours(flux.shape[:-1]).ravel()
    exits: defaultdict[int, list[_Step]] = defaultdict(list)
    outflow: defaultdict[int, int] = defaultdict(int)
    for link in np.flatnonzero(flux).tolist():
        units = int(flux.flat[link])
        tail, head = (link // dimension, int(targets[link]))[:: 1 if units > 0 else -1]
        exits[tail] += [(head, link, link % dimension, 1 if units > 0 else -1)] * abs(units)
        outflow[tail] += abs(units)
        outflow[head] -= abs(units)
    parts = {kind: np.zeros(flux.size, int) for kind in (CLOSED, OPEN, WINDS_SPACE, WINDS_TIME)}
    sources = [site for site, units in outflow.items() for _ in range(units)]
    for start in [*sources, *exits]:
        for kind, steps in _walk(start, exits, dimension):
            for _, link, _, sign in steps:
                parts[kind][link] += sign
    return {kind: part.reshape(flux.shape) for kind, part in parts.items()}


def _walk(
    site: int, exits: dict[int, list[_Step]], dimension: int
) -> list[tuple[str, list[_Step]]]:
    """Use up flux from `site` until none leads on, cutting off each loop as it closes."""
    pieces, visited = [], {site: 0}
    path: list[_Step] = []
    while exits.get(site):
        path.append(exits[site].pop())
        site = path[-1][0]
        if site not in visited:
            visited[site] = len(path)
            continue
        loop = path[visited[site] :]
        del path[visited[site] :]
        for passed, *_ in loop[:-1]:
            del visited[passed]
        shift = [0] * dimension
        for _, _, direction, sign in loop:
            shift[direction] += sign
        pieces.append((WINDS_TIME if shift[-1] else WINDS_SPACE if any(shift) else CLOSED, loop))
    return [*pieces, (OPEN, path)]


def bags(bonds: Array, defects: Array) -> Array:
    """Label each connected region of sites that no bond or defect covers; the others get −1."""
    shape = bonds.shape[:-1]
    targets = neighbours(shape)
    occupied = bonds.reshape(targets.shape) != 0
    free = ~occupied.any(axis=1)
    free[targets[occupied]] = False
    free.reshape(shape)[tuple(defects.T)] = False
    sites, directions = np.nonzero(free[:, None] & free[targets])
    links = sparse.coo_array(
        (np.ones(len(sites)), (sites, targets[sites, directions])), shape=(len(free),) * 2
    )
    numbers = np.full(len(free), -1)
    regions = csgraph.connected_components(links, directed=False)[1]
    numbers[free] = np.unique(regions[free], return_inverse=True)[1]
    return numbers.reshape(shape)

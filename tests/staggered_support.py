"""The staggered operator written out entry by entry, apart from the package's tables."""

import itertools

import numpy as np


def links_of(shape):
    """Yield (x, ν), the numbers of the link's two sites, and its amplitude ±γ_ν(x)/2."""
    for x in itertools.product(*map(range, shape)):
        for nu, extent in enumerate(shape):
            y = tuple((c + (axis == nu)) % shape[axis] for axis, c in enumerate(x))
            boundary = -1 if nu == len(shape) - 1 and x[nu] == extent - 1 else 1
            ends = np.ravel_multi_index(x, shape), np.ravel_multi_index(y, shape)
            yield (*x, nu), *ends, boundary * (-1) ** sum(x[:nu]) / 2


def operator(shape, forward=1.0, backward=1.0, mass=0.0):
    """Return D, given the factors of the forward and the backward hop over each link."""
    forward, backward = (np.broadcast_to(f, (*shape, len(shape))) for f in (forward, backward))
    matrix = mass * np.eye(np.prod(shape), dtype=np.result_type(forward, backward, float))
    for link, x, y, amplitude in links_of(shape):
        matrix[x, y] += amplitude * forward[link]
        matrix[y, x] -= amplitude * backward[link]
    return matrix


def per_site(on_links, behind=1):
    """Add what the links that start at each site hold, and `behind` times those that end there."""
    axes = range(on_links.shape[-1])
    return sum(on_links[..., nu] + behind * np.roll(on_links[..., nu], 1, nu) for nu in axes)


def closed_snapshots(sampler, count):
    """Yield the measurements and the configuration at the end of each of `count` sweeps."""
    while count:
        rows = sampler.advance(1)
        if len(next(iter(rows.values()))):
            count -= 1
            yield {name: values[0] for name, values in rows.items()}, sampler.snapshot()

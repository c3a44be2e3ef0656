"""The constraints of the dual gauge theories, written apart from the kernels' index tables."""

import itertools

import numpy as np


def boundary(plaquettes):
    """The power of each link U in the product of U_p^p."""
    dimension = plaquettes.ndim - 1
    powers = np.zeros((*plaquettes.shape[:-1], dimension), int)
    for plane, (mu, nu) in enumerate(itertools.combinations(range(dimension), 2)):
        p = plaquettes[..., plane]
        powers[..., mu] += p - np.roll(p, 1, nu)
        powers[..., nu] -= p - np.roll(p, 1, mu)
    return powers


def at_sites(links, sign):
    """The links that leave each site, plus `sign` times those that arrive."""
    axes = range(links.shape[-1])
    return sum(links[..., axis] + sign * np.roll(links[..., axis], 1, axis) for axis in axes)

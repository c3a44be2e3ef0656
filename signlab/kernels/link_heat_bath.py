"""The von Mises–Fisher distribution exp(κ cos θ), on the circle U(1) and the sphere SU(2).

Wood's rejection method serves both. Its proposal is a uniform point of the m-sphere, pushed
towards the pole by tan²(θ/2) → b tan²(θ/2). With z = sin²(θ/2) before the push,

    b = m / (2κ + √(4κ² + m²)),    1 − cos θ = 2 b z / (1 − z + b z),

and the point is kept with probability (y e^(1−y))^m, where y = (1 + b) / (2 (1 − z + b z)). That
is more than 65% on average at every κ, and nothing cancels as κ goes to zero or to infinity.
"""

import math

import numpy as np
from numpy.typing import NDArray

from signlab.kernels.elementary import exp, sincos_turns
from signlab.kernels.jit import inline
from signlab.kernels.random import Stream, uniform, uniforms
from signlab.kernels.simd import LANES, Vec, bits, gather, load, sqrt


@inline
def von_mises(stream: Stream, field: complex) -> complex:
    """Draw one phase U with the weight exp Re(U `field`)."""
    kappa = abs(field)
    b = 1 / (2 * kappa + math.sqrt(4 * kappa * kappa + 1))
    while True:
        angle = math.tau * uniform(stream)
        root = complex(math.cos(angle), math.sqrt(b) * math.sin(angle))
        norm = root.real**2 + root.imag**2
        y = (1 + b) / (2 * norm)
        if not uniform(stream) > y * math.exp(1 - y):
            phase = root * root * (1 / norm)
            return phase * field.conjugate() * (1 / kappa) if kappa > 1e-300 else phase


@inline
def push(kappa: Vec, sphere: int) -> Vec:
    """Return the parameter b for the sphere of that dimension."""
    return sphere / (2.0 * kappa + sqrt(4.0 * kappa * kappa + sphere * sphere))


@inline
def _attempt(stream: Stream, b: Vec, sphere: int) -> tuple[Vec, int]:
    """Propose 1 − cos θ, and return it with a bit for each lane that is rejected."""
    cosine = sincos_turns(uniforms(stream))[1]
    if sphere == 3:
        cosine *= sqrt(uniforms(stream))
    z = 0.5 - 0.5 * cosine
    inverse = 1.0 / (1.0 - z + b * z)
    y = (0.5 + 0.5 * b) * inverse
    chance = y * exp(1.0 - y)
    if sphere == 3:
        chance *= chance * chance
    return 2.0 * b * z * inverse, bits(uniforms(stream) > chance)


@inline
def draw_versines(
    stream: Stream, pushes: NDArray[np.float64], versines: NDArray[np.float64],
    queue: NDArray[np.int64], count: int, sphere: int,
) -> None:  # fmt: skip
    """Draw 1 − cos θ for the first `count` places that `queue` lists.

    The rejected places move to the front of the queue, so that each new attempt fills its vector.
    """
    while count:
        rejects = 0
        for first in range(0, count, LANES):
            places = load(queue, first)
            versine, rejected = _attempt(stream, gather(pushes, places), sphere)
            for lane in range(min(LANES, count - first)):
                versines[places[lane]] = versine[lane]
                queue[rejects] = places[lane]
                rejects += (rejected >> lane) & 1
        count = rejects

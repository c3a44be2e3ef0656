"""Blackman and Vigna's xoshiro256++ generator, on scalars and on vectors.

The state is a plain array, so it is saved with the rest of a sampler. It holds eight streams
for the vector functions and a ninth for the scalar ones.
"""

import numpy as np
from numpy.typing import NDArray

from signlab.kernels.elementary import log, sincos_turns
from signlab.kernels.jit import inline
from signlab.kernels.simd import LANES, Vec, aligned_zeros, load, reinterpret, sqrt, store

Stream = NDArray[np.uint64]

_SCALAR = 4 * LANES
_ONE_BITS = int(np.float64(1).view(np.int64))


def new_stream(rng: np.random.Generator) -> Stream:
    """Draw a generator state from `rng`."""
    stream = aligned_zeros(_SCALAR + 4, np.uint64)
    stream[:] = rng.integers(1, 2**64, stream.size, dtype=np.uint64)
    return stream


@inline
def xoshiro(a: Vec, b: Vec, c: Vec, d: Vec) -> tuple[Vec, Vec, Vec, Vec, Vec]:
    """Step the four state words, scalars or vectors: return the output and the new words."""
    mixed = a + d
    output = ((mixed << np.uint64(23)) | (mixed >> np.uint64(41))) + a
    c, d = c ^ a, d ^ b
    rotated = (d << np.uint64(45)) | (d >> np.uint64(19))
    return output, a ^ d, b ^ c, c ^ (b << np.uint64(17)), rotated


@inline
def random_word(stream: Stream) -> np.uint64:
    """Return 64 random bits."""
    i = _SCALAR
    word, stream[i], stream[i + 1], stream[i + 2], stream[i + 3] = xoshiro(
        stream[i], stream[i + 1], stream[i + 2], stream[i + 3]
    )
    return np.uint64(word)


@inline
def uniform(stream: Stream) -> float:
    """Return a number in [0, 1)."""
    return float(np.int64(random_word(stream) >> np.uint64(11))) * 2.0**-53


@inline
def below(stream: Stream, count: int) -> int:
    """Return an integer in [0, count)."""
    return int(uniform(stream) * count)


@inline
def random_words(stream: Stream) -> Vec:
    """Return a vector of 64 random bits per lane."""
    words, a, b, c, d = xoshiro(
        load(stream, 0), load(stream, LANES), load(stream, 2 * LANES), load(stream, 3 * LANES)
    )
    store(stream, 0, a)
    store(stream, LANES, b)
    store(stream, 2 * LANES, c)
    store(stream, 3 * LANES, d)
    return words


@inline
def uniforms(stream: Stream) -> Vec:
    """Return a vector of numbers in (0, 1], which are safe to take the logarithm of."""
    return 2.0 - reinterpret((random_words(stream) >> 12) | _ONE_BITS, np.float64)


@inline
def normals(stream: Stream) -> tuple[Vec, Vec]:
    """Return two vectors of standard normal numbers, by the Box-Muller transform."""
    radius = sqrt(-2.0 * log(uniforms(stream)))
    sine, cosine = sincos_turns(uniforms(stream))
    return radius * cosine, radius * sine

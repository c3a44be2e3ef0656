"""Elementary functions on vectors of doubles, good to a few units in the last place."""

import math

import numpy as np

from signlab.kernels.jit import inline
from signlab.kernels.simd import Vec, reinterpret, rint, select, splat

# Adding 1.5 * 2**52 to a small double leaves its nearest integer in the low mantissa bits.
_SHIFTER = 1.5 * 2.0**52
_SHIFTER_BITS = int(np.float64(_SHIFTER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LN2 = math.log(2)
_LN2_HEAD = round(_LN2 * 2**32) / 2**32  # short, so that its product with an exponent is exact
_LN2_TAIL = -4.2009150726810846e-11

# Taylor coefficients, highest power first.
_EXP = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_ATANH = tuple(2 / n for n in range(19, 0, -2))
_SIN = tuple((-1) ** n * math.tau ** (2 * n + 1) / math.factorial(2 * n + 1)
             for n in range(7, -1, -1))  # fmt: skip
_COS = tuple((-1) ** n * math.tau ** (2 * n) / math.factorial(2 * n) for n in range(8, -1, -1))


@inline
def horner(x: Vec, coefficients: tuple[float, ...]) -> Vec:
    """Evaluate a polynomial whose highest power comes first."""
    result = splat(coefficients[0])
    for index in range(1, len(coefficients)):
        result = result * x + coefficients[index]
    return result


@inline
def minimum(a: Vec, b: Vec) -> Vec:
    """Return the smaller of each pair of lanes."""
    return select(a < b, a, b)


@inline
def maximum(a: Vec, b: Vec) -> Vec:
    """Return the larger of each pair of lanes."""
    return select(a > b, a, b)


@inline
def exp(x: Vec) -> Vec:
    """Return e**x = 2**n e**r with |r| <= ln 2 / 2. The argument is clamped to ±708."""
    x = minimum(maximum(x, -708.0), 708.0)
    shifted = x * (1 / _LN2) + _SHIFTER
    n = shifted - _SHIFTER
    power_of_two = reinterpret((reinterpret(shifted, np.int64) + 1023) << 52, np.float64)
    return horner(x - n * _LN2_HEAD - n * _LN2_TAIL, _EXP) * power_of_two


@inline
def log(x: Vec) -> Vec:
    """Return ln x = n ln 2 + 2 atanh((m - 1)/(m + 1)) for a positive, normal x = 2**n m."""
    raw = reinterpret(x, np.int64)
    n = (raw - _ROOT_HALF_BITS) >> 52
    m = reinterpret(raw - (n << 52), np.float64)
    s = (m - 1.0) / (m + 1.0)
    exponent = reinterpret(n + _SHIFTER_BITS, np.float64) - _SHIFTER
    return exponent * _LN2 + s * horner(s * s, _ATANH)


@inline
def sincos_turns(turns: Vec) -> tuple[Vec, Vec]:
    """Return the sine and the cosine of 2π `turns`."""
    quarters = rint(turns * 4.0)
    r = turns - quarters * 0.25
    square = r * r
    sine, cosine = r * horner(square, _SIN), horner(square, _COS)
    quadrant = reinterpret(quarters + _SHIFTER, np.int64)
    odd = (quadrant & 1) != 0
    sine, cosine = select(odd, cosine, sine), select(odd, -sine, cosine)
    opposite = (quadrant & 2) != 0
    return select(opposite, -sine, sine), select(opposite, -cosine, cosine)

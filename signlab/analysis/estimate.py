"""A value with its error."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A measured number, or a curve of them. It prints as ``0.6094(1)``.

    Attributes
    ----------
    value, error : float or ndarray
        The estimate and its standard error. The error is infinite if the data cannot bound it.
    tau_int : float or ndarray
        Integrated autocorrelation time in sweeps: 1/2 for independent samples, and for
        estimates that come from no single chain.
    reliable : bool
        False if the value or its error cannot be trusted; the result's warnings say why.
    axis : str or None
        For a curve, the name of what it is a function of.
    points : ndarray or None
        For a curve, where it was measured.
    """

    value: Any
    error: Any = 0.0
    tau_int: Any = 0.5
    reliable: bool = True
    axis: str | None = None
    points: Array | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        shape = np.shape(self.value)
        for name in ("value", "error", "tau_int"):
            numbers = np.broadcast_to(getattr(self, name), shape).astype(float)
            object.__setattr__(self, name, numbers if shape else float(numbers))
        object.__setattr__(self, "reliable", bool(self.reliable))
        if shape:
            points = np.arange(shape[0]) if self.points is None else np.asarray(self.points)
            object.__setattr__(self, "points", points)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        return (self.reliable, self.axis) == (other.reliable, other.axis) and all(
            np.array_equal(getattr(self, name), getattr(other, name), equal_nan=True)
            for name in ("value", "error", "tau_int", *(("points",) if np.ndim(self.value) else ()))
        )

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        if np.ndim(self.value):
            return f"{len(self.value)} values along {self.axis}"
        return with_error(self.value, self.error)

    def __repr__(self) -> str:
        return str(self) if self.reliable else f"{self} (unreliable)"


def with_error(value: float, error: float) -> str:
    """Write a value with its error in the last digits.

    The error has one digit, or two where rounding to one would change it by over a tenth.
    """
    if error == 0 or not math.isfinite(value):
        return f"{value:.10g}"
    if not math.isfinite(error):
        return f"{value:.6g}({'∞' if error > 0 else '?'})"
    if abs(float(f"{error:.0e}") - error) <= 0.1 * error:
        mantissa, power = f"{error:.0e}".split("e")
        last = int(power)
    else:
        mantissa, power = f"{error:.1e}".replace(".", "").split("e")
        last = int(power) - 1
    first = math.floor(math.log10(max(abs(value), error)))
    if last > 0 or first < -4:
        first = max(first, last)
        return f"{Decimal(value).scaleb(-first):z.{first - last}f}({mantissa})e{first}"
    if last < 0 and len(mantissa) > -last:  # the error straddles the decimal point
        mantissa = f"{error:.1f}"
    return f"{value:z.{-last}f}({mantissa})"


def exponentiated(logarithm: Estimate) -> Estimate:
    """Return e^x with the error e^x δx. It underflows to 0 below x = −745."""
    value = math.exp(min(logarithm.value, 700.0))
    error = value * logarithm.error if math.isfinite(logarithm.error) else math.inf
    return Estimate(value, error, logarithm.tau_int, logarithm.reliable)

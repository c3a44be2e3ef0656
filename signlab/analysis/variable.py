"""The quantity whose density of states is measured, and a window on it."""

import math
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True, kw_only=True)
class Variable:
    """A quantity s whose density of states a model offers.

    Attributes
    ----------
    label : str
        What s/`unit` is called on an axis.
    low, high : float
        Limits that s never passes.
    step : float
        If s takes only multiples of some step, that step; otherwise 0.
    unit : float
        Bounds, widths and centres are given as s/`unit`: for an action, the number of
        plaquettes or links.
    frequency : float
        For ``"imaginary_action"``: the phase is e^(i `frequency` s). Its density must be even.
    coupling, coupling_value : str, float
        For ``"action"``: the weight has the factor e^(β s), and the model calls β `coupling`.
    observable : str
        For ``"action"``: the name of the observable ⟨s⟩/`normalization`. Its susceptibility is
        Var(s)/|`normalization`|.
    normalization : float or None
        See `observable`. None stands for `unit`.
    """

    label: str = "s"
    low: float = -math.inf
    high: float = math.inf
    step: float = 0.0
    unit: float = 1.0
    frequency: float = 1.0
    coupling: str = "beta"
    coupling_value: float = 0.0
    observable: str = "action"
    normalization: float | None = None


class Window(NamedTuple):
    """The ensemble |weight| e^(−slope s), restricted to low ≤ s ≤ high."""

    low: float = -math.inf
    high: float = math.inf
    slope: float = 0.0

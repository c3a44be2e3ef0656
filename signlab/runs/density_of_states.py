"""The result of LLR and its relatives."""

from dataclasses import dataclass
from typing import Any

from signlab.analysis.estimate import Array
from signlab.runs.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DensityOfStates(Result):
    """A density of states ρ(s), measured through its slope a = d ln ρ / ds."""

    variable: dict[str, Any]

    @property
    def centers(self) -> Array:
        """The windows' centres, in the variable's unit."""
        return self.data["centers"]

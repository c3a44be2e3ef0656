"""The pairs of model and method whose error bars are calibrated against exact answers."""

from dataclasses import dataclass, field, replace
from typing import Any

import signlab as sl

_DENSITY_METHODS = ("llr", "ffa", "wang_landau", "multicanonical")


@dataclass(frozen=True)
class Case:
    """One call, to be repeated with many seeds.

    `broken` says how it is made to fail, if it is. The observable `without` is not judged.
    """

    model: Any
    method: str
    options: dict[str, Any] = field(default_factory=dict)
    broken: str = ""
    without: str = ""

    @property
    def systematic(self) -> bool:
        """Whether the error has a part for windows and fits."""
        return self.method in _DENSITY_METHODS

    def __str__(self) -> str:
        size = "×".join(map(str, getattr(self.model, "shape", ())))
        parts = [f"{type(self.model).__name__} {size}".strip(), self.method]
        parts.append(self.options.get("algorithm", ""))
        if self.systematic:
            parts.append(next(iter(self.model.variables())).replace("_", " "))
        parts.append(self.without and f"without {self.without}")
        return ", ".join(filter(None, [*parts, self.broken and f"broken: {self.broken}"]))


# The chains run at about their defaults. The density methods run about a tenth as long, or 200
# seeds would take a day. They keep their own ranges and windows.
_WALK = {"steps": 1500, "sweeps_per_step": 8}
_SETTINGS: dict[str, list[dict[str, Any]]] = {
    "sample": [{}],
    "reweight": [{}],
    "dual": [{"algorithm": "worm"}, {"algorithm": "local"}],
    "dual_phase": [{"sweeps": 3000}],
    "llr": [{"replicas": 6, "newton_steps": 10, "robbins_monro_steps": 20, "sweeps_per_step": 40}],
    "ffa": [{"replicas": 5, "sweeps_per_step": 15}],
    "wang_landau": [_WALK],
    "multicanonical": [_WALK],
}
_COMPLEX = ("reweight", "dual", "dual_phase", *_DENSITY_METHODS)

_Z3 = sl.Z3Spin((4, 8), tau=0.2, kappa=0.1, mu=1.5)
_SCALAR = sl.ChargedScalar((8,), eta=2.5, lam=1.0, mu=1.0)
_SU2 = sl.SUNGauge((4, 4), colors=2, beta=2.5)
_RING = sl.RingParticle(8, temperature=0.4, mu=0.45, circumference=3.0)
_HIGGS = sl.GaugeHiggs((2, 2), beta=1.0, eta=5.5, lam=0, eta_bar=6.0, lam_bar=0)
_DENSE_HIGGS = replace(_HIGGS, theta=2.0, mu=0.5, mu_bar=0.3)
_THIRRING = sl.Thirring((4, 4), coupling=0.3)
_MODELS = [
    (_Z3, _COMPLEX),
    (replace(_Z3, mu=0), ("sample", "llr")),
    (_RING, ("reweight", "dual", "llr", "wang_landau", "multicanonical")),
    (_SCALAR, ("reweight", "dual", "dual_phase", "llr", "ffa")),
    (replace(_SCALAR, mu=0.6), ("wang_landau", "multicanonical")),
    (replace(_SCALAR, mu=0), ("sample",)),
    (sl.U1Gauge((4, 4), beta=1.0, theta=2.0), _COMPLEX),
    (sl.U1Gauge((4, 4), beta=1.0), ("sample", "llr")),
    (_SU2, ("sample", "llr", "ffa", "wang_landau")),
    (sl.SUNGauge((2, 4), colors=3, beta=6.0), ("sample", "llr")),
    (_DENSE_HIGGS, ("reweight", "dual_phase", *_DENSITY_METHODS)),
    (_HIGGS, ("sample",)),
    (sl.Schwinger((2, 4), beta=1.0, theta=2.0), ("reweight", "dual", "dual_phase")),
    (sl.Schwinger((2, 2), beta=1.0, theta=2.0), _DENSITY_METHODS),
    (sl.Schwinger((2, 4), beta=1.0), ("sample",)),
    (_THIRRING, ("dual",)),
]

_SHORT_LLR = _SETTINGS["llr"][0]
_LONG_STRIP = sl.Z3Spin((5, 200), tau=0.25, kappa=0.1, mu=1.8)
# Two ordered phases, of which the field favours one only slightly, coexist here.
_COEXISTING = sl.Z3Spin((3, 3, 12), tau=0.3, kappa=0.002, mu=2.0)

CASES = [
    *(
        Case(model, method, options)
        for model, methods in _MODELS
        for method in methods
        for options in _SETTINGS[method]
    ),
    # One window decides Q here, so its replicas are all the degrees of freedom that the error has.
    Case(_RING, "ffa", {"sweeps_per_step": 15}),
    # The ladder is long here. With half the steps, too many walks fail to cross it.
    Case(_SU2, "multicanonical", {"steps": 3000, "sweeps_per_step": 4}),
    # Four sites of a free field have long tails, which the default length would flag.
    Case(_DENSE_HIGGS, "dual", {"sweeps": 40_000, "algorithm": "worm"}),
    Case(_DENSE_HIGGS, "dual", {"sweeps": 40_000, "algorithm": "local"}),
    # With the determinant, the chiral susceptibility has an infinite variance.
    Case(_THIRRING, "sample", without="chiral_susceptibility"),
    Case(_THIRRING, "sample", broken="infinite variance"),
    # Q is e^−11 and e^−6 here, so that it takes the polynomial fit.
    Case(sl.Z3Spin((2, 3, 700), tau=0.1, kappa=0.01, mu=2.0), "llr", _SHORT_LLR),
    Case(sl.ChargedScalar((4, 4, 4, 6), eta=11.0, lam=0, mu=1.0), "llr", _SHORT_LLR),
    Case(_LONG_STRIP, "llr", _SHORT_LLR, "long tails"),
    Case(sl.ChargedScalar((8, 32), eta=5.0, lam=0, mu=0.7), "llr", _SHORT_LLR, "long tails"),
    Case(
        sl.U1Gauge((8, 8), beta=2.0, theta=5.0),
        "llr",
        {**_SHORT_LLR, "sweeps_per_step": 15},
        "θ beyond π",
    ),
    Case(_Z3, "reweight", {"sweeps": 100, "thermalization": 10}, "short chains"),
    Case(_SCALAR, "dual", {"sweeps": 200, "algorithm": "local"}, "short chains"),
    Case(_SU2, "llr", {**_SHORT_LLR, "sweeps_per_step": 1}, "short chains"),
    Case(_SU2, "wang_landau", {"replicas": 8, "steps": 1000, "sweeps_per_step": 4}, "short walks"),
    Case(_LONG_STRIP, "reweight", {}, "Q below the noise"),
    Case(_SU2, "llr", {**_SHORT_LLR, "bounds": (-0.2, 0.95), "intervals": 3}, "wide windows"),
    Case(_LONG_STRIP, "llr", {**_SHORT_LLR, "intervals": 6, "width": 40}, "wide windows"),
    Case(_COEXISTING, "reweight", {"sweeps": 2000}, "coexisting phases"),
    Case(_COEXISTING, "llr", _SHORT_LLR, "coexisting phases"),
    Case(
        sl.ChargedScalar((16,), eta=2.5, lam=1.0, mu=0.7),
        "dual",
        {"sweeps": 500, "algorithm": "local"},
        "frozen winding",
    ),
    Case(
        sl.RingParticle(8, temperature=1.7, mu=0.6, circumference=3.0),
        "reweight",
        {"sweeps": 2000},
        "frozen winding",
    ),
]

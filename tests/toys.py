"""A model in plain Python whose every answer is known in closed form."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from signlab.analysis.observables import mean, susceptibility


class Autoregression:
    def __init__(self, model, rng):
        self.model = model
        self.state = {"rng": rng, "x": rng.normal()}

    def advance(self, sweeps):
        r = self.model.memory
        noise = np.sqrt(1 - r * r) * self.state["rng"].normal(size=sweeps)
        x = signal.lfilter([1], [1, -r], noise, zi=[r * self.state["x"]])[0]
        self.state["x"] = x[-1]
        return {"x": x, "imaginary_action": self.model.k * x}


@dataclass(frozen=True)
class Gaussian:
    """The weight e^(−x²/2 + ikx): ln Q = −k²/2, ⟨ix⟩ = −k, and τ_int = (1 + r)/(2 − 2r)."""

    k: float = 1.0
    memory: float = 0.5

    def sampler(self, rng):
        return Autoregression(self, rng)

    def observables(self, series):
        x = series["x"]
        return {"ix": mean(1j * x), "ix_susceptibility": susceptibility(1j * x, 1)}

    def solve(self):
        return {"ix": -self.k, "ix_susceptibility": -1.0, "log_phase": -(self.k**2) / 2}

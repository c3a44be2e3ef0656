"""One configuration that wanders over a ladder of overlapping windows."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from signlab.analysis.estimate import Array
from signlab.estimators.slope_rules import Interval
from signlab.estimators.window_job import DRIVE_SWEEPS, drive, window_of
from signlab.runs.job import Job
from signlab.runs.protocols import WindowSampler

_FIRST_INCREMENT = 0.5


class Walker(Job):
    """Sample the weight Σ_k θ_k(s) e^(−a_k (s − c_k) − g_k), which is flat once g_k is right.

    A step sweeps inside window k, and then tries to change to another that holds s. For the
    first `learning` steps each visit raises g_k by ln f, as Wang and Landau do; ln f = K/t for K
    windows at step t (Belardinelli and Pereyra, Phys. Rev. E 75, 046701), which does not
    saturate. For the `measuring` steps after that the weights stay fixed and s is recorded.
    """

    def __init__(
        self, make: Callable[[], WindowSampler], intervals: Sequence[Interval], learning: int,
        measuring: int, sweeps_per_step: int, rng: np.random.Generator,
    ) -> None:  # fmt: skip
        self.make, self.intervals = make, intervals
        self.learning, self.sweeps_per_step = learning, sweeps_per_step
        self.windows = [window_of(each, each.slope) for each in intervals]
        self.total = (learning + measuring) * sweeps_per_step
        centers, slopes = np.array([(each.center, each.slope) for each in intervals]).T
        rises = np.diff(centers) * (slopes[1:] + slopes[:-1]) / 2
        self.state = {
            "completed": 0,
            "attempts": 0,
            "entered": False,
            "window": int(np.argmin(np.abs(slopes))),
            "last_end": -1,
            "crossings": 0,
            "log_weights": np.r_[0, np.cumsum(rises)],
            "early_weights": np.zeros((2, len(intervals))),
            "values": np.zeros(measuring * sweeps_per_step),
            "rng": rng,
        }
        self.sampler: Any = None

    @property
    def completed(self) -> int:
        """The sweeps done so far, not counting those that led into the first window."""
        return int(self.state["completed"])

    @property
    def settled_weights(self) -> Array:
        """The g_k at t → ∞, as (16 g(t) − 8 g(t/4) + g(t/16))/9.

        A walk is drawn away from where it has just been, which biases g by (c ln t + d)/t. That
        can exceed the error of many walks, and this combination cancels it.
        """
        sixteenth, quarter = self.state["early_weights"]
        return (16 * self.state["log_weights"] - 8 * quarter + sixteenth) / 9

    def advance(self, sweeps: int) -> int:
        """Do at most `sweeps` sweeps, and return how many were done."""
        state = self.state
        if self.sampler is None:
            self.sampler = self.revive("sampler", self.make)
        if state["entered"]:
            count = self._sweep(sweeps)
        else:
            count, interval = 1, self.intervals[state["window"]]
            _, state["entered"] = drive(self.sampler, interval, state["attempts"])
            state["attempts"] += 1
            if state["attempts"] >= DRIVE_SWEEPS and not state["entered"]:
                state["completed"] = self.total
        state["sampler"] = self.sampler.state
        if self.done:
            self.sampler = None
            del state["sampler"]
        return count

    def _sweep(self, sweeps: int) -> int:
        state, length = self.state, self.sweeps_per_step
        step, within = divmod(self.completed, length)
        count = min(sweeps, length - within)
        values = self.sampler.advance(count, self.windows[state["window"]])
        if (row := self.completed - self.learning * length) >= 0:
            state["values"][row : row + count] = values
        state["completed"] += count
        if within + count == length:
            self._hop(float(values[-1]))
            if step < self.learning:
                increment = min(_FIRST_INCREMENT, len(self.windows) / (step + 1))
                state["log_weights"][state["window"]] += increment
            for row, part in enumerate((16, 4)):
                if step == self.learning // part:
                    state["early_weights"][row] = state["log_weights"]
        return count

    def _hop(self, s: float) -> None:
        state, windows = self.state, self.windows
        first = last = state["window"]
        while first > 0 and s <= windows[first - 1].high:
            first -= 1
        while last + 1 < len(windows) and s >= windows[last + 1].low:
            last += 1
        old = state["window"]
        logs = {
            k: -windows[k].slope * (s - self.intervals[k].center) - state["log_weights"][k]
            for k in range(first, last + 1)
        }
        state["window"] = window = _other(old, logs, state["rng"]) if first < last else old
        if window in (0, len(windows) - 1) and window != state["last_end"]:
            state["crossings"] += state["last_end"] >= 0
            state["last_end"] = window


def _other(old: int, logs: dict[int, float], rng: np.random.Generator) -> int:
    """Propose one of the other windows by weight, and accept by min(1, (1 − p_old)/(1 − p_new)).

    This is Liu's Metropolised Gibbs step. It moves about twice as often as a plain draw.
    """
    top = max(logs.values())
    weights = {k: math.exp(max(each - top, -600)) for k, each in logs.items()}
    own = weights.pop(old)
    rest = sum(weights.values())
    new = max(weights, key=lambda k: weights[k] / (rng.standard_exponential() + 1e-300))
    return new if rng.random() * (rest - weights[new] + own) < rest else old

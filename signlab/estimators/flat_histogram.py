"""Wang–Landau and multicanonical sampling, on a ladder of overlapping windows."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize, special

from signlab.analysis.density_curves import spline
from signlab.analysis.estimate import Array
from signlab.analysis.slopes import Slopes
from signlab.estimators import windows
from signlab.estimators.histograms import histograms
from signlab.estimators.layout import Wishes, lay_out, unreachable
from signlab.estimators.survey import Survey
from signlab.estimators.walker import Walker
from signlab.runs import checks
from signlab.runs.density_of_states import DensityOfStates
from signlab.runs.protocols import require_memory
from signlab.runs.run import File, Progress, Run, stochastic_method

_FEWEST_STEPS = 20_000
_STEPS_PER_SQUARE = 50
_SWEEPS_PER_STEP = 2
_SURVEY_EFFORT = 1000
_FEWEST_CROSSINGS = 4
_LEARNING_SHARE = 0.25


@stochastic_method
def wang_landau(
    model: Any,
    *,
    variable: str | None = None,
    bounds: Sequence[float] | None = None,
    intervals: int | None = None,
    replicas: int = windows.REPLICAS,
    steps: int | None = None,
    sweeps_per_step: int = _SWEEPS_PER_STEP,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    checkpoint: File | None = None,
) -> DensityOfStates:
    """Measure a density of states by a walk that makes each place it visits less likely.

    A visit to window k adds ln f to g_k, and the walk's weight has the factor e^(−g_k). As ln f
    falls like 1/t, g_k tends to ln ρ. The slopes are the differences of neighbouring g_k,
    extrapolated to an endless walk.

    Parameters
    ----------
    model, variable, bounds, intervals
        As in `llr`. Each window reaches its neighbours' centres.
    replicas : int
        Independent walks, whose scatter gives the statistical error.
    steps : int, optional
        Steps of each walk. It must cross the range several times, and it diffuses, so the
        default is 50 `intervals`², or 20,000 if that is more.
    sweeps_per_step : int
        Sweeps between changes of window.
    {common}
    """
    common = seed, workers, executor, progress, checkpoint
    sizes = replicas, steps, sweeps_per_step
    survey, walkers = _walk("wang_landau", model, variable, bounds, intervals, sizes, common, 1.0)
    return _result(survey, walkers, *_weight_slopes(survey, walkers))


@stochastic_method
def multicanonical(
    model: Any,
    *,
    variable: str | None = None,
    bounds: Sequence[float] | None = None,
    intervals: int | None = None,
    replicas: int = windows.REPLICAS,
    steps: int | None = None,
    sweeps_per_step: int = _SWEEPS_PER_STEP,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    checkpoint: File | None = None,
) -> DensityOfStates:
    """Measure a density of states from a chain with a fixed weight W(s) ≈ 1/ρ(s).

    The first quarter of each walk learns W as `wang_landau` does. The rest samples ρ W, and
    ρ(s) = H(s)/W(s) for its histogram H. The slopes solve the LLR equations for that ρ.

    Parameters
    ----------
    model, variable, bounds, intervals, replicas, steps, sweeps_per_step
        As in `wang_landau`.
    {common}
    """
    common = seed, workers, executor, progress, checkpoint
    sizes = replicas, steps, sweeps_per_step
    survey, walkers = _walk(
        "multicanonical", model, variable, bounds, intervals, sizes, common, _LEARNING_SHARE
    )
    slopes = np.array([_reweighted_slopes(each) for each in walkers])
    return _result(survey, walkers, walkers[0].intervals, slopes)


def _walk(
    method: str, model: Any, variable: str | None, bounds: Any, intervals: Any,
    sizes: tuple[Any, ...], common: tuple[Any, ...], learning_share: float,
) -> tuple[Survey, list[Walker]]:  # fmt: skip
    name, described = windows.chosen_variable(model, method, variable)
    wishes = Wishes.checked(described, bounds, intervals, None)
    replicas = checks.integer("replicas", sizes[0], least=2)
    steps = None if sizes[1] is None else checks.integer("steps", sizes[1], least=4)
    length = checks.integer("sweeps_per_step", sizes[2], least=1)
    options = {"variable": name, **wishes.options(described.unit), "replicas": replicas}
    run = Run(method, model, options | {"steps": steps, "sweeps_per_step": length}, *common)
    require_memory(model, method, run.capacity())
    survey = Survey(run, name, described, _SURVEY_EFFORT)
    ladder = lay_out(survey, wishes, overlapping=True)
    if len(ladder) < 2 or any(a.high + a.step / 2 <= b.low for a, b in pairwise(ladder)):
        raise ValueError(
            f"{method}() needs two or more windows, each overlapping the next, and this range "
            "gives no such ladder; choose other bounds or intervals, or use llr"
        )
    steps = steps or max(_FEWEST_STEPS, _STEPS_PER_SQUARE * len(ladder) ** 2)
    learning = int(learning_share * steps)
    checks.memory(8 * replicas * (steps - learning) * length, f"steps={steps}", "ask for fewer")
    makers = [partial(model.window_sampler, run.rng("walk", i), name) for i in range(replicas)]
    walkers = [
        Walker(make, ladder, learning, steps - learning, length, run.rng("hops", i))
        for i, make in enumerate(makers)
    ]
    walkers = run.complete("walks", walkers)
    for walker in walkers:
        if not walker.state["entered"]:
            raise unreachable(described, ladder[walker.state["window"]])
    return survey, walkers


def _weight_slopes(survey: Survey, walkers: Sequence[Walker]) -> tuple[Array, Array]:
    """Turn g_k = ln ∫_k ds ρ e^(−a_k (s − c_k)) into LLR slopes on the unions of neighbours.

    A difference of the g_k is such a slope up to O(δ²). The rest is found by doing the same
    integrals over the curve that the differences give.
    """
    variable, own = survey.variable, survey.variable.coupling_value
    log_weights = np.array([each.settled_weights for each in walkers])
    lows, highs, tilts = np.array([each[:3] for each in walkers[0].intervals]).T
    rungs = Slopes(variable, np.c_[lows, highs], tilts[None] - own)
    edges, spacing = np.c_[lows[:-1], highs[1:]], np.diff(rungs.centers)
    rough = np.diff(log_weights - np.log(rungs.widths + variable.step)) / spacing
    unions = Slopes(variable, edges, rough - own, survey.even, together=True)
    nodes, weights = rungs.quadrature
    exponents = spline(unions)(nodes) - rungs.mean[:, None] * (nodes - rungs.centers[:, None])
    means = special.logsumexp(exponents, b=weights / weights.sum(axis=1, keepdims=True), axis=1)
    return edges, rough + unions.mean - np.diff(means) / spacing


def _reweighted_slopes(walker: Walker) -> list[float]:
    """Solve Σ_i θ_k(s_i) (s_i − c_k) e^(−a s_i) / W(s_i) = 0 for a in each window k."""
    s = np.sort(walker.state["values"])
    rows = [slice(*np.searchsorted(s, window[:2])) for window in walker.windows]
    log_weight = np.full(len(s), -np.inf)
    for inside, each, g in zip(rows, walker.intervals, walker.state["log_weights"], strict=True):
        own = -each.slope * (s[inside] - each.center) - g
        log_weight[inside] = np.logaddexp(log_weight[inside], own)
    return [
        _centring_slope(s[inside] - each.center, -log_weight[inside], each.slope)
        for inside, each in zip(rows, walker.intervals, strict=True)
    ]


def _centring_slope(offsets: Array, log_weights: Array, guess: float) -> float:
    """Return the a that centres the samples; `guess` if they do not lie on both sides."""

    def mean(slope: float) -> float:
        return float(special.softmax(log_weights - slope * offsets) @ offsets)

    if not (len(offsets) and offsets[0] < 0 < offsets[-1]):
        return guess
    reach = 100 / min(-offsets[0], offsets[-1])
    return float(optimize.brentq(mean, guess - reach, guess + reach, xtol=1e-9 * reach))


def _result(
    survey: Survey, walkers: Sequence[Walker], edges: Any, slopes: Array
) -> DensityOfStates:
    crossings = np.array([each.state["crossings"] for each in walkers])
    mixed = crossings.min() >= _FEWEST_CROSSINGS
    data = {"converged": np.full(len(edges), mixed), "crossings": crossings}
    ladder = walkers[0].intervals
    data |= histograms(survey, ladder, walkers[0].total // len(ladder) + 1)
    return windows.density_of_states(survey, edges, slopes, data, correlated=True)

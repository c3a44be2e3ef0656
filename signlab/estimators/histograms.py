"""Histograms inside the windows, for a discrete variable whose ρ may be jagged."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from signlab.analysis.estimate import Array
from signlab.estimators.slope_rules import Interval, Rule
from signlab.estimators.survey import FixedWindow, Survey
from signlab.estimators.window_job import window_of
from signlab.runs.chain import Chain

_MOST_VALUES = 400
"""With more values in its range, a variable is as good as continuous."""


def histograms(survey: Survey, intervals: Sequence[Interval], rule: Rule) -> dict[str, Array]:
    """Count each value at the windows' starting slopes; or do nothing, where ρ is smooth."""
    run, step = survey.run, survey.variable.step
    low, high = min(each.low for each in intervals), max(each.high for each in intervals)
    joined = all(a.high >= b.low for a, b in pairwise(intervals))
    if survey.even or not joined or high - low >= _MOST_VALUES * step:
        return {}
    windows = [window_of(each, each.slope) for each in intervals]
    sweeps, discarded = (
        n * rule.sweeps_per_step for n in (rule.measuring_steps, rule.newton_steps)
    )
    chains = [
        Chain(
            partial(FixedWindow, run.model, run.rng("histogram", r, i), survey.name, window),
            sweeps,
            discarded,
        )
        for r in range(run.identity["options"]["replicas"])
        for i, window in enumerate(windows)
    ]
    size = round((high - low) / step) + 1
    counts = np.zeros((len(chains), size), np.int64)
    for row, chain in enumerate(run.complete("histograms", chains)):
        values, window = chain.series["value"], windows[row % len(windows)]
        values = values[(window.low <= values) & (values <= window.high)]
        counts[row] = np.bincount(np.round((values - low) / step).astype(int), minlength=size)
    slopes = np.array([each.slope for each in intervals])
    return {"counts": counts.reshape(-1, len(windows), size), "count_slopes": slopes}

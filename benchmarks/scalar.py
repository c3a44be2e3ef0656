"""The charged scalar at η = 9, λ = 1: the cost of its updates, and the time to 1% on ln Q.

Updates are timed on 8⁴ after thermalisation, as the least CPU time of five calls. The worm's
time includes its share of the pair updates and the measurements, which count as no proposals.
ln Q is timed by the clock, on all cores. The options are the defaults on 8⁴, and less on 10⁴,
where 1% is easier. Pass ``updates`` to skip these long runs.
"""

import sys
from functools import partial

import numpy as np

import signlab as sl
from benchmarks.timing import best_seconds, report, wall_seconds
from signlab.analysis.variable import Window

PUBLISHED = {8: "−51.12(4)", 10: "−125.23(3)"}  # arXiv:1910.11026, table 2
LIMITS = {8: "300 s", 10: "1200 s"}
RUNS = [
    (8, sl.dual_phase, {}),
    (8, sl.llr, {}),
    (10, sl.dual_phase, {"sweeps": 1000}),
    (10, sl.llr, {"sweeps_per_step": 20}),
]


def scalar(extent: int, mu: float) -> sl.ChargedScalar:
    """Return the model on a hypercube."""
    return sl.ChargedScalar((extent,) * 4, eta=9.0, lam=1.0, mu=mu)


def updates() -> None:
    """Time single updates, and an independent density at the onset."""
    rng = np.random.default_rng(1)
    for mu in (0.8, 1.146, 1.3):
        worm = scalar(8, mu).dual_sampler(rng, "worm")
        worm.advance(200)
        worm.end_thermalization()
        seconds = best_seconds(partial(worm.crawl, 10**6))
        report(f"worm proposal, μ = {mu}", f"{seconds * 1e3:.1f} ns", "25 ns")
    field = scalar(8, 0.8).window_sampler(rng, "imaginary_action")
    seconds = best_seconds(partial(field.advance, 200, Window(30, 70, -0.5)))
    report("site update in an LLR window", f"{seconds / 200 / 8**4 * 1e9:.1f} ns")
    model = sl.ChargedScalar((4, 4, 4, 6), eta=9.0, lam=1.0, mu=1.146)
    for algorithm, sweeps in (("worm", 5000), ("local", 30_000)):
        result = sl.dual(model, sweeps=sweeps, algorithm=algorithm, seed=1, progress=False)
        sweep = best_seconds(partial(model.dual_sampler(rng, algorithm).advance, 200)) / 200
        cost = 2 * result["density"].tau_int * sweep
        report(f"independent density on 4³ × 6 at the onset, {algorithm}", f"{cost * 1e3:.2f} ms")


def phases() -> None:
    """Time ln Q at μ = 0.8."""
    for extent, method, options in RUNS:
        work = partial(method, scalar(extent, 0.8), seed=1, progress=False, **options)
        seconds, result = wall_seconds(work)
        found = result["log_phase"]
        report(
            f"{method.__name__} on {extent}⁴",
            f"{found!r}, {found.error / -found.value:.2%} in {seconds:.0f} s",
            f"{PUBLISHED[extent]}, 1% in {LIMITS[extent]}",
        )


if __name__ == "__main__":
    updates()
    if "updates" not in sys.argv:
        phases()

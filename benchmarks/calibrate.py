"""Do the error bars mean what they say? ``python -m benchmarks.calibrate [PATTERN] [--seeds N]``.

Each case runs with many seeds, and every observable that `exact` knows gives a pull,
(value − exact)/error. At ordinary settings the pulls of the reliable results must have a mean
within 0.25 of zero and a width from 0.8 to 1.25, or from 0.5 where the error has a systematic
part, and under 5% may be flagged. Where a method is made to break, under 1% may be both marked
reliable and more than 4σ off. The exit status is 1 if any case misses.
"""

import argparse
import re
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import signlab as sl
from benchmarks.calibration_cases import CASES, Case


def measure(case: Case, seed: int) -> dict[str, sl.Estimate]:
    """Run one seed. A density of the action is read at the model's own coupling."""
    warnings.simplefilter("ignore", sl.UnreliableWarning)
    try:
        result = getattr(sl, case.method)(case.model, seed=seed, workers=1, **case.options)
        if isinstance(result, sl.DensityOfStates) and result.variable["name"] == "action":
            result = result.at()
    except ValueError:  # a refusal claims no number, so it counts as a flag
        return {}
    return dict(result)


def judge(case: Case, runs: list[dict[str, sl.Estimate]]) -> tuple[str, bool]:
    """Return a table row with the worst figures over the observables, and whether they pass."""
    figures = []
    for name, exact in sl.exact(case.model).items():
        found = [run[name] for run in runs if name in run]
        fixed = not any(each.error for each in found)
        if name in ("phase", case.without) or np.ndim(exact.value) or fixed:
            continue
        trusted = [each for each in found if each.reliable]
        pulls = np.array([(each.value - exact.value) / (each.error or 1e-9) for each in trusted])
        mean, width = (pulls.mean(), pulls.std()) if len(pulls) > 1 else (np.nan, np.nan)
        figures.append((name, mean, width, 1 - len(pulls) / len(runs), np.sum(abs(pulls) > 4)))
    if not figures:
        return f"| {case} | always refused | | | |", case.broken
    names, means, widths, flagged, wrong = map(np.array, zip(*figures, strict=True))
    misses = wrong >= 0.01 * len(runs)
    if not case.broken:
        narrowest = 0.5 if case.systematic else 0.8
        misses |= ~((abs(means) < 0.25) & (narrowest < widths) & (widths < 1.25) & (flagged < 0.05))
    spans = _span(means, "+.2f"), _span(widths, ".2f")
    row = f"| {case} | {' | '.join(spans)} | {flagged.max():.1%} | {wrong.max()} |"
    return row + "".join(f" MISS {name}" for name in names[misses]), not misses.any()


def _span(values: np.ndarray, form: str) -> str:
    finite = values[np.isfinite(values)]
    ends = (finite.min(), finite.max()) if finite.size else ()
    return " to ".join(dict.fromkeys(format(each, form) for each in ends))


def main() -> int:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression for cases")
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    print("| Case | Mean pull | Width | Flagged | Reliable and over 4σ off |\n" + "|---" * 5 + "|")
    passed = []
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            if re.search(arguments.pattern, str(case)):
                start = time.perf_counter()
                runs = pool.map(partial(measure, case), range(arguments.seeds), chunksize=5)
                row, good = judge(case, list(runs))
                print(row, flush=True)
                print(f"{time.perf_counter() - start:.0f} s", file=sys.stderr)
                passed.append(good)
    return 0 if passed and all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())

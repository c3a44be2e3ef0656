"""The speed of the Z3 model: ``python -m benchmarks.z3``.

Times per site and per proposal are the least thread CPU time of five calls on a thermalised
lattice, measurements included, at the paper's couplings. Windows are 3.5 standard deviations
wide, as LLR makes them, or as narrow as two values. Whole runs are timed by the wall clock, so
they need two idle cores. Memory is the peak that tracemalloc sees during a run.
"""

import subprocess
import sys
import tracemalloc
import warnings
from functools import partial

import numpy as np

import signlab as sl
from benchmarks.timing import best_seconds, report, wall_seconds
from signlab.analysis.variable import Window

PAPER = (0.17, 0.01, 2.0)
QUIET = {"seed": 1, "progress": False}

_IMPORT = """
import sys, time
start = time.perf_counter()
import signlab
bare = time.perf_counter() - start
signlab.Z3Spin, signlab.reweight
ready = time.perf_counter() - start
plotting = {"holoviews", "bokeh", "panel", "matplotlib"} & set(sys.modules)
print(f"{bare:.2f} s; {ready:.2f} s with a model; {len(plotting)} plotting libraries")
"""
_COMPILATIONS = """
import warnings, signlab as sl
from numba.core import event
warnings.simplefilter("ignore")
model, options = sl.Z3Spin((4, 4), 0.2, 0.1, 1.0), {"progress": False, "workers": 1}
with event.install_recorder("numba:compile") as recorder:
    sl.reweight(model, **options), sl.dual(model, **options)
    sl.dual(model, algorithm="local", **options)
    sl.llr(model, replicas=4, sweeps_per_step=2, **options)
print(len(recorder.buffer) // 2)
"""


def cube(size, couplings=PAPER):
    """Return the model on size³ sites."""
    return sl.Z3Spin((size,) * 3, *couplings)


def heat_bath(size):
    """Return the ns per site of the free heat bath, and in each kind of window."""
    model, rng, sweeps = cube(size), np.random.default_rng(1), 50_000_000 // size**3
    sampler = model.sampler(rng)
    seconds = {"free": best_seconds(partial(sampler.advance, sweeps))}
    series = sampler.advance(sweeps)
    for variable, name in ("imaginary_action", "imbalance"), ("action", "hopping"):
        confined, step = model.window_sampler(rng, variable), model.variables()[variable].step
        centre, half = series[name][0], 1.75 * series[name].std()
        windows = {"window": (centre - half, centre + half), "two values": (centre, centre + step)}
        for kind, edges in windows.items():
            work = partial(confined.advance, sweeps, Window(*edges))
            seconds[f"{kind} of the {name}"] = best_seconds(work)
    return {kind: 1e9 * each / sweeps / size**3 for kind, each in seconds.items()}


def per_proposal(model, algorithm="worm"):
    """Return the ns per proposal of a dual sampler."""
    sampler, proposals, sweeps = model.dual_sampler(np.random.default_rng(1), algorithm), 10**6, 0
    while sweeps < 500:
        sweeps += len(sampler.advance(500)["occupied_links"])
    return 1e9 * best_seconds(partial(sampler.crawl, proposals)) / proposals


def peak_bytes(method, size):
    """Return the most memory that a short run holds at once."""
    tracemalloc.start()
    method(cube(size), sweeps=10, thermalization=0, workers=1, **QUIET)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def fresh_process(script):
    """Return what a script prints the second time that it runs."""
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return done.stdout.decode().strip()


def main():
    """Print the table."""
    warnings.simplefilter("ignore", sl.UnreliableWarning)
    small, large = heat_bath(24), heat_bath(52)
    for kind, time in small.items():
        target = "2 ns" if kind == "free" else "4 ns"
        report(f"Heat bath per site, 24³, {kind}", f"{time:.2f} ns", f"at most {target}")
    report("Time per site, 52³ over 24³", f"{large['free'] / small['free']:.2f}", "at most 1.5")
    for algorithm in "worm", "local":
        report(f"Dual proposal, 16³, {algorithm}", f"{per_proposal(cube(16), algorithm):.1f} ns")

    for method in sl.reweight, sl.dual:
        per_site = [f"{peak_bytes(method, size) / size**3:.0f}" for size in (32, 64, 128)]
        quantity = f"Bytes per site of {method.__name__}, on 32³, 64³, 128³"
        report(quantity, ", ".join(per_site), "no growth")
    report("import signlab", fresh_process(_IMPORT), "under 1.5 s, none")
    report("Compilations in a second process", fresh_process(_COMPILATIONS), "0")

    for method, size, sweeps in (sl.reweight, 52, 20_000), (sl.dual, 24, 5000):
        work = partial(method, cube(size), sweeps=sweeps, **QUIET)
        pairs = [[wall_seconds(partial(work, workers=n))[0] for n in (1, 2)] for _ in range(5)]
        one, two = np.min(pairs, axis=0)
        report(f"Two workers over one, {method.__name__}", f"{one / two:.2f}", "at least 1.8")
    for method in sl.llr, sl.dual_phase:
        seconds, result = wall_seconds(partial(method, cube(24), workers=2, **QUIET))
        found = result["log_phase"]
        measured = f"{found!r}, {found.error / abs(found.value):.1%}, in {seconds:.0f} s"
        report(f"ln Q by {method.__name__}, 24³, μ = 2", measured, "2% in 120 s")


if __name__ == "__main__":
    main()

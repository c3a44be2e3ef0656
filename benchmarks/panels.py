"""How soon each panel draws its first frame, and whether a running panel's memory stays flat.

Run ``python -m benchmarks.panels [SECONDS]``; the memory test lasts 600 s unless told otherwise.

The panels run with their real widgets and figures in an asyncio loop, as in a kernel, but with
no browser. The first frame is timed from Start to the first figure with measurements in it, in a
fresh process whose imports are done, so loading the kernels from numba's cache counts. For the
memory, all panels run together, each started again when it finishes. The resident size is
sampled every second, and the peak of the last quarter is set against that of the second.
"""

import asyncio
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import psutil

import signlab as sl
from benchmarks.timing import report

SPINS = sl.Z3Spin(shape=(4, 8), tau=0.2, kappa=0.1, mu=1.0)
PANELS = {
    "PhasePanel": SPINS,
    "RacePanel": SPINS,
    "WormPanel": sl.ChargedScalar(shape=(16, 16), eta=4.5, lam=1.0, mu=1.0),
    "WindowPanel": sl.SUNGauge(shape=(4, 4, 4, 4), colors=2, beta=2.0),
    "DensityPanel": sl.Z3Spin(shape=(16, 16), tau=0.2, kappa=0.1),
    "OscillationPanel": sl.Z3Spin(shape=(6, 6, 6), tau=0.1, kappa=0.05, mu=1.0),
}


def shown(name: str) -> Any:
    """Return a panel with its widgets, as a notebook would display it."""
    panel = getattr(sl.widgets, name)(PANELS[name])
    panel._open()
    return panel


def first_frame(name: str) -> float:
    """Return the seconds from Start to the first frame that has measurements."""

    async def measure() -> float:
        panel = shown(name)
        start, empty = time.perf_counter(), panel._view._status.value.partition(". ")[2]
        panel.start()
        while panel._view._status.value.partition(". ")[2] == empty and not panel.error:
            await asyncio.sleep(0.01)
        seconds = time.perf_counter() - start
        panel.close()
        assert not panel.error, panel.error
        return seconds

    return asyncio.run(measure())


async def resident_megabytes(seconds: float) -> list[float]:
    """Keep every panel running, and return the process's size at each second."""
    panels, sizes = [shown(name) for name in PANELS], []
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        for panel in panels:
            assert not panel.error, panel.error
            panel.start()
        await asyncio.sleep(1)
        sizes.append(psutil.Process().memory_info().rss / 2**20)
    for panel in panels:
        panel.close()
    return sizes


def main(seconds: float = 600.0) -> None:
    """Print both tables."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh:
        for name, delay in zip(PANELS, fresh.map(first_frame, PANELS), strict=True):
            report(f"First frame of {name}", f"{delay:.2f} s", "2 s")
    peaks = [each.max() for each in np.array_split(asyncio.run(resident_megabytes(seconds)), 4)]
    quarters = ", ".join(f"{peak:.0f}" for peak in peaks)
    report(f"Peak memory in each quarter of {seconds:.0f} s, six panels", f"{quarters} MB")
    report("Growth from the second quarter to the last", f"{peaks[3] - peaks[1]:+.0f} MB", "flat")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

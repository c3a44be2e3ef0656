"""How every benchmark takes a time and prints it."""

import time
from collections.abc import Callable
from typing import Any


def best_seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    """Return the least CPU time of `work` on this thread, after a call that warms it up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.thread_time()
        work()
        times.append(time.thread_time() - start)
    return min(times)


def wall_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    """Return the elapsed time of one call, and what it returned."""
    start = time.perf_counter()
    returned = work()
    return time.perf_counter() - start, returned


def report(quantity: str, measured: str, target: str = "") -> None:
    """Print one row of a Markdown table."""
    print(f"| {quantity} | {measured} | {target} |", flush=True)

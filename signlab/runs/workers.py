"""Where jobs run: threads of this process, or the user's executor or Dask cluster."""

import math
import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import cache
from pathlib import Path
from typing import Any

import psutil


def cores() -> int:
    """Return the number of cores that this process may use."""
    process = psutil.Process()
    seen = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    return min(seen, _container_cores() or seen)


@cache
def _container_cores(limits: Path = Path("/sys/fs/cgroup/cpu.max")) -> int | None:
    """Return the CPU quota, if any: a container, as on Binder, sees all of its host's cores."""
    try:
        quota, period = limits.read_text().split()
        return math.ceil(int(quota) / int(period))
    except (OSError, ValueError):  # no such file, or the quota is "max"
        return None


class Threads(Executor):
    """A pool of daemon threads, so that a long sweep cannot hold up Ctrl-C or the exit."""

    def __init__(self, workers: int) -> None:
        self._tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._workers = workers
        for _ in range(workers):
            threading.Thread(target=self._serve, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Queue a call."""
        future: Future[Any] = Future()
        self._tasks.put((future, lambda: function(*args, **kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Let each thread end after its present call, without waiting for it."""
        for _ in range(self._workers):
            self._tasks.put(None)

    def _serve(self) -> None:
        for future, call in iter(self._tasks.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except BaseException as error:  # it is raised again in the thread that waits
                    future.set_exception(error)


def adopt(executor: Any) -> tuple[Executor | None, Callable[[], int]]:
    """Return the user's executor or Dask client as an executor, and how many jobs it can run."""
    if executor is None:
        return None, cores
    if isinstance(executor, Executor):
        return executor, lambda: getattr(executor, "_max_workers", None) or cores()
    if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
        # Asked anew each time, since a cluster's workers come and go.
        return executor.get_executor(pure=False), lambda: max(sum(executor.nthreads().values()), 1)
    raise TypeError(
        f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}"
    )

"""Measuring time and memory."""

import multiprocessing
import resource
import sys
import time
import timeit
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def best_time(run: Callable[[], object], least: float = 0.3) -> float:
    """The best of at least three runs that take ``least`` seconds together."""
    seconds: list[float] = []
    while len(seconds) < 3 or sum(seconds) < least:
        start = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def best_times(runs: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The best time of each. They take turns, so that a busy spell falls on all alike."""
    seconds = [[timeit.timeit(run, number=1) for run in runs] for _ in range(rounds)]
    return [min(column) for column in zip(*seconds, strict=True)]


def peak_megabytes(who: int = resource.RUSAGE_SELF) -> float:
    status = Path("/proc/self/status")
    if who == resource.RUSAGE_SELF and status.exists():  # Linux's getrusage inherits the parent's
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    """So that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()

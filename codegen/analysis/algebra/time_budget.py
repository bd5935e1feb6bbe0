"""Symbolic work under a budget of CPU time, so that a busy machine gives the same results.

A thread cannot be stopped inside a long multiplication, so the work runs in a child interpreter
that is ended when its time is up. The child never imports the user's script, and is kept for the
next call.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from codegen.analysis.algebra import cpu_limit

Result = TypeVar("Result")

SECONDS = 10.0
_SHARE = 0.35  # of the budget for one kind of task, so that a hopeless one leaves time for others
_SECONDS_TO_START = 60
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
# Idle threads of BLAS spin, for longer on a busy machine, and that would be charged to the work.
_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# By process, since a fork must not talk to its parent's children.
_idle: dict[int, list["_Worker"]] = defaultdict(list)


class Intractable(Exception):
    """A task has no answer of a useful size, or none by its method."""


class Budget:
    """The CPU seconds left for symbolic work, and the tasks that they did not cover."""

    def __init__(self, seconds: float = SECONDS) -> None:
        if not 0 <= seconds <= 1e6:
            raise ValueError(f"The budget must be from 0 to 1e6 seconds, not {seconds!r}.")
        self.seconds = self._left = float(seconds)
        self._missed: dict[str, None] = {}
        self._faults: dict[str, str] = {}
        self._spent: dict[str, float] = defaultdict(float)

    def run(self, what: str, task: Callable[..., Result], *arguments: Any) -> Result | None:
        """``task(*arguments)``, or None if it is intractable or runs out of time."""
        allowed = min(self._left, _SHARE * self.seconds - self._spent[what])
        if allowed <= 0:
            self._missed[what] = None
            return None
        try:
            worker = _take_worker()
        except (OSError, EOFError, pickle.UnpicklingError):
            self._left = 0
            self._faults[what] = "no second Python process could be started"
            return None
        used = allowed  # unless an answer comes
        try:
            result, used = worker.ask(allowed, task, arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._missed[what] = None
            return None
        finally:
            self._left -= used
            self._spent[what] += used
        _idle[os.getpid()].append(worker)
        if isinstance(result, Exception):
            # The numbers do not rest on a formula, so a fault in finding one must not lose them.
            self._faults[what] = type(result).__name__
            return None
        return result

    def missed(self, what: str) -> bool:
        return what in self._missed

    @property
    def notes(self) -> list[str]:
        notes = [f"Symbolic work failed for {what} ({why})." for what, why in self._faults.items()]
        if self._missed:
            notes.append(
                f"The budget of {self.seconds:g} s for symbolic work did not cover: "
                f"{'; '.join(self._missed)}. Numbers are given instead; a larger budget may help."
            )
        return notes


class _Worker:
    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable or "python", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
        )
        self.identity, _ = self._exchange(_SECONDS_TO_START, cpu_limit.identity, ())

    def ask(self, seconds: float, task: Callable[..., Any], arguments: tuple) -> tuple[Any, float]:
        """The task's result, and the CPU seconds that it took."""
        with cpu_limit.watched(self.identity, seconds):
            return self._exchange(seconds, task, arguments)

    def _exchange(self, *request: Any) -> Any:
        try:
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with suppress(OSError), self.process:
            self.process.kill()


def _take_worker() -> _Worker:
    with suppress(IndexError):
        while (worker := _idle[os.getpid()].pop()).process.poll() is not None:
            worker.close()
        return worker
    return _Worker()


@atexit.register
def _close_workers() -> None:
    for worker in _idle.pop(os.getpid(), []):
        worker.close()


def serve() -> None:
    """The child's loop. It ends when the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while True:
        seconds, task, arguments = pickle.load(sys.stdin.buffer)
        began = time.process_time()
        with cpu_limit.limited(seconds):
            try:
                result = task(*arguments)
            except (Intractable, ZeroDivisionError, RecursionError, MemoryError):
                result = None
            except Exception as error:
                result = error
            answer = pickle.dumps((result, time.process_time() - began))
        answers.write(answer)
        answers.flush()

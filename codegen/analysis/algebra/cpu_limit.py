"""Ending a process once it has used so much CPU time, even inside one long multiplication.

No Python thread of that process can do it, since the multiplication holds the interpreter's lock.
Unix has a timer for it, which the process sets itself. On Windows its parent watches.
"""

import ctypes
import faulthandler
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

# With no timer, a process whose parent has died would run on for ever. It ends itself after this
# many times its allowance on the wall clock.
_PATIENCE = 20
_POLL_SECONDS = 0.05
_QUERY_LIMITED_INFORMATION = 0x0800
_TICK_SECONDS = 1e-7  # of a Windows FILETIME


class Identity(NamedTuple):
    process: int
    thread: int


def identity() -> Identity:
    """Of the caller. On Windows, the process that its parent started may be only a launcher."""
    return Identity(os.getpid(), threading.get_native_id())


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    """For the main thread of the process that does the work."""
    if _set_timer(seconds):
        yield
        _set_timer(0)
    else:
        faulthandler.dump_traceback_later(_PATIENCE * seconds, exit=True)
        yield
        faulthandler.cancel_dump_traceback_later()


def _set_timer(seconds: float) -> bool:
    if sys.platform != "win32":
        with suppress(OSError):
            # The signal ends the process, unless it inherited an order to ignore or block it.
            signal.signal(signal.SIGPROF, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
            signal.setitimer(signal.ITIMER_PROF, seconds)
            return True
    return False


@contextmanager
def watched(worker: Identity, seconds: float) -> Iterator[None]:
    """For any thread of the parent, while it waits for the work."""
    if sys.platform != "win32":
        yield
        return
    done = threading.Event()
    with _cpu_clock(worker.thread) as clock:
        deadline = clock() + seconds
        watcher = threading.Thread(target=_watch, args=(worker.process, clock, deadline, done))
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()


def _watch(pid: int, clock: Callable[[], float], deadline: float, done: threading.Event) -> None:
    while not done.wait(_POLL_SECONDS):
        if clock() > deadline:
            with suppress(OSError):
                os.kill(pid, signal.SIGTERM)
            return


@contextmanager
def _cpu_clock(thread: int) -> Iterator[Callable[[], float]]:
    """The CPU seconds of a Windows thread; wine cannot tell those of another process as a whole."""
    kernel = ctypes.WinDLL("kernel32")  # type: ignore[attr-defined]
    kernel.OpenThread.restype = ctypes.c_void_p
    handle = ctypes.c_void_p(kernel.OpenThread(_QUERY_LIMITED_INFORMATION, False, thread))

    def seconds() -> float:
        created, ended, system, user = (ctypes.c_uint64() for _ in range(4))
        kernel.GetThreadTimes(handle, *map(ctypes.byref, (created, ended, system, user)))
        return (system.value + user.value) * _TICK_SECONDS

    try:
        yield seconds
    finally:
        kernel.CloseHandle(handle)

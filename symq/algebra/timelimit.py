"""A time limit for symbolic work.

Signals reach only the main thread of a Unix process, and a worker process would have to import
SymPy again, which takes longer than most derivations. So a watchdog thread raises an exception
inside the working thread, which CPython allows on every platform. The exception arrives between
two bytecodes: one long call into C is not cut short, so the sizes of numbers and powers are
limited where they are made.
"""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class TimeLimitError(Exception):
    """The work did not end in time."""


def within(seconds: float, work: Callable[[], T]) -> T:
    """The result of ``work()``, or ``TimeLimitError``. Limits may nest."""

    class Expired(BaseException):
        """Not an ``Exception``, so that the code under the limit does not swallow it."""

    worker = ctypes.c_ulong(threading.get_ident())
    running = threading.Lock()
    firing = threading.Lock()
    armed = [True]

    def watch() -> None:
        delay = min(max(seconds, 0), threading.TIMEOUT_MAX)
        while not running.acquire(timeout=delay):
            with firing:
                if not armed:
                    return
                ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(Expired))
            delay = 0.1

    watchdog = threading.Thread(target=watch, daemon=True, name="symq time limit")
    running.acquire()
    try:
        try:
            watchdog.start()
            return work()
        finally:
            with firing:
                armed.clear()
            running.release()
    except Expired:
        armed.clear()
        raise TimeLimitError from None

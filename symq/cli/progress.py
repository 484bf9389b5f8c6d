"""Progress on standard error, for commands that turn out to be long."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TextIO

from symq.algebra.progress import listening

# Seconds before the first line, and between two lines.
TERMINAL_PACE = (2.0, 0.1)
LOG_PACE = (5.0, 10.0)


class _Display:
    """One line that is written over on a terminal, and a line now and then elsewhere."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._terminal = stream.isatty()
        delay, self._pause = TERMINAL_PACE if self._terminal else LOG_PACE
        self._start = monotonic()
        self._due = self._start + delay
        self._width = 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = monotonic()
        if now < self._due:
            return
        self._due = now + self._pause
        line = f"{stage}: {done:,} of {total:,} ({now - self._start:.0f} s)"
        if self._terminal:
            self._overwrite(line)
        else:
            self._write(f"symq: {line}\n")

    def erase(self) -> None:
        if self._width:
            self._overwrite("")

    def _overwrite(self, line: str) -> None:
        """The cursor returns to the margin, so whatever is printed next starts there."""
        line = line[: self._columns() - 1]
        self._write(f"\r{line:<{self._width}}\r")
        self._width = len(line)

    def _columns(self) -> int:
        with suppress(OSError, ValueError):
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        return 80

    def _write(self, text: str) -> None:
        with suppress(OSError):
            self._stream.write(text)
            self._stream.flush()


@contextmanager
def shown() -> Iterator[None]:
    """Show the progress of the work inside. Print its results after leaving, on a clean line."""
    if sys.stderr is None:
        yield
        return
    display = _Display(sys.stderr)
    try:
        with listening(display):
            yield
    finally:
        display.erase()

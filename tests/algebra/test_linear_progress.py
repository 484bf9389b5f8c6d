"""Reports of progress, and how the command line shows them."""

import io
import subprocess
import sys

import pytest
import sympy as sp

from symq.algebra.linear.balance import balanced
from symq.algebra.progress import listening, report
from symq.cli import progress


def shown(monkeypatch, terminal, seconds):
    """Standard error after a report at each of these times."""
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "monotonic", iter([0, *seconds]).__next__)
    with pytest.raises(KeyboardInterrupt), progress.shown():
        for done, _ in enumerate(seconds):
            report("solving", 1000 // 10**done, 2000)
        raise KeyboardInterrupt
    return stream.getvalue()


def test_a_solve_reports_only_while_someone_listens():
    heard, moves = [], [{1: sp.S(1)}, {2: sp.S(2)}, {0: sp.S(3)}]
    with listening(lambda *words: heard.append(words)):
        balanced(moves)
    count = len(heard)
    balanced(moves)
    assert len(heard) == count > 0
    assert all(0 <= done <= total for _, done, total in heard)


@pytest.mark.parametrize("terminal", [True, False])
def test_short_work_shows_nothing(monkeypatch, terminal):
    assert shown(monkeypatch, terminal, [0.5, 1.9]) == ""


def test_a_terminal_gets_one_line_that_is_erased(monkeypatch):
    text = shown(monkeypatch, True, [2, 3])
    assert "solving: 1,000 of 2,000 (2 s)" in text
    line = ""
    for part in text.split("\r"):
        line = part + line[len(part) :]
    assert line.strip(" ") == ""


def test_a_log_gets_a_line_now_and_then(monkeypatch):
    assert shown(monkeypatch, False, [3, 6, 9, 17]).splitlines() == [
        "symq: solving: 100 of 2,000 (6 s)",
        "symq: solving: 1 of 2,000 (17 s)",
    ]


def test_the_display_needs_no_algebra():
    code = "import sys, symq.cli.progress; sys.exit(bool({'sympy', 'flint'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)

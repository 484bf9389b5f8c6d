import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import symq
from symq.algebra.timelimit import TimeLimitError, within


def forever():
    while True:
        try:
            sum(range(100))
        except Exception:  # as SymPy's own code does in places
            continue


def test_returns_the_result_and_passes_errors_on():
    assert within(60, lambda: 6 * 7) == 42
    with pytest.raises(ZeroDivisionError):
        within(60, lambda: 1 // 0)


def test_stops_work_without_signals(monkeypatch):
    for name in ("signal", "alarm", "setitimer"):
        monkeypatch.delattr(signal, name, raising=False)
    with pytest.raises(TimeLimitError):
        within(0.05, forever)


def test_stops_work_in_a_thread():
    with ThreadPoolExecutor() as pool, pytest.raises(TimeLimitError):
        pool.submit(within, 0.05, forever).result()


def test_an_outer_limit_is_not_caught_by_an_inner_one():
    def inner():
        try:
            return within(600, forever)
        except TimeLimitError:
            return "the inner limit"

    with pytest.raises(TimeLimitError):
        within(0.05, inner)


def test_leaves_no_watchdog():
    within(600, lambda: None)
    for thread in threading.enumerate():
        if thread.name == "symq time limit":
            thread.join(60)
            assert not thread.is_alive()


def test_the_judge_gives_up_in_time():
    claim = "sum(sum(sin(j k), j, 1, 100000), k, 1, 100000) = 1"
    judgement = symq.judge(claim, seconds=0.2)
    assert (judgement.verdict, "time limit" in judgement.reason) == ("unchecked", True)


def test_threads_get_the_same_answers():
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(
            lambda mu: symq.queue("M/M/1", lambda_=1, mu=mu).solve("E[T]"), range(2, 8)
        )
    assert [result.value for result in found] == pytest.approx([1 / k for k in range(1, 7)])

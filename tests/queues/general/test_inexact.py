"""Queues without an exact method: their refusals, their approximations, and what is exact."""

from math import factorial

import ciw
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from simulation import assert_mean, simulated

import symq

LAMBDA, MU, C = sp.symbols("lambda mu c")


def erlang_c(servers, offered):
    busy = offered**servers / factorial(servers) / (1 - offered / servers)
    return busy / (busy + sum(offered**k / factorial(k) for k in range(servers)))


@settings(max_examples=12)
@given(st.integers(1, 12), st.integers(1, 9), st.integers(2, 4))
def test_the_two_formulas(servers, tenths, phases):
    rho = tenths / 10
    rate, variability = rho * servers, (1 / phases + 1 / 3) / 2
    queue = symq.queue(
        f"E{phases}/G/{servers}", {"lambda": f"{tenths * servers}/10"}, service="Uniform(0, 2)"
    )
    scale = variability / (servers * (1 - rho))
    wait = erlang_c(servers, rate) * scale
    expected = {
        "kingman": rho * scale,
        "kingman(T)": rho * scale + 1,
        "allen_cunneen": wait,
        "allen_cunneen(Nq)": rate * wait,
        "allen_cunneen(N)": rate * (wait + 1),
    }
    results = queue.solve_all(*expected)
    assert list(map(float, results)) == pytest.approx(list(expected.values()))
    assert all("approximation" in result.label and "≈" in str(result) for result in results)


def test_a_letter_for_the_servers():
    found = symq.queue("M/D/c").solve("allen_cunneen").expr.subs({C: 3, LAMBDA: 2, MU: 1}).doit()
    assert float(found) == pytest.approx(erlang_c(3, 2) / 2)


def test_an_approximation_does_not_become_the_mean():
    approximate, exact = symq.queue("E2/M/1", {"lambda": 1}, mu=2).solve_all("kingman", "E[W]")
    root = (3 - 5**0.5) / 2
    assert (approximate.value, exact.value) == pytest.approx((3 / 8, root / (2 - 2 * root)))
    assert exact.label is None


@pytest.mark.parametrize(
    ("notation", "is_approximated"),
    [
        *((name, True) for name in ("G/G/1", "G/G/2", "M/G/c", "G/M/2", "M/D/3")),
        *((name, False) for name in ("M/G/2/5", "M/G/1/5/5", "M/G/1+M", "M/G/2-PS", "M/G/2-NP")),
    ],
)
def test_no_exact_result(notation, is_approximated):
    queue = symq.queue(notation)
    with pytest.raises(symq.NoAnswerError, match="no exact result") as refusal:
        queue.solve("E[W]")
    assert ("kingman" in refusal.value.hint) == is_approximated
    assert any("no exact result" in (result.label or "") for result in queue.solve_all())
    if not is_approximated:
        with pytest.raises(symq.NoAnswerError, match="does not apply"):
            queue.solve("kingman")


def test_what_is_exact():
    found = symq.queue("G/G/2").solve_all("utilization", "throughput", "stability", "E[S]")
    assert [r.expr for r in found] == [LAMBDA / (2 * MU), LAMBDA, LAMBDA < 2 * MU, 1 / MU]
    assert [bool(r.conditions) for r in found] == [True, True, False, False]
    unstable = symq.queue("G/G/2", {"lambda": 2}, mu=1)
    assert unstable.solve("stability").value is False
    with pytest.raises(symq.NoAnswerError, match="unstable"):
        unstable.solve("kingman")


@pytest.mark.parametrize("given", [{"service": "Pareto(2, 1)"}, {"a2": "inf", "mu": "1/2"}])
def test_an_infinite_variance(given):
    queue = symq.queue("G/G/2", lambda_="1/2", **given)
    assert [result.value for result in queue.solve_all()] == [0.5, 0.5, True]
    with pytest.raises(symq.NoAnswerError, match="finite variance"):
        queue.solve("kingman")
    with pytest.raises(symq.NoAnswerError, match="no exact result") as refusal:
        queue.solve("E[W]")
    assert "kingman" not in refusal.value.hint


@pytest.mark.parametrize(
    ("notation", "named"),
    [
        ("M/M/1/3-PS", "M/M/1/3"),
        ("D/M/1-PLCFS", "D/M/1"),
        ("M/D/1/3-SIRO", "M/D/1/3"),
        ("M/D/2-PS", "M/M/2"),
        ("M/D/1/3-PLCFS", "M/M/1/3"),
        *((name, None) for name in ("M/D/2-PLCFS", "D/E2/1-PS", "M/M/1-PS+M", "M/M/2-NP")),
    ],
)
def test_a_hint_names_the_queue_with_the_same_means(notation, named):
    with pytest.raises(symq.NoAnswerError) as refusal:
        symq.queue(notation).solve("E[T]")
    queues = [word for word in refusal.value.hint.split() if word.count("/") > 1]
    assert queues == [named] * bool(named)


def test_constant_times():
    full = symq.queue("D/D/1", {"lambda": 1}, mu=1)
    assert [r.value for r in full.solve_all("E[W]", "P(W=0)", "E[N]", "stability")] == [
        0,
        1,
        1,
        True,
    ]
    with pytest.raises(symq.NoAnswerError, match="unstable"):
        symq.queue("D/D/2", {"lambda": 3}, mu=1).solve("E[W]")


@pytest.mark.parametrize(("servers", "count"), [("inf", float("inf")), ("3", 3)])
def test_a_server_is_always_free(servers, count):
    records = simulated(
        ciw.dists.Uniform(1, 2), ciw.dists.Uniform(0, 3), jobs=4000, number_of_servers=[count]
    )
    queue = symq.queue(f"G/G/{servers}", arrival="Uniform(1, 2)", service="Uniform(0, 3)")
    assert max(r.waiting_time for r in records) == queue.solve("E[W]").value == 0
    assert_mean([r.exit_date - r.arrival_date for r in records], queue.solve("E[T]"))
    assert_mean([r.service_time / 1.5 for r in records], queue.solve("E[N]"))


def test_derivations_compile(compiled):
    derivation = symq.queue("E2/G/c").derive("utilization", "kingman(T)", "allen_cunneen(N)")
    assert not derivation.counts["unchecked"]
    compiled(derivation.latex())

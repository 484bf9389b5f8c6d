"""Queues and birth-death chains in discrete time, against matrices and a simulation."""

from collections import deque

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symq

lam, mu, p, q = sp.symbols("lambda mu p q")


def stationary(matrix):
    equations = np.vstack([(matrix.T - np.eye(len(matrix)))[1:], np.ones(len(matrix))])
    return np.linalg.solve(equations, np.eye(len(matrix))[-1])


def one_slot(jobs, arrives, ends, room, early):
    """The number of jobs afterwards, whether one was lost, and whether the server worked."""
    if early:
        lost = arrives and jobs == room
        jobs += arrives and not lost
        return jobs - (ends and jobs > 0), lost, jobs > 0
    left = jobs - (ends and jobs > 0)
    lost = arrives and left == room
    return left + (arrives and not lost), lost, jobs > 0


def by_matrix(arrival, completion, room, early):
    matrix, lost, busy = np.zeros((room + 1, room + 1)), np.zeros(room + 1), np.zeros(room + 1)
    for jobs in range(room + 1):
        for arrives, ends in np.ndindex(2, 2):
            chance = (1 - arrival, arrival)[arrives] * (1 - completion, completion)[ends]
            after, is_lost, works = one_slot(jobs, arrives, ends, room, early)
            matrix[jobs, after] += chance
            lost[jobs] += chance * is_lost
            busy[jobs] += chance * works
    law, states = stationary(matrix), np.arange(room + 1)
    return {
        "P(N=0)": law[0],
        "P(N=1)": law[1],
        "E[N^2]": law @ states**2,
        "E[Nq]": law @ np.maximum(states - 1, 0),
        "blocking": law @ lost / arrival,
        "throughput": arrival - law @ lost,
        "utilization": law @ busy,
    }


@settings(max_examples=8)
@given(st.integers(1, 9), st.integers(1, 9), st.sampled_from([1, 2, 3, 12, None]), st.booleans())
def test_against_the_transition_matrix(arrival, completion, room, early):
    if room is None:
        arrival, completion = min(arrival, completion), max(arrival, completion) + 0.5
    notation = "Geom/Geom/1" + f"/{room}" * bool(room) + "-EAS" * early
    expected = by_matrix(arrival / 10, completion / 10, room or 200, early)
    queue = symq.queue(notation, lambda_=arrival / 10, mu=completion / 10)
    found = {result.quantity: result.value for result in queue.solve_all(*expected)}
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("early", [False, True])
def test_a_symbolic_capacity(early):
    results = symq.queue("Geo/Geo/1/K" + "-EAS" * early).solve_all("blocking", "E[Nq]", "P(N=1)")
    for arrival, completion, room in ((3, 3, 1), (3, 3, 4), (7, 2, 1), (2, 7, 2)):
        point = {lam: sp.Rational(arrival, 10), mu: sp.Rational(completion, 10), "K": room}
        expected = by_matrix(arrival / 10, completion / 10, room, early)
        for result in results:
            assert float(result.expr.subs(point)) == pytest.approx(expected[result.quantity])


def simulated(arrival, completion, room, early, slots=300_000):
    """The slots that each job spends waiting, and in all."""
    draws = np.random.default_rng(1).random((slots, 2)) < (arrival, completion)
    jobs, waits, stays, began = deque(), [], [], None
    for slot, (arrives, ends) in enumerate(draws.tolist()):
        if early and arrives and len(jobs) < room:
            jobs.append(slot)
        if jobs:
            began = slot if began is None else began
            if ends:
                first = jobs.popleft()
                waits.append(began - first)
                stays.append(slot - first + 1)
                began = None
        if not early and arrives and len(jobs) < room:
            jobs.append(slot + 1)
    return np.array(waits), np.array(stays)


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize("room", [1, 3, np.inf])
def test_times_against_a_simulation(room, early):
    waits, stays = simulated(0.3, 0.6, room, early)
    expected = {"E[T]": stays.mean(), "E[W]": waits.mean(), "E[S]": (stays - waits).mean()}
    if room == np.inf:
        expected |= {
            "P(T=1)": (stays == 1).mean(),
            "P(T>3)": (stays > 3).mean(),
            "P(W=0)": (waits == 0).mean(),
            "P(1<=W<3)": ((waits >= 1) & (waits < 3)).mean(),
            "Var[T]": stays.var(),
            "E[W^2]": (waits**2).mean(),
        }
    queue = symq.queue(f"Geom/Geom/1/{room}" + "-EAS" * early, lambda_=0.3, mu=0.6)
    found = {result.quantity: result.value for result in queue.solve_all(*expected)}
    assert found == pytest.approx(expected, rel=0.04, abs=1e-9)


def test_textbook_formulas():
    queue, z = symq.queue("Geom/Geom/1"), sp.Symbol("z")
    assert queue.solve("stability").expr == (lam < mu)
    assert sp.cancel(queue.solve("E[N]").expr - lam * (1 - lam) / (mu - lam)) == 0
    leaves = (mu - lam) / (1 - lam)
    assert sp.cancel(queue.solve("pgf(T)").expr - leaves * z / (1 - (1 - leaves) * z)) == 0
    point = {lam: sp.Rational(1, 4), mu: sp.Rational(1, 2), z: 0}
    assert queue.solve("pgf(N)").expr.subs(point) == sp.Rational(1, 2)
    assert queue.subs(mu=1).solve("E[T]").expr == 1
    assert " 0 tested" in str(queue.derive())


@pytest.mark.parametrize(
    ("notation", "values", "quantity", "error", "message"),
    [
        ("Geom/Geom/1", {"mu": 2}, "E[N]", symq.InputError, "probability per slot"),
        ("Geom/Geom/1", {"lambda": 0.5, "mu": 0.5}, "E[N]", symq.NoAnswerError, "unstable"),
        ("Geom/Geom/2", {}, "E[N]", symq.NoAnswerError, "one server"),
        ("Geom/Geom/1-XY", {}, "E[N]", symq.InputError, "order of events"),
        ("Geom/Geom/1/3", {}, "P(T>2)", symq.NoAnswerError, "no capacity"),
        ("Geom/Geom/1", {}, "pdf(T)", symq.InputError, "slots"),
    ],
)
def test_refusals(notation, values, quantity, error, message):
    with pytest.raises(error, match=message):
        symq.queue(notation, values).solve(quantity)


def test_a_chain_in_discrete_time():
    walk = symq.birth_death("p", "q", discrete=True)
    mean = walk.solve("E[X]")
    assert mean.expr == p / (q - p)
    assert set(mean.conditions) == {p + q <= 1, p < q}
    small = symq.birth_death("1/(n+3)", "n/5", 3, discrete=True)
    matrix = np.diag([1 / 3, 1 / 4, 1 / 5], 1) + np.diag([0.2, 0.4, 0.6], -1)
    matrix += np.diag(1 - matrix.sum(axis=1))
    generator, limit = (np.array(r.expr, float) for r in small.solve_all("generator", "limiting"))
    assert generator == pytest.approx(matrix - np.eye(4))
    assert limit[0] == pytest.approx(np.linalg.matrix_power(matrix, 500)[0])


def test_a_periodic_chain_has_no_limit():
    urn = symq.birth_death("(N-n)/N", "n/N", discrete=True)
    assert urn.subs(N=3).solve("stationary").expr == sp.Matrix([[1, 3, 3, 1]]) / 8
    with pytest.raises(symq.NoAnswerError, match="period 2"):
        urn.solve("limiting")


@pytest.mark.parametrize(
    ("birth", "death", "capacity"),
    [("0.6", "0.5", None), ("p", "n*q", None), ("1/2", "n^2/100", 30), ("2", "1/2", 1)],
)
def test_steps_must_be_probabilities(birth, death, capacity):
    with pytest.raises(symq.InputError, match="exceeds 1"):
        symq.birth_death(birth, death, capacity, discrete=True).solve("E[N]")


def test_x_is_a_second_name_for_the_state():
    queue = symq.queue("M/M/1")
    assert queue.solve("E[X]").expr == lam / (mu - lam)
    assert sp.Symbol("X") in queue.solve("P(N=X)").expr.free_symbols


def test_the_solution_compiles(compiled):
    compiled(symq.queue("Geom/Geom/1").derive("E[W]", "P(T>n)").latex())

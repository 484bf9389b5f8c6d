"""M/G/inf and M/G/c/c, against quadrature, Ciw, and the finite chain of the phases."""

from functools import cache

import ciw
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from simulation import assert_mean, simulated

import symq

LAMBDA, MU, T = sp.symbols("lambda mu t")
TAILS = {
    "Erlang(3, 2)": stats.gamma(3, scale=0.5).sf,
    "Uniform(1, 2)": stats.uniform(1, 1).sf,
    "Deterministic(3/2)": lambda x: float(x < 1.5),
    "Pareto(1/2, 1)": stats.pareto(0.5).sf,
    "Lognormal(0, 1)": stats.lognorm(1).sf,
    "Binomial(2, 1/2)": stats.binom(2, 0.5).sf,
}


def values(queue, *quantities):
    return [float(result.expr) for result in queue.solve_all(*quantities)]


@pytest.mark.parametrize("law", TAILS)
def test_the_counts_at_a_time_agree_with_quadrature(law):
    queue = symq.queue("M/G/inf", service=law, lambda_=2)
    quantities = "P(N(t)=2)", "Var[N(t)]", "E[D(t)]"
    results = queue.solve_all(*quantities)
    for time in (sp.Rational(1, 2), sp.Rational(7, 4), 3):
        mean = 2 * integrate.quad(TAILS[law], 0, time, points=[1, 1.5, 2])[0]
        found = [float(result.expr.subs(T, time)) for result in results]
        expected = [stats.poisson.pmf(2, mean), mean, 2 * float(time) - mean]
        assert found == pytest.approx(expected, abs=1e-8)
    assert all(step.status != "unchecked" for step in queue.derive("E[D(t)]").steps)


def test_no_job_leaves_before_the_shortest_service_ends():
    queue = symq.queue("M/G/inf", service="Uniform(2, 3)", lambda_=1)
    assert values(queue, "E[1/(D(1)+1)]", "quantile(D(2), 1/2)") == [1, 0]
    assert (T > 2) in queue.solve("scv(D(t))").conditions


def test_those_present_and_those_gone_are_independent():
    rng = np.random.default_rng(1)
    came = rng.poisson(4, 100_000)
    ends = rng.uniform(0, 2, (len(came), 25)) + rng.exponential(1, (len(came), 25))
    gone = ((ends <= 2) & (np.arange(25) < came[:, None])).sum(axis=1)
    queue = symq.queue("M/G/inf", service="Exponential(1)", lambda_=2)
    both, mean, zero = values(queue, "P(N(2)=1, D(2)>2)", "E[N(2) | D(2)=3]", "Cov[N(t), D(t)]")
    assert_mean((came - gone == 1) & (gone > 2), both)
    assert_mean((came - gone)[gone == 3], mean)
    assert zero == 0


def test_an_unknown_law_keeps_the_integral_of_its_tail():
    queue = symq.queue("M/G/inf")
    mean, transform = queue.solve_all("E[N(t)]", "lst(N(s))")
    tail = sp.Function("Fbar_S")
    assert mean.expr.replace(tail, lambda x: sp.exp(-x)).doit() == LAMBDA * (1 - sp.exp(-T))
    assert {str(s) for s in transform.expr.free_symbols} == {"lambda", "s", "u"}
    assert transform.subs(u=0).expr == 1
    steps = queue.derive("Var[N(t)]", "pgf(D(t))", "E[1/(N(t)+1)]", "P(N=n)", "E[B]").steps
    assert all(step.status != "unchecked" for step in steps)


@pytest.mark.parametrize("servers", ["inf", "1/1", "3/3"])
def test_the_steady_state_is_that_of_exponential_service(servers):
    quantities = "P(N=1)", "E[N]", "Var[N]", "E[T]", "E[W]", "E[Nq]", "throughput", "utilization"
    general, markovian = (symq.queue(f"M/{x}/{servers}").solve_all(*quantities) for x in "GM")
    for first, second in zip(general, markovian, strict=True):
        assert sp.simplify(first.expr - second.expr) == 0, first.quantity


@cache
def for_any_servers():
    return symq.queue("M/G/c/c").solve_all("blocking", "utilization")


@settings(max_examples=15)
@given(st.integers(1, 60), st.integers(1, 50))
def test_a_letter_for_the_servers_agrees_with_the_cut_poisson_law(c, load):
    lost = stats.poisson.pmf(c, load) / stats.poisson.cdf(c, load)
    point = {sp.Symbol("c"): c, LAMBDA: load, MU: 1}
    found = [float(result.expr.subs(point).doit()) for result in for_any_servers()]
    assert found == pytest.approx([lost, load * (1 - lost) / c])


def test_two_phases_agree_with_their_finite_chain():
    """The state counts the jobs in each branch of the hyperexponential law."""
    states = [(i, j) for i in range(4) for j in range(4 - i)]
    rates = sp.zeros(len(states))
    for row, (i, j) in enumerate(states):
        moves = {(i + 1, j): 1, (i, j + 1): 3, (i - 1, j): i, (i, j - 1): 5 * j}
        for state in moves.keys() & states:
            rates[row, states.index(state)] = moves[state]
        rates[row, row] = -sum(rates[row, :])
    stationary = symq.ctmc(rates).solve("stationary").expr
    queue = symq.queue("M/G/3/3", service="Hyperexponential([1/4, 3/4], [1, 5])", lambda_=4)
    for n in range(4):
        expected = sum(p for p, state in zip(stationary, states, strict=True) if sum(state) == n)
        assert queue.solve(f"P(N={n})").expr == expected


def test_losses_agree_with_ciw():
    laws = ciw.dists.Exponential(2), ciw.dists.Uniform(0.5, 2.5)
    records = simulated(*laws, number_of_servers=[3], queue_capacities=[0])
    (lost,) = values(symq.queue("M/G/3/3", service="Uniform(1/2, 5/2)", lambda_=2), "blocking")
    assert_mean([record.record_type == "rejection" for record in records], lost)


def test_the_count_and_the_busy_period_agree_with_ciw():
    laws = ciw.dists.Exponential(1), ciw.dists.Uniform(0.5, 2.5)
    records = simulated(*laws, number_of_servers=[float("inf")])
    came, left = np.array([(record.arrival_date, record.exit_date) for record in records]).T
    present = np.arange(len(came)) - np.searchsorted(np.sort(left), came)
    ends = np.maximum.accumulate(left)
    (last,) = np.nonzero(came[1:] > ends[:-1])
    queue = symq.queue("M/G/inf", service="Uniform(1/2, 5/2)", lambda_=1)
    two, busy = values(queue, "P(N=2)", "E[B]")
    assert_mean(present == 2, two)
    assert_mean(ends[last[1:]] - came[last[:-1] + 1], busy)


def test_an_infinite_mean_service_time():
    endless = {"service": "Pareto(1/2, 1)", "lambda_": 2}
    open_, lossy = symq.queue("M/G/inf", **endless), symq.queue("M/G/2/2", **endless)
    assert values(open_, "E[B]", "E[T]", "throughput") == [np.inf, np.inf, 2]
    assert values(lossy, "blocking", "throughput", "utilization") == [1, 0, 1]
    for queue in (open_, lossy):
        assert queue.solve("stability").expr == sp.false
        with pytest.raises(symq.NoAnswerError, match="no steady state"):
            queue.solve("E[N]")


def test_a_mean_service_time_that_may_be_infinite():
    alpha = sp.Symbol("alpha")
    result = symq.queue("M/G/2/2", service="Pareto(alpha, 1)", lambda_=1).solve("P(N=0)")
    assert result.conditions == (alpha > 1,)
    assert result.expr.subs(alpha, 2) == sp.Rational(1, 1 + 2 + 2)


@pytest.mark.parametrize(
    ("model", "quantity"),
    [
        ("M/G/inf", "Var[B]"),
        ("M/G/c/c", "E[N(t)]"),
        ("M/G/inf", "Cov[N(s), N(t)]"),
        ("M/G/inf", "E[1/(D(t)+1)]"),
    ],
)
def test_what_is_not_derived_is_refused(model, quantity):
    with pytest.raises(symq.NoAnswerError):
        symq.queue(model).solve(quantity)


def test_derivations_compile(compiled):
    compiled(symq.queue("M/D/inf").derive("P(N(t)=n)", "E[D(t)]", "P(N=n)", "E[B]").latex())
    compiled(symq.queue("M/G/c/c").derive().latex())

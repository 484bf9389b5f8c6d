"""M/G/1/K against chains with phases, a linear solve in mpmath, and simulation."""

import ciw
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats
from simulation import assert_mean, simulated

import symq


def values(queue, *quantities):
    return [float(result) for result in queue.solve_all(*quantities)]


def with_phases(rate, start, generator, capacity):
    """The law of N, and the wait of an admitted job as a phase-type law."""
    start, generator = np.array(start, float), np.array(generator, float)
    exits, size = -generator.sum(axis=1), len(start)
    serving = np.kron(np.eye(capacity), generator)
    serving += np.kron(np.eye(capacity, k=-1), np.outer(exits, start))
    rates = linalg.block_diag(0, serving + rate * np.kron(np.eye(capacity, k=1), np.eye(size)))
    rates[0, 1 : size + 1], rates[1 : size + 1, 0] = rate * start, exits
    rates -= np.diag(rates.sum(axis=1))
    rates[:, 0] = 1
    law = np.linalg.solve(rates.T, np.eye(len(rates))[0])
    shares = np.array([law[0], *law[1:].reshape(capacity, size).sum(axis=1)])
    return shares, law[1:-size] / (1 - shares[-1]), serving[:-size, :-size]


@settings(max_examples=8)
@given(st.integers(2, 14), st.integers(1, 6), st.integers(1, 5), st.integers(1, 5))
def test_phase_type_service(capacity, rate, first, second):
    generator = [[-first - 1, 1], [0, -second]]
    shares, found, serving = with_phases(rate, [0.75, 0.25], generator, capacity)
    n, inverse = np.arange(capacity + 1), np.linalg.inv(-serving)
    expected = {
        "blocking": shares[-1],
        "throughput": rate * (1 - shares[-1]),
        "utilization": 1 - shares[0],
        "P(N>1)": shares[2:].sum(),
        "P(Nq=0)": shares[:2].sum(),
        "Var[N]": n**2 @ shares - (n @ shares) ** 2,
        "E[T]": n @ shares / (rate * (1 - shares[-1])),
        "E[W]": (found @ inverse).sum(),
        "E[W^3]": 6 * (found @ np.linalg.matrix_power(inverse, 3)).sum(),
        "P(W>0)": found.sum(),
        "P(W>1)": (found @ linalg.expm(serving)).sum(),
    }
    service = f"PhaseType([3/4, 1/4], {generator})"
    queue = symq.queue(f"M/G/1/{capacity}", {"lambda": rate}, service=service)
    assert values(queue, *expected) == pytest.approx(list(expected.values()), rel=1e-6)


def test_against_the_finite_chain_solver():
    """Both are exact, so the formulas in lambda must be the same."""

    def moves(state):
        n, phase = state
        after = (n, 1) if phase == 0 else (n - 1, 0)
        return {**({(n + 1, phase): "lambda"} if n < 4 else {}), **({after: 2} if n else {})}

    chain = symq.ctmc(moves, start=(0, 0), variables=["n", "phase"])
    pairs = {
        "blocking": "P(n=4)",
        "utilization": "P(n>0)",
        "P(N=2)": "P(n=2)",
        "Var[N]": "Var[n]",
        "E[W]": "E[n - phase/2 | n<4]",
    }
    found = symq.queue("M/E2/1/4", mu=1).solve_all(*pairs)
    for own, other in zip(found, chain.solve_all(*pairs.values()), strict=True):
        assert sp.cancel(own.expr - other.expr) == 0


def test_exponential_service_gives_the_birth_death_formulas():
    general, markovian = symq.queue("M/G/1/4", service="Gamma(1, mu)"), symq.queue("M/M/1/4")
    point = {"lambda": 3, "mu": 2, "s": 5}
    for quantity in ("blocking", "E[Nq]", "Var[T]", "lst(W)"):
        first, second = (q.solve(quantity).expr for q in (general, markovian))
        assert (first - second).subs({sp.Symbol(k): v for k, v in point.items()}) == 0


def by_linear_solve(a, rho, capacity):
    """The shares of time, from the whole matrix of the embedded chain."""
    system = -mpmath.eye(capacity)
    for i in range(capacity):
        for j in range(max(i - 1, 0), capacity - 1):
            system[j, i] += a[j - max(i - 1, 0)]
        system[capacity - 1, i] = 1
    pi = mpmath.lu_solve(system, mpmath.eye(capacity)[:, capacity - 1])
    return [*(x / (pi[0] + rho) for x in pi), 1 - 1 / (pi[0] + rho)]


@pytest.mark.parametrize(("capacity", "load"), [(4, "1/2"), (50, "1/10"), (50, "1"), (50, "3")])
def test_constant_service_loses_no_digits(capacity, load):
    with mpmath.workdps(200):
        rho = mpmath.mpf(load)
        a = [mpmath.exp(-rho) * rho**j / mpmath.factorial(j) for j in range(capacity)]
        shares = by_linear_solve(a, rho, capacity)
        expected = [
            shares[0],
            shares[-1],
            sum(shares[:4]),
            mpmath.fdot(shares, range(capacity + 1)),
        ]
    queue = symq.queue(f"M/D/1/{capacity}", {"lambda": load}, mu=1)
    found = values(queue, "P(N=0)", "blocking", "P(N<=3)", "E[N]")
    assert found == pytest.approx(list(map(float, expected)), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("service", "law"),
    [
        ("Lognormal(0, 1)", stats.lognorm(1)),
        ("Pareto(3/2, 1/2)", stats.pareto(1.5, scale=0.5)),
        ("Uniform(1/2, 2)", stats.uniform(0.5, 1.5)),
        ("Gamma(1/2, 1/2)", stats.gamma(0.5, scale=2)),
    ],
)
def test_by_quadrature(service, law):
    def arrivals(j):
        return integrate.quad(lambda x: stats.poisson.pmf(j, x) * law.pdf(x), *law.support())[0]

    shares = by_linear_solve([arrivals(j) for j in range(7)], law.mean(), 7)
    found = symq.queue("M/G/1/7", {"lambda": 1}, service=service).solve("stationary").expr
    assert list(map(float, found)) == pytest.approx(list(map(float, shares)), rel=1e-6)


def test_an_unknown_law_keeps_its_probabilities():
    found = symq.queue("M/G/1/4").solve("blocking")
    a = stats.poisson.pmf(range(3), 0.5)
    point = {sp.Symbol(f"a_{j}"): a[j] for j in range(3)} | {
        sp.Symbol("lambda"): 1,
        sp.Symbol("mu"): 2,
    }
    assert float(found.expr.subs(point)) == pytest.approx(float(by_linear_solve(a, 0.5, 4)[-1]))
    assert "arrivals during a service" in found.label


def test_the_moments_of_a_general_law_take_values():
    """They are those of the exponential law. A third of the arrivals find two jobs."""
    found = symq.queue("M/G/1/3", lambda_=1, mu=1, m2=2, m3=6).solve("E[W^3]").expr
    assert found.subs({"a_0": sp.Rational(1, 2), "a_1": sp.Rational(1, 4)}) == (6 + 24) / sp.S(3)
    assert symq.queue("M/G/1/3", m2="inf").solve("Var[T]").expr is sp.oo


@pytest.mark.parametrize(
    ("service", "law"),
    [("Deterministic(1)", ciw.dists.Deterministic(1)), ("Uniform(0, 2)", ciw.dists.Uniform(0, 2))],
)
def test_against_simulation(service, law):
    records = simulated(ciw.dists.Exponential(1.25), law, jobs=12_000, queue_capacities=[3])
    served = [r for r in records if r.record_type == "service"]
    queue = symq.queue("M/G/1/4", {"lambda": "1.25"}, service=service)
    lost, square, late = values(queue, "blocking", "E[W^2]", "P(T>2.5)")
    assert_mean([r.record_type == "rejection" for r in records], lost)
    assert_mean([r.waiting_time**2 for r in served], square)
    assert_mean([r.exit_date - r.arrival_date > 2.5 for r in served], late)


def test_a_transform_at_the_arrival_rate():
    """Its formula is 0/0 there. A job that finds one other waits for what is left of a service."""
    waited = integrate.quad(lambda age: np.exp(-age) * np.exp(age - 1), 0, 1)[0]
    found = values(symq.queue("M/D/1/2", lambda_=1, mu=1, s=1), "lst(W)", "E[exp(-W)]")
    assert found == pytest.approx([np.exp(-1) + waited] * 2)


def test_means_of_a_wait_whose_terms_cancel():
    """The delayed terms of the density each grow like e^t, and only their sum ends."""
    queue = symq.queue("M/D/1/2", lambda_=1, mu=1)
    capped = integrate.quad(lambda w: min(w, 0.5) * np.exp(w - 1), 0, 1, points=[0.5])[0]
    assert values(queue, "E[min(W,1/2)]", "E[W|W>0]") == pytest.approx([capped, 1 / (np.e - 1)])


def test_a_large_capacity_is_like_none():
    queue = symq.queue("M/G/1/100", {"lambda": "1/2"}, service="Weibull(2, 1)")
    result, law = queue.solve("E[W]"), stats.weibull_min(2)
    assert result.value == pytest.approx(law.moment(2) / 2 / (2 - law.mean()))
    assert result.label == "numerical solution"


def test_the_capacity_must_be_a_number():
    with pytest.raises(symq.NoAnswerError, match="must be a number"):
        symq.queue("M/D/1/K").solve("blocking")
    assert symq.queue("M/D/1/K", K=3).solve("stability").value is True
    assert symq.queue("M/D/1/K").subs(K=3).solve("E[N]") == symq.queue("M/D/1/3").solve("E[N]")


@pytest.mark.parametrize(
    ("notation", "given"), [("M/G/1/3", {}), ("M/D/1/4", {}), ("M/D/1/50", {"lambda": 1, "mu": 2})]
)
def test_derivations_compile(compiled, notation, given):
    derivation = symq.queue(notation, given).derive("blocking", "E[T]", "E[W^2]")
    assert not derivation.counts["unchecked"]
    compiled(derivation.latex())

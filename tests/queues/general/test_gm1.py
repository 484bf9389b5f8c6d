"""G/M/1 against a truncated chain with phases, root finding in mpmath, and simulation."""

import json

import ciw
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from simulation import assert_mean, simulated

import symq

LAMBDA, MU, K, N = sp.symbols("lambda mu k n")


def values(queue, *quantities):
    return [float(result) for result in queue.solve_all(*quantities)]


def with_phases(start, generator, mu, top=150):
    """The laws of N over time and at arrivals, in the chain of the number and the phase."""
    start, generator = np.array(start, float), np.array(generator, float)
    exits, size = -generator.sum(axis=1), len(start)
    rates = np.kron(np.eye(top), generator) + np.kron(np.eye(top, k=1), np.outer(exits, start))
    rates += mu * np.kron(np.eye(top, k=-1), np.eye(size))
    rates -= np.diag(rates.sum(axis=1))
    rates[:, 0] = 1
    law = np.linalg.solve(rates.T, np.eye(top * size)[0]).reshape(top, size)
    return law.sum(axis=1), law @ exits / (law @ exits).sum()


@pytest.mark.parametrize(
    ("arrival", "start", "generator"),
    [
        ("Exponential(1)", [1], [[-1]]),
        ("Erlang(2, 2)", [1, 0], [[-2, 2], [0, -2]]),
        ("Erlang(3, 3)", [1, 0, 0], [[-3, 3, 0], [0, -3, 3], [0, 0, -3]]),
        ("Hyperexponential([1/4, 3/4], [1/2, 2])", [0.25, 0.75], [[-0.5, 0], [0, -2]]),
        ("PhaseType([1/2, 1/2], [[-3, 2], [1, -2]])", [0.5, 0.5], [[-3, 2], [1, -2]]),
    ],
)
def test_phase_type_arrivals(arrival, start, generator):
    over_time, found = with_phases(start, generator, 2)
    n = np.arange(len(found))
    mean = n @ over_time
    expected = {
        "sigma": 1 - found[0],
        "P(Na=2)": found[2],
        "P(N=0)": over_time[0],
        "P(N=3)": over_time[3],
        "P(Nq=0)": over_time[:2].sum(),
        "P(Nq>1)": over_time[3:].sum(),
        "Var[N]": n**2 @ over_time - mean**2,
        "E[Nq]": np.maximum(n - 1, 0) @ over_time,
        "E[W]": n @ found / 2,
        "E[W^2]": (n * (n + 1)) @ found / 4,
        "P(W>1)": stats.gamma.sf(1, n[1:], scale=0.5) @ found[1:],
        "P(T>1)": stats.gamma.sf(1, n + 1, scale=0.5) @ found,
        "utilization": 1 - over_time[0],
    }
    queue = symq.queue("G/M/1", arrival=arrival, mu=2)
    assert values(queue, *expected) == pytest.approx(list(expected.values()), rel=1e-8)


def test_against_the_finite_chain_solver():
    """The phase of the arrivals advances at rate 3. An arrival finds n in the last phase."""

    def moves(state):
        n, phase = state
        after = (n, phase + 1) if phase < 2 else (min(n + 1, 30), 0)
        return {after: 3, **({(n - 1, phase): 2} if n else {})}

    chain = symq.ctmc(moves, start=(0, 0), variables=["n", "phase"])
    pairs = {
        "E[N]": "E[n]",
        "Var[N]": "Var[n]",
        "P(N=2)": "P(n=2)",
        "sigma": "P(n>0 | phase=2)",
        "P(Na=2)": "P(n=2 | phase=2)",
        "E[2*W]": "E[n | phase=2]",
    }
    queue = symq.queue("E3/M/1", lambda_=1, mu=2)
    assert values(queue, *pairs) == pytest.approx(values(chain, *pairs.values()), rel=1e-10)


@pytest.fixture(scope="module")
def symbolic():
    return {name: symq.queue(name).solve("E[N]").expr for name in ("E2/M/1", "H2/M/1", "Ek/M/1")}


@settings(max_examples=10)
@given(st.integers(1, 6), st.integers(1, 6), st.integers(1, 9))
def test_formulas_in_letters(symbolic, first, second, tenths):
    def mean(start, generator):
        over_time = with_phases(start, generator, 11)[0]
        return np.arange(len(over_time)) @ over_time

    q = tenths / 10
    point = {"lambda1": first, "lambda2": second, "q": sp.Rational(tenths, 10), "mu": 11}
    mixed = symbolic["H2/M/1"].subs({sp.Symbol(name): value for name, value in point.items()})
    assert float(mixed) == pytest.approx(mean([q, 1 - q], np.diag([-first, -second])))
    erlang = mean([1, 0], 2 * first * np.array([[-1, 1], [0, -1]]))
    for name in ("E2/M/1", "Ek/M/1"):
        assert float(symbolic[name].subs({LAMBDA: first, MU: 11, K: 2})) == pytest.approx(erlang)


@pytest.mark.parametrize("mu", ["10000/9999", "1 + 10^-20", "1000"])
@pytest.mark.parametrize(
    ("arrival", "transform"),
    [
        ("Deterministic(1)", lambda s: mpmath.exp(-s)),
        ("Erlang(3, 3)", lambda s: (3 / (3 + s)) ** 3),
        ("Erlang(20, 20)", lambda s: (20 / (20 + s)) ** 20),
        ("Uniform(0, 2)", lambda s: -mpmath.expm1(-2 * s) / (2 * s)),
    ],
)
def test_sixty_digits(arrival, transform, mu):
    found = symq.queue("G/M/1", arrival=arrival, mu=mu).solve("sigma").expr.evalf(60)
    with mpmath.workdps(200):
        exact, root = sp.sympify(mu), mpmath.mpf(str(found))
        rate = mpmath.mpf(exact.p) / exact.q
        below, above = (root * (1 + sign * mpmath.mpf(10) ** -58) for sign in (-1, 1))
        assert above < 1
        assert transform(rate * (1 - below)) > below
        assert transform(rate * (1 - above)) < above


@pytest.mark.parametrize(
    ("arrival", "law"),
    [
        ("Lognormal(0, 1)", stats.lognorm(1)),
        ("Pareto(3/2, 1/2)", stats.pareto(1.5, scale=0.5)),
        ("Gamma(1/2, 1/2)", stats.gamma(0.5, scale=2)),
    ],
)
def test_sigma_by_quadrature(arrival, law):
    root = symq.queue("G/M/1", arrival=arrival, mu=2).solve("sigma").value
    transform = integrate.quad(lambda a: np.exp(-2 * (1 - root) * a) * law.pdf(a), *law.support())
    assert root < 0.9
    assert root == pytest.approx(transform[0], rel=1e-7)


@pytest.mark.parametrize(
    ("arrival", "law"),
    [("Deterministic(1)", ciw.dists.Deterministic(1)), ("Uniform(0, 2)", ciw.dists.Uniform(0, 2))],
)
def test_against_simulation(arrival, law):
    records = simulated(law, ciw.dists.Exponential(1.6))
    queue = symq.queue("G/M/1", arrival=arrival, mu="1.6")
    wait, late, found, busy = values(queue, "E[W]", "P(T>1)", "E[Na]", "E[B]")
    assert_mean([r.waiting_time for r in records], wait)
    assert_mean([r.exit_date - r.arrival_date > 1 for r in records], late)
    assert_mean([r.queue_size_at_arrival for r in records], found)
    starts = [i for i, r in enumerate(records) if r.queue_size_at_arrival == 0]
    assert_mean(np.add.reduceat([r.service_time for r in records], starts)[:-1], busy)


def test_exponential_arrivals_give_mm1():
    general, markovian = symq.queue("G/M/1", arrival="Exponential(lambda)"), symq.queue("M/M/1")
    assert general.solve("sigma").expr == LAMBDA / MU
    for quantity in ("E[N]", "Var[T]", "P(W>t)", "pgf(N)"):
        assert sp.simplify(general.solve(quantity).expr - markovian.solve(quantity).expr) == 0


def test_exported_forms():
    assert symq.queue("D/M/1").solve("sigma").expr.has(sp.LambertW)
    assert symq.queue("E3/M/1", {"lambda": 1}, mu=2).solve("sigma").expr.has(sp.CRootOf)
    unknown, s = symq.queue("G/M/1").solve("sigma").expr, sp.Symbol("s")
    (bound,) = unknown.args[0].variables
    assert unknown.free_symbols == {MU}
    assert unknown.subs(bound, 1) == unknown
    constant = (
        unknown.subs(MU, bound).subs(bound, 2).subs(sp.Function("L_A"), sp.Lambda(s, sp.exp(-s)))
    )
    assert float(constant) == pytest.approx(
        optimize.brentq(lambda x: np.exp(2 * x - 2) - x, 0, 0.9)
    )


@pytest.mark.parametrize("rate", [1, 2])
def test_the_least_root_is_1_without_stability(rate):
    root = symq.queue("Ek/M/1").solve("sigma").expr.subs({K: 30, LAMBDA: rate, MU: 1})
    assert abs(root.evalf(30) - 1) < 1e-29


def test_json_parses_and_has_a_value(cli):
    done = cli("solve", "G/M/1", "E[W]", "--arrival", "Uniform(0, 2)", "--set", "mu=2", "--json")
    (result,) = json.loads(done.stdout)["results"]
    assert not sp.sympify(result["expr"]).free_symbols
    root = optimize.brentq(lambda x: -np.expm1(4 * x - 4) / (4 - 4 * x) - x, 0, 0.9)
    assert result["value"] == pytest.approx(root / (2 - 2 * root))


def test_the_embedded_chain():
    i, j = sp.symbols("i j")
    step = symq.queue("D/M/1", {"lambda": 1}, mu=2).solve("embedded").expr
    row = [float(step.subs({i: 2, j: to}).doit()) for to in range(5)]
    assert row == pytest.approx([stats.poisson.sf(2, 2), *stats.poisson.pmf([2, 1, 0], 2), 0])


def test_a_step_whose_probability_holds_a_sum():
    i, j, a, b = sp.symbols("i j a b")
    step = symq.queue("G/M/1", arrival="Uniform(a, b)", mu=1).solve("embedded").expr
    assert all(s.variables[0] not in s.limits[0][2].free_symbols for s in step.atoms(sp.Sum))
    emptied = integrate.quad(lambda gap: stats.poisson.sf(2, gap) / 2, 1, 3)[0]
    assert float(step.subs({i: 2, j: 0, a: 1, b: 3}).doit()) == pytest.approx(emptied)


@pytest.mark.parametrize(
    ("notation", "quantity", "at_one"),
    [("E2/M/1", "sigma", "-4 λ (μ - λ)"), ("M/M/1", "lst(B)", "-s")],
)
def test_the_choice_of_root_is_argued(notation, quantity, at_one):
    text = " ".join(str(symq.queue(notation).derive(quantity)).split())
    assert f"its value is {at_one} < 0. So 1 lies between its two roots" in text


def test_the_moments_of_a_general_law_take_values():
    queue = symq.queue("G/M/1", lambda_=1, mu=2, a2=3, a3=12)
    assert values(queue, "Var[A]", "E[A^3]", "kingman") == [2, 12, 3 / 4]
    with pytest.raises(symq.InputError, match="no law has the moments"):
        symq.queue("G/M/1", lambda_=1, a2="1/2").solve("sigma")


def test_a_parameter_may_be_called_sigma():
    found = symq.queue("G/M/1", arrival="Erlang(2, sigma)", mu=2).solve("P(W>0)")
    assert float(found.subs(sigma=2)) == pytest.approx((3 - 5**0.5) / 2)


def test_refusals():
    unstable = symq.queue("D/M/1", {"lambda": 1}, mu=1)
    assert unstable.solve("stability").value is False
    with pytest.raises(symq.NoAnswerError, match="unstable"):
        unstable.solve("sigma")
    with pytest.raises(symq.NoAnswerError, match="only the mean"):
        symq.queue("D/M/1").solve("Var[B]")


@pytest.mark.parametrize("notation", ["G/M/1", "E2/M/1"])
def test_derivations_compile(compiled, notation):
    derivation = symq.queue(notation).derive("E[W]", "P(Nq=n)", "pdf(T)", "E[B]")
    assert not derivation.counts["unchecked"]
    compiled(derivation.latex())

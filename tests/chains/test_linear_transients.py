"""The law at time t of chains with linear rates, against the matrix exponential."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import binom

import symq
from symq import InputError, NoAnswerError

STATES = 160


def brute_force(birth, death, start, time, top=STATES):
    states = np.arange(top + 1)
    rates = np.diag([float(birth(k)) for k in states[:-1]], 1)
    rates += np.diag([float(death(k)) for k in states[1:]], -1)
    return expm((rates - np.diag(rates.sum(axis=1))) * float(time))[start]


def at(result, **values):
    """The general formula at a point, without solving again."""
    point = {sp.Symbol(name.rstrip("_")): sp.Rational(value) for name, value in values.items()}
    assert all(condition.subs(point) for condition in result.conditions)
    return float(result.expr.subs(point).doit())


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-10)


def birth_death(birth, death, start, capacity=None):
    return symq.birth_death(birth, death, capacity).starting_from(start)


HALF = Fraction(1, 2)
COURSES = {
    "Poisson": ("lambda", 0, 0, lambda k: HALF, lambda k: 0),
    "Poisson from m": ("lambda", 0, "m", lambda k: HALF, lambda k: 0),
    "Yule": ("n*lambda", 0, 1, lambda k: k * HALF, lambda k: 0),
    "Yule with immigration": ("1 + n*lambda", 0, "m", lambda k: 1 + k * HALF, lambda k: 0),
    "pure death": (0, "n*mu", "m", lambda k: 0, lambda k: 2 * k),
    "filling": ("(M - n)*lambda", 0, "m", lambda k: max(7 - k, 0) * HALF, lambda k: 0),
    "M/M/inf": ("lambda", "n*mu", 0, lambda k: HALF, lambda k: 2 * k),
    "M/M/inf from m": ("lambda", "n*mu", "m", lambda k: HALF, lambda k: 2 * k),
    "machines": ("(M - n)*lambda", "n*mu", 0, lambda k: max(7 - k, 0) * HALF, lambda k: 2 * k),
    "branching": ("n*lambda", "n*mu", 1, lambda k: k * HALF, lambda k: 2 * k),
    "one immigrant": ("(n + 1)*lambda", "2*n", 0, lambda k: (k + 1) * HALF, lambda k: 2 * k),
    "immigration": ("1 + n*lambda", "n*mu", 0, lambda k: 1 + k * HALF, lambda k: 2 * k),
}
USUAL = ("P(N(t)=n)", "E[N(t)]", "Var[N(t)]", "pgf(N(t))")


@pytest.mark.parametrize("name", COURSES)
def test_general_formulas(name):
    birth, death, start, up, down = COURSES[name]
    first = 3 if start == "m" else start
    law, states = brute_force(up, down, first, HALF), np.arange(STATES + 1)
    mass, mean, variance, pgf = birth_death(birth, death, start).solve_all(*USUAL)
    point = {"lambda_": HALF, "mu": 2, "t": HALF, "m": 3, "M": 7}
    for n in np.flatnonzero(law > 1e-9)[:4]:
        assert at(mass, n=int(n), **point) == close(law[n])
    assert at(mean, **point) == close(law @ states)
    assert at(variance, **point) == close(law @ states**2 - (law @ states) ** 2)
    assert at(pgf, z="-1/3", **point) == close(law @ (-1 / 3) ** states)
    assert at(mass, **{**point, "t": 0, "n": first}) == 1


@pytest.mark.parametrize("name", COURSES)
def test_every_step_is_judged(name):
    birth, death, start, _, _ = COURSES[name]
    record = birth_death(birth, death, start)._worked_out(USUAL, to_print=True)[0]
    assert {step.status for step in record.steps} == {"proved", "defined", "cited"}


rate = st.sampled_from([0, HALF, 1, Fraction(3, 2)])
EVENTS = {"=": np.equal, "!=": np.not_equal, ">=": np.greater_equal, "<": np.less}


@settings(max_examples=15)
@given(
    rate,
    st.sampled_from([0, HALF, 1, -HALF, -1]),
    rate,
    st.integers(0, 4),
    st.sampled_from([0, Fraction(1, 4), Fraction(3, 4), Fraction(3, 4)]),
    st.sampled_from(list(EVENTS)),
    st.integers(0, 6),
)
def test_random_linear_rates(a, b, d, start, time, sign, state):
    a = -b * (start + 1 + int(4 * a)) if b < 0 else a
    law = brute_force(lambda k: max(a + b * k, 0), lambda k: d * k, start, time)
    states = np.arange(STATES + 1)
    model = birth_death(f"{a} + ({b})*n", f"{d}*n", start).subs(t=str(time))
    event, cube, variance = model.solve_all(f"P(N(t){sign}{state})", "E[N(t)^3-1]", "Var[N(t)]")
    assert event.value == close(law[EVENTS[sign](states, state)].sum())
    assert cube.value == close(law @ states**3 - 1)
    assert variance.value == close(law @ states**2 - (law @ states) ** 2)


@pytest.mark.parametrize("mu", [1, 2, HALF])
def test_branching_from_m_has_its_critical_case(mu):
    law = brute_force(lambda k: k, lambda k: mu * k, 3, HALF)
    result = birth_death("n*lambda", "n*mu", "m").solve("P(N(t)=n)")
    for n in (0, 1, 5):
        assert at(result, lambda_=1, mu=mu, m=3, n=n, t=HALF) == close(law[n])
    assert result.subs(lambda_=1, mu=str(mu), m=3, n=2, t=0.5).value == close(law[2])


def test_machines_from_any_state():
    law = brute_force(lambda k: 30 - k, lambda k: 2 * k, 12, HALF, top=30)
    model = symq.queue("M/M/M/M/M").starting_from("m")
    general = model.solve("P(N(t)=n)")
    for n in (3, 25):
        assert at(general, lambda_=1, mu=2, M=30, m=12, n=n, t=HALF) == close(law[n])
    valued = model.subs(lambda_=1, mu=2, M=30, m=12, t=0.5)
    assert valued.solve("P(N(t)>10)").value == close(law[11:].sum())
    assert valued.solve("P(N(t)=31)").expr == 0
    assert valued.solve("E[Nq(t)]").expr == 0


def test_the_start_may_be_called_n():
    model = birth_death(0, "n*mu", "n")
    assert model.solve_all()[0].quantity == "P(N(t)=k)"
    result, chance = model.solve("P(N(t)=k)"), np.exp(-1)
    assert at(result, n=5, k=2, mu=1, t=1) == close(binom.pmf(2, 5, chance))
    assert result.subs(n=500, k=180, mu=1, t=1).value == close(binom.pmf(180, 500, chance))
    assert result.subs(n=5, k=6).expr == 0


def test_pure_death_starts_at_its_capacity():
    result = symq.birth_death(0, "n*mu", "K").solve("E[N(t)]")
    assert at(result, K=4, mu=1, t=2) == close(4 * np.exp(-2))


def test_results_carry_their_conditions_and_hold_at_the_edges():
    result = birth_death("n*lambda", 0, "m").solve("P(N(t)=n)")
    assert {str(condition) for condition in result.conditions} == {"t >= 0", "n >= m", "m >= 1"}
    assert result.subs(m=3, n=2).expr == 0
    assert [result.subs(m=3, n=n, t=0).expr for n in (3, 4)] == [1, 0]
    assert result.subs(m=0, n=0).expr == 1


def test_conditioning_on_an_earlier_state():
    law = brute_force(lambda k: 1, lambda k: 2 * k, 2, Fraction(3, 2))
    queue = symq.queue("M/M/inf")
    results = queue.solve_all("P(N(t)=n | N(s)=i)", "P(N(2)=1 | N(0.5)=2)", "E[X(u) | X(0)=2]")
    assert at(results[0], lambda_=1, mu=2, t=2, s=HALF, i=2, n=3) == close(law[3])
    assert at(results[1], lambda_=1, mu=2) == close(law[1])
    assert at(results[2], lambda_=1, mu=2, u="3/2") == close(law @ np.arange(STATES + 1))


def test_the_binomial_process(tmp_path):
    path = tmp_path / "trials.toml"
    path.write_text('type = "birth-death"\ntime = "discrete"\nbirth = "p"\ndeath = "0"\n')
    mass, variance = symq.load(path).solve_all("P(X(n)=k)", "Var[X(n)]")
    assert at(mass, p="1/3", n=7, k=2) == close(binom.pmf(2, 7, 1 / 3))
    assert at(variance, p="1/3", n=7) == close(binom.var(7, 1 / 3))
    assert [mass.subs(p=1, n=3, k=k).expr for k in (2, 3, 4)] == [0, 1, 0]


def test_forward_equations_of_any_rates():
    n, t, p = sp.Symbol("n"), sp.Symbol("t"), sp.Function("p_")
    equations = symq.queue("M/M/c", lambda_=3, mu=2).solve("forward").expr
    for state, down, above in ((0, 0, 2), (2, 4, 6), (3, 6, 8), (4, 8, 8)):
        equation = equations.subs({"c": 4, n: state})
        flow = (
            3 * p(state - 1, t) * int(state > 0)
            - (3 + down) * p(state, t)
            + above * p(state + 1, t)
        )
        assert equation.lhs == p(state, t).diff(t)
        assert sp.expand(equation.rhs - flow) == 0


@pytest.mark.parametrize(
    ("model", "quantity", "error", "words"),
    [
        (symq.birth_death("n*lambda", 0), "E[N(t)]", InputError, "never leaves state 0"),
        (birth_death(0, "n", 5, capacity=3), "E[N(t)]", InputError, "no state 5"),
        (birth_death(1, "n", -1), "E[N(t)]", InputError, "no state -1"),
        (birth_death(1, "n", "1/2"), "E[N(t)]", InputError, "no state 1/2"),
        (symq.birth_death("3.5 - n", "n"), "forward", InputError, "negative in state 4"),
        (symq.queue("M/M/inf", t=-1), "E[N(t)]", InputError, "needs t ≥ 0"),
        (symq.queue("M/M/inf", t="inf"), "E[N(t)]", InputError, "must be finite"),
        (symq.queue("M/M/inf"), "E[N(t)^9]", InputError, "above the limit"),
        (symq.queue("M/M/inf"), "P(N(1)=1 | N(2)=3)", NoAnswerError, "a later time"),
        (symq.queue("M/M/inf"), "E[N(s)*N(t)]", NoAnswerError, "at one time"),
        (symq.queue("M/M/1"), "P(N(t)=0)", NoAnswerError, "P(N(t)=0)"),
    ],
)
def test_refusals(model, quantity, error, words):
    with pytest.raises(error) as refusal:
        model.solve(quantity)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("claim", "assume", "verdict"),
    [
        ("exp(-a*t) < 1", ["a > 0", "t > 0"], "proved"),
        ("exp(-a*t) < 1", ["a > 0", "t >= 0"], "wrong"),
        ("(exp(t/2) + exp(t/3))^2 = exp(t) + 2*exp(5*t/6) + exp(2*t/3)", [], "proved"),
        ("(exp(t/2) + exp(t/3))^2 = exp(t) + 2*exp(t/6) + exp(2*t/3)", [], "wrong"),
        ("diff(sum(x^k, k, 0, min(m, n)), x) = sum(k*x^(k-1), k, 0, min(m, n))",
         ["m >= 1", "n >= 1", "x > 1"], "proved"),
    ],
)  # fmt: skip
def test_what_the_judge_needs_for_these_laws(claim, assume, verdict):
    assert symq.judge(claim, assume=assume).verdict == verdict


def test_the_judge_takes_limits_of_exponentials():
    a, b, t = sp.symbols("a b t")
    w = sp.exp((a - b) * t)
    limit = sp.Limit((1 - w) / (b - a * w), t, sp.oo)
    for value, assume, verdict in (
        (1 / b, "0 < a < b", "proved"),
        (1 / a, "0 < b < a", "proved"),
        (1 / b, "0 < b < a", "wrong"),
    ):
        assert symq.judge(sp.Eq(limit, value, evaluate=False), assume=assume).verdict == verdict


@pytest.mark.parametrize(("factor", "verdict"), [(1, "proved"), (2, "wrong")])
def test_the_judge_takes_high_derivatives(factor, verdict):
    x, r = sp.symbols("x r")
    function = (1 + x**2) ** r * sp.exp(x) / (2 + x)
    claim = sp.Eq(sp.Derivative(function, x, 3), factor * function.diff(x, 3), evaluate=False)
    assert symq.judge(claim, assume="x > 0").verdict == verdict


def test_a_high_moment():
    law = brute_force(lambda k: 1 + k * HALF, lambda k: 2 * k, 3, HALF)
    model = birth_death("theta + n*lambda", "n*mu", "m")
    result = model.subs(theta=1, lambda_=0.5, mu=2, m=3, t=0.5).solve("E[N(t)^6]")
    assert result.value == close(law @ np.arange(STATES + 1.0) ** 6)


def test_closing_remarks_give_the_limits():
    def limits(model, quantity):
        steps = model._worked_out((quantity,), to_print=True)[0].steps
        return [(s.right, s.status) for s in steps if isinstance(s.left, sp.Limit)]

    lam, mu = sp.symbols("lambda mu")
    assert limits(symq.queue("M/M/inf"), "E[N(t)]") == [(lam / mu, "proved")]
    ends = limits(birth_death("n*lambda", "n*mu", 1), "P(N(t)=0)")
    assert ends == [(1, "proved"), (1, "proved"), (mu / lam, "proved")]


@pytest.mark.parametrize("name", ["pure death", "M/M/inf from m", "branching"])
def test_documents_compile(name, compiled):
    birth, death, start, _, _ = COURSES[name]
    compiled(birth_death(birth, death, start).derive("P(N(t)=n)").latex())

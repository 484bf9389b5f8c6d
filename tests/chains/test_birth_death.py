"""Rates that no queue has, against a truncated chain."""

import math

import numpy as np
import pytest
import sympy as sp
from agreement import assert_agrees
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import count_measure, number, stationary

import symq

QUANTITIES = ["P(N=n)", "P(N>n)", "P(1<=N<4)", "E[N]", "Var[N]", "pgf(N)"]
POINT = {"lambda": 0.75, "mu": 2.5, "nu": 3.0, "alpha": 1.25, "q": 0.5, "z": 0.25}
POINT |= {"c": 2, "T": 4, "K": 6, "M": 5, "n": 3}


def as_function(rate, point):
    """The tests' rates are Python as well, once lambda is renamed."""
    code = rate.replace("lambda", "lam").replace("^", "**")
    names = {**point, "lam": point["lambda"], "exp": math.exp, "sqrt": math.sqrt}
    return lambda n: eval(code, {**names, "n": n})


def brute_force(birth, death, capacity, point):
    up, down = as_function(birth, point), as_function(death, point)
    top = point.get(capacity, capacity) or 150
    top = next((n for n in range(top) if up(n) < 1e-30), top)
    return stationary(up, down, top)


def check(birth, death, capacity, quantities, points=(POINT,)):
    results = symq.birth_death(birth, death, capacity).solve_all(*quantities)
    for point in points:
        pi = brute_force(birth, death, capacity, point)
        for result in results:
            value = count_measure(result.quantity, pi, {"N": np.arange(len(pi))}, point)
            assert_agrees(result, point, value)


@pytest.mark.parametrize(
    ("birth", "death", "capacity"),
    [
        ("lambda/(n + 1)", "mu", None),
        ("alpha + n*lambda", "n*mu", None),
        ("lambda*(M - n)", "n*mu", None),
        ("lambda*max(0, 5 - n)", "mu", None),
        ("lambda*(1 - n/K)", "mu", None),
        ("lambda*n/(n + 1) if n > 0 else lambda", "mu", None),
        ("lambda", "(n + 2)*mu", None),
        ("lambda", "mu*n^2", None),
        ("lambda", "mu*(n^2 + 1)", None),
        ("lambda", "mu*sqrt(n)", None),
        ("lambda*exp(-n)", "mu", None),
        ("lambda", "min(n^2, 10)", None),
        ("lambda*(1 - q)", "mu", 20),
        ("3", "2*min(n, 12)", 30),
        ("lambda", "min(n*mu, 3*nu)", None),
        ("max(0, nu - n*lambda)", "n*mu", None),
        ("(2 - n)^2", "mu", None),
        ("8 - 2^n", "mu", None),
        ("lambda*q^n", "mu", None),
    ],
)
def test_named_rates(birth, death, capacity):
    check(birth, death, capacity, QUANTITIES)


def test_thresholds_in_any_order_and_equal_rates():
    changes = [{}, {"c": 5}, {"c": 4}, {"K": 3}, {"K": 1}, {"T": 1}, {"lambda": 5.0}]
    points = [{**POINT, **change} for change in changes]
    check("lambda if n < T else lambda/3", "min(n, c)*mu", "K", ["P(N=0)", "E[N]"], points)


births = st.sampled_from(
    ["lambda", "lambda/(n + {0})", "lambda*(n + {0})/(n + {1})", "lambda*min(n + 1, {0})/{0}"]
)
deaths = st.sampled_from(
    ["mu", "mu*n", "mu*min(n, {0})", "mu + nu*max(n - {0}, 0)", "mu*(n + {0})*(n + {1})/(n + 1)"]
)


def rates(shapes):
    plain = st.builds(str.format, shapes, st.integers(1, 4), st.integers(1, 4))
    return plain | st.builds("({}) if n < {} else ({})".format, plain, st.integers(1, 5), plain)


@settings(max_examples=30)
@given(rates(births), rates(deaths), st.sampled_from([None, 2, 9]), st.integers(0, 6))
def test_random_rates(birth, death, capacity, n):
    check(birth, death, capacity, ["P(N=n)", "E[N]", "pgf(N)"], [{**POINT, "n": n}])


def test_unknown_rates_take_any_values():
    result = symq.birth_death("lambda_n", "mu_n", "K").solve("E[N]")
    up, down = sp.Function("lambda_"), sp.Function("mu_")
    value = result.expr.replace(up, lambda k: 3 / (k + 2)).replace(down, lambda k: k**2)
    pi = stationary(lambda n: 3 / (n + 2), lambda n: n**2, 4)
    assert float(value.subs("K", 4).doit()) == pytest.approx(pi @ np.arange(5))


def test_a_sum_without_closed_form_stays_and_has_a_value():
    result = symq.birth_death("lambda*q^n", "mu").solve("E[N]")
    pi = brute_force("lambda*q^n", "mu", None, POINT)
    assert result.expr.has(sp.Sum)
    assert result.subs(lambda_=0.75, mu=2.5, q=0.5).value == pytest.approx(pi @ np.arange(len(pi)))


@pytest.mark.parametrize(
    ("birth", "death", "kind"),
    [
        ("1", "2", "positive_recurrent"),
        ("1", "1", "null_recurrent"),
        ("2", "1", "transient"),
        ("n + 1", "1", "transient"),
        ("n + 1", "n + 2", "positive_recurrent"),  # w_n = 2/((n+1)(n+2))
        ("n + 1", "n + 1", "null_recurrent"),  # w_n = 1/(n+1)
        ("n + 2", "n", "transient"),  # w_n = n + 1, and the sum of 1/((n+1)(n+2)) converges
        ("n + 1", "n", "null_recurrent"),  # w_n = 1, and the sum of 1/(n+1) diverges
        ("(n + 1)^4", "n^2 (n + 1)^2", "transient"),  # w_n = 1/(n+1)^2 sums, but the chain explodes
        ("2^(n + 1)", "3 * 2^(n - 1)", "transient"),  # w_n = (2/3)^n, but jumps go up w.p. 4/7
        ("2^-n", "2^-n", "null_recurrent"),  # jumps are fair, and w_n = 2^n
        ("1", "1 + 1/sqrt(n)", "positive_recurrent"),
    ],
)
def test_recurrence(birth, death, kind):
    assert str(symq.birth_death(birth, death).solve("recurrence").expr) == kind


def test_the_exact_condition_includes_the_boundary():
    # At lambda = mu, w_n = 24/((n+1)(n+2)(n+3)(n+4)), which sums to 4/3.
    model = symq.birth_death("lambda (n + 1)", "mu (n + 4)")
    lam, mu = sp.symbols("lambda mu")
    assert model.solve("stability").expr == (lam <= mu)
    assert model.solve("P(N=0)").subs(lambda_=1, mu=1).expr == sp.Rational(3, 4)


def test_a_heavy_tail_has_an_infinite_variance():
    # pi_n = 4/((n+1)(n+2)(n+3)), so the mean is 1 and n^2 pi_n is of order 1/n.
    mean, variance = symq.birth_death("n + 1", "n + 3").solve_all("E[N]", "Var[N]")
    assert (mean.expr, variance.expr, variance.value) == (1, sp.oo, None)


def test_the_generator_and_the_stationary_vector_of_a_small_chain():
    generator, pi = symq.birth_death("lambda/(n + 1)", "mu", 2).solve_all("generator", "stationary")
    lam, mu = sp.symbols("lambda mu")
    rows = [[-lam, lam, 0], [mu, -lam / 2 - mu, lam / 2], [0, mu, -mu]]
    assert generator.expr == sp.Matrix(rows)
    assert sp.simplify(pi.expr * sp.Matrix(rows)) == sp.zeros(1, 3)
    assert sp.simplify(sum(pi.expr)) == 1


@pytest.mark.parametrize("capacity", [3, 12])
def test_the_stationary_vector_with_a_symbolic_threshold(capacity):
    vector = symq.birth_death("lambda", "min(n, c)*mu", capacity).solve("stationary").expr
    for c in (1, 2, 5):
        point = {**POINT, "c": c}
        expected = brute_force("lambda", "min(n, c)*mu", capacity, point)
        assert [number(entry, point) for entry in vector] == pytest.approx(expected, abs=1e-12)


def test_a_rate_that_may_be_negative_gives_a_condition():
    result = symq.birth_death("lambda (1 - p)", "mu", 3).solve("E[N]")
    assert result.conditions == (sp.Symbol("p") < 1,)
    with pytest.raises(symq.InputError, match="birth rate"):
        result.subs(p=2)


@pytest.mark.parametrize(
    ("birth", "death", "cause"),
    [
        ("2.5 - n", "mu", "negative for large n"),
        ("lambda", "mu (n - 1)", "is 0 in state 1"),
        ("lambda/n", "mu", "undefined in state 0"),
        ("lambda n", "mu", "never moves"),
        ("1", "3 - log(n)/4", "not positive"),
        ("-lambda", "mu", "must be positive"),
        ("n^2 - 7 n + 11", "n^3", "in state 3"),
    ],
)
def test_bad_rates_name_the_state(birth, death, cause):
    with pytest.raises(symq.InputError, match=cause):
        symq.birth_death(birth, death).solve("E[N]")


def test_a_second_hump_far_out_is_not_missed():
    n = np.arange(1, 9000)
    logs = np.cumsum(np.log(1 + (n - 1) ** 2 / 200) - np.log(n + n**3.0 / 10**6))
    weights = np.exp(logs - logs.max())
    result = symq.birth_death("1 + n^2/200", "n + n^3/10^6").solve("E[N]")
    assert result.value == pytest.approx(weights @ n / weights.sum())


def test_an_event_at_the_edge_of_a_symbolic_chain():
    points = [{**POINT, "M": m, "c": c} for m in (1, 2, 3) for c in (1, 2, 4)]
    check("max(M - n, 0)", "min(n, c)", None, ["P(N=2)", "P(N>=2)"], points)


def test_whole_symbols_are_named():
    result = symq.birth_death("1", "3 if n > x else 1/2").solve("P(N=0)")
    assert result.integers == (sp.Symbol("x"),)
    assert result.subs(x=2.5).expr == sp.Rational(1, 9)  # 1 + 2 + 4 + 4 (1/3 + 1/9 + ...)


def test_a_range_that_may_be_empty_has_no_last_term():
    points = [{**POINT, "T": threshold} for threshold in (1, 2, 3)]
    check("lambda*abs(n - 2) + alpha", "mu*n if 1 < n <= T else mu", 3, ["E[min(N,2)]"], points)

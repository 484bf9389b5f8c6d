"""Questions that cross between the methods for exponential times and those for any law."""

from math import exp, log, sqrt

import pytest
import sympy as sp

import symq

WAITS = 9 / 14  # Erlang's C for two servers at the offered load 3/2


def test_operators_on_laws_for_several_servers():
    expected = {
        "sd[W]": sqrt(2 * WAITS - WAITS**2),
        "quantile(W, 0.9)": log(10 * WAITS),
        "quantile(W, 0.2)": 0,
        "P(W>3 | W>1)": exp(-2),
        "E[W | W>0]": 1,
        "median(N)": 2,
        "pmf(N)": 3 / 14,
    }
    results = symq.queue("M/M/2", lambda_=3, mu=2, n=1).solve_all(*expected)
    assert [result.value for result in results] == pytest.approx(list(expected.values()))


def test_exponential_laws_are_solved_as_such():
    model = symq.queue("G/G/2", arrival="Exponential(a)", service="Exponential(2)")
    assert model.parameters == (sp.Symbol("a"),)
    assert model.solve("P(W>0)").subs(a=3).value == pytest.approx(WAITS)


def test_a_letter_b_beside_a_variable_is_a_constant():
    result = symq.queue("M/M/1", lambda_=1, mu=2).solve("P(N>=B)")
    assert result.expr.subs("B", 3) == sp.Rational(1, 8)


def test_a_letter_b_beside_a_time_is_a_constant_with_a_note():
    with pytest.warns(UserWarning, match="not the busy period"):
        result = symq.queue("M/M/1", lambda_=1, mu=2).solve("P(T>B)")
    assert result.subs(B=3).expr == sp.exp(-3)


def test_the_mean_busy_period_by_two_methods():
    model = symq.queue("M/M/2/4/5")
    mean, transform = (result.expr for result in model.solve_all("E[B]", "lst(B)"))
    assert sp.cancel(mean + transform.diff("s").subs("s", 0)) == 0


def test_the_mean_of_an_exponential_of_a_time():
    assert symq.queue("M/M/2", lambda_=3, mu=2).solve("E[exp(-W)]").value == pytest.approx(
        1 - WAITS / 2
    )


def test_a_size_is_not_negative():
    with pytest.raises(symq.InputError, match="cannot be -1"):
        symq.queue("M/M/1").solve("E[T | S=-1]")

"""Textbook formulas, and large queues against recursions in exact fractions."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import symq

lam, mu, c, K, s, t, z = sp.symbols("lambda mu c K s t z")


def erlang_b(servers, load):
    blocking = Fraction(1)
    for k in range(1, servers + 1):
        blocking = load * blocking / (k + load * blocking)
    return blocking


@pytest.mark.parametrize(
    ("notation", "quantity", "formula"),
    [
        ("M/M/1", "E[N]", lam / (mu - lam)),
        ("M/M/1", "pgf(N)", (mu - lam) / (mu - lam * z)),
        ("M/M/1", "lst(T)", (mu - lam) / (mu - lam + s)),
        ("M/M/1", "P(T>t)", sp.exp(-(mu - lam) * t)),
        ("M/M/1", "P(W=0)", 1 - lam / mu),
        ("M/M/1", "P(W>=0)", 1),
        ("M/M/1", "P(W<0)", 0),
        ("M/M/1", "P(0<W<0)", 0),
        ("M/M/1", "P(W>-1)", 1),
        ("M/M/1", "P(N<inf)", 1),
        ("M/M/1", "P(1<T<=2)", sp.exp(lam - mu) - sp.exp(2 * (lam - mu))),
        ("M/M/1", "E[2T+1]", 2 / (mu - lam) + 1),
        ("M/M/2", "E[T]", 4 * mu / (4 * mu**2 - lam**2)),
        ("M/M/inf", "pgf(N)", sp.exp(lam * (z - 1) / mu)),
        ("M/M/c/c", "E[T]", 1 / mu),
    ],
)
def test_textbook_formula(notation, quantity, formula):
    assert sp.simplify(symq.queue(notation).solve(quantity).expr - formula) == 0


def test_the_density_of_the_wait_has_its_atom():
    density = symq.queue("M/M/1", lambda_=1, mu=4).solve("pdf(W)").expr
    atom = density.expand().coeff(sp.DiracDelta(t))
    assert atom == sp.Rational(3, 4)
    assert sp.integrate(density.subs(sp.DiracDelta(t), 0), (t, 0, sp.oo)) == 1 - atom


def test_a_finite_queue_has_a_branch_for_equal_rates():
    assert symq.queue("M/M/1/K").solve("E[N]").expr.subs(lam, mu) == K / 2


def test_five_hundred_servers():
    blocking = erlang_b(500, 480)
    waiting = 500 * blocking / (500 - 480 * (1 - blocking))
    results = symq.queue("M/M/500", lambda_=480, mu=1).solve_all("P(W>0)", "E[T]")
    assert [result.expr for result in results] == [waiting, waiting / 20 + 1]
    assert results[0].value == pytest.approx(float(waiting))
    assert symq.queue("M/M/500/500", lambda_=480, mu=1).solve("blocking").expr == blocking


def test_a_long_overloaded_queue():
    total = 2**1101 - 1
    model = symq.queue("M/M/1/1100", lambda_=2, mu=1)
    assert model.solve("E[N]").expr == Fraction(sum(n * 2**n for n in range(1101)), total)
    assert model.solve("P(N=0)").expr == Fraction(1, total)
    assert "≈ 3.68108e-332" in str(model.solve("P(N=0)"))
    assert model.derive().counts["unchecked"] == 0


def test_an_answer_with_more_digits_than_python_prints():
    result = symq.queue("M/M/3000/3000", lambda_=2900, mu=1).solve("blocking")
    assert len(result.as_dict()["expr"]) > 9000
    assert result.value == pytest.approx(float(erlang_b(3000, 2900)))


def test_erlang_a_with_patience_equal_to_service_is_the_infinite_server_queue():
    result = symq.queue("M/M/100+M", lambda_=120, mu=1, theta=1).solve("E[N]")
    assert result.value == pytest.approx(120)


def test_erlang_b_comes_with_its_recursion():
    assert r"\frac{aB(k-1)}{k + aB(k-1)}" in symq.queue("M/M/c/c").derive("blocking").latex()


@pytest.mark.parametrize("letter", "snkNTWaCzti")
def test_a_size_keeps_its_letter_and_shares_it_with_nothing(letter):
    own = symq.queue(f"M/M/{letter}").solve_all("E[N]", "E[T]", "P(W>0)")
    point = {"lambda": 3, "mu": 2, letter: 2}
    # The figures of M/M/2 at a = 3/2: C = 2 rho^2/(1 + rho) and E[N] = 2 rho/(1 - rho^2).
    assert [r.expr.subs({sp.Symbol(k): v for k, v in point.items()}).doit() for r in own] == [
        *(sp.Rational(24, 7), sp.Rational(8, 7), sp.Rational(9, 14))
    ]


def test_the_transform_of_m_m_s_gets_another_variable():
    symbols = symq.queue("M/M/s").solve("lst(W)").expr.free_symbols
    assert {symbol.name for symbol in symbols} == {"lambda", "mu", "s", "u"}


def test_subs_checks_conditions_and_takes_special_cases():
    mean = symq.queue("M/M/1").solve("E[N]")
    assert mean.conditions == (lam < mu,)
    assert mean.subs({"lambda": 0.1}).subs(mu, Fraction(3, 10)).expr == sp.Rational(1, 2)
    assert mean.subs(mu="2 lambda").expr == 1
    assert symq.queue("M/M/1/K").solve("E[N]").subs(lambda_=2, mu=2, K=10).value == 5
    with pytest.raises(symq.NoAnswerError, match="unstable"):
        mean.subs(lambda_=2, mu=1)


def test_stability_is_answered_for_an_unstable_queue_too():
    assert symq.queue("M/M/c").solve("stability").expr == (lam < c * mu)
    assert symq.queue("M/M/2", lambda_=4, mu=2).solve("stability").value is False
    assert str(symq.queue("M/M/2", lambda_=4, mu=2).solve("recurrence").expr) == "null_recurrent"


def test_a_step_function_of_the_count():
    rho = 0.99
    result = symq.queue("M/M/1", lambda_=rho, mu=1).solve("E[floor(N/250)]")
    assert result.value == pytest.approx(rho**250 / (1 - rho**250))  # the sum of P(N >= 250 k)


def test_a_mean_can_be_infinite_or_undefined():
    model = symq.queue("M/M/1", lambda_=2, mu=3)
    assert model.solve("E[2^N]").expr == sp.oo
    with pytest.raises(symq.NoAnswerError, match="undefined in state 3"):
        model.solve("E[1/(N - 3)]")


def test_values_may_be_formulas():
    x = sp.Symbol("x")
    mean = symq.queue("M/M/1", lambda_="1 - x", mu=1).solve("E[N]")
    assert (mean.expr, mean.conditions) == ((1 - x) / x, (x < 1,))
    assert mean.subs(x=0.25).expr == 3
    waiting = symq.queue("M/M/c", lambda_="n").solve("P(W>0)")
    assert waiting.subs(n=3, mu=2, c=2).expr == sp.Rational(9, 14)


def test_a_large_call_centre_with_abandonment():
    n = np.arange(1, 3000)
    logs = np.cumsum(np.log(520 / (np.minimum(n, 500) + 0.05 * np.maximum(n - 500, 0))))
    weights = np.exp(logs - logs.max())
    share = 0.05 * (weights @ np.maximum(n - 500, 0)) / weights.sum() / 520
    model = symq.queue("M/M/500+M", lambda_=520, mu=1, theta=0.05)
    assert model.solve("abandonment").value == pytest.approx(share)
    assert model.derive("abandonment").counts["unchecked"] == 0


def test_a_value_for_n_concerns_only_the_questions_that_have_it():
    model = symq.queue("M/M/1/2", lambda_=1, mu=2, n=1)
    vector, balance, single = model.solve_all("stationary", "balance", "P(N=n)")
    assert vector.expr == sp.Matrix([[4, 2, 1]]) / 7
    assert (len(balance.expr.args), single.expr) == (3, sp.Rational(2, 7))
    assert "[ 4/7  2/7  1/7 ]" in str(model.derive("stationary", "P(N=n)"))


def test_the_solution_states_the_verdict_for_the_given_values():
    text = str(symq.queue("M/M/1", lambda_=3, mu=2).derive("stability"))
    assert "= 3/2" in text
    assert "With the given values the chain is transient." in text


def test_a_result_can_be_pickled():
    result = pickle.loads(pickle.dumps(symq.queue("M/M/1").solve("E[N]")))
    assert result.subs(lambda_=1, mu=2).expr == 1

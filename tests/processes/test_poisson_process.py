"""The Poisson and Bernoulli processes, against SciPy, enumeration and seeded simulation."""

import itertools
import json
import operator
from dataclasses import replace
from fractions import Fraction
from math import prod

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from simulation import assert_mean

import symq

SIGNS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le,
         ">": operator.gt, ">=": operator.ge}  # fmt: skip
POINT = {"lambda": 1.5, "lambda1": 1.5, "lambda2": 0.5, "p": 0.3, "q": 0.6, "s": 0.8, "t": 2,
         "u": 3, "x": 1.25, "z": 0.5, "i": 2, "j": 1, "k": 3, "m": 4, "n": 7}  # fmt: skip


def at(result, **changes):
    """The value of a formula at a point that meets its conditions."""
    point = {sp.Symbol(name): sp.Rational(str(x)) for name, x in {**POINT, **changes}.items()}
    assert all(condition.subs(point) for condition in result.conditions)
    return float(result.expr.subs(point).doit())


def value(model, quantity):
    return float(symq.process(model).solve(quantity).expr)


def erlang(k, rate=1.5):
    return stats.gamma(k, scale=1 / rate)


FORMULAS = {
    "PoissonProcess": {
        "P(N(t)=n)": stats.poisson.pmf(7, 3),
        "P(N(t)>=k)": stats.poisson.sf(2, 3),
        "P(N(t)-N(s)=k)": stats.poisson.pmf(3, 1.8),
        "pgf(N(t))": np.exp(-1.5),
        "mgf(N(t))": stats.poisson(3).expect(lambda n: np.exp(1.25 * n), maxcount=200),
        "lst(N(s))": stats.poisson(1.2).expect(lambda n: np.exp(-3 * n)),
        "P(N(n)=k)": stats.poisson.pmf(3, 10.5),
        "pdf(X(2))": erlang(1).pdf(2),
        "pdf(S(n))": erlang(7).pdf(2),
        "P(S(n)<=t)": erlang(7).cdf(2),
        "Var[S(n)-S(m)]": erlang(3).var(),
        "Cov[X(i), S(n)]": erlang(1).var(),
        "P(N(t)=n | N(s)=k)": stats.poisson.pmf(4, 1.8),
        "Cov[N(s), N(t)]": 1.2,
        "P(N(s)=k | N(t)=n)": stats.binom.pmf(3, 7, 0.4),
        "Cov[N(s), N(t) | N(u)=n]": 7 * (0.8 / 3) * (1 / 3),
        "P(S(1)<=s | N(t)=1)": 0.4,
        "P(S(2)>x | N(t)=n)": stats.beta(2, 6, scale=2).sf(1.25),
        "pdf(S(k) | N(t)=n)": stats.beta(3, 5, scale=2).pdf(1.25),
        "Var[S(k) | N(t)=n]": stats.beta(3, 5, scale=2).var(),
        "E[S(n) | N(t)=k]": 2 + erlang(4).mean(),
        "E[S(k) | S(n)=t]": 2 * 3 / 7,
        "P(min(X(1), X(2))>t)": erlang(1, 3).sf(2),
        "pgf(N(1) | N(1)=2)": 0.25,
        "pgf(N(s) | N(t)=n)": stats.binom(7, 0.4).expect(lambda k: 0.5**k),
        "E[S(1) | N(t)>=1]": stats.truncexpon(3, scale=1 / 1.5).mean(),
        "E[N(s) | S(n)=t]": 6 * 0.4,
        "P(N(3)=k | S(2)=2)": stats.poisson.pmf(1, 1.5),
        "E[S(3) | S(1)=s, S(2)=t]": 2 + erlang(1).mean(),
        "P(X(2)>x | X(2)=s)": 0,
        "Var[E[N(t) | N(s)]]": 1.2,
    },
    "PoissonProcess(lambda1, lambda2)": {
        "P(N(t)=n)": stats.poisson.pmf(7, 4),
        "P(S1(1)<S2(1))": 0.75,
        "P(S1(n)<S2(m))": stats.nbinom.cdf(3, 7, 0.75),
        "P(N1(t)=k | N(t)=n)": stats.binom.pmf(3, 7, 0.75),
        "P(N1(t)=N2(t))": stats.skellam.pmf(0, 3, 1),
        "E[min(S1(1), S2(1))]": 0.5,
        "P(N1(S2(m))=k)": stats.nbinom.pmf(3, 4, 0.25),
        "E[N1(S2(1))]": stats.nbinom.mean(1, 0.25),
    },
    "PoissonProcess(lambda, split=p)": {
        "P(N1(t)=j, N2(t)=k)": stats.poisson.pmf(1, 0.9) * stats.poisson.pmf(3, 2.1),
        "E[N(t) | N1(t)=k]": 3 + 2.1,
        "Cov[N1(t), N2(t) | N(t)=n]": -7 * 0.3 * 0.7,
        "pdf(S2(k))": erlang(3, 1.05).pdf(2),
    },
    "BernoulliProcess(p)": {
        "P(N(n)=k)": stats.binom.pmf(3, 7, 0.3),
        "P(X=n)": stats.geom.pmf(7, 0.3),
        "P(S(k)=n)": stats.nbinom.pmf(4, 3, 0.3),
        "P(S(k)<=n)": stats.nbinom.cdf(4, 3, 0.3),
        "Var[S(k)]": stats.nbinom.var(3, 0.3),
        "P(N(m)=j | N(n)=k)": stats.hypergeom.pmf(1, 7, 4, 3),
        "Var[N(m) | N(n)=k]": stats.hypergeom.var(7, 4, 3),
        "Var[S(k) | N(n)=m]": stats.nhypergeom.var(7, 3, 3),
        "poisson_limit": stats.poisson.pmf(3, 3),
    },
    "BernoulliProcess(p, q)": {
        "P(N(n)=k)": stats.binom.pmf(3, 7, 1 - 0.7 * 0.4),
        "P(S1(1)=S2(1))": 0.18 / 0.72,
        "P(S1(2)<S2(3))": sum(
            stats.nbinom.pmf(j - 2, 2, 0.3) * stats.binom.cdf(2, j, 0.6) for j in range(2, 99)
        ),
    },
    "BernoulliProcess(p, split=q)": {
        "P(N1(n)=j, N2(n)=k)": stats.multinomial.pmf([1, 3, 3], 7, [0.18, 0.12, 0.7]),
        "Cov[N1(n), N2(n)]": -7 * 0.18 * 0.12,
        "E[N2(n) | N1(n)=j]": 6 * 0.12 / 0.82,
        "P(S1(2)<S2(1))": 0.36,
    },
}


@pytest.mark.parametrize("model", FORMULAS)
def test_formulas_agree_with_scipy_and_steps_are_judged(model):
    process, expected = symq.process(model), FORMULAS[model]
    for result in process.solve_all(*expected):
        assert at(result) == pytest.approx(expected[result.quantity]), result.quantity
    sample = list(expected)[::4]  # judging in full is the slow part
    assert all(step.status != "unchecked" for step in process.derive(*sample).steps)


def test_each_case_of_an_open_order_is_right():
    result = symq.process("PoissonProcess").solve("P(N(t)=n | N(2)=3)")
    assert at(result, t=3, n=5) == pytest.approx(stats.poisson.pmf(2, 1.5))
    assert at(result, t=3, n=2) == 0
    assert at(result, t=0.5, n=2) == pytest.approx(stats.binom.pmf(2, 3, 0.25))
    assert at(result, t=0.5, n=4) == 0
    assert at(result, t=2, n=3) == 1


def test_values_may_reverse_the_usual_order():
    result = symq.process("PoissonProcess(1)", s=3, t=1).solve("P(N(s)=4 | N(t)=1)")
    assert float(result.expr) == pytest.approx(stats.poisson.pmf(3, 2))


def test_subs_may_reverse_the_usual_order():
    result = symq.process("PoissonProcess(2)").solve("E[N(t) | N(s)=k]")
    assert result.subs(s=3, t=1, k=2).expr == sp.Rational(2, 3)


@pytest.mark.parametrize(
    ("model", "quantity", "variable", "expected"),
    [
        ("PoissonProcess", "E[N(t) | N(s)]", "N(s)", {0: 1.8, 3: 4.8}),
        ("PoissonProcess", "E[S(1) | N(t)]", "N(t)", {0: 2 + 1 / 1.5, 3: 0.5}),
        ("PoissonProcess", "pmf(N(s) | N(t))", "N(t)", {9: stats.binom.pmf(7, 9, 0.4), 2: 0}),
        ("BernoulliProcess", "Var[N(m) | N(n)]", "N(n)", {3: stats.hypergeom.var(7, 4, 3), 7: 0}),
    ],
)
def test_a_condition_without_a_value_gives_a_function_of_it(model, quantity, variable, expected):
    result = symq.process(model).solve(quantity)
    text = result.as_dict()["expr"].replace("lambda", "Symbol('lambda')")
    parsed = replace(result, expr=sp.sympify(text))
    assert {k: at(parsed, **{variable: k}) for k in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "quantity"),
    [
        ("PoissonProcess", "P(N(1)=2 | N(5)-N(3)<0 or N(7)<N(6))"),
        ("PoissonProcess", "P(X(1)>1 | X(2)>3, X(2)<1)"),
        ("PoissonProcess", "E[X(3) | S(1)>S(2)]"),
        ("PoissonProcess", "E[S(3) | S(1)=2, S(2)=1]"),
        ("PoissonProcess", "E[S(1) | S(2)=inf]"),
        ("BernoulliProcess", "E[X(1) | X(2)=0]"),
        ("BernoulliProcess", "E[N(2) | N(3)-N(2)!=0, N(3)-N(2)!=1]"),
    ],
)
def test_an_impossible_condition_is_refused_even_if_it_has_no_bearing(model, quantity):
    with pytest.raises(symq.NoAnswerError, match="probability 0"):
        symq.process(model).solve(quantity)


def test_a_condition_without_bearing_states_when_it_is_possible():
    result = symq.process("PoissonProcess(1)").solve("E[X(1) | X(2)<s or X(3)<0]")
    assert (result.expr, result.conditions) == (1, (sp.Symbol("s") > 0,))


def comparisons(variables, most):
    one = st.tuples(st.sampled_from(variables), st.sampled_from(list(SIGNS)), st.integers(0, most))
    return st.lists(one, min_size=1, max_size=2), st.lists(one, max_size=1)


def check(model, table, weights, event, condition):
    """``table`` holds each variable for all outcomes, which have the ``weights``."""

    def chance(parts):
        return weights[np.all([SIGNS[s](table[x], k) for x, s, k in parts], axis=0)].sum()

    def text(parts):
        return ", ".join(f"{x} {sign} {k}" for x, sign, k in parts)

    quantity = f"P({text(event)}{' | ' * bool(condition)}{text(condition)})"
    below = chance(condition) if condition else 1
    if below == 0:
        with pytest.raises(symq.NoAnswerError, match="probability 0"):
            value(model, quantity)
    else:
        expected = chance(event + condition) / below
        assert value(model, quantity) == pytest.approx(expected, abs=1e-7), quantity


CELLS = np.array(list(itertools.product(range(14), repeat=4))).T
COUNTS = {
    "N1(1)": CELLS[0], "N2(1)": CELLS[1], "N(1)": CELLS[:2].sum(0), "N(2)": CELLS.sum(0),
    "N1(2)": CELLS[::2].sum(0), "N(2)-N(1)": CELLS[2:].sum(0),
}  # fmt: skip
CELL_WEIGHTS = stats.poisson.pmf(CELLS.T, [1 / 2, 1 / 4] * 2).prod(axis=1)


@settings(max_examples=15)
@given(*comparisons(list(COUNTS), 3))
def test_events_of_merged_streams_agree_with_enumeration(event, condition):
    check("PoissonProcess(1/2, 1/4)", COUNTS, CELL_WEIGHTS, event, condition)


SLOTS = np.array(list(itertools.product(range(3), repeat=5)))
SLOT_WEIGHTS = np.array([prod((0.5, 0.125, 0.375)[x] for x in row) for row in SLOTS])
SO_FAR = {"": (SLOTS > 0).cumsum(1), "1": (SLOTS == 1).cumsum(1), "2": (SLOTS == 2).cumsum(1)}
IN_SLOTS = {f"N{i}({n})": counts[:, n - 1] for i, counts in SO_FAR.items() for n in (2, 5)}
IN_SLOTS |= {f"S({k})": 1 + (SO_FAR[""] < k).sum(1) for k in (1, 2)}


@settings(max_examples=20)
@given(*comparisons(list(IN_SLOTS), 4))
def test_events_of_split_slots_agree_with_enumeration(event, condition):
    check("BernoulliProcess(1/2, split=1/4)", IN_SLOTS, SLOT_WEIGHTS, event, condition)


def test_a_condition_that_is_sure():
    assert value("BernoulliProcess(1/2)", "P(N(2)=0 | S(1)!=0)") == 0.25


def test_a_count_with_a_factor():
    expected = CELL_WEIGHTS[COUNTS["N(1)"] + COUNTS["N(2)"] == 3].sum()
    assert value("PoissonProcess(3/4)", "P(N(1)+N(2)=3)") == pytest.approx(expected)


def test_arrival_times_agree_with_a_simulation():
    times = np.random.default_rng(1).exponential(1 / 2, (200_000, 30)).cumsum(axis=1)
    one, two = ((times <= t).sum(axis=1) for t in (1, 2))
    samples = {
        "P(S(1)>1/2, S(3)<2)": (times[:, 0] > 0.5) & (times[:, 2] < 2),
        "E[S(2) | N(2)=4]": times[two == 4, 1],
        "E[X(3) | N(1)=2]": (times[:, 2] - times[:, 1])[one == 2],
        "E[S(2) | S(1)>1]": times[times[:, 0] > 1, 1],
        "E[N(1) | N(2)>=5]": one[two >= 5],
        "E[S(2)*S(5)]": times[:, 1] * times[:, 4],
        "P(S(2)<X(3))": 2 * times[:, 1] < times[:, 2],
    }
    for quantity, sample in samples.items():
        assert_mean(sample, value("PoissonProcess(2)", quantity))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("PoissonProcess(lambda, split=[1/2, 1/3, 1/6])", True),
        ("PoissonProcess(1, 2)", True),
        ("BernoulliProcess(p, split=q)", False),
    ],
)
def test_independence_of_the_streams(model, expected):
    assert bool(symq.process(model).solve("independent").expr) is expected


def test_parameters_may_have_the_letters_of_the_lecture():
    result = symq.process("PoissonProcess(t, n, h)").solve("P(N(s)=k)")
    assert at(result, h=1) == pytest.approx(stats.poisson.pmf(3, 8))


def test_numbers_stay_exact():
    exact = symq.process("BernoulliProcess(1/6)").solve("P(N(10)>=1)").expr
    assert exact == 1 - Fraction(5, 6) ** 10


@pytest.mark.parametrize(
    ("model", "quantity", "message"),
    [
        ("PoissonProcess(0)", "E[X]", "must be positive"),
        ("PoissonProcess(N)", "E[X]", "names a variable"),
        ("PoissonProcess(1, split=[1/2, 1/3])", "E[X]", "add up to 5/6"),
        ("PoissonProcess(1, 2, split=p)", "E[X]", "merged or split"),
        ("BernoulliProcess(1)", "E[X]", "strictly between"),
        ("BernoulliProcess", "E[N(2.5)]", "whole number"),
        ("PoissonProcess", "E[N]", "needs a time"),
        ("PoissonProcess", "E[N(-1)]", "at least 0"),
        ("PoissonProcess", "E[N(S(1))]", "itself random"),
        ("PoissonProcess", "P(N(1)=1e9)", "beyond the limit"),
    ],
)
def test_bad_input_is_refused(model, quantity, message):
    with pytest.raises(symq.InputError, match=message):
        symq.process(model).solve(quantity)


@pytest.mark.parametrize(
    "quantity", ["E[N(t)*S(1)]", "E[S(1)*S(2) | N(t)=2]", "P(N(1)*N(2)=2)", "E[E[S(1) | N(t)]]"]
)
def test_a_joint_law_that_is_not_derived_is_refused(quantity):
    with pytest.raises(symq.NoAnswerError):
        symq.process("PoissonProcess").solve(quantity)


def test_json_holds_plain_formulas(cli):
    done = cli("solve", "PoissonProcess(r)", "P(N(s)=k | N(t)=n)", "E[S(n)]", "--json")
    first, second = json.loads(done.stdout)["results"]
    assert "s < t" in first["conditions"]
    assert sp.sympify(second["expr"]) == sp.Symbol("n") / sp.Symbol("r")


@pytest.mark.parametrize(
    ("model", "quantities"),
    [
        ("PoissonProcess(a, b)", ["pdf(S(n))", "E[S(k) | N(t)]", "P(S1(2)<S2(2))"]),
        ("BernoulliProcess(p, split=q)", ["independent", "poisson_limit", "P(N(m)=j | N(n)=k)"]),
    ],
)  # fmt: skip
def test_derivations_compile(compiled, model, quantities):
    compiled(symq.process(model).derive(*quantities).latex())

"""Every named law against scipy.stats and quadrature, with letters and with numbers."""

from functools import cache
from itertools import pairwise
from math import exp, isinf

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import symq
from symq.distributions.reading import Reading
from symq.distributions.registry import law_of

R = sp.Rational

DENSITIES = {
    "Exponential(mu)": (lambda mu: stats.expon(scale=1 / mu), [(R(3, 2),), (R(1, 40),)]),
    "Erlang(r, mu)": (lambda r, mu: stats.gamma(r, scale=1 / mu), [(1, 2), (30, 7)]),
    "Gamma(a, mu)": (lambda a, mu: stats.gamma(a, scale=1 / mu), [(R(1, 3), 2), (R(7, 2), 1)]),
    "Uniform(a, b)": (lambda a, b: stats.uniform(a, b - a), [(0, 2), (-3, R(1, 2))]),
    "Normal(m, sigma)": (stats.norm, [(0, 1), (R(-3, 2), R(2, 3))]),
    "Lognormal(m, sigma)": (
        lambda m, sigma: stats.lognorm(sigma, scale=exp(m)),
        [(0, 1), (R(-1, 2), R(1, 4))],
    ),
    "Pareto(a, b)": (lambda a, b: stats.pareto(a, scale=b), [(R(9, 2), 2), (2, 1)]),
    "Weibull(a, b)": (
        lambda a, b: stats.weibull_min(a, scale=b),
        [(2, 3), (R(1, 2), 1)],
    ),
}
COUNTS = {
    "Bernoulli(p)": (stats.bernoulli, [(R(1, 3),)]),
    "Binomial(m, p)": (lambda m, p: stats.binom(int(m), p), [(3, R(1, 4)), (20, R(2, 3))]),
    "Geometric(p)": (stats.geom, [(R(1, 3),), (R(9, 10),)]),
    "Geometric0(p)": (lambda p: stats.geom(p, loc=-1), [(R(2, 5),)]),
    "Poisson(a)": (stats.poisson, [(R(5, 2),), (30,)]),
    "NegativeBinomial(r, p)": (
        lambda r, p: stats.nbinom(r, p, loc=r),
        [(3, R(1, 2)), (1, R(1, 3))],
    ),
    "DiscreteUniform(a, b)": (lambda a, b: stats.randint(a, b + 1), [(1, 6), (2, 15)]),
}
LAWS = {**DENSITIES, **COUNTS}


def cases(laws):
    """A formula in letters is derived once, so only numbers from the start cost time."""
    return [
        pytest.param(text, values, early, id=f"{text}-{values}-{'numbers' if early else 'letters'}")
        for text, (_, choices) in laws.items()
        for values in choices
        for early in (False, True)
        if not early or values == choices[-1]
    ]


@cache
def in_letters(text, quantity):
    return symq.law(text).solve(quantity).expr


def solver(text, values, early):
    """The oracle, and a function that gives symq's number for a quantity at a point."""
    named = dict(zip(text[:-1].split("(")[1].split(", "), map(sp.S, values), strict=True))

    def solve(quantity, **point):
        if early:
            found = symq.law(text, {**named, **point}).solve(quantity)
            return float(found.expr if found.expr is sp.oo else found)
        put = {sp.Symbol(name): value for name, value in {**named, **point}.items()}
        return float(in_letters(text, quantity).subs(put).evalf(9))

    return LAWS[text][0](*map(float, values)), solve


def mean_of(function, law):
    if hasattr(law, "pmf"):
        values = np.arange(law.support()[0], min(law.support()[1], 600) + 1)
        return sum(function(k) * p for k, p in zip(values, law.pmf(values), strict=True) if p)
    low, high = law.support()
    cuts = [low, *law.ppf([0.1, 0.5, 0.9]), high]

    def weighted(x):
        return function(x) * density if (density := law.pdf(x)) else 0

    return sum(integrate.quad(weighted, a, b, epsrel=1e-7)[0] for a, b in pairwise(cuts))


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(("text", "values", "early"), cases(LAWS))
def test_moments(text, values, early):
    law, solve = solver(text, values, early)
    for order in (1, 3):
        is_infinite = text.startswith("Pareto") and values[0] <= order
        found = solve(f"E[X^{order}]")
        assert isinf(found) if is_infinite else found == close(law.moment(order))
    assert solve("Var[X]") == close(law.var())


@pytest.mark.parametrize(("text", "values", "early"), cases(LAWS))
def test_transforms(text, values, early):
    law, solve = solver(text, values, early)
    assert solve("lst(X)", s=R(3, 4)) == close(mean_of(lambda x: exp(-0.75 * x), law))
    if text in COUNTS:
        for z in (R(-1, 2), R(2, 3)):
            assert solve("pgf(X)", z=z) == close(mean_of(lambda k, z=z: float(z) ** k, law))
    is_heavy = text.startswith(("Pareto", "Lognormal")) or (text[0] == "W" and values[0] < 1)
    if is_heavy and (early or text[0] != "W"):
        with pytest.raises(symq.NoAnswerError, match="no moment generating function"):
            solve("mgf(X)", t=R(1, 50))
    elif not is_heavy:
        assert solve("mgf(X)", t=R(1, 50)) == close(mean_of(lambda x: exp(x / 50), law))


@pytest.mark.parametrize(("text", "values", "early"), cases(DENSITIES))
def test_tails_and_densities(text, values, early):
    law, solve = solver(text, values, early)
    for t in (R(1, 7), R(9, 7), R(9, 2)):
        assert solve("P(X>t)", t=t) == close(law.sf(float(t)))
        assert solve("pdf(X)", t=t) == close(law.pdf(float(t)))


@pytest.mark.parametrize(("text", "values", "early"), cases(COUNTS))
def test_tails_and_masses(text, values, early):
    law, solve = solver(text, values, early)
    for n in map(sp.Integer, (0, 3, 25)):
        assert solve("P(X>n)", n=n) == close(law.sf(int(n)))
        assert solve("P(X=n)", n=n) == close(law.pmf(int(n)))


@pytest.mark.parametrize("text", LAWS)
def test_every_step_is_checked(text):
    own = ["pgf(X)", "P(X>n)", "P(X=n)"] if text in COUNTS else ["P(X>t)", "pdf(X)"]
    assert symq.law(text).derive("E[X^2]", "lst(X)", *own).counts["unchecked"] == 0


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("Exponential(10^9)", stats.expon(scale=1e-9)),
        ("Exponential(mean=10^12)", stats.expon(scale=1e12)),
        ("Erlang(400, 3)", stats.gamma(400, scale=1 / 3)),
        ("Gamma(1/50, scale=4)", stats.gamma(0.02, scale=4)),
        ("Gamma(201/2, 1)", stats.gamma(100.5)),
        ("Normal(1000, 1/1000)", stats.norm(1000, 0.001)),
        ("Normal(-5, var=2)", stats.norm(-5, 2**0.5)),
        ("Lognormal(8, 3)", stats.lognorm(3, scale=exp(8))),
        ("Pareto(2.01, 1/1000)", stats.pareto(2.01, scale=0.001)),
        ("Weibull(40, 100)", stats.weibull_min(40, scale=100)),
        ("Weibull(1/8, 1)", stats.weibull_min(1 / 8)),
    ],
)
def test_the_judge_follows_extreme_parameters(text, law):
    point = R(f"{law.ppf(0.7):.12g}")
    quantities = ["E[X]", "E[X^2]", f"P(X > {point})"]
    assert symq.law(text).derive(*quantities).counts["unchecked"] == 0
    found = [float(result) for result in symq.law(text).solve_all(*quantities)]
    assert found == pytest.approx([law.mean(), law.moment(2), 0.3], rel=1e-5)


@settings(max_examples=6)
@given(st.integers(1, 30), st.integers(1, 9), st.integers(1, 40))
def test_a_capped_gamma_mean_is_the_integral_of_its_tail(shape, rate, cap):
    law = stats.gamma(shape / 6, scale=1 / rate)
    found = symq.law(f"Gamma({shape}/6, {rate})").solve(f"E[min(X, {cap}/8)]")
    assert float(found) == close(integrate.quad(law.sf, 0, cap / 8)[0])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("Bernoulli(0)", 0), ("Bernoulli(1)", 1), ("Binomial(4, 1)", 4), ("Binomial(0, 1/2)", 0)),
        *(("Geometric(1)", 1), ("Geometric0(1)", 0), ("Poisson(0)", 0), ("Uniform(2, 2)", 2)),
        *(("NegativeBinomial(3, 1)", 3), ("DiscreteUniform(5, 5)", 5), ("Normal(-2, 0)", -2)),
        *(("Lognormal(0, 0)", 1), ("Table(3: 1/2, 7: 0, 3: 1/2)", 3)),
    ],
)
def test_degenerate_numbers_leave_a_constant(text, value):
    assert [r.expr for r in symq.law(text).solve_all("E[X]", "Var[X]")] == [value, 0]


@pytest.mark.parametrize(
    ("text", "kendall", "rate", "span"),
    [
        *(("Erlang(1, 2)", "M", 2, None), ("Gamma(1, 2)", "M", 2, None)),
        *(("Weibull(1, 4)", "M", R(1, 4), None), ("Gamma(3, 2)", "E3", None, None)),
        *(("Gamma(3/2, 2)", "G", None, None), ("Deterministic(3/2)", "D", None, R(3, 2))),
        *(("Table([1/2, 3/4], [p, 1-p])", "G", None, R(1, 4)), ("Poisson(2)", "G", None, 1)),
        ("Table(2*d: 1/2, 6*d: 1/2)", "G", None, 2 * sp.Symbol("d")),
    ],
)
def test_letters_rates_and_spans(text, kendall, rate, span):
    law = law_of(text, Reading({}))
    assert (law.kendall, law.rate, law.support.span) == (kendall, rate, span)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Geometric(0)", "no trial ever succeeds"),
        ("Uniform(3, 1)", "must be less than"),
        ("DiscreteUniform(1/2, 3)", "whole number"),
        ("Normal(0, -1)", "must be positive"),
        ("Normal(0, sd=1, var=1)", "say the same thing"),
        ("Exponential(2, mean=3)", "say the same thing"),
        ("Table([1, 2], [1])", "equally long"),
        ("Table(1: 1/2, 2: 1/3)", "add up to 5/6"),
        ("Table(1: 1/2, 2)", "a value and its probability"),
        ("Table([1, 2])", "lacks the argument probabilities"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(symq.InputError, match=message):
        symq.law(text).solve("E[X]")


@pytest.mark.parametrize(
    ("text", "quantities"),
    [
        ("Normal(m, sigma)", ["Var[X]", "mgf(X)", "P(X>t)", "E[X | X>a]"]),
        ("Pareto(a, b)", ["E[X]", "lst(X)", "P(X>t)"]),
        ("Table([1, 2, 4, 8], [1/2, 1/4, 1/8, 1/8])", ["Var[X]", "pgf(X)", "P(X>n)"]),
    ],
)
def test_derivations_compile(text, quantities, compiled):
    compiled(symq.law(text).derive(*quantities).latex())

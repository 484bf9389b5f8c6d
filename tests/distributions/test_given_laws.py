"""Laws that the user writes down, and means of any function, against SciPy and plain sums."""

from itertools import pairwise
from math import cos, exp, floor, inf, log, pi, sqrt

import mpmath
import pytest
import sympy as sp
from scipy import integrate, stats

import symq

FUNCTIONS = {
    "min(X, 2)": lambda x: min(x, 2),
    "max(X - 3/2, 0)^2": lambda x: max(x - 1.5, 0) ** 2,
    "1/(X + 1)": lambda x: 1 / (x + 1),
    "log(X)": log,
    "sqrt(X)": sqrt,
    "X*(1/2)^X": lambda x: x / 2**x,
    "X if X^2 > 2 else 1": lambda x: x if x * x > 2 else 1,
}
LAWS = {
    "Gamma(5/2, 2)": stats.gamma(2.5, scale=0.5),
    "Uniform(1/2, 3)": stats.uniform(0.5, 2.5),
    "Lognormal(0, 1/2)": stats.lognorm(0.5),
    "Geometric(1/3)": stats.geom(1 / 3),
    "Density(x if x < 1 else 2 - x, 0, 2)": stats.triang(0.5, scale=2),
    "Pmf(k/10, 1, 4)": stats.rv_discrete(values=([1, 2, 3, 4], [0.1, 0.2, 0.3, 0.4])),
}


def mean_of(function, law):
    if hasattr(law, "pmf"):
        return sum(function(k) * p for k, p in enumerate(law.pmf(range(120))) if p)
    low, high = law.support()
    cuts = sorted({low, high, *(p for p in (*range(20), 1.5, sqrt(2)) if low < p < high)})
    return sum(
        integrate.fixed_quad(lambda xs: [*map(function, xs)] * law.pdf(xs), a, min(b, 60), n=300)[0]
        for a, b in pairwise(cuts)
    )


@pytest.mark.parametrize(
    ("text", "function"),
    [(law, f) for i, law in enumerate(LAWS) for j, f in enumerate(FUNCTIONS) if (i + j) % 2 == 0],
)
def test_the_mean_of_a_function(text, function):
    law = symq.law(text)
    expected = mean_of(FUNCTIONS[function], LAWS[text])
    assert float(law.solve(f"E[{function}]")) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert law.derive(f"E[{function}]").counts["unchecked"] == 0


@pytest.mark.parametrize("text", ["Gamma(5/2, 2)", "Uniform(1/2, 3)"])
def test_the_mean_of_a_rounded_variable(text):
    found = symq.law(text).solve("E[floor(X)^2]")
    assert float(found) == pytest.approx(mean_of(lambda x: floor(x) ** 2, LAWS[text]))


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("Density(3*t^2, 0, 1)", stats.powerlaw(3)),
        ("Density(c*t^2, 0, 1)", stats.powerlaw(3)),
        ("Pdf(exp(-abs(x))/2, -inf, inf)", stats.laplace()),
        ("Density(4/(1 + u)^5, variable=u)", stats.lomax(4)),
        ("Density(sin(t)/2, 0, pi)", stats.anglit(pi / 2, 2)),
        ("Density(1/(pi*sqrt(t*(1 - t))), 0, 1)", stats.arcsine()),
        ("Density(t*exp(-t^2/2))", stats.rayleigh()),
        ("Density(exp(-1/t)/(6*t^5))", stats.invgamma(4)),
        ("Density(exp(-x - exp(-x)), -inf, inf)", stats.gumbel_r()),
        ("Density(exp(-x)/(1 + exp(-x))^2, -inf, inf)", stats.logistic()),
        ("Density(3*t^2/(1 + t^3)^2)", stats.fisk(3)),
        ("Pmf(1/2^n, 1)", stats.geom(0.5)),
        ("Pmf(90/(pi^4*n^4), 1)", stats.zipf(4)),
        ("Binomial(1200, 1/3)", stats.binom(1200, 1 / 3)),
    ],
)
def test_a_law_from_its_formula(text, law):
    found = symq.law(text).solve_all("E[X]", "Var[X]", "P(X > 3/4)", "P(X <= 2)")
    expected = [law.mean(), law.var(), law.sf(0.75), law.cdf(2)]
    assert [float(result) for result in found] == pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "quantity", "values", "expected"),
    [
        ("Exponential(mu)", "E[ceil(X/d)]", {"mu": 2, "d": 1}, 1 / (1 - exp(-2))),
        ("Exponential(mu)", "E[cos(X)]", {"mu": 2}, stats.expon(scale=0.5).expect(cos)),
        ("Weibull(a, b)", "E[X^k]", {"a": 3, "b": 2, "k": 4}, stats.weibull_min(3, 0, 2).moment(4)),
        ("Normal(m, sigma)", "E[abs(X)]", {"m": 1, "sigma": 2}, stats.foldnorm(0.5, 0, 2).mean()),
        ("Uniform(0, b)", "E[X if log(X) < 1 else 0]", {"b": 4}, exp(2) / 8),
        ("Binomial(100, p)", "Var[X]", {"p": sp.Rational(1, 4)}, 18.75),
        ("Pmf(binomial(n, k)*p^k*(1 - p)^(n - k), 0, n)", "E[X]", {"n": 6, "p": 0.5}, 3),
        ("Density(a/(1 + t)^(a + 1))", "E[X^2]", {"a": 5}, stats.lomax(5).moment(2)),
        ("Table(a: p, b: 1 - p)", "P(X > t)", {"a": 3, "b": 1, "p": 0.25, "t": 2}, 0.25),
        ("Gamma(a, 2)", "pdf(X)", {"a": 1, "t": 0}, 2),
    ],
)
def test_letters_may_get_their_values_afterwards(text, quantity, values, expected):
    general = symq.law(text).solve(quantity).expr
    assert float(general.subs(values)) == pytest.approx(expected, rel=1e-6)
    assert float(symq.law(text, values).solve(quantity)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "quantity", "finite"),
    [
        ("Exponential(1)", "E[(X + a - 1)/X]", 1),
        ("Pareto(2, 1)", "E[(a - 1)*X^(5/2) + X]", 2),
        ("Geometric(1/2)", "E[(a - 1)*3^X + X]", 2),
        ("Pmf(4/(n*(n + 1)*(n + 2)), 1)", "E[((a - 1)*X^3 + X^2 + X)/(X + 1)]", 2),
    ],
)
def test_the_part_that_diverges_may_vanish(text, quantity, finite):
    found = symq.law(text).solve(quantity).expr
    values = [float(found.subs("a", a).doit()) for a in (sp.S.Half, 1, 2)]
    assert values == [-inf, pytest.approx(finite), inf]


def test_the_larger_of_two_divergent_parts_decides():
    found = symq.law("Geometric(p)").solve("E[2^X - 3^X]").expr
    values = [found.subs("p", sp.Rational(tenths, 10)) for tenths in (1, 5, 6, 9)]
    assert values == [-sp.oo, -sp.oo, -sp.oo, sp.Rational(18, 8) - sp.Rational(27, 7)]


def test_the_busy_period_has_a_density_above_zero_at_zero():
    assert symq.queue("M/M/1").solve("E[1/B]").expr is sp.oo


def test_a_mean_is_refused_if_it_may_be_infinite():
    with pytest.raises(symq.NoAnswerError, match="cannot tell whether"):
        symq.law("Pareto(1, 1)").solve("E[X*(2 + sin(X))]")


def test_masses_that_are_differences_telescope():
    tail = symq.law("Pmf(1/sqrt(n) - 1/sqrt(n + 1), 1)").solve("P(X > n)").expr
    assert tail == 1 / sp.sqrt(sp.Symbol("n") + 1)


def test_a_slow_series_with_a_logarithm_has_a_decimal():
    # Expanding 1/(n + 1) in powers of 1/n gives derivatives of the zeta function.
    expected = sum((-1) ** (k + 1) * mpmath.zeta(k, derivative=1) for k in range(2, 50))
    found = symq.law("Pmf(1/(n*(n + 1)), 1)").solve("E[log(X)]")
    assert float(found) == pytest.approx(float(expected), rel=1e-12)


def test_a_series_may_converge_where_its_parts_do_not():
    mean = symq.law("Pmf(1/n^2 - 1/(n + 1)^2, 1)").solve("E[X]")
    assert (float(mean), mean.conditions) == (pytest.approx(pi**2 / 6), ())


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("Exponential(mu)", "E[1/X]"),
        ("Pareto(2, b)", "E[(X - 5)^2]"),
        ("Density(1/(pi*(1 + t^2)), -inf, inf)", "E[X^2]"),
        ("Pmf(1/(n*(n + 1)), 1)", "E[X]"),
        ("Pmf(6/(pi^2*n^2), 1)", "E[X^(3/2)]"),
        ("Geometric(1/2)", "E[3^X - 2^X]"),
        ("Pmf(1/n - 1/(n + 1), 1)", "E[X]"),
        ("Density((1/(1 + t) - 1/(2 + t))/log(2))", "E[X]"),
        ("Lognormal(0, 1)", "E[exp(X)]"),
        ("Pmf(1/sqrt(n) - 1/sqrt(n + 1), 1)", "E[X]"),
        ("Pmf(1/(n*(n + 1)), 1)", "E[floor(X/2)]"),
        ("Exponential(1)", "E[1/(1 - exp(-X))]"),
        ("Uniform(0, 2)", "E[1/log(X)^2]"),
    ],
)
def test_an_infinite_mean_is_said_to_be_so(text, quantity):
    assert symq.law(text).solve(quantity).expr is sp.oo
    assert "diverges" in str(symq.law(text).derive(quantity))


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("Density(1/(pi*(1 + t^2)), -inf, inf)", "E[X]"),
        ("Normal(1, 1)", "E[1/X]"),
        ("Normal(0, 1)", "E[sqrt(X)]"),
        ("Poisson(2)", "E[1/X]"),
        ("Bernoulli(p)", "E[log(X)]"),
    ],
)
def test_a_mean_that_does_not_exist(text, quantity):
    with pytest.raises(symq.NoAnswerError, match="does not exist"):
        symq.law(text).solve(quantity)


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("Gamma(a, 2)", 1.9, 2.1),
        ("Geometric(1/2)", 0.69, 0.7),
        ("Density(exp(-abs(t))/2, -inf, inf)", -0.9, -1.1),
    ],
)
def test_the_region_of_the_moment_generating_function(text, inside, outside):
    region = sp.And(*symq.law(text).solve("mgf(X)").conditions)
    assert region.subs({"t": inside, "a": 1}) is sp.true
    assert region.subs({"t": outside, "a": 1}) is sp.false


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Density(t^2, 0, 1)", "integrates to 1/3, not 1"),
        ("Density(exp(-t^3))", "integrates to 0.89297"),
        ("Density(1/t, 1, inf)", "integrates to ∞"),
        ("Density(4*t - 1, 0, 1)", "negative"),
        ("Density(sqrt(t), -1, 1)", "no real value"),
        ("Density(1, 2, 1)", "low must be less than high"),
        ("Density(t*x, 0, 1)", "either t or x"),
        ("Density(1, 0, u, variable=u)", "cannot depend on the variable"),
        ("Pmf(1/3^n)", "add up to 3/2, not 1"),
        ("Pmf((n - 1)/5, 0, 4)", "negative at n = 0"),
        ("Pmf(1/n^2)", "no real value at n = 0"),
        ("Pmf(1/2, 1/2, 3/2)", "whole number"),
    ],
)
def test_what_is_no_law_is_refused(text, message):
    with pytest.raises(symq.InputError, match=message):
        symq.law(text).solve("E[X]")

"""Laws that are made of others, against textbook formulas, matrix exponentials and sampling."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import symq

a, b, mu, p, s, t, n, m1, m2, m3 = sp.symbols("a b mu p s t n m1 m2 m3")
SAMPLES = 60_000


def number(law, quantity, **values):
    return float(symq.law(law, values).solve(quantity))


@pytest.mark.parametrize(
    ("law", "quantity", "expected"),
    [
        ("Sum(Exp(a), Exp(b))", "Var[X]", 1 / a**2 + 1 / b**2),
        (
            "Sum(Exp(mu), copies=n)",
            "pdf(X)",
            mu**n * t ** (n - 1) * sp.exp(-mu * t) / sp.factorial(n - 1),
        ),
        ("Sum(Poisson(a), Poisson(b))", "pmf(X)", sp.exp(-a - b) * (a + b) ** n / sp.factorial(n)),
        ("Sum(General, copies=n)", "E[X^2]", n * m2 + n * (n - 1) * m1**2),
        ("RandomSum(Geometric(p), Exp(mu))", "pdf(X)", p * mu * sp.exp(-p * mu * t)),
        (
            "RandomSum(Poisson(a), Bernoulli(p))",
            "pmf(X)",
            sp.exp(-a * p) * (a * p) ** n / sp.factorial(n),
        ),
        (
            "RandomSum(Geometric(p), RandomSum(Geometric(1/2), Exp(mu)))",
            "P(X>t)",
            sp.exp(-p * mu * t / 2),
        ),
        ("RandomSum(Poisson(a), General)", "Var[X]", a * m2),
        ("RandomSum(Poisson(a), General)", "central(X, 3)", a * m3),
        ("Min(Exp(a), Exp(b))", "lst(X)", (a + b) / (a + b + s)),
        ("Max(Exp(a), Exp(b))", "E[X]", 1 / a + 1 / b - 1 / (a + b)),
        ("Max(Uniform(0, 1), copies=n)", "E[X]", n / (n + 1)),
        ("Residual(General)", "E[X^2]", m3 / (3 * m1)),
        ("Residual(Exp(mu))", "lst(X)", mu / (mu + s)),
        ("Residual(Deterministic(a))", "Var[X]", a**2 / 12),
        ("Residual(Pareto(2, 1))", "E[X]", sp.oo),
        ("Sum(Pareto(3, 1), Normal(0, 1))", "E[X^3]", sp.oo),
        ("Scaled(Pareto(1, 1), -1)", "E[X]", -sp.oo),
        ("Mixture([p, 1-p], [Exp(mu), Deterministic(0)])", "P(X=0)", 1 - p),
        ("Mixture([1, 0], [Exp(mu), Pareto(1, 1)])", "E[X]", 1 / mu),
        ("Truncated(Poisson(a), 1)", "E[X]", a / (1 - sp.exp(-a))),
        ("Cox([p], [a, b])", "E[X^2]", 2 / a**2 + 2 * p / (a * b) + 2 * p / b**2),
        ("Coxian([a, b], [p])", "E[X]", 1 / a + p / b),
        ("Cox([a, b], [p, 0])", "E[X]", 1 / a + p / b),
        ("Hyperexponential([p, 1-p], [a, b])", "lst(X)", p * a / (a + s) + (1 - p) * b / (b + s)),
    ],
)
def test_textbook_formulas(law, quantity, expected):
    model = symq.law(law)
    found = model.solve(quantity).expr
    assert found == expected or sp.simplify(found - expected) == 0
    assert model.derive(quantity).counts["unchecked"] == 0


def test_equal_rates_are_a_case():
    density = symq.law("Sum(Exp(a), Exp(b))").solve("pdf(X)").expr
    assert density.subs({a: 2, b: 2, t: 1}) == 4 * sp.exp(-2)
    assert density.subs({a: 1, b: 2, t: 1}) == 2 * (sp.exp(-1) - sp.exp(-2))


@pytest.mark.parametrize("point", [1.3, 3.5])
def test_sum_of_uniforms(point):
    terms = ((-1) ** k * math.comb(4, k) * (point - k) ** 4 for k in range(int(point) + 1))
    assert number("Sum(Uniform(0,1), copies=4)", "cdf(X)", t=point) == pytest.approx(
        sum(terms) / 24
    )


def test_many_uniform_terms():
    ways = np.polynomial.polynomial.polypow([0] + [1] * 6, 10)
    assert number("Sum(DiscreteUniform(1,6), copies=10)", "P(X=35)") == pytest.approx(
        ways[35] / 6**10
    )
    expected = stats.irwinhall.sf(3, 5)
    assert number("Sum(Uniform(-1,1), copies=5)", "P(X>1)") == pytest.approx(expected)


def test_counts_among_densities():
    law = "Min(Mixture([1/2, 1/2], [Binomial(2, 1/2), Exp(2)]), copies=2)"
    body = lambda u: (stats.binom.sf(u, 2, 0.5) + math.exp(-2 * u)) ** 2 / 4  # noqa: E731
    assert number(law, "E[X]") == pytest.approx(integrate.quad(body, 0, 20, points=[1, 2])[0])
    expected = sum(stats.poisson.pmf(k, 6) * (k - 1) ** 2 / 12 for k in range(1, 60))
    assert number("Residual(Poisson(6))", "E[max(X-1, 0)]") == pytest.approx(expected)
    expected = 1 - integrate.quad(lambda u: stats.gamma.cdf(2 * u, 2), 0, 1)[0] / 3
    assert number("Sum(Erlang(2, 2), Geometric0(1/3))", "E[min(X, 1)]") == pytest.approx(expected)
    expected = math.exp(2 * (math.exp(0.5) - 1) - 1.5)
    assert number("Scaled(Poisson(2), -1, 3)", "lst(X, 1/2)") == pytest.approx(expected)


def test_sums_without_a_closed_form():
    body = lambda u: stats.lognorm.pdf(u, 1) * math.exp(u - 2)  # noqa: E731
    expected = stats.lognorm.sf(2, 1) + integrate.quad(body, 0, 2)[0]
    assert number("Sum(Lognormal(0, 1), Exp(1))", "P(X>2)") == pytest.approx(expected)
    expected = sum(stats.poisson.pmf(k, 2) * stats.gamma.sf(1, k) for k in range(1, 40))
    assert number("RandomSum(Poisson(2), Exp(1))", "P(X>1)") == pytest.approx(expected)


def test_a_sum_that_stays_in_a_mass_function_keeps_its_index():
    expected = sum(stats.poisson.pmf(k, 2) * stats.geom.pmf(3 - k, 0.5) for k in range(3))
    assert number("Sum(Poisson(2), Geometric(1/2))", "P(X=3)") == pytest.approx(expected)
    expected = stats.poisson.cdf(2, 2) ** 2 - stats.poisson.cdf(1, 2) ** 2
    assert number("Max(Poisson(2), copies=2)", "P(X=2)") == pytest.approx(expected)


def test_the_two_geometric_laws_have_different_sums():
    assert number("Sum(Geometric0(1/3), copies=4)", "P(X=5)") == pytest.approx(
        stats.nbinom.pmf(5, 4, 1 / 3)
    )
    assert number("Sum(Geometric(1/3), copies=4)", "P(X=5)") == pytest.approx(
        stats.nbinom.pmf(1, 4, 1 / 3)
    )


def test_the_last_of_many_exponentials():
    law, harmonic = symq.law("Max(Exp(2), copies=n)"), sum(1 / i for i in range(1, 8))
    mean, second, transform = (
        r.expr.subs({n: 7, s: 1}).doit() for r in law.solve_all("E[X]", "E[X^2]", "lst(X)")
    )
    assert mean == pytest.approx(harmonic / 2)
    assert second == pytest.approx((harmonic**2 + sum(1 / i**2 for i in range(1, 8))) / 4)
    assert transform == pytest.approx(math.prod(2 * i / (2 * i + 1) for i in range(1, 8)))


@pytest.mark.parametrize(
    ("law", "start", "matrix"),
    [
        ("PhaseType([1/2, 1/4], [[-2, 1], [1, -3]])", [0.5, 0.25], [[-2, 1], [1, -3]]),
        (
            "PhaseType([1,0,0], [[-2,2,0],[0,-3,2],[1,0,-4]])",
            [1, 0, 0],
            [[-2, 2, 0], [0, -3, 2], [1, 0, -4]],
        ),
        ("Hypoexponential(1, 2, 2)", [1, 0, 0], [[-1, 1, 0], [0, -2, 2], [0, 0, -2]]),
        ("Cox([1/2, 1/4], [2, 4, 1])", [1, 0, 0], [[-2, 1, 0], [0, -4, 1], [0, 0, -1]]),
        ("Cox([0, 1/4], [2, 4, 1])", [1], [[-2]]),
        ("Hyperexponential([1/4, 3/4, 0], [1, 3, 5])", [0.25, 0.75], [[-1, 0], [0, -3]]),
    ],
)
def test_phase_type_laws(law, start, matrix):
    start, matrix = np.array(start), np.array(matrix, dtype=float)
    third = 6 * (start @ np.linalg.matrix_power(np.linalg.inv(-matrix), 3)).sum()
    killed = start @ np.linalg.solve(2 * np.eye(len(start)) - matrix, -matrix.sum(axis=1))
    assert number(law, "E[X^3]") == pytest.approx(third)
    assert number(law, "lst(X)", s=2) == pytest.approx(1 - start.sum() + killed)
    assert number(law, "P(X>1)") == pytest.approx((start @ linalg.expm(matrix)).sum())


@pytest.mark.parametrize(
    ("family", "odds"), [("Cox", "[1/2, 1/3]"), ("Hyperexponential", "[1/2, 1/3, 1/6]")]
)
@pytest.mark.parametrize("quantity", ["E[X]", "E[X^3]", "lst(X)"])
def test_a_letter_for_the_number_of_phases(family, odds, quantity):
    general = symq.law(f"{family}(phases=k)").solve(quantity).expr.subs(sp.Symbol("k"), 3).doit()
    values = {"p_": [sp.Rational(1, 2), sp.Rational(1, 3), sp.Rational(1, 6)], "mu_": [2, 3, 5]}
    calls = general.atoms(sp.core.function.AppliedUndef)
    found = general.subs({call: values[call.name][call.args[0] - 1] for call in calls})
    assert sp.cancel(found - symq.law(f"{family}({odds}, [2, 3, 5])").solve(quantity).expr) == 0


LEAVES = [
    ("Exp(2)", lambda g: g.exponential(0.5, SAMPLES)),
    ("Erlang(2, 3)", lambda g: g.gamma(2, 1 / 3, SAMPLES)),
    ("Uniform(1/2, 2)", lambda g: g.uniform(0.5, 2, SAMPLES)),
    ("Uniform(-1, 1)", lambda g: g.uniform(-1, 1, SAMPLES)),
    ("Deterministic(1)", lambda g: np.ones(SAMPLES)),
    ("Binomial(2, 1/3)", lambda g: g.binomial(2, 1 / 3, SAMPLES)),
    ("Geometric(1/2)", lambda g: g.geometric(0.5, SAMPLES)),
    ("DiscreteUniform(-1, 2)", lambda g: g.integers(-1, 3, SAMPLES)),
    ("Table([0, 3/2], [1/4, 3/4])", lambda g: 1.5 * (g.random(SAMPLES) < 0.75)),
    ("Hypoexponential(1, 3)", lambda g: g.exponential(1, SAMPLES) + g.exponential(1 / 3, SAMPLES)),
]


def _truncated(g, first, _):
    kept = (drawn := first(g))[(drawn >= 0) & (drawn <= 1.5)]
    return g.choice(
        np.concatenate([kept, *((y := first(g))[(y >= 0) & (y <= 1.5)] for _ in range(9))]), SAMPLES
    )


def _random_sum(g, first, _):
    count = g.binomial(2, 0.5, SAMPLES)
    return (count > 0) * first(g) + (count > 1) * first(g)


WAYS = [
    ("Sum({0}, {1})", lambda g, x, y: x(g) + y(g)),
    ("Sum({0}, copies=2)", lambda g, x, y: x(g) + x(g)),
    ("Min({0}, {1})", lambda g, x, y: np.minimum(x(g), y(g))),
    ("Max({0}, {1})", lambda g, x, y: np.maximum(x(g), y(g))),
    ("Max({0}, copies=2)", lambda g, x, y: np.maximum(x(g), x(g))),
    (
        "Mixture([1/4, 3/4], {0}, {1})",
        lambda g, x, y: np.where(g.random(SAMPLES) < 0.25, x(g), y(g)),
    ),
    ("Scaled({0}, 2, 1)", lambda g, x, y: 2 * x(g) + 1),
    ("Scaled({0}, -1, 2)", lambda g, x, y: 2 - x(g)),
    ("RandomSum(Binomial(2, 1/2), {0})", _random_sum),
    ("Truncated({0}, 0, 3/2)", _truncated),
]
FUNCTIONS = {
    "E[X]": lambda x: x,
    "E[X^2]": lambda x: x**2,
    "P(X>1)": lambda x: x > 1,
    "P(X<=5/4)": lambda x: x <= 1.25,
    "P(X=1)": lambda x: x == 1,
    "lst(X, 1/4)": lambda x: np.exp(-x / 4),
}


def combined(way, first, second):
    return way[0].format(first[0], second[0]), lambda g: way[1](g, first[1], second[1])


def is_beyond_the_limits(law, quantity):
    """An unbounded count among other laws, or a transform that need not be finite."""
    is_signed = "(-1" in law or ", -1, " in law
    return "Geometric" in law or (is_signed and (quantity.startswith("lst") or "RandomSum" in law))


def agrees_with_sampling(law, quantity):
    drawn = FUNCTIONS[quantity](law[1](np.random.default_rng(1))).astype(float)
    try:
        found = number(law[0], quantity)
    except symq.NoAnswerError:
        return is_beyond_the_limits(law[0], quantity)
    return abs(found - drawn.mean()) <= 6 * drawn.std() / math.sqrt(SAMPLES) + 1e-4


LEAF = st.sampled_from(LEAVES)
ONCE = st.builds(combined, st.sampled_from(WAYS), LEAF, LEAF)


@settings(max_examples=15)
@given(
    st.builds(combined, st.sampled_from(WAYS[:-1]), ONCE, LEAF), st.sampled_from(list(FUNCTIONS))
)
def test_nested_laws_against_sampling(law, quantity):
    assert agrees_with_sampling(law, quantity)


@pytest.mark.parametrize(
    ("law", "quantity", "words"),
    [
        ("Cox([1/2, 1/3], [1, 2])", "E[X]", "one probability fewer"),
        ("Hyperexponential([1/2, 1/3], [1, 2])", "E[X]", "add up to 5/6"),
        ("Hyperexponential([1], [1, 2])", "E[X]", "1 probabilities for 2 rates"),
        ("Hyperexponential(phases=k)", "pdf(X)", "number of phases"),
        ("Hypoexponential(1, 0)", "E[X]", "must be positive"),
        ("PhaseType([1, 0], [[-1, 1], [1, -1]])", "E[X]", "never absorbed"),
        ("PhaseType([1, 0], [[-1, 2], [0, -1]])", "E[X]", "row 1 of T adds up to 1"),
        ("PhaseType([1, 0], [[-1, -1], [0, -1]])", "E[X]", "cannot be negative"),
        ("PhaseType([1, 1], [[-1, 0], [0, -1]])", "E[X]", "more than 1"),
        ("PhaseType([1], [[-1, 0], [0, -1]])", "E[X]", "must have 1 rows"),
        ("RandomSum(Exp(1), Poisson(1))", "E[X]", "whole numbers"),
        ("Residual(Normal(0, 1))", "E[X]", "cannot be negative"),
        ("Residual(Pareto(1, 1))", "E[X]", "mean of Y is infinite"),
        ("Scaled(Exp(1), -1)", "lst(X, 1/4)", "no lower bound"),
        ("Residual(General)", "pdf(X)", "only its moments are known"),
        ("Truncated(Uniform(0, 1), 2, 3)", "P(X>5)", "probability 0"),
        ("Sum(Table([-1, 2], [1/2, 1/2]), copies=n)", "P(X>0)", "may be negative"),
    ],
)
def test_refusals(law, quantity, words):
    with pytest.raises(symq.SymqError, match=words):
        symq.law(law).solve(quantity)


@pytest.mark.parametrize(
    "law",
    [
        "Sum(Uniform(0, 1), copies=3)",
        "Cox([1/2], [1, 2])",
        "PhaseType([1/2, 1/4], [[-2, 1], [1, -3]])",
        "Residual(Deterministic(d))",
        "RandomSum(Geometric(p), Exp(mu))",
    ],
)
def test_derivations_compile(law, compiled):
    derivation = symq.law(law).derive()
    assert derivation.counts["unchecked"] == 0
    compiled(derivation.latex())

"""The operators on one random variable, against SciPy's laws and quadrature."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import symq
from symq.errors import InputError, NoAnswerError

CONTINUOUS = {
    "Exponential(2)": stats.expon(scale=1 / 2),
    "Erlang(3, 2)": stats.gamma(3, scale=1 / 2),
    "Uniform(1, 4)": stats.uniform(1, 3),
    "Uniform(-1, 3)": stats.uniform(-1, 4),
    "Normal(1, 2)": stats.norm(1, 2),
    "Pareto(5, 1)": stats.pareto(5),
}
COUNTS = {
    "Poisson(3)": stats.poisson(3),
    "Geometric(1/3)": stats.geom(1 / 3),
    "Binomial(7, 1/4)": stats.binom(7, 1 / 4),
}
LAWS = {**CONTINUOUS, **COUNTS}


def value(law, quantity, **values):
    return symq.law(law, **values).solve(quantity).value


def at(result, **values):
    """The formula at a point, which must meet its conditions."""
    point = {sp.Symbol(name): sp.Rational(str(v)) for name, v in values.items()}
    assert all(condition.subs(point) for condition in result.conditions)
    return float(result.expr.subs(point).doit())


def expected(law, function, cuts=()):
    frozen = LAWS[law]
    if law in COUNTS:
        return sum(function(k) * frozen.pmf(k) for k in range(200))
    low, high = frozen.support()
    ends = [low, *sorted(c for c in cuts if low < c < high), high]
    return sum(
        integrate.quad(lambda x: function(x) * frozen.pdf(x), a, b)[0] for a, b in pairwise(ends)
    )


@pytest.mark.parametrize("law", LAWS)
def test_summaries_and_quantiles(law):
    frozen = LAWS[law]
    mean, variance, skewness, excess = map(float, frozen.stats("mvsk"))
    wanted = {
        "Var[3 - 2X]": 4 * variance,
        "Std(X)": math.sqrt(variance),
        "scv[X]": variance / mean**2,
        "skewness[X]": skewness,
        "kurtosis[X]": excess + 3,
        "moment(X, 2)": variance + mean**2,
        "central(X, 3)": skewness * variance**1.5,
        "E[(X - E[X])^2]": variance,
        "median(X)": frozen.median(),
        "quantile(2X + 1, 0.95)": 2 * frozen.ppf(0.95) + 1,
        "quantile(X, 0.001)": frozen.ppf(0.001),
    }
    found = [result.value for result in symq.law(law).solve_all(*wanted)]
    assert found == pytest.approx(list(wanted.values()), abs=1e-9)


FUNCTIONS = {
    "X": (lambda x: x, lambda c: [c]),
    "3 - 2X": (lambda x: 3 - 2 * x, lambda c: [(3 - c) / 2]),
    "abs(X - 2)": (lambda x: abs(x - 2), lambda c: [2 - c, 2 + c]),
    "X^2": (lambda x: x**2, lambda c: [-(abs(c) ** 0.5), abs(c) ** 0.5]),
    "(X - 1)^3": (lambda x: (x - 1) ** 3, lambda c: [1 + math.copysign(abs(c) ** (1 / 3), c)]),
    "min(X, 2)": (lambda x: min(x, 2), lambda c: [c, 2]),
    "X*(4 - X)": (lambda x: x * (4 - x), lambda c: [2 + k * abs(4 - c) ** 0.5 for k in (-1, 1)]),
    "2^X": (lambda x: 2.0 ** min(x, 500), lambda c: [math.log2(c)] if c > 0 else []),
    "ceil(X)": (math.ceil, lambda c: [math.floor(c) + k for k in (-1, 0, 1)]),
}
SIGNS = {
    "<": lambda a, b: a < b,
    "<=": lambda a, b: a <= b,
    ">": lambda a, b: a > b,
    ">=": lambda a, b: a >= b,
    "=": lambda a, b: a == b,
    "!=": lambda a, b: a != b,
}
comparisons = st.tuples(
    st.sampled_from(list(FUNCTIONS)),
    st.sampled_from(list(SIGNS)),
    st.integers(-2, 8).map(lambda k: k / 2),
)


def happens(comparison):
    name, sign, level = comparison
    return lambda x: SIGNS[sign](FUNCTIONS[name][0](x), level)


@settings(max_examples=100)
@given(st.sampled_from(list(LAWS)), comparisons, st.sampled_from(["and", "or", "|"]), comparisons)
def test_events(law, first, word, second):
    one, other = happens(first), happens(second)
    cuts = [cut for name, _, level in (first, second) for cut in FUNCTIONS[name][1](level)]
    question = "P({} {} {} {} {} {} {})".format(*first, word, *second)
    joined = (lambda x: one(x) or other(x)) if word == "or" else (lambda x: one(x) and other(x))
    whole = expected(law, other, cuts) if word == "|" else 1
    if whole == 0:
        with pytest.raises(NoAnswerError, match="probability 0"):
            value(law, question)
    else:
        assert value(law, question) == pytest.approx(expected(law, joined, cuts) / whole, abs=1e-6)


@pytest.mark.parametrize("law", LAWS)
def test_conditioning(law):
    def mean(function):
        return expected(law, lambda x: function(x) * (x > 2), [2, 3]) / LAWS[law].sf(2)

    wanted = {
        "E[X - 2 | X > 2]": mean(lambda x: x - 2),
        "Var[X | X > 2]": mean(lambda x: x**2) - mean(lambda x: x) ** 2,
        "cdf(X | X > 2, 3)": mean(lambda x: x <= 3),
        "median(X | X > 2)": LAWS[law].isf(LAWS[law].sf(2) / 2),
    }
    found = [result.value for result in symq.law(law).solve_all(*wanted)]
    assert found == pytest.approx(list(wanted.values()), abs=1e-7)


@pytest.mark.parametrize("law", CONTINUOUS)
def test_formulas_in_t_hold_on_each_side_of_a_kink(law):
    frozen = CONTINUOUS[law]
    wanted = {
        "P(X > t + 3)": lambda t: frozen.sf(t + 3),
        "cdf(X - 3)": lambda t: frozen.cdf(t + 3),
        "pdf(1 - 2X)": lambda t: frozen.pdf((1 - t) / 2) / 2,
        "P(abs(X) < t)": lambda t: frozen.cdf(t) - frozen.cdf(-t),
        "hazard(X)": lambda t: frozen.pdf(t) / frozen.sf(t),
        "pdf(X^2)": lambda t: (frozen.pdf(t**0.5) + frozen.pdf(-(t**0.5))) / (2 * t**0.5),
        "E[X | X > t]": lambda t: expected(law, lambda x: x * (x > t), [t]) / frozen.sf(t),
    }
    for result, function in zip(symq.law(law).solve_all(*wanted), wanted.values(), strict=True):
        is_signed = result.quantity in ("cdf(X - 3)", "pdf(1 - 2X)")
        for t in (0.3, 1.5, 2.7, *[-0.5, -2.5, -8] * is_signed):
            assert at(result, t=t) == pytest.approx(function(t), abs=1e-7), (result.quantity, t)


@pytest.mark.parametrize("law", COUNTS)
def test_formulas_for_a_count(law):
    frozen = COUNTS[law]
    wanted = {
        "pmf(X)": frozen.pmf,
        "cdf(X)": frozen.cdf,
        "P(X >= n)": lambda n: frozen.sf(n - 1),
        "P(X < n)": lambda n: frozen.cdf(n - 1),
        "hazard(X)": lambda n: frozen.pmf(n) / frozen.sf(n - 1),
    }
    model = symq.law(law)
    for result, function in zip(model.solve_all(*wanted), wanted.values(), strict=True):
        assert [at(result, n=n) for n in (0, 1, 2, 7)] == pytest.approx(
            function(np.array([0, 1, 2, 7]))
        )
    above, below = model.solve_all("P(X > t)", "P(X < t)")
    for t in (0, 0.5, 2, 2.5, 9):
        assert at(above, t=t) == pytest.approx(frozen.sf(t))
        assert at(below, t=t) == pytest.approx(frozen.cdf(math.ceil(t) - 1))


def test_a_count_beyond_a_letter():
    assert at(symq.law("Geometric(1/3)").solve("E[X | X > t]"), t=2) == 5


def test_atoms_count_on_the_right_side():
    quantities = ("P(X >= 2)", "P(X > 2)", "P(X < 2)", "P(X <= 2)", "P(X != 2)", "median(X)")
    assert [value("Deterministic(2)", q) for q in quantities] == [1, 0, 0, 1, 0, 2]
    steps = symq.law("Deterministic(2)").solve("cdf(X)")
    assert [at(steps, t=t) for t in (1.9, 2)] == [0, 1]
    assert value("Binomial(4, 1/2)", "quantile(X, 11/16)") == 2
    assert value("Binomial(4, 1/2)", "P(X % 2 = 0)") == 0.5
    assert value("Binomial(4, 1/2)", "P(X not in {0, 4})") == 14 / 16


@pytest.mark.parametrize(
    ("law", "values", "frozen"),
    [
        ("Exponential(mu)", {"mu": 2}, stats.expon(scale=1 / 2)),
        ("Uniform(a, b)", {"a": -1, "b": 2}, stats.uniform(-1, 3)),
        ("Weibull(k, a)", {"k": 1.5, "a": 2}, stats.weibull_min(1.5, scale=2)),
        ("Normal(m, sigma)", {"m": -1, "sigma": 2}, stats.norm(-1, 2)),
        ("Lognormal(m, v)", {"m": 0, "v": 2}, stats.lognorm(2)),
        ("Pareto(a, b)", {"a": 3, "b": 2}, stats.pareto(3, scale=2)),
        ("Geometric(q)", {"q": 0.2}, stats.geom(0.2)),
        ("Binomial(3, 1/3)", {}, stats.binom(3, 1 / 3)),
        ("Hypoexponential(1, 2)", {}, stats.exponweib(2, 1)),
    ],
)
def test_quantiles_in_a_letter(law, values, frozen):
    result = symq.law(law).solve("quantile(X, p)")
    assert result.label is None
    for p in (0.1, 0.5, 0.97):
        assert at(result, p=p, **values) == pytest.approx(frozen.ppf(p))


def test_a_median_of_a_table_with_letters():
    median = symq.law("Table([0, 1, 5], [p, q, 1 - p - q])").solve("median(X)")
    assert [at(median, p=p, q=0.2) for p in (0.5, 0.3, 0.1)] == [0, 1, 5]


def test_a_quantile_without_a_formula_is_labelled():
    result = symq.law("Gamma(5/2, 1)").solve("quantile(X, 0.99)")
    assert result.value == pytest.approx(stats.gamma(2.5).ppf(0.99), rel=1e-13)
    assert "numerical" in result.label
    with pytest.raises(NoAnswerError, match="no formula"):
        value("Erlang(3, mu)", "median(X)")


def test_transforms_at_points_and_their_domains():
    s, z, t = sp.symbols("s z t")
    assert symq.law("Uniform(0, 2)").solve("lst(X)").conditions == (s > 0,)
    assert symq.law("Exponential(2)").solve("lst(X)").conditions == (s >= 0,)
    assert symq.law("Exponential(2)").solve("mgf(X)").conditions == (t < 2,)
    assert value("Uniform(0, 2)", "lst(X)", s=0) == value("Poisson(2)", "pgf(X)", z=1) == 1
    assert value("Exponential(2)", "lst(X)", s=-1) == 2
    assert symq.law("Exponential(2)", t=2).solve("mgf(X)").expr is sp.oo
    assert value("Uniform(1, 4)", "lst(2X - 1)", s=0.5) == pytest.approx(
        expected("Uniform(1, 4)", lambda x: math.exp(0.5 - x))
    )
    assert at(symq.law("Poisson(3)").solve("pgf(2X + 1)"), z=-0.5) == pytest.approx(
        expected("Poisson(3)", lambda k: (-0.5) ** (2 * k + 1))
    )
    assert z in symq.law("Poisson(3)").solve("pgf(X)").expr.free_symbols


def test_infinite_moments():
    for quantity in ("Var[X]", "sd[X]", "scv[X]", "E[X^2 - X]", "central(X, 3)"):
        assert symq.law("Pareto(3/2, 1)").solve(quantity).expr is sp.oo
    assert symq.law("Pareto(3/2, 1)").solve("E[X - X^2]").expr is -sp.oo
    for law, quantity in (("Pareto(1, 1)", "Var[X]"), ("Pareto(2, 1)", "skewness[X]")):
        with pytest.raises(NoAnswerError, match=r"not defined.*infinite"):
            value(law, quantity)
    result = symq.law("Pareto(a, 1)").solve("Var[X]")
    assert result.conditions == (sp.Symbol("a") > 1,)
    assert (at(result, a=1.5), at(result, a=3)) == (math.inf, stats.pareto(3).var())


def test_a_difference_of_infinite_means_is_undefined_only_for_independent_terms():
    pair = "Independent(Pareto(1, 1), Pareto(1, 1))"
    assert symq.law(pair).solve("E[X^2 - X + Y]").expr is sp.oo
    with pytest.raises(NoAnswerError, match="not defined"):
        value(pair, "E[X - Y]")
    with pytest.raises(NoAnswerError, match="cannot derive"):
        value(pair, "E[X*Y - X]")


def test_a_condition_must_reach_into_the_support():
    conditions = symq.law("Pareto(9, 1)").solve("E[X | X <= a]").conditions
    assert [all(c.subs("a", a) for c in conditions) for a in (1, 2)] == [False, True]


def test_means_from_moments_and_a_few_masses():
    """The masses of M/D/1 come from the balance equations of its departure chain."""
    arrivals, masses = stats.poisson(1 / 2).pmf, [1 / 2]
    for j in range(20):
        inflow = sum(masses[i] * arrivals(j - max(i - 1, 0)) for i in range(j + 1))
        masses.append((masses[j] - inflow) / arrivals(0))
    n, p = np.arange(21), np.array(masses)
    wanted = {
        "E[N | N > 0]": 3 / 2,
        "E[N^2 | N > 2]": np.average(n[3:] ** 2, weights=p[3:]),
        "E[N | N != 1]": np.average(n, weights=p * (n != 1)),
        "E[(N - 2)^+]": p @ np.maximum(n - 2, 0),
        "E[abs(N - 2)]": p @ abs(n - 2),
        "pgf(N | N > 0, -1/2)": np.average((-1 / 2) ** n[1:], weights=p[1:]),
        "P(N is odd | N > 0)": np.average(n[1:] % 2, weights=p[1:]),
        "E[W | W > 0]": 1,
        "median(T)": 1,
    }
    found = symq.queue("M/D/1", **{"lambda": "1/2", "mu": 1}).solve_all(*wanted)
    assert [result.value for result in found] == pytest.approx(list(wanted.values()), rel=1e-5)
    assert found[-1].label is None


def test_the_wait_of_those_who_wait():
    lam, mu, m2 = sp.symbols("lambda mu m2")
    mean, atom = symq.queue("M/G/1-SIRO").solve_all("E[W | W > 0]", "P(W = 0)")
    assert sp.cancel(mean.expr - m2 * mu / (2 * (1 - lam / mu))) == 0
    assert sp.cancel(atom.expr - 1 + lam / mu) == 0
    queue = symq.queue("M/M/2", **{"lambda": 3, "mu": 2})
    quantile, density, mgf = queue.solve_all("quantile(W, p)", "pdf(W | W > 0)", "mgf(T)")
    assert [at(quantile, p=p) for p in (0.3, 0.9)] == pytest.approx([0, math.log(90 / 14)])
    assert not density.expr.has(sp.DiracDelta)
    assert mgf.conditions == (sp.Symbol("t") < 1,)


def test_decimals_beside_a_value_that_is_put_in_late():
    queue = symq.queue("M/G/1", service="Lognormal(0, 1)", **{"lambda": "1/4"})
    between, above = queue.solve_all("P(0 < W < 1)", "P(W > 1)")
    assert between.value + above.value == pytest.approx(math.exp(1 / 2) / 4, rel=1e-5)


def test_an_infinite_density_does_not_hide_an_atom():
    queue = symq.queue("M/G/1", service="Gamma(1/2, 1)", **{"lambda": 1})
    with pytest.raises(NoAnswerError, match="atom"):
        queue.solve("pdf(W, 0)")


def test_decimals_that_cancel_give_no_exact_zero():
    with pytest.raises(NoAnswerError, match="no sure digit"):
        value("Lst(exp(-sqrt(s)))", "P(X < 0.001)")


def test_a_large_rate_in_an_exponent_and_a_median_of_zero():
    assert value("Density(10^6*exp(-10^6*t))", "E[X]") == pytest.approx(1e-6)
    assert symq.law("Density(1/(pi*(1 + t^2)), -inf, inf)").solve("median(X)").label is None


def test_even_and_odd():
    even = sum(stats.poisson(3).pmf(range(0, 60, 2)))
    assert value("Poisson(3)", "P(X = even)") == pytest.approx(even)
    assert value("Poisson(3)", "P(X % 2 != 0)") == pytest.approx(1 - even)
    assert value("Binomial(3, 1/2)", "P(X + 1 odd)") == 0.5


def test_a_general_law_answers_from_its_moments():
    m1, m2, m3 = sp.symbols("m1 m2 m3")
    third = symq.law("General()").solve("E[(X - E[X])^3]").expr
    assert sp.expand(third) == m3 - 3 * m1 * m2 + 2 * m1**3
    assert value("General(mean=2, scv=3)", "Var[1 - X/2]") == 3
    with pytest.raises(NoAnswerError, match="only its moments"):
        value("General()", "P(X > 1)")


@pytest.mark.parametrize(
    ("law", "verdict"),
    [
        *((law, True) for law in ("Exponential(mu)", "Geometric(p)", "Geometric0(1/3)")),
        *((law, True) for law in ("Erlang(1, s)", "Weibull(1, t)")),
        *((law, False) for law in ("Erlang(2, mu)", "Uniform(a, b)", "Deterministic(d)")),
        *((law, False) for law in ("Poisson(a)", "Pareto(3, 1)", "Normal(m, s)", "Bernoulli(p)")),
    ],
)
def test_memoryless(law, verdict):
    assert value(law, "memoryless") is verdict


def test_memoryless_in_a_special_case():
    verdict, k = symq.law("Gamma(k, mu)").solve("memoryless").expr, sp.Symbol("k")
    assert (verdict.subs(k, 1), verdict.subs(k, 2)) == (sp.true, sp.false)


@pytest.mark.parametrize(
    ("law", "quantities"),
    [
        ("Exponential(mu)", "pdf cdf E Var scv lst"),
        ("Poisson(a)", "pmf cdf E Var scv pgf"),
        ("Normal(0, 1)", "pdf cdf E Var mgf"),
        ("Pareto(1, 1)", "pdf cdf E lst"),
        ("General()", "E Var scv lst"),
    ],
)
def test_the_usual_set_leaves_out_what_does_not_exist(law, quantities):
    assert [r.quantity[:-3] for r in symq.law(law).solve_all()] == quantities.split()


@pytest.mark.parametrize(
    ("quantity", "error", "words"),
    [
        ("E[Y]", InputError, "this model has X"),
        ("E[X*Y]", InputError, "no variable Y"),
        ("E[exp(-sX)]", InputError, r"s\*X"),
        ("P(X)", InputError, "takes an event"),
        ("medain(X)", InputError, r"median\(X\)"),
        ("quantile(X)", InputError, "number of arguments"),
        ("quantile(X, 95)", InputError, "0.95"),
        ("E[X] + E[X^2]", InputError, "not a single quantity"),
        ("E[X | X > 1 | X > 2]", InputError, "more than one bar"),
        ("pmf(X)", NoAnswerError, r"pdf\(X\)"),
        ("pgf(X)", NoAnswerError, r"lst\(X\)"),
        ("E[X | X = 1]", NoAnswerError, "probability 0"),
        ("P(X + exp(X) > 3)", NoAnswerError, "cannot solve"),
    ],
)
def test_refusals(quantity, error, words):
    with pytest.raises(error, match=words):
        value("Exponential(1)", quantity)


def test_the_new_operators_are_no_words_of_a_rate():
    assert symq.birth_death("sd(1 + 1)", "4*sd", 1).solve("P(N=0)").value == pytest.approx(2 / 3)


def test_parameters_named_like_the_letters_of_a_question(cli):
    done = cli("solve", "Erlang(n, s)", "lst(X)", "P(|X - 1| > 2)", "E[X^k]", "--json")
    transform, _, moment = (sp.sympify(r["expr"]) for r in json.loads(done.stdout)["results"])
    assert transform.subs({"n": 2, "s": 3, "u": 1}) == sp.Rational(9, 16)
    assert moment.subs({"n": 2, "s": 3, "k": 2}) == sp.Rational(2, 3)


def test_a_derivation_is_checked_and_compiles(compiled):
    derivation = symq.law("Exponential(mu)").derive(
        *("skewness[X]", "sd[2X + 1]", "P(abs(X - 2) < 1)", "E[X - t | X > t]", "hazard(X)"),
        *("pdf(X | X > 2)", "quantile(X, p)", "lst(2X + 1)", "pdf(X^2)", "memoryless"),
    )
    assert derivation.counts["unchecked"] == 0
    compiled(derivation.latex())

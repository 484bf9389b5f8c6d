"""Moments, coefficients and inverses of transforms, held against SciPy and textbook formulas."""

import json
import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import expm

import symq

s, t, z, n, p, a, b, mu = sp.symbols("s t z n p a b mu")
lam = sp.Symbol("lambda")


def number(result, **values):
    return float(
        written_out(result.expr.xreplace({sp.Symbol(k): sp.S(v) for k, v in values.items()}))
    )


def written_out(expr):
    """SymPy would look for a closed form of an inner sum."""
    if isinstance(expr, sp.Sum):
        term, (k, low, high) = expr.function, expr.limits[-1]
        term = sp.Sum(term, *expr.limits[:-1]) if expr.limits[1:] else term
        return sp.Add(*(written_out(term.subs(k, j)) for j in range(low, high + 1)))
    return expr.func(*map(written_out, expr.args)) if expr.has(sp.Sum) else expr


@pytest.mark.parametrize(
    ("transform", "law"),
    [
        ("(exp(-s) - exp(-3*s))/(2*s)", stats.uniform(1, 2)),
        ("(3/(3 + s))^(5/2)", stats.gamma(2.5, scale=1 / 3)),
        ("exp(2*(z - 1))", stats.poisson(2)),
        ("(1 - z^6)*z/(6*(1 - z))", stats.randint(1, 7)),
        ("log(1 - z/3)/log(2/3)", stats.logser(1 / 3)),
        ("exp(-t + 2*t^2)", stats.norm(-1, 2)),
        ("1/(1 - t^2)", stats.laplace()),
        ("exp(2*(1 - sqrt(1 + s)))", stats.invgauss(1 / 2, scale=2)),
    ],
)
def test_moments(transform, law):
    for order in range(5):
        assert symq.moment(transform, order).value == pytest.approx(law.moment(order), abs=1e-9)


def test_moments_at_a_point_that_is_0_over_0():
    wait = "(1 - lambda*a)*s/(s - lambda + lambda*exp(-s*a))"
    mean = symq.moment(wait)
    assert sp.simplify(mean.expr - lam * a**2 / (2 * (1 - lam * a))) == 0
    with pytest.raises(symq.InputError, match="negative"):
        mean.subs(a=1, lambda_=2)


@pytest.mark.parametrize("transform", ["exp(-sqrt(s))", "1 - sqrt(1 - z)", "1 - s*log(1 + 1/s)"])
def test_infinite_moments(transform):
    assert symq.moment(transform).expr is sp.oo
    assert symq.moment(transform, 2).expr is sp.oo


def test_a_branch_point_may_leave_the_mean_finite():
    pgf = "z + (1 - z)^(3/2)*2/3"  # critical offspring with an infinite variance
    assert symq.moment(pgf).expr == 1
    assert symq.moment(pgf, 2).expr is sp.oo


def test_an_undecided_moment_is_refused():
    with pytest.raises(symq.NoAnswerError, match="cannot tell"):
        symq.moment("exp(-s^a)")


def test_an_infinite_moment_of_the_service_time_carries_over():
    model = symq.queue("M/G/1", service="Pareto(5/2, 3/5)", lambda_="1/2")
    assert model.solve("E[N]").value == pytest.approx(0.5 + 0.25 * 1.8 / 1)
    assert model.solve("E[N^2]").expr is sp.oo


@pytest.mark.parametrize(
    ("pgf", "mass"),
    [
        ("z/(3 - 2*z)", stats.geom(1 / 3).pmf),
        ("exp(3*(z - 1))", stats.poisson(3).pmf),
        ("((3 + z)/4)^7", stats.binom(7, 1 / 4).pmf),
        ("(1/(3 - 2*z))^(5/2)", stats.nbinom(2.5, 1 / 3).pmf),
        ("(z/(2 - z))^4", stats.nbinom(4, 1 / 2, loc=4).pmf),
        ("log(1 - z/3)/log(2/3)", stats.logser(1 / 3).pmf),
        ("1/2 + z^2*exp(z - 1)/2", lambda k: (k == 0) / 2 + stats.poisson(1, loc=2).pmf(k) / 2),
        ("exp(z^2 - 1)", lambda k: stats.poisson(1).pmf(k / 2)),
        (
            "exp(2*(z - 1))*z/(2 - z)",
            lambda k: sum(stats.poisson(2).pmf(j) * 0.5 ** (k - j) for j in range(k)),
        ),
        (
            "(3 - sqrt(9 - 8*z))/2",  # those served in a busy period of M/M/1 at load 1/2
            lambda k: k and math.comb(2 * k - 2, k - 1) / k * 2**k / 3 ** (2 * k - 1),
        ),
    ],
)
def test_coefficients(pgf, mass):
    general, law = symq.coefficient(pgf), symq.law(f"Pgf({pgf})")
    for k in (0, 1, 2, 5, 12):
        assert number(general, n=k) == pytest.approx(mass(k), rel=1e-9, abs=1e-25)
    for k in (0, 3, 9, 120):
        assert symq.coefficient(pgf, k).value == pytest.approx(mass(k), rel=1e-9, abs=0)
    tail = law.solve("P(X>n)")
    for k in (0, 1, 8):
        expected = 1 - sum(map(mass, range(k + 1)))
        assert number(tail, n=k) == pytest.approx(expected, abs=1e-12)
        assert law.solve(f"P(X>{k})").value == pytest.approx(expected, abs=1e-12)


def test_coefficients_in_letters():
    binomial = symq.coefficient("(1 - p + p*z)^n", "k")
    assert number(binomial, n=5, k=2, p=0.3) == pytest.approx(stats.binom(5, 0.3).pmf(2))
    trials = symq.coefficient("(p*z/(1 - (1 - p)*z))^r")
    assert number(trials, n=7, r=3, p=0.3) == pytest.approx(stats.nbinom(3, 0.3).pmf(4))
    assert number(trials, n=2, r=3, p=0.3) == 0
    twins = symq.coefficient("(1 - a)*(1 - b)/((1 - a*z)*(1 - b*z))")
    assert twins.subs(a="1/2", b="1/2", n=3).expr == sp.Rational(4, 32)


def test_a_compound_law_far_out():
    masses = [math.exp(-1)]  # by Panjer's recursion
    for k in range(1, 301):
        masses.append(sum(j * 0.5**j * masses[k - j] for j in range(1, k + 1)) / k)
    found = symq.coefficient("exp(z/(2 - z) - 1)", 300)
    assert found.value == pytest.approx(masses[300], rel=1e-11, abs=0)
    assert found.label == "ball arithmetic"
    with pytest.raises(symq.NoAnswerError, match="no closed form"):
        symq.coefficient("exp(z/(2 - z) - 1)")


def test_the_series_of_an_implicit_root():
    from symq.algebra.expansion import expansion
    from symq.algebra.nodes import FixedPoint
    from symq.algebra.scope import Scope

    y = sp.Symbol("y")
    borel = FixedPoint(z * sp.exp((y - 1) / 2), y)
    found = expansion(borel, z, sp.S.Zero, 5, Scope())
    half = sp.S.Half
    assert found[1:] == [
        sp.exp(-k * half) * (k * half) ** (k - 1) / sp.factorial(k) for k in range(1, 6)
    ]
    assert expansion(borel, z, sp.S.One, 1, Scope()) == [1, 2]


@given(
    st.lists(st.integers(1, 4), min_size=1, max_size=4),
    st.sampled_from([sp.S.Zero, sp.Rational(1, 3)]),
    st.sampled_from([sp.S.Zero, sp.Rational(1, 4)]),
)
@settings(max_examples=15)
def test_phases_with_feedback_and_an_atom(rates, again, atom):
    """Repeated, complex and irreducible poles, against the matrix exponential."""
    passage = sp.Mul(*(sp.Integer(rate) / (rate + s) for rate in rates))
    lst = atom + (1 - atom) * (1 - again) * passage / (1 - again * passage)
    matrix = np.diag([-float(r) for r in rates]) + np.diag(rates[:-1], 1)
    matrix[-1, 0] += float(again) * rates[-1]
    start, ones = np.eye(len(rates))[0] * float(1 - atom), np.ones(len(rates))
    assert symq.invert(lst, 1.5, cdf=True).value == pytest.approx(
        1 - start @ expm(1.5 * matrix) @ ones
    )
    assert symq.invert(lst, 2).value == pytest.approx(-start @ expm(2 * matrix) @ matrix @ ones)
    assert symq.invert(lst, 0, cdf=True).expr == atom
    square = 2 * start @ np.linalg.matrix_power(matrix, -2) @ ones
    assert symq.moment(lst, 2).value == pytest.approx(square)


def test_atoms_are_kept():
    density = symq.invert("1/2 + exp(-2*s)/4 + 1/(4 + 4*s)").expr
    assert sp.expand(density) == sp.DiracDelta(t) / 2 + sp.DiracDelta(t - 2) / 4 + sp.exp(-t) / 4
    assert symq.invert("1/2 + exp(-2*s)/2", 2, cdf=True).expr == 1
    assert symq.invert("exp(-s)").expr == sp.DiracDelta(t - 1)
    assert symq.law("Lst(1/(3*exp(s) - 2))").solve("P(X=3)").expr == sp.Rational(4, 27)
    halves = symq.law("Lst(exp(2*(exp(-s/2) - 1)))")
    assert halves.solve("P(X>1)").value == pytest.approx(stats.poisson(2).sf(2))


def test_equal_rates_are_a_case():
    density = symq.invert("a*b/((a + s)*(b + s))").expr
    assert density.subs({a: 2, b: 2}) == 4 * t * sp.exp(-2 * t)
    assert sp.expand(density.subs({a: 1, b: 2})) == 2 * sp.exp(-t) - 2 * sp.exp(-2 * t)


@pytest.mark.parametrize(
    ("lst", "law"),
    [
        ("((1 - exp(-s))/s)^3", stats.irwinhall(3)),
        ("exp(-s/2)*(2/(2 + s))^(3/2)", stats.gamma(1.5, loc=0.5, scale=0.5)),
        ("1/sqrt(1 + 2*s)", stats.chi2(1)),
        ("(exp(-s/2) - exp(-2*s))/(3*s/2)", stats.uniform(0.5, 1.5)),
    ],
)
def test_delays_and_real_powers(lst, law):
    density, cdf = symq.invert(lst), symq.invert(lst, cdf=True)
    assert density.label is None
    for x in (0.3, 1.25, 2.5):
        assert number(density, t=x) == pytest.approx(law.pdf(x), abs=1e-12)
        assert number(cdf, t=x) == pytest.approx(law.cdf(x), abs=1e-12)


def test_a_long_sum_that_cancels():
    """The renewal function of a uniform law is within exp(-2t) of its asymptote."""
    found = symq.process("Renewal(Uniform(0, 1))").solve("E[N(200.5)]")
    assert float(found.expr) == pytest.approx(401 - 1 / 3, rel=1e-15)


def test_the_callers_symbols_come_back():
    rate, x = sp.Symbol("mu", positive=True), sp.Symbol("x", positive=True)
    found = symq.moment(rate / (rate + x), 2, kind="lst", variable=x)
    assert found.expr == 2 / rate**2
    assert found.subs(mu=2).expr == sp.S.Half
    assert symq.invert(rate / (rate + s), x).expr == rate * sp.exp(-rate * x)
    assert symq.moment("exp(m*t + t^2/2)", assume="m < 0").subs(m=-2).expr == -2


def test_results_keep_their_conditions():
    wait = symq.queue("M/M/1").solve("lst(W)")
    cdf = symq.invert(wait, cdf=True)
    assert sp.simplify(cdf.expr - 1 + lam / mu * sp.exp((lam - mu) * t)) == 0
    assert sp.Lt(lam, mu) in cdf.conditions
    with pytest.raises(symq.SymqError):
        cdf.subs(lambda_=2, mu=1)
    room = symq.queue("M/M/1/K").solve("pgf(N)")
    assert symq.moment(room).subs(K=2, lambda_=1, mu=2).expr == sp.Rational(4, 7)
    assert symq.moment(room).subs(K=2, lambda_=1, mu=1).expr == 1
    general = symq.moment(symq.queue("M/G/1").solve("lst(W)"))
    assert sp.simplify(general.expr - lam * sp.Symbol("m2") / (2 - 2 * lam / mu)) == 0


@pytest.mark.parametrize(
    ("law", "why"),
    [
        ("Lst(2/(1 + s))", "it is 2, not 1"),
        ("Lst(1/(1 + z))", "variable=z"),
        ("Lst(1/(1 - s))", "the mean"),
        ("Lst(1/(1 + s + s^2))", "the variance"),
        ("Lst(3/(1 + s) - 4/(2 + s))", "density would be negative"),
        ("Lst((1 + s)/((1 - s/9)*(1 + 3*s)))", "right half plane"),
        ("Lst(1 - s + s^2)", "grows"),
        ("Pgf((1 - z + 2*z^5)/2)", "probability of 1"),
        ("Pgf(sqrt(z))", "no power series"),
        ("Mgf(cos(t))", "the variance"),
        ("Lst(1/(1 + s), variable=2)", "must be a letter"),
    ],
)
def test_what_is_no_law_is_refused(law, why):
    with pytest.raises(symq.InputError, match=why):
        symq.law(law).solve("E[X]")


@pytest.mark.parametrize(
    "call",
    [
        lambda: symq.moment("1/(1 + s)", 1.5),
        lambda: symq.moment("1/(1 + s)", kind="cf"),
        lambda: symq.moment("1/(1 + x)"),
        lambda: symq.moment("f(s)"),
        lambda: symq.moment(None),
        lambda: symq.invert(symq.queue("M/M/1").solve("pgf(N)")),
        lambda: symq.moment(symq.queue("M/M/1").solve("E[N]")),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(symq.InputError):
        call()


def test_exponential_means():
    law = symq.law("Lst(6/((2 + s)*(3 + s)))")
    assert law.solve("E[exp(X)]").expr == 3
    assert law.solve("E[exp(2*X)]").expr is sp.oo
    assert sp.Lt(t, 2) in law.solve("mgf(X)").conditions
    assert symq.law("Mgf(exp(2*(exp(t) - 1)))").solve("P(X=1)").expr == 2 * sp.exp(-2)


def test_parameters_named_like_the_letters():
    assert symq.law("Lst(t/(t + s))").solve("P(X>2)").expr == sp.exp(-2 * t)
    assert symq.law("Pgf(exp(h*k*(z - 1)))").solve("Var[X]").expr == sp.Mul(*sp.symbols("h k"))
    assert symq.law("Lst(s/(s + x), variable=x)").solve("E[X]").expr == 1 / s


def test_json_parses_back():
    for result in (
        symq.queue("M/G/1").solve("P(N=2)"),
        symq.invert("(s/2)/(s - 1/2 + exp(-s)/2)"),
        symq.invert("exp(-sqrt(s))", 1),
    ):
        entry = json.loads(json.dumps(result.as_dict()))
        parsed = sp.sympify(entry["expr"].replace("lambda", "lam"))
        assert {x.name for x in parsed.free_symbols} <= {"lam", "mu", "t"}


@pytest.mark.parametrize(
    ("law", "questions"),
    [
        ("Lst((s/2)/(s - 1/2 + exp(-s)/2))", ["Var[X]", "E[X^3]", "P(X>t)", "pdf(X)", "P(X=0)"]),
        ("Pgf((1 - z)/2/(1 - z*exp((1 - z)/2)))", ["Var[X]", "P(X=2)", "P(X=n)", "P(X>90)"]),
        ("Lst(exp(-sqrt(s)))", ["E[X]", "cdf(X, 2)"]),
        ("Lst(2/((1 + s)*(2 + 2*s + s^2)))", ["pdf(X)", "mgf(X)"]),
    ],
)
def test_derivations_are_checked_and_compile(law, questions, compiled):
    derivation = symq.law(law).derive(*questions)
    assert not derivation.counts["unchecked"]
    compiled(derivation.latex())

"""The rules of integration against SciPy, and the quadrature against known values."""

from math import inf

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import symq
from symq.algebra.integrals import integral
from symq.algebra.judge import judge
from symq.algebra.nodes import OverRoots
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.sums import total_of
from symq.algebra.trees import big, relation, replace
from symq.algebra.values import decimal
from symq.errors import NoAnswerError

x, a, b, t, j = sp.symbols("x a b t j")
R, oo, exp, log, sqrt = sp.Rational, sp.oo, sp.exp, sp.log, sp.sqrt
POSITIVE = Scope().assume(*(relation(s, ">", 0) for s in (a, b, t)))
POINT = {a: R(7, 3), b: R(2, 5), t: R(5, 4)}


def by_scipy(integrand, low, high):
    function = sp.lambdify(x, sp.S(integrand).subs(POINT).doit(), "mpmath")
    ends = [float(sp.S(end).subs(POINT)) for end in (low, high)]
    return integrate.quad(lambda u: float(function(u)), *ends, limit=200)[0]


def in_its_case(integrand, low, high):
    """The integral in the case that the point lies in, and the scope of that case."""
    scope = POSITIVE
    while True:
        try:
            return integral(integrand, x, sp.S(low), sp.S(high), scope), scope
        except UndecidedError as case:
            holds = case.condition.func(*(side.subs(POINT) for side in case.condition.args))
            scope = scope.assume(case.condition if holds else case.condition.negated)


@pytest.mark.parametrize(
    ("integrand", "low", "high"),
    [
        (x**a + 1 / x - 3, b, t),
        (1 / x, -t, -b),
        (x**2 * exp(-a * x), t, oo),
        (x * exp(a * x), -oo, t),
        (x**12 * exp(-a * x), b, t),
        (exp(-a * x) * exp(-b * (t - x)), 0, t),
        (x**a * exp(-b * x), 0, t),
        (x**a * exp(-b * x), b, t),
        (exp(-b * x) / x**2, t, oo),
        (exp(-b * x) / x, t, oo),
        (x * exp(-((x / t) ** a)), b, oo),
        (exp(-a / x) / x**3, 0, oo),
        (exp(-sqrt(x)), 0, t),
        (2**-x * x, 0, oo),
        (x**3 * exp(-a * (x - b) ** 2), -t, t),
        (x**2 * exp(-(x**2) + b * x), -oo, oo),
        (x**2 * exp(-(x**2)), t, oo),
        (x * exp(-((log(x) - b) ** 2) / a), t, oo),
        (log(x) ** 2 * x**b, 0, t),
        (log(x) / x**a, t, oo),
        (log(x) ** 2 * x * exp(-a * x), 0, oo),
        (log(1 + a * x), 0, t),
        (x * exp(-a * x) * sp.sin(b * x + 1), t, oo),
        (sp.sin(x) ** 2 * sp.cos(a * x), 0, t),
        (x**b * (t - x) ** a, 0, t),
        (x**b / (t + x) ** (b + 2), 0, oo),
        (x * sqrt(t - x), b, t),
        (sqrt(x - b) * exp(-a * x), b, oo),
        (1 / ((x + 1) * (x + a)), 0, oo),
        (x**2 / ((x + 1) * (x - 3)), 0, 2),
        (x / (1 + x**2) ** 2, t, oo),
        (x**b / (1 + x**a) ** 2, 0, oo),
        ((x + x**2) * sqrt(1 - x**2), -1, 1),
        (exp(x - a * exp(x)), 0, t),
        (exp(-a * x) / (1 + exp(-a * x)) ** 2, t, oo),
        (sp.Min(x, t) * exp(-x), 0, oo),
        (x * sp.Abs(2 * x - 3), 0, 3),
        (sp.Max(x - t, 0, b - x), -1, a),
        (sp.Piecewise((x, (x > b) & (x < t)), (0, True)), 0, a),
        (exp(-x) * big(sp.Sum, (a * x) ** j / sp.factorial(j), j, 0, 12), 0, oo),
    ],
)
def test_a_rule_gives_the_closed_form(integrand, low, high):
    value, scope = in_its_case(integrand, low, high)
    assert not value.has(sp.Integral)
    found = float(decimal(replace(value, POINT), 12))
    assert found == pytest.approx(by_scipy(integrand, low, high), rel=1e-6)
    whole = big(sp.Integral, integrand, x, sp.S(low), sp.S(high))
    ordered = scope if oo in (-low, high) else scope.assume(relation(low, "<", high))
    assert judge(whole, "==", value, ordered).verdict in ("proved", "tested")
    assert judge(whole, "==", value + R(1, 10**6), ordered).verdict == "wrong"


def test_a_sum_over_roots_is_integrated_root_by_root():
    cubic = j**3 + 6 * j**2 + 9 * j + 1
    value = integral(x * OverRoots(exp(j * x), j, cubic), x, sp.S.Zero, oo, Scope())
    roots = sp.Poly(cubic).nroots()
    assert float(decimal(value, 12)) == pytest.approx(float(sum(1 / r**2 for r in roots)))


@pytest.mark.parametrize(
    ("integrand", "low", "high", "value"),
    [
        (1 / x, 1, oo, oo),
        (-1 / sqrt(x), 1, oo, -oo),
        ((x - 5) ** 2 / x**3, 1, oo, oo),
        (exp(-x) / x, 0, oo, oo),
        (1 / (x * log(x)), 2, oo, oo),
        (exp(x / 100 - sqrt(x)), 0, oo, oo),
        (exp(x / 100 - log(x) ** 2), 0, oo, oo),
        (1 / (x - 1) ** 2, 0, 2, oo),
        (x * exp(x), 0, oo, oo),
        (sqrt(x + 1) - sqrt(x), 0, oo, oo),
        (exp(-x) / log(1 + x), 0, oo, oo),
        (1 / log(1 + exp(x)), 0, oo, oo),
        (sp.besseli(1, x) * exp(-x), 0, oo, oo),
        (sp.erfc(x) * exp(x**2), 1, oo, oo),
    ],
)
def test_divergence(integrand, low, high, value):
    assert integral(integrand, x, sp.S(low), sp.S(high), Scope()) is value


@pytest.mark.parametrize(("integrand", "end"), [(x / (1 + x**2), oo), (1 / x, sp.S.One)])
def test_opposite_infinities_have_no_value(integrand, end):
    with pytest.raises(NoAnswerError, match="does not exist"):
        integral(integrand, x, -end, end, Scope())


@given(
    st.integers(-2, 9), st.integers(1, 6), st.integers(1, 5), st.integers(0, 4), st.integers(1, 5)
)
def test_powers_times_stretched_exponentials(power, stretch, rate, low, width):
    integrand = x ** R(power, 3) * exp(-rate * x ** R(stretch, 2) / 3)
    high = oo if width == 5 else R(low + width, 2)
    value = integral(integrand, x, R(low, 2), high, Scope())
    assert not value.has(sp.Integral)
    expected = by_scipy(integrand, R(low, 2), inf if width == 5 else high)
    assert float(decimal(value, 12)) == pytest.approx(expected, rel=1e-5)


def bell(mean, sd):
    return exp(-((x - mean) ** 2) / (2 * sd**2)) / (sd * sqrt(2 * sp.pi))


@pytest.mark.parametrize(
    ("integrand", "low", "high", "value"),
    [
        (x ** R(-99, 100) * exp(-x), 0, oo, sp.gamma(R(1, 100))),
        (x ** R(-101, 100), 1, oo, 100),
        (bell(10**12, 1), -oo, oo, 1),
        (bell(1000, R(1, 1000)) + exp(-x / 500), 0, oo, 501),
        (x**499 * exp(-x) / sp.factorial(499), 0, oo, 1),
        (exp(-x / 10**30), 0, oo, 10**30),
        ((1 - x) ** R(-2, 3), 0, 1, 3),
        (exp(-x) * sp.sin(5 * x), 0, oo, R(5, 26)),
        (50 * x**49 * exp(-(x**50)), 0, oo, 1),
        (exp(-x), 1000, oo, exp(-1000)),
    ],
)
def test_quadrature_of_hard_integrands(integrand, low, high, value):
    found = decimal(big(sp.Integral, integrand, x, sp.S(low), sp.S(high)), 15)
    assert abs(found / sp.N(value, 20) - 1) < 1e-14


@pytest.mark.parametrize(
    ("claim", "assume", "verdict"),
    [
        ("integral(t^2*exp(-t^2), t, 0, inf) = sqrt(pi)/4", (), "proved"),
        ("integral(exp(-a*t)/sqrt(t), t, 0, inf) = sqrt(pi/a)", "a > 0", "proved"),
        ("integral(max(0, 1 - abs(x - 50)), x, 0, inf) = 1", (), "proved"),
        ("integral(t, t, -inf, inf) = 0", (), "unchecked"),
        ("integral(t^(a - 1), t, 0, 1) = 1/a", "a > -1", "unchecked"),
        ("limit(r^n, n, inf) = 0", "r > 0", "unchecked"),
        ("limit((sqrt(a^2 + h) - a)/h, h, 0) = 1/(2*a)", (), "unchecked"),
    ],
)
def test_verdicts(claim, assume, verdict):
    assert symq.judge(claim, assume=assume).verdict == verdict


@pytest.mark.parametrize(
    ("term", "low", "high", "value"),
    [
        (j * 2**j, -oo, -1, -2),
        (exp(-(j**2)), -oo, oo, sum(exp(-(n**2)) for n in range(-7, 8))),
        (j * (1 - big(sp.Sum, 6**x * exp(-6) / sp.factorial(x), x, 0, j)), 0, oo, None),
        (2**-j, -oo, 0, oo),
        (3**j - 3**j * sqrt(j), 1, oo, -oo),
    ],
)
def test_endless_sums(term, low, high, value):
    found = total_of(big(sp.Sum, term, j, sp.S(low), sp.S(high)), Scope())
    if value is None:
        assert isinstance(found, sp.Sum)  # its two parts diverge, and the whole does not
    else:
        assert float(decimal(found, 12) or found) == pytest.approx(float(value))

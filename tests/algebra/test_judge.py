"""The identities are those of any table of series and integrals."""

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symq

QUEUE = "lambda > 0 and mu > 0 and c >= 1"
IDENTITIES = [
    ("sum(k, k, 1, n) = n (n + 1)/2", ()),
    ("sum(k^3, k, 1, n) = sum(k, k, 1, n)^2", ()),
    ("sum(rho^n, n, 0, K) = (1 - rho^(K + 1))/(1 - rho)", ()),
    ("sum(n rho^n, n, 0, inf) = rho diff(1/(1 - rho), rho)", "0 < rho < 1"),
    ("sum(n^2 a^n/n!, n, 0, inf) = (a + a^2) e^a", ()),
    ("sum(a^n/(n - c)!, n, c, inf) = a^c e^a", "c >= 0"),
    ("sum(k binomial(m, k) x^k, k, 0, m) = m x (1 + x)^(m - 1)", "x > 0"),
    ("sum(x^n/n, n, 1, inf) = -log(1 - x)", "0 < x < 1"),
    ("sum(1/(n (n + 1)), n, 1, inf) = 1", ()),
    ("sum(n a^n/n!, n, 0, c - 1) = a sum(a^n/n!, n, 0, c - 1) - c a^c/c!", "c >= 1"),
    ("sum(product(1/min(i, 2), i, 1, n), n, 0, inf) = 3", ()),
    ("sum((lambda/(c mu))^n, n, 0, inf) = c mu/(c mu - lambda)", QUEUE + " and lambda < c*mu"),
    (
        "product(lambda/(min(i, c) mu), i, 1, n) = (lambda/mu)^n/(c! c^(n - c))",
        QUEUE + " and n >= c",
    ),
    ("product((i + 1)/i, i, 1, n) = n + 1", ()),
    ("sum(p_{n+1} - p_n, n, 0, m) = p_{m+1} - p_0", ()),
    ("integral(t lambda exp(-lambda t), t, 0, inf) = 1/lambda", "lambda > 0"),
    ("integral(t^n exp(-s t), t, 0, inf) = n!/s^(n + 1)", "s > 0 and n >= 0"),
    ("integral(1/x, x, 1, b) = log(b)", "b > 1"),
    ("limit((z - 1)/(z - mu/(mu + lambda - lambda z)), z, 1) = mu/(mu - lambda)", "lambda < mu"),
    ("limit((1 + x/n)^n, n, inf) = e^x", ()),
    ("diff(mu/(mu + s), s, 2) = 2 mu/(mu + s)^3", ()),
    ("diff(min(x, 1), x) = 1", "x < 1"),
    ("(1 + sqrt(x))^2 = 1 + x + 2 sqrt(x)", "x > 0"),
    ("sqrt(x^2) = x", "x > 0"),
    ("min(a, b) + max(a, b) = a + b", ()),
    ("lambda z < c mu", "0 < lambda < c mu and z <= 1"),
    ("0.1 + 0.2 = 0.3", ()),
    ("Gamma(5) = 24", ()),
    ("mu1 = mu_1", ()),
    ("sum(k binomial(n, k) (-1)^k, k, 0, n) = 0", "n >= 2"),
]
FALSE = [
    ("sum(k, k, 1, n) = n (n - 1)/2", ()),
    ("sum(rho^n, n, 0, K) = (1 - rho^K)/(1 - rho)", ()),
    ("sum(product(1/min(i, 2), i, 1, n), n, 0, inf) = 2", ()),
    ("product(lambda/(min(i, c) mu), i, 1, n) = (lambda/mu)^n/(c! c^(n - c))", QUEUE),
    ("product(lambda/(n mu), i, 1, n) = (lambda/mu)^n/n!", ()),
    ("integral(x, x, 0, 1) = 1/3", ()),
    ("limit(sin(x)/x, x, 0) = 2", ()),
    ("diff(mu/(mu + s), s) = mu/(mu + s)^2", ()),
    ("sqrt(x^2) = x", ()),
    ("min(x, 1000) = x", "x > 0"),
    ("2^-99 = 2^-98", ()),
    ("1 + 10^-40 x = 1", "x > 0"),
    ("lambda < mu", "0 < lambda < 2 mu"),
    ("13/9 ≈ 1.46", ()),
    ("1/3 ≈ 0.34", ()),
    ("F(t + s) = F(t) + F(s)", ()),
    ("integral(f(t), t, 0, 1) = f(1)/2", ()),
    ("sum(k binomial(n, k) (-1)^k, k, 0, n) = 0", "n >= 0"),  # -1 at n = 1
    ("limit(a x/(a x + 1), x, inf) = 1", "a >= 0"),
    ("limit(x/(x + a), x, 0) = 0", "a >= 0"),
    ("sum((1 - r) r^n, n, 0, inf) = 1", "0 < r <= 1"),
    ("rho < 0.7", "0 < rho < 1"),
    ("floor(n/20) = 0", "n >= 0"),
    ("x = 2", "x^2 = 4"),
    ("integral(exp(-(x - 1000)^2), x, 0, inf) = 0", ()),
]


@pytest.mark.parametrize(("claim", "assume"), IDENTITIES)
def test_proves(claim, assume):
    assert symq.judge(claim, assume=assume).verdict == "proved"


@pytest.mark.parametrize(("claim", "assume"), FALSE)
def test_refutes(claim, assume):
    assert symq.judge(claim, assume=assume).verdict == "wrong"


@pytest.mark.parametrize(
    "claim",
    [
        "sin(x)^2 + cos(x)^2 = 1",
        "sum(1/(n (n + 2)), n, 1, inf) = 3/4",
        "13/9 ≈ 1.44",
        "2/3 ≈ 0.66",
        "2/3 ≈ 0.67",
        "sum(1/n^2, n, 1, inf) = pi^2/6",
        "integral(max(0, 1 - abs(x - 50)) (sin(x^2)^2 + cos(x^2)^2), x, 0, inf) = 1",
        "sum((floor(n/10) - floor((n - 1)/10))/2^n, n, 0, inf) = 1024/1023",
    ],
)
def test_tests_what_it_cannot_prove(claim):
    assert symq.judge(claim).verdict == "tested"


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        ("sum(rho^n, n, 0, inf) = 1/(1 - rho)", ()),
        ("sum(1/n, n, 1, inf) = 10", ()),
        ("sum(p_n, n, 0, inf) = 1", ()),
        ("x = 2 x", "x^2 < 0"),
        ("sum(1/((n - 5) (n - 4)), n, 0, inf) = -1/5", ()),
        ("sum(1/n, n, 1, inf) - sum(1/n, n, 2, inf) = 1", ()),
        ("integral(exp(-a x), x, 0, inf) = 1/a", ()),
        ("exp(x) >= 1 + x", ()),
        ("E[2 X] = 2 E[X]", ()),
    ],
)
def test_says_when_it_cannot_decide(claim, assume):
    assert symq.judge(claim, assume=assume).verdict == "unchecked"


def test_a_counterexample_is_admissible_and_breaks_the_claim():
    found = symq.judge("1/(mu - lambda) = lambda/(mu - lambda)", assume="0 < lambda < mu")
    lam, mu = found.counterexample["lambda"], found.counterexample["mu"]
    assert 0 < lam < mu
    assert 1 / (mu - lam) != lam / (mu - lam)


def test_sympy_objects_keep_their_assumptions():
    x, y = sp.Symbol("x", positive=True), sp.Symbol("y")
    assert symq.judge(sp.Eq(sp.log(x**2), 2 * sp.log(x), evaluate=False)).verdict == "proved"
    assert symq.judge(sp.Eq(sp.Abs(y), y, evaluate=False)).verdict == "wrong"
    assert symq.judge(sp.Eq(sp.Min(x, 2), x, evaluate=False), assume="x < 2").verdict == "proved"


polynomials = st.lists(st.integers(-5, 5), min_size=1, max_size=4).filter(any)


def written(coefficients, x):
    return " + ".join(f"({c}) ({x})^{k}" for k, c in enumerate(coefficients))


@given(polynomials, st.sampled_from(["1", "x^{0}", "x^{0}/{0}!", "{0}!"]), st.integers(0, 3))
def test_a_telescoping_sum_is_proved_and_a_slip_in_it_is_refuted(coefficients, base, low):
    def g(k):
        return f"({written(coefficients, k)}) ({base.format(f'({k})')})"

    claim = f"sum({g('k + 1')} - {g('k')}, k, {low}, n) = {g('n + 1')} - {g(low)}"
    assume = f"x > 0 and n >= {low}"
    assert symq.judge(claim, assume=assume).verdict == "proved"
    assert symq.judge(claim + " + n x", assume=assume).verdict == "wrong"


@given(polynomials, polynomials)
def test_the_product_rule_as_sympy_expands_it(first, second):
    x = sp.Symbol("x")
    f, g = (sum(c * x**k for k, c in enumerate(cs)) for cs in (first, second))
    expanded = sp.expand(sp.diff(f * sp.exp(g), x))
    claim = sp.Eq(sp.Derivative(f * sp.exp(g), x), expanded, evaluate=False)
    assert symq.judge(claim).verdict == "proved"

"""A fitted law has the moments that were asked for, by SciPy's laws and by quadrature."""

import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import symq

m, c, s, t = sp.symbols("m c s t")


@pytest.mark.parametrize(
    ("family", "scv"),
    [
        *(("Erlang", scv) for scv in ("1", "1/4", "3/10", "7/10")),
        *(("Hypoexponential", scv) for scv in ("1/2", "7/10", "3/10")),
        *(("Cox", scv) for scv in ("1/2", "1", "3", "2/5")),
        *(("Hyperexponential", scv) for scv in ("1", "4")),
        ("Gamma", "2/3"),
        ("Lognormal", "1/2"),
    ],
)
def test_the_density_has_the_moments(family, scv):
    law = symq.law(f"{family}(mean=2, scv={scv})")
    density, third = (result.expr for result in law.solve_all("pdf(X)", "E[X^3]"))
    function = sp.lambdify(t, density)
    found = [integrate.quad(lambda u, k=k: u**k * function(u), 0, math.inf)[0] for k in range(4)]
    assert found == pytest.approx([1, 2, 4 * (1 + float(sp.Rational(scv))), float(third)])


@settings(max_examples=5)
@given(st.integers(1, 40), st.integers(11, 90))
def test_parameters(mean, tenths):
    def fit(family, scv):
        return [
            float(v) for v in symq.law(f"{family}(mean={mean}, scv={scv})").solve("parameters").expr
        ]

    scv = tenths / 10
    p, first, second = fit("Hyperexponential", scv)
    assert [p / first, (1 - p) / second] == pytest.approx([mean / 2, mean / 2])
    assert 2 * p / first**2 + 2 * (1 - p) / second**2 == pytest.approx(mean**2 * (1 + scv))
    location, sigma = fit("Lognormal", scv)
    assert stats.lognorm.stats(sigma, scale=math.exp(location)) == pytest.approx(
        (mean, scv * mean**2)
    )


def test_symbolic_targets_carry_their_range():
    transform = symq.law("Hypoexponential(mean=m, scv=c)").solve("lst(X)")
    assert sp.cancel(1 / transform.expr - (1 + m * s + (1 - c) * (m * s) ** 2 / 2)) == 0
    assert {c < 1, c > sp.S.Half} <= set(transform.conditions)
    density = symq.law("Cox(mean=m, scv=c)").solve("pdf(X)").expr
    assert density.free_symbols == {m, c, t}


def test_many_phases():
    law = symq.law("Erlang(mean=1, scv=0.007)")
    k, p, rate = map(float, law.solve("parameters").expr)
    expected = p * stats.gamma.sf(rate, k - 1) + (1 - p) * stats.gamma.sf(rate, k)
    assert float(law.solve("P(X>1)")) == pytest.approx(expected)
    assert len(str(law.derive("P(X>1)"))) < 10_000
    law = symq.law("Hypoexponential(mean=1, scv=0.07)")
    k, early, last = map(float, law.solve("parameters").expr)
    body = lambda u: early * stats.gamma.pdf(early * u, k - 1) * -math.expm1(last * (u - 1))  # noqa: E731
    assert float(law.solve("P(X<=1)")) == pytest.approx(integrate.quad(body, 0, 1)[0])


def test_a_fitted_service():
    queue = symq.queue("M/G/1", {"lambda": "1/2"}, service="Hyperexponential(mean=1, sd=2)")
    assert queue.solve("E[W]").expr == sp.Rational(5, 2)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ("Erlang(mean=1, scv=2)", "needs scv <= 1.*\n.*Hyperexponential"),
        ("Erlang(mean=1, scv=c)", "number of phases depends"),
        ("Hyperexponential(mean=1, scv=1/2)", "needs scv >= 1.*\n.*Hypoexponential"),
        ("Hypoexponential(mean=1, scv=1)", "needs scv < 1"),
        ("Gamma(mean=1, var=0)", "Deterministic"),
        ("Gamma(mean=1, var=inf)", "finite variance"),
        ("Cox(mean=1)", "needs one of"),
        ("Gamma(scv=1)", "needs the mean"),
        ("Erlang(3, mean=1, scv=1/3)", "no parameter to give"),
    ],
)
def test_refusals(law, words):
    with pytest.raises(symq.InputError, match=words):
        symq.law(law)


@pytest.mark.parametrize("law", ["Erlang(mean=1, scv=0.3)", "Hyperexponential(mean=m, scv=c)"])
def test_derivations_compile(law, compiled):
    derivation = symq.law(law).derive("parameters", "lst(X)")
    assert derivation.counts["unchecked"] == 0
    compiled(derivation.latex())

"""Every digit that a numerical inversion gives is right, and it refuses where it cannot know."""

import math
from decimal import Decimal

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

import symq


def assert_digits(result, expected, fewest, slack=0.0):
    """To one unit of the last digit. ``slack`` is the error of the expected value."""
    digits = Decimal(str(result.expr)).as_tuple()
    assert len(digits.digits) >= fewest
    assert abs(result.value - expected) <= 10.0**digits.exponent + slack


def busy_density(x):
    """Of M/M/1 with the rates 1 and 2."""
    return (
        math.sqrt(2)
        / x
        * math.exp(-3 * x + 2 * math.sqrt(2) * x)
        * special.ive(1, 2 * math.sqrt(2) * x)
    )


@pytest.mark.parametrize(
    ("lst", "density"),
    [
        ("exp(-sqrt(2*s))", stats.levy.pdf),
        ("exp(2*(1 - sqrt(1 + s)))", stats.invgauss(1 / 2, scale=2).pdf),
        ("(3 + s - sqrt((3 + s)^2 - 8))/2", busy_density),
        ("log(1 + s)/s", special.exp1),
        ("exp(-s/(1 + 2*s))/(1 + 2*s)^(3/2)", stats.ncx2(3, 1).pdf),
        (
            "sqrt(1/((1 + s)^3*(1 + s/2)^2))",  # the principal root is wrong far from the axis
            lambda x: 2 * x**1.5 * math.exp(-2 * x) * special.hyp1f1(1.5, 2.5, x) / math.gamma(2.5),
        ),
    ],
)
def test_densities(lst, density):
    for x in (0.05, 1, 20):
        result = symq.invert(lst, x)
        assert result.label == "numerical inversion"
        assert_digits(result, density(x), 8, slack=1e-13 * density(x))


def test_an_atom_at_zero():
    lst = "exp(2*(1/(1 + s) - 1))"
    tail = sum(stats.poisson(2).pmf(k) * stats.gamma(k).sf(1.5) for k in range(1, 60))
    density = sum(stats.poisson(2).pmf(k) * stats.gamma(k).pdf(1.5) for k in range(1, 60))
    assert_digits(symq.law(f"Lst({lst})").solve("P(X>1.5)"), tail, 12)
    assert_digits(symq.invert(lst, 1.5), density, 12)
    assert symq.invert(lst, 0, cdf=True).expr == sp.exp(-2)


def waiting_tail(service, rate, x, steps=1500):
    """The Volterra equation F = 1 - rho + rate (F * tail of S), by extrapolated trapezoids."""

    def solved(count):
        step, kernel = x / count, rate * service.sf(np.linspace(0, x, count + 1))
        cdf = np.full(count + 1, 1 - rate * service.mean())
        for i in range(1, count + 1):
            inner = cdf[1:i] @ kernel[i - 1 : 0 : -1] + cdf[0] * kernel[i] / 2
            cdf[i] = (cdf[0] + step * inner) / (1 - step * kernel[0] / 2)
        return cdf[-1]

    return 1 - (4 * solved(2 * steps) - solved(steps)) / 3


SERVICES = [
    ("Gamma(5/2, 2)", stats.gamma(2.5, scale=0.5), 12),
    ("Lognormal(0, 1/2)", stats.lognorm(0.5), 7),
    ("Lognormal(0, 1/100)", stats.lognorm(0.01), 4),
    ("Weibull(3/2, 1)", stats.weibull_min(1.5), 7),
    ("Weibull(2, 1)", stats.weibull_min(2), 12),
    ("Pareto(5/2, 3/4)", stats.pareto(2.5, scale=0.75), 7),
]


@pytest.mark.parametrize(("text", "service", "fewest"), SERVICES)
def test_waiting_times(text, service, fewest):
    result = symq.queue("M/G/1", service=text, lambda_="1/2").solve("P(W>2.5)")
    assert result.label == "numerical inversion"
    assert_digits(result, waiting_tail(service, 0.5, 2.5), fewest, slack=1e-9)


@pytest.mark.parametrize(
    ("text", "service"),
    [
        ("Deterministic(1)", None),
        ("Uniform(0, 2)", stats.uniform(0, 2)),
        ("Uniform(1, 2)", stats.uniform(1, 1)),
    ],
)
def test_delays_are_exact(text, service):
    result = symq.queue("M/G/1", service=text, lambda_="1/2").solve("P(W>3)")
    erlang = sum((k / 2 - 1.5) ** k / math.factorial(k) * math.exp(1.5 - k / 2) for k in range(4))
    assert result.label is None
    assert result.value == pytest.approx(
        waiting_tail(service, 0.5, 3) if service else 1 - erlang / 2
    )


def test_the_number_of_jobs_with_a_lognormal_service():
    service = stats.lognorm(0.5)
    arrivals = [
        service.expect(lambda x, k=k: stats.poisson.pmf(k, x / 2), epsabs=1e-14) for k in range(11)
    ]
    masses = [1 - service.mean() / 2]
    for j in range(10):
        later = sum(masses[i] * arrivals[j - i + 1] for i in range(1, j + 1))
        masses.append((masses[j] - masses[0] * arrivals[j] - later) / arrivals[0])
    model = symq.queue("M/G/1", service="Lognormal(0, 1/2)", lambda_="1/2")
    for k, label in ((2, "numerical integration"), (10, "numerical inversion")):
        result = model.solve(f"P(N={k})")
        assert result.label == label
        assert_digits(result, masses[k], 8, slack=1e-11)


def test_a_busy_period_from_its_implicit_transform():
    """Takács's series: a busy period of k services has the density exp(-x/2) (x/2)^(k-1)/k! f_k."""
    density = sum(
        stats.poisson.pmf(k - 1, 1) / k * stats.gamma(1.5 * k, scale=0.5).pdf(2)
        for k in range(1, 60)
    )
    result = symq.queue("M/G/1", service="Lst((2/(2 + s))^(3/2))", lambda_="1/2").solve("pdf(B, 2)")
    assert_digits(result, density, 12)


def test_the_ripple_of_nearly_constant_gaps_is_not_averaged_away():
    mean = sum(stats.gamma(2000.5 * k, scale=1 / 2000.5).cdf(300.25) for k in range(1, 330))
    result = symq.process("Renewal(Gamma(4001/2, 4001/2))").solve("E[N(300.25)]")
    assert_digits(result, mean, 7, slack=1e-9)


@pytest.mark.parametrize(
    ("lst", "point", "why"),
    [
        ("exp(-sqrt(s))/2 + exp(-s)/(2 + 2*s)", 1, "disagree"),
        ("exp(-sqrt(s))", "t", "--set t="),
        ("exp(-a*sqrt(s))", 1, "--set a="),
    ],
)
def test_refusals(lst, point, why):
    with pytest.raises(symq.NoAnswerError, match=why):
        symq.invert(lst, point)


def test_a_lattice_law_is_not_smoothed():
    with pytest.raises(symq.NoAnswerError, match="lattice"):
        symq.law("Lst(exp(2000*(exp(-s/2) - 1)))").solve("P(X>1000.1)")

"""Every digit that a numerical inversion gives is right, and it refuses where it cannot know."""

import math
from decimal import Decimal
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special, stats

import symq
from symq.algebra.numeric.inversion import laplace_value


def assert_digits(result, expected, fewest, slack=0.0):
    """Rounded correctly. ``slack`` is the error of the expected value."""
    digits = Decimal(str(result.expr)).as_tuple()
    assert len(digits.digits) >= fewest
    assert abs(result.value - expected) <= 10.0**digits.exponent / 2 + slack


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
    ("Pareto(3, 1)", stats.pareto(3), 7),  # the series of E_4 cancels at complex points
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
        assert_digits(result, masses[k], 7, slack=1e-11)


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
        ("exp(-sqrt(s))/2 + exp(-s)/(2 + 2*s)", "1.0001", "succeeds at the time 1.1"),
        ("exp(-sqrt(s))/2 + exp(-s)/(2*(1 + s)*(1 + s/10^9))", 1, "fewer than 3"),  # no jump
        ("(1 - 10^-9)*exp(-sqrt(s)) + exp(-s)/(10^9 + 10*s)", 1, "fewer than 3"),  # a spike
        ("exp(-s - sqrt(s))", "1/2", "0 or below 1e-"),
        ("exp(-sqrt(s))", "t", "--set t="),
        ("exp(-a*sqrt(s))", 1, "--set a="),
    ],
)
def test_refusals(lst, point, why):
    with pytest.raises(symq.NoAnswerError, match=why):
        symq.invert(lst, point)


def test_a_lattice_law_is_not_smoothed():
    law = symq.law("Lst(exp(2000*(exp(-s/2) - 1)))")
    assert_digits(law.solve("P(X>1000.1)"), stats.poisson.sf(2000, 2000), 12, slack=1e-13)
    assert_digits(law.solve("P(X=1000)"), stats.poisson.pmf(2000, 2000), 12, slack=1e-13)


def test_nor_is_a_lattice_part_whose_jumps_lie_beyond_the_last_term():
    s, mean = sp.Symbol("s"), 10**6
    lst = sp.exp(mean * (sp.exp(-s) - 1)) / 50 + 49 / (50 * sp.sqrt(1 + 10 * mean * s))
    found = laplace_value((1 - lst) / s, s, mean + sp.Rational(1, 10))
    smooth = stats.gamma(0.5, scale=10 * mean).sf(mean + 0.1)
    expected = (stats.poisson.sf(mean, mean) + 49 * smooth) / 50
    assert_digits(SimpleNamespace(expr=found, value=float(found)), expected, 3)


@pytest.mark.parametrize("seed", range(8))
def test_a_small_or_large_jump_or_kink_near_the_time(seed):
    """Lévy's law, mixed with a gamma law that begins at 1. Its shape 0 is an atom."""
    random = Random(seed)
    weight, shape = random.choice(["1/2", "1/10^4", "1/10^9"]), random.choice([0, 1, 1.5, 2])
    time = random.choice([1, 1, 0.9, 1.1] if weight == "1/2" else [1, 1 - 1e-9, 1.0001, 0.99])
    law = symq.law(f"Lst((1 - {weight})*exp(-sqrt(s)) + {weight}*exp(-s)/(1 + s)^{shape})")
    p = 0.5 if weight == "1/2" else 10.0 ** -int(weight[-1])
    late = stats.gamma(shape).sf(time - 1) if shape else time < 1
    expected = (1 - p) * math.erf(0.5 / math.sqrt(time)) + p * late
    assert_digits(law.solve(f"P(X>{time})"), expected, 3, slack=1e-15)


def test_values_near_0_and_1():
    assert_digits(symq.invert("exp(-sqrt(s))", 0.004, cdf=True), math.erfc(0.5 / 0.004**0.5), 6)


@pytest.mark.parametrize("x", [1, 1.5])
def test_a_wait_with_kinks(x):
    """Under LCFS it is a busy period that starts with a uniform rest, and serves n more jobs."""

    def ends_at(rest, n):
        return rest / (rest + n) * stats.poisson.pmf(n, (rest + n) / 2)

    ended = sum(integrate.quad(ends_at, 0, min(1, x - n), args=(n,))[0] for n in range(2))
    result = symq.queue("M/D/1-LCFS", lambda_="1/2", mu=1).solve(f"P(W>{x})")
    assert_digits(result, (1 - ended) / 2, 6, slack=1e-14)


def test_a_busy_period_on_a_lattice():
    """Takács's formula: n services take the time j, and n - 1 jobs arrive in it."""
    n = np.arange(1, 200)
    masses = [
        sum(stats.binom.pmf(j, n, 0.5) * stats.poisson.pmf(n - 1, j / 2) / n) for j in range(70)
    ]
    model = symq.queue("M/G/1", service="Bernoulli(1/2)", lambda_="1/2")
    assert model.solve("P(B>1)").label is None
    assert model.solve("P(B>=2)").value == pytest.approx(sum(masses[2:]))
    assert_digits(model.solve("P(B>=20)"), sum(masses[20:]), 10, slack=1e-18)


def test_the_renewal_function_at_a_jump_is_the_value_on_the_right():
    """Before 1 the cap changes nothing. The series is that of Smith and Leadbetter."""
    moments, weights = [math.gamma(2 * k + 1) / math.factorial(k) for k in range(25)], [0]
    for k in range(1, 25):
        weights.append(moments[k] - sum(moments[j] * weights[k - j] for j in range(1, k)))
    before = sum((-1) ** (k - 1) * weights[k] / math.gamma(2 * k + 1) for k in range(1, 25))
    result = symq.process("Renewal(Min(Weibull(2, 1), Deterministic(1)))").solve("m(1)")
    assert_digits(result, before + math.exp(-1), 6, slack=1e-14)


def test_the_excess_with_gaps_whose_transform_is_an_integral():
    """So early, the first gap is all but sure to be under way."""
    model, gap = symq.process("Renewal(Lognormal(0, 1))"), stats.lognorm(1)
    assert_digits(model.solve("P(R(0.001)>3)"), gap.sf(3.001), 6, slack=1e-11)


def test_a_transform_that_is_0_over_0_at_the_point_and_terms_that_cancel():
    """In M/D/1/3 with rho = 1, against the integral of the tail."""
    model = symq.queue("M/D/1/3", lambda_=1, mu=1)
    tail = sp.lambdify(sp.Symbol("t"), model.solve("P(W>t)").expr)
    for question, weight in (("1-exp(-W)", lambda x: math.exp(-x)), ("min(W,1)", lambda x: x < 1)):
        expected = integrate.quad(lambda x, w=weight: w(x) * tail(x), 0, 2, points=[1])[0]
        assert model.solve(f"E[{question}]").value == pytest.approx(expected)

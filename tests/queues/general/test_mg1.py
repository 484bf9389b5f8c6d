"""M/G/1 under FCFS, against phase-type chains, simulation, quadrature and textbook formulas."""

from fractions import Fraction
from math import comb, exp, factorial, sqrt

import ciw
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, special
from simulation import assert_mean, simulated

import symq

LAMBDA, MU, S, T, Z, M2, M3 = sp.symbols("lambda mu s t z m2 m3")

PHASES = {
    "Exponential(2)": ([1], [[-2]]),
    "Erlang(3, 5)": ([1, 0, 0], [[-5, 5, 0], [0, -5, 5], [0, 0, -5]]),
    "Hyperexponential([1/4, 3/4], [1, 3])": ([0.25, 0.75], [[-1, 0], [0, -3]]),
    "Cox([1/2], [3, 2])": ([1, 0], [[-3, 1.5], [0, -2]]),
    "PhaseType([1/2, 1/2], [[-4, 1], [2, -3]])": ([0.5, 0.5], [[-4, 1], [2, -3]]),
}


def values(model, *quantities):
    return [result.value for result in model.solve_all(*quantities)]


def same(first, second):
    return sp.simplify(first - second) == 0


def truncated(start, matrix, rate, top=120):
    """P(N = n) of M/PH/1, and the generator of its states with n >= 1."""
    start, matrix = np.array(start, float), np.array(matrix, float)
    size, leaving = len(start), -matrix.sum(axis=1)
    busy = np.kron(np.eye(top), matrix) + np.kron(np.eye(top, k=-1), np.outer(leaving, start))
    busy += rate * np.kron(np.eye(top, k=1) - np.diag([1] * (top - 1) + [0]), np.eye(size))
    first = np.concatenate([start, np.zeros((top - 1) * size)])
    weights = np.linalg.solve(-busy.T, rate * first)
    masses = np.concatenate([[1], weights.reshape(top, size).sum(axis=1)])
    return masses / masses.sum(), first, busy


def wait_as_phases(start, matrix, rate):
    """The wait is a geometric sum of residual services, so it is of phase type too."""
    start, matrix = np.array(start, float), np.array(matrix, float)
    entry = -rate * start @ np.linalg.inv(matrix)
    return entry, matrix + np.outer(-matrix.sum(axis=1), entry)


@pytest.mark.parametrize("law", PHASES)
def test_against_the_chain_of_phases(law):
    masses, first, busy = truncated(*PHASES[law], 1)
    entry, flow = wait_as_phases(*PHASES[law], 1)
    n, ones = np.arange(len(masses)), np.ones(len(busy))
    times, waits = np.linalg.inv(-busy), np.linalg.inv(-flow)
    expected = {
        "P(N=0)": masses[0],
        "P(N=4)": masses[4],
        "P(Nq>1)": masses[3:].sum(),
        "E[N]": n @ masses,
        "E[N^3]": n**3 @ masses,
        "E[Nq^2]": np.maximum(n - 1, 0) ** 2 @ masses,
        "pgf(N)": 0.5**n @ masses,
        "E[W^3]": 6 * (entry @ np.linalg.matrix_power(waits, 3)).sum(),
        "P(W>2)": (entry @ linalg.expm(2 * flow)).sum(),
        "lst(W)": 1 - (entry @ np.linalg.inv(np.eye(len(flow)) - flow)).sum(),
        "E[B]": first @ times @ ones,
        "E[B^3]": 6 * first @ times @ times @ times @ ones,
        "lst(B)": 1 - first @ np.linalg.solve(np.eye(len(busy)) - busy, ones),
        "P(B>2)": first @ linalg.expm(2 * busy) @ ones,
    }
    model = symq.queue("M/G/1", service=law, lambda_=1, z="1/2", s=1)
    assert values(model, *expected) == pytest.approx(list(expected.values()), rel=1e-6)


def test_against_the_finite_chain_solver():
    def moves(state):
        n, phase = state
        after = (n, 1) if phase == 0 else (n - 1, 0)
        return {**({(n + 1, phase): 1} if n < 60 else {}), **({after: 5} if n else {})}

    chain = symq.ctmc(moves, start=(0, 0), variables=["n", "phase"])
    queue = symq.queue("M/E2/1", lambda_=1, mu="5/2")
    assert values(queue, "E[N]", "Var[N]", "P(N=2)") == pytest.approx(
        values(chain, "E[n]", "Var[n]", "P(n=2)"), rel=1e-12
    )


SIMULATED = {
    "Deterministic(1)": ciw.dists.Deterministic(1),
    "Uniform(1/2, 3/2)": ciw.dists.Uniform(0.5, 1.5),
    "Gamma(1/2, 1/2)": ciw.dists.Gamma(0.5, 2),
    "Lognormal(-1/4, 1/2)": ciw.dists.Lognormal(-0.25, 0.5),
    "Weibull(3/2, 1)": ciw.dists.Weibull(1, 1.5),
    "Table([1/2, 2], [2/3, 1/3])": ciw.dists.Pmf([0.5, 2], [2 / 3, 1 / 3]),
}


@pytest.mark.parametrize("law", SIMULATED)
def test_against_simulation(law):
    records = simulated(ciw.dists.Exponential(0.5), SIMULATED[law])
    waits, exits, arrivals = (
        np.array([getattr(r, name) for r in records])
        for name in ("waiting_time", "exit_date", "arrival_date")
    )
    found = np.array([r.queue_size_at_arrival for r in records])
    starts = np.flatnonzero(found == 0)
    samples = {
        "E[W]": waits,
        "E[T]": exits - arrivals,
        "P(W>0.7)": waits > 0.7,
        "P(N=1)": found == 1,
        "E[B]": exits[starts[1:] - 1] - arrivals[starts[:-1]],
        "E[NB]": np.diff(starts),
    }
    model = symq.queue("M/G/1", service=law, lambda_="1/2")
    for observed, value in zip(samples.values(), values(model, *samples), strict=True):
        assert_mean(observed, value, within=0.15)


def test_the_general_formulas():
    rho, transform = LAMBDA / MU, sp.Function("L_S")
    arrivals, wait = transform(LAMBDA * (1 - Z)), LAMBDA * M2 / (2 * (1 - rho))
    expected = {
        "pgf(N)": (1 - rho) * (1 - Z) * arrivals / (arrivals - Z),
        "lst(W)": (1 - rho) * S / (S - LAMBDA + LAMBDA * transform(S)),
        "E[W]": wait,
        "Var[W]": wait**2 + LAMBDA * M3 / (3 * (1 - rho)),
        "E[B^2]": M2 / (1 - rho) ** 3,
        "E[B^3]": M3 / (1 - rho) ** 4 + 3 * LAMBDA * M2**2 / (1 - rho) ** 5,
        "Var[NB]": (rho * (1 - rho) + LAMBDA**2 * M2) / (1 - rho) ** 3,
    }
    for result in symq.queue("M/G/1").solve_all(*expected):
        assert same(
            result.expr.replace(transform, lambda x: transform(x.expand())),
            expected[result.quantity].replace(transform, lambda x: transform(x.expand())),
        )
        assert sp.Lt(LAMBDA, MU) in result.conditions


def test_exponential_service_gives_the_birth_death_results():
    asked = (
        "pgf(N)",
        "pgf(Nq)",
        "lst(W)",
        "lst(T)",
        "Var[N]",
        "E[W^2]",
        "Var[T]",
        "P(W>t)",
        "pdf(T)",
    )
    general = symq.queue("M/G/1", service="Exponential(mu)").solve_all(*asked)
    for first, second in zip(general, symq.queue("M/M/1").solve_all(*asked), strict=True):
        assert same(first.expr, second.expr), first.quantity


@pytest.mark.parametrize("notation", ["M/D/1", "M/E3/1", "M/H2/1"])
def test_moments_are_the_derivatives_of_the_transforms(notation):
    point = {
        LAMBDA: sp.Rational(1, 3),
        **dict(zip(sp.symbols("mu mu1 mu2 p"), (1, 1, 3, sp.S.Half), strict=True)),
    }
    transform, mean, square = (
        r.expr.subs(point) for r in symq.queue(notation).solve_all("lst(W)", "E[W]", "E[W^2]")
    )
    assert sp.series(transform, S, 0, 3).removeO() == 1 - mean * S + square * S**2 / 2


def test_the_busy_period_of_mm1():
    transform, density, masses = symq.queue("M/M/1").solve_all("lst(B)", "pdf(B)", "P(NB=n)")
    total = LAMBDA + MU + S
    assert same(transform.expr, (total - sp.sqrt(total**2 - 4 * LAMBDA * MU)) / (2 * LAMBDA))
    assert density.expr.has(sp.besseli)

    def bessel(t):
        return sqrt(3) * exp((2 * sqrt(3) - 4) * t) * special.ive(1, 2 * sqrt(3) * t) / t

    assert float(density.expr.subs({LAMBDA: 1, MU: 3, T: 2})) == pytest.approx(bessel(2))
    tail = symq.queue("M/M/1", lambda_=1, mu=3).solve("P(B>2)")
    assert tail.value == pytest.approx(integrate.quad(bessel, 2, np.inf)[0])
    assert float(masses.expr.subs({LAMBDA: 1, MU: 3, "n": 4})) == pytest.approx(
        comb(6, 3) / 4 * 3**4 / 4**7
    )


def test_constant_service():
    """Borel's law for the number served, and Erlang's for the wait."""
    borel = [exp(-n / 2) * (n / 2) ** (n - 1) / factorial(n) for n in (1, 2, 3)]
    erlang = sum(exp(-(k - 2.5) / 2) * ((k - 2.5) / 2) ** k / factorial(k) for k in range(3)) / 2
    found = values(
        symq.queue("M/D/1", lambda_="1/2", mu=1),
        "P(NB=3)",
        "P(B=2)",
        "P(B>2.5)",
        "P(B>=2)",
        "P(W<=2.5)",
    )
    assert found == pytest.approx([borel[2], borel[1], 1 - sum(borel[:2]), 1 - borel[0], erlang])


def test_the_number_served_by_counting_paths():
    arrivals = [0.25 * 2 / 3 * (1 / 3) ** k + 0.75 * 6 / 7 * (1 / 7) ** k for k in range(3)]
    three = arrivals[1] ** 2 * arrivals[0] + arrivals[2] * arrivals[0] ** 2
    model = symq.queue("M/H2/1", lambda_="1/2", mu1=1, mu2=3, p="1/4")
    assert values(model, "P(NB=3)", "P(NB>1)") == pytest.approx([three, 1 - arrivals[0]])


@pytest.mark.parametrize(("servers", "capacity"), [(2, 4), (1, 3), (3, "inf")])
def test_the_busy_period_with_other_sizes(servers, capacity):
    states = range(1, 200 if capacity == "inf" else capacity + 1)
    weights = np.cumprod([1.5 / min(n, servers) for n in states])
    assert symq.queue(f"M/M/{servers}/{capacity}", lambda_=3, mu=2).solve(
        "E[B]"
    ).value == pytest.approx(weights.sum() / 3)


def test_heavy_tails():
    model = symq.queue("M/G/1", service="Pareto(a, 1)", lambda_="1/10")
    assert [r.expr for r in model.subs(a="3/2").solve_all("E[W]", "E[N]", "Var[B]")] == [sp.oo] * 3
    wait = model.solve("E[W]").expr
    assert (wait.subs("a", 2), wait.subs("a", 3)) == (sp.oo, sp.Rational(3, 17))
    assert model.subs(a=1).solve("stability").value is False


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(1, 5)), min_size=1, max_size=4),
    st.integers(1, 9),
)
def test_moments_for_any_table(rows, tenths):
    rows = [*rows, (3, 1)]
    total = sum(weight for _, weight in rows)
    m1, m2, m3 = (Fraction(sum(x**k * weight for x, weight in rows), total) for k in (1, 2, 3))
    rho = Fraction(tenths, 10)
    rate = rho / m1
    law = f"Table({[x for x, _ in rows]}, [{', '.join(f'{w}/{total}' for _, w in rows)}])"
    wait = rate * m2 / (2 * (1 - rho))
    expected = [wait, wait**2 + rate * m3 / (3 * (1 - rho)) + m2 - m1**2, m2 / (1 - rho) ** 3]
    model = symq.queue("M/G/1", service=law, lambda_=rate)
    assert [r.expr for r in model.solve_all("E[W]", "Var[T]", "E[B^2]")] == expected


def test_parameters_may_have_the_letters_of_the_derivation():
    for law, named in (
        ("Uniform(s, t)", {"s": 1, "t": 2}),
        ("Uniform(z, N)", {"z": 1, "N": 2}),
        ("Uniform(p0, x)", {"p0": 1, "x": 2}),
    ):
        results = symq.queue("M/G/1", service=law).solve_all("E[W]", "P(Nq=0)")
        found = [
            float(r.expr.subs({LAMBDA: 0.5, **{sp.Symbol(k): v for k, v in named.items()}}))
            for r in results
        ]
        assert found == pytest.approx([7 / 3, 0.25 / (2 * (exp(-0.5) - exp(-1)))])


@pytest.mark.parametrize(
    ("notation", "laws", "message"),
    [
        ("M/G/1", {"service": "Normal(1, 1)"}, "cannot be negative"),
        ("M/G/1", {"service": "Deterministic(0)"}, "always be 0"),
        ("M/G/1", {"service": "Deterministic(2)", "lambda_": "1/2"}, "unstable"),
        ("M/G/1", {"service": "Erlang(2)"}, "lacks the argument rate"),
        ("M/G/1", {"service": "Erlnag(2, 1)"}, "did you mean Erlang"),
        ("M/G/1", {"service": ["Exp(1)", "Exp(2)"]}, "priorities"),
        ("M/G/1", {"service": "Exp(2)", "mu": 3}, "unknown parameter"),
        ("M/G/1", {"mu": 1, "m2": "1/2"}, "not the variance"),
        ("M/D/1", {"service": "Uniform(0, 1)"}, "write G"),
        ("M/PH/1", {}, "needs its law"),
    ],
)
def test_refusals(notation, laws, message):
    with pytest.raises(symq.SymqError, match=message):
        symq.queue(notation, **laws).solve("E[W]")


@pytest.mark.parametrize(
    ("notation", "quantities"),
    [
        ("M/G/1", ()),
        ("M/E3/1", ("pgf(N)", "Var[W]", "Var[NB]")),
        ("M/M/1", ("pdf(B)", "pgf(NB)")),
        ("M/Ck/1", ("E[W]", "E[B]")),
    ],
)
def test_derivations_are_checked_and_compile(notation, quantities, compiled):
    derivation = symq.queue(notation).derive(*quantities)
    assert derivation.counts["unchecked"] == 0
    compiled(derivation.latex())


def test_the_mean_wait_is_derived_by_both_arguments():
    text = symq.queue("M/G/1").derive("E[W]").latex()
    assert all(
        words in text
        for words in ("from the transform", "by the residual service", "exchange the sums")
    )


def test_a_law_with_values_as_the_service():
    constant = symq.law("Deterministic(d)", d=1)
    assert symq.queue("M/G/1", service=constant, lambda_="1/2").solve("E[W]").expr == sp.S.Half
    with pytest.raises(symq.InputError, match="different values"):
        symq.queue("G/G/1", service=constant, arrival=constant.subs(d=2))
    with pytest.raises(symq.InputError, match="not a law"):
        symq.queue("M/G/1", service=symq.queue("M/M/1"))


def test_the_density_of_the_response_time_with_constant_service():
    """It is the derivative of Erlang's formula for the wait, one service later."""
    density = symq.queue("M/D/1").solve("pdf(T)").expr
    wait = (
        sum(sp.exp((T - k * sp.S.Half) / 2) * ((k * sp.S.Half - T) / 2) ** k for k in (0, 1))
        * 3
        / 4
    )
    found = density.subs({LAMBDA: sp.S.Half, MU: 2, T: sp.Rational(7, 5)}).doit()
    assert float(found) == pytest.approx(float(wait.diff(T).subs(T, 0.9)))

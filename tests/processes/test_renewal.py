"""Renewal processes against a grid, exact enumeration, textbook formulas and simulation."""

import json
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import symq

t, mu, a, b, p, n, s = sp.symbols("t mu a b p n s")
m1, m2 = sp.symbols("m1 m2")


def expr(model, quantity, **values):
    return symq.process(model, **values).solve(quantity).expr


def value(model, quantity, **values):
    return float(symq.process(model, **values).solve(quantity))


def at(formula, **values):
    found = formula.subs({sp.Symbol(k): sp.nsimplify(v) for k, v in values.items()})
    while found.has(sp.Sum):  # from the outside in: SymPy fails on an inner sum with letters
        found = found.xreplace({x: x.doit(deep=False) for x in found.atoms(sp.Sum) if x.is_number})
    return float(found)


def on_a_grid(cdf, time, steps=3000):
    """The renewal equation with each cell's probability shared between the cell's two ends."""
    f = cdf(np.linspace(0, time, steps + 1))
    cells, m = np.diff(f), np.zeros(steps + 1)
    m[0] = f[0] / (1 - f[0])
    for i in range(1, steps + 1):
        earlier = cells[:i] @ m[i - 1 :: -1] + cells[1:i] @ m[i - 1 : 0 : -1]
        m[i] = (f[i] + earlier / 2) / (1 - f[0] - cells[0] / 2)
    return m[-1]


CDFS = {
    "Erlang(3, 2)": stats.gamma(3, scale=1 / 2).cdf,
    "Erlang(5, 2)": stats.gamma(5, scale=1 / 2).cdf,
    "Gamma(3/2, 1)": stats.gamma(1.5).cdf,
    "Uniform(0, 1)": stats.uniform().cdf,
    "Uniform(1/2, 2)": stats.uniform(0.5, 1.5).cdf,
    "Weibull(2, 1)": stats.weibull_min(2).cdf,
    "Lognormal(0, 1)": stats.lognorm(1).cdf,
    "Pareto(1/2, 1)": stats.pareto(0.5).cdf,
    "Hyperexponential([1/4, 3/4], [1, 3])": lambda x: 1 - np.exp(-x) / 4 - 3 * np.exp(-3 * x) / 4,
    "Mixture([1/4, 3/4], [Deterministic(0), Erlang(2, 1)])": (
        lambda x: 1 / 4 + 3 / 4 * stats.gamma(2).cdf(x)
    ),
}


@pytest.mark.parametrize("law", CDFS)
def test_renewal_function_solves_the_equation_on_a_grid(law):
    assert value(f"Renewal({law})", "m(5/2)") == pytest.approx(on_a_grid(CDFS[law], 2.5), rel=2e-5)


@pytest.mark.parametrize("law", ["Erlang(3, 2)", "Uniform(0, 1)", "Uniform(1/2, 2)"])
def test_formula_in_the_time_solves_it_too(law):
    formula = expr(f"Renewal({law})", "E[N(t)]")
    for time in (0.75, 3.25):
        assert at(formula, t=time) == pytest.approx(on_a_grid(CDFS[law], time), rel=2e-5)


@pytest.mark.parametrize(
    ("model", "quantity", "expected"),
    [
        ("Renewal(Exp(mu))", "E[N(t)]", mu * t),
        ("Renewal(Exp(mu))", "Var[N(t)]", mu * t),
        ("Renewal(Exp(mu))", "P(N(t)=n)", sp.exp(-mu * t) * mu**n * t**n / sp.factorial(n)),
        ("Renewal(Exp(mu))", "E[A(t)]", (1 - sp.exp(-mu * t)) / mu),
        ("Renewal(Exp(mu))", "E[S(N(t)+1)]", t + 1 / mu),
        ("Renewal(Exp(mu))", "P(A(t)=t)", sp.exp(-mu * t)),
        ("Renewal(Exp(mu))", "cdf(R(t))", 1 - sp.exp(-mu * sp.Symbol("y"))),
        ("Renewal(Exp(mu))", "pdf(L)", mu**2 * t * sp.exp(-mu * t)),
        ("Renewal(Erlang(2, mu))", "m(t)", mu * t / 2 - (1 - sp.exp(-2 * mu * t)) / 4),
        ("Renewal(Erlang(2, mu))", "density", mu * (1 - sp.exp(-2 * mu * t)) / 2),
        ("Renewal(Erlang(2, mu))", "transform", mu**2 / (s * (s + 2 * mu))),
        ("Renewal(Erlang(2, mu))", "asymptote", mu * t / 2 - sp.Rational(1, 4)),
        ("Renewal(Erlang(2, mu))", "lst(L)", (mu / (mu + s)) ** 3),
        ("Renewal(Uniform(0, 1))", "m(1)", sp.E - 1),
        ("Renewal(Uniform(0, 1))", "E[Y(1)]", sp.E / 2 - 1),
        ("Renewal(Uniform(0, b))", "E[A]", b / 3),
        ("Renewal(Deterministic(a))", "m(t)", sp.floor(t / a)),
        ("Renewal(Deterministic(a))", "Var[N(t)]", 0),
        ("Renewal(Deterministic(a))", "E[A(t)]", t - a * sp.floor(t / a)),
        ("Renewal(Geometric(p))", "m(t)", p * sp.floor(t)),
        ("Renewal(Geometric(p))", "Var[N(n)]", n * p * (1 - p)),
        ("Renewal(Geometric(p))", "pgf(N(3))", (1 - p + p * sp.Symbol("z")) ** 3),
        ("Renewal(Geometric0(p))", "m(0)", p / (1 - p)),
        ("Renewal", "rate", 1 / m1),
        ("Renewal", "E[R]", m2 / (2 * m1)),
        ("Renewal", "E[L]", m2 / m1),
        ("Renewal", "paradox", m2 / m1 - m1),
        ("Renewal", "asymptote", t / m1 + m2 / (2 * m1**2) - 1),
        ("Renewal", "wald", m1 * (sp.Function("m")(t) + 1)),
        ("Renewal", "lst(A)", (1 - sp.Function("L_X")(s)) / (m1 * s)),
        ("Renewal(reward=X^2/2)", "reward_rate", m2 / (2 * m1)),
        ("Renewal(Uniform(0, b), reward=Poisson(a))", "reward_rate", 2 * a / b),
        ("Renewal(Exp(1), reward=min(X, 1))", "reward_rate", 1 - sp.exp(-1)),
        ("Alternating(Exp(a), Exp(b))", "availability", b / (a + b)),
        ("Alternating(Exp(a), Exp(b))", "rate", a * b / (a + b)),
        (
            "Alternating(Exp(a), Exp(b))",
            "availability(t)",
            (b + a * sp.exp(-(a + b) * t)) / (a + b),
        ),
        (
            "Alternating(Geometric(a), Geometric(b))",
            "availability(n)",
            (b + a * (1 - a - b) ** n) / (a + b),
        ),
        ("Alternating(Deterministic(1), Deterministic(2))", "availability(1)", 0),
        ("Alternating(Deterministic(1), Deterministic(2))", "availability(3)", 1),
        ("Renewal(Exp(t))", "E[N(2)]", 2 * t),
        ("Renewal(Exp(s))", "E[N(t)]", s * t),
        ("Renewal(Exp(n))", "P(N(t)=1)", n * t * sp.exp(-n * t)),
    ],
)
def test_textbook_results(model, quantity, expected):
    assert sp.simplify(expr(model, quantity) - expected) == 0


@pytest.mark.parametrize(
    ("model", "quantity", "expected"),
    [
        ("Renewal(Pareto(1/2, 1))", "rate", 0),
        ("Renewal(Pareto(1/2, 1))", "E[R(t)]", sp.oo),
        ("Renewal(Pareto(3/2, 1))", "E[A]", sp.oo),
        ("Renewal(Pareto(3/2, 1))", "paradox", sp.oo),
        ("Renewal(Pareto(1, 1), reward=2)", "reward_rate", 0),
        ("Renewal(Exp(1), reward=exp(X))", "reward_rate", sp.oo),
        ("Alternating(Pareto(1/2, 1), Exp(b))", "availability", 1),
    ],
)
def test_infinite_means(model, quantity, expected):
    assert expr(model, quantity) == expected


SUMS = {
    "Erlang(2, 3)": lambda k, x: stats.gamma(2 * k, scale=1 / 3).cdf(x),
    "Gamma(1/2, 1)": lambda k, x: stats.gamma(k / 2).cdf(x),
    "Uniform(0, 2)": lambda k, x: stats.irwinhall(k, scale=2).cdf(x),
    "Deterministic(5/4)": lambda k, x: float(1.25 * k <= x),
    "Geometric(1/3)": lambda k, x: stats.nbinom(k, 1 / 3, loc=k).cdf(x),
    "Poisson(2)": lambda k, x: stats.poisson(2 * k).cdf(x),
}


@pytest.mark.parametrize("law", SUMS)
def test_law_of_the_count_for_a_letter(law):
    mass, tail = (expr(f"Renewal({law})", q) for q in ("P(N(t)=n)", "P(N(t)>=n)"))
    reached = [1, *(SUMS[law](k, 2.5) for k in range(1, 5))]
    for k in range(4):
        assert at(mass, t=2.5, n=k) == pytest.approx(reached[k] - reached[k + 1], abs=1e-12)
        assert at(tail, t=2.5, n=k + 1) == pytest.approx(reached[k + 1], abs=1e-12)


def test_large_numbers():
    assert value("Renewal(Erlang(2, 1))", "P(N(1000)>=500)") == pytest.approx(
        stats.gamma(1000).cdf(1000)
    )
    assert value("Renewal(Deterministic(1/3))", "m(1000000)") == 3_000_000


def test_a_case_of_the_question_does_not_fix_the_letter_of_the_law():
    formula, count = expr("Renewal(Exp(1))", "P(N(t)=n | N(t)>0)"), stats.poisson(2)
    for k in range(4):
        assert at(formula, t=2, n=k) == pytest.approx((k > 0) * count.pmf(k) / count.sf(0))


def enumerated(table, time):
    """The law of the count and the excess at a time, over all paths."""

    @cache
    def law(left):
        found = {}
        for gap, chance in table:
            later = {(-1, gap - left): 1} if gap > left else law(left - gap)
            for (count, excess), weight in later.items():
                found[count + 1, excess] = found.get((count + 1, excess), 0) + chance * weight
        return found

    return law(time)


@settings(max_examples=12)
@given(
    st.dictionaries(st.integers(1, 5), st.integers(1, 4), min_size=1, max_size=3),
    st.sampled_from([1, 2]),
    st.integers(0, 12),
)
def test_tables_against_all_paths(weights, parts, halves):
    total, time = sum(weights.values()), Fraction(halves, 2)
    table = tuple((Fraction(gap, parts), Fraction(w, total)) for gap, w in weights.items())
    model = symq.process(f"Renewal(Table({', '.join(f'{x}: {q}' for x, q in table)}))")
    functions = {
        f"E[N({time})]": lambda count, excess: count,
        f"E[N({time})^2]": lambda count, excess: count**2,
        f"P(N({time})=2)": lambda count, excess: count == 2,
        f"P(N({time})>1)": lambda count, excess: count > 1,
        f"E[R({time})]": lambda count, excess: excess,
        f"P(R({time})>1)": lambda count, excess: excess > 1,
    }
    law = enumerated(table, time)
    for result, f in zip(model.solve_all(*functions), functions.values(), strict=True):
        assert result.expr == sum(f(*outcome) * chance for outcome, chance in law.items())


@settings(max_examples=8)
@given(st.lists(st.integers(1, 4), min_size=1, max_size=2), st.integers(1, 4), st.integers(1, 4))
def test_phases_against_the_matrix_exponential(ups, down, time):
    rates = [*ups, down]
    size = len(rates)
    q = np.zeros((size + 1, size + 1))
    for i, rate in enumerate(rates):
        q[i, i], q[i, (i + 1) % size] = -rate, rate
    q[size - 1, size] = down  # this column integrates the rate of renewals
    row = linalg.expm(q * time)[0]
    up = f"Sum({', '.join(f'Exp({rate})' for rate in ups)})" if ups[1:] else f"Exp({ups[0]})"
    model = f"Alternating({up}, Exp({down}))"
    assert value(model, f"availability({time})") == pytest.approx(row[: size - 1].sum())
    assert value(model, f"E[N({time})]") == pytest.approx(row[size])


SAMPLERS = {
    "Weibull(2, 1)": lambda rng, size: rng.weibull(2, size),
    "Uniform(0, 2)": lambda rng, size: rng.uniform(0, 2, size),
    "Erlang(2, 2)": lambda rng, size: rng.gamma(2, 1 / 2, size),
    "Min(Exp(1), Deterministic(1))": lambda rng, size: np.minimum(rng.exponential(1, size), 1),
    "Poisson(2)": lambda rng, size: rng.poisson(2, size).astype(float),
}


def assert_near(found, sample):
    assert found == pytest.approx(np.mean(sample), abs=4.5 * stats.sem(sample) + 1e-9)


@pytest.mark.parametrize("law", SAMPLERS)
def test_a_fixed_time_against_simulation(law):
    gaps = SAMPLERS[law](np.random.default_rng(1), (40_000, 30))
    epochs = np.cumsum(np.insert(gaps, 0, 0, axis=1), axis=1)
    count, rows = (epochs[:, 1:] <= 2.5).sum(axis=1), np.arange(len(gaps))
    age, excess = 2.5 - epochs[rows, count], epochs[rows, count + 1] - 2.5
    samples = {
        "E[N(t)]": count,
        "Var[N(t)]": (count - count.mean()) ** 2,
        "P(N(t)=2)": count == 2,
        "P(N(t)<=1)": count <= 1,
        "E[R(t)]": excess,
        "E[A(t)]": age,
    }
    if law[0] in "WUE":
        samples |= {"P(R(t)>1/4)": excess > 0.25, "P(A(t)>1/4)": age > 0.25}
    results = symq.process(f"Renewal({law})", t="5/2").solve_all(*samples)
    for result, sample in zip(results, samples.values(), strict=True):
        assert_near(float(result), sample)


@pytest.mark.parametrize("law", SAMPLERS)
def test_time_averages_against_simulation(law):
    rng = np.random.default_rng(2)
    gaps = SAMPLERS[law](rng, 2_000_000)
    ends = np.cumsum(gaps)
    moments = rng.uniform(0, ends[-1], 40_000)
    covering = np.searchsorted(ends, moments)
    length, excess = gaps[covering], ends[covering] - moments
    samples = {
        "E[A]": length - excess,
        "E[R^2]": excess**2,
        "E[L]": length,
        "P(A>1/2)": length - excess > 0.5,
        "P(R<=3/4)": excess <= 0.75,
        "P(L>3/4)": length > 0.75,
        "lst(L, 1)": np.exp(-length),
    }
    results = symq.process(f"Renewal({law})").solve_all(*samples)
    for result, sample in zip(results, samples.values(), strict=True):
        assert_near(float(result), sample)


def test_availability_against_simulation():
    rng = np.random.default_rng(3)
    up, down = rng.weibull(2, (60_000, 12)), rng.uniform(0, 1, (60_000, 12))
    starts = np.cumsum(up + down, axis=1) - up - down
    is_up = ((starts <= 1.5) & (starts + up > 1.5)).any(axis=1)
    assert_near(value("Alternating(Weibull(2, 1), Uniform(0, 1))", "availability(3/2)"), is_up)


def test_age_replacement():
    model = "Renewal(Min(Weibull(2, 1), Deterministic(tau)), reward=c1 if X < tau else c2)"
    life = stats.weibull_min(2)
    cost = (5 * life.cdf(0.6) + life.sf(0.6)) / integrate.quad(life.sf, 0, 0.6)[0]
    assert at(expr(model, "reward_rate"), tau=0.6, c1=5, c2=1) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("model", "quantity", "words"),
    [
        ("Renewal(Weibull(2, 1))", "m(2)", "numerical inversion"),
        ("Renewal(Weibull(2, 1))", "Var[N(2)]", "numerical inversion"),
        ("Renewal(Erlang(2, mu))", "asymptote", "an asymptote"),
        ("Renewal", "asymptote", "if the law is not lattice"),
        ("Renewal(Deterministic(1))", "E[A]", "time average"),
    ],
)
def test_labels(model, quantity, words):
    assert words in symq.process(model).solve(quantity).label


@pytest.mark.parametrize(
    ("model", "quantity", "words"),
    [
        ("Renewal(Normal(1, 1))", "rate", "cannot be negative"),
        ("Renewal(Deterministic(0))", "rate", "cannot always be 0"),
        ("Alternating(Exp(1))", "rate", "lacks the argument down"),
        ("Renewal(Exp(1), reward=Poisson(X))", "reward_rate", "cannot depend on the gap"),
        ("Renewal(Exp(1))", "reward_rate", "has no reward"),
        ("Renewal(Exp(1))", "E[N]", "lacks its bracket"),
        ("Renewal(Exp(1))", "E[N(-1)]", "cannot be negative"),
        ("Renewal(Exp(1))", "m(inf)", "must be finite"),
        ("Renewal(Exp(1))", "E[S(1/2)]", "whole number"),
        ("Renewal(Exp(1))", "E[S(N(t))]", "stopping time"),
        ("Renewal(Exp(1))", "E[N(X)]", "random time"),
        ("Renewal(Exp(1))", "E[A*R]", "joint law"),
        ("Renewal(Geometric(p))", "asymptote", "lattice"),
        ("Renewal(Pareto(3/2, 1))", "asymptote", "infinite"),
        ("Renewal(Pareto(1/2, 1))", "P(A>1)", "no long-run law"),
        ("Renewal(Pareto(1, 1), reward=X)", "reward_rate", "infinite means"),
        ("Renewal(Weibull(2, 1))", "m(t)", "no closed form"),
        ("Renewal(Weibull(2, 1))", "P(N(t)=n)", "a number of renewals"),
    ],
)
def test_refusals(model, quantity, words):
    with pytest.raises((symq.InputError, symq.NoAnswerError), match=words):
        symq.process(model).solve(quantity)


@pytest.mark.parametrize(
    "model",
    [
        "Renewal",
        "Renewal(Erlang(2, mu))",
        "Renewal(Uniform(0, 1))",
        "Renewal(Geometric(p))",
        "Renewal(Pareto(a, 1))",
        "Renewal(Uniform(0, b), reward=c1 if X < b/2 else c2)",
        "Alternating(Exp(a), Exp(b))",
    ],
)
def test_usual_set_is_checked_and_compiles(model, compiled, tmp_path):
    derivation = symq.process(model).derive()
    assert "not checked" not in str(derivation)
    derivation.save(tmp_path / "usual.tex")
    compiled((tmp_path / "usual.tex").read_text(encoding="utf-8"))


def test_a_closed_form_is_put_back_into_the_equation():
    for law in ("Erlang(2, mu)", "Erlang(3, 1)", "Uniform(0, 1)", "Table(1: 1/2, 2: 1/2)"):
        assert "As a check" in str(symq.process(f"Renewal({law})").derive("m(t)"))


def test_json_reads_back(cli):
    done = cli("solve", "Renewal", "equation", "E[N(t)]", "P(N(t)=n)", "P(A>t)", "--json")
    for result in json.loads(done.stdout)["results"]:
        assert sp.sympify(result["expr"]).free_symbols <= {t, n, m1}


@pytest.mark.parametrize(
    ("gap", "question", "expected"),
    [
        ("Pareto(3, 1)", "m(1)", 0),
        ("Pareto(3, 1)", "m(2)", 1 - 2**-3),
        ("Pareto(3, 1)", "Var[N(2)]", 7 / 64),
        ("Pareto(3, 1)", "P(N(5/2)=3)", 0),
        ("Weibull(3, 1)", "P(N(4)=0)", np.exp(-64)),
        ("Geometric(1/2)", "P(N(5/2)=0)", 1 / 4),
        ("Geometric(1/2)", "P(N(5/2)>0)", 3 / 4),
    ],
)
def test_answers_are_exact_where_one_gap_decides(gap, question, expected):
    result = symq.process(f"Renewal({gap})").solve(question)
    assert not result.expr.has(sp.Float)
    assert result.value == pytest.approx(expected, rel=1e-12, abs=0)

"""Questions about several independent variables, against textbook formulas and sampling."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symq

a, b, c, p, q, t, n = sp.symbols("a b c p q t n")
TWO, THREE = "Exp(a), Exp(b)", "Exp(a), Exp(b), Exp(c)"
SAMPLES = 80_000


@pytest.mark.parametrize(
    ("laws", "quantity", "expected"),
    [
        (TWO, "P(X<Y)", a / (a + b)),
        (TWO, "P(X=Y)", 0),
        (TWO, "P(min(X,Y)>t | X<Y)", sp.exp(-(a + b) * t)),
        (TWO, "E[X | X<Y]", 1 / (a + b)),
        (TWO, "E[Y-X | X<Y]", 1 / b),
        (TWO, "Cov[min(X,Y), max(X,Y)]", 1 / (a + b) ** 2),
        (TWO, "Var[2*X-Y]", 4 / a**2 + 1 / b**2),
        (TWO, "P(X=min(X,Y))", a / (a + b)),
        (TWO, "P(X<Y | min(X,Y)=t)", a / (a + b)),
        (TWO, "pdf(X | X<Y)", (a + b) * sp.exp(-(a + b) * t)),
        (TWO, "pdf(X/Y)", a * b / (a * t + b) ** 2),
        ("Erlang(2, a), Exp(a)", "E[X | X+Y=t]", 2 * t / 3),
        ("Exp(a), Exp(a)", "Var[X | X+Y=2]", sp.Rational(1, 3)),
        ("Normal(0, 1), Normal(0, 1)", "pdf(X/Y)", 1 / (sp.pi * (1 + t**2))),
        ("Exp(1), Geometric(1/2)", "P(X-Y>=1)", 1 / (sp.E * (2 * sp.E - 1))),
        ("Deterministic(3/2), Poisson(2)", "P(X=Y)", 0),
        ("Table([0, 2], [1/2, 1/2]), Pareto(2, 1)", "P(X<Y)", sp.Rational(5, 8)),
        ("Bernoulli(p), Exp(1)", "P(X*Y<1)", 1 - p / sp.E),
        (THREE, "P(X<Y and X<Z)", a / (a + b + c)),
        (THREE, "P(Y=min(X,Y,Z))", b / (a + b + c)),
        (THREE, "P(X<Y<Z)", a / (a + b + c) * b / (b + c)),
        ("U=Deterministic(a), V=Exp(b)", "P(U<V)", sp.exp(-a * b)),
        ("Geometric(p), Geometric(q)", "P(X=Y)", p * q / (p + q - p * q)),
        ("Geometric(p), Geometric(q)", "P(X<=Y)", p / (p + q - p * q)),
        ("Poisson(a), Poisson(b)", "E[X | X+Y=n]", n * a / (a + b)),
        ("General, Exp(a)", "P(X<Y)", sp.Function("L_X")(a)),
        ("Normal(a, 1), Normal(a, 2)", "P(X<Y)", sp.S.Half),
        ("Pareto(1, 1), Exp(1)", "E[X*Y]", sp.oo),
        ("Exp(1), Exp(1), Exp(1), Exp(1)", "P(X1<X2<X3<X4)", sp.Rational(1, 24)),
    ],
)
def test_textbook_formulas(laws, quantity, expected):
    model = symq.law(f"Independent({laws})")
    found = model.solve(quantity).expr
    assert str(found) == str(expected) or sp.simplify(found - expected) == 0
    assert model.derive(quantity).counts["unchecked"] == 0


LAWS = [
    ("Exp(2)", lambda g: g.exponential(0.5, SAMPLES)),
    ("Erlang(2, 1)", lambda g: g.gamma(2, 1, SAMPLES)),
    ("Uniform(-1, 2)", lambda g: g.uniform(-1, 2, SAMPLES)),
    ("Deterministic(1)", lambda g: np.ones(SAMPLES)),
    ("Binomial(3, 1/3)", lambda g: g.binomial(3, 1 / 3, SAMPLES)),
    ("Geometric(1/2)", lambda g: g.geometric(0.5, SAMPLES)),
    ("DiscreteUniform(0, 3)", lambda g: g.integers(0, 4, SAMPLES)),
    ("Min(Exp(1), Deterministic(1))", lambda g: np.minimum(g.exponential(1, SAMPLES), 1)),
]
QUESTIONS = {
    "P(X<Y)": lambda x, y, z: x < y,
    "P(X=Y)": lambda x, y, z: x == y,
    "P(X!=Y or Z>1)": lambda x, y, z: (x != y) | (z > 1),
    "P(X<=Y<Z)": lambda x, y, z: (x <= y) & (y < z),
    "P(X=min(X,Y,Z))": lambda x, y, z: (x <= y) & (x <= z),
    "P(X+Y>=Z+1)": lambda x, y, z: x + y >= z + 1,
    "P(X-Y>1/2)": lambda x, y, z: x - y > 0.5,
    "P(Z>1 | X<=Z)": lambda x, y, z: (z > 1)[x <= z],
    "E[X | X>=Y]": lambda x, y, z: x[x >= y],
    "E[abs(X-Y)]": lambda x, y, z: abs(x - y),
    "E[X*max(X,Y)]": lambda x, y, z: x * np.maximum(x, y),
    "E[(X+Y)^2*Z]": lambda x, y, z: (x + y) ** 2 * z,
}


def agrees_with_sampling(laws, quantity):
    generator = np.random.default_rng(2)
    drawn = QUESTIONS[quantity](*(draw(generator) for _, draw in laws)).astype(float)
    text = ", ".join(text for text, _ in laws)
    try:
        found = float(symq.law(f"Independent({text})").solve(quantity))
    except symq.NoAnswerError:
        return "Geometric" in text or not len(drawn)
    return abs(found - drawn.mean()) <= 5 * drawn.std() / math.sqrt(len(drawn)) + 1e-4


@settings(max_examples=20)
@given(st.tuples(*[st.sampled_from(LAWS)] * 3), st.sampled_from(list(QUESTIONS)))
def test_events_against_sampling(laws, quantity):
    assert agrees_with_sampling(laws, quantity)


@pytest.mark.parametrize(
    ("laws", "quantity", "words"),
    [
        ("Exp(1)", "E[X]", "from 2 to"),
        ("Exp(X), Exp(1)", "E[X]", "names a variable and a parameter"),
        ("t=Exp(1), V=Exp(1)", "E[V]", "cannot name a variable"),
        (TWO, "P(X>1 | X=Y)", "probability 0"),
        (TWO, "pdf(max(X,Y)-X)", "may have atoms"),
        ("Uniform(0, 1), Uniform(0, 1)", "E[X | X+Y=3]", "no positive, finite density"),
        (TWO, "P(X<Z)", "no variable Z"),
        ("General, General", "P(X<Y)", "only its moments are known"),
    ],
)
def test_refusals(laws, quantity, words):
    with pytest.raises(symq.SymqError, match=words):
        symq.law(f"Independent({laws})").solve(quantity)


def test_the_race_is_independent_of_its_winner(compiled):
    derivation = symq.law(f"Independent({TWO})").derive("E[X | X<Y]")
    assert "who wins is independent" in " ".join(str(derivation).split())
    compiled(derivation.latex())

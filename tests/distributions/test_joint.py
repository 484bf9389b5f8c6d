"""Joint tables, against sums over their cells in exact fractions."""

from fractions import Fraction
from itertools import product

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symq
from symq.errors import InputError, NoAnswerError

SMALL = "Joint([0,1], [0,1,2], [[1/8,1/4,1/8],[1/8,1/8,1/4]])"
DICE = "Joint(1..6, 1..6, 1/36)"
XS, YS = (-1, 2), (0, 1, 3)


def answer(law, quantity):
    return symq.law(law).solve(quantity).expr


@settings(max_examples=15)
@given(st.lists(st.integers(0, 4), min_size=6, max_size=6).filter(lambda w: w[1] + w[4] > 0))
def test_against_sums_over_the_cells(weights):
    chances = [Fraction(weight, sum(weights)) for weight in weights]
    cells = dict(zip(product(XS, YS), chances, strict=True))
    rows = [f"[{', '.join(map(str, row))}]" for row in (chances[:3], chances[3:])]
    model = symq.law(f"Joint({list(XS)}, {list(YS)}, [{', '.join(rows)}])")

    def mean(f):
        return sum(p * f(x, y) for (x, y), p in cells.items())

    def cov(f, g):
        return mean(lambda x, y: f(x, y) * g(x, y)) - mean(f) * mean(g)

    def margin(i, value):
        return mean(lambda *cell: cell[i] == value)

    wanted = {
        "E[XY]": mean(lambda x, y: x * y),
        "Var[max(X, Y)]": cov(max, max),
        "Cov[X, X + Y]": cov(lambda x, y: x, lambda x, y: x + y),
        "P(X + Y in {0, 3} or X > Y)": mean(lambda x, y: x + y in (0, 3) or x > y),
        "E[X | Y = 1]": mean(lambda x, y: x * (y == 1)) / margin(1, 1),
        "E[E[X | Y]]": mean(lambda x, y: x),
        "cdf(X - Y, 0)": mean(lambda x, y: x <= y),
        "pgf(X + Y + 1, 1/2)": mean(lambda x, y: Fraction(1, 2) ** (x + y + 1)),
        "median(X + Y)": min(
            v for v in range(-1, 6) if mean(lambda x, y, v=v: x + y <= v) >= Fraction(1, 2)
        ),
        "independent": all(p == margin(0, x) * margin(1, y) for (x, y), p in cells.items()),
    }
    assert [r.expr for r in model.solve_all(*wanted)] == list(map(sp.S, wanted.values()))
    masses, below = (r.expr for r in model.solve_all("pmf(X + Y)", "P(X + Y < t)"))
    for v in range(-2, 7):
        assert masses.subs("n", v) == mean(lambda x, y, v=v: x + y == v)
        assert below.subs("t", v) == mean(lambda x, y, v=v: x + y < v)


def test_two_dice():
    assert answer(DICE, "P(X+Y=7)") == sp.Rational(1, 6)
    assert answer(DICE, "Corr[X, X+Y]") == 1 / sp.sqrt(2)
    assert answer(DICE, "E[X | X+Y]") == sum(sp.symbols("X Y")) / 2
    verdicts = ("independent", "independent(X+Y=7, X=3)", "independent(X+Y=6, X=3)")
    assert [answer(DICE, verdict) for verdict in verdicts] == [True, True, False]


def test_conditioning_on_a_variable():
    means = answer(SMALL, "E[X | Y]")
    assert [means.subs("Y", y) * 6 for y in range(3)] == [3, 2, 4]
    assert answer(SMALL, "Var[E[X|Y]]") + answer(SMALL, "E[Var[X|Y]]") == sp.Rational(1, 4)


def test_letters_in_the_table():
    tilted = "Joint([0,1], [0,1], [[1/4+h, 1/4-h], [1/4-h, 1/4+h]], names=[U, V])"
    h = sp.Symbol("h")
    assert answer(tilted, "Corr[U,V]") == 4 * h
    assert [answer(tilted, "independent").subs(h, v) for v in (0, -0.1)] == [True, False]
    assert answer("Joint([1,2,3], [1,2], c*(x+y))", "E[X]") == sp.Rational(46, 21)


def test_the_cell_that_shows_dependence():
    assert "P(X = 0, Y = 1)" in symq.law(SMALL).solve("independent").label


@pytest.mark.parametrize(
    ("law", "quantity", "error", "words"),
    [
        (SMALL, "E[X | Y=5]", NoAnswerError, "probability 0"),
        (SMALL, "E[1/X]", NoAnswerError, "no real value"),
        (SMALL, "E[X + Z]", InputError, "no variable Z"),
        (SMALL, "independent(X)", InputError, "two functions"),
        ("Joint([1], [0,1], 1/2)", "Corr[X,Y]", NoAnswerError, r"Var\[X\] is 0"),
        ("Joint([0,1], [0,1], 1/3)", "E[X]", InputError, "add up to 4/3"),
        ("Joint([0,1], [0,1], [[1, 1/2], [-1/2, 0]])", "E[X]", InputError, "X = 1, Y = 0"),
        ("Joint([0,1], [0,1], [[1/2, 1/2]])", "E[X]", InputError, "2 rows of 2"),
        ("Joint([0,0], [0,1], 1/4)", "E[X]", InputError, "twice"),
        ("Joint(1..n, [0], 1/n)", "E[X]", InputError, "range"),
    ],
)
def test_refusals(law, quantity, error, words):
    with pytest.raises(error, match=words):
        answer(law, quantity)


def test_derivations_are_checked_and_compile(compiled):
    for derivation in (symq.law(SMALL).derive(), symq.law(DICE).derive("pmf(X+Y)", "E[X | Y]")):
        assert derivation.counts["unchecked"] == 0
        compiled(derivation.latex())


@pytest.mark.parametrize("event", ["X <= x, X + Y <= y", "X > x, X + Y < y", "X >= x, Y > y"])
def test_a_joint_distribution_function(event):
    formula = answer(SMALL, f"P({event})")
    cells = dict(zip(product((0, 1), (0, 1, 2)), (1, 2, 1, 1, 1, 2), strict=True))
    for x, y in product((-1, 0, 0.5, 1, 2), (-1, 0, 1, 1.5, 2, 3, 4)):
        parts = sp.Tuple(*sp.sympify(event)).subs({"x": x, "y": y})
        eighths = sum(w for (a, b), w in cells.items() if all(parts.subs({"X": a, "Y": b})))
        assert formula.subs({"x": x, "y": y}) == sp.Rational(eighths, 8)

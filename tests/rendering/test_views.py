"""Named states in formulas, and matrices, tables and lines of states in both views."""

import random

import pytest
import sympy as sp
from gallery import HOSTILE, state

from symq.algebra.nodes import ByState, Label, Measure, OverRoots, Terms
from symq.algebra.trees import all_of, relation
from symq.derivation.record import (
    Display,
    LineDiagram,
    MatrixDisplay,
    Paragraph,
    Record,
    Table,
    Text,
)
from symq.rendering.article import article
from symq.rendering.latex import DISPLAY
from symq.rendering.terminal import terminal
from symq.rendering.text import TEXT

lam, mu, n, s, t, x, P = sp.symbols("lambda mu n s t x P")
X, d, R = sp.Function("X"), sp.Function("d"), sp.Rational


def by(letter, *states, at=()):
    return ByState(letter, sp.Tuple(*map(state, states)), *at)


def is_in(time, name):
    return relation(X(time), "==", state(name))


DOWN = by("T", "down")
FORMULAS = [
    (Label("mu"), r"\text{mu}", "mu"),
    (Label("s_12"), "s_{12}", "s_12"),
    (Label("a_b & 50%"), r"\text{a\_b \& 50\%}", "a_b & 50%"),
    (state((0, "up")), r"(0, \text{up})", "(0, up)"),
    (sp.Tuple(is_in(0, 1), is_in(1, 2)), r"X(0) = 1, \qquad X(1) = 2", "X(0) = 1,   X(1) = 2"),
    (
        sp.FiniteSet(*map(state, ["S10", 10, "S2", 9])),
        r"\{9, 10, S_2, S_{10}\}",
        "{9, 10, S2, S10}",
    ),
    (by("pi"), r"\pi", "π"),
    (by("pi", (0, 1)), r"\pi_{(0, 1)}", "π_(0,1)"),
    (by("p", 0, "A", at=[t]), "p_{0A}(t)", "p_0A(t)"),
    (by("p*", 1, 10, at=[s]), "p^*_{1,10}(s)", "p*_(1,10)(s)"),
    (by("p*", 1) ** 2, "(p^*_1)^2", "(p*_1)^2"),
    (by("pi", "A") * lam / mu, r"\frac{\lambda}{\mu} \pi_A", "λ π_A/μ"),
    (Terms(mu * by("pi", 2), lam * by("pi", 0)), r"\mu\pi_2 + \lambda\pi_0", "μ π_2 + λ π_0"),
    (Measure("lst", DOWN, s), r"L_{T_{\text{down}}}(s)", "L_{T_down}(s)"),
    (
        Measure("E", DOWN, is_in(0, 1)),
        r"\mathbb{E}[T_{\text{down}} \mid X(0) = 1]",
        "E[T_down | X(0) = 1]",
    ),
    (
        Measure("P", all_of([is_in(2, 1), is_in(1, 0)]), is_in(0, 0)),
        r"\mathbb{P}\bigl(X(2) = 1,\ X(1) = 0 \mid X(0) = 0\bigr)",
        "P(X(2) = 1, X(1) = 0 | X(0) = 0)",
    ),
    (
        OverRoots(1 + x**n, x, d(x)) ** 2,
        r"\left(\sum_{x:\,d(x)=0} (1 + x^n)\right)^2",
        "(Σ[x: d(x) = 0] (1 + x^n))^2",
    ),
    (sp.KroneckerDelta(0, n), r"\delta_{0n}", "δ_0n"),
    (R(2, 3) * R(-1, 2) ** n, r"\frac{2}{3} (-1/2)^n", "(2/3) (-1/2)^n"),
    (sp.cos(t) * sp.exp(-t), r"e^{-t}\cos(t)", "e^(-t) cos(t)"),
    (sp.sinh(t) + 2 * sp.cosh(t), r"2\cosh(t) + \sinh(t)", "2 cosh(t) + sinh(t)"),
    (sp.atan(x), r"\arctan(x)", "atan(x)"),
]


@pytest.mark.parametrize(("formula", "latex", "text"), FORMULAS, ids=[f[2] for f in FORMULAS])
def test_writes_as_textbooks_do(formula, latex, text):
    assert (DISPLAY(formula), TEXT(formula)) == (latex, text)


def views(*entries):
    record = Record(Text("Views"), list(entries))
    return article(record), terminal(record)


def matrix(names, entry, name=P, **options):
    states = tuple(map(state, names))
    rows = tuple(tuple(entry() for _ in states) for _ in states)
    return MatrixDisplay(name, rows, states, states, zeros=True, **options)


def test_a_matrix_has_its_states_in_the_margins():
    names = state(("up", "down")).args
    rows = ((R(1, 2), R(1, 2)), (sp.S.Zero, sp.S.One))
    display = MatrixDisplay(P**2, rows, names, names, zeros=True, is_answer=True)
    latex, text = views(display, Paragraph(Text("as claimed.")))
    assert "  P^2 =\n            up  down\n      up [ 1/2  1/2  ]\n    down [  0    1   ]" in text
    assert r"P^2 = \boxed{\bordermatrix{ & \scriptstyle \text{up}" in latex
    assert r"0 & 1}}\,," in latex


@pytest.mark.parametrize(("name", "entry"), [(P, "P_{0B} &="), (P**2, "(P^2)_{0B} &=")])
def test_long_entries_are_listed_by_name(name, entry):
    latex, text = views(matrix([0, "B"], lambda: sum(sp.exp(-k * t) for k in range(14)), name))
    assert entry in latex
    assert entry.translate(dict.fromkeys(map(ord, "{}&"))) in text


def test_an_arrow_without_a_rate_is_left_out():
    zero, one = sp.S.Zero, sp.S.One
    latex, text = views(LineDiagram((zero, one), ((lam, zero),), (1 - lam, None)))
    assert latex.count(r"\draw[->]") == 2
    assert views(LineDiagram((zero, one, None), ((lam, zero),) * 2))[0].count(r"\draw[->]") == 2
    assert "λ→" in text and "↻1-λ" in text and "←" not in text


def test_everything_compiles_and_stays_on_the_page(compiled):
    chance = random.Random(0)

    def fraction():
        return R(chance.randint(-300, 300), 997)

    def waves(count):
        return sum(fraction() * sp.exp(-k * t) for k in range(count))

    long = [sp.FiniteSet(*range(70)), waves(12), "word " * 30 + "x" * 90, R(3**200, 7**100)]
    latex, text = views(
        *(Display(formula) for formula, _, _ in FORMULAS),
        *(Display(by("p", name, name, at=[t])) for name in HOSTILE),
        LineDiagram((*state((0, 1)), None, n), ((lam, mu),) * 3, (1 - lam, waves(2), None, 1 - mu)),
        Paragraph(Text("The class {} is closed.", long[0])),
        matrix(HOSTILE, fraction, is_answer=True),
        matrix(range(12), fraction),
        matrix(range(12), lambda: sp.Float(chance.random(), 4), sign="~"),
        matrix(range(25), lambda: lam / (lam + mu)),
        matrix(range(3), lambda: waves(4), X(t), is_answer=True),
        matrix(range(2), lambda: waves(12), P**n),
        Table(tuple(map(Text, "ABCD")), (tuple(Text("{}", cell) for cell in long),)),
        Table(
            (Text("Name"), Text("Text")),
            tuple((Text("{}", Label(h)), Text("{}", h)) for h in HOSTILE),
        ),
        Table(
            (Text("State"), Text("Law")),
            tuple((Text("*{}", str(k)), Text("{}", waves(3))) for k in range(60)),
        ),
    )
    assert r"\input" not in latex
    assert "Overfull" not in compiled(latex).with_suffix(".log").read_text(errors="replace")
    assert max(map(len, text.splitlines())) <= 88

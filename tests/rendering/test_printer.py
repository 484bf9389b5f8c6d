import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st

import symq
from symq.rendering.text import TEXT


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-rho + 1", r"1-\rho"),
        ("-lambda/(lambda - mu)", r"\frac{\lambda}{\mu-\lambda}"),
        ("rho^n (1 - rho)", r"(1-\rho)\rho^n"),
        ("rho/(rho - 1)^2", r"\frac{\rho}{(1-\rho)^2}"),
        ("pi_0 a^c/((1 - rho) c!)", r"\frac{a^c}{c!\,(1-\rho)} \pi_0"),
        ("rho^2 + 1 + rho", r"1 + \rho + \rho^2"),
        ("mu (1 + n) pi_{n+1}", r"(n+1)\mu\pi_{n+1}"),
        ("1 - c + K", "K-c+1"),
        ("exp(-lambda/mu)", r"e^{-\lambda/\mu}"),
        ("mu1 + mu_12", r"\mu_1+\mu_{12}"),
        ("3 * 2^n", r"3 \cdot 2^n"),
        ("sum(a^n/n!, n, 0, c - 1)", r"\sum_{n=0}^{c-1} \frac{a^n}{n!}"),
        ("mu if n < c else 0", r"\begin{cases} \mu & n < c \\ 0 & \text{otherwise} \end{cases}"),
        ("rate", r"\mathit{rate}"),
    ],
)
def test_writes_as_textbooks_do(text, expected):
    assert symq.latex(text) == expected


def test_assumptions_turn_a_difference():
    assert symq.latex("exp(t (lambda - mu))", assume="lambda < mu") == r"e^{-(\mu-\lambda)t}"
    assert symq.latex("1/(lambda - mu)^2", assume="lambda > mu") == r"\frac{1}{(\lambda-\mu)^2}"
    assert symq.latex("1/(lambda - mu)^2", assume="lambda < mu") == r"\frac{1}{(\mu-\lambda)^2}"


def test_a_symbol_with_markup_in_its_name_stays_text():
    assert symq.latex(sp.Symbol(r"\input{x}")) == r"\text{\textbackslash{}input\{x\}}"


lam, mu, n = sp.symbols("lambda mu n")
formulas = st.recursive(
    st.sampled_from([lam, mu, n, sp.S(2), sp.S(-3), sp.Rational(2, 3), sp.factorial(n), lam**-n]),
    lambda inner: st.tuples(inner, inner).flatmap(
        lambda p: st.sampled_from([p[0] + p[1], p[0] - p[1], p[0] * p[1], p[0] / p[1], p[0] ** n])
    ),
    max_leaves=6,
)


@given(formulas)
def test_the_terminal_form_reads_back_with_the_same_value(formula):
    point = {lam: sp.Rational(5, 7), mu: sp.Rational(13, 11), n: 3}
    assume(formula.subs(point).is_finite)
    assert symq.parse(TEXT(formula)).subs(point) == formula.subs(point)


def test_sympy_objects_keep_their_meaning():
    x, y = sp.symbols("x y")
    a, b = sp.symbols("A B", commutative=False)
    assert symq.latex(b * a) == "B A"
    assert symq.latex(sp.MatrixSymbol("B", 2, 2) * sp.MatrixSymbol("A", 2, 2)) == "B A"
    assert "(x + 1)" in symq.latex(-sp.UnevaluatedExpr(x + 1) * y)
    assert r"x \to 0^-" in symq.latex(sp.Limit(1 / x, x, 0, "-"))
    assert "1-x & x" in symq.latex(sp.Matrix([[1 - x, x]]))

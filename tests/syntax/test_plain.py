import contextlib
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symq

lam, mu, n, c, x = sp.symbols("lambda mu n c x")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lambda", lam),
        ("λ", lam),
        ("2 mu", 2 * mu),
        ("2μ", 2 * mu),
        ("nµ", n * mu),
        ("λμ", lam * mu),
        ("n^2", n**2),
        ("n**2", n**2),
        ("n²", n**2),
        ("-n^2", -(n**2)),
        ("2^-n", 2**-n),
        ("2^3^2", 512),
        ("min(n, c) mu", sp.Min(n, c) * mu),
        ("1/2", sp.Rational(1, 2)),
        ("½", sp.Rational(1, 2)),
        ("0.1", sp.Rational(1, 10)),
        ("1e-3", sp.Rational(1, 1000)),
        ("lambda(1 − x)", lam * (1 - x)),
        ("lambda/(n + 1)!", lam / sp.factorial(n + 1)),
        ("e^-x", sp.exp(-x)),
        ("N + S + E + I + pi + gamma", sum(sp.symbols("N S E I pi gamma"))),
        ("μ₁ + mu2", sp.Symbol("mu_1") + sp.Symbol("mu2")),
        ("lambda_{n+1}", sp.Function("lambda_")(n + 1)),
        ("mu if n < c else 2 mu", sp.Piecewise((mu, n < c), (2 * mu, True))),
        ("lambda ≤ c·mu", lam <= c * mu),
    ],
)
def test_reads(text, expected):
    assert sp.simplify(symq.parse(text)) == sp.simplify(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("2 +", "ends too early"),
        ("(n + 1]", "no bracket to match"),
        ("min(n, c", "missing"),
        ("0,5", "decimal"),
        ("1 000", "operator is missing"),
        ("lambda/2 mu", "two ways"),
        ("mni(n)", "no function mni"),
        ("min(n)", "number of arguments"),
        (r"\frac{1}{2}", "not LaTeX"),
        ("1/0", "divides by zero"),
        ("sqrt(-1)", "no real value"),
        ("9^9^9^9", "too large"),
        ("(10^9)!", "too large"),
        ("1e999999999", "digits"),
        ("(" * 500 + "1" + ")" * 500, "levels of brackets"),
        ("-" * 3000 + "1", "nested too deeply"),
        ("__import__('os').getcwd()", "not expected"),
    ],
)
def test_refuses(text, cause):
    with pytest.raises(symq.InputError, match=cause):
        symq.parse(text)


arithmetic = st.recursive(
    st.integers(1, 9).map(lambda k: (str(k), f"F({k})")),
    lambda inner: st.tuples(inner, st.sampled_from("+-*/"), inner, st.booleans()).map(
        lambda t: tuple(
            f"({a} {t[1]} {b})" if t[3] else f"{a} {t[1]} {b}"
            for a, b in zip(t[0], t[2], strict=True)
        )
    ),
)


@given(arithmetic)
def test_precedence_is_that_of_python(pair):
    text, code = pair
    try:
        expected = eval(code, {"F": Fraction})
    except ZeroDivisionError:
        with pytest.raises(symq.InputError):
            symq.parse(text)
    else:
        assert symq.parse(text) == expected


TOKENS = [*"()[]{}+-*/^!<>=,_ nλ²", "0", "2.5", "min(", "sum(", "E[", "P(", " if ", " else ", "inf"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(TOKENS), max_size=9).map("".join) | st.text(max_size=6))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(symq.InputError):
        assert isinstance(symq.parse(text), sp.Basic)

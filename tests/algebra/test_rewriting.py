"""Tidying and cutting into regimes keep values, as plain substitution shows."""

import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st

import symq
from symq.algebra.regimes import regimes
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy

x, y, n = sp.symbols("x y n")
leaves = st.sampled_from(
    [x, y, n, 1 - x, x**n, x ** (n + 1), (x * y) ** n, sp.exp(-x), sp.factorial(n + 1), sp.S(2)]
)
formulas = st.recursive(
    leaves,
    lambda inner: st.tuples(st.sampled_from("+-*/"), inner, inner).map(
        lambda t: {"+": t[1] + t[2], "-": t[1] - t[2], "*": t[1] * t[2], "/": t[1] / t[2]}[t[0]]
    ),
    max_leaves=7,
)


@given(formulas)
def test_tidy_keeps_the_value(formula):
    point = {x: sp.Rational(3, 7), y: sp.Rational(11, 5), n: 4}
    before = formula.subs(point).evalf(30)
    assume(before.is_finite)
    after = tidy(formula, Scope()).subs(point).evalf(30)
    assert abs(after - before) <= 1e-20 * (1 + abs(before))


SIGNS = ["<", "<=", ">", ">=", "==", "!="]
bounds = st.integers(0, 12)
tests = st.tuples(st.sampled_from(["n", "2 n", "n^2"]), st.sampled_from(SIGNS), bounds)
conditions = st.lists(tests, min_size=1, max_size=2).flatmap(
    lambda parts: st.sampled_from([" and ", " or "]).map(
        lambda word: word.join(f"{a} {sign} {b}" for a, sign, b in parts)
    )
)


@given(conditions, bounds, bounds)
def test_regimes_agree_with_python_in_every_state(condition, a, b):
    text = f"min(n, {a}) + 1 if {condition} else max({b} - n, 2) + abs(n - 4)"
    code = text.replace("2 n", "2*n").replace("^", "**")
    found = regimes(symq.parse(text), n, sp.S.Zero, sp.S(20), Scope())
    values = [r.formula.subs(n, k) for r in found for k in range(r.low, r.high + 1)]
    assert values == [eval(code, {"n": k}) for k in range(21)]


def test_factors_with_long_coefficients():
    product = (x + 10**30) * (x + 10**31)
    assert tidy(sp.expand(product) / (x + 10**30), Scope()) == x + 10**31

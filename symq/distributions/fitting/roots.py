"""Solving a moment equation, and taking the square root of its solution out of later formulas."""

import sympy as sp

from symq.algebra.numeric.sampling import admissible_points
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, nodes, replace


def solution(
    formula: sp.Expr, unknown: sp.Symbol, target: sp.Expr, high: sp.Expr, scope: Scope
) -> sp.Expr:
    """The largest value of the unknown, up to ``high``, that gives the formula the target value."""
    level = sp.Dummy()
    roots = [replace(root, {level: target}) for root in _roots(formula, unknown, level)]
    if roots[1:]:
        point = _sample(target, scope)
        sizes = {root: replace(root, point).evalf(60) for root in roots}
        allowed = [root for root, size in sizes.items() if size.is_real and size <= high]
        roots = [max(allowed, key=sizes.__getitem__)]
    return tidy(roots[0], scope)


def _roots(formula: sp.Expr, unknown: sp.Symbol, level: sp.Expr) -> list[sp.Expr]:
    """An exponential is undone by a logarithm. What is left has at most the degree 2."""
    formula = sp.powsimp(sp.expand(formula)) if formula.has(sp.exp) else formula
    if power := next((n for n in nodes(formula) if isinstance(n, sp.exp) and n.has(unknown)), None):
        stand_in = sp.Dummy()
        (value,) = _roots(replace(formula, {power: stand_in}), stand_in, level)
        return _roots(power.args[0], unknown, sp.log(value))
    above, below = sp.fraction(sp.cancel(formula))
    *lead, slope, constant = sp.Poly(above - level * below, unknown).all_coeffs()
    if not lead:
        return [-constant / slope]
    centre = sp.cancel(-slope / (2 * lead[0]))
    number, square = sp.factor(centre**2 - constant / lead[0]).as_coeff_Mul()
    width = sp.sqrt(abs(number)) * sp.sqrt(sp.sign(number) * square)
    return [centre + width, centre - width]


def _sample(target: sp.Expr, scope: Scope) -> dict[sp.Symbol, sp.Expr]:
    point = next(admissible_points(scope, target)) if free(target) else {}
    return {symbol: sp.Rational(int(value.p), int(value.q)) for symbol, value in point.items()}


def reduced(formula: sp.Expr, form: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """The formula with the value for the form. The square of a root in it is worked out."""
    centre, width = _split(value)
    if width == 0 or not formula.is_rational_function(form):
        return replace(formula, {form: value})
    w, square = sp.Dummy(), sp.cancel(width**2)

    def parts(polynomial: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        powers = sp.Poly(polynomial, w).terms()
        even, odd = ([c * square ** (k // 2) for (k,), c in powers if k % 2 == r] for r in (0, 1))
        return sp.Add(*even), sp.Add(*odd)

    (a, b), (c, d) = map(parts, sp.fraction(sp.together(replace(formula, {form: centre + w}))))
    if d == 0 or sp.cancel(a * d - b * c) == 0:
        return a / c + b / c * width if d == 0 else sp.cancel(b / d)
    return replace(formula, {form: value})


def _split(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The terms without a root, and the one with it."""
    parts = sp.Add.make_args(sp.expand_mul(value, deep=False))
    rooted = [p for p in parts if any(n.is_Pow and not n.exp.is_Integer for n in nodes(p))]
    if len(rooted) != 1 or value.has(sp.log):
        return value, sp.S.Zero
    return sp.Add(*(part for part in parts if part not in rooted)), rooted[0]

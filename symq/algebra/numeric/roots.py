"""A sum over the roots of a polynomial, in complex balls."""

import operator
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import flint
import sympy as sp
from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from symq.algebra.nodes import OverRoots
from symq.algebra.numeric.arithmetic import CannotEvaluateError, Number, UndefinedError, whole
from symq.algebra.trees import free

Constant = Callable[[sp.Expr], Number]


def over_roots(expr: OverRoots, constant: Constant) -> arb:
    """``constant`` gives the value of a part that does not hold the root."""
    term, x, polynomial = expr.args
    function = _compiled(term, x, constant)
    total = sum(map(function, _roots(_compiled(polynomial, x, constant))), acb(0))
    if not total.is_finite():
        raise CannotEvaluateError("a term of a sum over roots has no value")
    return total.real


def _roots(polynomial: Callable[[Any], Any]) -> list[acb]:
    try:
        return _rational_roots(tuple(polynomial(fmpq_poly([0, 1])).coeffs()), flint.ctx.prec)
    except TypeError:  # a coefficient is a ball
        pass
    try:
        return polynomial(acb_poly([0, 1])).roots(tol=2.0 ** -min(flint.ctx.prec // 2, 900))
    except ValueError:
        raise CannotEvaluateError("the roots could not be told apart") from None


@lru_cache(maxsize=64)
def _rational_roots(coefficients: tuple[fmpq, ...], bits: int) -> list[acb]:
    found = fmpq_poly(list(coefficients)).complex_roots()
    if any(order > 1 for _, order in found):
        raise UndefinedError("a polynomial has a repeated root")
    return [root for root, _ in found]


def _compiled(expr: sp.Expr, x: sp.Symbol, constant: Constant) -> Callable[[Any], Any]:
    if expr == x:
        return lambda root: root
    if x not in free(expr):
        value = constant(expr)
        return lambda root: value
    first, *others = (_compiled(arg, x, constant) for arg in expr.args)
    if expr.is_Add or expr.is_Mul:
        combine = operator.add if expr.is_Add else operator.mul
        return lambda root: reduce(combine, (part(root) for part in others), first(root))
    if expr.is_Pow and x not in free(expr.exp):
        exponent = whole(constant(expr.exp))
        return lambda root: first(root) ** exponent
    if isinstance(expr, sp.exp):
        return lambda root: first(root).exp()
    raise CannotEvaluateError(f"cannot evaluate {type(expr).__name__} at a complex root")

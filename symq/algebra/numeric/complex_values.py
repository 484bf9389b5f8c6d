"""The values of a transform along a path in the complex plane.

The path starts on the real axis and goes in small steps. Each power, logarithm and implicit root
stays on the branch that it had at the point before, so the values are those of one analytic
function. Errors are not tracked here: the caller compares two paths.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce

import flint
import sympy as sp
from flint import acb, arb

from symq.algebra.nodes import FixedPoint
from symq.algebra.numeric.arithmetic import CannotEvaluateError, Function
from symq.algebra.numeric.evaluator import Evaluator
from symq.algebra.numeric.oscillating import LaplaceIntegral
from symq.algebra.trees import evaluated, free, replace

MAX_STEPS = 200
MAX_SUMMED = 500

Point = Mapping[sp.Symbol, acb]
Compiled = Callable[[Point], acb]

_METHODS = {
    **{
        getattr(sp, name): name
        for name in ["exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan"]
    },
    **{sp.erf: "erf", sp.erfc: "erfc", sp.gamma: "gamma", sp.LambertW: "lambertw"},
    **{sp.uppergamma: "gamma_upper", sp.lowergamma: "gamma_lower", sp.expint: "expint"},
    **{sp.besseli: "bessel_i", sp.besselk: "bessel_k"},
}


class Continuation:
    """``formula`` is unfolded, and has no free symbol but ``variable``."""

    def __init__(self, formula: sp.Expr, variable: sp.Symbol) -> None:
        self._formula, self._variable = formula, variable
        self._integrals: dict[sp.Expr, LaplaceIntegral] = {}

    def along(self, path: list[acb]) -> list[acb]:
        function = self._compiled(self._formula)
        values = [function({self._variable: place}).mid() for place in path]
        if not all(value.is_finite() for value in values):
            raise CannotEvaluateError("the transform has no value at a complex point")
        return values

    def _compiled(self, expr: sp.Expr) -> Compiled:
        if not free(expr):
            constant = acb(Evaluator().value(expr, {}))
            return lambda point: constant
        if expr.is_Symbol:
            return lambda point: point[expr]
        if isinstance(expr, FixedPoint):
            return _root(self._compiled(expr.args[0]), expr.args[1])
        if isinstance(expr, sp.Integral):
            return self._integral(expr)
        if isinstance(expr, sp.Sum):
            return self._compiled(_written_out(expr))
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) in (*_METHODS, sp.log)):
            raise CannotEvaluateError(f"{type(expr).__name__} has no values at complex points")
        *first, last = parts = [self._compiled(arg) for arg in expr.args]
        if expr.is_Add or expr.is_Mul:
            combine = operator.add if expr.is_Add else operator.mul
            return lambda point: reduce(combine, [part(point) for part in parts])
        if expr.is_Pow and expr.exp.is_Integer:
            base, times = first[0], int(expr.exp)
            return lambda point: base(point).mid() ** times
        if expr.is_Pow:
            logarithm = _logarithm(first[0])
            return lambda point: (last(point) * logarithm(point)).exp()
        if isinstance(expr, sp.log):
            return _logarithm(last)
        method = getattr(acb, _METHODS[type(expr)])
        return lambda point: method(last(point).mid(), *[part(point) for part in first])

    def _integral(self, expr: sp.Integral) -> Compiled:
        """The integrand must be exp(-h u) g(u) times what does not hold u."""
        body, (u, low, high) = expr.args
        weight, rate, outside = sp.S.One, sp.S.Zero, sp.S.One
        for factor in sp.Mul.make_args(evaluated(body)):
            if free(factor) <= {u}:
                weight *= factor
            elif u not in free(factor):
                outside *= factor
            elif isinstance(factor, sp.exp):
                for term in sp.Add.make_args(sp.expand_mul(factor.exp)):
                    if free(term) <= {u} and u in free(term / u):
                        weight *= sp.exp(term)
                    else:
                        rate -= term / u
            else:
                rate = u
        if u in free(rate) or free(low) or free(high) or low is -sp.oo:
            raise CannotEvaluateError("the integral is not a Laplace transform")
        key = sp.Tuple(replace(weight, {u: sp.Symbol("u")}), low, high)
        if key not in self._integrals:
            self._integrals[key] = LaplaceIntegral(_real(weight, u), _float(low), _float(high))
        integral, slope, scale = self._integrals[key], *map(self._compiled, (rate, outside))
        return lambda point: scale(point) * acb(integral(complex(slope(point))))


def _real(expr: sp.Expr, u: sp.Symbol) -> Function:
    return Evaluator()._function(expr, u, {})


def _float(end: sp.Expr) -> float:
    return float("inf") if end is sp.oo else float(arb(Evaluator().value(end, {})))


def _written_out(expr: sp.Sum) -> sp.Expr:
    body, (index, low, high) = expr.args
    if not (low.is_Integer and high.is_Integer and high - low < MAX_SUMMED):
        raise CannotEvaluateError("a series has no values at complex points")
    return sp.Add(*(replace(body, {index: k}) for k in range(low, high + 1)))


def _logarithm(argument: Compiled) -> Compiled:
    angle, turn = 0.0, 2 * arb.pi()

    def logarithm(point: Point) -> acb:
        nonlocal angle
        value = argument(point).mid().log()
        if not value.is_finite():
            raise CannotEvaluateError("the transform has a branch point on the path")
        value += acb(0, turn * round((angle - float(value.imag)) / float(turn)))
        angle = float(value.imag)
        return value

    return logarithm


def _root(body: Compiled, y: sp.Symbol) -> Compiled:
    """By secants from the root before. At first they start from 0, and rise to the least root."""
    last = acb(0)

    def root(point: Point) -> acb:
        nonlocal last
        before, gap_before = last, (body({**point, y: last}) - last).mid()
        last = (before + gap_before).mid()
        for _ in range(MAX_STEPS):
            gap = (body({**point, y: last}) - last).mid()
            is_noise = abs(gap) < 1e-13 and not abs(gap) < abs(gap_before) / 2
            if is_noise or abs(gap) <= abs(last) * arb(2) ** (-flint.ctx.prec * 2 // 3):
                return last
            step = gap * (last - before) / (gap_before - gap)
            before, gap_before, last = last, gap, (last + step).mid()
        raise CannotEvaluateError("the root was not found at a complex point")

    return root

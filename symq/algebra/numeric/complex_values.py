"""The values of a transform along a path in the complex plane.

The path starts on the real axis and goes in small steps. Each power, logarithm and implicit root
stays on the branch that it had at the point before, so the values are those of one analytic
function. Errors are not tracked here: the caller compares two paths.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce

import flint
import sympy as sp
from flint import acb, arb

from symq.algebra.nodes import FixedPoint
from symq.algebra.numeric.arithmetic import CannotEvaluateError, Function
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.numeric.oscillating import LaplaceIntegral
from symq.algebra.trees import big, evaluated, free, replace

MAX_STEPS = 200
MAX_SUMMED = 500
MORE_BITS = (0, 256, 1024, 4096)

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
    """Evaluates formulas in one ``variable``, and keeps the quadratures of their integrals."""

    def __init__(self, variable: sp.Symbol) -> None:
        self.variable = variable
        self._integrals: dict[sp.Expr, LaplaceIntegral] = {}
        self._constants: dict[tuple[sp.Expr, int], acb] = {}

    def along(self, formula: sp.Expr, path: Iterable[acb]) -> Iterator[acb]:
        """The formula is unfolded, and has no other free symbol."""
        function = self._compiled(formula)
        for place in path:
            value = function({self.variable: place}).mid()
            if not value.is_finite():
                raise CannotEvaluateError("the transform has no value at a complex point")
            yield value

    def _compiled(self, expr: sp.Expr) -> Compiled:
        if not free(expr):
            constant = self._constant(expr)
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
        return lambda point: _accurate(method, [part(point).mid() for part in (last, *first)])

    def _constant(self, expr: sp.Expr) -> acb:
        key = expr, flint.ctx.prec
        if key not in self._constants:
            self._constants[key] = acb(Evaluator().value(expr, {}))
        return self._constants[key]

    def _integral(self, expr: sp.Integral) -> Compiled:
        """The integrand must be a sum of terms exp(-h u) g(u) times what does not hold u."""
        body, (u, low, high) = expr.args
        if free(low) or free(high) or low is -sp.oo:
            raise CannotEvaluateError("the integral is not a Laplace transform")
        factors = sp.Mul.make_args(evaluated(body))
        common = sp.Mul(*(factor for factor in factors if free(factor) <= {u}))
        mixed = sp.expand(sp.Mul(*(factor for factor in factors if not free(factor) <= {u})))
        parts = [self._term(common, term, u, low, high) for term in sp.Add.make_args(mixed)]
        return lambda point: sum((part(point) for part in parts), acb(0))

    def _term(
        self, weight: sp.Expr, term: sp.Expr, u: sp.Symbol, low: sp.Expr, high: sp.Expr
    ) -> Compiled:
        outside, inside = term.as_independent(u, as_Add=False)
        rate = sp.S.Zero
        for factor in sp.Mul.make_args(inside):
            if isinstance(factor, sp.exp) and u not in free(factor.exp / u):
                rate -= factor.exp / u
            elif free(factor) <= {u}:
                weight *= factor
            else:
                raise CannotEvaluateError("the integral is not a Laplace transform")
        if rate == 0:
            return self._compiled(outside * big(sp.Integral, weight, u, low, high))
        key = sp.Tuple(replace(weight, {u: sp.Symbol("u")}), low, high)
        if key not in self._integrals:
            self._integrals[key] = LaplaceIntegral(_real(weight, u), _float(low), _float(high))
        integral, slope = self._integrals[key], self._compiled(rate)
        scale = self._compiled(outside * sp.exp(-rate * low))
        return lambda point: scale(point) * acb(integral(complex(slope(point))))


def _accurate(method: Callable[..., acb], arguments: list[acb]) -> acb:
    """The series of a special function may cancel, and then needs more working digits."""
    bits = flint.ctx.prec
    for more in MORE_BITS:
        with working_precision(bits + more):
            value = method(*arguments)
        if value.rel_accuracy_bits() > bits * 3 // 4:
            return value
    raise CannotEvaluateError("a special function has no accurate value at a complex point")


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

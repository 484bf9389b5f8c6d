"""The value of an unfolded tree at a point."""

import threading
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import pairwise

import flint
import sympy as sp
from flint import arb, fmpq
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import DerivativeAt, Evolved, FixedPoint, OverRoots
from symq.algebra.numeric import calculus, quadrature, shape
from symq.algebra.numeric.arithmetic import (
    CannotEvaluateError,
    Function,
    Number,
    UndefinedError,
    operations,
    precision,
    sign,
    whole,
)
from symq.algebra.numeric.fixed_point import least_fixed_point
from symq.algebra.numeric.series import Term, series
from symq.algebra.trees import big, contains, free

Point = Mapping[sp.Symbol, Number]

DEFAULT_BITS = 192
MAX_FINITE_TERMS = 2_000_000
MAX_EXACT_TERMS = 1200

_SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_CONSTANTS = {sp.E: arb.const_e, sp.pi: arb.pi, sp.EulerGamma: arb.const_euler}
_PRECISION_IN_USE = threading.RLock()  # FLINT has one precision for all threads


@contextmanager
def working_precision(bits: int = DEFAULT_BITS) -> Iterator[None]:
    with _PRECISION_IN_USE, precision(bits):
        yield


class Evaluator:
    """With ``exact``, fractions stay fractions. With ``converges``, every series is known to."""

    def __init__(self, exact: bool = False, converges: bool = False) -> None:
        self._operations = operations(exact)
        self._exact = exact
        self._converges = converges
        self.estimated = False
        """Whether an error was only estimated."""

    def value(self, expr: sp.Expr, point: Point) -> Number:
        if expr.is_Symbol:
            return point[expr]
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        operation = self._operation(expr)
        if operation is not None:
            return operation(*(self.value(arg, point) for arg in expr.args))
        if isinstance(expr, sp.Piecewise):
            return self.value(self._branch(expr, point), point)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._big(expr, point)
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]()
        if isinstance(expr, OverRoots | Evolved):
            return self._spectral(expr, point)
        return self._analytic(expr, point)

    def holds(self, condition: Boolean, point: Point) -> bool:
        if isinstance(condition, Relational):
            difference = self.value(condition.lhs, point) - self.value(condition.rhs, point)
            return sign(difference) in _SIGNS[condition.rel_op]
        if isinstance(condition, sp.And | sp.Or):
            combine = all if isinstance(condition, sp.And) else any
            return combine(self.holds(part, point) for part in condition.args)
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0], point)
        if condition in (sp.true, sp.false):
            return condition is sp.true
        raise CannotEvaluateError(f"cannot evaluate {type(condition).__name__}")

    def _operation(self, expr: sp.Expr) -> Callable[..., Number] | None:
        if isinstance(expr, AppliedUndef):
            return _generic_function(expr.name)
        return self._operations.get(type(expr))

    def _branch(self, expr: sp.Piecewise, point: Point) -> sp.Expr:
        for value, condition in expr.args:
            if self.holds(condition, point):
                return value
        raise UndefinedError("no branch applies")

    def _function(self, expr: sp.Expr, variable: sp.Symbol, point: Point) -> Function:
        """The expression as a function of one variable; other parts are computed once."""
        if expr == variable:
            return lambda x: x
        if variable not in free(expr):
            constant = self.value(expr, point)
            return lambda x: constant
        operation = self._operation(expr)
        if operation is not None:
            parts = [self._function(arg, variable, point) for arg in expr.args]
            return lambda x: operation(*[part(x) for part in parts])
        if isinstance(expr, sp.Piecewise):
            return self._piecewise_function(expr, variable, point)
        if isinstance(expr, sp.Sum | sp.Product):
            body, (_, low, high) = expr.args
            if variable not in free(body) | free(low):
                partial, end = self._partial(expr, point), self._function(high, variable, point)
                return lambda x: partial(end(x))
        return lambda x: self.value(expr, {**point, variable: x})

    def _piecewise_function(self, expr: sp.Expr, variable: sp.Symbol, point: Point) -> Function:
        branches: dict[sp.Expr, Function] = {}

        def function(x: Number) -> Number:
            branch = self._branch(expr, {**point, variable: x})
            if branch not in branches:
                branches[branch] = self._function(branch, variable, point)
            return branches[branch](x)

        return function

    def _partial(self, expr: sp.Expr, point: Point) -> Function:
        """The sum or product as a function of its upper limit, which reuses earlier terms."""
        body, (index, low, _) = expr.args
        start, is_sum = whole(self.value(low, point)), isinstance(expr, sp.Sum)
        results: list[Number] = [fmpq(0 if is_sum else 1)]
        terms: list[Function] = []

        def partial(end: Number) -> Number:
            count = whole(end) - start + 1
            if count < 0:
                raise UndefinedError("the limits are reversed")
            if count > (MAX_EXACT_TERMS if self._exact else MAX_FINITE_TERMS):
                raise CannotEvaluateError("too many terms")
            if count and not terms:
                terms.append(self._function(body, index, point))
            while len(results) <= count:
                term = terms[0](fmpq(start + len(results) - 1))
                term = arb(term) if len(results) > 24 and not self._exact else term
                results.append(results[-1] + term if is_sum else results[-1] * term)
            return results[count]

        return partial

    def _big(self, expr: sp.Expr, point: Point) -> Number:
        body, (index, low, high) = expr.args
        if low is -sp.oo and isinstance(expr, sp.Sum):
            return sum(self._big(part, point) for part in shape.upwards(expr))
        is_long = high.is_Integer and high > MAX_EXACT_TERMS and not self._exact
        if is_long and not contains(body, sp.Integral, sp.Sum) and (key := _key(expr, point)):
            value, estimated = _remembered_sum(*key, flint.ctx.prec)
            self.estimated |= estimated
            return value
        if high is not sp.oo:
            return self._partial(expr, point)(self.value(high, point))
        if isinstance(expr, sp.Product) or contains(body, AppliedUndef):
            raise CannotEvaluateError("an infinite product, or a series of unknown terms")
        self.estimated = True
        settled, period = (self._magnitude(parts, point) for parts in shape.thresholds(body, index))
        ratio = None if period else self._ratio(body, index, point)
        term = Term(self._function(body, index, point), settled, period, ratio)
        return series(term, whole(self.value(low, point)), self._converges)

    def _constants(self, exprs: list[sp.Expr], point: Point) -> list[Number]:
        """The values of the largest parts of the expressions that hold no bound variable."""
        return [self.value(part, point) for part in shape.closed_parts(exprs, point.keys())]

    def _magnitude(self, exprs: list[sp.Expr], point: Point) -> int:
        """Roughly how far the index must go for constants of these sizes to have had their say."""
        sizes = [abs(float(arb(value))) for value in self._constants(exprs, point)]
        large = sum(size for size in sizes if size >= 1) + bool(exprs)
        return int(min(large / min([1.0, *filter(None, sizes)]), 1e9))

    def _ratio(self, body: sp.Expr, index: sp.Symbol, point: Point) -> Function:
        before, after = (self._function(e, index, point) for e in shape.neighbours(body, index))

        def ratio(n: Number) -> Number:
            below = arb(before(n))
            return arb(0) if below.contains(0) else after(n + 1) / below

        return ratio

    def _integral(self, expr: sp.Integral, point: Point) -> Number:
        """Piece by piece between the kinks, and bell by bell, since one may hide under another."""
        body, (x, low, high) = expr.args
        first = None if low is -sp.oo else self.value(low, point)
        last = None if high is sp.oo else self.value(high, point)
        if first is not None and last is not None and last < first:
            return -self._integral(big(sp.Integral, body, x, high, low), point)
        if first is not None and last is not None and first == last:
            return fmpq(0)
        ends = [first, last]
        for switch in shape.switches(body, x):
            function = self._function(switch, x, point)
            ends = _cut(ends, [_linear_root(function, a, b) for a, b in pairwise(ends)])

        def total(parts: list[sp.Expr]) -> Number:
            functions = [self._function(part, x, point) for part in parts]
            return sum(quadrature.integral(f, a, b) for f in functions for a, b in pairwise(ends))

        if (parts := shape.bells(body, x))[1:]:
            with suppress(UndefinedError, CannotEvaluateError):
                return total(parts)
        return total([body])

    def _spectral(self, expr: sp.Expr, point: Point) -> Number:
        from symq.algebra.numeric import evolution, roots  # only finite chains need them

        if isinstance(expr, OverRoots):
            return roots.over_roots(expr, lambda part: Evaluator(exact=True).value(part, point))
        start, entries, weights, time, discrete = expr.args
        vector = evolution.evolved(
            [self.value(x, point) for x in start],
            [(int(i), int(j), self.value(x, point)) for i, j, x in entries],
            self.value(time, point),
            bool(discrete),
        )
        return sum(
            x * self.value(w, point) for x, w in zip(vector, weights, strict=True) if w != 0
        ) + fmpq(0)

    def _analytic(self, expr: sp.Expr, point: Point) -> Number:
        self.estimated = True
        if isinstance(expr, sp.Integral):
            key = _key(expr, point)
            return (
                _remembered_integral(*key, flint.ctx.prec) if key else self._integral(expr, point)
            )
        if not isinstance(expr, DerivativeAt | sp.Limit | FixedPoint):
            raise CannotEvaluateError(f"cannot evaluate {type(expr).__name__}")
        body, variable, *rest = expr.args

        def function(x: Number) -> Number:
            return self.value(body, {**point, variable: x})

        if isinstance(expr, FixedPoint):
            return least_fixed_point(function, _key(expr, point))
        if isinstance(expr, DerivativeAt):
            order, place = (self.value(part, point) for part in rest)
            return calculus.derivative(function, place, whole(order))
        target, sides = rest
        if target in (sp.oo, -sp.oo):
            return calculus.limit(function, None, 1 if target is sp.oo else -1)
        place = self.value(target, point)
        found = [calculus.limit(function, place, int(f"{side}1")) for side in str(sides)]
        if not found[0].overlaps(found[-1]):
            raise UndefinedError("the limits from the two sides differ")
        return found[0]


def _key(expr: sp.Expr, point: Point) -> tuple[sp.Expr, frozenset[tuple[sp.Symbol, fmpq]]] | None:
    """What the value depends on, if that is exact."""
    values = {symbol: point[symbol] for symbol in free(expr)}
    is_exact = all(isinstance(value, fmpq) for value in values.values())
    return (expr, frozenset(values.items())) if is_exact else None


@lru_cache(maxsize=512)
def _remembered_integral(
    expr: sp.Integral, values: frozenset[tuple[sp.Symbol, fmpq]], bits: int
) -> Number:
    """Neighbouring steps share a side, and are tested at the same points."""
    return Evaluator()._integral(expr, dict(values))


@lru_cache(maxsize=64)
def _remembered_sum(
    expr: sp.Expr, values: frozenset[tuple[sp.Symbol, fmpq]], bits: int
) -> tuple[Number, bool]:
    evaluator = Evaluator()
    return evaluator._partial(expr, dict(values))(fmpq(int(expr.args[1][2]))), evaluator.estimated


def _cut(ends: list[Number | None], places: list[Number | None]) -> list[Number | None]:
    """The ends of the pieces after cutting at the places. An end of None is infinite."""
    low, *inner, high = ends
    finite = (p for p in (*inner, *places) if p is not None)
    return [
        low,
        *sorted(p for p in finite if (low is None or low < p) and (high is None or p < high)),
        high,
    ]


def _linear_root(function: Function, low: Number | None, high: Number | None) -> Number | None:
    """Where a function that is linear between the ends is zero, if that is between them."""
    step = fmpq(1) if low is None or high is None else (high - low) / 5
    start = low if low is not None else high - 5 if high is not None else fmpq(0)
    first, second, third = (function(start + k * step) for k in (1, 2, 4))
    if not arb(third - 3 * second + 2 * first).contains(0):
        raise CannotEvaluateError("the kinks of the integrand were not found")
    if arb(second - first).contains(0):
        return None
    root = start + step * (1 - first / (second - first))
    return root if (low is None or low < root) and (high is None or root < high) else None


def _generic_function(name: str) -> Callable[..., Number]:
    """A smooth function without special properties, which stands for an unknown one."""
    seed = fmpq(zlib.crc32(name.encode()) % 9973 + 5000, 7919)

    def function(*args: Number) -> Number:
        phase = sum((seed + fmpq(k, 7)) * arg for k, arg in enumerate(args))
        return arb(phase + seed).sin() * 2 + seed

    return function

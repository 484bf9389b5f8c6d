"""The value of an unfolded tree at a point."""

import threading
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import sympy as sp
from flint import arb, fmpq
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import DerivativeAt
from symq.algebra.numeric import infinite
from symq.algebra.numeric.arithmetic import (
    CannotEvaluateError,
    Number,
    UndefinedError,
    operations,
    sign,
    whole,
)
from symq.algebra.numeric.infinite import Function
from symq.algebra.trees import contains, free, nodes

Point = Mapping[sp.Symbol, Number]

DEFAULT_BITS = 192
MAX_FINITE_TERMS = 2_000_000

_SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_PRECISION_IN_USE = threading.RLock()  # FLINT has one precision for all threads


@contextmanager
def working_precision(bits: int = DEFAULT_BITS) -> Iterator[None]:
    with _PRECISION_IN_USE, infinite.precision(bits):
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
        if expr in (sp.E, sp.pi):
            return arb.const_e() if expr is sp.E else arb.pi()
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
            if count > MAX_FINITE_TERMS:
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
        if high is not sp.oo:
            return self._partial(expr, point)(self.value(high, point))
        if isinstance(expr, sp.Product) or contains(body, AppliedUndef):
            raise CannotEvaluateError("an infinite product, or a series of unknown terms")
        self.estimated = True
        start = whole(self.value(low, point))
        term = self._function(body, index, point)
        return infinite.series(term, start, self._settled(body, point), self._converges)

    def _settled(self, body: sp.Expr, point: Point) -> int:
        """An index past every threshold at which the body may change its formula."""
        choices = (Relational, sp.Min, sp.Max, sp.Abs, sp.binomial)
        sizes = [
            abs(self.value(part, point))
            for node in nodes(body)
            if isinstance(node, choices)
            for part in nodes(node)
            if isinstance(part, sp.Expr) and free(part) <= point.keys()
        ]
        return int(sum(map(float, sizes)))

    def _analytic(self, expr: sp.Expr, point: Point) -> Number:
        self.estimated = True
        if isinstance(expr, sp.Integral):
            body, (variable, low, high) = expr.args
            first = None if low is -sp.oo else self.value(low, point)
            last = None if high is sp.oo else self.value(high, point)
            return infinite.integral(self._function(body, variable, point), first, last)
        if not isinstance(expr, DerivativeAt | sp.Limit):
            raise CannotEvaluateError(f"cannot evaluate {type(expr).__name__}")
        body, variable, *rest = expr.args

        def function(x: Number) -> Number:
            return self.value(body, {**point, variable: x})

        if isinstance(expr, DerivativeAt):
            order, place = (self.value(part, point) for part in rest)
            return infinite.derivative(function, place, whole(order))
        target, sides = rest
        if target in (sp.oo, -sp.oo):
            return infinite.limit(function, None, 1 if target is sp.oo else -1)
        place = self.value(target, point)
        found = [infinite.limit(function, place, int(f"{side}1")) for side in str(sides)]
        if not found[0].overlaps(found[-1]):
            raise UndefinedError("the limits from the two sides differ")
        return found[0]


def _generic_function(name: str) -> Callable[..., Number]:
    """A smooth function without special properties, which stands for an unknown one."""
    seed = fmpq(zlib.crc32(name.encode()) % 9973 + 5000, 7919)

    def function(*args: Number) -> Number:
        phase = sum((seed + fmpq(k, 7)) * arg for k, arg in enumerate(args))
        return arb(phase + seed).sin() * 2 + seed

    return function

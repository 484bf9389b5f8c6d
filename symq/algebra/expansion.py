"""Power series around a point, also where the formula is 0/0 there.

SymPy's ``limit`` and ``series`` cannot work with an unknown transform, and are slow with a known
one. Here a series is a list of short coefficients, and a quotient drops the leading zeros first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import evaluated, free, replace

MAX_LOST_ORDERS = 24
ZERO, ONE = sp.S.Zero, sp.S.One

Unknown = Callable[[sp.Expr, sp.Expr, int], sp.Expr]
"""For a call of an unknown function, a point and k: the k-th Taylor coefficient at that point."""


class NoSeriesError(Exception):
    """The function has a pole, a branch point or a part that cannot be expanded at the point."""


class _TooShortError(Exception):
    """A divisor is zero as far as it was expanded."""


def expansion(
    expr: sp.Expr,
    x: sp.Symbol,
    point: sp.Expr,
    order: int,
    scope: Scope,
    unknown: Unknown | None = None,
) -> list[sp.Expr]:
    """The coefficients of (x - point)^k for k up to ``order``.

    Raises ``UndecidedError`` where the leading coefficient of a divisor may be zero.
    """
    count, expr = order + 1, evaluated(expr)
    while count <= order + MAX_LOST_ORDERS:
        try:
            series = _Expander(x, point, count, scope, unknown)(expr).stripped(scope)
        except _TooShortError:
            count += 1
            continue
        if series.start < 0 and series.terms:
            raise NoSeriesError("the function has a pole there")
        if series.end > order:
            return [series.at(k) for k in range(order + 1)]
        count += order + 1 - series.end
    raise NoSeriesError("too many leading terms cancel")


@dataclass(frozen=True)
class _Laurent:
    """The coefficients of the powers from ``start`` on. Those from ``end`` on are not known."""

    start: int
    terms: tuple[sp.Expr, ...]

    @property
    def end(self) -> int:
        return self.start + len(self.terms)

    def at(self, k: int) -> sp.Expr:
        return self.terms[k - self.start] if k >= self.start else ZERO

    def stripped(self, scope: Scope) -> "_Laurent":
        """Without the leading coefficients that are seen to be zero."""
        series = self
        while series.terms and (series.terms[0] == 0 or scope.proves(series.terms[0], "==", ZERO)):
            series = _Laurent(series.start + 1, series.terms[1:])
        return series


@dataclass(frozen=True)
class _Expander:
    x: sp.Symbol
    point: sp.Expr
    count: int
    scope: Scope
    unknown: Unknown | None

    def __call__(self, expr: sp.Expr) -> _Laurent:
        if self.x not in free(expr):
            return self._polynomial(expr)
        if expr == self.x:
            return self._polynomial(self.point, ONE)
        if expr.is_Add or expr.is_Mul:
            return reduce(self._sum if expr.is_Add else self._product, map(self, expr.args))
        if expr.is_Pow and self.x not in free(expr.exp):
            return self._power(self(expr.base), expr.exp)
        if expr.is_Pow:
            return self(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
        varying = [arg for arg in expr.args if self.x in free(arg)]
        if isinstance(expr, sp.Function) and len(varying) == 1 and not expr.is_Piecewise:
            return self._composed(expr, varying[0])
        raise NoSeriesError(f"no series is known for {type(expr).__name__}")

    def _polynomial(self, *coefficients: sp.Expr) -> _Laurent:
        return _Laurent(0, (*coefficients, *[ZERO] * self.count)[: self.count])

    def _short(self, parts: list[sp.Expr]) -> sp.Expr:
        return tidy(sp.Add(*parts), self.scope)

    def _sum(self, f: _Laurent, g: _Laurent) -> _Laurent:
        start, end = min(f.start, g.start), min(f.end, g.end)
        return _Laurent(start, tuple(self._short([f.at(k), g.at(k)]) for k in range(start, end)))

    def _product(self, f: _Laurent, g: _Laurent) -> _Laurent:
        a, b = f.terms, g.terms
        columns = ([a[j] * b[k - j] for j in range(k + 1)] for k in range(min(len(a), len(b))))
        return _Laurent(f.start + g.start, tuple(map(self._short, columns)))

    def _power(self, base: _Laurent, exponent: sp.Expr) -> _Laurent:
        """g = f^e, from f g' = e f' g."""
        if exponent.is_Integer and 0 < exponent <= 4:
            return reduce(self._product, [base] * int(exponent))
        base = base.stripped(self.scope)
        while base.terms and not self.scope.holds(base.terms[0], "!=", ZERO):
            base = _Laurent(base.start + 1, base.terms[1:])
        if not base.terms:
            raise _TooShortError
        if base.start and not exponent.is_Integer:
            raise NoSeriesError("the function has a branch point there")
        f, g = base.terms, [self._first_power(base.terms[0], exponent)]
        for k in range(1, len(f)):
            parts = [f[j] * g[k - j] * (exponent * j + j - k) for j in range(1, k + 1)]
            g.append(self._short([sp.Add(*parts) / (k * f[0])]))
        return _Laurent(int(base.start * exponent), tuple(g))

    def _first_power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """The power, with the square root of a square such as (mu - lambda)^2 drawn."""
        inner, times = base.as_base_exp()
        for root in (inner, -inner) if times.is_even and not exponent.is_Integer else ():
            if self.scope.proves(root, ">", ZERO):
                return self._short([root ** (times * exponent)])
        return self._short([base**exponent])

    def _composed(self, call: sp.Expr, argument: sp.Expr) -> _Laurent:
        inner = self(argument).stripped(self.scope)
        if inner.start < 0:
            raise NoSeriesError("the argument of a function has a pole there")
        centre = inner.at(0) if inner.end > 0 else ZERO
        step = _Laurent(0, (ZERO, *(inner.at(k) for k in range(1, inner.end))))
        outer = self._coefficients(call, argument, centre, inner.end)
        result = self._polynomial(outer.pop())
        for coefficient in reversed(outer):
            result = self._sum(self._product(result, step), self._polynomial(coefficient))
        return result

    def _coefficients(
        self, call: sp.Expr, argument: sp.Expr, centre: sp.Expr, count: int
    ) -> list[sp.Expr]:
        if isinstance(call, AppliedUndef):
            if self.unknown is None:
                raise NoSeriesError(f"nothing is known of {call.name}")
            return [self.unknown(call, centre, k) for k in range(count)]
        y = sp.Dummy("y")
        derivative, found = call.func(*(y if arg == argument else arg for arg in call.args)), []
        for k in range(count):
            value = replace(derivative, {y: centre})
            if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.Derivative, sp.Subs):
                raise NoSeriesError(f"{type(call).__name__} is not smooth there")
            found.append(value / sp.factorial(k))
            derivative = derivative.diff(y)
        return found

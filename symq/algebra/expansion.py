"""Power series around a point, also where the formula is 0/0 there.

SymPy's ``limit`` and ``series`` cannot work with an unknown transform, and are slow with a known
one. Here a series is a list of coefficients, and a quotient drops the leading zeros first. The
coefficients are short formulas, or, for hundreds of terms, fractions and balls.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from dataclasses import replace as changed
from functools import reduce
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.coefficient_rings import Formulas, NoSeriesError, Numbers
from symq.algebra.nodes import FixedPoint
from symq.algebra.scope import Scope
from symq.algebra.trees import evaluated, free, nodes

__all__ = ["NoSeriesError", "Unknown", "expansion", "numerical_expansion"]

MAX_LOST_ORDERS = 24
ZERO, ONE = sp.S.Zero, sp.S.One
Y = sp.Dummy("y")

Unknown = Callable[[sp.Expr, sp.Expr, int], sp.Expr]
"""For a call of an unknown function, a point and k: the k-th Taylor coefficient at that point."""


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
    return _expansion(expr, x, point, order, Formulas(scope), unknown)


def numerical_expansion(expr: sp.Expr, x: sp.Symbol, order: int) -> list[Any]:
    """The coefficients around 0 of a formula in x alone, at the working precision."""
    return _expansion(expr, x, ZERO, order, Numbers(), None)


def _expansion(
    expr: sp.Expr,
    x: sp.Symbol,
    point: sp.Expr,
    order: int,
    ring: Formulas | Numbers,
    unknown: Unknown | None,
) -> list[Any]:
    count, expr = order + 1, evaluated(expr)
    while count <= order + MAX_LOST_ORDERS:
        expander = _Expander({}, count, ring, unknown)
        expander = expander.binding(x, expander.polynomial(ring.of(point), ring.of(ONE)))
        try:
            series = expander.stripped(expander(expr))
        except _TooShortError:
            count += 1
            continue
        if series.start < 0 and series.terms:
            raise NoSeriesError("the function has a pole there")
        if series.end > order:
            return [expander.at(series, k) for k in range(order + 1)]
        count += order + 1 - series.end
    raise NoSeriesError("too many leading terms cancel")


@dataclass(frozen=True)
class _Laurent:
    """The coefficients of the powers from ``start`` on. Those from ``end`` on are not known."""

    start: int
    terms: tuple[Any, ...]

    @property
    def end(self) -> int:
        return self.start + len(self.terms)


@dataclass(frozen=True)
class _Expander:
    variables: Mapping[sp.Symbol, _Laurent]
    count: int
    ring: Formulas | Numbers
    unknown: Unknown | None

    def __call__(self, expr: sp.Expr) -> _Laurent:
        if not self._varies(expr):
            return self.polynomial(self.ring.of(expr))
        if expr.is_Symbol:
            return self.variables[expr]
        if expr.is_Add or expr.is_Mul:
            return reduce(self._sum if expr.is_Add else self._product, map(self, expr.args))
        if expr.is_Pow and not self._varies(expr.exp):
            return self._power(self(expr.base), expr.exp)
        if expr.is_Pow:
            return self._exponential(self._regular(expr.exp * sp.log(expr.base)))
        if isinstance(expr, sp.exp):
            return self._exponential(self._regular(expr.exp))
        if isinstance(expr, FixedPoint):
            return self._fixed_point(*expr.args)
        varying = [arg for arg in expr.args if self._varies(arg)]
        if isinstance(expr, sp.Function) and len(varying) == 1 and not expr.is_Piecewise:
            return self._composed(expr, varying[0])
        raise NoSeriesError(f"no series is known for {type(expr).__name__}")

    def binding(self, x: sp.Symbol, series: _Laurent) -> "_Expander":
        return changed(self, variables={**self.variables, x: series})

    def polynomial(self, *coefficients: Any) -> _Laurent:
        return _Laurent(0, (*coefficients, *[self.ring.zero] * self.count)[: self.count])

    def at(self, series: _Laurent, k: int) -> Any:
        return series.terms[k - series.start] if k >= series.start else self.ring.zero

    def stripped(self, series: _Laurent) -> _Laurent:
        """Without the leading coefficients that are seen to be zero."""
        while series.terms and self.ring.is_seen_zero(series.terms[0]):
            series = _Laurent(series.start + 1, series.terms[1:])
        return series

    def _varies(self, expr: sp.Expr) -> bool:
        return not free(expr).isdisjoint(self.variables)

    def _regular(self, argument: sp.Expr) -> tuple[Any, ...]:
        """The coefficients from the constant on."""
        series = self(argument)
        series = self.stripped(series) if series.start < 0 else series
        if series.start < 0 and series.terms:
            raise NoSeriesError("the argument of a function has a pole there")
        if series.end <= 0:
            raise _TooShortError
        return tuple(self.at(series, k) for k in range(series.end))

    def _sum(self, f: _Laurent, g: _Laurent) -> _Laurent:
        end = min(f.end, g.end)
        powers = range(min(f.start, g.start), end)
        return _Laurent(
            powers.start, tuple(self.ring.total([self.at(f, k), self.at(g, k)]) for k in powers)
        )

    def _product(self, f: _Laurent, g: _Laurent) -> _Laurent:
        (_, a), (_, b) = sorted(
            ((len(_used(h.terms)), h.terms) for h in (f, g)), key=lambda p: p[0]
        )
        used = _used(a)
        columns = ([a[j] * b[k - j] for j in used if j <= k] for k in range(min(len(a), len(b))))
        return _Laurent(f.start + g.start, tuple(map(self.ring.total, columns)))

    def _power(self, base: _Laurent, exponent: sp.Expr) -> _Laurent:
        """g = f^e, from f g' = e f' g."""
        if exponent.is_Integer and 0 < exponent <= 4:
            return reduce(self._product, [base] * int(exponent))
        ring, base = self.ring, self.stripped(base)
        while base.terms and ring.is_zero(base.terms[0]):
            base = _Laurent(base.start + 1, base.terms[1:])
        if not base.terms:
            raise _TooShortError
        if base.start and not exponent.is_Integer:
            raise NoSeriesError("the function has a branch point there")
        f, g, e = base.terms, [ring.power(base.terms[0], exponent)], ring.of(exponent + 1)
        used = _used(f)[1:]
        for k in range(1, len(f)):
            parts = [f[j] * g[k - j] * (e * j - k) for j in used if j <= k]
            g.append(ring.total(parts, over=f[0] * k))
        return _Laurent(int(base.start * exponent), tuple(g))

    def _exponential(self, f: tuple[Any, ...]) -> _Laurent:
        """g = exp(f), from g' = f' g."""
        g, used = [self.ring.at(sp.exp(Y), {Y: f[0]})], _used(f)
        for k in range(1, len(f)):
            g.append(self.ring.total([f[j] * g[k - j] * j for j in used if 0 < j <= k], over=k))
        return _Laurent(0, tuple(g))

    def _composed(self, call: sp.Expr, argument: sp.Expr) -> _Laurent:
        inner = self._regular(argument)
        if isinstance(call, AppliedUndef):
            if self.unknown is None:
                raise NoSeriesError(f"nothing is known of {call.name}")
            return self._horner([self.unknown(call, inner[0], k) for k in range(len(inner))], inner)
        if isinstance(call, sp.LambertW) and not call.args[1:] and self.ring.is_seen_zero(inner[0]):
            powers = range(1, len(inner))  # its derivative is 0/0 there
            series = (sp.Integer(-k) ** (k - 1) / sp.factorial(k) for k in powers)
            return self._horner([self.ring.zero, *map(self.ring.of, series)], inner)
        function = call.func(*(Y if arg == argument else arg for arg in call.args))
        outer, slope = [self.ring.at(function, {Y: inner[0]})], function.diff(Y)
        calls = (n for n in nodes(slope) if isinstance(n, sp.Function) and Y in free(n))
        if all(isinstance(n, sp.exp) for n in calls):
            return self._integrated(outer[0], slope, inner)
        for k in range(1, len(inner)):
            outer.append(self.ring.at(slope, {Y: inner[0]}))
            slope = slope.diff(Y) / (k + 1)
        return self._horner(outer, inner)

    def _integrated(self, start: Any, slope: sp.Expr, inner: tuple[Any, ...]) -> _Laurent:
        """F(f), from its derivative F'(f) f'."""
        outer = self.binding(Y, _Laurent(0, inner))._regular(slope)
        derivative = _Laurent(0, tuple(c * k for k, c in enumerate(inner))[1:])
        product = self._product(_Laurent(0, outer), derivative).terms
        return _Laurent(0, (start, *(self.ring.total([c], k) for k, c in enumerate(product, 1))))

    def _horner(self, outer: list[Any], inner: tuple[Any, ...]) -> _Laurent:
        step = _Laurent(0, (self.ring.zero, *inner[1:]))
        result = self.polynomial(outer.pop())
        for coefficient in reversed(outer):
            result = self._sum(self._product(result, step), self.polynomial(coefficient))
        return _Laurent(0, result.terms[: len(inner)])

    def _fixed_point(self, body: sp.Expr, y: sp.Symbol) -> _Laurent:
        """By Newton's method, which doubles the number of right terms with each step."""
        slope = body.diff(y)
        if slope.has(sp.Derivative):
            raise NoSeriesError("the equation of the root holds an unknown function")
        root, known = (self._first_root(body, slope, y),), 1
        while known < self.count:
            known = min(2 * known, self.count)
            shorter = {x: _Laurent(f.start, f.terms[:known]) for x, f in self.variables.items()}
            inner = changed(self, variables=shorter, count=known)
            inner = inner.binding(y, inner.polynomial(*root))
            root = inner._regular(y + (body - y) / (1 - slope))
            if len(root) < known:
                raise NoSeriesError("the root has a branch point there")
        return _Laurent(0, root)

    def _first_root(self, body: sp.Expr, slope: sp.Expr, y: sp.Symbol) -> Any:
        """The least root at the point itself. It is 1 only if the body is not steep there."""
        centres = {x: self.at(series, 0) for x, series in self.variables.items()}
        for root in (ZERO, ONE):
            there = self.binding(y, self.polynomial(self.ring.of(root), self.ring.of(ONE)))
            if self.ring.is_seen_zero(there._regular(body - y)[0]) and (
                root == 0 or self.ring.is_positive(there._regular(1 - slope)[0])
            ):
                return self.ring.of(root)
        return self.ring.at(FixedPoint(body, y), centres)


def _used(terms: tuple[Any, ...]) -> list[int]:
    """Where the coefficients are not plainly zero."""
    return [j for j, c in enumerate(terms) if not c == 0]  # noqa: SIM201

"""Sets of values of a random variable, as intervals whose ends may be formulas.

A set is a list of disjoint spans in rising order. Where the order of two ends is open, the methods
raise ``UndecidedError``, and so make cases.
"""

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, free, raw, relation
from symq.algebra.values import decimal
from symq.distributions.law import Support

ZERO, ONE = sp.S.Zero, sp.S.One
MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">="}


@dataclass(frozen=True)
class Cut:
    """The place just above a point, or just below it."""

    point: sp.Expr
    is_above: bool = True


@dataclass(frozen=True)
class Span:
    """The values between two cuts. For some values of its letters it may be empty."""

    low: Cut
    high: Cut


Spans = list[Span]


@dataclass(frozen=True)
class Line:
    """The values of a variable. A count is cut only above whole numbers."""

    support: Support
    scope: Scope

    @property
    def is_signed(self) -> bool:
        return not self.scope.proves(self.support.low, ">=", ZERO)

    @property
    def whole(self) -> Span:
        return Span(Cut(-sp.oo) if self.is_signed else self.cut(ZERO, False), Cut(sp.oo))

    def cut(self, point: sp.Expr, is_above: bool) -> Cut:
        if point in (sp.oo, -sp.oo):
            return Cut(point)
        point = tidy(point, self.scope)
        if not self.support.is_count:
            return Cut(point, is_above)
        return Cut(
            rounded_down(point, self.scope) if is_above else rounded_up(point, self.scope) - 1
        )

    def compared(self, sign: str, point: sp.Expr) -> Spans:
        """The values that stand in this relation to the point."""
        if sign == "!=":
            return self.complement(self.compared("==", point))
        if sign == "==" and self.support.is_count and free(point):
            below = rounded_down(point, self.scope)
            is_whole = below == point or self.scope.holds(below, "==", point)
            return self.both([self.whole], [Span(Cut(below - 1), Cut(below))] * is_whole)
        low = self.whole.low if "<" in sign else self.cut(point, sign == ">")
        high = self.whole.high if ">" in sign else self.cut(point, sign != "<")
        return self.both([self.whole], [Span(low, high)])

    def both(self, first: Spans, second: Spans) -> Spans:
        return [span for a in first for b in second for span in self._overlap(a, b)]

    def _overlap(self, a: Span, b: Span) -> Spans:
        for single, other in ((a, b), (b, a)):
            if self.support.is_count and self.only_value(single) is not None:
                ends = (other.low, single.high), (single.low, other.high)
                return [single] * all(self.is_before(*pair) for pair in ends)
        span = Span(self._ordered(a.low, b.low)[1], self._ordered(a.high, b.high)[0])
        return [span] * self._is_kept(span)

    def either(self, first: Spans, second: Spans) -> Spans:
        if not (first and second):
            return first or second
        return self.complement(self.both(self.complement(first), self.complement(second)))

    def complement(self, spans: Spans) -> Spans:
        cuts = [self.whole.low, *(c for span in spans for c in (span.low, span.high)), Cut(sp.oo)]
        return list(filter(self._is_kept, map(Span, cuts[::2], cuts[1::2])))

    def is_before(self, first: Cut, second: Cut) -> bool:
        """Raises ``UndecidedError`` if that is open."""
        sign = "<=" if self._hold_a_point(first, second) else "<"
        if {first.point, second.point} & {sp.oo, -sp.oo}:
            return first.point is not second.point and (
                first.point is -sp.oo or second.point is sp.oo
            )
        return self.holds(first.point, sign, second.point)

    def is_up_to(self, first: Cut, second: Cut) -> bool:
        """Whether the first is seen not to lie above the second."""
        if {first.point, second.point} & {sp.oo, -sp.oo}:
            return first.point is -sp.oo or second.point is sp.oo
        sign = "<" if self._hold_a_point(second, first) else "<="
        return self.proves(first.point, sign, second.point)

    def _hold_a_point(self, low: Cut, high: Cut) -> bool:
        """Whether a chance may lie between the cuts even if they are at the same point."""
        return high.is_above and not low.is_above and not self.support.is_continuous

    def holds(self, left: sp.Expr, sign: str, right: sp.Expr) -> bool:
        return self.scope.holds(*plainer(left, sign, right))

    def proves(self, left: sp.Expr, sign: str, right: sp.Expr) -> bool:
        return self.scope.proves(*plainer(left, sign, right))

    def _ordered(self, first: Cut, second: Cut) -> tuple[Cut, Cut]:
        is_rising = self.is_up_to(first, second) or (
            not self.is_up_to(second, first) and not self.is_before(second, first)
        )
        return (first, second) if is_rising else (second, first)

    def _is_kept(self, span: Span) -> bool:
        if self.is_up_to(span.high, span.low):
            return False
        return self.is_up_to(span.low, span.high) or self.is_before(span.low, span.high)

    def only_value(self, span: Span) -> sp.Expr | None:
        """The value of a span that holds just one."""
        width = tidy(span.high.point - span.low.point, self.scope)
        return span.high.point if width == int(self.support.is_count) else None

    def event(self, spans: Spans, symbol: sp.Symbol) -> Boolean:
        """The event that the variable lies in the set, which is not empty."""
        parts = [self._event(span, symbol) for span in spans]
        return raw(sp.Or, *parts) if parts[1:] else parts[0]

    def _event(self, span: Span, symbol: sp.Symbol) -> Boolean:
        low, high = span.low, span.high
        if (value := self.only_value(span)) is not None:
            return relation(symbol, "==", value)
        bounds = []
        if not self.is_up_to(low, self.whole.low):
            bounds.append(relation(symbol, ">" if low.is_above else ">=", low.point))
        if high.point is not sp.oo:
            bounds.append(relation(symbol, "<=" if high.is_above else "<", high.point))
        return all_of(bounds)


def plainer(left: sp.Expr, sign: str, right: sp.Expr) -> tuple[sp.Expr, str, sp.Expr]:
    """The comparison without the floor, root or logarithm that solving an event left in it."""
    constant, rest = (left - right).as_coeff_Add()
    factor, inner = rest.as_coeff_Mul()
    if not free(inner) or not inner.args or (sign not in MIRRORED and not inner.is_Pow):
        return left, sign, right
    level, turned = -constant / factor, sign if factor > 0 else MIRRORED.get(sign, sign)
    if isinstance(inner, sp.floor):
        least = sp.floor(level) + 1 if turned in (">", "<=") else sp.ceiling(level)
        return plainer(inner.args[0], ">=" if ">" in turned else "<", least)
    if isinstance(inner, sp.ceiling):
        most = sp.floor(level) if turned in (">", "<=") else sp.ceiling(level) - 1
        return plainer(inner.args[0], ">" if ">" in turned else "<=", most)
    if isinstance(inner, sp.exp):
        return plainer(inner.exp, turned, sp.log(level)) if level > 0 else (ONE, turned, level)
    if isinstance(inner, sp.log):
        return plainer(inner.args[0], turned, sp.exp(level))
    if inner.is_Pow and inner.exp.is_Rational and inner.exp > 0 and not inner.exp.is_Integer:
        if level < 0:
            return ZERO, turned, level
        return plainer(inner.base, turned, level ** (1 / inner.exp))
    return left, sign, right


def rounded_up(value: sp.Expr, scope: Scope) -> sp.Expr:
    found = -rounded_down(-value, scope)
    return sp.ceiling(value) if found.has(sp.floor) else found


def rounded_down(value: sp.Expr, scope: Scope) -> sp.Expr:
    constant, rest = value.as_coeff_Add()
    if scope.is_integer(rest):
        return rest + sp.floor(constant)
    if not free(value) and (near := decimal(value, 40)) is not None:
        nearest = sp.Integer(round(near))
        return nearest if scope.holds(value, ">=", nearest) else nearest - 1
    return sp.floor(value)

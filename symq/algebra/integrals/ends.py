"""Whether an integral converges, by comparing the integrand near each end with a simpler one."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce

import sympy as sp

from symq.algebra.exponents import apart
from symq.algebra.integrals.ranges import singular
from symq.algebra.integrals.terms import Range, by_function, distributed, is_polynomial
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, relation, replace
from symq.errors import NoAnswerError

ZERO, ONE = sp.S.Zero, sp.S.One
Y = sp.Symbol("_large")


class OpenConvergenceError(UndecidedError):
    """The integral needs this condition to converge."""


class NoMeanError(NoAnswerError):
    """The integral has no value, not even an infinite one."""

    def __init__(
        self, reason: str = "its positive and its negative part are both infinite"
    ) -> None:
        self.reason = reason
        super().__init__(f"the mean does not exist: {reason}")


class UnknownOrderError(Exception):
    """The size of the integrand near an end was not found."""


@dataclass(frozen=True)
class Divergence:
    """Near ``end`` the integrand is a multiple of ``like``, and the integral is ``value``."""

    value: sp.Expr
    end: sp.Expr
    like: sp.Expr


@dataclass(frozen=True)
class _Order:
    """coefficient Y^power (ln Y)^logs exp(the sum of c Y^p), where ``rates`` maps p to c.

    The p of 0 stands for (ln Y)^2, which grows more slowly than any power.
    """

    coefficient: sp.Expr = ONE
    power: sp.Expr = ZERO
    logs: sp.Expr = ZERO
    rates: dict[sp.Expr, sp.Expr] = field(default_factory=dict)

    def __mul__(self, other: _Order) -> _Order:
        keys = {**self.rates, **other.rates}
        rates = {p: sp.expand(self.rates.get(p, ZERO) + other.rates.get(p, ZERO)) for p in keys}
        return _Order(
            self.coefficient * other.coefficient,
            sp.expand(self.power + other.power),
            self.logs + other.logs,
            {p: c for p, c in rates.items() if c != 0},
        )

    def __pow__(self, k: sp.Expr | int) -> _Order:
        rates = {p: c * k for p, c in self.rates.items()}
        return _Order(self.coefficient**k, self.power * k, self.logs * k, rates)

    def at(self, y: sp.Expr) -> sp.Expr:
        exponent = sum(c * (y**p if p != 0 else sp.log(y) ** 2) for p, c in self.rates.items())
        return y**self.power * sp.log(y) ** self.logs * sp.exp(exponent)


def divergence(integrand: sp.Expr, on: Range) -> Divergence | None:
    """None if the integral converges. Raises ``UnknownOrderError`` if that is not found out."""
    ends = ((on.high, -1), (on.low, 1))
    found = [d for end, inward in ends if (d := _at_end(integrand, on, end, inward))]
    if len({d.value for d in found}) > 1:
        raise NoMeanError
    return found[0] if found else None


def divergence_far_out(term: sp.Expr, x: sp.Symbol, scope: Scope) -> Divergence | None:
    """The same for large x alone, which is all that matters to a series."""
    return _at_end(term, Range(x, ONE, sp.oo, scope, x, x), sp.oo, -1)


def limit_from_above(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, scope: Scope) -> sp.Expr:
    """It may be infinite. Raises ``UnknownOrderError`` if it is not found."""
    large = scope.assume(relation(Y, ">", ZERO))
    order = _order(apart(replace(expr, {x: point + 1 / Y}), large), scope)
    trend = _trend(order, scope)
    if trend > 0:
        return sp.oo if scope.holds(order.coefficient, ">", ZERO) else -sp.oo
    return ZERO if trend else tidy(order.coefficient, scope)


def _at_end(integrand: sp.Expr, on: Range, end: sp.Expr, inward: int) -> Divergence | None:
    x, scope = on.x, on.scope
    if end.is_infinite:
        place, stretch, distance = -inward * Y, _Order(), -inward * x
    else:
        values = [replace(base, {x: end}) for base in singular(integrand, x, scope)]
        if not any(v.has(sp.zoo, sp.nan) or scope.proves(v, "==", ZERO) for v in values):
            if end.is_Symbol and end in values and _diverges_at_zero(integrand, on, inward):
                scope.holds(end, "!=", ZERO)
            return None
        end = ZERO if scope.proves(end, "==", ZERO) else end
        place, stretch, distance = end + inward / Y, _Order(power=sp.S(-2)), inward / (x - end)
    large = scope.assume(relation(Y, ">", ZERO))
    parts = distributed(integrand, lambda e: is_polynomial(e, x))
    orders = [_order(apart(replace(part, {x: place}), large), scope) for part in parts]
    heavy = [order for order in orders if not _is_integrable(order * stretch, scope)]
    if not heavy:
        return None
    leading = _dominant(heavy, scope)
    sign = 1 if scope.holds(leading.coefficient, ">", ZERO) else -1
    return Divergence(sign * sp.oo, end, apart(leading.at(distance), on.inside))


def _diverges_at_zero(integrand: sp.Expr, on: Range, inward: int) -> bool:
    """Whether an end that is a letter needs a case of its own for the value 0."""
    try:
        return _at_end(integrand, on, ZERO, inward) is not None
    except (UndecidedError, UnknownOrderError):
        return False


def _is_integrable(order: _Order, scope: Scope) -> bool:
    try:
        if sign := _exponential_trend(order.rates, scope):
            return sign < 0
        if scope.holds(order.power, "<", -ONE):
            return True
        return scope.holds(order.logs, "<", -ONE) and scope.holds(order.power, "==", -ONE)
    except UndecidedError as case:
        raise OpenConvergenceError(case.condition) from None


def _exponential_trend(rates: dict[sp.Expr, sp.Expr], scope: Scope) -> int:
    """The sign of the exponent for large Y. Each question's "yes" speaks for a fall."""
    rest = dict(sorted(rates.items(), key=lambda item: not scope.proves(item[1], "<", ZERO)))
    if rest and all(scope.proves(c, "<", ZERO) for c in rest.values()):
        return -1
    while rest:
        top = reduce(lambda p, q: p if scope.holds(p, ">", q) else q, rest)
        tied = [p for p in rest if p == top or not scope.holds(top, ">", p)]
        total = sp.Add(*(rest.pop(p) for p in tied))
        if scope.holds(total, "<", ZERO):
            return -1
        if scope.holds(total, ">", ZERO):
            return 1
    return 0


def _trend(order: _Order, scope: Scope) -> int:
    """1 if it grows without bound, -1 if it falls to 0, and 0 if it settles."""
    trend = _exponential_trend(order.rates, scope)
    for exponent in (order.power, order.logs):
        if not trend and scope.holds(exponent, "!=", ZERO):
            trend = 1 if scope.holds(exponent, ">", ZERO) else -1
    return trend


def _dominant(orders: list[_Order], scope: Scope) -> _Order:
    best = orders[0]
    for order in orders[1:]:
        trend = _trend(order * best**-1, scope)
        if not trend:
            total = tidy(best.coefficient + order.coefficient, scope)
            if total == 0:
                raise UnknownOrderError
            best = _Order(total, best.power, best.logs, best.rates)
        elif trend > 0:
            best = order
    return best


def _order(expr: sp.Expr, scope: Scope) -> _Order:
    if Y not in free(expr):
        return _Order(expr)
    if expr == Y:
        return _Order(power=ONE)
    if expr.is_Mul:
        return reduce(_Order.__mul__, (_order(arg, scope) for arg in expr.args))
    if expr.is_Add:
        parts = by_function(expr, Y, scope).items()
        return _dominant([_Order(c) * _order(f, scope) for f, c in parts], scope)
    base, exponent = expr.as_base_exp()
    if Y not in free(base):
        return _order_of_exponential(exponent * sp.log(base), scope)
    if exponent != 1 and Y not in free(exponent):
        return _order(base, scope) ** exponent
    if isinstance(expr, sp.log) and not (inner := _order(expr.args[0], scope)).rates:
        if inner.power != 0:
            return _Order(inner.power, logs=ONE)
        if inner.logs == 0 and inner.coefficient != 1:
            return _Order(sp.log(inner.coefficient))
    if isinstance(expr, sp.uppergamma) and Y not in free(expr.args[0]):
        shape, start = expr.args
        trend = _trend(_order(start, scope), scope)
        if trend > 0:
            return _order(start ** (shape - 1) * sp.exp(-start), scope)
        if trend < 0 and scope.proves(shape, ">", ZERO):
            return _Order(sp.gamma(shape))
    raise UnknownOrderError


def _order_of_exponential(exponent: sp.Expr, scope: Scope) -> _Order:
    found = _Order()
    for function, c in by_function(exponent, Y, scope).items():
        order = _order(function, scope)
        if function == sp.log(Y):
            found *= _Order(power=c)
        elif function == sp.log(Y) ** 2:
            found *= _Order(rates={ZERO: c})
        elif order.rates:
            if _exponential_trend(order.rates, scope) >= 0:
                raise UnknownOrderError
        elif order.power == order.logs == 0:
            found *= _Order(sp.exp(c * order.coefficient))
        elif not scope.holds(order.power, "<", ZERO):
            if function != Y**order.power:
                raise UnknownOrderError
            found *= _Order(rates={order.power: c})
    return found

"""Whether an integral converges, by comparing the integrand near each end with a simpler one."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symq.algebra.exponents import apart
from symq.algebra.integrals.orders import (
    Order,
    UnknownOrderError,
    Y,
    dominant,
    exponential_trend,
    order_at,
)
from symq.algebra.integrals.ranges import singular
from symq.algebra.integrals.terms import Range, distributed, is_polynomial
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.trees import replace
from symq.errors import NoAnswerError

ZERO, ONE = sp.S.Zero, sp.S.One


class OpenConvergenceError(UndecidedError):
    """The integral needs this condition to converge."""


class NoMeanError(NoAnswerError):
    """The integral has no value, not even an infinite one."""

    def __init__(
        self, reason: str = "its positive and its negative part are both infinite"
    ) -> None:
        self.reason = reason
        super().__init__(f"the mean does not exist: {reason}")


@dataclass(frozen=True)
class Divergence:
    """Near ``end`` the integrand is a multiple of ``like``, and the integral is ``value``."""

    value: sp.Expr
    end: sp.Expr
    like: sp.Expr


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


def _at_end(integrand: sp.Expr, on: Range, end: sp.Expr, inward: int) -> Divergence | None:
    x, scope = on.x, on.scope
    if end.is_infinite:
        place, stretch, distance = -inward * Y, Order(), -inward * x
    else:
        values = [replace(base, {x: end}) for base in singular(integrand, x, scope)]
        if not any(v.has(sp.zoo, sp.nan) or scope.proves(v, "==", ZERO) for v in values):
            if end.is_Symbol and end in values and _diverges_at_zero(integrand, on, inward):
                scope.holds(end, "!=", ZERO)
            return None
        end = ZERO if scope.proves(end, "==", ZERO) else end
        place, stretch, distance = end + inward / Y, Order(power=sp.S(-2)), inward / (x - end)
    parts = distributed(integrand, lambda e: is_polynomial(e, x))
    orders = [order_at(part, x, place, scope) for part in parts]
    heavy = [order for order in orders if not _is_integrable(order * stretch, scope)]
    heavy = [order for order in heavy if not scope.proves(order.coefficient, "==", ZERO)]
    if not heavy:
        return None
    leading = dominant(heavy, scope) or order_at(integrand, x, place, scope)
    if _is_integrable(leading * stretch, scope):
        return None
    return Divergence(leading.sign(scope) * sp.oo, end, apart(leading.at(distance), on.inside))


def _diverges_at_zero(integrand: sp.Expr, on: Range, inward: int) -> bool:
    """Whether an end that is a letter needs a case of its own for the value 0."""
    try:
        return _at_end(integrand, on, ZERO, inward) is not None
    except (UndecidedError, UnknownOrderError):
        return False


def _is_integrable(order: Order, scope: Scope) -> bool:
    try:
        if sign := exponential_trend(order.rates, scope):
            return sign < 0
        if scope.holds(order.power, "<", -ONE):
            return True
        return scope.holds(order.logs, "<", -ONE) and scope.holds(order.power, "==", -ONE)
    except UndecidedError as case:
        raise OpenConvergenceError(case.condition) from None

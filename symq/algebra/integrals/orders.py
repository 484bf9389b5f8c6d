"""The leading term of a function of Y, as Y grows without bound."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce

import sympy as sp

from symq.algebra.exponents import apart
from symq.algebra.integrals.terms import by_function
from symq.algebra.scope import Scope
from symq.algebra.special import Phi
from symq.algebra.tidy import tidy
from symq.algebra.timelimit import within
from symq.algebra.trees import evaluated, free, nodes, relation, replace

SECONDS = 2
ZERO, ONE = sp.S.Zero, sp.S.One
Y = sp.Symbol("_large")
_SMOOTH = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan)
_POSITIVE = (Phi, sp.erfc, sp.uppergamma)


class UnknownOrderError(Exception):
    """The size of the integrand near an end was not found."""


@dataclass(frozen=True)
class Order:
    """coefficient Y^power (ln Y)^logs exp(the sum of c Y^p), where ``rates`` maps p to c.

    The p of 0 stands for (ln Y)^2, which grows more slowly than any power.
    """

    coefficient: sp.Expr = ONE
    power: sp.Expr = ZERO
    logs: sp.Expr = ZERO
    rates: dict[sp.Expr, sp.Expr] = field(default_factory=dict)

    def __mul__(self, other: Order) -> Order:
        keys = {**self.rates, **other.rates}
        rates = {p: sp.expand(self.rates.get(p, ZERO) + other.rates.get(p, ZERO)) for p in keys}
        return Order(
            self.coefficient * other.coefficient,
            sp.expand(self.power + other.power),
            self.logs + other.logs,
            {p: c for p, c in rates.items() if c != 0},
        )

    def __pow__(self, k: sp.Expr | int) -> Order:
        rates = {p: c * k for p, c in self.rates.items()}
        return Order(self.coefficient**k, self.power * k, self.logs * k, rates)

    def sign(self, scope: Scope) -> int:
        if not scope.holds(self.coefficient, "!=", ZERO):
            raise UnknownOrderError
        return 1 if scope.holds(self.coefficient, ">", ZERO) else -1

    def at(self, y: sp.Expr) -> sp.Expr:
        exponent = sum(c * _scale(p, y) for p, c in self.rates.items())
        return y**self.power * sp.log(y) ** self.logs * sp.exp(exponent)


def _scale(p: sp.Expr, y: sp.Expr) -> sp.Expr:
    return y**p if p != 0 else sp.log(y) ** 2


def order_at(expr: sp.Expr, x: sp.Symbol, place: sp.Expr, scope: Scope) -> Order:
    """The order of the expression where x is ``place``, a formula in Y."""
    large = scope.assume(relation(Y, ">", ZERO))
    return _order(apart(replace(expr, {x: place}), large), scope)


def limit_from_above(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, scope: Scope) -> sp.Expr:
    """It may be infinite. Raises ``UnknownOrderError`` if it is not found."""
    order = order_at(expr, x, point + 1 / Y, scope)
    trend = _trend(order, scope)
    if trend > 0:
        return order.sign(scope) * sp.oo
    return ZERO if trend else tidy(order.coefficient, scope)


def exponential_trend(rates: dict[sp.Expr, sp.Expr], scope: Scope) -> int:
    """The sign of the exponent for large Y. Each question's "yes" speaks for a fall."""
    rest = dict(sorted(rates.items(), key=lambda item: not scope.proves(item[1], "<", ZERO)))
    if rest and all(scope.proves(c, "<", ZERO) for c in rest.values()):
        return -1
    while rest:
        top = reduce(lambda p, q: p if scope.holds(p, ">", q) else q, rest)
        tied = [p for p in rest if p == top or not scope.holds(top, ">", p)]
        total = _without_roots(sp.Add(*(rest.pop(p) for p in tied)), scope)
        if scope.holds(total, "<", ZERO):
            return -1
        if scope.holds(total, ">", ZERO):
            return 1
    return 0


def _without_roots(total: sp.Expr, scope: Scope) -> sp.Expr:
    """Of the same sign: a square root against the other terms is compared by their squares."""
    roots = [t for t in sp.Add.make_args(total) if any(map(_is_square_root, nodes(t)))]
    if len(roots) == 1 and free(roots[0]):
        root, rest = roots[0], total - roots[0]
        for sign in (1, -1):
            if scope.proves(sign * root, ">=", ZERO) and scope.proves(sign * rest, "<", ZERO):
                return tidy(sign * (root**2 - rest**2), scope)
    return total


def _is_square_root(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.exp == sp.S.Half)


def _trend(order: Order, scope: Scope) -> int:
    """1 if it grows without bound, -1 if it falls to 0, and 0 if it settles."""
    trend = exponential_trend(order.rates, scope)
    for exponent in (order.power, order.logs):
        if not trend and scope.holds(exponent, "!=", ZERO):
            trend = 1 if scope.holds(exponent, ">", ZERO) else -1
    return trend


def dominant(orders: list[Order], scope: Scope) -> Order | None:
    """The order of the sum. None if its largest terms cancel."""
    best, total = orders[0], orders[0].coefficient
    for order in orders[1:]:
        trend = _trend(order * best**-1, scope)
        if not trend:
            total = tidy(total + order.coefficient, scope)
        elif trend > 0:
            best, total = order, order.coefficient
    return None if total == 0 else Order(total, best.power, best.logs, best.rates)


def _order(expr: sp.Expr, scope: Scope) -> Order:
    if Y not in free(expr):
        return Order(expr)
    if expr == Y:
        return Order(power=ONE)
    if expr.is_Mul:
        return reduce(Order.__mul__, (_order(arg, scope) for arg in expr.args))
    if expr.is_Add:
        return _order_of_sum(expr, scope)
    base, exponent = expr.as_base_exp()
    if Y not in free(base):
        return _order_of_exponential(exponent * sp.log(base), scope)
    if exponent != 1 and Y not in free(exponent):
        return _order(base, scope) ** exponent
    if isinstance(expr, sp.Function) and not any(Y in free(arg) for arg in expr.args[:-1]):
        return _order_of_call(expr, scope)
    raise UnknownOrderError


def _order_of_sum(expr: sp.Expr, scope: Scope) -> Order:
    parts = by_function(expr, Y, scope).items()
    orders = [Order(c) * _order(f, scope) for f, c in parts if not scope.proves(c, "==", ZERO)]
    found = dominant(orders, scope) if orders else None
    return found or _order(_after_cancelling(expr), scope)


def _after_cancelling(expr: sp.Expr) -> sp.Expr:
    """The leading term of a sum whose largest terms cancel, from its series in 1/Y."""
    calls = (node for node in nodes(expr) if node.is_Function and Y in free(node))
    if free(expr) != {Y} or not all(isinstance(call, _SMOOTH) for call in calls):
        raise UnknownOrderError
    h = sp.Dummy("h", positive=True)
    try:
        c, k = within(SECONDS, lambda: evaluated(expr).xreplace({Y: 1 / h}).leadterm(h))
    except Exception as error:  # SymPy fails on hard input with errors of every kind
        raise UnknownOrderError from error
    term = c.xreplace({sp.log(h): -sp.log(Y)}) * Y**-k
    if term == 0 or term.is_Add or term.has(h, sp.I, sp.nan, sp.zoo, sp.oo, sp.AccumBounds):
        raise UnknownOrderError
    return term


def _order_of_call(call: sp.Expr, scope: Scope) -> Order:
    """For a function of its last argument."""
    argument = call.args[-1]
    inner = _order(argument, scope)
    trend = _trend(inner, scope)
    if isinstance(call, sp.log) and trend:
        if inner.rates:
            return _order(sp.Add(*(c * _scale(p, Y) for p, c in inner.rates.items())), scope)
        if scope.holds(inner.power, "!=", ZERO):
            return Order(inner.power, logs=ONE)
    elif not trend:
        value = call.func(*call.args[:-1], inner.coefficient)
        if isinstance(call, sp.log) and scope.holds(inner.coefficient, "==", ONE):
            return _order(argument - 1, scope)
        if isinstance(call, (sp.log, *_POSITIVE)) or (
            isinstance(call, _SMOOTH) and value.is_finite and value.is_nonzero
        ):
            return Order(value)
        if isinstance(call, _SMOOTH):
            return _order(_after_cancelling(call), scope)
    elif trend < 0:
        return _order(_near_zero(call, scope), scope)
    else:
        return _order(_far_out(call, inner.sign(scope) > 0), scope)
    raise UnknownOrderError


def _near_zero(call: sp.Expr, scope: Scope) -> sp.Expr:
    """What the function is like where its argument tends to 0."""
    *first, u = call.args
    if isinstance(call, sp.sin | sp.tan | sp.atan):
        return u
    if isinstance(call, sp.erf):
        return 2 * u / sp.sqrt(sp.pi)
    if isinstance(call, sp.cos | sp.erfc | Phi):
        return call.func(ZERO)
    if isinstance(call, sp.besseli) and scope.proves(first[0], ">=", ZERO):
        return u ** first[0] / (2 ** first[0] * sp.gamma(first[0] + 1))
    if isinstance(call, sp.uppergamma | sp.lowergamma) and scope.proves(first[0], ">", ZERO):
        return u ** first[0] / first[0] if isinstance(call, sp.lowergamma) else sp.gamma(first[0])
    raise UnknownOrderError


def _far_out(call: sp.Expr, rises: bool) -> sp.Expr:
    """What the function is like where its argument tends to ∞ if it ``rises``, or else to -∞."""
    *first, u = call.args
    if isinstance(call, sp.floor | sp.ceiling):
        return u
    if isinstance(call, Phi) and not rises:
        return -sp.exp(-(u**2) / 2) / (u * sp.sqrt(2 * sp.pi))
    if isinstance(call, sp.erfc) and rises:
        return sp.exp(-(u**2)) / (u * sp.sqrt(sp.pi))
    if isinstance(call, sp.atan | sp.erf | sp.erfc | Phi):
        return call.func(sp.oo if rises else -sp.oo)
    if isinstance(call, sp.besseli) and rises:
        return sp.exp(u) / sp.sqrt(2 * sp.pi * u)
    if isinstance(call, sp.uppergamma) and rises:
        return u ** (first[0] - 1) * sp.exp(-u)
    if isinstance(call, sp.lowergamma) and rises:
        return sp.gamma(first[0])
    raise UnknownOrderError


def _order_of_exponential(exponent: sp.Expr, scope: Scope) -> Order:
    found = Order()
    for function, c in by_function(exponent, Y, scope).items():
        order = _order(function, scope)
        if function == sp.log(Y):
            found *= Order(power=c)
        elif function == sp.log(Y) ** 2:
            found *= Order(rates={ZERO: c})
        elif order.rates:
            if exponential_trend(order.rates, scope) >= 0:
                raise UnknownOrderError
        elif order.power == order.logs == 0:
            found *= Order(sp.exp(c * order.coefficient))
        elif not scope.holds(order.power, "<", ZERO):
            if function != Y**order.power:
                raise UnknownOrderError
            found *= Order(rates={order.power: c})
    return found

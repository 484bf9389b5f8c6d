"""Cutting a real range into the stretches on which a function has one formula and no pole."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra.integrals.terms import between, coefficients, is_polynomial, line
from symq.algebra.regimes import CHOICES, Regime, choice
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.timelimit import TimeLimitError, within
from symq.algebra.trees import BIG_OPERATORS, contains, free, nodes, relation, replace
from symq.errors import NoAnswerError

SECONDS = 5
ZERO = sp.S.Zero


def stretches(
    expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> list[Regime]:
    """In order, for low <= high. Raises ``UndecidedError`` if the order of two cuts is open."""
    node = _next_choice(expr, x)
    if node is None:
        return [
            Regime(a, b, expr) for a, b in _cut(_poles(expr, x, low, high, scope), low, high, scope)
        ]
    condition, if_true, if_false, _ = choice(node)
    return [
        stretch
        for a, b, truth in _by_truth(condition, x, low, high, scope)
        for stretch in stretches(
            replace(expr, {node: if_true if truth else if_false}), x, a, b, scope
        )
    ]


def in_order(points: Iterable[sp.Expr], scope: Scope) -> list[sp.Expr]:
    """The distinct points, rising. Two that may be equal, but cannot cross, both stay."""
    found: list[sp.Expr] = []
    for point in dict.fromkeys(points):
        if any(scope.proves(point, "==", other) for other in found):
            continue
        place = len(found)
        while place and not _is_at_most(found[place - 1], point, scope):
            place -= 1
        found.insert(place, point)
    return found


def _is_at_most(first: sp.Expr, second: sp.Expr, scope: Scope) -> bool:
    if scope.proves(first, "<=", second):
        return True
    return not scope.proves(second, "<=", first) and scope.holds(first, "<", second)


def _next_choice(expr: sp.Basic, x: sp.Symbol) -> sp.Basic | None:
    """A choice that depends on x, and whose comparison holds no other such choice."""
    if x not in free(expr) or isinstance(expr, BIG_OPERATORS):
        return None
    if isinstance(expr, CHOICES):
        return _next_choice(choice(expr)[0], x) or expr
    return next((node for arg in expr.args if (node := _next_choice(arg, x)) is not None), None)


def _cut(
    points: Iterable[sp.Expr], low: sp.Expr, high: sp.Expr, scope: Scope
) -> list[tuple[sp.Expr, sp.Expr]]:
    def is_inside(point: sp.Expr) -> bool:
        sides = [
            (a, b) for a, b in ((low, point), (point, high)) if not (a.is_infinite or b.is_infinite)
        ]
        if any(scope.proves(b, "<=", a) for a, b in sides):
            return False
        return all(_is_at_most(a, b, scope) for a, b in sides)

    return list(pairwise([low, *in_order(filter(is_inside, points), scope), high]))


def _by_truth(
    condition: Relational, x: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope
) -> list[tuple[sp.Expr, sp.Expr, bool]]:
    left, sign, right = condition.lhs, condition.rel_op, condition.rhs
    if left.is_infinite or right.is_infinite:
        sides = (side if side.is_infinite else ZERO for side in (left, right))
        return [(low, high, bool(condition.func(*sides)))]
    if x not in free(left - right):
        return [(low, high, scope.holds(left - right, sign, ZERO))]

    if (truth := between(scope, x, low, high).decide(condition)) is not None:
        return [(low, high, truth)]
    places = [*zeros(left - right, x, scope), *_poles(left - right, x, low, high, scope)]
    found = []
    for a, b in _cut(places, low, high, scope):
        truth = between(scope, x, a, b).decide(condition)
        if truth is None:
            truth = scope.holds(
                replace(left - right, {x: _witness(places, a, b, scope)}), sign, ZERO
            )
        found.append((a, b, truth))
    return found


def _witness(places: list[sp.Expr], low: sp.Expr, high: sp.Expr, scope: Scope) -> sp.Expr:
    """A point that none of the places parts from the stretch. If it can, it avoids the ends."""
    before = [p for p in places if not low.is_infinite and scope.proves(p, "<=", low)]
    after = in_order((p for p in places if p not in before), scope)
    if places:
        high = after[0] if after else sp.oo
        is_positive = not low.is_infinite and scope.proves(low, ">=", ZERO)
        low = (
            in_order([*before, *[ZERO] * is_positive], scope)[-1]
            if before or is_positive
            else -sp.oo
        )
    finite = [end + step for end, step in ((low, 1), (high, -1)) if not end.is_infinite]
    return (low + high) / 2 if len(finite) == 2 else sp.Add(*finite)


def zeros(expr: sp.Expr, x: sp.Symbol, scope: Scope) -> list[sp.Expr]:
    """All real zeros."""
    if x not in free(expr) or isinstance(expr, sp.exp):
        return []
    if straight := line(expr, x):
        slope, offset = straight
        return [tidy(-offset / slope, scope)] if scope.holds(slope, "!=", ZERO) else []
    if expr.is_Mul or (expr.is_Pow and x not in free(expr.exp)):
        factors = expr.args if expr.is_Mul else [expr.base]
        return [zero for factor in factors for zero in zeros(factor, x, scope)]
    return [zero for zero in _solved(expr, x) if _is_real(zero, scope)]


def _solved(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The zeros in radicals, exponentials and logarithms, among which are all real ones."""
    found = None
    if is_polynomial(expr, x) and all(c.is_Rational for c in coefficients(expr, x).values()):
        found = sp.real_roots(sp.Poly(expr, x))
    elif not contains(expr, sp.sin, sp.cos, sp.floor, sp.ceiling):
        with suppress(TimeLimitError, NotImplementedError):
            found = within(SECONDS, lambda: sp.solve(expr, x, simplify=False))
    if found is None or any(map(_is_obscure, found)):
        raise NoAnswerError(
            "cannot tell at which points the formula changes or has a pole",
            "give the parameters values, or compare the variable itself with a bound",
        )
    return list(found)


def _is_obscure(zero: sp.Expr) -> bool:
    """Whether it has no plain formula, or may be real although its formula holds i."""
    may_be_real = zero.has(sp.I) and not free(zero) and zero.is_real is not False
    return bool(may_be_real or zero.has(sp.CRootOf, sp.LambertW))


def _is_real(value: sp.Expr, scope: Scope) -> bool:
    if value.has(sp.I):
        return False
    roots = (n.base for n in nodes(value) if n.is_Pow and not n.exp.is_Integer)
    logarithms = (n.args[0] for n in nodes(value) if isinstance(n, sp.log))
    return all(scope.holds(base, ">=", ZERO) for base in roots) and all(
        scope.holds(argument, ">", ZERO) for argument in logarithms
    )


def singular(expr: sp.Expr, x: sp.Symbol, scope: Scope) -> list[sp.Expr]:
    """The functions of x at whose zeros the expression may be infinite."""
    found = []
    for node in nodes(expr):
        if isinstance(node, sp.log) or (
            node.is_Pow and x in free(node.base) and not scope.proves(node.exp, ">=", ZERO)
        ):
            found.append(node.args[0])
    return [base for base in dict.fromkeys(found) if x in free(base) and free(base) <= free(expr)]


def _poles(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope) -> list[sp.Expr]:
    """Also the places beyond which a root has no real value."""
    roots = (n.base for n in nodes(expr) if n.is_Pow and n.exp.is_Rational and not n.exp.is_Integer)
    bases = [*singular(expr, x, scope), *(base for base in roots if x in free(base))]
    inside = between(scope, x, low, high) if bases else scope
    doubtful = (base for base in bases if not inside.decide(relation(base, "!=", ZERO)))
    return [zero for base in doubtful for zero in zeros(base, x, scope)]

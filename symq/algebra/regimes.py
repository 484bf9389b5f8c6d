"""Cutting a range of integers into the stretches on which an expression has one formula."""

from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra.exact.facts import Facts
from symq.algebra.exact.fraction import NoNormalFormError
from symq.algebra.exact.normal import Normalizer
from symq.algebra.exact.ranges import OpenCaseError
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, nodes, raw, rebuild, relation, replace, transform
from symq.errors import NoAnswerError

CHOICES = (sp.Piecewise, sp.Min, sp.Max, sp.Abs)


@dataclass(frozen=True)
class Regime:
    """``formula`` holds for ``low <= n <= high``. A symbolic range may be empty."""

    low: sp.Expr
    high: sp.Expr
    formula: sp.Basic


def regimes(
    expr: sp.Basic, n: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope, late: bool = False
) -> list[Regime]:
    """Raises ``UndecidedError`` if the answer depends on the order of two thresholds.

    Where two formulas agree, as those of min(n, c) do at c, the point goes to the regime above
    it; with ``late``, to the one below.
    """
    found = _split(expr, n, sp.S(low), sp.S(high), scope, late)
    joined = found[:1]
    for regime in found[1:]:
        last = joined[-1]
        if _extends(regime, last, n, scope):
            joined[-1] = Regime(last.low, regime.high, regime.formula)
        elif _extends(last, regime, n, scope):
            joined[-1] = Regime(last.low, regime.high, last.formula)
        else:
            joined.append(regime)
    return joined


def settled(expr: sp.Basic, scope: Scope) -> sp.Basic:
    """The expression with every choice made that the scope decides."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, CHOICES):
            return None
        condition, if_true, if_false, tie = choice(node)
        if scope.decide(condition):
            return settled(if_true, scope)
        if scope.decide(condition) is False or (tie and scope.decide(_reversed(condition))):
            return settled(if_false, scope)
        return None

    return transform(expr, change)


def _extends(wide: Regime, narrow: Regime, n: sp.Symbol, scope: Scope) -> bool:
    """Whether the formula of one regime holds on the other too."""
    if wide.formula == narrow.formula:
        return True
    if narrow.low != narrow.high:
        return False
    sides = [replace(regime.formula, {n: narrow.low}) for regime in (wide, narrow)]
    pairs = zip(*(side if isinstance(side, sp.Tuple) else [side] for side in sides), strict=True)
    return all(tidy(first - second, scope) == 0 for first, second in pairs)


def _reversed(condition: Relational) -> Relational:
    return relation(condition.rhs, condition.rel_op, condition.lhs)


def choice(node: sp.Basic) -> tuple[Relational, sp.Basic, sp.Basic, bool]:
    """A comparison, the node if it holds and if not, and whether the two agree on equality."""
    if isinstance(node, sp.Abs):
        return relation(sp.S.Zero, "<=", node.args[0]), node.args[0], -node.args[0], True
    if isinstance(node, sp.Min | sp.Max):
        first, second, *others = node.args
        kept = [raw(type(node), x, *others) if others else x for x in (first, second)]
        if_true, if_false = kept if isinstance(node, sp.Min) else kept[::-1]
        return relation(first, "<=", second), if_true, if_false, True
    (value, condition), *later = (pair.args for pair in node.args)
    if condition is sp.true:
        return relation(sp.S.Zero, "<=", sp.S.One), value, value, False
    rest = later[0][0] if later[0][1] is sp.true else raw(sp.Piecewise, *node.args[1:])

    def when(test: sp.Basic, result: sp.Basic, otherwise: sp.Basic) -> sp.Basic:
        pairs = zip(node.args, ([result, test], [otherwise, sp.true]), strict=False)
        return raw(sp.Piecewise, *(rebuild(pair, args) for pair, args in pairs))

    if isinstance(condition, sp.And | sp.Or):
        first, *others = condition.args
        inner = when(raw(type(condition), *others) if others[1:] else others[0], value, rest)
        is_and = isinstance(condition, sp.And)
        return choice(when(first, inner, rest) if is_and else when(first, value, inner))
    if condition.rel_op in ("==", "!="):
        equal, unequal = (value, rest) if condition.rel_op == "==" else (rest, value)
        inner = when(relation(condition.lhs, "<=", condition.rhs), equal, unequal)
        return relation(condition.lhs, ">=", condition.rhs), inner, unequal, False
    return condition, value, rest, False


def _split(
    expr: sp.Basic, n: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope, late: bool
) -> list[Regime]:
    if high is not sp.oo and scope.proves(high, "<", low):
        return []
    node = _next_choice(expr)
    if node is None:
        return [Regime(low, high, expr)]
    condition, if_true, if_false, tie = choice(node)
    ties = ((1, 0) if late else (0, 1)) if tie else ()
    return [
        regime
        for first, last, truth in _stretches(condition, ties, n, low, high, scope)
        for regime in _split(
            replace(expr, {node: if_true if truth else if_false}), n, first, last, scope, late
        )
    ]


def _next_choice(expr: sp.Basic) -> sp.Basic | None:
    """A choice whose comparison holds no other choice."""
    for node in nodes(expr):
        if isinstance(node, CHOICES):
            return _next_choice(choice(node)[0]) or node
    return None


def _stretches(
    condition: Relational,
    ties: tuple[int, ...],
    n: sp.Symbol,
    low: sp.Expr,
    high: sp.Expr,
    scope: Scope,
) -> list[tuple[sp.Expr, sp.Expr, bool]]:
    """The range in stretches, each with the truth of the condition there.

    If equality may count either way, ``ties`` holds the offsets of the cut from it, best first.
    """
    if infinite := [side for side in condition.args if side in (sp.oo, -sp.oo)]:
        sides = (side if side in infinite else sp.S.Zero for side in condition.args)
        return [(low, high, bool(condition.func(*sides)))]
    if n not in free(condition):
        return [(low, high, scope.holds(condition.lhs, condition.rel_op, condition.rhs))]
    inside = scope.in_range(n, low, high)
    truth = inside.decide(condition)
    if truth is not None or (ties and inside.decide(_reversed(condition))):
        return [(low, high, bool(truth))]
    excess = (condition.lhs - condition.rhs) * (1 if ">" in condition.rel_op else -1)
    unfolded = scope.unfold(excess) if n not in scope.solved else excess
    try:
        excess = scope.exactly(
            lambda normal: normal.field.expression(
                _bounded(normal, n, low).essential(normal(unfolded))
            )
        )
    except (NoNormalFormError, OpenCaseError):
        raise _unplaceable() from None
    strict = "=" not in condition.rel_op
    if n not in free(excess):
        return [(low, high, scope.holds(excess, ">" if strict else ">=", sp.S.Zero))]
    if not excess.is_polynomial(n):
        raise _unplaceable()
    polynomial = sp.Poly(excess, n)
    if polynomial.degree() > 1:
        return _between_roots(polynomial, strict, low, high, scope)
    rises = scope.holds(polynomial.LC(), ">", sp.S.Zero)
    root = -polynomial.TC() / polynomial.LC()
    if not free(root) and not root.is_Integer:
        cuts = [sp.ceiling(root)]
    elif scope.is_integer(root):
        cuts = [root + offset for offset in ties or [int(rises == strict)]]
    else:
        raise _unplaceable(root)
    return _around(cuts, rises, low, high, scope)


def _bounded(normal: Normalizer, n: sp.Symbol, low: sp.Expr) -> Facts:
    """The facts, with what makes a factor such as n + 1 positive."""
    return (
        normal.facts.assuming(normal(n), ">=")
        if normal.facts.nonnegative(normal(low))
        else normal.facts
    )


def _around(
    cuts: list[sp.Expr], above: bool, low: sp.Expr, high: sp.Expr, scope: Scope
) -> list[tuple[sp.Expr, sp.Expr, bool]]:
    """The truth is ``above`` from a cut on, and the opposite before it. Any one cut will do."""

    def fits(cut: sp.Expr) -> bool:
        return scope.proves(cut, ">=", low) and (high is sp.oo or scope.proves(cut, "<=", high + 1))

    cut = next(filter(fits, cuts), cuts[0])
    if not scope.proves(cut, ">=", low) and not scope.holds(cut, ">", low):
        return [(low, high, above)]
    if not fits(cut) and not scope.holds(cut, "<=", high):
        return [(low, high, not above)]
    return [(low, cut - 1, not above), (cut, high, above)]


def _between_roots(
    polynomial: sp.Poly, strict: bool, low: sp.Expr, high: sp.Expr, scope: Scope
) -> list[tuple[sp.Expr, sp.Expr, bool]]:
    if not all(c.is_Rational for c in polynomial.all_coeffs()):
        raise _unplaceable()

    def truth(k: int) -> bool:
        return bool(polynomial(k) > 0 if strict else polynomial(k) >= 0)

    near = {int(sp.floor(root)) + step for root in polynomial.real_roots() for step in (0, 1)}
    stretches = []
    current = truth(min(near, default=0) - 1)
    for cut in (k for k in sorted(near) if truth(k) != truth(k - 1)):
        if scope.holds(sp.Integer(cut), ">", low):
            if high is not sp.oo and not scope.holds(sp.Integer(cut), "<=", high):
                break
            stretches.append((low, sp.Integer(cut - 1), current))
            low = sp.Integer(cut)
        current = not current
    return [*stretches, (low, high, current)]


def _unplaceable(root: sp.Expr | None = None) -> NoAnswerError:
    if root is None:
        return NoAnswerError(
            "cannot tell in which state a formula with min, max or if changes",
            "compare the state with a whole number, as in n < c, or give the parameters values",
        )
    return NoAnswerError(
        f"a formula changes at the state {root}, which need not be a whole number",
        "give its parameters values, or compare the state with a whole number, as in min(n, c)*mu",
    )

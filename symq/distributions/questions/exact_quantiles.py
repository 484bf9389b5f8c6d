"""A quantile as a formula: at a jump of the tail, or where the tail can be inverted.

Each function takes the name of the quantile, its probability p, and the level 1 - p of the tail.
"""

from functools import cmp_to_key

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.regimes import CHOICES, settled
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, negation, nodes, piecewise, raw, relation, replace, size
from symq.algebra.values import specialized
from symq.derivation.chain import Chain
from symq.derivation.record import Display
from symq.derivation.results import Known
from symq.distributions.law import Piece
from symq.distributions.questions.inverses import Inverse
from symq.distributions.questions.lines import decided
from symq.distributions.questions.monotone import pieces
from symq.distributions.questions.probabilities import probability
from symq.distributions.variate import Variate

HALF = sp.S.Half


def _varies(formula: sp.Expr, letter: sp.Symbol, *kinds: type) -> bool:
    """Whether the letter stands inside a node of such a kind."""
    return any(isinstance(node, kinds) and letter in free(node) for node in nodes(formula))


def opened(x: Variate, head: Measure, p: sp.Expr) -> Chain:
    x.section("Median" if p == HALF else "Quantile")
    least = relation(Measure("P", relation(x.symbol, "<=", x.letter)), ">=", p)
    noun = "median" if p == HALF else "quantile"
    x.argument.say("The {} is the least {} with {}.", noun, x.letter, least)
    return Chain(x.argument, head)


def _is_reached(p: sp.Expr, total: sp.Expr) -> Boolean:
    return relation(p, "<=", total) if free(p) else relation(total, ">=", p)


def stepwise(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, values: list[sp.Expr]) -> Known:
    scope = x.argument.concrete
    *first, last = sorted(values, key=cmp_to_key(lambda a, b: -1 if scope.holds(a, "<", b) else 1))
    reached = (decided(1 - specialized(tail, {x.letter: value}), scope) for value in first)
    least: dict[Boolean, sp.Expr] = {}
    for value, total in zip(first, reached, strict=True):
        least.setdefault(_is_reached(p, tidy(total, scope)), value)
    steps = piecewise([*((value, test) for test, value in least.items()), (last, sp.true)])
    return opened(x, head, p).defined_as(settled(steps, scope)).result()


def at_a_jump(x: Variate, head: Measure, p: sp.Expr, value: sp.Expr) -> Known:
    before, after = (probability(x, relation(x.symbol, sign, value)) for sign in ("<", "<="))
    chain = opened(x, head, p)
    x.argument.say("Since {} and {},", relation(before.name, "<", p), relation(after.name, ">=", p))
    return chain.defined_as(value).result()


def rounded(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, level: sp.Expr) -> Known | None:
    """The formula of a count's tail may fall for real n too, as the geometric one does."""
    support, n = x.law.support, x.letter
    formula = settled(tail, _within(x, Piece(tail, support.low, support.high)).with_integers(n))
    scope = _within(x, Piece(formula, support.low - 1, support.high))
    if (
        _varies(formula, n, sp.Sum, *CHOICES)
        or (root := Inverse(n, scope).of(formula, level)) is None
    ):
        return None
    chain = opened(x, head, p)
    x.argument.say("The tail falls, so it is the least whole number with")
    x.argument.add(Display(relation(formula, "<=", level)))
    x.argument.confirm(replace(formula, {n: root}), level, x.argument.concrete)
    value = sp.ceiling(tidy(root, scope))
    starts_at_one = tidy(replace(formula, {n: support.low - 1}), scope) == 1
    return chain.defined_as(value if starts_at_one else raw(sp.Max, support.low, value)).result()


def _within(x: Variate, piece: Piece) -> Scope:
    ends = ((">=", piece.low), ("<", piece.high))
    finite = (relation(x.letter, sign, end) for sign, end in ends if end not in (sp.oo, -sp.oo))
    return x.argument.concrete.assume(*finite)


def solved(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, level: sp.Expr) -> Known | None:
    """Go up through the formulas of the tail, to the first that gets down to the level."""
    scope, t, is_continuous = x.argument.concrete, x.letter, x.law.support.is_continuous
    if _varies(tail, t, sp.floor, sp.ceiling, sp.Sum, sp.Integral, sp.Heaviside):
        return None

    def is_reached(formula: sp.Expr, point: sp.Expr) -> bool:
        return scope.holds(tidy(replace(formula, {t: point}), scope), "<=", level)

    parts = pieces(x, tail)
    if (
        not is_continuous
        and len(parts) == 1
        and (found := _from_an_atom(x, head, p, parts[0], level))
    ):
        return found
    for piece in parts:
        if not is_continuous and piece.low is not -sp.oo and is_reached(piece.formula, piece.low):
            return at_a_jump(x, head, p, piece.low)
        if t in free(piece.formula) and (
            piece.high is sp.oo or is_reached(piece.formula, piece.high)
        ):
            root = Inverse(t, _within(x, piece)).of(piece.formula, level)
            return None if root is None else _at_a_root(x, head, p, piece.formula, level, root)
    return None


def _from_an_atom(
    x: Variate, head: Measure, p: sp.Expr, piece: Piece, level: sp.Expr
) -> Known | None:
    """Both cases at once, where the letters leave open whether the least value reaches p."""
    argument, t = x.argument, x.letter
    if piece.low is -sp.oo or piece.high is not sp.oo or t not in free(piece.formula):
        return None
    atom = tidy(1 - replace(piece.formula, {t: piece.low}), argument.concrete)
    is_enough = _is_reached(1 - level, atom)
    if atom == 0 or argument.concrete.decide(is_enough) is not None:
        return None
    root = Inverse(t, _within(x, piece)).of(piece.formula, level)
    if root is None:
        return None
    chain = opened(x, head, p)
    argument.say(
        "The value {} has the probability {}, so it is that value if {}. Otherwise it solves",
        *(piece.low, atom, is_enough),
    )
    with argument.locally(negation(is_enough)):
        root = _shown_root(x, p, piece.formula, level, root)
    both = piecewise([(piece.low, is_enough), (root, sp.true)])
    return chain.defined_as(both, "solve the equation").result()


def _at_a_root(
    x: Variate, head: Measure, p: sp.Expr, formula: sp.Expr, level: sp.Expr, root: sp.Expr
) -> Known:
    chain = opened(x, head, p)
    x.argument.say("The tail has no jump there, so it is the solution of")
    return chain.defined_as(_shown_root(x, p, formula, level, root), "solve the equation").result()


def _shown_root(x: Variate, p: sp.Expr, formula: sp.Expr, level: sp.Expr, root: sp.Expr) -> sp.Expr:
    """Show the equation, and have its root checked in its shortest form."""
    argument = x.argument
    argument.add(Display(relation(formula, "==", level)))
    collected = sp.collect(sp.expand_mul(root, deep=False), p) if p.is_Symbol else root
    root = min(collected, tidy(root, argument.concrete), key=size)
    argument.confirm(replace(formula, {x.letter: root}), level, argument.concrete)
    return root

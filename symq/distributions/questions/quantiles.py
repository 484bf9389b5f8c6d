"""Quantiles: the least x with P(X <= x) >= p, which is the least with P(X > x) <= 1 - p."""

from functools import cmp_to_key, partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.judge import Judgement
from symq.algebra.nodes import Measure
from symq.algebra.regimes import CHOICES, settled
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import (
    all_of,
    free,
    nodes,
    piecewise,
    raw,
    relation,
    replace,
    size,
)
from symq.algebra.values import specialized
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.record import Display
from symq.derivation.substitution import names_in, value_of
from symq.distributions.law import Piece
from symq.distributions.questions.inverses import (
    Inverse,
)
from symq.distributions.questions.lines import (
    ALWAYS,
    decided,
    finished,
    in_scope,
    measure,
    written_out,
)
from symq.distributions.questions.monotone import check_rising, pieces
from symq.distributions.questions.points import at_point
from symq.distributions.questions.probabilities import (
    chance_of_condition,
    line_of,
    listed_values,
    probability,
    values_in,
)
from symq.distributions.questions.searches import (
    bracket,
    crossing,
    is_below,
    least_decimal,
    least_whole,
    reaches,
)
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

ZERO, ONE, HALF = sp.S.Zero, sp.S.One, sp.S.Half


def quantile_of(
    x: Variate, function: sp.Expr, p: sp.Expr, given: Boolean = ALWAYS
) -> tuple[Known, tuple[Boolean, ...]]:
    """The quantile of a rising function of the variable, and what it needs of p."""
    argument, p = x.argument, written_out(x.argument, p)
    needs = relation(p, ">", ZERO), relation(p, "<", ONE)
    if p in (sp.oo, -sp.oo) or argument.concrete.decide(all_of(needs)) is False:
        raise InputError(
            f"a quantile needs a probability strictly between 0 and 1, not {TEXT(p)}",
            "write the 95th percentile with 0.95",
        )
    check_rising(x, function)
    _tail(x)
    level = p if given is ALWAYS else _unconditional_level(x, p, given)
    with argument.locally(*needs, relation(level, ">", ZERO), relation(level, "<", ONE)):
        known = quantile(x, level)
        if function != x.symbol or given is not ALWAYS:
            reason = "a rising function keeps the order" if function != x.symbol else None
            chain = Chain(argument, _name(function, p, given))
            known = finished(chain.defined_as(replace(function, {x.symbol: known.name}), reason))
    return known, needs


def _name(function: sp.Expr, p: sp.Expr, given: Boolean = ALWAYS) -> Measure:
    if p == HALF:
        return measure("median", function, given=given)
    return measure("quantile", sp.Tuple(function, p), given=given)


def _unconditional_level(x: Variate, p: sp.Expr, given: Boolean) -> sp.Expr:
    """Given an interval, the share p of its probability lies below the quantile."""
    argument, chance = x.argument, chance_of_condition(x, given)
    span, *others = values_in(x, given)
    if others:
        raise NoAnswerError("symq derives a conditional quantile only given an interval")
    below = probability(x, relation(x.symbol, "<=" if span.low.is_above else "<", span.low.point))
    level = decided(written_out(argument, below.name + p * chance.name), argument.scope)
    x.section("Median" if p == HALF else "Quantile")
    argument.say(
        "Given {}, the quantile for {} is the plain one for {}.",
        given,
        p,
        below.name + p * chance.name,
    )
    return tidy(level, argument.scope)


@in_scope
def quantile(x: Variate, p: sp.Expr) -> Known:
    """The scope must know that 0 < p < 1."""
    argument, head = x.argument, _name(x.symbol, p)
    tail = _tail(x)
    level = tidy(replace(1 - p, argument.values), argument.concrete)
    if tail is None:
        return _point_by_point(x, head, p, level)
    is_numeric = free(sp.Tuple(tail, level)) <= {x.letter}
    if not is_numeric and free(level) and (values := listed_values(x)):
        return _stepwise(x, head, p, tail, values)
    if x.law.support.is_count:
        found = (
            _counted(x, head, p, tail, level) if is_numeric else _rounded(x, head, p, tail, level)
        )
    else:
        found = _solved(x, head, p, tail, level)
    if found is None and is_numeric:
        return _bisected(x, head, p, tail, level)
    if found is None:
        raise _no_inverse(x)
    return found


def _tail(x: Variate) -> sp.Expr | None:
    """Its formula, if it has one. Where no number is given, a constant in it keeps its name."""
    argument = x.argument

    def general() -> sp.Expr | None:
        try:
            return at_point(x, "tail", x.letter).formula
        except NoAnswerError:
            return None

    if (formula := argument.once(("tail, if any", x.symbol), general)) is None:
        return None
    names = names_in(argument, formula)
    if argument.has_numbers or not names or any(x.letter in free(name) for name in names):
        return value_of(argument, formula)
    return formula


def _varies(formula: sp.Expr, letter: sp.Symbol, *kinds: type) -> bool:
    """Whether the letter stands inside a node of such a kind."""
    return any(isinstance(node, kinds) and letter in free(node) for node in nodes(formula))


def _opened(x: Variate, head: Measure, p: sp.Expr) -> Chain:
    x.section("Median" if p == HALF else "Quantile")
    least = relation(Measure("P", relation(x.symbol, "<=", x.letter)), ">=", p)
    noun = "median" if p == HALF else "quantile"
    x.argument.say("The {} is the least {} with {}.", noun, x.letter, least)
    return Chain(x.argument, head)


def _stepwise(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, values: list[sp.Expr]) -> Known:
    scope = x.argument.concrete
    *first, last = sorted(values, key=cmp_to_key(lambda a, b: -1 if scope.holds(a, "<", b) else 1))
    reached = (decided(1 - specialized(tail, {x.letter: value}), scope) for value in first)
    tests = (relation(p, "<=", tidy(total, scope)) for total in reached)
    steps = piecewise([*zip(first, tests, strict=True), (last, sp.true)])
    return _opened(x, head, p).defined_as(steps).result()


def _counted(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, level: sp.Expr) -> Known:
    passes, low = reaches(tail, x.letter, level), x.law.support.low

    def test(n: sp.Rational) -> bool:
        return bool(n >= low) and passes(n)

    value = least_whole(test, *bracket(test))
    return _at_a_jump(x, head, p, value)


def _at_a_jump(x: Variate, head: Measure, p: sp.Expr, value: sp.Expr) -> Known:
    before, after = (probability(x, relation(x.symbol, sign, value)) for sign in ("<", "<="))
    chain = _opened(x, head, p)
    x.argument.say("Since {} and {},", relation(before.name, "<", p), relation(after.name, ">=", p))
    return chain.defined_as(value).result()


def _rounded(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, level: sp.Expr) -> Known | None:
    """The formula of a count's tail may fall for real n too, as the geometric one does."""
    support, n = x.law.support, x.letter
    formula = settled(tail, _within(x, Piece(tail, support.low, support.high)).with_integers(n))
    scope = _within(x, Piece(formula, support.low - 1, support.high))
    if (
        _varies(formula, n, sp.Sum, *CHOICES)
        or (root := Inverse(n, scope).of(formula, level)) is None
    ):
        return None
    chain = _opened(x, head, p)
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


def _solved(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, level: sp.Expr) -> Known | None:
    """Go up through the formulas of the tail, to the first that gets down to the level."""
    scope, t, is_continuous = x.argument.concrete, x.letter, x.law.support.is_continuous
    if _varies(tail, t, sp.floor, sp.ceiling, sp.Sum, sp.Integral, sp.Heaviside):
        return None

    def is_reached(formula: sp.Expr, point: sp.Expr) -> bool:
        return scope.holds(tidy(replace(formula, {t: point}), scope), "<=", level)

    for piece in pieces(x, tail):
        if not is_continuous and piece.low is not -sp.oo and is_reached(piece.formula, piece.low):
            return _at_a_jump(x, head, p, piece.low)
        if t in free(piece.formula) and (
            piece.high is sp.oo or is_reached(piece.formula, piece.high)
        ):
            root = Inverse(t, _within(x, piece)).of(piece.formula, level)
            return None if root is None else _at_a_root(x, head, p, piece.formula, level, root)
    return None


def _at_a_root(
    x: Variate, head: Measure, p: sp.Expr, formula: sp.Expr, level: sp.Expr, root: sp.Expr
) -> Known:
    argument, chain = x.argument, _opened(x, head, p)
    argument.say("The tail has no jump there, so it is the solution of")
    argument.add(Display(relation(formula, "==", level)))
    collected = sp.collect(sp.expand_mul(root), p) if p.is_Symbol else root
    root = min(collected, tidy(root, argument.concrete), key=size)
    argument.confirm(replace(formula, {x.letter: root}), level, argument.concrete)
    return chain.defined_as(root, "solve the equation").result()


def _bisected(x: Variate, head: Measure, p: sp.Expr, tail: sp.Expr, level: sp.Expr) -> Known:
    passes, is_signed = reaches(tail, x.letter, level), line_of(x).is_signed
    if not (is_signed or x.law.support.is_continuous) and passes(ZERO):
        return _at_a_jump(x, head, p, ZERO)

    def test(point: sp.Rational) -> bool:
        return (is_signed or bool(point > 0)) and passes(point)

    value = least_decimal(test, *bracket(test))
    chain = _opened(x, head, p)
    x.argument.say("No formula for it is found. Bisection, with bounds on all rounding, gives")
    x.setting.marks.append("numerical, by bisection")
    return chain.enclosed(value).result()


def _point_by_point(x: Variate, head: Measure, p: sp.Expr, level: sp.Expr) -> Known:
    """The tail has no formula, but it may have a value at each number."""
    argument = x.argument

    def tail(point: sp.Expr) -> sp.Expr:
        (case, *others) = argument.outcomes(lambda: value_of(argument, x.tail(point).formula))
        if others or free(case.result) or free(level):
            raise _no_inverse(x)
        return case.result

    if line_of(x).is_signed:
        x.tail(x.letter)
    if x.law.support.is_count:
        test = partial(is_below, tail, level)
        return _at_a_jump(x, head, p, least_whole(test, *bracket(lambda n: n >= 0 and test(n))))
    if not x.law.support.is_continuous and is_below(tail, level, ZERO):
        return _at_a_jump(x, head, p, ZERO)
    value = crossing(tail, level)
    chain = _opened(x, head, p)
    argument.say("A search among the numerical values of the tail gives")
    x.setting.marks.append("numerical inversion")
    chain.enclosed(value).steps[-1].judgement = Judgement("tested", "the tail crosses there")
    return chain.result()


def _no_inverse(x: Variate) -> NoAnswerError:
    return NoAnswerError(
        f"symq finds no formula for the inverse of the distribution function of {TEXT(x.symbol)}",
        "give p and each parameter a value, for a numerical answer",
    )

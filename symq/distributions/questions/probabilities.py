"""The probability of an event of one variable, from its tail and its masses."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, conjuncts, contains, free, piecewise, raw, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.questions.events import Events, UnsolvedError
from symq.distributions.questions.lines import (
    ALWAYS,
    UndefinedError,
    decided,
    finished,
    in_scope,
    measure,
    shown_name,
    written_out,
)
from symq.distributions.questions.points import at_point
from symq.distributions.questions.spans import Cut, Line, Span, Spans
from symq.distributions.questions.tabulated import by_values
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError

MAX_LISTED_MASSES = 4
MAX_TRIED_VALUES = 200
ZERO, ONE = sp.S.Zero, sp.S.One

Part = tuple[int, Known | None]
"""A sign and a probability, where None stands for 1."""


def line_of(x: Variate) -> Line:
    return Line(x.law.support, x.argument.scope)


def values_in(x: Variate, event: Boolean) -> Spans:
    """The values of the variable for which the event happens."""
    line, plain = line_of(x), written_out(x.argument, event)
    try:
        return Events(line, x.symbol).values(plain)
    except UnsolvedError:
        if (values := listed_values(x)) is None:
            raise
    events = Events(line, x.symbol)
    kept = [v for v in values if events.values(replace(plain, {x.symbol: v}))]
    return events.values(raw(sp.Or, sp.false, *(relation(x.symbol, "==", v) for v in kept)))


def listed_values(x: Variate) -> list[sp.Expr] | None:
    """All its values, if they are few."""
    support = x.law.support
    if support.is_continuous or support.high is sp.oo:
        return None
    if support.is_count:
        width = support.high - support.low
        is_short = width.is_Integer and width < MAX_TRIED_VALUES
        return [support.low + k for k in range(width + 1)] if is_short else None
    shape = x.shape()
    return None if shape.densities or shape.masses else [value for value, _ in shape.atoms]


def probability(x: Variate, event: Boolean, given: Boolean = ALWAYS) -> Known:
    return probability_named(x, measure("P", event, given=given), event, given)


@in_scope
def probability_named(x: Variate, head: Measure, event: Boolean, given: Boolean) -> Known:
    if given is not ALWAYS:
        return _conditional(x, head, event, given)
    if (table := _tabulated(x, event)) is not None:
        x.section("Distribution")
        return Chain(x.argument, head).defined_as(table, "value by value").result()
    spans = values_in(x, event)
    parts = [part for span in spans for part in _in_span(x, span)]
    constant = sum(sign for sign, known in parts if known is None)
    used = [(sign, known) for sign, known in parts if known is not None]
    if not constant and [(sign, shown_name(known)) for sign, known in used] == [(1, head)]:
        return used[0][1]
    x.section("Distribution")
    chain = Chain(x.argument, head)
    if not used:
        reason = "the event is sure" if constant else "the event has no chance"
        return chain.defined_as(sp.Integer(constant), reason).result()
    signed = (k.name if sign > 0 else Factors(sp.S.NegativeOne, k.name) for sign, k in used)
    line = terms(sp.Integer(constant), *signed)
    solved = measure("P", line_of(x).event(spans, x.symbol))
    if _is_solved(head, x) or solved in (head, *(shown_name(known) for _, known in used)):
        return finished(chain.defined_as(line))
    chain.defined_as(solved)
    x.argument.define(solved, line)
    return finished(chain.equals(line))


def _tabulated(x: Variate, event: Boolean) -> sp.Expr | None:
    """For a law with few values, the chance of a comparison with a letter that no tail gives."""
    if not (isinstance(event, sp.Rel) and event.rhs.is_Symbol and free(event.lhs) == {x.symbol}):
        return None
    function, sign, letter, scope = event.lhs, event.rel_op, event.rhs, x.argument.scope
    is_direct = function == x.symbol and (sign in (">", "<=") or scope.is_integer(letter))
    if is_direct or letter in {x.symbol, *x.setting.parameters} or contains(function, Measure):
        return None
    values = listed_values(x) or []
    images = [replace(function, {x.symbol: value}) for value in values]
    if not values or (values[1:] and not all(image.is_Rational for image in images)):
        return None
    atoms = dict(x.shape().atoms)
    masses = dict.fromkeys(sorted(images), ZERO)
    for value, image in zip(values, images, strict=True):
        mass = atoms.get(value, ZERO) if sum(atoms.values()) == 1 else None
        masses[image] += at_point(x, "mass", value).formula if mass is None else mass
    return by_values({v: p for v, p in masses.items() if p != 0}, sign, letter, scope)


def _is_solved(head: Measure, x: Variate) -> bool:
    """Whether the head shows the bounds on the variable itself."""
    subject = head.operands[0]
    if head.operator != "P":
        return False
    return all(x.symbol in r.args and not contains(r, Measure) for r in subject.atoms(sp.Rel))


def _in_span(x: Variate, span: Span) -> list[Part]:
    line, support = line_of(x), x.law.support
    if (value := line.only_value(span)) is not None:
        return _at_a_value(x, value)
    first = support.low if line.is_up_to(span.low, Cut(support.low - 1)) else span.low.point + 1
    count = span.high.point - first + 1
    if support.is_count and count.is_Integer and count <= MAX_LISTED_MASSES:
        return [(1, at_point(x, "mass", first + k)) for k in range(count)]
    return [*_beyond(x, span.low), *((-sign, known) for sign, known in _beyond(x, span.high))]


def _at_a_value(x: Variate, value: sp.Expr) -> list[Part]:
    """Of a wait under some orders of service, only P(W > 0) is known."""
    try:
        return [(1, at_point(x, "mass", value))]
    except NoAnswerError:
        if value != x.law.support.low:
            raise
    return [(1, None), (-1, at_point(x, "tail", value))]


def _beyond(x: Variate, cut: Cut) -> list[Part]:
    line, support = line_of(x), x.law.support
    if line.is_up_to(cut, line.cut(support.low, False)):
        return [(1, None)]
    if line.is_up_to(line.cut(support.high, True), cut):
        return []
    count = cut.point - support.low + 1
    most = 1 if support.high is sp.oo else MAX_LISTED_MASSES
    if support.is_count and count.is_Integer and count <= most:
        return [(1, None), *((-1, at_point(x, "mass", support.low + k)) for k in range(count))]
    if support.is_count and not (line.is_signed or line.proves(cut.point, ">=", ZERO)):
        is_plain = line.scope.is_integer(cut.point) and support.high is sp.oo
        if is_plain and not contains(at_point(x, "tail", x.letter).formula, sp.Sum):
            cut = Cut(cut.point + 1, False)  # one formula then holds from -1 on
        elif not line.holds(cut.point, ">=", ZERO):
            return [(1, None)]
    kinds = ("tail",) if cut.is_above or support.is_continuous else ("tail", "mass")
    return [(1, at_point(x, kind, cut.point)) for kind in kinds]


def chance_of_condition(x: Variate, given: Boolean) -> Known:
    """The probability of an event that must not be null."""
    line = line_of(x)
    start = line.cut(x.law.support.low, False)
    spans = values_in(x, given)
    if any(line.is_before(s.low, s.high) and line.is_before(start, s.high) for s in spans):
        known = probability(x, given)
        if is_positive(x, known):
            return known
    hint = "a continuous variable takes each value with probability 0; give an interval"
    raise UndefinedError(
        Text("the condition {} has probability 0, so nothing is defined given it", given),
        hint if x.law.support.is_continuous and isinstance(given, sp.Eq) else None,
    )


def is_positive(x: Variate, known: Known) -> bool:
    """Whether a probability is positive. Raises ``UndecidedError`` if its letters decide that."""
    scope = x.argument.scope
    value = tidy(decided(value_of(x.argument, known.formula), scope), scope)
    letters = free(value) - x.setting.parameters
    if letters and value.is_rational_function(*letters) and x.law.support.high is not sp.oo:
        return scope.holds(sp.numer(value), "!=", ZERO)
    return not value.is_zero


def _conditional(x: Variate, head: Measure, event: Boolean, given: Boolean) -> Known:
    below, line = chance_of_condition(x, given), line_of(x)
    spans = line.both(values_in(x, event), values_in(x, given))
    above = probability(x, line.event(spans, x.symbol)) if spans else None
    x.section("Conditional probability")
    chain = Chain(x.argument, head)
    if above is None:
        return chain.defined_as(ZERO, "the events exclude each other").result()
    both = measure("P", all_of(dict.fromkeys([*conjuncts(event), *conjuncts(given)])))
    if both != shown_name(above):
        x.argument.define(both, above.name)
        chain.defined_as(Ratio(both, below.name)).comes_to(Ratio(above.name, below.name))
    else:
        chain.defined_as(Ratio(above.name, below.name))
    return finished(chain, in_one_case=True)


def restricted(x: Variate, function: sp.Expr, given: Boolean) -> sp.Expr:
    """The function where the event happens, and 0 elsewhere."""
    event = line_of(x).event(values_in(x, given), x.symbol)
    return piecewise([(function, event), (ZERO, sp.true)])

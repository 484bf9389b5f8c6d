"""Any question about a time, in terms of its moments and its tail."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, terms
from symq.algebra.trees import conjuncts, free, relation, replace
from symq.chains.birth_death.measures import moment_heading
from symq.chains.birth_death.process import Variable
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.derivation.substitution import in_its_letter
from symq.errors import InputError, NoAnswerError
from symq.queues import delays, means
from symq.queues.station import Station
from symq.rendering.text import TEXT

MAX_ORDER = 12
ZERO, ONE = sp.S.Zero, sp.S.One

Bound = tuple[str, sp.Expr]  # the time stands to the left of the sign


@lemma
def expectation(station: Station, time: Variable, function: sp.Expr) -> Known:
    x = time.symbol
    if not function.is_polynomial(x) or sp.degree(function, x) > MAX_ORDER:
        raise NoAnswerError(
            f"symq derives the mean of a polynomial in {x} up to degree {MAX_ORDER}, "
            f"not of {TEXT(function)}",
            f"for an exponential, ask for lst({x})",
        )
    powers = [(order, factor) for (order,), factor in sp.Poly(function, x).terms()]
    moments = {order: delays.moment(station, time, order) for order, _ in powers if order}
    if function == x ** powers[0][0]:
        return moments[powers[0][0]]
    station.argument.section(*moment_heading(time, function))
    parts = [factor * moments[order].name if order else factor for order, factor in powers]
    chain = Chain(station.argument, Measure("E", function)).by_theorem(terms(*parts), "linearity")
    return chain.substituted().simplified().result()


def bounds(time: Variable, event: Boolean) -> list[Bound]:
    found = []
    for part in conjuncts(event):
        if isinstance(part, sp.Rel) and part.rhs == time.symbol:
            part = part.reversed
        if not isinstance(part, sp.Rel) or part.lhs != time.symbol or time.symbol in free(part.rhs):
            break
        found.append((part.rel_op, part.rhs))
    else:
        if len(found) == 1 or sorted(sign[0] for sign, _ in found) == ["<", ">"]:
            return sorted(found, reverse=True, key=lambda bound: bound[0][0])
    x = time.symbol
    raise InputError(
        f"symq cannot read the event {TEXT(event)}", f"write one such as {x} > t or 1 < {x} <= 2"
    )


def is_empty(station: Station, limits: list[Bound]) -> bool:
    if len(limits) < 2 or limits[1][1] is sp.oo:
        return False
    (above, low), (below, high) = limits
    return station.argument.concrete.proves(
        low, ">" if "=" in above and "=" in below else ">=", high
    )


def counts_the_atom(station: Station, time: Variable, sign: str) -> bool:
    """Whether a bound with this sign needs another formula at zero than above zero."""
    return time is station.wait and sign not in (">", "<=")


@lemma
def probability(station: Station, time: Variable, event: Boolean, head: sp.Expr) -> Known:
    argument, limits = station.argument, bounds(time, event)
    if is_empty(station, limits):
        argument.section(delays.DISTRIBUTION, time.noun)
        return Chain(argument, head).defined_as(ZERO, "the event cannot happen").result()
    parts = [part for sign, point in limits for part in _in_tails(station, time, sign, point)]
    if len(limits) == 2:
        parts.append((-1, None))
    tails = [(factor, known) for factor, known in parts if known]
    constant = sum(factor for factor, known in parts if not known)
    if constant == 0 and [factor for factor, _ in tails] == [1] and limits[0][0] == ">":
        return tails[0][1]
    argument.section(delays.DISTRIBUTION, time.noun)
    chain = Chain(argument, head)
    chain.defined_as(terms(constant, *(factor * known.name for factor, known in tails)))
    return chain.substituted().simplified().result()


def _in_tails(
    station: Station, time: Variable, sign: str, point: sp.Expr
) -> list[tuple[int, Known | None]]:
    """The probability of one bound, as a sum of multiples of tails and of 1 (None)."""
    opposite = {"<": ">=", "<=": ">", "!=": "=="}
    if sign in opposite:
        return [
            (1, None),
            *((-k, known) for k, known in _in_tails(station, time, opposite[sign], point)),
        ]
    if point is sp.oo:
        return []
    if point.is_extended_negative:
        return [] if sign == "==" else [(1, None)]
    at_atom = station.argument.concrete.proves(point, "==", ZERO) and time is station.wait
    if sign == "==":
        return [(1, None), (-1, _tail_at(station, time, ZERO))] if at_atom else []
    return [(1, None)] if sign == ">=" and at_atom else [(1, _tail_at(station, time, point))]


@lemma
def _tail_at(station: Station, time: Variable, point: sp.Expr) -> Known:
    if point == 0 and time is station.wait:
        return means.waiting_probability(station)
    known, argument, t = delays.tail(station, time), station.argument, station.t
    if point == t:
        return known
    head = Measure("P", relation(time.symbol, ">", point))
    argument.section(delays.DISTRIBUTION, time.noun)
    formula = in_its_letter(argument, known.formula, t)
    argument.define(head, sp.Subs(formula, t, point))
    chain = Chain(argument, head).equals(replace(formula, {t: point}), by(known.step))
    return chain.simplified().result()

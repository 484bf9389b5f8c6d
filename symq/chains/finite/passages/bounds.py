"""The probability that a passage time lies between bounds, or takes one of some values."""

from collections.abc import Sequence

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, terms
from symq.algebra.trees import all_of, conjuncts, free, raw, relation
from symq.chains.finite.combining import combined
from symq.chains.finite.passages import first_step
from symq.chains.finite.passages.first_step import Time
from symq.chains.finite.passages.laws import Kind, law_at, law_at_the_step_before, watched
from symq.chains.finite.showing import result
from symq.chains.finite.study import Study
from symq.derivation.results import Known

Bound = tuple[str, sp.Expr]
ZERO, ONE = sp.S.Zero, sp.S.One
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def bounds(event: Boolean, variable: sp.Expr) -> list[Bound] | None:
    """The event as comparisons ``variable sign point``, if it is a conjunction of such."""
    found = []
    for part in conjuncts(event):
        if not isinstance(part, Relational) or variable not in part.args:
            return None
        is_left = part.lhs == variable
        sign = part.rel_op if is_left else MIRRORED.get(part.rel_op, part.rel_op)
        found.append((sign, part.rhs if is_left else part.lhs))
    return found


def complement(study: Study, event: Boolean, found: Known) -> Known:
    study.argument.say("So")
    return combined(study, Measure("P", event), terms(ONE, -found.name), [found])


def one_of(study: Study, time: Time, points: Sequence[sp.Expr]) -> Known:
    """The points are distinct."""
    parts = [bounded(study, time, "==", point) for point in points]
    study.argument.say("So")
    event = raw(sp.Or, *(relation(time.symbol, "==", point) for point in points))
    return combined(study, Measure("P", event), terms(*(part.name for part in parts)), parts)


def within(study: Study, time: Time, limits: Sequence[Bound]) -> Known:
    """All of the bounds at once. Only a lone one may have the sign !=."""
    if len(limits) == 1:
        return bounded(study, time, *limits[0])
    head = Measure("P", all_of(relation(time.symbol, *limit) for limit in limits))
    if (exact := next((point for sign, point in limits if sign == "=="), None)) is not None:
        is_met = all(_holds(study, exact, *limit) for limit in limits)
        return bounded(study, time, "==", exact) if is_met else _settled(study, time, head, ZERO)
    low, high = (_tightest(study, [b for b in limits if side in b[0]]) for side in "><")
    if low is None or high is None:
        return bounded(study, time, *(low or high or limits[0]))
    if not _holds(study, low[1], "<" if low[0] == ">" or high[0] == "<" else "<=", high[1]):
        return _settled(study, time, head, ZERO)
    beyond = {"<": ">=", "<=": ">"}[high[0]], high[1]
    tails = [bounded(study, time, *limit) for limit in (low, beyond)]
    study.argument.say("So")
    return combined(study, head, terms(tails[0].name, -tails[1].name), tails)


def _holds(study: Study, left: sp.Expr, sign: str, right: sp.Expr) -> bool:
    if sp.oo in (left, right):
        left, right = sp.S(int(left is sp.oo)), sp.S(int(right is sp.oo))
    return study.argument.scope.holds(left, sign, right)


def _tightest(study: Study, limits: list[Bound]) -> Bound | None:
    """Of bounds from one side, the one that implies the others."""
    best, scope = None, study.argument.scope
    for sign, point in sorted(limits, key=lambda limit: len(limit[0])):
        is_as_tight = (
            best is not None
            and sp.oo not in (point, best[1])
            and len(sign) == len(best[0])
            and scope.proves(point, sign[0] + "=", best[1])
        )
        if best is None or is_as_tight or _holds(study, point, sign[0], best[1]):
            best = sign, point
    return best


def bounded(study: Study, time: Time, sign: str, point: sp.Expr) -> Known:
    event = relation(time.symbol, sign, point)
    head = Measure("P", event)
    if point is sp.oo and sign in ("<", "!="):
        return first_step.probability(study, time)
    if point is sp.oo and sign in ("==", ">="):
        return complement(study, event, first_step.probability(study, time))
    if sign == "!=":
        return complement(study, event, bounded(study, time, "==", point))
    if point is sp.oo or point.is_extended_negative:
        return _settled(study, time, head, sp.S(int(("<" if point is sp.oo else ">") in sign)))
    time = watched(study, time)
    if time.passage.discrete and not free(point) and not point.is_Integer:
        if sign == "==":
            return _settled(study, time, head, ZERO)
        sign, point = {"<": "<=", ">=": ">"}.get(sign, sign), sp.floor(point)
    kind: Kind = "density" if sign == "==" else "cdf" if "<" in sign else "tail"
    if sign in ("<=", ">"):
        return law_at(study, time, kind, point, head)
    atom, scope = study.reduced(time.passage.won), study.argument.scope
    at_zero = {"<": ZERO, ">=": ONE, "==": atom}[sign]
    has_a_jump = not time.passage.discrete and atom != 0
    if scope.holds(point, "==", ZERO) if has_a_jump else scope.proves(point, "==", ZERO):
        return _settled(study, time, head, at_zero)
    if time.passage.discrete:
        return law_at_the_step_before(study, time, kind, point, head, at_zero)
    return (
        _settled(study, time, head, ZERO)
        if sign == "=="
        else law_at(study, time, kind, point, head)
    )


def _settled(study: Study, time: Time, head: sp.Expr, value: sp.Expr) -> Known:
    first_step.opened(study, time, f"Distribution of the {time.noun}")
    study.argument.say("From the values that {} can take, and from the start,", time.symbol)
    return result(study, head, value, value)

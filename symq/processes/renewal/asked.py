"""The times and the indices that a question brings: which are allowed, and what is assumed."""

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.trees import free, nodes, relation
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.protocols import Domain
from symq.processes.renewal import at_a_time
from symq.processes.renewal.convolutions import epoch_at
from symq.processes.renewal.counts import count_at
from symq.processes.renewal.process import Renewals
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One
IN_TIME = ("N", "A", "R", "Y")
TIMED = (*IN_TIME, "S")
AT_A_TIME = ("m", "density", "wald", "asymptote")
"""The named quantities that are taken at t unless they are given a time."""
WHOLE_LETTERS = ("n", "k", "j")
RANDOM = ("X", "U", "D", "C", "L", *TIMED)


def timed_variate(process: Renewals, call: sp.Expr) -> Variate:
    (point,) = call.args
    if call.name == "S":
        return _epoch(process, call)
    time = _time(process, point, TEXT(call))
    if call.name == "N":
        return count_at(process, time)
    kind = at_a_time.Age if call.name == "A" else at_a_time.Excess
    return at_a_time.variate_at(process, kind, time)


def _epoch(process: Renewals, call: sp.Expr) -> Variate:
    (index,), setting = call.args, process.setting
    if isinstance(index - 1, AppliedUndef) and (index - 1).name == "N":
        time = _time(process, (index - 1).args[0], TEXT(call))
        return at_a_time.variate_at(process, at_a_time.NextRenewal, time)
    if _is_random(process, index):
        raise NoAnswerError(
            f"symq derives nothing for {TEXT(call)}: of the random indices, it takes only the "
            "stopping time N(t)+1",
            "the last renewal S(N(t)) is t - A(t)",
        )
    is_whole = process.argument.scope.with_integers(*free(index)).is_integer(index)
    if not is_whole or (index.is_Integer and index < 1):
        raise InputError(f"the index of {TEXT(call)} must be a whole number of at least 1")
    if taken := free(index) & {setting.s, setting.t, setting.z}:
        raise InputError(
            f"{TEXT(min(taken, key=str))} cannot be the number of a renewal", "write S(n)"
        )
    return epoch_at(process, index)


def _is_random(process: Renewals, point: sp.Expr) -> bool:
    letters = (n for n in nodes(point) if n.is_Symbol and n not in process.setting.parameters)
    return point.has(AppliedUndef) or any(letter.name in RANDOM for letter in letters)


def _time(process: Renewals, time: sp.Expr, written: str) -> sp.Expr:
    if _is_random(process, time):
        raise NoAnswerError(f"symq derives nothing at a random time, as in {written}")
    if time.has(sp.oo, -sp.oo):
        raise InputError(
            f"the time in {written} must be finite", "for the long run, ask for rate, A, R or L"
        )
    if process.argument.scope.proves(time, "<", ZERO):
        raise InputError(f"the time in {written} cannot be negative")
    return time


def own_letter(process: Renewals, question: Question) -> sp.Symbol | None:
    """The letter at which a named quantity is taken, if the question gives it no point."""
    if question.subject is not None or question.arguments:
        return None
    if question.operator == "transform":
        return process.setting.s
    return process.setting.t if question.operator in AT_A_TIME else None


def point_of(process: Renewals, question: Question) -> sp.Expr | None:
    """The time or the s that a named quantity is taken at."""
    name = question.operator
    takes_one = name in (*AT_A_TIME, "transform", "availability")
    if len(question.arguments) > takes_one:
        usage = name + "(t)" * (takes_one and name != "transform")
        raise InputError(f"{excerpt(question.text)} has too many arguments", f"write {usage}")
    letter = own_letter(process, question)
    point = next(iter(question.arguments), letter and process.setting.values.get(letter, letter))
    if point is None or name == "transform":
        return point
    return _time(process, point, excerpt(question.text))


def domain_of(process: Renewals, question: Question) -> Domain:
    """A time is at least 0, and the number of a renewal is whole and at least 1."""
    times = [call.args[0] for call in question.calls(*IN_TIME)]
    if question.subject is None and question.operator != "transform":
        point = point_of(process, question)
        times += [] if point is None else [point]
    indices = [c.args[0] for c in question.calls("S") if not c.args[0].has(AppliedUndef)]
    indices += _least_counts(process, question)
    factors = [s for time in times if not time.is_Add for s in sorted(free(time), key=str)]
    scope, conditions = process.argument.scope, []
    for value, low in (*((x, ZERO) for x in (*factors, *times)), *((n, ONE) for n in indices)):
        if scope.decide(condition := relation(value, ">=", low)) is None:
            scope = scope.assume(condition)
            conditions.append(condition)
    steps = free(sp.Tuple(*times)) - process.setting.parameters if process.is_stepped else ()
    whole = {*free(sp.Tuple(*indices)), *(s for s in steps if s.name in WHOLE_LETTERS)}
    return Domain(tuple(conditions), tuple(sorted(whole, key=str)))


def _least_counts(process: Renewals, question: Question) -> list[sp.Symbol]:
    """The n of P(N(t) >= n) or P(N(t) < n) numbers a renewal."""
    event = question.subject
    if not isinstance(event, sp.GreaterThan | sp.StrictLessThan) or not event.rhs.is_Symbol:
        return []
    is_own = event.rhs not in process.setting.parameters | free(event.lhs)
    is_count = event.lhs in question.calls("N") and not _is_random(process, event.rhs)
    return [event.rhs] if is_own and is_count else []

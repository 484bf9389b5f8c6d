"""Trading arrival times for counts, and back: S_n <= t exactly if N(t) >= n."""

from dataclasses import replace as changed

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.trees import all_of, free, negation, nodes, raw, relation, replace, transform
from symq.processes.poisson.blocks import are_linked, spans_in
from symq.processes.poisson.possible import impossible, require
from symq.processes.poisson.process import Process
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One


def restated(process: Process, question: Question) -> Question:
    """The question in variables of one kind, where duality gives that. It says how."""
    if found := _given_an_arrival(process, question):
        return found
    read = _in_times(process, question) or in_counts(process, question)
    if read != question:
        process.argument.once(("dual", question.parts), lambda: _explain(process, question, read))
    return read


def _explain(process: Process, asked: Question, read: Question) -> None:
    argument, t, k = process.argument, process.time, process.letter("k", "j", "i")
    argument.section("Arrival times and counts")
    argument.say(
        "The time {} of an arrival is at most {} exactly if {}.",
        *(process.arrival(0, k), t, relation(process.count(0, t), ">=", k)),
    )
    for before, after in ((asked.subject, read.subject), (asked.given, read.given)):
        if before != after and after not in (sp.true, sp.false):
            argument.say("So the event {} is the same as {}.", before, after)


def in_counts(process: Process, question: Question) -> Question:
    """The question with N(t) >= n for each S_n <= t, where that leaves a simpler one."""
    spans = spans_in(process, question.parts)
    if len(spans) < 2 or isinstance(question.given, sp.Expr):
        return question
    given = None if question.given is None else _dual(process, question.given)
    if given is None and question.given is not None:
        return question
    is_one_slot = process.is_slotted and isinstance(question.subject, sp.Eq) and len(spans) == 2
    if question.operator == "P" and not (is_one_slot and _is_own_count(process, question)):
        subject = _dual(process, question.subject)
        return question if subject is None else changed(question, subject=subject, given=given)
    waits = [s for s in spans_in(process, question.subject).values() if s.kind == "S"]
    is_simpler = not waits or (not waits[1:] and waits[0].start == 0 and isinstance(given, sp.Eq))
    return changed(question, given=given) if is_simpler else question


def _is_own_count(process: Process, question: Question) -> bool:
    """Whether the condition gives a count of the subject's stream, and no more."""
    streams = {span.stream for span in spans_in(process, question.parts).values()}
    known = spans_in(process, question.given).values() if isinstance(question.given, sp.Eq) else ()
    return len(streams) == 1 and [span.kind for span in known] == ["N"]


def _dual(process: Process, event: Boolean) -> Boolean | None:
    found = {r: _in_counts(process, r) for r in nodes(event) if isinstance(r, Relational)}
    return None if None in found.values() else transform(event, found.get)


def bound_on(comparison: Relational, symbol: sp.Symbol) -> tuple[str, sp.Expr] | None:
    """The sign and the level of a comparison that has the symbol alone on one side."""
    if comparison.lhs == symbol and symbol not in free(comparison.rhs):
        return comparison.rel_op, comparison.rhs
    if comparison.rhs == symbol and symbol not in free(comparison.lhs):
        return comparison.rel_op.translate(str.maketrans("<>", "><")), comparison.lhs
    return None


def _in_counts(process: Process, comparison: Relational) -> Boolean | None:
    spans = spans_in(process, comparison)
    if all(span.kind == "N" for span in spans.values()):
        return comparison
    (symbol, span), *others = spans.items()
    if others or span.start != 0 or not (found := bound_on(comparison, symbol)):
        return None
    sign, time = found

    def by(end: sp.Expr) -> Boolean:
        if not free(end) and (end is sp.oo or end <= 0):
            return sp.S(end is sp.oo)
        return relation(process.count(span.stream, end), ">=", span.end)

    def after(end: sp.Expr) -> Boolean:
        event = negation(by(end))
        return relation(event.lhs, "==", ZERO) if span.end == 1 and event.args else event

    if sign in ("==", "!=") and not process.is_slotted:
        return None
    last = before = time
    if process.is_slotted:
        last, before = (time, time - 1) if free(time) else (sp.floor(time), sp.ceiling(time) - 1)
    if sign in ("==", "!="):
        event = all_of([after(before), by(last)])
        return event if sign == "==" else raw(sp.Or, by(before), after(last))
    return {"<=": by(last), "<": by(before), ">": after(last), ">=": after(before)}[sign]


def _in_times(process: Process, question: Question) -> Question | None:
    """A question about S_n given N(t) >= n, or the like, with S_n <= t for that condition."""
    asked = spans_in(process, question.subject)
    if len(asked) != 1 or question.given is None or isinstance(question.given, sp.Eq):
        return None
    ((arrival, own),) = asked.items()
    if own.kind != "S" or own.start != 0 or question.operator == "P":
        return None

    def bound(comparison: Relational) -> Boolean | None:
        counts = spans_in(process, comparison)
        if [(span.kind, span.stream) for span in counts.values()] != [("N", own.stream)]:
            return None
        ((count, span),) = counts.items()
        signs = {(">=", own.end): "<=", (">", own.end - 1): "<="}
        signs |= {("<", own.end): ">", ("<=", own.end - 1): ">"}
        signs |= {("!=", ZERO): "<=", ("==", ZERO): ">"} if own.end == 1 else {}
        found = bound_on(comparison, count)
        return relation(arrival, signs[found], span.end) if found in signs else None

    bounds = {r: bound(r) for r in nodes(question.given) if isinstance(r, Relational)}
    if None in bounds.values():
        return None
    return changed(question, given=transform(question.given, bounds.get))


def _given_an_arrival(process: Process, question: Question) -> Question | None:
    """Counts given S_n = t, in continuous time, as those of the other arrivals given N(t)."""
    given, subject, scope = question.given, question.subject, process.argument.scope
    known = spans_in(process, given) if isinstance(given, sp.Eq) else {}
    if process.is_slotted or len(known) != 1:
        return None
    ((arrival, own),) = known.items()
    if own.kind != "S" or own.start != 0 or not (found := bound_on(given, arrival)):
        return None
    kinds = [span.kind for span in spans_in(process, subject).values()]
    if question.operator == "P" and kinds != ["S"]:
        subject = _dual(process, subject)
    counts = {} if subject is None else spans_in(process, subject)
    if {span.kind for span in counts.values()} != {"N"}:
        return None
    linked = {x: s for x, s in counts.items() if are_linked(process, s.stream, own.stream)}
    if any(span.stream not in (0, own.stream) for span in linked.values()):
        return None
    time = found[1]
    if time.is_infinite:
        raise impossible(given)
    require(given, [[relation(time, ">", ZERO)]], scope)
    later = {x: x + 1 for x, span in linked.items() if scope.holds(span.end, ">=", time)}
    before = relation(process.count(own.stream, time), "==", own.end - 1)
    read = changed(question, subject=replace(subject, later), given=before)
    process.argument.section("Counts given an arrival time")
    if subject != question.subject:
        process.argument.say("The event {} is the same as {}.", question.subject, subject)
    process.argument.say(
        "Given {}, one arrival comes at that very time. The increments are independent, so the "
        "other arrivals behave as the process does given {}. So the answer is that for {} under "
        "this condition.",
        *(given, before, read.subject),
    )
    return read

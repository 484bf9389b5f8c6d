"""The variables of a question, and what is assumed of their times and indices."""

import re
from dataclasses import replace as changed
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import Scope
from symq.algebra.trees import all_of, free, negation, nodes, raw, relation, transform
from symq.errors import InputError, excerpt
from symq.methods.parameters import MAX_SIZE
from symq.methods.protocols import Domain
from symq.processes.poisson.alone import put
from symq.processes.poisson.blocks import are_linked, spans_in
from symq.processes.poisson.process import Arrivals, Process, Span
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

ZERO, ONE = sp.S.Zero, sp.S.One
_VARIABLE = re.compile(r"([NSX])_?([1-9][0-9]*)?")


def names(arrivals: Arrivals, letters: str) -> tuple[str, ...]:
    return tuple(f"{x}{i or ''}" for i in range(len(arrivals.rates)) for x in letters)


def is_variable(node: sp.Basic) -> bool:
    """Whether it has the name of one, even of one that the model lacks."""
    is_named = type(node) is sp.Symbol or isinstance(node, AppliedUndef)
    return is_named and bool(_VARIABLE.fullmatch(node.name))


def with_variables(process: Process, question: Question) -> Question:
    """The question with a symbol of the process for each N(t), S(n) and X."""
    found = question.parts.atoms(AppliedUndef, sp.Symbol) - process.setting.parameters
    written = sorted((x for x in found if x.args or is_variable(x)), key=sp.default_sort_key)
    symbols = {node: _variable(process, node, question) for node in written}
    return question.mapped(lambda part: _without_extremes(process, put(part, symbols)))


def _without_extremes(process: Process, expr: sp.Basic) -> sp.Basic:
    """min(a, b) > t is a > t and b > t, and the earliest of all first arrivals is the first."""
    firsts = {Span("S", i, ZERO, ONE) for i in process.arrivals.streams}

    def change(node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, sp.Min) and {process.spans.get(x) for x in node.args} == firsts:
            return process.arrival(0, ONE)
        is_bound = isinstance(node, Relational) and node.rel_op not in ("==", "!=")
        if is_bound and isinstance(node.lhs, sp.Min | sp.Max) and spans_in(process, node.lhs):
            join = sp.And if (">" in node.rel_op) == isinstance(node.lhs, sp.Min) else sp.Or
            parts = (relation(x, node.rel_op, node.rhs) for x in node.lhs.args)
            return raw(join, *parts) if len(spans_in(process, node.lhs)) > 1 else None
        return None

    return transform(expr, change)


def _variable(process: Process, node: sp.Expr, question: Question) -> sp.Expr:
    known, match = names(process.arrivals, "NSX"), _VARIABLE.fullmatch(node.name)
    if not match or node.name.replace("_", "") not in known:
        raise InputError(
            f"this process has no variable {excerpt(node.name)}; it has {', '.join(known)}",
            "write a product with *, and the second gap as X(2)",
        )
    kind, stream = match[1], int(match[2] or 0)
    if not node.args:
        if kind == "X":
            return process.gap(stream)
        what, example = ("a time", process.time) if kind == "N" else ("an index", "n")
        raise InputError(f"{node.name} needs {what}", f"write {node.name}({example})")
    place = sp.expand(node.args[0])
    if any(map(is_variable, nodes(place))):
        raise InputError(f"in {excerpt(question.text)}, a time or an index is itself random")
    _check_place(process, kind, place, node)
    return {"N": process.count, "S": process.arrival, "X": process.gap}[kind](stream, place)


def _check_place(process: Process, kind: str, place: sp.Expr, node: sp.Expr) -> None:
    is_whole, least = kind != "N" or process.is_slotted, int(kind == "X")
    is_possible = not place.has(sp.oo, -sp.oo) and (bool(free(place)) or place >= least)
    if not is_possible or (is_whole and not Scope(integers=free(place)).is_integer(place)):
        what = "a whole number" if is_whole else "a finite time"
        raise InputError(f"{TEXT(node)} needs {what} of at least {least}, not {TEXT(place)}")
    if is_whole and place.is_Integer and place > MAX_SIZE:
        raise InputError(f"{TEXT(node)} is beyond the limit of {MAX_SIZE:,}")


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


def domain_of_places(process: Process, question: Question, written: frozenset[sp.Symbol]) -> Domain:
    """Letters are positive, and in the order of the alphabet unless a difference says more.

    The x of P(S(2) > x | N(t) = n) was not ``written`` in brackets, and is not put after t.
    """
    spans = {
        s: process.spans[s]
        for s in sorted(question.parts.atoms(sp.Symbol), key=str)
        if s in process.spans
    }
    whole = free(sp.Tuple(*(s.end for s in spans.values() if s.kind == "S" or process.is_slotted)))
    letters = sorted(free(sp.Tuple(*(span.end for span in spans.values()))), key=str)
    wanted = [relation(x, ">=", ONE) if x in whole else relation(x, ">", ZERO) for x in letters]
    wanted += [relation(s.end, ">=", ONE if s.kind == "S" else ZERO) for s in spans.values()]
    wanted += _differences(question, spans)
    for first, second in combinations(spans.values(), 2):
        is_linked = first.kind == second.kind and are_linked(process, first.stream, second.stream)
        if is_linked and first.end.is_Symbol and second.end.is_Symbol:
            earlier, later = sorted([first.end, second.end], key=str)
            wanted += [relation(earlier, "<", later)] * (later in written or earlier not in written)
    scope, kept = process.argument.scope.with_integers(*whole), []
    for condition in wanted:
        is_ordered = condition.rel_op == "<" and scope.proves(condition.lhs, "<=", condition.rhs)
        if not is_ordered and scope.decide(condition) is None:
            scope = scope.assume(condition)
            kept.append(condition)
    for span in spans.values():
        if scope.proves(span.end, "<", ZERO):
            raise InputError(f"{excerpt(question.text)} has the negative time {TEXT(span.end)}")
    implied = []
    for condition in list(kept):
        others = (other for other in kept if other != condition)
        if process.argument.scope.with_integers(*whole).assume(*others).decide(condition):
            kept.remove(condition)
            implied.append(condition)
    return Domain(tuple(kept), tuple(sorted(whole, key=str)), tuple(implied))


def _differences(question: Question, spans: dict[sp.Symbol, Span]) -> list[Boolean]:
    """Whoever writes N(t) - N(s) means that s < t."""
    found = []
    for total in (node for node in nodes(question.parts) if node.is_Add):
        plus, minus = ([spans[x] for x in spans if sign * x in total.args] for sign in (1, -1))
        if len(plus) == len(minus) == 1 and changed(plus[0], end=ZERO) == changed(
            minus[0], end=ZERO
        ):
            found.append(relation(minus[0].end, "<", plus[0].end))
    return found

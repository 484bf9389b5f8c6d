"""The variables of a question, and what is assumed of their times and indices."""

import re
from dataclasses import replace as changed
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import Scope
from symq.algebra.trees import free, nodes, raw, relation, transform
from symq.distributions.questions.operators import with_values
from symq.errors import InputError, excerpt
from symq.methods.parameters import MAX_SIZE
from symq.methods.protocols import Domain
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
    return with_values(question, symbols).mapped(lambda part: _without_extremes(process, part))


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
        return process.count(stream, _random_time(process, kind, stream, place, question))
    _check_place(process, kind, place, node)
    return {"N": process.count, "S": process.arrival, "X": process.gap}[kind](stream, place)


def _random_time(
    process: Process, kind: str, stream: int, place: sp.Expr, question: Question
) -> sp.Expr:
    """Only a count may be taken at one, and only at an arrival of an independent stream."""
    if kind == "N" and is_variable(place) and not process.is_slotted:
        time = _variable(process, place, question)
        if time == 0:
            return time
        span = process.spans[time]
        if span.kind == "S" and span.start == 0 and not are_linked(process, stream, span.stream):
            return time
    raise InputError(
        f"in {excerpt(question.text)}, a time or an index is itself random",
        "of Poisson streams, ask about N1(S2(n)); for the age or the excess, use RenewalProcess",
    )


def _check_place(process: Process, kind: str, place: sp.Expr, node: sp.Expr) -> None:
    is_whole, least = kind != "N" or process.is_slotted, int(kind == "X")
    is_possible = not place.has(sp.oo, -sp.oo) and (bool(free(place)) or place >= least)
    if not is_possible or (is_whole and not Scope(integers=free(place)).is_integer(place)):
        what = "a whole number" if is_whole else "a finite time"
        raise InputError(f"{TEXT(node)} needs {what} of at least {least}, not {TEXT(place)}")
    if is_whole and place.is_Integer and place > MAX_SIZE:
        raise InputError(f"{TEXT(node)} is beyond the limit of {MAX_SIZE:,}")


def domain_of_places(process: Process, question: Question, written: frozenset[sp.Symbol]) -> Domain:
    """Letters are positive, and in the order of the alphabet unless a difference says more.

    The x of P(S(2) > x | N(t) = n) was not ``written`` in brackets, and is not put after t.
    """
    spans = {
        s: process.spans.get(process.spans[s].end, process.spans[s])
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
            earlier, later = sorted([first.end, second.end], key=_alphabetical)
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


def _alphabetical(letter: sp.Symbol) -> tuple[str, int]:
    """With t2 before t10."""
    stem = letter.name.rstrip("0123456789")
    return stem, int(letter.name.removeprefix(stem) or -1)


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

"""Running a model's method on a list of questions."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, Named
from symq.algebra.timelimit import TimeLimitError, within
from symq.algebra.trees import all_of, conjuncts, free, negation, nodes, raw
from symq.chains.methods import Solver, Subject
from symq.chains.parameters import Values
from symq.derivation.argument import Case
from symq.derivation.conclusion import Conclusion, in_all_cases
from symq.derivation.record import Heading, Record, Step, Text
from symq.errors import InputError, NoAnswerError, WrongStepError, excerpt, suggestion
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

SECONDS = 120


@dataclass(frozen=True)
class Answer:
    conclusion: Conclusion
    conditions: tuple[Boolean, ...]
    integers: frozenset[sp.Symbol]
    symbols: frozenset[sp.Symbol]
    """Those that the question brings."""


def worked_out(
    subject: Subject, questions: Sequence[Question], values: Values, to_print: bool
) -> tuple[Record, list[Answer]]:
    """The derivation, and the answers that it ends in.

    Each step is tested at a generic point; if it is ``to_print``, it is judged in full.
    """
    try:
        return within(SECONDS, lambda: _worked_out(subject, list(questions), values, to_print))
    except TimeLimitError:
        raise NoAnswerError(
            f"no answer was found within the limit of {SECONDS} seconds",
            "ask for fewer quantities at a time, or use smaller sizes",
        ) from None


def _worked_out(
    subject: Subject, questions: list[Question], values: Values, to_print: bool
) -> tuple[Record, list[Answer]]:
    asked = frozenset().union(*(question.symbols for question in questions))
    solver = subject.open(values, asked)
    argument = solver.argument
    own = {symbol for question in questions for symbol in solver.own_symbols(question)}
    check_names(values, subject.parameters | own)

    def in_one_case() -> list[Answer]:
        solver.prepare(questions)
        answers = [_answer(solver, question) for question in questions]
        if to_print and len(questions) == 1:
            solver.finish(questions[0])
        return answers

    cases = argument.cases(in_one_case, as_sections=True)
    record = argument.record
    if len(questions) == 1 and (topic := _topic(record)):
        record.title = subject.titled(topic)
    record.check(thorough=to_print)
    return record, [
        _joined([Case(c.conditions, c.result[i]) for c in cases]) for i in range(len(questions))
    ]


def check_names(values: Values, known: frozenset[sp.Symbol]) -> None:
    known = known.union(*(free(value) for symbol, value in values.items() if symbol in known))
    for symbol in values.keys() - known:
        names = sorted(s.name for s in known)
        hint = suggestion(symbol.name, names)
        if symbol.name in ("rho", "a"):
            hint = f"{symbol} is an abbreviation; set the rates, as in lambda=0.8 and mu=1"
        raise InputError(
            f"unknown parameter {excerpt(symbol.name)}; "
            f"this model has {', '.join(names) or 'none'}",
            hint,
        )


def _answer(solver: Solver, question: Question) -> Answer:
    argument, domain = solver.argument, solver.domain(question)
    for symbol in domain.integers:
        if not argument.values.get(symbol, sp.S.Zero).is_Integer:
            raise InputError(
                f"{symbol} counts jobs, so it cannot be {TEXT(argument.values[symbol])}"
            )
    stated = []
    for condition in domain.conditions:
        truth = argument.concrete.decide(condition)
        if truth is False:
            raise InputError(f"{question.text} needs {TEXT(condition)}")
        if truth is None:
            stated.append(argument.stated(condition))
    with argument.locally(*domain.conditions, *domain.unstated, integers=domain.integers):
        cases = argument.cases(lambda: solver.answer(question))
    required = solver.conditions(question)
    found = in_all_cases(cases)
    if question.subject is not None and any(_is_inner_name(solver, n) for n in nodes(found.expr)):
        raise WrongStepError(f"the answer to {question.text} holds a name of its derivation")
    integers = solver.sizes.union(domain.integers)
    return Answer(found, (*required, *stated), integers, solver.own_symbols(question))


def _is_inner_name(solver: Solver, node: sp.Basic) -> bool:
    return isinstance(node, Named | Measure) or node.func in solver.argument.scope.definitions


def _joined(cases: list[Case[Answer]]) -> Answer:
    """One answer for all cases. A condition that only some cases need says which."""
    conditions = []
    for case in cases:
        for condition in case.result.conditions:
            everywhere = all(condition in other.result.conditions for other in cases)
            elsewhere = negation(all_of(case.conditions))
            conditions += conjuncts(condition) if everywhere else [raw(sp.Or, elsewhere, condition)]
    found = in_all_cases([Case(case.conditions, case.result.conclusion) for case in cases])
    integers = cases[0].result.integers & free(sp.Tuple(*found.expr.free_symbols, *conditions))
    return Answer(found, tuple(dict.fromkeys(conditions)), integers, cases[0].result.symbols)


def _topic(record: Record) -> Text | None:
    """The heading of the last section that holds an answer."""
    topic = heading = None
    for entry in record.entries:
        if isinstance(entry, Heading):
            heading = entry.text
        elif isinstance(entry, Step) and entry.is_answer:
            topic = heading
    return topic or heading

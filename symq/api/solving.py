"""Running a model's method on a list of questions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, Named
from symq.algebra.scope import Scope
from symq.algebra.timelimit import TimeLimitError, within
from symq.algebra.trees import all_of, conjuncts, free, negation, nodes, raw
from symq.derivation.conclusion import Conclusion, in_all_cases
from symq.derivation.record import Heading, Record, Step, Text
from symq.derivation.results import Case
from symq.errors import InputError, NoAnswerError, WrongStepError, excerpt, suggestion
from symq.methods.parameters import Values
from symq.methods.protocols import Solver, Subject
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question

T = TypeVar("T")

SECONDS = 120


@dataclass(frozen=True)
class Answer:
    quantity: str
    conclusion: Conclusion
    conditions: tuple[Boolean, ...]
    integers: frozenset[sp.Symbol]
    symbols: frozenset[sp.Symbol]
    """Those that the question brings."""


Task = tuple[Subject, Question]


def in_time(work: Callable[[], T]) -> T:
    try:
        return within(SECONDS, work)
    except TimeLimitError:
        raise NoAnswerError(
            f"no answer was found within the limit of {SECONDS} seconds",
            "ask for fewer quantities at a time, or use smaller sizes",
        ) from None


def worked_out(
    tasks: Sequence[Task], parameters: frozenset[sp.Symbol], values: Values, to_print: bool
) -> tuple[Record, list[Answer]]:
    """The derivation, and the answers that it ends in. Each subject writes its own part.

    Each step is tested at a generic point; if it is ``to_print``, it is judged in full.
    """
    asked = frozenset().union(*(question.symbols for _, question in tasks))
    subjects = {id(subject): subject for subject, _ in tasks}
    solvers = {key: subject.open(values, asked, to_print) for key, subject in subjects.items()}
    own = (solvers[id(subject)].own_symbols(question) for subject, question in tasks)
    check_names(values, parameters.union(*own))
    answers: dict[int, Answer] = {}
    for key, solver in solvers.items():
        mine = {i: question for i, (subject, question) in enumerate(tasks) if id(subject) == key}
        found = _answers(solver, list(mine.values()), to_print and len(tasks) == 1)
        answers.update(zip(mine, found, strict=True))
    record, *others = (solver.argument.record for solver in solvers.values())
    for other in others:
        record.entries += [Heading(other.title), *other.entries]
        record.unprinted += other.unprinted
    if len(tasks) == 1 and (topic := _topic(record)):
        record.title = tasks[0][0].titled(topic)
    record.check(thorough=to_print)
    return record, [answers[i] for i in range(len(tasks))]


def _answers(solver: Solver, questions: list[Question], with_remark: bool) -> list[Answer]:
    def in_one_case() -> list[Answer]:
        solver.prepare(questions)
        answers = [_answer(solver, question) for question in questions]
        if with_remark:
            solver.finish(questions[0])
        return answers

    cases = solver.argument.cases(in_one_case, as_sections=True)
    return [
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
                f"{symbol} is a count, so it cannot be {TEXT(argument.values[symbol])}"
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
    stated = [c for c in stated if not _is_implied(c, [*required, *stated])]
    found = in_all_cases(cases)
    has_names = question.subject is not None and argument.scope.definitions
    if has_names and any(_is_inner_name(solver, node) for node in nodes(found.expr)):
        raise WrongStepError(f"the answer to {question.text} holds a name of its derivation")
    integers = solver.sizes.union(domain.integers)
    own = solver.own_symbols(question)
    return Answer(question.text, found, (*required, *stated), integers, own)


def _is_implied(condition: Boolean, others: list[Boolean]) -> bool:
    """As t >= 0 is by t > 0."""
    if not isinstance(condition, sp.Ge | sp.Le):
        return False
    bounds = [c for c in others if isinstance(c, sp.Gt | sp.Lt) and c.lhs == condition.lhs]
    return bool(bounds) and Scope().assume(*bounds).decide(condition) is True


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
    if integers := cases[0].result.integers:
        integers &= free(sp.Tuple(*found.expr.free_symbols, *conditions))
    stated = tuple(dict.fromkeys(conditions))
    return replace(cases[0].result, conclusion=found, conditions=stated, integers=integers)


def _topic(record: Record) -> Text | None:
    """The heading of the last section that holds an answer."""
    topic = heading = None
    for entry in record.entries:
        if isinstance(entry, Heading):
            heading = entry.text
        elif isinstance(entry, Step) and entry.is_answer:
            topic = heading
    return topic or heading

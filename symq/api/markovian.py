"""Which method answers a question about a queue with exponential times.

Most go to the birth-death methods. The busy period of M/M/1 is that of M/G/1, and with other sizes
its law is that of a passage from 1 to 0. Operators such as ``quantile`` are built on the queue's
own results.
"""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.trees import fresh, relation, replace
from symq.api.adapted import Adapted
from symq.api.counting import CountingRoutes
from symq.api.solving import Task
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.parameters import Values
from symq.methods.protocols import Subject
from symq.queues.model import MarkovianQueue
from symq.syntax.quantities import Question, question
from symq.syntax.spelling import PASSAGES
from symq.syntax.vocabulary import QUEUE, Vocabulary

if TYPE_CHECKING:
    from symq.chains.finite.chain import Start
    from symq.distributions.subject import VariateSubject

OWN = frozenset(("N", "Nq", "X", "T", "W", "S"))
OF_ONE_SERVER = frozenset(("B", "NB", "N_B", "I", "V", "A"))
TIMES = frozenset(("T", "W", "S"))
B = sp.Symbol("B")


def _is_beyond_moments(asked: Question) -> bool:
    """Whether a question on a time needs more than a polynomial's mean or a plain event."""
    if asked.operator not in ("E", "Var") or asked.subject is None or asked.given is not None:
        return asked.given is not None
    is_joint = len({symbol.name for symbol in asked.symbols} & TIMES) > 1
    return is_joint or not asked.subject.is_polynomial(*map(sp.Symbol, TIMES))


class MarkovianRoutes:
    def __init__(self, queue: MarkovianQueue, values: Values, start: Start | None) -> None:
        self._queue, self._values = queue, values
        self._counting = CountingRoutes(queue, values, start)
        self._prefaced: dict[int, Subject] = {}

    def usual(self) -> list[str]:
        return self._counting.usual()

    def task(self, text: str) -> Task:
        try:
            asked = question(text, QUEUE)
        except InputError as error:
            return self._of_a_law(text, error)
        names = self._names(asked)
        if self._is_single and names & OF_ONE_SERVER:
            return self._general, question(text, self._general.vocabulary)
        if "B" in names:
            return self._of_the_busy_period(asked)
        if names & TIMES and B in asked.symbols - self._queue.parameters - self._values.keys():
            warnings.warn(f"in {excerpt(text)}, B is a constant, not the busy period", stacklevel=1)
        if names & TIMES and not asked.calls(*QUEUE.variables) and _is_beyond_moments(asked):
            return self._of_a_law(text)
        try:
            return self._counting.task(asked)
        except NoAnswerError:
            if asked.given is None or asked.calls(*QUEUE.variables, *PASSAGES):
                raise
        return self._of_a_law(text)

    def _of_the_busy_period(self, asked: Question) -> Task:
        if (asked.operator, asked.subject, asked.given) == ("E", B, None):
            return self._queue, Question(asked.text, "busy_period")
        passage = asked.mapped(lambda part: replace(part, {B: sp.Function("hit")(0)}))
        subject, _ = self._from_one.task(passage)
        preface = "A busy period starts with one job, and is the passage from there to state 0."
        return self._prefaced.setdefault(
            id(subject), Adapted(subject, self._values, preface)
        ), passage

    def _of_a_law(self, text: str, error: InputError | None = None) -> Task:
        """``error`` is why the text is no question for the birth-death methods."""
        try:
            asked = question(text, self._vocabulary)
        except InputError as own:
            raise error or own from None
        if asked.subject is None or self._is_single:
            return self._general, asked
        if "B" in self._names(asked):
            raise NoAnswerError(
                f"symq does not derive {excerpt(text)} for this queue",
                "ask for E[B]; with finite room also for Var[B], P(B>t), pdf(B) or lst(B)",
            )
        if self._queue.notation.abandons and self._names(asked) & {"T", "W"}:
            return self._counting.task(Question(text, "lst", sp.Symbol("W")))
        if asked.operator == "pmf" and asked.given is None:
            n = fresh(self._queue.parameters, "n", "k", "j")
            return self._counting.task(Question(text, "P", relation(asked.subject, "==", n)))
        return self._by_laws, asked

    def _names(self, asked: Question) -> set[str]:
        """The random variables. Beside one that every queue has, other letters are constants."""
        names = {symbol.name for symbol in asked.symbols - self._queue.parameters}
        return names & OWN or names & OF_ONE_SERVER

    @property
    def _is_single(self) -> bool:
        servers, *others = (self._values.get(size, size) for size in self._queue.notation.sizes)
        return (
            servers == 1 and not self._queue.notation.abandons and all(x is sp.oo for x in others)
        )

    @property
    def _vocabulary(self) -> Vocabulary:
        from symq.queues.general.queue import APPROXIMATIONS

        names = tuple(sorted(OWN | OF_ONE_SERVER))
        return Vocabulary.of_laws(names, names=APPROXIMATIONS, is_queue=True)

    @cached_property
    def _general(self) -> VariateSubject:
        from symq.distributions.reading import Reading
        from symq.queues.general.methods import subject

        return subject(self._queue.notation, (), None, Reading(self._values))

    @cached_property
    def _from_one(self) -> CountingRoutes:
        return CountingRoutes(self._queue, self._values, sp.S.One)

    @cached_property
    def _by_laws(self) -> Subject:
        from symq.queues.by_laws import ByLaws

        return ByLaws(self._queue)

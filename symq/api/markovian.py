"""Which method answers a question about a queue with exponential times.

Most go to the birth-death methods. The busy period of M/M/1 is that of M/G/1, and with other sizes
it is a passage from 1 to 0. Operators such as ``quantile`` are built on the queue's own results.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.trees import fresh, relation, replace
from symq.api.counting import CountingRoutes
from symq.api.solving import Task
from symq.errors import InputError, NoAnswerError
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


class MarkovianRoutes:
    def __init__(self, queue: MarkovianQueue, values: Values, start: Start | None) -> None:
        self._queue, self._values = queue, values
        self._counting = CountingRoutes(queue, values, start)

    def usual(self) -> list[str]:
        return self._counting.usual()

    def task(self, text: str) -> Task:
        try:
            asked = question(text, QUEUE)
        except InputError as error:
            return self._of_a_law(text, error)
        names = self._names(asked)
        if self._is_single and names & OF_ONE_SERVER and not names & OWN:
            return self._general, question(text, self._general.vocabulary)
        if "B" in names and not names & OWN:
            passage = asked.mapped(
                lambda part: replace(part, {sp.Symbol("B"): sp.Function("hit")(0)})
            )
            return self._from_one.task(passage)
        if asked.given is not None and names & TIMES and not asked.calls(*QUEUE.variables):
            return self._of_a_law(text)
        try:
            return self._counting.task(asked)
        except NoAnswerError:
            if asked.given is None or asked.calls(*QUEUE.variables, *PASSAGES):
                raise
        return self._of_a_law(text)

    def _of_a_law(self, text: str, error: InputError | None = None) -> Task:
        """``error`` is why the text is no question for the birth-death methods."""
        try:
            asked = question(text, self._vocabulary)
        except InputError as own:
            raise error or own from None
        if asked.subject is None or self._is_single:
            return self._general, asked
        if asked.operator == "pmf" and asked.given is None:
            n = fresh(self._queue.parameters, "n", "k", "j")
            return self._counting.task(Question(text, "P", relation(asked.subject, "==", n)))
        return self._by_laws, asked

    def _names(self, asked: Question) -> set[str]:
        return {symbol.name for symbol in asked.symbols - self._queue.parameters}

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

"""Which method answers a question.

A finite chain has one method. A birth-death model has four: the product form for its steady state,
the finite method where its states can be listed, and else one for transients and one for passage.
Each is imported when it is needed, since start-up time has a budget.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypeAlias, runtime_checkable

import sympy as sp

from symq.algebra.trees import free
from symq.api import reading
from symq.api.solving import Task
from symq.chains.birth_death.model import BirthDeathChain
from symq.chains.methods import Partial, Subject
from symq.chains.parameters import Values
from symq.errors import InputError, NoAnswerError, excerpt
from symq.syntax.quantities import Question, question
from symq.syntax.spelling import PASSAGES
from symq.syntax.vocabulary import QUEUE, SLOTTED_QUEUE, Vocabulary

if TYPE_CHECKING:
    from symq.chains.finite.chain import Source, Start
    from symq.chains.finite.model import ListedChain

STEADY = (
    *("utilization", "throughput", "blocking", "abandonment", "stability", "recurrence"),
    *("generator", "balance", "stationary", "limiting"),
)
TRANSIENT = ("distribution", "forward")


@runtime_checkable
class Counting(Subject, Protocol):
    """A queue or a birth-death chain."""

    @property
    def discrete(self) -> bool: ...

    def as_chain(self, values: Values) -> BirthDeathChain: ...


Description: TypeAlias = "Counting | Source"


def parameters(
    description: Description, start: Start | None, values: Values
) -> frozenset[sp.Symbol]:
    """Those of the model and of its start."""
    if not isinstance(description, Counting):
        return description.parameters | description.start_symbols(start, values)
    if start is None:
        return description.parameters
    from symq.chains.finite.sources.starts import symbols_in

    state = _single_state(start)
    return description.parameters | (symbols_in(start) if state is None else free(state))


def tasks(
    description: Description, quantities: Sequence[str], values: Values, start: Start | None
) -> list[Task]:
    """Each question with the subject that answers it; with no quantity, the usual ones."""
    if isinstance(description, Counting):
        vocabulary = SLOTTED_QUEUE if description.discrete else QUEUE
        return _BirthDeath(description, values, start).tasks(quantities, vocabulary)
    from symq.chains.birth_death.from_rules import recognized
    from symq.chains.finite.model import ListedChain
    from symq.chains.finite.sources import UnlistedError

    try:
        chain = description.built(values, start)
    except UnlistedError:
        if (found := recognized(description, values)) is None:
            raise
        name, counting = found
        vocabulary = Vocabulary(tuple(dict.fromkeys(("X", name))))
        return _BirthDeath(counting, values, start, name).tasks(quantities, vocabulary)
    listed = ListedChain(chain, parameters(description, start, values), description.title)
    return [(listed, question(x, listed.vocabulary)) for x in quantities or listed.usual(values)]


def _single_state(start: Start) -> sp.Expr | None:
    """The start as a formula, unless it is a distribution."""
    if isinstance(start, str) and (start.strip().lower() == "uniform" or set(start) & set(":=,[")):
        return None
    if isinstance(start, str | sp.Expr) and not isinstance(start, sp.MatrixBase):
        return reading.formula(start)
    return None if hasattr(start, "__len__") else reading.formula(start)


class _BirthDeath:
    """``variable`` is the name that rules gave to the state."""

    def __init__(
        self, model: Counting, values: Values, start: Start | None, variable: str = "X"
    ) -> None:
        self._model, self._values, self._variable = model, values, variable
        self._state = None if start is None else _single_state(start)
        self._spread = start if self._state is None else None

    def tasks(self, quantities: Sequence[str], vocabulary: Vocabulary) -> list[Task]:
        texts = quantities or self._usual()
        questions = (question(text, vocabulary).renamed(self._variable, "X") for text in texts)
        return [(self._subject(asked), asked) for asked in questions]

    def _usual(self) -> list[str]:
        """A chain without a steady state is asked where it ends, or where it is at time t."""
        if self._is_absorbed:
            is_one_way = 0 in (self._chain.birth, self._chain.death)
            in_time = self._transient.usual(self._values) if is_one_way and self._transient else []
            return in_time if in_time[1:] else self._passage.usual(self._values)
        return self._model.usual(self._values)

    def _subject(self, asked: Question) -> Subject:
        is_timed = asked.operator in TRANSIENT or asked.calls(*QUEUE.variables)
        is_passage = asked.calls(*PASSAGES)
        is_plain = asked.operator in STEADY or asked.subject is not None
        is_steady = is_plain and not (is_timed or is_passage or asked.given is not None)
        if is_steady and not self._is_absorbed:
            return self._model
        if is_timed and self._transient and self._transient.covers(asked):
            return self._transient
        if self._listed:
            return self._listed
        if self._spread is not None:
            raise InputError("a chain of symbolic or infinite size starts in a single state")
        if self._passage.covers(asked):
            return self._passage
        if is_steady:
            return self._model
        if not is_timed and (part := self._below_the_targets(asked)):
            return part
        raise NoAnswerError(
            f"symq derives {excerpt(asked.text)} for a chain whose states it can list, and this "
            "one has a symbolic or infinite size",
            "give it a capacity, and a start, that are numbers",
        )

    def _below_the_targets(self, asked: Question) -> ListedChain | None:
        from symq.api.listing import up_to_the_targets

        return up_to_the_targets(self._chain, self._values, asked)

    @cached_property
    def _is_absorbed(self) -> bool:
        return isinstance(self._model, BirthDeathChain) and self._model.is_absorbed(self._values)

    @cached_property
    def _chain(self) -> BirthDeathChain:
        chain = self._model.as_chain(self._values)
        return chain if self._state is None else replace(chain, start=self._state)

    @cached_property
    def _listed(self) -> ListedChain | None:
        from symq.api.listing import listed

        return listed(self._chain, self._values, self._spread, not self._is_absorbed)

    @cached_property
    def _transient(self) -> Partial | None:
        from symq.chains.birth_death.transient import subject

        return subject(self._chain, self._values) if self._spread is None else None

    @cached_property
    def _passage(self) -> Partial:
        from symq.chains.birth_death.passage import subject

        return subject(self._chain, self._values)

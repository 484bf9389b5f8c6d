"""Which method answers a question about a queue or a birth-death chain.

The product form gives the steady state. Any other question goes to the finite method if the states
can be listed, and else to the method for transients or that for passage.
"""

from __future__ import annotations

from dataclasses import replace as changed
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import sympy as sp

from symq.algebra.trees import evaluated, free, replace
from symq.api import reading
from symq.api.solving import Task
from symq.chains.birth_death.model import BirthDeathChain
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.parameters import Values
from symq.methods.protocols import Partial, Subject
from symq.rendering.text import TEXT
from symq.syntax.quantities import Question
from symq.syntax.spelling import PASSAGES
from symq.syntax.vocabulary import QUEUE

if TYPE_CHECKING:
    from symq.chains.finite.chain import Start
    from symq.chains.finite.model import ListedChain

STEADY = (
    *("utilization", "throughput", "blocking", "abandonment", "stability", "recurrence"),
    *("generator", "balance", "stationary", "limiting"),
)
TRANSIENT = ("distribution", "forward")
N, T, X = sp.symbols("N T X")


@runtime_checkable
class Counting(Subject, Protocol):
    """A queue or a birth-death chain."""

    @property
    def discrete(self) -> bool: ...

    def as_chain(self, values: Values) -> BirthDeathChain: ...


def single_state(start: Start) -> sp.Expr | None:
    """The start as a formula, unless it is a distribution."""
    if isinstance(start, str) and (start.strip().lower() == "uniform" or set(start) & set(":=,[")):
        return None
    if isinstance(start, str | sp.Expr) and not isinstance(start, sp.MatrixBase):
        return reading.formula(start)
    return None if hasattr(start, "__len__") else reading.formula(start)


class CountingRoutes:
    def __init__(self, model: Counting, values: Values, start: Start | None) -> None:
        self._model, self._values = model, values
        self._state = None if start is None else single_state(start)
        self._spread = start if self._state is None else None
        if self._state is not None:
            self._check_start(self._state)

    def _check_start(self, state: sp.Expr) -> None:
        first, last = (evaluated(replace(x, self._values)) for x in (state, self._chain.capacity))
        if not free(first) and not (
            first.is_Integer and first >= 0 and (free(last) or first <= last)
        ):
            ending = "..." if last is sp.oo else f"..., {TEXT(last)}"
            raise InputError(f"there is no state {TEXT(first)}", f"the states are 0, {ending}")

    def usual(self) -> list[str]:
        """A chain without a steady state is asked where it ends, or where it is at time t."""
        if self._is_absorbed:
            is_one_way = 0 in (self._chain.birth, self._chain.death)
            in_time = self._transient.usual(self._values) if is_one_way and self._transient else []
            return in_time if in_time[1:] else self._passage.usual(self._values)
        return self._model.usual(self._values)

    def task(self, asked: Question) -> Task:
        if asked.operator == "mttf" and not asked.arguments and self._is_absorbed:
            asked = Question(asked.text, "E", T)
        is_timed = asked.operator in TRANSIENT or bool(asked.calls(*QUEUE.variables))
        is_plain = asked.operator in STEADY or asked.subject is not None
        has_passage = asked.calls(*PASSAGES) or (self._is_absorbed and T in asked.symbols)
        is_steady = is_plain and not (is_timed or has_passage or asked.given is not None)
        if N in self._model.parameters:
            asked = self._with_n_as_a_size(asked, keeps_n=is_steady and not self._is_absorbed)
        if is_steady and not self._is_absorbed:
            return self._steady, asked
        return self._other(asked, is_timed, is_steady), asked

    def _with_n_as_a_size(self, asked: Question, keeps_n: bool) -> Question:
        """N is the state where it has a time or stands alone, and otherwise the size."""
        has_another = X in asked.symbols or (self._is_absorbed and T in asked.symbols)
        if has_another or asked.arguments or asked.calls(*QUEUE.variables, *PASSAGES):
            asked = asked.in_terms_of_x({"N": X}, at_times_only=True)
            return asked.mapped(lambda part: replace(part, {N: self._values.get(N, N)}))
        return asked if keeps_n else asked.in_terms_of_x({"N": X})

    def _other(self, asked: Question, is_timed: bool, is_steady: bool) -> Subject:
        from symq.api.listing import part_that_matters

        times = {call.args[0] for call in asked.calls(*QUEUE.variables)}
        is_joint = self._spread is None and len(times) > 1 and all(time.is_Number for time in times)
        if is_joint and (part := part_that_matters(self._chain, self._values, asked)):
            return part
        if is_timed and self._transient and self._transient.covers(asked):
            return self._transient
        if self._listed:
            return self._listed
        if self._spread is not None:
            raise InputError("a chain of symbolic or infinite size starts in a single state")
        if self._passage.covers(asked) and (self._is_absorbed or T not in asked.symbols):
            return self._passage
        if is_steady:
            return self._steady
        if part := part_that_matters(self._chain, self._values, asked):
            return part
        raise NoAnswerError(
            f"symq does not derive {excerpt(asked.text)} for a chain of symbolic or infinite size",
            "give it a capacity, and a start, that are numbers",
        )

    @cached_property
    def _is_absorbed(self) -> bool:
        return isinstance(self._model, BirthDeathChain) and self._model.is_absorbed(self._values)

    @cached_property
    def _steady(self) -> Subject:
        return self._chain if isinstance(self._model, BirthDeathChain) else self._model

    @cached_property
    def _chain(self) -> BirthDeathChain:
        """Without births, the default start is the top."""
        chain, start = self._model.as_chain(self._values), self._state
        if (
            start is None
            and chain.start is None
            and chain.birth == 0
            and chain.capacity is not sp.oo
        ):
            start = chain.capacity
        return chain if start is None else changed(chain, start=start)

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

"""Models, and the functions that make them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import sympy as sp

from symq.algebra.trees import free
from symq.api import reading
from symq.api.derivation import Derivation
from symq.api.reading import Conditions, Formula
from symq.api.result import Result
from symq.api.solving import Answer, worked_out
from symq.chains.birth_death.model import BirthDeathChain
from symq.chains.methods import Subject
from symq.derivation.record import Record
from symq.queues.kendall import kendall
from symq.queues.model import MarkovianQueue
from symq.syntax.quantities import question


class Model:
    """A queue or a chain, with values for some of its parameters.

    Make one with ``queue``, ``birth_death`` or ``load``.
    """

    def __init__(self, subject: Subject, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._subject = subject
        self._values = values

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The symbols that have no value, in alphabetical order."""
        every = self._subject.parameters.union(*map(free, self._values.values()))
        return tuple(sorted(every - self._values.keys(), key=lambda s: (s.name.lower(), s.name)))

    def subs(self, values: Mapping[Any, Formula] | None = None, /, **named: Formula) -> Model:
        """The model with these values. As a keyword, lambda is written ``lambda_``."""
        stand_ins = set(self.parameters) - self._subject.parameters
        merged = reading.values(self._values, values, named)
        return Model(self._subject, {s: v for s, v in merged.items() if s not in stand_ins})

    def solve(self, quantity: str) -> Result:
        return self.solve_all(quantity)[0]

    def solve_all(self, *quantities: str) -> list[Result]:
        """The results in order; with no quantity, those of the model's usual set."""
        quantities = quantities or tuple(self._subject.usual(self._values))
        _, answers = self._worked_out(quantities, to_print=False)
        return [self._result(*pair) for pair in zip(quantities, answers, strict=True)]

    def derive(self, *quantities: str) -> Derivation:
        """The worked solution; with no quantity, that of the model's usual set."""
        record, _ = self._worked_out(
            quantities or tuple(self._subject.usual(self._values)), to_print=True
        )
        return Derivation._of(record)

    def _worked_out(
        self, quantities: tuple[str, ...], to_print: bool
    ) -> tuple[Record, list[Answer]]:
        return worked_out(
            self._subject, [question(text) for text in quantities], self._values, to_print
        )

    def _result(self, quantity: str, answer: Answer) -> Result:
        own = self._subject.parameters | answer.symbols
        alone = Model(self._subject, {s: v for s, v in self._values.items() if s in own})
        integers = tuple(sorted(answer.integers, key=str))
        return Result(
            quantity,
            answer.conclusion.expr,
            answer.conditions,
            integers,
            answer.conclusion,
            partial(_solved_with, alone, quantity),
        )


def _solved_with(model: Model, quantity: str, values: Mapping[Any, Formula]) -> Result:
    return model.subs(values).solve(quantity)


def queue(notation: str, values: Mapping[Any, Formula] | None = None, /, **named: Formula) -> Model:
    """A queue in Kendall notation: ``queue("M/M/c")``, ``queue("M/M/2/5", lambda_=3, mu=2)``."""
    return Model(MarkovianQueue(kendall(notation)), reading.values(values, named))


def birth_death(
    birth: Formula,
    death: Formula,
    capacity: Formula | None = None,
    *,
    assume: Conditions = (),
    title: str | None = None,
) -> Model:
    """A chain on 0, 1, ..., ``capacity``, with rates that are formulas in the state ``n``."""
    top = sp.oo if capacity is None else reading.formula(capacity)
    stated = tuple(map(reading.unmarked, reading.conditions(assume)))
    return Model(
        BirthDeathChain(reading.formula(birth), reading.formula(death), top, stated, title), {}
    )


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a ``.toml`` file."""
    from symq.api.model_file import chain_in  # most runs read no file

    return Model(chain_in(Path(path)), {})

"""Models, and the functions that make them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import sympy as sp

from symq.algebra.exporting import in_sympy
from symq.algebra.trees import free
from symq.api import reading, routing
from symq.api.derivation import Derivation
from symq.api.queues import queue_described
from symq.api.reading import Conditions, Formula
from symq.api.result import Result
from symq.api.routing import Description
from symq.api.solving import Answer, in_time, worked_out
from symq.chains.birth_death.model import BirthDeathChain
from symq.derivation.record import Record
from symq.errors import InputError, excerpt


class Model:
    """A queue, a chain, a law or a process, with values for some of its parameters.

    Make one with ``queue``, ``birth_death``, ``ctmc``, ``dtmc``, ``load``, ``law`` or ``process``.
    """

    def __init__(
        self, description: Description, values: Mapping[sp.Symbol, sp.Expr], start: Any = None
    ) -> None:
        self._description = description
        self._values = values
        self._start = start
        self._own = routing.parameters(description, start, values)

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The symbols that have no value, in alphabetical order."""
        every = self._own.union(*map(free, self._values.values()))
        return tuple(sorted(every - self._values.keys(), key=lambda s: (s.name.lower(), s.name)))

    def subs(self, values: Mapping[Any, Formula] | None = None, /, **named: Formula) -> Model:
        """The model with these values. As a keyword, lambda is written ``lambda_``."""
        stand_ins = set(self.parameters) - self._own
        merged = reading.values(self._values, values, named)
        return self._with({s: v for s, v in merged.items() if s not in stand_ins})

    def starting_from(self, start: Any) -> Model:
        """The model with this state or distribution at time 0."""
        return Model(self._description, self._values, start)

    def solve(self, quantity: str) -> Result:
        return self.solve_all(quantity)[0]

    def solve_all(self, *quantities: str) -> list[Result]:
        """The results in order; with no quantity, those of the model's usual set."""
        return [self._result(answer) for answer in self._worked_out(quantities, to_print=False)[1]]

    def derive(self, *quantities: str) -> Derivation:
        """The worked solution; with no quantity, that of the model's usual set."""
        return Derivation._of(self._worked_out(quantities, to_print=True)[0])

    def _with(self, values: Mapping[sp.Symbol, sp.Expr]) -> Model:
        return Model(self._description, values, self._start)

    def _worked_out(
        self, quantities: tuple[str, ...], to_print: bool
    ) -> tuple[Record, list[Answer]]:
        def work() -> tuple[Record, list[Answer]]:
            tasks = routing.tasks(self._description, quantities, self._values, self._start)
            return worked_out(tasks, self._own, self._values, to_print)

        return in_time(work)

    def _result(self, answer: Answer) -> Result:
        own = self._own | answer.symbols
        alone = self._with({s: v for s, v in self._values.items() if s in own})
        integers = tuple(sorted(answer.integers, key=str))
        return Result(
            answer.quantity,
            answer.conclusion.public,
            tuple(map(in_sympy, answer.conditions)),
            integers,
            answer.conclusion,
            partial(_solved_with, alone, answer.quantity),
        )


def _solved_with(model: Model, quantity: str, values: Mapping[Any, Formula]) -> Result:
    return model.subs(values).solve(quantity)


def queue(
    notation: str,
    values: Mapping[Any, Formula] | None = None,
    /,
    *,
    service: str | Model | Sequence[str | Model] | None = None,
    arrival: str | Model | None = None,
    **named: Formula,
) -> Model:
    """A queue in Kendall notation: ``queue("M/M/c")``, ``queue("M/M/2/5", lambda_=3, mu=2)``.

    ``service`` and ``arrival`` give a G its law. Priority classes take a list of laws.
    """
    own: dict[sp.Symbol, sp.Expr] = {}
    several = service if isinstance(service, list | tuple) else [service] * (service is not None)
    services = tuple(_law_text(each, own) for each in several)
    arrivals = None if arrival is None else _law_text(arrival, own)
    return Model(queue_described(notation, services, arrivals), reading.values(own, values, named))


def _law_text(given: object, values: dict[sp.Symbol, sp.Expr]) -> str:
    """The text of a law. The values that it has join ``values``."""
    if isinstance(given, str):
        return given
    text = getattr(given._description, "text", None) if isinstance(given, Model) else None
    if not isinstance(given, Model) or text is None:
        raise InputError(
            f"{excerpt(repr(given))} is not a law",
            "give text such as 'Erlang(2, mu)', or a symq.law",
        )
    for symbol, value in given._values.items():
        if values.setdefault(symbol, value) != value:
            raise InputError(
                f"two laws have different values for {symbol}", "use another letter in one"
            )
    return text


def law(text: str, values: Mapping[Any, Formula] | None = None, /, **named: Formula) -> Model:
    """A law, whose variable is X: ``law("Erlang(k, mu)")``, ``law("Uniform(0, b)", b=2)``."""
    from symq.api.named_models import law_described

    return Model(law_described(text), reading.values(values, named))


def process(text: str, values: Mapping[Any, Formula] | None = None, /, **named: Formula) -> Model:
    """A counting process: ``process("PoissonProcess(2)")``, ``process("Renewal(Exp(mu))")``."""
    from symq.api.named_models import process_described

    return Model(process_described(text), reading.values(values, named))


def birth_death(
    birth: Formula,
    death: Formula,
    capacity: Formula | None = None,
    *,
    assume: Conditions = (),
    title: str | None = None,
    discrete: bool = False,
) -> Model:
    """A chain on 0, 1, ..., ``capacity``, with rates that are formulas in the state ``n``.

    If it is ``discrete``, they are the probabilities of a step up and a step down.
    """
    top = sp.oo if capacity is None else reading.formula(capacity)
    stated = tuple(map(reading.unmarked, reading.conditions(assume)))
    rates = reading.formula(birth), reading.formula(death)
    return Model(BirthDeathChain(*rates, top, stated, title, discrete), {})


def ctmc(
    moves: Any,
    *,
    states: Any = None,
    start: Any = None,
    variables: Any = None,
    rewards: Any = None,
    assume: Conditions = (),
    title: str | None = None,
) -> Model:
    """A finite chain in continuous time.

    ``moves`` is a generator, a dict of rates, a list of transitions in text, or a function from a
    state to its moves. The other arguments are the keys of a model file.
    """
    from symq.api.chain_source import source

    keys = {"states": states, "start": start, "variables": variables, "rewards": rewards}
    return Model(source(moves, discrete=False, assume=assume, title=title, **keys), {})


def dtmc(
    moves: Any,
    *,
    states: Any = None,
    start: Any = None,
    variables: Any = None,
    rewards: Any = None,
    assume: Conditions = (),
    title: str | None = None,
) -> Model:
    """A finite chain in discrete time, given as for ``ctmc`` but with probabilities."""
    from symq.api.chain_source import source

    keys = {"states": states, "start": start, "variables": variables, "rewards": rewards}
    return Model(source(moves, discrete=True, assume=assume, title=title, **keys), {})


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a ``.toml`` file, or the chain whose matrix is in a ``.csv`` file."""
    from symq.api.model_file import model_in  # most runs read no file

    return Model(model_in(Path(path)), {})

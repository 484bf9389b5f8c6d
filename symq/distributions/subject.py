"""A model whose answers come from the laws of its random variables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symq.derivation.record import Text
from symq.distributions.reading import Reading
from symq.distributions.setting import Setting
from symq.methods.parameters import Values
from symq.methods.protocols import Solver
from symq.syntax.vocabulary import Vocabulary


class VariateSubject(ABC):
    """It is built anew for each set of values, which ``reading`` holds."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return frozenset(self.reading.parameters)

    @property
    @abstractmethod
    def name(self) -> Text:
        """What follows "the" in a title: "M/G/1 queue", "exponential law"."""

    @property
    @abstractmethod
    def vocabulary(self) -> Vocabulary: ...

    @abstractmethod
    def usual(self, values: Values) -> list[str]: ...

    @abstractmethod
    def solver(self, setting: Setting) -> Solver: ...

    def titled(self, topic: Text) -> Text:
        has_of = any(isinstance(part, str) and " of " in part for part in topic.parts)
        return Text("{} {} the {}", topic, "in" if has_of else "of", self.name)

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> Solver:
        return self.solver(Setting.opened(Text("The {}", self.name), self.reading, asked, to_print))


@dataclass(frozen=True)
class Stated:
    """A model as its user wrote it. A law keeps its ``text``, so that a queue can take it."""

    subject: Callable[[Reading], VariateSubject]
    text: str | None = None

"""What a kind of model, and the method that answers questions about it, must provide."""

from dataclasses import dataclass
from typing import Protocol

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.derivation.argument import Argument
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.methods.parameters import Values
from symq.syntax.quantities import Question


@dataclass(frozen=True)
class Domain:
    """What is assumed about the symbols that a question brings, such as the n of P(N=n).

    ``unstated`` conditions concern symbols that the derivation uses and the answer does not.
    """

    conditions: tuple[Boolean, ...] = ()
    integers: tuple[sp.Symbol, ...] = ()
    unstated: tuple[Boolean, ...] = ()


class Solver(Protocol):
    """Writes one derivation, into its ``argument``."""

    @property
    def argument(self) -> Argument: ...

    @property
    def sizes(self) -> frozenset[sp.Symbol]:
        """The model's parameters that are whole numbers."""

    def own_symbols(self, question: Question) -> frozenset[sp.Symbol]:
        """The symbols that a question brings, which may be given values too."""

    def prepare(self, questions: list[Question]) -> None:
        """Write what all the questions rest on."""

    def domain(self, question: Question) -> Domain: ...

    def answer(self, question: Question) -> Conclusion: ...

    def conditions(self, question: Question) -> tuple[Boolean, ...]:
        """The conditions on the parameters under which the answer just given holds."""

    def finish(self, question: Question) -> None:
        """Add a closing remark to a derivation that answers only this question."""


class Subject(Protocol):
    """A kind of model."""

    @property
    def parameters(self) -> frozenset[sp.Symbol]: ...

    def titled(self, topic: Text) -> Text:
        """The title of a derivation that answers one question."""

    def usual(self, values: Values) -> list[str]:
        """The quantities to give when none is asked for."""

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> Solver:
        """Unless the derivation is ``to_print``, a solver may leave out what only explains."""


class Partial(Subject, Protocol):
    """A method for some of a model's questions."""

    def covers(self, question: Question) -> bool: ...

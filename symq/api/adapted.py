"""A method that answers for another model than its own."""

from dataclasses import dataclass

import sympy as sp

from symq.derivation.record import Text
from symq.methods.parameters import Values
from symq.methods.protocols import Solver, Subject


@dataclass(frozen=True)
class Adapted:
    """It is opened with ``values``, whatever the model has, and starts with the ``preface``."""

    subject: Subject
    values: Values
    preface: str = ""

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return self.subject.parameters

    def titled(self, topic: Text) -> Text:
        return self.subject.titled(topic)

    def usual(self, values: Values) -> list[str]:
        return self.subject.usual(self.values)

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> Solver:
        solver = self.subject.open(self.values, asked, to_print)
        if self.preface:
            solver.argument.say(self.preface)
        return solver

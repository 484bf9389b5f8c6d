"""From a question about passage to the lemma that answers it."""

from dataclasses import dataclass

import sympy as sp

from symq.chains.birth_death.model import BirthDeathChain
from symq.chains.methods import Partial, Solver
from symq.chains.parameters import Values
from symq.derivation.record import Text
from symq.syntax.quantities import Question


@dataclass(frozen=True)
class Passages:
    chain: BirthDeathChain

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return self.chain.parameters

    def titled(self, topic: Text) -> Text:
        return self.chain.titled(topic)

    def usual(self, values: Values) -> list[str]:
        return self.chain.usual(values)

    def covers(self, question: Question) -> bool:
        return False

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> Solver:
        return self.chain.open(values, asked, to_print)


def subject(chain: BirthDeathChain, values: Values) -> Partial:
    return Passages(chain)

"""A birth-death chain as the subject of questions about passage and structure."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.trees import free, fresh
from symq.chains.birth_death.model import STATE, BirthDeathChain
from symq.chains.birth_death.passage import structure
from symq.chains.birth_death.passage.line import line
from symq.chains.birth_death.passage.questions import given_start, request
from symq.chains.birth_death.passage.solver import PassageSolver
from symq.derivation.record import Text
from symq.methods.parameters import Values
from symq.methods.protocols import Partial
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
        """Whether and where the chain is absorbed, and after how long."""
        process = self.open(values, frozenset(), to_print=False).process
        states = process.argument.cases(lambda: line(process))[0].result
        ends = [str(state) for state in states.absorbing]
        if len(ends) == 2:
            return [f"P(hit({ends[0]})<hit({ends[1]}))", f"E[hit({', '.join(ends)})]"]
        end = ends[0] if ends else states.bottom
        return [f"P(hit({end})<inf)", f"E[hit({end})]"]

    def covers(self, question: Question) -> bool:
        if question.given is not None and given_start(question) is None:
            return False
        if question.operator == "transition":
            return not question.arguments
        return question.operator in (*structure.NAMES, "absorption") or bool(request(question))

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> PassageSolver:
        """The values of letters that only name states go in at once."""
        chain = self.chain
        start = sp.S.Zero if chain.start is None else chain.start
        asked = asked.union(free(start), *map(free, values.values()))
        own = {s: value for s, value in values.items() if s in chain.in_rates}
        n = fresh(asked | chain.in_rates, STATE.name, "i", "j")
        process, _ = chain.process(own, asked, n)
        early = {s: value for s, value in values.items() if s not in process.argument.values}
        return PassageSolver(process, start, early)


def subject(chain: BirthDeathChain, values: Values) -> Partial:
    return Passages(chain)

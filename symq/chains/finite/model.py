"""A finite chain as the subject of questions."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symq.algebra.trees import free
from symq.chains.finite.chain import FiniteChain
from symq.chains.finite.events import Variables
from symq.chains.finite.questions import Questions
from symq.chains.finite.solver import FiniteSolver
from symq.chains.finite.structure import classes_of
from symq.chains.finite.study import Study
from symq.derivation.argument import Argument
from symq.derivation.letters import Letters
from symq.derivation.record import Text
from symq.methods.parameters import Values
from symq.syntax.vocabulary import Vocabulary

MAX_USUAL_STATES = 40


@dataclass(frozen=True, eq=False)
class ListedChain:
    """``parameters`` are those of the description, with or without a value."""

    chain: FiniteChain
    parameters: frozenset[sp.Symbol]
    name: str | None = None
    is_queue: bool = False

    @property
    def title(self) -> Text:
        kind = "discrete" if self.chain.discrete else "continuous"
        return Text("{}", self.name or f"A Markov chain in {kind} time")

    def titled(self, topic: Text) -> Text:
        return self.title

    @cached_property
    def _variables(self) -> Variables:
        return Variables(self.chain, self.parameters)

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(tuple(self._variables.columns), self._variables.labels)

    def usual(self, values: Values) -> list[str]:
        chain, columns = self.chain, self._variables.columns
        classes = classes_of(chain.moves, chain.discrete)
        closed = [found for found in classes if found.is_closed]
        names = (*chain.variables, *chain.rewards)
        means = [
            f"E[{name}]" for name in names if all(x.is_Number or free(x) for x in columns[name])
        ]
        is_absorbed = all(found.is_absorbing for found in closed) and len(classes) > len(closed)
        lists_states = not is_absorbed and not (means and len(chain.states) > MAX_USUAL_STATES)
        starts_outside = any(
            not c.is_closed and not chain.start.keys().isdisjoint(c.members) for c in classes
        )
        return [
            "classes",
            *["stationary"] * lists_states,
            *["absorption"] * (len(closed) > 1 and starts_outside),
            *["E[T]"] * (starts_outside and "T" not in columns),
            *means * (not is_absorbed),
        ]

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> FiniteSolver:
        chain, values = self.chain, {**values, **self.chain.values}
        own = self.parameters.union(*(free(values[s]) for s in self.parameters & values.keys()))
        letters = Letters({*own, *map(sp.Symbol, self._variables.columns)}, asked)
        argument = Argument(self.title, chain.scope, {}, repeats=True)
        argument.record.labels = self._variables.labels
        study = Study(argument, chain, letters, own, to_print)
        questions = Questions(study, self._variables, values, self.is_queue)
        return FiniteSolver(study, self._variables, questions)

"""A birth-death chain as a user gives it: two rates in n, and perhaps a capacity."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.trees import BIG_OPERATORS, contains, evaluated, free, nodes, relation, replace
from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.solver import BirthDeathSolver, random_variable
from symq.chains.birth_death.thresholds import Rounding, thresholds, whole_letters
from symq.chains.parameters import MAX_SMALL_SIZE, Values, checked_size, opened, positive
from symq.derivation.letters import Letters
from symq.derivation.record import Text
from symq.errors import InputError

STATE = sp.Symbol("n")


@dataclass(frozen=True)
class BirthDeathChain:
    """Every parameter is positive. One that the state is compared with is a whole number."""

    birth: sp.Expr
    death: sp.Expr
    capacity: sp.Expr = sp.oo
    assumptions: tuple[Boolean, ...] = ()
    name: str | None = None
    discrete: bool = False
    """If so, ``birth`` and ``death`` are the probabilities of a step up and a step down."""
    start: sp.Expr | None = None
    counts: tuple[tuple[str, sp.Expr], ...] = ()
    """Further random variables, by name, as formulas in the state."""

    def __post_init__(self) -> None:
        for kind, rate in (("birth", self.birth), ("death", self.death)):
            if contains(rate, Measure, sp.Limit, sp.Derivative, *BIG_OPERATORS) or rate.has(sp.oo):
                raise InputError(f"the {kind} rate must be a finite formula in n, without sums")
            if (
                rate.has(sp.Symbol("N"))
                and not rate.has(STATE)
                and sp.Symbol("N") not in free(self.capacity)
            ):
                raise InputError(f"the {kind} rate mentions N", "the state is written n")
        if STATE in free(self.capacity) or any(STATE in free(c) for c in self.assumptions):
            raise InputError("n is the state, so the capacity and assumptions cannot mention it")
        checked_size("the capacity", self.capacity, infinite=True)

    @property
    def title(self) -> Text:
        return Text("{}", self.name or "A birth–death process")

    def as_chain(self, values: Values) -> "BirthDeathChain":
        return self

    def is_absorbed(self, values: Values) -> bool:
        """Whether some state is never left, or the chain moves one way only."""
        return 0 in (self.birth, self.death)

    def titled(self, topic: Text) -> Text:
        return Text("{}: {}", self.title, topic)

    @cached_property
    def parameters(self) -> frozenset[sp.Symbol]:
        return (free(self.birth) | free(self.death) | free(self.capacity)) - {STATE}

    @cached_property
    def sizes(self) -> frozenset[sp.Symbol]:
        """The capacity's letters, and Latin letters in a threshold or a zero of the birth rate."""
        return free(self.capacity) | whole_letters(thresholds(self.birth, self.death, STATE))

    def usual(self, values: Values) -> list[str]:
        unknown = contains(self.birth + self.death, AppliedUndef)
        ending = ["stability"] if self.capacity is sp.oo else []
        return ["P(N=n)", "E[N]", *([] if unknown else ["Var[N]"]), "pgf(N)", *ending]

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> BirthDeathSolver:
        """Values that shape the chain go in at once; the others at the end of each result."""
        for size in free(self.capacity) & values.keys():
            checked_size(size.name, values[size], infinite=size == self.capacity)
        sizes = self.sizes.union(*(free(values[s]) for s in self.sizes & values.keys()))
        if any(STATE in free(value) for value in values.values()):
            raise InputError("n is the state, so a value cannot mention it")
        early = {s: v for s, v in values.items() if self._shapes(s, v)}
        birth, death, capacity = (
            evaluated(replace(x, early)) for x in (self.birth, self.death, self.capacity)
        )
        every = self.parameters.union(*map(free, values.values()))
        rounding = Rounding(STATE, positive(every, sizes).with_integers(STATE), every | asked)
        birth, death = rounding(birth), rounding(death)
        stated = [relation(capacity, ">=", sp.S.One)] if free(capacity) else []
        stated += [replace(condition, early) for condition in self.assumptions]
        argument, parameters = opened(
            self.title, self.parameters, sizes, values, early, stated, STATE, rounding.values
        )
        letters = Letters({*parameters, *rounding.values, STATE}, asked)
        process = Process(argument, letters, STATE, birth, death, capacity)
        count = Variable(random_variable(process, "N", "X"), "number in the system", STATE)
        time = Variable(random_variable(process, "T", "R"), "time in the system")
        return BirthDeathSolver(process, {"N": count, "T": time}, parameters)

    def _shapes(self, symbol: sp.Symbol, value: sp.Expr) -> bool:
        """Whether the value decides the form of the solution, as a threshold or a power does."""
        if symbol in self.sizes:
            return not value.is_Integer or value <= MAX_SMALL_SIZE
        parts = list(thresholds(self.birth, self.death, STATE))
        for node in (*nodes(self.birth), *nodes(self.death)):
            if isinstance(node, sp.Min | sp.Max | sp.Rel | sp.Abs | sp.floor | sp.ceiling):
                parts.append(node)
            elif node.is_Pow and STATE in free(node):
                parts.append(node.exp if STATE in free(node.base) else node.base)
        return any(symbol in free(part) for part in parts)

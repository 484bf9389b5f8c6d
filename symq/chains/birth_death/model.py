"""A birth-death chain as a user gives it: two rates in n, and perhaps a capacity."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.trees import (
    BIG_OPERATORS,
    contains,
    evaluated,
    free,
    fresh,
    nodes,
    relation,
    replace,
)
from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.solver import BirthDeathSolver, random_variable
from symq.chains.birth_death.thresholds import Rounding, thresholds, whole_letters
from symq.derivation.letters import Letters
from symq.derivation.record import Text
from symq.errors import InputError, NoAnswerError
from symq.methods.parameters import MAX_SMALL_SIZE, Values, checked_size, opened, positive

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
    variable: str | None = None
    """The name that rules gave to the state."""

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
        own = {s: v for s, v in values.items() if s != STATE}
        birth, death, capacity = (replace(x, own) for x in (self.birth, self.death, self.capacity))
        letters = (free(birth) | free(death) | free(capacity)) - {STATE}
        scope = positive(letters, self.sizes | free(capacity))

        def is_zero(rate: sp.Expr, state: sp.Expr) -> bool:
            return scope.proves(replace(rate, {STATE: state}), "==", sp.S.Zero)

        cuts = [x + step for x in thresholds(birth, death, STATE) for step in (0, 1)]
        tops = [x for x in cuts if sp.oo not in x.atoms() and scope.proves(x, ">=", sp.S.One)]
        tops = [x for x in tops if is_zero(birth, x) and not is_zero(birth, x - 1)]
        tops += [] if capacity is sp.oo else [capacity]
        return (
            death == 0
            or is_zero(birth, sp.S.Zero)
            or any(is_zero(death, x) and not is_zero(birth, x - 1) for x in tops)
        )

    def titled(self, topic: Text) -> Text:
        return Text("{}: {}", self.title, topic)

    @cached_property
    def parameters(self) -> frozenset[sp.Symbol]:
        return self.in_rates | (frozenset() if self.start is None else free(self.start))

    @cached_property
    def in_rates(self) -> frozenset[sp.Symbol]:
        return (free(self.birth) | free(self.death) | free(self.capacity)) - {STATE}

    @cached_property
    def sizes(self) -> frozenset[sp.Symbol]:
        """The capacity's letters, and Latin letters in a threshold or a zero of the birth rate."""
        return free(self.capacity) | whole_letters(thresholds(self.birth, self.death, STATE))

    def usual(self, values: Values) -> list[str]:
        unknown = contains(self.birth + self.death, AppliedUndef)
        ending = ["stability"] if self.capacity is sp.oo else []
        x = self.variable or ("X" if self.discrete and sp.Symbol("N") in self.parameters else "N")
        n = fresh({*self.parameters, sp.Symbol(x)}, "n", "k", "j")
        return [f"P({x}={n})", f"E[{x}]", *([] if unknown else [f"Var[{x}]"]), f"pgf({x})", *ending]

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> BirthDeathSolver:
        if self.start is not None and self.is_absorbed(values):
            raise NoAnswerError(
                "the chain has a state that it never leaves, or moves one way only, so where it "
                "ends up is a question of absorption and not of balance",
                "ask for absorption, P(hit(0)<inf) or E[hit(0)]",
            )
        of_start = self.parameters - self.in_rates - asked
        own = {s: v for s, v in values.items() if s not in of_start}
        process, parameters = self.process(own, asked)
        count = Variable(random_variable(process, "N", "X"), "number in the system", STATE)
        time = Variable(random_variable(process, "T", "R"), "time in the system")
        start = None if self.start is None else evaluated(replace(self.start, values))
        return BirthDeathSolver(process, {"N": count, "T": time}, parameters, start)

    def process(
        self, values: Values, asked: frozenset[sp.Symbol], n: sp.Symbol = STATE
    ) -> tuple[Process, frozenset[sp.Symbol]]:
        """The chain in a new argument, with the state ``n``, and the parameters that it has there.

        Values that shape the chain go in at once; the others at the end of each result.
        """
        for size in free(self.capacity) & values.keys():
            checked_size(size.name, values[size], infinite=size == self.capacity)
        sizes = self.sizes.union(*(free(values[s]) for s in self.sizes & values.keys()))
        if any(STATE in free(value) for value in values.values()):
            raise InputError("n is the state, so a value cannot mention it")
        early = {s: v for s, v in values.items() if s != STATE and self._shapes(s, v)}
        birth, death, capacity = (
            evaluated(replace(x, early)) for x in (self.birth, self.death, self.capacity)
        )
        every = self.in_rates.union(*map(free, values.values()))
        rounding = Rounding(STATE, positive(every, sizes).with_integers(STATE), every | asked)
        birth, death = (replace(rounding(rate), {STATE: n}) for rate in (birth, death))
        stated = [relation(capacity, ">=", sp.S.One)] if free(capacity) else []
        stated += [replace(condition, early) for condition in self.assumptions]
        argument, parameters = opened(
            self.title, self.in_rates, sizes, values, early, stated, n, rounding.values
        )
        letters = Letters({*parameters, *rounding.values, n}, asked)
        process = Process(argument, letters, n, birth, death, capacity, discrete=self.discrete)
        return process, parameters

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

"""A birth-death chain as a user gives it: two rates in n, and perhaps a capacity."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.hypergeometric import parameters
from symq.algebra.nodes import GREEK, Measure, is_sequence_term, name_parts
from symq.algebra.regimes import CHOICES
from symq.algebra.scope import Scope
from symq.algebra.trees import BIG_OPERATORS, contains, evaluated, free, nodes, relation, replace
from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.solver import BirthDeathSolver, random_variable
from symq.chains.parameters import MAX_SMALL_SIZE, Values, checked_size, opened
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
        if self.capacity.is_number:
            checked_size("the capacity", self.capacity, infinite=True)
        elif not Scope(integers=free(self.capacity)).is_integer(self.capacity):
            raise InputError(
                f"the capacity {self.capacity} is not a whole number",
                "write one such as K or c + 5",
            )

    @property
    def title(self) -> Text:
        return Text("{}", self.name or "A birth–death process")

    def titled(self, topic: Text) -> Text:
        return Text("{}: {}", self.title, topic)

    @cached_property
    def parameters(self) -> frozenset[sp.Symbol]:
        return (free(self.birth) | free(self.death) | free(self.capacity)) - {STATE}

    @cached_property
    def sizes(self) -> frozenset[sp.Symbol]:
        """The capacity's letters, and Latin letters in a threshold or a zero of the birth rate."""
        found = set(free(self.capacity))
        for root in self._thresholds():
            letters = free(root) - {STATE}
            latin = all(name_parts(letter.name)[0] not in GREEK for letter in letters)
            if latin and Scope(integers=letters).is_integer(root):
                found |= letters
        return frozenset(found)

    def _thresholds(self) -> Iterator[sp.Expr]:
        for node in (node for rate in (self.birth, self.death) for node in nodes(rate)):
            if isinstance(node, sp.Min | sp.Max | sp.Rel):
                yield from _roots(node.args[0] - node.args[-1])
                yield from _roots(node.args[0] - node.args[1])
            elif isinstance(node, sp.Abs):
                yield from _roots(node.args[0])
        for node in nodes(self.birth):
            if node.is_Add and not contains(node, *CHOICES):
                yield from (root for root in _roots(node) if not root.could_extract_minus_sign())

    def usual(self, values: Values) -> list[str]:
        unknown = any(is_sequence_term(node) for node in nodes(self.birth + self.death))
        ending = ["stability"] if self.capacity is sp.oo else []
        return ["P(N=n)", "E[N]", *([] if unknown else ["Var[N]"]), "pgf(N)", *ending]

    def open(self, values: Values, asked: frozenset[sp.Symbol]) -> BirthDeathSolver:
        """Values that shape the chain go in at once; the others at the end of each result."""
        for size in free(self.capacity) & values.keys():
            checked_size(size.name, values[size], infinite=size == self.capacity)
        early = {s: v for s, v in values.items() if self._shapes(s, v)}
        birth, death, capacity = (
            evaluated(replace(x, early)) for x in (self.birth, self.death, self.capacity)
        )
        stated = [relation(capacity, ">=", sp.S.One)] if free(capacity) else []
        stated += [replace(condition, early) for condition in self.assumptions]
        argument, parameters = opened(
            self.title, self.parameters, self.sizes, values, early, stated, STATE
        )
        letters = Letters(parameters | {STATE}, asked)
        process = Process(argument, letters, STATE, birth, death, capacity)
        count = Variable(random_variable(process, "N", "X"), "number in the system", STATE)
        time = Variable(random_variable(process, "T", "R"), "time in the system")
        return BirthDeathSolver(process, {"N": count, "T": time}, parameters)

    def _shapes(self, symbol: sp.Symbol, value: sp.Expr) -> bool:
        if symbol in self.sizes:
            return not value.is_Integer or value <= MAX_SMALL_SIZE
        in_choices = (
            n
            for rate in (self.birth, self.death)
            for n in nodes(rate)
            if isinstance(n, sp.Min | sp.Max | sp.Rel | sp.Abs)
        )
        in_zeros = (root for root in self._thresholds())
        in_powers = (
            n.exp
            for rate in (self.birth, self.death)
            for n in nodes(rate)
            if n.is_Pow and n.base.has(STATE)
        )
        return any(symbol in free(part) for part in (*in_choices, *in_zeros, *in_powers))


def _roots(function: sp.Expr) -> list[sp.Expr]:
    if STATE not in free(function) or contains(function, AppliedUndef, *CHOICES):
        return []
    found = parameters(function, STATE, Scope())
    return [-a for a in found.upper] if found else []

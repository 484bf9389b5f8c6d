"""What is defined and assumed at one point of an argument."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.exact.facts import Facts
from symq.algebra.exact.field import Field, in_field
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.normal import Normalizer
from symq.algebra.exact.ranges import OpenCaseError
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.trees import conjuncts, free, negation, relation
from symq.algebra.unfolding import Definition, Unfolding

T = TypeVar("T")


class UndecidedError(Exception):
    """A computation cannot go on until it knows whether the condition holds."""

    def __init__(self, condition: Boolean) -> None:
        super().__init__(condition)
        self.condition = condition


@dataclass(frozen=True, eq=False)
class Scope:
    """Symbols are real, and those in ``integers`` are whole. A scope never changes."""

    definitions: Mapping[sp.Basic, Definition] = field(default_factory=dict)
    conditions: tuple[Boolean, ...] = ()
    integers: frozenset[sp.Symbol] = frozenset()
    solved: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def define(self, name: sp.Expr, body: sp.Expr) -> Scope:
        """Define a symbol, a measure, or a function such as ``f(x)``."""
        if isinstance(name, AppliedUndef):
            entry = {name.func: Definition(body, name.args)}
        else:
            entry = {name: Definition(body)}
        return replace(self, definitions={**self.definitions, **entry})

    def with_integers(self, *symbols: sp.Symbol) -> Scope:
        return replace(self, integers=self.integers | set(symbols))

    def in_range(self, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Scope:
        """The scope inside a sum or product, where ``high`` may be infinite."""
        inside = self.with_integers(index).assume(relation(index, ">=", low))
        return inside if high is sp.oo else inside.assume(relation(index, "<=", high))

    def assume(self, *conditions: Boolean) -> Scope:
        """An equation, or an inequality that leaves only equality, is solved for a symbol."""
        scope = self
        for condition in (part for whole in conditions for part in conjuncts(whole)):
            if condition not in scope.conditions:
                scope = scope._with(condition)._narrowed()
        return scope

    def _with(self, condition: Boolean) -> Scope:
        solution = self._solution(condition)
        scope = replace(self, conditions=(*self.conditions, condition))
        while solution:  # one equation may turn an earlier inequality into another
            scope = scope.fix(solution)
            solution = next(filter(None, map(scope._solution, scope.conditions)), {})
        return scope

    def _narrowed(self) -> Scope:
        """If all but one alternative of an "or" are ruled out, that one is assumed."""
        for condition in self.conditions:
            if isinstance(condition, sp.Or):
                left = [option for option in condition.args if self.decide(option) is not False]
                if len(left) == 1 and not set(conjuncts(left[0])) <= set(self.conditions):
                    return self.assume(left[0])
        return self

    def is_contradictory(self) -> bool:
        """Whether the other conditions are seen to rule one of them out."""
        others = (
            (
                condition,
                replace(self, conditions=tuple(c for c in self.conditions if c != condition)),
            )
            for condition in self.conditions
        )
        return any(rest.decide(condition) is False for condition, rest in others)

    def fix(self, values: Mapping[sp.Symbol, sp.Expr]) -> Scope:
        """Give values to symbols that have none."""
        return replace(self, solved={**self.solved, **values})

    def unfold(self, expr: sp.Basic) -> sp.Basic:
        return Unfolding(self.definitions, self.solved)(sp.S(expr))

    @cached_property
    def constraints(self) -> tuple[Boolean, ...]:
        """The conditions, unfolded. Those that say that a series converges are left out."""
        kept = (c for c in self.conditions if not (isinstance(c, Relational) and sp.oo in c.args))
        return tuple(map(self.unfold, kept))

    def exactly(self, work: Callable[[Normalizer], T]) -> T:
        """Run ``work`` with a normalizer for unfolded trees that knows these conditions."""
        return _exactly(self.integers, self.constraints, work)

    def decide(self, condition: Boolean) -> bool | None:
        """Whether the condition holds; None if that is open or too hard to tell."""
        if condition in self.conditions or negation(condition) in self.conditions:
            return condition in self.conditions
        return _decide(self.integers, self.constraints, self.unfold(condition))

    def proves(self, left: sp.Expr, sign: str, right: sp.Expr) -> bool:
        return self.decide(relation(left, sign, right)) is True

    def holds(self, left: sp.Expr, sign: str, right: sp.Expr) -> bool:
        """Whether the comparison holds. Raises ``UndecidedError`` if that is open."""
        decided = self.decide(relation(left, sign, right))
        if decided is None:
            raise UndecidedError(relation(left, sign, right))
        return decided

    def is_integer(self, expr: sp.Expr) -> bool:
        if expr.is_Add or expr.is_Mul:
            return all(map(self.is_integer, expr.args))
        return bool(expr.is_Integer) or expr in self.integers

    def _solution(self, condition: Boolean) -> dict[sp.Symbol, sp.Expr]:
        if not isinstance(condition, Relational) or sp.oo in condition.args:
            return {}
        unfolded = self.unfold(condition)
        try:
            return self.exactly(lambda normal: _solve(normal, *normal.comparison(unfolded)))
        except (OpenCaseError, NoNormalFormError):
            return {}


def _exactly(
    integers: frozenset[sp.Symbol],
    constraints: tuple[Boolean, ...],
    work: Callable[[Normalizer], T],
) -> T:
    def run(field: Field) -> T:
        return work(Normalizer(_facts(integers, constraints, field.capacity).copied()))

    return in_field(run)


@lru_cache(maxsize=256)
def _facts(
    integers: frozenset[sp.Symbol], constraints: tuple[Boolean, ...], capacity: int
) -> Facts:
    """A derivation asks hundreds of questions under the same few sets of conditions."""
    return Normalizer.assuming(Field(capacity), integers, constraints).facts


@lru_cache(maxsize=4096)
def _decide(
    integers: frozenset[sp.Symbol], constraints: tuple[Boolean, ...], condition: Boolean
) -> bool | None:
    if isinstance(condition, Relational) and all(side.is_Number for side in condition.args):
        return bool(condition.func(*condition.args))
    try:
        return _exactly(integers, constraints, lambda normal: normal.holds(condition))
    except (OpenCaseError, NoNormalFormError):
        if free(condition) or condition.has(sp.oo, AppliedUndef):
            return None
    try:
        with working_precision():
            return Evaluator().holds(condition, {})
    except (UndefinedError, CannotEvaluateError):
        return None


def _solve(normal: Normalizer, value: Frac, sign: str) -> dict[sp.Symbol, sp.Expr]:
    facts, atoms = normal.facts, normal.field
    if sign == ">" and facts.is_integer(value):
        value, sign = value - 1, ">="
    if sign != "==" and not (sign == ">=" and facts.nonnegative(-value)):
        return {}
    value = facts.essential(value)
    solutions = {}
    for number in sorted(value.atoms):
        atom = atoms.atoms[number]
        if atom.kind != "symbol" or not atom.head.is_Symbol or value.degree(number) != 1:
            continue
        slope = value.coefficient(number, 1)
        root = -value.coefficient(number, 0) / slope
        whole = number not in facts.integers or facts.is_integer(root)
        if whole and facts.nonzero(slope) and not atoms.functions_of(number, value):
            solutions[atom.head] = atoms.expression(root)
    solutions = {symbol: root for symbol, root in solutions.items() if symbol not in free(root)}
    # A variable such as z or n is solved for before a rate, and lambda before mu.
    order = sorted(solutions, key=lambda s: (s.name not in "nkstz", len(s.name) == 1, s.name))
    return {order[0]: solutions[order[0]]} if order else {}

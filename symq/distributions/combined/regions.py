"""An event of several variables, cut into disjoint regions that comparisons bound."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.regimes import CHOICES, choice
from symq.algebra.scope import Scope
from symq.algebra.trees import all_of, conjuncts, free, negation, nodes, relation, replace
from symq.errors import NoAnswerError

T = TypeVar("T")

MAX_REGIONS = 500


@dataclass(frozen=True)
class Region:
    """``weight`` counts where all the ``bounds`` hold. None of them is a ``!=``."""

    weight: sp.Expr
    bounds: tuple[Relational, ...] = ()


@dataclass(frozen=True)
class Space:
    """``letters`` stand for the values of the variables, and the scope knows their ranges."""

    letters: Collection[sp.Symbol]
    scope: Scope

    def regions(self, weight: sp.Expr, event: Boolean) -> list[Region]:
        return few(self._split(weight, conjuncts(event), ()))

    def narrowed(
        self, bounds: tuple[Relational, ...], *more: Relational
    ) -> tuple[Relational, ...] | None:
        """The bounds with those of the further ones that say more; None if they cannot all hold."""
        for bound in map(self._without_floor, more):
            truth = self._decided(bound, bounds)
            if truth is False:
                return None
            bounds += (bound,) * (truth is None)
        return bounds

    def _without_floor(self, bound: Relational) -> Relational:
        """For a whole k, floor(x) >= k says the same as x >= k."""
        if bound.rel_op == "==" or bound.has(sp.oo, -sp.oo) or not bound.has(sp.floor):
            return bound
        excess = sp.expand(bound.gts - bound.lts) - int("=" not in bound.rel_op)
        for node in excess.atoms(sp.floor):
            if self.scope.is_integer(excess - node):
                return relation(node.args[0], ">=", node - excess)
            if self.scope.is_integer(excess + node):
                return relation(node.args[0], "<", excess + node + 1)
        return bound

    def _decided(self, bound: Relational, bounds: tuple[Relational, ...]) -> bool | None:
        if infinite := {sp.oo, -sp.oo}.intersection(bound.args):
            return bool(bound.func(*(side if side in infinite else 0 for side in bound.args)))
        difference = sp.expand(bound.lhs - bound.rhs)
        if free(difference).isdisjoint(self.letters):
            return self.scope.holds(difference, bound.rel_op, sp.S.Zero)
        return self.within(bounds).decide(bound)

    def is_empty(self, bounds: tuple[Relational, ...], low: sp.Expr, high: sp.Expr) -> bool:
        """Whether the interval is seen to have no length."""
        return (
            low is not -sp.oo and high is not sp.oo and self.within(bounds).proves(high, "<=", low)
        )

    def within(self, bounds: tuple[Relational, ...]) -> Scope:
        """An equation is left out, since a scope would solve it for a parameter."""
        return self.scope.assume(*(bound for bound in bounds if bound.rel_op != "=="))

    def _split(
        self, weight: sp.Expr, events: list[Boolean], bounds: tuple[Relational, ...]
    ) -> Iterator[Region]:
        if weight == 0 or sp.false in events:
            return
        if not events:
            if node := self._choice_in(weight):
                for test, value in _branches(node):
                    yield from self._split(replace(weight, {node: value}), [test], bounds)
            else:
                yield Region(weight, bounds)
            return
        first, *later = events
        alternatives = self._alternatives(first)
        for instead in alternatives:
            yield from self._split(weight, [*conjuncts(instead), *later], bounds)
        if not alternatives and (found := self.narrowed(bounds, first)) is not None:
            yield from self._split(weight, later, found)

    def _choice_in(self, expr: sp.Basic) -> sp.Basic | None:
        choices = (node for node in nodes(expr) if isinstance(node, CHOICES))
        return next((node for node in choices if not free(node).isdisjoint(self.letters)), None)

    def _alternatives(self, event: Boolean) -> list[Boolean]:
        """Disjoint events that make up this one. A plain comparison has none."""
        if isinstance(event, sp.Or):
            options = event._args
            return [all_of([*map(negation, options[:i]), one]) for i, one in enumerate(options)]
        if event.rel_op == "!=":
            return [relation(event.lhs, sign, event.rhs) for sign in "<>"]
        for whole in map(_for_each, (event, event.reversed)):
            if whole is not None:
                return [whole]
        if node := self._choice_in(event):
            return [
                all_of([test, replace(event, {node: value})]) for test, value in _branches(node)
            ]
        return []


def _branches(node: sp.Basic) -> list[tuple[Boolean, sp.Basic]]:
    test, if_true, if_false, _ = choice(node)
    return [(test, if_true), (negation(test), if_false)]


def _for_each(event: Relational) -> Boolean | None:
    """A bound on a minimum or a maximum, as one on each of its arguments."""
    if not isinstance(event.lhs, sp.Min | sp.Max):
        return None
    inward, sign, entries = (
        ">" if isinstance(event.lhs, sp.Min) else "<",
        event.rel_op,
        event.lhs.args,
    )
    if sign == "==" and event.rhs in entries:
        return all_of(relation(x, inward + "=", event.rhs) for x in entries if x != event.rhs)
    return all_of(relation(x, sign, event.rhs) for x in entries) if inward in sign else None


def few(regions: Iterator[T]) -> list[T]:
    found = list(islice(regions, MAX_REGIONS + 1))
    if len(found) > MAX_REGIONS:
        raise NoAnswerError(
            f"the event falls into more than {MAX_REGIONS} regions", "ask about fewer variables"
        )
    return found

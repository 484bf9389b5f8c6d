"""A sum, multiple, minimum or maximum of independent variables, as a variable with its own law."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Measure, RandomVariable
from symq.algebra.trees import nodes
from symq.distributions.combined.extremes import Extreme
from symq.distributions.combined.parts import Given, sign_of
from symq.distributions.combined.scaled import Scaled
from symq.distributions.combined.sums import Sum
from symq.distributions.families.discrete import deterministic
from symq.distributions.law import Law
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate

_LETTERS = {"sum": ("S", "V", "W"), "minimum": ("M", "L", "V"), "maximum": ("M", "L", "V")}


@dataclass(frozen=True)
class Formulas:
    """``variates`` are the independent ones, by their symbols."""

    setting: Setting
    variates: Mapping[sp.Symbol, Variate]

    def inside(self, expr: sp.Basic) -> list[Variate]:
        found = set(nodes(expr))
        return [x for symbol, x in self.variates.items() if symbol in found]

    def candidates(self, expr: sp.Basic) -> Iterator[sp.Expr]:
        """The formulas in it that have a law, outermost first, without factor and shift."""
        for node in nodes(expr):
            if isinstance(node, sp.Add):
                node = sp.Add(*(term for term in node.args if self.inside(term)))
            if (
                isinstance(node, sp.Add | sp.Min | sp.Max)
                and self.inside(node)[1:]
                and self._has_law(node)
            ):
                yield node

    def _has_law(self, formula: sp.Expr) -> bool:
        if not self.inside(formula):
            return self._is_constant(formula)
        if isinstance(formula, sp.Mul):
            factor, rest = self.split(formula)
            return (
                not rest.is_Mul
                and self._is_constant(factor)
                and bool(sign_of(factor))
                and self._has_law(rest)
            )
        if isinstance(formula, sp.Min | sp.Max) and not _are_comparable(self.inside(formula)):
            return False
        if isinstance(formula, sp.Add | sp.Min | sp.Max):
            is_disjoint = sum(len(self.inside(part)) for part in formula.args) == len(
                self.inside(formula)
            )
            return is_disjoint and all(map(self._has_law, formula.args))
        return formula in self.variates

    def _is_constant(self, formula: sp.Expr) -> bool:
        """A law holds no letter of a question, since its results are general in those."""
        letters = (n for n in nodes(formula) if n.is_Symbol or isinstance(n, Measure))
        return self.setting.parameters.issuperset(letters)

    def split(self, product: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The constant factors, and the random ones."""
        factors = sp.Mul.make_args(product)
        constant = sp.Mul(*(f for f in factors if not self.inside(f)))
        return constant, sp.Mul(*(f for f in factors if self.inside(f)))

    def independent_factors(self, product: sp.Expr) -> list[sp.Expr]:
        groups: list[sp.Expr] = []
        for factor in sp.Mul.make_args(product):
            tied = [g for g in groups if set(self.inside(g)) & set(self.inside(factor))]
            groups = [*(g for g in groups if g not in tied), sp.Mul(factor, *tied)]
        return groups

    def variate(self, formula: sp.Expr) -> Variate:
        if formula in self.variates:
            return self.variates[formula]
        law, noun = self._law(formula)
        letters = _LETTERS.get(noun, ("V", "U", "W"))
        symbol = self.setting.letters.own(*letters, role=formula, kind=RandomVariable)
        return self.setting.variates.setdefault(symbol, Variate(self.setting, symbol, law))

    def _law(self, formula: sp.Expr) -> tuple[Law, str]:
        if not self.inside(formula):
            return deterministic(formula), "constant"
        if isinstance(formula, sp.Mul):
            factor, rest = self.split(formula)
            return Scaled(Given(self.variate(rest)), factor), "multiple"
        order = list(self.variates.values())
        entries = sorted(
            formula.args, key=lambda e: [order.index(x) for x in self.inside(e)] or [len(order)]
        )
        parts = tuple(Given(self.variate(entry)) for entry in entries)
        if isinstance(formula, sp.Add):
            return Sum(parts), "sum"
        law = Extreme(type(formula), parts)
        return law, "minimum" if law.kind is sp.Min else "maximum"


def are_mixed(variates: Sequence[Variate]) -> bool:
    """Whether a count without a bound meets a variable that is no count.

    The law of a formula in these changes at endlessly many places.
    """
    supports = [x.law.support for x in variates]
    has_endless_count = any(one.is_count and one.high is sp.oo for one in supports)
    return has_endless_count and not all(one.is_count for one in supports)


def _are_comparable(variates: Sequence[Variate]) -> bool:
    return all(x.law.is_known for x in variates) and not are_mixed(variates)

"""Which bare names in rules are labels, as in ``(n, on)``, and which are sizes, as in ``0 -> K``.

A variable counts if it takes part in arithmetic or is ever a number. In its place, a name is a
parameter if it is one letter or is used in arithmetic too. Any other bare name is a label.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import Label, name_parts
from symq.algebra.trees import free, nodes, piecewise, raw, transform
from symq.syntax.transitions import Rule, components, joined

Change: TypeAlias = Callable[[sp.Symbol, sp.Basic], sp.Basic]
"""What to put for something that stands as a value of a variable."""


def in_formula(expr: sp.Basic, variables: Sequence[sp.Symbol], change: Change) -> sp.Basic:
    """Change what a variable is tested to equal."""

    def visit(node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, sp.Eq | sp.Ne):
            for variable, other in (node.args, node.args[::-1]):
                if variable in variables:
                    return raw(type(node), variable, change(variable, other))
        return None

    return transform(expr, visit)


def in_state(given: sp.Basic, variables: Sequence[sp.Symbol], change: Change) -> sp.Basic:
    def component(variable: sp.Symbol, part: sp.Basic) -> sp.Basic:
        if not isinstance(part, sp.Piecewise):
            return change(variable, part)
        return piecewise(
            (component(variable, value), in_formula(test, variables, change))
            for value, test in (pair.args for pair in part.args)
        )

    return joined([component(*pair) for pair in zip(variables, components(given), strict=True)])


def in_rule(rule: Rule, variables: Sequence[sp.Symbol], change: Change) -> Rule:
    source, target = (in_state(side, variables, change) for side in (rule.source, rule.target))
    rate, guard = (in_formula(part, variables, change) for part in (rule.rate, rule.guard))
    return Rule(source, target, rate, guard, rule.place)


class Labels:
    def __init__(self, rules: Sequence[Rule], variables: Sequence[sp.Symbol]) -> None:
        self._variables = variables
        self._values: dict[sp.Symbol, list[sp.Basic]] = {variable: [] for variable in variables}
        blanked = [in_rule(rule, variables, self._noted) for rule in rules]
        parts = [x for r in blanked for x in (r.source, r.target, r.rate, r.guard)]
        self._in_arithmetic = frozenset(_in_arithmetic(parts, variables))

    def _noted(self, variable: sp.Symbol, value: sp.Basic) -> sp.Basic:
        self._values[variable].append(value)
        return sp.S.Zero if value.is_Symbol else value

    def counts(self, variable: sp.Symbol) -> bool:
        values = self._values[variable]
        return variable in self._in_arithmetic or not all(
            value.is_Symbol or isinstance(value, Label) for value in values
        )

    def marked(self, variable: sp.Symbol, value: sp.Basic) -> sp.Basic:
        """The value, as a ``Label`` if it is the name of one."""
        if not value.is_Symbol or value in self._variables:
            return value
        is_size = len(name_parts(value.name)[0]) == 1 or value in self._in_arithmetic
        return value if is_size and self.counts(variable) else Label(value.name)

    def constants(self, variable: sp.Symbol) -> list[sp.Basic]:
        """The numbers and labels that the rules name for the variable, in their order."""
        values = (self.marked(variable, value) for value in self._values[variable])
        return list(dict.fromkeys(value for value in values if not free(value)))

    def is_stepped(self, variable: sp.Symbol) -> bool:
        return variable in self._in_arithmetic


def _in_arithmetic(parts: Iterable[sp.Basic], variables: Sequence[sp.Symbol]) -> set[sp.Symbol]:
    found: set[sp.Symbol] = set()
    for part in parts:
        found |= free(part).difference(variables)
        for node in nodes(part):
            if not isinstance(node, sp.Eq | sp.Ne | AppliedUndef):
                found.update(arg for arg in node.args if arg in variables)
    return found

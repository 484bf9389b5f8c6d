"""An answer in two forms: written out, and with the names that its derivation gave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symq.algebra.conditions import by_cases
from symq.algebra.exporting import in_sympy
from symq.derivation.argument import Argument
from symq.derivation.record import Text
from symq.derivation.results import Case, Known
from symq.derivation.substitution import conclude, names_in


@dataclass(frozen=True)
class Conclusion:
    """``short`` becomes ``expr`` when the ``names`` in it are replaced by their formulas."""

    expr: sp.Basic
    short: sp.Basic
    names: Mapping[sp.Expr, sp.Basic] = field(default_factory=dict)
    lines: tuple[Text, ...] = ()
    """How to show an answer that is a list, such as the classes of a chain."""
    labels: tuple[sp.Basic, ...] = ()
    """The states that the columns of a matrix stand for."""
    has_own_nodes: bool = False
    """Whether ``expr`` may hold names of states or sums over roots."""
    label: str | None = None
    """What a reader must be told with the answer, such as that it is an approximation."""
    is_exact: bool = True
    keeps_names: bool = False
    """Whether the short form is the one to show, however short the other is."""

    @property
    def public(self) -> sp.Basic:
        """The answer in SymPy's own nodes."""
        return in_sympy(self.expr) if self.has_own_nodes else self.expr


def conclusion(argument: Argument, found: Known | sp.Basic) -> Conclusion:
    if not isinstance(found, Known):
        return Conclusion(found, found)
    expr = conclude(argument, found)
    if argument.has_numbers:
        return Conclusion(expr, expr)
    names: dict[sp.Expr, sp.Basic] = {}
    pending = names_in(argument, found.formula)
    while pending:
        name = pending.pop(0)
        names[name] = argument.known[name].formula
        pending += [inner for inner in names_in(argument, names[name]) if inner not in names]
    return Conclusion(expr, found.formula, names)


def in_all_cases(cases: Sequence[Case[Conclusion]]) -> Conclusion:
    if len(cases) == 1:
        return cases[0].result
    every_name = dict.fromkeys(name for case in cases for name in case.result.names)
    return Conclusion(
        by_cases([(case.conditions, case.result.expr) for case in cases]),
        by_cases([(case.conditions, case.result.short) for case in cases]),
        {
            name: by_cases(
                [(c.conditions, c.result.names[name]) for c in cases if name in c.result.names]
            )
            for name in every_name
        },
        labels=cases[0].result.labels,
        has_own_nodes=any(case.result.has_own_nodes for case in cases),
        label=next((case.result.label for case in cases if case.result.label), None),
        keeps_names=any(case.result.keeps_names for case in cases),
        is_exact=all(case.result.is_exact for case in cases),
    )

"""Results that are formulas in earlier results."""

from collections.abc import Sequence

import sympy as sp

from symq.algebra.nodes import OverRoots, terms
from symq.algebra.trees import contains, evaluated, replace
from symq.chains.finite.showing import is_readable, result
from symq.chains.finite.study import Study
from symq.derivation.argument import Known


def combined(study: Study, head: sp.Expr, formula: sp.Expr, parts: Sequence[Known]) -> Known:
    value = joined(
        study, replace(evaluated(formula), {p.name: evaluated(p.formula) for p in parts})
    )
    are_named = all(is_readable(p.formula) and not p.formula.is_Float for p in parts)
    return result(study, head, value, formula if are_named else None)


def joined(study: Study, value: sp.Expr) -> sp.Expr:
    """A rational function in lowest terms; anything else in a short form."""
    if value.is_Float or contains(value, OverRoots):
        return value
    is_rational = not value.has(sp.Function) and all(x.exp.is_Integer for x in value.atoms(sp.Pow))
    return study.reduced(value) if is_rational else study.short(value)


def variance(study: Study, head: sp.Expr, mean: Known, square: Known) -> Known:
    study.argument.section("Variance")
    study.argument.say("From the first two moments,")
    return combined(study, head, terms(square.name, -(mean.name**2)), [mean, square])

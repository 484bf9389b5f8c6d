"""What a derivation has found so far."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra import trees
from symq.algebra.nodes import is_function_of
from symq.derivation.record import Step, Text

T = TypeVar("T")


@dataclass(frozen=True)
class Known:
    """A name with its formula, which ``step`` states. ``last`` ends its chain, if it has one."""

    name: sp.Expr
    formula: sp.Expr
    step: Step | None = None
    last: Step | None = None


class Results(dict[sp.Expr, Known]):
    """What is known of L_S(s), for a letter s, is known of L_S at any argument."""

    def __missing__(self, name: sp.Expr) -> Known:
        if not is_function_of(name):
            raise KeyError(name)
        general = self[name.func]
        formula = trees.replace(general.formula, {general.name.args[0]: name.args[0]})
        return replace(general, name=name, formula=formula)

    def __contains__(self, name: Any) -> bool:
        return super().__contains__(name.func if is_function_of(name) else name)


@dataclass(frozen=True)
class Rewrite:
    """A replacement to use where it makes a formula shorter, or longer by at most ``slack``."""

    values: Mapping[sp.Basic, sp.Expr]
    reason: Text | None = None
    slack: int = -1


@dataclass(frozen=True)
class Case(Generic[T]):
    """``conditions`` are in the model's parameters; those that the values settle are left out."""

    conditions: tuple[Boolean, ...]
    result: T

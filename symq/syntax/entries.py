"""A rate, a probability or a reward, from text or from a Python or SymPy object."""

import math
import re
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import Measure, is_sequence_term
from symq.algebra.trees import BIG_OPERATORS, contains, free, transform
from symq.errors import InputError, excerpt
from symq.syntax import floats, plain
from symq.syntax.floats import Entry

REST = sp.Symbol("rest")
"""As an entry: what the others leave of the row's sum."""

NUMBER = re.compile(r"[-+]?(?:[0-9]{1,400}\.?[0-9]{0,400}|\.[0-9]{1,400})(?:[eE][-+]?[0-9]{1,3})?")
_FRACTION = re.compile(r"([-+]?[0-9]{1,400})/([1-9][0-9]{0,400})")
_MIXED = re.compile(r"([-−]?)([0-9]+)(?: *([¼-¾⅐-⅞])| +([0-9]+/[0-9]+))")


def precision(number: Any) -> int:
    """The bits of a float, or of the floats in an array."""
    size = getattr(getattr(number, "dtype", None), "itemsize", 8)
    return {2: 11, 4: 24}.get(size, floats.DOUBLE)


def entry(value: Any, variables: Collection[sp.Symbol] = ()) -> Entry:
    """Only a function of the ``variables`` may be unknown."""
    if isinstance(value, str):
        return _of_text(value.strip(), frozenset(variables))
    if isinstance(value, sp.Float):
        return floats.of_float(float(value), min(value._prec, floats.DOUBLE))
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return value if value.is_Rational else checked(_of_sympy(value), variables)
    if isinstance(value, Integral | Fraction) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        if isinstance(value, Decimal):
            return _of_text(str(value), frozenset())
        return floats.of_float(float(value), precision(value))
    raise InputError(f"{excerpt(str(value))} is neither a number nor a formula")


def formula(value: Any, variables: Collection[sp.Symbol] = ()) -> sp.Expr:
    """An entry that belongs to no row."""
    return floats.alone(entry(value, variables))


@lru_cache(maxsize=4096)
def _of_text(text: str, variables: frozenset[sp.Symbol]) -> Entry:
    if NUMBER.fullmatch(text):
        return floats.of_decimal(Decimal(text))
    if found := _FRACTION.fullmatch(text):
        return sp.Rational(int(found[1]), int(found[2]))
    if text.endswith("%") and NUMBER.fullmatch(text[:-1].strip()):
        sign, digits, exponent = Decimal(text[:-1].strip()).as_tuple()
        return floats.of_decimal(Decimal((sign, digits, int(exponent) - 2)))
    if found := _MIXED.fullmatch(text):
        text = f"{found[1]}({found[2]} + {found[3] or found[4]})"
    if text.lower().lstrip("+-") == "nan":
        raise InputError(f"{text} is not a finite number")
    return checked(plain.expression(unquoted(text)), variables)


def unquoted(text: str) -> str:
    """The formula, where ``s = 'on'`` is ``s = on``."""
    return re.sub(r"""(?<==)\s*(['"])(\w+)\1""", r" \2", text)


def _of_sympy(expr: sp.Expr) -> sp.Expr:
    changes = {x: formula(x) for x in expr.atoms(sp.Float)}
    return expr.xreplace(changes | {s: sp.Symbol(s.name) for s in expr.atoms(sp.Symbol)})


def checked(expr: sp.Basic, variables: Collection[sp.Symbol]) -> sp.Basic:
    """The formula or condition, where mu_k is a plain name unless k is a variable."""
    if contains(expr, Measure, sp.Limit, sp.Derivative, *BIG_OPERATORS):
        raise InputError(f"{excerpt(str(expr))} must be a formula without sums, limits or means")

    def as_name(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, AppliedUndef) or free(node).intersection(variables):
            return None
        index = node.args[0]
        if node.args[1:] or not (index.is_Integer or (is_sequence_term(node) and index.is_Symbol)):
            raise InputError(
                f"{node} is an unknown function, but not of the state",
                f"for a product, write {node.name}*{index}",
            )
        return term_symbol(node.name, [index])

    return transform(expr, as_name)


def term_symbol(function: str, arguments: Collection[object]) -> sp.Symbol:
    """The parameter for one value of an unknown function: mu_2, or mu_m2 for the argument -2."""
    subscripts = (re.sub(r"\W", "", str(x).replace("-", "m").replace("/", "o")) for x in arguments)
    return sp.Symbol("_".join((function.removesuffix("_"), *subscripts)))

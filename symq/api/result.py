"""The answer to one question."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.logic.boolalg import Boolean
from sympy.printing.str import StrPrinter

from symq.algebra.values import decimal
from symq.api.reading import Formula
from symq.derivation.conclusion import Conclusion
from symq.errors import NoAnswerError
from symq.rendering.answers import Row, answer_table
from symq.rendering.bulk import Bulk, is_bulky
from symq.rendering.latex import DISPLAY


class _SympyText(StrPrinter):
    """``sstr``, which also prints integers longer than Python's limit for ``str``.

    A difference starts with its positive term.
    """

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Basic) and is_bulky(expr):
            return Bulk(self._print, "*", "{}**{}", "{}/({})")(expr)
        return super()._print(expr, **settings)

    def _as_ordered_terms(self, expr: sp.Add, order: str | None = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda term: term.as_coeff_Mul()[0].is_negative)

    def _print_Symbol(self, expr: sp.Symbol) -> str:  # noqa: N802
        return expr.name if expr.name.isidentifier() else f"Symbol({expr.name!r})"

    def _print_RootSum(self, expr: sp.RootSum) -> str:  # noqa: N802
        """With its variable, without which one that has parameters cannot be read back."""
        return f"RootSum({', '.join(map(self._print, expr.args))})"

    def _print_Rational(self, expr: sp.Rational) -> str:  # noqa: N802
        return str(fmpz(expr.p)) + (f"/{fmpz(expr.q)}" if expr.q != 1 else "")

    _print_Integer = _print_Rational  # noqa: N815


@dataclass(frozen=True, repr=False)
class Result:
    """``expr`` answers ``quantity`` if the ``conditions`` hold and ``integers`` are whole.

    It is in the model's own parameters, with a ``Piecewise`` branch for each special case.
    """

    quantity: str
    expr: sp.Basic
    conditions: tuple[Boolean, ...]
    integers: tuple[sp.Symbol, ...]
    _conclusion: Conclusion = field(compare=False)
    _again: Callable[[Mapping[Any, Formula]], Result] = field(compare=False)

    def subs(
        self,
        values: Mapping[Any, Formula] | Any = None,
        value: Formula | None = None,
        /,
        **named: Formula,
    ) -> Result:
        """The result for these values: ``subs({"lambda": 1})``, ``subs("c", 2)`` or ``subs(mu=2)``.

        Values that break a condition raise an error, and special cases are taken care of.
        """
        return self._again({**(dict(values or {}) if value is None else {values: value}), **named})

    @cached_property
    def value(self) -> float | bool | None:
        """The answer as a number, or as a truth value; None if it is not a finite number."""
        if self.expr in (sp.true, sp.false):
            return self.expr is sp.true
        rounded = decimal(self._conclusion.expr, 20)
        number = None if rounded is None else float(str(rounded))
        return number if number is not None and isfinite(number) else None

    @property
    def latex(self) -> str:
        return DISPLAY(self._conclusion.expr)

    @property
    def label(self) -> str | None:
        """What to know of the answer, such as that it is an approximation. Most have no label."""
        return self._conclusion.label

    def as_dict(self) -> dict[str, Any]:
        """The entry that ``symq solve --json`` prints."""
        text = _SympyText().doprint
        return {
            "quantity": self.quantity,
            "expr": text(self.expr),
            "latex": self.latex,
            "value": self.value,
            "conditions": [text(condition) for condition in self.conditions],
            "integers": [symbol.name for symbol in self.integers],
            **({"label": self.label} if self.label else {}),
        }

    def _row(self) -> Row:
        return Row(self.quantity, self._conclusion, self.conditions, self.integers)

    def __float__(self) -> float:
        if self.value is None:
            raise NoAnswerError(
                f"{self.quantity} is not a finite number here", "give each parameter a value"
            )
        return float(self.value)

    def __str__(self) -> str:
        return answer_table([self._row()])

    def __repr__(self) -> str:
        return f"<Result {self}>"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"

"""The text of a long rational function, at a few microseconds a term.

An ordinary printer weighs the order and the brackets of every term, a thousand times slower than
the solve. Nobody reads hundreds of terms, so here they go by falling powers, with no more thought.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from flint import fmpz

MIN_TERMS = 100
# Sorts after every power, so that x*y comes before x.
_LAST = (chr(0x10FFFF), 0, "")

Write = Callable[[sp.Expr], str]


@dataclass(frozen=True)
class Style:
    """The sign between factors, and patterns with ``%s`` for the parts."""

    times: str
    bracket: str
    power: str
    fraction: str
    brackets_sides: bool


SYMPY_STYLE = Style("*", "(%s)", "%s**%s", "%s/%s", brackets_sides=True)
LATEX_STYLE = Style(" ", "(%s)", "%s^{%s}", r"\frac{%s}{%s}", brackets_sides=False)


class _NotPolynomialError(Exception):
    pass


def long_text(expr: sp.Basic, write: Write, style: Style) -> str | None:
    """The text of a product of powers of polynomials, if one of them is long; else None.

    ``write`` gives the text of a symbol.
    """
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return None
    powers = [f.args if f.is_Pow else (f, sp.S.One) for f in sp.Mul.make_args(expr)]
    if not any(base.is_Add and len(base.args) >= MIN_TERMS for base, _ in powers):
        return None
    try:
        return _Text(write, style).quotient(powers)
    except _NotPolynomialError:
        return None


class _Text:
    def __init__(self, write: Write, style: Style) -> None:
        self._write, self._style = write, style
        self._powers: dict[int, tuple[str, int, str]] = {}

    def quotient(self, powers: list[tuple[sp.Expr, sp.Expr]]) -> str:
        style, sign = self._style, ""
        top: list[tuple[str, bool]] = []
        bottom: list[tuple[str, bool]] = []
        for base, k in powers:
            if not k.is_Integer or not (
                (base.is_Rational and k == 1) or base.is_Symbol or base.is_Add
            ):
                raise _NotPolynomialError
            if base.is_Rational:
                sign = "-" * (base.p < 0)
                top += [(str(fmpz(abs(base.p))), False)] * (abs(base.p) != 1)
                bottom += [(str(fmpz(base.q)), False)] * (base.q != 1)
                continue
            text = self._sum(base) if base.is_Add else self._write(base)
            if abs(k.p) != 1:
                text = style.power % (style.bracket % text if base.is_Add else text, abs(k.p))
            (top if k.p > 0 else bottom).append((text, base.is_Add and abs(k.p) == 1))
        if not bottom:
            return sign + self._side(top, bare=not sign)
        above, below = (self._side(side, bare=not style.brackets_sides) for side in (top, bottom))
        is_open = style.brackets_sides and len(bottom) > 1
        return sign + style.fraction % (above, style.bracket % below if is_open else below)

    def _side(self, factors: list[tuple[str, bool]], bare: bool) -> str:
        """Texts, each marked if it is a sum. A sum that stands alone may be left bare."""
        if bare and len(factors) == 1:
            return factors[0][0]
        texts = (self._style.bracket % text if is_sum else text for text, is_sum in factors)
        return self._style.times.join(texts) or "1"

    def _sum(self, total: sp.Expr) -> str:
        terms = sorted(map(self._term, total.args))
        text = "".join([text for _, _, text in terms])
        return text[3:] if text.startswith(" + ") else "-" + text[3:]

    def _term(self, term: sp.Expr) -> tuple[bool, list[tuple[str, int, str]], str]:
        """Whether it is negative, its place among the terms, and its text with a sign."""
        factors = term.args if term.is_Mul else (term,)
        number = 1
        if factors[0].is_Integer:
            number, factors = factors[0].p, factors[1:]
        known = self._powers
        powers = sorted([known.get(id(factor)) or self._power(factor) for factor in factors])
        texts = [text for _, _, text in powers]
        if abs(number) != 1 or not texts:
            texts.insert(0, str(abs(number) if number.bit_length() < 2000 else fmpz(abs(number))))
        sign = " - " if number < 0 else " + "
        return number < 0, [*powers, _LAST], sign + self._style.times.join(texts)

    def _power(self, factor: sp.Expr) -> tuple[str, int, str]:
        base, k = factor.args if factor.is_Pow else (factor, sp.S.One)
        if not (base.is_Symbol and k.is_Integer and k.p > 0):
            raise _NotPolynomialError
        text = self._write(base)
        found = base.name, -k.p, text if k.p == 1 else self._style.power % (text, k.p)
        self._powers[id(factor)] = found
        return found

"""Breaking a long formula into lines."""

import sympy as sp

from symq.rendering.latex import DISPLAY, INLINE
from symq.rendering.order import OPERATORS, arranged, unsigned
from symq.rendering.printer import is_product, is_sum, shown
from symq.rendering.widths import width

INDENT = 34.0


def broken(expr: sp.Expr, room: float) -> list[str]:
    """Lines no wider than ``room``; all but the first leave space for an indent."""
    whole = DISPLAY(expr)
    if width(whole) <= room:
        return [whole]
    room -= INDENT
    lines: list[str] = []
    for piece in _pieces(expr, room - 30):
        if lines and width(f"{lines[-1]} {piece}") <= room + (INDENT if len(lines) == 1 else 0):
            lines[-1] = _beside(lines[-1], piece)
        else:
            has_sign = not lines or piece.startswith(("+", "-", r"\Big/"))
            lines.append(piece if has_sign else rf"\times {piece}")
    return [fitted(line, room + (INDENT if i == 0 else 0)) for i, line in enumerate(lines)]


def fitted(latex: str, room: float) -> str:
    """The formula, scaled down if there is no other way."""
    if width(latex) <= room:
        return latex
    return rf"\fitwidth{{{room:.0f}pt}}{{$\displaystyle {latex}$}}"


def _beside(line: str, piece: str) -> str:
    return (
        f"{line} {piece}"
        if piece.startswith(("+", "-", r"\Big/"))
        else DISPLAY.joined([line, piece])
    )


def _pieces(expr: sp.Expr, room: float) -> list[str]:
    """Parts of the formula between which a line may break."""
    expr = shown(expr)
    if width(whole := DISPLAY(expr)) <= room:
        return [whole]
    if is_sum(expr):
        pieces: list[str] = []
        for negative, term in DISPLAY.signed_terms(expr):
            sign = "- " if negative else "+ " if pieces else ""
            pieces += _around(sign, _operand(term, room), "")
        return pieces
    negative, rest = unsigned(expr)
    if negative:
        return _around("-", _operand(rest, room), "")
    if is_product(expr):
        layout = arranged(expr)
        top = _factors(layout.before + layout.top, room) or ["1"]
        after = _factors(layout.after, room)
        if not layout.bottom:
            return top
        fraction = DISPLAY.product(type(layout)(layout.before, layout.top, layout.bottom, []))
        if width(fraction) <= room:
            return [fraction, *after]
        above = _factors(layout.before + layout.top + layout.after, room) or ["1"]
        if any(isinstance(factor, OPERATORS) for factor in layout.top + layout.after):
            above = _around(r"\Bigl[", above, r"\Bigr]")
        alone = len(layout.bottom) == 1
        below = _pieces(layout.bottom[0], room) if alone else _factors(layout.bottom, room)
        return above + _around(r"\Big/ \Bigl[", below, r"\Bigr]")
    if expr.is_Pow:
        return _around(r"\Bigl(", _pieces(expr.base, room), rf"\Bigr)^{{{INLINE(expr.exp)}}}")
    if isinstance(expr, OPERATORS):
        prefix, body, suffix = DISPLAY.operator(expr)
        return _around(prefix + " ", _operand(body, room - width(prefix)), suffix)
    return [whole]


def _operand(expr: sp.Expr, room: float) -> list[str]:
    if width(whole := DISPLAY.operand(expr)) <= room:
        return [whole]
    pieces = _pieces(expr, room - 24)
    needs_brackets = is_sum(shown(expr)) or unsigned(shown(expr))[0]
    return _around(r"\Bigl(", pieces, r"\Bigr)") if needs_brackets else pieces


def _factors(factors: list[sp.Expr], room: float) -> list[str]:
    pieces = []
    for i, (factor, whole) in enumerate(zip(factors, DISPLAY.factors(factors), strict=True)):
        if width(whole) <= room:
            pieces.append(whole)
        elif isinstance(factor, OPERATORS) and factors[i + 1 :]:
            pieces += _around(r"\Bigl(", _pieces(factor, room), r"\Bigr)")
        else:
            pieces += _operand(factor, room)
    return pieces


def _around(opening: str, pieces: list[str], closing: str) -> list[str]:
    pieces = [opening + pieces[0], *pieces[1:]]
    return [*pieces[:-1], pieces[-1] + closing]

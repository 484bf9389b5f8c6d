"""A table in LaTeX: columns as wide as they need, and cells broken where the line is too short."""

import re
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, TypeAlias

import sympy as sp

from symq.algebra.nodes import Label
from symq.derivation.record import Step, Table, Text
from symq.rendering.breaking import broken
from symq.rendering.equations import LINE
from symq.rendering.escaping import escaped
from symq.rendering.latex import INLINE
from symq.rendering.outline import shares
from symq.rendering.printer import is_sum
from symq.rendering.widths import text_width, width

COLUMN_GAP = 12.0
NARROWEST_COLUMN = 24.0
SHORTEST_LINE = 140.0  # below this, a formula is scaled rather than broken further
LONG = 16  # lines in a table that may go on over a page break
Part: TypeAlias = sp.Basic | Step | str


def laid_out(table: Table, prose: Callable[[Text], str]) -> dict[str, Any]:
    every = (table.head, *table.rows)
    columns = list(zip_longest(*every, fillvalue=Text("")))
    needs = [max(map(_cell_width, column)) + 2 for column in columns]
    room = LINE - COLUMN_GAP * len(needs)
    widths = shares(needs, max(room, NARROWEST_COLUMN * len(needs)))
    heights = [
        max((_cell_width(cell) // w + 1 for cell, w in zip(row, widths, strict=False)), default=1)
        for row in every
    ]
    is_long = sum(heights) > LONG and sum(widths) <= room + 1
    head, *rows = (
        [_cell(cell, w, prose) for cell, w in zip(row, widths, strict=False)] for row in every
    )
    return {
        "columns": "".join(
            rf">{{\raggedright\arraybackslash\lineskip=4pt}}p{{{w:.0f}pt}}"
            if is_long or w < need
            else "l"
            for w, need in zip(widths, needs, strict=True)
        ),
        "head": head if any(head) else [],
        "rows": rows,
        "is_long": is_long,
        "gap": r"\addlinespace" if max(heights) > 1 else "",
    }


def _cell_width(cell: Text) -> float:
    return sum(map(_part_width, cell.parts))


def _part_width(part: Part) -> float:
    if isinstance(part, Step):
        return text_width("(00)")
    return text_width(escaped(part)) if isinstance(part, str) else width(INLINE(part))


def _cell(cell: Text, room: float, prose: Callable[[Text], str]) -> str:
    return "".join(
        prose(Text("{}", part)) if isinstance(part, Step) else fitted_part(part, room)
        for part in cell.parts
    )


def fitted_part(part: sp.Basic | str, room: float) -> str:
    """Words or a formula for a paragraph this wide. What cannot be broken is scaled down."""
    if isinstance(part, str) or (isinstance(part, Label) and _part_width(part) > room):
        return _words(str(part), room)
    return f"${INLINE(part)}$" if _part_width(part) <= room else _formula(part, room)


def _words(text: str, room: float) -> str:
    return "".join(
        escaped(word) if _part_width(word) <= room else r"\allowbreak{}".join(map(escaped, word))
        for word in re.split(r"(\s+)", text)
    )


def _formula(formula: sp.Basic, room: float) -> str:
    if formula.is_Rational:
        return "$" + r"\allowbreak ".join(INLINE(formula)) + "$"
    if isinstance(formula, sp.FiniteSet) and all(_part_width(x) + 12 < room for x in formula.args):
        return "$" + re.sub(r"(?<=[})]), (?=\\text|\()", r",\\allowbreak ", INLINE(formula)) + "$"
    if is_sum(formula) and all(_part_width(term) + 20 < room for term in formula.args):
        return f"${INLINE(formula)}$"
    pieces = (
        broken(formula, max(room, SHORTEST_LINE))
        if isinstance(formula, sp.Expr)
        else [INLINE(formula)]
    )
    return " ".join(rf"\fitwidth{{\linewidth}}{{$\displaystyle {piece}$}}" for piece in pieces)

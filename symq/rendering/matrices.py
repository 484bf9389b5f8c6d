"""A matrix in LaTeX, with the states in its margins, in the largest form that fits the line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.algebra.trees import size
from symq.derivation.record import Entry, MatrixDisplay, Paragraph
from symq.rendering import equations
from symq.rendering.breaking import fitted
from symq.rendering.equations import LINE
from symq.rendering.latex import DISPLAY, INLINE
from symq.rendering.outline import Block, by_entry, runs
from symq.rendering.widths import width

SMALLEST_SCALE = 0.75
TALLEST = 620.0
SCRIPT = 0.8
COLUMN_GAP = 11.0
BRACKETS = 30.0
LOW_STRUT, HIGH_STRUT = r"\rule[-5.5pt]{0pt}{17pt}", r"\rule[-12pt]{0pt}{30pt}"
STRUTS = {"": 13.6, LOW_STRUT: 18.0, HIGH_STRUT: 31.0}  # and the height of a row with each
SHORT_ENTRY = 12  # signs in an entry that reads well with a slash


@dataclass(frozen=True)
class _Grid:
    """All fields are LaTeX. ``strut`` keeps rows with fractions apart."""

    cells: list[list[str]]
    labels: list[str]
    columns: list[str]
    strut: str

    def widths(self) -> list[float]:
        heads = [SCRIPT * width(name) for name in self.columns] or [0.0] * len(self.cells[0])
        return [
            COLUMN_GAP + max(head, *map(_cell_width, column))
            for head, column in zip(heads, zip(*self.cells, strict=True), strict=True)
        ]

    def margin(self) -> float:
        return BRACKETS + SCRIPT * max(map(width, self.labels), default=0.0)

    def width(self) -> float:
        return self.margin() + sum(self.widths())

    def height(self) -> float:
        return len(self.cells) * STRUTS[self.strut]

    def part(self, group: range) -> "_Grid":
        """Some of the columns, with dots for the others."""

        def cut(row: list[str], dots: str) -> list[str]:
            return (
                [dots] * (group[0] > 0) + [row[j] for j in group] + [dots] * (group.stop < len(row))
            )

        cells = [cut(row, r"\cdots") for row in self.cells]
        return _Grid(cells, self.labels, self.columns and cut(self.columns, ""), self.strut)

    def latex(self) -> str:
        rows = [[self.strut + row[0], *row[1:]] for row in self.cells]
        if not (self.labels or self.columns):
            return DISPLAY.matrix(rows)
        head = ["", *(rf"\scriptstyle {name}" for name in self.columns)]
        margin = [rf"\hfill\scriptstyle {name}" for name in self.labels] or [""] * len(rows)
        body = [head, *([name, *row] for name, row in zip(margin, rows, strict=True))]
        return "\\bordermatrix{" + " \\cr\n".join(" & ".join(row) for row in body) + "}"


def laid_out(display: MatrixDisplay, following: Entry | Block | None) -> dict[str, Any]:
    """A bare matrix is a figure, and any other is part of a sentence.

    One that is too wide comes in groups of columns, or entry by entry if the entries are long.
    """
    head = f"{DISPLAY(display.name)} {DISPLAY.SIGNS[display.sign]} "
    if display == MatrixDisplay(display.name, display.rows):
        return {"kind": "display", "math": fitted(head + _grid(display, INLINE).latex(), LINE)}
    room = LINE - 14 - width(head)
    grids = [_grid(display, style) for style in _styles(display)]
    grids = [grid for grid in grids if grid.height() <= TALLEST] or grids[-1:]
    grid = next((grid for grid in grids if grid.width() <= room), min(grids, key=_Grid.width))
    parts = [grid]
    if SMALLEST_SCALE * grid.width() > room:
        if max(grid.widths()) > room / 3 and (steps := by_entry(display)):
            return {"kind": "equations", "rows": equations.rows(steps, {}, str)}
        parts = list(map(grid.part, runs(grid.widths(), room - grid.margin() - 48)))
    lines = [rf"\boxed{{{part.latex()}}}" if display.is_answer else part.latex() for part in parts]
    lines[0] = head + lines[0]
    lines[-1] += r"\," + _punctuation(following)
    limits = (min(1, TALLEST / part.height()) * (width(head) + part.width()) for part in parts)
    scaled = [_scaled(*pair, grid.height() > TALLEST) for pair in zip(lines, limits, strict=True)]
    return {"kind": "displays", "lines": scaled}


def _styles(display: MatrixDisplay) -> list[Callable[[sp.Expr], str]]:
    """Ways to set the entries, the best first."""
    entries = [entry for row in display.rows for entry in row if entry is not None]
    if all(entry.is_Number for entry in entries):
        is_short = all(size(entry) < 4 for entry in entries)
        return [DISPLAY] if is_short else [_full_size, DISPLAY]
    is_short = all(size(entry) < SHORT_ENTRY for entry in entries)
    return [_full_size, INLINE, DISPLAY] if is_short else [_full_size, DISPLAY]


def _full_size(entry: sp.Expr) -> str:
    latex = DISPLAY(entry)
    return rf"\displaystyle {latex}" if r"\frac" in latex or r"\sum" in latex else latex


def _grid(display: MatrixDisplay, style: Callable[[sp.Expr], str]) -> _Grid:
    cells = [
        [r"\ddots" if x is None else "" if x == 0 and not display.zeros else style(x) for x in row]
        for row in display.rows
    ]
    if display.is_endless:
        cells = [*([*row, r"\cdots"] for row in cells), [*[r"\vdots"] * len(cells[0]), r"\ddots"]]
    everything = "".join(map("".join, cells))
    strut = LOW_STRUT if r"\frac" in everything else ""
    strut = HIGH_STRUT if r"\displaystyle" in everything else strut
    labels, columns = (
        list(map(INLINE.state, names)) for names in (display.labels, display.columns)
    )
    return _Grid(cells, labels, columns, strut)


def _cell_width(cell: str) -> float:
    is_small = cell.removeprefix("-").startswith(r"\frac") and cell.count("{") == 2
    return (width(cell) - 5 * cell.startswith("-")) * (SCRIPT if is_small else 1)


def _scaled(latex: str, estimate: float, is_tall: bool) -> str:
    if estimate < 0.85 * LINE and not is_tall:
        return latex
    limit = f"{0.9 * min(estimate, LINE):.0f}pt" if is_tall else r"\linewidth"
    return rf"\fitwidth{{{limit}}}{{$\displaystyle {latex}$}}"


def _punctuation(following: Entry | Block | None) -> str:
    """A comma where the sentence goes on, and otherwise a full stop."""
    if isinstance(following, Paragraph) and following.text.parts:
        first = following.text.parts[0]
        return "," if isinstance(first, str) and first[0].islower() else "."
    return "," if isinstance(following, MatrixDisplay) else "."

"""Diagrams, matrices and tables as plain text."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import sympy as sp

from symq.derivation.record import GraphDiagram, LineDiagram, MatrixDisplay
from symq.rendering.outline import runs, shares
from symq.rendering.text import TEXT


def line_diagram(diagram: LineDiagram, columns: int) -> str:
    """Loops that would make it too wide are listed beneath it."""
    labels = ["..." if state is None else f"({TEXT(state)})" for state in diagram.states]
    loops = [_arrow("↻{}", loop) for loop in diagram.loops] or [""] * len(labels)
    sizes = [max(len(label), len(loop)) for label, loop in zip(labels, loops, strict=True)]
    above, middle, below = loops[0].ljust(sizes[0]), labels[0].ljust(sizes[0], "─"), " " * sizes[0]
    for label, loop, size, pair in zip(
        labels[1:], loops[1:], sizes[1:], diagram.rates, strict=True
    ):
        up, down = _arrow("{}→", pair[0]), _arrow("←{}", pair[1])
        length = max(len(up), len(down), 4) + (3 if diagram.loops else 1)
        above += up.center(length) + loop.center(size)
        middle += "─" * length + label.center(size, "─")
        below += down.center(length) + " " * size
    if diagram.loops and len(above) + 2 > columns:
        beneath = [f"  {x} at {label}" for x, label in zip(loops, labels, strict=True) if x]
        return "\n".join([line_diagram(replace(diagram, loops=()), columns), *beneath])
    lines = (above, middle.rstrip("─"), below)
    return "\n".join("  " + line.rstrip() for line in lines if line.strip())


def _arrow(pattern: str, rate: sp.Expr | None) -> str:
    return "" if rate is None or rate == 0 else pattern.format(TEXT(rate).replace(" ", ""))


def moves(diagram: GraphDiagram, columns: int) -> str:
    """For each state, where it leads; a line breaks only between two moves."""
    names = [TEXT.state(state) for state in diagram.states]
    indent = max(map(len, names), default=0)
    lines = []
    for i, name in enumerate(names):
        own = [f"{names[to]} [{TEXT(label)}]" for start, to, label in diagram.edges if start == i]
        head = f"  {name.ljust(indent)} → "
        groups = runs([len(move) + 2 for move in own], columns - len(head))
        text = f",\n{' ' * len(head)}".join(", ".join(own[k] for k in group) for group in groups)
        lines.append(head + (text or "(no move)"))
    return "\n".join(lines)


def has_long_entries(display: MatrixDisplay, columns: int) -> bool:
    """Whether a matrix with named columns is too wide, and few of them would fit side by side."""
    widths = [
        max(len(TEXT(x)) for x in column) + 2
        for column in zip(*display.rows, strict=True)
        if None not in column
    ]
    return bool(display.columns) and sum(widths) > columns - 10 and max(widths) > columns / 3


def matrix(display: MatrixDisplay, columns: int) -> str:
    """A matrix with named columns that is too wide comes in groups of columns."""
    rows = [["⋱" if x is None else TEXT(x) for x in row] for row in display.rows]
    if display.is_endless:
        rows = [*([*row, "⋯"] for row in rows), [*["⋮"] * len(rows[0]), "⋱"]]
    head = [TEXT.state(state) for state in display.columns]
    margin = [TEXT.state(state) + " " for state in display.labels] or [""] * len(rows)
    indent = 4 + max(map(len, margin))
    widths = [max(map(len, column)) for column in zip(*rows, *[head] * bool(head), strict=True)]
    groups = runs([w + 2 for w in widths], columns - indent - 2) if head else [range(len(widths))]
    parts = []
    for group in groups:
        left, right = "[" if group is groups[0] else "…", "]" if group is groups[-1] else "…"
        lines = [f"{' ' * indent}  {_centred(head, widths, group)}".rstrip()] if head else []
        for name, row in zip(margin, rows, strict=True):
            lines.append(f"{name.rjust(indent)}{left} {_centred(row, widths, group)} {right}")
        parts.append("\n".join(lines))
    return f"  {TEXT(display.name)} {TEXT.SIGNS[display.sign]}\n" + "\n\n".join(parts)


def _centred(row: Sequence[str], widths: Sequence[int], group: range) -> str:
    return "  ".join(row[j].center(widths[j]) for j in group)


def table(cells: Sequence[Sequence[str]], columns: int) -> str:
    """The first row is the head."""
    needs = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    widths = [max(int(w), 1) for w in shares(needs, max(columns - 3 * len(needs), 8 * len(needs)))]
    head, *rows = cells
    lines = []
    for row in [head, ["─" * w for w in widths], *rows] if any(head) else rows:
        folded = [
            textwrap.wrap(cell, w, break_on_hyphens=False)
            for cell, w in zip(row, widths, strict=False)
        ]
        for line in zip_longest(*folded, fillvalue=""):
            lines.append("  " + "   ".join(map(str.ljust, line, widths)).rstrip())
    return "\n".join(lines)

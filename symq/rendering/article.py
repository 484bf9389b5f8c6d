"""A derivation as a LaTeX article. The templates hold the layout, and this file fills them."""

from functools import cache
from importlib.resources import files
from itertools import zip_longest
from typing import Any

import jinja2
import sympy as sp

from symq.derivation.record import (
    Display,
    Entry,
    GraphDiagram,
    Heading,
    LineDiagram,
    MatrixDisplay,
    Paragraph,
    Record,
    Step,
    Table,
    Text,
)
from symq.rendering import equations, matrices, tables
from symq.rendering.breaking import fitted
from symq.rendering.escaping import escaped
from symq.rendering.latex import DISPLAY, INLINE
from symq.rendering.outline import Block, as_graph, blocks, equation_numbers, summary
from symq.rendering.spelling import in_latin_letters
from symq.rendering.widths import width

STATE_SIZE = 30.0
SHORTEST_ARROW = 26.0


@cache
def _environment() -> jinja2.Environment:
    folder = files("symq.templates") / "article"
    return jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )


def article(record: Record) -> str:
    page = _Page(equation_numbers(record))
    found = list(blocks(record))
    with in_latin_letters(record.labels):
        title = page.prose(record.title)
        parts = [page.part(*pair) for pair in zip_longest(found, found[1:])]
    template = _environment().get_template("document.tex.j2")
    return template.render(title=title, parts=parts, summary=escaped(summary(record)))


class _Page:
    def __init__(self, numbers: dict[Step, int]) -> None:
        self._numbers = numbers

    def prose(self, text: Text) -> str:
        return "".join(
            escaped(part)
            if isinstance(part, str)
            else rf"\eqref{{eq:{self._numbers[part]}}}"
            if isinstance(part, Step)
            else f"${INLINE(part)}$"
            for part in text.parts
        )

    def part(self, block: Entry | Block, following: Entry | Block | None) -> dict[str, Any]:
        if isinstance(block, Heading):
            return {"kind": "heading", "text": self.prose(block.text), "level": block.level}
        if isinstance(block, Paragraph):
            return {"kind": "paragraph", "text": self.prose(block.text)}
        if isinstance(block, LineDiagram) and block.loops:
            block = as_graph(block)
        if isinstance(block, LineDiagram):
            return {"kind": "diagram", **_diagram(block)}
        if isinstance(block, MatrixDisplay):
            return matrices.laid_out(block, following)
        if isinstance(block, GraphDiagram):
            from symq.rendering.graphs.tikz import picture

            return {"kind": "graph", **picture(block)}
        if isinstance(block, Table):
            return {"kind": "table", **tables.laid_out(block, self.prose)}
        if isinstance(block, Display):
            return {"kind": "display", "math": fitted(DISPLAY(block.formula) + ".", equations.LINE)}
        assert isinstance(block, list)
        return {"kind": "equations", "rows": equations.rows(block, self._numbers, self.prose)}


def _diagram(diagram: LineDiagram) -> dict[str, Any]:
    """States stand as far apart as the labels between them need."""
    labels = [r"\cdots" if state is None else INLINE.state(state) for state in diagram.states]
    size = max(STATE_SIZE, *(width(label) + 5 for label in labels))
    rates = [(_arrow(up), _arrow(down)) for up, down in diagram.rates]
    places = [0.0]
    for pair in rates:
        places.append(places[-1] + max(size + SHORTEST_ARROW, max(map(width, pair)) + 14))
    states = [
        {"label": label, "x": f"{x:.0f}", "dots": state is None}
        for label, x, state in zip(labels, places, diagram.states, strict=True)
    ]
    return {"states": states, "rates": rates, "size": f"{size:.0f}"}


def _arrow(rate: sp.Expr) -> str:
    return "" if rate == 0 else INLINE(rate)

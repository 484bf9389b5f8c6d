"""A derivation as plain text."""

import textwrap
from collections.abc import Callable, Iterator

from symq.derivation.record import (
    Display,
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
from symq.rendering import figures
from symq.rendering.outline import (
    Block,
    blocks,
    by_entry,
    equation_numbers,
    printed_sign,
    remark,
    summary,
)
from symq.rendering.text import TEXT

Style = Callable[[str, str], str]  # (text, role) for the roles heading, note and answer


def plain(text: Text, numbers: dict[Step, int] | None = None) -> str:
    def words(part: object) -> str:
        if isinstance(part, Step):
            return f"({numbers[part]})" if numbers else "an earlier step"
        return (
            "".join(c if c.isprintable() else " " for c in part)
            if isinstance(part, str)
            else TEXT(part)
        )

    return "".join(map(words, text.parts))


def wrapped(text: str, columns: int, first: str = "", later: str = "") -> list[str]:
    return textwrap.wrap(
        text, columns, initial_indent=first, subsequent_indent=later, break_on_hyphens=False,
        break_long_words=False,
    )  # fmt: skip


def terminal(record: Record, columns: int = 88, style: Style = lambda text, role: text) -> str:
    numbers = equation_numbers(record)
    title = plain(record.title)
    parts = [style(f"{title}\n{'=' * len(title)}", "heading")]
    for block in blocks(record):
        if isinstance(block, Heading):
            words = plain(block.text, numbers)
            rule = f"\n{'-' * len(words)}" if block.level == 1 else ""
            parts.append(style(words + rule, "heading"))
        elif isinstance(block, Paragraph):
            parts.append("\n".join(wrapped(plain(block.text, numbers), columns)))
        elif isinstance(block, Display):
            parts.append("\n".join(wrapped(TEXT(block.formula), columns, "  ", "      ")))
        elif isinstance(block, LineDiagram):
            parts.append(figures.line_diagram(block, columns))
        elif isinstance(block, GraphDiagram):
            parts.append(figures.moves(block, columns))
        elif isinstance(block, MatrixDisplay):
            if figures.has_long_entries(block, columns) and (steps := by_entry(block)):
                parts.append("\n".join(_equations(steps, numbers, columns, style)))
            else:
                text = figures.matrix(block, columns)
                parts.append(style(text, "answer") if block.is_answer else text)
        elif isinstance(block, Table):
            cells = [[plain(cell, numbers) for cell in row] for row in (block.head, *block.rows)]
            parts.append(figures.table(cells, columns))
        elif isinstance(block, list):
            parts.append("\n".join(_equations(block, numbers, columns, style)))
    return "\n\n".join([*parts, style(summary(record) + ".", "note")])


def _equations(block: Block, numbers: dict[Step, int], columns: int, style: Style) -> Iterator[str]:
    for chain in block:
        head = f"  {TEXT(chain[0].left)} "
        if len(head) > columns // 3:
            yield from wrapped(head.strip(), columns, "  ", "      ")
            head = "    "
        for step in chain:
            formula = f"{TEXT.SIGNS[printed_sign(step)]} {TEXT(step.right)}"
            if step is chain[-1] and step.when:
                formula += f",  {TEXT.conditions(list(step.when))}"
            lines = wrapped(formula, columns, head, " " * (len(head) + 4))
            head = " " * len(head)
            reason = remark(step)
            notes = [plain(reason, numbers)] if reason else []
            note = "  ".join(notes + ([f"··· ({numbers[step]})"] if step in numbers else []))
            if note and len(lines[-1]) + len(note) + 2 > columns:
                lines.append("")
            padding = " " * (columns - len(lines[-1]) - len(note))
            lines = [style(line, "answer") if step.is_answer else line for line in lines]
            yield from lines[:-1]
            yield lines[-1] + (padding + style(note, "note") if note else "")

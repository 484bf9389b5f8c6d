"""The layout of a block of steps in LaTeX: rows, line breaks, and the reasons beside them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from symq.algebra.nodes import Filled, Measure
from symq.algebra.trees import contains, free, size
from symq.derivation.record import Step, Text
from symq.rendering.breaking import INDENT, broken, fitted
from symq.rendering.latex import DISPLAY, INLINE
from symq.rendering.outline import Block, printed_sign, remark
from symq.rendering.widths import TEXT_CHARACTER, width

LINE = 452.0  # the article's text width, less a margin for error
NUMBER = 34.0
GUTTER = 24.0
SHORT_ROW = 250.0
NARROWEST_NOTE = 105.0
WIDEST_HEAD = 150.0


@dataclass
class Row:
    """``left`` and ``right`` meet at the relation sign. All fields are LaTeX."""

    left: str
    right: str
    note: str = ""
    label: str = ""
    note_width: float = field(default=0.0, repr=False)


def rows(block: Block, numbers: dict[Step, int], prose: Callable[[Text], str]) -> list[Row]:
    line = LINE - (NUMBER if any(step in numbers for chain in block for step in chain) else 0)
    heads = [width(DISPLAY(chain[0].left)) for chain in block]
    head = max((w for w in heads if w <= WIDEST_HEAD), default=0.0)
    result = []
    for chain in block:
        ending = "." if chain is block[-1] else ","
        result += _chain_rows(chain, line - head, numbers, prose, ending)
    return _with_notes_placed(result, line - head)


def _chain_rows(
    chain: list[Step],
    room: float,
    numbers: dict[Step, int],
    prose: Callable[[Text], str],
    ending: str,
) -> list[Row]:
    result: list[Row] = []
    left = DISPLAY(chain[0].left)
    if width(left) > WIDEST_HEAD:
        result += [Row("", line) for line in _indented(broken(chain[0].left, room))]
        left = ""
    rounding = chain[-1] if len(chain) > 1 and _rounds_an_answer(*chain[-2:]) else None
    for step in chain[: -1 if rounding else None]:
        sign = DISPLAY.SIGNS[printed_sign(step)]
        lines = broken(step.right, room - 34)
        if rounding and step is chain[-2]:
            lines[-1] += f" {DISPLAY.SIGNS[rounding.sign]} {DISPLAY(rounding.right)}"
        if step.is_answer or (rounding and step is chain[-2]):
            stacked = " \\\\ ".join("& " + line for line in _indented(lines))
            inside = rf"\begin{{aligned}}[t] {stacked} \end{{aligned}}" if lines[1:] else lines[0]
            lines = [rf"\boxed{{{inside}}}"]
        first, *more = _indented(lines)
        text, reason = f"{sign} {first}", remark(step)
        joins = step is not chain[0] and not (more or reason or result[-1].note or result[-1].label)
        if joins and width(f"{result[-1].right} {text}") <= SHORT_ROW:
            result[-1].right += " " + text
        else:
            result += [Row(left if step is chain[0] else "", text), *(Row("", m) for m in more)]
        if reason:
            words = prose(reason)
            result[-1].note, result[-1].note_width = rf"\text{{{words}}}", _prose_width(words)
        if step in numbers:
            result[-1].label = f"eq:{numbers[step]}"
    last = result[-1]
    if chain[-1].when:
        condition = INLINE.conditions(list(chain[-1].when))
        if len(result) > 3 and not result[0].note:
            result[0].note, result[0].note_width = (
                rf"\text{{for }} {condition}",
                width(condition) + 22,
            )
        last.right += r"\,," if chain[-1].is_answer else ","
        last.note = f"{condition};\\ {last.note}" if last.note else condition + ending
        last.note_width += width(condition) + 8
    else:
        last.right += ending if not chain[-1].is_answer else r"\," + ending
    return result


def _rounds_an_answer(exact: Step, last: Step) -> bool:
    """Whether the two belong in one box, as 8/7 and 1.143 do."""
    is_value = (
        not free(exact.right) and not contains(exact.right, Filled) and size(exact.right) < 15
    )
    is_value = is_value and not contains(exact.right, Measure)
    return last.is_answer and bool(last.right.is_Float) and is_value


def _indented(lines: list[str]) -> list[str]:
    return [lines[0], *(rf"\qquad {{}} {line}" for line in lines[1:])]


def _prose_width(latex: str) -> float:
    parts = re.sub(r"\\eqref\{[^}]*\}", "(00)", latex).split("$")
    return sum(width(p) if i % 2 else len(p) * TEXT_CHARACTER for i, p in enumerate(parts))


def _with_notes_placed(laid: list[Row], room: float) -> list[Row]:
    """Notes stand in a column, wrapped if it is narrow. Without one, each follows its row."""
    column = room - max(width(row.right) for row in laid) - GUTTER
    wide = [row for row in laid if row.note and row.note_width > column]
    if not wide or (column >= NARROWEST_NOTE and all(_words(row) for row in wide)):
        for row in wide:
            row.note = _wrapped(row, column)
        return laid
    result = []
    for row in laid:
        result.append(row)
        if row.note and width(row.right) + row.note_width + GUTTER <= room:
            row.right += rf" \qquad {row.note}"
        elif row.note:
            fits = row.note_width <= room - INDENT
            result.append(Row("", rf"\qquad {row.note if fits else _wrapped(row, room - INDENT)}"))
        row.note = ""
    return result


def _words(row: Row) -> str | None:
    is_prose = row.note.startswith(r"\text{") and not row.note.startswith(r"\text{for } ")
    return row.note[len(r"\text{") : -1] if is_prose else None


def _wrapped(row: Row, room: float) -> str:
    words = _words(row)
    return (
        rf"\parbox[t]{{{room:.0f}pt}}{{\raggedright {words}}}" if words else fitted(row.note, room)
    )

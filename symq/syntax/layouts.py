"""Where in a table a square matrix may be, among titles, names, totals and notes.

A name can look like an entry, so one table may have several layouts. They come with the least
left out first, and the row sums decide between them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from symq.algebra.nodes import GREEK
from symq.errors import InputError
from symq.syntax.cells import DASHES, STAR, is_date, is_number
from symq.syntax.spelling import in_ascii
from symq.syntax.tables import Line

MAX_NOTES = 12

_TOTAL = re.compile(
    r"((row|col|column|grand|check) ?)?(totals?|sums?)( check)?:?|check|[σ∑]|totale|totaal"
    r"|(zeilen|spalten)?summe|gesamt|somme|suma|soma|som|сумма|итого|合计|合計",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    rows: Sequence[Line]
    left: int
    """The column of the first entry."""
    row_names: Sequence[str] = ()
    column_names: Sequence[str] = ()
    header: Line | None = None
    above: Sequence[Line] = ()

    def cells(self, i: int) -> list[str]:
        return self.rows[i].cells[self.left : self.left + len(self.rows)]


def layouts(lines: Sequence[Line]) -> Iterator[Layout]:
    yield from _names_left(lines)
    written = [line for line in lines if line.texts]
    for k, header in enumerate(written[:MAX_NOTES]):
        ends = {line.texts[-1] for line in written[k + 1 :]}
        if len(ends) > 1 and ends <= set(header.texts) and not any(map(is_number, ends)):
            last = written[-1].last
            turned = (Line(x.number, x.cells[last : last + 1] + x.cells[:last]) for x in lines)
            yield from _names_left(list(turned))


def _names_left(lines: Sequence[Line]) -> Iterator[Layout]:
    written = [k for k, line in enumerate(lines) if line.texts]
    tops = _note_count([lines[k] for k in written])
    bottoms = _note_count([lines[k] for k in reversed(written)])
    for top, bottom in sorted(product(range(tops + 1), range(bottoms + 1)), key=sum):
        kept = written[top : len(written) - bottom]
        above = [lines[k] for k in written[:top]]
        for has_header in (False, True) if kept[1:] else (False,)[: len(kept)]:
            header = lines[kept[0]] if has_header else None
            begin = kept[0] + 1 if header else written[top - 1] + 1 if top else 0
            end = written[-bottom] if bottom else len(lines)
            for has_names, has_extra in product((False, True), repeat=2):
                found = _layout(lines[begin:end], header, has_names, has_extra, above)
                if found and _leaves_out_notes_only(found, [lines[k] for k in written], bottom):
                    yield found


def _leaves_out_notes_only(layout: Layout, written: Sequence[Line], below: int) -> bool:
    """A line beside the matrix with a cell for each state is no note, even if it is faulty."""
    size = len(layout.rows)
    if size == 1:
        return len(written[0].texts) == len(written) == 1
    notes = [*layout.above, *written[len(written) - below :]]
    if any(line.texts[0] in layout.column_names and line.texts[1:] for line in notes):
        return False
    if layout.header and not layout.row_names and _is_sentence(layout.header, layout):
        return False
    beside = [*([] if layout.header else layout.above[-1:]), *written[len(written) - below :][:1]]
    return all(
        len(line.texts) < size or _TOTAL.fullmatch(line.texts[0]) or _is_sentence(line, layout)
        for line in beside
    )


def _is_sentence(line: Line, layout: Layout) -> bool:
    """Whether it is a remark that happens to have separators, or a label with its value."""
    if line.texts[0].endswith(":") or any(map(is_date, line.texts[1:])):
        return not is_number(line.texts[0]) and not is_date(line.texts[0])
    has_words = any(re.search(r"[^\W\d]{3} \w", text) for text in line.texts)
    is_long = len(line.texts) > len(layout.rows) + bool(layout.row_names)
    if line.is_spaced and not any(row.is_spaced for row in layout.rows):
        return has_words or is_long
    return is_long and has_words and line.is_spaced


def _note_count(lines: Sequence[Line]) -> int:
    """How many lines from this end may be a title, a note or totals."""
    for count, line in enumerate(lines[:MAX_NOTES]):
        first, *others = line.texts
        if _TOTAL.fullmatch(first):
            continue
        is_entry = is_number(first) or first[0] in "*-−" or in_ascii(first).strip() in GREEK
        if (is_entry and not re.fullmatch(r"\d{4}|[-*]+ .*", first)) or (
            sum(map(is_number, others[:MAX_NOTES])) > 1
        ):
            return count
    return min(len(lines), MAX_NOTES)


def _are_names(texts: Sequence[str]) -> bool:
    """Numbers are names only if they are whole, products never, and nothing is a name twice."""
    if any(re.search(r"^[-−]\D|\w\*\w", text) for text in texts):
        return False
    if len(set(texts)) < len(texts) or any(x in (*DASHES, STAR) or is_date(x) for x in texts):
        return False
    return all(re.fullmatch(r"[-+−]?\d+(\.0+)?", text) for text in texts if is_number(text))


def _layout(
    body: Sequence[Line],
    header: Line | None,
    has_names: bool,
    has_extra: bool,
    above: Sequence[Line],
) -> Layout | None:
    """``has_extra`` is for a last column of totals or remarks."""
    rows = [line for line in body if line.texts]
    if not rows:
        return None
    first, last = min(row.first for row in rows), max(row.last for row in rows)
    names = header.texts if header else []
    if has_extra:
        beside = ["".join(row.cells[last : last + 1]) for row in rows]
        if names and (_TOTAL.fullmatch(names[-1]) or _are_remarks(beside)):
            names = names[:-1]
        elif not all(re.fullmatch(r"1([.,]0*)?|100([.,]0*)? ?%", text) for text in beside):
            return None
        last -= 1
    row_names = [row.texts[0] for row in rows] if has_names else []
    if has_names:
        if any(row.first != first for row in rows) or not _are_names(row_names):
            return None
        has_corner = len(names) == len(rows) + 1 and not is_number(names[0])
        names, left, size = names[has_corner:], first + 1, len(rows)
        if names and all(map(is_number, names)) and set(names).isdisjoint(row_names):
            names = names if _count_up(names) else []
        if not header and all(map(is_number, row_names)) and not _count_up(row_names):
            return None
        is_note = not rows[0].texts[1:] or (not rows[-1].texts[1:] and " " in row_names[-1])
        if is_note and not header and last + 1 < left + size:
            return None
    elif header:
        left, size = header.first, len(names)
        if all(map(is_number, names)) and not _ascend(names):
            return None
    else:
        left, size = _unnamed_columns(body, first, last, has_extra)
    if header and (len(names) != size or not _are_names(names)):
        return None
    if left > first + has_names or last >= left + size or (has_extra and last + 1 < left + size):
        return None
    every = rows if len(rows) == size else _with_blank_rows(body, left, size)
    if not every or not _are_complete(every, left, size):
        return None
    return Layout(every, left, row_names, names, header, above)


def _are_remarks(texts: Sequence[str]) -> bool:
    """Whether they are words, and no formulas."""
    words = (re.match(r"[^\W\d_]{2,}(?![\w*/+^(])", text) for text in texts if text)
    return all(word and word[0] not in GREEK for word in words)


def _ascend(names: Sequence[str]) -> bool:
    """Whether numbers are in the order of states. Negative ones must go in steps of 1."""
    if not _are_names(names):
        return False
    numbers = [float(name.replace("−", "-")) for name in names]
    return all(y == x + 1 or y > x >= 0 for x, y in pairwise(numbers))


def _count_up(names: Sequence[str]) -> bool:
    return any(list(names) == [str(k + base) for k in range(len(names))] for base in (0, 1))


def _unnamed_columns(
    body: Sequence[Line], first: int, last: int, has_extra: bool
) -> tuple[int, int]:
    """The first column and the size. Blank columns beside the entries may be states too."""
    count, span = sum(bool(line.texts) for line in body), last - first + 1
    width = max(len(line.cells) for line in body) - has_extra
    if width == len(body) and not _has_zeros(body):
        return 0, width
    if span >= count:
        return first, span
    if width == count or first == 0:
        return 0, count
    return (width - count, count) if last + 1 == width > count else (first, span)


def _has_zeros(rows: Sequence[Line]) -> bool:
    """Whether zeros are written out, so that a cell that is missing is not one."""
    return any("0" in row.cells or "0.0" in row.cells or "0,0" in row.cells for row in rows)


def _with_blank_rows(body: Sequence[Line], left: int, size: int) -> Sequence[Line]:
    """A row of separators is a state without moves. A generator's diagonal shows which are."""
    written = [k for k, line in enumerate(body) if line.texts]
    starts = range(max(written[-1] + 1 - size, 0), min(written[0], len(body) - size) + 1)
    for start in starts:
        diagonal = "".join(body[written[0]].cells[left + written[0] - start :][:1])
        if len(starts) == 1 or (diagonal.startswith(DASHES) and diagonal not in DASHES):
            return body[start : start + size]
    return ()


def _are_complete(rows: Sequence[Line], left: int, size: int) -> bool:
    """Rows may stop early only in a file that leaves its zeros blank."""
    if all(len(row.cells) >= left + size for row in rows):
        return True
    has_blanks = any("" in row.cells[left : row.last] for row in rows if row.texts)
    is_wide = any(len(row.cells) >= left + size for row in rows)
    return is_wide and has_blanks and not _has_zeros([Line(0, row.cells[left:]) for row in rows])


def misshapen(lines: Sequence[Line], separator: str, name: str) -> InputError:
    """Why there is no layout."""
    written = [line for line in lines if line.texts]
    widest = max((len(line.texts) for line in written), default=0)
    rows = [x for x in written if any(map(is_number, x.texts)) or len(x.texts) == widest]
    if not rows:
        return InputError(f"{name} is empty", "write one row of the matrix on each line")
    for line in written[:MAX_NOTES]:
        if len(set(line.texts)) < len(line.texts) >= len(rows) - 1 and _note_count([line]):
            return InputError(f"a state is named twice ({name}, line {line.number})")
    widths = [len(row.cells) for row in rows]
    usual = max(widths, key=lambda width: (widths.count(width), width == len(rows)))
    hint = "a matrix has a row and a column for each state"
    is_split = all(re.fullmatch(r"-?\d+", text) for row in rows for text in row.texts)
    if separator == "," and is_split and len(rows) < max(widths) <= 2 * len(rows):
        hint += "; with decimal commas, separate the cells by semicolons"
    for row in rows:
        if len(row.cells) != usual:
            count = f"{len(row.cells)} cell{'s' * (len(row.cells) != 1)}"
            place = f"{name}, line {row.number}"
            return InputError(f"a row has {count}, and others have {usual} ({place})", hint)
    if len(rows) < usual <= len(rows) + len(lines) - len(written):
        hint += "; write zeros in a blank row that is a state"
    size = f"{len(rows)} row{'s' * (len(rows) != 1)} and {usual} column{'s' * (usual != 1)}"
    return InputError(f"{name} has {size}, and holds no square matrix", hint)

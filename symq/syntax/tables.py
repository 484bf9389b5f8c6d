"""From the text of a CSV file to rows of cells, for each separator that it may have."""

import csv
import io
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from symq.errors import InputError

SEPARATORS = ("\t", ";", "|", ",", " ")
SAMPLE = 40

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|##)|//|%\s)")
_RULER = re.compile(r"[-+=|: ]*(---|===)[-+=|: ]*")


@dataclass(frozen=True)
class Line:
    number: int
    cells: list[str]
    is_spaced: bool = False
    """Whether a space follows a comma that separates."""

    @cached_property
    def texts(self) -> list[str]:
        """The cells that are not blank."""
        return list(filter(None, self.cells)) if "" in self.cells else self.cells

    @cached_property
    def first(self) -> int:
        """The column of the first text."""
        return self.cells.index(self.texts[0])

    @cached_property
    def last(self) -> int:
        return len(self.cells) - 1 - self.cells[::-1].index(self.texts[-1])


def tables(text: str, file: str) -> Iterator[tuple[str, list[Line]]]:
    """Each separator that is in use, the likeliest first, and the lines that have any cell."""
    lines = (text if text.isascii() else text.translate(_INVISIBLE)).split("\n")
    if text.lstrip().startswith("[["):  # as Python prints a matrix
        lines = [line.strip("[], \t") for line in lines]
    declared = None
    for k, line in enumerate(lines):
        if found := re.fullmatch(r'"?sep ?=(.)"?[,;\t ]*', line, re.IGNORECASE):
            declared = found[1]
        if found or _COMMENT.match(line) or _RULER.fullmatch(line):
            lines[k] = ""
    sample = [re.sub('"[^"]*"', "x", line) for line in [x for x in lines if x.strip()][:SAMPLE]]
    uses = {
        s: sum(s in (line.strip() if s == " " else line) for line in sample) for s in SEPARATORS
    }
    used = [s for s in SEPARATORS if uses[s]]
    ranked = sorted(used, key=lambda s: 2 * uses[s] <= max(uses.values()))
    for separator in [declared] if declared else ranked or [","]:
        yield separator, list(_split(lines, separator, file))


def _rejoined(cells: list[str], separator: str) -> list[str]:
    """The cells, with (0, 1) and min(a, b) whole although nobody quoted them."""
    joined: list[str] = []
    for text in cells:
        if joined and joined[-1].count("(") > joined[-1].count(")"):
            joined[-1] += separator + text
        else:
            joined.append(text)
    return cells if joined[-1].count("(") > joined[-1].count(")") else joined


def _without_side_label(cells: list[str]) -> list[str]:
    """The stripped cells, less a "From" beside the names of the rows."""
    first, *others = map(sys.intern, map(str.strip, cells))
    is_label = re.fullmatch(r"from( state)?:?", first, re.IGNORECASE) and any(others)
    return ["" if is_label else first, *others]


def _split(lines: list[str], separator: str, file: str) -> Iterator[Line]:
    if separator == " ":
        lines = [re.sub(r"\s+", " ", line.strip()) for line in lines]
    try:
        reader = csv.reader(
            io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True
        )
        for cells in reader:
            if len(cells) > 1 or (cells and cells[0].strip()):
                written = lines[reader.line_num - 1]
                cells = _rejoined(cells, separator) if "(" in written else cells
                is_spaced = separator == "," and ", " in written and '"' not in written
                yield Line(reader.line_num, _without_side_label(cells), is_spaced)
    except (csv.Error, ValueError, TypeError):
        raise InputError(
            f"{file} is not a table", "look for a quotation mark that is not closed"
        ) from None

"""From the text of a CSV file to rows of cells, for each separator that it may have."""

import csv
import io
import re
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

    @cached_property
    def filled(self) -> list[int]:
        """The columns that are not blank."""
        return [j for j, text in enumerate(self.cells) if text]

    @property
    def texts(self) -> list[str]:
        return list(filter(None, self.cells))


def tables(text: str, file: str) -> Iterator[tuple[str, list[Line]]]:
    """Each separator that is in use, the likeliest first, and the lines that have any cell."""
    lines = (text if text.isascii() else text.translate(_INVISIBLE)).split("\n")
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


def _split(lines: list[str], separator: str, file: str) -> Iterator[Line]:
    if separator == " ":
        lines = [re.sub(r"\s+", " ", line.strip()) for line in lines]
    try:
        reader = csv.reader(
            io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True
        )
        for cells in reader:
            if len(cells) > 1 or (cells and cells[0].strip()):
                yield Line(reader.line_num, list(map(str.strip, cells)))
    except (csv.Error, ValueError, TypeError):
        raise InputError(
            f"{file} is not a table", "look for a quotation mark that is not closed"
        ) from None

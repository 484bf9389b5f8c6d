"""One cell of a table, in the ways in which people and spreadsheets write a number."""

import re
from collections.abc import Iterable

import sympy as sp

from symq.errors import InputError, excerpt
from symq.syntax.entries import NUMBER, REST, entry
from symq.syntax.floats import Entry

DASHES = ("-", "−", "–", "—", "--")
STAR = "*"

_SIGNS = str.maketrans(
    {**dict.fromkeys("−–—‐‑－", "-"), **dict.fromkeys("\u00a0\u202f\u2009", " ")}
)
_MONTH = (
    "(?:jan|ene|gen|f[eé][bv]|m[aä]r|mrz|a[pbv]r|ma[iyg]|jun|giu|jui|jul|lug|aug|ago|ao[uû]|se[pt]"
    "|o[ckt]t|nov|d[eéi][cz])"
)
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[^\W\d]{{0,7}}\.?([-./ ]+\d+)?|{_MONTH}[^\W\d]{{0,7}}[-./ ]+\d+"
    r"|(\d\d?([-./])\d\d?\3(\d\d)?\d\d|\d{4}([-./])\d\d?\5\d\d?)([ T][\d:]+)?"
    r"|\d+月\d+日",
    re.IGNORECASE,
)
_MISSING = re.compile(r"#.*|n/?a|n\.a\.|nan|null|none|nil|true|false|\?+|<na>", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)? ?%?")
    for mark, group in ((".", ",'’ "), (",", ".'’ "))
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3} ?%?")
_CALL = re.compile(r"(min|max|binomial)\s*\(")


def _trimmed(text: str) -> str:
    """Without a spreadsheet's marks, and with an accountant's (3) or 3- as -3."""
    text = text.translate(_SIGNS).lstrip("='").strip('"').strip()
    negative = re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text)
    return f"-{negative[1] or negative[2]}" if negative else text


def is_doubtful(text: str) -> bool:
    """Whether it is like 1,234, which is near one or over a thousand."""
    return bool(_EITHER.fullmatch(_trimmed(text)))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells leave no doubt about."""
    found = set()
    for text in map(_trimmed, texts):
        if not _EITHER.fullmatch(text) and not _CALL.search(text) and not _DATE.fullmatch(text):
            grouped = [mark for mark in ".," if _GROUPED[mark].fullmatch(text)]
            if not grouped:
                found.update(re.findall(r"[.,](?=\d)", text))
            elif not grouped[1:]:
                found.add(grouped[0])
    return found


def is_number(text: str) -> bool:
    """Whether it is a number, a fraction or a percentage, with either decimal mark."""
    digits = re.sub("[.,'’ ]", "", _trimmed(text)).removesuffix("%").replace("/", "", 1)
    return bool(NUMBER.fullmatch(digits)) and not re.fullmatch(r"\(\d+(,\d+)+\)", text)


def is_date(text: str) -> bool:
    """Whether it is a date that begins with a digit. Jan-02 may well be a name."""
    return text[0].isdigit() and bool(_DATE.fullmatch(text))


def cell(text: str, mark: str) -> Entry:
    """The value of a cell that is not blank. ``mark`` is the decimal mark in a doubtful one."""
    plain = _trimmed(text)
    if plain == STAR:
        return REST
    if plain in DASHES:
        return sp.S.Zero
    if _DATE.fullmatch(plain):
        raise InputError(
            f"{excerpt(text)} is a date; a spreadsheet may have made it of a fraction",
            "type the fraction as =1/2, or format the cells as text first",
        )
    if _MISSING.fullmatch(plain):
        raise InputError(
            f"{excerpt(text)} is not a number", "write 0 for a move that never happens"
        )
    marks = [mark] if _EITHER.fullmatch(plain) else [".", ","]
    if grouped := next((m for m in marks if _GROUPED[m].fullmatch(plain)), None):
        plain = re.sub(rf"[^-+\d%{grouped}]", "", plain)
    if not _CALL.search(plain):
        plain = re.sub(r"(?<![^\W\d]),(?=\d)", ".", plain)
    return entry(plain)

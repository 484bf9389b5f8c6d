"""A matrix in a CSV file: a generator or a transition matrix, by its row sums."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import sympy as sp

from symq.algebra.nodes import GREEK, name_parts
from symq.algebra.trees import free
from symq.api.chain_source import setting, validated
from symq.api.matrices import with_diagonal
from symq.chains.finite.chain import Source
from symq.chains.finite.sources.errors import at, located
from symq.chains.finite.sources.listed import of_matrix
from symq.chains.finite.sources.validation import looks_negative
from symq.errors import InputError, excerpt, suggestion
from symq.syntax import cells
from symq.syntax.entries import REST
from symq.syntax.files import read_text
from symq.syntax.floats import Entry, alone, total
from symq.syntax.layouts import Layout, layouts, misshapen
from symq.syntax.tables import tables

SAMPLE = 12
NEAR = sp.Rational(1, 20)

_EDGE_LIST = re.compile(r"(source|src)? (to|target|dst) (rate|prob\w*|p|weight) *", re.IGNORECASE)
_MARK_DIAGONAL = (
    "if these are rates, write * on the diagonal; if probabilities, write the chance to stay there"
)


def chain_in_table(path: Path) -> Source:
    text = read_text(path, legacy=True)
    matrix = _with_decimal_mark(_likeliest(text, str(path)))
    rows = [matrix.row(i) for i in range(matrix.size)]
    discrete = _is_discrete(matrix, rows)
    if not discrete and matrix.has_no_diagonal:
        rows = with_diagonal(rows)
    layout = matrix.layout
    title = ", ".join(layout.above[0].texts) if layout.above else None
    places = {"states": f"{path}, line {(layout.header or layout.rows[0]).number}"}
    given = setting(discrete, matrix.names or None, None, None, None, (), title, places)
    doubt = None if any(i in row for i, row in enumerate(rows)) else _MARK_DIAGONAL
    return validated(of_matrix(rows, given, lambda i, k: matrix.place(i), doubt))


@dataclass(frozen=True)
class _Matrix:
    """One reading of a table."""

    layout: Layout
    file: str
    separator: str
    mark: str = "."

    @property
    def size(self) -> int:
        return len(self.layout.rows)

    def place(self, i: int) -> str:
        return f"{self.file}, line {self.layout.rows[i].number}"

    @cached_property
    def _order(self) -> list[int]:
        """The row that each column belongs to. Without a name in common, it is by position."""
        rows, columns = self.layout.row_names, self.layout.column_names
        for key in (str, _bare):
            places = {key(name): i for i, name in enumerate(rows)}
            if len(places) == self.size and set(places) == set(map(key, columns)):
                return [places[key(name)] for name in columns]
        strangers = [name for name in columns if _bare(name) not in places]
        if rows and columns and len(strangers) < self.size:
            assert self.layout.header
            name = (strangers or columns)[0]
            unmatched = [row for row in rows if _bare(row) not in map(_bare, columns)]
            raise InputError(
                f"the column {excerpt(name)} has no row of that name "
                f"({self.file}, line {self.layout.header.number})",
                suggestion(name, unmatched) or f"the rows are {excerpt(', '.join(rows))}",
            )
        return list(range(self.size))

    @property
    def names(self) -> Sequence[str]:
        """Those of the rows, unless they only number what the columns name."""
        rows, columns = self.layout.row_names, self.layout.column_names
        is_named = any(not re.fullmatch(r"[VX]?\d+|\[,\d+\]", name) for name in columns)
        if not rows or (is_named and all(name.isdigit() for name in rows)):
            return [columns[j] for j in sorted(range(len(columns)), key=self._order.__getitem__)]
        is_prefixed = all(name.lower().startswith("from ") for name in rows)
        return [name[5:] for name in rows] if is_prefixed else rows

    @cached_property
    def _values(self) -> dict[str, Entry | None]:
        return {"": None}

    def diagonal(self, i: int) -> str:
        j = self._order.index(i) if self._order[i] != i else i
        return "".join(self.layout.rows[i].cells[self.layout.left + j :][:1])

    @cached_property
    def has_no_diagonal(self) -> bool:
        return all(self.diagonal(i) in ("", *cells.DASHES) for i in range(self.size))

    def row(self, i: int) -> dict[int, Entry]:
        """The entries that are not zero, by state."""
        texts, values = self.layout.cells(i), self._values
        for text in dict.fromkeys(texts):
            if text not in values:
                with located(f"{self.place(i)}, column {self.layout.left + texts.index(text) + 1}"):
                    value = cells.cell(text, self.mark)
                values[text] = None if value is sp.S.Zero else value
        pairs = zip(self._order, map(values.__getitem__, texts), strict=False)
        return {j: value for j, value in pairs if value is not None}

    def merit(self) -> tuple[bool, bool, float, float]:
        """The evidence for this reading in a sample of rows, the strongest first.

        It is: that all sums are right, with no diagonal filled in to make them so; that rows and
        columns have the same names; the share of right rows; and that of cells that are no words.
        """
        numbers = sorted({*range(min(self.size, SAMPLE)), self.size - 1})
        right = self.share_right(numbers)
        is_sure = right == 1 and (
            not self.has_no_diagonal or all(_sum(self.row(i)) == 1 for i in numbers)
        )
        names = set(self.layout.row_names)
        is_matched = bool(names) and names == set(self.layout.column_names)
        texts = [text for i in numbers for text in self.layout.cells(i)[: 4 * SAMPLE]]
        wordy = sum(text[:1].isalpha() for text in texts) / max(len(texts), 1)
        return is_sure, is_matched, right, 1 - wordy * (right < 1)

    def share_right(self, numbers: Sequence[int]) -> float:
        """The share of these rows that have the sum of one kind of matrix."""
        right = [0, 0]
        for i in numbers:
            try:
                row = self.row(i)
            except InputError:
                continue
            if not any(looks_negative(alone(row[j])) for j in islice(row, 4 * SAMPLE) if j != i):
                found = _sum(row)
                is_filled_in = self.has_no_diagonal or self.diagonal(i) == cells.STAR
                right[0] += found == 0 or (is_filled_in and not self._has_words(i))
                right[1] += found == 1
        return max(right) / len(numbers)

    def _has_words(self, i: int) -> bool:
        """Whether the row holds a parameter that is more likely the name of a state."""
        symbols = frozenset().union(*(free(alone(x)) for x in self.row(i).values())) - {REST}
        letters = (name_parts(symbol.name)[0] for symbol in symbols)
        return any(len(letter) > 1 and letter not in (*GREEK, "lam") for letter in letters)


def _bare(name: str) -> str:
    """A name without what sets a row's apart from a column's; R writes X1 for 1."""
    return re.sub(r"^(from\b|to\b|x(?=\d+$))|\W|_", "", name.casefold())


def _sum(row: dict[int, Entry]) -> sp.Expr:
    """The sum, or 0 or 1 if it misses that by no more than floats do."""
    entries = [alone(x) for x in row.values()]
    found = total(entries)
    if not found.is_Rational:
        return sp.cancel(found) if found.is_rational_function() else found
    if found.q == 1:
        return found
    tolerance = max((abs(x.p) // x.q + 1 for x in entries if x.is_Rational), default=1)
    near = (whole for whole in (0, 1) if abs(found - whole) * 10**12 < tolerance)
    return next(map(sp.Integer, near), found)


def _likeliest(text: str, file: str) -> _Matrix:
    """The reading of most merit, with the first separator that gives one."""
    refusal = None
    for separator, lines in tables(text, file):
        if lines and _EDGE_LIST.fullmatch(" ".join(lines[0].cells)):
            raise InputError(
                f"{file} is a list of transitions, and a table must hold a matrix",
                'list them in a .toml file: transitions = ["a -> b : 2"]',
            )
        found = (_Matrix(x, file, separator, mark) for x in layouts(lines) for mark in ".,")
        best = max(found, key=_Matrix.merit, default=None)
        if best and (not refusal or any(best.merit()[:3])):
            return best
        refusal = refusal or misshapen(lines, separator, file)
    assert refusal
    raise refusal


def _with_decimal_mark(matrix: _Matrix) -> _Matrix:
    """Whether 1,234 is near one or over a thousand, by the other cells or else by the sums."""
    texts = set().union(*map(matrix.layout.cells, range(matrix.size)))
    doubtful = {text for text in texts if cells.is_doubtful(text)}
    if not doubtful:
        return matrix
    marks = cells.decimal_marks(texts)
    if not marks and matrix.separator != ";" and not any("," in text for text in doubtful):
        marks = {"."}
    if len(marks) == 1:
        return replace(matrix, mark=marks.pop())
    numbers = [i for i in range(matrix.size) if not doubtful.isdisjoint(matrix.layout.cells(i))]
    point, comma = (replace(matrix, mark=mark) for mark in ".,")
    merits = [reading.share_right(numbers) for reading in (point, comma)]
    if merits[0] != merits[1] or not merits[0]:
        return point if merits[0] > merits[1] else comma
    text = next(text for text in matrix.layout.cells(numbers[0]) if text in doubtful)
    whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
    raise InputError(
        at(
            f"{text} may be {decimal} or {whole}, and the row sums allow both",
            matrix.place(numbers[0]),
        ),
        f"write {whole}, or add a decimal place: {re.sub(r'[.,]...', lambda m: m[0] + '0', text)}",
    )


def _is_discrete(matrix: _Matrix, rows: Sequence[dict[int, Entry]]) -> bool:
    """Where the sums are wrong, the kind that was meant, so that the error can name the row."""
    diagonal = {matrix.diagonal(i) for i in range(matrix.size)}
    if cells.STAR in diagonal:
        return False
    if any(i in row and looks_negative(alone(row[i])) for i, row in enumerate(rows)):
        sums = [_sum(row) for row in rows[: 4 * SAMPLE]]
        return 2 * sums.count(sp.S.One) > len(sums)
    if not matrix.has_no_diagonal:
        sums = [_sum(row) for row in rows[: 4 * SAMPLE]]
        return not all(found == 0 for found in sums)
    sums = [_sum(row) for row in rows if row]
    near_one = [x.is_Rational and abs(x - 1) <= NEAR for x in sums]
    if "" in diagonal or any(text in cells.DASHES for text in matrix.layout.cells(0)[1:]):
        return 2 * sum(map(bool, near_one)) >= len(sums) > 0 or (
            bool(sums) and all(map(_may_be_probability, sums))
        )
    if sums and all(near_one):
        raise InputError(
            at("the dashes on the diagonal may be zeros, or minus the sums of rates", matrix.file),
            "write 0 there for a transition matrix, or * for a generator",
        )
    return False


def _may_be_probability(found: sp.Expr) -> bool:
    if found.is_Rational:
        return bool(found <= 1 + NEAR)
    return all(name_parts(symbol.name)[0] in ("p", "q", "r") for symbol in free(found))

"""The entries of a square matrix that is a list of rows, or one of NumPy, SciPy or SymPy."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import sympy as sp

from symq.chains.finite.sources.errors import at, located
from symq.chains.finite.sources.exploring import check_size
from symq.chains.finite.sources.starts import as_list
from symq.errors import InputError, excerpt
from symq.syntax import floats
from symq.syntax.cells import DASHES, STAR
from symq.syntax.entries import REST, entry, precision
from symq.syntax.floats import Entry

_BLANKS = ("", *DASHES)


def is_array(given: Any) -> bool:
    return hasattr(given, "shape")


def of_array(array: Any, discrete: bool) -> list[dict[int, Entry]]:
    """The entries that are not zero. A sparse generator may omit its diagonal."""
    shape = tuple(array.shape)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"the matrix must be square, but its shape is {shape}")
    check_size(shape[0])
    bits = precision(array)

    @cache
    def of_float(number: float) -> Entry:
        return floats.of_float(number, bits) if math.isfinite(number) else entry(number)

    rows: list[dict[int, Entry]] = [{} for _ in range(shape[0])]
    for i, j, value in _cells(array):
        try:
            rows[i][j] = of_float(value) if type(value) is float else _cell(value, i == j)
        except InputError as error:
            raise InputError(
                at(error.message, f"row {i + 1}, column {j + 1}"), error.hint
            ) from None
    if not discrete and hasattr(array, "tocsr") and not any(i in row for i, row in enumerate(rows)):
        return with_diagonal(rows)
    return rows


def with_diagonal(rows: Sequence[dict[int, Entry]]) -> list[dict[int, Entry]]:
    """The generator with these rates."""
    return [{**row, i: REST} for i, row in enumerate(rows)]


def _cells(array: Any) -> Iterable[tuple[int, int, Any]]:
    if isinstance(array, sp.MatrixBase):
        return ((i, j, value) for (i, j), value in sorted(array.todok().items()))
    if hasattr(array, "tocsr"):
        sparse = array.tocsr(copy=True)
        sparse.sum_duplicates()
        sparse = sparse.tocoo()
        return zip(sparse.row.tolist(), sparse.col.tolist(), sparse.data.tolist(), strict=True)
    if not hasattr(array, "tolist"):
        raise InputError(f"cannot read a {type(array).__name__} as a matrix", "pass its rows")
    rows = (as_list(array[i].tolist()) or [] for i in range(array.shape[0]))
    flat = (row[0] if isinstance(row[0], list) else row for row in rows)
    return ((i, j, x) for i, row in enumerate(flat) for j, x in enumerate(row) if x != 0)


def _cell(value: Any, is_diagonal: bool) -> Entry:
    if isinstance(value, str) and is_diagonal and value.strip() == STAR:
        return REST
    is_blank = value is None or (isinstance(value, str) and value.strip() in _BLANKS)
    return sp.S.Zero if is_blank else entry(value)


def of_rows(rows: Sequence[Any], discrete: bool, places: Sequence[str]) -> list[dict[int, Entry]]:
    """In a generator, a diagonal that is blank throughout is minus the sums of the rows."""
    found, blanks = [], 0
    for i, (row, place) in enumerate(zip(rows, places, strict=True)):
        items = as_list(row)
        if items is None:
            message = f"row {i + 1} of the matrix is {excerpt(str(row))}, not a list"
            raise InputError(at(message, place), "write a matrix as [[0, 1], [1, 0]]")
        if len(items) != len(rows):
            count = f"{len(items)} {'entry' if len(items) == 1 else 'entries'}"
            message = f"row {i + 1} has {count}, but the matrix has {len(rows)} rows"
            raise InputError(at(message, place), "a matrix has a row and a column for each state")
        entries = {}
        for j, item in enumerate(items):
            if type(item) not in (int, float) or item:
                with located(", ".join(filter(None, (place, f"row {i + 1}, column {j + 1}")))):
                    entries[j] = _cell(item, i == j)
        blanks += items[i] is None or (isinstance(items[i], str) and items[i].strip() in _BLANKS)
        found.append(entries)
    return with_diagonal(found) if blanks == len(rows) and not discrete else found

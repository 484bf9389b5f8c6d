"""The joint law of two variables with finitely many values, and how it is read."""

import re
from dataclasses import dataclass

import sympy as sp

from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.trees import free, relation, replace
from symq.distributions.reading import Arguments, Reading
from symq.errors import excerpt
from symq.rendering.text import TEXT
from symq.syntax import plain
from symq.syntax.calls import Call, items

MAX_CELLS = 2500
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class JointTable:
    """There is a row for each value of the first variable."""

    variables: tuple[sp.Symbol, sp.Symbol]
    values: tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]
    rows: tuple[tuple[sp.Expr, ...], ...]

    @property
    def cells(self) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """Each pair of values that can occur, with its probability."""
        return [
            (x, y, p)
            for x, row in zip(self.values[0], self.rows, strict=True)
            for y, p in zip(self.values[1], row, strict=True)
            if p != 0
        ]


def table_of(call: Call, reading: Reading) -> JointTable:
    given = Arguments(reading, call, "Joint", ("xs", "ys", "table"), ("names",))
    variables, xs, ys = _variables(given), _values(given, "xs"), _values(given, "ys")
    if len(xs) * len(ys) > MAX_CELLS:
        raise given.refusal(f"the table has more than {MAX_CELLS} cells")
    is_listed = items(given.text("table")) is not None
    rows = _listed(given, xs, ys) if is_listed else _by_formula(given, variables, xs, ys)
    _check_probabilities(given, variables, xs, ys, rows)
    if clash := [name for name in variables if name in reading.parameters]:
        raise given.refusal(
            f"{clash[0]} names both a random variable and a parameter", "rename one of them"
        )
    return JointTable(variables, (xs, ys), tuple(map(tuple, rows)))


def _variables(given: Arguments) -> tuple[sp.Symbol, sp.Symbol]:
    names = given.texts("names") if "names" in given else ["X", "Y"]
    is_plain = all(re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[0-9]+)?", name) for name in names)
    symbols = [plain.expression(name) for name in names] if is_plain else []
    if len(set(symbols)) != 2 or len(names) != 2 or not all(s.is_Symbol for s in symbols):
        raise given.refusal("names must be two different names", "write names=[U, V]")
    if reserved := {"E", "P"} & set(names):
        raise given.refusal(f"{min(reserved)} is an operator, so it cannot name a variable")
    return symbols[0], symbols[1]


def _values(given: Arguments, name: str) -> tuple[sp.Expr, ...]:
    """A list, in which or in place of which a range such as 1..6 may stand."""
    text = given.text(name)
    entries = [text] if ".." in text and items(text) is None else given.texts(name)
    values = [value for entry in entries for value in _entry(given, name, entry)]
    if repeated := next(([v] for i, v in enumerate(values) if v in values[:i]), None):
        raise given.refusal(f"{name} has the value {TEXT(repeated[0])} twice")
    for i, value in enumerate(values):
        for other in (v for v in values[:i] if free(v - value)):
            given.require(relation(value, "!=", other), f"the values in {name} must differ")
    return tuple(values)


def _entry(given: Arguments, name: str, text: str) -> list[sp.Expr]:
    first, dots, last = text.partition("..")
    if not dots:
        return [given.real(name, text)]
    low, high = given.formula(name, first), given.formula(name, last)
    if not (low.is_Integer and high.is_Integer and 0 <= high - low < MAX_CELLS):
        raise given.refusal(
            f"the range {excerpt(text)} must rise from one whole number to another, "
            f"in fewer than {MAX_CELLS} steps",
            "give its letters values" if free(low - high) else "write one such as 1..6",
        )
    return [low + k for k in range(high - low + 1)]


def _listed(
    given: Arguments, xs: tuple[sp.Expr, ...], ys: tuple[sp.Expr, ...]
) -> list[list[sp.Expr]]:
    rows = [items(row) for row in given.texts("table")]
    if len(rows) != len(xs) or any(row is None or len(row) != len(ys) for row in rows):
        raise given.refusal(
            f"the table needs {len(xs)} rows of {len(ys)} entries",
            "give a row, in square brackets, for each value in the first list",
        )
    return [[given.formula("table", entry) for entry in row or ()] for row in rows]


def _by_formula(
    given: Arguments,
    variables: tuple[sp.Symbol, sp.Symbol],
    xs: tuple[sp.Expr, ...],
    ys: tuple[sp.Expr, ...],
) -> list[list[sp.Expr]]:
    """The formula is in x and y, or in the names of the variables in either case."""
    first, second = ({name, sp.Symbol(name.name.lower())} for name in variables)
    for own, letter in ((first, sp.Symbol("x")), (second, sp.Symbol("y"))):
        if letter not in first | second:
            own.add(letter)
    formula = given.formula("table", bound=first | second)

    def cell(x: sp.Expr, y: sp.Expr) -> sp.Expr:
        point = {**dict.fromkeys(first, x), **dict.fromkeys(second, y)}
        return settled(replace(formula, point), Scope())

    return [[cell(x, y) for y in ys] for x in xs]


def _check_probabilities(
    given: Arguments,
    variables: tuple[sp.Symbol, sp.Symbol],
    xs: tuple[sp.Expr, ...],
    ys: tuple[sp.Expr, ...],
    rows: list[list[sp.Expr]],
) -> None:
    """A formula in letters is positive. A letter that is no factor of a cell has either sign."""
    places = {
        p: (x, y) for x, row in zip(xs, rows, strict=True) for y, p in zip(ys, row, strict=True)
    }
    for p, (x, y) in places.items():
        problem = (
            f"the cell {variables[0]} = {TEXT(x)}, {variables[1]} = {TEXT(y)} "
            f"holds {TEXT(p)}, which is no probability"
        )
        if p.has(sp.zoo, sp.nan, sp.I, sp.oo, -sp.oo):
            raise given.refusal(problem)
        given.require(relation(p, ">" if free(p) else ">=", ZERO), problem)
        given.reading.reals |= free(p)
        given.reading.positives |= {s for s in free(p) if replace(p, {s: ZERO}) == 0}
    total = sp.Add(*(p for row in rows for p in row))
    given.require(relation(total, "==", ONE), f"the cells add up to {TEXT(total)}, not 1")

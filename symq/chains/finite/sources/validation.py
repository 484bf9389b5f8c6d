"""From listed entries to moves: every row has its sum, and every entry is positive or absent."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import sympy as sp

from symq.algebra.trees import free
from symq.chains.finite.chain import State
from symq.chains.finite.sources.errors import at, shown, typed
from symq.chains.finite.sources.givens import (
    Conditions,
    equation_hint,
    flaw,
    has_minus,
    is_plainly_positive,
    simplest_first,
)
from symq.errors import InputError
from symq.syntax.entries import REST
from symq.syntax.floats import total
from symq.syntax.states import name_of


@dataclass(frozen=True)
class Row:
    """The entries out of one state, and where each leads. A target may come twice."""

    targets: Sequence[int]
    entries: Sequence[sp.Expr]


Place: TypeAlias = Callable[[int, int | None], str]
"""Where a row was written, or the entry with this number in it."""


@dataclass(frozen=True)
class Listing:
    states: tuple[State, ...]
    rows: Sequence[Row]
    place: Place
    is_matrix: bool = False
    doubt: str | None = None
    """Another reading of the input, to be offered if a row has the wrong sum."""

    def formulas(self) -> set[sp.Expr]:
        """The entries that are not fractions."""
        return {x for row in self.rows for x in row.entries if not x.is_Rational} - {REST}


def with_rest(entries: Sequence[sp.Expr], wanted: int) -> Sequence[sp.Expr]:
    """The entries, with what the others leave in the place of ``rest``."""
    places = [k for k, x in enumerate(entries) if x.is_Symbol and x == REST]
    if not places:
        return entries
    if places[1:]:
        raise InputError("rest stands twice in the moves out of one state")
    before, after = entries[: places[0]], entries[places[0] + 1 :]
    return [*before, wanted - total((*before, *after)), *after]


class Validation:
    def __init__(self, listing: Listing, discrete: bool, conditions: Conditions) -> None:
        self._listing = listing
        self._discrete = discrete
        self._conditions = conditions
        self._matrix = "the transition matrix" if discrete else "the generator"
        self._balanced: dict[tuple[sp.Expr, ...], Sequence[sp.Expr]] = {}

    def moves(self) -> tuple[Mapping[int, sp.Expr], ...]:
        self._check_formulas()
        rows = [self._summed(i, row) for i, row in enumerate(self._listing.rows)]
        first: dict[sp.Expr, tuple[int, int]] = {}
        for i, row in enumerate(rows):
            for k, _, x in self._rates(i, row):
                if x.is_Rational:
                    if x.p < 0:
                        raise self._negative(i, k, x)
                elif not is_plainly_positive(x):
                    first.setdefault(x, (i, k))
        zeros = set()
        for x in simplest_first(first):
            sign = self._conditions.sign(x)
            if sign < 0:
                raise self._negative(*first[x], x)
            if sign == 0:
                zeros.add(x)
        return tuple(self._merged(i, row, zeros) for i, row in enumerate(rows))

    def _rates(self, i: int, row: Row) -> Iterator[tuple[int, int, sp.Expr]]:
        """The number, target and value of each entry that is a move."""
        every = zip(range(len(row.targets)), row.targets, row.entries, strict=True)
        return every if self._discrete else (item for item in every if item[1] != i)

    def _merged(self, i: int, row: Row, zeros: set[sp.Expr]) -> dict[int, sp.Expr]:
        moves: dict[int, sp.Expr] = {}
        for _, j, x in self._rates(i, row):
            if x.p if x.is_Rational else x not in zeros:
                moves[j] = moves[j] + x if j in moves else x
        return dict(sorted(moves.items()))

    def _check_formulas(self) -> None:
        flaws = {x: flaw(x) for x in self._listing.formulas()}
        flaws |= {x: "uses rest inside a formula" for x in flaws if REST in free(x)}
        for i, row in enumerate(self._listing.rows if any(flaws.values()) else ()):
            for k, x in enumerate(row.entries):
                if flaws.get(x):
                    raise self._error(f"{self._entry(i, k)} {flaws[x]}", i, k)

    def _summed(self, i: int, row: Row) -> Row:
        """The row with ``rest`` filled in, if it has the sum that it must have."""
        if self._discrete and not row.entries and not self._listing.is_matrix:
            return Row([i], [sp.S.One])
        if not self._discrete:
            for k, _, x in self._rates(i, row):
                if x.is_Symbol and x == REST:
                    message = f"{self._entry(i, k)} is rest, but rates have no fixed sum"
                    raise self._error(message, i, k, "rest is for probabilities")
            loops = [x for j, x in zip(row.targets, row.entries, strict=True) if j == i]
            if not self._listing.is_matrix and not any(map(looks_negative, loops)):
                return row
        key = tuple(row.entries) if len(row.entries) < 50 else None
        if key in self._balanced:
            return Row(row.targets, self._balanced[key])
        wanted = int(self._discrete)
        try:
            entries = with_rest(row.entries, wanted)
        except InputError as error:
            raise self._error(error.message, i, None) from None
        found = total(entries)
        if found != wanted and not self._conditions.is_zero(found - wanted):
            raise self._bad_sum(i, Row(row.targets, entries), found)
        if key is not None:
            self._balanced[key] = entries
        return Row(row.targets, entries)

    def _error(self, message: str, i: int, k: int | None, hint: str | None = None) -> InputError:
        return InputError(at(message, self._listing.place(i, k)), hint)

    def _row(self, i: int) -> str:
        state = self._listing.states[i]
        return f"row {i + 1}" + ("" if state.is_Integer else f" ({name_of(state)})")

    def _entry(self, i: int, k: int) -> str:
        states, j = self._listing.states, self._listing.rows[i].targets[k]
        if self._listing.is_matrix:
            return f"the entry in {self._row(i)}, column {j + 1} of {self._matrix}"
        kind = "probability" if self._discrete else "rate"
        return f"the {kind} from {name_of(states[i])} to {name_of(states[j])}"

    def _negative(self, i: int, k: int, x: sp.Expr) -> InputError:
        message = f"{self._entry(i, k)} is {shown(x)}, which is negative"
        hint = None
        if free(x):
            message = message.replace("is negative", "cannot be positive")
            hint = f"parameters are positive{self._conditions.stated(', and other entries need ')}"
        elif self._listing.rows[i].entries[k] == REST:
            hint = f"the other probabilities of this state sum to {typed(1 - x)}"
        return self._error(message, i, k, hint)

    def _bad_sum(self, i: int, row: Row, found: sp.Expr) -> InputError:
        if self._listing.is_matrix:
            subject = f"{self._row(i)} of {self._matrix} sums"
        else:
            kind = "probabilities" if self._discrete else "entries"
            subject = f"the {kind} out of state {name_of(self._listing.states[i])} sum"
        message = f"{subject} to {shown(found)}, not {int(self._discrete)}"
        return self._error(message, i, None, next(filter(None, self._hints(i, row, found))))

    def _hints(self, i: int, row: Row, found: sp.Expr) -> Iterator[str | None]:
        """Likely causes of a wrong sum, the most telling first."""
        for _, j, x in self._rates(i, row):
            if looks_negative(x) and self._listing.is_matrix:
                where = "" if self._discrete else "off the diagonal and "
                yield (
                    f"the entry {typed(x)} in column {j + 1} is {where}negative; "
                    f"did you mean {typed(-x)}?"
                )
        if self._listing.is_matrix and self._all_sum_to(self._columns(), int(self._discrete)):
            yield (
                f"the columns sum to {int(self._discrete)}, so the matrix seems transposed: "
                "a row must hold the moves out of one state"
            )
        rows = [other.entries for other in self._listing.rows]
        if self._listing.is_matrix and self._all_sum_to(rows, int(not self._discrete)):
            other = "a generator, ctmc" if self._discrete else "a transition matrix, dtmc"
            yield f"every row sums to {int(not self._discrete)}, as in {other}"
        if self._discrete and self._all_sum_to(rows, 100):
            yield "every row sums to 100; write percentages with their sign, as in 25%"
        if not self._discrete:
            leaving = total(x for _, _, x in self._rates(i, row))
            short = "a * in its place stands for that" if self._listing.is_matrix else "or omit it"
            yield f"the diagonal entry must be {typed(-leaving)}; {short}"
        yield equation_hint(found, 1) or rounding_hint(row.entries, found)
        if found == 0:
            yield "a state that is never left has a 1 on the diagonal"
        yield self._listing.doubt
        if self._listing.is_matrix:
            yield "correct an entry, or write rest for the one that makes up the sum"
        name = name_of(self._listing.states[i])
        yield f'the chance to stay counts too: "{name} -> {name} : rest" gives it what is left'

    def _columns(self) -> list[list[sp.Expr]]:
        columns: list[list[sp.Expr]] = [[] for _ in self._listing.states]
        for row in self._listing.rows:
            for j, x in zip(row.targets, row.entries, strict=True):
                columns[j].append(x)
        return columns

    def _all_sum_to(self, lines: Iterable[Sequence[sp.Expr]], wanted: int) -> bool:
        return all(sp.expand(total(line)) == wanted for line in lines)


def looks_negative(x: sp.Expr) -> bool:
    return all(map(has_minus, sp.Add.make_args(x)))


def rounding_hint(entries: Sequence[sp.Expr], found: sp.Expr) -> str | None:
    """Advice for probabilities that miss 1 by little."""
    if not all(x.is_Rational for x in entries) or abs(found - 1) > sp.Rational(1, 40):
        return None
    if abs(found - 1) < sp.Rational(1, 10**13):
        return (
            "these floats are no simple fractions, and miss 1 by rounding; let one entry be "
            'rest, as in [[*row[:-1], "rest"] for row in P]'
        )
    meant = [sp.Rational(Fraction(x.p, x.q).limit_denominator(30)) for x in entries]
    changed = [(x, y) for x, y in zip(entries, meant, strict=True) if x != y]
    if total(meant) == 1 and all(abs(x - y) < sp.Rational(1, x.q) for x, y in changed):
        written, fraction = changed[0]
        return f"numbers are exact; if {typed(written)} stands for {fraction}, write {fraction}"
    return "numbers are exact; write fractions, or rest for the entry that makes up the sum"

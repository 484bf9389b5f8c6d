"""The names of the phase-type laws, and the checks of their arguments."""

import re
from collections.abc import Sequence

import sympy as sp

from symq.algebra.trees import free, relation
from symq.distributions.combined.many_phases import ManyBranches, ManyStages
from symq.distributions.combined.phase_type import PhaseType, Row
from symq.distributions.combined.phases import Cox, Hyperexponential
from symq.distributions.families.continuous import exponential
from symq.distributions.families.discrete import deterministic
from symq.distributions.law import Law
from symq.distributions.reading import MAX_ITEMS, Arguments
from symq.distributions.registry import family
from symq.rendering.text import TEXT
from symq.syntax.calls import items

ZERO, ONE = sp.S.Zero, sp.S.One
BY_COUNT = ("phases", "letters")
COX = (
    "write Cox([p1, p2], [mu1, mu2, mu3]): a rate for each phase, and for each phase but the last "
    "the probability of going on"
)


def _rates(given: Arguments, texts: Sequence[str]) -> Row:
    return tuple(given.positive("a rate", text) for text in texts)


def hypoexponential(rates: Sequence[sp.Expr]) -> Law:
    return Cox((ONE,) * (len(rates) - 1), tuple(rates)) if rates[1:] else exponential(rates[0])


@family("Hypoexponential", "*rates", aliases=["Hypoexp", "Hypo"], is_fitted=True)
def _hypoexponential(given: Arguments) -> Law:
    return hypoexponential(_rates(given, given.texts("rates")))


def _by_count(given: Arguments) -> tuple[sp.Expr, tuple[str, str]]:
    """The number of phases, and the stems of the names of the probabilities and the rates."""
    if "probabilities" in given or "rates" in given:
        raise given.refusal("the phases are given twice", "list them, or give their number")
    count = given.whole("phases")
    if count.is_Integer and count > MAX_ITEMS:
        raise given.refusal(f"there are more than {MAX_ITEMS} phases")
    stems = given.texts("letters") if "letters" in given else ["p", "mu"]
    if len(stems) != 2 or stems[0] == stems[1] or not all(map(_STEM.fullmatch, stems)):
        raise given.refusal("letters must be two different names", "write letters=[p, mu]")
    return count, (stems[0], stems[1])


_STEM = re.compile("[A-Za-z]+")


def _named(count: int, stems: tuple[str, str]) -> tuple[list[str], list[str]]:
    odds = [stems[0]] if count == 2 else [f"{stems[0]}{i}" for i in range(1, count)]
    return odds, [f"{stems[1]}{i}" for i in range(1, count + 1)]


@family(
    "Hyperexponential",
    "probabilities",
    "rates",
    aliases=["Hyperexp", "Hyper"],
    keywords=BY_COUNT,
    is_fitted=True,
)
def _hyperexponential(given: Arguments) -> Law:
    if any(name in given for name in BY_COUNT):
        count, stems = _by_count(given)
        if free(count):
            return ManyBranches(count, stems)
        odds, rates = _named(int(count), stems)
        odds.append("-".join(["1", *odds]))
    else:
        odds, rates = given.texts("probabilities"), given.texts("rates")
    if len(odds) != len(rates):
        raise given.refusal(
            f"there are {len(odds)} probabilities for {len(rates)} rates",
            "give one for each rate, as in Hyperexponential([p, 1-p], [mu1, mu2])",
        )
    return Hyperexponential(given.weights("probabilities", odds), _rates(given, rates))


@family("Cox", "probabilities", "rates", aliases=["Coxian"], keywords=BY_COUNT, is_fitted=True)
def _cox(given: Arguments) -> Law:
    if any(name in given for name in BY_COUNT):
        count, stems = _by_count(given)
        if free(count):
            return ManyStages(count, stems)
        odds, rates = _named(int(count), stems)
    else:
        odds, rates = _cox_lists(given)
    onward = tuple(given.probability("a probability", text) for text in odds)
    return Cox(onward, _rates(given, rates))


def _cox_lists(given: Arguments) -> tuple[list[str], list[str]]:
    """The lengths tell which list is which. So does a last probability of 0, which no rate is."""
    texts = given.text("probabilities"), given.text("rates")
    first, second = ([text] if (found := items(text)) is None else found for text in texts)
    for odds, rates in [(first, second), (second, first)][: 1 + (not given.call.keywords)]:
        if len(odds) == len(rates) - 1:
            return odds, rates
        if odds and len(odds) == len(rates) and given.formula("probabilities", odds[-1]) == 0:
            return odds[:-1], rates
    raise given.refusal("there must be one probability fewer than there are rates", COX)


@family("PhaseType", "alpha", "T", aliases=["PH"])
def _phase_type(given: Arguments) -> Law:
    start = tuple(given.probability("an entry of alpha", text) for text in given.texts("alpha"))
    total = sp.Add(*start)
    given.require(relation(total, "<=", ONE), f"alpha adds up to {TEXT(total)}, more than 1")
    rows = [given.texts("each row of T", row) for row in given.texts("T")]
    if {len(rows), *map(len, rows)} != {len(start)}:
        raise given.refusal(
            f"alpha has {len(start)} entries, so T must have {len(start)} rows of that length",
            "write PhaseType([1, 0], [[-2, 1], [0, -3]])",
        )
    law = PhaseType(start, tuple(_row(given, i, row) for i, row in enumerate(rows)))
    _check_absorption(given, law)
    return deterministic(ZERO) if total == 0 else law


def _row(given: Arguments, i: int, texts: Sequence[str]) -> Row:
    row = tuple(given.formula("an entry of T", text) for text in texts)
    if any(entry.has(sp.oo, -sp.oo) for entry in row):
        raise given.refusal("the entries of T must be finite")
    for j, entry in enumerate(row):
        place = f"the entry {TEXT(entry)} in row {i + 1} and column {j + 1} of T"
        if j == i:
            hint = "it is minus the rate at which the phase is left"
            given.require(relation(-entry, ">", ZERO), f"{place} must be negative", hint)
        elif entry != 0:
            given.require(relation(entry, ">", ZERO), f"{place} is a rate and cannot be negative")
    total = sp.factor(sp.Add(*row))
    given.require(
        relation(-total, ">" if free(total) else ">=", ZERO),
        f"row {i + 1} of T adds up to {TEXT(total)}, which is positive",
        "a row adds up to minus the rate of absorption",
    )
    return row


def _check_absorption(given: Arguments, law: PhaseType) -> None:
    moves, ending = law.moves, {i for i, rate in enumerate(law.exits) if rate != 0}
    while more := {i for i, row in enumerate(moves) if i not in ending and ending & row.keys()}:
        ending |= more
    if stuck := [i + 1 for i in range(len(moves)) if i not in ending]:
        raise given.refusal(
            f"the chain is never absorbed from phase {stuck[0]}",
            "T leaves out the absorbing state, so each phase must lead to a row whose sum is "
            "negative",
        )

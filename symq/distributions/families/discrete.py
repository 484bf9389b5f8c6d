"""The named laws that have masses. Each gives its definition, and all else is derived."""

from collections.abc import Sequence
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.trees import free, raw, relation
from symq.distributions.families.named import POINT as N
from symq.distributions.families.named import ByMasses, ByTable, common_step
from symq.distributions.law import Law, Piece, Support
from symq.distributions.reading import Arguments
from symq.distributions.registry import family
from symq.methods.parameters import positive
from symq.rendering.text import TEXT
from symq.syntax.states import split

ZERO, ONE = sp.S.Zero, sp.S.One


def table(values: Sequence[sp.Expr], probabilities: Sequence[sp.Expr]) -> ByTable:
    """Equal values are merged, and those of probability 0 left out."""
    merged: dict[sp.Expr, sp.Expr] = {}
    for value, p in zip(map(sp.S, values), probabilities, strict=True):
        merged[value] = merged.get(value, ZERO) + p
    kept = [value for value, p in merged.items() if p != 0]
    if not any(map(free, kept)):
        kept.sort()
    is_count = all(value.is_Integer for value in kept)
    support = Support(*_extremes(kept), is_count=is_count, span=common_step(kept))
    atoms = tuple((value, merged[value]) for value in kept)
    if len(atoms) == 1:
        return ByTable("deterministic", (kept[0],), ((kept[0], ONE),), support)
    return ByTable("discrete", (), atoms, support)


def _extremes(values: list[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    if not any(map(free, values)):
        return values[0], values[-1]
    scope = positive(frozenset().union(*map(free, values)), frozenset())

    def extreme(kind: type, sign: str) -> sp.Expr:
        left = [v for v in values if not any(scope.proves(w, sign, v) for w in values if w != v)]
        return raw(kind, *left) if left[1:] else left[0]

    return extreme(sp.Min, "<"), extreme(sp.Max, ">")


def deterministic(value: sp.Expr) -> Law:
    return table([value], [ONE])


def bernoulli(p: sp.Expr) -> Law:
    law = table([ZERO, ONE], [1 - sp.S(p), sp.S(p)])
    return changed(law, family="Bernoulli", parameters=(sp.S(p),)) if law.atoms[1:] else law


def _law(name: str, phrase: str, parameters: tuple[sp.Expr, ...], piece: Piece) -> Law:
    return ByMasses(name, phrase, parameters, (piece,))


def binomial(n: sp.Expr, p: sp.Expr) -> Law:
    n, p = sp.S(n), sp.S(p)
    if n == 0 or p in (0, 1):
        return deterministic(n * p)
    phrase = "is binomial: it counts the successes in {} trials, each with probability {}"
    mass = sp.binomial(n, N) * p**N * (1 - p) ** (n - N)
    return _law("binomial", phrase, (n, p), Piece(mass, ZERO, n))


def geometric(p: sp.Expr) -> Law:
    p = sp.S(p)
    if p == 1:
        return deterministic(ONE)
    phrase = (
        "is geometric on 1, 2, …: it counts the trials up to and including the first success,"
        " where each succeeds with probability {}"
    )
    return _law("geometric", phrase, (p,), Piece(p * (1 - p) ** (N - 1), ONE, sp.oo))


def geometric0(p: sp.Expr) -> Law:
    p = sp.S(p)
    if p == 1:
        return deterministic(ZERO)
    phrase = (
        "is geometric on 0, 1, …: it counts the failures before the first success,"
        " where each trial succeeds with probability {}"
    )
    return _law("geometric", phrase, (p,), Piece(p * (1 - p) ** N, ZERO, sp.oo))


def poisson(mean: sp.Expr) -> Law:
    mean = sp.S(mean)
    if mean == 0:
        return deterministic(ZERO)
    mass = sp.exp(-mean) * mean**N / sp.factorial(N)
    return _law(
        "Poisson", "has the Poisson law with parameter {}", (mean,), Piece(mass, ZERO, sp.oo)
    )


def negative_binomial(r: sp.Expr, p: sp.Expr) -> Law:
    r, p = sp.S(r), sp.S(p)
    if p == 1:
        return deterministic(r)
    if r == 1:
        return geometric(p)
    phrase = (
        "is negative binomial: it counts the trials that it takes to get {} successes,"
        " where each succeeds with probability {}"
    )
    mass = sp.binomial(N - 1, r - 1) * p**r * (1 - p) ** (N - r)
    return _law("negative binomial", phrase, (r, p), Piece(mass, r, sp.oo))


def discrete_uniform(a: sp.Expr, b: sp.Expr) -> Law:
    a, b = sp.S(a), sp.S(b)
    if a == b:
        return deterministic(a)
    phrase = "is uniform on the whole numbers from {} to {}"
    return _law("discrete uniform", phrase, (a, b), Piece(1 / (b - a + 1), a, b))


def finite(given: Arguments, name: str, text: str | None = None) -> sp.Expr:
    """A formula whose letters are positive."""
    value = given.formula(name, text)
    if value.has(sp.oo, -sp.oo):
        raise given.refusal(f"{name} must be finite")
    return value


def integer(given: Arguments, name: str, value: sp.Expr) -> sp.Expr:
    """The value, which must be whole. So are its letters."""
    whole = {symbol: sp.Dummy(integer=True) for symbol in free(value)}
    if not value.xreplace(whole).is_integer:
        raise given.refusal(f"{name} must be a whole number, not {TEXT(value)}")
    given.reading.integers |= free(value)
    return value


def _success(given: Arguments) -> sp.Expr:
    p = given.probability("p")
    if p == 0:
        raise given.refusal("with p = 0 no trial ever succeeds", "give a p above 0")
    return p


@family("Deterministic", "value", aliases=["Constant"])
def _deterministic(given: Arguments) -> Law:
    return deterministic(finite(given, "value"))


@family("Bernoulli", "p")
def _bernoulli(given: Arguments) -> Law:
    return bernoulli(given.probability("p"))


@family("Binomial", "n", "p")
def _binomial(given: Arguments) -> Law:
    n = ZERO if given.formula("n") == 0 else given.whole("n")
    return binomial(n, given.probability("p"))


@family("Geometric", "p")
def _geometric(given: Arguments) -> Law:
    return geometric(_success(given))


@family("Geometric0", "p")
def _geometric0(given: Arguments) -> Law:
    return geometric0(_success(given))


@family("Poisson", "mean")
def _poisson(given: Arguments) -> Law:
    return poisson(ZERO if given.formula("mean") == 0 else given.positive("mean"))


@family("NegativeBinomial", "r", "p")
def _negative_binomial(given: Arguments) -> Law:
    return negative_binomial(given.whole("r"), _success(given))


@family("DiscreteUniform", "a", "b")
def _discrete_uniform(given: Arguments) -> Law:
    a, b = (integer(given, name, given.real(name)) for name in "ab")
    problem = f"the lower end {TEXT(a)} must not exceed the upper end {TEXT(b)}"
    given.require(relation(a, "<=", b), problem)
    return discrete_uniform(a, b)


@family("Table", "*entries", aliases=["Discrete"], keywords=["values", "probabilities"])
def _table(given: Arguments) -> Law:
    values, probabilities = _columns(given)
    return table(
        [finite(given, "a value", text) for text in values],
        given.weights("probabilities", probabilities),
    )


def _columns(given: Arguments) -> tuple[Sequence[str], Sequence[str]]:
    """The texts of the values and of their probabilities, from two lists or from pairs."""
    given.usage = "write Table([1, 2], [1/2, 1/2]) or Table(1: 1/2, 2: 1/2)"
    unnamed = given.call.positional
    if not given.call.keywords and any(":" in text for text in unnamed):
        pairs = [split(text, ":") for text in given.texts("entries")]
        if any(len(pair) != 2 or "" in pair for pair in pairs):
            raise given.refusal("each entry must be a value and its probability", given.usage)
        return [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    lists = [*unnamed, *(given.text(name) for name in ("values", "probabilities")[len(unnamed) :])]
    if len(lists) != 2 or len(unnamed) + len(given.call.keywords) != 2:
        raise given.refusal("a table takes two lists", given.usage)
    values, probabilities = given.texts("values", lists[0]), given.texts("probabilities", lists[1])
    if len(values) != len(probabilities):
        counts = f"{len(values)} and {len(probabilities)}"
        raise given.refusal(f"the two lists must be equally long, not {counts}", given.usage)
    return values, probabilities

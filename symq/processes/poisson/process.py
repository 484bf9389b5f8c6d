"""A stream of arrivals in a derivation, and how its variables are written."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from symq.algebra.nodes import Measure, sequence
from symq.algebra.trees import evaluated, fresh, raw, relation, size
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import Argument
from symq.distributions.setting import Setting

ZERO, ONE = sp.S.Zero, sp.S.One


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """It is refused if it would be a number of a million digits."""
    return evaluated(raw(sp.Pow, base, sp.S(exponent)))


def poisson_mass(mean: sp.Expr, k: sp.Expr) -> sp.Expr:
    return power(mean, k) * sp.exp(-mean) / sp.factorial(k)


def binomial_mass(trials: sp.Expr, chance: sp.Expr, k: sp.Expr) -> sp.Expr:
    miss = min(1 - chance, sp.together(1 - chance), key=size)
    return sp.binomial(trials, k) * power(chance, k) * power(miss, trials - k)


@dataclass(frozen=True)
class Arrivals:
    """``rates`` holds that of all arrivals, and then that of each stream, numbered from 1.

    In slots a rate is a probability. The streams come from a split if there are ``shares``.
    """

    is_slotted: bool
    rates: tuple[sp.Expr, ...]
    shares: tuple[sp.Expr, ...] = ()

    @property
    def name(self) -> str:
        return "Bernoulli process" if self.is_slotted else "Poisson process"

    @property
    def streams(self) -> range:
        return range(1, len(self.rates))

    @property
    def is_merged(self) -> bool:
        return bool(self.streams) and not self.shares

    def mass(self, rate: sp.Expr, length: sp.Expr, k: sp.Expr) -> sp.Expr:
        """The probability of k arrivals in an interval."""
        return binomial_mass(length, rate, k) if self.is_slotted else poisson_mass(rate * length, k)


@dataclass(frozen=True)
class Span:
    """Of the ``kind`` N, the arrivals between two times; of S, the time between two arrivals."""

    kind: str
    stream: int
    start: sp.Expr
    end: sp.Expr


@dataclass(frozen=True, eq=False)
class Process:
    """``taken`` holds the parameters, and the letters of all questions."""

    arrivals: Arrivals
    setting: Setting
    taken: frozenset[sp.Symbol]
    spans: dict[sp.Symbol, Span] = field(default_factory=dict)

    @property
    def argument(self) -> Argument:
        return self.setting.argument

    @property
    def is_slotted(self) -> bool:
        return self.arrivals.is_slotted

    @property
    def time(self) -> sp.Symbol:
        """The time in the paragraphs that all questions share."""
        return self.letter("n", "m", "l") if self.is_slotted else self.letter("t", "x", "y")

    def letter(self, *options: str) -> sp.Symbol:
        """A letter for a paragraph that does not concern any one question."""
        return fresh(self.setting.parameters, *options)

    def count(self, stream: int, time: sp.Expr) -> sp.Expr:
        """N(t), as a symbol of which ``spans`` tells."""
        written = sp.Function(f"N{stream or ''}")(time)
        return self._variable(written, Span("N", stream, ZERO, time))

    def arrival(self, stream: int, index: sp.Expr) -> sp.Expr:
        return self._variable(_indexed("S", stream, index), Span("S", stream, ZERO, index))

    def gap(self, stream: int, index: sp.Expr | None = None) -> sp.Expr:
        """The time before an arrival. With no index it is the first."""
        if index is None:
            name = sp.Symbol(f"X{stream or ''}")
            return self._variable(name, Span("S", stream, ZERO, ONE))
        return self._variable(_indexed("X", stream, index), Span("S", stream, index - 1, index))

    def _variable(self, written: sp.Expr, span: Span) -> sp.Expr:
        if span.end == 0:
            return ZERO
        symbol = WrittenVariable.of(written)
        self.spans[symbol] = span
        return symbol

    def standing_for(self, name: sp.Expr, formula: sp.Expr) -> sp.Expr:
        """The name, which the judge is to read as the formula."""
        self.argument.define(name, formula)
        return name

    def chance(self, stream: int, time: sp.Expr, k: sp.Expr) -> sp.Expr:
        """P(N(t) = k)."""
        name = Measure("P", relation(self.count(stream, time), "==", k))
        return self.standing_for(name, self.arrivals.mass(self.arrivals.rates[stream], time, k))


def _indexed(letter: str, stream: int, index: sp.Expr) -> sp.Expr:
    return sp.Function(f"{letter}{stream}")(index) if stream else sequence(letter)(index)

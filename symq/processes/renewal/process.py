"""A renewal process in a derivation: its gaps, and the letters that every paragraph uses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.algebra.nodes import Measure, function_of, sequence
from symq.algebra.trees import big, free, relation
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import Argument
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.law import Law
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class Renewals:
    """``gap`` is the time from one renewal to the next. Its noun is "gap" or "cycle"."""

    gap: Variate

    @property
    def setting(self) -> Setting:
        return self.gap.setting

    @property
    def argument(self) -> Argument:
        return self.gap.argument

    def letter(self, *options: str) -> str:
        """The first of these that no parameter and no question has."""
        return str(self.setting.letters.own(*options, role="renewal").name)

    def function(self, *options: str) -> Any:
        return sp.Function(self.letter(*options))

    @property
    def m(self) -> Any:
        """The renewal function."""
        return self.function("m", "M", "H")

    @property
    def F(self) -> Any:  # noqa: N802
        return function_of("cdf", self.gap.symbol)

    def convolved(self, count: sp.Expr, time: sp.Expr) -> sp.Expr:
        """F_n(t), the distribution function of a sum of n gaps."""
        return sequence(self.letter("F", "K"))(count, time)

    def count(self, time: sp.Expr) -> WrittenVariable:
        return WrittenVariable.of(self.function("N", "K")(time))

    def epoch(self, index: sp.Expr) -> WrittenVariable:
        return WrittenVariable.of(sequence(self.letter("S", "T"))(index))

    def nth_gap(self, index: sp.Expr) -> WrittenVariable:
        return WrittenVariable.of(sequence(self.gap.symbol.name)(index))

    def over_gaps(self, body: sp.Expr, time: sp.Expr) -> sp.Expr:
        """The Stieltjes integral of a formula in the setting's ``u``, up to the time."""
        return big(sp.Integral, body, self.F(self.setting.u), ZERO, time)

    @property
    def is_lattice(self) -> bool | None:
        """Whether all gaps are multiples of one step. None if that is not known."""
        support = self.gap.law.support
        if support.is_count or support.span is not None:
            return True
        if support.is_continuous:
            return False
        return False if self.gap.law.is_known and self.gap.shape().densities else None

    @property
    def is_constant(self) -> bool:
        return bool(self.gap.law.support.low == self.gap.law.support.high)

    @property
    def is_stepped(self) -> bool:
        """Whether time goes in whole steps. A constant gap is simpler as a delay."""
        return self.gap.law.support.is_count and not self.is_constant

    @property
    def clock(self) -> sp.Symbol:
        """The letter in which functions of the time are derived."""
        return self.setting.n if self.is_stepped else self.setting.t

    def whole(self, time: sp.Expr) -> sp.Expr:
        """What the clock shows at the time."""
        is_kept = not self.is_stepped or self.argument.scope.is_integer(time)
        return time if is_kept else sp.floor(time)

    def index(self, time: sp.Expr = ZERO) -> sp.Symbol:
        """The letter that numbers the renewals. It is never that of a time."""
        setting, usual = self.setting, sp.Symbol("n")
        n = usual if self.is_stepped and usual not in setting.parameters else setting.n
        if n == self.clock or n in free(time):
            return setting.letters.own("j", "i", "r", role="renewal number")
        return n

    def transform_of_gap(self) -> Known:
        return self.gap.pgf() if self.is_stepped else self.gap.lst()

    def is_numeric(self, time: sp.Expr) -> bool:
        """Whether a function of the gaps can be computed at the time without a closed form."""
        if free(time) or not self.gap.law.is_known:
            return False
        return self.is_stepped or free(value_of(self.argument, self.gap.lst().formula)) <= {
            self.setting.s
        }

    def notation(self) -> Text:
        """What S_n and N(t) are."""
        t, n = self.setting.t, self.index()
        return Text(
            "Renewal number {} is at the time {}, the sum of the first {} {}s, and {} counts the "
            "{} with {}.",
            n,
            self.epoch(n),
            n,
            self.gap.noun,
            self.count(t),
            relation(n, ">=", ONE),
            relation(self.epoch(n), "<=", t),
        )


@dataclass(frozen=True, eq=False)
class AtATime(Variate):
    """A variable such as N(t). Its law has a ``letter`` of its own, since t or n is the time."""

    own_letter: sp.Symbol | None = None

    @classmethod
    def registered(
        cls, setting: Setting, symbol: WrittenVariable, law: Law, noun: str, letter: sp.Symbol
    ) -> Variate:
        return setting.variates.setdefault(symbol, cls(setting, symbol, law, noun, None, letter))

    @property
    def letter(self) -> sp.Symbol:
        return self.own_letter


def mean_of(subject: sp.Expr) -> Measure:
    return Measure("E", subject)


def chance(left: sp.Expr, sign: str, right: sp.Expr) -> Measure:
    return Measure("P", relation(left, sign, right))

"""The two kinds of coefficient that a power series can have: short formulas, and numbers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import flint
import sympy as sp
from flint import arb, fmpq

from symq.algebra.numeric.arithmetic import CannotEvaluateError, Number, UndefinedError
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.numeric.sampling import admissible_points
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, relation, replace

ZERO = sp.S.Zero


class NoSeriesError(Exception):
    """The function has a pole, a branch point or a part that cannot be expanded at the point."""


@dataclass(frozen=True)
class Formulas:
    scope: Scope
    zero = ZERO

    def of(self, expr: sp.Expr) -> sp.Expr:
        return expr

    def at(self, expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        value = replace(expr, point)
        if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.Derivative, sp.Subs):
            raise NoSeriesError(f"{type(expr).__name__} is not smooth there")
        return value

    def total(self, parts: Sequence[sp.Expr], over: sp.Expr | int = 1) -> sp.Expr:
        return tidy(sp.Add(*parts) / over, self.scope)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """With the square root of a square such as (mu - lambda)^2 drawn."""
        inner, times = base.as_base_exp()
        if times.is_even and not exponent.is_Integer and not (times * exponent).is_even:
            root = inner if self.scope.holds(inner, ">", ZERO) else -inner
            return self.total([root ** (times * exponent)])
        return self.total([base**exponent])

    def is_seen_zero(self, value: sp.Expr) -> bool:
        return value == 0 or self.scope.proves(value, "==", ZERO)

    def is_zero(self, value: sp.Expr) -> bool:
        """A case such as exp(-a) = exp(-b) cannot be followed up, so it makes no split."""
        is_open = self.scope.decide(relation(value, "!=", ZERO)) is None
        if is_open and contains(value, sp.Function) and self._is_nonzero_somewhere(value):
            return False
        return not self.scope.holds(value, "!=", ZERO)

    def _is_nonzero_somewhere(self, value: sp.Expr) -> bool:
        unfolded = self.scope.unfold(value)
        with working_precision(), suppress(UndefinedError, CannotEvaluateError):
            for point in islice(admissible_points(self.scope, unfolded), 1):
                return not arb(Evaluator().value(unfolded, point)).contains(0)
        return False

    def is_positive(self, value: sp.Expr) -> bool:
        return self.scope.holds(value, ">", ZERO)


class Numbers:
    """Fractions as long as that is possible, and then balls."""

    zero = fmpq(0)

    def of(self, expr: sp.Expr) -> Number:
        return self.at(expr, {})

    def at(self, expr: sp.Expr, point: Mapping[sp.Symbol, Number]) -> Number:
        try:
            return Evaluator(exact=True).value(Scope().unfold(expr), point)
        except (UndefinedError, CannotEvaluateError) as error:
            raise NoSeriesError(str(error)) from None

    def total(self, parts: Sequence[Number], over: Number = 1) -> Number:
        return sum(parts, self.zero) / over

    def power(self, base: Number, exponent: sp.Expr) -> Number:
        if isinstance(base, fmpq):
            return self.of(sp.Rational(int(base.p), int(base.q)) ** exponent)
        y = sp.Dummy("y")
        return self.at(y**exponent, {y: base})

    def is_seen_zero(self, value: Number) -> bool:
        """A ball around 0 counts if half of the working digits vanish."""
        if isinstance(value, fmpq):
            return bool(value == 0)
        return bool(value.contains(0) and value.rad() < arb(2) ** (-flint.ctx.prec // 2))

    is_zero = is_seen_zero

    def is_positive(self, value: Number) -> bool:
        return bool(value > 0)

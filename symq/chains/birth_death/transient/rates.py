"""Where the states of a chain end, and whether its rates are linear in the state."""

from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.regimes import CHOICES, settled
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, free, replace
from symq.chains.birth_death.thresholds import thresholds
from symq.errors import InputError
from symq.rendering.text import TEXT

CHECKED_STATES = 12
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Linear:
    """Births at the rate a + b n, and deaths at the rate d n.

    If births ``dwindle``, b is negative and they cease in the last state. Else a, b, d >= 0.
    """

    a: sp.Expr
    b: sp.Expr
    d: sp.Expr
    dwindle: bool = False

    @property
    def has_births(self) -> bool:
        return (self.a, self.b) != (0, 0)

    @property
    def is_one_way(self) -> bool:
        return self.d == 0 or not self.has_births

    @property
    def breeds(self) -> bool:
        """Whether the members have offspring."""
        return self.b != 0 and not self.dwindle

    @property
    def kind(self) -> tuple[bool, ...]:
        return self.a == 0, self.b == 0, self.d == 0, self.dwindle


@dataclass(frozen=True)
class Rates:
    """The rates in the state ``n``, on the states from 0 to ``top``."""

    n: sp.Symbol
    birth: sp.Expr
    death: sp.Expr
    top: sp.Expr
    linear: Linear | None

    def birth_at(self, state: sp.Expr) -> sp.Expr:
        return ZERO if state == self.top else replace(self.birth, {self.n: state})

    def death_at(self, state: sp.Expr) -> sp.Expr:
        return ZERO if state == 0 else replace(self.death, {self.n: state})

    def with_top(self, letter: sp.Symbol) -> "Rates":
        """Linear rates, with a letter for their last state."""
        linear = self.linear
        assert linear is not None
        if not linear.dwindle:
            return Rates(self.n, self.birth, self.death, letter, linear)
        lettered = Linear(-linear.b * letter, linear.b, linear.d, dwindle=True)
        return Rates(self.n, -linear.b * (letter - self.n), self.death, letter, lettered)


def rates_of(
    birth: sp.Expr, death: sp.Expr, capacity: sp.Expr, start: sp.Expr, n: sp.Symbol, scope: Scope
) -> Rates:
    top = _last_state(birth, capacity, start, n, scope)
    birth, death = (settled(rate, scope.in_range(n, ZERO, top)) for rate in (birth, death))
    return Rates(n, birth, death, top, _linear(birth, death, top, n, scope))


def _last_state(
    birth: sp.Expr, capacity: sp.Expr, start: sp.Expr, n: sp.Symbol, scope: Scope
) -> sp.Expr:
    """The capacity, or a state from the start on in which births cease, if that comes first."""
    top = capacity
    for root in thresholds(birth, ZERO, n):
        if not scope.is_integer(root) or scope.proves(root, "<", sp.Max(start, 1, evaluate=False)):
            continue
        is_lower = top is sp.oo or scope.proves(root, "<", top)
        if is_lower and scope.proves(replace(birth, {n: root}), "==", ZERO):
            top = root
    return top


def _linear(
    birth: sp.Expr, death: sp.Expr, top: sp.Expr, n: sp.Symbol, scope: Scope
) -> Linear | None:
    if contains(sp.Tuple(birth, death), AppliedUndef, *CHOICES):
        return None
    b, d = (tidy(rate.diff(n), scope) for rate in (birth, death))
    if n in free(b) | free(d) or tidy(death - d * n, scope) != 0:
        return None
    a = tidy(birth - b * n, scope)
    if top is sp.oo or birth == 0:
        return None if any(scope.proves(x, "<", ZERO) for x in (a, b, d)) else Linear(a, b, d)
    ceases = tidy(a + b * top, scope) == 0 and not scope.proves(b, ">=", ZERO)
    return Linear(a, b, d, dwindle=True) if ceases and not scope.proves(d, "<", ZERO) else None


def refuse_negative(rates: Rates, start: sp.Expr, scope: Scope) -> None:
    """Look at the first states, at the start, and far out."""
    far = sp.Integer(10**9) if rates.top is sp.oo else rates.top
    for state in (*map(sp.Integer, range(CHECKED_STATES)), start, far):
        if state.is_negative or (
            rates.top is not sp.oo and not scope.proves(state, "<=", rates.top)
        ):
            continue
        for kind, rate, there in (
            ("birth", rates.birth, rates.birth_at(state)),
            ("death", rates.death, rates.death_at(state)),
        ):
            where = f"for large {rates.n}" if state == 10**9 else f"in state {TEXT(state)}"
            if there.has(sp.zoo, sp.nan):
                raise InputError(f"the {kind} rate {TEXT(rate)} is undefined {where}")
            if scope.proves(there, "<", ZERO):
                raise InputError(
                    f"the {kind} rate {TEXT(rate)} is negative {where}",
                    f"give the chain a capacity, or write max(0, {TEXT(rate)})",
                )

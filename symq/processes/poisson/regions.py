"""An event on several counts as a signed sum of regions, each of which is a nested sum.

Equations fix some counts. The others get their bounds one by one, innermost first (Fourier-Motzkin
elimination). A lower bound that would leave an infinite sum is traded for its complement.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.trees import free, raw, replace
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

T = TypeVar("T")

MAX_ALTERNATIVES = 32
ZERO = sp.S.Zero


@dataclass(frozen=True)
class System:
    """Each of ``equations`` is 0, and none of ``bounds`` is negative. All are whole and linear."""

    sign: int = 1
    equations: tuple[sp.Expr, ...] = ()
    bounds: tuple[sp.Expr, ...] = ()

    def __mul__(self, other: "System") -> "System":
        equations, bounds = self.equations + other.equations, self.bounds + other.bounds
        return System(self.sign * other.sign, equations, bounds)


@dataclass(frozen=True)
class Region:
    """``values`` gives each count in terms of those in ``ranges``, whose first is innermost.

    It is empty unless the ``rest``, which holds no count, is met.
    """

    values: dict[sp.Symbol, sp.Expr]
    ranges: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...]
    rest: System


def systems(event: Boolean, counts: Sequence[sp.Symbol], scope: Scope) -> list[System]:
    """By inclusion and exclusion."""
    event = finite(event)
    if event in (sp.true, sp.false):
        return [System()] * (event is sp.true)
    if not isinstance(event, sp.And | sp.Or):
        return _compared(event, counts, scope)
    found, *others = (systems(part, counts, scope) for part in event._args)
    for other in others:
        both = [first * second for first, second in product(found, other)]
        either = [*found, *other, *(System(-1) * system for system in both)]
        found = few(both if isinstance(event, sp.And) else either)
    return found


def few(alternatives: list[T]) -> list[T]:
    if len(alternatives) > MAX_ALTERNATIVES:
        raise NoAnswerError("the event has too many alternatives", "ask for its parts")
    return alternatives


def finite(event: Boolean) -> Boolean:
    """A comparison with infinity as true or false."""
    if infinite := {sp.oo, -sp.oo} & set(event.args):
        return event.func(*(side if side in infinite else ZERO for side in event.args))
    return event


def _compared(comparison: Boolean, counts: Sequence[sp.Symbol], scope: Scope) -> list[System]:
    sign = comparison.rel_op
    excess = sp.expand((comparison.lhs - comparison.rhs) * (-1 if "<" in sign else 1))
    constant, linear = excess.as_independent(*counts, as_Add=True)
    is_whole = scope.is_integer(constant)
    if not all(linear.diff(x).is_Integer for x in counts) or (free(constant) and not is_whole):
        raise _too_hard(comparison)
    if sign in ("==", "!="):
        equal = [System(1 if sign == "==" else -1, (excess,))] * is_whole
        return [System()] * (sign == "!=") + equal
    down, up = (constant, constant) if is_whole else (sp.floor(constant), sp.ceiling(constant))
    return [System(bounds=(linear + (down if "=" in sign else up - 1),))]


def _too_hard(what: sp.Basic) -> NoAnswerError:
    return NoAnswerError(
        f"symq cannot sum the counts over {TEXT(what)}",
        "compare sums and differences of counts with whole numbers",
    )


def complemented(system: System, counts: Sequence[sp.Symbol]) -> list[System]:
    """The same event, without a lower bound on a count that has no upper one."""

    def signs(form: sp.Expr) -> set[bool]:
        return {bool(form.diff(x) > 0) for x in counts if x in free(form)}

    caps = [e for e in system.equations if len(signs(e)) == 1]
    caps += [bound for bound in system.bounds if signs(bound) == {False}]
    capped = free(sp.Tuple(*caps))
    for i, bound in enumerate(system.bounds):
        if signs(bound) == {True} and (free(bound) - capped).intersection(counts):
            rest = System(system.sign, system.equations, system.bounds[:i] + system.bounds[i + 1 :])
            opposite = rest * System(-1, bounds=(-bound - 1,))
            return [*complemented(rest, counts), *complemented(opposite, counts)]
    return [system]


def region(system: System, counts: Sequence[sp.Symbol], scope: Scope) -> Region:
    values = {x: x for x in counts}
    equations = []
    for equation in system.equations:
        form = sp.expand(replace(equation, values))
        pivots = [x for x in counts if abs(form.diff(x)) == 1]
        if pivots:
            root = {pivots[-1]: sp.expand(pivots[-1] - form / form.diff(pivots[-1]))}
            values = {x: sp.expand(replace(value, root)) for x, value in values.items()}
        elif free(form).isdisjoint(counts):
            equations.append(form)
        else:
            raise _too_hard(sp.Eq(equation, 0))
    bounds = [sp.expand(replace(bound, values)) for bound in (*counts, *system.bounds)]
    ranges = []
    for x in reversed([x for x in counts if values[x] == x]):
        bounds = [_divided(bound, x) for bound in bounds]
        if any(abs(bound.diff(x)) > 1 for bound in bounds):
            raise _too_hard(next(b for b in bounds if abs(b.diff(x)) > 1) >= 0)
        lows = _tightest([x - b for b in bounds if b.diff(x) == 1], ">=", scope)
        highs = _tightest([x + b for b in bounds if b.diff(x) == -1], "<=", scope)
        ranges.append((x, _extreme(sp.Max, lows, scope), _extreme(sp.Min, highs, scope)))
        bounds = [b for b in bounds if x not in free(b)] + [h - x for h in highs for x in lows]
    return Region(values, tuple(ranges), System(1, tuple(equations), tuple(dict.fromkeys(bounds))))


def _divided(bound: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """3 - 2x >= 0 as 1 - x >= 0."""
    if free(bound) != {x}:
        return bound
    constant, rest = bound.as_coeff_Add()
    step = abs(rest.diff(x))
    return rest / step + constant // step


def _tightest(ends: list[sp.Expr], sign: str, scope: Scope) -> list[sp.Expr]:
    kept: list[sp.Expr] = []
    for end in ends:
        if not any(scope.proves(other, sign, end) for other in kept):
            kept = [*(other for other in kept if not scope.proves(end, sign, other)), end]
    return kept


def _extreme(kind: type, ends: list[sp.Expr], scope: Scope) -> sp.Expr:
    return settled(raw(kind, *ends), scope) if ends[1:] else (ends or [sp.oo])[0]

"""The conditions of an answer whose cases need different things, or have no answer at all."""

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, conjuncts, free, negation, raw, relation
from symq.derivation.conclusion import Conclusion
from symq.derivation.results import Case
from symq.distributions.questions.lines import UndefinedError
from symq.distributions.questions.spans import MIRRORED

_JOINED = {frozenset(("<", ">")): "!=", frozenset(("<", "==")): "<=", frozenset((">", "==")): ">="}

Outcome = tuple[Conclusion, list[Boolean]] | UndefinedError
"""An answer with what its formula needs, or the reason why there is none."""


def needs_of(cases: Sequence[Case[Outcome]], scope: Scope) -> list[Boolean]:
    """That the quantity exists, and what its formulas need in their cases."""
    answered = [(c.conditions, c.result[1]) for c in cases if isinstance(c.result, tuple)]
    found = [negation(all_of(c.conditions)) for c in cases if not isinstance(c.result, tuple)]
    if found and len(answered) == 1:
        found = conjuncts(all_of(answered[0][0]))
    found = _shortest(_shortest(found, scope), scope)
    for conditions, needs in answered:
        for need in needs:
            is_shared = all(
                need in own or scope.assume(*case).decide(need) for case, own in answered
            )
            found.append(need if is_shared else raw(sp.Or, negation(all_of(conditions)), need))
    return _without_implied(list(dict.fromkeys(found)), scope)


def solved_for(letter: sp.Symbol, condition: Boolean, scope: Scope) -> Boolean:
    """A linear inequality as a bound on the letter: lambda + t < 2 mu is t < 2 mu - lambda."""
    if not isinstance(condition, sp.Rel) or condition.rel_op not in MIRRORED:
        return condition
    constant, rest = sp.expand_mul(condition.lhs - condition.rhs).as_independent(
        letter, as_Add=True
    )
    slope = tidy(rest / letter, scope)
    for side, sign in ((">", condition.rel_op), ("<", MIRRORED[condition.rel_op])):
        if letter not in free(slope) and scope.proves(slope, side, sp.S.Zero):
            return relation(letter, sign, tidy(-constant / slope, scope))
    return condition


def _either(options: list[Boolean]) -> Boolean:
    """With t < 1 or t > 1 as t != 1, and t < 1 or t = 1 as t <= 1."""
    sides = {option.args for option in options}
    signs = frozenset(option.rel_op if isinstance(option, sp.Rel) else "" for option in options)
    if len(sides) == 1 and signs in _JOINED:
        left, right = sides.pop()
        return relation(left, _JOINED[signs], right)
    return raw(sp.Or, *options) if options[1:] else options[0]


def _shortest(conditions: list[Boolean], scope: Scope) -> list[Boolean]:
    """Without the alternatives that the others rule out, and without what the others imply."""
    plain = scope.assume(*(c for c in conditions if not isinstance(c, sp.Or)))
    kept = []
    for condition in conditions:
        options = condition.args if isinstance(condition, sp.Or) else ()
        left = [option for option in options if plain.decide(option) is not False]
        kept.append(_either(left) if left else condition)
    return _without_implied(kept, scope)


def _without_implied(kept: list[Boolean], scope: Scope) -> list[Boolean]:
    for condition in list(kept):
        others = list(kept)
        others.remove(condition)
        if others and scope.assume(*others).decide(condition):
            kept = others
    return kept

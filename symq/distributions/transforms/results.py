"""The step that ends in a value: an exact one, which may be too long to print, or a decimal."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.judge import Judgement
from symq.algebra.nodes import resultant
from symq.algebra.trees import contains, free, transform
from symq.algebra.values import decimal, specialized
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.derivation.substitution import DIGITS, as_decimal, is_short
from symq.distributions.setting import Setting
from symq.distributions.transforms.written import with_values
from symq.errors import NoAnswerError

MAX_SHOWN_DIGITS, BALL_DIGITS = 12, 20
MAX_WRITTEN_TERMS = 40


def poles_apart(argument: Argument, conditions: Iterable[Boolean]) -> None:
    """Go on under the conditions of a split into partial fractions."""
    for condition in conditions:
        if contains(condition, resultant):
            argument.note(with_values(argument, condition))
        else:
            argument.require(condition, lambda: NoAnswerError("two poles of the transform meet"))


def exact_result(
    setting: Setting, head: sp.Expr, value: sp.Expr, reason: Text | None, is_judged: bool = False
) -> Known:
    """The head is the value by a theorem, or, if ``is_judged``, by what defines it.

    A long sum of numbers becomes a decimal: its terms cancel, and SymPy cannot evaluate it.
    """
    argument = setting.argument
    if not free(value) and contains(value, sp.Sum):
        value = transform(value, _written_out)
        if contains(value, sp.Sum) and (digits := decimal(value, BALL_DIGITS)) is not None:
            argument.say("The sum is long and its terms cancel, so we add it up with error bounds.")
            return by_balls(setting, head, digits)
    rounded = None if free(value) or is_short(value) else as_decimal(value, DIGITS)
    if rounded is not None:
        return _rounded(argument, head, value, rounded, reason, "by ball arithmetic")
    chain = Chain(argument, head)
    if is_judged:
        chain.equals(value, reason).steps[-1].scope = argument.concrete
    else:
        chain.cited(value, reason)
    return chain.result()


def _written_out(node: sp.Basic) -> sp.Basic | None:
    if not isinstance(node, sp.Sum):
        return None
    body, (k, low, high) = node.args
    if not (low.is_Integer and high.is_Integer and high - low < MAX_WRITTEN_TERMS):
        return node
    return sp.Add(*(specialized(body, {k: j}) for j in range(low, high + 1)))


def by_balls(setting: Setting, head: sp.Expr, value: sp.Float) -> Known:
    how, shown = "ball arithmetic", as_decimal(value, MAX_SHOWN_DIGITS)
    setting.marks.append(how)
    check = "the error has a proven bound"
    return _rounded(setting.argument, head, value, shown, Text("{}", how), check)


def decimal_result(setting: Setting, head: sp.Expr, value: sp.Float, how: str, check: str) -> Known:
    """``how`` it was found is also the label of each answer that uses the value."""
    setting.marks.append(how)
    return _rounded(setting.argument, head, value, value, Text("{}", how), check)


def _rounded(
    argument: Argument,
    head: sp.Expr,
    value: sp.Expr,
    shown: sp.Float,
    reason: Text | None,
    check: str,
) -> Known:
    step = Step(head, "~", shown, argument.scope, reason=reason, when=argument.when)
    step.judgement = Judgement("tested", check)
    argument.add(step)
    argument.define(head, value)
    return argument.remember(Known(head, value, step, step))

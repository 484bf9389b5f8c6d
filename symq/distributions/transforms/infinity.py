"""What a transform tends to as s grows, which is what its function does at time 0."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symq.algebra.delays import delay_of
from symq.algebra.judge import Judgement
from symq.algebra.limits import limit_at_infinity
from symq.algebra.nodes import FixedPoint, is_function_of
from symq.algebra.partial_fractions import Functions, irrational_parts
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, nodes, raw, replace
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.distributions.setting import Setting
from symq.distributions.transforms.by_derivatives import confirmed_limit
from symq.distributions.transforms.written import calls_in, variate_of, with_values, written
from symq.methods.parameters import positive

ZERO = sp.S.Zero


@dataclass(frozen=True)
class Far:
    """The limit, as a function of letters that stand for the bounded ``parts`` of the transform."""

    limit: sp.Expr
    parts: dict[sp.Dummy, sp.Expr]


def far_out(formula: sp.Expr, s: sp.Symbol, scope: Scope) -> Far | None:
    """For a formula that is rational in s, in delays and in the transforms of times."""
    letters = {part: sp.Dummy() for part in irrational_parts(formula, s)}
    if not all(_is_bounded(part, s, scope) for part in letters):
        return None
    plain = replace(formula, letters)
    functions = Functions([plain], s, sp.Dummy())
    limit = functions.at_infinity(functions.read(plain))
    if limit is None:
        return None
    value = tidy(functions.written(limit), scope)
    return Far(value, {y: part for part, y in letters.items() if y in free(value)})


def _is_bounded(part: sp.Expr, s: sp.Symbol, scope: Scope) -> bool:
    if form := delay_of(part, s):
        return scope.proves(form[0], ">", ZERO)
    if is_function_of(part) and part.describes[0] == "lst":
        slope = part.args[0].diff(s)
        return s not in free(slope) and scope.proves(slope, ">", ZERO)
    return False


def is_aperiodic(formula: sp.Expr, s: sp.Symbol) -> bool:
    """Whether it is made of powers, logarithms and exponentials without a delay.

    Then it tends along a vertical line to its limit on the real axis, so no atom lies beyond 0.
    """
    varying = [node for node in nodes(formula) if s in free(node) and node != s]
    kinds = (sp.Add, sp.Mul, sp.Pow, sp.log, sp.exp, FixedPoint)
    return all(
        isinstance(node, kinds)
        and not (isinstance(node, sp.Pow | sp.exp) and _is_wave(node.exp, s))
        for node in varying
    )


@lru_cache(maxsize=64)
def _is_wave(exponent: sp.Expr, s: sp.Symbol) -> bool:
    """Whether the exponent may grow like s, as that of a delay does."""
    if s not in free(exponent):
        return False
    if exponent.has(FixedPoint):
        return True
    if not irrational_parts(exponent, s):
        functions = Functions([exponent], s, sp.Dummy())
        return functions.at_infinity(functions.read(exponent)) is None
    scope = positive(free(exponent) - {s}, frozenset())
    return limit_at_infinity(exponent / s, s, scope) != 0


def at_infinity(setting: Setting, transform: Known, factor: sp.Expr, head: sp.Expr) -> Known | None:
    """The head as the limit of the factor times the transform, if that can be found."""
    argument, s = setting.argument, setting.s
    value, judgement = _rational_limit(setting, factor * transform.formula), None
    closed = factor * written(setting, transform.formula)
    if value is None:
        value = _rational_limit(setting, closed)
    if value is None and not calls_in(closed) and not closed.has(FixedPoint):
        value = confirmed_limit(with_values(argument, closed), s, argument.concrete)
        judgement = Judgement("tested", "the values at huge arguments tend to this limit")
    if value is None:
        return None
    argument.say("As {} grows, only what happens at time 0 counts in the transform:", s)
    limit = raw(sp.Limit, factor * transform.name, s, sp.oo, sp.Symbol("-"))
    chain = Chain(argument, head).by_theorem(limit, "the initial value theorem").equals(value)
    chain.steps[-1].judgement = judgement or Judgement("proved", "by the leading powers of s")
    return chain.result() if value is sp.oo else chain.finished()


def _rational_limit(setting: Setting, formula: sp.Expr) -> sp.Expr | None:
    scope = setting.argument.scope
    far = far_out(formula, setting.s, scope)
    if far is None:
        return None
    values = {y: _limit_of(setting, part) for y, part in far.parts.items()}
    value = replace(far.limit, values)
    return None if value.has(sp.zoo, sp.nan) else tidy(value, scope)


def _limit_of(setting: Setting, part: sp.Expr) -> sp.Expr:
    """A delay fades, and the transform of a time tends to its atom at 0."""
    if not is_function_of(part):
        return ZERO
    x = variate_of(setting, part)
    support = x.law.support
    if support.is_continuous or setting.argument.scope.proves(support.low, ">", ZERO):
        return ZERO
    return x.mass(ZERO).formula

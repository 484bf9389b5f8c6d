"""Whether a law is memoryless: P(X > s + t | X > s) = P(X > t) for all s and t from 0 on.

For a count, s and t are whole. One that can be 0 is tested with >= in place of >.
"""

from itertools import product

import sympy as sp

from symq.algebra.trees import free, relation, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.substitution import value_of
from symq.distributions.questions.lines import decided
from symq.distributions.questions.probabilities import line_of, probability
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.terminal import plain

ZERO, ONE = sp.S.Zero, sp.S.One


def memoryless(x: Variate) -> Conclusion:
    argument, support = x.argument, x.law.support
    letters = x.setting.letters
    s = letters.variable("m", "j", "i") if support.is_count else x.setting.s
    t = x.letter
    sign = ">=" if support.is_count and not argument.scope.proves(support.low, ">", ZERO) else ">"
    tail = x.tail(t)
    if support.high is sp.oo and not line_of(x).is_signed and not tail.formula.has(sp.Piecewise):
        bounds = relation(s, ">=", ZERO), relation(t, ">=", ZERO)
        with argument.locally(*bounds, integers=(s, t) * support.is_count):
            old, new = _both(x, sign, s, t)
            if argument.scope.proves(old.formula, "==", new.formula):
                x.section("Memorylessness")
                argument.say(
                    "The time that has passed makes no difference, so the law is memoryless:"
                )
                Chain(argument, old.name).equals(new.name).steps[-1].is_answer = True
                return Conclusion(sp.true, sp.true)
    return _by_counterexample(x, sign, s, t)


def _both(x: Variate, sign: str, s: sp.Expr, t: sp.Expr) -> tuple[Known, Known]:
    new = probability(x, relation(x.symbol, sign, t))
    return probability(x, relation(x.symbol, sign, s + t), relation(x.symbol, sign, s)), new


def _by_counterexample(x: Variate, sign: str, s: sp.Symbol, t: sp.Symbol) -> Conclusion:
    argument, scope = x.argument, x.argument.scope
    tail = value_of(argument, x.tail(t).formula)

    def beyond(point: sp.Expr) -> sp.Expr:
        place = point - int(sign == ">=")
        is_below = not line_of(x).is_signed and scope.proves(place, "<", ZERO)
        return ONE if is_below else decided(replace(tail, {t: place}), scope)

    for first, second in product(_points(x), repeat=2):
        gap = beyond(first + second) - beyond(first) * beyond(second)
        if _is_nonzero(x, gap):
            break
    else:
        raise NoAnswerError(
            "symq finds neither a proof that the law is memoryless nor a counterexample",
            "give the parameters values",
        )
    old, new = _both(x, sign, first, second)
    x.section("Memorylessness")
    where = Text("{} and {}", relation(s, "==", first), relation(t, "==", second))
    argument.say("The law is not memoryless, as {} show:", where)
    Chain(argument, old.name).differs_from(new.name).steps[-1].is_answer = True
    label = plain(Text("{}", relation(old.name, "!=", new.name)))
    return Conclusion(sp.false, sp.false, label=label)


def _points(x: Variate) -> list[sp.Expr]:
    """Where a law of this support is likely to show its memory."""
    support = x.law.support
    if support.is_count:
        ends = [
            end
            for end in (support.high, support.high - 1, support.low)
            if end.is_finite is not False
        ]
        return [*map(sp.Integer, (1, 2, 3)), *(end for end in ends if free(end) or end > 3)]
    if support.high is not sp.oo:
        return [2 * support.high / 3]
    return [support.low] * x.argument.scope.proves(support.low, ">", ZERO) + [ONE, sp.Integer(2)]


def _is_nonzero(x: Variate, gap: sp.Expr) -> bool:
    scope = x.argument.scope
    if scope.proves(gap, "!=", ZERO):
        return True
    return bool(free(gap)) and not scope.proves(gap, "==", ZERO) and scope.holds(gap, "!=", ZERO)

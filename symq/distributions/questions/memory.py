"""Whether a law is memoryless: P(X > s + t | X > s) = P(X > t) for all s and t from 0 on.

For a count, s and t are whole. One that can be 0 is tested with >= in place of >.
"""

from dataclasses import dataclass
from itertools import combinations, product

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Ratio
from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, evaluated, free, raw, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import value_of
from symq.distributions.questions.lines import decided
from symq.distributions.questions.probabilities import line_of, probability
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.terminal import plain

ZERO, ONE = sp.S.Zero, sp.S.One
TOPIC = "Memorylessness"

Verdict = tuple[Conclusion, tuple[Boolean, ...]]


def memoryless(x: Variate) -> Verdict:
    """True or false, and what a counterexample needs of the parameters."""
    support, scope = x.law.support, x.argument.scope
    s = x.setting.letters.variable("m", "j", "i") if support.is_count else x.setting.s
    sign = ">=" if support.is_count and not scope.proves(support.low, ">", ZERO) else ">"
    if support.high is not sp.oo and not scope.holds(support.high, ">", ZERO):
        x.section(TOPIC)
        x.argument.say("{} is never positive, so it cannot be memoryless.", x.subject)
        return Conclusion(sp.false, sp.false), ()
    test = _Test(x, s, sign, value_of(x.argument, x.tail(x.letter).formula))
    return test.proof() if test.always_holds() else test.counterexample()


@dataclass(frozen=True)
class _Test:
    x: Variate
    s: sp.Symbol
    sign: str
    tail: sp.Expr

    def _beyond(self, point: sp.Expr, scope: Scope) -> sp.Expr:
        place = point - int(self.sign == ">=")
        if not line_of(self.x).is_signed and scope.proves(place, "<", ZERO):
            return ONE
        fixed = {s: evaluated(scope.unfold(s)) for s in scope.solved}
        return settled(replace(self.tail, {**fixed, self.x.letter: place}), scope)

    def _gap(self, s: sp.Expr, t: sp.Expr, scope: Scope) -> sp.Expr:
        return self._beyond(s + t, scope) - self._beyond(s, scope) * self._beyond(t, scope)

    def always_holds(self, *supposed: Boolean) -> bool:
        x, letters = self.x, (self.s, self.x.letter)
        is_count, scope = x.law.support.is_count, x.argument.scope.assume(*supposed)
        scope = scope.with_integers(*letters * is_count)
        scope = scope.assume(*(relation(letter, ">", ZERO) for letter in letters))
        gaps = self._gap(*letters, scope), self._beyond(ZERO, scope) - 1
        return x.law.support.high is sp.oo and all(scope.proves(g, "==", ZERO) for g in gaps)

    def _both(self, s: sp.Expr, t: sp.Expr) -> tuple[Known, Known]:
        x = self.x
        new, late, old = (relation(x.symbol, self.sign, point) for point in (t, s + t, s))
        return probability(x, late, old), probability(x, new)

    def proof(self) -> Verdict:
        """A count is shown from 1 on, since with 0 there is nothing to show."""
        x, argument, letters = self.x, self.x.argument, (self.s, self.x.letter)
        is_count = x.law.support.is_count
        bounds = [relation(letter, ">=", ONE if is_count else ZERO) for letter in letters]
        with argument.locally(*bounds, integers=letters * is_count):
            old, new = self._both(*letters)
            x.section(TOPIC)
            argument.say("What has passed makes no difference, so the law is memoryless:")
            Chain(argument, old.name, bounds).equals(new.name).steps[-1].is_answer = True
        return Conclusion(sp.true, sp.true), ()

    def counterexample(self) -> Verdict:
        argument = self.x.argument
        self._set_special_cases_apart()
        scope, unsure = argument.scope, []
        for s, t in product(self._points(), repeat=2):
            gap = tidy(decided(self._gap(s, t, scope), scope), scope)
            if (truth := scope.decide(relation(gap, "!=", ZERO))) is True:
                return self._shown(s, t), ()
            unsure += [(s, t, relation(gap, "!=", ZERO))] * (truth is None and bool(free(gap)))
        if found := self._by_curvature():
            return found, ()
        if not unsure:
            raise NoAnswerError(
                "symq finds neither a proof that the law is memoryless nor a counterexample"
            )
        s, t, condition = unsure[0]
        with argument.locally(condition):
            return self._shown(s, t), (condition,)

    def _by_curvature(self) -> Conclusion | None:
        """The logarithm of an exponential density, or of geometric masses, is a straight line."""
        x, argument, support = self.x, self.x.argument, self.x.law.support
        if not (support.is_count or support.is_continuous) or support.high is not sp.oo:
            return None
        letter, start = x.letter, ZERO if line_of(x).is_signed else support.low
        known = (x.mass if support.is_count else x.density)(letter)
        inside = relation(letter, ">", start)
        with argument.locally(inside, integers=(letter,) * support.is_count):
            f = settled(value_of(argument, known.formula), argument.scope)
            if contains(f, sp.Piecewise, sp.Sum, sp.Integral):
                return None
            if support.is_count:
                line = Ratio(known.name.func(letter + 1), known.name)
                slope = replace(f, {letter: letter + 1}) / f
                change = replace(slope, {letter: letter + 1}) - slope
            else:
                line = raw(sp.Derivative, sp.log(known.name), sp.Tuple(letter, ONE))
                slope = f.diff(letter) / f
                change = slope.diff(letter)
            if not self._is_never_zero(change, start + 1):
                return None
            x.section(TOPIC)
            kind = "geometric" if support.is_count else "exponential"
            argument.say("Only the {} law is memoryless, and for that law", kind)
            Chain(argument, line, [inside]).equals(tidy(slope, argument.scope))
            argument.say("would not depend on {}. So this law is not memoryless.", letter)
        return Conclusion(sp.false, sp.false, label=f"only the {kind} law is")

    def _is_never_zero(self, change: sp.Expr, place: sp.Expr) -> bool:
        """Whether the formula is seen to differ from 0 somewhere, for all parameters."""
        scope = self.x.argument.scope
        value = tidy(replace(change, {self.x.letter: place}), scope)
        return all(scope.proves(factor, "!=", ZERO) for factor in sp.Mul.make_args(value))

    def _set_special_cases_apart(self) -> None:
        """A shape of 1, or two equal rates, may leave an exponential law. That is a case."""
        letters = sorted(free(self.tail) - {self.x.letter}, key=str)
        scope = self.x.argument.scope
        for first, second in (*product(letters, [ONE]), *combinations(letters, 2)):
            special = relation(first, "==", second)
            if scope.decide(special) is None and self.always_holds(special):
                scope.holds(first, "==", second)

    def _points(self) -> list[sp.Expr]:
        """Where a law with this support is likely to show its memory."""
        support, scope = self.x.law.support, self.x.argument.scope
        if support.high is not sp.oo:
            return [support.high, ONE] if support.is_count else [2 * support.high / 3]
        start = [support.low] * scope.proves(support.low, ">", ZERO)
        return [*start, *map(sp.Integer, (1, 2, 3, 0))]

    def _shown(self, s: sp.Expr, t: sp.Expr) -> Conclusion:
        x, (old, new) = self.x, self._both(s, t)
        x.section(TOPIC)
        x.argument.say("What has passed makes a difference, so the law is not memoryless:")
        Chain(x.argument, old.name).differs_from(new.name).steps[-1].is_answer = True
        label = plain(Text("{}", relation(old.name, "!=", new.name)))
        return Conclusion(sp.false, sp.false, label=label)

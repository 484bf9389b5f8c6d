"""The numbers that are made from means: the variance and its kin, and the covariance.

They ask only for means, so they serve a single variable and a joint law alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import evaluated, free, raw, relation, size
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import names_in, value_of
from symq.distributions.questions.lines import (
    ALWAYS,
    INFINITE,
    UndefinedError,
    finished,
    measure,
    written_out,
)
from symq.distributions.questions.means import affine, mean
from symq.distributions.variate import Variate

OPERATORS = ("E", "Var", "sd", "scv", "skewness", "kurtosis")
PAIRS = ("Cov", "Corr")
ZERO, ONE, MINUS = sp.S.Zero, sp.S.One, sp.S.NegativeOne

Multiple = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Summaries:
    """``mean`` is conditional on ``given``. ``as_multiple`` finds a and X in aX + b."""

    argument: Argument
    mean: Callable[[sp.Expr], Known]
    section: Callable[[str], None]
    given: Boolean = ALWAYS
    as_multiple: Callable[[sp.Expr], Multiple | None] = lambda function: None
    own_variance: Callable[[sp.Expr], Known | None] = lambda function: None

    @classmethod
    def of(cls, x: Variate, given: Boolean = ALWAYS) -> "Summaries":
        def as_multiple(function: sp.Expr) -> Multiple | None:
            found = affine(x, function)
            return (found[0], x.symbol) if found and function != x.symbol else None

        def own_variance(function: sp.Expr) -> Known | None:
            return x.law.variance(x) if function == x.symbol and given is ALWAYS else None

        means = partial(mean, x, given=given)
        return cls(x.argument, means, x.section, given, as_multiple, own_variance)

    def answer(self, operator: str, subject: sp.Basic) -> Known:
        """The result of one of ``OPERATORS``, or of one of ``PAIRS`` for a tuple."""
        if operator == "E":
            return self.mean(subject)
        method = {
            **{"Var": self._variance, "sd": self._deviation, "scv": self._variation},
            **{"skewness": self._skewness, "kurtosis": self._kurtosis},
            **{"Cov": self._covariance, "Corr": self._correlation},
        }[operator]
        head, scope = measure(operator, subject, given=self.given), self.argument.scope
        facts = frozenset(c for c in scope.conditions if free(c) & free(head))
        return self.argument.once((head, facts), lambda: method(head, subject))

    def _chain(self, topic: str, head: Measure) -> Chain:
        self.section(topic if self.given is ALWAYS else f"Conditional {topic.lower()}")
        return Chain(self.argument, head)

    def _finite(self, known: Known, head: Measure) -> Known:
        if known.formula in INFINITE:
            raise UndefinedError(Text("{} is not defined, since {} is infinite", head, known.name))
        return known

    def _nonzero(self, known: Known, head: Measure) -> Known:
        value = value_of(self.argument, self._finite(known, head).formula)
        is_linear = all(term.as_coeff_Mul()[1].is_Atom for term in sp.Add.make_args(value))
        test = self.argument.scope.holds if is_linear else self.argument.scope.proves
        if value.is_zero or test(value, "==", ZERO):
            raise UndefinedError(Text("{} is not defined, since {} is 0", head, known.name))
        return known

    def _variance(self, head: Measure, function: sp.Expr) -> Known:
        if found := self.as_multiple(function):
            factor, inner = found[0], self.answer("Var", found[1])
            chain = self._chain("Variance", head)
            if inner.formula is sp.oo and not self.argument.scope.holds(factor, "!=", ZERO):
                return chain.by_theorem(ZERO, "it is a constant").result()
            reason = "a shift changes no variance" + ", and a factor is squared" * (factor != 1)
            return finished(chain.by_theorem(factor**2 * inner.name, reason))
        if known := self.own_variance(function):
            return known
        first = self._finite(self.mean(function), head)
        square = self.mean(function**2)
        chain = self._chain("Variance", head)
        chain.defined_as(terms(square.name, Factors(MINUS, first.name**2)))
        return chain.substituted().result() if square.formula is sp.oo else finished(chain)

    def _deviation(self, head: Measure, function: sp.Expr) -> Known:
        variance = self.answer("Var", function)
        chain = self._chain("Standard deviation", head).defined_as(sp.sqrt(variance.name))
        if variance.formula is sp.oo:
            return chain.substituted().result()
        return self._with_roots(chain)

    def _with_roots(self, chain: Chain) -> Known:
        """End a chain whose line is a product with square roots, by drawing those together."""
        argument, line = self.argument, evaluated(chain.current)
        if written_out(argument, line).has(sp.Float, sp.Piecewise):
            return finished(chain)
        roots = [f for f in sp.Mul.make_args(line) if f.is_Pow and not f.exp.is_Integer]
        square = written_out(argument, sp.Mul(*(root.base ** (2 * root.exp) for root in roots)))
        factor = tidy(written_out(argument, line / sp.Mul(*roots)), argument.scope)
        bases = (written_out(argument, root.base) for root in roots)
        scope = argument.scope.assume(*(relation(b, ">=", ZERO) for b in bases if free(b)))
        forms = [tidy(factor * self._root(square, scope), argument.scope)]
        if free(factor) and argument.scope.proves(factor, ">=", ZERO):
            forms.append(self._root(factor**2 * square, scope))
        steps = by(*(argument.known[name].step for name in names_in(argument, line)))
        return chain.equals(min(forms, key=size), steps).result()

    def _root(self, value: sp.Expr, scope: Scope) -> sp.Expr:
        """The square root, with the squares taken out of it."""
        outside, inside = ONE, ONE
        for factor in sp.Mul.make_args(tidy(value, scope)):
            base, order = factor.as_base_exp()
            half = int(order / 2) if order.is_Integer and free(base) else 0
            magnitude = base if half % 2 == 0 else settled(raw(sp.Abs, base), scope)
            outside, inside = outside * magnitude**half, inside * base ** (order - 2 * half)
        top, bottom = sp.fraction(inside)
        is_split = not free(top) and scope.proves(top, ">", ZERO)
        return outside * (sp.sqrt(top) / sp.sqrt(bottom) if is_split else sp.sqrt(inside))

    def _variation(self, head: Measure, function: sp.Expr) -> Known:
        first = self._nonzero(self.mean(function), head)
        variance = self.answer("Var", function)
        chain = self._chain("Squared coefficient of variation", head)
        chain.defined_as(Ratio(variance.name, first.name**2))
        return chain.substituted().result() if variance.formula is sp.oo else finished(chain)

    def _skewness(self, head: Measure, function: sp.Expr) -> Known:
        return self._standardized(head, function, 3, "Skewness")

    def _kurtosis(self, head: Measure, function: sp.Expr) -> Known:
        return self._standardized(head, function, 4, "Kurtosis")

    def _standardized(self, head: Measure, function: sp.Expr, order: int, topic: str) -> Known:
        first = self._finite(self.mean(function), head)
        self._finite(self.mean(function**2), head)
        central = self.mean((function - first.name) ** order)
        variance = self._nonzero(self.answer("Var", function), head)
        chain = self._chain(topic, head)
        chain.defined_as(Ratio(central.name, variance.name ** sp.Rational(order, 2)))
        if central.formula in INFINITE:
            return chain.cited(central.formula, "the central moment is infinite").result()
        return self._with_roots(chain) if order % 2 else finished(chain)

    def _covariance(self, head: Measure, pair: sp.Tuple) -> Known:
        first, second = (self._finite(self.mean(part), head) for part in pair)
        product = self.mean(pair[0] * pair[1])
        chain = self._chain("Covariance", head)
        chain.defined_as(terms(product.name, Factors(MINUS, first.name, second.name)))
        if product.formula in INFINITE:
            return chain.cited(product.formula, "the mean of the product is infinite").result()
        return finished(chain)

    def _correlation(self, head: Measure, pair: sp.Tuple) -> Known:
        for function in (*pair, *(part**2 for part in pair), pair[0] * pair[1]):
            self._finite(self.mean(function), head)
        first, second = (self._nonzero(self.answer("Var", part), head) for part in pair)
        covariance = self.answer("Cov", pair)
        roots = Factors(sp.sqrt(first.name), sp.sqrt(second.name))
        chain = self._chain("Correlation", head).defined_as(Ratio(covariance.name, roots))
        return self._with_roots(chain)


def summary(
    x: Variate, operator: str, function: sp.Expr | None = None, given: Boolean = ALWAYS
) -> Known:
    """One of ``OPERATORS`` for the variable, or for a function of it."""
    return Summaries.of(x, given).answer(operator, x.symbol if function is None else function)


def variance(x: Variate, function: sp.Expr | None = None, given: Boolean = ALWAYS) -> Known:
    return summary(x, "Var", function, given)


def scv(x: Variate) -> Known:
    return summary(x, "scv")

"""Solving an event for its random variable: abs(X - 2) < 1 is 1 < X < 3.

A comparison is undone from the outside in, one monotone function at a time. A product is positive
where an even number of its factors are negative.
"""

from dataclasses import dataclass
from functools import reduce

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.regimes import CHOICES, choice
from symq.algebra.tidy import tidy
from symq.algebra.trees import free, negation, nodes, relation, replace
from symq.distributions.questions.spans import MIRRORED, Line, Spans, rounded_down, rounded_up
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_DEGREE = 12
ZERO, ONE = sp.S.Zero, sp.S.One
_MIRRORED = {**MIRRORED, "==": "==", "!=": "!="}


class UnsolvedError(NoAnswerError):
    """The event is not seen to be a union of intervals."""


@dataclass(frozen=True)
class Events:
    line: Line
    x: sp.Symbol

    def values(self, event: Boolean) -> Spans:
        """The values of the variable for which the event happens."""
        line = self.line
        if event in (sp.true, sp.false):
            return self._if(event is sp.true)
        if isinstance(event, sp.And | sp.Or):
            join = line.both if isinstance(event, sp.And) else line.either
            return reduce(join, map(self.values, event._args))
        if infinite := {sp.oo, -sp.oo} & set(event.args):
            return self._if(event.func(*(a if a in infinite else ZERO for a in event.args)))
        return self._solved(event.lhs - event.rhs, event.rel_op, ZERO)

    def _if(self, truth: bool) -> Spans:
        return [self.line.whole] if truth else []

    def _solved(self, formula: sp.Expr, sign: str, level: sp.Expr) -> Spans:
        x, scope = self.x, self.line.scope
        if x not in free(formula):
            return self._if(scope.holds(formula, sign, level))
        if sign == "!=":
            return self.line.complement(self._solved(formula, "==", level))
        if formula.is_polynomial(x) and formula != x and sp.degree(formula, x) == 1:
            slope, constant = sp.Poly(formula, x).all_coeffs()
            return self._scaled(slope, x, sign, level - constant)
        constant, rest = formula.as_independent(x, as_Add=True)
        slope, inner = rest.as_independent(x, as_Add=False)
        return self._scaled(slope, inner, sign, level - constant)

    def _scaled(self, slope: sp.Expr, inner: sp.Expr, sign: str, level: sp.Expr) -> Spans:
        scope = self.line.scope
        if scope.holds(slope, ">", ZERO):
            return self._undone(inner, sign, tidy(level / slope, scope))
        if scope.holds(slope, "<", ZERO):
            return self._undone(inner, _MIRRORED[sign], tidy(level / slope, scope))
        return self._if(scope.holds(ZERO, sign, level))

    def _undone(self, formula: sp.Expr, sign: str, level: sp.Expr) -> Spans:
        x, (base, exponent) = self.x, formula.as_base_exp()
        if formula == x:
            return self.line.compared(sign, level)
        if isinstance(formula, sp.Abs):
            return self._of_size(formula.args[0], sign, level)
        if isinstance(formula, sp.floor | sp.ceiling):
            return self._of_rounded(formula, sign, level)
        if isinstance(formula, sp.log):
            self._check_positive(formula.args[0], formula)
            return self._solved(formula.args[0], sign, sp.exp(level))
        if x not in free(base):
            return self._of_exponential(base, exponent, sign, level)
        if exponent != 1 and x not in free(exponent):
            return self._of_power(base, exponent, sign, level)
        if node := next((n for n in nodes(formula) if isinstance(n, CHOICES) and n.has(x)), None):
            return self._by_choice(node, formula, sign, level)
        return self._by_factors(formula - level, sign)

    def _of_size(self, inner: sp.Expr, sign: str, level: sp.Expr) -> Spans:
        line = self.line
        if not line.holds(level, ">=", ZERO):
            return self._if(">" in sign)
        join = line.both if "<" in sign else line.either
        return join(self._solved(inner, _MIRRORED[sign], -level), self._solved(inner, sign, level))

    def _of_rounded(self, formula: sp.Expr, sign: str, level: sp.Expr) -> Spans:
        line, (inner,) = self.line, formula.args
        if isinstance(formula, sp.ceiling):
            inner, sign, level = -inner, _MIRRORED[sign], -level
        down, up = rounded_down(level, line.scope), rounded_up(level, line.scope)
        low = [] if "<" in sign else [(">=", down + 1 if sign == ">" else up)]
        high = [] if ">" in sign else [("<", up if sign == "<" else down + 1)]
        return reduce(line.both, (self._solved(inner, *bound) for bound in (*low, *high)))

    def _of_exponential(self, base: sp.Expr, exponent: sp.Expr, sign: str, level: sp.Expr) -> Spans:
        scope = self.line.scope
        if not scope.proves(base, ">", ZERO):
            raise self._unsolved(relation(base**exponent, sign, level))
        if not self.line.holds(level, ">", ZERO):
            return self._if(">" in sign)
        if base is sp.E:
            return self._solved(exponent, sign, sp.log(level))
        if not scope.holds(base, "!=", ONE):
            return self._if(scope.holds(ONE, sign, level))
        turned = sign if scope.holds(base, ">", ONE) else _MIRRORED[sign]
        return self._solved(exponent, turned, sp.log(level, base))

    def _of_power(self, base: sp.Expr, order: sp.Expr, sign: str, level: sp.Expr) -> Spans:
        scope = self.line.scope
        if order.is_Integer and order < 0:
            return self._by_factors(base**order - level, sign)
        if order.is_odd:
            turn = 1 if self.line.holds(level, ">=", ZERO) else -1
            return self._solved(base, sign, turn * (turn * level) ** (1 / order))
        if not order.is_even:
            self._check_positive(base, base**order)
        is_rising = scope.holds(order, ">", ZERO)
        if not self.line.holds(level, ">=" if is_rising else ">", ZERO):
            return self._if(">" in sign)
        solve = self._of_size if order.is_even else self._solved
        return solve(base, sign if is_rising else _MIRRORED[sign], level ** (1 / order))

    def _check_positive(self, inner: sp.Expr, formula: sp.Expr) -> None:
        support, line = self.line.support, self.line
        possible = line.both(line.compared(">=", support.low), line.compared("<=", support.high))
        if line.both(self._solved(inner, "<", ZERO), possible):
            raise NoAnswerError(f"{TEXT(formula)} has no real value where {TEXT(inner)} < 0")

    def _by_choice(self, node: sp.Expr, formula: sp.Expr, sign: str, level: sp.Expr) -> Spans:
        line, (condition, if_true, if_false, _) = self.line, choice(node)
        first, second = (
            line.both(self.values(test), self._solved(replace(formula, {node: part}), sign, level))
            for test, part in ((condition, if_true), (negation(condition), if_false))
        )
        return line.either(first, second)

    def _by_factors(self, formula: sp.Expr, sign: str) -> Spans:
        line, x = self.line, self.x
        top, bottom = sp.fraction(sp.together(formula))
        if not all(p.is_polynomial(x) and sp.degree(p, x) <= MAX_DEGREE for p in (top, bottom)):
            raise self._unsolved(relation(formula, sign, ZERO))
        positive: Spans = [line.whole]
        negative: Spans = []
        for factor in (*self._factors(top), *self._factors(bottom)):
            plus, minus = (self._solved(factor, side, ZERO) for side in "><")
            positive, negative = (
                line.either(line.both(positive, plus), line.both(negative, minus)),
                line.either(line.both(positive, minus), line.both(negative, plus)),
            )
        zeros = reduce(line.either, (self._solved(f, "==", ZERO) for f in self._factors(top)))
        strict = positive if ">" in sign else negative if "<" in sign else []
        return line.either(strict, zeros if "=" in sign else [])

    def _factors(self, polynomial: sp.Expr) -> list[sp.Expr]:
        """Each holds the variable in one place."""
        constant, powers = sp.factor_list(polynomial, self.x)
        found = [constant]
        for factor, count in powers:
            coefficients = sp.Poly(factor, self.x).all_coeffs()
            if len(coefficients) == 3 and self.line.scope.holds(coefficients[0], "!=", ZERO):
                a, b, c = coefficients
                factor = a * (self.x + b / (2 * a)) ** 2 + c - b**2 / (4 * a)
            elif len(coefficients) > 2 and any(c != 0 for c in coefficients[1:-1]):
                raise self._unsolved(relation(factor, "==", ZERO))
            found += [factor] * count
        return found

    def _unsolved(self, comparison: Boolean) -> UnsolvedError:
        x = TEXT(self.x)
        return UnsolvedError(
            f"symq cannot solve {TEXT(comparison)} for {x}",
            f"write the event with bounds on {x}, such as 1 < {x} <= 2",
        )

"""The least root of x = g(x), where g is a power series without negative coefficients.

It has a closed form if the equation is linear or quadratic once the root 1 is divided out, or if g
is an exponential. Otherwise it stays a ``FixedPoint``, which is evaluated to any precision.
"""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.nodes import Factors, FixedPoint, Ratio, terms
from symq.algebra.partial_fractions import Functions
from symq.algebra.powers import multiple
from symq.algebra.tidy import shortened, tidy
from symq.algebra.trees import evaluated, free, nodes, raw, relation, replace, size
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain
from symq.derivation.record import Display

MAX_POWER = 12
MAX_SHOWN_SIZE = 90
ZERO, ONE = sp.S.Zero, sp.S.One


def least_root(argument: Argument, head: sp.Expr, body: sp.Expr, x: sp.Symbol) -> Chain:
    """Solve x = body in the current section, and start the chain ``head`` = the least root.

    The caller has shown the equation, and that ``head`` is its least root, which is in [0, 1).
    The body must be a transform, so that it is positive for x < 0. The chain defines nothing.
    """
    equation = _Equation(argument, head, evaluated(body), x)
    chain = equation.as_polynomial() or equation.by_lambert()
    if chain is None:
        return equation.implicitly()
    argument.confirm_at_a_point(chain.current, FixedPoint(equation.body, x))
    return chain


@dataclass(frozen=True)
class _Equation:
    argument: Argument
    head: sp.Expr
    body: sp.Expr
    x: sp.Symbol

    def _solved(self, root: sp.Expr) -> Chain:
        return Chain(self.argument, self.head).solves(root, replace(self.body, {self.x: self.head}))

    def _short(self, formula: sp.Expr) -> sp.Expr:
        return shortened(formula, self.argument.scope)

    def implicitly(self) -> Chain:
        self.argument.say(
            "The root is left implicit. Iterating the right side from {} converges to it:",
            relation(self.x, "==", ZERO),
        )
        return Chain(self.argument, self.head).by_definition(FixedPoint(self.body, self.x), "")

    def as_polynomial(self) -> Chain | None:
        powers = (n.exp for n in nodes(self.body) if n.is_Pow and self.x in free(n))
        if any(not k.is_Integer or abs(k) > MAX_POWER for k in powers):
            return None
        if not self.body.is_rational_function(self.x):
            return None
        try:
            ring = Functions([self.body], sp.Dummy(), self.x)
            gap = ring.read(self.body) - ring.x
            factors = [factor for factor, _ in Frac(gap.num).factored()[1] if ring.degree(factor)]
        except NoNormalFormError:
            return None
        others = [f for f in factors if ring.at(f, f**0)]
        crossing = [f for f in others if len(others) == 1 or self._crosses(ring, f)]
        if len(crossing) != 1:
            return None
        factor = self._with_positive_lead(ring, crossing[0])
        coefficients = [self._short(ring.written(c)) for c in ring.coefficients(factor)]
        polynomial = terms(*[self._term(c, k) for k, c in enumerate(coefficients)][::-1])
        if coefficients[3:] and size(polynomial) > MAX_SHOWN_SIZE:
            return None
        self._factorize(self._short(ring.written(gap / factor)), polynomial, others != factors)
        if coefficients[3:]:
            return None
        if coefficients[2:]:
            self._choose_the_sign(self._short(ring.written(ring.at(factor, factor**0))))
            return self._smaller_root(*coefficients)
        self.argument.say("It is linear, so")
        return self._solved(self._short(-coefficients[0] / coefficients[1]))

    def _term(self, coefficient: sp.Expr, k: int) -> sp.Expr:
        """With its sign in front, and the power of x last."""
        if k == 0 or coefficient.is_Number:
            return multiple(coefficient, self.x**k)
        if all(part.could_extract_minus_sign() for part in sp.Add.make_args(coefficient)):
            return Factors(-ONE, -coefficient, self.x**k)
        return Factors(coefficient, self.x**k)

    def _crosses(self, ring: Functions, factor: Frac) -> bool:
        """Whether it has a root between 0 and 1."""
        ends = ring.at(factor, factor * 0) * ring.at(factor, factor**0)
        return self.argument.scope.proves(ring.written(ends), "<", ZERO)

    def _with_positive_lead(self, ring: Functions, factor: Frac) -> Frac:
        lead = ring.written(ring.coefficients(factor)[-1])
        return factor if self.argument.scope.holds(lead, ">", ZERO) else -factor

    def _factorize(self, rest: sp.Expr, polynomial: sp.Expr, has_one: bool) -> None:
        argument, (above, below) = self.argument, sp.fraction(rest)
        argument.say("Over a common denominator, the difference of the two sides is")
        top = polynomial if above == 1 else Factors(above, polynomial)
        Chain(argument, terms(self.body, -self.x)).equals(top if below == 1 else Ratio(top, below))
        argument.say(
            "{} {} is a root of {}.",
            "With the root 1 divided out," if has_one else "So",
            self.head,
            polynomial,
        )

    def _choose_the_sign(self, at_one: sp.Expr) -> None:
        """``at_one`` is the value at 1 of the quadratic, whose leading coefficient is positive."""
        argument, x = self.argument, self.x
        if argument.scope.proves(at_one, "<", ZERO):
            argument.say(
                "This parabola opens upwards, and at {} its value is {}. So 1 lies between its "
                "two roots. As {} is below 1, it is the smaller, and takes the minus sign:",
                *(relation(x, "==", ONE), relation(at_one, "<", ZERO), self.head),
            )
        else:
            argument.say(
                "Both roots of this quadratic solve the equation. For {} its right side is a "
                "transform, which is positive and so differs from {}. Hence both roots are "
                "positive, and the least root {} takes the minus sign:",
                *(relation(x, "<=", ZERO), x, self.head),
            )

    def _smaller_root(self, c: sp.Expr, b: sp.Expr, a: sp.Expr) -> Chain:
        outside, inside = self._square_root(tidy(sp.expand(b**2 - 4 * a * c), self.argument.scope))
        as_written = self._short(-b / outside) ** 2 - self._short(4 * a * c / outside**2)
        inside = min(inside, as_written, key=size)
        radical, scale = sp.sqrt(inside), sp.gcd_list([b, outside, 2 * a])
        middle, outside, below = (self._short(part / scale) for part in (-b, outside, 2 * a))
        top = terms(middle, -outside * radical)
        return self._solved(top if below == 1 else Ratio(top, below))

    def _square_root(self, square: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """What can be drawn out of the root, and what stays in it."""
        outside = sp.sqrt(abs(square.as_coeff_Mul()[0])).as_coeff_Mul()[0]
        for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(square)):
            if power.is_Integer and power > 1 and self.argument.scope.proves(base, ">", ZERO):
                outside *= base ** (power // 2)
        return outside, self._short(square / outside**2)

    def by_lambert(self) -> Chain | None:
        """For x = shift + c exp(slope x)."""
        x, argument = self.x, self.argument
        shift, term = self.body.as_independent(x, as_Add=True)
        growth = term.as_independent(x, as_Add=False)[1]
        if not isinstance(growth, sp.exp) or x in free(slope := growth.args[0].diff(x)):
            return None
        slope = self._short(slope)
        product = self._short(-slope * replace(term, {x: shift}))
        unknown = self._short(-slope * (x - shift))
        argument.say("The equation can be written as")
        argument.add(Display(relation(Factors(unknown, raw(sp.exp, unknown)), "==", product)))
        argument.say(
            "Lambert's function {} is the inverse of {}. Of its two real branches, the principal "
            "one has the larger values, so it gives the least root:",
            *(sp.LambertW(x, evaluate=False), Factors(x, raw(sp.exp, x))),
        )
        return self._solved(terms(shift, -sp.LambertW(product, evaluate=False) / slope))

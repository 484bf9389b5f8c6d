"""The functions of time in which the law of a linear birth-death process is written.

With births at the rate a + b n and deaths at the rate d n, all are rational in the ``growth``
w = exp((b - d) t) and its integral h, the ``exposure``.
"""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Named
from symq.algebra.scope import Scope
from symq.algebra.tidy import merged, tidy
from symq.algebra.trees import contains, evaluated, free, nodes, relation, replace, size, transform
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.rates import Linear

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Name:
    """What a function of time stands for, and its derivative in terms of such functions."""

    formula: sp.Expr
    slope: sp.Expr


@dataclass(frozen=True, eq=False)
class Clock:
    evolution: Evolution
    linear: Linear

    @property
    def trend(self) -> sp.Expr:
        return self.linear.b - self.linear.d

    def growth(self, time: sp.Expr) -> sp.Expr:
        return sp.exp(merged(self.trend * time, self._leaning()))

    def exposure(self, time: sp.Expr) -> sp.Expr:
        return time if self.trend == 0 else (self.growth(time) - 1) / self.trend

    def _leaning(self) -> Scope:
        """A scope for the look of formulas only, in which an open trend counts as upward."""
        scope = self.evolution.argument.scope
        upward = relation(self.trend, ">", ZERO)
        return scope.assume(upward) if scope.decide(upward) is None else scope

    def shortened(self, expr: sp.Expr, time: sp.Expr) -> sp.Expr:
        """A short form of an expression that is rational in the growth up to a time.

        ``tidy`` knows the sign of a bracket with a plain letter, and collects by a named one.
        """
        if self.trend * time == 0:
            return tidy(expr, self._leaning())
        forms = [self._in_powers(evaluated(expr), time, kind("_w")) for kind in (sp.Symbol, Named)]
        return forms[size(forms[1]) + 2 < size(forms[0])]

    def _in_powers(self, expr: sp.Expr, time: sp.Expr, w: sp.Symbol) -> sp.Expr:
        scope, unit = self._leaning(), self.trend * time

        def change(node: sp.Basic) -> sp.Basic | None:
            times = tidy(node.exp / unit, scope) if isinstance(node, sp.exp) else None
            return w**times if times is not None and times.is_Integer else None

        def restore(node: sp.Basic) -> sp.Basic | None:
            base, times = node.args if node.is_Pow else (node, ONE)
            return self.growth(times * time) if base == w else None

        sign = ">" if scope.proves(self.trend, ">", ZERO) else "<"
        bounded = scope.assume(relation(w, ">", ZERO), relation(w, sign, ONE))
        return transform(tidy(transform(expr, change), bounded), restore)

    def written_out(self, expr: sp.Expr) -> sp.Expr:
        return replace(expr, {name: own.formula for name, own in self.names.items()})

    def spelled_out(self, expr: sp.Expr, time: sp.Expr) -> sp.Expr:
        """The expression without the functions at this time. A bracket such as 1 - beta(t) is
        shortened as a whole."""
        now = {self.evolution.t: time}
        formulas = {replace(x, now): replace(own.formula, now) for x, own in self.names.items()}

        def change(node: sp.Basic) -> sp.Basic | None:
            if not isinstance(node, sp.Expr) or not node.has(*formulas):
                return node
            is_bracket = node.is_Add or (node.is_Mul and self.evolution.z in free(node))
            powers = (x for x in nodes(node) if x.is_Pow and not x.exp.is_Integer)
            if is_bracket and not list(powers) and not contains(node, sp.Sum, sp.exp):
                short = self.shortened(replace(node, formulas), time)
                self.evolution.argument.confirm(node, short)
                return short
            return formulas.get(node)

        return transform(expr, change)

    @property
    def alpha(self) -> sp.Expr:
        return self.evolution.function("alpha", "xi", "phi")(self.evolution.t)

    @property
    def beta(self) -> sp.Expr:
        return self.evolution.function("beta", "eta", "psi")(self.evolution.t)

    @property
    def nu(self) -> sp.Expr:
        return self.evolution.function("nu", "kappa", "omega")(self.evolution.t)

    @property
    def names(self) -> dict[sp.Expr, Name]:
        return self.evolution.argument.once(("names", self.linear), self._names, mark=False)

    def _names(self) -> dict[sp.Expr, Name]:
        a, b, d, t = self.linear.a, self.linear.b, self.linear.d, self.evolution.t
        w, h = self.growth(t), self.exposure(t)
        if b == 0:
            found = {self.nu: (a * h, a - d * self.nu)}
        elif self.linear.dwindle:
            formulas = {self.alpha: w - b * h, self.beta: -b * h}
            found = {x: (own, -b * (1 - x) - d * x) for x, own in formulas.items()}
        else:
            alpha, beta = self.alpha, self.beta
            found = {
                alpha: (d * h / (1 + b * h), d * (1 - alpha) * (1 - beta)),
                beta: (b * h / (1 + b * h), (1 - beta) * (b - d * beta)),
            }
        scope = self.evolution.argument.scope
        return {
            name: Name(self.shortened(formula, t), tidy(rate, scope))
            for name, (formula, rate) in found.items()
        }


def clock(evolution: Evolution) -> Clock:
    """Raises ``UndecidedError`` if the members may breed just as fast as they die."""
    linear, scope = evolution.linear, evolution.argument.scope
    if linear.breeds and linear.d != 0 and scope.holds(linear.b, "==", linear.d):
        a, d = (tidy(scope.unfold(rate), scope) for rate in (linear.a, linear.d))
        linear = Linear(a, d, d)
    return Clock(evolution, linear)

"""A law whose transform comes first. Its moments and its shape follow from that."""

from abc import abstractmethod

import sympy as sp

from symq.algebra.trees import relation
from symq.derivation.results import Known
from symq.distributions.law import Law, Shape
from symq.distributions.transforms import counts, exponentials, moments, times
from symq.distributions.transforms.written import specialized
from symq.distributions.variate import Variate, per_variate

ZERO, ONE = sp.S.Zero, sp.S.One


class ByTransform(Law):
    """A subclass derives the ``pgf`` of a count, and the ``lst`` of any other variable."""

    @abstractmethod
    def transform(self, x: Variate) -> Known:
        """``x.G(z)`` or ``x.L(s)``. Its formula may hold the transforms of other variables.

        Callers use ``general_transform(x)``, which runs this once.
        """

    def introduce(self, x: Variate) -> None:
        """The derivation of the transform says what the variable is."""

    def lst(self, x: Variate) -> Known:
        if self.support.is_count:
            return exponentials.lst_of_count(x)
        return specialized(x, general_transform(x), "Explicit transform")

    def pgf(self, x: Variate) -> Known:
        return specialized(x, general_transform(x), "Explicit generating function")

    def mgf(self, x: Variate) -> Known:
        return exponentials.mgf(x)

    def moment(self, x: Variate, order: int) -> Known:
        return moments.moment(x, general_transform(x), order)

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        return exponentials.exponential_mean(x, function) or super().expectation(x, function)

    def shape(self, x: Variate) -> Shape:
        return counts.shape(x) if self.support.is_count else times.shape(x, general_transform(x))

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if self.support.is_count:
            return counts.tail(x, point)
        return times.tail(x, general_transform(x), point)

    def density(self, x: Variate, point: sp.Expr) -> Known:
        if self.support.is_count:
            return super().density(x, point)
        return times.density(x, general_transform(x), point)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if self.support.is_count:
            return counts.mass(x, point)
        return times.mass(x, general_transform(x), point)


@per_variate
def general_transform(x: Variate) -> Known:
    """The transform as its law derives it, before other transforms are put in."""
    assert isinstance(x.law, ByTransform)
    s, z = x.setting.s, x.setting.z
    is_count = x.law.support.is_count
    domain = (
        [relation(z, ">=", -ONE), relation(z, "<", ONE)] if is_count else [relation(s, ">", ZERO)]
    )
    with x.argument.locally(*domain):
        return x.law.transform(x)

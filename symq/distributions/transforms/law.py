"""A law whose transform comes first. Its moments and its shape follow from that."""

from abc import abstractmethod

import sympy as sp

from symq.algebra.nodes import terms
from symq.algebra.powers import multiple
from symq.derivation.argument import Known
from symq.derivation.chain import Chain, by
from symq.distributions.law import Law, Shape
from symq.distributions.taylor import by_moments, in_moments
from symq.distributions.variate import Variate


class ByTransform(Law):
    """A subclass derives the ``pgf`` of a count, and the ``lst`` of any other variable."""

    @abstractmethod
    def transform(self, x: Variate) -> Known:
        """``x.G(z)`` or ``x.L(s)``. Its formula may hold the transforms of other variables."""

    def introduce(self, x: Variate) -> None:
        """The derivation of the transform says what the variable is."""

    def lst(self, x: Variate) -> Known:
        return self.transform(x)

    def pgf(self, x: Variate) -> Known:
        return self.transform(x)

    def moment(self, x: Variate, order: int) -> Known:
        known, s = x.lst(), x.setting.s
        found = in_moments(x.setting, known.formula, s, sp.S.Zero, order)
        x.section("Moments")
        with by_moments(x.setting, known.formula):
            series = terms(*(multiple(c, s**k) for k, c in enumerate(found)))
            Chain(x.argument, known.name).expands_to(series, s, order, by(known.step))
        value = found[order] * sp.factorial(order) * (-1) ** order
        return Chain(x.argument, x.E(order)).by_theorem(value, "series").simplified().result()

    def shape(self, x: Variate) -> Shape:
        raise NotImplementedError

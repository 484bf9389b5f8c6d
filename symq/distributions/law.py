"""What a law must provide. A subclass gives one description, and overrides what it does better.

Each method writes its paragraph for the random variable ``x``: it first asks for what it needs,
then starts its section, and returns the result. Callers use the methods of ``Variate``, which run
each of these once. A method raises ``UndecidedError`` where the answer has cases, and
``NoAnswerError`` where there is none.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions import from_shape

if TYPE_CHECKING:
    from symq.distributions.variate import Variate


@dataclass(frozen=True)
class Support:
    """All values lie between the bounds. Those of a ``count`` are whole.

    A law is ``continuous`` if it has no atom. If all values are multiples of a step, ``span`` is
    the largest such step.
    """

    low: sp.Expr = sp.S.Zero
    high: sp.Expr = sp.oo
    is_count: bool = False
    is_continuous: bool = False
    span: sp.Expr | None = None


@dataclass(frozen=True)
class Piece:
    """A formula and the range on which it holds."""

    formula: sp.Expr
    low: sp.Expr
    high: sp.Expr


@dataclass(frozen=True)
class Shape:
    """Where the probability lies: the sum of these parts, which may overlap.

    ``densities`` are in the setting's ``t``. ``masses`` are in its ``n``, on the whole numbers of
    their ranges, ends included. ``atoms`` are pairs of a value and its probability.
    """

    densities: tuple[Piece, ...] = ()
    masses: tuple[Piece, ...] = ()
    atoms: tuple[tuple[sp.Expr, sp.Expr], ...] = ()


class Law(ABC):
    """A law has its values put in already, and holds nothing of a derivation."""

    @property
    @abstractmethod
    def name(self) -> Text:
        """What stands before "law" in a title, as "exponential" does."""

    @property
    @abstractmethod
    def support(self) -> Support: ...

    @property
    def kendall(self) -> str:
        """Its letter in Kendall notation: M, D, E3, H2, C2, PH or G."""
        return "G"

    @property
    def rate(self) -> sp.Expr | None:
        """The rate, if the law is exponential."""
        return None

    @property
    def is_known(self) -> bool:
        """False if it is, or is made from, a law of which only moments are known."""
        return True

    @abstractmethod
    def introduce(self, x: Variate) -> None:
        """Say what the law of ``x`` is, in the current section."""

    @abstractmethod
    def shape(self, x: Variate) -> Shape:
        """The density, masses and atoms, derived if they are not the definition."""

    def moment(self, x: Variate, order: int) -> Known:
        """Named ``x.E(order)``. Its formula is ``oo`` if the moment is infinite."""
        return from_shape.expectation(x, x.symbol**order)

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        """The mean of any formula in ``x.symbol``, named ``Measure("E", function)``."""
        return from_shape.expectation(x, function)

    def variance(self, x: Variate) -> Known | None:
        """Var[X] by an argument of its own, as for a sum. None leaves it to the moments."""
        return None

    def fitted_parameters(self, x: Variate) -> Conclusion | None:
        """The parameters that were found for it, if it is fitted to moments."""
        return None

    def lst(self, x: Variate) -> Known:
        """Named ``x.L(s)``, for s > 0. Without a closed form, the formula holds an integral."""
        return from_shape.lst(x)

    def pgf(self, x: Variate) -> Known:
        """Named ``x.G(z)``, for -1 <= z < 1. Only a count is asked for it."""
        return from_shape.pgf(x)

    def mgf(self, x: Variate) -> Known:
        """Named ``x.M(t)``, for the real t that the conditions of its last step allow."""
        return from_shape.mgf(x)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        """P(X > point). The point is within the setting's ``t`` domain, and whole for a count.

        At the letter itself (``t``, or ``n`` for a count) the name is ``x.tail_function(letter)``,
        and the formula, which may be a ``Piecewise``, holds for all values from 0 on, and for all
        if the law has negative values. ``x.at`` gives other points from that.
        """
        return from_shape.tail(x, point)

    def density(self, x: Variate, point: sp.Expr) -> Known:
        """The density, with each atom as a multiple of ``DiracDelta``. Points as for ``tail``."""
        return from_shape.density(x, point)

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        """P(X = point), for any law. Points as for ``tail``."""
        return from_shape.mass(x, point)

"""The integral of exp(-h u) g(u) for many complex h, in double precision.

A general quadrature would evaluate g anew for each h. Here g is evaluated once on a tree of
Gauss-Legendre panels, and each h takes the panels on which its wave is resolved.
"""

import cmath
import math
from functools import cache

from flint import arb

from symq.algebra.numeric.arithmetic import CannotEvaluateError, Function

NODES = 24
MAX_PHASE = 30  # over a panel, in radians
MAX_DECAY = 42
MAX_PANELS = 20_000
MAX_DEPTH = 40
FINEST = -1000  # the panels begin at 2 to this power
MOMENTS = 18


@cache
def _rule() -> list[tuple[float, float]]:
    """Gauss's nodes and weights on (0, 1)."""
    pairs = (arb.legendre_p_root(NODES, k, weight=True) for k in range(NODES))
    return [(float((1 + x) / 2), float(w / 2)) for x, w in pairs]


class LaplaceIntegral:
    """Positions are measured from ``low``, where g may be singular."""

    def __init__(self, weight: Function, low: float, high: float) -> None:
        self._weight, self._low, self._length = weight, low, high - low
        self._panels: dict[tuple[float, float], list[tuple[float, float]]] = {}
        self._smooth: dict[tuple[float, float], bool] = {}
        self._heads: dict[float, list[float]] = {}

    def __call__(self, h: complex) -> complex:
        if not h.real > 0:
            raise CannotEvaluateError("the integral diverges at a complex point")
        a = min(2.0 ** math.floor(-math.log2(abs(h))), self._length)
        total = sum(m * (-h * a) ** k / math.factorial(k) for k, m in enumerate(self._head(a)))
        while a < self._length and h.real * a < MAX_DECAY:
            nodes = self._nodes(a, min(2 * a, self._length), h)
            total += sum([w * cmath.exp(-h * u) for u, w in nodes])
            a *= 2
        return total * cmath.exp(-h * self._low)

    def _head(self, end: float) -> list[float]:
        """The moments of g up to ``end``, in that unit. There the exponential is its series."""
        if end not in self._heads:
            nodes: list[tuple[float, float]] = []
            b, mass = end, 0.0
            while b > 2.0**FINEST:
                panel = self._nodes(b / 2, b, 0j)
                part = sum(abs(w) for _, w in panel)
                nodes, mass, b = nodes + panel, mass + part, b / 2
                if part <= 1e-19 * mass and b < end * (1e-6 if mass else 1e-30):
                    break
            self._heads[end] = [sum(w * (u / end) ** k for u, w in nodes) for k in range(MOMENTS)]
        return self._heads[end]

    def _nodes(self, a: float, b: float, h: complex) -> list[tuple[float, float]]:
        if h.real * a > MAX_DECAY:
            return []
        if abs(h) * (b - a) <= MAX_PHASE and self._is_smooth(a, b):
            return self._panel(a, b)
        return self._nodes(a, (a + b) / 2, h) + self._nodes((a + b) / 2, b, h)

    def _is_smooth(self, a: float, b: float) -> bool:
        """Whether halving changes nothing. The flank of a narrow peak counts, however low it is."""
        if (a, b) not in self._smooth:
            middle = (a + b) / 2
            whole, halves = self._panel(a, b), self._panel(a, middle) + self._panel(middle, b)
            coarse, fine = (sum(w for _, w in nodes) for nodes in (whole, halves))
            size, top = sum(abs(w) for _, w in halves), max(halves, key=lambda node: abs(node[1]))
            is_flank = size < 1e-25 and top[0] in (min(halves)[0], max(halves)[0])
            self._smooth[a, b] = (
                abs(coarse - fine) <= 1e-14 * size or is_flank or b - a < b * 2.0**-MAX_DEPTH
            )
        return self._smooth[a, b]

    def _panel(self, a: float, b: float) -> list[tuple[float, float]]:
        if (a, b) not in self._panels:
            if len(self._panels) > MAX_PANELS:
                raise CannotEvaluateError("the integrand is too rough")
            places = [(a + (b - a) * x, (b - a) * w) for x, w in _rule()]
            self._panels[a, b] = [
                (u, float(arb(self._weight(arb(self._low) + arb(u))) * w)) for u, w in places
            ]
        return self._panels[a, b]

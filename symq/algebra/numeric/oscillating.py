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
MAX_PANELS = 6000
NEGLIGIBLE = 1e-25
MAX_DEPTH = 40
FINEST = -1000  # the panels begin at 2 to this power
MOMENTS = 18


@cache
def _rule() -> list[tuple[arb, arb]]:
    """Gauss's nodes and weights on (0, 1), from left to right."""
    pairs = (arb.legendre_p_root(NODES, k, weight=True) for k in range(NODES))
    return [((1 - x) / 2, w / 2) for x, w in pairs]


class LaplaceIntegral:
    """Positions are measured from ``low``, where g may be singular. So is u in exp(-h u)."""

    def __init__(self, weight: Function, low: float, high: float) -> None:
        self._weight, self._low, self._length = weight, low, high - low
        self._panels: dict[tuple[float, float], list[tuple[float, float]]] = {}
        self._values: dict[tuple[float, float], list[arb]] = {}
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
        return total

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
        """Whether halving changes nothing, or g is negligible and hides no narrow peak."""
        if (a, b) not in self._smooth:
            middle = (a + b) / 2
            halves = self._weights(a, middle) + self._weights(middle, b)
            change = abs(sum(self._weights(a, b), arb(0)) - sum(halves, arb(0)))
            sizes = [abs(w).mid() for w in halves]
            self._smooth[a, b] = (
                not change > 1e-15 * sum(sizes, arb(0))
                or (max(sizes) < NEGLIGIBLE and self._is_flank(a, b, sizes))
                or b - a < b * 2.0**-MAX_DEPTH
            )
        return self._smooth[a, b]

    def _is_flank(self, a: float, b: float, sizes: list[arb]) -> bool:
        """Whether g is largest at an end of the panel, and still negligible there."""
        top = max(sizes)
        edge = a if top == sizes[0] else b if top == sizes[-1] else None
        if edge is None or edge == self._length:
            return edge is not None
        return bool(abs(arb(self._weight(arb(self._low) + edge))) * (b - a) < NEGLIGIBLE)

    def _weights(self, a: float, b: float) -> list[arb]:
        """As balls, which do not underflow."""
        if (a, b) not in self._values:
            if len(self._values) > MAX_PANELS:
                raise CannotEvaluateError("the integrand is too rough")
            start, width = arb(self._low) + a, arb(b) - a
            self._values[a, b] = [self._weight(start + width * x) * width * w for x, w in _rule()]
        return self._values[a, b]

    def _panel(self, a: float, b: float) -> list[tuple[float, float]]:
        if (a, b) not in self._panels:
            pairs = zip(_rule(), self._weights(a, b), strict=True)
            self._panels[a, b] = [(a + (b - a) * float(x), float(w)) for (x, _), w in pairs]
        return self._panels[a, b]

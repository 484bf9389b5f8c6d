"""Boxes and curves in the plane. A point is a complex number, in TeX's points, with y upwards."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

STEP = 3.0  # the distance between the points that stand for a curve
LOOP_FOOT = 4.6
LOOP_HANDLE = 25.0


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1 + 0j


def turn(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))


def angle_between(first: complex, second: complex) -> float:
    return abs(math.degrees(cmath.phase(first * second.conjugate())))


@dataclass(frozen=True)
class Box:
    """A rectangle with rounded corners, which may be a circle. ``size`` is width + i height."""

    centre: complex
    size: complex
    radius: float = 0.0

    @staticmethod
    def around(points: Iterable[complex]) -> "Box":
        xs, ys = zip(*((point.real, point.imag) for point in points), strict=True)
        low, high = complex(min(xs), min(ys)), complex(max(xs), max(ys))
        return Box((low + high) / 2, high - low)

    @property
    def corners(self) -> tuple[complex, complex]:
        return self.centre - self.size / 2, self.centre + self.size / 2

    def moved(self, shift: complex) -> "Box":
        return Box(self.centre + shift, self.size, self.radius)

    def gap(self, other: "Box") -> float:
        """The distance between two boxes, which is not positive if they meet."""
        apart, size = self.centre - other.centre, (self.size + other.size) / 2
        radius = self.radius + other.radius
        x, y = abs(apart.real) - size.real + radius, abs(apart.imag) - size.imag + radius
        return math.hypot(max(x, 0), max(y, 0)) - radius

    def rim(self, direction: complex) -> complex:
        """Where the ray from the centre in this unit direction leaves the box."""
        x, y, half = abs(direction.real), abs(direction.imag), self.size / 2
        reach = 1 / max(x / half.real, y / half.imag)
        corner = half - self.radius * (1 + 1j)
        if reach * x > corner.real and reach * y > corner.imag:
            along = x * corner.real + y * corner.imag
            reach = along + math.sqrt(max(along**2 - abs(corner) ** 2 + self.radius**2, 0))
        return self.centre + reach * direction


@dataclass(frozen=True)
class Curve:
    """A cubic Bézier curve."""

    start: complex
    first: complex
    second: complex
    end: complex

    def at(self, t: float) -> complex:
        s = 1 - t
        return s * s * (s * self.start + 3 * t * self.first) + t * t * (
            3 * s * self.second + t * self.end
        )

    def direction(self, t: float) -> complex:
        return unit(self.at(t + 0.01) - self.at(t - 0.01))

    def moved(self, shift: complex) -> "Curve":
        return Curve(self.start + shift, self.first + shift, self.second + shift, self.end + shift)

    @cached_property
    def length(self) -> float:
        """An estimate: the mean of the chord and the control polygon."""
        a, b, c, d = self.start, self.first, self.second, self.end
        return (abs(d - a) + abs(b - a) + abs(c - b) + abs(d - c)) / 2

    @cached_property
    def points(self) -> list[complex]:
        count = int(self.length / STEP) + 2
        a, b = self.start, 3 * (self.first - self.start)
        c = 3 * (self.second - self.first) - b
        d = self.end - a - b - c
        return [a + (t := k / count) * (b + t * (c + t * d)) for k in range(count + 1)]


def arc(source: Box, target: Box, leaving: float, arriving: float) -> Curve:
    """An arrow that bends to its left by these angles at its two ends."""
    direction = unit(target.centre - source.centre)
    out, back = direction * turn(leaving), -direction * turn(-arriving)
    start, end = source.rim(out), target.rim(back)
    chord = abs(end - start)
    handle = min(
        chord / (3 * math.cos(math.radians(leaving + arriving) / 4) ** 2), 0.3 * chord + 16
    )
    return Curve(start, start + handle * out, end + handle * back, end)


def loop(node: Box, direction: complex) -> Curve:
    """A clockwise loop that points in this unit direction."""
    corner = node.size / 2 - node.radius * (1 + 1j)
    x, y = (
        0 if abs(part) < 0.1 else math.copysign(1, part)
        for part in (direction.real, direction.imag)
    )
    pivot = node.centre + complex(x * corner.real, y * corner.imag)
    foot, spread = cmath.rect(1, math.asin(LOOP_FOOT / node.radius)), turn(22)
    feet = (pivot + node.radius * direction * side for side in (foot, 1 / foot))
    start, end = (node.rim(unit(point - node.centre)) for point in feet)
    handle = LOOP_HANDLE * direction
    return Curve(start, start + handle * spread, end + handle / spread, end)


def segments_cross(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether ab and cd meet at a point inside both."""
    ab = (b - a).conjugate()
    if (ab * (c - a)).imag * (ab * (d - a)).imag > -1e-9:
        return False
    cd = (d - c).conjugate()
    return (cd * (a - c)).imag * (cd * (b - c)).imag < -1e-9


def passes(a: complex, b: complex, point: complex, within: float) -> bool:
    """Whether the segment ab goes by the point, between its ends and this close."""
    seen = (point - a) / (b - a)
    return 0.01 < seen.real < 0.99 and abs(seen.imag * (b - a)) < within

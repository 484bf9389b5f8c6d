"""A finished state diagram as geometry, which any view can paint."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from symq.rendering.graphs.geometry import Box, Curve
from symq.rendering.graphs.shape import Move

PAGE = complex(452, 540)
SMALLEST_SCALE = 0.66  # of 11 pt type
CANVAS = PAGE / SMALLEST_SCALE
BETWEEN_PARTS = 26.0


@dataclass(frozen=True)
class Arrow:
    """``label`` is None if it found no room. A label that ``interrupts`` lies on the curve."""

    curve: Curve
    label: Box | None = None
    interrupts: bool = False

    def moved(self, shift: complex) -> "Arrow":
        label = self.label.moved(shift) if self.label else None
        return Arrow(self.curve.moved(shift), label, self.interrupts)


@dataclass(frozen=True)
class Drawing:
    """Lengths are those at full size. ``flaws`` weighs what makes it hard to read, in crossings."""

    nodes: dict[int, Box]
    arrows: dict[Move, Arrow]
    flaws: float

    @cached_property
    def bounds(self) -> Box:
        boxes = [*self.nodes.values(), *(a.label for a in self.arrows.values() if a.label)]
        points = [point for arrow in self.arrows.values() for point in arrow.curve.points]
        return Box.around([*points, *(corner for box in boxes for corner in box.corners)])

    @property
    def scale(self) -> float:
        """The factor that makes it fit the page."""
        return min(1, PAGE.real / self.bounds.size.real, PAGE.imag / self.bounds.size.imag)


def packed(parts: Sequence[Drawing]) -> Drawing:
    """Components side by side, in as many rows as let them stay largest."""
    widths = (PAGE.real, (PAGE.real + CANVAS.real) / 2, CANVAS.real)
    return max((_in_rows(parts, width) for width in widths), key=lambda whole: whole.scale)


def _in_rows(parts: Sequence[Drawing], width: float) -> Drawing:
    rows: list[list[Drawing]] = [[]]
    for part in parts:
        if rows[-1] and _row_width([*rows[-1], part]) > width:
            rows.append([])
        rows[-1].append(part)
    nodes: dict[int, Box] = {}
    arrows: dict[Move, Arrow] = {}
    top = 0.0
    for row in rows:
        x = -_row_width(row) / 2
        middles = [Box.around(node.centre for node in p.nodes.values()).centre.imag for p in row]
        extents = [
            [c.imag - m for c in p.bounds.corners] for p, m in zip(row, middles, strict=True)
        ]
        top -= max(high for _, high in extents)
        for part, middle in zip(row, middles, strict=True):
            shift = complex(x - part.bounds.corners[0].real, top - middle)
            nodes |= {state: node.moved(shift) for state, node in part.nodes.items()}
            arrows |= {move: arrow.moved(shift) for move, arrow in part.arrows.items()}
            x += part.bounds.size.real + BETWEEN_PARTS
        top += min(low for low, _ in extents) - BETWEEN_PARTS
    return Drawing(nodes, arrows, sum(part.flaws for part in parts))


def _row_width(row: Sequence[Drawing]) -> float:
    return sum(part.bounds.size.real + BETWEEN_PARTS for part in row) - BETWEEN_PARTS

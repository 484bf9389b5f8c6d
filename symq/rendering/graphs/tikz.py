"""A drawing as the values that the TikZ template takes. No decision of layout is made here."""

from typing import Any

import sympy as sp

from symq.algebra.nodes import Label
from symq.derivation.record import GraphDiagram
from symq.rendering.graphs.drawing import PAGE, Arrow
from symq.rendering.graphs.geometry import Box
from symq.rendering.graphs.layout import laid_out
from symq.rendering.graphs.lettering import LINE_HEIGHT
from symq.rendering.latex import INLINE
from symq.rendering.outline import DOTS
from symq.rendering.tables import fitted_part

BASELINE = -2.7j  # from the middle of a line of type
MODEST_HEIGHT, MODEST_SCALE = 300.0, 0.85  # a taller picture is set a little smaller


def picture(diagram: GraphDiagram) -> dict[str, Any]:
    lettering, drawing = laid_out(diagram)
    scale = min(drawing.scale, max(MODEST_SCALE, MODEST_HEIGHT / drawing.bounds.size.imag))
    names = [r"\ ".join(map(INLINE.state, name)) for name in lettering.names]
    arrows = [(move, drawing.arrows[move], label) for move, label in lettering.labels.items()]
    return {
        "scale": f"{scale:.3f}",
        "corners": [_point(corner) for corner in drawing.bounds.corners],
        "states": [_state(drawing.nodes[i], name, scale) for i, name in enumerate(lettering.names)],
        "arrows": [_path(arrow) for _, arrow, _ in arrows],
        "labels": [
            {"at": _point(a.label.centre), "text": INLINE(x), "interrupts": a.interrupts}
            for _, a, x in arrows
            if a.label
        ],
        "legend": [_explained(INLINE(short), full) for short, full in lettering.legend],
        "unlabelled": [
            rf"${names[i]} \to {names[j]}$: {fitted_part(label, PAGE.real)}"
            for (i, j), arrow, label in arrows
            if not arrow.label
        ],
    }


def _point(point: complex) -> str:
    return f"({point.real:z.1f},{point.imag:z.1f})"


def _state(node: Box, lines: tuple[sp.Basic, ...], scale: float) -> dict[str, Any]:
    top = node.centre + BASELINE + 1j * LINE_HEIGHT * (len(lines) - 1) / 2
    return {
        "at": _point(node.centre),
        "is_dots": lines == (DOTS,),
        "is_circle": node.size.real == 2 * node.radius,
        "width": f"{node.size.real:.1f}",
        "height": f"{node.size.imag:.1f}",
        "radius": f"{node.radius:.1f}",
        "corner": f"{node.radius * scale:.1f}",
        "lines": [
            (_point(top - 1j * LINE_HEIGHT * k), INLINE.state(x)) for k, x in enumerate(lines)
        ],
    }


def _path(arrow: Arrow) -> str:
    curve = arrow.curve
    start, first, second, end = map(_point, (curve.start, curve.first, curve.second, curve.end))
    if abs(curve.length - abs(curve.end - curve.start)) < 1e-6:
        return f"{start} -- {end}"
    return f"{start} .. controls {first} and {second} .. {end}"


def _explained(short: str, full: sp.Basic) -> str:
    if isinstance(full, Label):
        return f"${short}$:~{fitted_part(full.name.strip(), PAGE.real - 40)}"
    if isinstance(full, sp.Tuple):
        return f"${short}$:~({', '.join(fitted_part(part, PAGE.real - 40) for part in full)})"
    return f"${short} = {{}}$\\nolinebreak{fitted_part(full, PAGE.real - 40)}"

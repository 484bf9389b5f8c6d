"""A state diagram in TikZ."""

from typing import Any

from symq.derivation.record import GraphDiagram
from symq.rendering.latex import INLINE


def picture(diagram: GraphDiagram) -> dict[str, Any]:
    return {
        "states": [INLINE.state(state) for state in diagram.states],
        "edges": [(start, end, INLINE(label)) for start, end, label in diagram.edges],
    }

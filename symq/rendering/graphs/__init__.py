"""State diagrams of general chains."""

from symq.derivation.record import GraphDiagram

MAX_STATES = 25


def is_drawable(diagram: GraphDiagram) -> bool:
    """Whether there are few enough states and arrows for a legible picture."""
    return 0 < len(diagram.states) <= MAX_STATES

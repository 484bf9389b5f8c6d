"""What a chain meets first on each side of its start. It cannot jump over a state."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.chains.birth_death.passage.line import line
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.steady_state import is_later


class Kind(Enum):
    TARGET = auto()
    TRAP = auto()  # an absorbing end that is no target
    MIRROR = auto()  # an end from which the chain comes back
    OPEN = auto()  # infinity


@dataclass(frozen=True)
class Wall:
    state: sp.Expr
    kind: Kind


@dataclass(frozen=True)
class Walls:
    """``lower <= start <= upper``, and ``lower < upper``.

    There is no wall on a side to which the chain does not move. ``assumed`` holds the conditions
    of the question, since results for the same walls are shared only under the same conditions.
    """

    lower: Wall | None
    upper: Wall | None
    assumed: tuple[Boolean, ...] = ()

    @property
    def exits(self) -> list[Wall]:
        """The walls at which a passage can end."""
        return [w for w in (self.lower, self.upper) if w and w.kind is not Kind.MIRROR]


def around(
    process: Process, start: sp.Expr, targets: Sequence[sp.Expr], assumed: tuple[Boolean, ...]
) -> Walls:
    """The walls for these targets. A start that is never left, or is a target, is the only wall."""
    scope, states = process.argument.scope, line(process)
    for target in targets:
        if scope.proves(target, "==", start):
            return Walls(None, Wall(target, Kind.TARGET))
    lower = Wall(states.bottom, Kind.TRAP if states.first_birth == 0 else Kind.MIRROR)
    upper = Wall(states.top, Kind.TRAP if states.last_death == 0 else Kind.MIRROR)
    upper = Wall(sp.oo, Kind.OPEN) if states.top is sp.oo else upper
    for target in targets:
        if is_later(start, target, scope):
            if lower.kind is not Kind.TARGET or is_later(target, lower.state, scope):
                lower = Wall(target, Kind.TARGET)
        elif upper.kind is not Kind.TARGET or is_later(upper.state, target, scope):
            upper = Wall(target, Kind.TARGET)
    if upper.kind is not Kind.OPEN and not scope.holds(lower.state, "<", upper.state):
        return Walls(None, lower if lower.kind is Kind.TARGET else upper)
    for wall in (lower, upper):
        if wall.kind is Kind.TRAP and scope.proves(wall.state, "==", start):
            return Walls(None, wall)
    if states.rises and states.falls:
        return Walls(lower, upper, assumed)
    behind = lower if states.rises else upper
    if behind.kind in (Kind.TARGET, Kind.TRAP) and scope.holds(behind.state, "==", start):
        return Walls(None, behind)
    return Walls(None, upper, assumed) if states.rises else Walls(lower, None, assumed)

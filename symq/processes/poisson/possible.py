"""Whether a condition can be met. One that does not bear on the question must still be possible.

The condition is multiplied out into alternatives, and the blocks are eliminated from each.
"""

from collections.abc import Sequence
from itertools import product

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.scope import Scope
from symq.algebra.trees import all_of, free, relation, replace
from symq.derivation.record import Text
from symq.distributions.questions.lines import UndefinedError
from symq.errors import NoAnswerError
from symq.processes.poisson.blocks import Block, Grid
from symq.processes.poisson.events import room
from symq.processes.poisson.regions import System, few, finite, region, systems
from symq.rendering.text import TEXT

ZERO = sp.S.Zero


def impossible(given: Boolean) -> UndefinedError:
    return UndefinedError(
        Text("the condition {} has probability 0, so nothing is defined given it", given)
    )


def require(given: Boolean, options: Sequence[Sequence[Boolean]], scope: Scope) -> None:
    """That all comparisons of one option hold. Raises ``UndecidedError`` if that is open."""
    for test in (scope.proves, scope.holds):
        if any(all(test(c.lhs, c.rel_op, c.rhs) for c in option) for option in options):
            return
    raise impossible(given)


def require_possible(grid: Grid, given: Boolean) -> None:
    """A wait in continuous time may be given any positive value, since it has a density there."""
    process, cut = grid.process, grid.cut(given)
    scope, event = process.argument.scope, cut(given)
    blocks = cut.used_in(event)
    if not (grid.is_count or process.is_slotted):
        options = [_for_times(own, blocks, scope) for own in _alternatives(event)]
    elif grid.is_count:
        limits = room(blocks) if process.is_slotted else System()
        options = _for_whole_numbers(event, blocks, limits, scope)
    else:
        limits = System(bounds=tuple(block.symbol - block.length for block in blocks))
        options = _for_whole_numbers(event, blocks, limits, scope)
    require(given, options, scope)


def _alternatives(event: Boolean) -> list[list[Boolean]]:
    """The event as a union of intersections of comparisons, none of which has the sign !=."""
    event = finite(event)
    if event in (sp.true, sp.false):
        return [[]] * (event is sp.true)
    if isinstance(event, sp.Ne):
        return [[relation(event.lhs, sign, event.rhs)] for sign in "<>"]
    if not isinstance(event, sp.And | sp.Or):
        return [[event]]
    found, *others = map(_alternatives, event._args)
    for other in others:
        is_both = isinstance(event, sp.And)
        found = few([a + b for a, b in product(found, other)] if is_both else found + other)
    return found


def _for_whole_numbers(
    event: Boolean, blocks: list[Block], limits: System, scope: Scope
) -> list[list[Boolean]]:
    """What each alternative needs of its letters."""
    symbols = [block.symbol for block in blocks]
    found = (s for own in _alternatives(event) for s in systems(all_of(own), symbols, scope))
    return [
        [relation(x, "==", ZERO) for x in rest.equations]
        + [relation(x, ">=", ZERO) for x in rest.bounds]
        for rest in (region(system * limits, symbols, scope).rest for system in found)
    ]


def _for_times(comparisons: list[Boolean], blocks: list[Block], scope: Scope) -> list[Boolean]:
    """What the letters need. A bound on a wait that is left to chance must leave it some room."""
    symbols = [block.symbol for block in blocks]
    rows = [(x, ">") for x in symbols]
    for comparison in comparisons:
        sign = comparison.rel_op
        excess = sp.expand((comparison.lhs - comparison.rhs) * (-1 if "<" in sign else 1))
        if not excess.is_polynomial(*symbols) or sp.total_degree(excess, *symbols) > 1:
            raise NoAnswerError(
                f"symq cannot condition on {TEXT(comparison)}",
                "compare sums and differences of arrival times with times",
            )
        rows.append((excess, sign.replace("<", ">")))
    for x in symbols:
        if equation := next((f for f, sign in rows if sign == "==" and x in free(f)), None):
            root = {x: x - equation / equation.diff(x)}
            rows = [(sp.expand(replace(form, root)), sign) for form, sign in rows]
    for x in symbols:
        own = [(form / form.diff(x), form.diff(x)) for form, _ in rows if x in free(form)]
        lows = [form for form, slope in own if scope.holds(slope, ">", ZERO)]
        highs = [form for form, slope in own if not scope.holds(slope, ">", ZERO)]
        rows = [row for row in rows if x not in free(row[0])]
        rows += [(sp.expand(low - high), ">") for low, high in product(lows, highs)]
    return [relation(form, sign, ZERO) for form, sign in rows]

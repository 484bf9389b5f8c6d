"""Independence in a joint table: each joint probability is the product of its two margins."""

from itertools import product

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.conditions import in_parameters
from symq.algebra.nodes import Factors
from symq.algebra.scope import Scope
from symq.algebra.trees import all_of, relation
from symq.derivation.chain import Chain
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Display, Text
from symq.distributions.joint.cells import Cells
from symq.rendering.terminal import plain

ZERO = sp.S.Zero

Pair = tuple[Boolean, Boolean]


def independent(cells: Cells, first: sp.Basic, second: sp.Basic) -> Conclusion:
    """Each of the two is a function of the variables, or an event."""
    argument, scope = cells.argument, cells.argument.scope
    gaps = _gaps(cells, first, second)
    if witness := next((pair for pair, gap in gaps.items() if scope.proves(gap, "!=", ZERO)), None):
        return _refuted(cells, first, second, witness)
    needed = _conditions(gaps, scope)
    if needed is None:
        argument.section("Independence")
        argument.say(
            "No values of the parameters make each joint probability the product of its margins, "
            "so {} and {} are not independent.",
            *(first, second),
        )
        return Conclusion(sp.false, sp.false)
    for pair in needed or list(gaps)[: len(gaps) == 1]:
        _compared(cells, pair)
    if not needed:
        return _confirmed(cells, first, second)
    condition = all_of(needed.values())
    argument.say(
        "Where these agree, so do all others. Hence {} and {} are independent exactly if",
        *(first, second),
    )
    argument.add(Display(condition))
    return Conclusion(condition, condition)


def _gaps(cells: Cells, first: sp.Basic, second: sp.Basic) -> dict[Pair, sp.Expr]:
    """For each pair of events, by how much their joint probability exceeds the product."""

    def outcomes(part: sp.Basic) -> dict[Boolean, set[tuple[sp.Expr, ...]]]:
        if not isinstance(part, sp.Expr):
            return {part: set(cells.where(part))}
        events = (relation(part, "==", value) for value in cells.law(part))
        return {event: set(cells.where(event)) for event in events}

    def chance(where: set[tuple[sp.Expr, ...]]) -> sp.Expr:
        return sp.Add(*(cell[2] for cell in where))

    return {
        (a, b): cells.total([chance(in_a & in_b), -chance(in_a) * chance(in_b)])
        for (a, in_a), (b, in_b) in product(outcomes(first).items(), outcomes(second).items())
    }


def _conditions(gaps: dict[Pair, sp.Expr], scope: Scope) -> dict[Pair, Boolean] | None:
    """The equations that imply all others; None if they are seen to have no solution."""
    needed = {}
    for pair, gap in gaps.items():
        truth = scope.decide(relation(gap, "==", ZERO))
        if truth is None:
            needed[pair] = in_parameters(relation(gap, "==", ZERO), scope)
            scope = scope.assume(needed[pair])
        if truth is False or (truth is None and scope.is_contradictory()):
            return None
    return needed


def _compared(cells: Cells, pair: Pair) -> tuple[sp.Expr, sp.Expr]:
    """Show a joint probability and the product of its margins, and give their names."""
    both, first, second = map(cells.probability, (all_of(dict.fromkeys(pair)), *pair))
    cells.argument.section("Independence")
    margins = Factors(first.name, second.name)
    value = cells.total([first.formula * second.formula])
    Chain(cells.argument, margins).equals(Factors(first.formula, second.formula)).comes_to(value)
    return both.name, margins


def _refuted(cells: Cells, first: sp.Basic, second: sp.Basic, witness: Pair) -> Conclusion:
    both, margins = _compared(cells, witness)
    cells.argument.say("So {} and {} are not independent:", first, second)
    Chain(cells.argument, both).differs_from(margins).steps[-1].is_answer = True
    return Conclusion(sp.false, sp.false, label=plain(Text("{}", relation(both, "!=", margins))))


def _confirmed(cells: Cells, first: sp.Basic, second: sp.Basic) -> Conclusion:
    cells.argument.section("Independence")
    cells.argument.say(
        "Each joint probability is the product of its two margins, so {} and {} are independent.",
        *(first, second),
    )
    return Conclusion(sp.true, sp.true)

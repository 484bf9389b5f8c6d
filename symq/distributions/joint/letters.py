"""Answers that are formulas in a letter, with a case for each value in a joint table."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.trees import all_of, piecewise, relation
from symq.derivation.chain import Chain
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.joint.cells import Cells
from symq.distributions.questions import tabulated
from symq.distributions.questions.lines import ALWAYS
from symq.distributions.questions.spans import MIRRORED
from symq.errors import NoAnswerError

MAX_CORNERS = 100
ZERO, ONE = sp.S.Zero, sp.S.One


def by_values(cells: Cells, head: Measure, equations: Sequence[sp.Eq], given: Boolean) -> Known:
    """The probability that each function on the left equals the letter on its right."""
    functions, letters = zip(*(equation.args for equation in equations), strict=True)
    if functions[1:]:
        chance = ONE if given is ALWAYS else cells.chance_of_condition(given).formula
        joint = cells.masses(sp.Tuple(*functions), given)
        masses = {tuple(values): cells.total([p / chance]) for values, p in joint.items()}
    else:
        masses = {(value,): p for value, p in cells.law(functions[0], given).items()}
    branches = [
        (p, all_of(relation(s, "==", v) for s, v in zip(letters, values, strict=True)))
        for values, p in masses.items()
    ]
    cells.section(Text("The law of {}", Text.listing(functions)), given)
    return Chain(cells.argument, head).defined_as(piecewise([*branches, (ZERO, sp.true)])).result()


def by_bound(cells: Cells, head: Measure, bound: sp.Rel, given: Boolean) -> Known:
    """The probability that a function with numbers as values lies below or above a letter."""
    (function, letter), sign = bound.args, bound.rel_op
    masses = cells.law(function, given)
    cells.section(Text("The law of {}", function), given)
    line = tabulated.by_values(masses, sign, letter, cells.argument.scope)
    return Chain(cells.argument, head).defined_as(line, "add up the probabilities").result()


def by_bounds(cells: Cells, head: Measure, bounds: Sequence[sp.Rel], given: Boolean) -> Known:
    """A joint cdf or tail: each function has numbers as values, and a letter as its bound.

    The cases start with the widest event, so the first whose tests hold is the right one.
    """
    chance = ONE if given is ALWAYS else cells.chance_of_condition(given).formula
    joint = cells.masses(sp.Tuple(*(bound.lhs for bound in bounds)), given)
    axes = [
        sorted({values[i] for values in joint}, reverse="<" in bound.rel_op)
        for i, bound in enumerate(bounds)
    ]
    if prod(map(len, axes)) > MAX_CORNERS:
        raise NoAnswerError("the answer has too many cases", "write numbers for the bounds")
    branches = []
    for corner in product(*axes):
        inside = (
            p
            for values, p in joint.items()
            if all(a.index(v) >= a.index(c) for a, v, c in zip(axes, values, corner, strict=True))
        )
        tests = (
            relation(b.rhs, MIRRORED[b.rel_op], c) for b, c in zip(bounds, corner, strict=True)
        )
        branches.append((cells.total(p / chance for p in inside), all_of(tests)))
    cells.section(Text("The law of {}", Text.listing([bound.lhs for bound in bounds])), given)
    line = piecewise([*branches, (ZERO, sp.true)])
    return Chain(cells.argument, head).defined_as(line, "add up the cells").result()


def straight_line(
    cells: Cells, points: Mapping[sp.Expr, sp.Expr], letter: sp.Expr
) -> sp.Expr | None:
    """The line through the points, if that says more than that there are just two."""
    (x0, y0), *rest = points.items()
    if all(y == y0 for _, y in rest):
        return y0
    slope, *others = {cells.total([(y - y0) / (x - x0)]) for x, y in rest}
    if others or len(rest) == 1 or slope.has(sp.Piecewise):
        return None
    return slope * letter + cells.total([y0, -slope * x0])

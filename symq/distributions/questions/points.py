"""A variable's tail, mass or density at a point, which may hold the letters of a question."""

from functools import partial

import sympy as sp

from symq.algebra.conditions import in_parameters
from symq.algebra.nodes import as_measure
from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.trees import free, piecewise, relation, replace, transform
from symq.derivation.chain import Chain, by
from symq.derivation.results import Known
from symq.distributions.questions.lines import in_scope
from symq.distributions.questions.spans import plainer
from symq.distributions.variate import Variate


def at_point(x: Variate, kind: str, point: sp.Expr) -> Known:
    """The ``tail``, ``mass`` or ``density`` at a point that is in the variable's range."""
    primitive, function, letter = {
        "tail": (x.tail, x.tail_function, x.letter),
        "mass": (x.mass, x.mass_function, x.letter),
        "density": (x.density, x.density_function, x.setting.t),
    }[kind]
    if point == letter:
        return primitive(letter)
    if (
        x.argument.is_first(("section", kind, x.symbol, point))
        and function(letter) in x.argument.known
    ):
        x.section("Density" if kind == "density" else "Distribution")
    if free(point) <= x.setting.parameters and not point.has(sp.floor, sp.ceiling):
        return primitive(point)
    with x.in_general():
        general = primitive(letter)
    return at_formula(x, general, point)


@in_scope
def at_formula(x: Variate, general: Known, point: sp.Expr) -> Known:
    """Unlike ``Variate.at``, it assumes nothing of the letters in the point but what holds now."""
    argument, (letter,), applied = x.argument, general.name.args, general.name.func(point)
    if general.step is None:
        return Known(applied, applied)

    value = transform(replace(general.formula, {letter: point}), partial(_pruned, argument.scope))
    argument.define(as_measure(applied), applied)
    chain = Chain(argument, as_measure(applied))
    return chain.equals(settled(value, argument.scope), by(general.step)).simplified().result()


def _pruned(scope: Scope, node: sp.Basic) -> sp.Basic | None:
    """The cases that can occur, with their tests written plainly."""
    if not isinstance(node, sp.Piecewise):
        return None
    branches: list[tuple[sp.Expr, sp.Basic]] = []
    for value, test in (pair.args for pair in node.args):
        if test.is_Relational:
            test = relation(*plainer(test.lhs, test.rel_op, test.rhs))
        truth = True if test is sp.true else scope.decide(test)
        if truth:
            return piecewise([*branches, (value, sp.true)])
        if truth is None:
            branches.append((value, in_parameters(test, scope)))
    return None

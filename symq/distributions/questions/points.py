"""A variable's tail, mass or density at a point.

A formula in the variable's letter is kept and used at other points. So it must be derived without
what a question, or one of its cases, assumes of that same letter.
"""

from collections.abc import Callable
from dataclasses import replace as changed
from functools import partial
from typing import TypeVar

import sympy as sp

from symq.algebra.conditions import in_parameters
from symq.algebra.nodes import as_measure
from symq.algebra.regimes import settled
from symq.algebra.scope import Scope, UndecidedError
from symq.algebra.trees import free, piecewise, relation, replace, transform
from symq.derivation.argument import Known
from symq.derivation.chain import Chain, by
from symq.distributions.questions.lines import in_scope
from symq.distributions.questions.spans import Line, plainer
from symq.distributions.variate import Variate

T = TypeVar("T")

ZERO = sp.S.Zero


def in_general(x: Variate, work: Callable[[], T]) -> T:
    """The result of ``work``, with nothing assumed of the variable's letter but its range."""
    argument, letter = x.argument, x.letter
    scope, when = argument.scope, argument.when
    usual = [] if Line(x.law.support, scope).is_signed else [relation(letter, ">=", ZERO)]
    kept = tuple(c for c in scope.conditions if c in usual or letter not in free(c))
    if kept == scope.conditions:
        return work()
    solved = {s: v for s, v in scope.solved.items() if letter not in {s, *free(v)}}
    with argument.locally():
        argument._change(
            scope=changed(scope, conditions=kept, solved=solved),
            when=tuple(c for c in when if letter not in free(c)),
        )
        try:
            return work()
        finally:
            argument._change(when=when)


def at_point(x: Variate, kind: str, point: sp.Expr) -> Known:
    """The ``tail``, ``mass`` or ``density`` at a point that is in the variable's range."""
    primitive, letter = getattr(x, kind), x.setting.t if kind == "density" else x.letter
    if point == letter:
        return _at_the_letter(x, primitive, letter)
    is_derived = getattr(x, f"{kind}_function")(letter) in x.argument.known
    if x.argument.is_first((kind, x.symbol, point)) and is_derived:
        x.section("Density" if kind == "density" else "Distribution")
    if free(point) <= x.setting.parameters and not point.has(sp.floor, sp.ceiling):
        return in_general(x, lambda: primitive(point))
    return at_formula(x, in_general(x, lambda: primitive(letter)), point)


def _at_the_letter(x: Variate, primitive: Callable[[sp.Expr], Known], letter: sp.Symbol) -> Known:
    """A law may itself make cases of its letter. Then only the current one is derived."""
    scope = x.argument.scope
    try:
        return in_general(x, lambda: primitive(letter))
    except UndecidedError as case:
        if letter not in free(case.condition) or scope.decide(case.condition) is None:
            raise
    x.argument._change(scope=changed(scope, definitions=x.argument.scope.definitions))
    return primitive(letter)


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

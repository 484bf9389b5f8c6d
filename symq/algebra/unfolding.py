"""Replacing defined names by what they stand for.

The prover and the evaluator see only unfolded trees. In those, every bound variable has a name
of its own, each big operator has one variable, a derivative is a ``DerivativeAt``, and nothing has
been evaluated.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import (
    DerivativeAt,
    Factors,
    Filled,
    FixedPoint,
    Measure,
    OverRoots,
    Ratio,
    Terms,
    UnknownMeasure,
    as_printed,
    sequence,
)
from symq.algebra.trees import BIG_OPERATORS, big, raw

Bound = Mapping[sp.Symbol, sp.Expr]

_BINDERS = (*BIG_OPERATORS, sp.Derivative, DerivativeAt, sp.Limit, OverRoots, FixedPoint)


@dataclass(frozen=True)
class Definition:
    """What a name stands for. A function or a sequence has parameters."""

    body: sp.Expr
    parameters: tuple[sp.Symbol, ...] = ()


@dataclass(frozen=True)
class Unfolding:
    """``solved`` holds the symbols that an assumed equation fixes."""

    definitions: Mapping[sp.Basic, Definition]
    solved: Mapping[sp.Symbol, sp.Expr]

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        return self._walk(expr, {}, 0)

    def _walk(self, expr: sp.Basic, bound: Bound, depth: int) -> sp.Basic:
        if expr.is_Symbol or isinstance(expr, Measure):
            return self._name(expr, bound, depth)
        if expr.is_Float:
            return as_printed(expr)
        if not expr.args:
            return expr
        if isinstance(expr, Filled):
            return self._walk(expr.args[1], bound, depth)
        if isinstance(expr, sp.Indexed):
            return self._walk(sequence(str(expr.base))(*expr.indices), bound, depth)
        if isinstance(expr, _BINDERS):
            return self._binder(expr, bound, depth)
        if isinstance(expr, sp.Subs):
            points = [self._walk(point, bound, depth) for point in expr.point]
            inner = {**bound, **dict(zip(expr.variables, points, strict=True))}
            return self._walk(expr.expr, inner, depth)
        args = [self._walk(arg, bound, depth) for arg in expr.args]
        if isinstance(expr, AppliedUndef) and expr.func in self.definitions:
            definition = self.definitions[expr.func]
            inner = {**bound, **dict(zip(definition.parameters, args, strict=True))}
            return self._walk(definition.body, inner, depth)
        if isinstance(expr, Ratio):
            return raw(sp.Mul, args[0], raw(sp.Pow, args[1], sp.S.NegativeOne))
        return raw({Terms: sp.Add, Factors: sp.Mul}.get(type(expr), type(expr)), *args)

    def _name(self, name: sp.Expr, bound: Bound, depth: int) -> sp.Expr:
        if name in bound:
            return bound[name]
        if name in self.definitions:
            return self._walk(self.definitions[name].body, bound, depth)
        if isinstance(name, Measure):
            return self._measure(name, bound, depth)
        return self._walk(self.solved[name], {}, depth) if name in self.solved else name

    def _measure(self, measure: Measure, bound: Bound, depth: int) -> sp.Expr:
        """An undefined measure is an unknown, and an unknown function of its bound variables."""
        unknown = self._name(UnknownMeasure(str(measure)), bound, depth)
        variables = [
            bound[variable] for variable in sorted(measure.free_symbols & bound.keys(), key=str)
        ]
        return sp.Function("_measure")(unknown, *variables) if variables else unknown

    def _binder(self, expr: sp.Expr, bound: Bound, depth: int) -> sp.Expr:
        own = sp.Symbol(f"_{depth}")

        def outside(part: sp.Expr) -> sp.Expr:
            return self._walk(part, bound, depth)

        def inside(body: sp.Expr, variable: sp.Symbol) -> sp.Expr:
            return self._walk(body, {**bound, variable: own}, depth + 1)

        if isinstance(expr, sp.Limit):
            body, variable, point, side = expr.args
            return raw(sp.Limit, inside(body, variable), own, outside(point), side)
        if isinstance(expr, OverRoots):
            term, variable, polynomial = expr.args
            return OverRoots(inside(term, variable), own, inside(polynomial, variable))
        if isinstance(expr, FixedPoint):
            return FixedPoint(inside(*expr.args), own)
        if isinstance(expr, DerivativeAt):
            body, variable, order, point = expr.args
            return DerivativeAt(inside(body, variable), own, outside(order), outside(point))
        *first, last = expr.args
        body = raw(type(expr), *first) if len(first) > 1 else first[0]
        if isinstance(expr, sp.Derivative):
            variable, order = last
            return DerivativeAt(inside(body, variable), own, outside(order), outside(variable))
        if len(last) != 3:
            raise NotImplementedError("an integral without limits has no single value")
        variable, low, high = last
        return big(type(expr), inside(body, variable), own, outside(low), outside(high))

"""From symq's own nodes to those that a user's SymPy program knows."""

import sympy as sp

from symq.algebra.nodes import ByState, FixedPoint, Label, OverRoots, is_function_of, sequence
from symq.algebra.trees import contains, transform
from symq.algebra.values import decimal

MAX_SYMMETRIZED_DEGREE = 3


class least_fixed_point(sp.Function):  # noqa: N801
    """``least_fixed_point(Lambda(x, body))``, which ``evalf`` gives to any precision."""

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        (function,) = self.args
        return decimal(FixedPoint(function.expr, *function.variables), prec * 3 // 10 + 3)


def in_sympy(expr: sp.Basic) -> sp.Basic:
    """A state's name becomes a symbol, pi_a the term ``pi_(a)``, and a sum over roots a RootSum."""
    if isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(in_sympy)
    return transform(expr, _exported)


def _exported(node: sp.Basic) -> sp.Basic | None:
    if isinstance(node, Label):
        return sp.Symbol(node.name)
    if isinstance(node, ByState):
        states, *arguments = node.operands
        return sequence(node.operator)(*map(in_sympy, (*states, *arguments)))
    if is_function_of(node):
        return sp.Function(node.name)(*map(in_sympy, node.args))
    if isinstance(node, FixedPoint):
        body, x = node.args
        return least_fixed_point(sp.Lambda(x, in_sympy(body)))
    if isinstance(node, OverRoots):
        term, x, polynomial = node.args
        is_rational = (
            not contains(term, sp.exp) and sp.degree(polynomial, x) > MAX_SYMMETRIZED_DEGREE
        )
        if is_rational:
            # The same sum, which SymPy will not try to symmetrize for minutes when n gets a value.
            term = term.xreplace({x: sp.conjugate(x)})
        # RootSum's constructor would factor the polynomial again, which can take minutes.
        return sp.RootSum._new(sp.PurePoly(polynomial, x), sp.Lambda(x, term), False)
    return None

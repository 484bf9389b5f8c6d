"""From symq's own nodes to those that a user's SymPy program knows."""

import sympy as sp

from symq.algebra.nodes import ByState, Label, OverRoots, sequence
from symq.algebra.trees import transform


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
    if isinstance(node, OverRoots):
        term, x, polynomial = node.args
        # RootSum's constructor would factor the polynomial again, which can take minutes.
        return sp.RootSum._new(sp.PurePoly(polynomial, x), sp.Lambda(x, term), False)
    return None

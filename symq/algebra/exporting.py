"""From symq's own nodes to those that a user's SymPy program knows."""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import (
    ByState,
    DerivativeAt,
    FixedPoint,
    Label,
    OverRoots,
    is_function_of,
    sequence,
)
from symq.algebra.special import in_error_functions
from symq.algebra.trees import contains, free, fresh, nodes, transform
from symq.algebra.values import decimal

MAX_SYMMETRIZED_DEGREE = 3
MAX_ISOLATED_DEGREE = 24
NEAR_THE_BRANCH_POINT = sp.Rational(1, 1000)


def _digits(bits: int) -> int:
    return bits * 31 // 100 + 3


class least_fixed_point(sp.Function):  # noqa: N801
    """``least_fixed_point(Lambda(x, body))``, which ``evalf`` gives to any precision."""

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols and not self.has(AppliedUndef)

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        (function,) = self.args
        return decimal(FixedPoint(function.expr, *function.variables), _digits(prec))

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> Any:
        """The bound variable takes no value, and captures none of the new symbols."""
        (function,) = self.args
        (x,) = function.variables
        if x in old.free_symbols and not isinstance(old, sp.FunctionClass):
            return self
        own = fresh(new.free_symbols | function.free_symbols, x.name)
        return self.func(sp.Lambda(own, function.expr.xreplace({x: own})._subs(old, new)))


class LambertW(sp.LambertW):
    """SymPy's function, for a number so near to -1/e that its own ``evalf`` would lose digits."""

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        return decimal(sp.LambertW(*self.args, evaluate=False), _digits(prec))


def in_sympy(expr: sp.Basic) -> sp.Basic:
    """A state's name becomes a symbol, pi_a the term ``pi_(a)``, and a sum over roots a RootSum."""
    if isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(in_sympy)
    return in_error_functions(transform(expr, _exported))


def _exported(node: sp.Basic) -> sp.Basic | None:
    if isinstance(node, Label):
        return sp.Symbol(node.name)
    if isinstance(node, ByState):
        states, *arguments = node.operands
        return sequence(node.operator)(*map(in_sympy, (*states, *arguments)))
    if is_function_of(node):
        return sp.Function(node.name)(*map(in_sympy, node.args))
    if isinstance(node, DerivativeAt):
        body, x, order, point = map(in_sympy, node.args)
        return sp.Subs(sp.Derivative(body, (x, order)), x, point)
    if isinstance(node, FixedPoint):
        body, x = node.args
        return _algebraic(node) or least_fixed_point(sp.Lambda(x, in_sympy(body)))
    if isinstance(node, sp.LambertW) and len(node.args) == 1:
        distance = decimal(1 + sp.E * node.args[0], 3)
        if distance is not None and distance < NEAR_THE_BRANCH_POINT:
            return LambertW(*node.args, evaluate=False)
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


def _algebraic(point: FixedPoint) -> sp.Expr | None:
    """The least fixed point of a rational function with rational coefficients, as a CRootOf."""
    body, x = point.args
    is_plain = all(
        n.is_Rational or n.is_Add or n.is_Mul or n == x or (n.is_Pow and _is_small_power(n))
        for n in nodes(body)
    )
    if not is_plain or x not in free(body):
        return None
    polynomial = sp.Poly(sp.numer(sp.cancel(body - x)), x).sqf_part()
    if polynomial.degree() > MAX_ISOLATED_DEGREE + 1:
        return None
    negative = polynomial.count_roots(sup=0) - (polynomial.eval(0) == 0)
    return sp.CRootOf(polynomial, int(negative))


def _is_small_power(power: sp.Expr) -> bool:
    return power.exp.is_Integer and abs(power.exp) <= MAX_ISOLATED_DEGREE

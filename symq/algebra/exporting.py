"""From symq's own nodes to those that a user's SymPy program knows."""

from typing import Any

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import (
    ByState,
    DerivativeAt,
    FixedPoint,
    Label,
    OverRoots,
    RandomVariable,
    is_function_of,
    sequence,
)
from symq.algebra.numeric.arithmetic import CannotEvaluateError, UndefinedError
from symq.algebra.numeric.evaluator import Evaluator, working_precision
from symq.algebra.scope import Scope
from symq.algebra.special import in_error_functions
from symq.algebra.trees import contains, free, fresh, has_symbols, nodes, transform
from symq.algebra.values import decimal

MAX_SYMMETRIZED_DEGREE = 3
MAX_ISOLATED_DEGREE = 24
MAX_BITS_PER_ROOT = 20
MARGIN = sp.Rational(1, 10**5)
NEAR_THE_BRANCH_POINT = sp.Rational(1, 1000)


def _to_bits(expr: sp.Expr, bits: int) -> sp.Float | None:
    """The precision rises in small steps, since an integral costs much more at twice the digits."""
    if has_symbols(expr) or contains(expr, AppliedUndef):
        return None
    unfolded, has_integral = Scope().unfold(expr), contains(expr, sp.Integral)
    for times in (3, 5) if has_integral else (2, 4, 16, 64):
        try:
            with working_precision(times * (bits + 32)):
                value = arb(Evaluator(converges=True).value(unfolded, {}))
        except (UndefinedError, CannotEvaluateError):
            return None
        if value.rel_accuracy_bits() > bits:
            mantissa, exponent = map(int, value.mid().man_exp())
            return sp.Float(mantissa, precision=bits) * sp.Float(2, precision=bits) ** exponent
    return None


class least_fixed_point(sp.Function):  # noqa: N801
    """``least_fixed_point(Lambda(x, body))``, which ``evalf`` gives to any precision."""

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols and not self.has(AppliedUndef)

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        (function,) = self.args
        return _to_bits(FixedPoint(function.expr, *function.variables), prec)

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
        return _to_bits(sp.LambertW(*self.args, evaluate=False), prec)


def in_sympy(expr: sp.Basic) -> sp.Basic:
    """A state's name becomes a symbol, pi_a the term ``pi_(a)``, and a sum over roots a RootSum."""
    if isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(in_sympy)
    return in_error_functions(transform(expr, _exported))


def _exported(node: sp.Basic) -> sp.Basic | None:
    if isinstance(node, Label | RandomVariable):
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
    value = decimal(point, 12) if is_plain and x in free(body) else None
    if value is None or not MARGIN < value < 1 - MARGIN:
        return None  # SymPy refines a root next to 0 or 1 very slowly
    polynomial = sp.Poly(sp.numer(sp.cancel(body - x)), x).sqf_part()
    degree, height = polynomial.degree(), polynomial.clear_denoms()[1].primitive()[1].max_norm()
    if degree > MAX_ISOLATED_DEGREE + 1 or int(height).bit_length() > MAX_BITS_PER_ROOT * degree:
        return None  # SymPy can take minutes to isolate the roots
    negative = polynomial.count_roots(sup=0) - (polynomial.eval(0) == 0)
    return sp.CRootOf(polynomial, int(negative))


def _is_small_power(power: sp.Expr) -> bool:
    return power.exp.is_Integer and abs(power.exp) <= MAX_ISOLATED_DEGREE

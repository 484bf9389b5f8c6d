"""The standard normal distribution function, which a textbook uses where SymPy has erf."""

from typing import Any

import sympy as sp

from symq.algebra.trees import transform


class _ByErrorFunction(sp.Function):
    def plain(self) -> sp.Expr:
        raise NotImplementedError

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return self.plain()._eval_evalf(prec)

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.plain())})"


class Phi(_ByErrorFunction):
    """P(Z <= x) for a standard normal Z."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        if isinstance(x, PhiInverse):
            return x.args[0]
        is_negated = x.as_coeff_Mul()[0].is_negative and not x.has(sp.Add)
        if x.is_finite is not False and (x.is_negative if x.is_number else is_negated):
            return 1 - cls(-x)
        return {sp.S.Zero: sp.S.Half, sp.oo: sp.S.One, -sp.oo: sp.S.Zero}.get(x)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2) / sp.sqrt(2 * sp.pi)

    def inverse(self, argindex: int = 1) -> type:
        return PhiInverse

    def plain(self) -> sp.Expr:
        return 1 - sp.erfc(self.args[0] / sp.sqrt(2)) / 2


class PhiInverse(_ByErrorFunction):
    """The quantile of the standard normal law."""

    @classmethod
    def eval(cls, p: sp.Expr) -> sp.Expr | None:
        if isinstance(p, Phi):
            return p.args[0]
        return {sp.S.Half: sp.S.Zero, sp.S.One: sp.oo, sp.S.Zero: -sp.oo}.get(p)

    def plain(self) -> sp.Expr:
        return sp.sqrt(2) * sp.erfinv(2 * self.args[0] - 1)


def in_error_functions(expr: sp.Basic) -> sp.Basic:
    """The expression in SymPy's own functions."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, _ByErrorFunction):
            return None
        return type(node)(in_error_functions(node.args[0]), evaluate=False).plain()

    return transform(expr, change)

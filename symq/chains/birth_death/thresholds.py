"""The states at which a user's rates change formula or reach zero."""

from collections.abc import Iterable, Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.hypergeometric import parameters
from symq.algebra.nodes import GREEK, name_parts
from symq.algebra.regimes import CHOICES, choice
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import contains, free, fresh, nodes, piecewise, rebuild, relation


def thresholds(birth: sp.Expr, death: sp.Expr, n: sp.Symbol) -> Iterator[sp.Expr]:
    """What the state is compared with, and the zeros of the birth rate."""
    for node in (*nodes(birth), *nodes(death)):
        if isinstance(node, sp.Min | sp.Max | sp.Rel):
            for i, first in enumerate(node.args):
                for second in node.args[:i]:
                    yield from _roots(first - second, n)
        elif isinstance(node, sp.Abs):
            yield from _roots(node.args[0], n)
    for node in nodes(birth):
        if node.is_Add:
            yield from (root for root in _roots(node, n) if not root.could_extract_minus_sign())


def whole_letters(roots: Iterable[sp.Expr]) -> frozenset[sp.Symbol]:
    """The letters that stand for sizes: Latin ones, in a threshold such as c or K - 1."""
    found: set[sp.Symbol] = set()
    for root in roots:
        is_latin = all(name_parts(letter.name)[0] not in GREEK for letter in free(root))
        if is_latin and Scope(integers=free(root)).is_integer(root):
            found |= free(root)
    return frozenset(found)


def _roots(function: sp.Expr, n: sp.Symbol) -> list[sp.Expr]:
    if n not in free(function) or contains(function, AppliedUndef, *CHOICES):
        return []
    found = parameters(function, n, Scope())
    return [-a for a in found.upper] if found else []


class Rounding:
    """Rewrites rates so that the state is compared with whole numbers only.

    min(n mu, nu) becomes n mu for n < m and nu otherwise, and ``values`` says that the new letter
    m is the ceiling of nu/mu.
    """

    def __init__(self, n: sp.Symbol, scope: Scope, taken: Iterable[sp.Symbol]) -> None:
        self._n = n
        self._scope = scope
        self._taken = {n, *taken}
        self.values: dict[sp.Symbol, sp.Expr] = {}

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        if self._n not in free(expr) or not expr.args:
            return expr
        expr = rebuild(expr, [self(arg) for arg in expr.args])
        if isinstance(expr, sp.Min | sp.Max | sp.Abs):
            condition, if_true, if_false, _ = choice(expr)
            for strict, value, other in (("<", if_true, if_false), (">", if_false, if_true)):
                rounded = self._rounded(condition.lhs - condition.rhs, strict, only="<")
                if rounded is not None:
                    return piecewise([(self(value), rounded), (self(other), sp.true)])
        if isinstance(expr, sp.Rel) and expr.rel_op not in ("==", "!="):
            rounded = self._rounded(expr.lhs - expr.rhs, expr.rel_op)
            return expr if rounded is None else rounded
        return expr

    def _rounded(self, difference: sp.Expr, sign: str, only: str | None = None) -> sp.Rel | None:
        """``difference sign 0`` as a bound on n, if it is linear and its root is not whole."""
        n, scope = self._n, self._scope
        if contains(difference, AppliedUndef, *CHOICES) or n in free(slope := difference.diff(n)):
            return None
        if scope.proves(slope, "<", sp.S.Zero):
            sign = sign.translate(str.maketrans("<>", "><"))
        elif not scope.proves(slope, ">", sp.S.Zero):
            return None
        root = tidy(n - difference / slope, scope)
        if not free(root) or scope.is_integer(root) or sign != (only or sign):
            return None
        value = sp.ceiling(root) if sign in ("<", ">=") else sp.floor(root)
        if value not in self.values.values():
            self.values[fresh(self._taken | self.values.keys(), "m", "r", "d")] = value
        return relation(n, sign, next(m for m, own in self.values.items() if own == value))

"""Terms whose ratio t(k+1)/t(k) is rational, with the names in them left as they are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import sympy as sp

from symq.algebra.exact import telescoping
from symq.algebra.exact.field import MAX_SHIFT, Atom, Field, in_field
from symq.algebra.exact.fraction import Frac, NoNormalFormError
from symq.algebra.exact.normal import Normalizer
from symq.algebra.exact.ranges import OpenCaseError
from symq.algebra.scope import Scope
from symq.algebra.trees import nodes, replace
from symq.algebra.unfolding import Unfolding

T = TypeVar("T")


@dataclass(frozen=True)
class Growth:
    """A rational function is ``lead * k**degree * (1 - decay/k + O(1/k**2))`` for large k."""

    degree: int
    lead: sp.Expr
    decay: sp.Expr


@dataclass(frozen=True)
class Parameters:
    """A rational function is ``argument * prod(k + upper) / prod(k + lower)``."""

    argument: sp.Expr
    upper: list[sp.Expr]
    lower: list[sp.Expr]


def term_ratio(term: sp.Expr, k: sp.Symbol, scope: Scope) -> sp.Expr | None:
    def work(normal: Normalizer, value: Frac, index: int) -> sp.Expr | None:
        ratio = telescoping.term_ratio(normal.facts, value, index)
        return None if ratio is None else normal.field.expression(ratio)

    # The ratio of a binomial coefficient is simple, though its factorial may be too long to hold.
    tops = {node.args[0] for node in nodes(term) if isinstance(node, sp.binomial)}
    large = (top for top in tops if top.is_Integer and top > MAX_SHIFT)
    letters = {top: sp.Symbol(f"_top{top}") for top in large}
    calls = (n for n in nodes(term) if isinstance(n, sp.binomial) and n.args[0] in letters)
    general = replace(term, {n: sp.binomial(letters[n.args[0]], n.args[1]) for n in calls})
    ratio = _read(general, k, scope, work, rational=False)
    return ratio and replace(ratio, {letter: top for top, letter in letters.items()})


def growth(function: sp.Expr, k: sp.Symbol, scope: Scope) -> Growth | None:
    """None unless the function is rational in k."""

    def work(normal: Normalizer, value: Frac, index: int) -> Growth:
        degree, *rest = telescoping.asymptotics(value, index)
        return Growth(degree, *map(normal.field.expression, rest))

    return _read(function, k, scope, work)


def parameters(function: sp.Expr, k: sp.Symbol, scope: Scope) -> Parameters | None:
    """None unless the function is rational in k, with linear factors only."""

    def work(normal: Normalizer, value: Frac, index: int) -> Parameters | None:
        found, back = telescoping.parameters(value, index), normal.field.expression
        if found is None:
            return None
        return Parameters(
            back(found.argument), [*map(back, found.upper)], [*map(back, found.lower)]
        )

    return _read(function, k, scope, work)


def reduction(
    weight: sp.Expr, ratio: sp.Expr, k: sp.Symbol, scope: Scope
) -> tuple[sp.Expr, sp.Expr] | None:
    """Polynomials (G, R) with weight(k) t(k) = G(k+1) t(k+1) - G(k) t(k) + R(k) t(k)."""

    def work(normal: Normalizer, value: Frac, index: int) -> tuple[sp.Expr, sp.Expr]:
        found = telescoping.reduce_weight(normal.facts, normal(weight), value, index)
        return normal.field.expression(found.certificate), normal.field.expression(found.remainder)

    return _read(ratio, k, scope, work)


def _read(
    expr: sp.Expr,
    k: sp.Symbol,
    scope: Scope,
    work: Callable[[Normalizer, Frac, int], T],
    rational: bool = True,
) -> T | None:
    def run(field: Field) -> T | None:
        normal = Normalizer.assuming(field, scope.integers | {k})
        value, index = normal(Unfolding({}, {})(expr)), field.register(Atom("symbol", k))
        if not value or (rational and field.functions_of(index, value)):
            return None
        return work(normal, value, index)

    try:
        return in_field(run)
    except (NoNormalFormError, OpenCaseError):
        return None

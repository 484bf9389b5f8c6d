"""The laws of exponents, which SymPy does not apply to symbols of unknown sign."""

from collections import defaultdict
from itertools import product

import sympy as sp

from symq.algebra.scope import Scope
from symq.algebra.tidy import MAX_DEGREE, merged, tidy
from symq.algebra.trees import (
    BIG_OPERATORS,
    contains,
    evaluated,
    free,
    nodes,
    rebuild,
    replace,
    size,
    transform,
)

MAX_TERMS = 64
MAX_MULTIPLE = 12
_UNIT = sp.Symbol("_exponential")
ZERO, ONE = sp.S.Zero, sp.S.One


def apart(expr: sp.Expr, scope: Scope) -> sp.Expr:
    """The expression with powers and logarithms of products taken factor by factor."""
    if not expr.args or not isinstance(expr, sp.Expr) or isinstance(expr, BIG_OPERATORS):
        return expr
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.log)):
        return expr
    expr = rebuild(expr, [apart(arg, scope) for arg in expr.args])
    if isinstance(expr, sp.log):
        pairs, rest = _positive_factors(expr.args[0], scope)
        return sp.Add(*(k * sp.log(base) for base, k in pairs), sp.log(rest))
    if not expr.is_Pow or not _is_power(expr) or expr.base.is_Atom:
        return expr
    top, bottom = sp.fraction(expr.base.together()) if expr.base.is_Add else (expr.base, ONE)
    base = tidy(top, scope) / tidy(bottom, scope) if free(bottom) else expr.base
    pairs, rest = _positive_factors(base, scope, scope.is_integer(expr.exp))
    return sp.Mul(*(b ** sp.expand(k * expr.exp) for b, k in pairs), rest**expr.exp)


def _positive_factors(
    expr: sp.Expr, scope: Scope, take_all: bool = False
) -> tuple[list[tuple[sp.Expr, sp.Expr]], sp.Expr]:
    """The bases and exponents of the factors that are not negative, and the other factors."""
    pairs, rest = [], ONE
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        if (take_all and exponent.is_Integer and base != -1) or scope.proves(base, ">=", ZERO):
            pairs.append((base, exponent))
        else:
            rest *= factor
    return pairs, rest


def together(term: sp.Expr, scope: Scope) -> sp.Expr:
    """A product with a^k/b^k as (a/b)^k, and a^n (1 + b/a)^n as (a + b)^n."""
    groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    rest = []
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        is_joinable = base is not sp.E and free(exponent) and factor.is_Pow
        if is_joinable and (scope.is_integer(exponent) or scope.proves(base, ">", ZERO)):
            sign = -1 if exponent.could_extract_minus_sign() else 1
            groups[sign * exponent].append(base**sign)
        else:
            rest.append(factor)
    for exponent, bases in groups.items():
        base = tidy(sp.Mul(*bases), scope)
        rest.append(sp.denom(base) ** -exponent if sp.numer(base) == 1 else base**exponent)
    return sp.Mul(*rest)


def neat(expr: sp.Expr, scope: Scope) -> sp.Expr:
    """Like ``tidy``, after the laws of exponents have done what they can."""
    expr = evaluated(expr)
    if not any(_is_power(node) for node in nodes(expr)):
        return tidy(expr, scope)
    plain = tidy(expr, scope)
    parts = [merged(term, scope) for term in _multiplied_out(apart(expr, scope))]
    spread = tidy(sp.Add(*parts), scope)
    joined = sp.Add(*(together(term, scope) for term in sp.Add.make_args(spread)))
    forms = [joined, spread, plain, _without_offsets(joined), tidy(apart(plain, scope), scope)]
    if (powers := transform(plain, _as_power)) != plain:
        forms.append(tidy(merged(powers, scope), scope))
    return min(*forms, _in_one_exponential(spread, scope), key=_cost)


def _as_power(node: sp.Basic) -> sp.Basic | None:
    """exp(a ln b) as b^a."""
    factors = sp.Mul.make_args(node.exp) if isinstance(node, sp.exp) else ()
    logarithms = [factor for factor in factors if isinstance(factor, sp.log)]
    return logarithms[0].args[0] ** (node.args[0] / logarithms[0]) if logarithms else None


def _in_one_exponential(expr: sp.Expr, scope: Scope) -> sp.Expr:
    """The expression tidied with exp(-2 s) as the square of exp(-s)."""
    exponents = sorted(
        {n.exp for n in nodes(expr) if isinstance(n, sp.exp)}, key=sp.default_sort_key
    )
    ratios = [exponent / exponents[0] for exponent in exponents]
    if not ratios[1:] or contains(expr, *BIG_OPERATORS) or not all(r.is_Rational for r in ratios):
        return expr
    step = sp.gcd_list(ratios)
    if max(map(abs, ratios)) > MAX_MULTIPLE * step:
        return expr
    powers = {sp.exp(e): _UNIT ** (r / step) for e, r in zip(exponents, ratios, strict=True)}
    return replace(tidy(replace(expr, powers), scope), {_UNIT: sp.exp(exponents[0] * step)})


def _without_offsets(expr: sp.Expr) -> sp.Expr:
    """The expression with 2^(n+1) as 2 * 2^n, where the 2 may cancel."""

    def change(node: sp.Basic) -> sp.Basic | None:
        if not (node.is_Pow and node.base.is_Rational and node.exp.is_Add):
            return None
        offset, rest = node.exp.as_coeff_Add()
        return node.base**offset * node.base**rest if offset.is_Integer else None

    return transform(expr, change)


def _is_power(node: sp.Basic) -> bool:
    """Whether it is a power that ``tidy`` does not look into."""
    if node.is_Pow:
        return not node.exp.is_Integer or abs(node.exp) > MAX_DEGREE
    return isinstance(node, sp.exp)


def _cost(expr: sp.Expr) -> int:
    """The size, where each power counts, and a tall bracket is no worse than two powers."""
    powers = [node for node in nodes(expr) if _is_power(node) and free(node.args[-1])]
    tall = sum(node.is_Pow and bool(free(sp.denom(node.base))) for node in powers)
    nested = sum(node.is_Pow and isinstance(node.base, sp.exp) for node in powers)
    return size(expr) + 3 * len(powers) - 4 * tall + 8 * nested


def _multiplied_out(expr: sp.Expr) -> list[sp.Expr]:
    """The terms, with each bracket opened that holds a power."""
    if expr.is_Add and any(map(_is_power, nodes(expr))):
        return [part for term in expr.args for part in _multiplied_out(term)]
    if not expr.is_Mul or contains(expr, *BIG_OPERATORS):
        return [expr]
    options = list(map(_multiplied_out, expr.args))
    if sp.prod(map(len, options)) > MAX_TERMS:
        return [expr]
    return [sp.Mul(*factors) for factors in product(*options)]

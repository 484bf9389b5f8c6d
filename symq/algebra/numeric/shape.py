"""What the form of a term or an integrand tells about where it may surprise."""

from collections.abc import Iterable, Iterator, Set
from itertools import product
from math import prod

import sympy as sp
from sympy.core.relational import Relational

from symq.algebra.numeric.arithmetic import CannotEvaluateError
from symq.algebra.trees import big, free, nodes, raw, replace

_KINKS = (Relational, sp.Min, sp.Max, sp.Abs)
_JUMPS = (sp.floor, sp.ceiling)
MAX_BELLS = 32
MAX_GENTLE_POWER = 30


def is_oscillating(node: sp.Basic, x: sp.Symbol) -> bool:
    """Whether this very node jumps or swings as x grows."""
    if node.is_Pow:
        negative = node.base.is_Mul and -1 in node.base.args
        return x in free(node.exp) and bool(negative or node.base.is_extended_negative)
    return isinstance(node, (*_JUMPS, sp.sin, sp.cos, sp.tan)) and x in free(node)


def upwards(total: sp.Sum) -> list[sp.Sum]:
    """The sum as one or two that start at a finite index."""
    body, (k, low, high) = total.args
    if low is not -sp.oo:
        return [total]
    above = [big(sp.Sum, body, k, sp.S.Zero, high)] if high is sp.oo else []
    return [big(sp.Sum, replace(body, {k: -k}), k, sp.S.One if above else -high, sp.oo), *above]


def thresholds(term: sp.Expr, n: sp.Symbol) -> tuple[list[sp.Basic], list[sp.Basic]]:
    """The parts of a term that change formula at some index, and those that oscillate.

    A factor (-1)^n of the whole term does not count, since it leaves the sizes alone.
    """
    signs = {factor for factor in _factors(term) if factor.is_Pow}
    parts = [node for node in nodes(term) if n in free(node) or isinstance(node, sp.Product)]
    inner = [(p.args[0], p.args[1][0]) for p in parts if isinstance(p, sp.Product | sp.Sum)]
    changing = [node for node in nodes(term) if isinstance(node, (*_KINKS, sp.binomial))]
    swinging = [
        node
        for body, index in [(term, n), *inner]
        for node in nodes(body)
        if is_oscillating(node, index) and node not in signs
    ]
    return changing, swinging


def _factors(expr: sp.Expr) -> Iterator[sp.Expr]:
    if expr.is_Mul:
        for arg in expr.args:
            yield from _factors(arg)
    else:
        yield expr


def closed_parts(exprs: Iterable[sp.Basic], known: Set[sp.Symbol]) -> Iterator[sp.Expr]:
    """The largest parts that hold only known symbols, and no sum or integral."""
    for expr in exprs:
        if isinstance(expr, sp.Sum | sp.Integral) or expr in (sp.oo, -sp.oo):
            continue
        if isinstance(expr, sp.Expr) and free(expr) <= known and not expr.has(sp.Sum, sp.Integral):
            yield expr
        else:
            yield from closed_parts(expr.args, known)


def neighbours(term: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """(f, g) such that g(n + 1)/f(n) is the ratio of the terms, and no long product is needed."""

    def shortened(expr: sp.Basic, last_factor: bool) -> sp.Basic:
        if isinstance(expr, sp.Sum | sp.Product):
            body, (index, _, high) = expr.args
            if last_factor and isinstance(expr, sp.Product) and n in free(high):
                return raw(sp.Product, body, sp.Tuple(index, high, high))
            return sp.S.One
        if not expr.args or (n not in free(expr) and not expr.has(sp.Sum)):
            return expr
        return raw(type(expr), *(shortened(arg, last_factor) for arg in expr.args))

    return shortened(term, False), shortened(term, True)


def bells(integrand: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The integrand as a sum, with each term apart that may have a narrow peak of its own."""
    if not (integrand.is_Add or integrand.is_Mul) or not _has_bell(integrand, x):
        return [integrand]
    parts = [bells(arg, x) for arg in integrand.args]
    if integrand.is_Add:
        return [term for part in parts for term in part]
    if prod(map(len, parts)) > MAX_BELLS:
        return [integrand]
    return [raw(sp.Mul, *factors) for factors in product(*parts)]


def _has_bell(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it holds an exponential, and x under a power that is high or in that exponent."""
    exponentials = [node for node in nodes(expr) if isinstance(node, sp.exp) and x in free(node)]

    def powers(part: sp.Expr) -> list[sp.Expr]:
        return [node.exp for node in nodes(part) if node.is_Pow and x in free(node.base)]

    is_steep = any(not k.is_Rational or k > MAX_GENTLE_POWER for k in powers(expr))
    return bool(exponentials) and (is_steep or any(map(powers, exponentials)))


def switches(integrand: sp.Basic, x: sp.Symbol) -> Iterator[sp.Expr]:
    """The functions at whose zeros the integrand has a kink or a jump, innermost first."""
    if x not in free(integrand):
        return
    if isinstance(integrand, _JUMPS):
        raise CannotEvaluateError("the integrand has jumps")
    for arg in integrand.args:
        yield from switches(arg, x)
    if isinstance(integrand, sp.Abs):
        yield integrand.args[0]
    elif isinstance(integrand, _KINKS):
        for i, first in enumerate(integrand.args):
            for second in integrand.args[:i]:
                yield raw(sp.Add, first, raw(sp.Mul, sp.S.NegativeOne, second))

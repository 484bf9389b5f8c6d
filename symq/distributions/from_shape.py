"""Moments, transforms and probabilities as sums and integrals over a law's shape."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.integrals import exponential_integral
from symq.algebra.nodes import Measure, terms
from symq.algebra.trees import big, replace
from symq.derivation.argument import Known
from symq.derivation.chain import Chain

if TYPE_CHECKING:
    from symq.distributions.variate import Variate


def _mean(
    x: Variate, head: sp.Expr, function: sp.Expr, topic: str, low: sp.Expr | None = None
) -> Known:
    shape, t, u = x.shape(), x.setting.t, x.setting.u
    x.section(topic)
    atoms = [p * replace(function, {x.symbol: a}) for a, p in shape.atoms]
    parts = [
        (replace(function, {x.symbol: u}) * replace(p.formula, {t: u}), u, low or p.low, p.high)
        for p in shape.densities
    ]
    chain = Chain(x.argument, head).defined_as(
        terms(*atoms, *(big(sp.Integral, *p) for p in parts))
    )
    values = [exponential_integral(*part, x.argument.scope) for part in parts]
    return chain.equals(terms(*atoms, *values)).simplified().result()


def expectation(x: Variate, function: sp.Expr) -> Known:
    return _mean(x, Measure("E", function), function, "Moments")


def lst(x: Variate) -> Known:
    s = x.setting.s
    return _mean(x, x.L(s), sp.exp(-s * x.symbol), "Laplace–Stieltjes transform")


def pgf(x: Variate) -> Known:
    z = x.setting.z
    return _mean(x, x.G(z), z**x.symbol, "Generating function")


def mgf(x: Variate) -> Known:
    raise NotImplementedError


def tail(x: Variate, point: sp.Expr) -> Known:
    t = x.setting.t
    if point != t:
        return x.at(x.tail(t), point)
    return _mean(x, x.tail_function(t), sp.S.One, "Distribution", t)


def density(x: Variate, point: sp.Expr) -> Known:
    raise NotImplementedError


def mass(x: Variate, point: sp.Expr) -> Known:
    raise NotImplementedError

"""The named laws that have a density. Each gives its definition, and all else is derived."""

from dataclasses import replace as changed

import sympy as sp

from symq.algebra.trees import free, relation
from symq.distributions.families.discrete import deterministic
from symq.distributions.families.named import POINT as T
from symq.distributions.families.named import ByDensity
from symq.distributions.law import Law, Piece
from symq.distributions.reading import Arguments
from symq.distributions.registry import family
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


def _law(
    name: str,
    phrase: str,
    parameters: tuple[sp.Expr, ...],
    density: sp.Expr,
    low: sp.Expr = ZERO,
    high: sp.Expr = sp.oo,
) -> ByDensity:
    return ByDensity(name, phrase, parameters, (Piece(density, low, high),))


def exponential(rate: sp.Expr) -> Law:
    rate = sp.S(rate)
    law = _law("exponential", "is exponential with rate {}", (rate,), rate * sp.exp(-rate * T))
    return changed(law, phases=(ONE, rate))


def erlang(k: sp.Expr, rate: sp.Expr) -> Law:
    k, rate = sp.S(k), sp.S(rate)
    if k == 1:
        return exponential(rate)
    density = rate**k * T ** (k - 1) * sp.exp(-rate * T) / sp.factorial(k - 1)
    law = _law("Erlang", "has the Erlang law with {} phases of rate {}", (k, rate), density)
    return changed(law, phases=(k, rate))


def gamma(shape: sp.Expr, rate: sp.Expr) -> Law:
    shape, rate = sp.S(shape), sp.S(rate)
    density = rate**shape * T ** (shape - 1) * sp.exp(-rate * T) / sp.gamma(shape)
    law = _law("gamma", "has the gamma law with shape {} and rate {}", (shape, rate), density)
    return changed(law, phases=(shape, rate)) if shape.is_Integer else law


def uniform(a: sp.Expr, b: sp.Expr) -> Law:
    a, b = sp.S(a), sp.S(b)
    if a == b:
        return deterministic(a)
    return _law("uniform", "is uniform between {} and {}", (a, b), 1 / (b - a), a, b)


def _bell(point: sp.Expr, centre: sp.Expr, sd: sp.Expr) -> sp.Expr:
    return sp.exp(-((point - centre) ** 2) / (2 * sd**2)) / (sd * sp.sqrt(2 * sp.pi))


def normal(mean: sp.Expr, sd: sp.Expr) -> Law:
    mean, sd = sp.S(mean), sp.S(sd)
    if sd == 0:
        return deterministic(mean)
    phrase = "is normal with mean {} and standard deviation {}"
    return _law("normal", phrase, (mean, sd), _bell(T, mean, sd), -sp.oo)


def lognormal(m: sp.Expr, sigma: sp.Expr) -> Law:
    m, sigma = sp.S(m), sp.S(sigma)
    if sigma == 0:
        return deterministic(sp.exp(m))
    phrase = "is lognormal: its logarithm is normal with mean {} and standard deviation {}"
    return _law("lognormal", phrase, (m, sigma), _bell(sp.log(T), m, sigma) / T)


def pareto(shape: sp.Expr, minimum: sp.Expr) -> Law:
    shape, minimum = sp.S(shape), sp.S(minimum)
    phrase = "has the Pareto law with shape {} and minimum {}"
    density = shape * minimum**shape / T ** (shape + 1)
    return _law("Pareto", phrase, (shape, minimum), density, minimum)


def weibull(shape: sp.Expr, scale: sp.Expr) -> Law:
    shape, scale = sp.S(shape), sp.S(scale)
    phrase = "has the Weibull law with shape {} and scale {}"
    density = shape / scale * (T / scale) ** (shape - 1) * sp.exp(-((T / scale) ** shape))
    law = _law("Weibull", phrase, (shape, scale), density)
    return changed(law, phases=(ONE, 1 / scale)) if shape == 1 else law


def _is_given_instead(given: Arguments, other: str, usual: str) -> bool:
    if other in given and usual in given:
        raise given.refusal(f"{usual} and {other} say the same thing", "give one of them")
    return other in given


def _spread(given: Arguments, name: str) -> sp.Expr:
    """A number may be 0, which leaves a constant."""
    return ZERO if given.formula(name) == 0 else given.positive(name)


@family("Exponential", "rate", aliases=["Exp"], keywords=["mean"])
def _exponential(given: Arguments) -> Law:
    if _is_given_instead(given, "mean", "rate"):
        return exponential(1 / given.positive("mean"))
    return exponential(given.positive("rate"))


@family("Erlang", "k", "rate", is_fitted=True)
def _erlang(given: Arguments) -> Law:
    return erlang(given.whole("k"), given.positive("rate"))


@family("Gamma", "shape", "rate", keywords=["scale"], is_fitted=True)
def _gamma(given: Arguments) -> Law:
    shape = given.positive("shape")
    if _is_given_instead(given, "scale", "rate"):
        return gamma(shape, 1 / given.positive("scale"))
    return gamma(shape, given.positive("rate"))


@family("Uniform", "a", "b")
def _uniform(given: Arguments) -> Law:
    a, b = given.real("a"), given.real("b")
    if a != b:
        problem = f"the lower end {TEXT(a)} must be less than the upper end {TEXT(b)}"
        given.require(relation(a, "<", b), problem, None if free(a - b) else "exchange them")
    return uniform(a, b)


@family("Normal", "mean", "sd", aliases=["Gaussian"], keywords=["var"])
def _normal(given: Arguments) -> Law:
    mean = given.real("mean")
    if _is_given_instead(given, "var", "sd"):
        return normal(mean, sp.sqrt(_spread(given, "var")))
    return normal(mean, _spread(given, "sd"))


@family("Lognormal", "m", "sigma", is_fitted=True)
def _lognormal(given: Arguments) -> Law:
    return lognormal(given.real("m"), _spread(given, "sigma"))


@family("Pareto", "shape", "minimum")
def _pareto(given: Arguments) -> Law:
    return pareto(given.positive("shape"), given.positive("minimum"))


@family("Weibull", "shape", "scale")
def _weibull(given: Arguments) -> Law:
    return weibull(given.positive("shape"), given.positive("scale"))

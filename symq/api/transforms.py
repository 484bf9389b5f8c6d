"""Moments, coefficients and inverses of a transform that a caller holds.

Each function asks one question of the law that the transform describes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace as changed
from functools import partial
from numbers import Integral
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.trees import conjuncts, contains, free, relation, replace
from symq.api import reading
from symq.api.model import Model
from symq.api.reading import Conditions, Formula
from symq.api.result import Result
from symq.derivation.conclusion import Conclusion
from symq.distributions import subject
from symq.distributions.law import Support
from symq.distributions.questions.model import LawSubject
from symq.distributions.reading import Reading
from symq.distributions.transforms.families import GivenTransform
from symq.distributions.transforms.stated import LETTERS, Stated
from symq.distributions.transforms.validity import scope_of, validate
from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.parameters import positive
from symq.rendering.text import TEXT

Transform: TypeAlias = Formula | Result
Variable: TypeAlias = str | sp.Symbol | None

_ASKED = re.compile(r"\s*(lst|pgf|mgf)\s*[(\[](.*)[)\]]\s*", re.DOTALL)


def moment(
    transform: Transform,
    order: int = 1,
    *,
    kind: str | None = None,
    variable: Variable = None,
    assume: Conditions = (),
) -> Result:
    """E[X^order], from the series of a transform, also where that is 0/0 at its centre.

    ``kind`` is "lst", "pgf" or "mgf"; by default that of the letter s, z or t.
    """
    if not isinstance(order, Integral) or isinstance(order, bool) or order < 0:
        raise InputError(
            f"the order of a moment is a whole number from 0 on, not {excerpt(repr(order))}"
        )
    if kind not in (None, *LETTERS):
        raise InputError(f"unknown kind of transform {excerpt(str(kind))}", "write lst, pgf or mgf")
    if order == 0:
        return _constant_one()
    question = "E[{X}]" if order == 1 else f"E[{{X}}^{order}]"
    return _answer(transform, kind, variable, assume, question)


def coefficient(
    pgf: Transform, n: Formula = "n", *, variable: Variable = None, assume: Conditions = ()
) -> Result:
    """P(X = n), the coefficient of z^n in a generating function, for a letter or a number."""
    return _answer(pgf, "pgf", variable, assume, "P({X}={point})", n)


def invert(
    lst: Transform,
    t: Formula = "t",
    *,
    cdf: bool = False,
    variable: Variable = None,
    assume: Conditions = (),
) -> Result:
    """The density with its ``DiracDelta`` atoms, or the cdf, from a Laplace-Stieltjes transform.

    Without a closed form, ``t`` must be a number, and the result's ``label`` says "numerical
    inversion".
    """
    question = "P({X}<={point})" if cdf else "pdf({X}, {point})"
    return _answer(lst, "lst", variable, assume, question, t)


def _constant_one(values: Mapping[Any, Formula] | None = None) -> Result:
    return Result("E[X^0]", sp.S.One, (), (), Conclusion(sp.S.One, sp.S.One), _constant_one)


def _answer(
    transform: Transform,
    kind: str | None,
    variable: Variable,
    assume: Conditions,
    question: str,
    point: Formula = 0,
) -> Result:
    place = reading.formula(point)
    text = point if isinstance(point, str) else sp.sstr(place)
    if sp.Symbol("X") in free(place):
        raise InputError("X names the random variable here", "use another letter for the point")
    stated = [reading.unmarked(condition) for condition in reading.conditions(assume)]
    own = {s.name: s for x in (point, transform) if isinstance(x, sp.Basic) for s in free(x)}
    integers = {sp.Symbol(name) for name, s in own.items() if s.is_integer}
    stated += [relation(sp.Symbol(name), "<", 0) for name, s in own.items() if s.is_negative]
    if isinstance(transform, Result):
        result = _of_result(transform, kind, stated, integers, partial(question.format, point=text))
    else:
        formula = reading.formula(transform)
        if contains(formula, AppliedUndef, Measure):
            raise InputError(
                f"a transform must be a formula in parameters, not {excerpt(TEXT(formula))}",
                "write a product with *",
            )
        law = _law(_stated(formula, kind, variable), stated, integers, is_new=True)
        result = law.solve(question.format(X="X", point=text))
    return _in_symbols(result, {sp.Symbol(name): s for name, s in own.items()})


def _of_result(
    result: Result,
    kind: str | None,
    stated: list[Boolean],
    integers: set[sp.Symbol],
    question: Callable[..., str],
) -> Result:
    """Where the formula does not tell enough, as with an unknown law, the model is asked."""
    asked, formula = _ASKED.fullmatch(result.quantity), result._conclusion.expr
    letters = free(formula).difference(_model_of(result).parameters) if asked else frozenset()
    if not asked or kind not in (None, asked[1]) or (len(letters) != 1 and formula != 1):
        wanted = f"{kind}(X)" if kind else "lst(X), pgf(X) or mgf(X)"
        raise InputError(
            f"this needs a result such as {wanted}, as a function of its letter, "
            f"not {excerpt(result.quantity)}"
        )
    if not contains(formula, AppliedUndef, sp.Integral):
        given = Stated(asked[1], formula, min(letters, key=str, default=sp.Dummy()))
        conditions, whole = [*stated, *result.conditions], integers.union(result.integers)
        with suppress(NoAnswerError):
            return _law(given, conditions, whole, is_new=False).solve(question(X="X"))
    return _model_of(result).solve(question(X=asked[2]))


def _law(given: Stated, stated: list[Boolean], integers: set[sp.Symbol], is_new: bool) -> Model:
    conditions = [c for whole in stated for c in conjuncts(whole) if given.letter not in free(c)]
    return Model(subject.Stated(partial(_subject, given, conditions, integers, is_new)), {})


def _model_of(result: Result) -> Model:
    assert isinstance(result._again, partial)
    model: Model = result._again.args[0]
    return model


def _stated(formula: sp.Expr, kind: str | None, variable: Variable) -> Stated:
    letter = None if variable is None else reading.formula(variable)
    if letter is not None and not letter.is_Symbol:
        raise InputError(f"the variable must be a letter, not {excerpt(str(variable))}")
    if kind is None:
        names = {s.name for s in (free(formula) if letter is None else {letter})}
        kinds = [kind for kind, name in LETTERS.items() if name in names]
        if len(kinds) != 1:
            raise InputError(
                f"cannot tell what kind of transform {excerpt(TEXT(formula))} is",
                "write it in one of s, z and t, or give kind= as lst, pgf or mgf, and variable=",
            )
        (kind,) = kinds
    return Stated(kind, formula, sp.Symbol(LETTERS[kind]) if letter is None else letter)


def _subject(
    given: Stated, conditions: list[Boolean], integers: set[sp.Symbol], is_new: bool, read: Reading
) -> LawSubject:
    """Symbols are positive unless a condition says otherwise. Only a new transform is tested."""
    stated = changed(given, formula=read.valued(given.formula, [given.letter]))
    read.integers |= integers & read.symbols
    for condition in conditions:
        valued = replace(condition, read.values)
        read.parameters |= free(condition)
        read.symbols |= free(valued)
        if positive(free(valued), frozenset()).decide(valued) is False and not read.values:
            read.reals |= free(valued)
        read.require(valued, f"the transform needs {TEXT(condition)}")
    if is_new:
        support = validate(stated, read, InputError)
    elif contains(stated.formula, sp.Piecewise, sp.Sum):
        support = Support(
            -sp.oo if stated.kind == "mgf" else sp.S.Zero, is_count=stated.kind == "pgf"
        )
    else:
        support = stated.support(scope_of(read))
    return LawSubject(read, GivenTransform(stated, support))


def _in_symbols(result: Result, own: Mapping[sp.Symbol, sp.Symbol]) -> Result:
    """The result in the caller's symbols, which may carry assumptions."""
    if all(plain == marked for plain, marked in own.items()):
        return result

    def again(values: Mapping[Any, Formula]) -> Result:
        return _in_symbols(result.subs(values), own)

    return changed(
        result,
        expr=replace(result.expr, own),
        conditions=tuple(replace(condition, own) for condition in result.conditions),
        integers=tuple(own.get(s, s) for s in result.integers),
        _again=again,
    )

"""A random variable in a derivation. Each of its results is derived once, when first needed."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure, RandomVariable, as_measure, function_of
from symq.algebra.regimes import settled
from symq.algebra.scope import UndecidedError
from symq.algebra.trees import free, relation, replace
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Shape
from symq.distributions.setting import Setting

T = TypeVar("T")
P = ParamSpec("P")

ZERO, ONE = sp.S.Zero, sp.S.One


def per_variate(
    method: Callable[Concatenate[Variate, P], T],
) -> Callable[Concatenate[Variate, P], T]:
    """Like ``lemma``, for a function whose first argument is a random variable."""

    @wraps(method)
    def once(x: Variate, /, *args: P.args, **kwargs: P.kwargs) -> T:
        key = (method.__module__, method.__qualname__, x.symbol, args, tuple(kwargs.items()))
        return x.argument.once(key, lambda: method(x, *args, **kwargs))

    return once


@dataclass(frozen=True, eq=False)
class Variate:
    """``noun`` names it in headings, as "service time" does. A part writes under its ``whole``."""

    setting: Setting
    symbol: RandomVariable
    law: Law
    noun: str = ""
    whole: Variate | None = None

    @classmethod
    def of(
        cls, setting: Setting, law: Law, *letters: str, noun: str = "", whole: Variate | None = None
    ) -> Variate:
        """It gets the first of the letters that is free. The same call gives the same variable."""
        role = (noun, whole and whole.symbol)
        symbol = setting.letters.named(letters, role, RandomVariable)
        return setting.variates.setdefault(symbol, cls(setting, symbol, law, noun, whole))

    def part(self, law: Law, *letters: str) -> Variate:
        """A variable that this one is made of, such as a term of a sum."""
        return Variate.of(self.setting, law, *letters, whole=self)

    @property
    def argument(self) -> Argument:
        return self.setting.argument

    @property
    def letter(self) -> sp.Symbol:
        """The argument of its tail and its masses."""
        return self.setting.n if self.law.support.is_count else self.setting.t

    @property
    def subject(self) -> Text:
        """What starts a sentence about it: "The service time S"."""
        return Text("The {} {}", self.noun, self.symbol) if self.noun else Text("{}", self.symbol)

    def section(self, topic: str) -> None:
        if self.whole is not None:
            self.whole.section(topic)
        elif self.noun:
            self.argument.section(f"{topic} of the {{}}", self.noun)
        else:
            self.argument.section("{}", topic)

    def E(self, order: int = 1) -> Measure:  # noqa: N802
        return Measure("E", self.symbol**order)

    @property
    def L(self) -> Any:  # noqa: N802
        return function_of("lst", self.symbol)

    @property
    def G(self) -> Any:  # noqa: N802
        return function_of("pgf", self.symbol)

    @property
    def M(self) -> Any:  # noqa: N802
        return function_of("mgf", self.symbol)

    @property
    def density_function(self) -> Any:
        return function_of("pdf", self.symbol)

    @property
    def tail_function(self) -> Any:
        return function_of("tail", self.symbol)

    @property
    def mass_function(self) -> Any:
        return function_of("mass", self.symbol)

    @per_variate
    def introduce(self) -> None:
        self.law.introduce(self)

    @per_variate
    def shape(self) -> Shape:
        with self.in_general():
            return self.law.shape(self)

    @per_variate
    def moment(self, order: int) -> Known:
        return self.law.moment(self, order)

    @per_variate
    def expectation(self, function: sp.Expr) -> Known:
        return self.law.expectation(self, function)

    @per_variate
    def lst(self) -> Known:
        with self.argument.locally(relation(self.setting.s, ">", ZERO)):
            return self.law.lst(self)

    @per_variate
    def pgf(self) -> Known:
        z = self.setting.z
        with self.argument.locally(relation(z, ">=", -ONE), relation(z, "<", ONE)):
            return self.law.pgf(self)

    @per_variate
    def mgf(self) -> Known:
        return self.law.mgf(self)

    def tail(self, point: sp.Expr) -> Known:
        return self._pointwise("tail", self.law.tail, point)

    def density(self, point: sp.Expr) -> Known:
        return self._pointwise("density", self.law.density, point)

    def mass(self, point: sp.Expr) -> Known:
        return self._pointwise("mass", self.law.mass, point)

    def _pointwise(
        self, kind: str, method: Callable[[Variate, sp.Expr], Known], point: sp.Expr
    ) -> Known:
        """A formula in the letter is used at other points, so no case of the letter may shape it.

        Only a law that makes such cases itself is derived in the current one, and kept for it.
        """
        argument, letter, key = self.argument, self.letter, (kind, self.symbol, point)
        scope = argument.scope

        def in_this_case() -> Known:
            with argument.locally(*self._range, integers=(letter,) * self.law.support.is_count):
                return method(self, point)

        def in_any_case() -> Known:
            with self.in_general():
                return in_this_case()

        if point == letter or letter not in free(point):
            try:
                return argument.once(key, in_any_case)
            except UndecidedError as case:
                if letter not in free(case.condition) or scope.decide(case.condition) is None:
                    raise
        facts = frozenset(c for c in scope.conditions if letter in free(c))
        return argument.once((key, facts), in_this_case)

    def in_general(self) -> AbstractContextManager[None]:
        """Assume nothing of its letter but the range."""
        return self.argument.apart_from(self.letter, *self._range)

    @property
    def _range(self) -> tuple[Boolean, ...]:
        is_signed = not self.argument.scope.proves(self.law.support.low, ">=", ZERO)
        return () if is_signed else (relation(self.letter, ">=", ZERO),)

    @per_variate
    def at(self, general: Known, point: sp.Expr) -> Known:
        """The value at a point of a function that is known at a letter, such as L_X(s)."""
        (letter,), applied = general.name.args, general.name.func(point)
        if point == letter:
            return general
        if general.step is None:
            return Known(applied, applied)
        head = as_measure(applied)
        self.argument.define(head, applied)
        value = replace(general.formula, {letter: point})
        chain = Chain(self.argument, head)
        return (
            chain.equals(settled(value, self.argument.scope), by(general.step))
            .simplified()
            .result()
        )

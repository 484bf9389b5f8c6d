"""A random variable in a derivation. Each of its results is derived once, when first needed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import sympy as sp

from symq.algebra.nodes import Measure, RandomVariable, as_measure, function_of
from symq.algebra.regimes import settled
from symq.algebra.trees import relation, replace
from symq.derivation.argument import Argument, Known
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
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
            self.argument.section("{} of the {}", topic, self.noun)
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

    @per_variate
    def tail(self, point: sp.Expr) -> Known:
        with self._on_its_range():
            return self.law.tail(self, point)

    @per_variate
    def density(self, point: sp.Expr) -> Known:
        with self._on_its_range():
            return self.law.density(self, point)

    @per_variate
    def mass(self, point: sp.Expr) -> Known:
        with self._on_its_range():
            return self.law.mass(self, point)

    @contextmanager
    def _on_its_range(self) -> Iterator[None]:
        support, letter = self.law.support, self.letter
        is_signed = not self.argument.scope.proves(support.low, ">=", ZERO)
        bounds = () if is_signed else (relation(letter, ">=", ZERO),)
        with self.argument.locally(*bounds, integers=(letter,) * support.is_count):
            yield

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

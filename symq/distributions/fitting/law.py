"""A law that is fitted to two moments. It has its family's results, at the fitted values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.nodes import Label, as_measure, as_printed
from symq.algebra.trees import free, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.conclusion import Conclusion
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.derivation.substitution import DIGITS, as_decimal
from symq.distributions.combined.parts import DISTRIBUTION, LST, MOMENTS, own_part
from symq.distributions.fitting.equations import (
    TOPIC,
    Target,
    fit_of,
    in_letters,
    parameter_letter,
    plain_value,
    put_in,
    target_of,
    unknowns_of,
    valued,
)
from symq.distributions.law import Shape, Support
from symq.distributions.questions.lines import written_out
from symq.distributions.variate import Variate, per_variate

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Fitted(Target):
    @property
    def name(self) -> Text:
        return Text("fitted {}", self.plan.name)

    @property
    def support(self) -> Support:
        return Support(is_continuous=True)

    @property
    def kendall(self) -> str:
        return self.plan.kendall

    @property
    def rate(self) -> sp.Expr | None:
        return 1 / self.mean if self.scv == 1 and self.plan.name != "lognormal" else None

    def introduce(self, x: Variate) -> None:
        x.argument.say(
            "{} has {} {} law with the mean {} and the squared coefficient of variation {}.",
            *(x.subject, "an" if self.plan.name == "Erlang" else "a", self.plan.name),
            *(self.mean, self.scv),
        )

    def fitted_parameters(self, x: Variate) -> Conclusion:
        fit = fit_of(x)
        named = self.plan.parameters(fit.form, fit.scale)
        values = {name: plain_value(value, x) for name, value in named.items()}
        for step in fit.steps:
            step.is_answer = True
        row = sp.ImmutableMatrix([list(values.values())])
        lines = tuple(_stated(name, value) for name, value in values.items())
        return Conclusion(row, row, lines=lines, labels=tuple(map(Label, values)))

    def moment(self, x: Variate, order: int) -> Known:
        fit = fit_of(x)
        if order <= len(fit.moments):
            return fit.moments[order - 1]
        return _filled_in(x, x.E(order), in_letters(x, lambda y: y.moment(order)), MOMENTS)

    def lst(self, x: Variate) -> Known:
        fit_of(x)
        if self.plan.is_long:
            return _for_many_phases(x, Variate.lst, LST.name(x), LST.topic)
        return _filled_in(x, LST.name(x), in_letters(x, lambda y: y.lst()), LST.topic)

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        return (y := _solved(x)).law.expectation(y, function)

    def mgf(self, x: Variate) -> Known:
        return (y := _solved(x)).law.mgf(y)

    def shape(self, x: Variate) -> Shape:
        return (y := _solved(x)).law.shape(y)

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        if not self.plan.is_long:
            return (y := _solved(x)).law.tail(y, point)
        if point != x.letter:
            return _at(x, x.tail(x.letter), point)
        return _for_many_phases(x, lambda y: y.tail(point), x.tail_function(point), DISTRIBUTION)

    def density(self, x: Variate, point: sp.Expr) -> Known:
        if not self.plan.is_long:
            return (y := _solved(x)).law.density(y, point)
        if point != x.letter:
            return _at(x, x.density(x.letter), point)
        return _for_many_phases(x, lambda y: y.density(point), x.density_function(point), "Density")


def _filled_in(x: Variate, head: sp.Expr, general: Known, topic: str) -> Known:
    fit = fit_of(x)
    values = dict(zip(unknowns_of(x), (fit.form, fit.scale), strict=True))
    formula = written_out(x.argument, general.formula)
    x.section(topic)
    x.argument.say("With the fitted values,")
    chain = put_in(x, head, general, values, fit.steps[:2])
    return chain.comes_to(valued(x, formula, values)).result()


def _for_many_phases(
    x: Variate, work: Callable[[Variate], Known], head: sp.Expr, topic: str
) -> Known:
    """A letter for the number of phases keeps the sums short. The values go in at the end."""
    fit, plan, argument = fit_of(x), target_of(x).plan, x.argument
    named = plan.parameters(fit.form, fit.scale)
    values = {parameter_letter(x, name): plain_value(value, x) for name, value in named.items()}
    k, *others = values
    y = own_part(x, plan.law(*values), "many phases")
    ranges = [relation(k, ">=", 2), *(relation(letter, ">", ZERO) for letter in others)]
    ranges += [relation(parameter_letter(x, "p"), "<", ONE)] if "p" in named else []
    with argument.locally(*ranges, integers=(k,)):
        x.section(topic)
        y.introduce()
        general = work(y)
    x.section(topic)
    argument.say("With the fitted values,")
    formula = replace(written_out(argument, general.formula), values)
    return Chain(argument, head).by_theorem(formula, by(general.step, *fit.steps) or "").result()


def _at(x: Variate, general: Known, point: sp.Expr) -> Known:
    """Unlike ``Variate.at``, it does not multiply out the high powers of a square root."""
    chain = Chain(x.argument, as_measure(general.name.func(point)))
    value = replace(general.formula, {x.letter: point})
    return chain.by_theorem(value, by(general.step) or "").result()


@per_variate
def _solved(x: Variate) -> Variate:
    """The same variable with the fitted values in its law, for what needs its density."""
    fit, plan = fit_of(x), target_of(x).plan
    values = plan.parameters(fit.form, fit.scale).values()
    y = changed(x, law=plan.law(*(plain_value(value, x) for value in values)))
    x.section(TOPIC)
    y.law.introduce(y)
    return y


def _stated(name: str, value: sp.Expr) -> Text:
    rounded = None if free(value) or value.is_Integer else as_decimal(value, DIGITS + 2)
    if rounded is None:
        return Text("{} = {}", name, value)
    return Text("{} = {} {} {}", name, value, "=" if as_printed(rounded) == value else "≈", rounded)

"""The laws that a user gives by a transform."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import sympy as sp

from symq.algebra.regimes import choice
from symq.algebra.trees import contains, free, nodes, relation, replace
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Support
from symq.distributions.reading import Arguments
from symq.distributions.registry import family
from symq.distributions.transforms import exponentials, moments
from symq.distributions.transforms.law import ByTransform
from symq.distributions.transforms.stated import LETTERS, NOUNS, Stated
from symq.distributions.transforms.validity import validate
from symq.distributions.variate import Variate, per_variate
from symq.errors import NoAnswerError, excerpt
from symq.rendering.text import TEXT
from symq.syntax import plain

ZERO = sp.S.Zero


@dataclass(frozen=True)
class GivenTransform(ByTransform):
    stated: Stated
    values: Support

    @property
    def name(self) -> Text:
        return Text("given")

    @property
    def support(self) -> Support:
        return self.values

    def introduce(self, x: Variate) -> None:
        _definition(x, self.stated)

    def transform(self, x: Variate) -> Known:
        given, setting = _definition(x, self.stated), x.setting
        head = x.G(setting.z) if self.support.is_count else x.L(setting.s)
        if head == given.name:
            return given
        if self.support.low is -sp.oo:
            raise NoAnswerError(
                f"{TEXT(x.symbol)} may be negative, and then symq does not invert its transform",
                "ask for moments, or name the law, as in Normal(0, 1)",
            )
        exponent = sp.log(setting.z) if self.support.is_count else -setting.s
        point = exponent if self.stated.kind == "mgf" else -exponent
        if self.support.is_count:
            x.section("Generating function")
            x.argument.say(
                "The formula depends on whole powers of one exponential alone, so {} is a count.",
                x.symbol,
            )
            value = replace(self.stated.in_powers(), {self.stated.letter: setting.z})
        else:
            x.section("Laplace–Stieltjes transform")
            value = replace(given.formula, {setting.t: point})
        when = [relation(setting.z, ">", ZERO)] * self.support.is_count
        chain = Chain(x.argument, head, when).defined_as(given.name.func(point))
        return chain.equals(value, by(given.step)).result()

    def lst(self, x: Variate) -> Known:
        return _definition(x, self.stated) if self.stated.kind == "lst" else super().lst(x)

    def mgf(self, x: Variate) -> Known:
        return _definition(x, self.stated) if self.stated.kind == "mgf" else super().mgf(x)

    def moment(self, x: Variate, order: int) -> Known:
        return moments.moment(x, _definition(x, self.stated), order)

    def expectation(self, x: Variate, function: sp.Expr) -> Known:
        if self.support.low is -sp.oo and isinstance(function, sp.exp):
            rate, t = function.exp / x.symbol, x.setting.t
            step = x.mgf().step
            ranges = (replace(condition, {t: rate}) for condition in (step.when if step else ()))
            if x.symbol not in free(rate) and all(map(x.argument.concrete.decide, ranges)):
                return exponentials.mean_from(x, function, x.mgf(), rate)
        return super().expectation(x, function)


@per_variate
def _definition(x: Variate, stated: Stated) -> Known:
    function = {"lst": x.L, "pgf": x.G, "mgf": x.M}[stated.kind]
    letter = getattr(x.setting, LETTERS[stated.kind])
    formula = replace(_in_one_case(x, stated), {stated.letter: letter})
    x.argument.say("{} has the {}", x.subject, NOUNS[stated.kind])
    when = exponentials.around_zero(formula, letter, x) if stated.kind == "mgf" else ()
    return Chain(x.argument, function(letter), when).defined_as(formula).result()


def _in_one_case(x: Variate, stated: Stated) -> sp.Expr:
    """A case of the variable alone, such as z = 1/rho, is only where the formula is 0/0."""
    formula, argument = stated.formula, x.argument
    if contains(formula, sp.Piecewise):
        opening = partial(argument.say, "The transform of {} is given by cases.", x.symbol)
        argument.once(("given by cases", x.symbol), opening)
    while node := next((n for n in nodes(formula) if isinstance(n, sp.Piecewise)), None):
        test, if_true, if_false, _ = choice(node)
        if stated.letter in free(test):
            is_true = False
        else:
            is_true = argument.scope.holds(test.lhs, test.rel_op, test.rhs)
        formula = replace(formula, {node: if_true if is_true else if_false})
    return formula


def _given(kind: str, given: Arguments) -> Law:
    letter = sp.Symbol(LETTERS[kind])
    if "variable" in given:
        letter = plain.expression(given.text("variable"))
        if not letter.is_Symbol:
            raise given.refusal(
                f"the variable must be a letter, not {excerpt(given.text('variable'))}"
            )
    stated = Stated(kind, given.formula("formula", bound=[letter]), letter)
    return GivenTransform(stated, validate(stated, given.reading, given.refusal))


for _kind in LETTERS:
    family(_kind.capitalize(), "formula", keywords=["variable"])(partial(_given, _kind))

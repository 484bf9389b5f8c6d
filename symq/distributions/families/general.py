"""The general law: not negative, and known only by its moments.

A moment that was not given is a parameter: m2 for the second, m3 for the third. The transform is an
unknown function, which stays in the answers.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symq.algebra.trees import free, relation
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Shape, Support
from symq.distributions.reading import BY_MOMENTS, Arguments, Reading
from symq.distributions.registry import family
from symq.distributions.variate import Variate
from symq.errors import InputError, NoAnswerError
from symq.rendering.text import TEXT

LETTERS = "mabcdgh"


@dataclass(frozen=True)
class General(Law):
    """``given`` holds pairs of an order and a moment. The others are named by ``pattern``."""

    given: tuple[tuple[int, sp.Expr], ...]
    pattern: str

    @property
    def name(self) -> Text:
        return Text("general")

    @property
    def support(self) -> Support:
        return Support()

    @property
    def is_known(self) -> bool:
        return False

    def value(self, order: int) -> sp.Expr:
        if any(moment is sp.oo and lower <= order for lower, moment in self.given):
            return sp.oo
        return dict(self.given).get(order, sp.Symbol(self.pattern.format(order)))

    def introduce(self, x: Variate) -> None:
        moments = Text.listing([relation(x.E(order), "==", value) for order, value in self.given])
        x.argument.say("{} has a general law, with {}.", x.subject, moments)

    def moment(self, x: Variate, order: int) -> Known:
        """It is a parameter, so it needs no step until a question asks for it alone."""
        name, value = x.E(order), self.value(order)
        if value is not sp.oo:
            x.argument.define(name, value)
        return x.argument.remember(Known(name, value))

    def lst(self, x: Variate) -> Known:
        return Known(x.L(x.setting.s), x.L(x.setting.s))

    def pgf(self, x: Variate) -> Known:
        return Known(x.G(x.setting.z), x.G(x.setting.z))

    def shape(self, x: Variate) -> Shape:
        raise unknown_law(x)


def unknown_law(x: Variate) -> NoAnswerError:
    noun = f"the {x.noun} " * bool(x.noun)
    return NoAnswerError(
        f"this needs the law of {noun}{TEXT(x.symbol)}, and only its moments are known",
        "name a law, such as Uniform(0, 2); for a queue, give it with --service or --arrival",
    )


def general(reading: Reading, moments: Sequence[sp.Expr], pattern: str | None = None) -> General:
    """``moments`` are the first ones, with their values put in. ``pattern`` is like "m{}"."""
    if pattern is None:
        if reading.unknown_laws == len(LETTERS):
            raise InputError(f"a model may hold at most {len(LETTERS)} general laws")
        pattern = LETTERS[reading.unknown_laws] + "{}"
        reading.unknown_laws += 1
    given = dict(enumerate(moments, 1))
    named = (re.fullmatch(pattern.format("([1-9][0-9]?)"), s.name) for s in reading.values)
    for order in sorted({1, 2, *(int(found[1]) for found in named if found)} - given.keys()):
        symbol = sp.Symbol(pattern.format(order))
        if any(symbol in free(moment) for moment in moments):
            raise InputError(f"{symbol} names the moment of order {order}", "use another letter")
        given[order] = reading.valued(symbol)
    _check_moments(reading, given)
    return General(tuple(given.items()), pattern)


def _check_moments(reading: Reading, given: dict[int, sp.Expr]) -> None:
    """Moments are positive, and their logarithms are convex in the order."""
    numbers = sorted((k, m) for k, m in {0: sp.S.One, **given}.items() if not free(m))
    for order, moment in numbers:
        if moment is not sp.oo:
            problem = f"the moment of order {order} must be positive, not {TEXT(moment)}"
            reading.require(relation(moment, ">", sp.S.Zero), problem)
    for (i, low), (j, middle), (k, high) in zip(numbers, numbers[1:], numbers[2:], strict=False):
        if high is not sp.oo:
            is_possible = middle is not sp.oo and middle ** (k - i) <= low ** (k - j) * high ** (
                j - i
            )
            problem = (
                f"no law has the moments {TEXT(middle)} of order {j} and {TEXT(high)} of order {k}"
            )
            hint = "the second moment is E[X^2], not the variance" if k == 2 else None
            reading.require(sp.true if is_possible else sp.false, problem, hint)


@family("General", "*moments", aliases=["G", "GI"], keywords=BY_MOMENTS)
def _general(given: Arguments) -> Law:
    if not any(name in given for name in BY_MOMENTS):
        texts = given.texts("moments") if "moments" in given else []
        return general(given.reading, [given.formula("moments", text) for text in texts])
    if "moments" in given:
        raise given.refusal("the moments are given twice", "list them, or name them")
    mean, variance = given.two_moments()
    return general(given.reading, [mean] if variance is None else [mean, variance + mean**2])

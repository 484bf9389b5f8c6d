"""Moments from the series of a transform around its centre.

The general formula is expanded, so a moment first appears in terms of those of other variables.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import sympy as sp

from symq.algebra.expansion import NoSeriesError, expansion
from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.trees import evaluated, free, relation, replace, size
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.derivation.results import Known
from symq.distributions.taylor import CENTRES, InfiniteMomentError, coefficient
from symq.distributions.transforms.by_derivatives import moment_as_limit
from symq.distributions.transforms.series import expanded, polynomial, quotient
from symq.distributions.transforms.written import variate_of, written
from symq.distributions.variate import Variate

MAX_SHOWN_ORDER = 2
MAX_GENERAL_ORDER = 4
MAX_LOST_ORDER = 24
MAX_INLINE_SIZE = 24
ZERO, ONE = sp.S.Zero, sp.S.One
TOPIC = "Moments"


def moment(x: Variate, transform: Known, order: int) -> Known:
    """E[X^order], from ``x.L(s)``, ``x.G(z)`` or ``x.M(t)``."""
    if order == 0:
        return Chain(x.argument, x.E(0)).defined_as(ONE).result()
    earlier = (
        x.argument.once(("series", x.symbol), lambda: None, mark=False) if order == 1 else None
    )
    if earlier:
        x.section(TOPIC)
        return _read_off(x, earlier, order)
    for formula in _forms(x, transform, order):
        try:
            series = _Series.of(x, transform, formula, order)
        except NoSeriesError:
            continue
        if not series.heavy_order:
            return _from_series(x, series, order)
        if series.is_infinite():
            return _infinite(x, series, order)
    return moment_as_limit(x, transform, order)


def _forms(x: Variate, transform: Known, order: int) -> Iterator[sp.Expr]:
    """A high moment in terms of other moments is too long to be of use, if the laws are known."""
    if order <= MAX_GENERAL_ORDER:
        yield transform.formula
    yield (closed := written(x.setting, transform.formula))
    if order > MAX_GENERAL_ORDER and closed != transform.formula:
        yield transform.formula


@dataclass
class _Series:
    """``head`` is the transform as a function of h near 0, and the quotient of the ``sides``.

    The first infinite moment of each inner transform is a letter among ``heavy``. It stands for
    the rest of that series, divided by its power, which grows without bound as h falls to 0.
    """

    x: Variate
    transform: Known
    h: sp.Symbol
    head: sp.Expr
    sides: tuple[sp.Expr, sp.Expr]
    lost: int = 0
    parts: list[list[sp.Expr]] = field(default_factory=list)
    coefficients: list[sp.Expr] = field(default_factory=list)
    inner: dict[sp.Expr, list[sp.Expr]] = field(default_factory=dict)
    heavy: dict[sp.Expr, tuple[Measure, sp.Dummy]] = field(default_factory=dict)
    step: Step | None = None

    @classmethod
    def of(cls, x: Variate, transform: Known, formula: sp.Expr, order: int) -> _Series:
        (letter,) = transform.name.args
        h, point = letter, letter
        if transform.name.describes[0] == "pgf":
            h = x.setting.letters.own("h", "u", "w", role="step")
            point = terms(ONE, h) if order <= MAX_SHOWN_ORDER else sp.exp(h)
        sides = quotient(replace(formula, {letter: evaluated(point)}), h)
        series = cls(x, transform, h, transform.name.func(point), sides)
        series._divide(order)
        return series

    def _expansion(self, formula: sp.Expr, order: int) -> list[sp.Expr]:
        return expansion(formula, self.h, ZERO, order, self.x.argument.scope, self._unknown)

    def _unknown(self, call: sp.Expr, centre: sp.Expr, k: int) -> sp.Expr:
        operator = getattr(call, "describes", (None,))[0]
        scope = self.x.argument.scope
        if operator not in CENTRES or not scope.proves(centre, "==", CENTRES[operator]):
            raise NoSeriesError(f"nothing is known of {call.name} at {centre}")
        other, known = variate_of(self.x.setting, call), self.inner.setdefault(call, [])
        if k == len(known) and call in self.heavy:
            known.append(ZERO)
        elif k == len(known):
            try:
                known.append(coefficient(other, operator, k))
            except InfiniteMomentError:
                self.heavy[call] = (other.E(k), sp.Dummy())
                known.append((-1 if operator == "lst" else 1) ** k * self.heavy[call][1])
        return known[k]

    def _divide(self, order: int) -> None:
        scope, h = self.x.argument.scope, self.h
        while not self._leads(self._expansion(self.sides[1], self.lost)[-1]):
            self.lost += 1
        self.parts = [self._expansion(side, order + self.lost) for side in self.sides]
        if not all(scope.proves(c, "==", ZERO) for c in self.parts[0][: self.lost]):
            raise NoSeriesError("the transform has a pole")
        self.parts = [[ZERO] * self.lost + part[self.lost :] for part in self.parts]
        top, bottom = (part[self.lost :] for part in self.parts)
        if scope.proves(top[0], "==", bottom[0]):
            bottom[0] = top[0]
        ratio = sp.Add(*(c * h**k for k, c in enumerate(top))) / sp.Add(
            *(c * h**k for k, c in enumerate(bottom))
        )
        self.coefficients = expansion(ratio, h, ZERO, order, scope)

    def _leads(self, value: sp.Expr) -> bool:
        if self.lost > MAX_LOST_ORDER or self._is_heavy(value):
            raise NoSeriesError("the denominator has no leading term")
        return value != 0 and self.x.argument.scope.holds(value, "!=", ZERO)

    def _is_heavy(self, value: sp.Expr) -> bool:
        return any(letter in free(value) for _, letter in self.heavy.values())

    @property
    def is_factorial(self) -> bool:
        return bool(evaluated(self.head.args[0]) == 1 + self.h)

    @property
    def sign(self) -> int:
        return -1 if self.transform.name.describes[0] == "lst" else 1

    @property
    def heavy_order(self) -> int | None:
        """The first power whose coefficient holds an infinite moment."""
        return next((k for k, c in enumerate(self.coefficients) if self._is_heavy(c)), None)

    def is_infinite(self) -> bool:
        """Whether that coefficient grows with each of those moments, of times or counts."""
        k, scope = self.heavy_order or 0, self.x.argument.scope
        letters = [letter for _, letter in self.heavy.values()]
        polynomial = (self.sign**k * self.coefficients[k]).as_poly(*letters)
        laws = [self.x.law, *(variate_of(self.x.setting, call).law for call in self.heavy)]
        return (
            polynomial is not None
            and all(scope.proves(law.support.low, ">=", ZERO) for law in laws)
            and all(scope.proves(c, ">", ZERO) for powers, c in polynomial.terms() if any(powers))
        )

    @contextmanager
    def judged(self) -> Iterator[None]:
        """The steps depend only on the first terms of each inner transform."""
        y, bodies = sp.Symbol("_y"), {}
        for call, known in sorted(self.inner.items(), key=lambda item: len(item[1])):
            step = y - CENTRES[call.describes[0]]
            finite = (c * step**k for k, c in enumerate(known) if not self._is_heavy(c))
            bodies[call.func(y)] = sp.Add(*finite)
        with self.x.argument.supposing(bodies):
            yield


def _from_series(x: Variate, series: _Series, order: int) -> Known:
    argument = x.argument
    x.section(TOPIC)
    _say_why(series)
    if order == MAX_SHOWN_ORDER and x.E(1) in argument.known:
        argument.say("The second moment needs the series as far as {}.", series.h**order)
    with series.judged():
        if order <= MAX_SHOWN_ORDER:
            _show_the_work(series)
            reason = None if series.lost and not series.heavy else by(series.transform.step)
            series.step = _expanded(series, series.coefficients, reason)
        else:
            return _high_moment(series, order)
    argument.once(("series", x.symbol), lambda: series, mark=False)
    return _read_off(x, series, order)


def _expanded(series: _Series, coefficients: list[sp.Expr], reason: Text | None) -> Step:
    argument = series.x.argument
    return expanded(
        argument, series.head, series.sides, coefficients, series.h, series.lost, reason
    )


def _say_why(series: _Series) -> None:
    x, h, k = series.x, series.h, series.x.setting.k
    if series.is_factorial:
        x.argument.say(
            "The series of {} in powers of {} has the coefficients {}, {}, {} and so on.",
            *(series.head, h, ONE, x.E(1), _pairs(x) / 2),
        )
    elif x.argument.is_first(("what the coefficients are", series.head)):
        sign = sp.Integer(series.sign) ** k
        x.argument.say(
            "The coefficient of {} in the series of {} is {}.",
            *(h**k, series.head, sign * Measure("E", x.symbol**k) / sp.factorial(k)),
        )


def _show_the_work(series: _Series) -> None:
    """The series of the inner transforms, and of both sides of a quotient that is 0/0."""
    argument, h = series.x.argument, series.h
    if series.heavy:
        return
    longest = {call.func: known for call, known in sorted(series.inner.items(), key=_length)}
    if longest:
        argument.say("The formula holds other transforms, which begin with their own moments:")
    for function, known in longest.items():
        head = function(terms(CENTRES[function.describes[0]], h))
        rest = sp.Function("o")(h ** (len(known) - 1))
        Chain(argument, head).cited(terms(polynomial(known, h), rest), "Taylor's theorem")
    if not series.lost:
        return
    zero, ratio = relation(h, "==", ZERO), Ratio(*series.sides)
    if size(ratio) <= MAX_INLINE_SIZE:
        argument.say(
            "Here {} is {}, which is 0/0 at {}. In powers of {},", series.head, ratio, zero, h
        )
    else:
        argument.say("At {}, {} is 0/0. Expand its numerator and denominator:", zero, series.head)
    for side, part in zip(series.sides, series.parts, strict=True):
        if sp.expand(side) != sp.expand(sp.Add(*(c * h**k for k, c in enumerate(part)))):
            expanded(argument, side, (side, ONE), part, h)
    argument.say("Cancel {} and divide:", h**series.lost)


def _length(item: tuple[sp.Expr, list[sp.Expr]]) -> int:
    return len(item[1])


def _pairs(x: Variate) -> Measure:
    return Measure("E", Factors(x.symbol, x.symbol - 1))


def _read_off(x: Variate, series: _Series, order: int) -> Known:
    argument, h = x.argument, series.h
    value = series.coefficients[order] * sp.factorial(order) * series.sign**order
    reason = Text("the coefficient of {} in {}", h**order, series.step or "")
    if order == 1 or not series.is_factorial:
        return Chain(argument, x.E(order)).by_theorem(value, reason).finished()
    pairs = Chain(argument, _pairs(x)).by_theorem(value, reason).finished()
    mean = x.moment(1)
    x.section(TOPIC)
    return Chain(argument, x.E(2)).by_theorem(terms(pairs.name, mean.name), "linearity").finished()


def _high_moment(series: _Series, order: int) -> Known:
    """Only the last coefficient is shown. The judge checks them all."""
    argument, x = series.x.argument, series.x
    step = _expanded(series, series.coefficients, None)
    argument.record.entries.remove(step)
    step.check(thorough=False)
    value = series.coefficients[order] * sp.factorial(order) * series.sign**order
    argument.say("Expanding {} as far as {} gives", series.transform.step or "", series.h**order)
    return Chain(argument, x.E(order)).by_theorem(value, "the series of a transform").finished()


def _infinite(x: Variate, series: _Series, order: int) -> Known:
    k, argument = series.heavy_order or 0, x.argument
    present = free(series.coefficients[k])
    causes = dict.fromkeys(name for name, letter in series.heavy.values() if letter in present)
    x.section(TOPIC)
    argument.say(
        "In the series of {}, the term with {} grows with {}, which is infinite.",
        *(series.head, series.h**k, Text.listing(list(causes))),
    )
    if k < order:
        argument.say("So the moments of {} are infinite from order {} on.", x.symbol, sp.Integer(k))
    return Chain(argument, x.E(order)).cited(sp.oo, "monotone convergence").result()

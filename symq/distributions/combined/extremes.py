"""The least and the largest of independent variables, by the product of their tails or cdfs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Factors, Measure, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, piecewise, raw, relation, replace, size
from symq.derivation.chain import Chain, by
from symq.derivation.record import Display, Text
from symq.derivation.results import Known
from symq.distributions.combined import phases
from symq.distributions.combined.from_tail import by_derivatives, by_differences
from symq.distributions.combined.many_phases import index, ordered_products
from symq.distributions.combined.parts import (
    DISTRIBUTION,
    LST,
    MOMENTS,
    Given,
    begin,
    extreme,
    listed,
    parts_of,
    product,
    sign_of,
    spans_of,
)
from symq.distributions.combined.stretches import (
    Cuts,
    between,
    chosen,
    joined,
    with_masses_listed,
)
from symq.distributions.from_shape.working import shortened
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.questions.lines import decided, written_out
from symq.distributions.variate import Variate, per_variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

MAX_EXPANDED = 4
ZERO, ONE, MINUS = sp.S.Zero, sp.S.One, sp.S.NegativeOne


@dataclass(frozen=True)
class Extreme(Law):
    """``kind`` is ``sp.Min`` or ``sp.Max``. It is taken over ``copies`` copies of each law."""

    kind: type
    laws: tuple[Law, ...]
    copies: sp.Expr = ONE

    @property
    def name(self) -> Text:
        return Text("minimum" if self.kind is sp.Min else "maximum")

    @property
    def support(self) -> Support:
        each = [law.support for law in self.laws]
        return Support(
            extreme(self.kind, [one.low for one in each]),
            extreme(self.kind, [one.high for one in each]),
            all(one.is_count for one in each),
            all(one.is_continuous for one in each),
            spans_of(each),
        )

    @property
    def rate(self) -> sp.Expr | None:
        rates = [law.rate for law in self.laws]
        return self.copies * sp.Add(*rates) if self.kind is sp.Min and all(rates) else None

    @property
    def kendall(self) -> str:
        return (
            "M" if self.rate else "G" if {law.kendall for law in self.laws} & {"G", "D"} else "PH"
        )

    @property
    def is_known(self) -> bool:
        return all(law.is_known for law in self.laws)

    def introduce(self, x: Variate) -> None:
        parts, word = parts_of(x, self.laws), "least" if self.kind is sp.Min else "largest"
        if any(isinstance(law, Given) for law in self.laws):
            whole = raw(self.kind, *(part.symbol for part in parts))
            x.argument.say("Write {}.", relation(x.symbol, "==", whole))
        elif self.copies == 1:
            x.argument.say("{} is the {} of the independent {}.", x.subject, word, listed(parts))
        else:
            each = "each of " * bool(parts[1:])
            template = "{} is the {} of {} independent copies of {}{}."
            x.argument.say(template, x.subject, word, self.copies, each, listed(parts))
        for part in parts:
            part.introduce()

    def tail(self, x: Variate, point: sp.Expr) -> Known:
        return _tail(x)[0] if point == x.letter else x.at(x.tail(x.letter), point)

    def shape(self, x: Variate) -> Shape:
        known, pieces = _tail(x)
        is_few = self.copies.is_Integer and self.copies <= MAX_EXPANDED
        is_plain = self.support.is_count and all(
            sign_of(one.support.low) >= 0 and one.support.low.is_number for one in self.laws
        )
        if is_plain and is_few and contains(known.formula, sp.Sum):
            return _by_the_first_to_tie(x, self)
        begin(x, DISTRIBUTION)
        if self.support.is_count:
            return by_differences(x, known, pieces)
        values = [v for y in parts_of(x, self.laws) for v, _ in with_masses_listed(y).atoms]
        return by_derivatives(x, known, pieces, values)


class LastOfExponentials(Extreme):
    """The largest of many copies of one exponential law is a sum of exponential gaps."""

    def _gaps(self, x: Variate) -> None:
        i = index(x, 0)
        if x.argument.is_first(("gaps", x.symbol)):
            x.argument.say(
                "While {} copies are running, the next one ends at the rate {}, and the others "
                "then start afresh, since they have no memory. So {} is the sum of independent "
                "phases with these rates, for {} from 1 to {}.",
                *(i, self._rate(i), x.symbol, i, self.copies),
            )

    def _rate(self, running: sp.Expr) -> sp.Expr:
        return running * self.laws[0].rate

    def moment(self, x: Variate, order: int) -> Known:
        begin(x, MOMENTS)
        self._gaps(x)
        used = [phases.phase_moment(x, k).step for k in range(1, order + 1)]
        phases.explain_moment(x, order, is_sum=True)
        total = ordered_products(x, lambda i: i, self.copies, order, 0)
        line = product(sp.factorial(order) / self._rate(ONE) ** order, total)
        return Chain(x.argument, x.E(order)).by_theorem(line, by(*used) or "").result()

    def variance(self, x: Variate) -> Known:
        begin(x, MOMENTS)
        self._gaps(x)
        (first, second), i = (phases.phase_moment(x, k) for k in (1, 2)), index(x, 0)
        one = (
            phases.at_rate(x, second, self._rate(i)) - phases.at_rate(x, first, self._rate(i)) ** 2
        )
        x.argument.say("The variances of independent phases add up:")
        chain = Chain(x.argument, Measure("Var", x.symbol))
        line = big(sp.Sum, one, i, ONE, self.copies)
        return chain.by_theorem(line, by(first.step, second.step) or "").result()

    def lst(self, x: Variate) -> Known:
        begin(x, LST.topic)
        self._gaps(x)
        one, i = phases.phase_transform(x), index(x, 0)
        phases.explain_transform(x, is_sum=True)
        line = big(sp.Product, phases.at_rate(x, one, self._rate(i)), i, ONE, self.copies)
        return Chain(x.argument, LST.name(x)).by_theorem(line, by(one.step) or "").result()


def extreme_of(kind: type, laws: Sequence[Law], copies: sp.Expr = ONE) -> Law:
    if len(laws) == 1 and copies == 1:
        return laws[0]
    is_many = not copies.is_Integer or copies > MAX_EXPANDED
    has_gaps = kind is sp.Max and len(laws) == 1 and laws[0].rate is not None and is_many
    return (LastOfExponentials if has_gaps else Extreme)(kind, tuple(laws), copies)


@per_variate
def _tail(x: Variate) -> tuple[Known, tuple[Piece, ...]]:
    """The tail, and its formula on each stretch. A stretch holds its lower end."""
    law, argument, letter, is_count = x.law, x.argument, x.letter, x.law.support.is_count
    assert isinstance(law, Extreme)
    parts = parts_of(x, law.laws)
    shapes = [_shape(x, part) for part in parts]
    tails = [part.tail(letter) if part.letter == letter else None for part in parts]
    start = ZERO if argument.scope.proves(law.support.low, ">=", ZERO) else -sp.oo
    cuts = Cuts.of([start, *(e for s in shapes for e in _ends(s)), sp.oo], argument.scope)
    begin(x, DISTRIBUTION)
    _explain(x, law, parts)
    lines, pieces = [], []
    for i, (low, high) in list(enumerate(cuts.stretches))[cuts.places[start] :]:
        scope = argument.scope.with_integers(*(letter,) * is_count)
        scope = scope.assume(*between(letter, low, high, is_count))
        each = []
        for shape, tail in zip(shapes, tails, strict=True):
            reached = [cuts.is_reached(end, i) for end in _ends(shape)]
            if all(reached) or not any(reached):
                each.append(ZERO if all(reached) else ONE)
            elif tail is None:
                each.append(sp.Add(*(p for v, p in shape.atoms if not cuts.is_reached(v, i))))
            else:
                formula = written_out(argument, tail.formula)
                if not is_count:
                    formula = _on_one_step(formula, letter, shape, cuts, i)
                each.append(decided(formula, scope))
        lines.append(_combined(law, each))
        pieces.append(Piece(tidy(lines[-1], scope), low, high))
    chain = Chain(argument, x.tail_function(letter))
    steps = [tail.step for tail in tails if tail]
    reason = Text.listing(["independence", *filter(None, steps)])
    if len(pieces) == 1:
        chain = shortened(chain.by_theorem(lines[0], reason), scope)
        return chain.result(), tuple(pieces)
    merged = joined(pieces)
    tests = [*(relation(letter, "<", piece.high) for piece in merged[:-1]), sp.true]
    whole = piecewise(zip((piece.formula for piece in merged), tests, strict=True))
    return chain.by_theorem(whole, reason).result(), merged


def _on_one_step(formula: sp.Expr, t: sp.Symbol, shape: Shape, cuts: Cuts, i: int) -> sp.Expr:
    """Between two listed values of a count, the whole part of t is the lower one."""
    whole = {value for value, _ in shape.atoms if value.is_Integer}
    steps = (k for k in whole if cuts.is_reached(k, i) and k + 1 in whole)
    k = next((k for k in steps if not cuts.is_reached(k + 1, i)), None)
    return formula if k is None else replace(formula, {sp.floor(t): k})


def _shape(x: Variate, part: Variate) -> Shape:
    if x.law.support.is_count:
        return part.shape()
    shape = with_masses_listed(part)
    if shape.masses:
        raise NoAnswerError(
            f"symq does not derive the law of {TEXT(x.symbol)}, which compares a count without a "
            "small bound with a variable that is no count",
            "ask Independent(...) for an event, such as P(X > 2 and Y > 2)",
        )
    return shape


def _ends(shape: Shape) -> list[sp.Expr]:
    return [end for p in (*shape.densities, *shape.masses) for end in (p.low, p.high)] + [
        value for value, _ in shape.atoms
    ]


def _combined(law: Extreme, tails: Sequence[sp.Expr]) -> sp.Expr:
    factors = tails if law.kind is sp.Min else [_complement(tail) for tail in tails]
    every = ZERO if ZERO in factors else product(*factors)
    if law.copies != 1 and every not in (ZERO, ONE):
        every = raw(sp.Pow, every, law.copies)
    if law.kind is sp.Min:
        return every
    return 1 - every if every.is_Number else terms(ONE, Factors(MINUS, every))


def _complement(tail: sp.Expr) -> sp.Expr:
    return min(1 - tail, sp.together(1 - tail), key=size)


def _explain(x: Variate, law: Extreme, parts: Sequence[Variate]) -> None:
    is_least, letter = law.kind is sp.Min, x.letter
    sign, words = (">", "least exceeds") if is_least else ("<=", "largest is at most")
    x.argument.say(
        "The {} {} exactly if all of them {}, and they are independent:",
        *(words, letter, "do" if is_least else "are"),
    )
    every = product(*(Measure("P", relation(part.symbol, sign, letter)) for part in parts))
    power = every if law.copies == 1 else raw(sp.Pow, every, law.copies)
    x.argument.add(Display(relation(Measure("P", relation(x.symbol, sign, letter)), "==", power)))
    x.argument.say("So its tail is")


def _by_the_first_to_tie(x: Variate, law: Extreme) -> Shape:
    """The masses without a difference of tails, which would cancel far out if those are sums."""
    argument, n, is_least = x.argument, x.setting.n, law.kind is sp.Min
    parts = parts_of(x, law.laws) * int(law.copies)
    masses = [written_out(argument, part.mass(n).formula) for part in parts]
    tails = [written_out(argument, part.tail(n).formula) for part in parts]
    begin(x, DISTRIBUTION)
    argument.say(
        "For the mass at {}, condition on the first of them that equals {}. Those before it are "
        "{}, and those after it are {} or equal.",
        *(n, n, *["larger" if is_least else "smaller"] * 2),
    )
    pairs = list(zip(masses, tails, strict=True))
    strictly = [tail if is_least else 1 - tail - mass for mass, tail in pairs]
    weakly = [tail + mass if is_least else 1 - tail for mass, tail in pairs]
    ways = (sp.Mul(*strictly[:i], mass, *weakly[i + 1 :]) for i, mass in enumerate(masses))
    low, high = (chosen(end, argument.scope) for end in (law.support.low, law.support.high))
    return Shape(masses=(Piece(sp.Add(*ways), low, high),))

"""What a quantile rests on: a function that rises, and a tail with one formula on each range."""

from collections.abc import Iterator
from functools import cmp_to_key

import sympy as sp

from symq.algebra.regimes import CHOICES, choice
from symq.algebra.trees import contains, nodes, relation, replace
from symq.distributions.law import Piece, Support
from symq.distributions.questions.events import Events
from symq.distributions.questions.lines import written_out
from symq.distributions.questions.probabilities import line_of
from symq.distributions.questions.spans import Line, Spans
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.rendering.text import TEXT

ZERO = sp.S.Zero


def check_rising(x: Variate, function: sp.Expr) -> None:
    scope = x.argument.scope
    if x.law.support.low is not -sp.oo:
        scope = scope.assume(relation(x.symbol, ">", x.law.support.low))

    def rises(part: sp.Expr) -> bool:
        if isinstance(part, sp.Min | sp.Max | sp.exp | sp.log):
            return all(map(rises, part.args))
        if contains(part, sp.floor, sp.ceiling, *CHOICES) or sp.denom(part).has(x.symbol):
            return False
        return scope.proves(part.diff(x.symbol), ">=", ZERO)

    if function != x.symbol and not rises(written_out(x.argument, function)):
        raise NoAnswerError(
            f"symq derives the quantiles of a rising function of {TEXT(x.symbol)}, "
            f"and {TEXT(function)} is not seen to be one",
            f"ask for cdf({TEXT(function)})",
        )


def pieces(x: Variate, tail: sp.Expr) -> list[Piece]:
    line = Line(Support(line_of(x).whole.low.point, is_continuous=True), x.argument.concrete)
    events = Events(line, x.letter)

    def split(formula: sp.Expr, spans: Spans) -> Iterator[Piece]:
        node = next((n for n in nodes(formula) if isinstance(n, CHOICES)), None)
        if node is None or not spans:
            yield from (Piece(formula, span.low.point, span.high.point) for span in spans)
            return
        condition, if_true, if_false, _ = choice(node)
        where = events.values(condition)
        yield from split(replace(formula, {node: if_true}), line.both(spans, where))
        yield from split(
            replace(formula, {node: if_false}), line.both(spans, line.complement(where))
        )

    def order(first: Piece, second: Piece) -> int:
        return -1 if line.is_up_to(line.cut(first.high, True), line.cut(second.low, True)) else 1

    return sorted(split(tail, [line.whole]), key=cmp_to_key(order))

"""Phase-type laws: the time until a Markov chain with finitely many phases is absorbed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symq.algebra.linear.balance import occupied
from symq.algebra.nodes import Factors, terms
from symq.algebra.tidy import shortened
from symq.algebra.trees import is_longer, relation
from symq.derivation.chain import Chain
from symq.derivation.record import MatrixDisplay, Text
from symq.derivation.results import Known
from symq.distributions.combined.parts import LST, MOMENTS, begin, numbered, product
from symq.distributions.combined.phases import draw
from symq.distributions.law import Support
from symq.distributions.transforms.law import ByTransform
from symq.distributions.variate import Variate, per_variate

MAX_SHOWN = 8
MAX_SHOWN_NODES = 160
ZERO, ONE = sp.S.Zero, sp.S.One

Row = tuple[sp.Expr, ...]


@dataclass(frozen=True)
class PhaseType(ByTransform):
    """``start`` is alpha, and ``matrix`` the sub-generator T."""

    start: Row
    matrix: tuple[Row, ...]

    @property
    def atom(self) -> sp.Expr:
        return sp.cancel(1 - sp.Add(*self.start))

    @property
    def exits(self) -> Row:
        return tuple(sp.factor(-sp.Add(*row)) for row in self.matrix)

    @property
    def moves(self) -> list[dict[int, sp.Expr]]:
        return [
            {j: rate for j, rate in enumerate(row) if j != i and rate != 0}
            for i, row in enumerate(self.matrix)
        ]

    @property
    def name(self) -> Text:
        return Text("phase-type")

    @property
    def support(self) -> Support:
        return Support(is_continuous=self.atom == 0)

    @property
    def kendall(self) -> str:
        return "PH"

    @property
    def rate(self) -> sp.Expr | None:
        exits = set(self.exits)
        return exits.pop() if len(exits) == 1 and self.atom == 0 else None

    def introduce(self, x: Variate) -> None:
        argument, (alpha, matrix, exits) = x.argument, _letters(x)
        argument.say(
            "{} is the time until a Markov chain with {} is absorbed. It starts by the row vector "
            "{}, and {} holds the rates among the phases. The rates of absorption form the column "
            "{}, which makes each row of {} add up to 0.",
            x.subject,
            f"{len(self.start)} phases" if self.start[1:] else "one phase",
            *(alpha, matrix, exits, matrix),
        )
        _show(x, alpha, [self.start])
        _show(x, matrix, self.matrix)
        _show(x, exits, [(rate,) for rate in self.exits])
        if self.atom != 0:
            argument.say("With probability {} it starts absorbed, and is 0.", self.atom)
        draw(x, self.start, self.moves, self.exits)

    def transform(self, x: Variate) -> Known:
        s, (alpha, matrix, exits) = x.setting.s, _letters(x)
        killed = {i: rate + s for i, rate in enumerate(self.exits)}
        (found,) = occupied(self.moves, killed, dict(enumerate(self.start)))
        row, v = _tidied(x, found.entries()), x.setting.letters.own("v", "w", role=x.symbol)
        begin(x, LST.topic)
        x.argument.say(
            "Let {} be the row vector of the Laplace transforms of the probabilities of the "
            "phases at time {}. The forward equations become the linear system {}.",
            v,
            x.setting.t,
            relation(Factors(v, terms(Factors(s, sp.Symbol("I")), -matrix)), "==", alpha),
        )
        is_shown = _show(x, v, [row], "Its solution is")
        x.argument.say(
            "The density is the rate of absorption, so its transform is {}{}",
            Factors(v, exits),
            ":" if self.atom == 0 else ". The atom at 0 adds its probability:",
        )
        flows = [product(a, b) for a, b in zip(row, self.exits, strict=True) if a * b != 0]
        line = terms(
            self.atom, *(flows if is_shown else [found.total(dict(enumerate(self.exits)))])
        )
        return Chain(x.argument, LST.name(x)).by_theorem(line, "the forward equations").finished()

    def moment(self, x: Variate, order: int) -> Known:
        letter, row, is_shown = _times(x, order)
        begin(x, MOMENTS)
        total = terms(*row) if is_shown else sp.Add(*row)
        reason = Text("the entries of {}", letter)
        line = product(sp.factorial(order), total)
        return Chain(x.argument, x.E(order)).by_theorem(line, reason).finished()


@per_variate
def _times(x: Variate, order: int) -> tuple[sp.Symbol, Row, bool]:
    """alpha (-T)^-order, with its letter, and whether it was printed."""
    law, (alpha, matrix, _) = x.law, _letters(x)
    assert isinstance(law, PhaseType)
    before, start = _times(x, order - 1)[:2] if order > 1 else (alpha, law.start)
    (found,) = occupied(law.moves, dict(enumerate(law.exits)), dict(enumerate(start)))
    stem = x.setting.letters.own("y", "w", "u", role=("times", x.symbol))
    letter, row = sp.Symbol(numbered(stem, order)), _tidied(x, found.entries())
    begin(x, MOMENTS)
    if order == 1:
        k = x.setting.k
        x.argument.say(
            "The tail at time {} is the sum of the entries of {}. Each integration over all times "
            "multiplies that row by the inverse of {}, which takes one linear system. The moment "
            "of order {} is {} times the sum of the entries after {} such steps.",
            x.setting.t,
            Factors(alpha, sp.exp(Factors(matrix, x.setting.t), evaluate=False)),
            *(-matrix, k, sp.factorial(k), k),
        )
    system = relation(Factors(sp.S.NegativeOne, letter, matrix), "==", before)
    x.argument.say("Let the row vector {} solve {}.", letter, system)
    return letter, row, _show(x, letter, [row])


def _letters(x: Variate) -> tuple[sp.Symbol, ...]:
    matrix = ("Q", "A") if x.noun else ("T", "Q", "A")  # in a queue T is the response time
    options = (("alpha", "beta", "gamma"), matrix, ("tau", "eta", "xi"))
    return tuple(x.setting.letters.own(*letters, role=x.symbol) for letters in options)


def _tidied(x: Variate, row: Sequence[sp.Expr]) -> Row:
    return tuple(shortened(entry, x.argument.scope) for entry in row)


def _show(x: Variate, name: sp.Symbol, rows: Sequence[Row], lead: str = "") -> bool:
    entries = sp.Tuple(*(entry for row in rows for entry in row if entry != 0))
    if max(len(rows), len(rows[0])) > MAX_SHOWN or is_longer(entries, MAX_SHOWN_NODES):
        return False
    if lead:
        x.argument.say(lead)
    x.argument.add(MatrixDisplay(name, tuple(rows), zeros=True))
    return True

"""Laws that are given by their definition: a density, a mass function or a table."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.trees import free, relation, replace
from symq.derivation.chain import Chain
from symq.derivation.record import Step, Table, Text
from symq.derivation.results import Known
from symq.distributions.law import Law, Piece, Shape, Support
from symq.distributions.variate import Variate

POINT = sp.Symbol("_point")
"""The variable of a definition, until a derivation gives it a letter."""

MAX_COLUMNS = 10
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class ByFormula(Law):
    """``pieces`` are in ``POINT``, in order. ``phrase`` has a place for each parameter."""

    family: str
    phrase: str
    parameters: tuple[sp.Expr, ...]
    pieces: tuple[Piece, ...]

    @property
    def name(self) -> Text:
        return Text(self.family)

    def _in(self, letter: sp.Symbol) -> tuple[Piece, ...]:
        return tuple(Piece(replace(p.formula, {POINT: letter}), p.low, p.high) for p in self.pieces)

    def _state(self, x: Variate, head: sp.Expr, noun: str) -> None:
        (letter,), argument = head.args, x.argument
        described = Text(self.phrase, *self.parameters)
        if self.phrase:
            argument.say("{} {}. Its {} is", x.subject, described, noun)
        else:
            argument.say("{} has the {}", x.subject, noun)
        if self._is_everywhere:
            self._definition(x, head)
            return
        for piece in self._in(letter):
            bounds = ((">=", piece.low), ("<=", piece.high))
            when = tuple(relation(letter, *b) for b in bounds if b[1] not in (sp.oo, -sp.oo))
            if piece.low == piece.high:
                when = (relation(letter, "==", piece.low),)
            argument.add(Step(head, "==", piece.formula, argument.scope, "defined", when=when))

    @property
    def _is_everywhere(self) -> bool:
        """Whether one formula holds wherever a question may put the letter."""
        first = self.pieces[0]
        return first.low in (0, -sp.oo) and first.high is sp.oo

    def _definition(self, x: Variate, head: sp.Expr) -> Chain:
        def write() -> Chain:
            (letter,), is_signed = head.args, self.pieces[0].low is -sp.oo
            when = [] if is_signed else [relation(letter, ">=", ZERO)]
            return Chain(x.argument, head, when).defined_as(self._in(letter)[0].formula)

        return x.argument.once(("definition", head), write, mark=False)

    def _defined(self, x: Variate, head: sp.Expr) -> Known:
        """The line of the introduction is the result."""
        x.introduce()
        return self._definition(x, head).result()


@dataclass(frozen=True)
class ByDensity(ByFormula):
    """``phases`` holds their number and their rate, if the law is an Erlang law."""

    phases: tuple[sp.Expr, sp.Expr] | None = None

    @property
    def support(self) -> Support:
        return Support(self.pieces[0].low, self.pieces[-1].high, is_continuous=True)

    @property
    def kendall(self) -> str:
        if self.phases is None:
            return "G"
        count = self.phases[0]
        return "M" if count == 1 else f"E{count}" if count.is_Atom else "G"

    @property
    def rate(self) -> sp.Expr | None:
        return self.phases[1] if self.phases and self.phases[0] == 1 else None

    def introduce(self, x: Variate) -> None:
        self._state(x, x.density_function(x.setting.t), "density")

    def shape(self, x: Variate) -> Shape:
        return Shape(densities=self._in(x.setting.t))

    def density(self, x: Variate, point: sp.Expr) -> Known:
        if point == x.setting.t and self._is_everywhere:
            return self._defined(x, x.density_function(point))
        return super().density(x, point)


@dataclass(frozen=True)
class ByMasses(ByFormula):
    span: sp.Expr = ONE

    @property
    def support(self) -> Support:
        return Support(self.pieces[0].low, self.pieces[-1].high, is_count=True, span=self.span)

    def introduce(self, x: Variate) -> None:
        self._state(x, x.mass_function(x.setting.n), "mass function")

    def shape(self, x: Variate) -> Shape:
        return Shape(masses=self._in(x.setting.n))

    def mass(self, x: Variate, point: sp.Expr) -> Known:
        if point == x.setting.n and self._is_everywhere:
            return self._defined(x, x.mass_function(point))
        return super().mass(x, point)


@dataclass(frozen=True)
class ByTable(Law):
    """``atoms`` are distinct values with their probabilities, none of which is 0."""

    family: str
    parameters: tuple[sp.Expr, ...]
    atoms: tuple[tuple[sp.Expr, sp.Expr], ...]
    support_: Support

    @property
    def name(self) -> Text:
        return Text(self.family)

    @property
    def support(self) -> Support:
        return self.support_

    @property
    def kendall(self) -> str:
        return "G" if self.atoms[1:] else "D"

    def introduce(self, x: Variate) -> None:
        argument = x.argument
        if len(self.atoms) == 1:
            argument.say("{} is the constant {}.", x.subject, self.atoms[0][0])
        elif len(self.atoms) <= 3:
            parts = [Text("{} with probability {}", *atom) for atom in self.atoms]
            argument.say("{} is {}.", x.subject, Text.listing(parts))
        else:
            argument.say("{} takes the values in this table.", x.subject)
            cells = [(Text("{}", value), Text("{}", p)) for value, p in self.atoms]
            lines = ((Text("value"), Text("probability")), *cells)
            head, *rows = zip(*lines, strict=True) if len(cells) <= MAX_COLUMNS else lines
            argument.add(Table(head, tuple(rows)))

    def shape(self, x: Variate) -> Shape:
        return Shape(atoms=self.atoms)


def common_step(values: list[sp.Expr]) -> sp.Expr | None:
    """The largest step of which all values are whole multiples, if one is seen."""
    unit = next((value for value in values if value != 0), None)
    if unit is None:
        return None
    ratios = [sp.cancel(value / unit) if free(value) else value / unit for value in values]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    step = unit * sp.gcd_list(ratios)
    return -step if step.could_extract_minus_sign() else step

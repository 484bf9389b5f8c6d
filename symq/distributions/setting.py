"""What the random variables of one derivation share: the argument, and the letters."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.trees import free
from symq.derivation.argument import Argument
from symq.derivation.letters import Letters
from symq.derivation.record import Text
from symq.distributions.reading import Reading
from symq.errors import InputError
from symq.methods.parameters import positive

if TYPE_CHECKING:
    from symq.distributions.variate import Variate


@dataclass(frozen=True, eq=False)
class Setting:
    """``values`` are all that were given. Unless ``to_print``, what only explains may be left out.

    Only the model's late parameters have values in the argument. A question's letters, such as s
    and t, never do: results are general in them, and ``Variate.at`` takes them at a point.
    """

    argument: Argument
    letters: Letters
    parameters: frozenset[sp.Symbol]
    values: dict[sp.Symbol, sp.Expr]
    to_print: bool
    variates: dict[sp.Symbol, Variate] = field(default_factory=dict)
    marks: list[str] = field(default_factory=list)
    """How the results that are only decimals were found, such as "numerical inversion"."""

    @classmethod
    def opened(
        cls, title: Text, reading: Reading, asked: frozenset[sp.Symbol], to_print: bool
    ) -> Setting:
        """Symbols are positive unless the model reads them as real, and its conditions hold."""
        late = {s: v for s, v in reading.values.items() if s in reading.late}
        signed = reading.reals - reading.positives
        scope = positive(reading.symbols - signed, frozenset(reading.integers))
        argument = Argument(title, scope, late)
        argument.has_numbers = bool(late) or not reading.symbols
        for condition, message, hint in reading.conditions:
            argument.require(condition, partial(InputError, message, hint))
        taken = frozenset(reading.parameters | reading.symbols)
        asked = asked.union(*map(free, reading.values.values()))
        return cls(argument, Letters(taken, asked), taken, dict(reading.values), to_print)

    @property
    def s(self) -> sp.Symbol:
        return self.letters.variable("s", "u", "v")

    @property
    def t(self) -> sp.Symbol:
        return self.letters.variable("t", "x", "y")

    @property
    def z(self) -> sp.Symbol:
        return self.letters.variable("z", "x", "y")

    @property
    def n(self) -> sp.Symbol:
        return self.letters.variable("n", "k", "j")

    @property
    def u(self) -> sp.Symbol:
        """The variable of an integral. No question and no result has it free."""
        return self.letters.own("x", "u", "y", "v", role="integral")

    @property
    def k(self) -> sp.Symbol:
        """The index of a sum. No question and no result has it free."""
        return self.letters.own("k", "j", "i", "l", role="sum")

"""What the parts of an M/G/1/K derivation share."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.algebra.nodes import Named, name_parts, sequence
from symq.queues.general.mg1.server import Server

MAX_WRITTEN_OUT = 6
_LETTERS = {
    "a": ("a", "b", "v"),
    "pi": ("pi", "q", "d"),
    "r": ("r", "w", "h"),
    "p": ("p", "f", "g"),
}


@dataclass(frozen=True, eq=False)
class Room(Server):
    """Its sequences are a for arrivals in a service, pi and r at departures, and p over time."""

    i: sp.Symbol
    j: sp.Symbol

    @property
    def capacity(self) -> int:
        return int(self.queue.capacity)

    @property
    def is_small(self) -> bool:
        """Whether a derivation can list a formula for each state."""
        return self.capacity <= MAX_WRITTEN_OUT

    def letter(self, role: str) -> str:
        """One that no parameter has, with or without a subscript."""
        taken = {name_parts(symbol.name)[0] for symbol in self.setting.parameters}
        unused = (letter for letter in _LETTERS[role] if letter not in taken)
        return next(unused, role * 3)

    def sequence(self, role: str) -> Any:
        return sequence(self.letter(role))

    def term(self, role: str, index: int) -> sp.Symbol:
        """A term of a sequence. Those of a stay unknowns if the service law is unknown."""
        kind = sp.Symbol if role == "a" and not self.service.law.is_known else Named
        return kind(f"{self.letter(role)}_{index}")

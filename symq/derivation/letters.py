"""The letters of a derivation. Two things never share one."""

from collections.abc import Hashable, Iterable

import sympy as sp

from symq.algebra.trees import fresh


class Letters:
    """``asked`` holds the letters that occur in the questions."""

    def __init__(self, parameters: Iterable[sp.Symbol], asked: Iterable[sp.Symbol]) -> None:
        self._taken = set(parameters)
        self._asked = set(asked)
        self._by_role: dict[Hashable, sp.Symbol] = {}

    def anew(self, parameters: Iterable[sp.Symbol]) -> "Letters":
        """The letters of another model that answers the same questions."""
        return Letters(parameters, self._asked)

    def variable(self, *options: str) -> sp.Symbol:
        """A letter that a question may use in the same sense, such as n or t."""
        return self._letter(options, options, set(), sp.Symbol)

    def own(self, *options: str, role: Hashable = None, kind: type = sp.Symbol) -> sp.Symbol:
        """A letter that nothing else uses. The same options and role give the same letter."""
        return self._letter((options, role), options, self._asked, kind)

    def named(self, options: tuple[str, ...], role: Hashable, kind: type) -> sp.Symbol:
        """The letter of a random variable, which a question may use in the same sense."""
        return self._letter((options, role), options, set(), kind)

    def reserve(self, letter: sp.Symbol) -> None:
        """Treat a letter as one that a question uses."""
        self._asked.add(letter)

    def _letter(
        self, role: Hashable, options: tuple[str, ...], avoid: set[sp.Symbol], kind: type
    ) -> sp.Symbol:
        if role not in self._by_role:
            self._by_role[role] = kind(fresh(self._taken | avoid, *options).name)
            self._taken.add(self._by_role[role])
        return self._by_role[role]

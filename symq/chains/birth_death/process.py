"""A birth-death process, and what the parts of its derivation share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from symq.algebra.nodes import Named, RandomVariable, is_sequence_term, sequence
from symq.algebra.trees import free, nodes, replace
from symq.derivation.argument import Argument
from symq.derivation.letters import Letters


@dataclass(frozen=True)
class Variable:
    """A random variable of a model. ``of_state`` gives it in terms of n, if it is a count."""

    symbol: RandomVariable
    noun: str
    of_state: sp.Expr | None = None


@dataclass(frozen=True, eq=False)
class Process:
    """``birth`` and ``death`` are the rates in state ``n``; there are no births at ``capacity``.

    ``meanings`` names the abbreviations that the method may introduce, by their formulas.
    """

    argument: Argument
    letters: Letters
    n: sp.Symbol
    birth: sp.Expr
    death: sp.Expr
    capacity: sp.Expr
    noun: str = "chain"
    meanings: Mapping[sp.Expr, str] = field(default_factory=dict)
    discrete: bool = False
    """If so, the rates are the probabilities of a step up and a step down."""

    @property
    def rate_noun(self) -> str:
        return "probability" if self.discrete else "rate"

    @property
    def i(self) -> sp.Symbol:
        """The index of a product."""
        return self.letters.own("i", "j", "l")

    @property
    def k(self) -> sp.Symbol:
        """A shifted index."""
        return self.letters.own("k", "j", "m", "l")

    def index(self, *beside: sp.Basic) -> sp.Symbol:
        """The index of a sum over states: n, unless the question uses that letter."""
        if any(self.n in free(expr) for expr in beside):
            return self.letters.own("m", "j", "l", role="state")
        return self.n

    def birth_at(self, state: sp.Expr) -> sp.Expr:
        return replace(self.birth, {self.n: state})

    def death_at(self, state: sp.Expr) -> sp.Expr:
        return replace(self.death, {self.n: state})

    def pi(self, state: sp.Expr) -> sp.Expr:
        """The steady-state probability of a state."""
        letter = next(x for x in ("pi", "p", "q", "w") if not self._is_indexed(x))
        return Named(f"{letter}_0") if state == 0 else sequence(letter)(state)

    def rate_names(self) -> tuple[sp.Expr, sp.Expr]:
        """lambda_n and mu_n, or other letters if those mean something else here."""
        options = (("lambda", "mu"), ("b", "d"), ("u", "v"), ("up", "down"))
        for letters in options[self.discrete :]:
            names = sequence(letters[0])(self.n), sequence(letters[1])(self.n)
            pairs = zip(letters, names, (self.birth, self.death), strict=True)
            if all(name == rate or not self._is_indexed(letter) for letter, name, rate in pairs):
                break
        return names

    def _is_indexed(self, letter: str) -> bool:
        """Whether the rates use this letter with a subscript."""
        parts = (node for rate in (self.birth, self.death) for node in nodes(rate))
        names = [part.name for part in parts if part.is_Symbol or is_sequence_term(part)]
        return any(name != letter and name.rstrip("_0123456789") == letter for name in names)

"""What the parts of a finite chain's derivation share: the chain, its letters and its names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.linear.ring import Ring
from symq.algebra.nodes import ByState, Factors, Label, Named, Ratio, Terms, name_parts
from symq.algebra.tidy import shortened
from symq.algebra.trees import evaluated, free, fresh, negation, raw, relation, size, transform
from symq.chains.finite.chain import FiniteChain, State
from symq.chains.finite.structure import StateClass, classes_of, sources_of
from symq.derivation.argument import Argument
from symq.derivation.letters import Letters
from symq.derivation.record import Text

MAX_WORKED_STATES = 12
MAX_UNNAMED_SIZE = 4
_TRANSFORM_LETTERS = {True: ("z", "y", "v"), False: ("s", "u", "v")}


@dataclass(frozen=True, eq=False)
class Study:
    argument: Argument
    chain: FiniteChain
    letters: Letters
    parameters: frozenset[sp.Symbol]
    to_print: bool
    abbreviations: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    caveats: list[Boolean] = field(default_factory=list)
    """Conditions that only the answer now being worked out needs."""

    @cached_property
    def classes(self) -> list[StateClass]:
        return classes_of(self.chain.moves, self.chain.discrete)

    @cached_property
    def closed_classes(self) -> list[StateClass]:
        return [found for found in self.classes if found.is_closed]

    @cached_property
    def sources(self) -> list[list[int]]:
        return sources_of(self.chain.moves)

    @property
    def size(self) -> int:
        return len(self.chain.states)

    def start(self, origin: int | None) -> Mapping[int, sp.Expr]:
        """The chain's own start, or the state that a question puts in its place."""
        return self.chain.start if origin is None else {origin: sp.S.One}

    def shows_equations(self, count: int) -> bool:
        """Whether so many equations are written out."""
        return self.to_print and count <= MAX_WORKED_STATES

    def require_nonzero(self, probability: sp.Expr) -> None:
        """Have the answer state, for the current case, that what it divides by is not zero."""
        condition = relation(sp.numer(sp.together(self.written_out(probability))), "!=", sp.S.Zero)
        elsewhere = [negation(part) for part in self.argument.when]
        self.caveats.append(raw(sp.Or, *elsewhere, condition) if elsewhere else condition)

    def short(self, formula: sp.Expr) -> sp.Expr:
        return shortened(formula, self.argument.scope)

    def reduced(self, formula: sp.Expr) -> sp.Expr:
        """The formula as one fraction in lowest terms."""
        if formula.is_Atom:
            return formula
        ring = Ring([formula])
        return self.short(ring.quotient(*ring.fraction(formula)))

    def name(self, letters: str, states: Iterable[State], *arguments: sp.Expr) -> sp.Expr:
        """The first of the letters that no parameter has with a subscript, indexed by states."""
        taken = {letter for letter, index in (name_parts(s.name) for s in self.parameters) if index}
        options = letters.split()
        letter = next((x for x in options if x.rstrip("*") not in taken), options[0])
        return ByState(letter, sp.Tuple(*states), *arguments)

    def pi(self, state: int, *time: sp.Expr) -> sp.Expr:
        return self.name("pi x y", [self.chain.states[state]], *time)

    def vector(self, *time: sp.Expr) -> sp.Expr:
        return self.name("pi x y", [], *time)

    @property
    def matrix(self) -> sp.Symbol:
        return self.transition_matrix if self.chain.discrete else self.generator

    @property
    def generator(self) -> sp.Symbol:
        return self.letters.own("Q", "G")

    @property
    def transition_matrix(self) -> sp.Symbol:
        return self.letters.own("P", "M")

    @property
    def identity(self) -> sp.Symbol:
        return self.letters.own("I", "E")

    def time(self, discrete: bool) -> sp.Symbol:
        return self.letters.variable(*(("n", "k", "m") if discrete else ("t", "tau", "u")))

    def asked_variable(self, discrete: bool) -> sp.Symbol:
        """The variable in which a pgf or an LST is answered."""
        return fresh(self.parameters, *_TRANSFORM_LETTERS[discrete])

    def transform_variable(self, discrete: bool) -> sp.Symbol:
        """That of the transforms in time. It is the same unless a question needs that letter."""
        return self.letters.own(*_TRANSFORM_LETTERS[discrete])

    @property
    def root(self) -> sp.Symbol:
        return self.letters.own("x", "xi", "r", role="root")

    def set_of(self, members: Sequence[int]) -> sp.Basic:
        return sp.FiniteSet(*(self.chain.states[i] for i in members))

    def described(self, members: Sequence[int]) -> Text:
        """A state, a set, or how many states there are."""
        if len(members) > 2 * MAX_WORKED_STATES:
            first, last = (self.chain.states[members[k]] for k in (0, -1))
            return Text("{} states from {} to {}", f"{len(members):,}", first, last)
        return Text("{}", self.set_of(members) if members[1:] else self.chain.states[members[0]])

    def subscript(self, members: Sequence[int]) -> sp.Basic:
        """A single state, or a letter for a set that no state has."""
        if len(members) == 1:
            return self.chain.states[members[0]]
        free_letters = (x for x in "ABCDFGHJKLUVWYZ" if Label(x) not in self.chain.states)
        return self.letters.own(*free_letters, "A_0", role=tuple(members))

    def abbreviated(self, formula: sp.Expr) -> sp.Expr:
        """A letter for a square root with symbols in it, or for a polynomial in the root."""
        if self.root in free(formula):
            letter = self.letters.own("d", "b", "c", "q", role=formula, kind=Named)
            name = sp.Function(letter.name)(self.root)
        elif free(formula) and size(formula) > MAX_UNNAMED_SIZE:
            name = self.letters.own("omega", "delta", "kappa", role=formula, kind=Named)
        else:
            return evaluated(formula)
        self.abbreviations[name] = formula
        self.argument.define(name, formula)
        return name

    def written_out(self, expr: sp.Basic) -> sp.Basic:
        """The ordinary expression, without abbreviations. What has none is not built again."""

        def change(node: sp.Basic) -> sp.Basic | None:
            if node in self.abbreviations:
                return evaluated(self.abbreviations[node])
            if isinstance(node, Terms | Factors | Ratio):
                return evaluated(node.func(*map(self.written_out, node.args)))
            return None

        return transform(expr, change)

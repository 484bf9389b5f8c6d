"""Which questions about a birth-death chain in time are answered here, and with which letters."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symq.algebra.regimes import settled
from symq.algebra.scope import Scope
from symq.algebra.trees import evaluated, free, fresh, relation, replace
from symq.chains.birth_death.model import STATE, BirthDeathChain
from symq.chains.birth_death.transient.evolution import Evolution
from symq.chains.birth_death.transient.questions import COUNT, STATE_NAMES, read
from symq.chains.birth_death.transient.rates import Rates, rates_of, refuse_negative
from symq.chains.birth_death.transient.solver import TransientSolver
from symq.derivation.letters import Letters
from symq.derivation.record import Text
from symq.errors import InputError, NoAnswerError
from symq.methods.parameters import MAX_SMALL_SIZE, Values, checked_size, opened, positive
from symq.syntax.quantities import Question
from symq.syntax.spelling import PASSAGES

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True, eq=False)
class Transients:
    chain: BirthDeathChain
    values: Values

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return self.chain.parameters

    @property
    def _written_start(self) -> sp.Expr:
        return ZERO if self.chain.start is None else self.chain.start

    @cached_property
    def _own(self) -> Values:
        return {s: value for s, value in self.values.items() if s in self.parameters}

    @cached_property
    def _every(self) -> frozenset[sp.Symbol]:
        return self.parameters.union(*map(free, self._own.values()))

    @cached_property
    def _sizes(self) -> frozenset[sp.Symbol]:
        sizes = self.chain.sizes | free(self._written_start)
        return sizes.union(*(free(self._own[s]) for s in sizes & self._own.keys()))

    @cached_property
    def _scope(self) -> Scope:
        return positive(self._every, self._sizes).assume(*self.chain.assumptions)

    @cached_property
    def _n(self) -> sp.Symbol:
        """The letter of the state, which is not n if the chain starts in n."""
        return fresh(self._every, "n", "k", "j")

    def _valued(self, expr: sp.Expr, values: Values) -> sp.Expr:
        """A formula of the chain in the state, with values for its parameters."""
        return evaluated(replace(expr, {**values, STATE: self._n}))

    def _rates_with(self, values: Values) -> Rates:
        chain = self.chain
        birth, death, capacity = (
            self._valued(x, values) for x in (chain.birth, chain.death, chain.capacity)
        )
        checked_size("the capacity", capacity, infinite=True)
        start = evaluated(replace(self._written_start, values))
        return rates_of(birth, death, capacity, start, self._n, self._scope)

    @cached_property
    def _valued_rates(self) -> Rates:
        return self._rates_with(self._own)

    @cached_property
    def _early(self) -> Values:
        """The values that go in at once: the sizes, or all if they decide the form of the rates."""
        sizes = {s: value for s, value in self._own.items() if s in self._sizes}
        general, valued = self._rates_with(sizes), self._valued_rates
        if general.linear and valued.linear:
            is_alike = (general.linear.kind, general.top) == (valued.linear.kind, valued.top)
            return sizes if is_alike else self._own
        return self._own

    @cached_property
    def _start(self) -> sp.Expr | None:
        """A chain that never leaves 0 has no start of its own."""
        rates = self._valued_rates
        if self.chain.start is not None:
            return evaluated(replace(self.chain.start, self._own))
        return None if self._scope.proves(rates.birth_at(ZERO), "==", ZERO) else ZERO

    @cached_property
    def _counts(self) -> dict[str, sp.Expr]:
        """The random variables in terms of the state."""
        inside = self._scope.in_range(self._n, ZERO, self._valued_rates.top)
        own = {name: self._valued(count, self._early) for name, count in self.chain.counts}
        found = {name: replace(settled(x, inside), {self._n: COUNT}) for name, x in own.items()}
        return {**found, **dict.fromkeys(STATE_NAMES, COUNT)}

    @property
    def is_solved(self) -> bool:
        """Whether the law is derived. In discrete time that is so for the binomial process."""
        linear = self._valued_rates.linear
        return linear is not None and (not self.chain.discrete or linear.b == linear.d == 0)

    @property
    def _last_listed(self) -> sp.Expr | None:
        """The last state, if the method of finite chains can list the states."""
        rates, start = self._valued_rates, self._start or ZERO
        last = start if rates.birth == 0 and rates.top is sp.oo else rates.top
        return last if last.is_Integer and start.is_Integer else None

    def covers(self, question: Question) -> bool:
        """Where no other method could answer, the solver says what is wrong with a question."""
        last = self._last_listed
        if question.operator in ("forward", "distribution"):
            is_known = not self.chain.discrete if question.operator == "forward" else self.is_solved
            return is_known and (last is None or last > MAX_SMALL_SIZE)
        if not self.is_solved or question.subject is None or question.calls(*PASSAGES):
            return False
        try:
            read(question, self._counts, self.parameters)
        except NoAnswerError:
            return last is None
        return True

    @property
    def _title(self) -> Text:
        rates = self._valued_rates
        if self.chain.name or 0 not in (rates.birth, rates.death):
            return self.chain.title
        linear = rates.linear
        if linear is None or linear.dwindle or rates.birth == 0 or (linear.a != 0 != linear.b):
            return Text("A pure {} process", "death" if rates.birth == 0 else "birth")
        constant = "binomial" if self.chain.discrete else "Poisson"
        return Text("The {} process", constant if linear.b == 0 else "Yule")

    def titled(self, topic: Text) -> Text:
        return Text("{}: {}", self._title, topic)

    def usual(self, values: Values) -> list[str]:
        if not self.is_solved:
            return ["forward"]
        name = self.chain.variable or "N"
        taken = self._every | {sp.Symbol(name)}
        count, n = f"{name}({fresh(taken, 't', 'tau', 'u')})", fresh(taken, "n", "k", "j")
        return [f"P({count}={n})", f"E[{count}]", f"Var[{count}]", f"pgf({count})"]

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> TransientSolver:
        """A large last state gets a letter, to keep the formulas short."""
        rates, start, early = self._rates_with(self._early), self._start, dict(self._early)
        refuse_negative(self._valued_rates, start or ZERO, self._scope)
        if any(STATE in free(value) for s, value in self._own.items() if s not in self._sizes):
            raise InputError("n is the state, so a value cannot mention it")
        only_start = (self.parameters - self.chain.in_rates) & early.keys()
        parameters = (self.parameters - only_start) | free(start or ZERO)
        values = {s: value for s, value in values.items() if s not in only_start}
        sizes = self._sizes
        if self.is_solved and rates.top.is_Integer and rates.top > MAX_SMALL_SIZE:
            top = fresh((self._every - early.keys()) | asked | {self._n}, "M", "K", "L")
            start = top if start == rates.top else start
            values, parameters, sizes = (
                {**values, top: rates.top},
                parameters | {top},
                sizes | {top},
            )
            rates = rates.with_top(top)
            early.pop(top, None)
        stated = [relation(rates.top, ">=", ONE)] if free(rates.top) else []
        stated += [replace(condition, early) for condition in self.chain.assumptions]
        argument, left = opened(self._title, parameters, sizes, values, early, stated, self._n)
        for letter in sorted(free(start or ZERO) - self.chain.in_rates, key=str):
            argument.note(relation(letter, ">=", ONE))
        evolution = Evolution(
            argument, Letters({*left, self._n}, asked), rates, self.chain.discrete
        )
        return TransientSolver(evolution, start, self._counts, left | self.parameters)

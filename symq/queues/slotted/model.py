"""The queue as the step probabilities of a birth-death chain."""

from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.trees import free, fresh, piecewise, raw, relation, replace
from symq.chains.birth_death.model import STATE, BirthDeathChain
from symq.derivation.record import Text
from symq.errors import InputError, NoAnswerError
from symq.methods.parameters import MAX_SMALL_SIZE, Values, checked_size
from symq.queues.kendall import Slotted
from symq.queues.model import titled_queue
from symq.queues.slotted.server import Server
from symq.queues.slotted.solver import SlottedSolver
from symq.queues.station import LAMBDA, MU
from symq.rendering.terminal import plain
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class SlottedQueue:
    """Per slot, a job arrives with probability lambda and a service ends with probability mu."""

    notation: Slotted
    discrete = True

    def __post_init__(self) -> None:
        if self.notation.capacity == STATE:
            raise InputError("n is the state, so it cannot be the capacity", "write Geom/Geom/1/K")

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return free(self.notation.capacity) | {LAMBDA, MU}

    @property
    def name(self) -> Text:
        capacity = self.notation.capacity
        room = (
            ""
            if capacity is sp.oo
            else Text("/{}", str(capacity) if capacity.is_Integer else capacity)
        )
        return Text("Geom/Geom/1{}{}", room, "-EAS" * self.notation.early)

    @property
    def title(self) -> Text:
        return Text("The {} queue", self.name)

    def titled(self, topic: Text) -> Text:
        return titled_queue(topic, self.name)

    def usual(self, values: Values) -> list[str]:
        capacity = self._capacity(values)
        n = fresh(self.parameters.union(*map(free, values.values())), "n", "k", "j")
        losses = [] if capacity is sp.oo else ["blocking", "throughput"]
        waits = [] if capacity == 1 else ["E[Nq]", "E[W]"]
        law = "stationary" if capacity == 1 else f"P(N={n})"
        return [law, *losses, *waits[:1], "E[N]", *waits[1:], "E[T]", "utilization"]

    def _capacity(self, values: Values) -> sp.Expr:
        capacity = self.notation.capacity
        return checked_size("the capacity", values.get(capacity, capacity), infinite=True)

    def as_chain(self, values: Values) -> BirthDeathChain:
        """The number of jobs at the end of a slot."""
        for symbol in (LAMBDA, MU):
            if (value := values.get(symbol, symbol)).is_number and not 0 < value <= 1:
                raise InputError(
                    f"{symbol} is a probability per slot, so it must be above 0 and at most 1, "
                    f"not {TEXT(value)}"
                )
        n, top = STATE, sp.oo if self._capacity(values) is sp.oo else self.notation.capacity
        birth, death = LAMBDA * (1 - MU), MU * (1 - LAMBDA)
        if not self.notation.early:
            birth = piecewise([(LAMBDA, relation(n, "==", ZERO)), (birth, sp.true)])
        elif top is not sp.oo:
            death = piecewise([(death, relation(n, "<", top)), (MU, sp.true)])
        bounds = [relation(x, "<=" if values.get(x) == 1 else "<", ONE) for x in (LAMBDA, MU)]
        waiting = (("Nq", raw(sp.Max, n - 1, ZERO)),)
        return BirthDeathChain(
            birth, death, top, (*bounds,), plain(self.title), True, None, waiting
        )

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> SlottedSolver:
        """A probability of 1 changes which states there are, so it goes in at once.

        A large capacity gets a letter, to keep the formulas short.
        """
        notation = self.notation
        if notation.capacity.is_Integer and notation.capacity > MAX_SMALL_SIZE:
            letter = fresh(asked.union(values, *map(free, values.values())), "K", "L")
            values, notation = (
                {**values, letter: notation.capacity},
                Slotted(letter, notation.early),
            )
        chain, sure = (
            SlottedQueue(notation).as_chain(values),
            {x: ONE for x in (LAMBDA, MU) if values.get(x) == 1},
        )
        is_stuck = self.notation.early and MU in sure
        if is_stuck or (
            LAMBDA in sure and not (self.notation.early and self._capacity(values) == 1)
        ):
            raise NoAnswerError(
                "with mu = 1 each job leaves in the slot in which it comes, so none is ever counted"
                if is_stuck
                else "with lambda = 1 the queue never gets shorter, so its chain is reducible",
                "give a probability below 1",
            )
        birth, death = (replace(rate, sure) for rate in (chain.birth, chain.death))
        bounds = tuple(c for c in chain.assumptions if c.lhs not in sure)
        chain = changed(chain, birth=birth, death=death, assumptions=bounds)
        own = {s: value for s, value in values.items() if s not in sure}
        process, parameters = chain.process(own, asked)
        process.argument.record.title = self.title
        process = changed(process, noun="queue")
        server = Server.of(process, self.notation.early, sure.get(LAMBDA, LAMBDA), sure.get(MU, MU))
        return SlottedSolver(server, parameters)

"""A queue with exponential times, as the rates of a birth-death process."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symq.algebra.trees import free, fresh, raw, relation
from symq.chains.birth_death.model import STATE, BirthDeathChain
from symq.chains.birth_death.process import Process
from symq.derivation.letters import Letters
from symq.derivation.record import Text
from symq.errors import InputError
from symq.methods.parameters import MAX_SMALL_SIZE, Values, checked_size, opened
from symq.queues.kendall import Kendall
from symq.queues.solver import QueueSolver
from symq.queues.station import LAMBDA, MU, THETA, Station
from symq.rendering.terminal import plain

MAX_SMALL_SERVERS = 4


def titled_queue(topic: Text, name: Text) -> Text:
    has_of = any(isinstance(part, str) and " of " in part for part in topic.parts)
    return Text("{} {} the {} queue", topic, "in" if has_of else "of", name)


@dataclass(frozen=True)
class MarkovianQueue:
    notation: Kendall
    discrete = False

    def __post_init__(self) -> None:
        self._given_sizes({})

    @cached_property
    def sizes(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*map(free, self.notation.sizes))

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return self.sizes | {LAMBDA, MU, *([THETA] if self.notation.abandons else [])}

    @property
    def name(self) -> Text:
        sizes = [str(s) if s.is_Integer else s for s in self.notation.sizes]
        return Text("M/M" + "/{}" * len(sizes) + "+M" * self.notation.abandons, *sizes)

    @property
    def title(self) -> Text:
        return Text("The {} queue", self.name)

    def titled(self, topic: Text) -> Text:
        return titled_queue(topic, self.name)

    def usual(self, values: Values) -> list[str]:
        servers, capacity, population = self._given_sizes(values)
        n = fresh(self.parameters.union(*map(free, values.values())), "n", "k", "j")
        waits = servers is not sp.oo and servers not in (capacity, population)
        return [
            f"P(N={n})",
            *(["blocking"] if capacity not in (sp.oo, population) else []),
            *(["throughput"] if (capacity, population) != (sp.oo, sp.oo) else []),
            *(["P(W>0)", "E[Nq]"] if waits else []),
            *(["abandonment"] if self.notation.abandons else []),
            *["E[N]", *(["E[W]"] if waits else []), "E[T]"],
            *(["utilization"] if servers is not sp.oo else []),
        ]

    def as_chain(self, values: Values) -> BirthDeathChain:
        """The number in the system, for the questions that do not need the order of service."""
        self._given_sizes(values)
        infinite = {s: v for s, v in values.items() if v is sp.oo}
        sizes = [infinite.get(s, s) for s in (*self.notation.sizes, sp.oo, sp.oo)[:3]]
        birth, death, waiting = self._rates(STATE, sizes[0], sizes[2])
        top = sizes[2] if sizes[1] is sp.oo else sizes[1]
        is_open = sp.oo not in sizes[:2] and free(sizes[1] - sizes[0])
        stated = (relation(sizes[0], "<=", sizes[1]),) if is_open else ()
        name = plain(self.title)
        return BirthDeathChain(birth, death, top, stated, name, counts=(("Nq", waiting),))

    def _rates(
        self, n: sp.Symbol, servers: sp.Expr, population: sp.Expr
    ) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """The birth rate, the death rate and the number waiting in state n."""
        waiting = raw(sp.Max, n - servers, sp.S.Zero) if servers is not sp.oo else sp.S.Zero
        busy = raw(sp.Min, n, servers) if servers is not sp.oo else n
        birth = LAMBDA if population is sp.oo else (population - n) * LAMBDA
        death = (1 if servers == 1 else busy) * MU + waiting * THETA * int(self.notation.abandons)
        return birth, death, waiting

    def _given_sizes(self, values: Values) -> list[sp.Expr]:
        """Servers, capacity and population, with the values put in."""
        for letter in self.sizes & values.keys():
            checked_size(letter.name, values[letter], infinite=True)
        sizes = [values.get(s, s) for s in (*self.notation.sizes, sp.oo, sp.oo)[:3]]
        servers, capacity, _ = sizes
        if capacity is not sp.oo and (servers is sp.oo or (capacity - servers).is_negative):
            count = "infinitely many" if servers is sp.oo else servers
            raise InputError(
                f"the capacity {capacity} is below the number of servers, {count}",
                "the capacity counts the jobs in service too",
            )
        return sizes

    def _shape(self, values: Values, asked: frozenset[sp.Symbol]) -> tuple[list[sp.Expr], Values]:
        """The sizes as the derivation writes them, and the values of the letters among them.

        A small number stands for itself. A large one gets a letter, to keep the formulas short.
        """
        servers, capacity, population = self._given_sizes(values)
        if population.is_Integer and capacity.is_Integer and capacity > population:
            capacity = sp.oo
        sizes = [servers, capacity, population]
        small = any(size.is_Integer and size <= MAX_SMALL_SIZE for size in sizes[1:])
        given = (*self.notation.sizes, sp.oo, sp.oo)
        letters: dict[sp.Expr, sp.Symbol] = {}
        for size, written, options in zip(sizes, given, ("cms", "KkL", "MmP"), strict=False):
            limit = MAX_SMALL_SIZE if small or options[0] != "c" else MAX_SMALL_SERVERS
            if size.is_Integer and size > limit and size not in letters:
                taken = self.parameters | asked | set(letters.values())
                letters[size] = written if written.is_Symbol else fresh(taken, *options)
        return [letters.get(size, size) for size in sizes], {s: v for v, s in letters.items()}

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> QueueSolver:
        (servers, capacity, population), lettered = self._shape(values, asked)
        early = {s: v for s, v in values.items() if s in self.sizes and s not in lettered}
        sizes = self.sizes.union(lettered, *map(free, early.values()))
        n = fresh(sizes.union(self.parameters, *map(free, values.values())), "n", "k", "j")
        finite = [size for size in (servers, capacity, population) if size is not sp.oo]
        given = [lettered.get(size, size) for size in finite]
        stated = [
            relation(a, "<=", b)
            for a, b, x, y in zip(finite, finite[1:], given, given[1:], strict=False)
            if a != b and not (x - y).is_positive
        ]
        argument, parameters = opened(
            self.title, self.parameters | sizes, sizes, {**values, **lettered}, early, stated, n
        )
        birth, death, waiting = self._rates(n, servers, population)
        meanings = {
            LAMBDA / MU: "the offered load" + " of one idle source" * (population is not sp.oo)
        }
        if population is sp.oo:
            carried = capacity is sp.oo and not self.notation.abandons
            if carried or servers != 1:
                meanings[LAMBDA / (servers * MU)] = (
                    "the utilization" if carried else "the load per server"
                )
        letters = Letters(parameters | {n}, asked)
        top = population if capacity is sp.oo else capacity
        process = Process(argument, letters, n, birth, death, top, "queue", meanings)
        station = Station.of(
            process, servers, capacity, population, self.notation.abandons, waiting
        )
        return QueueSolver(station, parameters)

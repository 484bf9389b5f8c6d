"""The chains that the benchmarks solve, as ``{(from, to): rate}`` over the states 0, 1, 2, ..."""

import random
from collections.abc import Hashable
from itertools import permutations, product

Rates = dict[tuple[int, int], str]


def _numbered(rates: dict[tuple[Hashable, Hashable], str]) -> Rates:
    number = {state: i for i, state in enumerate(sorted({a for a, _ in rates}))}
    return {(number[a], number[b]): rate for (a, b), rate in rates.items()}


def tandem(room: int, arrival: str = "lam", first: str = "mu1", second: str = "mu2") -> Rates:
    """Two stations in series with blocking, and room for this many jobs at each."""
    rates = {}
    for a, b in product(range(room + 1), repeat=2):
        if a < room:
            rates[(a, b), (a + 1, b)] = arrival
        if a > 0 and b < room:
            rates[(a, b), (a - 1, b + 1)] = first
        if b > 0:
            rates[(a, b), (a, b - 1)] = second
    return _numbered(rates)


def erlang(room: int, arrival: str = "lam", phase: str = "3*mu") -> Rates:
    """M/E3/1 with this capacity. A state is the number of phases of work in the system."""
    arrivals = {(n, n + 3): arrival for n in range(3 * room - 2)}
    return arrivals | {(n + 1, n): phase for n in range(3 * room)}


def breakdown(room: int, names: tuple[str, ...] = ("lam", "mu", "alpha", "theta")) -> Rates:
    """M/M/1 with this capacity and a server that fails and is repaired."""
    arrival, service, failure, repair = names
    rates = {}
    for n, up in product(range(room + 1), (0, 1)):
        rates[(n, up), (n, 1 - up)] = failure if up else repair
        if n < room:
            rates[(n, up), (n + 1, up)] = arrival
        if n > 0 and up:
            rates[(n, up), (n - 1, up)] = service
    return _numbered(rates)


def dense(size: int) -> Rates:
    """Every move is possible, at a random multiple of one of three rates."""
    choose = random.Random(size)
    pairs = permutations(range(size), 2)
    return {pair: f"{choose.randint(1, 9)}*{choose.choice('abc')}" for pair in pairs}


def generic(size: int) -> Rates:
    """Every move is possible, and has a symbol of its own."""
    return {(i, j): f"q{i}_{j}" for i, j in permutations(range(size), 2)}


def scattered(size: int, moves: int = 3) -> Rates:
    """A ring, and more moves from each state to random ones; rates with two decimals."""
    choose = random.Random(size)
    pairs = [(i, (i + 1) % size) for i in range(size)]
    pairs += [(i, choose.randrange(size)) for i in range(size) for _ in range(moves - 1)]
    return {(i, j): f"{choose.randint(1, 999) / 100}" for i, j in pairs if i != j}


def grid(rows: int, columns: int) -> Rates:
    """Moves to the four neighbours, at random rates with two decimals."""
    choose = random.Random(rows)
    cells = set(product(range(rows), range(columns)))
    steps = ((1, 0), (-1, 0), (0, 1), (0, -1))
    pairs = (((x, y), (x + dx, y + dy)) for x, y in sorted(cells) for dx, dy in steps)
    return _numbered(
        {pair: f"{choose.randint(1, 999) / 100}" for pair in pairs if pair[1] in cells}
    )

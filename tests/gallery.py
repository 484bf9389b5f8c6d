"""Chains of every shape, for the tests of diagrams."""

import random
from itertools import product

import sympy as sp

from symq.algebra.nodes import Label
from symq.derivation.record import GraphDiagram

lam, mu, nu, gamma, p, q, mu1, mu2, mu3 = sp.symbols("lambda mu nu gamma p q mu1 mu2 mu3")
HOSTILE = ["a_b & 50%", r"\input{x}", "Ünï", "{", "$x^2$ #1", "中", "}]", ""]


def state(name):
    if isinstance(name, tuple):
        return sp.Tuple(*map(state, name))
    return Label(name) if isinstance(name, str) else sp.Integer(name)


def chain(states, moves):
    """``moves`` gives a state's targets and labels. Targets that are no states are left out."""
    index = {name: k for k, name in enumerate(states)}
    edges = [(k, index[to], sp.S(x)) for s, k in index.items() for to, x in moves(s) if to in index]
    return GraphDiagram(tuple(map(state, index)), tuple(edges))


def listed(*edges):
    states = dict.fromkeys(name for edge in edges for name in edge[:2])
    return chain(states, lambda s: [edge[1:] for edge in edges if edge[0] == s])


def anonymous(diagram, seed=None):
    order = list(range(len(diagram.states)))
    if seed is not None:
        random.Random(seed).shuffle(order)
    edges = tuple((order[i], order[j], label) for i, j, label in diagram.edges)
    return GraphDiagram(tuple(Label(f"S{k}") for k in range(len(order))), edges)


def complete(count, loops=False):
    def moves(i):
        targets = [j for j in range(count) if loops or j != i]
        return [
            (j, sp.Rational(1 + (i + 2 * j) % 5, 12) if loops else sp.Symbol(f"q_{i}{j}"))
            for j in targets
        ]

    return chain(range(count), moves)


def random_chain(seed, count, extra, loops=0.2):
    chance = random.Random(seed)
    moves = {(chance.randrange(k), k)[:: chance.choice((1, -1))] for k in range(1, count)}
    moves |= {(chance.randrange(count), chance.randrange(count)) for _ in range(extra)}
    moves |= {move[::-1] for move in sorted(moves) if chance.random() < 0.25}
    moves |= {(k, k) for k in range(count) if chance.random() < loops}
    labels = [lam, mu, 2 * mu, 1 - p, sp.Rational(1, 3), sp.S(4), p * lam, sp.Rational(7, 10), mu1]
    edges = tuple((i, j, chance.choice(labels)) for i, j in sorted(moves))
    return GraphDiagram(tuple(map(sp.Integer, range(count))), edges)


def square(across, down):
    return list(product(range(across), range(down)))


def tandem(s):
    i, j = s
    return [((i + 1, j), lam), ((i - 1, j + 1), mu1), ((i, j - 1), mu2)]


def two_classes(s):
    i, j = s
    return [((i + 1, j), lam), ((i - 1, j), i * mu1), ((i, j + 1), nu), ((i, j - 1), j * mu2)]


def breakdowns(s):
    n, mode = s
    if mode == "up":
        return [((n + 1, mode), lam), ((n - 1, mode), mu), ((n, "down"), gamma)]
    return [((n + 1, mode), lam), ((n, "up"), nu)]


def erlang_service(s):
    if s == "idle":
        return [((1, 1), lam)]
    n, phase = s
    done = (n, phase + 1) if phase < 3 else (n - 1, 1) if n > 1 else "idle"
    return [((n + 1, phase), lam), (done, 3 * mu)]


def cycle_of_three(s):
    a, b, c = s
    return [((a - 1, b + 1, c), mu1), ((a, b - 1, c + 1), mu2), ((a + 1, b, c - 1), mu3)]


def flips(s):
    return [((*s[:k], 1 - s[k], *s[k + 1 :]), mu if s[k] else lam) for k in range(len(s))]


def tennis(s):
    if isinstance(s, str):
        return [(s, 1)]
    a, b = s
    won = "A wins" if a == 3 and b < 3 else (2, 2) if (a + 1, b) == (3, 3) else (a + 1, b)
    lost = "B wins" if b == 3 and a < 3 else (2, 2) if (a, b + 1) == (3, 3) else (a, b + 1)
    return [(won, p), (lost, q)]


def slotted(n):
    return [(n + 1, p * (1 - q)), (n - 1, q * (1 - p)), (n, p * q + (1 - p) * (1 - q))]


def queue(n):
    return [(n + 1, lam), (n - 1, min(n, 3) * mu)]


GALLERY = {
    "one state": listed((0, 0, 1)),
    "coin": listed(("H", "H", p), ("H", "T", 1 - p), ("T", "H", 1 - q), ("T", "T", q)),
    "repair": listed(
        ("both up", "one up", 2 * lam), ("one up", "both up", mu), ("one up", "down", lam)
    ),
    "ruin": chain(range(7), lambda n: [(n, 1)] if n in (0, 6) else [(n + 1, p), (n - 1, 1 - p)]),
    "line of 11": chain(range(11), queue),
    "line of 25": chain(range(25), queue),
    "slots": chain(range(5), slotted),
    "batches": chain(range(8), lambda n: [(n + 1, p * lam), (n + 2, q * lam), (n - 1, mu)]),
    "bulk service": chain(range(9), lambda n: [(n + 1, lam)] + [(max(n - 3, 0), mu)] * (n > 0)),
    "catastrophes": chain(range(7), lambda n: queue(n) + [(0, gamma)] * (n > 1)),
    "runs": chain(range(6), lambda n: [(min(n + 1, 5), p), (0, 1 - p)]),
    "jumps and loops": chain(range(6), lambda n: [(n + 1, p), (n + 2, q), (n - 2, nu), (n, gamma)]),
    "20 catastrophes": chain(range(20), lambda n: queue(n) + [(0, gamma)] * (n > 1)),
    "22 batches": chain(range(22), lambda n: [(n + 1, p), (n + 2, q), (n - 1, mu)]),
    "ring of 3": chain(range(3), lambda n: [((n + 1) % 3, lam)]),
    "ring of 7": chain(range(7), lambda n: [((n + 1) % 7, p), (n, 1 - p)]),
    "walk on 8": chain(range(8), lambda n: [((n + 1) % 8, p), ((n - 1) % 8, 1 - p)]),
    "ring of 24": chain(range(24), lambda n: [((n + 1) % 24, p), ((n - 1) % 24, q)]),
    "tandem": chain(square(4, 3), tandem),
    "tandem of 25": chain(square(5, 5), tandem),
    "two classes": chain(square(5, 5), two_classes),
    "triangle": chain([s for s in square(5, 5) if sum(s) < 5], two_classes),
    "grid with loops": chain(square(4, 3), lambda s: [*two_classes(s), (s, 1 - p)]),
    "ladder": chain(list(product(range(6), ("up", "down"))), breakdowns),
    "long ladder": chain(list(product(range(12), ("up", "down"))), breakdowns),
    "phases": chain(["idle", *product(range(1, 6), (1, 2, 3))], erlang_service),
    "closed cycle": chain([s for s in product(range(4), repeat=3) if sum(s) == 3], cycle_of_three),
    "cube": chain(list(product((0, 1), repeat=3)), flips),
    "plain grid": anonymous(chain(square(4, 4), tandem)),
    "shuffled grid": anonymous(chain(square(5, 4), two_classes), 1),
    "shuffled tandem": anonymous(chain(square(4, 4), tandem), 2),
    "tennis": chain([*square(4, 4)[:-1], "A wins", "B wins"], tennis),
    "tree": chain(range(1, 16), lambda n: [(2 * n, p), (2 * n + 1, 1 - p)] if n < 8 else [(n, 1)]),
    "star": chain(range(9), lambda n: [(0, mu)] if n else [(k, k * lam) for k in range(1, 9)]),
    "studies": listed(
        *[(f"year {k}", f"year {k}", q) for k in (1, 2, 3)],
        *[(f"year {k}", f"year {k + 1}" if k < 3 else "graduated", p) for k in (1, 2, 3)],
        *[(f"year {k}", "dropped out", 1 - p - q) for k in (1, 2, 3)],
        ("graduated", "graduated", 1), ("dropped out", "dropped out", 1),
    ),
    **{f"complete {count}": complete(count) for count in (3, 4, 5, 6)},
    **{f"complete {count} with loops": complete(count, loops=True) for count in (3, 4, 6)},
    "components": listed(
        (0, 1, p), (1, 0, q), (2, 3, 1), (3, 4, 1), (4, 2, 1), (5, 5, 1), (6, 7, lam), (7, 8, mu)
    ),
    "identity": chain(range(25), lambda n: [(n, 1)]),
    "long names": listed(
        ("both machines working", "first machine under repair", lam),
        ("first machine under repair", "both machines working", mu),
        ("both machines working", "second machine under repair", nu),
        ("second machine under repair", "both machines working", mu),
        ("first machine under repair", "system failure", nu),
        ("second machine under repair", "system failure", lam),
    ),
    "long labels": chain(
        square(4, 3),
        lambda s: [(t, x * (1 - p) ** 2 * (1 - q) + gamma * nu / (1 + x)) for t, x in tandem(s)],
    ),
    "endless name": listed(("w" * 200, "many words " * 30, sum(p**k for k in range(60)))),
    "hostile": chain(HOSTILE, lambda s: [(HOSTILE[HOSTILE.index(s) - k], k * lam) for k in (1, 3)]),
    **{
        f"random {count}+{extra}": random_chain(count, count, extra)
        for count, extra in ((5, 4), (6, 7), (8, 7), (10, 10), (14, 10), (18, 14), (25, 14))
    },
}  # fmt: skip

"""Exact linear solves, against NumPy and against plain elimination in fractions."""

import random
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symq.algebra.linear import balance, kernel, lifting, minors, products, sizes
from symq.algebra.linear.balance import balanced, occupied
from symq.algebra.linear.modular import primes
from symq.errors import NoAnswerError, WrongStepError

a, b, c, p, s, z = sp.symbols("a b c p s z")
POINT = {
    x: sp.Rational(*v)
    for x, v in {a: (3, 7), b: (11, 5), c: (13, 3), p: (2, 9), s: (17, 4), z: (5, 11)}.items()
}
NUMBERS = [sp.Rational(k, 20) for k in range(1, 60)]
POOLS = {
    "numbers": NUMBERS,
    "one symbol": [a, 2 * a, *NUMBERS[:4]],
    "homogeneous": [a, b, 2 * a, a + b, 3 * b],
    "fractions": [1 - p, p, p * (1 - p), s - 1, 1 / (s + 1), s / 3],
    "opaque": [sp.sqrt(2), sp.S.One, 1 - sp.exp(-a), sp.exp(-a)],
}
seeded = settings(derandomize=True, deadline=None, max_examples=25, database=None)


def at(expr):
    return float(sp.S(expr).xreplace(POINT))


def generator(moves):
    matrix = np.zeros((len(moves), len(moves)))
    for i, row in enumerate(moves):
        for j, rate in row.items():
            matrix[i, j] += at(rate)
            matrix[i, i] -= at(rate)
    return matrix


def stationary(moves):
    matrix = generator(moves).T
    matrix[-1] = 1
    return np.linalg.solve(matrix, np.eye(len(moves))[-1])


def assert_stationary(moves):
    law = balanced(moves).shares()
    assert [at(share) for share in law] == pytest.approx(stationary(moves), rel=1e-7, abs=1e-12)
    return law


def connected(choose, size, extra, pool):
    """A ring in random order, and more moves, loops among them."""
    order = choose.sample(range(size), size)
    moves = [{} for _ in order]
    pairs = [*zip(order, order[1:] + order[:1], strict=True)]
    pairs += [(choose.randrange(size), choose.randrange(size)) for _ in range(extra)]
    for i, j in pairs:
        moves[i][j] = choose.choice(pool)
    return moves


def grid(rows, columns, rate):
    """``rate(dx, dy)`` is that of a step in the grid, or zero."""
    moves = [{} for _ in range(rows * columns)]
    for x, y, dx, dy in product(range(rows), range(columns), (-1, 0, 1), (-1, 0, 1)):
        if 0 <= x + dx < rows and 0 <= y + dy < columns:
            moves[x * columns + y][(x + dx) * columns + y + dy] = rate(dx, dy)
    return moves


def tandem(room, *rates):
    by_step = dict(zip([(1, 0), (-1, 1), (0, -1)], rates, strict=True))
    return grid(room + 1, room + 1, lambda *step: by_step.get(step, sp.S.Zero))


def random_grid(rows, columns):
    choose = random.Random(rows)
    return grid(rows, columns, lambda x, y: choose.choice(NUMBERS) * int(abs(x) + abs(y) == 1))


@pytest.mark.parametrize("pool", POOLS)
@seeded
@given(seed=st.integers(0, 10**6), size=st.integers(1, 9), density=st.integers(0, 4))
def test_random_chains(pool, seed, size, density):
    assert_stationary(connected(random.Random(seed), size, density * size, POOLS[pool]))


@pytest.mark.parametrize("pool", POOLS)
@seeded
@given(seed=st.integers(0, 10**6), size=st.integers(1, 6), density=st.integers(0, 3))
def test_random_occupation_times(pool, seed, size, density):
    choose, rates = random.Random(seed), POOLS[pool]
    moves = connected(choose, size, density * size, rates)
    moves = [{j: r for j, r in row.items() if choose.random() < 0.8} for row in moves]
    exits = {i: choose.choice(rates) for i in range(size) if i - 1 not in moves[i]}
    start = {choose.randrange(size): choose.choice([*rates, -rates[0]]) for _ in range(3)}
    matrix = np.diag([at(exits.get(i, 0)) for i in range(size)]) - generator(moves)
    row = np.array([at(start.get(i, 0)) for i in range(size)])
    for power in occupied(moves, exits, start, times=2):
        row = np.linalg.solve(matrix.T, row)
        assert list(map(at, power.entries())) == pytest.approx(row, rel=1e-7, abs=1e-9)
        total = power.total({i: z**i / (i + c) for i in range(size)})
        expected = sum(x * at(z**i / (i + c)) for i, x in enumerate(row))
        assert at(total) == pytest.approx(expected, rel=1e-7, abs=1e-9)


def test_two_components_with_one_repairer():
    first, second = occupied([{1: 2 * a}, {0: b}, {0: a}], {1: a}, {0: sp.S.One}, times=2)
    assert first.total({0: 1, 1: 1}) == (3 * a + b) / (2 * a**2)
    assert first.entries()[2] == 0
    assert 2 * second.total({0: 1, 1: 1}) == (7 * a**2 + 6 * a * b + b**2) / (2 * a**4)


def test_a_start_that_sums_to_zero_or_is_empty():
    moves, exits = [{1: a}, {}], {1: b}
    assert occupied(moves, exits, {0: 1, 1: -1})[0].entries() == [1 / a, 0]
    assert occupied(moves, exits, {}, times=2)[1].entries() == [0, 0]


def test_ratios_take_any_coefficients():
    weights = balanced([{1: a}, {0: b, 2: a}, {1: b}])
    pgf = weights.ratio({n: z**n for n in range(3)}, dict.fromkeys(range(3), 1))
    assert pgf == (b**2 + a * b * z + a**2 * z**2) / (a**2 + a * b + b**2)
    assert weights.shares({0: 1 / c}) == [c, a * c / b, a**2 * c / b**2]
    assert weights.ratio({}, {0: 1}) == 0
    with pytest.raises(NoAnswerError, match="denominator is zero"):
        weights.ratio({0: 1}, {0: a, 1: -b})


def test_a_symbol_for_each_rate_gives_the_spanning_trees():
    rates = [{j: sp.Symbol(f"q{i}{j}") for j in range(5) if j != i} for i in range(5)]
    trees = sp.S.Zero
    for parents in product(range(5), repeat=4):
        up = [0, *parents]
        if all(up[up[up[up[i]]]] == 0 for i in range(5)):
            trees += sp.Mul(*(rates[i][up[i]] for i in range(1, 5)))
    assert sp.numer(balanced(rates).shares()[0]) == trees


@pytest.mark.parametrize("pool", ["one symbol", "homogeneous", "fractions"])
def test_interpolation(pool, monkeypatch):
    monkeypatch.setattr(minors, "ALWAYS_EXPANDED", 1)
    monkeypatch.setattr(minors, "MAX_EXPANDED", 1)
    for seed in range(6):
        assert_stationary(connected(random.Random(seed), 7, 30, POOLS[pool]))


def test_a_dense_chain_in_three_symbols():
    choose = random.Random(0)
    moves = [{} for _ in range(12)]
    for i, j in permutations(range(12), 2):
        moves[i][j] = choose.randint(1, 9) * choose.choice([a, b, c])
    assert_stationary(moves)


def test_one_symbol_among_many_numbers():
    moves = random_grid(10, 10)
    moves[3][4] = a
    assert_stationary(moves)


def test_a_tandem():
    assert_stationary(tandem(4, a, b, c))


def test_a_row_of_small_dense_blocks():
    choose = random.Random(0)
    moves = [{} for _ in range(48)]
    for i, j in permutations(range(48), 2):
        if i // 4 == j // 4 or (abs(i - j) == 1 and max(i, j) % 4 == 0):
            moves[i][j] = choose.choice([a, *NUMBERS[15:25]])
    assert_stationary(moves)


def test_a_reversible_grid_in_many_symbols():
    rates = {(1, 0): a, (-1, 0): b, (0, 1): c, (0, -1): s}
    weights = balanced(grid(20, 20, lambda *step: rates.get(step, sp.S.Zero)))
    assert weights.ratio({7 * 20 + 12: 1}, {0: 1}) == (a / b) ** 7 * (c / s) ** 12


def test_a_closed_network_has_the_product_form():
    routes = {(0, 1): p * a, (0, 2): (1 - p) * a, (1, 2): b, (2, 3): c, (3, 0): s}
    states = [jobs for jobs in product(range(8), repeat=4) if sum(jobs) == 7]
    moves = [{} for _ in states]
    for (i, jobs), ((u, v), rate) in product(enumerate(states), routes.items()):
        if jobs[u]:
            after = tuple(n - (k == u) + (k == v) for k, n in enumerate(jobs))
            moves[i][states.index(after)] = rate * (jobs[u] if u == 3 else 1)
    ratio = balanced(moves).ratio({states.index((1, 2, 1, 3)): 1}, {states.index((7, 0, 0, 0)): 1})
    assert ratio == (p * a / b) ** 2 * (a / c) * (a / s) ** 3 / 6


def test_a_false_product_form_is_dropped(monkeypatch):
    monkeypatch.setattr(kernel, "MIN_WIDTH_TO_GUESS", 1)
    monkeypatch.setattr(products, "MAX_CONSTANT_BITS", 10**6)
    assert_stationary(tandem(2, a, b, c))


@pytest.mark.parametrize(
    "moves",
    [
        random_grid(16, 16),
        random_grid(80, 3),
        tandem(15, *NUMBERS[20:23]),
        connected(random.Random(1), 400, 900, NUMBERS),
        connected(random.Random(1), 40, 900, NUMBERS),
    ],
    ids=["grid", "strip", "tandem", "scattered", "dense"],
)
def test_numeric_laws_are_exact_and_in_lowest_terms(moves):
    law = assert_stationary(moves)
    fractions = [Fraction(x.p, x.q) for x in law]
    assert [x.denominator for x in fractions] == [x.q for x in law]
    assert sum(fractions) == 1
    inflow = sum(x * Fraction(row.get(5, 0)) for x, row in zip(fractions, moves, strict=True))
    assert inflow == fractions[5] * Fraction(sum(moves[5].values()))


def test_numeric_moments_on_a_grid():
    moves = random_grid(12, 12)
    matrix = np.diag([0] * 143 + [1]) - generator(moves)
    row = np.eye(144)[0]
    for power in occupied(moves, {143: sp.S.One}, {0: sp.S.One}, times=3):
        row = np.linalg.solve(matrix.T, row)
        assert list(map(float, power.entries())) == pytest.approx(row, rel=1e-6)


def test_rates_that_are_multiples_of_the_prime():
    unlucky = sp.Mul(*(next(primes(width)) for width in lifting.PRIME_BITS))
    moves = random_grid(10, 10)
    scaled = [{j: rate * unlucky for j, rate in row.items()} for row in moves]
    assert balanced(scaled).shares() == assert_stationary(moves)


def test_states_must_communicate_and_reach_an_exit():
    with pytest.raises(NoAnswerError, match="do not communicate"):
        balanced([{1: a}, {0: sp.S.Zero}])
    with pytest.raises(NoAnswerError, match="never lead to an exit"):
        occupied([{1: a}, {}], {0: a}, {0: 1})


def test_a_wrong_solution_is_never_returned(monkeypatch):
    def spoiled(*args):
        first, *rest = kernel.solution(*args)
        return [first + 1, *rest]

    monkeypatch.setattr(balance, "solution", spoiled)
    with pytest.raises(WrongStepError):
        balanced(tandem(1, a, b, c))
    with pytest.raises(WrongStepError):
        occupied([{1: a}, {0: b}], {1: c}, {0: 1})


def test_hopeless_solves_are_refused(monkeypatch):
    monkeypatch.setattr(sizes, "MAX_BYTES", 10**7)
    with pytest.raises(NoAnswerError, match="limit of 10 MB"):
        balanced([{j: sp.Symbol(f"q{i}_{j}") for j in range(12)} for i in range(12)])
    with pytest.raises(NoAnswerError, match="limit of 10 MB"):
        balanced(tandem(20, a, b, c))
    with pytest.raises(NoAnswerError, match="limit is 1,000,000"):
        balanced([dict.fromkeys(range(5000), sp.S.One)] * 5000)
    with pytest.raises(NoAnswerError, match="limit"):
        balanced([{1: (a + b + c + p + s) ** 1000}, {0: a}])

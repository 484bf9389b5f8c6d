"""Matrices, dicts, transitions and functions give the chain that they describe."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symq import InputError
from symq.algebra.nodes import Label
from symq.api import reading
from symq.api.chain_source import source
from symq.chains.finite.sources import UnlistedError

R = sp.Rational
a, b, p, q, lam = sp.symbols("a b p q lambda")
COIN = [["1 - a", "a"], ["b", "1 - b"]]


def dtmc(moves, values=None, at=None, **keys):
    return source(moves, discrete=True, **keys).built(reading.values(values), at)


def ctmc(moves, values=None, at=None, **keys):
    return source(moves, discrete=False, **keys).built(reading.values(values), at)


@st.composite
def counts(draw):
    size = draw(st.integers(1, 6))
    row = st.lists(st.integers(0, 40), min_size=size, max_size=size).filter(any)
    return draw(st.lists(row, min_size=size, max_size=size))


@given(counts())
def test_every_form_of_a_transition_matrix_is_the_same_chain(table):
    exact = [[R(x, sum(row)) for x in row] for row in table]
    expected = tuple({j: x for j, x in enumerate(row) if x} for row in exact)
    floats = np.array(table) / np.array(table).sum(axis=1, keepdims=True)
    pairs = {(i, j): x for i, row in enumerate(expected) for j, x in row.items()}
    forms = [
        *(exact, sp.Matrix(exact), floats, floats.tolist(), scipy.sparse.coo_array(floats)),
        *(pairs, dict(enumerate(expected)), [f"{i} -> {j} : {x}" for (i, j), x in pairs.items()]),
        lambda i: enumerate(floats[i]),
    ]
    for form in forms:
        assert dtmc(form, states=range(len(table))).moves == expected


@given(st.integers(2, 8), st.integers(0, 1000))
def test_a_generator_of_random_floats_keeps_its_rates(size, seed):
    rates = np.random.default_rng(seed).random((size, size)) * (1 - np.eye(size))
    moves = ctmc(rates - np.diag(rates.sum(axis=1))).moves
    found = [[float(row.get(j, 0)) for j in range(size)] for row in moves]
    assert np.allclose(found, rates, rtol=1e-13, atol=0)


@pytest.mark.parametrize(
    ("row", "meant"),
    [
        ([0.1 + 0.2, 0.7], ["3/10", "7/10"]),
        ([1 - 0.9999, 0.9999], ["1/10000", "9999/10000"]),
        ([0.9, 0.1, 1 - 0.9 - 0.1], ["9/10", "1/10", 0]),
        (np.array([1 / 3, 2 / 3], dtype="float32"), ["1/3", "2/3"]),
        ([0.123456789012, 0.876543210988], ["0.123456789012", "0.876543210988"]),
        (["0.9999999999999999", "1e-16"], [1 - R(1, 10**16), R(1, 10**16)]),
        (["25%", "½", Fraction(1, 4)], ["1/4", "1/2", "1/4"]),
    ],
)
def test_a_float_is_what_it_evidently_stands_for(row, meant):
    assert dtmc([row] * len(row)).moves[0] == {j: R(x) for j, x in enumerate(meant) if x}


def test_the_diagonal_of_a_generator_may_be_left_out():
    rates = [[0, 2], [3, 0]]
    for form in ([["*", 2], [3, "*"]], [["", 2], [3, "-"]], scipy.sparse.csr_matrix(rates)):
        assert ctmc(form).moves == ({1: 2}, {0: 3})


def test_named_transitions_add_up_and_keep_their_order():
    chain = ctmc(["très bien → (0, on) : a", "très bien -> (0,on): b", "(0, on) -> (0, on) : 7"])
    assert chain.states == (Label("très bien"), sp.Tuple(0, Label("on")))
    assert chain.moves == ({1: a + b}, {})
    assert ctmc({(10, "2"): 1}).states == (2, 10)


def test_rest_fills_a_row_and_a_state_without_moves_absorbs():
    chain = dtmc(["x -> y : p", "x -> x : rest"])
    assert (chain.moves, chain.conditions) == (({0: 1 - p, 1: p}, {1: 1}), (p < 1,))


@pytest.mark.parametrize(
    ("moves", "values", "conditions"),
    [
        (COIN, {}, {a < 1, b < 1}),
        (COIN, {"a": 1, "b": "2*p"}, {p < R(1, 2)}),
        ([["1-a", "a", 0], ["1-a-b", "a", "b"], [0, 0, 1]], {}, {a + b < 1}),
        ([["(1-a)*(1-b) + a*b", "a*(1-b) + b*(1-a)"], [0, 1]], {"a": "1/2"}, set()),
        ([["exp(-a)", "1 - exp(-a)"], [0, 1]], {}, set()),
    ],
)
def test_conditions_are_those_that_make_the_entries_positive(moves, values, conditions):
    assert set(dtmc(moves, values).conditions) == conditions


def test_an_assumed_equation_goes_in_and_stays_a_condition():
    chain = dtmc([["p", "q"], ["q", "p"]], assume="p + q = 1")
    assert chain.moves[0] == {0: p, 1: 1 - p}
    assert (chain.values, chain.conditions) == ({q: 1 - p}, (sp.Eq(p + q, 1), p < 1))
    assert dtmc([["p", "q"], ["q", "p"]], {"p": 1}, assume="p + q = 1").moves == ({0: 1}, {1: 1})


def test_a_move_that_is_zero_disappears():
    assert ctmc({(0, 1): "a", (1, 0): "(b + 1)^2 - b^2 - 2*b - 1"}, {"a": 0}).moves == ({}, {})


def test_rewards_take_every_form_and_may_be_negative():
    rewards = {"f": "c*x + y", "t": {"(0, 1)": 5}, "v": [1, 0.5], "g": lambda s: s[0] + 2}
    chain = ctmc({((0, 1), (2, 0)): 1}, {"c": -1}, variables="x, y", rewards=rewards)
    assert chain.rewards == {"f": (1, -2), "t": (5, 0), "v": (1, R(1, 2)), "g": (2, 4)}


@pytest.mark.parametrize(
    ("start", "weights"),
    [
        ("tails", {1: 1}),
        ("heads: 1/4, tails: 3/4", {0: R(1, 4), 1: R(3, 4)}),
        ("tails = 0.3, heads = rest", {0: R(7, 10), 1: R(3, 10)}),
        *((x, {0: R(1, 2), 1: R(1, 2)}) for x in ("[1/2, 1/2]", "0.5,0.5", "uniform", (0.5, 0.5))),
        *((x, {1: 1}) for x in ({"tails": 1}, [0, 1], "0, 1")),
        (np.array([1 / 3, 2 / 3]), {0: R(1, 3), 1: R(2, 3)}),
        *((x, {0: q, 1: 1 - q}) for x in ("q, 1-q", sp.Matrix([q, 1 - q]))),
    ],
)
def test_a_start_is_a_state_or_a_distribution(start, weights):
    coin = source(COIN, discrete=True, states=["heads", "tails"])
    chain = coin.built({}, start)
    assert chain.start == weights
    assert (
        (q in coin.start_symbols(start)) == ((q < 1) in chain.conditions) == (q in weights.values())
    )


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("tail", "did you mean tails"),
        ("0.3, 0.3", "sum to 0.6, not 1"),
        ("1/3, 1/3, 1/3", "3 probabilities, but the chain has 2 states"),
        ([2, -1], "tails is -1"),
        ("heads: 1/2, heads: 1/2", "twice"),
        ("heads: 1/2, tails", "cannot read the start"),
    ],
)
def test_a_bad_start_names_the_cause(start, cause):
    with pytest.raises(InputError, match=cause):
        dtmc(COIN, at=start, states=["heads", "tails"])


def test_a_function_is_explored_from_both_starts_with_the_values_in():
    def moves(n):
        return {k: rate for k, rate in ((n + 1, "lambda"), (n - 1, n / 3)) if 0 <= k <= 2}

    assert ctmc(moves, start=0).moves == ({1: lam}, {0: R(1, 3), 2: lam}, {1: R(2, 3)})
    assert ctmc(moves, {"lambda": 0}, start=0).states == (0,)
    assert ctmc(moves, at="3", start=0).states == (0, 1, 2, 3)


def test_a_function_gets_back_the_objects_that_it_gave():
    chain = dtmc(lambda s: {s[1] + "0": 0.5, s[1] + "1": 0.5}, start="10")
    assert list(map(str, chain.states)) == ["00", "01", "10", "11"]


def test_a_function_without_end_is_refused():
    with pytest.raises(UnlistedError, match=r"20,000 states.*growing"):
        source(lambda n: [(n + 1, 1)], discrete=False, start=0)


@pytest.mark.parametrize(
    ("build", "moves", "keys", "cause"),
    [
        (dtmc, np.full((3, 3), 0.333), {}, "row 1 .* sums to 0.999, not 1\n.*write 1/3"),
        (dtmc, [[0.9, 0.5], [0.1, 0.5]], {}, "columns sum to 1"),
        (dtmc, [[-1, 1], [2, -2]], {}, "row 1 .* sums to 0, not 1"),
        (dtmc, [[1.2, -0.2], [0, 1]], {}, "row 1, column 2 .* is -0.2"),
        (dtmc, [["p", "q"], [0, 1]], {}, r"sums to p \+ q.*\n.*--set q=1-p"),
        (dtmc, ["a -> b : 1/3"], {}, "out of state a sum to 1/3"),
        (dtmc, ["a -> b : 0.6", "a -> c : 0.6", "a -> a : rest"], {}, "from a to a is -0.2"),
        (dtmc, [["p", "q"], [0, 1]], {"assume": "p+q=1", "values": {"p": 2}}, "needs q ≥ 0"),
        (ctmc, [[-3, 3], [-3, -3]], {}, "row 2 .* sums to -6, not 0\n.*did you mean 3"),
        (ctmc, [[0, 1], [1, 0]], {}, "every row sums to 1"),
        (ctmc, [[-1, 1], [1]], {}, "row 2 has 1 entry"),
        (ctmc, np.zeros((2, 3)), {}, "must be square"),
        (ctmc, np.array([[np.nan]]), {}, "not a finite number"),
        (ctmc, {(0, 1): "a - b", (1, 0): "b - a"}, {}, "cannot be positive"),
        (ctmc, {(0, 1): "1/a"}, {"values": {"a": 0}}, "no finite real value"),
        (ctmc, {(0, 1): "a"}, {"assume": ["a < 1", "a > 2"]}, "a > 2 cannot hold"),
        (ctmc, {(0, 0): -2, (0, 1): 3}, {}, "sum to 1, not 0"),
        (ctmc, ["a -> b : 2", "a -> b : -1"], {}, "is -1, which is negative .transition 2"),
        (ctmc, ["a -> b : rest"], {}, "rest is for probabilities"),
        (ctmc, ["a -> b"], {}, "has no rate"),
        (ctmc, ["up -> dwon : 1"], {"states": ["up", "down"]}, "did you mean down"),
        (ctmc, ["n -> n + 1 : 1"], {}, r'add variables = \["n"\]'),
        (ctmc, ["a -> b : 1"], {"rewards": {"r": "2*X"}}, "arithmetic with the label a"),
        (ctmc, [[-1, 1], [1, -1]], {"states": ["a", "a"]}, "named twice"),
        (ctmc, lambda n: 3, {"start": 0}, "return a dict"),
        (ctmc, lambda n: {}, {}, "needs a start"),
    ],
)
def test_a_bad_chain_names_the_cause(build, moves, keys, cause):
    with pytest.raises(InputError, match=cause):
        build(moves, **keys)

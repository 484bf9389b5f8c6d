"""On random chains, reducible and periodic ones included, every result agrees with SciPy."""

import random
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg
import sympy as sp
from chain_agreement import Pair
from chain_oracle import Brute, random_chain
from hypothesis import given, settings
from hypothesis import strategies as st

import symq

a, b = sp.symbols("a b")
POINTS = [{"a": 1, "b": 1}, {"a": 2, "b": 1}, {"a": sp.Rational(1, 2), "b": 3}, {"a": 2, "b": 2}]


def ask_everything(pair, rng):
    pair.structure()
    pair.steady_state()
    pair.transients()
    pair.passage(rng.randrange(pair.size), rng.randrange(pair.size))
    pair.visits(rng.randrange(pair.size))


@pytest.mark.parametrize("seed", range(40))
def test_numeric_chains(seed):
    rng, discrete = random.Random(seed), seed % 2 == 0
    ask_everything(Pair(*random_chain(rng, discrete, rng.randint(1, 6)), discrete), rng)


@pytest.mark.parametrize("seed", range(100, 116))
def test_symbolic_chains_also_where_their_rates_coincide(seed):
    rng, discrete = random.Random(seed), seed % 2 == 0
    matrix, start = random_chain(rng, discrete, rng.randint(2, 4), rates=(a, a, b, 1))
    ask_everything(Pair(matrix, start, discrete, rng.choice(POINTS)), rng)


def test_the_random_chains_include_the_hard_kinds():
    chains = []
    for seed in range(0, 40, 2):
        rng = random.Random(seed)
        matrix, start = random_chain(rng, True, rng.randint(1, 6))
        chains.append(Brute(matrix.tolist(), start, True))
    assert any(not chain.has_limit() for chain in chains)
    assert any(chain.dimension_of_stationary_laws() > 1 for chain in chains)
    assert any(len(chain.recurrent()) < chain.size for chain in chains)


@pytest.mark.parametrize("seed", range(4))
def test_each_derivation_is_judged_in_full(seed):
    rng, discrete = random.Random(seed + 50), seed % 2 == 0
    pair = Pair(*random_chain(rng, discrete, 4), discrete)
    ask_everything(pair, rng)
    counts = pair.model.derive(*dict.fromkeys(pair.asked)).counts
    assert counts["unchecked"] == 0
    assert counts["proved"] > counts["cited"]


@settings(max_examples=25)
@given(st.randoms(use_true_random=False), st.booleans(), st.integers(2, 14))
def test_the_residual_is_exactly_zero(rng, discrete, size):
    matrix, _ = random_chain(rng, discrete, size, rates=(1, 2, 7, sp.Rational(3, 11)))
    law = (symq.dtmc if discrete else symq.ctmc)(matrix).solve("stationary").expr
    assert (law * (matrix - sp.eye(size) * int(discrete))).expand().is_zero_matrix
    assert sum(law) == 1


@pytest.fixture(scope="module")
def grid():
    """A tandem queue of 2,025 states, for symq and as a SciPy generator."""

    def moves(state):
        i, j = state
        options = {(i + 1, j): Fraction(19, 10), (i - 1, j + 1): 2, (i, j - 1): Fraction(21, 10)}
        return {to: rate for to, rate in options.items() if min(to) >= 0 and max(to) < 45}

    generator = scipy.sparse.lil_matrix((2025, 2025))
    for k in range(2025):
        for (i, j), rate in moves(divmod(k, 45)).items():
            generator[k, 45 * i + j] += float(rate)
            generator[k, k] -= float(rate)
    return symq.ctmc(moves, start=(0, 0), variables=["i", "j"]), generator.tocsc()


def test_a_large_chain_in_steady_state(grid):
    model, generator = grid
    law = np.r_[1, scipy.sparse.linalg.spsolve(generator[1:, 1:].T, -generator[0, 1:].toarray()[0])]
    mean = model.solve("E[i]")
    assert mean.expr.is_Rational
    assert mean.value == pytest.approx(law @ (np.arange(2025) // 45) / law.sum(), rel=1e-8)


def test_a_large_chain_at_a_time(grid):
    model, generator = grid
    law = scipy.sparse.linalg.expm_multiply(3 * generator.T, np.eye(2025)[0])
    assert model.solve("E[j(3)]").value == pytest.approx(law @ (np.arange(2025) % 45), rel=1e-11)


def test_a_large_chains_solution_is_short_and_has_a_residual(grid):
    text = str(grid[0].derive("stationary"))
    assert "2,025 states" in text
    assert "exactly, in every entry" in text
    assert len(text) < 2000


def test_a_matrix_of_random_floats_is_taken_as_normalized():
    matrix = np.random.default_rng(5).random((7, 7))
    matrix /= matrix.sum(axis=1, keepdims=True)
    law = np.array(symq.dtmc(matrix).solve("stationary").expr, dtype=float)
    assert np.allclose(law, np.linalg.matrix_power(matrix, 200)[0], rtol=1e-12)
    matrix[0, 0] += 1e-12
    with pytest.raises(symq.InputError, match="row 1"):
        symq.dtmc(matrix)

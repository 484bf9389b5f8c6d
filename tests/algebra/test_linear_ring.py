"""The way between SymPy and FLINT, against SymPy's own constructors."""

import gc
import pickle
from math import gcd

import pytest
import sympy as sp
from flint import fmpz
from hypothesis import given, settings
from hypothesis import strategies as st

from symq.algebra.linear.modular import reconstructed
from symq.algebra.linear.ring import Ring
from symq.algebra.linear.writer import matrix_of

x, y, p, q = sp.symbols("x y p q")
GENERATORS = [
    [x, y, sp.Symbol("x", positive=True)],
    [sp.Symbol("mu10"), sp.Symbol("mu2"), sp.Symbol("K")],
    [sp.Dummy("s"), y, sp.Dummy("a")],
    [sp.sqrt(2), sp.exp(-x), x],
    [sp.Function("f")(3), x**y, sp.pi],
]
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
polynomials = st.dictionaries(
    st.tuples(*[st.sampled_from([0, 0, 1, 2, 11])] * 3),
    st.sampled_from([1, -1, 2, -2, 3, 12, -(10**30)]),
    max_size=6,
)


def rebuilt(expr):
    return expr.func(*map(rebuilt, expr.args)) if expr.args else expr


def written(ring, terms):
    return sp.Add(*(c * sp.Mul(*map(pow, ring.generators, e)) for e, c in terms.items()))


@pytest.mark.parametrize("generators", GENERATORS, ids=str)
@seeded
@given(terms=polynomials)
def test_polynomials_are_those_that_sympy_builds(generators, terms):
    ring = Ring(generators)
    found, expected = ring.expression(ring.context.from_dict(terms)), written(ring, terms)
    assert found == expected
    assert hash(found) == hash(expected)


@pytest.mark.parametrize("generators", GENERATORS[:3], ids=str)
@seeded
@given(parts=st.tuples(polynomials, polynomials.filter(bool), polynomials.filter(bool)))
def test_quotients_are_canonical_and_in_lowest_terms(generators, parts):
    ring = Ring(generators)
    num, den, common = map(ring.context.from_dict, parts)
    found = ring.quotient(num * common, den * common)
    assert found == rebuilt(found)
    point = dict(zip(generators, map(sp.Integer, (101, 37, 59)), strict=True))
    above, below = (written(ring, terms).xreplace(point) for terms in parts[:2])
    assert found.xreplace(point) == above / below
    top, bottom = (ring.fraction(side)[0] for side in sp.fraction(found))
    assert top.gcd(bottom).is_constant()


@pytest.mark.parametrize(
    "expr",
    [
        (1 - p) ** 2 * q / (1 - q),
        p * (1 - q) / (p + q - p * q),
        (x - 1) / (x + y) ** 3,
        x / 2 + y / 2,
        -x / y,
        sp.Rational(-3, 4),
        sp.exp(-x) / (1 + sp.sqrt(2) * y),
    ],
    ids=str,
)
def test_short_quotients_are_factored_with_natural_signs(expr):
    ring = Ring([expr])
    found = ring.quotient(*ring.fraction(expr))
    assert found == expr
    assert pickle.loads(pickle.dumps(found)) == expr
    assert gc.isenabled()


def test_coefficients_past_the_limit_of_int():
    expr = 7**9000 * x - 11**9000
    ring = Ring([expr])
    assert ring.expression(ring.fraction(expr)[0]) == expr


@seeded
@given(st.integers(-(2**200), 2**200), st.integers(1, 2**200), st.integers(1, 40))
def test_fractions_come_back_from_their_residues(num, den, exponent):
    num, den = (num // gcd(num, den)) ** exponent, (den // gcd(num, den)) ** exponent
    modulus = (2**521 - 1) ** exponent
    above, below = reconstructed(fmpz(num * pow(den, -1, modulus)), fmpz(modulus))
    assert (above, below) in [(num, den), (-num, -den)]


def test_a_matrix_keeps_its_entries():
    rows = [[sp.Rational(1, 3), sp.S.Zero], [sp.S.Zero, sp.S.Zero]]
    found, expected = matrix_of(rows), sp.ImmutableMatrix(rows)
    assert found[0, 0] is rows[0][0]
    assert found == expected
    assert hash(found) == hash(expected)
    assert found * expected + found == expected**2 + expected

"""What is printed about a finite chain can be used: read back, evaluated, typeset."""

import re
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import symq

MODELS = Path(__file__).parents[1] / "models"
lam, mu, t = sp.symbols("lambda mu t")


def read_back(text, **point):
    expr = sp.S(sp.sympify(re.sub(r"\blambda\b", "lam", text)))
    return expr.subs({sp.Symbol(name): value for name, value in point.items()})


def test_a_sum_over_roots_with_parameters_is_read_back():
    entry = symq.load(MODELS / "tandem.toml").subs(K=1).solve("P(a(t)=0)").as_dict()
    generator = [[-1, 0, 1, 0], [5, -6, 0, 1], [0, 2, -2, 0], [0, 0, 5, -5]]
    point = {"lam": 1, "mu1": 2, "mu2": 5, "t": 1}
    found = complex(read_back(entry["expr"], **point).n(20))
    assert found == pytest.approx(expm(np.array(generator, dtype=float))[0, :2].sum())
    assert all(read_back(condition, **point) for condition in entry["conditions"])


def test_the_condition_for_distinct_roots_fails_where_two_meet():
    """A ring with the rates a, 1, 1, 1, 1, 1 has the polynomial (s + a)(s + 1)^5 - a."""
    ring = symq.ctmc({(i, (i + 1) % 6): "a" if i == 0 else 1 for i in range(6)})
    result = ring.solve("P(X(t)=0)")
    (distinct,) = [c for c in result.conditions if not c.has(t)]
    assert distinct.subs("a", 2)
    assert not distinct.subs("a", 0)
    assert "OverRoots" not in str(result.as_dict())


def test_a_sum_over_many_roots_takes_a_number_of_steps():
    rows = [[(i * j + i + 2 * j * j) % 7 + (i == j) for j in range(6)] for i in range(6)]
    matrix = sp.Matrix([[sp.Rational(x, sum(row)) for x in row] for row in rows])
    text = symq.dtmc(matrix).solve("P(X(n)=3)").as_dict()["expr"]
    for steps in (0, 3):
        found = complex(read_back(text, n=steps).n(20))
        assert found == pytest.approx(float((matrix**steps)[0, 3]), abs=1e-12)


def test_any_name_of_a_state_is_read_back():
    market = symq.dtmc([[0, 1], [1, 0]], states=["Bull market", "BB+"])
    assert [s.name for s in read_back(market.solve("states").as_dict()["expr"])] == [
        "Bull market",
        "BB+",
    ]


def test_names_in_other_alphabets_are_spelled_out_and_kept_apart(compiled):
    chain = symq.dtmc([[0, 1, 0], [0, 0, 1], [1, 0, 0]], states=["дождь", "是", "事"])
    source = chain.derive("stationary", "E[hit(是)]").latex()
    assert "U+" not in source
    assert all(rf"\text{{{name}}}" in source for name in ("Shi", "Shi 2"))
    assert compiled(source).exists()


def test_a_guessed_code_page_is_noted(cli, tmp_path):
    (tmp_path / "m.csv").write_bytes(",Süd,Nord\nSüd,0,1\nNord,1,0".encode("cp1252"))
    done = cli("solve", "m.csv", "P(X=Süd)")
    assert (done.returncode, done.stdout) == (0, "P(X=Süd) = 1/2 = 0.5\n")
    assert done.stderr.startswith("note: m.csv is not in UTF-8")


@pytest.mark.parametrize("target", ["(i + 1) % 5", "mod(i + 1, 5)", "(i + 1) mod 5"])
def test_a_ring_is_written_with_a_remainder(target):
    ring = symq.dtmc([f"i -> {target} : 1"], variables=["i"])
    assert [r.expr for r in ring.solve_all("period", "P(i % 2 = 0)")] == [5, sp.Rational(3, 5)]


def test_reliability_and_availability_take_a_time():
    machine = symq.ctmc(["up -> down : 1", "down -> up : 2"])
    assert machine.solve("reliability(down, 3)").expr == sp.exp(-3)
    assert sp.simplify(machine.solve("availability(down, t)").expr - (2 + sp.exp(-3 * t)) / 3) == 0
    assert symq.ctmc(["up -> down : 1"]).solve("reliability(t)").expr == sp.exp(-t)


def test_an_infinite_chain_is_cut_off_where_that_changes_nothing():
    poisson = symq.birth_death("lambda", 0)
    binomial = sp.binomial(5, 2) * sp.Rational(2**3, 3**5)
    assert sp.simplify(poisson.solve("P(N(1)=2 | N(3)=5)").expr) == binomial
    assert sp.simplify(poisson.solve("P(N(1)=0, N(2)>0)").expr) == sp.simplify(
        sp.exp(-lam) - sp.exp(-2 * lam)
    )
    walk = symq.birth_death("1/4", "1/2", discrete=True)
    assert walk.solve("P(X(2)=0)").expr == sp.Rational(3, 4) ** 2 + sp.Rational(1, 8)
    assert walk.solve("E[X(2)]").expr == sp.Rational(3, 8)


def test_numbered_names_ascend():
    chain = symq.ctmc(["s10 -> s2 : 1", "s2 -> s1 : 1", "s1 -> s10 : 1"])
    assert [state.name for state in chain.solve("states").expr] == ["s1", "s2", "s10"]

"""One model is answered by different methods, depending on what has a value. They must agree."""

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaincc

import symq
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy

lam, mu, c, k, m, p, q, t = sp.symbols("lambda mu c k m p q t")
RUIN = ["n -> n + 1 : p if 0 < n < N", "n -> n - 1 : 1 - p if 0 < n < N"]
QUARTER, HALF = sp.Rational(1, 4), sp.S.Half


def same(found, expected):
    return sp.simplify(found - expected) == 0


def rules(*texts, **keys):
    return symq.ctmc(list(texts), variables=["n"], **keys)


def test_a_value_for_n_leaves_the_model_alone():
    """With these probabilities pi_n = 1/3^n from n = 1 on, and T is geometric with mean 3."""
    queue = symq.queue("Geom/Geom/1", lambda_=QUARTER, mu=HALF, n=3)
    found = [r.expr for r in queue.solve_all("P(N=n)", "E[N]", "P(T>n)", "P(T=n)")]
    assert found == [sp.S("1/27"), sp.S("3/4"), sp.S("8/27"), sp.S("4/27")]
    assert queue.derive("P(N=n)", "P(T>n)", "P(W=n)").counts["unchecked"] == 0
    faster = symq.birth_death(1, "1 if n < 3 else 2").subs(n=1)
    assert [r.expr for r in faster.solve_all("P(N=n)", "P(N=0)")] == [QUARTER, QUARTER]


def test_a_pure_death_chain_starts_at_its_top_for_every_method():
    deaths = symq.birth_death(0, "n*mu", "K")
    assert same(deaths.solve("E[N(t)]").expr.subs("K", 3), 3 * sp.exp(-mu * t))
    for quantity in ("E[T]", "E[hit(0)]"):
        mean = deaths.solve(quantity)
        assert same(mean.expr.subs("K", 3).doit(), 11 / (6 * mu))
        assert same(mean.subs(K=3).expr, 11 / (6 * mu))


def test_a_start_outside_the_states_is_not_ignored():
    with pytest.raises(symq.InputError):
        rules("n -> n + 1 : 2 if n != 3", "n -> n - 1 : 1 if n > 0", start=5).solve("P(n=0)")
    above = rules("n -> n + 1 : 1 if n < K", "n -> n - 1 : 2 if 0 < n <= K", start=5)
    assert not sp.And(*above.solve("E[n]").conditions).subs("K", 4)
    for name, start in (("M/M/1/3", 7), ("M/M/1", -3), ("M/M/1", "1/2")):
        with pytest.raises(symq.InputError, match="no state"):
            symq.queue(name).starting_from(start).solve("E[N]")


def test_ruin_from_a_distribution_and_from_its_ends():
    game = symq.dtmc(RUIN, variables=["n"], start="k")
    spread = game.subs(N=3).starting_from("uniform").solve("P(X(2)=0)").expr
    assert same(spread, (1 + (1 - p) + (1 - p) ** 2) / 4)
    assert game.subs(k=0).solve("P(hit(0)<hit(N))").expr == 1
    assert game.subs(N=3, k=3).solve("P(hit(0)<hit(N))").expr == 0
    assert game.subs(k=0).solve("E[T]").expr == 0
    assert game.subs(N=3, k=0, p=HALF).solve("E[T | X(0)=2]").expr == 2
    assert game.subs(p=HALF).starting_from("n=2").solve("E[T]").expr.subs("N", 5) == 6


def test_a_size_called_n_is_not_the_state():
    game = symq.birth_death("p if n > 0 else 0", "q if n < N else 0", "N", discrete=True)
    won = game.subs(N=3).starting_from(1)
    for quantity in ("P(X=N)", "P(N=3)", "P(X(T)=N)", "P(hit(N)<inf)"):
        assert same(won.solve(quantity).expr, p**2 / (p**2 + p * q + q**2))
    assert same(won.solve("P(N(2)=N)").expr, p**2)
    for name in ("M/M/1/N", "Geom/Geom/1/N"):
        queue = symq.queue(name, lambda_=QUARTER, mu=HALF)
        full = queue.subs(N=2).solve("P(N=2)").expr
        assert queue.subs(N=2).solve("P(X=N)").expr == full
        assert queue.solve("P(X=N)").expr.subs("N", 2) == full


def test_a_symbolic_start_of_a_transient_states_its_range():
    empty = symq.birth_death("lambda", 0).starting_from("m").solve("P(N(t)=0)")
    assert (m >= 1) in empty.conditions
    assert empty.subs(m=0).expr == sp.exp(-lam * t)


def test_rules_keep_their_keys_when_they_are_not_listed():
    moves = "n -> n + 1 : lambda", "n -> n - 1 : mu if n > 0"
    costly = rules(*moves, rewards={"cost": "c*n"})
    assert same(costly.solve("E[cost]").expr, c * lam / (mu - lam))
    with pytest.raises(symq.InputError):
        rules(*moves, states=[0, 1, 2]).solve("E[n]")
    law, mean, *_ = rules(moves[0]).solve_all()
    assert same(law.expr.subs(k, 2), (lam * t) ** 2 * sp.exp(-lam * t) / 2)
    assert mean.expr == lam * t
    assert same(rules(moves[0]).solve("P(X(t)=n)").expr.subs("n", 1), lam * t * sp.exp(-lam * t))


@pytest.mark.parametrize(
    ("moves", "keys", "cause"),
    [
        (["a -> b, c : 1", "b -> a : 2", "c -> a : 3"], {}, "a state of its own"),
        (["Up -> Down : 1", "down -> up : 2"], {}, "unconnected"),
        (["0 -> 1 : 1", "K-1 -> K : 1"], {}, "not a number"),
        (["up -> down : 3 per hour"], {}, "unit"),
        (["0 -> 1 : 1"], {"rewards": {"cost": "3*n"}}, "does not depend on the state"),
    ],
)
def test_a_slip_is_not_read_as_a_new_name(moves, keys, cause):
    with pytest.raises(symq.InputError, match=cause):
        symq.ctmc(moves, **keys)


def test_states_may_differ_in_case_alone():
    selfing = symq.dtmc(["Aa -> AA : 1/4", "Aa -> aa : 1/4", "Aa -> Aa : 1/2"])
    assert selfing.solve("P(X=aa)").expr == HALF


def test_a_question_for_a_queue_is_not_taken_for_another():
    with pytest.raises(symq.InputError, match="n is the state"):
        symq.queue("M/M/2/3", mu="n").solve("E[hit(3)]")
    with pytest.raises(symq.NoAnswerError, match="does not derive"):
        symq.queue("M/M/1").solve("E[T | N(0)=3]")


def test_a_bracket_is_not_turned_inside_a_symbolic_power():
    a, b, n = sp.symbols("a b n")
    coin, point = symq.dtmc([["1-a", "a"], ["b", "1-b"]]), {a: sp.S("1/5"), b: sp.S("3/10"), n: 3}
    matrix = sp.Matrix([[1 - a, a], [b, 1 - b]]).subs(point)
    for last in (0, 1):
        quantity = f"P(X(n)=0 | X(n+1)={last})"
        expected = (matrix**3)[0, 0] * matrix[0, last] / (matrix**4)[0, last]
        assert coin.solve(quantity).expr.subs(point) == expected
        assert coin.derive(quantity).counts["unchecked"] == 0


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 6)), min_size=1, max_size=4), st.booleans()
)
def test_a_short_form_has_the_value_of_the_long_one(picks, is_negative):
    a, b, n = sp.symbols("a b n")
    bases, exponents = [a + b - 1, 1 - a - b, a - b, b - a], [1, -1, 2, 3, n, n + 1, -n]
    product = sp.Mul(*(bases[i] ** exponents[j] for i, j in picks)) * (-1) ** is_negative
    for expr in (product, 1 / (product + a)):
        for steps in (2, 3):
            point = {a: sp.S("1/7"), b: sp.S("3/10"), n: steps}
            assert tidy(expr, Scope()).subs(point) == expr.subs(point)


def test_a_chain_is_not_cut_off_where_that_would_matter():
    walk = symq.birth_death("1/4", "1/2", discrete=True)
    for quantity in ("E[X | X(0)=1]", "E[X(0) | X(0)>3]"):
        with pytest.raises(symq.NoAnswerError):
            walk.solve(quantity)
    bounded = symq.birth_death("1/4 if n < 3 else 0", "1/2", discrete=True)
    assert bounded.starting_from("uniform").solve("P(X(1)=3, X(2)=3)").expr == sp.S("3/32")


def test_a_size_called_n_in_an_argument():
    """The mean times to climb one state are 1, 1 + 2 and 1 + 2 + 4."""
    assert symq.birth_death(1, 2, "N").subs(N=3).solve("mttf(N)").expr == 11


@pytest.mark.parametrize(
    "quantity",
    ["P(T>i | X(0)=i)", "P(X(T)=k)", "P(X(T)=0, T<2)", "E[hit(0) | hit(0)<hit(0)]"],
)
def test_what_has_no_method_is_refused(quantity):
    with pytest.raises(symq.NoAnswerError):
        symq.dtmc(RUIN, variables=["n"], start=1).subs(N=3).solve(quantity)


def test_a_decimal_beside_a_formula():
    line = rules("n -> n + 1 : 20 if n < 45")
    tails = [gammaincc(45, 20 * x) for x in (1, 2)]
    found = line.solve("P(1<T<=t)").expr.subs(t, 2)
    assert float(found) == pytest.approx(tails[0] - tails[1], rel=1e-9)


def test_the_conditions_of_each_case_can_be_evaluated_in_all():
    result = symq.ctmc(["a -> b : lambda", "b -> c : mu"]).solve("P(T>t+s | T>s)")
    for second in (1, 2):
        point = {lam: 1, mu: second, t: 1, sp.Symbol("s"): 1}
        assert all(condition.subs(point) for condition in result.conditions)
    assert same(result.expr.subs({**point, mu: 1}), 3 * sp.exp(-1) / 2)

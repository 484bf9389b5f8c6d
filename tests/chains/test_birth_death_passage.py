"""Passage in birth-death chains of symbolic or infinite size, against linear algebra in NumPy."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symq

k, N, p, q, lam, mu = sp.symbols("k N p q lambda mu")
RUIN = ["n -> n + 1 : p if 0 < n < N", "n -> n - 1 : 1 - p if 0 < n < N"]


def at(result, **values):
    """The value of the symbolic answer itself, without solving again."""
    point = {sp.Symbol(name.removesuffix("_")): sp.Rational(str(x)) for name, x in values.items()}
    assert all(condition.subs(point) is not sp.false for condition in result.conditions)
    return float(result.expr.subs(point).doit())


def first_step(up, down, targets, avoided=()):
    """For each start, the chance of a target before an avoided state, and the mean time to one."""
    size = len(up)
    rates = np.diag(up[:-1], 1) + np.diag(down[1:], -1)
    rates[[*targets, *avoided]] = 0
    reach = np.linalg.matrix_power((rates > 0) | np.eye(size, dtype=bool), size)
    rates -= np.diag(rates.sum(axis=1))
    hopeful = reach[:, list(targets)].any(axis=1)
    inner = [i for i in range(size) if hopeful[i] and i not in targets]
    chance, time = np.zeros(size), np.full(size, np.inf)
    chance[list(targets)], time[list(targets)] = 1, 0
    block = -rates[np.ix_(inner, inner)]
    chance[inner] = np.linalg.solve(block, rates[inner] @ chance)
    time[inner] = np.linalg.solve(block, np.ones(len(inner)))
    time[reach[:, ~hopeful].any(axis=1)] = np.inf
    return chance, time


def all_proved(derivation):
    return " 0 tested" in str(derivation) and "unchecked" not in str(derivation)


def test_gamblers_ruin_from_rules():
    game = symq.dtmc(RUIN, variables=["n"], start="k")
    ruin, duration = game.solve_all()
    for chance in (0.3, 0.5, 0.8):
        up, down = (np.array([0] + [x] * 6 + [0]) for x in (chance, 1 - chance))
        for start in range(8):
            point = {"p": chance, "N": 7, "k": start}
            assert at(ruin, **point) == pytest.approx(first_step(up, down, [0], [7])[0][start])
            assert at(duration, **point) == pytest.approx(first_step(up, down, [0, 7])[1][start])
    assert game.subs(p="1/2").solve("absorption").expr == sp.Matrix([[1 - k / N, k / N]])
    assert all_proved(game.derive())


def test_ruin_against_an_infinitely_rich_opponent():
    walk = symq.birth_death("p if n > 0 else 0", "q", discrete=True).starting_from("k")
    ruin, escape, duration = walk.solve_all("P(hit(0)<inf)", "P(hit(0)=inf)", "E[hit(0)]")
    for up, down in ((0.5, 0.25), (0.4, 0.4), (0.25, 0.5)):
        assert at(ruin, p=up, q=down, k=3) == pytest.approx(min(1, (down / up) ** 3))
        assert at(escape, p=up, q=down, k=3) == pytest.approx(1 - min(1, (down / up) ** 3))
        assert at(duration, p=up, q=down, k=3) == (3 / (down - up) if up < down else np.inf)
        assert at(duration, p=up, q=down, k=0) == 0


def test_busy_periods():
    def busy(notation, **values):
        return at(symq.queue(notation).starting_from(1).solve("E[hit(0)]"), **values)

    assert busy("M/M/1", lambda_=2, mu=5) == pytest.approx(1 / 3)
    assert busy("M/M/1", lambda_=2, mu=2) == np.inf
    assert busy("M/M/inf", lambda_=2, mu=1) == pytest.approx((np.exp(2) - 1) / 2)
    for servers in (1, 2, 4):
        down = np.minimum(np.arange(150.0), servers) * 3
        expected = first_step(np.full(150, 2.0), down, [0])[1][1]
        assert busy("M/M/c", lambda_=2, mu=3, c=servers) == pytest.approx(expected)


def test_an_explosive_chain_has_no_finite_mean():
    chain = symq.birth_death("2*4^n", "4^n").starting_from(1)
    assert chain.solve("P(hit(0)<inf)").expr == sp.Rational(1, 2)
    assert chain.solve("E[hit(0)]").expr == sp.oo


def test_return_and_holding_times():
    back, stay = symq.queue("M/M/1").solve_all("E[return(a)]", "E[hold(a)]")
    for state, leaving in ((0, 1), (3, 3)):
        law = 0.5 ** (state + 1)
        assert at(back, lambda_=1, mu=2, a=state) == pytest.approx(1 / (law * leaving))
        assert at(stay, lambda_=1, mu=2, a=state) == pytest.approx(1 / leaving)
    walk = symq.birth_death("1/5", "2/5", discrete=True)
    assert walk.solve("E[return(2)]").expr == 8


def test_structure():
    game = symq.dtmc(RUIN, variables=["n"], start="k")
    assert game.solve("irreducible").expr is sp.false
    assert game.solve("absorbing").expr == sp.FiniteSet(0, N)
    assert len(game.solve("classes").expr) == 3
    assert symq.birth_death("(N-n)/N", "n/N", discrete=True).solve("period").expr == 2
    assert symq.birth_death("p", "1-p", discrete=True).solve("period").expr == 1
    assert symq.queue("M/M/1").solve("reversible").expr == (lam < mu)
    with pytest.raises(symq.NoAnswerError, match="unbounded"):
        symq.queue("M/M/inf").solve("uniformized")


def test_matrices_by_their_entries():
    def matrix(result):
        point = {"lambda_": 2, "mu": 3, "c": 2, "K": 3}
        return np.array([[at(result, i=i, j=j, **point) for j in range(4)] for i in range(4)])

    rates = np.diag([2.0] * 3, 1) + np.diag([3.0, 6, 6], -1)
    leaving = rates.sum(axis=1)
    jumps, steps = symq.queue("M/M/c/K").solve_all("embedded", "uniformized(10)")
    assert matrix(jumps) == pytest.approx(rates / leaving[:, None])
    assert matrix(steps) == pytest.approx(np.eye(4) + (rates - np.diag(leaving)) / 10)


def test_a_queue_written_as_rules():
    rules = ["x -> x + 1 : lambda if x < N", "x -> x - 1 : mu if x > 0"]
    queue = symq.ctmc(rules, variables=["x"])
    assert at(queue.solve("P(x=N)"), lambda_=1, mu=2, N=2) == pytest.approx(1 / 7)
    assert queue.subs(N="inf").solve("E[x]").expr == lam / (mu - lam)
    assert not any(sp.Symbol("X") in r.expr.free_symbols for r in queue.solve_all())


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["n -> n + 1 : p if 0 < n < N", "n -> n - 1 : q if 0 < n < N"], r"sum to p \+ q"),
        (["n -> n + 2 : p if 0 < n < N", "n -> n - 1 : 1 - p if 0 < n < N"], "N"),
        (["n -> n + 1 : p if n < N", "n -> n - 1 : 1 - p if n < N"], "N"),
    ],
)
def test_rules_that_are_no_birth_death_chain(rules, message):
    with pytest.raises(symq.InputError, match=message):
        symq.dtmc(rules, variables=["n"], start=1).solve("P(hit(N)<hit(0))")


@pytest.mark.parametrize("quantity", ["E[hit(-1)]", "E[hit(1/2)]", "E[hit(mu)]", "E[hit(K+1)]"])
def test_a_target_must_be_a_state(quantity):
    with pytest.raises(symq.InputError, match="state"):
        symq.queue("M/M/1/K").solve(quantity)


BIRTHS = ["p", "p*(N-n)", "p/(n+1)", "p*n", "p if n > 0 else 0", "p if n < 2 else 2*p", "0"]
DEATHS = ["q", "q*n", "q*min(n,2)", "q if n < N else 0", "q*n*(N-n)", "q if n < N else 3*q", "0"]


def rates_of(text, top, values):
    return np.array([float(eval(text, {**values, "n": n, "N": top})) for n in range(top + 1)])


def agrees_at_every_point(birth, death, start, target, other, is_time, discrete):
    """One symbolic answer, held against each small size and start that its conditions allow."""
    if birth == death == "0":
        return
    model = symq.birth_death(birth, death, "N", discrete=discrete).starting_from(start)
    states = [target] if other is None else [target, other]
    quantity = f"P(hit({target})<{'inf' if other is None else f'hit({other})'})"
    result = model.solve(f"E[hit({','.join(states)})]" if is_time else quantity)
    for values in ({"p": 0.02, "q": 0.02}, {"p": 0.03, "q": 0.01}, {"p": 0.01, "q": 0.02}):
        for top, first in ((size, x) for size in (1, 2, 3, 5) for x in range(size + 1)):
            point = {**values, "N": top, "k": first}
            exact = {sp.Symbol(name): sp.Rational(str(x)) for name, x in point.items()}
            at_states = (
                c.subs(exact).subs("n", n) for c in result.conditions for n in range(top + 1)
            )
            if not all(at_states):
                continue
            up, down = (rates_of(text, top, values) for text in (birth, death))
            origin, *ends = (eval(text, dict(point)) for text in (start, *states))
            if is_time:
                expected = first_step(up, down, ends)[1][origin]
            else:
                expected = (
                    len(set(ends)) == len(ends)
                    and first_step(up, down, ends[:1], ends[1:])[0][origin]
                )
            assert at(result, **point) == pytest.approx(float(expected)), point


@settings(max_examples=10)
@given(
    st.sampled_from(BIRTHS),
    st.sampled_from(DEATHS),
    st.sampled_from(["k", "0", "1", "N"]),
    st.sampled_from(["0", "N", "2"]),
    st.sampled_from([None, "0", "N"]),
    st.booleans(),
    st.booleans(),
)
def test_any_rates_start_and_targets(birth, death, start, target, other, is_time, discrete):
    agrees_at_every_point(birth, death, start, target, other, is_time, discrete)


def test_large_states():
    queue = symq.queue("Geom/Geom/1", lambda_=0.3, mu=0.31).starting_from(100)
    up, down = np.full(401, 0.3 * 0.69), np.full(401, 0.31 * 0.7)
    expected = first_step(up, down, [400], [70])[0][100]
    assert queue.solve("P(hit(400)<hit(70))").value == pytest.approx(expected)
    assert queue.solve("E[hit(100)]").expr == 0


def test_a_target_beyond_a_threshold():
    agrees_at_every_point("p if n > 0 else 0", "q*min(n,2)", "2", "1", "3", False, True)
    agrees_at_every_point("p if n < 2 else 2*p", "q", "N-1", "2", "3", True, False)


def test_the_solution_compiles(compiled):
    compiled(symq.queue("M/M/c").derive("embedded", "E[hold(1)]").latex())
    compiled(symq.dtmc(RUIN, variables=["n"], start="k").derive().latex())

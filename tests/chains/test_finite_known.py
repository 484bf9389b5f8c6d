"""Finite chains against formulas from textbooks, and against what must be refused."""

from pathlib import Path

import pytest
import sympy as sp

import symq

MODELS = Path(__file__).parents[1] / "models"
lam, mu, a, b, c, p, n, s, t, z = sp.symbols("lambda mu a b c p n s t z")
HALF = sp.S.Half


def same(found, expected):
    return sp.simplify(found - expected) in (0, sp.zeros(*getattr(found, "shape", (1, 1))))


@pytest.fixture(scope="module")
def pair():
    return symq.load(MODELS / "two-components.toml")


@pytest.fixture(scope="module")
def coin():
    return symq.load(MODELS / "sticky-coin.toml")


@pytest.fixture(scope="module")
def weather():
    rows = [["1/2", "1/4", "1/4", 0], ["1/2", "1/2", 0, 0], [0, 0, 0, 1], [1, 0, 0, 0]]
    states = ["sunny", "light rain", "Glätte", "E"]
    return symq.dtmc(rows, states=states, rewards={"cost": {"sunny": -1, "E": "c"}})


def test_the_time_to_failure_of_two_components(pair):
    transform = 2 * lam**2 / (s**2 + (3 * lam + mu) * s + 2 * lam**2)
    for quantity in ("E[hit(down)]", "mttf", "mttf(down)", "E[T]"):
        assert same(pair.solve(quantity).expr, (3 * lam + mu) / (2 * lam**2))
    assert same(pair.solve("lst(hit(down))").expr, transform)
    first, second = (transform.diff(s, k).subs(s, 0) for k in (1, 2))
    assert same(pair.solve("Var[hit(down)]").expr, second - first**2)
    root = sp.sqrt((3 * lam + mu) ** 2 - 8 * lam**2)
    slow, fast = (3 * lam + mu - root) / 2, (3 * lam + mu + root) / 2
    reliability = (fast * sp.exp(-slow * t) - slow * sp.exp(-fast * t)) / (fast - slow)
    point = {lam: sp.Rational(3, 7), mu: 5, t: 2}
    for quantity, expected in (("reliability", reliability), ("pdf(T)", -reliability.diff(t))):
        assert abs((pair.solve(quantity).expr - expected).subs(point).n(30)) < 1e-25


def test_the_work_done_before_failure(pair):
    """Working components fail at the rate lambda each, so the work is the failures over lambda."""
    work = pair.solve("E[total(2 if X=both else 1)]").expr
    rounds = (lam + mu) / lam
    assert same(work, (rounds + 1) / lam)


def test_availability_with_repair():
    machine = symq.ctmc(["up -> down : lambda", "down -> up : mu"])
    assert same(machine.solve("availability(down)").expr, mu / (lam + mu))
    expected = (mu + lam * sp.exp(-(lam + mu) * t)) / (lam + mu)
    assert same(machine.solve("P(X(t)=up)").expr, expected)
    assert same(machine.solve("pdf(hold(up))").expr, lam * sp.exp(-lam * t))
    assert same(machine.solve("E[return(up)]").expr, 1 / lam + 1 / mu)


def test_the_two_state_chain(coin):
    decay = sp.Matrix([[a, -a], [-b, b]]) * (1 - a - b) ** n
    power = coin.solve("P^n")
    assert same(power.expr, (sp.Matrix([[b, a], [b, a]]) + decay) / (a + b))
    assert (power.integers, set(power.conditions)) == ((n,), {a < 1, b < 1, n >= 0})
    assert same(coin.solve("P^3").expr, sp.Matrix([[1 - a, a], [b, 1 - b]]) ** 3)
    assert same(coin.solve("P(X(1)=heads, X(2)=tails, X(3)=tails)").expr, (1 - a) * a * (1 - b))
    returns = coin.solve("P(return(heads)=n)").expr
    assert [sp.factor(returns.subs(n, k)) for k in (0, 1, 4)] == [0, 1 - a, a * b * (b - 1) ** 2]


def test_equal_rates_get_a_case():
    stages = symq.ctmc(["new -> worn : lambda", "worn -> broken : mu"])
    density = stages.solve("pdf(T)").expr
    assert same(density.subs({lam: 2, mu: 2}), 4 * t * sp.exp(-2 * t))
    assert same(density.subs({lam: 1, mu: 2}), 2 * sp.exp(-t) - 2 * sp.exp(-2 * t))


def test_complex_roots_are_waves():
    ring = symq.ctmc([f"{i} -> {(i + 1) % 3} : lambda" for i in range(3)])
    wave = sp.exp(-3 * lam * t / 2) * sp.cos(sp.sqrt(3) * lam * t / 2)
    assert same(ring.solve("P(X(t)=0)").expr, (1 + 2 * wave) / 3)
    cycle = symq.dtmc([[0, 1, 0], [0, 0, 1], [1, 0, 0]]).solve("P(X(n)=1)").expr
    assert [sp.simplify(cycle.subs(n, k)) for k in range(6)] == [0, 1, 0, 0, 1, 0]


def test_stationary_limiting_and_unique_are_kept_apart():
    family = symq.dtmc(sp.eye(2)).solve("stationary")
    (weight,) = family.expr.free_symbols
    assert (list(family.expr), set(family.conditions)) == (
        [weight, 1 - weight],
        {weight >= 0, weight <= 1},
    )
    flip = symq.dtmc([[0, 1], [1, 0]])
    assert list(flip.solve("stationary").expr) == [HALF, HALF]
    with pytest.raises(symq.NoAnswerError, match="period 2"):
        flip.solve("limiting")
    assert list(flip.starting_from("uniform").solve("limiting").expr) == [HALF, HALF]
    fork = symq.dtmc([[1, 0, 0], ["p", 0, "1 - p"], [0, 0, 1]])
    assert [list(fork.starting_from(k).solve("limiting").expr) for k in (0, 1)] == [
        [1, 0, 0],
        [p, 0, 1 - p],
    ]


def test_a_transient_part_can_even_out_the_phases():
    """Half of the mass enters the flip after one step, and half after two."""
    rows = [[0, HALF, HALF, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    assert list(symq.dtmc(rows).solve("limiting").expr) == [0, 0, HALF, HALF]


def test_gamblers_ruin_with_four_units():
    rules = ["k -> k + 1 : p if 0 < k < 4", "k -> k - 1 : 1 - p if 0 < k < 4"]
    game, odds = symq.dtmc(rules, variables=["k"], start=1), (1 - p) / p
    assert same(game.solve("P(hit(4) < hit(0))").expr, (1 - odds) / (1 - odds**4))
    fair = game.subs(p=HALF)
    assert fair.solve("E[hit(0, 4)]").expr == 1 * 3
    assert fair.solve("E[hit(4) | hit(4) < hit(0)]").expr == sp.Rational(4**2 - 1, 3)
    assert list(fair.solve("absorption").expr) == [sp.Rational(3, 4), sp.Rational(1, 4)]
    green = sp.Matrix(3, 3, lambda i, j: HALF * (min(i, j) + 1) * (3 - max(i, j)))
    assert fair.solve("fundamental").expr == green


def test_reversibility_is_a_condition_on_the_cycles():
    rates = {(0, 1): a, (1, 2): b, (2, 0): c, (1, 0): 1, (2, 1): 2, (0, 2): 3}
    condition = symq.ctmc(rates).solve("reversible").expr
    assert [bool(condition.subs({a: 1, b: 1, c: k})) for k in (5, 6)] == [False, True]


def test_a_queue_of_numeric_size_answers_the_questions_of_a_chain():
    queue = symq.queue("M/M/1/2")
    mean, time = queue.solve_all("E[N]", "E[hit(2)]")
    assert same(mean.expr, (lam * mu + 2 * lam**2) / (mu**2 + lam * mu + lam**2))
    assert same(time.expr, 2 / lam + mu / lam**2)
    assert same(queue.solve("E[Nq | N>0]").expr, lam / (lam + mu))
    assert same(queue.starting_from(2).solve("E[hit(1)]").expr, 1 / mu)


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("P(X=light rain)", "1/4"),
        ("P(X='light rain' or X=Glätte)", "3/8"),
        ("P(X in {E, Glätte})", "1/4"),
        ("P(X != E)", "7/8"),
        ("E[cost]", "c/8 - 1/2"),
        ("E[3 if X=sunny else 1]", "2"),
        ("P(X_2=E)", "1/4"),
        ("P(X(7)=sunny | X(2)=Glätte, X(6)=E)", "1"),
        ("E[hit(sunny) | X(0)=Glätte]", "2"),
        ("P(hit(E) < return(sunny))", "1/4"),
        ("P(1 < hit(E) <= 2.5)", "1/4"),
        ("E[total(cost, Glätte)]", "-4"),
        ("E[total(1 if X='light rain' else 0, E)]", "2"),
    ],
)
def test_states_are_asked_for_by_name(weather, quantity, expected):
    assert same(weather.solve(quantity).expr, symq.parse(expected))


@pytest.mark.parametrize(
    ("quantity", "cause"),
    [
        ("P(X=suny)", "did you mean sunny"),
        ("E[hit(snow)]", "no state 'snow'"),
        ("P(sunny)", r"P\(X=sunny\)"),
        ("E[X]", "not a number"),
        ("P(X(1.5)=E)", "whole steps"),
        ("P(X(-1)=E)", "negative"),
        ("P(X=E and X(1)=E)", "not both"),
        ("E[T]", "irreducible"),
        ("lst(hit(E))", "is a count"),
        ("reliability", "no absorbing state"),
        ("uniformized", "continuous time"),
        ("P(X(0)=sunny | X(1)=E)", "probability 0"),
        ("E[hit(E) + hit(sunny)]", "does not derive"),
        ("E[return(E, sunny)]", "one state"),
        ("E[sum(cost(k), k, 0, 3)]", "cannot hold a sum"),
        ("Var[total(cost, E)]", "derives the mean"),
    ],
)
def test_a_bad_question_names_the_cause(weather, quantity, cause):
    with pytest.raises(symq.SymqError, match=cause):
        weather.solve(quantity)


@pytest.mark.parametrize(
    ("name", "values", "quantities"),
    [
        ("two-components.toml", {}, ["Var[T]", "reliability", "P(t)", "embedded", "uniformized"]),
        ("sticky-coin.toml", {}, ["stationary", "P^n", "P^5", "P(hit(tails)=n)", "backward"]),
        ("small-queue.csv", {}, ["limiting", "reversible", "E[X(2)]", "P(hit(3)>t)", "P(X=k)"]),
        ("tandem.toml", {"K": 1}, ["stationary", "E[a]", "E[hit(a+b=2)]", "forward"]),
        ("tandem.toml", {"K": 4}, ["classes", "stationary", "P(b=0)"]),
    ],
)
def test_solutions_compile(compiled, name, values, quantities):
    derivation = symq.load(MODELS / name).subs(values).derive(*quantities)
    assert derivation.counts["unchecked"] == 0
    assert compiled(derivation.latex()).exists()


def test_a_wrong_inversion_is_refused(monkeypatch, pair):
    monkeypatch.setattr("symq.algebra.inversion._Work._growth", lambda *_: sp.exp(-t))
    for method in (pair.solve, pair.derive):
        with pytest.raises(symq.WrongStepError):
            method("reliability")


@pytest.fixture(scope="module")
def ruin():
    rules = ["n -> n + 1 : 1/2 if 0 < n < 4", "n -> n - 1 : 1/2 if 0 < n < 4"]
    return symq.dtmc(rules, variables=["n"], start=2)


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("P(X(T)=4)", HALF),
        ("P(n(hit(1, 4)) > 2)", sp.Rational(1, 3)),
        ("P(hit(1) < T)", sp.Rational(2, 3)),
        ("E[T | hit(4) < hit(0)]", 4),
        ("E[hit({0, 4}) | hit(4) < inf]", 4),
        ("P(T in {2, 4})", sp.Rational(3, 4)),
        ("P(T > 4 | T > 2)", HALF),
        ("P(T = 2 | hit(4) < hit(0))", HALF),
        ("P(X(n+1)=3 | X(n)=2)", HALF),
        ("E[T | X(0)=i]", sp.Matrix([[k * (4 - k) for k in range(5)]])),
        ("P(hit(4) < inf | X(0)=k)", sp.Matrix([[sp.Rational(k, 4) for k in range(5)]])),
        ("E[n*(n - 1)]", 6),
        ("E[n(n - 1)]", 6),
    ],
)
def test_the_fair_game(ruin, quantity, expected):
    assert ruin.solve(quantity).expr == expected
    assert ruin.derive(quantity).counts["unchecked"] == 0


def test_a_letter_means_one_thing(ruin, coin):
    """n is the variable and the time, z is in the pgf and in the transform, t is also a factor."""
    assert [ruin.solve("P(T=n)").expr.subs(n, k).simplify() for k in range(3)] == [0, 0, HALF]
    assert ruin.solve("pgf(X(n))").expr.subs({n: 1, z: 2}).simplify() == (2 + 8) * HALF
    assert ruin.derive("pgf(X(n))", "pgf(T)").counts["unchecked"] == 0
    machine = symq.ctmc([[-1, 1], [0, 0]])
    assert same(machine.solve("E[t*X(1)]").expr, t * (1 - sp.exp(-1)))
    assert same(machine.solve("P(X(s)=0)").expr, sp.exp(-s))
    with pytest.raises(symq.InputError, match="a is a parameter"):
        coin.solve("P^a")
    with pytest.raises(symq.NoAnswerError, match="from every start"):
        ruin.solve("P(X(3)=2 | X(1)=0, X(2)=1)")


def test_time_zero_survives_a_split_into_cases():
    stages = symq.dtmc(["0 -> 1 : a", "0 -> 0 : rest", "1 -> 2 : b", "1 -> 1 : rest"])
    for second in (sp.Rational(1, 3), HALF):
        point = {a: sp.Rational(1, 3), b: second, n: 0}
        assert [stages.solve(q).expr.subs(point) for q in ("P(T=n)", "P(T>=n)")] == [0, 1]
    assert stages.subs(b="a").derive("P(n<=T<=m)").counts["unchecked"] == 0


def test_the_chain_run_backwards(coin):
    found = coin.starting_from("b/(a + b), a/(a + b)").solve("P(X(n)=heads | X(n+1)=tails)")
    assert same(found.expr, b)
    assert coin.solve("P(X(n)=heads | X(n+1)=tails)").subs(n=0).expr == 1


def test_a_queue_is_asked_at_any_time():
    queue = symq.queue("M/M/1/1", lambda_=1, mu=2)
    for written, time in (("t+1", t + 1), ("10^2", 100), ("1/mu", HALF), ("1e-3", sp.S("1/1000"))):
        assert same(queue.solve(f"E[N({written})]").expr, (1 - sp.exp(-3 * time)) / 3)
    assert same(queue.solve("E[N(c-1)]").expr, (c - 1) / 3)
    with pytest.raises(symq.NoAnswerError):
        queue.solve("P(N=1 | W>0)")


def test_a_difference_of_decimals_keeps_its_digits():
    """The time to cross 50 stages is Erlang, and its tail a Poisson sum."""
    line = symq.ctmc(["k -> k + 1 : 1 if k < 50"], variables=["k"], start=0)
    tails = [sum(sp.S(x) ** k / sp.factorial(k) for k in range(50)) * sp.exp(-x) for x in (1, 2)]
    expected = float((tails[0] - tails[1]).n(120))
    assert line.solve("P(T<=2)").value == pytest.approx(expected, rel=1e-9)
    late = sum((50 - k) ** 2 * sp.S(130) ** k / sp.factorial(k) for k in range(50)) * sp.exp(-130)
    assert line.solve("Var[X(130)]").value == pytest.approx(float(late), rel=1e-12)


def test_an_infinite_queue_is_listed_up_to_its_target():
    transform = lam**2 / (s**2 + (2 * lam + mu) * s + lam**2)
    assert same(symq.queue("M/M/1").solve("lst(hit(2))").expr, transform)


def test_the_time_to_absorption_with_a_symbolic_size():
    rules = ["n -> n + 1 : 1/2 if 0 < n < N", "n -> n - 1 : 1/2 if 0 < n < N"]
    k, size = sp.symbols("k N")
    assert same(symq.dtmc(rules, variables=["n"], start="k").solve("E[T]").expr, k * (size - k))
    deaths = symq.birth_death(0, "n^2*mu", 2)
    assert same(deaths.solve("E[T]").expr, 1 / (4 * mu) + 1 / mu)


def test_a_long_formula_is_written_out_whole():
    result = symq.load(MODELS / "tandem.toml").subs(K=3).solve("Var[a]")
    point = {"lambda": 3, "mu1": 5, "mu2": 7}
    entry = result.as_dict()
    read_back = sp.sympify(entry["expr"].replace("lambda", "3"), point)
    assert read_back == result.expr.subs({sp.Symbol(name): x for name, x in point.items()})
    assert entry["latex"].count("+") == entry["expr"].count("+") > 100

"""Every queue's answers agree with a truncated chain, at random and at special parameters."""

import random
from fractions import Fraction

import pytest
from agreement import applies, assert_agrees
from oracle import Queue

import symq

COUNTS = [
    *(
        "P(N=n)",
        "P(N>n)",
        "P(N<=2)",
        "P(N>=2)",
        "P(Nq=n)",
        "P(Nq>n)",
        "E[N]",
        "E[N^3]",
        "Var[N]",
        "E[Nq]",
    ),
    *("Var[Nq]", "pgf(N)", "utilization", "throughput", "blocking", "abandonment", "P(W>0)"),
    *("E[T]", "E[W]"),
]
TIMES = [
    *("E[W^2]", "Var[T]", "lst(T)", "lst(W)", "pdf(T)", "pdf(W)", "cdf(T)", "cdf(W)", "P(T>t)"),
    *("P(W>0.5)", "P(T<=2)", "Var[S]"),
]
SYMBOLIC = [
    *("M/M/1", "M/M/c", "M/M/inf", "M/M/1/K", "M/M/c/c", "M/M/c/K", "M/M/1/M/M", "M/M/c/M/M"),
    *("M/M/c/c/M", "M/M/c/K/M", "M/M/inf/inf/M", "M/M/c+M", "M/M/c/K+M"),
]
SIZED = ["M/M/2", "M/M/7", "M/M/1/1", "M/M/3/3", "M/M/2/6", "M/M/5/12", "M/M/2/5/5", "M/M/4/9/3"]


def random_points(notation, count):
    draw = random.Random(notation)
    for _ in range(count):
        c = draw.randint(1, 5)
        room = c + draw.randint(0, 5)
        mu = Fraction(draw.randint(4, 20), 8)
        yield {
            **{"c": c, "K": room, "M": room + draw.randint(0, 3), "n": draw.randint(0, 7)},
            **{"mu": float(mu), "lambda": float(mu * draw.randint(2, 12) / 16)},
            **{name: draw.randint(4, 15) / 16 for name in ("theta", "z", "s", "t")},
        }


# rho = 1; lambda = (c - 1) mu, where T has a repeated rate; rho z = 1; z = 1 with no waiting room.
SPECIAL = [
    {"c": 2, "K": 5, "M": 5, "n": 5, "lambda": 2, "mu": 1, "theta": 1, "z": 1, "s": 1, "t": 0.5},
    {"c": 2, "K": 4, "M": 6, "n": 2, "lambda": 1, "mu": 1, "theta": 2, "z": 0, "s": 0, "t": 0.5},
    {"c": 1, "K": 3, "M": 4, "n": 4, "lambda": 2, "mu": 1, "theta": 1, "z": 0.5, "s": 1, "t": 1},
    {"c": 3, "K": 3, "M": 3, "n": 0, "lambda": 1, "mu": 2, "theta": 1, "z": 1, "s": 2, "t": 1},
]


def quantities(notation):
    return COUNTS if notation.endswith("+M") else COUNTS + TIMES


def expected(notation, quantity, point):
    return Queue.of(notation, point).answer(quantity, point)


@pytest.mark.parametrize("notation", SYMBOLIC + SIZED)
def test_symbolic_answers(notation):
    model = symq.queue(notation)
    results = model.solve_all(*quantities(notation))
    for result in results:
        special = [point for point in SPECIAL if applies(result, point)]
        for point in [*random_points(notation, 3), *special]:
            assert_agrees(result, point, expected(notation, result.quantity, point))


@pytest.mark.parametrize("notation", SYMBOLIC)
def test_numeric_answers(notation):
    (point,) = random_points("numeric " + notation, 1)
    model = symq.queue(notation)
    given = {name: point[name] for name in (*map(str, model.parameters), "n", "z")}
    given |= {} if notation.endswith("+M") else {"s": point["s"], "t": point["t"]}
    for result in model.subs(given).solve_all(*quantities(notation)):
        assert result.value == pytest.approx(expected(notation, result.quantity, point), abs=1e-8)


@pytest.mark.parametrize("notation", SYMBOLIC)
def test_every_step_of_the_usual_solution_is_proved(notation):
    counts = symq.queue(notation).derive().counts
    assert (counts["tested"], counts["unchecked"]) == (0, 0)
    assert counts["proved"] > counts["defined"] + counts["cited"]


@pytest.mark.parametrize("given", [{"c": 9}, {"c": 2}, {"lambda": 0.5}, {"c": 12, "mu": 2}])
def test_partly_numeric_answers(given):
    point = {**next(random_points("partly", 1)), "K": 14, **given}
    for result in symq.queue("M/M/c/K", given).solve_all("E[N]", "P(W>t)", "blocking"):
        assert not {symbol.name for symbol in result.expr.free_symbols} & given.keys()
        assert_agrees(result, point, expected("M/M/c/K", result.quantity, point))

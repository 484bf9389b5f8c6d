"""Orders of service other than FCFS, against simulation and against chains."""

import ciw
import numpy as np
import pytest
import sympy as sp
from scipy.sparse import lil_matrix
from scipy.sparse.linalg import spsolve
from simulation import assert_mean, simulated

import symq

ARRIVALS, SERVICE = ciw.dists.Exponential(0.6), ciw.dists.Uniform(0, 2)


def values(notation, *quantities):
    model = symq.queue(notation, service="Uniform(0, 2)", lambda_="3/5")
    return [result.value for result in model.solve_all(*quantities)]


@pytest.mark.parametrize(
    ("name", "order"), [("LCFS", ciw.disciplines.LIFO), ("SIRO", ciw.disciplines.SIRO)]
)
def test_without_preemption(name, order):
    records = simulated(ARRIVALS, SERVICE, 30_000, service_disciplines=[order])
    waits = np.array([record.waiting_time for record in records])
    samples = {
        "E[W]": waits,
        "P(W>0)": waits > 0,
        "P(N=2)": [r.queue_size_at_arrival == 2 for r in records],
    }
    if name == "LCFS":
        samples |= {"P(W>2)": waits > 2, "E[exp(-W)]": np.exp(-waits)}
    for observed, value in zip(samples.values(), values(f"M/G/1-{name}", *samples), strict=True):
        assert_mean(observed, value)


def test_the_second_moment_under_lcfs():
    """It is that of FCFS over 1 - rho."""
    (last,), (first,) = values("M/G/1-LCFS", "E[W^2]"), values("M/G/1", "E[W^2]")
    assert last == pytest.approx(first / 0.4)


def test_processor_sharing():
    records = simulated(
        ARRIVALS, SERVICE, 30_000, node_class=ciw.PSNode, number_of_servers=[float("inf")]
    )
    times = [record.exit_date - record.arrival_date for record in records]
    mean, empty = values("M/G/1-PS", "E[T]", "P(N=1)")
    assert_mean(times, mean)
    assert_mean([record.queue_size_at_arrival == 1 for record in records], empty)


def test_preemptive_lcfs():
    draw, stack, now, times, sizes = np.random.default_rng(5), [], 0.0, [], []
    for gap, size in zip(
        draw.exponential(1 / 0.6, 80_000), draw.uniform(0, 2, 80_000), strict=True
    ):
        end = now + gap
        while stack and now + stack[-1][0] <= end:
            left, came, whole = stack.pop()
            now += left
            times.append(now - came)
            sizes.append(whole)
        if stack:
            stack[-1][0] -= end - now
        now = end
        stack.append([size, now, size])
    times, sizes = np.array(times), np.array(sizes)
    samples = {
        "E[T]": times,
        "E[W]": times - sizes,
        "E[T^2]": times**2,
        "E[T | S=1]": times[abs(sizes - 1) < 0.2],
    }
    for observed, value in zip(samples.values(), values("M/G/1-PLCFS", *samples), strict=True):
        assert_mean(observed, value, within=0.2)


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        *[("PS", quantity) for quantity in ("P(T>1)", "lst(T)", "Var[T]", "pdf(W)", "median(T)")],
        *[("SIRO", quantity) for quantity in ("P(W>1)", "lst(W)", "E[T^2]", "cdf(T)")],
        *[("PLCFS", "Var[W]"), ("NP", "P(W1>1)"), ("PR", "P(N=0)"), ("PR", "lst(T2)")],
    ],
)
def test_fcfs_never_answers_for_another_order(name, quantity):
    with pytest.raises(symq.NoAnswerError, match="only the mean"):
        symq.queue(f"M/M/1-{name}").solve(quantity)


def test_priorities_without_preemption():
    rates, laws = (
        (0.2, 0.1, 0.15),
        (ciw.dists.Deterministic(1), ciw.dists.Uniform(0, 4), ciw.dists.Exponential(1)),
    )
    records = simulated(
        {str(k): [ciw.dists.Exponential(rate)] for k, rate in enumerate(rates)},
        {str(k): [law] for k, law in enumerate(laws)},
        30_000,
        priority_classes={str(k): k for k in range(3)},
    )
    service = ["Deterministic(1)", "Uniform(0, 4)", "Exponential(1)"]
    model = symq.queue("M/G/1-NP", service=service, lambda1=0.2, lambda2=0.1, lambda3=0.15)
    for k in range(3):
        assert_mean(
            [r.waiting_time for r in records if r.customer_class == str(k)],
            model.solve(f"E[W{k + 1}]").value,
            0.15,
        )
    assert_mean([r.exit_date - r.arrival_date for r in records], model.solve("E[T]").value)


def test_priorities_with_preemption():
    top, (l1, l2, m1, m2) = 45, (1, 1, 4, 3)
    flow = lil_matrix((top * top, top * top))
    for a, b in np.ndindex(top, top):
        moves = [((a + 1, b), l1), ((a, b + 1), l2), ((a - 1, b), m1) if a else ((a, b - 1), m2)]
        for (c, d), rate in moves:
            if 0 <= c < top and 0 <= d < top:
                flow[c * top + d, a * top + b] += rate
                flow[a * top + b, a * top + b] -= rate
    flow[0] = 1
    law = spsolve(flow.tocsc(), np.eye(1, top * top)[0]).reshape(top, top)
    expected = [law.sum(axis=axis) @ np.arange(top) for axis in (1, 0)]
    model = symq.queue("M/M/1-PR", lambda1=l1, lambda2=l2, mu1=m1, mu2=m2)
    assert [r.value for r in model.solve_all("E[N1]", "E[N2]")] == pytest.approx(expected, rel=1e-6)


def test_a_preempting_class_does_not_see_an_overload_below_it():
    model = symq.queue("M/M/1-PR", lambda1=1, lambda2=9, mu1=3, mu2=1)
    assert model.solve("E[T1]").expr == sp.S.Half
    with pytest.raises(symq.NoAnswerError, match="unstable"):
        model.solve("E[T2]")


def test_work_is_conserved():
    """The waits weighted by the loads do not depend on the priorities."""
    waits = [r.expr for r in symq.queue("M/G/1-NP3").solve_all("E[W1]", "E[W2]", "E[W3]")]
    rates, mus, squares = (sp.symbols(f"{name}1:4") for name in ("lambda", "mu", "m2_"))
    loads = [rate / mu for rate, mu in zip(rates, mus, strict=True)]
    residual = sum(rate * square for rate, square in zip(rates, squares, strict=True)) / 2
    assert sp.cancel(np.dot(loads, waits) - sum(loads) * residual / (1 - sum(loads))) == 0


@pytest.mark.parametrize("name", ["PS", "PLCFS", "LCFS", "NP", "PR3"])
def test_derivations_are_checked_and_compile(name, compiled):
    derivation = symq.queue(f"M/G/1-{name}").derive()
    assert derivation.counts["unchecked"] == 0
    compiled(derivation.latex())


@pytest.mark.parametrize("notation", ["M/G/c-PS", "M/G/1/inf-LCFS-PR", "M/G/1/PS", "m/g/1-ps"])
def test_spellings_of_a_discipline(notation):
    values = {"c": 1} if "c-" in notation else {}
    assert symq.queue(notation, values, lambda_=1, mu=3).solve("E[T]").expr == sp.S.Half

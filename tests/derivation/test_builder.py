import pytest
import sympy as sp

import symq


@pytest.fixture
def notes():
    notes = symq.Derivation("The mean of $N$")
    notes.assume("0 < lambda < mu")
    notes.define("rho = lambda/mu")
    notes.define("p_n = (1 - rho) rho^n")
    notes.define("E[N] = sum(n p_n, n, 0, inf)")
    return notes


def test_steps_are_checked_and_counted(notes):
    step = notes.step("= rho/(1 - rho) = lambda/(mu - lambda)", "geometric series")
    notes.cite("E[T] = E[N]/lambda", "Little's law")
    notes.step("= 1/(mu - lambda)")
    lam, mu = sp.symbols("lambda mu")
    assert (step.right, step.status, step.reason) == (
        lam / (mu - lam),
        "proved",
        "geometric series",
    )
    assert notes.counts == {"proved": 3, "tested": 0, "defined": 3, "cited": 1, "unchecked": 0}


def test_a_wrong_step_is_refused_whole(notes):
    before = notes.steps
    with pytest.raises(symq.WrongStepError, match=r"at lambda = .*, mu = "):
        notes.step("= rho/(1 - rho) = 1/(mu - lambda)")
    assert notes.steps == before


def test_functions_and_terms_of_sequences(notes):
    notes.define("G(z) = sum(p_n z^n, n, 0, inf)")
    assert notes.step("G(z) = p_0/(1 - rho z)", assume="0 < z < 1").status == "proved"
    assert notes.step("2 G(0)^2 = 2 p_0^2").status in ("proved", "tested")
    assert notes.step("lambda p_{n-1} = mu p_n").status == "proved"


def test_an_assumption_of_one_step_does_not_reach_the_next(notes):
    notes.step("min(x, 1) = x", assume="x < 1")
    with pytest.raises(symq.WrongStepError):
        notes.step("min(x, 1) = x")


def test_a_step_that_cannot_be_decided_says_so(notes):
    assert notes.step("sum(q_n, n, 0, inf) = 1").status == "unchecked"
    assert "(not checked)" in str(notes)
    assert "(not checked)" in notes.latex()


def test_a_step_is_printed_as_it_was_written(notes):
    notes.step("x + x - 1/2 = (4 x - 1)/2")
    assert r"x + x - \frac{1}{2} &= \frac{4x - 1}{2}" in notes.latex()


def test_only_steps_that_are_referred_to_get_a_number(notes):
    assert r"\label" not in notes.latex()
    notes.step("p_1 = rho p_0", by=notes.steps[1])
    assert (notes.latex().count(r"\label{eq:1}"), notes.latex().count(r"\label")) == (1, 1)
    assert r"by \eqref{eq:1}" in notes.latex()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d: d.define("rho = 2"), "defined already"),
        (lambda d: d.define("p_0 = 2"), "defined already"),
        (lambda d: (d.define("q_0 = 5"), d.define("q_n = 2^-n")), "defined already"),
        (lambda d: (d.assume("x > 2"), d.define("x = 1")), "contradicts"),
        (lambda d: d.step("1 = 1", by=1), "by takes a step"),
        (lambda d: d.define("x = x + 1"), "itself"),
        (lambda d: d.define("x + y = 1"), "name on its left"),
        (lambda d: d.assume("mu < lambda"), "contradicts"),
        (lambda d: d.step("x + 1"), "not a relation"),
        (lambda d: (d.text("So"), d.step("= 1")), "no step stands before"),
        (lambda d: d.cite("y = 1", ""), "name of its theorem"),
    ],
)
def test_misuse_names_the_cause(notes, call, cause):
    with pytest.raises(symq.InputError, match=cause):
        call(notes)


def test_a_defined_tail_holds_at_every_point():
    notes = symq.Derivation("Memorylessness")
    notes.define("P(X > t) = e^(-mu t)")
    assert notes.step("P(X > t + s)/P(X > s) = P(X > t)").status == "proved"
    with pytest.raises(symq.WrongStepError, match=r"P\(X > 2\)"):
        notes.step("P(X > 2) = e^-mu")


def test_any_relation_can_be_cited_and_then_used():
    notes = symq.Derivation("Two states")
    notes.assume("lambda > 0", "mu > 0")
    notes.cite("lambda p_0 = mu p_1", "balance")
    notes.cite("p_0 + p_1 = 1", "total probability")
    assert notes.step("p_0 = mu/(lambda + mu)").status == "proved"
    with pytest.raises(symq.WrongStepError):
        notes.step("p_1 = mu/(lambda + mu)")


def test_an_authors_numbers_and_prose_are_kept():
    notes = symq.Derivation("The $M/M/1$ queue")
    notes.text(r"For $n = 0, 1, 2, ...$ and $min(n, c)$, it costs \$5.")
    notes.step("0.1 + 0.2 = 0.3")
    assert notes.title == "The M/M/1 queue"
    assert "For n = 0, 1, 2, … and min(n, c), it costs $5." in str(notes)
    assert "0.1 + 0.2 = 0.3" in str(notes)

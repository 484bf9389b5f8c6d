import re

import pytest

import symq
from symq.api import catalogue

NUMBERS = {"lambda": 3, "mu": 2}


@pytest.mark.parametrize(
    ("model", "quantities"),
    [
        (symq.queue("M/M/c"), ()),
        (symq.queue("M/M/c"), ("generator", "Var[N]", "cdf(T)", "pdf(W)")),
        (symq.queue("M/M/c/K"), ("Var[N]", "lst(T)")),
        (symq.queue("M/M/c/K/M"), ("generator", "cdf(T)")),
        (symq.queue("M/M/c+M"), ()),
        (symq.queue("M/M/3/8"), ("generator", "Var[T]", "cdf(T)")),
        (symq.queue("M/M/2/5/7", NUMBERS), ("Var[N]", "lst(T)", "P(T>t)")),
        (symq.queue("M/M/inf/inf/12", NUMBERS), ("lst(T)",)),
        (symq.queue("M/M/500", lambda_=480, mu=1), ()),
        (symq.birth_death("3", "2 min(n, 40)", 100), ()),
        (symq.birth_death("lambda", "mu1 if n < T else mu2"), ("generator", "E[N^2]")),
    ],
)
def test_compiles_and_stays_out_of_the_margin(compiled, model, quantities):
    assert compiled(model.derive(*quantities).latex()).exists()


@pytest.mark.parametrize("name", catalogue.names())
def test_the_catalogue_compiles_with_every_step_decided(compiled, name):
    derivation = catalogue.entry(name).derive()
    assert derivation.counts["unchecked"] == 0
    assert compiled(derivation.latex()).exists()


def test_a_title_stays_text(compiled):
    title = r"100% of #1 & a_b <é> $x^2$ ~ \input{nowhere} λ 中"
    source = symq.birth_death("lambda", "mu", title=title).derive("E[N]").latex()
    assert r"100\% of \#1 \& a\_b" in source
    assert r"\input" not in source
    assert compiled(source).exists()


def test_exactly_the_equations_that_are_referred_to_are_numbered():
    source = symq.queue("M/M/c").derive().latex()
    labels = re.findall(r"\\label\{(.*?)\}", source)
    assert sorted(labels) == sorted(set(re.findall(r"\\eqref\{(.*?)\}", source)))
    assert labels


def test_the_mean_response_time_has_the_parts_of_a_lecture():
    source = symq.queue("M/M/c").derive("E[T]").latex()
    for part in (
        "tikzpicture",
        r"(\lambda+n\mu)\pi_n &= \lambda\pi_{n-1} + (n+1)\mu\pi_{n+1}",
        r"\sum_{n=0}^{c-1} \frac{a^n}{n!} + \frac{a^c}{c!\,(1-\rho)}",
        "differentiate the geometric series",
        "PASTA",
        "Little's law",
        r"\boxed{\frac{C}{c\mu-\lambda} + \frac{1}{\mu}}",
        r"$1/(\mu-\lambda)$",
    ):
        assert part in " ".join(source.split())


def test_a_derivation_holds_only_what_its_question_needs():
    text = str(symq.queue("M/M/c").derive("P(N=0)"))
    assert "Normalization" in text
    assert not any(word in text for word in ("Little", "PASTA", "queue length"))
    assert "Normalization" not in str(symq.queue("M/M/c").derive("balance"))


def test_numbers_give_formula_substitution_exact_value_and_decimal():
    *_, formula, _, exact, rounded = symq.queue("M/M/1", lambda_=2, mu=5).derive("E[T]").steps
    assert symq.latex(formula.right) == r"\frac{1}{\mu-\lambda}"
    assert (str(exact.right), rounded.relation, str(rounded.right)) == ("1/3", "≈", "0.3333")
    assert "= 1/(5 - 2)" in str(symq.queue("M/M/1", lambda_=2, mu=5).derive("E[T]"))

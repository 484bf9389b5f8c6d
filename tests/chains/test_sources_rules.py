"""Rules give the moves that the same statements give in Python."""

from itertools import product

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symq import InputError
from symq.api import reading
from symq.api.chain_source import source
from symq.chains.finite.sources import UnlistedError
from symq.syntax.states import in_python

lam, mu, nu, p, n, K, M = sp.symbols("lambda mu nu p n K M")

GUARDS = {
    "a + b < 4": lambda a, b: a + b < 4,
    "a != b or b = 0": lambda a, b: a != b or b == 0,
    "not (a > 1 and b > 1)": lambda a, b: not (a > 1 and b > 1),
    "floor(a/2) <= b": lambda a, b: a // 2 <= b,
}
RATES = {
    "lambda/(a + 1)": lambda a, b: lam / (a + 1),
    "min(a, 2)*mu": lambda a, b: min(a, 2) * mu,
    "abs(a - b)": lambda a, b: abs(a - b),
    "a*mu + b*nu": lambda a, b: a * mu + b * nu,
    "(mu if a > b else 3*nu/2)": lambda a, b: mu if a > b else 3 * nu / 2,
    "p^a*binomial(3, b)/2^b": lambda a, b: p**a * sp.binomial(3, b) / 2**b,
    "(3 - a)*lambda*mu": lambda a, b: (3 - a) * lam * mu,
}
STEPS = [step for step in product((-1, 0, 1), repeat=2) if any(step)]


def table(rules, values=None, at=None, discrete=False, variables="n", **keys):
    """The moves by the states' Python values."""
    described = source(rules, discrete=discrete, variables=variables, **keys)
    chain = described.built(reading.values(values), at)
    names = list(map(in_python, chain.states))
    return {names[i]: {names[j]: x for j, x in row.items()} for i, row in enumerate(chain.moves)}


@given(
    st.lists(
        st.tuples(*map(st.sampled_from, (STEPS, list(RATES), list(GUARDS)))), min_size=1, max_size=6
    )
)
def test_random_rules_agree_with_a_search_in_python(rules):
    expected, waiting = {}, [(1, 1)]
    while waiting:
        a, b = here = waiting.pop()
        expected[here] = row = {}
        for (da, db), rate, guard in rules:
            there = (a + da, b + db)
            if set(there) <= set(range(4)) and GUARDS[guard](a, b) and RATES[rate](a, b) != 0:
                row[there] = row.get(there, 0) + RATES[rate](a, b)
        waiting += [there for there in row if there not in expected]
    texts = [
        f"(a, b) -> (a + {da}, b + {db}) : {rate} "
        f"if ({guard}) and 0 <= a + {da} <= K and 0 <= b + {db} <= K"
        for (da, db), rate, guard in rules
    ]
    found = table(texts, {"K": 3}, variables=["a", "b"], start="(1, 1)")
    assert found == expected
    assert list(found) == sorted(expected)


def test_labels_and_constants_match():
    rules = [
        "(n, on) -> (n, off) : nu",
        "(0, off) -> (0, on) : p",
        "(n, s) -> (1 - n, s) : mu if n = 1 and s = on",
        "(0, s) -> (1, s) : lambda",
    ]
    assert table(rules, variables=["n", "s"]) == {
        (0, "off"): {(0, "on"): p, (1, "off"): lam},
        (0, "on"): {(0, "off"): nu, (1, "on"): lam},
        (1, "off"): {},
        (1, "on"): {(0, "on"): mu, (1, "off"): nu},
    }
    with pytest.raises(InputError, match="did you mean off"):
        table(rules, at="(0, of)", variables=["n", "s"])


@pytest.mark.parametrize(
    "start", ["(1, off)", "1,off", "s = off, n = 1", (1, "off"), [1, "off"], {"n": 1, "s": "off"}]
)
def test_a_start_gives_each_variable_a_value(start):
    rules = ["(n, s) -> (n, on) : mu if s != 'on'", "(0, on) -> (0, off) : 1"]
    found = table(rules, variables=["n", "s"], start=start)
    assert found == {(1, "off"): {(1, "on"): mu}, (1, "on"): {}}


def test_a_letter_among_numbers_is_a_size_and_a_word_is_a_label():
    rules = ["n -> n - 1 : mu if n > 0", "0 -> ordered : nu", "ordered -> S : lambda"]
    expected = {0: {"ordered": nu}, 1: {0: mu}, 2: {1: mu}, "ordered": {2: lam}}
    assert table(rules, {"S": 2}, start="S") == expected


def test_a_rate_that_is_zero_ends_the_chain():
    rules = ["n -> n + 1 : (M - n)*lambda", "n -> n - 1 : n*mu"]
    assert table(rules, {"M": 2}) == {0: {1: 2 * lam}, 1: {0: mu, 2: lam}, 2: {1: 2 * mu}}
    assert table(rules, {"M": 2, "lambda": 0}, at=1) == {0: {}, 1: {0: mu}}


def test_discrete_rules_rest_and_absorb():
    rules = ["n -> n + 1 : p if 0 < n < 2", "n -> n - 1 : rest if 0 < n < 2"]
    assert table(rules, discrete=True, start=1) == {0: {0: 1}, 1: {0: 1 - p, 2: p}, 2: {2: 1}}
    assert table(rules, {"p": 1}, discrete=True, start=1) == {1: {2: 1}, 2: {2: 1}}


def test_an_unknown_function_has_a_parameter_for_each_state():
    rules = ["n -> n + 1 : lambda(n) if n < K", "n -> n - 1 : mu_n if n > 0"]
    lam0, lam1, mu1, mu2 = sp.symbols("lambda_0 lambda_1 mu_1 mu_2")
    assert table(rules, {"K": 2, "mu_2": 5}) == {0: {1: lam0}, 1: {0: mu1, 2: lam1}, 2: {1: 5}}
    described = source(rules, discrete=False, variables="n")
    assert described.start_symbols(None, {K: sp.Integer(2)}) == {lam0, lam1, mu1, mu2}


def test_a_value_for_the_name_of_a_variable_leaves_the_rules_alone():
    assert table(["n -> n + 1 : n + 1 if n < 2"], {"n": 1}) == {0: {1: 1}, 1: {2: 2}, 2: {}}


def test_rules_stay_open_to_inspection():
    described = source(["n -> n + 1 : lambda if n < K"], discrete=False, variables="n", start="K-1")
    (rule,) = described.rules
    assert (rule.source, rule.target, rule.rate, rule.guard) == (n, n + 1, lam, n < K)
    assert (described.variables, described.start) == ((n,), K - 1)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("n -> n + 1 : lambda if n < K", "K needs a value.*\n.*--set K=3"),
        ("n -> n + 1 : (M - n)*lambda", "M needs a value"),
        ("n -> n + B : 1 if n < 5", "B needs a value"),
        ("n -> n + 1 : 1", "more than 20,000 states.*n is still growing"),
        ("n -> n - 1 : mu", "n is still falling.*\n.*if n > 0"),
        ("n -> n^2 + 2 : 1", "more than 30 digits"),
    ],
)
def test_states_that_cannot_be_listed_are_refused_when_asked_for(rule, cause):
    described = source([rule], discrete=False, variables="n")
    with pytest.raises(UnlistedError, match=cause):
        described.built({})


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("n -> n + 1 : 1/n", "divides by zero in state 0"),
        ("n -> n + 1/2 : 1", "1/2, which is not a whole number"),
        ("n -> n + 1 : 3 - 2*n if n < 3", "from 2 to 3 is -1"),
        ("n + 1 -> n : 1", "left side"),
        ("k -> k + 1 : 1 if k < 2", "k in the place of the variable n"),
        ("(n, m) -> (n, m) : 1", "does not have the form n"),
    ],
)
def test_a_bad_rule_names_the_cause(rule, cause):
    with pytest.raises(InputError, match=cause):
        table([rule])

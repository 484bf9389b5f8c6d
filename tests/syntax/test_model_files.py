"""The files in models/ are frozen samples of format 1: they must load in every release."""

from pathlib import Path

import pytest
import sympy as sp

import symq
from symq.api.model_file import model_in

SAMPLE = Path(__file__).parents[1] / "models" / "discouraged.toml"
TEXT = SAMPLE.read_text(encoding="utf-8")
COIN, TANDEM, PAIR = (
    (SAMPLE.parent / f"{name}.toml").read_text(encoding="utf-8")
    for name in ("sticky-coin", "tandem", "two-components")
)
lam, mu, mu1, mu2, a, b, K = sp.symbols("lambda mu mu1 mu2 a b K")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("lambda", "λ").replace('"mu"', "“μ”").encode(),
        TEXT.replace("birth-death", "Birth–Death").replace("birth =", "Birth =").encode(),
        (TEXT + 'format = 1\ncapacity = "inf"').encode(),
    ],
)
def test_discouraged_arrivals_have_a_poisson_law(tmp_path, content):
    (tmp_path / "m.toml").write_bytes(content)
    assert symq.load(tmp_path / "m.toml").solve("E[N]").expr == lam / mu


def test_a_decimal_in_a_file_is_exact(tmp_path):
    (tmp_path / "m.toml").write_text('type = "birth-death"\nbirth = 0.1\ndeath = 0.3\ncapacity = 1')
    assert symq.load(tmp_path / "m.toml").solve("P(N=1)").expr == sp.Rational(1, 4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT.replace("death =", "daeth ="), "did you mean death"),
        (TEXT.replace('death = "mu"', ""), "no death rate"),
        (TEXT.replace('"mu"', "mu"), "not valid TOML"),
        (TEXT.replace('"mu"', "true"), "key death"),
        (TEXT.replace("(n + 1)", "(n + 1"), "key birth"),
        (TEXT.replace("birth-death", "queue"), "unknown type"),
        (TEXT + "capacity = 2.5", "whole number"),
        (TEXT + "capacity = 0", "at least 1"),
        (TEXT + "assume = [1]", "key assume"),
        (TEXT + "format = 2", "upgrade"),
        (TEXT + "# café", "not in UTF-8"),
        (TEXT + 'time = "discreet"', "did you mean discrete"),
        (COIN.replace("states =", "stats ="), "did you mean states"),
        (COIN.replace('"tails"', '"tails", "edge"'), "3 states are named.*line 3"),
        (COIN.replace('"b",', '"b +",'), "line 6, row 2, column 1"),
        (COIN.replace('"1 - b"', "").replace("1 - a", "1-a"), "row 2 has 1 entry.*line 6"),
        (COIN + "transitions = []", "both a matrix and transitions"),
        (COIN + "[rewards]\nwin = { head = 1 }", "line 9, reward win.*\n.*did you mean heads"),
        (COIN + '[rewards]\nstart = "tails"', "move it above"),
        (PAIR.replace('start = "both"', 'start = "bothe"'), "line 4.*\n.*did you mean both"),
        (PAIR.replace(": mu", ""), "has no rate.*line 7"),
        (PAIR.replace("lambda", "1").replace("mu", "-2"), "from one to both is -2.*line 7"),
        (TANDEM.replace('variables = ["a", "b"]', ""), r'add variables = \["a", "b"\]'),
        (TANDEM.replace('"(0, 0)"', "0"), r"does not have the form \(a, b\).*line 5"),
    ],
)
def test_a_bad_file_names_the_cause(tmp_path, content, cause):
    (tmp_path / "m.toml").write_bytes(content.encode("cp1252"))
    with pytest.raises(symq.InputError, match=cause):
        symq.load(tmp_path / "m.toml")


def load(tmp_path, text):
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    return model_in(tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("text", "states", "moves"),
    [
        (COIN, "heads tails", ({0: 1 - a, 1: a}, {0: b, 1: 1 - b})),
        (PAIR, "both one down", ({1: 2 * lam}, {0: mu, 2: lam}, {})),
        (TANDEM, "(0,0) (0,1) (1,0) (1,1)", ({2: lam}, {0: mu2, 3: lam}, {1: mu1}, {2: mu2})),
    ],
)
def test_the_samples_of_finite_chains(tmp_path, text, states, moves):
    chain = load(tmp_path, text).built({K: sp.S.One})
    assert [str(state).replace(" ", "") for state in chain.states] == states.split()
    assert (chain.discrete, chain.moves, chain.start) == (text is COIN, moves, {0: 1})


def test_a_start_and_rewards_may_be_tables(tmp_path):
    keys = 'start = { one = 0.1, down = 0.9 }\n[rewards]\nup = { both = 2, one = "a" }'
    chain = load(tmp_path, PAIR.replace('start = "both"', "") + keys).built({})
    assert chain.start == {1: sp.Rational(1, 10), 2: sp.Rational(9, 10)}
    assert chain.rewards == {"up": (2, a, 0)}


def test_a_birth_death_chain_may_be_discrete_and_have_a_start(tmp_path):
    chain = load(tmp_path, TEXT + 'time = "discrete"\nstart = 0')
    assert (chain.discrete, chain.start) == (True, 0)
    assert (load(tmp_path, TEXT).discrete, load(tmp_path, TEXT).start) == (False, None)


def test_a_network_is_refused(tmp_path):
    with pytest.raises(symq.NoAnswerError, match="network"):
        load(tmp_path, 'type = "network"\n[stations.cpu]\nrate = "mu"')

"""models/discouraged.toml is a frozen sample of format 1: it must load in every release."""

from pathlib import Path

import pytest
import sympy as sp

import symq

SAMPLE = Path(__file__).parents[1] / "models" / "discouraged.toml"
TEXT = SAMPLE.read_text(encoding="utf-8")
lam, mu = sp.symbols("lambda mu")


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
    ],
)
def test_a_bad_file_names_the_cause(tmp_path, content, cause):
    (tmp_path / "m.toml").write_bytes(content.encode("cp1252"))
    with pytest.raises(symq.InputError, match=cause):
        symq.load(tmp_path / "m.toml")

"""Model files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import sympy as sp

from symq.api import reading
from symq.chains.birth_death.model import BirthDeathChain
from symq.chains.finite.chain import Source
from symq.errors import InputError, NoAnswerError, excerpt, suggestion
from symq.syntax.files import read_toml

T = TypeVar("T")

FORMAT = 1
_COMMON = ("type", "title", "start", "assume", "format")
_FINITE = ("states", "matrix", "transitions", "variables", "rewards", *_COMMON)
KEYS = {
    "birth-death": ("birth", "death", "capacity", "time", *_COMMON),
    "ctmc": _FINITE,
    "dtmc": _FINITE,
}
TABLES = (".csv", ".tsv", ".txt")
_TIMES = ("continuous", "discrete")


def model_in(path: Path) -> BirthDeathChain | Source:
    if path.suffix.lower() in TABLES and not _is_toml(path):
        from symq.api.table_file import chain_in_table

        return chain_in_table(path)
    written, text = read_toml(path)
    fields = {key.strip().lower(): value for key, value in written.items()}
    if len(fields) < len(written):
        raise InputError(f"{path} has a key twice, in different letter case")
    kind = _kind(path, fields)
    if kind == "birth-death":
        return _birth_death(path, fields)
    from symq.api.chain_file import chain_in_fields

    return chain_in_fields(path, text, fields, discrete=kind == "dtmc")


def _is_toml(path: Path) -> bool:
    """Whether a .txt file is a model that an editor gave that suffix."""
    try:
        return path.suffix.lower() == ".txt" and "type" in map(str.lower, read_toml(path)[0])
    except InputError:
        return False


def _kind(path: Path, fields: dict[str, Any]) -> str:
    """The type of the model, once the format and the keys are seen to suit it."""
    if fields.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path} is in format {fields['format']}, and this symq reads format {FORMAT}",
            "upgrade symq",
        )
    written = str(fields.get("type", "")).strip().lower()
    if written == "network":
        raise NoAnswerError(f'symq has no method for the type "network", which {path} has')
    letters = "".join(filter(str.isalpha, written))
    kind = next((kind for kind in KEYS if kind.replace("-", "") == letters), None)
    keys = KEYS[kind] if kind else tuple(dict.fromkeys(k for ks in KEYS.values() for k in ks))
    for key in fields:
        if key not in keys:
            hint = suggestion(key, keys) or f"the keys are {', '.join(keys)}"
            raise InputError(f"unknown key {excerpt(key)} in {path}", hint)
    if kind is None:
        problem = f"has the unknown type {excerpt(written)}" if written else "has no type"
        raise InputError(f"{path} {problem}", 'write type = "birth-death", "ctmc" or "dtmc"')
    return kind


def _is_discrete(time: str) -> bool:
    if (word := time.strip().lower()) not in _TIMES:
        hint = suggestion(word, _TIMES) or 'write "discrete" or "continuous"'
        raise InputError(f"{excerpt(time)} is not a kind of time", hint)
    return word == "discrete"


def _birth_death(path: Path, fields: dict[str, Any]) -> BirthDeathChain:
    def field(key: str, read: Callable[[Any], T], kinds: Any, default: T | None = None) -> T:
        if key not in fields:
            if default is None:
                raise InputError(f"{path} has no {key} rate", f'add {key} = "mu", or {key} = 0')
            return default
        value = fields[key]
        try:
            if not isinstance(value, kinds) or isinstance(value, bool):
                raise InputError(f"{excerpt(str(value))} must be text in quotes")
            return read(value)
        except InputError as error:
            raise InputError(f"{error.message} ({path}, key {key})", error.hint) from None

    parts = (
        field("birth", reading.formula, str | int),
        field("death", reading.formula, str | int),
        field("capacity", reading.formula, str | int, sp.oo),
        field("assume", reading.conditions, str | list, ()),
        field("title", str.strip, str, "") or None,
        field("time", _is_discrete, str, False),
        field("start", reading.formula, str | int) if "start" in fields else None,
    )
    try:
        return BirthDeathChain(*parts)
    except InputError as error:
        raise InputError(f"{error.message} ({path})", error.hint) from None

"""Model files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import sympy as sp

from symq.api import reading
from symq.chains.birth_death.model import BirthDeathChain
from symq.errors import InputError, NoAnswerError, excerpt, suggestion
from symq.syntax.files import read_toml

T = TypeVar("T")

FORMAT = 1
KEYS = ("type", "birth", "death", "capacity", "title", "assume", "format")
OTHER_TYPES = ("ctmc", "dtmc", "network")


def chain_in(path: Path) -> BirthDeathChain:
    if path.suffix.lower() == ".csv":
        raise NoAnswerError(f"symq reads birth-death models in .toml files only, not {path}")
    written = read_toml(path)
    fields = {key.strip().lower(): value for key, value in written.items()}
    if len(fields) < len(written):
        raise InputError(f"{path} has a key twice, in different letter case")
    _check_header(path, fields)

    def field(key: str, read: Callable[[Any], T], kinds: Any, default: T | None = None) -> T:
        if key not in fields:
            if default is None:
                raise InputError(f"{path} has no {key} rate", f'add a line such as {key} = "mu"')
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
    )
    try:
        return BirthDeathChain(*parts)
    except InputError as error:
        raise InputError(f"{error.message} ({path})", error.hint) from None


def _check_header(path: Path, fields: dict[str, Any]) -> None:
    if fields.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path} is in format {fields['format']}, and this symq reads format {FORMAT}",
            "upgrade symq",
        )
    kind = str(fields.get("type", "")).strip().lower()
    if kind in OTHER_TYPES:
        raise NoAnswerError(
            f'symq derives models of type "birth-death" only, and {path} has type "{kind}"'
        )
    for key in fields:
        if key not in KEYS:
            hint = suggestion(key, KEYS) or f"the keys are {', '.join(KEYS)}"
            raise InputError(f"unknown key {excerpt(key)} in {path}", hint)
    if "".join(filter(str.isalpha, kind)) != "birthdeath":
        problem = f"has the unknown type {excerpt(kind)}" if kind else "has no type"
        raise InputError(f"{path} {problem}", 'write type = "birth-death"')

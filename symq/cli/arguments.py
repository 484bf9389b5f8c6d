"""The MODEL argument and the options --set and --start."""

from __future__ import annotations

import os
import re

import symq
from symq.api import catalogue
from symq.errors import InputError, excerpt, suggestion
from symq.syntax.spelling import in_ascii


def model_named(text: str, settings: tuple[str, ...], start: str | None) -> symq.Model:
    return _model(text).starting_from(start).subs(_values(settings))


def _model(text: str) -> symq.Model:
    if text.lower().endswith((".toml", ".csv", ".tsv")) or os.path.isfile(text):  # noqa: PTH113
        return symq.load(text)
    if "/" in text:
        return symq.queue(text)
    if text in catalogue.names():
        raise InputError(f"{text} is a finished derivation", f"run: symq derive {text}")
    spelled = re.fullmatch(r"(?i)mm(inf|\d+|[a-z])(\d+|[a-z])?", text)
    raise InputError(
        f"unknown model {excerpt(text)}",
        (spelled and f"did you mean M/M/{'/'.join(filter(None, spelled.groups()))}?")
        or suggestion(text, catalogue.names())
        or "give Kendall notation such as M/M/c, a .toml or .csv file, or a name from `symq list`",
    )


def _values(settings: tuple[str, ...]) -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings:
        name, sign, value = (part.strip() for part in setting.partition("="))
        if not (name and sign and value) or "=" in value:
            raise InputError(
                f"--set takes one NAME=VALUE, not {excerpt(setting)}",
                "repeat it for each parameter: --set lambda=3 --set mu=2",
            )
        name = in_ascii(name).strip()
        if values.setdefault(name, value) != value:
            raise InputError(f"{name} is set twice, to {values[name]} and to {value}")
    return values

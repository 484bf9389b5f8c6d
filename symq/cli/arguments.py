"""The MODEL argument and the options that complete it."""

from __future__ import annotations

import os
import re

import symq
from symq.api import catalogue
from symq.errors import InputError, excerpt, suggestion
from symq.syntax.spelling import in_ascii


def model_named(
    text: str,
    settings: tuple[str, ...],
    start: str | None,
    service: tuple[str, ...],
    arrival: str | None,
) -> symq.Model:
    is_file = text.lower().endswith((".toml", ".csv", ".tsv")) or os.path.isfile(text)  # noqa: PTH113
    if not is_file and "/" in text.partition("(")[0]:
        model = symq.queue(text, service=service or None, arrival=arrival)
    else:
        model = symq.load(text) if is_file else _named(text)
        if service or arrival is not None:
            raise InputError(
                "--service and --arrival are for a queue in Kendall notation, such as M/G/1"
            )
    return model.starting_from(start).subs(_values(settings))


def _named(text: str) -> symq.Model:
    from symq.api import named_models

    if named_models.is_process(text):
        return symq.process(text)
    if named_models.is_law(text):
        return symq.law(text)
    if text in catalogue.names():
        raise InputError(f"{text} is a finished derivation", f"run: symq derive {text}")
    spelled = re.fullmatch(r"(?i)mm(inf|\d+|[a-z])(\d+|[a-z])?", text)
    raise InputError(
        f"unknown model {excerpt(text)}",
        (spelled and f"did you mean M/M/{'/'.join(filter(None, spelled.groups()))}?")
        or suggestion(text.partition("(")[0], [*catalogue.names(), *named_models.names()])
        or "give Kendall notation such as M/M/c, a law such as Erlang(k, mu), a .toml or "
        ".csv file, or a name from `symq list`",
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

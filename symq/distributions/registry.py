"""From text such as ``Erlang(k, mu)`` to a law.

To add a family, write a function from its ``Arguments`` to a ``Law``, and mark it ``@family``.
"""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from symq.distributions.law import Law
from symq.distributions.reading import BY_MOMENTS, Arguments, Reading
from symq.errors import InputError, excerpt, suggestion
from symq.syntax.calls import call, simplified_name

Builder = Callable[[Arguments], Law]

_MODULES = (
    *("families.continuous", "families.discrete", "families.given", "families.general"),
    *("combined.families", "transforms.families"),
)


@dataclass(frozen=True)
class Family:
    name: str
    arguments: tuple[str, ...]
    keywords: tuple[str, ...]
    build: Builder
    is_fitted: bool


_FAMILIES: dict[str, Family] = {}


def family(
    name: str,
    *arguments: str,
    aliases: Sequence[str] = (),
    keywords: Sequence[str] = (),
    is_fitted: bool = False,
) -> Callable[[Builder], Builder]:
    """One that ``is_fitted`` may be given a mean and a spread in place of its arguments."""

    def register(build: Builder) -> Builder:
        entry = Family(name, arguments, (*keywords, *BY_MOMENTS * is_fitted), build, is_fitted)
        _FAMILIES.update(dict.fromkeys(map(simplified_name, (name, *aliases)), entry))
        return build

    return register


@cache
def families() -> dict[str, Family]:
    """By their names and aliases, as ``simplified_name`` writes them."""
    for module in _MODULES:
        importlib.import_module(f"symq.distributions.{module}")
    return _FAMILIES


def names() -> list[str]:
    return list(dict.fromkeys(entry.name for entry in families().values()))


def law_of(text: str, reading: Reading) -> Law:
    written = call(text)
    if written is None or written.key not in families():
        raise InputError(
            f"{excerpt(text)} is not a law"
            if written is None
            else f"unknown law {excerpt(written.name)}",
            (written and suggestion(written.name, names()))
            or "write one such as Exponential(mu), Deterministic(d) or Uniform(a, b)",
        )
    entry = families()[written.key]
    given = Arguments(reading, written, entry.name, entry.arguments, entry.keywords)
    if entry.is_fitted and any(name in given for name in BY_MOMENTS):
        from symq.distributions.fitting import fitted

        return fitted(entry.name, given)
    return entry.build(given)

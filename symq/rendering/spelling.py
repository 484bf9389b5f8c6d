"""Names of states in an alphabet that pdfLaTeX lacks, spelled in Latin letters."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from types import MappingProxyType

from symq.rendering.escaping import can_be_set

_SPELLINGS: ContextVar[Mapping[str, str]] = ContextVar("spellings", default=MappingProxyType({}))


def spelling(name: str) -> str:
    return _SPELLINGS.get().get(name, name)


@contextmanager
def in_latin_letters(names: Collection[str]) -> Iterator[None]:
    """Names that sound alike get numbers, so that they stay apart."""
    found: dict[str, str] = {}
    taken = set(names)
    for name in sorted(name for name in names if not can_be_set(name)):
        from anyascii import anyascii

        stem = anyascii(name).strip() or "state"
        options = (f"{stem} {k}" if k > 1 else stem for k in count(1))
        found[name] = next(option for option in options if option not in taken)
        taken.add(found[name])
    token = _SPELLINGS.set(found)
    try:
        yield
    finally:
        _SPELLINGS.reset(token)

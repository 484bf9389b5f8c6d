"""Calls such as ``Hyperexponential([p, 1-p], rates=[1, 2])``, which name laws and processes.

The arguments stay text, since only the callee knows which is a formula, a list or another law.
"""

import re
from dataclasses import dataclass

from symq.errors import InputError, excerpt
from symq.syntax.limits import check_size
from symq.syntax.spelling import in_ascii
from symq.syntax.states import inside, split

_CALL = re.compile(r"([A-Za-z][A-Za-z0-9_-]*)\s*(\(.*\))?", re.DOTALL)
_KEYWORD = re.compile(r"([A-Za-z]\w*)\s*=(?!=)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Call:
    text: str
    name: str
    positional: tuple[str, ...] = ()
    keywords: tuple[tuple[str, str], ...] = ()

    @property
    def key(self) -> str:
        return simplified_name(self.name)


def simplified_name(name: str) -> str:
    """Case, hyphens and underscores do not matter in a name."""
    return re.sub("[-_]", "", name).lower()


def call(text: str) -> Call | None:
    """The call, where a bare name has no arguments; None if the text has another form."""
    plain = in_ascii(text).strip()
    if re.match(r"[A-Za-z][\w-]*\s*\(", plain):
        check_size(plain, text)
    found = _CALL.fullmatch(plain)
    body = inside(found[2] or "()") if found else None
    if found is None or body is None:
        return None
    positional: list[str] = []
    keywords: dict[str, str] = {}
    for part in _parts(body, text):
        keyword = _KEYWORD.fullmatch(part)
        if keyword and keyword[1] in keywords:
            raise InputError(f"{excerpt(text)} gives {keyword[1]} twice")
        if keyword:
            keywords[keyword[1]] = keyword[2].strip()
        elif keywords:
            raise InputError(
                f"in {excerpt(text)}, {excerpt(part)} follows a named argument", "name it too"
            )
        else:
            positional.append(part)
    return Call(text.strip(), found[1], tuple(positional), tuple(keywords.items()))


def items(text: str) -> list[str] | None:
    """The entries of ``[a, b]``; None if the text is no list."""
    body = inside(text.strip(), "[]")
    return None if body is None else _parts(body, text)


def _parts(body: str, text: str) -> list[str]:
    parts = split(body, ",") if body else []
    if "" in parts:
        raise InputError(f"{excerpt(text)} has a comma too many")
    return parts

"""Model files of the types ctmc and dtmc."""

import re
from bisect import bisect
from pathlib import Path
from typing import Any

from symq.api import matrices
from symq.api.chain_source import lines_of, of_texts, setting, validated
from symq.chains.finite.chain import Source
from symq.chains.finite.sources.errors import at
from symq.chains.finite.sources.listed import of_matrix
from symq.errors import InputError, excerpt

_KINDS: dict[str, tuple[Any, str]] = {
    "title": (str, "text in quotes"),
    "states": (list | str, 'a list, such as ["up", "down"]'),
    "variables": (list | str, 'a list, such as ["a", "b"]'),
    "start": (str | int | list | dict, "a state or a distribution"),
    "assume": (list | str, 'a condition in quotes, such as "p < 1"'),
    "rewards": (dict, "a table"),
    "matrix": (list, "a list of rows, such as [[0, 1], [1, 0]]"),
    "transitions": (list | str, 'a list, such as ["a -> b : mu"]'),
}
_TOKEN = re.compile(r"""#.*|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[][]""")


def chain_in_fields(path: Path, text: str, fields: dict[str, Any], discrete: bool) -> Source:
    lines = _Lines(path, text)
    places = {key: lines.of_key(key) for key in fields}
    for key, (kinds, wanted) in _KINDS.items():
        if key in fields and (not isinstance(fields[key], kinds) or type(fields[key]) is bool):
            message = f"{key} must be {wanted}, not {excerpt(str(fields[key]))}"
            raise InputError(at(message, places[key]))
    for name in fields.get("rewards", {}):
        places[f"rewards.{name}"] = f"{lines.of_key(name)}, reward {name}"
        if name.lower() in _KINDS:
            message = f"the key {name} stands in the table of rewards"
            raise InputError(at(message, lines.of_key(name)), "move it above [rewards]")
    if ("matrix" in fields) == ("transitions" in fields):
        problem = "both a matrix and" if "matrix" in fields else "neither a matrix nor"
        raise InputError(
            f"{path} has {problem} transitions", 'give one, such as transitions = ["a -> b : mu"]'
        )
    given = setting(
        discrete,
        fields.get("states"),
        fields.get("start"),
        fields.get("variables"),
        fields.get("rewards"),
        fields.get("assume", ()),
        fields.get("title", "").strip() or None,
        places,
    )
    if "matrix" in fields:
        if not fields["matrix"]:
            raise InputError(at("the matrix has no rows", places["matrix"]))
        where = lines.of_items("matrix", len(fields["matrix"]))
        rows = matrices.of_rows(fields["matrix"], discrete, where)
        return validated(of_matrix(rows, given, lambda i, k: where[i]))
    texts = fields["transitions"]
    texts = lines_of(texts) if isinstance(texts, str) else [str(item) for item in texts]
    return validated(of_texts(texts, lines.of_items("transitions", len(texts)), given))


class _Lines:
    """The lines on which things stand in a valid TOML text, which tomllib does not tell."""

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._text = text
        self._breaks = [found.start() for found in re.finditer("\n", text)]

    def _place(self, position: int) -> str:
        return f"{self._path}, line {bisect(self._breaks, position) + 1}"

    def _key(self, key: str) -> re.Match[str] | None:
        name = rf"""["']?{re.escape(key)}["']?"""
        return re.search(rf"(?im)^[ \t]*(?:{name}[ \t]*=|\[{name}[].])", self._text)

    def of_key(self, key: str) -> str:
        found = self._key(key)
        return self._place(found.start()) if found else str(self._path)

    def of_items(self, key: str, count: int) -> list[str]:
        """The places of the lists and texts in the list under the key."""
        found = self._key(key)
        places, depth = [], 0
        for token in _TOKEN.finditer(self._text, found.end()) if found else ():
            if depth == 1 and token[0][0] in "[\"'":
                places.append(self._place(token.start()))
            depth += (token[0] == "[") - (token[0] == "]")
            if depth == 0:
                break
        return places if len(places) == count else [self.of_key(key)] * count

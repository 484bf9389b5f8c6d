"""The names of states: ``2``, ``(0, on)``, or any other text."""

import re
import unicodedata
from numbers import Integral, Real
from typing import Any

import sympy as sp

from symq.algebra.nodes import Label
from symq.errors import InputError, excerpt

MAX_NESTING = 10

_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})(\.0+)?")
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)"|“([^”]*)”""")


def split(text: str, separators: str) -> list[str]:
    """The stripped parts between those separators that stand outside all brackets and quotes."""
    parts, depth, begin = [], 0, 0
    for found in re.finditer(rf'"[^"]*"|[][(){{}}{re.escape(separators)}]', text):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if depth == 0 and found[0] in separators:
            parts.append(text[begin : found.start()].strip())
            begin = found.end()
    return [*parts, text[begin:].strip()]


def inside(text: str, brackets: str = "()") -> str | None:
    """What stands in the brackets, if one pair encloses the whole text."""
    if not (text.startswith(brackets[0]) and text.endswith(brackets[1])):
        return None
    depth = 0
    for sign in text[:-1]:
        depth += (sign == brackets[0]) - (sign == brackets[1])
        if depth == 0:
            return None
    return text[1:-1].strip()


def state(name: Any, depth: int = 0) -> sp.Basic:
    """The state for a text, a whole number, or a tuple or list of these."""
    if depth > MAX_NESTING:
        raise InputError(f"a state has more than {MAX_NESTING} levels of brackets")
    if isinstance(name, Label | sp.Integer):
        return name
    if isinstance(name, str | sp.Symbol):
        return _of_text(str(name), depth)
    if isinstance(name, Integral) or (isinstance(name, Real) and float(name).is_integer()):
        return sp.Integer(int(name))  # type: ignore[call-overload]
    if isinstance(name, tuple | list | sp.Tuple) and len(name):
        parts = [state(part, depth + 1) for part in name]
        return sp.Tuple(*parts, sympify=False) if parts[1:] else parts[0]
    raise InputError(
        f"{excerpt(str(name))} cannot name a state",
        "a state is a whole number, a text, or a tuple of these",
    )


def _of_text(text: str, depth: int) -> sp.Basic:
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if quoted := _QUOTED.fullmatch(text):
        text = (quoted[1] or quoted[2] or quoted[3] or "").strip()
    if not text:
        raise InputError("the name of a state is empty")
    if _WHOLE.fullmatch(digits := text.replace("−", "-")):
        return sp.Integer(int(digits.partition(".")[0]))
    parts = split(inside(text) or "", ",;")
    return state(parts, depth) if len(parts) > 1 and all(parts) else Label(text)


def name_of(given: sp.Basic) -> str:
    """The text that names the state."""
    if isinstance(given, sp.Tuple):
        return f"({', '.join(map(name_of, given))})"
    return given.name if isinstance(given, Label) else str(given)


def in_python(given: sp.Basic) -> Any:
    """The state as an int, a string or a tuple."""
    if isinstance(given, sp.Tuple):
        return tuple(map(in_python, given))
    return given.name if isinstance(given, Label) else int(given)


def order(given: sp.Basic) -> tuple[int, Any]:
    """A key that sorts numbers before names, and tuples by their components."""
    if isinstance(given, sp.Tuple):
        return 2, tuple(map(order, given.args))
    if not isinstance(given, Label):
        return 0, given.p
    return (0, int(given.name)) if re.fullmatch("[0-9]{1,30}", given.name) else (1, given.name)

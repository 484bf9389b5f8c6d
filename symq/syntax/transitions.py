"""Transitions ``from -> to : rate``, and rules ``(a, b) -> (a + 1, b) : rate if guard``."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Label
from symq.algebra.trees import free
from symq.errors import InputError, excerpt
from symq.syntax import entries, plain
from symq.syntax.floats import Entry
from symq.syntax.states import inside, split, state

_ARROW = re.compile(r"-{1,2}>|[−–—]>|=>|[→⟶⇒➔]")
_FORM = 'write it as "from -> to : rate"'
_WORDS = re.compile(r"[^\W\d_]{2,}(?: [^\W\d_]+)*")


@dataclass(frozen=True)
class Rule:
    """With one variable, ``source`` and ``target`` are formulas; with several, tuples of them.

    A component of ``source`` is its variable, or a constant that the variable must equal.
    """

    source: sp.Basic
    target: sp.Basic
    rate: sp.Expr
    guard: Boolean = sp.true
    place: str = ""
    """Where the rule was written, for messages."""


def components(given: sp.Basic) -> tuple[sp.Basic, ...]:
    return given.args if isinstance(given, sp.Tuple) else (given,)


def joined(parts: Sequence[sp.Basic]) -> sp.Basic:
    return sp.Tuple(*parts, sympify=False) if len(parts) > 1 else parts[0]


def _parts(text: str) -> tuple[str, str, str, str | None]:
    """The texts of the source, the target, the rate and the guard."""
    if re.search("<[-=]+>|[↔⇄⇌]", text):
        raise InputError(f"{excerpt(text)} points both ways", "write one transition for each way")
    sides = _ARROW.split(text)
    if len(sides) != 2:
        count = "no arrow" if len(sides) == 1 else "more than one arrow"
        raise InputError(f"the transition {excerpt(text)} has {count}", _FORM)
    target, colon, rate = sides[1].rpartition(":")
    if not colon or not rate.strip():
        raise InputError(f"the transition {excerpt(text)} has no rate", _FORM)
    if not sides[0].strip() or not target.strip():
        raise InputError(f"the transition {excerpt(text)} lacks a state", _FORM)
    if re.search(r"\d\s+per\s", rate):
        raise InputError(f"the rate {excerpt(rate.strip())} has a unit", "leave out the unit")
    return sides[0].strip(), target.strip(), *_guarded(rate.strip())


def _guarded(text: str) -> tuple[str, str | None]:
    """The guard follows the first ``if`` outside brackets that has no ``else``."""
    depth, open_ifs = 0, []
    for found in re.finditer(r"[][(){}]|\b(?:if|else)\b", text):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if depth == 0 and found[0] == "if":
            open_ifs.append(found)
        elif depth == 0 and found[0] == "else" and open_ifs:
            open_ifs.pop()
    if not open_ifs:
        return text, None
    return text[: open_ifs[0].start()].rstrip(" ,"), text[open_ifs[0].end() :].strip()


def transition(text: str) -> tuple[sp.Basic, sp.Basic, Entry]:
    """A move between two named states."""
    source, target, rate, guard = _parts(text)
    names = split(inside(source) or source, ",")
    steps = (rf"(?<!\w){name}\s*[-+−]\s*\d" for name in names if re.fullmatch("[A-Za-z]", name))
    if guard is not None or any(re.search(step, target) for step in steps):
        listed = ", ".join(f'"{name}"' for name in names if name.isidentifier()) or '"n"'
        raise InputError(
            f"{excerpt(text)} is a rule, but the chain has no variables",
            f"add variables = [{listed}]",
        )
    return state(source), state(target), entries.entry(rate)


def rule(text: str, variables: Sequence[sp.Symbol], place: str) -> Rule:
    """A rule in which a name that stands for a label is still a symbol."""
    source, target, rate, guard = _parts(text)
    left, right = pattern(source, variables), pattern(target, variables)
    for variable, part in zip(variables, components(left), strict=True):
        if part != variable and free(part).intersection(variables):
            raise InputError(
                f"the left side of {excerpt(text)} has {part} in the place of {variable}",
                f"write {variable} or a constant there, and any other test after 'if'",
            )
    test = sp.true if guard is None else plain.condition(entries.unquoted(guard))
    return Rule(
        left, right, entries.formula(rate, variables), entries.checked(test, variables), place
    )


def pattern(text: str, variables: Sequence[sp.Symbol]) -> sp.Basic:
    """A state with a formula or a label for each variable."""
    parts = split(inside(text) or inside(text, "[]") or text, ",")
    if len(parts) != len(variables):
        shape = joined(variables)
        raise InputError(f"{excerpt(text)} does not have the form {shape}, as the states do")
    return joined([_component(part, variables) for part in parts])


def _component(text: str, variables: Sequence[sp.Symbol]) -> sp.Basic:
    is_name = text.isascii() and text.isalpha()
    if text.startswith(("'", '"')) or (_WORDS.fullmatch(text) and not is_name):
        is_formula = {"if", "else"} <= set(text.split()) or sp.Symbol(text) in variables
        if not is_formula:
            return state(text)
    try:
        return entries.formula(text, variables)
    except InputError:
        if is_name:  # a word of the grammar, such as "max"
            return Label(text)
        raise

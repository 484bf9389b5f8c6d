"""What is written in a diagram and how much room it takes, in full or with letters and a legend."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import sympy as sp

from symq.algebra.nodes import Label
from symq.rendering.graphs.geometry import Box
from symq.rendering.graphs.shape import Move
from symq.rendering.latex import INLINE
from symq.rendering.widths import width

LINE_HEIGHT = 12.0
SMALLEST_CIRCLE, LARGEST_CIRCLE = 26.0, 40.0
NAME_COLUMNS = 13
# The widest label and name that are written out, and what it costs to go so far.
LEVELS = ((150.0, 150.0, 0.0), (46.0, 150.0, 3.5), (46.0, 34.0, 12.0))
_LOW = {*"acegmnpqrsuvwxyz", *(rf"\{x}" for x in ("alpha", "gamma", "mu", "nu", "rho", "eta"))}
_LEVEL = {*"0123456789.abcdhkmnrstuvwxz", *(rf"\{x}" for x in ("alpha", "lambda", "nu", "theta"))}
_TALL = re.compile(r"\\(begin|binom|sum|prod|int|frac|left)(?![a-z])")


@dataclass(frozen=True)
class Lettering:
    """Each name is a few lines. ``legend`` pairs each short form with what it stands for."""

    names: tuple[tuple[sp.Basic, ...], ...]
    labels: dict[Move, sp.Expr]
    legend: tuple[tuple[sp.Basic, sp.Basic], ...]

    def outlines(self) -> list[Box]:
        """Equal circles for short names, and otherwise rounded boxes of equal height."""
        widths = [max(_width(line) for line in name) for name in self.names]
        lines = max(map(len, self.names))
        diameter = max(SMALLEST_CIRCLE, max(widths) + 7)
        if diameter <= LARGEST_CIRCLE and lines == 1:
            return [Box(0, diameter * (1 + 1j), diameter / 2)] * len(widths)
        height = LINE_HEIGHT * (lines + 1)
        common = max(widths) if max(widths) < 1.6 * min(widths) else 0
        return [Box(0, complex(max(w + 13, common + 13, 32), height), 11) for w in widths]

    def label_sizes(self) -> dict[Move, complex]:
        sizes = {label: _size(INLINE(label)) for label in set(self.labels.values())}
        return {move: sizes[label] for move, label in self.labels.items()}


def letterings(
    states: Sequence[sp.Basic], labels: dict[Move, sp.Expr]
) -> Iterator[tuple[Lettering, float]]:
    """Ever shorter ways to write the diagram, each with its cost in crossings."""
    used = _letters_in(states, labels.values())
    has_endless_label = any(_width(label) > LEVELS[0][0] for label in labels.values())
    previous = None
    for widest_label, widest_name, cost in LEVELS[has_endless_label:]:
        long = [x for x in dict.fromkeys(labels.values()) if _is_long(x, widest_label)]
        letters = dict(zip(long, _letters(used, len(long)), strict=False))
        long = [state for state in states if _is_long_name(state, widest_name)]
        tags = dict(zip(long, _numbered("SZYVU", used), strict=False))
        lettering = Lettering(
            tuple(_lines(tags.get(state, state)) for state in states),
            {move: letters.get(label, label) for move, label in labels.items()},
            tuple((short, full) for full, short in (*letters.items(), *tags.items())),
        )
        if lettering != previous:
            yield lettering, cost
        previous = lettering


def _is_long(label: sp.Expr, widest: float) -> bool:
    return _width(label) > widest or bool(_TALL.search(INLINE(label)))


def _is_long_name(state: sp.Basic, widest: float) -> bool:
    lines = _lines(state)
    return len(lines) > 3 or max(map(_width, lines)) > widest


def _letters_in(states: Iterable[sp.Basic], labels: Iterable[sp.Expr]) -> set[str]:
    """The letters that stand alone or with a subscript."""
    latex = " ".join(map(INLINE.state, (*states, *labels)))
    return set(re.sub(r"\\(text|mathit)\{\w*|\\[A-Za-z]+", "", latex))


def _letters(used: set[str], needed: int) -> Iterator[sp.Expr]:
    plain = [letter for letter in "abcdfghk" if letter not in used]
    if needed <= len(plain):
        return map(sp.Symbol, plain)
    return _numbered("rqwuv", used)


def _numbered(letters: str, used: set[str]) -> Iterator[sp.Expr]:
    letter = next((x for x in letters if x not in used), 2 * letters[0])
    return (sp.Symbol(f"{letter}_{k}") for k in count(1))


def _lines(state: sp.Basic) -> tuple[sp.Basic, ...]:
    """A long name is broken between words, where no line is left that would look like a symbol."""
    if not isinstance(state, Label) or len(state.name) <= NAME_COLUMNS:
        return (state,)
    columns = max(NAME_COLUMNS, len(state.name) // 3 + 4)
    lines = textwrap.wrap(state.name, columns, break_long_words=False)
    return tuple(map(Label, lines)) if lines and min(map(len, lines)) > 1 else (state,)


def _width(state: sp.Basic) -> float:
    return width(INLINE.state(state))


def _size(latex: str) -> complex:
    """Width + i height. Many rates have no letter that rises, or none that hangs down."""
    signs = set(re.findall(r"\\[A-Za-z]+|\S", latex))
    rise = 5.0 if signs <= _LOW else 11.0 if signs & {"^", r"\sqrt", r"\bigl"} else 8.3
    fall = 0.0 if signs <= _LEVEL else 4.0 if signs & {r"\bigl", r"\sqrt"} else 2.8
    return complex(width(latex) + 1, max(rise + fall, 7))

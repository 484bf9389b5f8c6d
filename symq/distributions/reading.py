"""Reading the arguments of a law or a process, and what that shows about their symbols.

Values go into a law at once, since they may change its form: two rates may coincide, or a
probability may be 0.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Measure
from symq.algebra.scope import Scope
from symq.algebra.trees import contains, free, relation, replace
from symq.errors import InputError, excerpt, suggestion
from symq.methods.parameters import Values, checked_size
from symq.rendering.text import TEXT
from symq.syntax import plain
from symq.syntax.calls import Call, items

if TYPE_CHECKING:
    from symq.distributions.law import Law

MAX_ITEMS = 200
PI = sp.Symbol("pi")
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass
class Reading:
    """``parameters`` are the symbols as written, and ``symbols`` those that the values leave.

    A ``late`` parameter stays a letter in the formulas, and gets its value at the end of each.
    """

    values: Values
    parameters: set[sp.Symbol] = field(default_factory=set)
    symbols: set[sp.Symbol] = field(default_factory=set)
    late: set[sp.Symbol] = field(default_factory=set)
    reals: set[sp.Symbol] = field(default_factory=set)
    positives: set[sp.Symbol] = field(default_factory=set)
    integers: set[sp.Symbol] = field(default_factory=set)
    conditions: list[tuple[Boolean, str, str | None]] = field(default_factory=list)
    unknown_laws: int = 0

    def valued(self, formula: sp.Expr, bound: Collection[sp.Symbol] = ()) -> sp.Expr:
        """The formula with the values put in. Its symbols, but for ``bound``, are parameters."""
        own = free(formula).difference(bound)
        value = replace(formula, {s: v for s, v in self.values.items() if s in own})
        if value.has(sp.zoo, sp.nan, sp.I):
            raise InputError(f"{TEXT(formula)} has no real value with the given values")
        self.parameters |= own
        self.symbols |= free(value).difference(bound)
        return value

    def rate(self, symbol: sp.Symbol) -> sp.Symbol:
        """A positive parameter that is late, as the arrival rate of a queue is."""
        value = self.valued(symbol)
        kind = "finite" if value is sp.oo else "positive"
        holds = sp.false if value is sp.oo else relation(value, ">", ZERO)
        self.require(holds, f"{symbol} must be {kind}, not {TEXT(value)}")
        self.late.add(symbol)
        self.symbols.add(symbol)
        self.positives.add(symbol)
        return symbol

    def require(self, condition: Boolean, message: str, hint: str | None = None) -> None:
        """Refuse what is false. What is open holds from now on, and results say so."""
        truth = False if condition is sp.false else Scope().decide(condition)
        if truth is False:
            raise InputError(message, hint)
        if truth is None:
            self.conditions.append((condition, message, hint))


class Arguments:
    """The arguments of one call, by the ``names`` of its signature.

    A name with a star takes all remaining arguments, or one list. ``keywords`` must be named.
    """

    def __init__(
        self,
        reading: Reading,
        call: Call,
        title: str,
        names: Sequence[str],
        keywords: Sequence[str] = (),
    ) -> None:
        self.reading, self.call, self.title = reading, call, title
        self.usage = (
            f"write {title}({', '.join(n.replace('*', '') + ', ...' * ('*' in n) for n in names)})"
        )
        plain_names = [name.lstrip("*") for name in names]
        given = list(call.positional)
        if names and names[-1].startswith("*") and given[len(names) - 1 :]:
            rest = given[len(names) - 1 :]
            is_list = len(rest) == 1 and items(rest[0]) is not None
            given[len(names) - 1 :] = rest if is_list else [f"[{', '.join(rest)}]"]
        if len(given) > len(names):
            raise InputError(f"{excerpt(call.text)} has too many arguments", self.usage)
        self._texts = dict(zip(plain_names, given, strict=False))
        for name, text in call.keywords:
            if name not in (known := (*plain_names, *keywords)):
                hint = suggestion(name, known) or f"{self.usage}; the names are {', '.join(known)}"
                raise InputError(f"{title} has no argument {excerpt(name)}", hint)
            if self._texts.setdefault(name, text) is not text:
                raise InputError(f"{excerpt(call.text)} gives {name} twice")

    def __contains__(self, name: str) -> bool:
        return name in self._texts

    def refusal(self, problem: str, hint: str | None = None) -> InputError:
        return InputError(f"{problem}, in {excerpt(self.call.text)}", hint)

    def require(self, condition: Boolean, problem: str, hint: str | None = None) -> None:
        self.reading.require(condition, self.refusal(problem).message, hint)

    def text(self, name: str) -> str:
        if name not in self._texts:
            raise InputError(f"{excerpt(self.call.text)} lacks the argument {name}", self.usage)
        return self._texts[name]

    def texts(self, name: str, text: str | None = None) -> list[str]:
        """The entries of a list. Here and below, ``text`` is an entry of the argument."""
        entries = items(self.text(name) if text is None else text)
        if not entries:
            raise self.refusal(
                f"{name} must be a list with entries, such as [1/2, 1/2]", self.usage
            )
        if len(entries) > MAX_ITEMS:
            raise self.refusal(f"{name} has more than {MAX_ITEMS} entries")
        return entries

    def formula(
        self, name: str, text: str | None = None, bound: Collection[sp.Symbol] = ()
    ) -> sp.Expr:
        """It may be infinite. Its symbols count as positive, and pi is the number."""
        text = self.text(name) if text is None else text
        if items(text) is not None:
            raise self.refusal(f"{name} must be a number or a formula, not a list", self.usage)
        formula = plain.expression(text)
        if contains(formula, Measure, AppliedUndef):
            raise self.refusal(
                f"{name} must be a formula in parameters, not {excerpt(text)}",
                "write a product with *",
            )
        constants = {} if PI in self.reading.values else {PI: sp.pi}
        return self.reading.valued(replace(formula, constants), bound)

    def _finite(self, name: str, text: str | None) -> sp.Expr:
        value = self.formula(name, text)
        if value.has(sp.oo, -sp.oo):
            raise self.refusal(f"{name} must be finite")
        return value

    def real(self, name: str, text: str | None = None) -> sp.Expr:
        """A letter that is the whole argument may have either sign."""
        value = self._finite(name, text)
        if value.is_Symbol:
            self.reading.reals.add(value)
        return value

    def positive(self, name: str, text: str | None = None) -> sp.Expr:
        value = self._finite(name, text)
        if value.is_Symbol:
            self.reading.positives.add(value)
        self.require(relation(value, ">", ZERO), f"{name} must be positive, not {TEXT(value)}")
        return value

    def whole(self, name: str, text: str | None = None) -> sp.Expr:
        """A whole number of at least 1."""
        value = checked_size(name, self._finite(name, text))
        self.reading.integers |= free(value)
        self.reading.positives |= free(value)
        self.require(relation(value, ">=", ONE), f"{name} must be at least 1")
        return value

    def probability(self, name: str, text: str | None = None) -> sp.Expr:
        """A number may be 0 or 1. A formula in letters lies strictly between."""
        value = self._finite(name, text)
        problem = f"{name} must lie between 0 and 1, not {TEXT(value)}"
        if value.is_Symbol:
            self.reading.positives.add(value)
        self.require(relation(value, ">" if free(value) else ">=", ZERO), problem)
        self.require(relation(value, "<" if free(value) else "<=", ONE), problem)
        return value

    def weights(self, name: str, texts: Sequence[str] | None = None) -> tuple[sp.Expr, ...]:
        """Probabilities that add up to 1."""
        found = tuple(self.probability(name, text) for text in texts or self.texts(name))
        total = sp.Add(*found)
        self.require(relation(total, "==", ONE), f"the {name} add up to {TEXT(total)}, not 1")
        return found

    def law(self, name: str, text: str | None = None) -> Law:
        from symq.distributions.registry import law_of

        return law_of(self.text(name) if text is None else text, self.reading)

    def two_moments(self) -> tuple[sp.Expr, sp.Expr | None]:
        """The ``mean``, and the variance if one of ``var``, ``sd`` and ``scv`` is given."""
        mean = self.positive("mean")
        given = [name for name in SPREADS if name in self]
        if given[1:]:
            raise self.refusal(f"{' and '.join(given)} say the same thing", "give one of them")
        if not given:
            return mean, None
        value = self.formula(given[0])
        if value is not sp.oo:
            self.require(relation(value, ">=", ZERO), f"{given[0]} cannot be {TEXT(value)}")
        return mean, {"var": value, "sd": value**2, "scv": value * mean**2}[given[0]]


SPREADS = ("var", "sd", "scv")
BY_MOMENTS = ("mean", *SPREADS)

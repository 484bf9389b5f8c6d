"""The names that a model brings to a question: its variables, and its states."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import Label
from symq.algebra.trees import transform
from symq.syntax.spelling import FUNCTIONS, INFINITY

_QUOTED = r"\"([^\"]*)\"|'([^']*)'|“([^”]*)”|‘([^’]*)’"
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*")
_RESERVED = frozenset((*FUNCTIONS, *INFINITY, "if", "else", "and", "or", "not", "in"))
_STAND_IN = "quotedState{}x"


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """``variables`` may be taken at a time. The first is the state."""

    variables: tuple[str, ...]
    labels: Collection[str] = ()
    is_queue: bool = False
    has_products: bool = False
    """Whether N(K - 1) is a product, as it is in a queue in continuous time."""
    has_laws: bool = False
    """Whether the variables have a ``Law`` each, so that all operators on laws apply."""
    names: tuple[str, ...] = ()
    """The model's own named quantities. Each may have formulas in brackets after it."""
    examples: tuple[str, ...] = ()
    untimed: tuple[str, ...] = ()
    """The variables that take no bracket."""

    @classmethod
    def of_laws(
        cls,
        untimed: tuple[str, ...],
        timed: tuple[str, ...] = (),
        names: tuple[str, ...] = (),
        examples: tuple[str, ...] = (),
        is_queue: bool = False,
    ) -> "Vocabulary":
        """``timed`` variables take a time or an index, as N(t) and S(n) do."""
        return cls(timed, (), is_queue, False, True, names, examples, untimed)

    def timed(self, text: str) -> Collection[str]:
        """The variables that a bracket after them puts at a time."""
        factors = re.findall(r"\bNq?\(([^()]*[-+][^()]*)\)", text) if self.has_products else []
        letters = (set(re.findall(r"(?<![\d.])[A-Za-z]\w*", factor)) for factor in factors)
        return () if any(own and "t" not in own for own in letters) else self.variables

    def protected(self, text: str) -> tuple[str, dict[str, str]]:
        """The text with a plain name for each state that is quoted or that the grammar would
        misread, and the states by those names."""
        odd = [x for x in self.labels if x in _RESERVED or not _PLAIN_NAME.fullmatch(x)]
        odd = sorted((x for x in odd if x and x in text), key=len, reverse=True)
        bare = "".join(
            rf"|(?<=[=(,{{\s]){re.escape(x)}(?=\s*(?:[,)\]}}|]|and\b|or\b))" for x in odd
        )
        names: dict[str, str] = {}

        def stand_in(found: re.Match[str]) -> str:
            name = _STAND_IN.format(len(names))
            names[name] = next((part for part in found.groups() if part is not None), found[0])
            return name

        return re.sub(_QUOTED + bare, stand_in, text), names

    def restored(self, message: str, names: Mapping[str, str]) -> str:
        for name, label in names.items():
            message = message.replace(name, label)
        return message

    def resolved(self, expr: sp.Basic, names: Mapping[str, str]) -> sp.Basic:
        """The expression with the protected states back, and ``X_5`` or ``X_n`` as X at a time."""

        def change(node: sp.Basic) -> sp.Basic | None:
            if not (node.is_Symbol or isinstance(node, AppliedUndef)):
                return None
            if node.name in names:
                label = names[node.name]
                return sp.Integer(int(label)) if re.fullmatch(r"-?\d+", label) else Label(label)
            name, mark, time = node.name.rpartition("_")
            if not mark or name not in self.variables or node.name in self.variables:
                return None
            if node.args:
                return None if time else sp.Function(name)(*node.args)
            if self.has_products and time != "t":  # N_0 may be a parameter
                return None
            return sp.Function(name)(int(time) if time.isdigit() else sp.Symbol(time))

        return transform(expr, change)


QUEUE = Vocabulary(("N", "Nq", "X"), is_queue=True, has_products=True)
SLOTTED_QUEUE = Vocabulary(QUEUE.variables, is_queue=True)

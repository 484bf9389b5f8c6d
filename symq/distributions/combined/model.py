"""``Independent(A, B, ...)``: several independent variables, and questions about them together."""

from __future__ import annotations

import re
from collections.abc import Mapping

from symq.algebra.nodes import RandomVariable
from symq.derivation.record import Text
from symq.distributions.combined.solver import IndependentSolver
from symq.distributions.law import Law
from symq.distributions.reading import Reading
from symq.distributions.registry import law_of
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.distributions.variate import Variate
from symq.errors import InputError, excerpt
from symq.methods.parameters import Values
from symq.syntax.calls import Call, items
from symq.syntax.vocabulary import Vocabulary

MAX_VARIABLES = 12
USAGE = "write Independent(Exp(a), Exp(b)), or name them as in Independent(U=Exp(a), V=Exp(b))"
_NAME = re.compile(r"(?![EP]$)[A-Z](_?[0-9]+)?")


class Independent(VariateSubject):
    def __init__(self, reading: Reading, laws: Mapping[str, Law]) -> None:
        super().__init__(reading)
        self.laws = laws

    @property
    def name(self) -> Text:
        return Text("independent variables {}", Text.listing(list(map(RandomVariable, self.laws))))

    @property
    def vocabulary(self) -> Vocabulary:
        x, y, *_ = self.laws
        examples = (f"P({x}<{y})", f"E[min({x},{y})]", f"Var[{x}+{y}]", f"E[{x} | {x}<{y}]")
        return Vocabulary.of_laws(tuple(self.laws), examples=examples)

    def usual(self, values: Values) -> list[str]:
        (first, *others), every = self.laws, ",".join(self.laws)
        total = "+".join(self.laws)
        race = [f"P({' and '.join(f'{first}<{other}' for other in others)})", f"E[min({every})]"]
        is_known = all(law.is_known for law in self.laws.values())
        return [f"E[{total}]", f"Var[{total}]", *race * is_known]

    def solver(self, setting: Setting) -> IndependentSolver:
        variables = {name: Variate.of(setting, law, name) for name, law in self.laws.items()}
        return IndependentSolver(setting, variables)


def subject(call: Call, reading: Reading) -> VariateSubject:
    texts = _named(call)
    if not 2 <= len(texts) <= MAX_VARIABLES:
        raise InputError(f"{excerpt(call.text)} must have from 2 to {MAX_VARIABLES} laws", USAGE)
    laws = {name: law_of(text, reading) for name, text in texts.items()}
    plain = {name.replace("_", "") for name in laws}
    if len(plain) < len(laws):
        raise InputError(f"{excerpt(call.text)} gives one name twice", USAGE)
    for symbol in reading.parameters | reading.symbols:
        if symbol.name.replace("_", "") in plain:
            raise InputError(
                f"{symbol} names a variable and a parameter, in {excerpt(call.text)}",
                "use another letter for the parameter",
            )
    return Independent(reading, laws)


def _named(call: Call) -> dict[str, str]:
    if call.keywords and call.positional:
        raise InputError(f"{excerpt(call.text)} names only some of its variables", USAGE)
    for name, _ in call.keywords:
        if not _NAME.fullmatch(name):
            raise InputError(
                f"{excerpt(name)} cannot name a variable",
                "use a capital letter other than E and P, which may have a number: T1, T2",
            )
    texts = (len(call.positional) == 1 and items(call.positional[0])) or call.positional
    names = "XYZ" if len(texts) <= 3 else [f"X{i + 1}" for i in range(len(texts))]
    return dict(call.keywords or zip(names, texts, strict=False))

"""A variable such as N(t), with a setting of its own.

Its time may be the very letter that a transform or a mass would take, as in lst(N(s)) and
P(N(n) = k). So in its setting the letters of its name count as parameters.
"""

from collections.abc import Iterable
from dataclasses import replace as changed

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.trees import free
from symq.distributions.law import Law
from symq.distributions.setting import Setting
from symq.distributions.variate import Variate
from symq.syntax.quantities import Question


def without(setting: Setting, taken: Iterable[sp.Symbol]) -> Setting:
    """The setting with some more letters that nothing else may use."""
    taken = frozenset(taken) - setting.parameters
    letters = setting.letters.anew(setting.parameters | taken)
    values = {s: v for s, v in setting.values.items() if s not in taken}
    return changed(setting, letters=letters, parameters=setting.parameters | taken, values=values)


def variate(
    setting: Setting, symbol: sp.Symbol, law: Law, noun: str, taken: Iterable[sp.Symbol]
) -> Variate:
    """The same symbol gives the same variable."""
    if symbol not in setting.variates:
        setting.variates[symbol] = Variate(without(setting, taken), symbol, law, noun)
    return setting.variates[symbol]


def in_brackets(question: Question) -> frozenset[sp.Symbol]:
    """The letters of the times and indices."""
    return free(sp.Tuple(*question.parts.atoms(AppliedUndef)))

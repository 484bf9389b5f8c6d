"""Machine-checked worked solutions for Markov chains and queues.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING

from symq.errors import InputError, NoAnswerError, SymqError, WrongStepError

if TYPE_CHECKING:
    from symq.algebra.judge import Judgement
    from symq.api.claims import judge, latex, parse
    from symq.api.derivation import Derivation, Step
    from symq.api.model import Model, birth_death, ctmc, dtmc, law, load, process, queue
    from symq.api.result import Result
    from symq.api.transforms import coefficient, invert, moment

__version__ = "0.1.0"
__all__ = [
    "Derivation",
    "InputError",
    "Judgement",
    "Model",
    "NoAnswerError",
    "Result",
    "Step",
    "SymqError",
    "WrongStepError",
    "birth_death",
    "coefficient",
    "ctmc",
    "dtmc",
    "invert",
    "judge",
    "latex",
    "law",
    "load",
    "moment",
    "parse",
    "process",
    "queue",
]

# Imported on first use, so that `symq --help` does not wait for SymPy.
_HOMES = {
    "Judgement": "algebra.judge",
    "Result": "api.result",
    **dict.fromkeys(("judge", "latex", "parse"), "api.claims"),
    **dict.fromkeys(("Derivation", "Step"), "api.derivation"),
    **dict.fromkeys(("Model", "birth_death", "ctmc", "dtmc", "load", "queue"), "api.model"),
    **dict.fromkeys(("law", "process"), "api.model"),
    **dict.fromkeys(("coefficient", "invert", "moment"), "api.transforms"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'symq' has no attribute {name!r}")
        return getattr(importlib.import_module(f"symq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

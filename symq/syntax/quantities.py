"""What a user asks of a model: ``E[N]``, ``P(W > t)``, ``utilization``."""

import re
from dataclasses import dataclass

import sympy as sp

from symq.algebra.nodes import Approximately, Measure
from symq.algebra.trees import contains, evaluated, free, replace
from symq.errors import InputError, excerpt, suggestion
from symq.syntax.plain import as_written
from symq.syntax.spelling import OPERATORS, in_ascii

NAMES = (
    *("utilization", "throughput", "blocking", "abandonment", "stability", "recurrence"),
    *("generator", "balance", "stationary", "limiting", "classes", "embedded", "uniformized"),
)
_EXAMPLES = ("E[N]", "E[Nq]", "E[T]", "E[W]", "Var[N]", "P(N=n)", "P(W>0)", "pgf(N)", "lst(T)")
_SPELLINGS = {**{name.lower(): name for name in OPERATORS}, "pr": "P", "prob": "P"}
_TEXTBOOK = {
    **dict.fromkeys(("l", "ls", "n"), "E[N]"),
    **dict.fromkeys(("lq", "nq"), "E[Nq]"),
    **dict.fromkeys(("wq", "tq"), "E[W]"),
    **dict.fromkeys(("ws", "t", "r"), "E[T]"),
    **dict.fromkeys(("p0", "pi0"), "P(N=0)"),
    **{"pn": "P(N=n)", "pin": "P(N=n)", "rho": "utilization", "s": "E[S]"},
}


@dataclass(frozen=True)
class Question:
    """``operator`` is one of ``NAMES`` or of the grammar's operators, which have a ``subject``."""

    text: str
    operator: str
    subject: sp.Basic | None = None

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset() if self.subject is None else free(self.subject)


def question(text: str) -> Question:
    if not isinstance(text, str):
        raise InputError(f"a quantity is text such as 'E[N]', not {excerpt(repr(text))}")
    plain = in_ascii(text).strip()
    word = plain.lower().replace("utilisation", "utilization")
    if word in NAMES:
        return Question(text, word)
    head = re.match(r"([A-Za-z]+)\s*[(\[{]", plain)
    if not head or head[1].lower() not in _SPELLINGS:
        raise _unknown(text, plain, head[1] if head else None)
    operator = _SPELLINGS[head[1].lower()]
    alone = operator != "P" and re.fullmatch(r"\w+(?:\[(\w+)\]|\((\w+)\))", plain)
    try:
        if alone:
            measure = Measure(operator, as_written(alone[1] or alone[2]))
        else:
            measure = as_written(operator + plain[len(head[1]) :])
    except InputError as error:
        raise InputError(error.message, error.hint or "write a quantity such as P(N>=3)") from None
    if not isinstance(measure, Measure) or contains(measure.operands[0], Measure, Approximately):
        raise InputError(
            f"{excerpt(text)} is not a single quantity", "ask for each part, such as E[N] and E[T]"
        )
    subject = replace(evaluated(measure.operands[0]), {sp.Symbol("N_q"): sp.Symbol("Nq")})
    return Question(text, measure.operator, subject)


def _unknown(text: str, plain: str, operator: str | None) -> InputError:
    bare = re.sub(r"[\s_]", "", plain).lower()
    if bare == "w":
        return InputError(
            "W alone is ambiguous: books use it for the wait before service and for the whole "
            "time in the system",
            "ask for E[W] (the wait before service) or E[T] (the time in the system)",
        )
    if bare in _TEXTBOOK:
        hint: str | None = f"did you mean {_TEXTBOOK[bare]}?"
    elif re.fullmatch(r"\w+\s*=.*", plain):
        hint = f"to give a value, write --set {text}"
    elif operator:
        known = {**_SPELLINGS, "mean": "E", "variance": "Var"}
        near = suggestion(operator, known) or ""
        meant = known.get(near.removeprefix("did you mean ").removesuffix("?"))
        hint = meant and f"did you mean {meant}{plain[len(operator) :]}?"
    else:
        hint = suggestion(plain, (*NAMES, *_EXAMPLES))
    return InputError(
        f"unknown quantity {excerpt(text)}", hint or f"try {', '.join(_EXAMPLES)} or utilization"
    )

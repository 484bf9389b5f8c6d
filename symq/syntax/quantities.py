"""What a user asks of a model: ``E[N]``, ``P(X(3) = a | X(1) = b)``, ``P^n``, ``utilization``.

A variable at a time and a passage such as ``hit(a)`` are applied functions in a question's subject.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq.algebra import trees
from symq.algebra.nodes import Approximately, Measure
from symq.algebra.trees import all_of, contains, evaluated, free, nodes
from symq.errors import InputError, excerpt, suggestion
from symq.syntax.limits import check_size
from symq.syntax.plain import as_written
from symq.syntax.spelling import OPERATORS, PASSAGES, TIME_LETTERS, in_ascii
from symq.syntax.states import split
from symq.syntax.vocabulary import QUEUE, Vocabulary

NAMES = (
    *("utilization", "throughput", "blocking", "abandonment", "stability", "recurrence"),
    *("generator", "balance", "stationary", "limiting", "classes", "embedded", "uniformized"),
    *("states", "transient", "recurrent", "absorbing", "period", "irreducible", "reversible"),
    *("transition", "distribution", "forward", "backward", "absorption", "fundamental"),
    *("reliability", "availability", "mttf"),
)
_WITH_STATES = ("period", "reliability", "availability", "mttf")
_WITH_A_NUMBER = ("uniformized", "transition", "distribution")
OTHER_NAMES = {"utilisation": "utilization", "uniformised": "uniformized", "pi": "distribution"}
_EXAMPLES = ("E[N]", "E[Nq]", "E[T]", "E[W]", "Var[N]", "P(N=n)", "P(W>0)", "pgf(N)", "lst(T)")
_CHAIN_EXAMPLES = ("stationary", "classes", "P(X=a)", "P(X(t)=a)", "E[hit(a)]")
_SPELLINGS = {**{name.lower(): name for name in OPERATORS}, "pr": "P", "prob": "P"}
_TEXTBOOK = {
    **dict.fromkeys(("l", "ls", "n"), "E[N]"),
    **dict.fromkeys(("lq", "nq"), "E[Nq]"),
    **dict.fromkeys(("wq", "tq"), "E[W]"),
    **dict.fromkeys(("ws", "t", "r"), "E[T]"),
    **dict.fromkeys(("p0", "pi0"), "P(N=0)"),
    **{"pn": "P(N=n)", "pin": "P(N=n)", "rho": "utilization", "s": "E[S]"},
}
_MATRICES = {"p": "transition", "q": "generator", "pi": "stationary"}


@dataclass(frozen=True)
class Question:
    """``operator`` is one of ``NAMES`` or of the grammar's operators, which have a ``subject``.

    ``given`` is the event after a bar, or a formula as in ``E[X | Y]``. ``arguments`` follow a
    name, as t does in ``P(t)``, or a subject, as p does in ``quantile(X, p)``. The subject of Cov
    and Corr is a pair.
    """

    text: str
    operator: str
    subject: sp.Basic | None = None
    given: Boolean | None = None
    arguments: tuple[sp.Basic, ...] = ()

    @property
    def parts(self) -> sp.Tuple:
        return sp.Tuple(*(p for p in (self.subject, self.given, *self.arguments) if p is not None))

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return free(self.parts)

    @property
    def measure(self) -> Measure:
        """The question as a node, for use inside another."""
        subject = sp.Tuple(self.subject, *self.arguments) if self.arguments else self.subject
        return Measure(self.operator, subject, *(() if self.given is None else (self.given,)))

    def inner(self, measure: Measure) -> "Question":
        """The question that a node inside this one stands for."""
        subject, given = (*measure.operands, None)[:2]
        if isinstance(subject, sp.Tuple) and measure.operator not in ("Cov", "Corr"):
            return Question(self.text, measure.operator, subject[0], given, subject.args[1:])
        return Question(self.text, measure.operator, subject, given)

    def calls(self, *names: str) -> list[sp.Expr]:
        """Where the question applies one of the names, as X in ``X(t)`` or hit in ``hit(a)``."""
        found = (n for n in nodes(self.parts) if isinstance(n, AppliedUndef) and n.name in names)
        return list(dict.fromkeys(found))

    def in_terms_of_x(
        self, meanings: Mapping[str, sp.Expr], at_times_only: bool = False
    ) -> "Question":
        """The question with formulas in the state X for some of its random variables.

        Beside a variable at a time, a bare n or t is a letter even if a variable has that name.
        """
        state, is_timed = sp.Symbol("X"), bool(self.calls("X", *meanings))

        def change(node: sp.Basic) -> sp.Basic | None:
            if isinstance(node, AppliedUndef) and node.name in meanings:
                return trees.replace(meanings[node.name], {state: sp.Function("X")(*node.args)})
            if not node.is_Symbol or at_times_only or (is_timed and node.name in TIME_LETTERS):
                return None
            return meanings.get(node.name)

        return self.mapped(lambda part: trees.transform(part, change))

    def mapped(self, change: Callable[[sp.Basic], sp.Basic]) -> "Question":
        return replace(
            self,
            subject=None if self.subject is None else change(self.subject),
            given=None if self.given is None else change(self.given),
            arguments=tuple(map(change, self.arguments)),
        )


def question(text: str, vocabulary: Vocabulary = QUEUE) -> Question:
    if not isinstance(text, str):
        raise InputError(f"a quantity is text such as 'E[N]', not {excerpt(repr(text))}")
    if vocabulary.has_laws:
        from symq.syntax.law_quantities import law_question

        check_size(in_ascii(text), text)
        return law_question(text, in_ascii(text).strip(), vocabulary)
    protected, names = vocabulary.protected(text)
    plain = in_ascii(protected).strip()
    try:
        found = _named(text, plain, vocabulary) or _operated(text, plain, vocabulary)
    except InputError as error:
        hint = error.hint and vocabulary.restored(error.hint, names)
        if not plain.isascii() and vocabulary.labels:
            hint = f"the names of the states are {', '.join(sorted(vocabulary.labels)[:12])}"
        raise InputError(vocabulary.restored(error.message, names), hint) from None
    return found.mapped(lambda part: vocabulary.resolved(part, names))


def _named(text: str, plain: str, vocabulary: Vocabulary) -> Question | None:
    word = plain.lower()
    if word in _MATRICES and not vocabulary.is_queue:
        return Question(text, _MATRICES[word])
    if word != "pi" and OTHER_NAMES.get(word, word) in NAMES:
        return Question(text, OTHER_NAMES.get(word, word))
    if power := re.fullmatch(r"P\s*(?:\^|\*\*)(.+)", plain):
        return Question(text, "transition", arguments=(number(power[1], text),))
    call = re.fullmatch(r"([A-Za-z]+)\s*\((.*)\)", plain, re.DOTALL)
    if not call:
        return None
    name = OTHER_NAMES.get(call[1].lower(), call[1].lower())
    if call[1] in ("P", "pi"):
        if not _is_a_time(call[2], vocabulary):
            return None
        name = "transition" if call[1] == "P" else "distribution"
    if name in _WITH_STATES:
        return Question(text, name, arguments=evaluated(as_written(f"hit({call[2]})")).args)
    if name in _WITH_A_NUMBER:
        return Question(text, name, arguments=(number(call[2], text),))
    return None


def _is_a_time(written: str, vocabulary: Vocabulary) -> bool:
    """Whether ``P(...)`` is a matrix. For a queue, P(0) and P(n) would be taken for states."""
    words = set(re.findall(r"[A-Za-z]\w*", written))
    if re.search("[<>=,]", written) or not words.isdisjoint(
        {*vocabulary.variables, *vocabulary.labels}
    ):
        return False
    return (
        words == {"t"}
        if vocabulary.is_queue
        else all(len(word) == 1 or word == "tau" for word in words)
    )


def number(written: str, text: str) -> sp.Expr:
    found = evaluated(as_written(written.strip()))
    if not isinstance(found, sp.Expr) or contains(found, Measure, AppliedUndef):
        raise InputError(f"{excerpt(text)} needs a number or a letter, not {excerpt(written)}")
    return found


def _operated(text: str, plain: str, vocabulary: Vocabulary) -> Question:
    head = re.match(r"([A-Za-z]+)\s*[(\[{]", plain)
    if not head or head[1].lower() not in _SPELLINGS:
        raise _unknown(text, plain, head[1] if head else None, vocabulary)
    operator = _SPELLINGS[head[1].lower()]
    if operator == "P" and (bare := re.fullmatch(r"\w+", plain[head.end() : -1].strip())):
        variable = vocabulary.variables[0]
        event = f"{bare[0]}=0" if bare[0] in vocabulary.variables else f"{variable}={bare[0]}"
        raise InputError(
            f"P takes an event, and {excerpt(text)} has none", f"did you mean P({event})?"
        )
    opening, inside, closing = head[0][-1], plain[head.end() : -1], plain[-1]
    first, *conditions = split(_without_sets(inside), "|")
    if len(conditions) > 1:
        raise InputError(f"{excerpt(text)} has more than one bar", "write abs(x) for |x|")

    def operand(name: str, written: str) -> sp.Basic:
        if name != "P" and re.fullmatch(r"\w+", written) and opening + closing in ("()", "[]"):
            return as_written(written)
        if name == "P" and not re.search(r"\d,\d+\s*$", written) and split(written, ",")[1:]:
            written = " and ".join(f"({event})" for event in split(written, ","))
        measure = as_written(name + opening + written + closing, timed=vocabulary.timed(written))
        if not isinstance(measure, Measure) or contains(
            measure.operands[0], Measure, Approximately
        ):
            raise InputError(
                f"{excerpt(text)} is not a single quantity",
                "ask for each part, such as E[N] and E[T]",
            )
        return evaluated(measure.operands[0])

    try:
        subject = operand(operator, first)
        given = all_of([operand("P", conditions[0])]) if conditions else None
    except InputError as error:
        example = "P(N>=3)" if vocabulary.is_queue else "P(X=a) or E[hit(a)]"
        raise InputError(
            error.message, error.hint or f"write a quantity such as {example}"
        ) from None
    if vocabulary.is_queue:
        subject = trees.replace(subject, {sp.Symbol("N_q"): sp.Symbol("Nq")})
    return Question(text, operator, trees.transform(subject, _as_one_hit), given)


def _as_one_hit(node: sp.Basic) -> sp.Basic | None:
    """``min(hit(a), hit(b))`` is ``hit(a, b)``."""
    if not isinstance(node, sp.Min) or any(
        getattr(x, "name", "") != "hit" or not x.args for x in node.args
    ):
        return None
    return sp.Function("hit")(*(state for call in node.args for state in call.args))


def _without_sets(text: str) -> str:
    """``X in {a, b}`` as ``(X = a or X = b)``."""

    def spelled(found: re.Match[str]) -> str:
        sign, word = (" != ", " and ") if found[2] else (" = ", " or ")
        return f"({word.join(found[1] + sign + member for member in split(found[3], ','))})"

    return re.sub(r"(\w+(?:\([^()]*\))?)\s+(not\s+)?in\s*\{([^{}]*)\}", spelled, text)


def textbook_error(text: str, plain: str) -> InputError | None:
    """The error for a bare letter that books on queues use for a mean, such as L."""
    bare = re.sub(r"[\s_]", "", plain).lower()
    if bare == "w":
        return InputError(
            "W alone is ambiguous: books use it for the wait before service and for the whole "
            "time in the system",
            "ask for E[W] (the wait before service) or E[T] (the time in the system)",
        )
    if bare in _TEXTBOOK:
        return InputError(f"unknown quantity {excerpt(text)}", f"did you mean {_TEXTBOOK[bare]}?")
    return None


def _unknown(text: str, plain: str, operator: str | None, vocabulary: Vocabulary) -> InputError:
    examples = (*_EXAMPLES, "utilization") if vocabulary.is_queue else _CHAIN_EXAMPLES
    if vocabulary.is_queue and (error := textbook_error(text, plain)):
        return error
    hint: str | None
    if operator == "pi":
        hint = f"for a state, write P({vocabulary.variables[0]}={plain[3:-1]}); for a time, pi(t)"
    elif operator in (*PASSAGES, *vocabulary.variables) or plain in vocabulary.variables:
        hint = f"{text} is a random variable; ask for E[{text}], or for a probability P(...)"
    elif re.fullmatch(r"\w+\s*=.*", plain):
        hint = f"to give a value, write --set {text}"
    elif operator:
        known = {**_SPELLINGS, "mean": "E", "variance": "Var", **{n: n for n in _WITH_STATES}}
        near = suggestion(operator, known) or ""
        meant = known.get(near.removeprefix("did you mean ").removesuffix("?"))
        hint = meant and f"did you mean {meant}{plain[len(operator) :]}?"
    else:
        hint = suggestion(plain, (*NAMES, *examples))
    return InputError(
        f"unknown quantity {excerpt(text)}",
        hint or f"try {', '.join(examples[:-1])} or {examples[-1]}",
    )

"""Questions about variables that have laws: ``sd[X]``, ``quantile(W, 0.9)``, ``E[X | Y]``.

These operators are no part of the grammar, so a rate may still be called sd. An operator inside
another is read on its own, and stands in the subject as a ``Measure``.
"""

import re

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import Approximately, Measure
from symq.algebra.trees import all_of, contains, evaluated, nodes, replace, transform
from symq.errors import InputError, excerpt, suggestion
from symq.syntax import calls
from symq.syntax.plain import as_written
from symq.syntax.quantities import NAMES, OTHER_NAMES, Question, number, textbook_error
from symq.syntax.states import inside, split
from symq.syntax.vocabulary import Vocabulary

FUNCTIONS = ("pmf", "pdf", "cdf", "hazard", "pgf", "mgf", "lst")
PAIRS = ("Cov", "Corr")
_SUMMARIES = ("E", "Var", "sd", "scv", "skewness", "kurtosis", "median")
_WITH_A_NUMBER = {"moment": "3", "central": "3", "quantile": "0.9"}
_OPERATORS = ("P", *_SUMMARIES, *_WITH_A_NUMBER, *FUNCTIONS, *PAIRS)
_SPELLINGS = {
    **{name.lower(): name for name in _OPERATORS},
    **{"pr": "P", "prob": "P", "mean": "E", "variance": "Var", "std": "sd", "skew": "skewness"},
    **{"covariance": "Cov", "correlation": "Corr"},
}
_HEAD = re.compile(r"(?<![A-Za-z_])([A-Za-z]+)\s*(?=[(\[{])")
_STAND_IN = "innerQuantity{}x"


def law_question(text: str, plain: str, vocabulary: Vocabulary) -> Question:
    if found := _named(text, plain, vocabulary):
        return found
    head = _HEAD.match(plain)
    if not head or head[1].lower() not in _SPELLINGS or head[1] in vocabulary.variables:
        raise _unknown(text, plain, vocabulary)
    if _closing(plain, head.end()) < len(plain) - 1:
        raise InputError(f"{excerpt(text)} is not a single quantity", "ask for each part by itself")
    try:
        return _operated(text, _SPELLINGS[head[1].lower()], plain[head.end() :], vocabulary)
    except InputError as error:
        raise InputError(error.message, error.hint or _examples(vocabulary)) from None


def _named(text: str, plain: str, vocabulary: Vocabulary) -> Question | None:
    word, rest = re.fullmatch(r"([\w-]*)\s*(.*)", plain, re.DOTALL).groups()  # type: ignore[union-attr]
    word = OTHER_NAMES.get(word.lower(), word)
    own = {calls.simplified_name(name): name for name in vocabulary.names}
    name, body = own.get(calls.simplified_name(word)), inside(rest or "()")
    if name is None or body is None:
        is_common = vocabulary.is_queue and not rest and word.lower() in NAMES
        return Question(text, word.lower()) if is_common else None
    parts = split(body, ",") if body else []
    if name == "independent":
        return Question(text, name, arguments=tuple(_read(p, text, vocabulary) for p in parts))
    return Question(text, name, arguments=tuple(number(part, text) for part in parts))


def _operated(text: str, operator: str, bracket: str, vocabulary: Vocabulary) -> Question:
    body = inside(bracket, bracket[0] + {"(": ")", "[": "]", "{": "}"}[bracket[0]])
    if body is None:
        raise InputError(f"cannot read {excerpt(text)}: its brackets do not match")
    first, *conditions = split(_without_bars(body), "|")
    if conditions[1:]:
        raise InputError(f"{excerpt(text)} has more than one bar", "write abs(x) for |x|")
    operands = [_read(part, text, vocabulary) for part in split(first, ",")]
    after = [_read(part, text, vocabulary) for bar in conditions for part in split(bar, ",")]
    if after[1:] and operator != "P" and not _is_random(after[-1], vocabulary):
        operands.append(after.pop())  # as in quantile(X | X > 1, 0.9)
    given = _condition(after, text, vocabulary)
    if operator == "P":
        return Question(text, "P", _event(operands, text, vocabulary), given)
    _check_operands(operator, operands, text, vocabulary)
    subject, *arguments = operands
    if operator in PAIRS:
        return Question(text, operator, sp.Tuple(*operands), given)
    if operator == "central":
        subject -= Question(text, "E", subject, given).measure
    if operator in ("moment", "central"):
        return Question(text, "E", _power(subject, arguments[0], text), given)
    if operator == "median":
        return Question(text, "quantile", subject, given, (sp.S.Half,))
    return Question(text, operator, subject, given, tuple(arguments))


def _power(base: sp.Expr, order: sp.Expr, text: str) -> sp.Expr:
    if order.is_Number and not abs(order) <= 1000:
        raise InputError(f"the order in {excerpt(text)} is too large")
    return base**order


def _event(parts: list[sp.Basic], text: str, vocabulary: Vocabulary) -> sp.Basic:
    if any(isinstance(part, sp.Expr) for part in parts):
        raise InputError(
            f"P takes an event, and {excerpt(text)} has none",
            f"write a comparison, such as P({_example_variable(vocabulary)} > 1)",
        )
    if not any(_is_random(part, vocabulary) for part in parts):
        raise _no_variable(text, vocabulary)
    return all_of(parts)


def _condition(parts: list[sp.Basic], text: str, vocabulary: Vocabulary) -> sp.Basic | None:
    """An event, or one formula whose value is known, as Y is in E[X | Y]."""
    if not all(_is_random(part, vocabulary) for part in parts):
        raise _no_variable(text, vocabulary, "the condition in ")
    if parts[1:] and any(isinstance(part, sp.Expr) for part in parts):
        raise InputError(f"after the bar, {excerpt(text)} needs events, or one variable")
    return all_of(parts) if parts[1:] else next(iter(parts), None)


def _check_operands(
    operator: str, operands: list[sp.Basic], text: str, vocabulary: Vocabulary
) -> None:
    x = _example_variable(vocabulary)
    second = _WITH_A_NUMBER.get(operator, f"2*{x}" if operator in PAIRS else None)
    usage = f"write it as in {operator}({x}{f', {second}' if second else ''})"
    if len(operands) not in ((2,) if second else (1, 2) if operator in FUNCTIONS else (1,)):
        raise InputError(f"{excerpt(text)} has the wrong number of arguments", usage)
    if not all(isinstance(operand, sp.Expr) for operand in operands):
        raise InputError(f"{excerpt(text)} has a comparison where a formula is needed", usage)
    is_random = [_is_random(operand, vocabulary) for operand in operands]
    if not all(is_random if operator in PAIRS else is_random[:1]):
        raise _no_variable(text, vocabulary)
    if operator not in PAIRS and any(is_random[1:]) and not contains(operands[1], Measure):
        if operator in ("pmf", "cdf"):
            sign = "=" if operator == "pmf" else "<="
            usage = f"for a joint law, ask for P({operands[0]} {sign} x, {operands[1]} {sign} y)"
        raise InputError(f"the second argument of {excerpt(text)} cannot be random", usage)


def _read(written: str, text: str, vocabulary: Vocabulary) -> sp.Basic:
    """A formula or an event, in which each variable has the name that the model gives it."""
    inner: dict[sp.Basic, sp.Basic] = {}
    while head := next(
        (h for h in _HEAD.finditer(written) if _is_operator(h[1], vocabulary)), None
    ):
        end = _closing(written, head.end()) + 1
        found = _operated(text, _SPELLINGS[head[1].lower()], written[head.end() : end], vocabulary)
        name = _STAND_IN.format(len(inner))
        inner[sp.Symbol(name)] = found.measure
        written = f"{written[: head.start()]} ({name}){written[end:]}"
    for name in vocabulary.variables:  # z^N(t) is not z^N times t
        written = re.sub(rf"((?:\^|\*\*)\s*-?\s*)({name}\([^()]*\))", r"\1(\2)", written)
    calls_only = set(vocabulary.variables) - set(vocabulary.untimed)
    try:
        tree = as_written(
            _apart(_without_sets(_in_plain_words(written)), vocabulary).strip(),
            functions=calls_only,
            timed=set(vocabulary.variables) - calls_only,
        )
    except InputError as error:
        problem = re.sub(r"^cannot read '.*': ", f"cannot read {excerpt(text)}: ", error.message)
        raise InputError(problem, error.hint) from None
    if contains(tree, Approximately):
        raise InputError(f"{excerpt(text)} has ≈ where a comparison is needed")
    formula = transform(evaluated(tree), lambda node: _variable(node, vocabulary))
    return replace(vocabulary.resolved(formula, {}), inner)


def _is_operator(word: str, vocabulary: Vocabulary) -> bool:
    """Inside a formula, p(1 - p) and e(X - 1) are products."""
    is_spelled = word in _OPERATORS or (len(word) > 1 and word.lower() in _SPELLINGS)
    return is_spelled and word not in (*vocabulary.variables, *vocabulary.untimed)


def _variable(node: sp.Basic, vocabulary: Vocabulary) -> sp.Symbol | None:
    """W_1, W1 and W(1) are one name."""
    if not (node.is_Symbol or isinstance(node, AppliedUndef)):
        return None
    if node.args and node.name in vocabulary.variables:
        return None
    written = "".join((node.name, *map(str, node.args))).replace("_", "")
    same = (name for name in vocabulary.untimed if name.replace("_", "") == written)
    return next(map(sp.Symbol, same), None)


def _is_random(part: sp.Basic, vocabulary: Vocabulary) -> bool:
    names = (*vocabulary.variables, *vocabulary.untimed)
    return any(isinstance(n, Measure) or getattr(n, "name", None) in names for n in nodes(part))


def _closing(text: str, opening: int) -> int:
    """Where the bracket at this place closes; the last place if it never does."""
    depth = 0
    for place in range(opening, len(text)):
        depth += (text[place] in "([{") - (text[place] in ")]}")
        if depth == 0:
            return place
    return len(text) - 1


def _without_bars(text: str) -> str:
    """``|x|`` as ``abs(x)``. A bar opens where a formula must start."""
    return re.sub(r"(^|[-+*/(\[<>=,|]|\band|\bor)\s*\|([^|]+)\|", r"\1 abs(\2)", text)


def _apart(text: str, vocabulary: Vocabulary) -> str:
    """``XY`` as ``X Y``, if both letters are variables."""
    letters = {name for name in vocabulary.untimed if len(name) == 1}

    def spaced(word: re.Match[str]) -> str:
        is_name = word[0] in (*vocabulary.untimed, *vocabulary.variables)
        return " ".join(word[0]) if set(word[0]) <= letters and not is_name else word[0]

    return re.sub(r"(?<![A-Za-z_])[A-Z]{2}(?!\w)", spaced, text)


def _in_plain_words(text: str) -> str:
    """``(X - 1)^+`` as ``max(X - 1, 0)``, and ``X is even`` as ``X % 2 = 0``."""
    while found := re.search(r"(\)|\b[A-Z]\w*)\s*\^\s*(\+(?!\s*[\w(.])|\{\+\})", text):
        end = found.end(1)
        start = _start_of_bracket(text[:end]) if found[1] == ")" else found.start()
        text = f"{text[:start]} max({text[start:end]}, 0){text[found.end() :]}"
    while found := re.search(r"(\s+is\s+|(?<![<>!=])==?\s*|(?<=[\w)])\s+)(even|odd)\b", text):
        start = _start_of_formula(text[: found.start()])
        remainder = int(found[2] == "odd")
        text = (
            f"{text[:start]} ({text[start : found.start()]}) % 2 = {remainder}{text[found.end() :]}"
        )
    return text


def _start_of_bracket(text: str) -> int:
    """Where the bracket that ends the text opens, or the name of a variable such as N(t) starts."""
    start = len(text) - 1 - _closing(text[::-1].translate(str.maketrans("()", ")(")), 0)
    name = re.search(r"\b([A-Z]\w*|[a-z]{3,})$", text[:start])
    return name.start() if name else start


def _without_sets(text: str) -> str:
    """``X + Y in {a, b}`` as ``(X + Y = a or X + Y = b)``."""
    while found := re.search(r"\s(not\s+)?in\s*\{([^{}]*)\}", text):
        start = _start_of_formula(text[: found.start()])
        formula = text[start : found.start()]
        sign, word = (" != ", " and ") if found[1] else (" = ", " or ")
        listed = word.join(formula + sign + member for member in split(found[2], ","))
        text = f"{text[:start]} ({listed}){text[found.end() :]}"
    return text


def _start_of_formula(text: str) -> int:
    depth = 0
    for found in reversed(list(re.finditer(r"[][()]|\b(and|or|not|if|else)\b", text))):
        depth += (found[0] in ")]") - (found[0] in "([")
        if depth < 0 or (depth == 0 and found[1]):
            return found.end()
    return 0


def _variables(vocabulary: Vocabulary) -> list[str]:
    return [*vocabulary.untimed, *(f"{name}(...)" for name in vocabulary.variables)]


def _example_variable(vocabulary: Vocabulary) -> str:
    return _variables(vocabulary)[0].replace("...", "1")


def _examples(vocabulary: Vocabulary) -> str:
    x = _example_variable(vocabulary)
    *first, last = vocabulary.examples or (f"E[{x}]", f"Var[{x}]", f"P({x} > 1)")
    return f"try {', '.join(first)} or {last}" if first else f"try {last}"


def _no_variable(text: str, vocabulary: Vocabulary, part: str = "") -> InputError:
    glued = re.search(rf"\b([a-z])({'|'.join(vocabulary.untimed) or '$'})\b", text)
    return InputError(
        f"{part}{excerpt(text)} names no random variable; "
        f"this model has {', '.join(_variables(vocabulary))}",
        f"for a product, write {glued[1]}*{glued[2]}"
        if glued and glued[2]
        else _examples(vocabulary),
    )


def _unknown(text: str, plain: str, vocabulary: Vocabulary) -> InputError:
    if vocabulary.is_queue and (error := textbook_error(text, plain)):
        return error
    word, x = re.split(r"[^\w-]", plain)[0], _example_variable(vocabulary)
    hint = None
    if word in (*vocabulary.variables, *vocabulary.untimed):
        hint = f"{word} is a random variable; ask for E[...] of it, or for a probability P(...)"
    elif re.fullmatch(r"\w+\s*=.*", plain):
        hint = f"to give a value, write --set {text}"
    elif near := suggestion(word, (*_SPELLINGS, *vocabulary.names)):
        meant = near.removeprefix("did you mean ").removesuffix("?")
        rest = plain[len(word) :] or f"({x})" * (meant in _SPELLINGS)
        hint = f"did you mean {_SPELLINGS.get(meant, meant)}{rest}?"
    return InputError(f"unknown quantity {excerpt(text)}", hint or _examples(vocabulary))

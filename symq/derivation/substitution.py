"""From a formula to its value: substitution, exact value and decimal."""

from dataclasses import replace as changed
from decimal import Decimal

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.nodes import Filled, Measure, Named, as_printed, is_function_of
from symq.algebra.scope import Scope
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, evaluated, free, nodes, replace, size, transform
from symq.algebra.values import decimal, factorial_root, specialized
from symq.derivation.argument import Argument
from symq.derivation.record import Paragraph, Step, Text
from symq.derivation.results import Known

DIGITS = 4
MAX_DECIMAL_EXPONENT = 1_000_000
MAX_SHOWN_BITS = 72
MAX_CLOSING_SIZE = 18
MAX_TIDIED_SIZE = 30  # a longer formula with a sum reads best in the shape that it was derived in

_LEAD_IN = Paragraph(Text("In numbers,"))


def value_of(argument: Argument, formula: sp.Expr) -> sp.Expr:
    """The formula in the parameters that have no value, and nothing else."""
    scope = argument.concrete

    def work() -> sp.Expr:
        fixed = {s: evaluated(scope.unfold(s)) for s in free(formula) if s in scope.solved}
        names = {
            name: value_of(argument, argument.known[name].formula)
            for name in names_in(argument, formula)
        }
        value = specialized(formula, {**fixed, **names})
        is_long = contains(value, sp.Sum) and size(value) > MAX_TIDIED_SIZE
        return value if is_long else tidy(value, scope)

    transforms = sum(isinstance(name, type) for name in argument.known)
    key = ("value", formula, tuple(scope.solved.items()), transforms)
    return argument.once(key, work, mark=False)


def put_in_values(argument: Argument, known: Known) -> Known:
    """Continue the chain of a result with the given values, if it uses any."""
    if not argument.has_numbers or known.formula in (sp.oo, -sp.oo):
        return known
    numbers = {s: argument.values[s] for s in free(known.formula) if s in argument.values}
    numbers = {s: v for s, v in numbers.items() if not isinstance(v, sp.floor | sp.ceiling)}
    for name in names_in(argument, known.formula):
        value = shown_value(argument, name, known.last)
        if not free(value) and not contains(value, AppliedUndef):
            numbers[name] = value
    exact = value_of(argument, known.formula)
    is_general = free(exact) and any(map(is_function_of, nodes(known.formula)))
    if is_general or (not numbers and free(exact)):
        return known
    sides = [numbers.get(side, side) for side in sp.fraction(known.formula)]
    lines = (
        [] if sides in ([exact, 1], list(sp.fraction(exact))) else [_filled(known.formula, numbers)]
    )
    rounded = None if exact.is_Integer and is_short(exact) else as_decimal(exact, DIGITS)
    if free(exact) and not set(names_in(argument, known.formula)) <= numbers.keys():
        exact = tidy(specialized(known.formula, numbers), argument.concrete)
    if not numbers or (free(exact) and size(exact) >= size(known.formula)):
        lines = []  # no arithmetic is done, so the substitution is the value
    if rounded is None or is_short(exact):
        lines.append(with_long_numbers_rounded(exact))
    else:
        argument.confirm(known.formula, exact, argument.concrete)
    lines += [] if rounded is None else [rounded]
    return _continued(argument, known, lines, argument.concrete)


def conclude(argument: Argument, known: Known) -> sp.Expr:
    """Mark a result as an answer, and give it in the model's parameters.

    If that form is short, the chain ends with it.
    """
    value = value_of(argument, known.formula)
    latest = argument.known.get(known.name, known).last
    if latest and latest.is_answer:
        return value
    if known.last is None:
        known = put_in_values(argument, known)
    assert known.last is not None
    shown = evaluated(known.last.right)
    limit = MAX_CLOSING_SIZE if contains(shown, Named, AppliedUndef) else size(shown) + 1
    is_new = free(value) and value != shown and is_short(value)
    is_clumsy = contains(value, sp.Sum) or any(
        n.is_Pow and free(n.exp) and n.base.args for n in nodes(value)
    )
    if is_new and size(value) <= limit and not is_clumsy and not _is_general(argument, shown):
        known = argument.remember(_continued(argument, known, [value], argument.concrete))
    elif free(value) and value != shown:
        argument.confirm(known.formula, value, argument.concrete)
    assert known.last is not None
    known.last.is_answer = True
    return value


def _is_general(argument: Argument, formula: sp.Expr) -> bool:
    """Whether it is in terms of a general law, whose moments say more than their parameters."""
    known = argument.known
    return not argument.values and any(
        (is_function_of(node) and node not in known)
        or (isinstance(node, Measure) and node in known and known[node].step is None)
        for node in nodes(formula)
    )


def names_in(argument: Argument, formula: sp.Expr) -> list[sp.Expr]:
    return list(dict.fromkeys(node for node in nodes(formula) if node in argument.known))


def in_its_letter(argument: Argument, formula: sp.Expr, letter: sp.Symbol) -> sp.Expr:
    """The formula with each name that depends on the letter, such as P(W > t), written out."""
    names = (name for name in names_in(argument, formula) if letter in free(name))
    known = argument.known
    return replace(formula, {n: in_its_letter(argument, known[n].formula, letter) for n in names})


def shown_value(argument: Argument, name: sp.Expr, before: Step | None = None) -> sp.Expr:
    """The value of a name. If it is a number that has not been shown, it is shown now.

    That happens ahead of the chain that ends in ``before``, and of the prose that leads into it.
    """
    known = argument.known[name]
    value = value_of(argument, known.formula)
    if known.last is not None or free(value) or contains(value, AppliedUndef):
        return value
    for inner in names_in(argument, known.formula):
        shown_value(argument, inner, before)
    entries = argument.record.entries
    position = entries.index(before) if before else len(entries)
    while before and (
        getattr(entries[position], "continues", False)
        or isinstance(entries[position - 1], Paragraph)
    ):
        position -= 1
    step = Step(name, "==", with_long_fractions_rounded(known.formula), argument.scope)
    latest = next((e for e in reversed(entries[:position]) if not isinstance(e, Step)), None)
    entries[position:position] = [step] if latest is _LEAD_IN else [_LEAD_IN, step]
    argument.remember(put_in_values(argument, changed(known, last=step)))
    return value


def _continued(argument: Argument, known: Known, lines: list[sp.Expr], scope: Scope) -> Known:
    last = known.last
    assert last is not None
    entries = argument.record.entries
    for line in lines:
        if line != last.right:
            is_rounded = line.is_Float and as_printed(line) != last.right
            sign = "~" if is_rounded else "=="
            step = Step(
                last.right,
                sign,
                with_long_fractions_rounded(line),
                scope,
                when=last.when,
                continues=True,
            )
            entries.insert(entries.index(last) + 1, step)
            last = step
    return changed(known, last=last)


def as_decimal(value: sp.Expr, digits: int) -> sp.Float | None:
    """The value to so many digits, or to fewer if those are exact or all that it has."""
    if value.is_Float:
        digits = min(digits, len(Decimal(str(value)).as_tuple().digits))
    rounded = decimal(value, digits)
    if rounded is not None and abs(Decimal(str(rounded)).adjusted()) > MAX_DECIMAL_EXPONENT:
        return None
    if rounded is None or not value.is_Rational or as_printed(rounded) != value:
        return rounded
    return decimal(value, len(Decimal(str(rounded)).normalize().as_tuple().digits))


def is_short(value: sp.Expr) -> bool:
    if not free(value) and contains(value, sp.Sum, sp.Product):
        return False
    numbers = (n for n in nodes(value) if n.is_Rational and not (free(value) and _is_factorial(n)))
    bits = [n.p.bit_length() + n.q.bit_length() for n in numbers]
    return max(bits, default=0) <= MAX_SHOWN_BITS and (bool(free(value)) or size(value) <= 40)


def _is_factorial(number: sp.Rational) -> bool:
    """Whether it can be written short, as 500! or 1/500!."""
    return 1 in (abs(number.p), number.q) and factorial_root(abs(number.p) * number.q) is not None


def _filled(formula: sp.Expr, numbers: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    def change(node: sp.Basic) -> sp.Basic | None:
        if node in numbers:
            value = numbers[node]
            plain = is_short(value) and size(value) <= 12
            return Filled(node, value, value if plain else decimal(value, DIGITS + 2) or value)
        if isinstance(node, sp.Sum | sp.Product):
            body, (index, low, high) = node.args
            limits = replace(low, numbers), replace(high, numbers)
            inside = {name: value for name, value in numbers.items() if name != index}
            return big(type(node), _filled(body, inside), index, *limits)
        return None

    return transform(formula, change)


def with_long_fractions_rounded(formula: sp.Expr) -> sp.Expr:
    """The formula with decimals shown for its long fractions. A factorial is not long."""

    def is_long(whole: int) -> bool:
        return whole.bit_length() > MAX_SHOWN_BITS and factorial_root(whole) is None

    def change(node: sp.Basic) -> sp.Basic | None:
        if node.is_Rational and (is_long(node.p) or is_long(node.q)):
            return with_long_numbers_rounded(node)
        return node if isinstance(node, Filled) else None

    return transform(formula, change)


def with_long_numbers_rounded(value: sp.Expr) -> sp.Expr:
    def change(node: sp.Basic) -> sp.Basic | None:
        is_number = isinstance(node, sp.Expr) and not free(node)
        if node.is_Rational and node is not value and _is_factorial(node):
            return node
        if is_number and not is_short(node) and (rounded := decimal(node, DIGITS + 2)):
            sign = -1 if rounded < 0 else 1
            return sign * Filled(sp.S.One, sign * node, sign * rounded)
        return None

    return transform(value, change)

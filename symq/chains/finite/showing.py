"""Results on the page. What is too long to read is described instead."""

from collections import Counter
from collections.abc import Callable, Sequence
from heapq import nlargest
from math import inf, log

import sympy as sp

from symq.algebra.nodes import Factors, Filled, Named, OverRoots, Ratio, Terms, as_printed, terms
from symq.algebra.trees import contains, evaluated, free, is_longer, nodes, replace, size
from symq.chains.finite.chain import State
from symq.chains.finite.study import MAX_WORKED_STATES, Study
from symq.derivation.chain import Chain
from symq.derivation.record import MatrixDisplay, Paragraph, Table, Text
from symq.derivation.results import Known
from symq.derivation.substitution import DIGITS, as_decimal, is_short, with_long_fractions_rounded

Rows = Sequence[Sequence[sp.Expr]]

MAX_FORMULA_NODES = 420
MAX_ABBREVIATED_SIZE = 70
MAX_REPEATED_SIZE = 24
MAX_ROW_SIZE = 84
MAX_LISTED_ENTRIES = 16
MAX_TABLE_ROWS = 40
LARGEST_ENTRIES = 8
ELSEWHERE = "The JSON output of symq solve has it in full."


def is_readable(formula: sp.Expr) -> bool:
    return not is_longer(formula, MAX_FORMULA_NODES)


def weighted(pairs: Sequence[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """The sum of the products, in this order and with nothing multiplied out."""

    def product(weight: sp.Expr, name: sp.Expr) -> sp.Expr:
        is_written = isinstance(weight, Factors | Ratio | Terms) or weight.args[:1] == (-1,)
        is_fraction = weight.is_Rational and weight.q != 1
        return Factors(weight, name) if is_written or is_fraction else weight * name

    return terms(*(product(weight, name) if name != 1 else weight for weight, name in pairs))


def result(
    study: Study,
    head: sp.Expr,
    value: sp.Expr,
    definition: sp.Expr | None = None,
    reason: Text | str | None = None,
    theorem: str | None = None,
) -> Known:
    """Write ``head = definition = value``, where the judge checks the second sign.

    Without a definition, the value rests on an exact residual check.
    """
    if not study.to_print:
        return Known(head, value)
    argument = study.argument
    chain = Chain(argument, head)
    if definition is not None:
        chain.by_theorem(definition, theorem) if theorem else chain.defined_as(definition)
    is_number = is_readable(value) and not free(study.written_out(value))
    if value.is_Float:
        chain.enclosed(as_decimal(value, DIGITS + 2) or value)
    elif is_readable(value) and definition is None:
        chain.computed(value, reason)
    elif is_readable(value):
        chain.equals(value, reason)
    elif (rounded := as_decimal(study.written_out(value), DIGITS + 2)) is not None:
        chain.enclosed(rounded)
    else:
        _too_long(study, Text("formula for {}", head))
    if is_number and not value.is_Float and not isinstance(chain.current, Filled):
        _rounded(study, chain, evaluated(study.written_out(value)))
    if is_readable(value) and value not in (sp.oo, -sp.oo):
        argument.define(head, value)
    last = (
        chain.steps[-1] if chain.steps and (is_readable(value) or chain.current.is_Float) else None
    )
    return Known(head, value, last, last)


def _too_long(study: Study, subject: Text) -> None:
    """This ends the sentence that was to lead into the formula, if there is one."""
    before = study.argument.record.entries[-1]
    is_open = isinstance(before, Paragraph) and not str(before.text.parts[-1]).endswith(".")
    study.argument.say(
        "{} {} is too long to print. {}", "the" if is_open else "The", subject, ELSEWHERE
    )


def _rounded(study: Study, chain: Chain, number: sp.Expr) -> None:
    rounded = None if number.is_Integer else as_decimal(number, DIGITS)
    if rounded is not None and not (number.is_Rational and not is_short(number)):
        chain.approximately(rounded, is_exact=as_printed(rounded) == number)


def show_matrix(
    study: Study,
    name: sp.Expr,
    rows: Rows,
    labels: Sequence[State] = (),
    columns: Sequence[State] = (),
    is_answer: bool = False,
) -> bool:
    """Display the matrix if it fits the page, and tell whether it does."""
    if not study.to_print or max(len(rows), len(rows[0])) > MAX_WORKED_STATES:
        return False
    if not all(is_readable(entry) for row in rows for entry in row):
        return False
    shown = tuple(tuple(map(_entry, row)) for row in rows)
    if sum(max(map(_width, column)) for column in zip(*shown, strict=True)) > MAX_ROW_SIZE:
        return False
    is_rounded = any(x.is_Float or contains(x, Filled) for row in shown for x in row)
    study.argument.add(
        MatrixDisplay(
            name, shown, tuple(labels), tuple(columns), True, "~" if is_rounded else "==", is_answer
        )
    )
    return True


def _entry(value: sp.Expr) -> sp.Expr:
    if free(value) or contains(value, sp.core.function.AppliedUndef):
        return with_long_fractions_rounded(value)
    is_plain = (
        not value.is_Float and is_short(value) and size(value) <= (5 if value.is_Rational else 20)
    )
    return value if is_plain else as_decimal(value, DIGITS) or value


def _width(entry: sp.Expr) -> int:
    return 4 if entry.is_Float else max(map(size, sp.fraction(entry))) + 1


def show_vector(
    study: Study,
    name: sp.Expr,
    entries: Sequence[sp.Expr],
    states: Sequence[State],
    entry_name: Callable[[int], sp.Expr],
) -> None:
    """An answer with a value for each state: a row, a table of numbers, or a list of formulas."""
    if not study.to_print or show_matrix(study, name, [entries], (), states, is_answer=True):
        return
    if not all(x.is_Number for x in entries):
        show_entries(study, name, [(entry_name(i), x) for i, x in enumerate(entries)])
        return
    shown: Sequence[int] = range(len(entries))
    if len(entries) > MAX_TABLE_ROWS:
        _too_long(study, Text("result {}", name))
        study.argument.say("Its largest entries are these:")
        shown = nlargest(LARGEST_ENTRIES, shown, key=lambda i: _magnitude(entries[i]))
    rounded = {
        i: x if (x := entries[i]).is_Integer else as_decimal(x, DIGITS + 2) or x for i in shown
    }
    rows = tuple((Text("{}", states[i]), Text("{}", x)) for i, x in rounded.items())
    study.argument.add(Table((Text("State"), Text("{}, rounded", name)), rows))


def _magnitude(number: sp.Expr) -> float:
    if number.is_Rational:
        return log(abs(number.p)) - log(number.q) if number.p else -inf
    return log(abs(float(number))) if float(number) else -inf


def show_entries(study: Study, name: sp.Expr, entries: Sequence[tuple[sp.Expr, sp.Expr]]) -> None:
    """The entries of an answer one under the other. A name that has a meaning is held to it."""
    argument = study.argument
    if len(entries) > MAX_LISTED_ENTRIES or not all(is_readable(x) for _, x in entries):
        _too_long(study, Text("result {}", name))
        return
    below = Counter(f for _, x in entries for f in sp.Mul.make_args(sp.denom(x)) if f.is_Add)
    shared = max((f for f, count in below.items() if count > 1), key=size, default=sp.S.One)
    letter = shared
    if size(shared) > MAX_REPEATED_SIZE:
        letter = study.letters.own("D", "Delta", role=shared, kind=Named)
        Chain(argument, letter).defined_as(shared, "a common denominator")
    for head, value in entries:
        chain, short = (
            Chain(argument, head),
            replace(value, {shared: letter} if letter != shared else {}),
        )
        chain.equals(short) if head in argument.scope.definitions else chain.computed(short)


def show_abbreviations(study: Study, formulas: Sequence[sp.Expr]) -> None:
    """Introduce the abbreviations in these formulas that are new."""
    argument, every = study.argument, [node for formula in formulas for node in nodes(formula)]
    used = [name for name in dict.fromkeys(every) if name in study.abbreviations]
    new = [name for name in used if argument.is_first(("abbreviation", name))]
    factors = {node.args[2] for node in every if isinstance(node, OverRoots)}
    for lead_in, names in (
        (
            "The roots of a quadratic factor of the denominator involve",
            [x for x in new if not x.args],
        ),
        (
            "The denominator has an irreducible factor, whose roots stay unnamed:",
            [x for x in new if x in factors],
        ),
        ("The residue at such a root involves", [x for x in new if x.args and x not in factors]),
    ):
        if not names:
            continue
        argument.say(lead_in)
        if any(size(study.abbreviations[x]) > MAX_ABBREVIATED_SIZE for x in names):
            argument.say(
                "{}, which {} too long to print.", Text.listing(names), "are" if names[1:] else "is"
            )
        else:
            for name in names:
                Chain(argument, name).defined_as(study.abbreviations[name])

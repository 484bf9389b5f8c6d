"""The answers that describe a whole chain: its kind, generator, equations and stationary law."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.conditions import by_cases
from symq.algebra.nodes import sequence
from symq.algebra.regimes import settled
from symq.algebra.trees import piecewise, relation, replace
from symq.algebra.values import specialized
from symq.chains.birth_death import equations, measures
from symq.chains.birth_death.process import Process, Variable
from symq.chains.birth_death.rates import by_state, top_state
from symq.chains.birth_death.recurrence import POSITIVE, verdicts
from symq.chains.birth_death.steps import aperiodicity
from symq.derivation.argument import lemma
from symq.derivation.record import MatrixDisplay, Text
from symq.derivation.results import Known
from symq.derivation.substitution import shown_value, value_of, with_long_numbers_rounded
from symq.errors import NoAnswerError
from symq.methods.parameters import Values

MAX_LISTED_STATES = 200
MAX_PRINTED_STATES = 9
ZERO = sp.S.Zero


def _rates(process: Process) -> Values:
    """The given values, less one that another question may have for n."""
    return {s: value for s, value in process.argument.values.items() if s != process.n}


def listed_states(process: Process) -> range | None:
    """The states, if they are few enough to list."""
    top = specialized(top_state(process), _rates(process))
    return range(top + 1) if top.is_Integer and top < MAX_LISTED_STATES else None


@lemma
def stability(process: Process) -> sp.Basic:
    argument, kinds = process.argument, verdicts(process)
    if top_state(process) is not sp.oo:
        argument.section("Stability")
        argument.say("The chain is finite and irreducible, so it is positive recurrent.")
    elif argument.values:
        for name in [name for name in argument.known if name.is_Symbol]:
            shown_value(argument, name)
        for kind in (kind for kind, condition in kinds.items() if condition is sp.true):
            argument.say("With the given values the chain is {}.", kind.name.replace("_", " "))
    return kinds[POSITIVE]


def recurrence(process: Process) -> sp.Basic:
    *cases, (last, _) = [case for case in verdicts(process).items() if case[1] is not sp.false]
    return piecewise([*cases, (last, sp.true)])


def balance(process: Process) -> sp.Basic:
    first = process.pi(ZERO)
    as_term = sequence(first.name.removesuffix("_0"))(ZERO)
    return replace(equations.balance_in_one(process), {**_rates(process), first: as_term})


@lemma
def generator(process: Process) -> sp.Basic:
    equations.generator(process)
    argument, states = process.argument, listed_states(process)
    row = process.i
    column = process.letters.own("j", "l", role="column") if states is None else sp.Dummy("j")
    entry = specialized(
        equations.generator_entry(process, top_state(process), row, column), _rates(process)
    )
    if states is None:
        return entry

    def at(a: int, b: int) -> sp.Expr:
        if abs(a - b) > 1:
            return ZERO
        return settled(replace(entry, {row: a, column: b}), argument.concrete)

    matrix = sp.ImmutableMatrix(len(states), len(states), at)
    if _rates(process):
        _show(process, "In numbers,", process.letters.own("Q", "G"), matrix)
    return matrix


@lemma
def limit_condition(process: Process) -> Boolean:
    """When the law after many steps tends to the stationary one."""
    condition = aperiodicity(process, by_state(process, ZERO, top_state(process)))
    if condition is sp.false:
        raise NoAnswerError(
            "the chain has no limiting distribution: no state has a loop, so it alternates "
            "between even and odd states (period 2)",
            "ask for stationary, which gives the long-run share of the steps in each state",
        )
    process.argument.section("Limit")
    process.argument.say(
        "{} state has a loop, so the chain is aperiodic, and from any start its law tends to the "
        "stationary one.",
        "Some" if condition is sp.true else Text("Let {}. Then some", condition),
    )
    return condition


@lemma
def stationary(process: Process, variable: Variable) -> Known | sp.Basic:
    argument, states = process.argument, listed_states(process)
    if states is None:
        return measures.probability(process, variable, relation(variable.symbol, "==", process.n))
    if len(states) <= MAX_PRINTED_STATES:
        entries = [_in_cases(process, variable, sp.Integer(k)) for k in states]
    else:
        j = process.letters.own("j", "l", role="listed state")
        with argument.locally(*equations.in_range(j, ZERO, top_state(process)), integers=(j,)):
            formula = _in_cases(process, variable, j)
        at_states = (specialized(formula, {j: sp.Integer(k)}) for k in states)
        entries = [value_of(argument, settled(entry, argument.concrete)) for entry in at_states]
    vector = sp.ImmutableMatrix([entries])
    name = sp.Symbol(process.pi(ZERO).name.removesuffix("_0"))
    _show(process, "So the stationary distribution is", name, vector)
    return vector


def _in_cases(process: Process, variable: Variable, state: sp.Expr) -> sp.Expr:
    argument, event = process.argument, relation(variable.symbol, "==", state)
    cases = argument.cases(
        lambda: value_of(argument, measures.probability(process, variable, event).formula)
    )
    return by_cases([(case.conditions, case.result) for case in cases])


def _show(process: Process, lead_in: str, name: sp.Expr, matrix: sp.ImmutableMatrix) -> None:
    if matrix.cols <= MAX_PRINTED_STATES:
        rows = tuple(tuple(map(with_long_numbers_rounded, row)) for row in matrix.tolist())
        process.argument.say(lead_in)
        process.argument.add(MatrixDisplay(name, rows))

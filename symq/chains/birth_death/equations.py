"""The state diagram, the generator, and the balance equations."""

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import terms
from symq.algebra.regimes import CHOICES, regimes, settled
from symq.algebra.scope import UndecidedError
from symq.algebra.tidy import tidy
from symq.algebra.trees import all_of, big, contains, evaluated, piecewise, relation, replace
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.rates import Stretch, stretches, top_state
from symq.chains.birth_death.steps import loop, with_loops
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import LineDiagram, MatrixDisplay

MAX_DRAWN_STATES = 9
ZERO, ONE = sp.S.Zero, sp.S.One


def in_range(n: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[Boolean]:
    """The conditions for ``low <= n <= high``, as a person writes them."""
    if high is sp.oo:
        return [relation(n, ">=", low)]
    if high.is_Add and high.as_coeff_Add()[0] == -1:
        return [relation(n, ">=", low), relation(n, "<", high + 1)]
    return [relation(n, ">=", low), relation(n, "<=", high)]


def outline(process: Process) -> LineDiagram:
    """The first states, those around each change of formula, and the last ones."""
    parts, top = stretches(process), top_state(process)
    everything = top.is_Integer and top < MAX_DRAWN_STATES
    states: list[sp.Expr | None] = [ZERO]
    rates = []

    def extend(stretch: Stretch, state: sp.Expr | None, edge: sp.Expr) -> None:
        states.append(state)
        up, down = (replace(rate, {process.i: edge}) for rate in (stretch.up, stretch.down))
        rates.append((label(process, up), label(process, down)))

    for stretch in parts:
        count = stretch.high - stretch.low + 1
        first = (2 if stretch is parts[0] else 1) + (len(parts) == 1 and top is sp.oo)
        last = 0 if stretch.high is sp.oo else 2 if len(parts) == 1 else 1
        if count.is_Integer and (everything or count <= first + last):
            first, last = int(count), -1
        for step in range(first):
            extend(stretch, stretch.low + step, stretch.low + step)
        if last >= 0:
            extend(stretch, None, stretch.low + first)
        for step in reversed(range(last)):
            extend(stretch, stretch.high - step, stretch.high - step)
    if top.is_Integer and len(states) > top + 2:
        return with_loops(process, _every_state(process, top))
    return with_loops(process, LineDiagram(tuple(states), tuple(rates)))


def _every_state(process: Process, top: sp.Integer) -> LineDiagram:
    """For a chain too short to show where its symbolic thresholds lie."""

    def named(rate: sp.Expr, name: sp.Expr, state: int) -> sp.Expr:
        value = settled(replace(rate, {process.n: state}), process.argument.scope)
        return replace(name, {process.n: state}) if contains(value, sp.Piecewise) else value

    births, deaths = process.rate_names()
    rates = (
        (named(process.birth, births, k), named(process.death, deaths, k + 1)) for k in range(top)
    )
    return LineDiagram(tuple(map(sp.Integer, range(top + 1))), tuple(rates))


def total_rate(*rates: sp.Expr) -> sp.Expr:
    """The birth rate plus the death rate, in that order unless they can be added up."""
    total, written = sp.Add(*rates), terms(*rates)
    return written if total.is_Add and len(total.args) >= len(written.args) else total


def label(process: Process, rate: sp.Expr) -> sp.Expr:
    is_plain = not contains(rate, sp.Add) or rate.is_Add
    return rate if is_plain else tidy(rate, process.argument.scope)


@lemma
def generator(process: Process) -> None:
    diagram = outline(process)
    count = len(diagram.states)
    rows: list[list[sp.Expr | None]] = [[ZERO] * count for _ in range(count)]
    for j, (up, down) in enumerate(diagram.rates):
        rows[j][j + 1], rows[j + 1][j] = up, down
    for j, state in enumerate(diagram.states):
        neighbours = range(max(j - 1, 0), min(j + 2, count))
        rows[j][j] = -total_rate(*(rows[j][m] for m in reversed(neighbours)))
        if state is None:
            rows[j] = [None if m in neighbours else ZERO for m in range(count)]
    argument = process.argument
    argument.section("Generator")
    if process.discrete:
        argument.say("In discrete time the generator is the transition matrix less the identity.")
    argument.say(
        "Births stand above the diagonal and deaths below it, and each row sums to zero. The rows "
        "follow the states of the diagram."
    )
    argument.add(MatrixDisplay(process.letters.own("Q", "G"), tuple(map(tuple, rows))))


def generator_entry(process: Process, top: sp.Expr, row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """The entry of the generator, for states up to ``top``."""
    up = process.birth_at(row)
    if top is not sp.oo:
        up = piecewise([(up, relation(row, "<", top)), (ZERO, sp.true)])
    down = piecewise([(process.death_at(row), relation(row, ">", ZERO)), (ZERO, sp.true)])
    moves = [(process.birth_at(row), row + 1), (process.death_at(row), row - 1), (-up - down, row)]
    return piecewise([*((rate, relation(column, "==", to)) for rate, to in moves), (ZERO, sp.true)])


@dataclass(frozen=True)
class Balance:
    """Flow out equals flow in, for the states that meet the conditions ``when``.

    In discrete time the loop counts on both sides.
    """

    out: sp.Expr
    into: sp.Expr
    state: sp.Expr
    when: tuple[Boolean, ...] = ()


@lemma
def balance(process: Process) -> list[Balance]:
    """The judge checks each equation on the product of the rates, which so solves them all."""
    argument, n, i, pi = process.argument, process.n, process.i, process.pi
    equations = _balance_equations(process)
    ratio = process.birth_at(i - 1) / process.death_at(i)
    argument.define(pi(n), pi(ZERO) * big(sp.Product, ratio, i, ONE, n))
    argument.section("Balance equations")
    reason = "Each state is left as often as it is entered"
    if process.discrete:
        reason = "One more step does not change these probabilities"
    argument.say("Let {} be the probability of state {} in steady state. {}:", pi(n), n, reason)
    for equation in equations:
        Chain(argument, equation.out, equation.when).equals(equation.into)
    return equations


def balance_in_one(process: Process) -> sp.Expr:
    """The equations as one ``Piecewise`` in the state n."""
    return piecewise(
        (
            relation(evaluated(equation.out), "==", evaluated(equation.into)),
            all_of(equation.when) if equation.when else relation(process.n, "==", equation.state),
        )
        for equation in balance(process)
    )


def _balance_equations(process: Process) -> list[Balance]:
    scope, n, top = process.argument.scope, process.n, top_state(process)
    birth, death, pi = process.birth_at, process.death_at, process.pi
    around = sp.Tuple(birth(n), death(n), birth(n - 1), death(n + 1))

    def equation(state: sp.Expr, rates: sp.Tuple, when: tuple[Boolean, ...] = ()) -> Balance:
        up, down, from_below, from_above = settled(replace(rates, {n: state}), scope)
        if state == 0:
            down = from_below = ZERO
        if state == top:
            up = from_above = ZERO
        if process.discrete:
            parts = (
                (from_below, state - 1),
                (loop(up, down, scope), state),
                (from_above, state + 1),
            )
            return Balance(pi(state), terms(*(p * pi(x) for p, x in parts)), state, when)
        inflow = terms(from_below * pi(state - 1), from_above * pi(state + 1))
        return Balance(total_rate(up, down) * pi(state), inflow, state, when)

    try:
        inner = [(r.low, r.high, r.formula) for r in regimes(around, n, ONE, top - 1, scope)]
    except UndecidedError:
        inner = [(ONE, top - 1, around)]
    equations = [equation(ZERO, sp.Tuple(birth(n), ZERO, ZERO, death(n + 1)))]
    for low, high, rates in inner:
        if (high - low) in (0, 1) and (low == high or top.is_Integer):
            equations += [equation(low + step, rates) for step in range(high - low + 1)]
        else:
            equations.append(equation(n, rates, tuple(in_range(n, low, high))))
    if top is not sp.oo:
        equations.append(equation(top, sp.Tuple(ZERO, death(n), birth(n - 1), ZERO)))
    return equations


@lemma
def cuts(process: Process) -> None:
    balance(process)
    argument, n, pi = process.argument, process.n, process.pi
    sides = []
    rates = zip(process.rate_names(), (process.birth, process.death), (n - 1, n), strict=True)
    for name, rate, state in rates:
        if contains(rate, *CHOICES):
            argument.define(name, rate)
        sides.append(replace(name if contains(rate, *CHOICES) else rate, {n: state}) * pi(state))
    argument.say(
        "In the sum of these equations over the states below {}, only the cut equation survives:", n
    )
    Chain(argument, sides[0], in_range(n, ONE, top_state(process))).equals(sides[1])

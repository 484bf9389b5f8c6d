"""A birth-death chain with its states listed, for the method of finite chains."""

from dataclasses import replace as changed
from itertools import islice

import sympy as sp

from symq.algebra.scope import Scope
from symq.algebra.trees import free, nodes, replace
from symq.algebra.values import signs, specialized
from symq.api.chain_source import source
from symq.chains.birth_death.model import STATE, BirthDeathChain
from symq.chains.finite.chain import Start
from symq.chains.finite.model import ListedChain
from symq.errors import InputError
from symq.methods.parameters import MAX_SIZE, Values, checked_size
from symq.rendering.terminal import plain
from symq.syntax.quantities import Question
from symq.syntax.spelling import PASSAGES
from symq.syntax.vocabulary import QUEUE

SCANNED_STATES = 200


def listed(
    chain: BirthDeathChain, values: Values, spread: Start | None, is_queue: bool
) -> ListedChain | None:
    """None if the number of states is symbolic or infinite.

    A ``spread`` is a distribution to start from.
    """
    own = {symbol: value for symbol, value in values.items() if symbol != STATE}
    if any(STATE in free(value) for symbol, value in own.items() if symbol in chain.in_rates):
        raise InputError("n is the state, so a value cannot mention it")
    birth, death, capacity = (
        specialized(x, own) for x in (chain.birth, chain.death, chain.capacity)
    )
    first = (
        sp.S.Zero if chain.start is None or spread is not None else specialized(chain.start, values)
    )
    if not first.is_Integer or free(capacity):
        return None
    top = _last_state(birth, int(first), checked_size("the capacity", capacity, infinite=True))
    if top is None:
        return None
    moves: dict[int, dict[int, sp.Expr]] = {}
    for k in range(top + 1):
        steps = [(k + 1, birth)] * (k < top) + [(k - 1, death)] * (k > 0)
        moves[k] = {j: _at(rate, k) for j, rate in steps}
        if chain.discrete:
            moves[k][k] = 1 - sp.Add(*moves[k].values())
    counts = {name: [_at(specialized(x, own), k) for k in moves] for name, x in chain.counts}
    described = source(moves, discrete=chain.discrete, states=list(moves), assume=chain.assumptions)
    built = described.built(own, int(first) if spread is None else spread)
    rewards = {name: tuple(column) for name, column in counts.items()}
    parameters = chain.parameters | described.start_symbols(spread, own)
    used = {symbol: value for symbol, value in own.items() if symbol in parameters}
    variables = () if sp.Symbol("N") in parameters else ("N",)
    whole = changed(built, variables=variables, rewards=rewards, values={**used, **built.values})
    return ListedChain(whole, parameters, chain.name, is_queue)


def part_that_matters(
    chain: BirthDeathChain, values: Values, asked: Question
) -> ListedChain | None:
    """An infinite chain, cut off where that changes nothing for this question."""
    first = specialized(sp.S.Zero if chain.start is None else chain.start, values)
    if not first.is_Integer or specialized(chain.capacity, values) is not sp.oo:
        return None
    asked = asked.mapped(lambda part: replace(part, values))
    timed, calls = asked.calls(*QUEUE.variables), asked.calls(*PASSAGES)
    rest = free(replace(asked.parts, dict.fromkeys((*timed, *calls), sp.S.One)))
    if bool(timed) == bool(calls) or any(symbol.name in QUEUE.variables for symbol in rest):
        return None
    top = (
        _above_the_targets(asked, calls, first)
        if calls
        else _beyond_reach(chain, asked, timed, first)
    )
    if top is None or not top.is_Integer:
        return None
    name = f"{plain(chain.title)}, cut off at state {top}"
    return listed(changed(chain, capacity=top, start=first, name=name), values, None, is_queue=True)


def _above_the_targets(asked: Question, calls: list[sp.Expr], first: sp.Expr) -> sp.Expr | None:
    """No state above a target is seen before that is hit."""
    are_hits = all(call.name == "hit" and all(x.is_Integer for x in call.args) for call in calls)
    if not are_hits or asked.given is not None or any(max(call.args) <= first for call in calls):
        return None
    return max(max(call.args) for call in calls)


def _beyond_reach(
    chain: BirthDeathChain, asked: Question, timed: list[sp.Expr], first: sp.Expr
) -> sp.Expr | None:
    """A chain goes up one state a step. One that never falls may stop above the states named."""
    comparisons = [node.args for node in nodes(asked.parts) if isinstance(node, sp.Rel)]
    sides = [(a, b) if a in timed else (b, a) for a, b in comparisons]
    are_plain = all(a in timed and b.is_Integer for a, b in sides)
    if not are_plain or any(variable.name == "Nq" for variable in timed):
        return None
    # With one state above the highest named, a condition such as X > 3 would name a single state.
    above = max([first, *(b for _, b in sides)]) + 2
    times = [variable.args[0] for variable in timed]
    if chain.discrete and all(time.is_Integer for time in times):
        return above + max(times)
    return above if asked.operator == "P" and chain.death == 0 else None


def _at(formula: sp.Expr, state: int) -> sp.Expr:
    return specialized(formula, {STATE: sp.Integer(state)})


def _last_state(birth: sp.Expr, start: int, capacity: sp.Expr) -> int | None:
    """The capacity, or the first state without births from the start on. State 0 may absorb."""
    if birth == 0:
        return (start or None) if capacity is sp.oo else int(capacity)
    first, zero = max(start, 1), sp.S.Zero
    ends = [] if capacity is sp.oo else [int(capacity)]
    for factor in sp.Mul.make_args(birth):
        if free(factor) == {STATE} and factor.is_polynomial(STATE):
            ends += [
                int(x) for x in sp.Poly(factor, STATE).ground_roots() if x.is_Integer and x >= first
            ]
    generic = specialized(birth, dict.fromkeys(free(birth) - {STATE}, sp.Rational(7, 5)))
    scan = signs(generic, STATE, range(first, first + SCANNED_STATES))
    ends += islice(
        (k for k, sign in scan if sign == 0 and Scope().proves(_at(birth, k), "==", zero)), 1
    )
    return min(ends) if ends and min(ends) <= MAX_SIZE else None

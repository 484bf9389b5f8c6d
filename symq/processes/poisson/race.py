"""Which of two waits ends first."""

from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, Measure
from symq.algebra.series import Series
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, conjuncts, fresh, relation
from symq.algebra.values import specialized
from symq.derivation.chain import Chain, by
from symq.derivation.record import Text
from symq.derivation.results import Known
from symq.errors import NoAnswerError
from symq.processes.poisson.blocks import Block, say_apart
from symq.processes.poisson.process import Process, binomial_mass
from symq.processes.poisson.streams import split

MAX_ARRIVALS_WITH_TIES = 12
TOPIC = "Which comes first"
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Runner:
    """The wait for ``count`` arrivals at a rate."""

    symbol: sp.Symbol
    count: sp.Expr
    rate: sp.Expr


def _duel(event: Boolean) -> tuple[sp.Symbol, str, sp.Symbol] | None:
    """The event as ``first sign second``, for a sign among ``< <= ==``."""
    if not isinstance(event, Relational) or event.rel_op == "!=":
        return None
    parts = sp.Add.make_args((event.lhs - event.rhs) * (-1 if ">" in event.rel_op else 1))
    first, second = ([sign * x for x in parts if (sign * x).is_Symbol] for sign in (1, -1))
    is_duel = len(parts) == 2 and first and second
    return (first[0], event.rel_op.replace(">", "<"), second[0]) if is_duel else None


def contest(process: Process, head: Measure, event: Boolean, blocks: list[Block]) -> Known | None:
    """The probability that one independent block beats the others, if that is the event."""
    duels = [duel for part in conjuncts(event) if (duel := _duel(part))]
    by_symbol = {block.symbol: block for block in blocks}
    if len(duels) != len(conjuncts(event)) or len({duel[:2] for duel in duels}) != 1:
        return None
    if not all(duel[0] in by_symbol and duel[2] in by_symbol for duel in duels):
        return None
    first, sign = by_symbol[duels[0][0]], duels[0][1]
    rivals = [by_symbol[symbol] for symbol in dict.fromkeys(duel[2] for duel in duels)]
    if rivals[1:] and (process.is_slotted or any(b.length != 1 for b in (first, *rivals))):
        raise NoAnswerError(
            "of three or more streams, symq compares only the first arrivals in continuous time",
            "compare two streams at a time",
        )
    if process.is_slotted:
        return _with_ties(process, head, first, sign, rivals[0])
    if sign == "==":
        process.argument.section(TOPIC)
        return Chain(process.argument, head).by_theorem(ZERO, "the laws are continuous").result()
    if first.length == 1 and rivals[0].length == 1:
        return _first_arrivals(process, head, first, rivals)
    own, other = (Runner(block.symbol, block.length, block.rate) for block in (first, rivals[0]))
    return _by_turns(process, head, own, other, _next_arrival(process, first, rivals[0]))


def split_race(process: Process, head: Measure, event: Boolean, given: Boolean) -> Known | None:
    """The race of two streams that are split in slots, if that is the event. They never tie."""
    duel = _duel(event) if process.is_slotted and process.arrivals.shares else None
    if duel is None or given is not sp.true or not {duel[0], duel[2]} <= process.spans.keys():
        return None
    spans = {symbol: process.spans[symbol] for symbol in duel[::2]}
    streams = {span.stream for span in spans.values() if span.kind == "S" and span.start == 0}
    if len(streams - {0}) != 2:
        return None
    sign, rates = duel[1], process.arrivals.rates
    first, rival = (Runner(x, span.end, rates[span.stream]) for x, span in spans.items())
    step = split(process)
    process.argument.section(TOPIC)
    if sign == "==":
        return Chain(process.argument, head).by_theorem(ZERO, "a slot has one arrival").result()
    process.argument.say("By {}, each slot goes to at most one of the two streams.", step)
    return _by_turns(process, head, first, rival, first.rate / (first.rate + rival.rate))


def _first_arrivals(process: Process, head: Measure, first: Block, rivals: list[Block]) -> Known:
    argument, u = process.argument, fresh(process.taken, "x", "u", "y")
    density = first.x.density(first.x.letter)
    tails = [rival.x.tail(rival.x.letter) for rival in rivals]
    argument.section(TOPIC)
    say_apart(process, [first, *rivals])
    argument.say("Condition on {}:", relation(first.symbol, "==", u))
    named = Factors(*(known.name.func(u) for known in (density, *tails)))
    chain = Chain(argument, head).by_theorem(
        big(sp.Integral, named, u, ZERO, sp.oo), "total probability"
    )
    return _integrated(chain, first, rivals, u, by(density.step, *(t.step for t in tails))).result()


def _integrated(
    chain: Chain, first: Block, rivals: list[Block], u: sp.Symbol, reason: Text | None
) -> Chain:
    rates = [block.rate for block in (first, *rivals)]
    term = Factors(first.rate, *(sp.exp(-rate * u) for rate in rates))
    chain.equals(big(sp.Integral, term, u, ZERO, sp.oo), reason)
    return chain.equals(tidy(first.rate / sp.Add(*rates), chain.argument.scope))


def _next_arrival(process: Process, first: Block, rival: Block) -> sp.Expr:
    argument, u = process.argument, fresh(process.taken, "x", "u", "y")
    argument.section(TOPIC)
    argument.say(
        "The independent waits {} and {} take {} and {} arrivals. Let them run side by side. At "
        "any time the gaps that are left are exponential. So, whatever came before, the next "
        "arrival belongs to the first with probability",
        *(first.symbol, rival.symbol, first.length, rival.length),
    )
    term = Factors(first.rate, sp.exp(-first.rate * u), sp.exp(-rival.rate * u))
    chance = tidy(first.rate / (first.rate + rival.rate), argument.scope)
    Chain(argument, big(sp.Integral, term, u, ZERO, sp.oo)).equals(chance)
    return chance


def _by_turns(
    process: Process, head: Measure, first: Runner, rival: Runner, chance: sp.Expr
) -> Known:
    argument, k = process.argument, fresh(process.taken, "k", "j", "i")
    chance, trials = tidy(chance, argument.scope), first.count + rival.count - 1
    argument.say(
        "Among the first {} arrivals of the two, just one has got all that it needs. So {} is the "
        "earlier exactly if at least {} of them are its own, as each is with probability {}:",
        *(trials, first.symbol, first.count, chance),
    )
    total = big(sp.Sum, binomial_mass(trials, chance, k), k, first.count, trials)
    chain = Chain(argument, head).by_theorem(total, "binomial law")
    return chain.equals(tidy(specialized(total, {}), argument.scope)).result()


def _with_ties(process: Process, head: Measure, first: Block, sign: str, rival: Block) -> Known:
    counts = first.length, rival.length
    if not all(count.is_Integer and count <= MAX_ARRIVALS_WITH_TIES for count in counts):
        raise NoAnswerError(
            f"in slots, symq compares waits of up to {MAX_ARRIVALS_WITH_TIES} arrivals",
            "give the indices as numbers",
        )
    argument, j = process.argument, fresh(process.taken, "j", "i", "l")
    first.x.shape(), rival.x.shape()
    argument.section(TOPIC)
    say_apart(process, [first, rival])
    argument.say("Unlike Poisson arrivals, they may tie. Condition on the first:")
    own = first.rate * _slots(j - 1, first.rate, [first.length - 1])
    later = {
        "<": _slots(j, rival.rate, range(rival.length)),
        "<=": _slots(j - 1, rival.rate, range(rival.length)),
        "==": rival.rate * _slots(j - 1, rival.rate, [rival.length - 1]),
    }[sign]
    idle = (1 - first.rate) ** j, (1 - rival.rate) ** j
    events = relation(first.symbol, "==", j), relation(rival.symbol, sign.replace("<", ">"), j)
    names = [
        process.standing_for(Measure("P", event), weight * base)
        for event, weight, base in zip(events, (own, later), idle, strict=True)
    ]
    total = big(sp.Sum, Factors(*names), j, ONE, sp.oo)
    chain = Chain(argument, head).by_theorem(total, "total probability")
    constant, weight = sp.factor(own * later).as_independent(j, as_Add=False)
    series = Series(constant, weight, sp.Mul(*idle), j, ONE, sp.oo)
    chain.equals(series.expr).summed([series], fresh({*process.taken, j}, "i", "l"))
    return chain.simplified().result()


def _slots(slots: sp.Expr, p: sp.Expr, counts: range | list[sp.Expr]) -> sp.Expr:
    """The chance of one of these counts in j or j - 1 slots, but for the factor (1 - p)^j."""
    offset = slots.as_coeff_Add()[0]
    ways = (sp.expand_func(sp.binomial(slots, k)) * p**k * (1 - p) ** (offset - k) for k in counts)
    return sp.Add(*ways)

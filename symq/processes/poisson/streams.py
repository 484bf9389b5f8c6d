"""Merging and splitting. Both keep a process Poisson; in slots, each loses something."""

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Ratio, terms
from symq.algebra.trees import all_of, big, fresh, relation
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text
from symq.processes.poisson.counts import Lecture, solved
from symq.processes.poisson.process import Process

ZERO, ONE = sp.S.Zero, sp.S.One


def source(process: Process, stream: int) -> Step | None:
    """The step that shows what law the counts of a stream have."""
    if stream and process.arrivals.shares:
        return split(process)
    if not stream and process.arrivals.is_merged:
        return merged(process)
    return solved(process).mass.step


@lemma
def merged(process: Process) -> Step:
    solved(process)
    process.argument.section("Merging")
    lecture = Lecture.of(process)
    with lecture.inside():
        return _occupied_slots(lecture) if process.is_slotted else _convolution(lecture)


def _convolution(lecture: Lecture) -> Step:
    process, t, n = lecture.process, lecture.t, lecture.n
    argument, arrivals = process.argument, process.arrivals
    total, first, second, *others = arrivals.rates
    k = fresh({*process.setting.parameters, t, n}, "k", "j", "i")
    pair = WrittenVariable.of(terms(process.count(1, t), process.count(2, t)))
    argument.say(
        "The merged count {} is the sum of {}. Condition on the first stream:",
        process.count(0, t),
        Text.listing([process.count(i, t) for i in arrivals.streams]),
    )

    def over_k(*factors: sp.Expr) -> sp.Expr:
        return big(sp.Sum, Factors(*factors), k, ZERO, n)

    chain = Chain(
        argument, Measure("P", relation(pair if others else process.count(0, t), "==", n))
    )
    chain.by_theorem(over_k(process.chance(1, t, k), process.chance(2, t, n - k)), "independence")
    masses = arrivals.mass(first, t, k), arrivals.mass(second, t, n - k)
    chain.equals(over_k(*masses), by(solved(process).mass.step))
    outside = Factors(Ratio(t**n, sp.factorial(n)), sp.exp(-((first + second) * t)))
    chain.equals(Factors(outside, over_k(sp.binomial(n, k), first**k, second ** (n - k))))
    chain.equals(arrivals.mass(first + second, t, n), "binomial theorem")
    if others:
        argument.say("Each further stream adds its rate in the same way.")
    argument.say(
        "The same holds in every interval, and disjoint intervals stay independent. So the merged "
        "arrivals form a Poisson process with rate {}.",
        total,
    )
    return chain.steps[-1]


def _occupied_slots(lecture: Lecture) -> Step:
    process = lecture.process
    argument, (total, *rates) = process.argument, process.arrivals.rates
    argument.say(
        "The merged process has an arrival in each slot in which at least one stream has, and {} "
        "counts these slots. A slot is empty only if it is empty in every stream, so",
        process.count(0, lecture.t),
    )
    chain = Chain(argument, Measure("P", relation(process.count(0, ONE), "==", ONE)))
    chain.by_theorem(terms(ONE, Factors(-ONE, *(1 - rate for rate in rates))), "independence")
    chain.comes_to(total)
    argument.say(
        "The slots are independent, so this is a Bernoulli process. Unlike Poisson arrivals, two "
        "of these may coincide. They then count once, so the merged count may be less than the sum "
        "of the streams' counts."
    )
    return chain.steps[-1]


@lemma
def split(process: Process) -> Step:
    solved(process)
    argument, arrivals, lecture = process.argument, process.arrivals, Lecture.of(process)
    counts = [process.count(i, lecture.t) for i in arrivals.streams]
    argument.section("Splitting")
    argument.say(
        "Each arrival joins one of {} streams, with the probabilities {}, independently of all "
        "else. Let {} count them. Given the total, they share it by the {} law:",
        *(str(len(counts)), Text.listing(arrivals.shares), Text.listing(counts)),
        "multinomial" if counts[2:] else "binomial",
    )
    taken = {*process.setting.parameters, lecture.t}
    letters: list[sp.Symbol] = []
    for i in arrivals.streams:
        letters.append(fresh({*taken, *letters}, *([f"k_{i}"] if counts[2:] else "jkil")))
    ranges = [relation(k, ">=", ZERO) for k in letters]
    ranges += [relation(sp.Add(*letters), "<=", lecture.t)] * process.is_slotted
    with lecture.inside(), argument.locally(*ranges, integers=tuple(letters)):
        chain = _given_the_total(lecture, counts, letters)
        (_multinomial if process.is_slotted else _factorized)(lecture, chain, letters)
    return chain.steps[-1]


def _given_the_total(lecture: Lecture, counts: list[sp.Expr], letters: list[sp.Symbol]) -> Chain:
    process, total = lecture.process, sp.Add(*letters)
    event = all_of(relation(count, "==", k) for count, k in zip(counts, letters, strict=True))
    ways = Ratio(sp.factorial(total), Factors(*map(sp.factorial, letters)))
    shared = Factors(ways, *(q**k for q, k in zip(process.arrivals.shares, letters, strict=True)))
    chain = Chain(process.argument, Measure("P", event))
    chain.by_theorem(Factors(process.chance(0, lecture.t, total), shared), "product rule")
    mass = process.arrivals.mass(lecture.rate, lecture.t, total)
    return chain.equals(Factors(mass, shared), by(solved(process).mass.step))


def _factorized(lecture: Lecture, chain: Chain, letters: list[sp.Symbol]) -> None:
    arrivals = lecture.process.arrivals
    rates = arrivals.rates[1:]
    masses = (arrivals.mass(rate, lecture.t, k) for rate, k in zip(rates, letters, strict=True))
    chain.comes_to(Factors(*masses))
    chain.argument.say(
        "This is a product of Poisson probabilities, each of which adds up to 1 over its own "
        "count. So the counts are independent and Poisson. The same holds in every interval, and "
        "disjoint intervals stay independent: the streams are independent Poisson processes, with "
        "the rates {}.",
        Text.listing(rates),
    )


def _multinomial(lecture: Lecture, chain: Chain, letters: list[sp.Symbol]) -> None:
    process, empty = lecture.process, lecture.t - sp.Add(*letters)
    rates = process.arrivals.rates[1:]
    ways = Ratio(sp.factorial(lecture.t), Factors(*map(sp.factorial, (*letters, empty))))
    powers = (rate**k for rate, k in zip(rates, letters, strict=True))
    chain.comes_to(Factors(ways, *powers, (1 - lecture.rate) ** empty))
    chain.argument.say(
        "This is the multinomial law: each slot is empty or goes to one stream, with the "
        "probabilities {}. So each stream by itself is a Bernoulli process. Unlike those of a "
        "Poisson process, the streams are not independent, since they compete for the slots.",
        Text.listing(rates),
    )


def are_independent(process: Process) -> bool:
    argument, arrivals = process.argument, process.arrivals
    if arrivals.is_merged:
        argument.say("The streams that are merged are independent by assumption.")
        return True
    split(process)
    if process.is_slotted and argument.is_first("streams in one slot"):
        argument.section("Splitting")
        argument.say("Indeed, two streams never share the first slot, although")
        both = Factors(process.chance(1, ONE, ONE), process.chance(2, ONE, ONE))
        Chain(argument, both).equals(arrivals.rates[1] * arrivals.rates[2]).differs_from(ZERO)
    return not process.is_slotted

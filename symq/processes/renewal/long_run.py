"""How the renewal function grows: Wald's identity, the elementary theorem, and the asymptote."""

import sympy as sp

from symq.algebra.nodes import Factors, Measure, Named, Ratio, sequence, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, raw, relation
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step
from symq.derivation.results import Known
from symq.distributions.questions.lines import UndefinedError, finished, written_out
from symq.errors import NoAnswerError
from symq.processes.renewal.process import Renewals, chance, mean_of
from symq.rendering.text import TEXT

ZERO, ONE = sp.S.Zero, sp.S.One


def next_renewal(process: Renewals, time: sp.Expr) -> WrittenVariable:
    """S_(N(t)+1), the first renewal after the time."""
    return process.epoch(terms(process.count(time).written, ONE))


def in_the_limit(body: sp.Expr, t: sp.Symbol) -> sp.Expr:
    return raw(sp.Limit, body, t, sp.oo, sp.Symbol("-"))


@lemma
def wald(process: Renewals) -> Step:
    """The step E[S_(N(t)+1)] = E[X] (m(t) + 1)."""
    argument, gap = process.argument, process.gap
    t, n = process.setting.t, process.index()
    count, one = process.count(t), process.nth_gap(n)
    stop = terms(count, ONE)
    indicator = WrittenVariable.of(sequence(process.letter("I", "J"))(n))
    argument.section("Wald's identity")
    argument.say(
        "The first renewal after {} has the number {}. Let {} be 1 if {}, and 0 otherwise. That "
        "event is {}, which the {}s before {} decide, so {} is a stopping time and {} is "
        "independent of {}. With {},",
        *(t, stop, indicator, relation(n, "<=", stop)),
        *(relation(process.epoch(n - 1), "<=", t), gap.noun, one, stop, indicator, one),
        relation(process.m(t), "==", mean_of(count)),
    )

    def over_all(term: sp.Expr) -> sp.Expr:
        return big(sp.Sum, term, n, ONE, sp.oo)

    chain = Chain(argument, mean_of(next_renewal(process, t)))
    chain.cited(over_all(mean_of(Factors(one, indicator))), "monotone convergence")
    chain.cited(Factors(gap.E(), over_all(chance(stop, ">=", n))), "independence")
    chain.cited(Factors(gap.E(), terms(process.m(t), ONE)), "a mean is the sum of the tails")
    argument.say(
        "The argument fails for {} itself, which is no stopping time: whether {} depends on {}.",
        count,
        relation(n, "<=", count),
        one,
    )
    return chain.steps[-1]


@lemma
def rate(process: Renewals) -> Known:
    """The elementary renewal theorem."""
    argument, gap, t = process.argument, process.gap, process.setting.t
    mean, identity = process.gap.moment(1), wald(process)
    per_time = Ratio(process.m(t), t)
    argument.section("The elementary renewal theorem")
    if mean.formula is not sp.oo:
        argument.say("The first renewal after {} is later than {}, so {} gives", t, t, identity)
        Chain(argument, per_time).cited(terms(Ratio(ONE, gap.E()), -1 / t), sign=">")
    _upper_bound(process, per_time, identity)
    head = process.setting.letters.own("nu", "r", kind=Named)
    chain = Chain(argument, head).by_definition(in_the_limit(per_time, t), "")
    if mean.formula is sp.oo:
        return chain.cited(ZERO, "the mean is infinite").result()
    return finished(chain.cited(1 / gap.E(), "elementary renewal theorem"))


def _upper_bound(process: Renewals, per_time: sp.Expr, identity: Step) -> None:
    argument, gap, t = process.argument, process.gap, process.setting.t
    c = process.setting.letters.own("c", "b", "K", role="cut")
    cut = mean_of(raw(sp.Min, gap.symbol, c))
    argument.say(
        "For an upper bound, cut each {} off at a constant {}. That makes no fewer renewals, and "
        "the first one after {} then comes by {}. So {}, for the shortened {}s, gives",
        *(gap.noun, c, t, terms(t, c), identity, gap.noun),
    )
    Chain(argument, per_time).cited(Ratio(terms(t, c), Factors(t, cut)), sign="<=")
    argument.say(
        "Let {} grow, and then {}, so that {} rises to {}. The long-run rate of renewals is",
        *(t, c, cut, gap.E()),
    )


@lemma
def asymptote(process: Renewals) -> Known:
    """The line that m(t) approaches."""
    argument, gap, t = process.argument, process.gap, process.setting.t
    if process.is_lattice:
        raise NoAnswerError(
            f"the {gap.noun}s lie on a lattice, so {TEXT(process.m(t))} keeps jumping and "
            "approaches no line",
            "ask for rate, or for m(t)",
        )
    mean, square = process.gap.moment(1), gap.moment(2)
    if square.formula is sp.oo:
        raise UndefinedError(
            f"{TEXT(square.name)} is infinite, so {TEXT(process.m(t))} approaches no line",
            "ask for rate",
        )
    identity = wald(process)
    argument.section("The asymptote of the renewal function")
    argument.say(
        "By {}, {} is the mean time from {} to the next renewal. {} law is not lattice, the key "
        "renewal theorem says that this tends to its long-run average {}. So {} approaches the "
        "line",
        identity,
        terms(identity.right, -t),
        t,
        "If the" if process.is_lattice is None else "Since the",
        Ratio(square.name, 2 * mean.name),
        process.m(t),
    )
    head = process.function("l", "y")(t)
    offset = Ratio(square.name, 2 * mean.name**2)
    chain = Chain(argument, head).by_theorem(
        terms(Ratio(t, mean.name), offset, -ONE), "key renewal theorem"
    )
    return _as_line(chain, mean, square)


def _as_line(chain: Chain, mean: Known, square: Known) -> Known:
    """The slope and the intercept stay apart."""
    argument, (t,) = chain.argument, chain.head.args
    first, second = (written_out(argument, known.name) for known in (mean, square))
    slope, offset = (tidy(part, argument.scope) for part in (1 / first, second / first**2 / 2 - 1))
    known = chain.equals(terms(slope * t, offset), by(mean.step, square.step)).result()
    argument.say(
        "The constant is {}, where {} is the squared coefficient of variation.",
        Ratio(terms(Measure("scv", mean.name.operands[0]), -ONE), sp.Integer(2)),
        Measure("scv", mean.name.operands[0]),
    )
    return known

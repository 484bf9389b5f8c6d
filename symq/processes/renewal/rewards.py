"""The renewal-reward theorem: in the long run, a reward comes at its mean for each mean gap."""

import re
from typing import TypeAlias

import sympy as sp

from symq.algebra.nodes import Named, Ratio
from symq.algebra.trees import all_of, big, relation, replace
from symq.algebra.written import WrittenVariable
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.distributions.law import Law
from symq.distributions.questions.lines import INFINITE, UndefinedError, finished
from symq.distributions.questions.means import mean
from symq.distributions.reading import Arguments
from symq.distributions.registry import families
from symq.distributions.variate import Variate
from symq.processes.renewal.long_run import in_the_limit, next_renewal
from symq.processes.renewal.process import Renewals, mean_of
from symq.syntax.calls import call
from symq.syntax.spelling import FUNCTIONS

GAP = sp.Symbol("X")
LETTERS = ("W", "V")
ZERO, ONE = sp.S.Zero, sp.S.One

Reward: TypeAlias = Law | sp.Expr
"""A law that is independent of the gap, or a formula in ``GAP``."""


def reward_of(given: Arguments) -> Reward:
    text = given.text("reward")
    written = call(text)
    is_law = written is not None and written.key in families() and len(written.name) > 2
    is_function = written is not None and written.name in FUNCTIONS and written.name.islower()
    if is_law and not is_function:
        if re.search(r"\bX\b", text):
            raise given.refusal(
                "a reward that is a law cannot depend on the gap X",
                "give its mean as a formula in X, which has the same long-run rate",
            )
        return given.law("reward")
    formula = given.formula("reward", bound=[GAP])
    if formula.has(*INFINITE):
        raise given.refusal("the reward must be finite")
    return formula


def _symbol(process: Renewals, reward: Reward) -> sp.Symbol:
    if isinstance(reward, Law):
        return _variate(process, reward).symbol
    return WrittenVariable.of(sp.Symbol(process.letter(*LETTERS)))


def _variate(process: Renewals, law: Law) -> Variate:
    return Variate.of(process.setting, law, *LETTERS, noun="reward")


def introduce(process: Renewals, reward: Reward) -> None:
    argument, symbol = process.argument, _symbol(process, reward)
    if isinstance(reward, Law):
        argument.say("Each gap earns a reward {}, which is independent of all else.", symbol)
        _variate(process, reward).introduce()
    else:
        formula = replace(reward, {GAP: process.gap.symbol})
        argument.say("A gap of length {} earns the reward", process.gap.symbol)
        Chain(argument, symbol).by_definition(formula, "")


@lemma
def mean_reward(process: Renewals, reward: Reward) -> Known:
    if isinstance(reward, Law):
        return _variate(process, reward).moment(1)
    formula = replace(reward, {GAP: process.gap.symbol})
    head = mean_of(_symbol(process, reward))
    known = mean(process.gap, formula) if formula.has(process.gap.symbol) else None
    process.argument.section("The mean reward")
    chain = Chain(process.argument, head)
    if known is None or known.formula in INFINITE:
        return chain.defined_as(formula if known is None else known.formula).result()
    return finished(chain.defined_as(known.name))


@lemma
def reward_rate(process: Renewals, reward: Reward) -> Known:
    length, earned = process.gap.moment(1), mean_reward(process, reward)
    if length.formula is sp.oo and earned.formula in INFINITE:
        raise UndefinedError(
            "the gap and its reward both have infinite means, so the renewal-reward theorem gives "
            "no rate"
        )
    argument, setting = process.argument, process.setting
    t, k, count = setting.t, setting.k, process.count(setting.t)
    total = process.function("Z", "Q")(t)
    one = sp.Function(f"{_symbol(process, reward).name}_")(k)
    argument.section("The long-run reward")
    argument.say(
        "By the time {} the finished gaps have earned {}. Write {} as the product of {} and {}. "
        "The first is an average of independent rewards, which tends to {} by the strong law of "
        "large numbers. The second tends to {}, by the same law and since {}. So with probability "
        "1 the reward for each unit of time tends to",
        *(t, relation(total, "==", big(sp.Sum, one, k, ONE, count)), Ratio(total, t)),
        *(Ratio(total, count), Ratio(count, t), earned.name, Ratio(ONE, length.name)),
        _between(process),
    )
    head = setting.letters.own("g", "gamma", kind=Named)
    chain = Chain(argument, head).by_definition(in_the_limit(Ratio(total, t), t), "")
    chain.cited(Ratio(earned.name, length.name), "renewal-reward theorem")
    if length.formula is sp.oo:
        return chain.cited(ZERO, "the mean gap is infinite").result()
    if earned.formula in INFINITE:
        return chain.cited(earned.formula, "the mean reward is infinite").result()
    return finished(chain)


def _between(process: Renewals) -> sp.Basic:
    t = process.setting.t
    last = process.epoch(process.count(t).written)
    return all_of([relation(last, "<=", t), relation(t, "<", next_renewal(process, t))])

"""A transform with the transforms of other variables put in, as far as they have closed forms."""

from __future__ import annotations

from itertools import takewhile

import sympy as sp

from symq.algebra.nodes import Measure, Named, is_function_of
from symq.algebra.partial_fractions import Functions, irrational_parts
from symq.algebra.powers import by_powers
from symq.algebra.scope import Scope
from symq.algebra.tidy import merged, tidy
from symq.algebra.trees import contains, evaluated, free, nodes, replace, size
from symq.derivation.argument import Argument
from symq.derivation.chain import Chain, by
from symq.derivation.record import Heading
from symq.derivation.results import Known, Rewrite
from symq.derivation.substitution import value_of
from symq.distributions.setting import Setting
from symq.distributions.taylor import CENTRES
from symq.distributions.variate import Variate

MAX_SHOWN_SIZE = 90
MAX_CANCELLED_SIZE = 140
WORTH_OF_A_NAME = 6


def calls_in(formula: sp.Expr) -> list[sp.Expr]:
    """The transforms that the formula holds, outer ones first."""
    calls = (n for n in nodes(formula) if is_function_of(n) and n.describes[0] in CENTRES)
    return list(dict.fromkeys(calls))


def variate_of(setting: Setting, call: sp.Expr) -> Variate:
    return setting.variates[call.describes[1]]


def derived(setting: Setting, call: sp.Expr) -> Known:
    """The transform that is called, at its letter."""
    known: Known = getattr(variate_of(setting, call), call.describes[0])()
    return known


def is_closed(known: Known) -> bool:
    """False for an unknown transform, and for one that is only an integral or a series."""
    is_series = any(isinstance(n, sp.Sum) and n.args[1][2] is sp.oo for n in nodes(known.formula))
    return (
        known.formula != known.name and not is_series and not contains(known.formula, sp.Integral)
    )


def written(setting: Setting, formula: sp.Expr, kept: bool = True) -> sp.Expr:
    """The formula with the closed transforms in it. Unless ``kept``, integrals go in too."""
    if not formula.args or isinstance(formula, Measure):
        return formula
    values = {}
    for call in calls_in(formula):
        known = derived(setting, call)
        if is_closed(known) or (not kept and known.formula != known.name):
            inside = written(setting, call.args[0], kept)
            body = known.formula if kept else written(setting, known.formula, kept)
            values[call] = replace(body, {known.name.args[0]: inside})
    return replace(formula, values)


def with_values(argument: Argument, formula: sp.Expr) -> sp.Expr:
    """The formula in the parameters that have no value. Transforms stay as they are."""
    solved = argument.concrete.solved
    names = (
        node
        for node in nodes(formula)
        if (node in argument.known and not is_function_of(node)) or node in solved
    )
    return replace(evaluated(formula), {name: value_of(argument, name) for name in names})


def in_numbers(chain: Chain) -> Chain:
    """Have the chain's steps judged with the given values."""
    for step in chain.steps:
        step.scope = chain.argument.concrete
    return chain


def specialized(x: Variate, general: Known, topic: str) -> Known:
    """The transform of x for the laws at hand. ``topic`` heads it if it stands apart."""
    setting, argument = x.setting, x.argument
    formula = written(setting, general.formula)
    if formula == general.formula:
        return general
    sources = [derived(setting, call) for call in calls_in(general.formula)]
    reason = by(general.step, *(known.step for known in sources if is_closed(known)))
    since = takewhile(lambda entry: not isinstance(entry, Heading), argument.record.entries[::-1])
    if not any(entry is general.step for entry in since):
        x.section(topic)
    argument.say("With the known transforms put in,")
    short = tidy(formula, argument.scope)
    is_shown = size(formula) <= MAX_SHOWN_SIZE
    chain = Chain(argument, general.name).equals(formula if is_shown else short, reason)
    if (cancelled := _in_lowest_terms(formula, general.name, argument.scope)) is not None:
        chain.equals(cancelled, "cancel the common factor")
        for rewrite in _abbreviating(argument, evaluated(cancelled), formula):
            named = _by_powers(
                replace(evaluated(cancelled), rewrite.values), general.name, argument.scope
            )
            if size(named) < size(cancelled):
                chain.equals(named)
        return chain.result()
    if size(short) < size(formula) - 2:
        chain.equals(short)
    return chain.simplified(_abbreviating(argument, short, short)).result()


def _in_lowest_terms(formula: sp.Expr, name: sp.Expr, scope: Scope) -> sp.Expr | None:
    """For a rational transform that is 0/0 at its centre, if that form is not too long."""
    (letter,), centre = name.args, CENTRES[name.describes[0]]
    if irrational_parts(formula, letter) or replace(formula, {letter: centre}) is not sp.nan:
        return None
    ordered = _by_powers(formula, name, scope)
    return ordered if size(ordered) <= MAX_CANCELLED_SIZE else None


def _by_powers(formula: sp.Expr, name: sp.Expr, scope: Scope) -> sp.Expr:
    (letter,) = name.args
    functions = Functions([formula], letter, sp.Dummy())
    reduced = merged(functions.written(functions.read(formula)), scope)
    return by_powers(reduced, letter, scope, rising=True)


def abbreviated(chain: Chain, source: sp.Expr) -> Chain:
    """The chain, with one more line if a name in the source, such as rho, shortens it."""
    argument, formula = chain.argument, evaluated(chain.current)
    if argument.concrete.solved or size(formula) > MAX_SHOWN_SIZE:
        return chain
    rewrites = _abbreviating(argument, formula, source)
    return chain.simplified(rewrites) if rewrites else chain


def _abbreviating(argument: Argument, formula: sp.Expr, source: sp.Expr) -> list[Rewrite]:
    """A name in place of a rate, or the reverse, where that shortens the formula."""
    options: list[tuple[int, dict[sp.Basic, sp.Expr]]] = [(0, {})]
    names = (name for name in free(source) if isinstance(name, Named) and name in argument.known)
    for name in sorted(names, key=str):
        value = evaluated(argument.scope.unfold(name))
        if calls_in(value) or contains(value, sp.Integral, sp.Sum):
            continue
        options.append((WORTH_OF_A_NAME, {name: value}))
        for rate in sorted(free(value), key=str):
            rest = value / rate
            if rate not in free(rest) and argument.scope.proves(rest, "!=", sp.S.Zero):
                options.append((0, {rate: name / rest}))

    def cost(option: tuple[int, dict[sp.Basic, sp.Expr]]) -> int:
        form = tidy(replace(formula, option[1]), argument.scope)
        return size(form) + 2 * len(free(form)) + option[0]

    best = min(options, key=cost)[1]
    return [Rewrite(best)] if best else []

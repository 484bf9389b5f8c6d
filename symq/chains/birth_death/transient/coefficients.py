"""The probabilities as the coefficients of G(z, t), confirmed in the forward equations."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.hypergeometric import term_ratio
from symq.algebra.nodes import ByState, Factors, terms
from symq.algebra.tidy import tidy
from symq.algebra.trees import big, contains, relation, replace
from symq.chains.birth_death.equations import in_range
from symq.chains.birth_death.transient.characteristics import (
    Generating,
    logarithmic_slope,
    solution,
)
from symq.chains.birth_death.transient.evolution import Evolution, slope
from symq.chains.birth_death.transient.families import Family
from symq.chains.birth_death.transient.forward import Equation, equations, forward
from symq.chains.birth_death.transient.law import Law, Mixture, law_from, masses, names_in
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain, by
from symq.derivation.record import Step, Text

ZERO, ONE = sp.S.Zero, sp.S.One


@contextmanager
def for_any_value(evolution: Evolution, names: list[sp.Expr]) -> Iterator[None]:
    """Have the judge take each function of time as any number between 0 and 1.

    A series is summed for all such numbers at once. The mean of a Poisson law is only positive.
    """
    argument, t = evolution.argument, evolution.t
    functions = [name.func(t) for name in names]
    bounds = []
    for function in functions:
        value = sp.Symbol(f"_{function.name}")
        argument.define(function, value)
        bounds += [relation(value, ">", ZERO)]
        bounds += [relation(value, "<", ONE)] * (evolution.linear.b != 0)
    with argument.locally(*bounds):
        yield
    for function in functions:
        argument.define(function, argument.known[function].formula)


@lemma
def coefficients(evolution: Evolution, m: sp.Expr) -> Law:
    solved = solution(evolution, m)
    argument, law = evolution.argument, law_from(evolution, m)
    n, t, z, p = evolution.n, evolution.t, evolution.z, evolution.p
    argument.section("The state probabilities")
    with evolution.inside(), for_any_value(evolution, names_in(law.pgf)):
        chain = Chain(argument, Generating(evolution, law.pgf)(z, t))
        argument.say("Expand {} in powers of {}:", solved, z)
        if isinstance(law.parts, Mixture) and law.ratio is None:
            _expand_twice(evolution, chain, law.parts)
        else:
            series = big(sp.Sum, Factors(law.mass, z**n), n, law.low, law.high)
            how = "geometric series" if isinstance(law.parts, Mixture) else law.parts.series
            chain.equals(terms(law.extinct or ZERO, series), how)
    argument.say("The coefficient of {} is {}, so", z**n, p(n))
    if law.extinct is not None:
        evolution.cite(p(ZERO), law.extinct)
    step = evolution.cite(p(n), law.mass, when=in_range(n, law.low, law.high))
    argument.say("{}", _description(evolution, law))
    _substitute(evolution, law, m)
    return changed(law, step=step)


def _expand_twice(evolution: Evolution, chain: Chain, mixture: Mixture) -> None:
    """First by the number of survivors, and then by the number of the others."""
    argument, survivors, others = evolution.argument, mixture.survivors, mixture.others
    j, k, z = evolution.j, evolution.k, evolution.z
    term = Factors(survivors.mass(k), z**k, others.pgf(z))
    chain.equals(big(sp.Sum, term, k, ZERO, survivors.last), survivors.series)
    when = [relation(k, ">=", ONE)] * (evolution.linear.a == 0)
    with argument.locally(relation(k, ">=", ZERO), integers=(k,)):
        Chain(argument, others.pgf(z), when).equals(_power_series(others, j, z), others.series)


def _power_series(family: Family, j: sp.Symbol, z: sp.Symbol) -> sp.Expr:
    return big(sp.Sum, Factors(family.mass(j), z**j), j, ZERO, family.last)


def _description(evolution: Evolution, law: Law) -> Text:
    parts, count = law.parts, evolution.count(evolution.t)
    if not isinstance(parts, Mixture):
        return Text("Thus {} has {}.", count, parts.name)
    if law.ratio is not None:
        return Text(
            "Thus the population is extinct with probability {}. If it is not, {} has the "
            "geometric law with parameter {}.",
            *(law.extinct or ZERO, count, 1 - law.ratio),
        )
    if not evolution.linear.breeds:
        return Text(
            "Thus {} is the sum of two independent counts, one with {} and one with {}.",
            *(count, parts.survivors.name, parts.others.name),
        )
    return Text(
        "Here {} counts those present at time 0 whose line has not died out, and has {}.",
        *(evolution.k, parts.survivors.name),
    )


def _substitute(evolution: Evolution, law: Law, m: sp.Expr) -> None:
    argument, n, t = evolution.argument, evolution.n, evolution.t
    derivative = _by_terms(evolution, law) if contains(law.mass, sp.Sum) else None
    argument.say("These probabilities satisfy the forward equations:")
    for equation, source in zip(equations(evolution), forward(evolution), strict=True):
        reason = Text("as in {}", source)
        with evolution.inside(*equation.when):
            p = masses(evolution, law)
            chain = Chain(argument, slope(p(equation.state), t), equation.when)
            if equation.state != n:
                chain.equals(equation.net_flow(p), reason)
            elif derivative is None:
                chain.equals(Factors(logarithmic_slope(evolution, law.mass), p(n)))
                chain.equals(Factors(_relative_flow(evolution, law, equation), p(n)))
                chain.equals(equation.net_flow(p), reason)
            else:
                total, step = derivative
                chain.steps.append(evolution.cite(chain.head, total, by(step), equation.when))
                with for_any_value(evolution, names_in(law.mass)):
                    chain.equals(equation.net_flow(p), reason)
    _initial_values(evolution, law, m)


def _relative_flow(evolution: Evolution, law: Law, equation: Equation) -> sp.Expr:
    """The net flow into the state n as a multiple of its probability, term by term."""
    n, scope = evolution.n, evolution.argument.scope
    ratio = term_ratio(law.mass, n, scope)
    assert ratio is not None
    return terms(
        tidy(equation.from_below / replace(ratio, {n: n - 1}), scope),
        Factors(-ONE, terms(equation.up, equation.down)),
        tidy(equation.from_above * ratio, scope),
    )


def _by_terms(evolution: Evolution, law: Law) -> tuple[sp.Expr, Step]:
    """The derivative of a sum, and the step that gives that of one term."""
    argument, n, t = evolution.argument, evolution.n, evolution.t
    term, (k, low, high) = law.mass.args
    name = ByState(evolution.letters.own("c", "b", "w").name, sp.Tuple(k), t)
    argument.define(name, term)
    derivative = Factors(logarithmic_slope(evolution, term), name)
    argument.say("As a check, let {} be the term of the sum. Its derivative is", name)
    bounds = [*in_range(k, ZERO, n), relation(k, "<=", high.args[0])]
    with evolution.inside(), argument.locally(*bounds, integers=(k,)):
        (step,) = Chain(argument, slope(name, t)).equals(derivative).steps
    return big(sp.Sum, derivative, k, low, high), step


def _initial_values(evolution: Evolution, law: Law, m: sp.Expr) -> None:
    """They are the coefficients of G(z, 0). For a sum, it is shorter to say so."""
    argument, n, p = evolution.argument, evolution.n, masses(evolution, law)
    if contains(law.mass, sp.Sum):
        argument.say("Their values at time 0 are the coefficients of {}.", evolution.z**m)
        return
    Chain(argument, p(m, ZERO)).equals(ONE)
    below = (ZERO, []) if m == 1 else (n, in_range(n, ZERO, m - 1))
    above = n, in_range(n, m + 1, law.high)
    for state, when in [below] * (m != 0) + [above] * (m != law.high):
        with argument.locally(*when):
            Chain(argument, p(state, ZERO), when).equals(ZERO)

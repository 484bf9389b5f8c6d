"""The product form: each state's probability as a multiple of an earlier one."""

from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp

from symq.algebra.products import Factored, closed_product, factored
from symq.algebra.tidy import merged, tidy
from symq.algebra.trees import big, contains, free, piecewise, relation, replace, size
from symq.chains.birth_death.equations import cuts, in_range
from symq.chains.birth_death.process import Process
from symq.chains.birth_death.rates import Stretch, stretches
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.record import Step, Text
from symq.derivation.results import Known, Rewrite


@dataclass(frozen=True)
class Segment:
    """For ``start <= n <= end``, ``pi_n = pi_start * term`` and ``pi_start = pi_0 * scale``."""

    start: sp.Expr
    end: sp.Expr
    term: sp.Expr
    scale: sp.Expr
    step: Step


@lemma
def ratios(process: Process) -> list[Factored]:
    """The ratio of birth to death rate on each stretch, with short names for its constants."""
    names: dict[sp.Symbol, sp.Expr] = {}
    parts = stretches(process)
    ends = [s for s in parts if process.discrete and s.low == s.high and len(parts) > 1]
    by_stretch = {s: _abbreviated(process, s, names) for s in parts if s not in ends}
    found = [by_stretch.get(s) or _as_multiple(process, s, names) for s in parts]
    argument = process.argument
    phrases: list[Text | sp.Basic | Step | str] = []
    for name, body in names.items():
        known = argument.known[name]
        words = process.meanings.get(body)
        equation = relation(name, "==", known.formula)
        phrases.append(Text("{} ({})", equation, words) if words else equation)
        others = [other for other in free(known.formula) if other in names]
        for other in others:
            argument.offer(Rewrite({other: tidy(name * other / known.formula, argument.scope)}))
            argument.offer(Rewrite({name: known.formula}, slack=-3))
    if names:
        argument.offer(Rewrite(names))
        name, body = list(names.items())[-1]
        if (rate := sp.numer(body)).is_Symbol:
            argument.offer(Rewrite({rate: name * sp.denom(body)}))
        argument.say("We abbreviate {}.", Text.listing(phrases))
    return found


def _as_multiple(process: Process, stretch: Stretch, names: dict[sp.Symbol, sp.Expr]) -> Factored:
    """In discrete time the step at an end often differs from the others by one factor."""
    scope = process.argument.scope
    ratio = tidy(replace(stretch.up / stretch.down, {process.i: stretch.low}), scope)
    multiples = (name * tidy(ratio / body, scope) for name, body in names.items())
    return Factored(min((ratio, *multiples), key=size), [], sp.S.One)


def _abbreviated(process: Process, stretch: Stretch, names: dict[sp.Symbol, sp.Expr]) -> Factored:
    argument, i = process.argument, process.i
    scope = argument.scope

    def short(body: sp.Expr, letters: tuple[str, ...], own_name: bool = False) -> sp.Expr:
        if body.is_Symbol or body in (0, 1) or (free(body) and free(body) <= scope.integers):
            return body
        formula = body
        for name, other in names.items():
            multiple = tidy(body / other, scope)
            if free(multiple) <= scope.integers and letters[0] != "gamma":
                formula = multiple * name
                if not own_name or multiple == 1 or name.name.startswith(letters[0]):
                    return formula
        name = process.letters.own(*letters, role=body)
        names[name] = body
        argument.define(name, formula)
        argument.remember(Known(name, formula))
        return name

    parts = factored(stretch.up / stretch.down, i, stretch.low, stretch.high, scope)
    is_geometric = not parts.linear and parts.rest == 1
    constant = short(
        parts.constant, ("rho", "sigma") if is_geometric else ("a", "b", "r"), is_geometric
    )
    linear = []
    for factor, k in parts.linear:
        counting = scope.with_integers(i)
        whole = sp.Add(*filter(counting.is_integer, sp.Add.make_args(sp.expand(factor))))
        offset = tidy(factor - whole, scope)
        if free(offset):
            offset = short(offset, ("gamma", "kappa", "nu"), own_name=True)
        linear.append((whole + offset, k))
    return changed(parts, constant=constant, linear=linear)


@lemma
def product_form(process: Process) -> list[Segment]:
    factors = ratios(process)
    cuts(process)
    argument, n, i, pi = process.argument, process.n, process.i, process.pi
    scope = argument.scope
    plans = [
        (stretch, closed_product(parts, i, stretch.low, n, scope))
        for stretch, parts in zip(stretches(process), factors, strict=True)
    ]
    if any(contains(term, sp.RisingFactorial) for _, term in plans):
        x, k = process.letters.own("x", "y"), process.k
        rising = relation(
            sp.RisingFactorial(x, k), "==", big(sp.Product, x + i, i, sp.S.Zero, k - 1)
        )
        argument.say(
            "With the rising factorial {}, applying this repeatedly gives the product form", rising
        )
    else:
        argument.say("Applying this repeatedly gives the product form")
    segments, scale = [], sp.S.One
    for stretch, term in plans:
        start, end = stretch.low - 1, stretch.high
        ratio = stretch.up / stretch.down
        if stretch.low == end:
            chain = Chain(argument, pi(end)).equals(pi(start) * replace(ratio, {i: end}))
            chain.equals(merged(pi(sp.S.Zero) * scale * _at(process, term, end), scope))
        else:
            chain = Chain(argument, pi(n), in_range(n, start, end))
            chain.equals(pi(start) * big(sp.Product, ratio, i, stretch.low, n))
            formula = pi(sp.S.Zero) * scale * term
            chain.equals(merged(formula, scope) if process.discrete else formula)
        segments.append(Segment(start, end, term, scale, chain.steps[-1]))
        if end is not sp.oo:
            scale = merged(scale * _at(process, term, end), scope)
            argument.remember(Known(pi(end), pi(sp.S.Zero) * scale, chain.steps[-1]))
    branches = [(pi(sp.S.Zero) * s.scale * s.term, relation(n, "<", s.end)) for s in segments]
    argument.define(pi(n), piecewise([*branches[:-1], (branches[-1][0], sp.true)]))
    return segments


def _at(process: Process, term: sp.Expr, state: sp.Expr) -> sp.Expr:
    value = replace(term, {process.n: state})
    return value.doit() if state.is_Integer and state < 5 and contains(value, sp.Product) else value

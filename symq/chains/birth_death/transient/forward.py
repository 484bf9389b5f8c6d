"""The state diagram and Kolmogorov's forward equations, for any birth and death rates."""

from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import replace as changed

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.algebra.nodes import Factors, terms
from symq.algebra.regimes import regimes, settled
from symq.algebra.scope import UndecidedError
from symq.algebra.trees import all_of, evaluated, piecewise, relation, replace
from symq.chains.birth_death.equations import in_range, total_rate
from symq.chains.birth_death.transient.evolution import Evolution, slope
from symq.derivation.argument import lemma
from symq.derivation.record import LineDiagram, Step
from symq.errors import NoAnswerError

MAX_DRAWN_STATES = 7
ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Equation:
    """The rates into and out of a state, or of each state n that meets the conditions ``when``."""

    state: sp.Expr
    from_below: sp.Expr
    up: sp.Expr
    down: sp.Expr
    from_above: sp.Expr
    when: tuple[Boolean, ...] = ()

    def net_flow(self, p: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        state, out = self.state, total_rate(self.up, self.down)
        return terms(
            ZERO if self.from_below == 0 else self.from_below * p(state - 1),
            Factors(-ONE, out, p(state)) if evaluated(out).is_Add else -out * p(state),
            ZERO if self.from_above == 0 else self.from_above * p(state + 1),
        )


def diagram(evolution: Evolution, low: sp.Expr, high: sp.Expr) -> LineDiagram:
    """The first states and the last ones."""
    rates, scope, count = evolution.rates, evolution.argument.scope, high - low + 1
    states: list[sp.Expr | None]
    if count.is_Integer and count <= MAX_DRAWN_STATES:
        states = [low + i for i in range(count)]
    elif high is sp.oo:
        states = [*(low + i for i in range(4)), None]
    else:
        states = [low, low + 1, low + 2, None, high - 1, high]
    lower = [high - 2 if x is None else x for x in states[:-1]]
    arrows = (settled(sp.Tuple(rates.birth_at(x), rates.death_at(x + 1)), scope) for x in lower)
    stay = (None if x is None else 1 - rates.birth_at(x) for x in states)
    loops = tuple(stay) if evolution.discrete else ()
    return LineDiagram(tuple(states), tuple((up, down) for up, down in arrows), loops)


def equations(evolution: Evolution) -> list[Equation]:
    rates, scope, n = evolution.rates, evolution.argument.scope, evolution.n

    def around(state: sp.Expr) -> sp.Tuple:
        return sp.Tuple(
            ZERO if state == 0 else rates.birth_at(state - 1),
            rates.birth_at(state),
            rates.death_at(state),
            ZERO if state == rates.top else rates.death_at(state + 1),
        )

    def single(state: sp.Expr, formulas: sp.Tuple) -> Equation:
        return Equation(state, *settled(replace(formulas, {n: state}), scope))

    try:
        found = regimes(around(n), n, ONE, rates.top - 1, scope)
        inner = [(regime.low, regime.high, regime.formula) for regime in found]
    except (UndecidedError, NoAnswerError):
        inner = [(ONE, rates.top - 1, around(n))]
    result = [single(ZERO, around(ZERO))]
    for low, high, formulas in inner:
        is_single = low == high and (rates.top.is_Integer or len(inner) > 1)
        when = tuple(in_range(n, low, high))
        result.append(
            single(low, formulas) if is_single else changed(Equation(n, *formulas), when=when)
        )
    return result if rates.top is sp.oo else [*result, single(rates.top, around(rates.top))]


@lemma
def forward(evolution: Evolution) -> list[Step]:
    argument, n, t, p = evolution.argument, evolution.n, evolution.t, evolution.p
    argument.section("Forward equations")
    argument.say(
        "Let {} be the probability that {}. It grows by the flow into the state and falls by the "
        "flow out of it. These are Kolmogorov's forward equations:",
        p(n),
        relation(evolution.count(t), "==", n),
    )
    return [
        evolution.cite(slope(p(own.state), t), own.net_flow(p), when=own.when)
        for own in equations(evolution)
    ]


def forward_in_one(evolution: Evolution) -> sp.Expr:
    """The equations as one ``Piecewise`` in the state n."""
    return piecewise(
        (
            relation(step.left, "==", evaluated(step.right)),
            all_of(own.when) if own.when else relation(evolution.n, "==", own.state),
        )
        for own, step in zip(equations(evolution), forward(evolution), strict=True)
    )

"""Every answer about a finite chain, held against the brute-force chain."""

import numpy as np
import pytest
import sympy as sp
from chain_oracle import Brute, numbers

import symq


class Pair:
    """symq's model, perhaps symbolic, and the oracle at one point of its parameters."""

    def __init__(self, matrix, start, discrete, point=None):
        self.point, self.discrete, self.size = point or {}, discrete, len(start)
        self.matrix = matrix
        self.model = (symq.dtmc if discrete else symq.ctmc)(matrix, start=dict(enumerate(start)))
        self.brute = Brute(matrix.subs(self.point).tolist(), start, discrete)
        self.letter, self.time = ("n", 5) if discrete else ("t", sp.Rational(7, 10))
        self.asked = []

    def solve(self, quantity):
        result = self.model.solve(quantity)
        self.asked.append(quantity)
        return result

    def agrees(self, quantity, expected, **own):
        found = numbers(self.solve(quantity), {**self.point, **own})
        if found is not None:
            assert np.allclose(found, expected, rtol=1e-7, atol=1e-9), (quantity, found, expected)

    def structure(self):
        brute = self.brute
        assert {frozenset(map(int, c)) for c in self.solve("classes").expr} == brute.classes()
        assert set(map(int, self.solve("recurrent").expr)) == brute.recurrent()
        assert self.solve("irreducible").value == (len(brute.classes()) == 1)
        assert bool(self.solve("reversible").expr.subs(self.point)) == brute.is_reversible()
        self.agrees("generator", brute.generator)
        self.agrees("embedded", brute.jump_matrix())
        for state in sorted(brute.recurrent())[:2] if self.discrete else ():
            assert self.solve(f"period({state})").expr == brute.period(state)
        if not self.discrete and brute.matrix.any():
            self.agrees("uniformized", brute.identity + brute.matrix / abs(brute.matrix).max())

    def steady_state(self):
        brute, law, states = self.brute, self.brute.long_run(), np.arange(self.size)
        family = self.solve("stationary").expr
        generator = self.matrix - sp.eye(self.size) * int(self.discrete)
        assert (family * generator).applyfunc(sp.cancel).is_zero_matrix
        assert sp.cancel(sum(family)) == 1
        weights = family.free_symbols - self.matrix.free_symbols
        assert len(weights) + 1 == brute.dimension_of_stationary_laws()
        if brute.has_limit() and not (self.point and self.discrete):
            self.agrees("limiting", [law])
        elif not brute.has_limit():
            with pytest.raises(symq.NoAnswerError, match="no limiting"):
                self.solve("limiting")
        self.agrees("Var[X]", law @ states**2 - (law @ states) ** 2)
        self.agrees("pgf(X)", law @ 0.5**states, z=sp.S.Half)
        for k in (0, 1, self.size):
            self.agrees("P(X>=k)", law[k:].sum(), k=k)
        if law[1:].sum() > 1e-9:
            self.agrees("E[X | X>0]", law @ states / law[1:].sum())

    def transients(self):
        brute, t, time, last = self.brute, self.letter, self.time, self.size - 1
        law, states = brute.start @ brute.at(time), np.arange(self.size)
        for moment in (time, 0, 1):
            self.agrees(f"pi({t})", [brute.start @ brute.at(moment)], **{t: moment})
        self.agrees(f"P({time})", brute.at(time))
        self.agrees(f"P(X({time})>0)", law[1:].sum())
        self.agrees(f"Var[X({t})]", law @ states**2 - (law @ states) ** 2, **{t: time})
        self.agrees(f"P(X({t}+2)=0 | X(2)={last})", brute.at(time)[last, 0], **{t: time})
        self.agrees(f"pgf(X({t}))", law @ 0.5**states, z=sp.S.Half, **{t: time})
        first = brute.start @ brute.at(1)
        self.agrees("P(X(1)=X(3))", first @ np.diag(brute.at(2)))
        if self.size <= 3 and (ending := (law @ brute.at(1))[last]) > 1e-9:
            backwards = law[0] * brute.at(1)[0, last] / ending
            self.agrees(f"P(X({t})=0 | X({t}+1)={last})", backwards, **{t: time})
        if self.size <= 3:
            self.agrees(f"P({t})", brute.at(time), **{t: time})
        if (later := (first @ brute.at(2))[last]) > 1e-9:
            self.agrees(f"P(X(1)=0 | X(3)={last})", first[0] * brute.at(2)[0, last] / later)

    def passage(self, target, other):
        brute, t, time, hit = self.brute, self.letter, self.time, f"hit({target})"
        ever = brute.hit_ever([target])
        self.agrees(f"P({hit}<inf)", ever)
        self.agrees(f"E[{hit}]", brute.hit_moment([target], 1) if ever > 1 - 1e-9 else np.inf)
        if ever > 1e-9:
            first, second = (brute.hit_moment([target], k) / ever for k in (1, 2))
            self.agrees(f"Var[{hit} | {hit}<inf]", second - first**2)
        for moment in (time, 0, 1):
            by_then = brute.hit_by([target], moment)
            self.agrees(f"P({hit}>{t})", 1 - by_then, **{t: moment})
            self.agrees(f"P({hit}<={moment})", by_then)
            if self.discrete:
                before = brute.hit_by([target], moment - 1) if moment else 0
                self.agrees(f"P({hit}=n)", by_then - before, n=moment)
                self.agrees(f"P({hit}<n)", before, n=moment)
                self.agrees(f"P({hit}={moment})", by_then - before)
        one, three = (brute.hit_by([target], moment) for moment in (1, 3))
        self.agrees(f"P(1<{hit}<=3)", three - one)
        if one < 1 - 1e-9:
            self.agrees(f"P({hit}>{t}+1 | {hit}>1)", (1 - three) / (1 - one), **{t: 2})
        self.agrees(f"P({hit}<inf | X(0)=i)", [brute.stopped([target]).settled()[:, target]])
        stopped = brute.stopped([target])
        if self.discrete:
            series = sum(brute.hit_by([target], k) / 2 ** (k + 1) for k in range(60))
            self.agrees(f"pgf({hit})", series, z=sp.S.Half)
        else:
            slope = brute.start @ stopped.at(time) @ stopped.matrix
            self.agrees(f"pdf({hit})", slope[target], t=time)
            resolvent = np.linalg.inv(2 * brute.identity - stopped.matrix)
            self.agrees(f"lst({hit})", 2 * (brute.start @ resolvent)[target], s=2)
        if other != target:
            self.agrees(f"P({hit}<hit({other}))", brute.hit_ever([target], [other]))
            self.agrees(f"P({hit}<=hit({other}))", 1 - brute.hit_ever([other], [target]))

    def visits(self, state):
        brute, recurrent = self.brute, sorted(self.brute.recurrent())
        total = f"time({state})"
        if state not in recurrent:
            self.agrees(f"E[{total}]", brute.accumulated(brute.identity[state]))
            self.agrees("E[T^2]", brute.hit_moment(recurrent, 2))
            rewards = np.array([0 if i in recurrent else i - 1 for i in range(self.size)])
            self.agrees("E[total(X - 1)]", brute.accumulated(rewards))
            entered = brute.stopped(recurrent).long_run()[recurrent[0]]
            self.agrees(f"P(X(T)={recurrent[0]})", entered)
        if self.discrete:
            self.agrees(f"pgf({total})", brute.occupation_transform(state, 0.5), z=sp.S.Half)
        else:
            self.agrees(f"lst({total})", brute.occupation_transform(state, 2), s=2)
        self.agrees(f"P(visits({state})=0)", 1 - brute.hit_ever([state]))
        if self.discrete or brute.matrix[state].any():
            back = brute.returning(state)
            mean = back.hit_moment([state], 1) if state in recurrent else np.inf
            self.agrees(f"E[return({state})]", mean)
            self.agrees(
                f"cdf(return({state}))", back.hit_by([state], self.time), **{self.letter: self.time}
            )
        rate = -brute.generator[state, state]
        self.agrees(f"E[hold({state})]", 1 / rate if rate > 1e-12 else np.inf)

"""``PoissonProcess(...)`` and ``BernoulliProcess(...)`` as models."""

import sympy as sp

from symq.algebra.trees import fresh, relation
from symq.derivation.record import Text
from symq.distributions.reading import Arguments, Reading
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.errors import InputError
from symq.methods.parameters import Values
from symq.methods.protocols import Solver
from symq.processes.poisson.process import Arrivals, Process
from symq.processes.poisson.solver import ProcessSolver
from symq.processes.poisson.variables import is_variable, names
from symq.syntax.calls import Call, items
from symq.syntax.vocabulary import Vocabulary

MAX_STREAMS = 9
ZERO, ONE = sp.S.Zero, sp.S.One


class ProcessSubject(VariateSubject):
    def __init__(self, reading: Reading, arrivals: Arrivals) -> None:
        super().__init__(reading)
        self.arrivals = arrivals
        self._asked: frozenset[sp.Symbol] = frozenset()

    @property
    def name(self) -> Text:
        arrivals = self.arrivals
        kind = "merged " if arrivals.is_merged else "split " * bool(arrivals.shares)
        return Text("{}{}", kind, arrivals.name)

    @property
    def vocabulary(self) -> Vocabulary:
        arrivals = self.arrivals
        own = ("independent",) * bool(arrivals.streams) + ("poisson_limit",) * arrivals.is_slotted
        timed, untimed = names(arrivals, "NSX"), names(arrivals, "X")
        return Vocabulary.of_laws(untimed, timed, own, tuple(self.usual({})))

    def usual(self, values: Values) -> list[str]:
        arrivals, taken = self.arrivals, set(self.parameters)
        t = fresh(taken, *("nml" if arrivals.is_slotted else "txy"))
        n = fresh({*taken, t}, *("kji" if arrivals.is_slotted else "nkj"))
        if arrivals.shares:
            return [f"P(N1({t})={n})", f"E[N1({t})]", "independent"]
        if arrivals.is_merged:
            return [f"P(N({t})={n})", f"E[N({t})]", "P(S1(1)<S2(1))"]
        waits = (
            [f"P(X={t})", f"P(S({n})={t})"] if arrivals.is_slotted else ["pdf(X)", f"pdf(S({n}))"]
        )
        return [f"P(N({t})={n})", f"E[N({t})]", f"Var[N({t})]", *waits]

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> Solver:
        self._asked = asked.union(*(value.free_symbols for value in values.values()))
        return super().open(values, asked, to_print)

    def solver(self, setting: Setting) -> ProcessSolver:
        return ProcessSolver(Process(self.arrivals, setting, setting.parameters | self._asked))


def subject(call: Call, reading: Reading) -> VariateSubject:
    is_slotted = call.key == "bernoulliprocess"
    title, name = ("BernoulliProcess", "p") if is_slotted else ("PoissonProcess", "rate")
    given = Arguments(reading, call, title, [f"*{name}"], ["split"])
    texts = _entries(given, name) if name in given else ["p" if is_slotted else "lambda"]
    rates = [(_chance if is_slotted else Arguments.positive)(given, name, text) for text in texts]
    shares = _shares(given) if "split" in given else []
    if shares and rates[1:]:
        raise given.refusal("a process is merged or split, not both", "split the sum of the rates")
    if max(len(rates), len(shares)) > MAX_STREAMS:
        raise given.refusal(f"there are more than {MAX_STREAMS} streams")
    if taken := sorted(s.name for s in reading.parameters | reading.symbols if is_variable(s)):
        raise InputError(f"{taken[0]} names a variable of the process", "use another letter")
    if rates[1:]:
        total = 1 - sp.Mul(*(1 - p for p in rates)) if is_slotted else sp.Add(*rates)
        return ProcessSubject(reading, Arrivals(is_slotted, (total, *rates)))
    streams = (rates[0] * share for share in shares)
    return ProcessSubject(reading, Arrivals(is_slotted, (rates[0], *streams), tuple(shares)))


def _entries(given: Arguments, name: str) -> list[str]:
    return [given.text(name)] if items(given.text(name)) is None else given.texts(name)


def _chance(given: Arguments, name: str, text: str) -> sp.Expr:
    value = given.probability(name, text)
    if value in (0, 1):
        raise given.refusal(
            f"{name} must lie strictly between 0 and 1, not at {value}",
            "leave out a stream that gets nothing" if name == "split" else "then nothing is random",
        )
    return value


def _shares(given: Arguments) -> list[sp.Expr]:
    shares = [_chance(given, "split", text) for text in _entries(given, "split")]
    if not shares[1:]:
        return [shares[0], 1 - shares[0]]
    total = sp.Add(*shares)
    given.require(relation(total, "==", ONE), f"the shares of the split add up to {total}, not 1")
    return shares

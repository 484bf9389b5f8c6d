"""The models Renewal(LAW, reward=...) and Alternating(UP, DOWN)."""

from collections.abc import Callable

import sympy as sp

from symq.algebra.scope import UndecidedError
from symq.algebra.trees import relation
from symq.derivation.record import Text
from symq.distributions.law import Law
from symq.distributions.reading import Arguments, Reading
from symq.distributions.setting import Setting
from symq.distributions.subject import VariateSubject
from symq.distributions.variate import Variate
from symq.errors import NoAnswerError
from symq.methods.parameters import Values
from symq.processes.renewal import function, rewards
from symq.processes.renewal.alternating import Alternation
from symq.processes.renewal.asked import AT_A_TIME, TIMED, WHOLE_LETTERS
from symq.processes.renewal.process import Renewals
from symq.processes.renewal.solver import COVERING, RenewalSolver
from symq.syntax.calls import Call
from symq.syntax.vocabulary import Vocabulary

ZERO = sp.S.Zero
NAMES = ("equation", "transform", *AT_A_TIME, "rate", "paradox")


class RenewalSubject(VariateSubject):
    """``laws`` holds that of a gap, or those of the up time and the down time."""

    def __init__(
        self, reading: Reading, laws: tuple[Law, ...], reward: rewards.Reward | None = None
    ) -> None:
        super().__init__(reading)
        self.laws, self.reward = laws, reward

    @property
    def name(self) -> Text:
        if self.laws[1:]:
            return Text("alternating renewal process")
        kind = "renewal" if self.reward is None else "renewal-reward"
        (law,) = self.laws
        if hasattr(law, "family"):
            return Text("{} process with {} gaps", kind, law.name)
        return Text("{} process", kind)

    def titled(self, topic: Text) -> Text:
        return Text("{} for the {}", topic, self.name)

    @property
    def vocabulary(self) -> Vocabulary:
        if self.laws[1:]:
            examples = ("availability", "availability(t)", "rate", "E[N(t)]", "E[C]")
            own = ("U", "D", "C", *COVERING)
            return Vocabulary.of_laws(own, TIMED, (*NAMES, "availability"), examples)
        examples = ("E[N(t)]", "P(N(t)=n)", "equation", "rate", "E[R]")
        return Vocabulary.of_laws(("X", *COVERING), TIMED, (*NAMES, "reward_rate"), examples)

    def open(self, values: Values, asked: frozenset[sp.Symbol], to_print: bool) -> RenewalSolver:
        setting = Setting.opened(Text("The {}", self.name), self.reading, asked, to_print)
        if all(law.support.is_count for law in self.laws):
            # The masses of a count use the setting's n, which then must not number the renewals.
            for letter in sorted(s.name for s in asked if s.name in WHOLE_LETTERS):
                setting.letters.named((letter,), "asked", sp.Symbol)
        return self.solver(setting)

    def solver(self, setting: Setting) -> RenewalSolver:
        if self.laws[1:]:
            periods = Alternation.of(setting, *self.laws)
            return RenewalSolver(periods.cycles, None, periods)
        gap = Variate.of(setting, self.laws[0], "X", "Z", noun="gap")
        return RenewalSolver(Renewals(gap), self.reward, None)

    def usual(self, values: Values) -> list[str]:
        """A trial derivation shows what the law allows."""
        trial = self.open(values, frozenset(), to_print=False)
        process, t = trial.process, trial.setting.t
        time = values.get(t, t)
        gap = process.gap

        def holds(test: Callable[[], bool]) -> bool:
            try:
                return test()
            except (UndecidedError, NoAnswerError):
                return False

        if self.reward is not None:
            return ["E[X]", "reward_rate"]
        if trial.periods:
            periods = trial.periods
            is_solved = holds(lambda: periods.is_solved(time))
            return ["availability", *[f"availability({t})"] * is_solved, "rate"]
        is_solved = holds(lambda: function.is_solved(process, time))
        has_line = holds(lambda: not process.is_lattice and gap.moment(2).formula is not sp.oo)
        has_mean = holds(lambda: gap.moment(1).formula is not sp.oo)
        family = getattr(gap.law, "family", None)
        has_masses = not gap.law.is_known or family in ("exponential", "Erlang", "geometric")
        return [
            *["E[X]", "Var[X]"][: 1 + has_mean] * gap.law.is_known,
            *[f"P(N({t})={process.index()})"] * has_masses,
            "equation",
            *["transform"] * (not process.is_stepped),
            *[f"E[N({t})]"] * is_solved,
            "rate",
            *["asymptote"] * has_line,
            *["E[A]", "E[R]", "E[L]", "paradox"] * has_mean,
        ]


def subject(call: Call, reading: Reading) -> VariateSubject:
    if call.key == "alternating":
        given = Arguments(reading, call, "Alternating", ("up", "down"))
        is_bare = not call.positional and not call.keywords
        laws = tuple(given.law(name, "General" if is_bare else None) for name in ("up", "down"))
        _check_times(given, dict(zip(("an up time", "a down time"), laws, strict=True)), "a cycle")
        return RenewalSubject(reading, laws)
    given = Arguments(reading, call, "Renewal", ("law",), ("reward",))
    given.usage = "write Renewal(LAW) or Renewal(LAW, reward=...)"
    law = given.law("law", None if "law" in given else "General")
    _check_times(given, {"a gap": law}, "a gap")
    return RenewalSubject(reading, (law,), rewards.reward_of(given) if "reward" in given else None)


def _check_times(given: Arguments, laws: dict[str, Law], whole: str) -> None:
    for noun, law in laws.items():
        low = law.support.low
        is_possible = sp.false if low is -sp.oo else relation(low, ">=", ZERO)
        given.require(is_possible, f"{noun} cannot be negative, and this law has negative values")
    highest = [law.support.high for law in laws.values()]
    if sp.oo not in highest:
        given.require(relation(sp.Add(*highest), ">", ZERO), f"{whole} cannot always be 0")

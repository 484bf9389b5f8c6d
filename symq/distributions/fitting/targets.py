"""Which plan fits a family to a mean and a spread, and the refusal where none does."""

from collections.abc import Callable

import sympy as sp

from symq.algebra.trees import free, relation
from symq.distributions.families.continuous import erlang, gamma
from symq.distributions.fitting import plans
from symq.distributions.fitting.law import Fitted
from symq.distributions.fitting.plans import Plan
from symq.distributions.law import Law
from symq.distributions.reading import BY_MOMENTS, SPREADS, Arguments
from symq.rendering.text import TEXT

MAX_PHASES = 1000
ZERO, ONE, HALF = sp.S.Zero, sp.S.One, sp.S.Half


def fitted(family: str, given: Arguments) -> Law:
    if "mean" not in given:
        raise given.refusal("a fit needs the mean", f"write {family}(mean=m, scv=c2)")
    mean, variance = given.two_moments()
    others = [name for name, _ in given.call.keywords if name not in BY_MOMENTS]
    count = len(others) + len(given.call.positional)
    if variance is None:
        return _by_mean(family, given, mean, count)
    if count:
        raise given.refusal(
            "two moments leave no parameter to give", f"write {family}(mean=m, scv=c2)"
        )
    if variance is sp.oo:
        hint = "Pareto(shape, minimum) has an infinite variance for a shape of at most 2"
        raise given.refusal(f"{family} has a finite variance", hint)
    scv = sp.cancel(variance / mean**2)
    hint = f"a law without variance is Deterministic({TEXT(mean)})"
    given.require(relation(scv, ">", ZERO), f"{family} needs scv > 0", hint)
    return Fitted(_PLANS[family](given, scv), mean, scv)


def _by_mean(family: str, given: Arguments, mean: sp.Expr, others: int) -> Law:
    """With its shape given, the mean of a gamma law fixes its rate."""
    if family == "Erlang" and "k" in given and others == 1:
        return erlang(phases := given.whole("k"), phases / mean)
    if family == "Gamma" and "shape" in given and others == 1:
        return gamma(shape := given.positive("shape"), shape / mean)
    raise given.refusal(
        f"a fit needs one of {', '.join(SPREADS)} beside the mean",
        f"write {family}(mean=m, scv=c2)",
    )


def _require(given: Arguments, scv: sp.Expr, sign: str, bound: sp.Expr, other: str) -> None:
    """A letter stays off the bound, where the law is a simpler one."""
    condition = relation(scv, sign[0] if free(scv) else sign, bound)
    problem = f"{given.title} needs scv {sign} {bound}, not {TEXT(scv)}"
    given.require(condition, problem, f"{other} fits that, and Gamma fits any scv")


def _phases(given: Arguments, scv: sp.Expr) -> sp.Integer:
    """The least number of phases that can vary so little."""
    if (count := sp.ceiling(1 / scv)) > MAX_PHASES:
        problem = f"scv = {TEXT(scv)} takes more than {MAX_PHASES:,} phases"
        raise given.refusal(problem, "Gamma fits any scv")
    return count


def _erlang(given: Arguments, scv: sp.Expr) -> Plan:
    if (1 / scv).is_Symbol and "scv" in given and 1 / scv not in free(given.formula("mean")):
        written = given.text("scv")
        return plans.for_erlang(given.whole("1/scv", f"1/({written})"))
    if free(scv):
        raise given.refusal(
            f"the number of phases depends on scv = {TEXT(scv)}",
            "give it a value, write scv=1/k for k phases, or use Gamma, which fits any scv",
        )
    _require(given, scv, "<=", ONE, "Hyperexponential or Cox")
    k = _phases(given, scv)
    return plans.for_erlang(k) if k * scv == 1 else plans.for_mixed_erlang(k, is_cox=False)


def _hyperexponential(given: Arguments, scv: sp.Expr) -> Plan:
    _require(given, scv, ">=", ONE, "Hypoexponential, Erlang or Cox")
    return plans.for_hyperexponential()


def _hypoexponential(given: Arguments, scv: sp.Expr) -> Plan:
    _require(given, scv, "<", ONE, "Hyperexponential or Cox")
    if free(scv):
        _require(given, scv, ">", HALF, "with a number for scv, Hypoexponential")
        return plans.for_hypoexponential(sp.Integer(2))
    return plans.for_hypoexponential(_phases(given, scv))


def _cox(given: Arguments, scv: sp.Expr) -> Plan:
    if free(scv):
        _require(given, scv, ">", HALF, "with a number for scv, Cox")
    if free(scv) or scv >= HALF:
        return plans.for_cox()
    return plans.for_mixed_erlang(_phases(given, scv), is_cox=True)


_PLANS: dict[str, Callable[[Arguments, sp.Expr], Plan]] = {
    "Erlang": _erlang,
    "Gamma": lambda given, scv: plans.for_gamma(scv),
    "Lognormal": lambda given, scv: plans.for_lognormal(),
    "Hyperexponential": _hyperexponential,
    "Hypoexponential": _hypoexponential,
    "Cox": _cox,
}

"""The families that are fitted, each cut down to two unknowns.

The squared coefficient of variation does not depend on the unit of time. So one unknown, the form,
follows from it alone, and the other, the scale, then follows from the mean.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symq.derivation.record import Text
from symq.distributions.combined.mixture import mixture
from symq.distributions.combined.phases import Cox, Hyperexponential
from symq.distributions.combined.sums import Sum
from symq.distributions.families.continuous import erlang, exponential, gamma, lognormal
from symq.distributions.law import Law

ONE = sp.S.One
MAX_WRITTEN_OUT = 5

Letters = tuple[str, ...]
_RATE, _SHARE, _UNIT = ("mu", "nu", "theta"), ("p", "q", "w"), ("r", "nu", "theta")


@dataclass(frozen=True)
class Plan:
    """``parameters`` and ``choice`` take the form and the scale, and ``law`` the parameters.

    The form lies between 0 and ``high``, and of two solutions there the larger is taken.
    ``choice`` says how the family was cut down. A law that ``is_long`` has too many phases to
    write out a term for each.
    """

    name: str
    kendall: str
    letters: tuple[Letters, Letters]
    high: sp.Expr
    law: Callable[..., Law]
    parameters: Callable[[sp.Expr, sp.Expr], dict[str, sp.Expr]]
    choice: Callable[[sp.Expr, sp.Expr], Text] | None = None
    is_scale_signed: bool = False
    is_whole: bool = False
    is_long: bool = False


def for_gamma(scv: sp.Expr) -> Plan:
    shape = 1 / scv
    return Plan(
        "gamma",
        _erlang_letter(shape) if shape.is_Integer else "G",
        (("alpha", "a", "kappa"), ("beta", "nu", "theta")),
        sp.oo,
        gamma,
        lambda shape, rate: {"shape": shape, "rate": rate},
    )


def for_erlang(phases: sp.Expr) -> Plan:
    return Plan(
        "Erlang",
        _erlang_letter(phases),
        (("k", "r", "j"), _RATE),
        sp.oo,
        erlang,
        lambda k, rate: {"k": k, "rate": rate},
        is_whole=True,
    )


def _erlang_letter(phases: sp.Expr) -> str:
    return "M" if phases == 1 else f"E{phases}"


def for_lognormal() -> Plan:
    return Plan(
        "lognormal",
        "G",
        (("sigma", "tau", "omega"), ("m", "nu", "theta")),
        sp.oo,
        lognormal,
        lambda sigma, m: {"m": m, "sigma": sigma},
        is_scale_signed=True,
    )


def for_mixed_erlang(k: sp.Integer, is_cox: bool) -> Plan:
    """Its squared coefficient of variation runs from 1/k to 1/(k - 1)."""

    def choice(p: sp.Expr, rate: sp.Expr) -> Text:
        opening = (
            "Two phases cannot vary so little, and {} is the least number that can. Give all the "
            "rate {}, and skip the last with probability {}."
            if is_cox
            else "No Erlang law has these moments, since the number of its phases would not be "
            "whole. So take {} phases of rate {}, and skip the last with probability {}."
        )
        return Text(opening + " That is a mixture of two Erlang laws.", k, rate, p)

    return Plan(
        "Cox" if is_cox else "mixed Erlang",
        f"C{k}",
        (_SHARE, _RATE),
        ONE,
        lambda k, p, rate: mixture([p, 1 - p], [erlang(k - 1, rate), erlang(k, rate)]),
        lambda p, rate: {"k": k, "p": p, "rate": rate},
        choice,
        is_long=bool(k > MAX_WRITTEN_OUT),
    )


def for_hyperexponential() -> Plan:
    return Plan(
        "hyperexponential",
        "H2",
        (_SHARE, _UNIT),
        ONE,
        lambda p, *rates: Hyperexponential((p, 1 - p), rates),
        lambda p, r: {"p": p, **_numbered((p * r, (1 - p) * r))},
        lambda p, r: Text(
            "Two phases have three parameters, so ask for balanced means as well: each phase "
            "gives half of the mean. Then the rates are in the ratio of the probabilities {} "
            "and {}, with a common factor {}.",
            *(p, 1 - p, r),
        ),
    )


def for_cox() -> Plan:
    return Plan(
        "Cox",
        "C2",
        (_SHARE, _RATE),
        ONE,
        lambda p, *rates: Cox((p,), rates),
        lambda p, rate: {"p": p, **_numbered((rate, p * rate))},
        lambda p, rate: Text(
            "Two phases have three parameters, so ask as well that each phase give half of the "
            "mean. If the first has the rate {} and the second follows with probability {}, then "
            "the second has the rate {}.",
            *(rate, p, p * rate),
        ),
    )


def for_hypoexponential(k: sp.Integer) -> Plan:
    """All phases but the last have one rate. The form is the last one's share of the mean."""

    def rates(q: sp.Expr, r: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return (k - 1) * r / (1 - q), r / q

    def law(*parameters: sp.Expr) -> Law:
        if k == 2:
            return Cox((ONE,), parameters)
        phases, early, last = parameters
        return Sum((erlang(phases - 1, early), exponential(last)))

    def choice(q: sp.Expr, r: sp.Expr) -> Text:
        count = (
            Text("Take two phases.")
            if k == 2
            else Text("It takes {} phases to vary so little. Give all but the last one rate.", k)
        )
        return Text("{} Let the mean be {}, of which the last gives the share {}.", count, 1 / r, q)

    return Plan(
        "hypoexponential",
        f"C{k}",
        (("q", "p", "w"), _UNIT),
        ONE,
        law,
        lambda q, r: {**({"k": k} if k > 2 else {}), **_numbered(rates(q, r))},
        choice,
        is_long=bool(k > MAX_WRITTEN_OUT),
    )


def _numbered(rates: tuple[sp.Expr, ...]) -> dict[str, sp.Expr]:
    return {f"mu{i}": rate for i, rate in enumerate(rates, start=1)}

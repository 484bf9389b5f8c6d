"""Kendall notation: ``A/B/servers[/capacity[/population]][-discipline][+M]``.

In discrete time it is ``Geom/Geom/1[/capacity][-order]``.
"""

import re
from dataclasses import dataclass

import sympy as sp

from symq.chains.parameters import checked_size
from symq.errors import InputError, NoAnswerError, excerpt
from symq.syntax.spelling import INFINITY, in_ascii

FCFS = ("FCFS", "FIFO")
_GEOMETRIC = ("GEO", "GEOM")
_ARRIVES_EARLY = {"EAS": True, "LAS": False}
_OTHER_DISCIPLINES = ("PS", "LCFS", "LIFO", "SIRO", "RSS", "PLCFS", "SJF", "SRPT")
_OTHER_LAWS = re.compile(r"G|GI|D|PH|MAP|MMPP|GEOM?|[EHC]_?(\d+|[A-Z])?")
_SIZE_NAMES = ("the number of servers", "the capacity", "the population")
_FORM = "write A/B/servers[/capacity[/population]], as in M/M/1, M/M/c/K or M/M/2/5/5"
_SLOTTED_FORM = "write Geom/Geom/1 or Geom/Geom/1/K"


@dataclass(frozen=True)
class Kendall:
    """A queue with exponential times. ``sizes`` are servers, capacity and population, as given."""

    sizes: tuple[sp.Expr, ...]
    abandons: bool = False


@dataclass(frozen=True)
class Slotted:
    """A single server in discrete time. An ``early`` arrival comes before the slot's service."""

    capacity: sp.Expr
    early: bool = False


def kendall(text: str) -> Kendall | Slotted:
    plain = re.sub(r"\s*([/+-])\s*", r"\1", in_ascii(text).strip())
    laws = plain.upper().split("/")[:2]
    if len(laws) == 2 and all(law in _GEOMETRIC for law in laws):
        return _slotted(text, plain)
    body, plus, patience = plain.partition("+")
    suffix = re.search(r"[-/]([A-Za-z]{2,})$", body)
    if suffix and (suffix[0][0] == "-" or suffix[1].upper() in (*FCFS, *_OTHER_DISCIPLINES)):
        body = body[: suffix.start()]
        _check_discipline(suffix[1])
    fields = body.split("/")
    if not 3 <= len(fields) <= 5:
        raise InputError(f"{excerpt(text)} is not Kendall notation", _FORM)
    for role, law in (("arrivals", fields[0]), ("service", fields[1])):
        _check_law(text, role, law)
    if plus:
        _check_law(text, "patience", patience)
    if len(fields) == 5 and not fields[3]:
        fields[3] = "inf"
    return Kendall(tuple(map(_size, _SIZE_NAMES, fields[2:])), bool(plus))


def _slotted(text: str, plain: str) -> Slotted:
    early = False
    while suffix := re.search(r"-([A-Za-z]{2,})$", plain):
        plain, name = plain[: suffix.start()], suffix[1].upper()
        if name in (*FCFS, *_OTHER_DISCIPLINES):
            _check_discipline(name)
        elif name not in _ARRIVES_EARLY:
            raise InputError(
                f"unknown order of events {excerpt(suffix[1])}",
                "write -LAS if the arrival comes after the slot's service, or -EAS if before",
            )
        early = _ARRIVES_EARLY.get(name, early)
    fields = plain.partition("+")[0].split("/")[2:]
    if not 1 <= len(fields) <= 3:
        raise InputError(f"{excerpt(text)} is not Kendall notation", _SLOTTED_FORM)
    servers, capacity, population = map(
        _size, _SIZE_NAMES, [*(x or "inf" for x in fields), "inf", "inf"]
    )
    if servers != 1 or population is not sp.oo or "+" in plain:
        raise NoAnswerError(
            "in discrete time symq derives queues with one server, an infinite population and "
            f"no abandonment, and not {excerpt(text)}",
            _SLOTTED_FORM,
        )
    return Slotted(capacity, early)


def _check_discipline(name: str) -> None:
    if name.upper() in _OTHER_DISCIPLINES:
        raise NoAnswerError(f"symq derives queues under FCFS only, not {name}")
    if name.upper() not in FCFS:
        raise InputError(f"unknown discipline {excerpt(name)}", "write -FCFS, or leave it out")


def _check_law(text: str, role: str, law: str) -> None:
    if law.upper() == "M":
        return
    if _OTHER_LAWS.fullmatch(law.upper()):
        raise NoAnswerError(
            f"symq derives queues with exponential times only, "
            f"and {excerpt(text)} has {law} for {role}",
            _SLOTTED_FORM
            if law.upper() in _GEOMETRIC
            else "M stands for an exponential time, as in M/M/1",
        )
    raise InputError(f"{excerpt(law)} in {excerpt(text)} is no law for {role}", _FORM)


def _size(name: str, field: str) -> sp.Expr:
    if field.lower() in INFINITY:
        return sp.oo
    if re.fullmatch(r"-?[0-9]{1,18}", field):
        return checked_size(name, sp.Integer(int(field)))
    if re.fullmatch(r"[A-Za-z](_?[0-9]+)?", field):
        return sp.Symbol(field)
    raise InputError(f"{name} must be a whole number, a letter or inf, not {excerpt(field)}")

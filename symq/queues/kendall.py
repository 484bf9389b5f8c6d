"""Kendall notation: ``A/B/servers[/capacity[/population]][-discipline][+M]``.

In discrete time it is ``Geom/Geom/1[/capacity][-order]``.
"""

import re
from dataclasses import dataclass

import sympy as sp

from symq.errors import InputError, NoAnswerError, excerpt
from symq.methods.parameters import checked_size
from symq.syntax.spelling import INFINITY, in_ascii

FCFS = "FCFS"
DISCIPLINES = {
    **dict.fromkeys(("FCFS", "FIFO"), FCFS),
    **dict.fromkeys(("LCFS", "LIFO", "NPLCFS", "LCFSNP"), "LCFS"),
    **dict.fromkeys(("PLCFS", "LCFSPR", "LIFOPR", "PLIFO", "LCFSP"), "PLCFS"),
    **dict.fromkeys(("SIRO", "RSS", "ROS", "RANDOM"), "SIRO"),
    **dict.fromkeys(("NP", "NPP", "HOL", "NPPRIO"), "NP"),
    **dict.fromkeys(("PR", "PP", "PPRIO"), "PR"),
    "PS": "PS",
}
PRIORITIES = ("NP", "PR")
MAX_CLASSES = 9
_GEOMETRIC = ("GEO", "GEOM")
_ARRIVES_EARLY = {"EAS": True, "LAS": False}
_OTHER_DISCIPLINES = ("SJF", "SRPT", "PSJF", "FB", "LAS", "RR")
_LAWS = re.compile(r"(?i)(M|GI?|D|PH)|([EHC])_?([0-9]{1,5}|[A-Z])?")
_OTHER_LAWS = re.compile(r"MAP|MMPP|GEOM?")
_SIZE_NAMES = ("the number of servers", "the capacity", "the population")
_FORM = "write A/B/servers[/capacity[/population]], as in M/M/1, M/M/c/K or M/M/2/5/5"
_SLOTTED_FORM = "write Geom/Geom/1 or Geom/Geom/1/K"


@dataclass(frozen=True)
class Kendall:
    """``sizes`` are servers, capacity and population, as given. A law is a letter, as E3 is."""

    sizes: tuple[sp.Expr, ...]
    abandons: bool = False
    arrivals: str = "M"
    service: str = "M"
    discipline: str = FCFS
    classes: int | None = None

    @property
    def is_markovian(self) -> bool:
        return (self.arrivals, self.service, self.discipline) == ("M", "M", FCFS)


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
    discipline, classes = FCFS, None
    suffix = re.search(r"(-)([A-Za-z][A-Za-z-]+)([0-9]{0,3})$", body)
    suffix = suffix or re.search(r"(/)([A-Za-z]{2,})([0-9]{0,3})$", body)
    name = suffix[2].upper().replace("-", "") if suffix else ""
    if suffix and (suffix[1] == "-" or name in (*DISCIPLINES, *_OTHER_DISCIPLINES)):
        body = body[: suffix.start()]
        discipline, classes = _discipline(name, suffix[3], suffix[0][1:])
    fields = body.split("/")
    if not 3 <= len(fields) <= 5:
        raise InputError(f"{excerpt(text)} is not Kendall notation", _FORM)
    arrivals, service = _law(text, "arrivals", fields[0]), _law(text, "service", fields[1])
    if plus and _law(text, "patience", patience) != "M":
        raise NoAnswerError(
            f"symq derives abandonment after an exponential time only, not {patience}", "write +M"
        )
    if len(fields) == 5 and not fields[3]:
        fields[3] = "inf"
    sizes = tuple(map(_size, _SIZE_NAMES, fields[2:]))
    return Kendall(sizes, bool(plus), arrivals, service, discipline, classes)


def _slotted(text: str, plain: str) -> Slotted:
    early = False
    while suffix := re.search(r"-([A-Za-z]{2,})$", plain):
        plain, name = plain[: suffix.start()], suffix[1].upper()
        if name not in _ARRIVES_EARLY and name in (*DISCIPLINES, *_OTHER_DISCIPLINES):
            if DISCIPLINES.get(name) != FCFS:
                raise NoAnswerError(f"in discrete time symq derives FCFS only, not {name}")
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


def _discipline(name: str, count: str, written: str) -> tuple[str, int | None]:
    """The discipline, and the number of classes if priorities name one."""
    known = "the disciplines are FCFS, LCFS, PLCFS, SIRO, PS, and NP and PR for priorities"
    if name in _OTHER_DISCIPLINES:
        raise NoAnswerError(f"symq does not derive queues under {name}", known)
    if name not in DISCIPLINES or (count and DISCIPLINES[name] not in PRIORITIES):
        raise InputError(f"unknown discipline {excerpt(written)}", known)
    if count and not 1 <= int(count) <= MAX_CLASSES:
        raise InputError(f"there may be 1 to {MAX_CLASSES} classes, not {count}")
    return DISCIPLINES[name], int(count) if count else None


def _law(text: str, role: str, law: str) -> str:
    """The letter in capitals, and after it any number of phases as it was written."""
    if found := _LAWS.fullmatch(law):
        plain = found[1] and found[1].upper().replace("GI", "G")
        return plain or found[2].upper() + (found[3] or "k")
    if _OTHER_LAWS.fullmatch(law.upper()):
        raise NoAnswerError(
            f"symq does not derive {excerpt(text)}, which has {law} for {role}",
            _SLOTTED_FORM
            if law.upper() in _GEOMETRIC
            else "the laws are M, D, Ek, Hk, Ck, PH and G",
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

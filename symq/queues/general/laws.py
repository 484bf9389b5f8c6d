"""The laws that a Kendall letter, or a law given beside it, stands for."""

from __future__ import annotations

import sympy as sp

from symq.algebra.trees import free, relation
from symq.distributions.families.continuous import exponential
from symq.distributions.families.general import general
from symq.distributions.law import Law
from symq.distributions.reading import Reading
from symq.distributions.registry import law_of
from symq.errors import InputError, excerpt
from symq.methods.parameters import checked_size
from symq.queues.general.queue import Queue
from symq.queues.kendall import MAX_CLASSES, PRIORITIES, Kendall
from symq.rendering.text import TEXT

ZERO = sp.S.Zero


def queue_of(
    notation: Kendall, services: tuple[str, ...], arrival: str | None, reading: Reading
) -> Queue:
    servers, capacity, _ = (_size(size, reading) for size in (*notation.sizes, sp.oo, sp.oo)[:3])
    if capacity is not sp.oo and (servers is sp.oo or (capacity - servers).is_negative):
        raise InputError(
            f"the capacity {capacity} is below the number of servers, {TEXT(servers)}",
            "the capacity counts the jobs in service too",
        )
    classes = []
    for mark, text in _classes(notation, services, arrival):
        service = _law("service", notation.service, text, mark, reading)
        classes.append((_law("arrival", notation.arrivals, arrival, mark, reading), service))
    return Queue(notation, servers, capacity, tuple(classes))


def _size(size: sp.Expr, reading: Reading) -> sp.Expr:
    value = checked_size(str(size), reading.valued(size), infinite=True)
    reading.integers |= free(value)
    return value


def _classes(
    notation: Kendall, services: tuple[str, ...], arrival: str | None
) -> list[tuple[str, str | None]]:
    """For each class, what ends the names of its parameters, and the law of its service."""
    if notation.discipline not in PRIORITIES:
        if services[1:]:
            raise InputError(
                "only a queue with priorities takes several service laws",
                "write M/G/1-NP or M/G/1-PR",
            )
        return [("", services[0] if services else None)]
    count = notation.classes or (len(services) if services[1:] else 2)
    if len(services) not in (0, 1, count) or count > MAX_CLASSES:
        raise InputError(
            f"{len(services)} service laws are given for {min(count, MAX_CLASSES)} classes",
            "give one law for each class, or one for all",
        )
    if arrival is not None:
        raise InputError(
            "with priorities, each class arrives in a Poisson stream", "set lambda1, lambda2, ..."
        )
    return [(str(i + 1), services[i % len(services)] if services else None) for i in range(count)]


def _law(role: str, letter: str, text: str | None, mark: str, reading: Reading) -> Law:
    rate = sp.Symbol(("mu" if role == "service" else "lambda") + mark)
    if text is not None:
        law = law_of(text, reading)
        _check_match(role, letter, text, law)
    elif letter == "M" and role == "arrival":
        return exponential(reading.rate(rate))
    else:
        law = _by_letter(role, letter, rate, mark, reading)
    _check_time(role, law, reading)
    return law


def _by_letter(role: str, letter: str, rate: sp.Symbol, mark: str, reading: Reading) -> Law:
    if letter == "PH":
        raise InputError(
            f"PH needs its law: give it with --{role}",
            f'as in --{role} "PhaseType([1, 0], [[-2, 1], [0, -3]])"',
        )
    if letter == "G":
        value = reading.valued(rate)
        reading.require(
            sp.false if value is sp.oo else relation(value, ">", ZERO),
            f"{rate} must be positive and finite, not {TEXT(value)}",
        )
        reading.unknown_laws += not mark
        return general(
            reading, [1 / value], ("m{}" if role == "service" else "a{}") + f"_{mark}" * bool(mark)
        )
    phases, odds = letter[1:], "p" if role == "service" else "q"
    if letter[0] in "HC" and mark:
        raise InputError(f"with priorities, give {letter} as G, with one --service for each class")
    texts = {
        "M": f"Exponential({rate})",
        "D": f"Deterministic(1/{rate})",
        "E": f"Erlang({phases}, {phases}*{rate})",
        "H": f"Hyperexponential(phases={phases}, letters=[{odds}, {rate}])",
        "C": f"Cox(phases={phases}, letters=[{odds}, {rate}])",
    }
    return law_of(texts[letter[0]], reading)


def _check_match(role: str, letter: str, text: str, law: Law) -> None:
    own = law.kendall
    is_family = own[0] == letter[0] and letter[1:].isalpha()
    is_phase_type = letter == "PH" and own not in ("G", "D")
    if not (letter in ("G", own) or is_family or is_phase_type):
        raise InputError(
            f"the notation has {letter} for the {role}, and {excerpt(text)} is not of that kind",
            f"write G in place of {letter}",
        )


def _check_time(role: str, law: Law, reading: Reading) -> None:
    noun, support = (
        "a service time" if role == "service" else "a time between arrivals",
        law.support,
    )
    is_possible = sp.false if support.low is -sp.oo else relation(support.low, ">=", ZERO)
    reading.require(is_possible, f"{noun} cannot be negative, and this law has negative values")
    if support.high is not sp.oo:
        reading.require(relation(support.high, ">", ZERO), f"{noun} cannot always be 0")

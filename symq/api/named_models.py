"""The models that are written as calls: laws, and processes."""

import importlib
from functools import partial

from symq.distributions import registry
from symq.distributions.subject import Stated
from symq.errors import InputError, excerpt, suggestion
from symq.syntax.calls import Call, call, simplified_name

# Each module has a function ``subject(call, reading)``, and is imported when it is needed.
_PROCESSES = {
    **dict.fromkeys(("PoissonProcess", "BernoulliProcess"), "processes.poisson.model"),
    **dict.fromkeys(("Renewal", "Alternating"), "processes.renewal.model"),
}
_JOINT_LAWS = {"Joint": "distributions.joint.model", "Independent": "distributions.combined.model"}


def names() -> list[str]:
    return [*registry.names(), *_JOINT_LAWS, *_PROCESSES]


def is_process(text: str) -> bool:
    return _module(call(text), _PROCESSES) is not None


def is_law(text: str) -> bool:
    written = call(text)
    return written is not None and (
        written.key in registry.families() or bool(_module(written, _JOINT_LAWS))
    )


def law_described(text: str) -> Stated:
    from symq.distributions.questions.model import subject

    if is_process(_checked(text)):
        raise InputError(f"{excerpt(text)} is a process, not a law", "use symq.process")
    return _described(call(text), _JOINT_LAWS) or Stated(partial(subject, text), text)


def process_described(text: str) -> Stated:
    written = call(_checked(text))
    if found := _described(written, _PROCESSES):
        return found
    raise InputError(
        f"unknown process {excerpt(text)}",
        (written and suggestion(written.name, _PROCESSES))
        or "write one such as PoissonProcess(lambda) or Renewal(Uniform(0, 1))",
    )


def _checked(text: str) -> str:
    if not isinstance(text, str):
        raise InputError(
            f"a law or a process is text such as 'Exponential(mu)', not {excerpt(repr(text))}"
        )
    return text


def _module(written: Call | None, modules: dict[str, str]) -> str | None:
    by_key = {simplified_name(name): module for name, module in modules.items()}
    return by_key.get(written.key) if written else None


def _described(written: Call | None, modules: dict[str, str]) -> Stated | None:
    module = _module(written, modules)
    return (
        Stated(partial(importlib.import_module(f"symq.{module}").subject, written))
        if module
        else None
    )

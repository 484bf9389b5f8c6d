"""Rules that describe a birth-death chain, whose states then need not be listed."""

from symq.chains.birth_death.model import BirthDeathChain
from symq.chains.parameters import Values


def recognized(source: object, values: Values) -> tuple[str, BirthDeathChain] | None:
    """The name of the state and the chain, if the source is one."""
    return ("X", source) if isinstance(source, BirthDeathChain) else None

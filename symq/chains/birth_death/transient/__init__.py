"""The law at time t of a birth-death process of symbolic or infinite size."""

from symq.chains.birth_death.model import BirthDeathChain
from symq.chains.birth_death.transient.model import Transients
from symq.methods.parameters import Values
from symq.methods.protocols import Partial


def subject(chain: BirthDeathChain, values: Values) -> Partial | None:
    """The method for the chain's transients, or None if there is none.

    In continuous time there always is one, if only for the forward equations.
    """
    found = Transients(chain, values)
    return found if found.is_solved or not chain.discrete else None

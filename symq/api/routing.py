"""Which method answers a question.

A finite chain has one method. Rules whose states cannot be listed may describe a birth-death chain,
which has several. Each is imported when it is needed, since start-up time has a budget.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import sympy as sp

from symq.algebra.trees import free
from symq.api.adapted import Adapted
from symq.api.counting import Counting, CountingRoutes, single_state
from symq.api.markovian import MarkovianRoutes
from symq.api.solving import Task
from symq.errors import InputError
from symq.methods.parameters import Values
from symq.queues.model import MarkovianQueue
from symq.syntax.quantities import question
from symq.syntax.vocabulary import QUEUE, SLOTTED_QUEUE, Vocabulary

if TYPE_CHECKING:
    from typing_extensions import TypeIs

    from symq.chains.finite.chain import Source, Start
    from symq.distributions.subject import Stated, VariateSubject

Description: TypeAlias = "Counting | Source | Stated"


def parameters(
    description: Description, start: Start | None, values: Values
) -> frozenset[sp.Symbol]:
    """Those of the model and of its start."""
    if _is_stated(description):
        return _subject(description, values).parameters
    if not isinstance(description, Counting):
        return description.parameters | description.start_symbols(start, values)
    if start is None:
        return description.parameters
    from symq.chains.finite.sources.starts import symbols_in

    state = single_state(start)
    return description.parameters | (symbols_in(start) if state is None else free(state))


def tasks(
    description: Description, quantities: Sequence[str], values: Values, start: Start | None
) -> list[Task]:
    """Each question with the subject that answers it; with no quantity, the usual ones."""
    if _is_stated(description):
        return _of_stated(_subject(description, values), quantities, values, start)
    if isinstance(description, MarkovianQueue):
        own = MarkovianRoutes(description, values, start)
        return [own.task(text) for text in quantities or own.usual()]
    if isinstance(description, Counting):
        routes = CountingRoutes(description, values, start)
        vocabulary = SLOTTED_QUEUE if description.discrete else QUEUE
        return [routes.task(question(x, vocabulary)) for x in quantities or routes.usual()]
    from symq.chains.finite.model import ListedChain
    from symq.chains.finite.sources import UnlistedError

    try:
        chain = description.built(values, start)
    except UnlistedError:
        if (found := _as_birth_death(description, quantities, values, start)) is None:
            raise
        return found
    is_stuck = len(chain.states) == 1  # a start that absorbs shows nothing of the rules
    if is_stuck and (found := _as_birth_death(description, quantities, values, start)):
        return found
    listed = ListedChain(chain, parameters(description, start, values), description.title)
    return [(listed, question(x, listed.vocabulary)) for x in quantities or listed.usual(values)]


def _is_stated(description: Description) -> TypeIs[Stated]:
    return hasattr(description, "subject")


def _subject(description: Stated, values: Values) -> VariateSubject:
    from symq.distributions.reading import Reading

    return description.subject(Reading(values))


def _of_stated(
    subject: VariateSubject, quantities: Sequence[str], values: Values, start: Start | None
) -> list[Task]:
    from symq.api.exponential import as_markovian

    if found := as_markovian(subject, values):
        queue, rates = found
        own = tasks(queue, quantities, rates, start)
        subjects = {id(each): Adapted(each, rates) for each, _ in own}
        return [(subjects[id(each)], asked) for each, asked in own]
    if start is not None:
        raise InputError("this model takes no start", "only chains and Markovian queues have one")
    return [(subject, question(x, subject.vocabulary)) for x in quantities or subject.usual(values)]


def _as_birth_death(
    source: Source, quantities: Sequence[str], values: Values, start: Start | None
) -> list[Task] | None:
    from symq.chains.birth_death.from_rules import meanings, recognized
    from symq.chains.finite.sources.starts import by_variables

    if (chain := recognized(source, values)) is None:
        return None
    names = meanings(source)
    routes = CountingRoutes(chain, values, by_variables(start, [str(chain.variable)]))
    vocabulary = Vocabulary(tuple(dict.fromkeys(("X", *names))))
    texts = quantities or routes.usual()
    return [routes.task(question(text, vocabulary).in_terms_of_x(names)) for text in texts]

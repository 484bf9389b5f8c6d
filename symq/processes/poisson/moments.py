"""The mean of a product of powers of blocks."""

from itertools import product

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.algebra.nodes import Measure, terms
from symq.derivation.argument import lemma
from symq.derivation.chain import Chain
from symq.derivation.results import Known
from symq.processes.poisson.blocks import Block, families, say_apart
from symq.processes.poisson.process import Process


def moments(process: Process, powers: dict[Block, int]) -> list[Known]:
    """Means whose product is that of the monomial: one for each family."""
    found = []
    for members in families(list(powers)):
        own = tuple((block, powers[block]) for block in members)
        first = members[0]
        found.append(
            _multinomial_moment(process, own) if own[1:] else first.x.moment(powers[first])
        )
    return found


@lemma
def _multinomial_moment(process: Process, powers: tuple[tuple[Block, int], ...]) -> Known:
    """Each power is a sum of falling factorials, whose means count ordered choices of trials."""
    for block, _ in powers:
        block.x.shape()
    process.argument.section("Mixed moments")
    say_apart(process, [block for block, _ in powers])
    trials, parts = powers[0][0].length, []
    for orders in product(*(range(1, order + 1) for _, order in powers)):
        ways = sp.Mul(*(trials - i for i in range(sum(orders))))
        own = (stirling(k, j) * block.rate**j for (block, k), j in zip(powers, orders, strict=True))
        parts.append(ways * sp.Mul(*own))
    head = Measure("E", sp.Mul(*(block.symbol**order for block, order in powers)))
    chain = Chain(process.argument, head).by_theorem(terms(*parts), "multinomial moments")
    return chain.simplified().result()

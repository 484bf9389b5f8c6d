"""The solution for unknown rates, of which every Markovian queue is a special case."""

import symq

TITLE = "The general birth–death process"


def derive() -> symq.Derivation:
    chain = symq.birth_death("lambda_n", "mu_n", title=TITLE)
    return chain.derive("generator", "stability", "P(N=n)")

"""A random variable whose name is a formula, as N(t) - N(s) and S_n are."""

import sympy as sp

from symq.algebra.nodes import RandomVariable
from symq.algebra.trees import evaluated


class WrittenVariable(RandomVariable):
    """To the algebra it is one symbol. A printer shows ``written`` in its place."""

    written: sp.Expr

    @classmethod
    def of(cls, written: sp.Expr) -> "WrittenVariable":
        # The name of a ``function_of`` drops underscores, and S_(n) is not S(n).
        symbol = cls(str(evaluated(written)).replace("_(", "@("))
        symbol.written = written
        return symbol

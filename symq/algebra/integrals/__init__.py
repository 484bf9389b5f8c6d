"""Definite integrals, by the rules that a lecture would use and name.

``ranges`` cuts the range where the integrand changes formula or has a pole, and ``ends`` tells
from the ``orders`` there whether an integral converges. ``terms`` writes the integrand as a sum of
polynomials times kernels, and the first rule in ``method.RULES`` that knows a kernel integrates its
term. To add a rule, write a function from a ``Term`` to its ``Working``, and list it there.
"""

from symq.algebra.integrals.exponentials import exponential_integral
from symq.algebra.integrals.method import integral
from symq.algebra.integrals.ranges import stretches

__all__ = ["exponential_integral", "integral", "stretches"]

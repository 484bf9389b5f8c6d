"""Laws, and the random variables that have them.

A ``Law`` knows how to derive the moments, transforms and probabilities of a ``Variate``, which is
one random variable in one derivation. Queues and processes give their own variables laws too, so
one layer of ``questions`` serves them all.
"""

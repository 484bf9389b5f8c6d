"""The Poisson process, and the Bernoulli process, which is the same thing in slots.

``counts`` derives the law of a count from each definition, and ``streams`` merges and splits. All
else is shared. A question is cut into the ``blocks`` that do not overlap; then ``events`` sums
probabilities, ``moments`` expands products, and ``given`` uses what a condition fixes.
"""

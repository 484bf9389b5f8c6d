"""The Poisson process, and the Bernoulli process, which is the same thing in slots.

``counts`` derives the law of a count from each definition, and ``streams`` merges and splits. All
else is shared. ``duality`` puts a question into counts or into times, and it is cut into ``blocks``
that do not overlap. Then ``conditions`` uses up what is given, ``events`` sums probabilities, and
``moments`` expands products.
"""

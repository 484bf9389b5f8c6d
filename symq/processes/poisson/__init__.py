"""The Poisson process, and the Bernoulli process that is its discrete form."""

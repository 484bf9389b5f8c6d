"""A finite chain at given times."""

"""The times and visits until a finite chain reaches a set of states."""

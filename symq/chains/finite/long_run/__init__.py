"""Where a finite chain ends up: its classes, its stationary laws and its limit."""

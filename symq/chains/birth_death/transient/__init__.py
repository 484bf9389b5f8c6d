"""The law at time t of a birth-death process of symbolic or infinite size."""

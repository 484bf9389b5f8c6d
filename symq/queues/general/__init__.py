"""Queues whose times need not be exponential, or whose order need not be FCFS."""

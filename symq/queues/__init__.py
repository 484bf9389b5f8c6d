"""Queues in Kendall notation, built on the methods for chains."""

"""Counting processes."""

"""Renewal processes, with rewards or with two alternating states."""

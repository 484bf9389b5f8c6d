"""State diagrams of general chains."""

"""What every method of derivation shares: its protocols, and the rules for parameters."""

"""Views of a derivation: LaTeX, PDF and the terminal. Nothing here knows a model."""

"""From a user's text to expressions, by a grammar: no text is ever run as code."""

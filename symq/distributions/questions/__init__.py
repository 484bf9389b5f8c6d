"""From a question to the lemmas of a random variable that answer it."""

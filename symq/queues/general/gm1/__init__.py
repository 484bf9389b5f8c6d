"""G/M/1, by the chain embedded at arrivals."""

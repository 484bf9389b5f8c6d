"""M/G/1, by the chain embedded at departures."""

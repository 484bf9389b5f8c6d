"""M/G/1/K, by the finite chain embedded at departures."""

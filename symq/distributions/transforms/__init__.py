"""Laws that are known by a transform, and the way back from it."""

"""The names of the laws that are made of others."""

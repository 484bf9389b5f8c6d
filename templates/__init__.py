"""Jinja templates, one folder for each format."""

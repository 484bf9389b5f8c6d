"""Derivations as data, and the tools with which a method writes one."""

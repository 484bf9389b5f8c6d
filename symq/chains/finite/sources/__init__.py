"""Descriptions of finite chains, and the way from each to a validated ``FiniteChain``."""

from symq.chains.finite.sources.errors import UnlistedError

__all__ = ["UnlistedError"]

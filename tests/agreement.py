"""Holding a result against a brute-force value."""

import pytest
from oracle import number


def applies(result, point):
    return all(c.subs({s: point[s.name] for s in c.free_symbols}) for c in result.conditions)


def assert_agrees(result, point, expected):
    assert applies(result, point), (result.quantity, point)
    found = number(result.expr, point)
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-8), (result.quantity, point)

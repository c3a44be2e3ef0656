"""Assertions that the statistical tests share."""

import math

from signlab.analysis.observables import evaluate, mean


def assert_agrees(estimate, expected, *, error_below, expected_error=0.0):
    """The estimate is reliable, precise enough for the test to fail, and within 4σ."""
    if hasattr(expected, "value"):
        expected, expected_error = expected.value, expected.error
    assert estimate.reliable, f"{estimate!r}, expected {expected}"
    assert estimate.error < error_below, f"the error of {estimate} is not below {error_below}"
    allowed = 4 * math.hypot(estimate.error, expected_error) + 1e-7 * abs(expected) + 1e-12
    assert abs(estimate.value - expected) <= allowed, f"{estimate} is over 4σ from {expected}"


def assert_visits_by_weight(sectors, weights, *, error_below):
    """A chain of sectors, of shape (1, steps), spends in each its share of the weights."""
    for sector, weight in weights.items():
        share = evaluate(mean(1.0 * (sectors == sector)))[0]
        assert_agrees(share, weight / sum(weights.values()), error_below=error_below)

"""The exact solutions of the Z3 model, against enumeration and published values."""

import pytest
from z3_support import REFERENCE, enumerated

import signlab as sl


@pytest.mark.parametrize(
    "parameters",
    [
        ((2,), 0.3, 0.2, 0.7),
        ((7,), 0.4, 0.3, -1.1),
        ((3, 3), 0.2, 0.1, 1.5),
        ((5, 2), -0.4, 0.3, 0.9),
        ((2, 4), 0.25, 0.0, 1.0),
        ((2, 2, 2), 0.1, -0.2, 0.4),
        ((2, 3), 0.0, 0.2, 1.0),
        ((2, 2, 2), 0.0, 0.7, -1.3),
        ((5,), 0.0, -0.8, 0.2),
        ((3, 2), 300.0, 0.1, 1.0),
        ((3, 3), -300.0, 0.1, 1.0),
        ((3, 2), 0.2, 1.0, 7.0),
    ],
)
def test_exact_equals_the_sum_over_all_spins(parameters):
    model = sl.Z3Spin(*parameters)
    result = sl.exact(model)
    for name, expected in enumerated(model).items():
        assert result[name].value == pytest.approx(expected, rel=1e-9, abs=1e-9), name


@pytest.mark.parametrize(("model", "values"), REFERENCE)
def test_exact_gives_the_reference_values(model, values):
    result = sl.exact(model)
    for name, expected in values.items():
        assert result[name].value == pytest.approx(expected, rel=2e-6), name

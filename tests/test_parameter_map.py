"""The map from unknowns to coefficients."""

import numpy as np
import pytest

import netdyn as nd
from netdyn.inference.parameter_map import ParameterMap

# A rate on the log scale, a fixed parameter, and one to which a fourth coefficient is tied.
WEIGHTS = np.array([[2.0, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0.5, -1]])
FREE, IS_LOG = np.array([True, False, True]), np.array([True, False])
MAP = ParameterMap(np.array([1, 4.0, 0]), FREE, IS_LOG, WEIGHTS)
UNKNOWNS = np.array([np.log(3), -0.5])


def test_tied_fixed_and_logarithmic_parameters_give_their_coefficients():
    assert MAP.coefficients(UNKNOWNS) == pytest.approx([6, 4, -0.5, 2.5])
    assert MAP.unknowns(MAP.parameters(UNKNOWNS)) == pytest.approx(UNKNOWNS)
    assert MAP.parameters(np.zeros((5, 7, 2))).shape == (5, 7, 3)


def test_the_gradient_is_that_of_finite_differences():
    steps = 1e-6 * np.eye(2)
    slopes = [MAP.coefficients(UNKNOWNS + h) - MAP.coefficients(UNKNOWNS - h) for h in steps]
    np.testing.assert_allclose(MAP.gradient(UNKNOWNS), np.transpose(slopes) / 2e-6, atol=1e-8)


def test_fixed_values_may_be_infinite_but_not_all():
    partly = ParameterMap.with_fixed(np.zeros(2), {0: -np.inf})
    assert partly.coefficients(np.array([2.0])).tolist() == [-np.inf, 2]
    with pytest.raises(nd.ModelError, match="Every parameter is fixed"):
        ParameterMap.with_fixed(np.zeros(1), {0: 1.0})

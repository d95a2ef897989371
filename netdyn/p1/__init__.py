"""The p1 model of Holland and Leinhardt (1981), with its statistics and tests of fit."""

from netdyn.families.residuals import fitted, residuals
from netdyn.p1.model import P1, BivariateP1
from netdyn.p1.triad_tests import describe, expected_triads, triad_moments, triad_test
from netdyn.triads import triad_census

__all__ = [
    "P1",
    "BivariateP1",
    "describe",
    "expected_triads",
    "fitted",
    "residuals",
    "triad_census",
    "triad_moments",
    "triad_test",
]

"""The p1 model of Holland and Leinhardt (1981), with its statistics and tests of fit."""

from netdyn.p1.census import triad_census
from netdyn.p1.model import P1, BivariateP1
from netdyn.p1.residuals import fitted, residuals
from netdyn.p1.triad_tests import describe, expected_triads, triad_moments, triad_test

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

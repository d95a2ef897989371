"""The p1 model of Holland and Leinhardt (1981), with its statistics and tests of fit."""

from netdyn.families.residuals import fitted, residuals
from netdyn.p1.frequencies import residual_frequencies
from netdyn.p1.model import P1, BivariateP1, MultivariateP1
from netdyn.p1.terms import Ties, Varying
from netdyn.p1.triad_tests import (
    describe,
    expected_triads,
    katz_wilson_test,
    triad_moments,
    triad_test,
)
from netdyn.triads import triad_census

__all__ = [
    "P1",
    "BivariateP1",
    "MultivariateP1",
    "Ties",
    "Varying",
    "describe",
    "expected_triads",
    "fitted",
    "katz_wilson_test",
    "residual_frequencies",
    "residuals",
    "triad_census",
    "triad_moments",
    "triad_test",
]

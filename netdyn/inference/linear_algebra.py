"""Covariance matrices that may be singular, in variables of any unit."""

from __future__ import annotations

import numpy as np

from netdyn._typing import Floats

_NEGLIGIBLE = 1e-10  # an eigenvalue of a correlation matrix that counts as zero


def standardized(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Return standard deviations, and the eigenvalues and vectors of the correlation matrix.

    Working on correlations keeps the units of covariates from mattering.
    """
    scale = np.sqrt(np.diag(matrix))
    scale = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return scale, np.where(values > _NEGLIGIBLE, values, 0), vectors


def whitener(matrix: Floats) -> Floats:
    """Return W with W M W' = I, over the directions in which the covariance M is not zero."""
    scale, values, vectors = standardized(matrix)
    return np.asarray((vectors[:, values > 0] / np.sqrt(values[values > 0])).T / scale)

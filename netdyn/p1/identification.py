"""Which statistics of a p1 model follow from others."""

from __future__ import annotations

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.inference.linear_algebra import whitener
from netdyn.p1.likelihood import Likelihood

ROUNDING = 1e-9  # an information, or a share of one, that counts as none
_LEAST_SLOPE = 1e-6  # a smaller part in a combination of statistics is rounding


def regression(information: Floats, given: Flags, wanted: Flags) -> tuple[Floats, Floats]:
    """Return the slopes of the `wanted` scores on those `given`, and the information that is left.

    The slopes are wanted x all parameters. The given scores may be collinear, or constant.
    """
    given = given & (np.diag(information) > ROUNDING)
    white = whitener(information[np.ix_(given, given)])
    explained = white @ information[np.ix_(given, wanted)]
    slopes = np.zeros((wanted.sum(), given.size))
    slopes[:, given] = explained.T @ white
    return slopes, information[np.ix_(wanted, wanted)] - explained.T @ explained


def structure(likelihood: Likelihood) -> Floats:
    """Return a covariance of the statistics in which every possible state has a fair chance."""
    return likelihood.information(np.zeros(likelihood.observed.size), missing=0)


def redundant(likelihood: Likelihood, free: Flags) -> dict[int, list[str]]:
    """Return the free covariates that follow from other statistics, with the labels of those.

    An actor's covariate, for example, follows from the sender and receiver effects. Among
    covariates that follow from each other, the last are returned.
    """
    design = likelihood.dyads.design
    wanted = free & np.isin(np.arange(free.size), np.flatnonzero(design.has_covariate))
    if not wanted.any():
        return {}
    information, places = structure(likelihood), np.flatnonzero(wanted)
    slopes, left = regression(information, free & ~wanted, wanted)
    # Each row holds the weights of a covariate's residual. Gram-Schmidt takes out the earlier ones.
    residuals = -slopes
    residuals[:, wanted] = np.eye(places.size)
    labels = np.array([p.label for p in design.commons + design.owns * likelihood.sizes.size])
    found = {}
    for row, k in enumerate(places.tolist()):
        if left[row, row] > ROUNDING * max(information[k, k], 1):
            factors = left[row + 1 :, row] / left[row, row]
            residuals[row + 1 :] -= np.outer(factors, residuals[row])
            left[row + 1 :] -= np.outer(factors, left[row])
        else:
            residuals[row, k] = 0
            found[k] = _involved(likelihood, residuals[row], labels)
    return found


def _involved(likelihood: Likelihood, weights: Floats, labels: np.ndarray) -> list[str]:
    """Return the labels in a combination. Effects that are equal for all actors are no part."""
    design, commons = likelihood.dyads.design, likelihood.commons
    own = weights[commons:].reshape(likelihood.sizes.size, -1)
    common = weights[:commons] + own[0] @ design.means()
    is_used = np.abs(np.append(common, own - own[0])) > _LEAST_SLOPE
    return list(dict.fromkeys(labels[is_used].tolist()))

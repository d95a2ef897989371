"""Control variates for the moment statistics, from the kernel's sums over slices of a period."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from netdyn._kernels.saom import spec
from netdyn._typing import Floats
from netdyn.inference.controls import Controls

_SLICES = int(spec.Controls.SLICES)
_WEIGHTS = np.array([np.ones(_SLICES), np.arange(_SLICES)])  # for the whole sum, and a late one


def _dynamics(period: spec.Period) -> list[spec.Dynamics]:
    return [variable.dynamics for variable in period.variables if variable.dynamics is not None]


def _counts(dynamics: spec.Dynamics) -> tuple[int, int]:
    """Return the numbers of a ministep's increments: those of its rate, and all."""
    of_rate = 1 + len(dynamics.rate_terms)
    return of_rate, of_rate + len(dynamics.choice_terms) + 1


def controls_of(period: spec.Period, scores: Floats, table: Floats) -> Controls:
    """Return the whole sums of all variables' increments, and then their late sums.

    A rate's score includes the waiting between the steps, which the kernel does not slice. So it
    is taken whole. The increments of a rate, a choice and other variables are uncorrelated.
    """
    values, covariances, is_late = [], [], []
    for of_rate, count in map(_counts, _dynamics(period)):
        own, table = np.hsplit(table, [_SLICES * count * (count + 3) // 2])
        own = own.reshape(len(own), _SLICES, -1)
        products, (rows, columns) = np.zeros((_SLICES, count, count)), np.tril_indices(count)
        products[:, rows, columns] = products[:, columns, rows] = own[..., count:].sum(axis=0)
        sums, choice = _WEIGHTS @ own[..., of_rate:count], products[:, of_rate:, of_rate:]
        values += [scores[:, :of_rate], sums[:, 0], sums[:, 1]]
        weighted = np.einsum("as,bs,sij->aibj", _WEIGHTS, _WEIGHTS, choice)
        covariances.append(products[:, :of_rate, :of_rate].sum(axis=0))
        covariances.append(weighted.reshape(2 * (count - of_rate), -1))
        is_late += [False] * count + [True] * (count - of_rate)
        scores = scores[:, count - 1 :]
    order = np.argsort(is_late, kind="stable")
    covariance = linalg.block_diag(*covariances)[np.ix_(order, order)]
    return Controls(np.hstack(values)[:, order], covariance, is_late.count(False))

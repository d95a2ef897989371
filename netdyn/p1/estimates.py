"""From the maximum over classes to each actor's estimates, which sum to zero where finite."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.p1.likelihood import Likelihood
from netdyn.p1.solvers import Maximum

_STRETCH = 20  # times the solver's way toward infinity, so that vanishing states reach 0
_INFINITE_FROM = 3.0  # a parameter without information that went this far is infinite
_NULL = 1e-9  # an eigenvalue of a correlation matrix that counts as zero


class Estimates(NamedTuple):
    """The estimates of the common parameters, followed by those of each actor's own."""

    estimate: Floats
    std_error: Floats
    covariance: Floats  # of the common parameters only, if not `whole`
    stand_in: Floats  # finite values that give the same probabilities
    undetermined: Flags  # finite, but only one of many that fit equally well
    path: Floats


def _flat_directions(information: Floats) -> Floats:
    """Return an orthonormal basis of the directions without information."""
    scale = np.sqrt(np.where(np.diag(information) > 1e-12, np.diag(information), 1))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return np.linalg.qr(vectors[:, values < _NULL] / scale[:, None])[0]


def _comparable(null: Floats, drift: Floats, sizes: Integers) -> Flags:
    """Flag the largest set of classes whose differences the data determine.

    If no two are comparable, flag those that stay near the median.
    """
    group = np.unique(np.round(null + 1e-5 / 3, 4), axis=0, return_inverse=True)[1].ravel()
    members = np.bincount(group, sizes)
    if members.max() > sizes.max():
        return np.asarray(group == members.argmax())
    median = np.sort(np.repeat(drift, sizes))[sizes.sum() // 2]
    return np.asarray(np.abs(drift - median) < _INFINITE_FROM)


class _Centring:
    """Moves the mean of each kind of own parameter into the common one that it varies around."""

    def __init__(self, likelihood: Likelihood, null: Floats, direction: Floats) -> None:
        self.kinds = []
        for k, factors in enumerate(likelihood.dyads.design.means()):
            rows = slice(likelihood.commons + k, None, likelihood.owns)
            weights = likelihood.sizes * _comparable(null[rows], direction[rows], likelihood.sizes)
            self.kinds.append((rows, factors, weights / weights.sum()))

    def __call__(self, values: Floats) -> Floats:
        """Return the centred values, whose first axis is that of the parameters."""
        values = values.copy()
        for rows, factors, weights in self.kinds:
            mean = weights @ values[rows]
            values[rows] -= mean
            values[: factors.size] += np.multiply.outer(factors, mean)
        return values


def _within(likelihood: Likelihood, theta: Floats, information: Floats) -> Floats:
    """Return the covariance of a class's members around its mean, as class x own x own."""
    blocks = likelihood.within_classes(theta, information)
    values, vectors = np.linalg.eigh(blocks)
    inverse = np.where(values > 1e-9, 1 / np.maximum(values, 1e-9), 0)
    return np.asarray(vectors * inverse[:, None, :] @ vectors.transpose(0, 2, 1))


def estimates(likelihood: Likelihood, maximum: Maximum, free: Flags, whole: bool) -> Estimates:
    """Return every actor's estimates. `whole` asks for the covariance of all parameters."""
    size, commons, owns = free.size, likelihood.commons, likelihood.owns
    information = likelihood.information(maximum.theta)
    limit = likelihood.without_rare_states(maximum.theta, maximum.negligible)
    basis = _flat_directions(limit.information(maximum.theta)[np.ix_(free, free)])
    covariance, null = np.zeros((size, size)), np.zeros((size, basis.shape[1]))
    flat = basis @ basis.T
    covariance[np.ix_(free, free)] = np.linalg.inv(information[np.ix_(free, free)] + flat) - flat
    null[free] = basis
    direction = null @ (null.T @ maximum.theta)
    center = _Centring(likelihood, null, direction)
    finite, direction = center(maximum.theta - direction), center(direction)
    covariance = center(center(covariance).T)
    is_open = np.abs(center(null)).max(axis=1, initial=0) > 1e-6
    is_infinite = is_open & (np.abs(direction) > _INFINITE_FROM)

    classes = likelihood.classes
    index = np.append(np.arange(commons), commons + classes[:, None] * owns + np.arange(owns))
    within, share = _within(likelihood, maximum.theta, information), 1 / likelihood.sizes[classes]
    variance = np.diag(covariance)[index]
    variance[commons:] += (np.einsum("cii->ci", within)[classes] * (1 - share)[:, None]).ravel()
    kept = index if whole else index[:commons]
    matrix = covariance[np.ix_(kept, kept)]
    if whole:
        contrasts = np.eye(classes.size) - (classes[:, None] == classes) * share
        extra = np.einsum("ij,ikl->ikjl", contrasts, within[classes])
        matrix[commons:, commons:] += extra.reshape(matrix[commons:, commons:].shape)
    unknown = is_open | ~free
    matrix[unknown[kept]] = matrix[:, unknown[kept]] = np.nan
    units = likelihood.units[index]
    matrix /= np.outer(units[: kept.size], units[: kept.size])
    return Estimates(
        np.where(is_infinite, np.copysign(np.inf, direction), finite)[index] / units,
        np.where(unknown[index], np.nan, np.sqrt(np.maximum(variance, 0))) / units,
        matrix,
        (finite + _STRETCH * direction)[index] / units,
        (is_open & ~is_infinite)[index],
        center(np.transpose(maximum.path))[index[: kept.size]].T / units[: kept.size],
    )

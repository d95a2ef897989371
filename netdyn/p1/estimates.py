"""From the maximum over classes to each actor's estimates, which sum to zero where finite."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.p1.likelihood import Likelihood
from netdyn.p1.solvers import Maximum

FAR = 400.0  # this far along a direction to infinity, the vanishing states have no weight
_NULL = 1e-9  # an eigenvalue of a correlation matrix that counts as zero


class Estimates(NamedTuple):
    """Of the common parameters, then of each actor's own."""

    estimate: Floats
    std_error: Floats
    covariance: Floats  # of the common parameters only, if not `whole`
    stand_in: Floats  # finite values that give the same probabilities
    undetermined: Flags  # finite, but only one of many that fit equally well
    path: Floats


def _invert(information: Floats) -> tuple[Floats, Floats]:
    """A generalised inverse, and an orthonormal basis of the directions without information."""
    scale = np.sqrt(np.where(np.diag(information) > 1e-12, np.diag(information), 1))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    vectors, flat = vectors / scale[:, None], values < _NULL
    return vectors[:, ~flat] / values[~flat] @ vectors[:, ~flat].T, np.linalg.qr(vectors[:, flat])[
        0
    ]


def _comparable(null: Floats, drift: Floats, sizes: Integers) -> Flags:
    """The largest set of classes whose differences the data determine.

    If no two are comparable, those that go to infinity together.
    """
    for keys in (null, drift[:, None] / 100):
        _, group = np.unique(np.round(keys + 1e-5 / 3, 4), axis=0, return_inverse=True)
        members = np.bincount(group.ravel(), sizes)
        if members.max() > sizes.max() or 2 * sizes.max() > sizes.sum():
            break
    return np.asarray(group.ravel() == members.argmax())


class _Centring:
    """Moves the mean of each kind of own parameter into its relation's density."""

    def __init__(self, likelihood: Likelihood, null: Floats, direction: Floats) -> None:
        self.kinds = []
        for k, bit in enumerate(np.flatnonzero(likelihood.has_own)):
            rows = slice(likelihood.commons + k, None, likelihood.owns)
            weights = likelihood.sizes * _comparable(null[rows], direction[rows], likelihood.sizes)
            self.kinds.append((rows, bit // 2 * 2, weights / weights.sum()))

    def __call__(self, values: Floats) -> Floats:
        """Parameters run along the first axis."""
        values = values.copy()
        for rows, density, weights in self.kinds:
            mean = weights @ values[rows]
            values[rows] -= mean
            values[density] += mean
        return values


def _within(likelihood: Likelihood, theta: Floats, information: Floats) -> Floats:
    """Class x own x own: the covariance of the members around their class's mean."""
    blocks = likelihood.within_classes(theta, information)
    values, vectors = np.linalg.eigh(blocks)
    inverse = np.where(values > 1e-9, 1 / np.maximum(values, 1e-9), 0)
    return np.asarray(vectors * inverse[:, None, :] @ vectors.transpose(0, 2, 1))


def estimates(likelihood: Likelihood, maximum: Maximum, free: Flags, whole: bool) -> Estimates:
    """`whole` asks for the covariance of all parameters."""
    size, commons, owns = free.size, likelihood.commons, likelihood.owns
    information = likelihood.information(maximum.theta)
    inverse, basis = _invert(information[np.ix_(free, free)])
    covariance, null = np.zeros((size, size)), np.zeros((size, basis.shape[1]))
    covariance[np.ix_(free, free)], null[free] = inverse, basis
    direction = null @ (null.T @ maximum.direction)
    center = _Centring(likelihood, null, direction)
    finite, direction = center(maximum.theta - null @ (null.T @ maximum.theta)), center(direction)
    covariance = center(center(covariance).T)
    is_open = np.abs(center(null)).max(axis=1, initial=0) > 1e-6
    is_infinite = is_open & (np.abs(direction) > 0.02)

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
    return Estimates(
        np.where(is_infinite, np.copysign(np.inf, direction), finite)[index],
        np.where(unknown[index], np.nan, np.sqrt(np.maximum(variance, 0))),
        matrix,
        (finite + FAR * direction)[index],
        (is_open & ~is_infinite)[index],
        center(np.transpose(maximum.path))[index[: kept.size]].T,
    )

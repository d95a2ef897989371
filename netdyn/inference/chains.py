"""Monte Carlo errors of the means of Markov chains, and of integrals over such means."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netdyn._typing import Floats


def autocovariances(draws: Floats) -> Floats:
    """Return lag x series from chain x draw x series. Chains that disagree raise every lag."""
    length = draws.shape[1]
    spectrum = np.fft.rfft(draws - draws.mean(axis=(0, 1)), 2 * length, axis=1)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    return np.asarray(np.fft.irfft(power, axis=0)[:length] / length)


def autocorrelation_times(draws: Floats) -> Floats:
    """Return draws per independent draw, by Geyer's initial monotone sequence estimator."""
    covariances = autocovariances(draws)
    pairs = covariances[: len(covariances) // 2 * 2].reshape(-1, 2, draws.shape[2]).sum(axis=1)
    total = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(axis=0) - covariances[0]
    return np.asarray(np.maximum(total / np.where(covariances[0] > 0, covariances[0], 1), 1))


def error_of_mean(draws: Floats) -> Floats:
    """Return the Monte Carlo standard error of each series' mean, from chain x draw x series."""
    size = draws.shape[0] * draws.shape[1]
    return np.asarray(np.sqrt(draws.var(axis=(0, 1)) * autocorrelation_times(draws) / size))


class Integral(NamedTuple):
    """A value with its Monte Carlo error."""

    value: float
    error: float


class PathIntegral:
    """Path sampling: the integral from 0 to 1 of a chain's mean, by the Gauss-Legendre rule."""

    def __init__(self, nodes: int) -> None:
        positions, weights = np.polynomial.legendre.leggauss(nodes)
        self.positions, self.weights = (positions + 1) / 2, weights / 2
        self.draws: list[list[Floats]] = [[] for _ in positions]  # by node: runs of chain x draw

    def result(self) -> Integral:
        """Return the integral, from the draws so far."""
        series = [np.hstack(runs)[..., None] for runs in self.draws]
        errors = np.concatenate([error_of_mean(draws) for draws in series]) * self.weights
        means = [draws.mean() for draws in series]
        return Integral(float(self.weights @ means), float(np.linalg.norm(errors)))

"""Monte Carlo errors of Markov chains."""

from __future__ import annotations

import numpy as np

from netdyn._typing import Floats


def autocovariances(draws: Floats) -> Floats:
    """Lag x series, from chain x draw x series. Chains that disagree raise it at every lag."""
    length = draws.shape[1]
    spectrum = np.fft.rfft(draws - draws.mean(axis=(0, 1)), 2 * length, axis=1)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    return np.asarray(np.fft.irfft(power, axis=0)[:length] / length)


def autocorrelation_times(draws: Floats) -> Floats:
    """The draws that one independent draw is worth, by Geyer's initial monotone sequence."""
    covariances = autocovariances(draws)
    pairs = covariances[: len(covariances) // 2 * 2].reshape(-1, 2, draws.shape[2]).sum(axis=1)
    total = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(axis=0) - covariances[0]
    return np.asarray(np.maximum(total / np.where(covariances[0] > 0, covariances[0], 1), 1))


def error_of_mean(draws: Floats) -> Floats:
    """For each series of chain x draw x series."""
    size = draws.shape[0] * draws.shape[1]
    return np.asarray(np.sqrt(draws.var(axis=(0, 1)) * autocorrelation_times(draws) / size))

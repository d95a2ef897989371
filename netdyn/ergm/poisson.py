"""Sums over all counts from some count on, with the weights of the Poisson reference."""

from __future__ import annotations

import numpy as np
from scipy.special import gammainc, gammaln, hyp1f1

from netdyn._typing import Floats

_MOST_LOG_RATE = 100.0  # hopelessly far from any data, and its square is still a float


def tail(first: int, log_rates: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log total, the mean and the variance of k = 0, 1, ... under some weights.

    The weight of k is ``rate**k / (first + k)!``, so first + k is a Poisson count of at least
    `first`.
    """
    log_rates = np.minimum(log_rates, _MOST_LOG_RATE)
    rates, log_first = np.exp(log_rates), np.empty(log_rates.shape)
    # Each of the two forms of the first count's probability underflows where the other does not.
    is_low = rates < first
    log_first[is_low] = -np.log(hyp1f1(1, first + 1, rates[is_low]))
    high = rates[~is_low]
    log_first[~is_low] = first * np.log(high) - high - gammaln(first + 1)
    log_first[~is_low] -= np.log(gammainc(first, high))
    at_first = first * np.exp(log_first)
    mean = np.maximum(rates + first * np.expm1(log_first), 0)
    return -log_first - gammaln(first + 1), mean, np.maximum(rates - at_first * mean, 0)

"""The exact likelihood of the density alone, where only the senders' degrees are bounded.

The senders are then independent, each with a binomial number of ties that is cut off.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln, logsumexp

from netdyn._typing import Floats, Integers
from netdyn.ergm.layout import Layout

_MOST_CELLS = 5_000_000  # senders times possible degrees, which take a second to sum
_WIDEST = 30.0  # log odds, beyond which no network has a tie or lacks one


def _log_ways(pairs: Integers, ties: Integers, least: Integers, most: Integers) -> Floats:
    """Return sender x degree: the log number of ways to get there by tying some of the `pairs`."""
    degrees = np.arange(most.max() + 1)
    added, rest = degrees - ties[:, None], (pairs + ties)[:, None] - degrees
    is_allowed = (
        (added >= 0) & (rest >= 0) & (least[:, None] <= degrees) & (degrees <= most[:, None])
    )
    logs = gammaln(pairs + 1)[:, None] - gammaln(added.clip(0) + 1) - gammaln(rest.clip(0) + 1)
    return np.where(is_allowed, logs, -np.inf)


def best_density(layout: Layout) -> tuple[float, float] | None:
    """Return the estimate for the number of ties, and its gain over 0 in log likelihood.

    None if the senders are not independent, or the bounds are too wide to sum over.
    """
    from scipy.optimize import minimize_scalar

    restrictions, setting, matrix = layout.restrictions, layout.setting, layout.matrix
    bounds, senders, receivers = restrictions.degrees, setting.on("sender"), setting.on("receiver")
    if bounds is None or layout.keeps_density or not (layout.directed or setting.is_two_mode):
        return None
    alters = restrictions.number_of_alters
    is_bounded = (bounds.least_in > 0) | (bounds.most_in < alters)
    if is_bounded[receivers].any() or senders.sum() * bounds.most_out[senders].max() > _MOST_CELLS:
        return None

    def sent(keys: Integers) -> Integers:
        return restrictions.degrees_of(keys)[0][senders]

    if (cells := restrictions.cells) is not None:
        per_sender = np.bincount(cells.ego, cells.size) / np.bincount(cells.classes)
        alters = per_sender[cells.classes].round().astype(np.int64)
    free = alters[senders].astype(np.int64)
    free -= sent(matrix.structural[restrictions.is_open(matrix.structural)])
    limits = bounds.least_out[senders], bounds.most_out[senders]
    possible = _log_ways(free, sent(np.intersect1d(matrix.ties, matrix.structural)), *limits)
    agreeing = _log_ways(sent(matrix.missing), sent(matrix.ties), *limits)

    def loss(theta: float) -> float:
        energy = theta * np.arange(possible.shape[1])
        return float((logsumexp(possible + energy, 1) - logsumexp(agreeing + energy, 1)).sum())

    best = minimize_scalar(loss, bounds=(-_WIDEST, _WIDEST), options={"xatol": 0.01})
    return float(best.x), loss(0) - float(best.fun)

"""An undirected network: an edge has two cells, and its two actors share the decision on it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from netdyn._kernels.saom import spec
from netdyn.effects.base import Effect
from netdyn.saom.model.kinds.network import DirectedNetwork

_LEAST_MEMORY = 0.1  # a start rate leaves at least this share of the pairs as they began
_WIDEST_INTERCEPT = 50  # brackets the log odds of any network that fits in memory


def _log_odds(agreement: str, utility: float) -> float:
    """Return the log odds of a tie in the long run, if every tie is worth this to both ends."""
    log_consent = float(special.log_expit(utility))
    return {
        "unilateral": 2 * utility,
        "confirmed": 2 * utility + log_consent,
        "pair_unilateral": utility,
        "pair_confirmed": 2 * log_consent - math.log(-math.expm1(2 * log_consent)),
        "pair_joint": 2 * utility,
    }[agreement]


class UndirectedNetwork(DirectedNetwork):
    """Every set of pairs is symmetric, so a changed edge counts twice in a distance."""

    model_options = (*DirectedNetwork.model_options, "agreement")

    def _periods(self, group: int) -> list[spec.Network]:
        return [replace(data, is_undirected=True) for data in super()._periods(group)]

    def _require_asymmetry(self) -> None:
        """The panel has made sure of the opposite."""

    def in_every_cell(self, log: NDArray[Any]) -> NDArray[Any]:
        both = np.repeat(log, 2)
        both["ego"][1::2], both["alter"][1::2] = log["alter"], log["ego"]
        return both

    def start_intercept(self) -> float:
        """Return the density parameter that gives the observed odds of making and breaking ties."""
        if all(self.model._directions):
            return 0.0
        rising, falling = self._chances(self.changes)

        def gap(utility: float) -> float:
            return _log_odds(self.model.agreement, utility) - math.log(rising / falling)

        return float(optimize.brentq(gap, -_WIDEST_INTERCEPT, _WIDEST_INTERCEPT))

    def start_rate(self, period: int, distance: float, intercept: Effect | None) -> float:
        if self.model._rate_power == 1:  # one ministep changes two cells
            return super().start_rate(period, distance / 2, intercept)
        # A pair meets at twice the squared rate, and each meeting decides its tie anew.
        rising, falling = self._chances([self.changes[period]])
        share = {None: rising + falling, "increase": 2 * rising, "decrease": 2 * falling}
        changed = share.get(self.model._direction(period), 0.0)
        return math.sqrt(-math.log(max(1 - changed, _LEAST_MEMORY)) / 2)

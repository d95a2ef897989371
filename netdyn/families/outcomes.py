"""Observed and simulated networks, in the form in which goodness of fit compares them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.data.network import Network
from netdyn.data.pairs import PairValues


@dataclass(frozen=True)
class Outcome:
    """One network, or the networks and behaviours at the end of one period."""

    frame: Frame
    ties: Mapping[str, Integers]  # by network, as sorted keys: ego * actors + alter
    behaviors: Mapping[str, Floats]  # NaN where they do not count


@dataclass(frozen=True)
class Frame:
    """What the observed and the simulated outcomes of one period share."""

    name: str
    counted: Flags  # the actors who count
    source: Callable[[], Network]  # makes the observed `Network`, for its labels and covariates
    directed: bool = True

    @classmethod
    def of(cls, network: Network) -> Frame:
        """Return the frame of a single network, in which all actors count."""
        return cls(
            "the network", np.ones(network.n_actors, bool), lambda: network, network.directed
        )

    @cached_property
    def size(self) -> int:
        """The number of actors who count."""
        return int(self.counted.sum())

    def among_counted(self, keys: Integers) -> tuple[Integers, Flags]:
        """Return the pairs of those who count, renumbered, and flags for which pairs those are."""
        if self.size == self.counted.size:
            return keys, np.ones(keys.size, bool)
        ego, alter = np.divmod(keys, self.counted.size)
        kept, place = self.counted[ego] & self.counted[alter], np.cumsum(self.counted) - 1
        return place[ego[kept]] * self.size + place[alter[kept]], kept

    @cached_property
    def _arguments(self) -> dict[str, Any]:
        network, dyadic = self.source(), {}
        for name, matrix in network.dyadic.items():
            keys, kept = self.among_counted(matrix.keys)
            dyadic[name] = PairValues(self.size, keys, matrix.values[kept])
        covariates = {name: values[self.counted] for name, values in network.covariates.items()}
        return {"covariates": covariates, "dyadic": dyadic, "actors": network.actors[self.counted]}

    def network(self, ties: Integers, behaviors: Mapping[str, Floats]) -> Network:
        """Return the network for a user's function, with the behaviours among its covariates."""
        keys, arguments = self.among_counted(ties)[0], dict(self._arguments)
        arguments["covariates"] = arguments["covariates"] | {
            name: values[self.counted] for name, values in behaviors.items()
        }
        return Network(PairValues(self.size, keys, np.ones(keys.size)), self.directed, **arguments)

"""Observed and simulated networks, in the form in which goodness of fit compares them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netdyn._typing import Flags, Floats, Integers
from netdyn.data.attributes import values_in_wave
from netdyn.data.network import Network
from netdyn.data.pairs import LabelledPairs, PairValues, SecondMode

NETWORK = "network"  # the name in an outcome of a network that is not part of a panel


@dataclass(frozen=True)
class Outcome:
    """One network, or the networks and behaviours at the end of one period."""

    frame: Frame
    ties: Mapping[str, Integers]  # by network, as sorted keys: ego * receivers + alter
    behaviors: Mapping[str, Floats]  # NaN where they do not count
    counts: Mapping[str, Floats] = field(default_factory=dict)  # of a valued network's `ties`


@dataclass(frozen=True)
class Frame:
    """What the observed and the simulated outcomes of one period share."""

    name: str
    counted: Flags  # the actors who count
    source: Callable[[], Network]  # makes the observed `Network`, for its labels and covariates
    directed: bool = True  # of a network that `kinds` does not list
    kinds: Mapping[str, str] = field(default_factory=dict)  # as `Panel.kind` gives them
    second_modes: Mapping[str, SecondMode] = field(default_factory=dict)  # by two-mode network
    wave: int = 1  # the observed one, counted from 1

    @classmethod
    def of(cls, network: Network, name: str = "the network") -> Frame:
        """Return the frame of a single network, in which all actors count."""
        modes = {} if network.second_mode is None else {NETWORK: network.second_mode}
        counted = np.ones(network.n_actors, bool)
        return cls(name, counted, lambda: network, network.directed, second_modes=modes)

    @property
    def is_of_panel(self) -> bool:
        """Whether this is a period of a panel, and not a network that was observed once."""
        return bool(self.kinds)

    @cached_property
    def size(self) -> int:
        """The number of actors who count."""
        return int(self.counted.sum())

    def kind(self, name: str | None) -> str:
        """Return a network's kind: "directed", "undirected" or "two-mode"."""
        if name in self.second_modes:
            return "two-mode"
        return self.kinds.get(name or "", "directed" if self.directed else "undirected")

    def receivers(self, name: str) -> int:
        """Return the number of a network's columns, among the actors who count."""
        return len(self.second_modes[name].nodes) if name in self.second_modes else self.size

    def among_counted(self, keys: Integers, name: str | None = None) -> tuple[Integers, Flags]:
        """Return the pairs of those who count, renumbered, and flags for which pairs those are.

        They are pairs of actors, unless `name` is a two-mode network.
        """
        if self.size == self.counted.size:
            return keys, np.ones(keys.size, bool)
        place = np.cumsum(self.counted) - 1
        if name is not None and name in self.second_modes:
            ego, node = np.divmod(keys, self.receivers(name))
            kept = self.counted[ego]
            return place[ego[kept]] * self.receivers(name) + node[kept], kept
        ego, alter = np.divmod(keys, self.counted.size)
        kept = self.counted[ego] & self.counted[alter]
        return place[ego[kept]] * self.size + place[alter[kept]], kept

    @cached_property
    def _arguments(self) -> dict[str, Any]:
        network, dyadic = self.source(), {}
        for name, matrix in network.dyadic.items():
            keys, kept = self.among_counted(matrix.keys)
            dyadic[name] = PairValues(self.size, keys, matrix.values[kept])
        covariates = {name: values[self.counted] for name, values in network.covariates.items()}
        return {"covariates": covariates, "dyadic": dyadic, "actors": network.actors[self.counted]}

    def network(
        self,
        ties: Integers,
        behaviors: Mapping[str, Floats],
        name: str | None = None,
        counts: Floats | None = None,
    ) -> Network | LabelledPairs:
        """Return the network for a user's function, with the behaviours among its covariates."""
        keys, arguments = self.among_counted(ties, name)[0], dict(self._arguments)
        arguments["covariates"] = arguments["covariates"] | {
            key: values[self.counted] for key, values in behaviors.items()
        }
        if not self.is_of_panel:
            observed = self.source()
            values = np.ones(keys.size) if counts is None else counts
            pairs = PairValues(self.size, keys, values, observed.adjacency.second_mode)
            return Network(observed._with_kind(pairs), self.directed, **arguments)
        if (mode := self.second_modes.get(name or "")) is None:
            pairs = PairValues(self.size, keys, np.ones(keys.size))
            return Network(pairs, self.kind(name) == "directed", **arguments)
        actors, of_nodes = arguments["actors"], values_in_wave(mode.covariates, self.wave)
        return LabelledPairs(
            actors,
            PairValues(self.size, keys, np.ones(keys.size), len(mode.nodes)),
            mode.nodes,
            {key: pd.Series(values, actors) for key, values in arguments["covariates"].items()},
            {key: pd.Series(values, mode.nodes) for key, values in of_nodes.items()},
        )

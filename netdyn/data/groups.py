"""One or more panels as one data set, with the constants that are pooled over its groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._typing import Flags, Floats
from netdyn.data.pairs import PairValues, SecondMode
from netdyn.data.panel import Panel
from netdyn.errors import DataError

Kind = Literal["network", "behavior", "covariate", "category", "dyadic"]
Data = Panel | Sequence[Panel]


@dataclass(frozen=True)
class Scale:
    """How a variable on actors is centred and compared."""

    centers: tuple[float, ...]  # by group
    mean: float  # stands in for a missing covariate
    lowest: float
    highest: float
    mean_distances: tuple[float, ...]  # by group

    @property
    def range(self) -> float:
        """The observed range."""
        return self.highest - self.lowest

    def mean_similarity(self, group: int) -> float:
        """Return the group's mean similarity, on the range of all groups like each pair's own."""
        return 1 - self.mean_distances[group] / self.range if self.range else 1.0


def _holders(panel: Panel) -> list[Panel | SecondMode]:
    """Return what holds the covariates of each mode."""
    return [panel, *panel.second_modes]


def _kinds(panel: Panel) -> dict[str, Kind]:
    kinds: dict[str, Kind] = dict.fromkeys(panel.networks, "network")
    kinds.update(dict.fromkeys(panel.behaviors, "behavior"))
    for holder in _holders(panel):
        for name, values in holder.covariates.items():
            kinds[name] = "category" if values.dtype.kind == "O" else "covariate"
        kinds.update(dict.fromkeys(holder.dyadic, "dyadic"))
    return kinds


def _modes(holders: list[Panel | SecondMode], panel: Panel) -> dict[str, tuple[int, ...]]:
    """Return the mode of each axis of each variable, numbered by the order of the holders."""
    modes: dict[str, tuple[int, ...]] = dict.fromkeys(panel.behaviors, (0,))
    for name, waves in panel.networks.items():
        modes[name] = (0, holders.index(waves.mode or panel))
    for mode, holder in enumerate(holders):
        modes.update(dict.fromkeys(holder.covariates, (mode,)))
        modes.update(dict.fromkeys(holder.dyadic, (0, mode)))
    return modes


def _mean_distance(columns: Sequence[Floats]) -> float:
    """Return the mean of |v_i - v_j| over the observed pairs within each column."""
    total = pairs = 0.0
    for column in columns:
        ordered = np.sort(column[~np.isnan(column)])
        below = np.arange(1, ordered.size)
        total += float(np.diff(ordered) @ (below * (ordered.size - below)))
        pairs += ordered.size * (ordered.size - 1) / 2
    return total / pairs if pairs else 0.0


def _center(how: bool | float, mean: float) -> float:
    """Return what to subtract, for a value of the panel's option `center`."""
    if how is True:
        return mean
    return 0.0 if how is False else how


class Groups:
    """Panels that have the same variables."""

    def __init__(self, data: Data) -> None:
        panels = [data] if isinstance(data, Panel) else data
        if not (isinstance(panels, Sequence) and panels and not isinstance(panels, str)):
            raise DataError(f"Expected a Panel or a list of panels, not {type(data).__name__}.")
        for number, panel in enumerate(panels, 1):
            if not isinstance(panel, Panel):
                raise DataError(f"Group {number} is a {type(panel).__name__}, not a Panel.")
        self.panels = tuple(panels)
        self.data: Data = data if isinstance(data, Panel) else list(panels)
        self.kinds = _kinds(self.panels[0])
        self._holders = [_holders(self.panels[0])]  # by group and mode
        # The mode of each axis of a variable: 0 for the actors, and 1, 2, ... for second modes.
        self.modes = _modes(self._holders[0], self.panels[0])
        for number, panel in enumerate(self.panels[1:], 2):
            self._check_alike(number, panel)
            self._holders.append(self._matching_holders(number, panel))
        self.periods = [
            (group, period)
            for group, panel in enumerate(self.panels)
            for period in range(panel.n_waves - 1)
        ]
        self.scale = cache(self._scale)
        self.mean_row_distance = cache(self._mean_row_distance)
        self._by_period = cache(self._covariate_by_period)

    def _check_alike(self, number: int, panel: Panel) -> None:
        kinds = _kinds(panel)
        for name in {**self.kinds, **kinds}:
            here: str = kinds.get(name, "absent")
            first: str = self.kinds.get(name, "absent")
            if here == first and here in ("network", "behavior"):
                here, first = panel.kind(name), self.panels[0].kind(name)
            if here != first:
                raise DataError(
                    f"Groups must have the same variables, but {name!r} is "
                    f"{first} in group 1 and {here} in group {number}."
                )
        for name, how in panel.center.items():
            if repr(how) != repr(self.panels[0].center[name]):
                raise DataError(f"Groups 1 and {number} centre {name!r} differently.")

    def _matching_holders(self, number: int, panel: Panel) -> list[Panel | SecondMode]:
        """Return a later group's modes in the order of the first group's."""
        names = self.panels[0].networks
        found = (panel.networks[name].mode or panel for name in names)
        holders: list[Panel | SecondMode] = list(dict.fromkeys([panel, *found]))
        for name, modes in _modes(holders, panel).items():
            if modes != self.modes[name]:
                raise DataError(
                    f"Groups must have the same modes, but {name!r} belongs to other nodes in "
                    f"group {number} than in group 1. Two-mode networks share their second mode "
                    "where their nodes= are equal."
                )
        return holders

    def labels(self, mode: int, group: int) -> pd.Index:
        """Return the labels of a mode's nodes. Mode 0 is the actors."""
        holder = self._holders[group][mode]
        return holder.actors if isinstance(holder, Panel) else holder.nodes

    def sizes(self, group: int) -> tuple[int, ...]:
        """Return the number of nodes in each mode."""
        return tuple(len(self.labels(mode, group)) for mode in range(len(self._holders[group])))

    def is_undirected(self, name: str) -> bool:
        """Return whether a variable is an undirected network."""
        return self.kinds[name] == "network" and self.panels[0].kind(name) == "undirected"

    def is_continuous(self, name: str) -> bool:
        """Return whether a variable is a continuous behaviour."""
        return self.kinds[name] == "behavior" and self.panels[0].kind(name) == "continuous"

    def _holder(self, name: str, group: int) -> Panel | SecondMode:
        return self._holders[group][self.modes[name][-1]]

    def named(self, *kinds: str) -> list[str]:
        """Return the names of the variables of these kinds."""
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def like_data(self, panels: Sequence[Panel]) -> Any:
        """Return a new panel for each group in the form of `data`: alone, or in a list."""
        return list(panels) if isinstance(self.data, list) else panels[0]

    def where(self, group: int) -> str:
        """Return the words that place an error in a group, if there are several."""
        return f" of group {group + 1}" if len(self.panels) > 1 else ""

    def _covariate_by_period(self, name: str) -> list[Floats]:
        """Return actor x period for each group. Categories are numbered alphabetically."""
        tables: list[NDArray[Any]] = []
        for group, panel in enumerate(self.panels):
            values = self._holder(name, group).covariates[name]
            values = values.reshape(len(values), -1)[:, : panel.n_waves - 1]
            tables.append(np.broadcast_to(values, (len(values), panel.n_waves - 1)))
        if self.kinds[name] == "covariate":
            return tables
        levels = pd.Index(sorted({level for table in tables for level in table.flat} - {None}))
        codes = [
            levels.get_indexer(pd.Index(table.ravel())).reshape(table.shape) for table in tables
        ]
        return [np.where(table < 0, np.nan, table) for table in codes]

    def _scale(self, name: str) -> Scale:
        how = self.panels[0].center[name]
        if self.kinds[name] == "behavior":
            tables = [panel.behaviors[name] for panel in self.panels]
            means = [float(np.nanmean(table, axis=0).mean()) for table in tables]
            starts = [table[:, :-1] for table in tables]
        else:
            tables = starts = self._by_period(name)
            holders = (self._holder(name, group) for group in range(len(self.panels)))
            if all(holder.covariates[name].ndim == 1 for holder in holders):
                tables = [table[:, :1] for table in tables]  # each actor counts once in the mean
        values = np.concatenate([table[~np.isnan(table)] for table in tables])
        if values.size == 0:
            raise DataError(f"Covariate {name!r} is missing in every wave that starts a period.")
        lowest, highest = float(values.min()), float(values.max())
        mean = float(np.clip(values.mean(), lowest, highest))  # exact for a constant
        if self.kinds[name] == "category":
            how, mean = False, -1.0
        if self.kinds[name] != "behavior":
            means = [mean] * len(tables)
        distances = tuple(_mean_distance(list(table.T)) for table in starts)
        centers = tuple(_center(how, m) for m in means)
        return Scale(centers, mean, lowest, highest, distances)

    def unit(self, name: str) -> float:
        """Return a typical difference in a covariate, over all groups and periods.

        That is the gap between its values if it has two, and else its standard deviation.
        Discrete behaviours move in steps of 1 and categories have no unit, so both give 1.
        """
        if self.kinds[name] == "covariate":
            values = np.concatenate([table.ravel() for table in self._by_period(name)])
            counts = np.ones(values.size)
        elif self.is_continuous(name):
            values = np.concatenate([panel.behaviors[name].ravel() for panel in self.panels])
            counts = np.ones(values.size)
        elif self.kinds[name] == "dyadic":
            matrices = [self.dyadic(name, *period)[0] for period in self.periods]
            values = np.concatenate([*(matrix.values for matrix in matrices), [0.0]])
            zeros = sum(m.nodes.pairs - m.values.size for m in matrices)
            counts = np.append(np.ones(values.size - 1), zeros)  # zeros are not stored
        else:
            return 1.0
        seen = ~np.isnan(values) & (counts > 0)
        values, counts = values[seen], counts[seen]
        if np.unique(values).size <= 2:
            return float(np.ptp(values) or abs(values[0]) or 1.0)
        deviations = values - np.average(values, weights=counts)
        return float(np.sqrt(np.average(deviations**2, weights=counts)))

    def covariate(self, name: str, group: int, period: int) -> tuple[Floats, Flags]:
        """Return the centred values, imputed or the mean where missing, and which are observed."""
        values, scale = self._by_period(name)[group][:, period], self.scale(name)
        known = ~np.isnan(values)
        stand_in: Any = scale.mean
        if (imputed := self.panels[group].imputed.get(name)) is not None:
            table = imputed.reshape(len(imputed), -1)
            stand_in = table[:, min(period, table.shape[1] - 1)]
        return np.where(known, values, stand_in) - scale.centers[group], known

    def dyadic(self, name: str, group: int, period: int) -> tuple[PairValues, float, float]:
        """Return one period's raw values, their mean in the group, and the value to subtract."""
        panel = self.panels[group]
        matrices = self._holder(name, group).dyadic[name][: panel.n_waves - 1]
        known = sum(matrix.nodes.pairs - matrix.missing.size for matrix in matrices)
        if known == 0:
            raise DataError(f"Dyadic covariate {name!r}{self.where(group)} is all missing.")
        mean = float(sum(np.nansum(matrix.values) for matrix in matrices) / known)
        return matrices[min(period, len(matrices) - 1)], mean, _center(panel.center[name], mean)

    def _mean_row_distance(self, name: str, group: int) -> float:
        """Return b0 of Snijders (2001), formula (11), over the observed ties."""
        different = compared = 0.0
        for wave in self.panels[group].networks[name][:-1]:
            nodes = wave.nodes
            chosen = np.bincount(nodes.split(wave.ties)[1], minlength=nodes.receivers)
            missing = wave.missing_counts()[1]
            observed = nodes.pairs / nodes.receivers - missing
            different += 2 * float(chosen @ (observed - chosen))
            compared += float(observed @ (observed - 1))
        return different / compared if compared else 0.0

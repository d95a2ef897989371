"""A temporal model on its panels, which is an ERGM of one network for each period."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdyn.data.periods import (
    Period,
    as_groups,
    explained_network,
    held,
    make_period,
    without_missing,
)
from netdyn.ergm.layout import Layout
from netdyn.errors import DataError, ModelError
from netdyn.terms.temporal import BetweenWaves, Form, Persist, longest_lag


class PeriodsLayout(Layout):
    """The parameters of a `TERGM` on its data. Its `networks` are the `periods` of all groups."""

    family = "temporal exponential random graph model"
    unit = "period"
    is_temporal = True

    def __init__(self, model: Any, data: Any) -> None:
        self.groups, self.lag = as_groups(data), longest_lag(model.terms)
        self.variable = explained_network(self.groups.panels[0], model.network)
        self._imputed = 0  # the pairs that are missing at the start of their period
        self.periods = [p for k in range(len(self.groups.panels)) for p in self._periods_of(k)]
        if not self.periods:
            raise DataError("In no period are two actors present at both ends.")
        if model.fixed_density and len(self.periods) > 1:
            raise ModelError(
                "fixed_density would keep only the sum of the ties over all periods. Use it for a "
                "single period, or keep each wave's degrees with nd.FixedDegrees."
            )
        super().__init__(model, self.periods)
        self.data, self.notes = self.groups.data, tuple(self._notes())

    def _periods_of(self, group: int) -> Iterator[Period]:
        panel = self.groups.panels[group]
        if panel.n_waves <= self.lag:
            raise DataError(
                f"A lag of {self.lag} needs {self.lag + 1} waves, but the panel"
                f"{self.groups.where(group)} has {panel.n_waves}."
            )
        waves, filled = panel.networks[self.variable], without_missing(panel, self.variable)
        for number in range(self.lag, panel.n_waves):
            before = slice(number - self.lag, number)
            # A change from an unknown value is unknown. To explain it from an imputed 0 would
            # count all lasting ties of a non-respondent as new ones.
            unknown = np.unique(np.concatenate([wave.missing for wave in waves[before]]))
            end = held(waves[number], np.union1d(unknown, waves[number - 1].structural))
            period = make_period(panel, self.variable, group, number, end, filled[before][::-1])
            if period is not None:
                takes_part = np.isin(np.arange(panel.n_actors), period.history.actors)
                self._imputed += int(end.nodes.among(unknown, takes_part).sum())
                yield period

    def name_of(self, period: Period) -> str:
        """Return the words for a period, with its group if there are several."""
        return f"period {period.history.number}{self.groups.where(period.history.group)}"

    @property
    def headings(self) -> list[str]:
        return [t._heading if isinstance(t, BetweenWaves) else "terms" for t in self.terms]

    @property
    def numbering(self) -> dict[str, list[int]]:
        groups = {"group": [period.history.group + 1 for period in self.periods]}
        periods = {"period": [period.history.number for period in self.periods]}
        return groups | periods if len(self.groups.panels) > 1 else periods

    def description(self) -> str:
        kind = "directed" if self.directed else "undirected"
        kind, count = "two-mode" if self.setting.is_two_mode else kind, len(self.periods)
        ties = self.matrix.ties.size // self.sides
        periods = "one period" if count == 1 else f"{count} periods"
        return f"{periods} of {kind} networks, with {ties:,} ties to explain"

    def _notes(self) -> Iterator[str]:
        panels = self.groups.panels
        if self.lag > 1:
            yield f"With a lag of {self.lag}, the first {self.lag} waves are not explained."
        if self._imputed:
            count = self._imputed // (2 if panels[0].networks[self.variable].is_undirected else 1)
            rules = {"carry": "their last observed value, or else 0", "zero": "0"}
            used = ", or ".join(dict.fromkeys(rules[panel.missing_ties] for panel in panels))
            yield (
                f"{count:,} pair(s) are missing at the start of their period, so their later value "
                f"is taken as given, and not explained. In the statistics they start from {used}."
            )
        places = sum(panel.n_actors * (panel.n_waves - self.lag) for panel in panels)
        if absent := places - sum(period.n_actors for period in self.periods):
            yield (
                "Only the actors who are present at both ends of a period take part in it. That "
                f"leaves out an actor {absent:,} time(s)."
            )
        kinds = {type(term) for term in self.terms}
        if kinds in ({Form}, {Persist}):
            other, event = ("persistence", "lasts") if Form in kinds else ("formation", "forms")
            yield (
                f"The model has no terms for {other}, so a tie {event} with probability 1/2. That "
                "bears on the log likelihood and on simulations."
            )

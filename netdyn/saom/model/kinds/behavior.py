"""A behaviour: each actor has a whole number, and may move it one step down or up."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.saom import spec
from netdyn._limits import require_memory
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pairs import NodeSets
from netdyn.data.panel import Panel
from netdyn.effects.base import Effect
from netdyn.effects.rates import ObjectiveRate
from netdyn.errors import DataError, ModelError
from netdyn.saom.model.kinds import base
from netdyn.saom.model.periods import imputed_behavior, presence


def _end_values(data: spec.Behavior, log: NDArray[Any]) -> Integers:
    """Return the behaviour after one draw's changes."""
    values, (actors, last) = data.start.copy(), base.last_values(log["ego"], log["value"])
    values[actors] = last
    return values


class ActorVariable(base.Variable):
    """A variable with one cell for each actor."""

    subject, cell_noun, panel_argument = "behavior", "actor's", "behaviors"

    def waves(self, panel: Panel) -> Floats:
        return panel.behaviors[self.name].T

    def as_argument(self, waves: list[Floats]) -> Floats:
        return np.transpose(waves)

    def nodes(self, period: int) -> NodeSets:
        return NodeSets(self.ends(period)[0].size, 1, one_mode=False)

    def _event(self, panel: Panel, cell: int, is_up: bool) -> str:
        return f"actor {panel.actors.tolist()[cell]!r} goes {'up' if is_up else 'down'}"

    def unobserved(self, period: int) -> dict[str, Integers]:
        return {"missing": np.flatnonzero(np.isnan(self.ends(period)).any(axis=0))}

    def start_array(self, period: int) -> NDArray[Any]:
        return np.asarray(self.periods[period].start)

    def _require_variation(self) -> None:
        if (scale := self.groups.scale(self.name)).range == 0:
            raise DataError(
                f"The behaviour {self.name!r} never varies: it is {scale.lowest:g} for every "
                "actor in every wave, so there is nothing to explain."
            )


class Behavior(ActorVariable):
    """A behaviour in whole steps."""

    noun = "behaviour"
    model_options = ("allow_no_change", "only", "boundary")

    def _periods(self, group: int) -> list[spec.Behavior]:
        panel, scale = self.groups.panels[group], self.groups.scale(self.name)
        values = imputed_behavior(panel, self.name)
        observed = ~np.isnan(panel.behaviors[self.name])
        if values.min() < scale.lowest or values.max() > scale.highest:
            raise DataError(
                f"The imputed values of {self.name!r} must lie within its observed range, "
                f"{scale.lowest:g} to {scale.highest:g}."
            )
        return [
            spec.Behavior(
                start=values[:, k],
                end=values[:, k + 1],
                known=observed[:, k] & observed[:, k + 1] & presence(panel, k).counted,
                lowest=int(scale.lowest),
                highest=int(scale.highest),
                center=scale.centers[group],
            )
            for k in range(panel.n_waves - 1)
        ]

    def _changes(self, period: int) -> base.Changes:
        data = self.periods[period]
        steps, start = np.where(data.known, data.end - data.start, 0), data.start[data.known]
        up, down = np.flatnonzero(steps > 0), np.flatnonzero(steps < 0)
        return base.Changes(up, down, (start < data.highest).sum(), (start > data.lowest).sum())

    def require_suitable_model(self) -> None:
        if ObjectiveRate() in self.model.rate:
            raise ModelError(
                f"ObjectiveRate applies to a network, but {self.name!r} is a behaviour."
            )
        self._require_variation()

    def start_rate(self, period: int, distance: float, intercept: Effect | None) -> float:
        """Return a rate by the rule that a random walk's squared distance counts its steps."""
        data = self.periods[period]
        squares = ((data.end - data.start)[data.known] ** 2).sum()
        return float(base.MINISTEPS_PER_CHANGE * squares / max(data.known.sum(), 1))

    def path_ends(self, period: int) -> base.PathEnds:
        data, (missing, free) = self.periods[period], np.isnan(self.ends(period))
        free |= ~self.presence[period].ends_as_observed
        levels = data.highest - data.lowest + 1
        require_memory(32 * levels, f"A behaviour with {levels:,} levels", "Use a coarser scale.")
        counts = np.bincount(data.start[~missing] - data.lowest, minlength=levels)
        start = np.where(missing & ~free, data.end, data.start)
        shifts, steps = start - data.start, np.where(free, 0, data.end - start)
        actors = np.arange(start.size)
        for actor in actors[(steps != 0) & ~self.presence[period].acts_last]:
            raise self.impossible(period, actor, steps[actor] > 0, base.WHILE_ABSENT)
        adjusted = np.repeat(actors, np.abs(shifts))
        down, up = (np.repeat(actors, np.maximum(sign * steps, 0)) for sign in (-1, 1))
        signs, log_prior = np.sign(shifts)[adjusted], base.log_shares(counts)
        return base.PathEnds(actors[free], log_prior, actors[missing], adjusted, signs, down, up)

    def ministeps(self, period: int, cells: Integers, signs: Any) -> tuple[Any, Any, Any]:
        return cells, -1, signs

    def options(self, period: int, actors: NDArray[Any]) -> tuple[Any, Any]:
        data = self.periods[period]
        return ["down", "up"], np.column_stack(
            [data.start > data.lowest, data.start < data.highest]
        )

    def outcome(self, period: int, log: NDArray[Any] | None, counted: Flags) -> Floats:
        data = self.periods[period]
        values = data.end if log is None else _end_values(data, log)
        return np.where(data.known & counted, values, np.nan)

    def starting_from(self, period: int, wave: Floats) -> Any:
        return replace(self.periods[period], start=wave.astype(np.int64))

    def next_wave(self, period: int, data: spec.Behavior, log: NDArray[Any]) -> Floats:
        return _end_values(data, log).astype(float)

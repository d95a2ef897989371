"""A continuous behaviour, which follows a stochastic differential equation."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from netdyn._kernels.saom import spec
from netdyn._typing import Flags, Floats, Integers
from netdyn.effects.base import Effect, Monomial
from netdyn.effects.behavior import LinearShape
from netdyn.effects.drift import Feedback, OwnValue
from netdyn.effects.parameters import unwrapped
from netdyn.errors import ModelError
from netdyn.saom.model.binding import Binder
from netdyn.saom.model.functions import Drift
from netdyn.saom.model.kinds import base
from netdyn.saom.model.kinds.behavior import ActorVariable
from netdyn.saom.model.periods import Presence, imputed_behavior, presence

# Start values keep the regression of a wave on the one before within these slopes. At 0 or below
# no feedback is strong enough, and far above 1 simulations explode.
_LEAST_SLOPE, _GREATEST_SLOPE = 0.1, 3.0


class _Start(NamedTuple):
    """Rough values for the equation without network effects, pooled over the periods."""

    feedback: float
    intercept: float
    scale: float  # for each unit of a period's mean squared change


def _logged_values(log: NDArray[Any]) -> Floats:
    return np.asarray(np.ascontiguousarray(log).view(spec.CONTINUOUS_CHANGE)["value"])


def _end_values(data: spec.Continuous, log: NDArray[Any]) -> Floats:
    """Return the behaviour at the end of one draw."""
    values = data.start.copy()
    values[log["ego"]] = _logged_values(log)
    return values


def _shares(presence: Presence, intervals: int) -> dict[int, Floats]:
    """Return, for each actor who is ever absent, the share of each interval in which it acts."""
    shares = {int(actor): np.zeros(intervals) for actor in np.flatnonzero(~presence.at_start)}
    ends = np.arange(1, intervals + 1)
    for time, actor, joins in presence.events:
        after = np.clip(ends - time * intervals, 0, 1)
        before = shares.get(actor, np.ones(intervals))
        shares[actor] = np.clip(before + after if joins else before - after, 0, 1)
    return shares


def _nodes_read(program: spec.Program, nodes: Iterable[int], variable: int) -> bool:
    """Return whether any of the nodes depends on the current values of a behaviour."""
    reads: list[bool] = []
    for node in program.nodes:
        values = program.data.get(node.data)
        is_it = isinstance(values, spec.BehaviorValues) and values == (variable, False)
        reads.append(is_it or any(reads[arg] for arg in node.args))
    return any(reads[node] for node in nodes)


def _reads(dynamics: spec.Dynamics, variable: int) -> bool:
    """Return whether any effect on a variable reads the current values of a behaviour."""
    factors = [f for term in (*dynamics.rate_terms, *dynamics.choice_terms) for f in term.factors]
    named = [v for f in factors if isinstance(f, spec.PluginFactor) for v in f.plugin.covariates]
    if any(isinstance(index, int) and index == variable for index in named):
        return True
    return _nodes_read(dynamics.program, range(len(dynamics.program.nodes)), variable)


class ContinuousBehavior(ActorVariable):
    """A variable with a real number for each actor. Its period rates are the scales tau."""

    noun, has_ministeps, model_options = "continuous behaviour", False, ()
    model: Drift

    def _periods(self, group: int) -> list[spec.Continuous]:
        panel = self.groups.panels[group]
        values = imputed_behavior(panel, self.name)
        observed = ~np.isnan(panel.behaviors[self.name])
        return [
            spec.Continuous(
                start=values[:, k],
                end=values[:, k + 1],
                known=observed[:, k] & observed[:, k + 1] & presence(panel, k).counted,
                center=self.groups.scale(self.name).centers[group],
            )
            for k in range(panel.n_waves - 1)
        ]

    def dynamics(self, binder: Binder, terms: tuple[Monomial, ...], period: int) -> spec.Dynamics:
        for effect in (factor for term in terms for factor in term.factors):
            if not binder.is_linear(self.name, effect, period):
                raise ModelError(
                    f"{effect!r} cannot explain the continuous behaviour {self.name!r}: it is not "
                    "known to be linear in the actor's own value, so it has no one slope to add "
                    "to the drift. For the actor's own level use Feedback, and for influence "
                    "AverageAlter. If an effect of your own is linear, give it interaction = 'ego'."
                )
        dynamics = super().dynamics(binder, terms, period)
        marked = (
            replace(bound, role=spec.Role.FEEDBACK) if OwnValue() in term.factors else bound
            for term, bound in zip(terms, dynamics.choice_terms, strict=True)
        )
        return replace(dynamics, choice_terms=tuple(marked))

    def completed(self, period: spec.Period, index: int) -> spec.Period:
        """Choose the number of intervals, and drop the classes that this variable would split."""
        variables = list(period.variables)
        own, is_coupled = variables[index], False
        assert own.dynamics is not None
        for number, other in enumerate(period.variables):
            can_change = other.dynamics is not None or bool(period.events)
            is_coupled |= can_change and number in own.dynamics.reach
            if other.dynamics is None or number == index:
                continue
            is_coupled |= _reads(other.dynamics, index)
            if other.classes and _nodes_read(other.dynamics.program, other.classes.traits, index):
                classes = other.classes._replace(has_members=False)  # rejection still serves
                variables[number] = replace(other, classes=classes if classes.envelope else None)
        intervals = self.model.steps if is_coupled else 1  # then one transition is exact
        shares = _shares(self.presence[period.index], intervals)
        assert isinstance(own.data, spec.Continuous)
        variables[index] = replace(own, data=replace(own.data, intervals=intervals, shares=shares))
        return replace(period, variables=tuple(variables))

    def _changes(self, period: int) -> base.Changes:
        data = self.periods[period]
        steps, known = np.where(data.known, data.end - data.start, 0), int(data.known.sum())
        return base.Changes(np.flatnonzero(steps > 0), np.flatnonzero(steps < 0), known, known)

    def require_suitable_model(self) -> None:
        self._require_variation()

    def _is_feedback(self, effect: Effect) -> bool:
        return effect in (Feedback(), Feedback(self.name))

    @cached_property
    def _start(self) -> _Start:
        """The values that match the regression of the periods' ends on their starts."""
        effects = [unwrapped(effect) for effect in self.model.objective]
        has_intercept = any(isinstance(effect, LinearShape) for effect in effects)
        start, end = np.hstack([(d.start[d.known], d.end[d.known]) for d in self.periods])
        if (start == end).all():  # which the estimators refuse, unless the scales are fixed
            return _Start(0.0, 0.0, 1.0)
        slope, deviations = 1.0, start - start.mean() if has_intercept else start
        if any(map(self._is_feedback, effects)) and deviations.any():
            slope = deviations @ end / (deviations @ deviations)
            slope = float(np.clip(slope, _LEAST_SLOPE, _GREATEST_SLOPE))
        shift = np.mean(end - slope * start) if has_intercept else 0.0
        squares, exponent = np.mean((end - start) ** 2), math.log(slope)
        variance = np.mean((end - slope * start - shift) ** 2) or squares
        scale = variance / exprel(2 * exponent)
        return _Start(exponent / scale, shift / (scale * exprel(exponent)), scale / squares)

    def start_value(self, effect: Effect) -> float:
        if self._is_feedback(effect):
            return self._start.feedback
        return self._start.intercept if isinstance(effect, LinearShape) else 0.0

    def start_intercept(self) -> float:
        return self._start.intercept

    def start_rate(self, period: int, distance: float, intercept: Effect | None) -> float:
        return float(self._start.scale * distance / max(self.periods[period].known.sum(), 1))

    def _lacks_ministeps(self, what: str) -> ModelError:
        return ModelError(f"The continuous behaviour {self.name!r} has no {what}.")

    def path_ends(self, period: int) -> base.PathEnds:
        raise self._lacks_ministeps("sample paths")

    def ministeps(self, period: int, cells: Integers, signs: Any) -> tuple[Any, Any, Any]:
        raise self._lacks_ministeps("ministeps")

    def options(self, period: int, *labels: Any) -> tuple[Any, Any]:
        raise self._lacks_ministeps("options to choose among, and so no change statistics")

    def logged(self, log: NDArray[Any]) -> tuple[NDArray[Any], Flags]:
        return _logged_values(log), np.ones(log.size, bool)

    def outcome(self, period: int, log: NDArray[Any] | None, counted: Flags) -> Floats:
        data = self.periods[period]
        values = data.end if log is None else _end_values(data, log)
        return np.where(data.known & counted, values, np.nan)

    def starting_from(self, period: int, wave: Floats) -> Any:
        return replace(self.periods[period], start=wave)

    def next_wave(self, period: int, data: spec.Continuous, log: NDArray[Any]) -> Floats:
        return _end_values(data, log)

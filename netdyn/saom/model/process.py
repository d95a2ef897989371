"""A model joined to its data, ready to be simulated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Status
from netdyn._kernels.saom import spec
from netdyn._kernels.saom.engine import Simulator
from netdyn._typing import Floats
from netdyn.data.groups import Groups
from netdyn.effects.base import Effect
from netdyn.effects.rates import ObjectiveRate
from netdyn.errors import SimulationError
from netdyn.inference.controls import Controls
from netdyn.inference.parallel import Run, Workers, thread_count
from netdyn.saom.model.binding import Binder
from netdyn.saom.model.classes import slow_terms, with_classes
from netdyn.saom.model.constraints import Constraint
from netdyn.saom.model.controls import controls_of
from netdyn.saom.model.functions import Specification
from netdyn.saom.model.kinds import dependent_variable, kind_of
from netdyn.saom.model.layout import Layout
from netdyn.saom.model.periods import presence


class Draws(NamedTuple):
    """Simulations of one period. Columns are the parameters in the period's `Columns.index`."""

    statistics: Floats
    scores: Floats  # for the logarithm of a period rate
    times: Floats  # on the scale on which the period lasts 1
    steps: float  # ministeps, over all draws
    log: NDArray[Any]  # every change, if that was asked for
    controls: Controls | None  # likewise
    further: Floats  # draw x further statistic, for generalised moments


class Stopping(NamedTuple):
    """When each period's simulations end, or have run away."""

    max_steps: Sequence[int]
    advice: str  # for the user, when a simulation runs away
    distances: Sequence[int] | None = None  # None: after unit time


class Process:
    """The models of the dependent variables, bound to one data set."""

    title = "Actor-oriented model"

    def __init__(
        self,
        models: Mapping[str, Specification],
        groups: Groups,
        constraints: Sequence[Constraint] = (),
        *,
        prefixed: bool,
        statistics: Mapping[str, Sequence[Effect]] | None = None,
    ) -> None:
        self.models, self.groups, self.constraints = models, groups, constraints
        self.variables = {name: dependent_variable(name, models[name], groups) for name in models}
        for constraint in constraints:
            constraint._require_data(groups, models)
        self.layout = Layout(models, groups, prefixed, statistics)
        self.binder = Binder(models, groups, self.layout, constraints)
        self._dynamics = [
            {
                name: v.dynamics(self.binder, columns.terms[name], k)
                for name, v in self.variables.items()
            }
            for k, columns in enumerate(self.layout.columns)
        ]
        # Effects may also read variables without a model, which stay as they start.
        self.all_variables = self.variables | {
            name: kind_of(name, groups)(name, Specification(), groups)
            for name in self.binder.variables[len(models) :]
        }
        self._simulators: dict[int, list[Simulator]] = {}

    @cached_property
    def periods(self) -> list[spec.Period]:
        """The kernel's input, with the variables in the order of `all_variables`."""
        periods = []
        for k, (group, wave) in enumerate(self.groups.periods):
            panel, dynamics = self.groups.panels[group], self._dynamics[k]
            variables = tuple(
                spec.Variable(variable.periods[k], dynamics.get(name))
                for name, variable in self.all_variables.items()
            )
            actors, *second_modes = self.groups.sizes(group)
            period = spec.Period(k, actors, variables, *presence(panel, wave), tuple(second_modes))
            period = with_classes(period)
            for index, variable in enumerate(self.variables.values()):
                period = variable.completed(period, index)
            periods.append(period)
        return periods

    @property
    def has_composition_change(self) -> bool:
        """Whether any actor is absent at any time."""
        return any(period.events or not period.present.all() for period in self.periods)

    @property
    def obstacle_to_conditioning(self) -> str | None:
        """What keeps simulations from running until the observed number of changes, if anything."""
        obstacles = {
            "a continuous behaviour": not all(self.has_ministeps),
            "several dependent variables": len(self.models) > 1,
            "changes of composition": self.has_composition_change,
        }
        return next((obstacle for obstacle, applies in obstacles.items() if applies), None)

    @property
    def observed_distances(self) -> list[int]:
        """Each period's number of changes, at which a conditional simulation stops."""
        return [round(value) for value in self.observed[self.layout.is_rate]]

    @property
    def width(self) -> int:
        """The number of statistics that one draw gives, over all periods."""
        return sum(len(columns.targets) for columns in self.layout.columns)

    @property
    def has_controls(self) -> bool:
        """Whether all scores are sums over ministeps, apart from the waiting for those of rates."""
        by_objective = any(ObjectiveRate() in model.rate for model in self.models.values())
        return all(self.has_ministeps) and not by_objective

    @property
    def slow_effects(self) -> list[str]:
        """The effects that keep a ministep from drawing far alters by classes or by rejection."""
        names = [
            f"{name}: {effect}" if self.layout.prefixed else effect
            for period in self.periods
            for name, variable in zip(self.models, period.variables, strict=False)
            for effect in slow_terms(period, variable)
        ]
        return list(dict.fromkeys(names))

    def ministeps(self, period: int, rates: Any) -> Floats:
        """Return about how many ministeps each variable gets at these rates for the period."""
        powers = [model._rate_power for model in self.models.values()]
        rates = np.where(self.has_ministeps, rates, 1.0)  # else an actor's period is one step
        return np.asarray((rates * self.periods[period].actors) ** powers)

    @property
    def has_ministeps(self) -> list[bool]:
        """For each modelled variable, whether it changes in steps."""
        return [variable.has_ministeps for variable in self.variables.values()]

    def observed_changes(self, period: int) -> float:
        """Return the period's observed distance, in which a continuous value counts as one."""
        distances = self.observed[self.layout.columns[period].rate_parameters]
        return float(np.where(self.has_ministeps, distances, self.periods[period].actors).sum())

    def period_name(self, period: int) -> str:
        """Return the words for a period in messages."""
        group, wave = self.groups.periods[period]
        return f"period {wave + 1}{self.groups.where(group)}"

    def _simulators_of(self, worker: int) -> list[Simulator]:
        if worker not in self._simulators:
            self._simulators[worker] = [Simulator(period) for period in self.periods]
        return self._simulators[worker]

    @cached_property
    def _observed_columns(self) -> list[Floats]:
        return [simulator.observe() for simulator in self._simulators_of(0)]

    @cached_property
    def observed_by_period(self) -> list[Floats]:
        """Each period's share of the target statistics, for the parameters that act in it."""
        pairs = zip(self._observed_columns, self.layout.columns, strict=True)
        return [observed @ columns.targets for observed, columns in pairs]

    @cached_property
    def observed(self) -> Floats:
        """The target statistics."""
        return np.asarray(self.total([part[None] for part in self.observed_by_period])[0])

    @cached_property
    def observed_further(self) -> Floats:
        """The targets of the further statistics, for generalised moments."""
        pairs = zip(self._observed_columns, self.layout.columns, strict=True)
        return np.asarray(sum(observed @ columns.further for observed, columns in pairs))

    def workers(self, run: Run) -> Workers:
        """Return threads for `run`: only one if an effect in plain Python would make them queue."""
        count = thread_count(run.threads)
        self._simulators_of(0)  # compiles users' effects, once
        return Workers(1 if self.binder.is_interpreted else count, run.progress)

    def theta_in(self, period: int, theta: Floats) -> Floats:
        """Return the parameters in a period, from one vector for all or from group x parameter."""
        return theta if theta.ndim == 1 else theta[self.groups.periods[period][0]]

    def coefficients(self, theta: Floats) -> list[Floats]:
        """Return the kernel's coefficients for each period. `theta` may be group x parameter."""
        return [
            columns.map.coefficients(self.theta_in(k, theta)[columns.index])
            for k, columns in enumerate(self.layout.columns)
        ]

    def require_done(
        self, status: Status, period: int, stopping: Stopping, coefficients: Floats | None = None
    ) -> None:
        """Raise the error for a simulation, with these coefficients, that did not reach its end."""
        if status in (Status.DONE, Status.CANCELLED):
            return
        if status == Status.OVERFLOW:
            reason = "a rate or a utility overflowed"
            if not all(self.has_ministeps):
                reason = "a rate, a utility or a continuous behaviour overflowed"
        elif status == Status.STUCK:
            reason = "every actor's rate fell to 0"
        else:
            reason = f"it needed more than {stopping.max_steps[period]:,} ministeps"
            if coefficients is not None and len(self.models) > 1:
                rates = coefficients[self.layout.columns[period].rate_columns]
                pairs = zip(self.models, rates, strict=True)
                reason += ", at period rates of " + " and ".join(
                    f"{rate:.3g} for {name!r}" for name, rate in pairs
                )
        raise SimulationError(
            f"A simulation of {self.period_name(period)} ran away: {reason}. {stopping.advice}"
        )

    def run(
        self,
        workers: Workers,
        theta: Floats,
        key: int,
        first: int,
        draws: int,
        stopping: Stopping,
        logging: bool = False,
        controls: bool = False,
    ) -> list[Draws]:
        """Simulate every period `draws` times."""
        coefficients = self.coefficients(theta)

        def task(worker: int, first: int, count: int) -> list[NDArray[Any]]:
            results: list[NDArray[Any]] = []
            for k, simulator in enumerate(self._simulators_of(worker)):
                distance = -1 if stopping.distances is None else stopping.distances[k]
                limits = (distance, stopping.max_steps[k], workers.cancelled)
                status, table, log = simulator.run(
                    coefficients[k], key, first, count, *limits, logging, controls
                )
                self.require_done(status, k, stopping, coefficients[k])
                results += [table, log]
            return results

        # A checkpoint knows the call by these floats, which cannot hold all 64 bits of the key.
        arguments = [*theta.ravel(), key % 1009 + (1009 if controls else 0)]
        arrays, results = workers.simulate(task, first, draws, arguments), []
        for k, columns in enumerate(self.layout.columns):
            table, log, width = arrays[2 * k], arrays[2 * k + 1], len(columns.targets)
            statistics, scores, ends, sums = np.hsplit(table, [width, 2 * width, 2 * width + 2])
            results.append(
                Draws(
                    statistics @ columns.targets,
                    scores @ columns.gradient(self.theta_in(k, theta)),
                    ends[:, 0].copy(),  # a view would keep the whole table in memory
                    float(ends[:, 1].sum()),
                    log,
                    controls_of(self.periods[k], scores, sums) if controls else None,
                    statistics @ columns.further,
                )
            )
        return results

    def total(self, parts: Sequence[Floats]) -> Floats:
        """Return draw x parameter: the sum of each period's table over its own parameters."""
        total = np.zeros((len(parts[0]), len(self.layout.labels)))
        for part, columns in zip(parts, self.layout.columns, strict=True):
            total[:, columns.index] += part
        return total

    def scores_by_theta(self, scores: Floats, theta: Floats) -> Floats:
        """Return scores for the period rates themselves, from those for their logarithms."""
        return scores / np.where(self.layout.is_rate, np.where(theta > 0, theta, np.nan), 1)

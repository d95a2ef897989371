"""What every kind of dependent variable offers to simulation, fitting and sample paths."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.saom import spec
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.groups import Groups
from netdyn.data.pairs import NodeSets
from netdyn.data.panel import Panel
from netdyn.effects.base import Effect, Monomial
from netdyn.errors import DataError
from netdyn.saom.model.binding import Binder
from netdyn.saom.model.functions import Specification
from netdyn.saom.model.periods import Presence, presence

# Start rates allow for more ministeps than changes, since some cancel and some change nothing.
MINISTEPS_PER_CHANGE = 1.5
WHILE_ABSENT = (
    "though it takes no part in that period. Let it join before the period's end, code the value "
    'as missing, or use absent_actors="removed"'
)


class Changes(NamedTuple):
    """The observed changes of one period, among the cells that count."""

    up: Integers  # the cells that rose
    down: Integers
    could_rise: int  # the numbers of cells, by what they could do at the start
    could_fall: int


class PathEnds(NamedTuple):
    """What the waves say about one period's sample paths. A cell is listed once for each step.

    An undirected tie is listed with both of its cells.
    """

    free: Integers  # the cells that may end at any value
    log_prior: Floats  # of a missing start value, from the lowest value up
    missing: Integers  # the cells whose start value is unknown
    adjusted: Integers  # the steps from the imputed start to that of the first path
    adjusted_signs: Integers
    down: Integers  # the steps of the first path, which follow the period's last event
    up: Integers
    down_first: bool = False  # whether all steps down must come before those up


def log_shares(counts: Any) -> Floats:
    """Return the logarithms of the counts' shares, with a half added so that none is 0."""
    smoothed = np.asarray(counts) + 0.5
    return np.asarray(np.log(smoothed / smoothed.sum()))


class Variable(ABC):
    """One variable with its model, over all periods, which are numbered as in `Groups.periods`.

    Its values stand in cells, which are known by their keys in its `NodeSets`. A `log` holds the
    kernel's record of this variable's simulated changes.
    """

    subject: ClassVar[str]  # what its effects explain
    noun: ClassVar[str]  # its name in messages
    cell_noun: ClassVar[str]  # the words for one cell that precede its name in messages
    panel_argument: ClassVar[str]  # the argument of `Panel` that takes it
    model_options: ClassVar[tuple[str, ...]]  # the options of `SAOM` that apply to it
    has_ministeps: ClassVar[bool] = True  # without them, it has no distance and no sample paths
    completes_missing_ties = False  # whether sample paths fill them in, or integrate them out

    def __init__(self, name: str, model: Specification, groups: Groups) -> None:
        self.name, self.model, self.groups = name, model, groups

    @abstractmethod
    def waves(self, panel: Panel) -> Any:
        """Return one group's observations, as a sequence over the waves."""

    def as_argument(self, waves: list[Any]) -> Any:
        """Return the waves in the form that `Panel` takes."""
        return waves

    def ends(self, period: int) -> Any:
        """Return the observations at the period's start and end."""
        group, wave = self.groups.periods[period]
        return self.waves(self.groups.panels[group])[wave : wave + 2]

    @abstractmethod
    def nodes(self, period: int) -> NodeSets:
        """Return the senders and receivers."""

    @cached_property
    def presence(self) -> list[Presence]:
        """Who takes part in each period."""
        return [presence(self.groups.panels[group], wave) for group, wave in self.groups.periods]

    @cached_property
    def periods(self) -> list[Any]:
        """The kernel's data for each period."""
        return [data for group in range(len(self.groups.panels)) for data in self._periods(group)]

    @abstractmethod
    def _periods(self, group: int) -> list[Any]:
        """Return the kernel's data for the periods of one group."""

    def dynamics(self, binder: Binder, terms: tuple[Monomial, ...], period: int) -> spec.Dynamics:
        """Return how the kernel changes the variable in one period."""
        return binder.dynamics(self.name, terms, period)

    def completed(self, period: spec.Period, index: int) -> spec.Period:
        """Return the kernel's input with what this variable can settle only by seeing it whole."""
        return period

    @cached_property
    def changes(self) -> list[Changes]:
        """The observed changes in each period."""
        return [self._changes(period) for period in range(len(self.periods))]

    @abstractmethod
    def _changes(self, period: int) -> Changes:
        """Return the observed changes in one period."""

    @abstractmethod
    def require_suitable_model(self) -> None:
        """Refuse a model that cannot be simulated on these data."""

    def require_suitable_waves(self) -> None:  # noqa: B027
        """Refuse data that no estimator should be given."""

    def require_known_starts(self) -> None:  # noqa: B027
        """Refuse missing values that sample paths could not impute without a model for them."""

    def require_direction(self) -> None:
        """Refuse a decrease of a variable that may only increase, and the reverse."""
        for period, (group, wave) in enumerate(self.groups.periods):
            for is_up, cells in (True, self.changes[period].up), (False, self.changes[period].down):
                if cells.size and not self.model._allows(period, is_up):
                    event = self._event(self.groups.panels[group], cells[0], is_up)
                    raise DataError(
                        f"The model of {self.name!r} has only={self.model.only!r}, but {event} "
                        f"between wave {wave + 1} and wave {wave + 2}{self.groups.where(group)}."
                    )

    @abstractmethod
    def _event(self, panel: Panel, cell: int, is_up: bool) -> str:
        """Return one change in words."""

    @abstractmethod
    def unobserved(self, period: int) -> dict[str, Integers]:
        """Return the cells that show no choice at one of the period's ends, by the reason."""

    def has_unrelated_waves(self, period: int) -> bool:
        """Return whether the period's ends are so unlike that its rate has no finite estimate."""
        return False

    def start_value(self, effect: Effect) -> float:
        """Return a start value for the parameter of an effect that is no intercept."""
        return 0.0

    def start_intercept(self) -> float:
        """Return a start value for the parameter of the overall tendency to rise."""
        return 0.0

    @abstractmethod
    def start_rate(self, period: int, distance: float, intercept: Effect | None) -> float:
        """Return a start value for the ministeps of each actor, given the observed distance."""

    @abstractmethod
    def path_ends(self, period: int) -> PathEnds:
        """Return the conditions on the period's sample paths, and the steps of a first path."""

    def impossible(self, period: int, cell: int, is_up: bool, reason: str) -> DataError:
        """Return the error for a change that no path can make, given who is present."""
        group, wave = self.groups.periods[period]
        event = self._event(self.groups.panels[group], cell, is_up)
        return DataError(
            f"The data of {self.name!r} cannot arise with this presence=: in period {wave + 1}"
            f"{self.groups.where(group)}, {event}, {reason}."
        )

    @abstractmethod
    def ministeps(self, period: int, cells: Integers, signs: Any) -> tuple[Any, Any, Any]:
        """Return the ego, alter and sign by which the kernel knows these steps."""

    def cells(self, period: int, log: NDArray[Any]) -> Integers:
        """Return the cell of each change. One without a receiver has the alter -1."""
        return self.nodes(period).join(log["ego"], np.maximum(log["alter"], 0))

    def logged(self, log: NDArray[Any]) -> tuple[NDArray[Any], Flags]:
        """Return each change's new value, and False where an actor's coming or going made it."""
        return log["value"], log["chosen"] != 0

    def in_every_cell(self, log: NDArray[Any]) -> NDArray[Any]:
        """Return the log with a row for each cell that a change sets."""
        return log

    @abstractmethod
    def options(self, period: int, actors: NDArray[Any]) -> tuple[Any, Any]:
        """Return the labels of an ego's changes, and by ego whether each exists at the start."""

    @abstractmethod
    def start_array(self, period: int) -> NDArray[Any]:
        """Return the values from which simulations start, with an axis for each node set."""

    def end_arrays(self, period: int, log: NDArray[Any], draws: int) -> NDArray[Any]:
        """Return the values at the end of each draw."""
        start, log = self.start_array(period), self.in_every_cell(log)
        states = np.repeat(start[None], draws, axis=0)
        places = log["draw"].astype(np.int64) * start.size + self.cells(period, log)
        changed, values = last_values(places, self.logged(log)[0])
        states.flat[changed] = values
        return states

    @abstractmethod
    def outcome(self, period: int, log: NDArray[Any] | None, counted: Flags) -> NDArray[Any]:
        """Return one draw's end, or without a log the observed one, made comparable."""

    @abstractmethod
    def starting_from(self, period: int, wave: Any) -> Any:
        """Return the kernel's data for the period, with this simulated wave as its start."""

    @abstractmethod
    def next_wave(self, period: int, data: Any, log: NDArray[Any]) -> Any:
        """Return the wave at the end of one draw that started from the kernel's `data`."""


def last_values(cells: Integers, values: NDArray[Any]) -> tuple[Integers, NDArray[Any]]:
    """Return each changed cell, and the last value that it was given."""
    changed, position = np.unique(cells[::-1], return_index=True)
    return changed, values[::-1][position]

"""Networks and behaviours of one group of actors, observed in waves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from netdyn._frozen import Frozen, FrozenMapping
from netdyn._limits import MOST_WAVES
from netdyn._typing import Floats
from netdyn._warn import silenced
from netdyn.data.arguments import actor_labels, changed_arguments, named_variables
from netdyn.data.arrays import as_numbers, frozen
from netdyn.data.attributes import Spells, copy_behavior, copy_covariate, copy_presence
from netdyn.data.describe import describe_behavior, describe_network
from netdyn.data.matrices import copy_dyadic, copy_network, matrix_size, split_waves
from netdyn.data.network import Network
from netdyn.data.pairs import PairWaves
from netdyn.errors import DataError


class Panel(Frozen):
    """Networks and behaviours of one group of actors, observed in two or more waves.

    The input is checked and copied. A list of panels is a data set with several groups.

    Parameters
    ----------
    networks
        By name: wave x actor x actor, or a list with one matrix a wave: an array, a sparse
        matrix, a DataFrame, a `Network`, or a NetworkX or igraph graph. Cells are 0, 1, NaN
        (missing), 10 (structural zero) or 11 (structural one). The diagonal is ignored.
    covariates
        By name: one value for each actor, actor x wave, or a single value for the whole group.
        A period uses the values at its start. Strings are categories.
    dyadic
        By name: actor x actor, or wave x actor x actor.
    behaviors
        By name: whole numbers, actor x wave.
    actors
        The actors' labels. Labelled input is matched to them.
    presence
        For each actor a list of ``(enter, leave)`` times, where the waves are at 1, 2, ...;
        or a mapping by label, for only those who come or go.
    times
        When the waves took place. Rates are then per unit of this time, not per period.
    center
        Whether covariates and behaviours are centred on their means. A mapping sets this by
        name, and there a number is the value to subtract.
    missing_ties
        ``"carry"`` starts a missing tie from its last observed value, as RSiena does.
        ``"zero"`` starts it from 0, as Snijders (2001) does. Either way it is left out of the
        moment statistics.
    absent_actors
        ``"kept"`` follows RSiena: an absent actor makes no changes, but stays in the network and
        can be chosen, and one who leaves at the time of a wave still acts until the next.
        ``"removed"`` takes absent actors and their ties out of the process and the statistics.
    """

    networks: Mapping[str, PairWaves]
    covariates: Mapping[str, NDArray[Any]]
    dyadic: Mapping[str, PairWaves]
    behaviors: Mapping[str, Floats]
    actors: pd.Index
    presence: tuple[Spells, ...] | None
    times: Floats
    center: Mapping[str, bool | float]

    def __init__(
        self,
        networks: Mapping[str, Any] | None = None,
        *,
        covariates: Mapping[str, Any] | pd.DataFrame | None = None,
        dyadic: Mapping[str, Any] | None = None,
        behaviors: Mapping[str, Any] | None = None,
        actors: Iterable[Any] | None = None,
        presence: Any = None,
        times: ArrayLike | None = None,
        center: bool | Mapping[str, bool | float] = True,
        missing_ties: Literal["carry", "zero"] = "carry",
        absent_actors: Literal["kept", "removed"] = "kept",
    ) -> None:
        given = {
            "networks": named_variables(networks, "networks"),
            "covariates": named_variables(covariates, "covariates"),
            "dyadic": named_variables(dyadic, "dyadic"),
            "behaviors": named_variables(behaviors, "behaviors"),
        }
        names = Counter(name for variables in given.values() for name in variables)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise DataError(f"The name {repeated[0]!r} is used for two variables.")
        if missing_ties not in ("carry", "zero"):
            raise DataError(f"missing_ties must be 'carry' or 'zero', not {missing_ties!r}.")
        if absent_actors not in ("kept", "removed"):
            raise DataError(f"absent_actors must be 'kept' or 'removed', not {absent_actors!r}.")
        matrices = {
            name: split_waves(value, f"network {name!r}")
            for name, value in given["networks"].items()
        }
        waves, labels = _layout(matrices, given["behaviors"], actors)

        self.actors = labels
        self.networks = FrozenMapping(
            (name, copy_network(name, value, labels)) for name, value in matrices.items()
        )
        self.covariates = FrozenMapping(
            (name, copy_covariate(name, value, labels, waves))
            for name, value in given["covariates"].items()
        )
        self.dyadic = FrozenMapping(
            (name, copy_dyadic(name, value, labels, waves))
            for name, value in given["dyadic"].items()
        )
        self.behaviors = FrozenMapping(
            (name, copy_behavior(name, value, labels, waves))
            for name, value in given["behaviors"].items()
        )
        self.presence = None if presence is None else copy_presence(presence, labels, waves)
        self.times = _read_times(times, waves)
        self.center = _read_center(center, [name for name in names if name not in matrices])
        self.missing_ties = missing_ties
        self.absent_actors = absent_actors

    @property
    def n_actors(self) -> int:
        """The number of actors."""
        return len(self.actors)

    @property
    def n_waves(self) -> int:
        """The number of waves, which is one more than the number of periods."""
        return len(self.times)

    def replace(self, **changes: Any) -> Panel:
        """Return a copy with some of the constructor's arguments changed.

        If `actors` lists present labels, the other data are reordered or cut down with them.
        New labels rename the actors, in order.
        """
        arguments = self._arguments() | changes
        if "actors" in changes:
            with silenced():  # the constructor reports on the same input
                networks = named_variables(arguments["networks"], "networks")
                matrices = {k: split_waves(v, f"network {k!r}") for k, v in networks.items()}
                behaviors = named_variables(arguments["behaviors"], "behaviors")
                _, own = _layout(matrices, behaviors, None)
            arguments = changed_arguments(self._arguments(), changes, own)
        if "center" not in changes:
            kept = {
                name
                for kind in ("covariates", "dyadic", "behaviors")
                for name in named_variables(arguments[kind], kind)
            }
            arguments["center"] = {name: how for name, how in self.center.items() if name in kept}
        if "times" not in changes and (self.times == np.arange(1, self.n_waves + 1)).all():
            arguments["times"] = None
        return Panel(**arguments)

    def wave(self, number: int, variable: str | None = None) -> Network:
        """Return one wave, counted from 1, with the covariates and behaviours as they were then."""
        names = list(self.networks) if variable is None else [variable]
        if len(names) != 1 or names[0] not in self.networks:
            raise DataError(f"Name one of the panel's networks: {list(self.networks)}.")
        if number not in range(1, self.n_waves + 1):
            raise DataError(f"The waves are numbered 1 to {self.n_waves}, not {number!r}.")
        return self._wave(number, self.networks[names[0]][number - 1])

    def _wave(self, number: int, adjacency: Any) -> Network:
        tables = {**self.covariates, **self.behaviors}
        columns = {name: list(v.reshape(self.n_actors, -1).T) for name, v in tables.items()}
        covariates, dyadic = (
            {name: parts[min(number, len(parts)) - 1] for name, parts in variables.items()}
            for variables in (columns, self.dyadic)
        )
        return Network(
            adjacency,
            covariates={name: v for name, v in covariates.items() if not pd.isna(v).all()},
            dyadic=dyadic,
            actors=self.actors,
        )

    def describe(self, variable: str | None = None) -> pd.DataFrame:
        """Return a table with a row for each wave of each network, or of the one named variable.

        A network has its density, mean degree and share of missing pairs. From the second wave
        on, it has the four counts of change since the wave before, among the pairs that are
        observed and free at both, and their Jaccard index. A behaviour has its mean, its
        missing share, and the numbers of actors who went down, stayed and went up.
        """
        if variable is None:
            names = list(self.networks or self.behaviors)
        elif variable in self.networks or variable in self.behaviors:
            names = [variable]
        else:
            known = [*self.networks, *self.behaviors]
            raise DataError(f"No network or behaviour is named {variable!r}. There are {known}.")
        tables = {
            name: describe_network(self.networks[name])
            if name in self.networks
            else describe_behavior(self.behaviors[name])
            for name in names
        }
        return pd.concat(tables, names=["variable", "wave"])

    def __repr__(self) -> str:
        kinds = ("networks", "behaviors", "covariates", "dyadic")
        parts = [f"{kind}: {', '.join(names)}" for kind in kinds if (names := getattr(self, kind))]
        return f"<Panel of {self.n_actors} actors in {self.n_waves} waves; {'; '.join(parts)}>"


def _layout(
    matrices: dict[str, list[Any]], behaviors: dict[str, Any], actors: Iterable[Any] | None
) -> tuple[int, pd.Index]:
    """Return the number of waves and the actors' labels, from the first dependent variable."""
    if matrices:
        name, first = next(iter(matrices.items()))
        what, waves = f"network {name!r}", len(first)
        sample = first[0] if first else None
    elif behaviors:
        name, sample = next(iter(behaviors.items()))
        what = f"behaviour {name!r}"
        size, waves, *_ = (*as_numbers(sample, what).shape, 1, 1)
    else:
        raise DataError("A panel needs at least one network or behaviour.")
    if waves < 2:
        raise DataError(f"A panel needs at least two waves, but {what} has {waves}.")
    if waves > MOST_WAVES:
        raise DataError(f"There are {waves:,} waves in {what}, and the limit is {MOST_WAVES:,}.")
    if matrices:
        size = matrix_size(sample, f"{what}, wave 1")
    for other, its_waves in matrices.items():
        if len(its_waves) != waves:
            raise DataError(
                f"Network {other!r} has {len(its_waves)} waves, but {what} has {waves}."
            )
    return waves, actor_labels(actors, sample, size, what, square=bool(matrices))


def _read_times(times: ArrayLike | None, waves: int) -> Floats:
    array = np.arange(1.0, waves + 1) if times is None else as_numbers(times, "times")
    if array.shape != (waves,) or not (np.isfinite(array).all() and (np.diff(array) > 0).all()):
        raise DataError(f"times must be {waves} increasing numbers, one a wave, not {times!r}.")
    return frozen(array)


def _read_center(center: Any, names: Collection[str]) -> Mapping[str, bool | float]:
    if isinstance(center, bool | np.bool_):
        center = dict.fromkeys(names, center)
    if not isinstance(center, Mapping):
        raise DataError(f"center must be True, False or a mapping by name, not {center!r}.")
    result: dict[str, bool | float] = dict.fromkeys(names, True)
    for name, how in center.items():
        if name not in names:
            raise DataError(f"center names {name!r}, but the panel only has {list(names)}.")
        if isinstance(how, bool | np.bool_):
            result[name] = bool(how)
        elif isinstance(how, int | float | np.number) and np.isfinite(how):
            result[name] = float(how)
        else:
            raise DataError(f"center for {name!r} must be True, False or a number, not {how!r}.")
    return FrozenMapping(result)

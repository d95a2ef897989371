"""Networks and behaviours of one group of actors, observed in waves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from netdyn._frozen import Frozen, FrozenMapping
from netdyn._limits import MOST_WAVES
from netdyn._typing import Flags, Floats
from netdyn._warn import silenced
from netdyn.data.arguments import Names, actor_labels, as_names, changed_arguments, named_variables
from netdyn.data.arrays import as_numbers, by_actor, frozen
from netdyn.data.attributes import (
    Spells,
    copy_behavior,
    copy_covariate,
    copy_presence,
    present_at_waves,
    values_in_wave,
)
from netdyn.data.autocorrelation import autocorrelation_table
from netdyn.data.describe import (
    as_numeric,
    describe_network,
    describe_pairs,
    describe_values,
    network_transitions,
    value_transitions,
)
from netdyn.data.kinds import Continuous, Declared, TwoMode, Undirected, declared_like
from netdyn.data.matrices import (
    copy_dyadic,
    copy_network,
    has_two_modes,
    matrix_shape,
    matrix_size,
    split_waves,
)
from netdyn.data.network import Network
from netdyn.data.pairs import PairValues, PairWaves, SecondMode
from netdyn.data.two_mode import copy_two_mode, inner_names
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
        A network is directed, unless it is wrapped in `Undirected` or `TwoMode`. One that was
        observed once stands for every wave of the other variables.
    covariates
        By name: one value for each actor, actor x wave, or a single value for the whole group.
        A period uses the values at its start. Strings are categories.
    dyadic
        By name: actor x actor, or wave x actor x actor.
    behaviors
        By name: whole numbers, actor x wave, or any numbers wrapped in `Continuous`.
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
    absent_ties
        What NaN means for the ties of an absent actor. ``"implied"``: no tie before joining, and
        the last value after leaving. ``"missing"``: the same as for any other actor.
    imputed
        By the name of a behaviour or a covariate of the actors, in its shape: the values that
        stand in for its missing ones in simulations. These are still left out of the statistics.
    """

    networks: Mapping[str, PairWaves]
    covariates: Mapping[str, NDArray[Any]]
    dyadic: Mapping[str, PairWaves]
    behaviors: Mapping[str, Floats]
    actors: pd.Index
    presence: tuple[Spells, ...] | None
    times: Floats
    center: Mapping[str, bool | float]
    absent_ties = "implied"  # this and the next are set, and so saved, only where they are used
    imputed: Mapping[str, Floats] = FrozenMapping()
    _continuous: frozenset[str] = frozenset()  # the names of the continuous behaviours
    # Set by `netdyn.readers`, because it reads tables and this layer may not import the readers.
    from_events: ClassVar[Callable[..., Panel]]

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
        absent_ties: Literal["implied", "missing"] = "implied",
        imputed: Mapping[str, Any] | None = None,
    ) -> None:
        given = {
            "networks": named_variables(networks, "networks"),
            "covariates": named_variables(covariates, "covariates"),
            "dyadic": named_variables(dyadic, "dyadic"),
            "behaviors": named_variables(behaviors, "behaviors"),
        }
        if missing_ties not in ("carry", "zero"):
            raise DataError(f"missing_ties must be 'carry' or 'zero', not {missing_ties!r}.")
        if absent_actors not in ("kept", "removed"):
            raise DataError(f"absent_actors must be 'kept' or 'removed', not {absent_actors!r}.")
        if absent_ties not in ("implied", "missing"):
            raise DataError(f"absent_ties must be 'implied' or 'missing', not {absent_ties!r}.")
        declared, matrices = _split_networks(given["networks"])
        waves, labels = _layout(declared, matrices, given["behaviors"], actors)

        self.actors = labels
        self.networks = _copy_networks(declared, matrices, labels, waves)
        names = Counter(name for variables in given.values() for name in variables)
        names.update(
            name for mode in self.second_modes for name in (*mode.covariates, *mode.dyadic)
        )
        if repeated := [name for name, count in names.items() if count > 1]:
            raise DataError(f"The name {repeated[0]!r} is used for two variables.")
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
        self._continuous = frozenset(
            name for name, value in given["behaviors"].items() if isinstance(value, Continuous)
        )
        self.presence = None if presence is None else copy_presence(presence, labels, waves)
        self.times = _read_times(times, waves)
        self.center = _read_center(center, [name for name in names if name not in matrices])
        self.missing_ties = missing_ties
        self.absent_actors = absent_actors
        if absent_ties == "missing":
            self.absent_ties = absent_ties
        if stand_ins := named_variables(imputed, "imputed"):
            self.imputed = FrozenMapping(
                (name, _copy_imputed(name, values, self)) for name, values in stand_ins.items()
            )

    @property
    def n_actors(self) -> int:
        """The number of actors."""
        return len(self.actors)

    @property
    def n_waves(self) -> int:
        """The number of waves, which is one more than the number of periods."""
        return len(self.times)

    @property
    def second_modes(self) -> tuple[SecondMode, ...]:
        """The distinct second modes, each with its `nodes`, `covariates` and `dyadic`."""
        modes = (waves.mode for waves in self.networks.values())
        return tuple(dict.fromkeys(mode for mode in modes if mode is not None))

    def kind(self, variable: str) -> str:
        """Return "directed", "undirected" or "two-mode", or else "discrete" or "continuous"."""
        if variable in self.networks:
            return self.networks[variable].kind
        if variable not in self.behaviors:
            known = [*self.networks, *self.behaviors]
            raise DataError(f"No network or behaviour is named {variable!r}. There are {known}.")
        return "continuous" if variable in self._continuous else "discrete"

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | self._with_kinds(
            {"networks": self.networks, "behaviors": self.behaviors}
        )

    def _with_kinds(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """Return arguments in which bare data under a present name have that variable's kind."""

        def network(name: str, value: Any) -> Any:
            if isinstance(value, PairWaves):
                is_stored = any(value is waves for waves in self.networks.values())
                if is_stored or value.is_undirected or value.mode is not None:
                    return declared_like(value, value)
            if isinstance(value, Declared):
                return value
            return declared_like(self.networks.get(name), value)

        def behavior(name: str, value: Any) -> Any:
            is_bare = name in self._continuous and not isinstance(value, Declared)
            return Continuous(value) if is_bare else value

        return arguments | {
            key: {name: wrap(name, v) for name, v in named_variables(arguments[key], key).items()}
            for key, wrap in (("networks", network), ("behaviors", behavior))
            if key in arguments
        }

    def replace(self, **changes: Any) -> Panel:
        """Return a copy with some of the constructor's arguments changed.

        If `actors` lists present labels, the other data are reordered or cut down with them.
        New labels rename the actors, in order. New data under the name of a network or behaviour
        keep its kind and its second mode, unless they are wrapped or are a panel's own network.
        """
        changes = self._with_kinds(changes)
        arguments = self._arguments() | changes
        if "actors" in changes:
            with silenced():  # the constructor reports on the same input
                split = _split_networks(arguments["networks"])
                _, own = _layout(*split, arguments["behaviors"], None)
            arguments = changed_arguments(self._arguments(), changes, own)
        if "center" not in changes:
            kept = {
                name
                for kind in ("covariates", "dyadic", "behaviors")
                for name in named_variables(arguments[kind], kind)
            }
            kept.update(*map(inner_names, arguments["networks"].values()))
            arguments["center"] = {name: how for name, how in self.center.items() if name in kept}
        if "times" not in changes and (self.times == np.arange(1, self.n_waves + 1)).all():
            arguments["times"] = None
        if "imputed" in changes or not self.imputed:
            return Panel(**arguments)
        # Imputed values stay only with a variable that still has their shape.
        imputed, panel = arguments.pop("imputed"), Panel(**arguments)
        stored = {**panel.covariates, **panel.behaviors}
        fitting = {n: v for n, v in imputed.items() if n in stored and stored[n].shape == v.shape}
        with silenced():
            return panel.replace(imputed=fitting)

    def wave(self, number: int, variable: str | None = None) -> Network:
        """Return one wave, counted from 1, with the covariates and behaviours as they were then."""
        names = list(self.networks) if variable is None else [variable]
        if len(names) != 1 or names[0] not in self.networks:
            raise DataError(f"Name one of the panel's networks: {list(self.networks)}.")
        if number not in range(1, self.n_waves + 1):
            raise DataError(f"The waves are numbered 1 to {self.n_waves}, not {number!r}.")
        waves = self.networks[names[0]]
        matrix = waves[number - 1]
        if (mode := waves.mode) is not None:
            of_nodes = values_in_wave(mode.covariates, number)
            matrix = TwoMode(matrix, mode.nodes, of_nodes, pairs_in_wave(mode.dyadic, number))
        return self._wave(number, matrix, not waves.is_undirected)

    def _wave(self, number: int, adjacency: Any, directed: bool = True) -> Network:
        covariates = values_in_wave({**self.covariates, **self.behaviors}, number)
        return Network(
            adjacency,
            directed,
            covariates=covariates,
            dyadic=pairs_in_wave(self.dyadic, number),
            actors=self.actors,
        )

    def describe(
        self, variable: Names = None, *, full: bool = False, present_only: bool = False
    ) -> pd.DataFrame:
        """Return a table with a row for each wave of each network, or of the named variables.

        A network has its density, mean degree and share of missing pairs. From the second wave
        on, it has the four counts of change since the wave before, among the pairs that are
        observed and free at both, and their Jaccard index. An undirected pair counts once.
        A behaviour has its mean, its missing share, and the numbers of actors who went down,
        stayed and went up. A continuous one also has its standard deviation and its correlation
        with the wave before. A covariate is described much like a behaviour, and the mean of a
        category is its share. See also `transitions` and `autocorrelation`.

        Parameters
        ----------
        variable
            One name or several. None: the networks, or without any the behaviours.
        full
            Adds columns. For a network: the Hamming distance, the numbers of actors, ties and
            isolates, the structural share, the spread and maximum of the degrees, the dyad
            census, reciprocity and transitivity. For a behaviour: its spread and range, and the
            total steps down and up.
        present_only
            Whether to leave out the actors whom `presence` has absent at a wave, or for a change
            at either of its waves. Otherwise their values count as they are recorded.
        """
        counted, tables = self._counted(present_only), {}
        for name in as_names(variable, self.networks or self.behaviors):
            holder = self._holder(name)
            if name in self.networks:
                tables[name] = describe_network(self.networks[name], counted, full)
            elif name in self.behaviors:
                tables[name] = describe_values(self.behaviors[name], self.kind(name), counted, full)
            elif name in holder.dyadic:
                tables[name] = describe_pairs(holder.dyadic[name], counted)
            else:
                for key, values in as_numeric(name, holder.covariates[name], self.n_waves).items():
                    own = counted if holder is self else np.ones(values.shape, bool)
                    tables[key] = describe_values(values, "covariate", own, full)
        return pd.concat(tables, names=["variable", "wave"])

    def transitions(
        self, variable: str | None = None, *, present_only: bool = False
    ) -> pd.DataFrame:
        """Return for each period how many dyads or actors went from each state to each other.

        The rows are the wave that ends the period and the state before, and the columns the state
        after. A dyad of a directed network is null, asymmetric or mutual, and "reversed" counts
        the asymmetric ones whose tie turned round. Other networks have a tie or none, and a
        discrete behaviour has its levels. Whatever is missing or structural at either wave is
        left out. `variable` may be left out if there is one network. For `present_only`, see
        `describe`.
        """
        known = [*self.networks, *(name for name in self.behaviors if name not in self._continuous)]
        names = as_names(variable, self.networks or self.behaviors)
        if len(names) != 1 or (name := names[0]) not in known:
            raise DataError(f"Name one of the panel's networks or discrete behaviours: {known}.")
        if name in self.networks:
            tables = network_transitions(self.networks[name], self._counted(present_only))
        else:
            tables = value_transitions(name, self.behaviors[name], self._counted(present_only))
        table = pd.concat(dict(enumerate(tables, 2)), names=["wave", "from"])
        return table.rename_axis(columns="to")

    def autocorrelation(self, variable: Names = None, network: Names = None) -> pd.DataFrame:
        """Return Moran's I and Geary's c for each network, variable and wave.

        Tied actors are alike where `moran` is above `expected_moran`, and `geary` below 1. Every
        tie has the weight 1, so rows are not standardised, and a missing tie counts as none.
        Actors who are absent or whose value is missing are left out with their ties: `actors` and
        `ties` count the rest. In a two-mode network, two actors have a tie for each shared node.

        Parameters
        ----------
        variable
            Behaviours or covariates of the actors. A category counts as 0 or 1. None: the
            behaviours, or without any the covariates.
        network
            One name or several. None: all.
        """
        known, is_present = {**self.behaviors, **self.covariates}, self._counted(True)
        variables = as_names(variable, self.behaviors or self.covariates)
        networks = as_names(network, self.networks)
        if not (variables and set(variables) <= set(known)):
            raise DataError(
                f"Name behaviours or covariates of the actors. There are {list(known)}."
            )
        if not (networks and set(networks) <= set(self.networks)):
            raise DataError(f"Name some of the panel's networks: {list(self.networks)}.")
        columns = {
            key: np.where(is_present, values, np.nan)
            for name in variables
            for key, values in as_numeric(name, known[name], self.n_waves).items()
        }
        return autocorrelation_table({name: self.networks[name] for name in networks}, columns)

    def _holder(self, name: str) -> Panel | SecondMode:
        """Return the panel, or its second mode if that holds the variable."""
        holders: list[Panel | SecondMode] = [self, *self.second_modes]
        known = dict.fromkeys([*self.networks, *self.behaviors], holders[0])
        known |= {key: holder for holder in holders for key in (*holder.covariates, *holder.dyadic)}
        if name not in known:
            raise DataError(f"No variable is named {name!r}. There are {list(known)}.")
        return known[name]

    def _counted(self, present_only: bool) -> Flags:
        """Return actor x wave, flagged for everyone or for those who are present at the wave."""
        if not present_only or self.presence is None:
            return np.ones((self.n_actors, self.n_waves), bool)
        return present_at_waves(self.presence, self.n_waves)

    def __repr__(self) -> str:
        def shown(name: str) -> str:
            notes = [kind for kind in [self.kind(name)] if kind not in ("directed", "discrete")]
            if name in self.networks and (mode := self.networks[name].mode) is not None:
                notes.append(f"{len(mode.nodes)} nodes")
            if name in self.networks and self.networks[name].is_observed_once:
                notes.append("observed once")
            return f"{name} ({', '.join(notes)})" if notes else name

        holders: list[Panel | SecondMode] = [self, *self.second_modes]
        listed = {
            "networks": list(map(shown, self.networks)),
            "behaviors": list(map(shown, self.behaviors)),
            "covariates": [name for holder in holders for name in holder.covariates],
            "dyadic": [name for holder in holders for name in holder.dyadic],
        }
        parts = [f"{kind}: {', '.join(names)}" for kind, names in listed.items() if names]
        return f"<Panel of {self.n_actors} actors in {self.n_waves} waves; {'; '.join(parts)}>"


def pairs_in_wave(dyadic: Mapping[str, PairWaves], number: int) -> dict[str, PairValues]:
    """Return the stored dyadic covariates in a wave, counted from 1."""
    return {name: parts[min(number, len(parts)) - 1] for name, parts in dyadic.items()}


def _split_networks(networks: dict[str, Any]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Return the networks, each in the wrapper that its kind needs, and their matrices."""
    declared, matrices = {}, {}
    for name, given in networks.items():
        what, network = f"network {name!r}", declared_like(given, given)
        if isinstance(network, TwoMode):
            waves = split_waves(network.waves, what, two_mode=True, nodes=network.nodes)
        elif isinstance(network, Undirected):
            waves = split_waves(network.waves, what)
        else:
            waves = split_waves(network, what)
            if waves and has_two_modes(waves[0]):
                network = TwoMode(waves)
        declared[name], matrices[name] = network, waves
    return declared, matrices


def _layout(
    declared: dict[str, Any],
    matrices: dict[str, list[Any]],
    behaviors: dict[str, Any],
    actors: Iterable[Any] | None,
) -> tuple[int, pd.Index]:
    """Return the number of waves and the actors' labels, from the first variable to give each."""
    counts = {name: len(waves) for name, waves in matrices.items() if len(waves) != 1}
    if counts or (matrices and not behaviors):
        name = next(iter(counts or matrices))
        what, waves = f"network {name!r}", len(matrices[name])
    elif behaviors:
        name, sample = next(iter(behaviors.items()))
        what = f"behaviour {name!r}"
        sample = sample.values if isinstance(sample, Continuous) else sample
        size, waves, *_ = (*as_numbers(sample, what).shape, 1, 1)
    else:
        raise DataError("A panel needs at least one network or behaviour.")
    if waves < 2:
        raise DataError(f"A panel needs at least two waves, but {what} has {waves}.")
    if waves > MOST_WAVES:
        raise DataError(f"There are {waves:,} waves in {what}, and the limit is {MOST_WAVES:,}.")
    first, is_square = what, False
    if matrices and all(matrices.values()):
        name, (sample, *_) = next(iter(matrices.items()))
        first, is_square = f"network {name!r}", not isinstance(declared[name], TwoMode)
        where = f"{first}, wave 1"
        size = matrix_size(sample, where) if is_square else matrix_shape(sample, where)[0]
    for other, count in counts.items():
        if count != waves:
            raise DataError(f"Network {other!r} has {count} waves, but {what} has {waves}.")
    return waves, actor_labels(actors, sample, size, first, square=is_square)


def _copy_networks(
    declared: dict[str, Any], matrices: dict[str, list[Any]], actors: pd.Index, waves: int
) -> Mapping[str, PairWaves]:
    two_mode, result = copy_two_mode(declared, matrices, actors, waves), {}
    for name, network in declared.items():
        is_undirected = isinstance(network, Undirected)
        copy = two_mode.get(name) or copy_network(
            name, matrices[name], actors, is_undirected=is_undirected
        )
        if len(copy) == 1:
            copy = PairWaves(
                [copy[0]] * waves,
                is_undirected=is_undirected,
                mode=copy.mode,
                is_observed_once=True,
            )
        result[name] = copy
    return FrozenMapping(result)


def _copy_imputed(name: str, values: Any, panel: Panel) -> Floats:
    """Return a checked copy of what stands in for a variable's missing values."""
    stored = {**panel.covariates, **panel.behaviors}.get(name)
    if stored is None or stored.dtype.kind == "O":
        raise DataError(f"imputed names {name!r}, which is no behaviour or numeric covariate.")
    what = f"imputed values of {name!r}"
    array = as_numbers(by_actor(values, panel.actors, what), what)
    if array.shape != stored.shape:
        raise DataError(f"The {what} have shape {array.shape}, but it has {stored.shape}.")
    used = array[np.isnan(stored)]
    if not np.isfinite(used).all():
        raise DataError(f"The {what} must be finite numbers wherever it is missing.")
    if name in panel.behaviors and panel.kind(name) == "discrete" and (used % 1).any():
        raise DataError(f"The {what} must be whole numbers, as the behaviour is.")
    return frozen(array)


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

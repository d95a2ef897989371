"""Networks and behaviours of one group of actors, observed in waves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from netdyn._frozen import Frozen, FrozenMapping
from netdyn._typing import Flags, Floats
from netdyn._warn import silenced
from netdyn.data.arguments import Names, as_names, changed_arguments, named_variables
from netdyn.data.attributes import copy_behavior, copy_covariate, values_in_wave
from netdyn.data.autocorrelation import autocorrelation_table
from netdyn.data.describe import (
    as_numeric,
    describe_composition,
    describe_network,
    describe_pairs,
    describe_values,
    network_transitions,
    value_transitions,
)
from netdyn.data.kinds import Continuous, Declared, TwoMode, declared_like
from netdyn.data.matrices import (
    copy_dyadic,
)
from netdyn.data.network import Network
from netdyn.data.pairs import PairValues, PairWaves, SecondMode
from netdyn.data.panel_arguments import (
    copy_center,
    copy_imputed,
    copy_networks,
    copy_times,
    distinct_names,
    require_choice,
    split_networks,
    waves_and_actors,
)
from netdyn.data.presence import Spells, copy_presence, present_at_waves
from netdyn.data.two_mode import inner_names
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
        By name: whole numbers, actor x wave, or any numbers wrapped in `Continuous`. Ordered
        text categories count from 1. Here and in `covariates`, a list may hold a Series a wave.
    actors
        The actors' labels. Labelled input is matched to them.
    presence
        For each actor a list of ``(enter, leave)`` times, where the waves are at 1, 2, ...;
        or a mapping by label, for only those who come or go; or a table of actor x wave, True
        where the actor is present, who then enters and leaves at the times of waves.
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
        require_choice(missing_ties, "carry", "zero", "missing_ties")
        require_choice(absent_actors, "kept", "removed", "absent_actors")
        require_choice(absent_ties, "implied", "missing", "absent_ties")
        declared, matrices = split_networks(given["networks"])
        waves, labels = waves_and_actors(declared, matrices, given["behaviors"], actors)

        self.actors = labels
        self.networks = copy_networks(declared, matrices, labels, waves)
        names = distinct_names(given.values(), self.second_modes)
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
        self.times = copy_times(times, waves)
        self.center = copy_center(center, [name for name in names if name not in matrices])
        self.missing_ties = missing_ties
        self.absent_actors = absent_actors
        if absent_ties == "missing":
            self.absent_ties = absent_ties
        if stand_ins := named_variables(imputed, "imputed"):
            stored = {**self.covariates, **self.behaviors}
            discrete = set(self.behaviors) - self._continuous
            self.imputed = FrozenMapping(
                (name, copy_imputed(name, values, stored.get(name), labels, name in discrete))
                for name, values in stand_ins.items()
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
                split = split_networks(arguments["networks"])
                _, own = waves_and_actors(*split, arguments["behaviors"], None)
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
        A behaviour has its mean, its missing share, the numbers of actors who went down, stayed
        and went up, and its range. A continuous one also has its standard deviation and its
        correlation with the wave before. A covariate is described much like a behaviour, and the
        mean of a category is its share. If actors come and go, three columns count those who
        are present, have joined and have left. See also `transitions` and `autocorrelation`.

        Parameters
        ----------
        variable
            One name or several. None: the networks, or without any the behaviours.
        full
            Adds columns. For a network: the Hamming distance, the numbers of actors, ties and
            isolates, the structural share, the spread and maximum of the degrees, the dyad
            census, reciprocity and transitivity. For a behaviour: its spread, and the total
            steps down and up.
        present_only
            Whether to leave out the actors whom `presence` has absent at a wave, or for a change
            at either of its waves. Otherwise their values count as they are recorded.
        """
        counted, tables = self._counted(present_only), {}
        composition = describe_composition(self._counted(True))
        if self.presence is None:
            composition = composition[[]]
        for name in as_names(variable, self.networks or self.behaviors):
            holder = self._holder(name)
            if name in self.networks:
                tables[name] = describe_network(self.networks[name], counted, composition, full)
            elif name in self.behaviors:
                values, kind = self.behaviors[name], self.kind(name)
                tables[name] = describe_values(values, kind, counted, composition, full)
            elif name in holder.dyadic:
                tables[name] = describe_pairs(holder.dyadic[name], counted)
            else:
                for key, values in as_numeric(name, holder.covariates[name], self.n_waves).items():
                    own = counted if holder is self else np.ones(values.shape, bool)
                    tables[key] = describe_values(values, "covariate", own, composition, full)
        return pd.concat(tables, names=["variable", "wave"])

    def present(self) -> pd.DataFrame:
        """Return a table of actor x wave, which is True where the actor is present at the wave."""
        waves = pd.RangeIndex(1, self.n_waves + 1, name="wave")
        return pd.DataFrame(self._counted(True), self.actors, waves)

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
        joining = sum(any(enter > 1 for enter, _ in own) for own in self.presence or ())
        leaving = sum(any(end < self.n_waves for _, end in own) for own in self.presence or ())
        if joining or leaving:
            parts.append(f"composition change: {joining} joining, {leaving} leaving")
        return f"<Panel of {self.n_actors} actors in {self.n_waves} waves; {'; '.join(parts)}>"


def pairs_in_wave(dyadic: Mapping[str, PairWaves], number: int) -> dict[str, PairValues]:
    """Return the stored dyadic covariates in a wave, counted from 1."""
    return {name: parts[min(number, len(parts)) - 1] for name, parts in dyadic.items()}

"""A panel as a list of periods: each is its later wave, as a network that knows earlier ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netdyn._checks import did_you_mean, listed
from netdyn._typing import Flags, Integers
from netdyn._warn import silenced
from netdyn.data.attributes import values_in_wave
from netdyn.data.groups import Groups
from netdyn.data.kinds import TwoMode, Undirected
from netdyn.data.network import Network, as_networks, is_several
from netdyn.data.pairs import STRUCTURAL_ONE, STRUCTURAL_ZERO, PairValues, PairWaves
from netdyn.data.panel import Panel, pairs_in_wave
from netdyn.data.presence import Spells, present_at_waves
from netdyn.errors import DataError


class History(NamedTuple):
    """What a period knows of the time before it."""

    group: int  # counted from 0
    number: int  # of the period and of the wave that starts it, counted from 1
    earlier: tuple[PairValues, ...]  # the ties of that wave, then of the one before it, and so on
    actors: Integers  # the places in the panel of those who take part


class Period(Network):
    """The wave that ends a period, with the covariates at its start."""

    def __init__(self, history: History, adjacency: Any, directed: bool, **others: Any) -> None:
        super().__init__(adjacency, directed, **others)
        self._history = history

    @property
    def history(self) -> History:
        """The period's place in its panel, and the waves before it."""
        return self._history


def _of_ties(like: PairValues, ties: Integers) -> PairValues:
    """Return a matrix of the same shape that has 1 for these pairs."""
    return PairValues.from_cells(like.actors, ties, np.ones(ties.size), like.second_mode)


def without_missing(panel: Panel, name: str) -> list[PairValues]:
    """Return a network's waves with missing ties filled in, as the panel's `missing_ties` says."""
    waves, ties = [], np.zeros(0, np.int64)
    for wave in panel.networks[name]:
        missing, known = wave.missing, ~np.isnan(wave.values)
        carried = np.intersect1d(ties, missing) if panel.missing_ties == "carry" else missing[:0]
        keys = np.append(wave.keys[known], carried)
        values = np.append(wave.values[known], np.ones(carried.size))
        waves.append(PairValues.from_cells(wave.actors, keys, values, wave.second_mode))
        ties = waves[-1].ties
    return waves


def held(wave: PairValues, pairs: Integers) -> PairValues:
    """Return the wave in which these pairs are structural, unless they are missing."""
    pairs = np.setdiff1d(pairs, wave.missing)
    codes = np.where(np.isin(pairs, wave.ties), STRUCTURAL_ONE, STRUCTURAL_ZERO)
    others = ~np.isin(wave.keys, pairs)
    keys, values = np.append(wave.keys[others], pairs), np.append(wave.values[others], codes)
    return PairValues.from_cells(wave.actors, keys, values, wave.second_mode)


def _is_present(panel: Panel, waves: range) -> Flags:
    """Flag the actors who are present at all of these waves."""
    if panel.presence is None:
        return np.ones(panel.n_actors, bool)
    return np.asarray(present_at_waves(panel.presence, waves[-1])[:, waves[0] - 1 :].all(axis=1))


def _as_covariate(wave: PairValues) -> PairValues:
    """Return a network with 0 and 1 in place of its structural codes."""
    values = np.where(wave.values >= STRUCTURAL_ZERO, wave.values - STRUCTURAL_ZERO, wave.values)
    return PairValues.from_cells(wave.actors, wave.keys, values, wave.second_mode)


def make_period(
    panel: Panel, name: str, group: int, number: int, end: PairValues, earlier: Sequence[PairValues]
) -> Period | None:
    """Return a period among the actors who are present throughout, or None if they have no pair.

    `end` is its later wave. `earlier` has the waves before that, the latest first.
    """
    waves = panel.networks[name]
    actors = np.flatnonzero(_is_present(panel, range(number + 1 - len(earlier), number + 2)))
    if actors.size < 2:
        return None

    def of_pairs(dyadic: Mapping[str, PairWaves], mode: object) -> dict[str, PairValues]:
        matrices = pairs_in_wave(dyadic, number) | {
            key: _as_covariate(other[number - 1])
            for key, other in panel.networks.items()
            if key != name and other.mode is mode
        }
        return {key: matrix.of_actors(actors) for key, matrix in matrices.items()}

    adjacency: Any = end.of_actors(actors)
    if (mode := waves.mode) is not None:
        of_nodes = values_in_wave(mode.covariates, number)
        adjacency = TwoMode(adjacency, mode.nodes, of_nodes, of_pairs(mode.dyadic, mode))
    variables = {key: v[actors] for key, v in {**panel.covariates, **panel.behaviors}.items()}
    ties = tuple(_of_ties(wave, wave.ties).of_actors(actors) for wave in earlier)
    with silenced():  # the panel has reported on the same input
        return Period(
            History(group, number, ties, actors),
            adjacency,
            not waves.is_undirected,
            covariates=values_in_wave(variables, number),
            dyadic=of_pairs(panel.dyadic, None) if mode is None else None,
            actors=panel.actors[actors],
        )


def _design(network: Network) -> tuple[Any, ...]:
    mode = network.second_mode
    return network.directed, network.actors.tolist(), mode and mode.nodes.tolist()


def panel_of(networks: Sequence[Network]) -> Panel:
    """Return a panel whose waves are these networks, with the covariates that all of them have."""
    first = networks[0]
    for number, network in enumerate(networks, 1):
        if network.counts is not None:
            raise DataError(f"A temporal ERGM is for binary ties, but wave {number} has counts.")
        if _design(network) != _design(first):
            raise DataError(
                f"Waves 1 and {number} differ in their kind, their actors or the actors' order. "
                "Make an nd.Panel, whose presence= says who comes and goes."
            )

    def by_wave(holders: Sequence[Any]) -> dict[str, Any]:
        def common(kind: str) -> dict[str, list[Any]]:
            each = [getattr(holder, kind) for holder in holders]
            return {k: [own[k] for own in each] for k in each[0] if all(k in own for own in each)}

        covariates = {k: np.column_stack(values) for k, values in common("covariates").items()}
        return {"covariates": covariates, "dyadic": common("dyadic")}

    waves: Any = [network.adjacency for network in networks]
    if first.second_mode is not None:
        modes = [network.second_mode for network in networks]
        waves = TwoMode(waves, first.second_mode.nodes, **by_wave(modes))
    elif not first.directed:
        waves = Undirected(waves)
    return Panel({"network": waves}, actors=first.actors, **by_wave(networks))


def as_groups(data: Any) -> Groups:
    """Return a panel, a list of panels, or a list of networks that are the waves of one panel."""
    items = data if isinstance(data, list | tuple) else [data]
    if any(isinstance(item, Panel) for item in items):
        return Groups(data)
    if not (is_several(data) and len(data) > 1):
        raise DataError(
            "A temporal ERGM needs a Panel, a list of panels, or a list of two or more networks "
            f"as waves, not this {type(data).__name__}. For a single network, use nd.ERGM."
        )
    return Groups(panel_of(as_networks(data)))


def explained_network(panel: Panel, name: str | None) -> str:
    """Return the name of the network that is modelled: the given one, or the only one in waves."""
    known = [key for key, waves in panel.networks.items() if not waves.is_observed_once]
    if not known:
        raise DataError("A temporal ERGM needs a network in several waves, but the panel has none.")
    if name is None and len(known) > 1:
        raise DataError(f"The panel has the networks {listed(known)}. Choose one with network=.")
    if name is not None and name not in known:
        raise DataError(
            f"The panel has no network {name!r} in several waves.{did_you_mean(name, known)} It "
            f"has {listed(known)}."
        )
    return name or known[0]


def with_waves(panel: Panel, count: int) -> Panel:
    """Return the panel with its first `count` waves. Any further ones repeat its last."""
    if count == panel.n_waves:
        return panel

    def places(length: int) -> list[int]:
        return [min(wave, length - 1) for wave in range(count)]

    def by_actor(variables: Mapping[str, Any]) -> dict[str, Any]:
        return {k: v if v.ndim == 1 else v[:, places(v.shape[1])] for k, v in variables.items()}

    def of_pairs(waves: Sequence[PairValues]) -> Any:
        return waves[0] if len(waves) == 1 else [waves[k] for k in places(len(waves))]

    def network(waves: PairWaves) -> Any:
        matrices = [waves[0]] if waves.is_observed_once else of_pairs(waves)
        if (mode := waves.mode) is None:
            return matrices
        dyadic = {name: of_pairs(own) for name, own in mode.dyadic.items()}
        return TwoMode(matrices, mode.nodes, by_actor(mode.covariates), dyadic)

    def spells(own: Spells) -> list[tuple[float, float]]:
        return [
            (enter, count if leave == panel.n_waves else min(leave, count))
            for enter, leave in own
            if enter <= count
        ]

    times, further = panel.times, np.arange(1, count - panel.n_waves + 1)
    with silenced():
        return panel.replace(
            networks={name: network(waves) for name, waves in panel.networks.items()},
            covariates=by_actor(panel.covariates),
            dyadic={name: of_pairs(waves) for name, waves in panel.dyadic.items()},
            behaviors=by_actor(panel.behaviors),
            presence=panel.presence and list(map(spells, panel.presence)),
            times=np.append(times, times[-1] + (times[-1] - times[-2]) * further)[:count],
        )

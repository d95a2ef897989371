"""Checks and copies two-mode networks, and finds the second modes that they share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netdyn._frozen import FrozenMapping
from netdyn._limits import MOST_ACTORS
from netdyn.data.arguments import named_variables
from netdyn.data.arrays import frozen, in_native_byte_order
from netdyn.data.attributes import copy_covariate
from netdyn.data.kinds import TwoMode
from netdyn.data.labels import require_roster
from netdyn.data.matrices import copy_dyadic, copy_network, matrix_shape
from netdyn.data.pairs import LabelledPairs, PairWaves, SecondMode
from netdyn.errors import DataError


def inner_names(network: Any) -> list[str]:
    """Return the names of the covariates that a network brings for its second mode."""
    if not isinstance(network, TwoMode):
        return []
    covariates = named_variables(network.covariates, "covariates")
    return [*covariates, *named_variables(network.dyadic, "dyadic")]


def node_labels(network: str, nodes: pd.Index | None, sample: Any) -> pd.Index:
    """Return the labels that are given, else those of the sample matrix, else numbers from 0."""
    what = f"the second mode of {network}"
    if nodes is None and isinstance(sample, pd.DataFrame):
        nodes = in_native_byte_order(sample).columns
    elif nodes is None and isinstance(sample, LabelledPairs):
        nodes = sample.receivers
    elif nodes is None:
        nodes = pd.RangeIndex(matrix_shape(sample, network)[1])
    if not 1 <= len(nodes) <= MOST_ACTORS:
        raise DataError(f"There are {len(nodes):,} nodes in {what}: give 1 to {MOST_ACTORS:,}.")
    return require_roster(nodes, what, "node")


def _is_same(first: Any, second: Any) -> bool:
    """Return whether two stored covariates hold the same values."""
    if isinstance(first, PairWaves):
        return len(first) == len(second) and all(
            _is_same(a.keys, b.keys) and _is_same(a.values, b.values)
            for a, b in zip(first, second, strict=True)
        )
    return bool(pd.DataFrame(first).equals(pd.DataFrame(second)))


def _add(variables: dict[str, Any], name: str, values: Any, network: str) -> None:
    if not _is_same(variables.setdefault(name, values), values):
        raise DataError(
            f"The name {name!r} is used for two variables: network {network!r} gives it other "
            "values than an earlier network with the same second mode."
        )


def _in_order(waves: PairWaves, places: Any) -> PairWaves:
    return PairWaves([wave.moved(np.arange(wave.actors), places) for wave in waves])


def _copy_sharing(
    networks: Mapping[str, tuple[TwoMode, list[Any], pd.Index]], actors: pd.Index, waves: int
) -> dict[str, PairWaves]:
    """Copy the networks of one second mode, with the nodes in the order of the first."""
    nodes = next(iter(networks.values()))[2]
    copies: dict[str, PairWaves] = {}
    covariates: dict[str, Any] = {}
    dyadic: dict[str, Any] = {}
    for network, (given, matrices, own) in networks.items():
        places = nodes.get_indexer(own)
        copies[network] = _in_order(copy_network(network, matrices, actors, own), places)
        for name, values in named_variables(given.covariates, "covariates").items():
            values = copy_covariate(name, values, own, waves, "node")
            _add(covariates, name, frozen(values[np.argsort(places)]), network)
        for name, values in named_variables(given.dyadic, "dyadic").items():
            values = copy_dyadic(name, values, actors, waves, own)
            _add(dyadic, name, _in_order(values, places), network)
    mode = SecondMode(nodes, FrozenMapping(covariates), FrozenMapping(dyadic))
    return {name: PairWaves(copy, mode=mode) for name, copy in copies.items()}


def copy_two_mode(
    given: Mapping[str, Any], matrices: Mapping[str, list[Any]], actors: pd.Index, waves: int
) -> dict[str, PairWaves]:
    """Check and copy those of a panel's networks that have two modes."""
    by_labels: dict[frozenset[Any], dict[str, Any]] = {}
    for name, network in given.items():
        if isinstance(network, TwoMode):
            nodes = node_labels(f"network {name!r}", network.nodes, matrices[name][0])
            by_labels.setdefault(frozenset(nodes), {})[name] = network, matrices[name], nodes
    return {
        name: copy
        for networks in by_labels.values()
        for name, copy in _copy_sharing(networks, actors, waves).items()
    }

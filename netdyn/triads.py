"""The triad census.

A pair's kind is x_ij + 2 x_ji. A triple's code is kind_01 + 4 kind_02 + 16 kind_12.
"""

from __future__ import annotations

import math
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from netdyn._kernels.core.counts import count_triangles
from netdyn._typing import Integers
from netdyn.data.graphs import is_graph
from netdyn.data.network import Network, require_plain
from netdyn.errors import DataError

# Each type by one of its graphs, in the usual order.
_EXAMPLES = {
    "003": "",
    "012": "01",
    "102": "01 10",
    "021D": "01 02",
    "021U": "10 20",
    "021C": "01 12",
    "111D": "01 10 20",
    "111U": "01 10 02",
    "030T": "01 12 02",
    "030C": "01 12 20",
    "201": "01 10 02 20",
    "120D": "01 02 12 21",
    "120U": "10 20 12 21",
    "120C": "01 12 02 20",
    "210": "01 12 21 02 20",
    "300": "01 10 02 20 12 21",
}
TYPES = pd.Index(list(_EXAMPLES), name="triad")


@cache
def examples() -> Integers:
    """Return an adjacency matrix of each triad type, as type x actor x actor."""
    graphs = np.zeros((16, 3, 3), np.int64)
    for graph, ties in zip(graphs, _EXAMPLES.values(), strict=True):
        for tie in ties.split():
            graph[int(tie[0]), int(tie[1])] = 1
    return graphs


@cache
def types_by_code() -> Integers:
    """Return the triad type of each of the 64 codes."""
    types = np.zeros(64, np.int64)
    for i, j, h in permutations(range(3)):
        kinds = examples() + 2 * examples().transpose(0, 2, 1)
        types[kinds[:, i, j] + 4 * kinds[:, i, h] + 16 * kinds[:, j, h]] = np.arange(16)
    return types


def _wedges(out: Any, into: Any, mutual: Any) -> Integers:
    """Count the pairs of connections at one actor, by the open triad that they would make.

    The arguments count each actor's one-way and mutual connections, along the last axis.
    """
    products = (out * (out - 1) // 2, into * (into - 1) // 2, out * into, mutual * into)
    products += (mutual * out, mutual * (mutual - 1) // 2)  # type: ignore[assignment]
    return np.stack([values.sum(axis=-1) for values in products], axis=-1)


def complete_ties(network: Network) -> Integers:
    """Return the ties of a network, or refuse one with missing ties or without triads."""
    if missing := network.adjacency.missing.size:
        raise DataError(
            f"Triads and degrees need a complete network, but {missing} ties are missing."
        )
    if network.n_actors < 3:
        raise DataError(f"Triads need at least three actors, but there are {network.n_actors}.")
    return network.adjacency.ties


def _pairs(ties: Integers, n: int) -> tuple[Integers, Integers, Integers]:
    """Return the connected pairs and their kinds, with the actors renumbered by degree."""
    ego, alter = np.divmod(ties, n)
    rank = np.argsort(np.argsort(np.bincount(np.append(ego, alter), minlength=n)))
    ego, alter = rank[ego], rank[alter]
    coded = np.sort((np.minimum(ego, alter) * n + np.maximum(ego, alter)) * 4 + 1 + (ego > alter))
    starts = np.flatnonzero(np.diff(coded >> 2, prepend=-1))
    low, high = np.divmod(coded[starts] >> 2, n)
    return low, high, np.add.reduceat(coded & 3, starts) if starts.size else starts


@cache
def _contents() -> tuple[Integers, Integers, Integers]:
    """Return each triad type's wedges, one-way pairs and mutual pairs."""
    mutual = examples() * examples().transpose(0, 2, 1)
    one_way = examples() - mutual
    wedges = _wedges(one_way.sum(axis=2), one_way.sum(axis=1), mutual.sum(axis=2))
    return wedges, one_way.sum(axis=(1, 2)), mutual.sum(axis=(1, 2)) // 2


def census_of(ties: Integers, n: int) -> Integers:
    """Return the census. Only triangles are enumerated; the rest follows from the degrees."""
    low, high, kinds = _pairs(ties, n)
    by_code = count_triangles(np.searchsorted(low, np.arange(n + 1)), high, kinds.astype(np.uint8))
    census = np.zeros(16, np.int64)
    np.add.at(census, types_by_code(), by_code)

    def degree(as_low: int, as_high: int) -> Integers:
        return np.bincount(np.append(low[kinds == as_low], high[kinds == as_high]), minlength=n)

    within, one_way, mutual = _contents()
    census[[3, 4, 5, 6, 7, 10]] = (
        _wedges(degree(1, 2), degree(2, 1), degree(3, 3)) - census @ within
    )
    census[1] = (kinds < 3).sum() * (n - 2) - census @ one_way
    census[2] = (kinds == 3).sum() * (n - 2) - census @ mutual
    census[0] = math.comb(n, 3) - census.sum()
    return census


def triad_census(network: Any) -> pd.Series[int]:
    """Return the numbers of triples of actors of each of the 16 types, from 003 to 300."""
    if not isinstance(network, Network):  # a graph's triads do not depend on its nodes' marks
        network = Network(network, two_mode=False if is_graph(network) else None)
    require_plain(network, "The triad census")
    return pd.Series(census_of(complete_ties(network), network.n_actors), TYPES, name="count")

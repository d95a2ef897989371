"""Moran's I and Geary's c: how alike the actors are whom a network connects."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from netdyn._typing import Floats, Integers
from netdyn.data.pairs import NodeSets, PairWaves


class Autocorrelation(NamedTuple):
    """Both measures are NaN without ties, or if all actors have the same value."""

    moran: float
    expected_moran: float  # if the values are dealt out at random; that of Geary's c is 1
    geary: float
    actors: int  # those with a value
    ties: int  # ordered pairs of them


def autocorrelation_of(values: Floats, ties: Integers, nodes: NodeSets) -> Autocorrelation:
    """Return the measures among the actors whose value is not NaN.

    Each tie has the weight 1. With two modes, a pair of actors has a tie for each node they share.
    """
    is_known = ~np.isnan(values)
    n, (ego, alter) = int(is_known.sum()), nodes.split(ties[nodes.among(ties, is_known)])
    z = values - values[is_known].mean() if n else values
    if nodes.one_mode:
        count = ego.size
        products, distances = np.sum(z[ego] * z[alter]), np.sum((z[ego] - z[alter]) ** 2)
    else:  # sums over each node's pairs of members, which need not be listed
        members, sums, squares = (np.bincount(alter, z[ego] ** power) for power in range(3))
        count = int(members @ (members - 1))
        products, distances = np.sum(sums**2 - squares), 2 * np.sum(members * squares - sums**2)
    expected = -1 / max(n - 1, 1)
    if not count or np.ptp(values[is_known]) == 0:
        return Autocorrelation(np.nan, expected, np.nan, n, count)
    total = np.sum(z[is_known] ** 2)
    moran, geary = n * (products / count) / total, (n - 1) * (distances / count) / (2 * total)
    return Autocorrelation(float(moran), expected, float(geary), n, count)


def autocorrelation_table(
    networks: Mapping[str, PairWaves], variables: Mapping[str, Floats]
) -> pd.DataFrame:
    """Return a row for each network, variable (actor x wave) and wave."""
    rows = {}
    for (network, waves), (name, values) in product(networks.items(), variables.items()):
        copies = 1 if waves.kind == "directed" else 2
        for k, wave in enumerate(waves):
            found = autocorrelation_of(values[:, k], wave.ties, wave.nodes)
            rows[network, name, k + 1] = found._replace(ties=found.ties // copies)
    index = pd.MultiIndex.from_tuples(rows, names=["network", "variable", "wave"])
    return pd.DataFrame(list(rows.values()), index)

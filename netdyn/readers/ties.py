"""Builds a matrix from the pairs that a source lists, and reports what is odd about them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Floats, Integers
from netdyn._warn import warn
from netdyn.data.network import Network
from netdyn.data.pairs import LabelledPairs, PairValues, reverse
from netdyn.errors import DataError, DataWarning

_MOST_MISSING = 200_000_000


def _named(keys: Any, actors: pd.Index) -> str:
    def pair(key: int) -> str:
        return " -> ".join(map(repr, actors[list(divmod(key, len(actors)))].tolist()))

    return some_of(np.unique(keys).tolist(), pair)


def _distinct(keys: Integers, values: Floats, actors: pd.Index, what: str) -> pd.DataFrame:
    cells = pd.DataFrame({"key": keys, "value": values}).drop_duplicates()
    if (clashes := cells["key"][cells["key"].duplicated()]).size:
        raise DataError(
            f"There are duplicate pairs with different values in {what}: "
            f"{_named(clashes, actors)}. If they are from different waves, pass wave=."
        )
    return cells


def assemble(
    actors: pd.Index,
    ego: Integers,
    alter: Integers,
    values: Floats,
    what: str,
    *,
    silent: Integers | None = None,
    directed: bool = True,
) -> LabelledPairs:
    """The pairs of a `silent` actor, who did not answer, are missing unless they are listed."""
    n, is_inside = len(actors), (ego >= 0) & (alter >= 0)
    if n < 2:
        raise DataError(f"At least two actors are needed, but {what} has {n}.")
    if loops := actors[np.unique(ego[is_inside & (ego == alter) & (values == 1)])].tolist():
        warn(f"Left out self-nominations in {what}, by {some_of(loops)}.", DataWarning)
    kept = is_inside & (ego != alter)
    keys, values = ego[kept] * n + alter[kept], values[kept]
    cells = _distinct(keys, values, actors, what)
    if len(cells) < keys.size:
        twice = keys[pd.Index(keys).duplicated()]
        warn(f"Duplicate pairs in {what} count once: {_named(twice, actors)}.", DataWarning)
    if not directed:
        cells = _distinct(np.append(keys, reverse(keys, n)), np.tile(values, 2), actors, what)
    keys, values = cells["key"].to_numpy(), cells["value"].to_numpy()
    if silent is not None and silent.size:
        if silent.size * n > _MOST_MISSING:
            raise DataError(
                f"In {what}, {silent.size:,} of {n:,} actors did not answer, which makes too many "
                "missing pairs to hold. Leave those actors out of the roster."
            )
        # An undirected tie is known if either actor answered.
        unknown = (silent[:, None] * n + (np.arange(n) if directed else silent)).ravel()
        unknown = unknown[~np.isin(unknown, keys)]
        keys, values = np.append(keys, unknown), np.append(values, np.full(unknown.size, np.nan))
    return LabelledPairs(actors, PairValues.from_cells(n, keys, values))


def as_network(matrix: LabelledPairs, directed: bool) -> Network:
    """What the readers of networks return."""
    return Network(matrix.pairs, directed, actors=matrix.actors)

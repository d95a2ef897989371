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

_MOST_MISSING = 200_000_000  # pairs, which take over 3 GB


def _named(keys: Any, actors: pd.Index) -> str:
    def pair(key: int) -> str:
        return " -> ".join(map(repr, actors[list(divmod(key, len(actors)))].tolist()))

    return some_of(np.unique(keys).tolist(), pair)


def _distinct(keys: Integers, values: Floats, actors: pd.Index, what: str) -> pd.DataFrame:
    cells = pd.DataFrame({"key": keys, "value": values}).drop_duplicates()
    if (clashes := cells["key"][cells["key"].duplicated()]).size:
        raise DataError(
            f"There are duplicate pairs with different values in {what}: "
            f"{_named(clashes, actors)}. If they are from different waves or classes, pass wave= "
            "or group=."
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
    absent: Integers | None = None,
    directed: bool = True,
) -> LabelledPairs:
    """Return the listed pairs as a matrix.

    Pairs that are not listed are 0. They are missing if their sender is `silent`, which means that
    he or she did not answer, or if either actor is `absent`.
    """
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
    silent, absent = (np.zeros(0, np.int64) if one is None else one for one in (silent, absent))
    if (count := silent.size + absent.size) > 0:
        if (count + absent.size) * n > _MOST_MISSING:
            raise DataError(
                f"In {what}, {count:,} of {n:,} actors did not answer, which makes too many "
                "missing pairs to hold. Leave those actors out of the roster."
            )
        # An undirected tie is known if either actor answered.
        unknown = (silent[:, None] * n + (np.arange(n) if directed else silent)).ravel()
        if absent.size:
            sent = (absent[:, None] * n + np.arange(n)).ravel()
            unknown = np.union1d(unknown, np.append(sent, reverse(sent, n)))
        unknown = unknown[~np.isin(unknown, keys)]
        keys, values = np.append(keys, unknown), np.append(values, np.full(unknown.size, np.nan))
    return LabelledPairs(actors, PairValues.from_cells(n, keys, values))


def as_result(
    matrix: LabelledPairs, directed: bool, valued: bool = False, covariates: Any = None
) -> Network | LabelledPairs:
    """Return a `Network`, or the pairs themselves if they hold a dyadic covariate's values."""
    if valued:
        return matrix
    return Network(matrix.pairs, directed, actors=matrix.actors, covariates=covariates)

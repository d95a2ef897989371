"""Builds a matrix from the pairs that a source lists, and reports what is odd about them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Floats, Integers
from netdyn._warn import warn
from netdyn.data.labels import loosely
from netdyn.data.network import MARKED_MODES, Network
from netdyn.data.pairs import LabelledPairs, PairValues, reverse
from netdyn.errors import DataError, DataWarning
from netdyn.readers.notes import note, report

_MOST_MISSING = 200_000_000  # pairs, which take over 3 GB


def _named(keys: Any, actors: pd.Index, receivers: pd.Index) -> str:
    def pair(key: int) -> str:
        ego, alter = divmod(key, len(receivers))
        return f"{actors[[ego]].tolist()[0]!r} -> {receivers[[alter]].tolist()[0]!r}"

    return some_of(np.unique(keys).tolist(), pair)


def _distinct(
    keys: Integers, values: Floats, axes: tuple[pd.Index, pd.Index], what: str
) -> pd.DataFrame:
    cells = pd.DataFrame({"key": keys, "value": values}).drop_duplicates()
    if (clashes := cells["key"][cells["key"].duplicated()]).size:
        raise DataError(
            f"There are duplicate pairs with different values in {what}: "
            f"{_named(clashes, *axes)}. If they are from different waves or classes, pass wave= "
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
    nodes: pd.Index | None = None,
) -> LabelledPairs:
    """Return the listed pairs as a matrix.

    Pairs that are not listed are 0. They are missing if their sender is `silent`, which means that
    he or she did not answer, or if either actor is `absent`. With `nodes`, the alters are
    places in that second mode, and so are the `absent`.
    """
    n, is_inside = len(actors), (ego >= 0) & (alter >= 0)
    if n < 2:
        raise DataError(f"At least two actors are needed, but {what} has {n}.")
    axes = actors, actors if nodes is None else nodes
    if not (m := len(axes[1])):
        raise DataError(f"There is no node of a second mode in {what}. List them in nodes=.")
    is_loop = is_inside & (ego == alter) & (nodes is None)
    if loops := actors[np.unique(ego[is_loop & (values == 1)])].tolist():
        report(
            f"Left out self-nominations in {what}, by {some_of(loops)}.",
            "Ties join two different actors.",
        )
    kept = is_inside & ~is_loop
    keys, values = ego[kept] * m + alter[kept], values[kept]
    cells = _distinct(keys, values, axes, what)
    if len(cells) < keys.size:
        twice = keys[pd.Index(keys).duplicated()]
        warn(f"Duplicate pairs in {what} count once: {_named(twice, *axes)}.", DataWarning)
    if not directed:
        cells = _distinct(np.append(keys, reverse(keys, n)), np.tile(values, 2), axes, what)
    keys, values = cells["key"].to_numpy(), cells["value"].to_numpy()
    silent, absent = (np.zeros(0, np.int64) if one is None else one for one in (silent, absent))
    whole_rows = silent[:0]
    if directed and not absent.size:  # a row without any listed pair needs no cells
        is_empty = ~np.isin(silent, keys // m)
        whole_rows, silent = silent[is_empty], silent[~is_empty]
    if (count := silent.size + absent.size) > 0:
        if (count + absent.size) * max(m, n if absent.size else 0) > _MOST_MISSING:
            raise DataError(
                f"In {what}, {count:,} of {n:,} actors did not answer, which makes too many "
                "missing pairs to hold. Leave those actors out of the roster."
            )
        # An undirected tie is known if either actor answered.
        unknown = (silent[:, None] * m + (np.arange(m) if directed else silent)).ravel()
        if absent.size:
            received = (np.arange(n)[:, None] * m + absent).ravel()
            unknown = np.union1d(unknown, received)
            unknown = np.union1d(unknown, reverse(received, n)) if nodes is None else unknown
        unknown = unknown[~np.isin(unknown, keys)]
        keys, values = np.append(keys, unknown), np.append(values, np.full(unknown.size, np.nan))
    pairs = PairValues.from_cells(n, keys, values, None if nodes is None else m)
    return LabelledPairs(actors, pairs.with_missing_rows(whole_rows), nodes)


def _note_marked_modes(pairs: PairValues, attributes: Any) -> None:
    """Note if the nodes of a file that is read as one-mode are marked as two that all ties join."""
    for name in ("bipartite", "type"):
        sides = np.array([loosely(value) for value in attributes.get(name, ())])
        if set(sides) in ({"0", "1"}, {"false", "true"}) and pairs.ties.size:
            ego, alter = pairs.nodes.split(pairs.ties)
            if (sides[ego] != sides[alter]).all():
                note(MARKED_MODES)


def as_result(
    matrix: LabelledPairs,
    directed: bool,
    valued: bool = False,
    covariates: Any = None,
    node_covariates: Any = None,
) -> Network | LabelledPairs:
    """Return a `Network`, or the pairs themselves for two modes or a dyadic covariate."""
    if matrix.nodes is not None:
        return replace(
            matrix,
            covariates={k: pd.Series(v, matrix.actors) for k, v in (covariates or {}).items()},
            node_covariates={
                k: pd.Series(v, matrix.nodes) for k, v in (node_covariates or {}).items()
            },
        )
    if valued:
        return matrix
    _note_marked_modes(matrix.pairs, covariates or {})
    return Network(matrix.pairs, directed, actors=matrix.actors, covariates=covariates)

"""Who is present when: as each actor's spells, or as a table of actor x wave."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar

from netdyn._typing import Flags
from netdyn.data.arrays import as_numbers, by_actor
from netdyn.errors import DataError

Spells = tuple[tuple[float, float], ...]
_IS_PRESENT = {1: True, 0: False, "present": True, "absent": False}  # True and False are 1 and 0


def _as_flags(presence: Any, actors: Sequence[Any], waves: int) -> Flags | None:
    """Return a table of present or absent as actor x wave, and None if it holds times instead."""
    rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in presence]
    if not all(isinstance(row, list | tuple) and all(map(is_scalar, row)) for row in rows):
        return None
    cells = [[c.strip().casefold() if isinstance(c, str) else c for c in row] for row in rows]
    known = {cell for row in cells for cell in row if not pd.isna(cell)}
    # Times count from 1, so a table with nothing but ones is the only one that could be both.
    could_be_times = all(not isinstance(c, bool | np.bool_ | str) and c == 1 for c in known)
    if not known <= set(_IS_PRESENT) or (could_be_times and set(map(len, cells)) != {waves}):
        return None
    for actor, row in zip(actors, cells, strict=True):
        if len(row) != waves or pd.isna(row).any():
            raise DataError(
                f"A table of presence needs True or False for each of the {waves} waves, but "
                f"actor {actor!r} has {pd.Series(row).tolist()}."
            )
    return np.array([[_IS_PRESENT[cell] for cell in row] for row in cells])


def _runs_of_waves(is_present: Flags) -> tuple[Spells, ...]:
    """Return each actor's runs of waves, as the first and the last, counted from 1."""
    steps = np.diff(is_present.astype(np.int8), axis=1, prepend=0, append=0)
    (actors, first), last = np.nonzero(steps > 0), np.nonzero(steps < 0)[1]
    spells: list[list[tuple[float, float]]] = [[] for _ in is_present]
    for actor, enter, leave in np.transpose([actors, first + 1, last]).tolist():
        spells[actor].append((float(enter), float(leave)))
    return tuple(map(tuple, spells))


def _read_spells(spells: Any, actor: Any, waves: int) -> Spells:
    what = f"presence of actor {actor!r}"
    times = as_numbers(spells, what)
    if times.ndim == 0 or times.size % 2 or (times.ndim > 1 and times.shape[1:] != (2,)):
        raise DataError(f"The {what} must be a list of (enter, leave) pairs, not {spells!r}.")
    times = times.ravel()
    if not ((times >= 1) & (times <= waves)).all():
        raise DataError(
            f"The {what} has times {times.tolist()}, but they must lie between wave 1 and "
            f"wave {waves}. They are wave numbers, even when times= is given."
        )
    if (backward := np.flatnonzero(np.diff(times) < 0)).size:
        earlier, later = times[backward[0] : backward[0] + 2]
        raise DataError(f"The {what} is out of order: wave {later:g} follows wave {earlier:g}.")
    merged: list[tuple[float, float]] = []
    for enter, leave in times.reshape(-1, 2).tolist():
        if merged and merged[-1][1] == enter:
            enter = merged.pop()[0]
        merged.append((enter, leave))
    return tuple(merged)


def copy_presence(presence: Any, actors: pd.Index, waves: int) -> tuple[Spells, ...]:
    """Return each actor's spells. A mapping by label lists only those who come or go."""
    labels = actors.tolist()
    if isinstance(presence, Mapping):
        if unknown := [actor for actor in presence if actor not in actors]:
            raise DataError(f"presence names the unknown actor {unknown[0]!r}.")
        presence = [presence.get(actor, [(1, waves)]) for actor in labels]
    presence = by_actor(presence, actors, "presence")
    if isinstance(presence, pd.Series | pd.DataFrame):
        presence = presence.to_numpy()
    if not isinstance(presence, Sequence | np.ndarray) or len(presence) != len(labels):
        raise DataError(
            f"presence needs a list of (enter, leave) times for each of the {len(labels)} actors, "
            "or a table of actor x wave with True where the actor is present."
        )
    if (is_present := _as_flags(presence, labels, waves)) is not None:
        return _runs_of_waves(is_present)
    return tuple(
        _read_spells(spells, actor, waves) for spells, actor in zip(presence, labels, strict=True)
    )


def present_at_waves(presence: Sequence[Spells], waves: int) -> Flags:
    """Return actor x wave, flagged where one of the actor's spells includes the wave."""
    is_present = np.zeros((len(presence), waves), bool)
    for actor, spells in enumerate(presence):
        for enter, leave in spells:
            is_present[actor, math.ceil(enter) - 1 : math.floor(leave)] = True
    return is_present

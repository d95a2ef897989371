"""Data on single actors: covariates, behaviours and presence."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._typing import Flags, Floats
from netdyn._warn import warn
from netdyn.data.arrays import as_numbers, as_objects, by_actor, frozen
from netdyn.data.kinds import Continuous
from netdyn.data.labels import has_labels, spelling
from netdyn.errors import DataError, DataWarning

Spells = tuple[tuple[float, float], ...]
MAX_BEHAVIOR = 10**9


def _reject(
    values: Floats, bad: Flags, actors: pd.Index, what: str, advice: str, noun: str = "actor"
) -> None:
    if bad.any():
        cell = tuple(np.argwhere(bad)[0])
        wave = f" in wave {cell[1] + 1}" if len(cell) > 1 else ""
        actor = actors.tolist()[cell[0]]
        raise DataError(f"The {what} is {values[cell]:g} for {noun} {actor!r}{wave}. {advice}")


def _shape_error(what: str, shape: tuple[int, ...], actors: int, expected: str) -> DataError:
    hint = " It looks transposed." if len(shape) == 2 and shape[1] == actors != shape[0] else ""
    return DataError(f"The {what} has shape {shape}, but must be {expected}.{hint}")


def _report_labels(name: str, values: NDArray[Any], actors: pd.Index) -> None:
    """Warn if a column that goes by position holds the actors' labels in another order."""
    is_suspect = values.dtype.kind == "O" or re.search(r"(?i)(^|[\W_])id$", name)
    if is_suspect and has_labels(actors):
        given, labels = list(map(spelling, values)), list(map(spelling, actors))
        if given != labels and set(given) == set(labels):
            warn(
                f"The covariate {name!r} holds the actors' labels in another order, but its table "
                f"was matched by position. To match by label, use set_index({name!r}).",
                DataWarning,
            )


def copy_covariate(
    name: str, values: Any, actors: pd.Index, waves: int, noun: str = "actor"
) -> NDArray[Any]:
    """Return a checked copy: numbers as floats with NaN, or categories as text with None."""
    what, n = f"covariate {name!r}", len(actors)
    array = as_objects(by_actor(values, actors, what, noun=noun), what)
    if array.ndim == 0:
        array = np.full(n, array.item(), dtype=array.dtype)
    if array.shape not in ((n,), (n, 1), (n, waves - 1), (n, waves)):
        expected = f"({n},) for {n} {noun}s, or ({n}, {waves}) if it changes between the waves"
        raise _shape_error(what, array.shape, n, expected)
    if isinstance(values, pd.Series) and not has_labels(values.index):
        _report_labels(name, array, actors)
    known = array[~pd.isna(array)]
    if known.size == 0:
        raise DataError(f"The {what} is all missing.")
    if array.dtype.kind == "O" and all(isinstance(value, str) for value in known):
        array[pd.isna(array)] = None
        return frozen(array)
    numbers = as_numbers(array, what)
    _reject(numbers, np.isinf(numbers), actors, what, "Use NaN for a missing value.", noun)
    return frozen(numbers)


def copy_behavior(name: str, values: Any, actors: pd.Index, waves: int) -> Floats:
    """Return a checked copy, by actor and wave. Only a `Continuous` one may have fractions."""
    is_continuous = isinstance(values, Continuous)
    values = values.values if is_continuous else values
    what, n = f"behaviour {name!r}", len(actors)
    array = as_numbers(by_actor(values, actors, what), what)
    if array.shape != (n, waves):
        raise _shape_error(what, array.shape, n, f"({n}, {waves}): actor x wave")
    if is_continuous:
        _reject(array, np.isinf(array), actors, what, "Use NaN for a missing value.")
    else:
        bad = ~np.isnan(array) & ((array != np.round(array)) | (np.abs(array) > MAX_BEHAVIOR))
        advice = (
            "A behaviour takes whole numbers, or NaN where missing. For one on a continuous "
            "scale, use nd.Continuous(values)."
        )
        _reject(array, bad, actors, what, advice)
    if (empty := np.flatnonzero(np.isnan(array).all(axis=0))).size:
        raise DataError(f"The {what} is all missing in wave {empty[0] + 1}.")
    return frozen(array)


def values_in_wave(variables: Mapping[str, NDArray[Any]], number: int) -> dict[str, NDArray[Any]]:
    """Return the stored variables in a wave, counted from 1, unless they are all missing."""
    tables = {name: values.reshape(len(values), -1) for name, values in variables.items()}
    columns = {name: table[:, min(number, table.shape[1]) - 1] for name, table in tables.items()}
    return {name: column for name, column in columns.items() if not pd.isna(column).all()}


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
            f"presence needs a list of (enter, leave) times for each of the {len(labels)} actors."
        )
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

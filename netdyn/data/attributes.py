"""Data on single actors: covariates, behaviours and presence."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._typing import Flags, Floats
from netdyn._warn import warn
from netdyn.data.arrays import as_numbers, as_objects, by_actor, frozen, in_native_byte_order
from netdyn.data.kinds import Continuous
from netdyn.data.labels import has_labels, spelling
from netdyn.errors import DataError, DataWarning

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


def join_waves(values: Any, what: str, n_actors: int | None = None) -> Any:
    """Return a list with a Series for each wave as one table, and anything else as it is.

    An actor whom a labelled wave lacks is missing in it.
    """
    if not (isinstance(values, list | tuple) and values):
        return values
    if not all(isinstance(part, pd.Series) for part in values):
        return values
    is_from_reader = all(part.index.name == "actor" for part in values)
    if n_actors in (None, len(values)) and not is_from_reader:  # a Series for each actor
        return values
    is_labelled = [has_labels(part.index) for part in values]
    if not all(is_labelled) and (any(is_labelled) or len(set(map(len, values))) > 1):
        raise DataError(f"The waves of {what} must all have labels, or else the same length.")
    for wave, part in enumerate(values, 1):
        if twice := part.index[part.index.duplicated()].tolist():
            raise DataError(f"Actor {twice[0]!r} is listed twice in wave {wave} of {what}.")
    table = pd.concat(map(in_native_byte_order, values), axis=1, ignore_index=True, sort=False)
    return table.rename_axis("actor") if all(is_labelled) else table


def _rank_categories(values: Any, what: str) -> Any:
    """Return a table of ordered text categories as their ranks from 1, and others as they are."""
    kinds = list(values.dtypes) if isinstance(values, pd.DataFrame) else []
    if not (kinds and all(isinstance(k, pd.CategoricalDtype) and k.ordered for k in kinds)):
        return values
    if not any(isinstance(level, str) for level in values.iloc[:, 0].cat.categories):
        return values
    if any(kind != kinds[0] for kind in kinds):
        raise DataError(f"The waves of {what} must have the same categories, in the same order.")
    return values.apply(lambda wave: wave.cat.codes + 1.0).where(values.notna())


def advice_on_text(name: str) -> str:
    """Return the sentence that says how a behaviour's labels become numbers."""
    return (
        f"List its labels from low to high when you read it, as in codes={{{name!r}: ['never', "
        "'sometimes', 'often']}."
    )


def copy_covariate(
    name: str, values: Any, actors: pd.Index, waves: int, noun: str = "actor"
) -> NDArray[Any]:
    """Return a checked copy: numbers as floats with NaN, or categories as text with None."""
    what, n = f"covariate {name!r}", len(actors)
    values = join_waves(values, what, n)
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
    values = _rank_categories(join_waves(values, what, n), what)
    cells = as_objects(by_actor(values, actors, what), what)
    if cells.shape != (n, waves):
        raise _shape_error(what, cells.shape, n, f"({n}, {waves}): actor x wave")
    for (actor, wave), cell in np.ndenumerate(cells) if cells.dtype == object else ():
        if isinstance(cell, str):
            raise DataError(
                f"Expected numbers in {what}, but found {cell!r} for actor "
                f"{actors.tolist()[actor]!r} in wave {wave + 1}. {advice_on_text(name)}"
            )
    array = as_numbers(cells, what)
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

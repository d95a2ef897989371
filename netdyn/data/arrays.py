"""Checks and conversions that all kinds of input share."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._typing import Floats
from netdyn.errors import DataError

ArrayT = TypeVar("ArrayT", bound=NDArray[Any])


def frozen(array: ArrayT) -> ArrayT:
    """Mark an array of our own as read-only."""
    array.flags.writeable = False
    return array


def has_labels(index: pd.Index) -> bool:
    """Whether an index names the actors, as opposed to numbering them from 0."""
    return not index.equals(pd.RangeIndex(len(index)))


def positions(index: pd.Index, actors: pd.Index, what: str) -> NDArray[np.intp]:
    """Where each actor stands in a labelled axis, which must list exactly the actors."""
    if index.has_duplicates:
        raise DataError(f"{what} lists actor {index[index.duplicated()][0]!r} twice.")
    found = index.get_indexer(actors)
    if (found < 0).any():
        raise DataError(
            f"{what} has no entry for actor {actors[found < 0].tolist()[0]!r}. Labelled data are "
            "matched by label: pass actors=, or use .to_numpy() to match by position."
        )
    if len(index) > len(actors):
        raise DataError(f"{what} has an unknown actor {index.difference(actors).tolist()[0]!r}.")
    return found


def by_actor(values: Any, actors: pd.Index, what: str, *, square: bool = False) -> Any:
    """Put labelled pandas data in the actors' order. Anything else is returned as it is."""
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    if square and isinstance(values, pd.DataFrame):
        if values.shape[0] != values.shape[1]:
            return values
        # Labels on one axis of a square table stand for both.
        rows, columns = values.index, values.columns
        rows = rows if has_labels(rows) else columns
        columns = columns if has_labels(columns) else rows
        if not has_labels(rows):
            return values
        values = values.iloc[:, positions(columns, actors, f"The header of {what}")]
        return values.iloc[positions(rows, actors, f"The index of {what}")]
    if not has_labels(values.index):
        return values
    return values.iloc[positions(values.index, actors, f"The index of {what}")]


def as_objects(values: Any, what: str) -> NDArray[Any]:
    """A fresh array in which masked cells are missing, and text has not been made of numbers."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data.astype(object))
    try:
        array = np.array(values)
    except ValueError:
        raise DataError(f"The rows of {what} differ in length.") from None
    return np.array(values, dtype=object) if array.dtype.kind in "US" else array


def as_numbers(values: Any, what: str) -> Floats:
    """A fresh array of floats, with NaN for whatever pandas takes as missing."""
    array = as_objects(values, what)
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind != "O":
        raise DataError(f"Expected numbers in {what}, not values of type {array.dtype}.")
    array = np.where(pd.isna(array), np.nan, array)
    for cell, value in np.ndenumerate(array):
        if not isinstance(value, int | float | np.integer | np.floating | np.bool_):
            place = f" at position {list(cell)}" if cell else ""
            raise DataError(f"Expected numbers in {what}, but found {value!r}{place}.")
    return array.astype(np.float64)

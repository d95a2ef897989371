"""Checks and conversions that all kinds of input share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._typing import Floats
from netdyn.data.labels import goes_by_label, has_labels, positions
from netdyn.errors import DataError

ArrayT = TypeVar("ArrayT", bound=NDArray[Any])


def frozen(array: ArrayT) -> ArrayT:
    """Mark an array of our own as read-only."""
    array.flags.writeable = False
    return array


def by_actor(values: Any, actors: pd.Index, what: str, *, square: bool = False) -> Any:
    """Put labelled pandas data in the actors' order. Anything else is returned as it is."""
    if isinstance(values, Mapping) and not square:
        values = pd.Series(
            list(values.values()), pd.Index(list(values), name="actor", tupleize_cols=False)
        )
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    if square and isinstance(values, pd.DataFrame):
        if values.shape[0] != values.shape[1]:
            return values
        # Labels on one axis of a square table stand for both.
        rows, columns = values.index, values.columns
        rows = rows if has_labels(rows) else columns
        columns = columns if has_labels(columns) else rows
        if not goes_by_label(rows, actors):
            return values
        values = values.iloc[:, positions(columns, actors, f"the header of {what}")]
        return values.iloc[positions(rows, actors, f"the index of {what}")]
    if not goes_by_label(values.index, actors):
        return values
    return values.iloc[positions(values.index, actors, f"the index of {what}")]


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

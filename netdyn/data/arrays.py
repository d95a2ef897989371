"""Checks and conversions that all kinds of input share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.data.labels import goes_by_label, has_labels, positions
from netdyn.errors import DataError, DataWarning

ArrayT = TypeVar("ArrayT", bound=NDArray[Any])
Table = TypeVar("Table", bound="pd.Series[Any] | pd.DataFrame")


def frozen(array: ArrayT) -> ArrayT:
    """Mark an array of our own as read-only."""
    array.flags.writeable = False
    return array


def in_native_byte_order(table: Table) -> Table:
    """Return pandas data in this computer's byte order, since pandas cannot reorder others."""

    def is_foreign(dtype: Any) -> bool:
        return isinstance(dtype, np.dtype) and not dtype.isnative

    result: Any = table
    for axis, labels in enumerate(table.axes):
        if is_foreign(labels.dtype):
            native = pd.Index(labels.tolist(), name=labels.name)
            result = result.set_axis(native, axis=axis)
    if isinstance(result, pd.Series):
        if is_foreign(result.dtype):
            result = result.astype(result.to_numpy().dtype.newbyteorder("="))
    elif any(map(is_foreign, result.dtypes)):
        columns = [in_native_byte_order(column) for _, column in result.items()]
        result = pd.concat(columns, axis=1).set_axis(result.columns, axis=1)
    return cast(Table, result)


def by_actor(
    values: Any, actors: pd.Index, what: str, *, square: bool = False, noun: str = "actor"
) -> Any:
    """Put labelled pandas data in the actors' order. Anything else is returned as it is."""
    if isinstance(values, Mapping) and not square:
        values = pd.Series(
            list(values.values()), pd.Index(list(values), name="actor", tupleize_cols=False)
        )
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    values = in_native_byte_order(values)
    if square and isinstance(values, pd.DataFrame):
        if values.shape[0] != values.shape[1]:
            return values
        # Labels on one axis of a square table stand for both.
        rows, columns = values.index, values.columns
        if (
            has_labels(rows) != has_labels(columns)
            and set(rows) == set(columns)
            and not rows.equals(columns)
        ):
            warn(
                f"One axis of {what} counts from 0, and the other has those numbers in another "
                "order. That order was taken for both. If the two differ, sort both axes first.",
                DataWarning,
            )
        rows = rows if has_labels(rows) else columns
        columns = columns if has_labels(columns) else rows
        if not goes_by_label(rows, actors):
            return values
        values = values.iloc[:, positions(columns, actors, f"the header of {what}")]
        return values.iloc[positions(rows, actors, f"the index of {what}")]
    if not goes_by_label(values.index, actors):
        return values
    return values.iloc[positions(values.index, actors, f"the index of {what}", noun)]


def as_objects(values: Any, what: str) -> NDArray[Any]:
    """Return a fresh array in which masked cells are missing, and numbers beside text stay so."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data.astype(object))
    try:
        array = np.array(values)
    except ValueError:
        raise DataError(f"The rows of {what} differ in length.") from None
    return np.array(values, dtype=object) if array.dtype.kind in "US" else array


def as_numbers(values: Any, what: str) -> Floats:
    """Return a fresh array of floats, with NaN for whatever pandas takes as missing."""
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

"""Tables that hold several classes, each with its own actors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, some_of
from netdyn._typing import Flags
from netdyn._warn import warn
from netdyn.data.labels import as_index, locate, lookalikes, loosely, spelling
from netdyn.data.panel import Panel
from netdyn.errors import DataError, DataWarning
from netdyn.readers.cells import as_list, is_nothing, translate
from netdyn.readers.notes import NotedDict
from netdyn.readers.table import Column, Table

GroupColumns = Column | Sequence[Column] | None


class Grouped(NotedDict):
    """What a reader returns with ``group=``: a dict from each group to its own result."""

    def panels(
        self,
        name: str,
        attributes: Mapping[Any, Any] | None = None,
        *,
        behaviors: str | Iterable[str] = (),
        **arguments: Any,
    ) -> list[Panel]:
        """Return a `Panel` for each group, in this dict's order, for `fit`.

        Parameters
        ----------
        name
            The name of the network whose waves this dict holds.
        attributes
            What `read_attributes` returned. It needs ``group=`` too, if the ids restart.
        behaviors
            The attributes that are behaviours. The others are covariates.
        **arguments
            Further arguments of `Panel`. Wherever one holds a `Grouped`, as in
            ``networks={"advice": advice}``, each panel gets its own part.
        """
        if any(not isinstance(waves, list) for waves in self.values()):
            raise DataError("Panels need waves: read a list of files, or a table with wave=.")
        if attributes and not isinstance(attributes, Grouped):
            actors = pd.Index([actor for waves in self.values() for actor in waves[0].actors])
            if actors.has_duplicates:
                raise DataError("The groups' ids restart, so read the attributes with group= too.")
        panels = []
        for group, waves in self.items():
            own = _own_part(arguments, group)
            variables = dict(_own_part(attributes or {}, group))
            if not isinstance(attributes, Grouped):
                variables = {key: _rows_of(v, waves[0].actors, key) for key, v in variables.items()}
            if unknown := [key for key in as_list(behaviors) if key not in variables]:
                hint = did_you_mean(unknown[0], variables)
                raise DataError(f"The behaviour {unknown[0]!r} is not among the attributes.{hint}")
            own["behaviors"] = {key: variables.pop(key) for key in as_list(behaviors)}
            own["covariates"] = variables | dict(own.get("covariates", {}))
            try:
                panels.append(Panel({name: waves, **own.pop("networks", {})}, **own))
            except DataError as error:
                raise DataError(f"In group {group!r}: {error}") from error
        return panels


def _rows_of(variable: Any, actors: pd.Index, name: str) -> Any:
    """Return the rows of one group's actors in a variable of all groups."""
    if not isinstance(variable, pd.Series | pd.DataFrame):
        raise DataError(f"The attribute {name!r} must be a Series or DataFrame by actor.")
    return variable.iloc[np.flatnonzero(locate(variable.index, actors, repr(name)) >= 0)]


def _own_part(value: Any, group: Any) -> Any:
    if isinstance(value, Grouped):
        return for_group(value, group, "One of the variables")
    if isinstance(value, Mapping):
        return {key: _own_part(item, group) for key, item in value.items()}
    return value


def for_group(value: Any, group: Any, what: str) -> Any:
    """Return a group's entry if `value` is a mapping by group, and otherwise `value` itself."""
    if not isinstance(value, Mapping):
        return value
    for key in [group] if group in value else value:
        if list(map(loosely, as_list(key))) == list(map(loosely, as_list(group))):
            return value[key]
    raise DataError(f"{what} has no group {group!r}. It has {some_of(list(value))}.")


def group_columns(table: Table, group: GroupColumns) -> list[int]:
    """Return the columns that `group=` names."""
    return [table.find(column, "group") for column in as_list(group)]


def row_labels(tables: Sequence[Table], columns: Sequence[int], noun: str = "group") -> list[Any]:
    """Return each row's label, from one column of each of the tables."""

    def label(cell: str, where: Callable[[], str]) -> str:
        if is_nothing(text := spelling(cell)):
            raise DataError(f"There is no {noun} in {where()}.")
        return text

    cells = []
    for table, column in zip(tables, columns, strict=True):
        cells += translate(table.cells[:, column], label, table.place_in(column)).tolist()
    if alike := lookalikes(dict.fromkeys(cells)):
        warn(f"In {tables[0].name}, these are different {noun}s: {some_of(alike)}.", DataWarning)
    return as_index(cells).tolist()


def split_groups(
    tables: Sequence[Table], group: GroupColumns, wave_columns: Sequence[int | None]
) -> dict[Any, list[tuple[Table, Flags]]]:
    """Return each group's part of each table, with the rows that it took, in ascending order."""
    columns = zip(*(group_columns(table, group) for table in tables), strict=True)
    levels = [row_labels(tables, own) for own in columns]
    labels = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True))
    if not labels:
        raise DataError(
            f"There are no groups in {tables[0].name}: it has no rows, or group= is empty."
        )
    numbers = {label: k for k, label in enumerate(sorted(set(labels)))}
    starts = np.cumsum([len(table.cells) for table in tables])[:-1]
    by_table = np.split(np.array([numbers[label] for label in labels]), starts)
    groups: dict[Any, list[tuple[Table, Flags]]] = {label: [] for label in numbers}
    for table, own, wave in zip(tables, by_table, wave_columns, strict=True):
        waves = set() if wave is None else table.distinct(wave)
        for label, number in numbers.items():
            part = replace(table.rows(own == number), name=f"{table.name}, group {label!r}")
            groups[label].append((part, own == number))
            if wave is not None and (lacking := sorted(waves - part.distinct(wave))):
                message = (
                    f"{part.name} lacks the waves {some_of(lacking)}, which other groups have."
                )
                warn(message, DataWarning)
            elif not len(part.cells):
                warn(f"{table.name} has no rows for group {label!r}.", DataWarning)
    return groups

"""A long table of attributes as a panel's variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._checks import did_you_mean, some_of
from netdyn._typing import Flags, Floats, Integers
from netdyn._warn import silenced, warn
from netdyn.data.attributes import advice_on_text
from netdyn.data.kinds import Continuous
from netdyn.data.labels import as_index, locate, spelling
from netdyn.errors import DataError, DataWarning
from netdyn.readers.attribute_values import LabelCodes, attribute_values
from netdyn.readers.attributes import actors_of_rows, first_answers, variable_names
from netdyn.readers.cells import as_list
from netdyn.readers.event_columns import variable_and_value
from netdyn.readers.long_tables import LongTable
from netdyn.readers.rosters import gathered_roster, listed_roster
from netdyn.readers.table import Column, Table
from netdyn.readers.times import times_by_role
from netdyn.readers.waves import wave_numbers
from netdyn.readers.windows import WaveRanges, Waves

_MOST_VARIABLES = 200  # named in a column, since each then takes a cell in every row


def _numbered_waves(table: Table, column: int, waves: int) -> WaveRanges:
    """Return each row's wave, from a column of waves' numbers, or of one label for each wave."""
    numbers, count = wave_numbers(table, column, None)
    seen = table.distinct(column)
    if seen <= {str(k + 1) for k in range(waves)}:
        numbers = np.array(sorted(map(int, seen)))[numbers] - 1
    elif count != waves:
        raise DataError(
            f"The cuts give {waves} waves, but column {table.title(column)} of {table.name} has "
            f"{some_of(sorted(seen))}. Events have a wave between each two cuts, and spells one at "
            f"each cut. If the column holds times, pass {table.argument('attribute_time', column)}."
        )
    return WaveRanges(numbers, numbers + 1)


def _refuse_conflicts(
    table: Table, values: pd.Series[Any], actors: Integers, times: Floats
) -> None:
    """Raise an error if two rows give one actor different values at one time."""
    rows = pd.DataFrame({"actor": actors, "time": times, "value": values})[actors >= 0]
    rows = rows.dropna().drop_duplicates()
    if (is_second := rows.duplicated(["actor", "time"])).any():
        raise DataError(
            f"The actor in {table.line(rows.index[is_second][0])} has another value of "
            f"{values.name!r} in an earlier row for the same time. Keep one of them, or name the "
            "column that tells them apart with wave= or attribute_time=."
        )


def _spread(table: Table, names: int, values: int) -> Table:
    """Return the table with a further column for each variable that its rows name."""
    places, variables = pd.factorize(table.cells[:, names])
    if unnamed := [k for k, name in enumerate(variables) if not name]:
        raise DataError(
            f"No variable is named in {table.line(int(np.argmax(places == unnamed[0])))}."
        )
    if len(variables) > _MOST_VARIABLES:
        raise DataError(
            f"Column {table.title(names)} of {table.name} names {len(variables):,} variables. "
            f"Keep the rows of at most {_MOST_VARIABLES}."
        )
    cells = np.full((len(places), len(variables)), "", object)
    cells[np.arange(len(places)), places] = table.cells[:, values]
    header = [*(table.header or ()), *variables]
    widths = table.widths + len(variables)
    return replace(table, header=header, cells=np.hstack([table.cells, cells]), widths=widths)


class DatedAttributes:
    """A table of attributes: the roles of its columns, its times, and its variables by row."""

    def __init__(
        self,
        source: LongTable,
        roles: Mapping[str, int],
        wanted: Sequence[Column] | None,
        missing: Any,
        codes: LabelCodes,
        date_format: str | None,
    ) -> None:
        self.table, self._roles = source.table, roles
        self.times = times_by_role(source, roles, date_format)
        self.are_spells = "start" in roles
        self.is_dated = len(roles) > 1
        if pair := variable_and_value(self.table):
            self.table = _spread(self.table, *pair)
        chosen = [k for k in range(self.table.cells.shape[1]) if k not in (*roles.values(), *pair)]
        if wanted is not None:
            chosen = [self.table.find(column, "columns") for column in as_list(wanted)]
        by_position = None if self.table.header else [f"column{k + 1}" for k in chosen]
        named = variable_names(self.table, chosen, by_position)
        values = attribute_values(self.table, named, missing, codes, {})
        self._variables = {name: values[k] for k, name in named.items()}

    def roster(self, tied: NDArray[Any], what: str) -> pd.Index:
        """Return everyone who has a row or is among `tied`, in ascending order, spelt as here."""
        listed = listed_roster(self.table.cells[:, self._roles["actor"]], self.table.name)
        with silenced():  # other spellings are reported when the ties' rows are matched
            places = locate(pd.Index(tied, dtype=object), listed, what)
        others = gathered_roster(tied[places < 0], what)
        return as_index(map(spelling, [*listed, *others])).sort_values()

    def by_wave(self, actors: pd.Index, waves: Waves) -> tuple[dict[str, NDArray[Any]], Flags]:
        """Return each variable's latest values as actor x wave, and who has a row in each wave."""
        table, shape = self.table, (len(actors), waves.n_waves)
        places = actors_of_rows(table, self._roles["actor"], actors)[1]
        if "wave" in self._roles:
            ranges = _numbered_waves(table, self._roles["wave"], waves.n_waves)
            times = ranges.first.astype(float)
        else:  # a row without any time is a spell with two open ends
            times, ranges = waves.for_attributes(self.are_spells).place(table, self.times)
        order = np.argsort(times, kind="stable")
        order = order[places[order] >= 0]
        rows = [order[ranges.in_wave(wave)[order]] for wave in range(waves.n_waves)]
        has_row, result = np.zeros(shape, bool), {}
        for wave, own in enumerate(rows):
            has_row[places[own], wave] = True
        for name, values in self._variables.items():
            _refuse_conflicts(table, pd.Series(values, name=name), places, times)
            result[name] = np.full(shape, np.nan, values.dtype)
            for wave, own in enumerate(rows):
                known = own[pd.notna(values[own])]
                latest = known[~pd.Index(places[known]).duplicated(keep="last")]
                result[name][places[latest], wave] = values[latest]
        return result, has_row


def _constant_or_changing(values: NDArray[Any]) -> NDArray[Any]:
    """Return one value for each actor if nobody has two different ones, and else actor x wave."""
    first, differs = first_answers(values)
    return values if differs.any() else first


def panel_variables(
    variables: Mapping[str, NDArray[Any]], behaviors: list[str], continuous: list[str]
) -> dict[str, Any]:
    """Return the `behaviors` and `covariates` of a panel."""
    explained: dict[str, Any] = {}
    for name in [*behaviors, *continuous]:
        if name not in variables:
            hint = did_you_mean(name, variables)
            raise DataError(f"The behaviour {name!r} is not among the attributes.{hint}")
        values = variables[name]
        if values.dtype == object:
            raise DataError(f"The behaviour {name!r} holds text. {advice_on_text(name)}")
        if name in continuous:
            explained[name] = Continuous(values)
        elif (np.nan_to_num(values) % 1).any():
            raise DataError(f"The behaviour {name!r} has fractions. List it in continuous=.")
        else:
            explained[name] = values
    others = {name: values for name, values in variables.items() if name not in explained}
    if empty := [name for name, values in others.items() if pd.isna(values).all()]:
        warn(f"Left out attributes that are missing in every wave: {some_of(empty)}.", DataWarning)
    covariates = {k: _constant_or_changing(v) for k, v in others.items() if k not in empty}
    return {"behaviors": explained, "covariates": covariates}

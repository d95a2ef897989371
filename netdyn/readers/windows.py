"""The stretch of time that each wave covers, and the rows that fall into it."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._limits import MOST_WAVES
from netdyn._typing import Flags, Floats, Integers
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning
from netdyn.readers.long_tables import from_columns
from netdyn.readers.table import Table
from netdyn.readers.times import Clock, Times, microseconds, read_times

_BETWEEN_CUTS = ("between", "cumulative")  # the windows that take two cuts each


class WaveRanges(NamedTuple):
    """For each row, the waves that it is in: from `first` up to but not including `stop`."""

    first: Integers
    stop: Integers

    def of(self, rows: Flags | Integers) -> WaveRanges:
        """Return the ranges of these rows."""
        return WaveRanges(self.first[rows], self.stop[rows])

    def in_wave(self, wave: int) -> Flags:
        """Return which rows are in a wave, counted from 0."""
        return np.asarray((self.first <= wave) & (wave < self.stop))


def read_cuts(cuts: Any, date_format: str | None) -> Times:
    """Return the cuts as they were given, in numbers or dates."""
    if isinstance(cuts, str | Mapping | pd.DataFrame) or not isinstance(cuts, Iterable):
        raise DataError(f"cuts must be a list of numbers or dates, not {cuts!r}.")
    if not 2 <= len(cuts := list(cuts)) <= MOST_WAVES + 1:
        raise DataError(f"cuts must list 2 to {MOST_WAVES + 1:,} times, but has {len(cuts):,}.")
    column = from_columns("cuts", pd.DataFrame({"cuts": pd.Series(cuts)}), {"decimal": "."})
    return read_times(column, 0, date_format, lambda k: f"cut {k + 1}")


def _scaled_cuts(cuts: Times, clock: Clock) -> Floats:
    """Return the cuts on the clock's scale, or refuse them if they do not ascend."""
    values = clock.scaled(cuts)
    is_odd = np.isnan(values) | np.append(False, values[1:] <= values[:-1])
    if is_odd.any():
        raise DataError(
            f"The cuts must be increasing times, but {cuts.cell(int(is_odd.argmax()))} is missing "
            "or no later than the one before it."
        )
    return values


def _earlier_by(length: Any, cuts: Floats, clock: Clock) -> Floats:
    """Return the times that lie this long before the cuts."""
    earlier = cuts
    if not clock.are_dates and isinstance(length, Real) and not isinstance(length, bool):
        earlier = cuts - float(length)
    elif clock.are_dates and isinstance(length, pd.DateOffset):
        earlier = microseconds(clock.local_dates(cuts) - length)
    elif clock.are_dates and isinstance(length, str | datetime.timedelta | np.timedelta64):
        has_unit = not (isinstance(length, str) and length.strip()[-1:].isdigit())
        if has_unit and pd.notna(span := pd.to_timedelta(length, errors="coerce")):  # type: ignore[call-overload]
            earlier = cuts - span / pd.Timedelta(microseconds=1)
    if not (earlier < cuts).all():
        example = "'30 days' or pd.DateOffset(years=1)" if clock.are_dates else "5"
        raise DataError(
            "window must be 'between', 'cumulative', 'at' or a positive length of time such as "
            f"{example}, not {length!r}."
        )
    return earlier


def count_waves(cuts: Times, window: Any) -> int:
    """Return the number of waves that the cuts give, or refuse fewer than two."""
    if not (isinstance(window, str) and window in _BETWEEN_CUTS):
        return cuts.values.size
    if cuts.values.size < 3:
        raise DataError(
            "A panel needs at least two waves, but two cuts give one, since a wave lies between "
            "two cuts. List the start of the first wave and the end of the last too."
        )
    return cuts.values.size - 1


def _spans(table: Table, columns: Mapping[str, Times], clock: Clock) -> tuple[Floats, Floats]:
    """Return each row's start and end, from a "time", or a "start" and perhaps an "end"."""
    if "time" in columns:
        time = clock.scaled(columns["time"])
        if (is_undated := ~np.isfinite(time)).any():
            raise DataError(
                f"There is no time in {table.line(int(is_undated.argmax()))}. Fill it in, or drop "
                f"the rows without one: there are {is_undated.sum():,}."
            )
        return time, time
    start, end = np.full((2, len(table.cells)), [[-np.inf], [np.inf]])
    for role, bound in (("start", start), ("end", end)):
        if role in columns:
            values = clock.scaled(columns[role])
            np.copyto(bound, values, where=~np.isnan(values))
    if (is_backward := end < start).any():
        row = int(is_backward.argmax())
        raise DataError(
            f"A spell ends before it starts: it runs from {columns['start'].cell(row)} to "
            f"{columns['end'].cell(row)}. Leave an open end empty. If the rows are events and "
            "no spells, name their column with time=."
        )
    return start, end


@dataclass(frozen=True)
class Waves:
    """The times at which each wave's window opens and closes, and the rules for placing rows."""

    clock: Clock
    cuts: Floats
    opens: Floats
    closes: Floats
    includes_opening: bool
    includes_closing: bool
    end_included: bool  # whether a spell still holds at its end
    warns: bool  # of rows that are in no wave

    @staticmethod
    def at_cuts(
        cuts: Times, clock: Clock, window: Any, closed: str, end_included: bool, warns: bool
    ) -> Waves:
        """Return the waves for the options of `Panel.from_events`."""
        times = _scaled_cuts(cuts, clock)
        closes, sides = times[-count_waves(cuts, window) :], (closed == "left", closed == "right")
        kind = window if isinstance(window, str) else None
        if kind == "at":
            opens, sides = times, (True, True)
        elif kind == "between":
            opens = times[:-1]
        elif kind == "cumulative":
            opens = np.full(closes.size, times[0])
        else:
            opens = _earlier_by(window, times, clock)
        return Waves(clock, times, opens, closes, *sides, end_included, warns)

    @property
    def n_waves(self) -> int:
        """The number of waves."""
        return self.closes.size

    def for_attributes(self, are_spells: bool) -> Waves:
        """Return the windows for rows of attributes, in which a single time has only one wave."""
        if self.n_waves < self.cuts.size:
            return replace(self, opens=self.cuts[:-1])
        if are_spells:
            return self
        opens = np.append(-np.inf, self.cuts[:-1])
        return replace(self, opens=opens, includes_opening=False, includes_closing=True)

    def place(self, table: Table, times: Mapping[str, Times]) -> tuple[Floats, WaveRanges]:
        """Return each row's start, and the waves whose windows it overlaps."""
        start, end = _spans(table, times, self.clock)
        first = np.searchsorted(self.closes, start, "left" if self.includes_closing else "right")
        stop = np.where(
            self.includes_opening & (self.end_included | (start == end)),
            np.searchsorted(self.opens, end, "right"),
            np.searchsorted(self.opens, end, "left"),
        )
        self._report_outside(table, WaveRanges(first, stop), start)
        return start, WaveRanges(first, stop)

    def _report_outside(self, table: Table, ranges: WaveRanges, start: Floats) -> None:
        """Warn of the rows that are in no wave, and refuse a table that has no others."""
        is_outside = ranges.stop <= ranges.first
        if not is_outside.any():
            return
        before, after = (ranges.stop == 0).sum(), (ranges.first == self.n_waves).sum()
        places = {
            "before the first wave": before,
            "between two waves": is_outside.sum() - before - after,
            "after the last wave": after,
        }
        counts = ", ".join(f"{count:,} {place}" for place, count in places.items() if count)
        if is_outside.all():
            raise DataError(f"No row of {table.name} is in any wave: {counts}. Check the cuts.")
        advice = ""
        if (start[is_outside] == self.cuts[-1]).any():
            advice = (
                " The last cut itself is in no wave: add a later cut, or pass closed='right', or "
                "window='at' for a wave at each cut."
            )
        if self.warns:
            warn(
                f"Left out {is_outside.sum():,} of {is_outside.size:,} rows that lie outside the "
                f"waves: {counts}. The first is {table.line(int(is_outside.argmax()))}.{advice} "
                "To leave them out without a warning, pass outside='drop'.",
                DataWarning,
            )

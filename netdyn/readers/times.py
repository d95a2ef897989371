"""Reads times, which are numbers or dates, and puts them on the scale of the cuts."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Flags, Floats
from netdyn.errors import DataError
from netdyn.readers.cells import Place, is_nothing, is_number, translate
from netdyn.readers.long_tables import LongTable

TIME_ROLES = ("time", "start", "end")
_OPEN = {"open", "ongoing", "present", "current", "nat", "none"}
_INFINITE = {"inf": np.inf, "+inf": np.inf, "-inf": -np.inf}
_ISO = re.compile(r"\d{4}-(?:0[1-9]|1[0-2])(?:-\d\d|$)")
_YEAR = re.compile(r"(?<![\d:.+])\d{4}(?!\d)|^\d{8}T")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4})(?!\d),?(.*)")
_YEAR_FIRST = re.compile(r"\d{4}(?:[-/.]\d|\d{4}T|-?Q\d)")
_MONTH_NAME = re.compile(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_AFTER_CLOCK = re.compile(r"(?i)(?:\d:\d\d(?::\d\d)?|T\d{4,6})(?:[.,]\d+)?\s*(?:[ap]m)?\s*(.*)")
_OFFSET = re.compile(r"(?i)z|utc|gmt|([+-])([01]\d):?(\d\d)?")
_FORMAT_ADVICE = "Write it as in 2024-01-31, or pass its form, such as date_format='%d/%m/%Y'."


class Times(NamedTuple):
    """One column of times. An empty cell is NaN, and a date is microseconds since 1970.

    A date with a time zone is counted in UTC, and one without as its clock shows it.
    """

    values: Floats
    are_dates: bool
    has_zone: Flags
    zones: frozenset[datetime.tzinfo]
    cell: Place  # the words for a value and its place, from its row


def microseconds(dates: Any) -> Floats:
    """Return dates as microseconds since 1970, and NaN where there is none."""
    index = pd.DatetimeIndex(dates).as_unit("us")
    return np.where(index.isna(), np.nan, index.to_numpy("datetime64[us]").astype(np.int64))


def as_dates(values: Floats) -> pd.DatetimeIndex:
    """Return the dates that `microseconds` stand for, and no date where a value is not finite."""
    is_finite = np.isfinite(values)
    dates = np.where(is_finite, values, 0).astype(np.int64).astype("datetime64[us]")
    return pd.DatetimeIndex(np.where(is_finite, dates, np.datetime64("NaT", "us")))


def _zones(texts: list[str], cell: Place) -> dict[int, datetime.tzinfo]:
    """Return the time zone of each text that ends with one, by the text's position."""
    endings = {k: m[1] for k, text in enumerate(texts) if (m := _AFTER_CLOCK.search(text)) and m[1]}
    zones: dict[str, datetime.tzinfo] = {}
    for k, ending in endings.items():
        if ending in zones:
            continue
        if not (offset := _OFFSET.fullmatch(ending)):
            raise DataError(f"The time zone of {cell(k)} is not clear. Write it as in +01:00.")
        size = datetime.timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        zones[ending] = datetime.timezone(-size if offset[1] == "-" else size)
    return {k: zones[ending] for k, ending in endings.items()}


def _year_first(texts: list[str], cell: Place) -> list[str]:
    """Return the texts with 31/01/2024 or 01/31/2024 as 2024-01-31, if only one order fits all."""
    found = {k: match for k, text in enumerate(texts) if (match := _YEAR_LAST.fullmatch(text))}
    day_first = [k for k, match in found.items() if int(match[1]) > 12]
    month_first = [k for k, match in found.items() if int(match[2]) > 12]
    if day_first and month_first:
        raise DataError(
            f"No order of day and month fits both {cell(day_first[0])} and "
            f"{cell(month_first[0])}. Write dates as in 2024-01-31."
        )
    doubtful = [k for k, match in found.items() if int(match[1]) != int(match[2])]
    if doubtful and not (day_first or month_first):
        mark = found[doubtful[0]].string[found[doubtful[0]].end(1)]
        raise DataError(
            f"The date {cell(doubtful[0])} is ambiguous: the day or the month may come first. Pass "
            f"date_format='%d{mark}%m{mark}%Y' or date_format='%m{mark}%d{mark}%Y', with ' %H:%M' "
            "for a time of day, or write it as in 2024-01-31."
        )
    result = list(texts)
    for k, match in found.items():
        day, month = (match[1], match[2]) if day_first else (match[2], match[1])
        result[k] = f"{match[3]}-{month:0>2}-{day:0>2}{match[4]}"
    return result


def _parsed(texts: Iterable[str], form: str) -> Floats:
    """Return the dates in these texts, and NaN for those that do not have this form."""
    series = pd.Series(list(texts), dtype=object)
    try:
        return microseconds(pd.to_datetime(series, format=form, utc=True, errors="coerce"))
    except (ValueError, re.error) as error:
        raise DataError(f"date_format={form!r} is no form of a date: {error}") from None


def _parse_dates(texts: list[str], date_format: str | None, cell: Place) -> Floats:
    """Return the dates in these texts, or refuse one that is no date or may be two."""
    values = np.full(len(texts), np.nan) if date_format is None else _parsed(texts, date_format)
    if date_format is None:
        texts = _year_first(texts, cell)
    iso = [k for k in np.flatnonzero(np.isnan(values)).tolist() if _ISO.match(texts[k])]
    values[iso] = _parsed((texts[k] for k in iso), "ISO8601")
    if date_format is None:
        # pandas fills in or swaps what is unclear, so it only gets texts that have one reading.
        clear = [k for k in np.flatnonzero(np.isnan(values)).tolist() if _is_clear(texts[k])]
        values[clear] = _parsed((texts[k] for k in clear), "mixed")
    if np.isnan(values).any():
        advice = _FORMAT_ADVICE if date_format is None else f"It does not fit {date_format!r}."
        raise DataError(
            f"There is no clear date in {cell(int(np.isnan(values).argmax()))}. {advice}"
        )
    return values


def _is_clear(text: str) -> bool:
    """Return whether a date has a full year, and shows which part is the month."""
    if _YEAR_FIRST.match(text):
        month = re.match(r"\d{4}[-/.](\d+)", text)
        return month is None or int(month[1]) <= 12
    return bool(_MONTH_NAME.search(text) and _YEAR.search(text))


def read_times(source: LongTable, column: int, date_format: str | None, place: Place) -> Times:
    """Return a column's times. `place` gives the words for where a row stands."""
    cells, typed = source.table.cells[:, column], source.typed.get(column)

    def cell(row: int) -> str:
        return f"{cells[row]!r} ({place(row)})"

    no_zone = np.zeros(len(cells), bool)
    if typed is not None and typed.dtype.kind == "M":
        dates = pd.DatetimeIndex(typed)
        if dates.tz is None:
            return Times(microseconds(dates), True, no_zone, frozenset(), cell)
        return Times(microseconds(dates), True, ~no_zone, frozenset([dates.tz]), cell)
    if typed is not None and date_format is None:
        return Times(typed.to_numpy(float, na_value=np.nan), False, no_zone, frozenset(), cell)

    codes, distinct = pd.factorize(cells)
    values = np.array([_INFINITE.get(text.casefold(), np.nan) for text in distinct])
    is_open = np.array([is_nothing(text) or text.casefold() in _OPEN for text in distinct])
    given = np.flatnonzero(np.isnan(values) & ~is_open)
    texts = distinct[given].tolist()

    def row_of(k: int) -> int:
        return int(np.argmax(codes == given[k]))

    if date_format is None:
        is_numeric = all(map(is_number, texts))
    else:  # the form of the dates need not fit cuts, or another column, that are plain years
        are_years = all(len(text) == 4 and text.isdecimal() for text in texts)
        is_numeric = are_years and bool(np.isnan(_parsed(texts, date_format)).all())
    if is_numeric or not texts:
        values[given] = translate(texts, source.table.numbers.read, lambda k: place(row_of(k)))
        return Times(values[codes], False, no_zone, frozenset(), cell)
    if date_format is None and is_number(texts[0]):
        odd = next(k for k, text in enumerate(texts) if not is_number(text))
        raise DataError(
            f"The times must all be numbers or all dates, but one is {cell(row_of(odd))}."
        )
    values[given] = _parse_dates(texts, date_format, lambda k: cell(row_of(k)))
    zones = _zones(texts, lambda k: cell(row_of(k)))
    has_zone = np.isin(codes, given[list(zones)])
    return Times(values[codes], True, has_zone, frozenset(zones.values()), cell)


def times_by_role(
    source: LongTable, roles: Mapping[str, int], date_format: str | None
) -> dict[str, Times]:
    """Return the times in those columns that have one of the `TIME_ROLES`."""
    return {
        role: read_times(source, k, date_format, source.table.place_in(k))
        for role, k in roles.items()
        if role in TIME_ROLES
    }


def _is_year(values: Floats) -> Flags:
    return np.asarray((values == np.round(values)) & (values >= 1000) & (values <= 9999))


def _first_of_january(years: Floats) -> Floats:
    is_finite = np.isfinite(years)
    dates = np.where(is_finite, years - 1970, 0).astype(np.int64).astype("datetime64[Y]")
    return np.where(is_finite, dates.astype("datetime64[us]").astype(np.int64), years)


class Clock:
    """Puts the cuts and all columns of times on one scale: numbers, or microseconds in UTC."""

    def __init__(self, cuts: Times, columns: Sequence[Times], timezone: Any) -> None:
        everything = [times for times in (cuts, *columns) if np.isfinite(times.values).any()]
        self.are_dates = any(times.are_dates for times in everything)
        self.zone = self._common_zone([t for t in everything if t.are_dates], timezone)
        # A year in a table does not say on which side of a cut within that year it lies.
        on_cuts = self.local_dates(self._instants(cuts)).dropna() if cuts.are_dates else None
        self._takes_years = on_cuts is None or bool(
            (on_cuts.is_year_start & (on_cuts == on_cuts.normalize())).all()
        )

    @staticmethod
    def _common_zone(dates: Sequence[Times], timezone: Any) -> Any:
        """Return the zone of the times that state none."""
        if timezone is not None:
            try:
                return pd.Timestamp(0, tz=timezone).tz
            except (KeyError, ValueError, TypeError):
                raise DataError(
                    f"There is no time zone {timezone!r}. Name one such as 'Europe/Amsterdam'."
                ) from None
        zones = {str(zone): zone for times in dates for zone in times.zones}
        if len(zones) <= 1:
            return next(iter(zones.values()), datetime.UTC)
        for times in dates:
            if (lacks := ~times.has_zone & np.isfinite(times.values)).any():
                raise DataError(
                    f"The time {times.cell(int(lacks.argmax()))} has no time zone, and others have "
                    f"several: {some_of(sorted(zones), str, 4)}. Say which it is in, as with "
                    "timezone='Europe/Amsterdam'."
                )
        return datetime.UTC

    def local_dates(self, values: Floats) -> pd.DatetimeIndex:
        """Return values on this scale as dates in its time zone."""
        return as_dates(values).tz_localize("UTC").tz_convert(self.zone)

    def _instants(self, times: Times) -> Floats:
        """Return dates in UTC."""
        is_local = ~times.has_zone & np.isfinite(times.values)
        values = times.values.copy()
        # An hour that the clocks repeat counts as its first, and one that they skip as its end.
        values[is_local] = microseconds(
            as_dates(values[is_local]).tz_localize(
                self.zone, ambiguous=np.ones(is_local.sum(), bool), nonexistent="shift_forward"
            )
        )
        return values

    def scaled(self, times: Times) -> Floats:
        """Return the times on the common scale. Beside dates, a year is its first of January."""
        if not self.are_dates:
            return times.values
        if not times.are_dates:
            is_odd = np.isfinite(times.values) & ~(_is_year(times.values) & self._takes_years)
            if is_odd.any():
                raise DataError(
                    f"The time {times.cell(int(is_odd.argmax()))} is a number, but others are "
                    "dates. Give the cuts and all times as dates, or all as numbers. For dates "
                    "such as 20240131, pass date_format='%Y%m%d'."
                )
            times = times._replace(values=_first_of_january(times.values))
        return self._instants(times)

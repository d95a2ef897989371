"""Time dummies as RSiena makes them: interactions with a centred covariate that marks a period."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import accumulate, chain

import numpy as np

from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.siena.saved.data import NETWORKS, SavedData
from netdyn.siena.saved.effects import INTERACTIONS, Row

_INTERCEPTS = ("density", "linear")  # whose dummy is the marking covariate's own effect


def _periods(data: SavedData) -> dict[int, tuple[int, int]]:
    """Return each group and period by the number of its first wave among all groups' waves."""
    firsts = accumulate(data.waves, initial=1)
    return {
        first + period: (group, period)
        for group, (first, waves) in enumerate(zip(firsts, data.waves, strict=False))
        for period in range(waves - 1)
    }


def _requested(row: Row, numbers: list[int]) -> list[int]:
    """Return the periods in which a row asks for a dummy."""
    words = [word for word in re.split("[, ]", row.dummies) if word]
    if not words or "isDummy" in words:
        return []
    wanted = numbers[1:] if words == ["all"] else [int(word) for word in words]
    is_possible = len(numbers) > 1 and (row.type != "rate" or row.name == "RateX")
    found = [number for number in wanted if number in numbers and is_possible]
    if found != wanted:
        warn(
            f"RSiena cannot make all the time dummies {row.dummies!r} of {row.description}, and "
            "fits the model without those. So does netdyn."
        )
    return found


def _add_dummies(rows: list[Row], variable: str, is_network: bool, numbers: list[int]) -> None:
    """Add one variable's dummies, unless sienaTimeFix has done so, where RSiena puts them."""
    requests = [(row, _requested(row, numbers)) for row in rows if row.variable == variable]
    requests = [(row, periods) for row, periods in requests if periods]
    of_choices = [(row, periods) for row, periods in requests if row.type != "rate"]

    def marker(number: int, kind: str) -> Row:
        name = "egoX" if is_network else "effFrom"
        return Row(variable, name, kind, f"Dummy{number}:{variable}", parameter=0)

    def add(row: Row) -> None:
        free = Row(variable, row.name, row.type, parameter=0)
        places = (k for k, other in enumerate(rows) if other == free and not other.is_included)
        if row in rows:
            return
        if row.factors and (place := next(places, None)) is not None:
            rows[place] = row
        else:
            rows.append(row)

    for row, periods in requests:
        for number in periods:
            if row.type == "rate":
                add(
                    Row(variable, "RateX", "rate", f"{row.of}Dummy{number}:{variable}", parameter=0)
                )
            elif row.name not in _INTERCEPTS:
                factors = (*(row.factors or [row]), marker(number, row.type))
                name = INTERACTIONS[0 if is_network else 1]
                add(Row(variable, name, row.type, parameter=0, factors=factors))
    # The marker's own effect is always there, but is fixed at 0 unless it was asked for.
    free = {(r.type, p) for r, periods in of_choices if r.name in _INTERCEPTS for p in periods}
    for number in sorted({number for _, periods in of_choices for number in periods}):
        for kind in ("eval", "endow", "creation"):
            if any(row.type == kind for row, _ in of_choices):
                add(replace(marker(number, kind), is_fixed=(kind, number) not in free))


def with_dummies(rows: list[Row], data: SavedData) -> list[Row]:
    """Return the rows, and one for each time dummy that they ask for."""
    rows = list(rows)
    for name, variable in data.variables.items():
        _add_dummies(rows, name, variable.attribute("type").text in NETWORKS, list(_periods(data)))
    return rows


def _in_period(data: SavedData, name: str, group: int, period: int) -> Floats:
    """Return what a rate effect's dummy multiplies: a centred covariate, or a raw behaviour."""
    saved = data.groups[group]
    values = (saved["cCovars"][name] or saved["vCovars"][name] or saved["depvars"][name]).numbers
    table = values.reshape(len(values), -1)
    return table[:, min(period, table.shape[1] - 1)]


def dummy_covariates(rows: list[Row], data: SavedData) -> dict[str, list[Floats]]:
    """Return, by name and group, the covariates that the dummies among the rows need."""
    periods, found = _periods(data), {}
    first = next(iter(data.variables))
    sizes = [group["depvars"][first].attribute("netdims").integers[0] for group in data.groups]
    for row in chain.from_iterable(whole.factors or [whole] for whole in rows):
        match = re.fullmatch(rf"(.*)Dummy(\d+):{re.escape(row.variable)}", row.of)
        if match and row.of not in data.covariates and int(match[2]) in periods:
            group, period = periods[int(match[2])]
            tables = [np.zeros((n, waves - 1)) for n, waves in zip(sizes, data.waves, strict=True)]
            tables[group][:, period] = _in_period(data, match[1], group, period) if match[1] else 1
            found[row.of] = tables
    return found

"""Who the actors are, and whom each cell names."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Integers
from netdyn.data.labels import (
    advice_on_roster,
    as_index,
    locate,
    lookalikes,
    require_roster,
    spelling,
)
from netdyn.errors import DataError
from netdyn.readers.cells import is_nothing, is_number
from netdyn.readers.notes import report

NOBODY, OUTSIDER = -1, -2


def given_roster(actors: Iterable[Any] | None, noun: str = "actor") -> pd.Index | None:
    """Return the labels that the user gave as `actors=` or `nodes=`, checked but unchanged."""
    if actors is None:
        return None
    if isinstance(actors, str | pd.DataFrame) or not isinstance(actors, Iterable):
        raise DataError(
            f"{noun}s must be a list of labels, not a {type(actors).__name__}. "
            + advice_on_roster(actors, noun)
        )
    return require_roster(
        pd.Index(list(actors), name="actor", tupleize_cols=False), f"{noun}s", noun
    )


def _spellings(cells: Any) -> list[str]:
    distinct = list(dict.fromkeys(map(spelling, pd.unique(np.asarray(cells, object).ravel()))))
    has_names = any(not (is_number(cell) or is_nothing(cell)) for cell in distinct)
    return [cell for cell in distinct if not is_nothing(cell) or (has_names and cell == "Na")]


def listed_roster(cells: Any, what: str) -> pd.Index:
    """Return the actors in a column that lists them, in its order."""
    return require_roster(as_index(_spellings(cells)), what)


def gathered_roster(cells: Any, what: str, noun: str = "actor") -> pd.Index:
    """Return the actors whom the cells name, perhaps many times, in ascending order."""
    # A column with gaps is often saved as 7.0, beside a complete one with 7.
    names = list({re.sub(r"^(-?[0-9]+)[.,]0$", r"\1", name): 0 for name in _spellings(cells)})
    if alike := lookalikes(names):
        raise DataError(
            f"{what} has labels that may or may not be the same {noun}: {some_of(alike)}. Pass "
            f"the roster as {noun}s=, or spell them alike."
        )
    return as_index(names).sort_values()


def places_of(
    cells: Any, roster: pd.Index, what: str, advice: str = "", noun: str = "actor"
) -> Integers:
    """Return each cell's place in the roster, `NOBODY` or `OUTSIDER`, and warn of outsiders."""
    array = np.asarray(cells, object)
    codes, distinct = pd.factorize(array.ravel())
    places = locate(pd.Index(distinct, dtype=object), roster, what)
    outside = [k for k in np.flatnonzero(places < 0) if not is_nothing(distinct[k])]
    places[outside] = OUTSIDER
    if outside and not (places >= 0).any():
        raise DataError(
            f"None of the names in {what}, such as {some_of(distinct[outside][:3].tolist())}, is "
            f"among the {noun}s, such as {some_of(roster[:3].tolist())}."
        )
    if outside:
        report(
            f"Left out names outside the roster in {what}: {some_of(distinct[outside].tolist())}.",
            f"If they belong to it, list them in {noun}s=.{advice}",
        )
    return np.asarray(places[codes].reshape(array.shape))

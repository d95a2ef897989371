"""The arguments that `Panel` and `Network` share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netdyn._limits import MOST_ACTORS
from netdyn._typing import Integers
from netdyn._warn import warn
from netdyn.data.arrays import in_native_byte_order
from netdyn.data.kinds import Declared, TwoMode
from netdyn.data.labels import advice_on_roster, as_labels, has_labels, locate, require_roster
from netdyn.data.pairs import LabelledPairs, PairValues, PairWaves
from netdyn.errors import DataError, DataWarning

Names = str | Iterable[str] | None
_BY_ACTOR = ("adjacency", "networks", "covariates", "dyadic", "behaviors", "presence", "imputed")


def named_variables(variables: Any, argument: str) -> dict[str, Any]:
    """Return an argument that maps names to data as a dict, after checking the names."""
    if variables is None:
        return {}
    is_table = argument == "covariates" and isinstance(variables, pd.DataFrame)
    if not (isinstance(variables, Mapping) or is_table):
        raise DataError(f"{argument} must map names to data, as in {argument}={{'name': values}}.")
    for name in variables:
        if not isinstance(name, str) or not name:
            raise DataError(f"The names in {argument} must be strings, but one is {name!r}.")
    return dict(variables.items())


def actor_labels(
    actors: Iterable[Any] | None, sample: Any, size: int, what: str, *, square: bool = True
) -> pd.Index:
    """Return the labels that are given, else those of the sample, else numbers from 0."""
    if size < 2:
        raise DataError(f"At least two actors are needed, but {what} has {size}.")
    if size > MOST_ACTORS:
        raise DataError(f"There are {size:,} actors in {what}, and the limit is {MOST_ACTORS:,}.")
    if actors is not None:
        labels = as_labels(actors)
    elif isinstance(sample, pd.DataFrame):
        sample = in_native_byte_order(sample)
        labels = sample.index if has_labels(sample.index) or not square else sample.columns
    elif isinstance(sample, LabelledPairs):
        labels = sample.actors
    else:
        labels = pd.RangeIndex(size)
    if len(labels) != size and isinstance(actors, str):
        raise DataError(f"actors must be a list of labels. {advice_on_roster(actors, 'actor')}")
    if len(labels) != size:
        raise DataError(f"actors has {len(labels)} labels, but {what} has {size} actors.")
    return require_roster(labels, "the actors")


def _take(value: Any, places: Integers) -> Any:
    """Return stored data for the actors at these places, in this order."""
    if isinstance(value, Mapping):
        return {name: _take(item, places) for name, item in value.items()}
    if isinstance(value, Declared):
        return value._by_actor(lambda part: _take(part, places))
    if isinstance(value, PairWaves):
        return [_take(wave, places) for wave in value.observations]
    if isinstance(value, PairValues):
        return value.of_actors(places)
    if isinstance(value, tuple):
        return [value[k] for k in places]
    return None if value is None else value[places]


def _is_own(value: Any, stored: Any) -> bool:
    """Whether a new argument is data that the object itself stores, in its actors' order."""
    if isinstance(stored, TwoMode):
        return _is_own(value, stored.waves) or _is_own(value, stored.dyadic)
    if isinstance(stored, Declared):
        return _is_own(value, stored._arguments())
    if isinstance(stored, Mapping | PairWaves):
        parts = stored.values() if isinstance(stored, Mapping) else stored
        return value is stored or any(_is_own(value, part) for part in parts)
    return value is stored


def _take_own(value: Any, stored: Any, places: Integers) -> Any:
    """Return a new argument, in which any of the object's own data have followed the actors."""
    if isinstance(value, Declared):
        return value._by_actor(lambda part: _take_own(part, stored, places))
    return _take(value, places) if _is_own(value, stored) else value


def changed_arguments(
    arguments: dict[str, Any], changes: dict[str, Any], own: pd.Index
) -> dict[str, Any]:
    """Return the arguments for `replace`, with the kept data in the order of the new actors.

    Labels that are all among the old ones reorder or select actors, and any others rename them.
    `own` are the actors as the networks or behaviours give them, after the changes.
    """
    new_actors = own if changes["actors"] is None else as_labels(changes["actors"])
    is_labelled = has_labels(own) or not isinstance(own, pd.RangeIndex)
    old, merged = arguments["actors"], arguments | changes | {"actors": new_actors}
    kept = [name for name in _BY_ACTOR if name not in changes and arguments.get(name)]
    is_first_naming = not (has_labels(old) or is_labelled) and len(old) == len(new_actors)
    if new_actors.equals(old) or is_first_naming:
        return merged
    places = old.get_indexer(new_actors).astype(np.int64)
    if (places < 0).any() and is_labelled:
        places = locate(new_actors, old, "the new actors")
    is_moved = (places >= 0) & (places != np.arange(places.size))
    if (places < 0).any():
        if kept and is_labelled and has_labels(old) and is_moved.any():
            raise DataError(
                "Some of the new actors are unknown and others have moved, so "
                f"{' and '.join(kept)} cannot be matched to them. Pass those again too."
            )
        return merged
    if places.size == len(old) and is_moved.any() and not set(changes) & set(_BY_ACTOR):
        warn(
            "actors= lists the same labels in another order, so the data were reordered with "
            "them. To give each position a new label instead, pass the data again as arrays.",
            DataWarning,
        )
    merged |= {name: _take(arguments[name], places) for name in kept}
    # As in covariates={**panel.covariates, "new": values}, the old arrays may be passed again.
    stored = {name: arguments[name] for name in _BY_ACTOR if arguments.get(name)}
    for name in set(changes) & set(_BY_ACTOR):
        if isinstance(given := changes[name], Mapping) and name != "presence":
            merged[name] = {key: _take_own(item, stored, places) for key, item in given.items()}
    return merged


def as_names(names: Names, default: Iterable[str]) -> list[str]:
    """Return an argument that is one name, several or None as a list."""
    if names is None:
        return list(default)
    if not (
        listed := [names]
        if isinstance(names, str) or not isinstance(names, Iterable)
        else list(names)
    ):
        raise DataError("The list of names is empty.")
    return listed

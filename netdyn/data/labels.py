"""Actors' labels: when two of them name the same person."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Integers
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning

_WHOLE = re.compile(r"([+-]?)0*([0-9]+)([.,]0*)?")
_EXPONENT = re.compile(r"[0-9](\.[0-9]+)?[eE]\+?[01][0-9]?")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def spelling(label: Any) -> str:
    """Return a label as text. A number has no spelling of its own, so 7.0 gives "7"."""
    if type(label) is int or (type(label) is str and label.isascii() and label.isalnum()):
        return str(label)  # the commonest labels, for which the steps below are slow
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return " ".join(unicodedata.normalize("NFC", str(label)).split())


def loosely(label: Any) -> str:
    """Return a spelling that is the same for "007", "7" and "7.0", and for any letter case."""
    if _PLAIN_INTEGER.fullmatch(text := spelling(label)):
        return text
    text = unicodedata.normalize("NFKC", text)
    if _EXPONENT.fullmatch(text):  # R writes 100000 as 1e+05
        text = spelling(float(text))
    whole = _WHOLE.fullmatch(text)
    return whole[1].strip("+") + whole[2] if whole else text.casefold().removesuffix(".")


def as_labels(actors: Iterable[Any]) -> pd.Index:
    """Return the labels that a user gave as an index."""
    labels: pd.Index = pd.Index(list(actors), tupleize_cols=False)
    if labels.dtype == object and (odd := [one for one in labels if not isinstance(one, Hashable)]):
        raise DataError(f"A label must be a number or text, but one is {odd[0]!r}.")
    labels.name = getattr(actors, "name", None)
    return labels


def advice_on_roster(given: Any, noun: str) -> str:
    """Return the sentence that says how to take labels from a file or a table."""
    if isinstance(given, pd.DataFrame):
        return f"Pass the table's column of labels, as in {noun}s=table['id']."
    path = os.fspath(given) if isinstance(given, str | os.PathLike) else "roster.csv"
    reader = "read_excel" if path.lower().endswith((".xls", ".xlsx")) else "read_csv"
    return f"Take them from a file's column, as in {noun}s=pd.{reader}({path!r})['id']."


def as_index(spellings: Iterable[str]) -> pd.Index:
    """Return labels as integers if that loses nothing, and otherwise as text."""
    texts = list(spellings)
    if texts and all(re.fullmatch(r"-?[0-9]+[.,]0+", text) for text in texts):
        texts = [re.split("[.,]", text)[0] for text in texts]
    if all(map(_PLAIN_INTEGER.fullmatch, texts)):
        return pd.Index(np.array(list(map(int, texts)), np.int64), name="actor")
    return pd.Index(texts, dtype=object, name="actor")


def lookalikes(labels: Iterable[Any]) -> list[list[Any]]:
    """Return the groups of labels that differ only in how they are written."""
    groups = defaultdict(list)
    for label in labels:
        groups[loosely(label)].append(label)
    return [group for group in groups.values() if len(group) > 1]


def require_roster(actors: pd.Index, what: str, noun: str = "actor") -> pd.Index:
    """Return the actors, after refusing a repeated label and warning of similar ones."""
    if actors.has_duplicates:
        twice = actors[actors.duplicated()].tolist()[0]
        raise DataError(f"The {noun} {twice!r} is listed twice in {what}.")
    if actors.dtype.kind == "O" and (alike := lookalikes(actors)):
        warn(f"In {what}, these are taken as different {noun}s: {some_of(alike)}.", DataWarning)
    return actors


def locate(labels: pd.Index, actors: pd.Index, what: str) -> Integers:
    """Return each label's place among the actors, or -1. Another spelling gets a warning."""
    places = actors.get_indexer(labels).astype(np.int64)
    if (places >= 0).all():
        return places
    exact = {spelling(actor): k for k, actor in enumerate(actors)}
    lacking = np.flatnonzero(places < 0)
    places[lacking] = [exact.get(spelling(label), -1) for label in labels[lacking]]
    if (places >= 0).all():
        return places
    alike, respelt, names = defaultdict(list), [], actors.tolist()
    for k, actor in enumerate(names):
        alike[loosely(actor)].append(k)
    lacking = np.flatnonzero(places < 0)
    for k, label in zip(lacking.tolist(), labels[lacking].tolist(), strict=True):
        found = alike.get(loosely(label), [])
        if len(found) > 1:
            choices = " or ".join(repr(names[place]) for place in found)
            raise DataError(f"The label {label!r} in {what} is ambiguous: it may be {choices}.")
        if found:
            places[k] = found[0]
            respelt.append(f"{label!r} as {names[found[0]]!r}")
    if respelt:
        warn(f"Labels in {what} are spelt otherwise: took {some_of(respelt, str)}.", DataWarning)
    return places


def has_labels(index: pd.Index) -> bool:
    """Whether an index names the actors, as opposed to numbering them from 0."""
    return index.name is not None or not index.equals(pd.RangeIndex(len(index)))


def goes_by_label(index: pd.Index, actors: pd.Index) -> bool:
    """Whether to match by label. Numbers from 0 count as labels if the actors have those too."""
    if has_labels(index):
        return True
    return actors.dtype.kind in "iu" and actors.sort_values().equals(index)


def positions(index: pd.Index, actors: pd.Index, what: str, noun: str = "actor") -> Integers:
    """Return where each actor stands in a labelled axis, which must list exactly the actors."""
    places = locate(index, actors, what)
    counts = np.bincount(places[places >= 0], minlength=len(actors))
    if counts.max() > 1:
        twice = actors.tolist()[counts.argmax()]
        raise DataError(f"{noun.capitalize()} {twice!r} is listed twice in {what}.")
    if counts.min() == 0:
        raise DataError(
            f"There is no entry for {noun} {some_of(actors[counts == 0].tolist())} in {what}. "
            f"Labelled data are matched by label: give every wave and variable the same {noun}s, "
            f"as with {noun}s= in the readers, or use plain arrays to match by position."
        )
    if (places < 0).any():
        raise DataError(
            f"There is an unknown {noun} {some_of(index[places < 0].tolist())} in {what}."
        )
    return np.argsort(places)

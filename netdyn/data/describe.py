"""Descriptive tables of one variable, with one row a wave."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._typing import Flags, Floats
from netdyn.data.dyads import dyad_changes, dyad_counts, not_compared, reciprocity, transitivity
from netdyn.data.pair_sets import missing_pairs, structural_pairs
from netdyn.data.pairs import PairValues, PairWaves
from netdyn.errors import DataError

_MOST_LEVELS = 100  # more would give a table that nobody can read, or of size n squared


def _among(wave: PairValues, counted: Flags) -> PairValues:
    return wave if counted.all() else wave.of_actors(np.flatnonzero(counted))


def _periods(waves: PairWaves, counted: Flags) -> list[tuple[PairValues, PairValues]]:
    """Return each period's two waves, among the actors who count in both."""
    in_both = (counted[:, :-1] & counted[:, 1:]).T
    return [(_among(waves[k], own), _among(waves[k + 1], own)) for k, own in enumerate(in_both)]


def _change_counts(before: PairValues, after: PairValues, copies: int) -> list[int]:
    """Return 0 -> 0, 0 -> 1, 1 -> 0 and 1 -> 1, among the pairs observed and free in both waves."""
    left_out = not_compared(before, after)
    old, new = left_out.outside(before.ties), left_out.outside(after.ties)
    kept = np.intersect1d(old, new, assume_unique=True).size
    pairs = before.nodes.pairs - left_out.size
    counts = pairs - old.size - new.size + kept, new.size - kept, old.size - kept, kept
    return [count // copies for count in counts]


def _copies(waves: PairWaves) -> int:
    """Return the number of cells that hold one pair."""
    return 2 if waves.is_undirected else 1


def _join(states: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """Return one table, in which changes stand in the row of the wave that ends their period."""
    return states.set_axis(states.index + 1).join(changes.set_axis(changes.index + 2))


def _structure(wave: PairValues, kind: str, copies: int) -> dict[str, Any]:
    """Return a wave's size, its degrees and, with one mode, its dyads and triples."""
    nodes, ties = wave.nodes, wave.ties
    row: dict[str, Any] = {"actors": wave.actors, "ties": ties.size // copies}
    if not nodes.pairs:
        return row
    ego, alter = nodes.split(ties)
    sent, received = (
        np.bincount(ego, None, nodes.senders),
        np.bincount(alter, None, nodes.receivers),
    )
    unknown_sent, unknown_received = wave.missing_counts()
    answered = unknown_sent < nodes.alters
    is_isolate = sent + received == 0 if nodes.one_mode else sent == 0
    row["structural"] = structural_pairs(wave).size / nodes.pairs
    row["isolates"] = int((is_isolate & answered).sum())
    degrees = {"degree" if kind == "undirected" else "outdegree": sent[answered]}
    if kind != "undirected":
        degrees["indegree"] = received[unknown_received < nodes.pairs // nodes.receivers]
    for name, values in degrees.items():
        row |= {f"sd_{name}": pd.Series(values).std(), f"max_{name}": int(values.max(initial=0))}
    if kind == "directed":
        null, forward, backward, mutual = dyad_counts([wave], missing_pairs(wave)).tolist()
        row |= {"mutual": mutual, "asymmetric": forward + backward, "null": null}
        row["reciprocity"] = reciprocity(wave)
    if nodes.one_mode:
        row["transitivity"] = transitivity(wave)
    return row


def describe_network(
    waves: PairWaves, counted: Flags, composition: pd.DataFrame, full: bool
) -> pd.DataFrame:
    """Return the table of a network, among the actors who are flagged in actor x wave.

    The columns of `composition` end the short table.
    """
    observed = [_among(wave, own) for wave, own in zip(waves, counted.T, strict=True)]
    pairs = pd.Series([wave.nodes.pairs for wave in observed])
    missing = pd.Series([missing_pairs(wave).size for wave in observed])
    density = pd.Series([wave.ties.size for wave in observed]) / (pairs - missing)
    mean_degree = density * [wave.nodes.alters for wave in observed]
    states = pd.DataFrame(
        {"density": density, "mean_degree": mean_degree, "missing": missing / pairs}
    )
    counts = pd.DataFrame(
        [_change_counts(*period, _copies(waves)) for period in _periods(waves, counted)],
        columns=["0_to_0", "0_to_1", "1_to_0", "1_to_1"],
    )
    jaccard = counts["1_to_1"] / counts.iloc[:, 1:].sum(axis=1)
    table = _join(states, counts.astype("Int64").assign(jaccard=jaccard)).join(composition)
    if not full:
        return table
    structure = pd.DataFrame([_structure(w, waves.kind, _copies(waves)) for w in observed])
    structure = structure.astype(dict.fromkeys(structure.select_dtypes("integer"), "Int64"))
    table["hamming"] = table["0_to_1"] + table["1_to_0"]
    return table.join(structure.set_axis(table.index))


def network_transitions(waves: PairWaves, counted: Flags) -> list[pd.DataFrame]:
    """Return for each period the dyads by their earlier state (rows) and their later one."""
    periods, names = _periods(waves, counted), ["no tie", "tie"]
    if waves.kind == "directed":
        return [dyad_changes(*period) for period in periods]
    counts = [_change_counts(*period, _copies(waves)) for period in periods]
    return [pd.DataFrame(np.reshape(own, (2, 2)), names, names) for own in counts]


def _levels(name: str, values: NDArray[Any]) -> list[Any]:
    levels = sorted(set(values[pd.notna(values)].tolist()))
    if len(levels) > _MOST_LEVELS:
        raise DataError(
            f"{name!r} has {len(levels):,} different values, and a table by value takes at most "
            f"{_MOST_LEVELS}."
        )
    return levels


def as_numeric(name: str, values: NDArray[Any], waves: int) -> dict[str, Floats]:
    """Return a variable as actor x wave. Categories give one of 0 and 1 each, as in "sex: f"."""
    values = values.reshape(len(values), -1)
    if values.shape[1] == 1:
        values = np.repeat(values, waves, axis=1)
    values = np.column_stack([values, np.full((len(values), waves - values.shape[1]), np.nan)])
    if values.dtype != object:
        return {name: values}
    is_missing = pd.isna(values)
    return {
        f"{name}: {level}": np.where(is_missing, np.nan, values == level)
        for level in _levels(name, values)
    }


def describe_values(
    values: Floats, kind: str, counted: Flags, composition: pd.DataFrame, full: bool
) -> pd.DataFrame:
    """Return the table of a "discrete" or "continuous" behaviour or a "covariate", actor x wave."""
    values = np.where(counted, values, np.nan)
    table, actors = pd.DataFrame(values), pd.Series(counted.sum(axis=0))
    known = table.count()
    means = np.nansum(values, axis=0) / known
    states = pd.DataFrame({"mean": means, "missing": (actors - known) / actors})
    if kind != "discrete":
        states.insert(1, "sd", table.std())
    step = np.diff(values, axis=1)
    directions = {"down": step < 0, "same": step == 0, "up": step > 0}
    counts = pd.DataFrame({name: moved.sum(axis=0) for name, moved in directions.items()})
    counts = counts.astype("Int64")
    correlation = np.diag(table.corr(), 1) if full or kind == "continuous" else np.nan
    if kind == "continuous":
        counts["correlation"] = correlation
    result = _join(states, counts).assign(min=table.min().to_numpy(), max=table.max().to_numpy())
    result = result.join(composition)
    if not full:
        return result
    states = pd.DataFrame({"sd": table.std()})
    changes = pd.DataFrame({"correlation": correlation})
    if kind == "discrete":
        for name, sign in (("steps_down", -1), ("steps_up", 1)):
            changes[name] = pd.array(np.nansum(np.maximum(sign * step, 0), axis=0), "Int64")
    further = _join(states.assign(actors=actors.astype("Int64")), changes)
    return result.join(further.drop(columns=result.columns, errors="ignore"))


def describe_composition(is_present: Flags) -> pd.DataFrame:
    """Return how many actors are present at each wave, have joined and have left."""
    before, after = is_present[:, :-1], is_present[:, 1:]
    changes = {"joined": (after & ~before).sum(axis=0), "left": (before & ~after).sum(axis=0)}
    states = pd.DataFrame({"present": is_present.sum(axis=0)}, dtype="Int64")
    return _join(states, pd.DataFrame(changes, dtype="Int64"))


def value_transitions(name: str, values: Floats, counted: Flags) -> list[pd.DataFrame]:
    """Return for each period the actors by their earlier value (rows) and their later one."""
    levels = pd.Index(_levels(name, values))
    codes = np.where(
        counted, levels.get_indexer(pd.Index(values.ravel())).reshape(values.shape), -1
    )
    labels, tables = levels.astype(np.int64), []
    for before, after in pairwise(codes.T):
        counts, is_known = np.zeros((len(levels),) * 2, np.int64), (before >= 0) & (after >= 0)
        np.add.at(counts, (before[is_known], after[is_known]), 1)
        tables.append(pd.DataFrame(counts, labels, labels))
    return tables


def describe_pairs(matrices: Sequence[PairValues], counted: Flags) -> pd.DataFrame:
    """Return the mean, standard deviation and missing share of a dyadic covariate in each wave."""
    rows = []
    matrices = list(matrices) * counted.shape[1] if len(matrices) == 1 else matrices
    for matrix, own in zip(matrices, counted.T, strict=False):  # the last wave may have none
        matrix = _among(matrix, own)
        values, pairs = matrix.values[~np.isnan(matrix.values)], matrix.nodes.pairs
        known = pairs - matrix.missing.size
        mean = values.sum() / known if known else np.nan
        squares = (
            np.sum((values - mean) ** 2) + (known - values.size) * mean**2
        )  # zeros are unlisted
        sd = np.sqrt(squares / (known - 1)) if known > 1 else np.nan
        rows.append({"mean": mean, "sd": sd, "missing": 1 - known / pairs if pairs else np.nan})
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1))

"""Descriptive tables with one row a wave."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd

from netdyn._typing import Floats
from netdyn.data.pair_sets import missing_pairs, structural_pairs
from netdyn.data.pairs import PairValues, PairWaves


def change_counts(before: PairValues, after: PairValues) -> tuple[int, int, int, int]:
    """0 -> 0, 0 -> 1, 1 -> 0 and 1 -> 1, among the pairs observed and free in both waves."""
    held = missing_pairs(before) | structural_pairs(before)
    held |= missing_pairs(after) | structural_pairs(after)
    old, new = held.outside(before.ties), held.outside(after.ties)
    kept = np.intersect1d(old, new, assume_unique=True).size
    pairs = before.nodes.pairs - held.size
    return pairs - old.size - new.size + kept, new.size - kept, old.size - kept, kept


def _join(states: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """Changes stand in the row of the wave that ends their period."""
    return states.set_axis(states.index + 1).join(changes.set_axis(changes.index + 2))


def describe_network(waves: PairWaves) -> pd.DataFrame:
    """Density, mean degree, missing share, change counts and the Jaccard index."""
    others, pairs = waves[0].nodes.alters, waves[0].nodes.pairs
    missing = pd.Series([missing_pairs(wave).size for wave in waves])
    density = pd.Series([wave.ties.size for wave in waves]) / (pairs - missing)
    states = pd.DataFrame(
        {"density": density, "mean_degree": density * others, "missing": missing / pairs}
    )
    counts = pd.DataFrame(
        [change_counts(*period) for period in pairwise(waves)],
        columns=["0_to_0", "0_to_1", "1_to_0", "1_to_1"],
    )
    if waves.is_undirected:
        counts //= 2
    jaccard = counts["1_to_1"] / counts.iloc[:, 1:].sum(axis=1)
    return _join(states, counts.astype("Int64").assign(jaccard=jaccard))


def describe_behavior(is_continuous: bool, values: Floats) -> pd.DataFrame:
    """Mean, missing share and the numbers of actors by direction of change."""
    states = pd.DataFrame(
        {"mean": np.nanmean(values, axis=0), "missing": np.isnan(values).mean(axis=0)}
    )
    step = np.diff(values, axis=1)
    directions = {"down": step < 0, "same": step == 0, "up": step > 0}
    counts = pd.DataFrame({name: moved.sum(axis=0) for name, moved in directions.items()})
    counts = counts.astype("Int64")
    if is_continuous:
        table = pd.DataFrame(values)
        states.insert(1, "sd", table.std())
        counts["correlation"] = np.diag(table.corr(), 1)
    return _join(states, counts)

"""Counts of pairs and triples in a network's waves, with missing values, in linear memory."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from netdyn._kernels.core.counts import count_shared_partners
from netdyn._kernels.core.spec import Rows
from netdyn._typing import Integers
from netdyn.data.pair_sets import PairSet, missing_pairs, structural_pairs
from netdyn.data.pairs import PairValues, reverse


def not_compared(before: PairValues, after: PairValues) -> PairSet:
    """Return the pairs that are missing or structural in either of two waves."""
    first = missing_pairs(before) | structural_pairs(before)
    return first | (missing_pairs(after) | structural_pairs(after))


def _dyads(keys: Integers, actors: int) -> Integers:
    """Return the distinct unordered pairs, each by its key with the lower actor first."""
    return np.unique(np.minimum(keys, reverse(keys, actors)))


def _count_dyads_outside(left_out: PairSet) -> int:
    """Return the number of dyads of which neither direction is in the set."""
    n = left_out.nodes.senders
    within = n * (n - 1) // 2
    if left_out.blocks is not None:
        # Neither direction is between blocks if each sends in the block where the other receives.
        sends, receives = left_out.blocks
        size = int(max(sends.max(), receives.max())) + 1
        counts = sparse.csr_array((np.ones(n, np.int64), (sends, receives)), shape=(size, size))
        within = int(counts.multiply(counts.T).sum() - (sends == receives).sum()) // 2
    between = PairSet(left_out.nodes, left_out.listed[:0], left_out.blocks)
    return within - _dyads(between.outside(reverse(left_out.listed, n)), n).size


def dyad_counts(waves: Sequence[PairValues], left_out: PairSet) -> Integers:
    """Return the numbers of dyads by their state in each wave, with an axis for each wave.

    For actors i < j, the state is x_ij + 2 x_ji. A dyad with a pair in `left_out` is not counted.
    """
    n, ties = waves[0].actors, [wave.ties for wave in waves]
    dyads = _dyads(np.concatenate(ties), n)
    dyads = dyads[~(left_out.has(dyads) | left_out.has(reverse(dyads, n)))]
    states = [np.isin(dyads, own) + 2 * np.isin(reverse(dyads, n), own) for own in ties]
    counts = np.zeros([4] * len(waves), np.int64)
    np.add.at(counts, tuple(states), 1)
    counts.flat[0] = _count_dyads_outside(left_out) - dyads.size
    return counts


def dyad_changes(before: PairValues, after: PairValues) -> pd.DataFrame:
    """Return the dyads of a directed network by their earlier state (rows) and their later one."""
    counts = dyad_counts([before, after], not_compared(before, after))
    turned = counts[1, 2] + counts[2, 1]
    counts[1, 2] = counts[2, 1] = 0
    merged = np.add.reduceat(np.add.reduceat(counts, [0, 1, 3], axis=0), [0, 1, 3], axis=1)
    names = ["null", "asymmetric", "mutual"]
    return pd.DataFrame(merged, names, names).assign(reversed=[0, turned, 0])


def reciprocity(wave: PairValues) -> float:
    """Return the share of ties that are returned, among those whose reverse is not missing."""
    returns = missing_pairs(wave).outside(reverse(wave.ties, wave.actors))
    return float(np.isin(returns, wave.ties).mean()) if returns.size else np.nan


def transitivity(wave: PairValues) -> float:
    """Return the share of paths i -> j -> h that have the tie i -> h, unless that is missing."""
    n, ties, missing = wave.actors, wave.ties, wave.listed.missing
    by_partners = count_shared_partners(*Rows.from_keys(ties, n, n))
    closed = by_partners @ np.arange(by_partners.size)
    ego, alter = wave.nodes.split(ties)
    paths = np.bincount(ego, minlength=n) @ np.bincount(alter, minlength=n)
    paths -= np.isin(reverse(ties, n), ties).sum()  # those that lead back to their start
    if missing.size:  # no path starts in a row that is missing as a whole
        graph = sparse.csr_array((np.ones(ties.size, np.int64), (ego, alter)), shape=(n, n))
        senders, rows = np.unique(missing // n, return_inverse=True)
        paths -= (graph[senders] @ graph)[rows, missing % n].sum()
    return float(closed / paths) if paths else np.nan

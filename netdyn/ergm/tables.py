"""The change statistics of all pairs, compressed to classes of equal ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from netdyn._kernels.ergm_chain import GraphChain
from netdyn._kernels.ergm_spec import Kind
from netdyn._typing import Floats, Integers
from netdyn.data.pairs import STRUCTURAL_ONE, STRUCTURAL_ZERO, reverse
from netdyn.ergm.layout import Layout
from netdyn.ergm.logit import Logit

MOST_PAIRS = 400_000_000  # that are gone through one by one
_MOST_CELLS, _CHUNK_CELLS = 30_000_000, 2_000_000
_CODES = (0, 1, np.nan, STRUCTURAL_ZERO, STRUCTURAL_ONE)
# By code, then by the tie's value.
_ALLOWED = np.array([[1, 1], [1, 1], [1, 1], [1, 0], [0, 1]], bool)
_SEEN = np.array([[1, 0], [0, 1], [1, 1], [1, 0], [0, 1]], bool)
Chunks = Iterator[tuple[Integers, Floats, float]]  # pairs, their tags, and the weight of each


def _codes(layout: Layout, keys: Integers) -> Integers:
    """Places in `_CODES`."""
    values = pd.Series(layout.matrix.values, layout.matrix.keys).reindex(keys, fill_value=0)
    return pd.Index(_CODES).get_indexer(pd.Index(values))


def _plain_pairs(
    n: int, ordered: bool, special: Integers, size: int, sample: int | None
) -> Iterator[tuple[Integers, float]]:
    """All pairs but the special ones, or about `sample` of them."""
    total = n * (n - 1) // (1 if ordered else 2) - special.size
    if sample is not None and total > sample:
        ego, alter = np.random.default_rng(0).integers(n, size=(2, sample))
        keys = ego * n + alter if ordered else np.minimum(ego, alter) * n + np.maximum(ego, alter)
        keys = keys[(ego != alter) & ~np.isin(keys, special)]
        for first in range(0, keys.size, size):
            yield keys[first : first + size], total / keys.size
        return
    rows = max(size // n, 1)
    for first in range(0, n, rows):
        egos = np.arange(first, min(first + rows, n))[:, None]
        kept = (egos != np.arange(n) if ordered else egos < np.arange(n)).ravel()
        low, high = np.searchsorted(special, [first * n, first * n + kept.size])
        kept[special[low:high] - first * n] = False
        yield np.flatnonzero(kept) + first * n, 1.0


def _chunks(
    layout: Layout,
    ordered: bool,
    special: Integers,
    tags: Callable[[Integers], Integers],
    sample: int | None,
) -> Chunks:
    size = _CHUNK_CELLS // (2 * layout.size + 1)
    for first in range(0, special.size, size):
        keys = special[first : first + size]
        yield keys, tags(keys).astype(float), 1.0
    for keys, weight in _plain_pairs(layout.n, ordered, special, size, sample):
        yield keys, np.zeros(keys.size), weight


def _compress(
    kernel: GraphChain, chunks: Chunks, sides: Callable[[Integers], Integers]
) -> tuple[Floats, Integers, Floats] | None:
    """Rows, tags and counts, or None if there are too many distinct rows."""
    rows, counts, cells = [], [], 0
    for keys, tags, weight in chunks:
        distinct, times = kernel.changes(sides(keys), tags)
        rows.append(distinct)
        counts.append(times * weight)
        if (cells := cells + distinct.size) > _MOST_CELLS:
            return None
    table = np.concatenate(rows)
    return table[:, :-1], table[:, -1].astype(np.int64), np.concatenate(counts)


def _with_ties(features: Floats, ties: tuple[int, ...]) -> Floats:
    column = np.broadcast_to(np.array(ties, float)[:, None], (*features.shape[:2], 1))
    return np.concatenate([features, column], axis=2)


def _of_single_ties(layout: Layout, kernel: GraphChain, chunks: Chunks) -> Logit | None:
    if (table := _compress(kernel, chunks, lambda keys: keys[:, None])) is None:
        return None
    rows, tags, counts = table
    features = _with_ties(np.stack([0 * rows, rows], axis=1), (0, 1))
    return Logit(features, counts, _ALLOWED[tags], _SEEN[tags])


def _single_chunks(layout: Layout, sample: int | None) -> Chunks:
    keys, n = layout.matrix.keys, layout.n
    special = keys if layout.directed else keys[keys // n < keys % n]
    return _chunks(layout, layout.directed, special, lambda keys: _codes(layout, keys), sample)


def tie_table(layout: Layout, sample: int | None = None) -> Logit | None:
    """Each tie given all others: the pseudolikelihood. None if that is too large."""
    if sample is None and layout.pairs > MOST_PAIRS:
        return None
    kernel, n = GraphChain(layout.graph_model()), layout.n
    kernel.load(layout.matrix.ties)
    is_full = np.bincount(layout.matrix.ties // n, minlength=n) >= layout.max_degree

    def possible(chunks: Chunks) -> Chunks:
        for keys, tags, weight in chunks:
            blocked = (tags == 0) & (is_full[keys // n] | (is_full[keys % n] & (layout.sides > 1)))
            yield keys[~blocked], tags[~blocked], weight

    chunks = _single_chunks(layout, sample)
    return _of_single_ties(layout, kernel, possible(chunks) if is_full.any() else chunks)


def pair_table(layout: Layout, sample: int | None = None) -> Logit | None:
    """The likelihood under the terms that leave pairs independent. None if that is too large."""
    if sample is None and layout.pairs > MOST_PAIRS:
        return None
    kernel, n, mutual = GraphChain(layout.pair_model()), layout.n, layout.columns_of(Kind.MUTUAL)
    if not mutual.any():
        return _of_single_ties(layout, kernel, _single_chunks(layout, sample))

    def tags(keys: Integers) -> Integers:
        return _codes(layout, keys) + len(_CODES) * _codes(layout, reverse(keys, n))

    special = np.unique(np.minimum(layout.matrix.keys, reverse(layout.matrix.keys, n)))
    chunks = _chunks(layout, False, special, tags, sample)
    table = _compress(kernel, chunks, lambda keys: np.column_stack([keys, reverse(keys, n)]))
    if table is None:
        return None
    (there, back), (second, first) = np.hsplit(table[0], 2), np.divmod(table[1], len(_CODES))
    features = np.stack([0 * there, there, back, there + back + mutual], axis=1)
    allowed, seen = (
        (flags[second][:, :, None] & flags[first][:, None, :]).reshape(-1, 4)
        for flags in (_ALLOWED, _SEEN)
    )
    return Logit(_with_ties(features, (0, 1, 1, 2)), table[2], allowed, seen)


def density_table(layout: Layout) -> Logit:
    """The likelihood if all ties are alike and independent."""
    counts = np.bincount(_codes(layout, layout.matrix.keys), minlength=len(_CODES)) / layout.sides
    counts[0] = layout.pairs - counts.sum()
    features = _with_ties(np.zeros((len(_CODES), 2, layout.size)), (0, 1))
    return Logit(features, counts, _ALLOWED, _SEEN)

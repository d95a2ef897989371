"""The change statistics of all pairs, compressed to classes of equal ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import Kind, Part
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pairs import STRUCTURAL_ONE, STRUCTURAL_ZERO, reverse
from netdyn.ergm import graphs
from netdyn.ergm.layout import Layout
from netdyn.ergm.logit import Block, Logit, Recomputed

MOST_PAIRS = 400_000_000  # distinct ones; going through more would take far longer than chains
_MOST_CELLS, _CHUNK_CELLS = 30_000_000, 2_000_000  # change statistics kept, and made at a time
_MOST_CELLS_OF_PAIRS = 6_000_000  # fewer, since these are cheap to compute again
_CODES = (0, 1, np.nan, STRUCTURAL_ZERO, STRUCTURAL_ONE)
_TAGS = len(_CODES) ** 2  # a pair has one code, or one for each direction
# By code, then by the tie's value.
_ALLOWED = np.array([[1, 1], [1, 1], [1, 1], [1, 0], [0, 1]], bool)
_SEEN = np.array([[1, 0], [0, 1], [1, 1], [1, 0], [0, 1]], bool)
# Small graphs from sparse to nearly complete, in some of which any term can change.
_PROBE_ACTORS, _PROBE_DENSITIES = 24, (0.03, 0.08, 0.2, 0.4, 0.6, 0.8, 0.95) * 2


class _Chunk(NamedTuple):
    keys: Integers
    tags: Integers  # the codes of the pairs' observed values
    copies: Integers | int = 1  # how many equal pairs each one stands for
    weight: float = 1.0  # of a sampled pair


def _codes(layout: Layout, keys: Integers) -> Integers:
    """Return the places in `_CODES` of the pairs' values."""
    values = pd.Series(layout.matrix.values, layout.matrix.keys).reindex(keys, fill_value=0)
    return pd.Index(_CODES).get_indexer(pd.Index(values))


def _chunk_size(layout: Layout) -> int:
    return _CHUNK_CELLS // (2 * layout.size + 1)


def actor_classes(n: int, parts: Sequence[Part]) -> Integers:
    """Return for each actor the number of its class: those whom these parts cannot tell apart."""
    classes = np.zeros(n, np.int64)
    for part in parts:
        trait = part.table if part.levels is None else part.levels
        if trait is not None and part.pairs is None:
            classes = pd.factorize(classes * n + pd.factorize(trait)[0])[0]
    return classes


def distinct_pairs(layout: Layout) -> int:
    """Return the number of pairs of classes of actors, which is the work for `pair_table`."""
    count = int(actor_classes(layout.n, layout.pair_model().parts).max()) + 1
    return min(count**2 // layout.sides, layout.pairs)


def _listed_pairs(
    layout: Layout, keys: Integers, tags: Callable[[Integers], Integers]
) -> Iterator[_Chunk]:
    size = _chunk_size(layout)
    for first in range(0, keys.size, size):
        yield _Chunk(keys[first : first + size], tags(keys[first : first + size]))


def _sampled_pairs(layout: Layout, ordered: bool, listed: Integers, count: int) -> Iterator[_Chunk]:
    """Yield about `count` random pairs, which stand for all that are not listed."""
    n, size = layout.n, _chunk_size(layout)
    ego, alter = np.random.default_rng(0).integers(n, size=(2, count))
    keys = ego * n + alter if ordered else np.minimum(ego, alter) * n + np.maximum(ego, alter)
    keys = keys[(ego != alter) & ~np.isin(keys, listed)]
    for first in range(0, keys.size, size):
        some = keys[first : first + size]
        yield _Chunk(some, 0 * some, weight=_unlisted(n, ordered, listed) / keys.size)


def _unlisted(n: int, ordered: bool, listed: Integers) -> int:
    return n * (n - 1) // (1 if ordered else 2) - listed.size


def _pairs_by_class(
    layout: Layout, ordered: bool, listed: Integers, classes: Integers
) -> Iterator[_Chunk]:
    """Yield one pair for every two classes of actors, which stands for those not listed."""
    n, (_, member, sizes) = layout.n, np.unique(classes, return_index=True, return_counts=True)
    count, ego, alter = sizes.size, classes[listed // n], classes[listed % n]
    if not ordered:
        ego, alter = np.minimum(ego, alter), np.maximum(ego, alter)
    taken, rows = np.sort(ego * count + alter), max(_chunk_size(layout) // count, 1)
    for first in range(0, count, rows):
        egos = np.arange(first, min(first + rows, count))
        copies: Integers = np.outer(sizes[egos], sizes)
        copies[egos - first, egos] = sizes[egos] * (sizes[egos] - 1) // (1 if ordered else 2)
        copies = (copies if ordered else np.triu(copies, first)).ravel()
        low, high = np.searchsorted(taken, [first * count, first * count + copies.size])
        np.subtract.at(copies, taken[low:high] - first * count, 1)
        keys = (member[egos, None] * n + member).ravel()[copies > 0]
        yield _Chunk(keys, 0 * keys, copies[copies > 0])


def _block(kernel: GraphChain, chunk: _Chunk, n: int, mutual: Flags | None = None) -> Block:
    """Return a block of single ties or, given the columns that count mutual ties, of dyads."""
    sides = [chunk.keys] if mutual is None else [chunk.keys, reverse(chunk.keys, n)]
    # The kernel merges equal rows, so the number of copies has to travel in the tag.
    rows, times = kernel.changes(np.column_stack(sides), 1.0 * (chunk.tags + _TAGS * chunk.copies))
    copies, tags = np.divmod(rows[:, -1].astype(np.int64), _TAGS)
    counts, rows = times * copies * chunk.weight, rows[:, :-1]
    if mutual is None:
        return Block(_with_ties([0 * rows, rows], (0, 1)), counts, _ALLOWED[tags], _SEEN[tags])
    (there, back), (second, first) = np.hsplit(rows, 2), np.divmod(tags, len(_CODES))
    allowed, seen = (
        (flags[second][:, :, None] & flags[first][:, None, :]).reshape(-1, 4)
        for flags in (_ALLOWED, _SEEN)
    )
    features = _with_ties([0 * there, there, back, there + back + mutual], (0, 1, 1, 2))
    return Block(features, counts, allowed, seen)


def _with_ties(states: Sequence[Floats], ties: tuple[int, ...]) -> Floats:
    features = np.stack(states, axis=1)
    column = np.broadcast_to(np.array(ties, float)[:, None], (*features.shape[:2], 1))
    return np.concatenate([features, column], axis=2)


def _kept(blocks: Iterator[Block], most_cells: int) -> tuple[Block, ...] | None:
    """Return the blocks, or None if they would take too much memory."""
    kept, cells = [], 0
    for block in blocks:
        kept.append(block)
        if (cells := cells + block.features.size // 2) > most_cells:
            return None
    return tuple(kept)


def tie_table(
    layout: Layout, sample: int | None = None, ties: Integers | None = None
) -> Logit | None:
    """Return the pseudolikelihood, of each tie given all others, or None if that is too large.

    `ties` are the observed ties together with a guess at the missing ones.
    """
    if sample is None and layout.pairs > MOST_PAIRS:
        return None
    kernel, n, keys = GraphChain(layout.graph_model()), layout.n, layout.matrix.keys
    kernel.load(ties := layout.matrix.ties if ties is None else ties)
    is_full = np.bincount(ties // n, minlength=n) >= layout.max_degree
    listed = keys if layout.directed else keys[keys // n < keys % n]
    if sample is not None and _unlisted(n, layout.directed, listed) > sample:
        others = _sampled_pairs(layout, layout.directed, listed, sample)
    else:
        others = _pairs_by_class(layout, layout.directed, listed, np.arange(n))

    def blocks() -> Iterator[Block]:
        for chunk in _listed_pairs(layout, listed, lambda keys: _codes(layout, keys)):
            yield _block(kernel, chunk, n)
        for keys, tags, _, weight in others:
            has_room = ~is_full[keys // n]
            if not layout.directed:
                has_room &= ~is_full[keys % n]
            yield _block(kernel, _Chunk(keys[has_room], tags[has_room], weight=weight), n)

    kept = _kept(blocks(), _MOST_CELLS)
    return None if kept is None else Logit(kept)


def pair_table(layout: Layout, sample: int | None = None, columns: Flags | None = None) -> Logit:
    """Return the likelihood under the terms that leave pairs independent, or some `columns`.

    Pairs that are tied, missing, structural or in a dyadic covariate are listed one by one. All
    others differ only in their actors' covariates, so they are counted by class.
    """
    model, n = layout.pair_model(columns), layout.n
    counts_mutual = layout.columns_of(Kind.MUTUAL) & (True if columns is None else columns)
    mutual = counts_mutual if counts_mutual.any() else None
    ordered, listed = layout.directed and mutual is None, layout.matrix.keys
    for rows in (part.pairs for part in model.parts if part.pairs is not None):
        listed = np.union1d(listed, np.repeat(np.arange(n), np.diff(rows.first)) * n + rows.actor)
    if not ordered:
        listed = np.unique(np.minimum(listed, reverse(listed, n)))
    classes = actor_classes(n, model.parts)
    distinct = min((classes.max() + 1) ** 2 // (1 if ordered else 2), _unlisted(n, ordered, listed))
    kernel = GraphChain(model)
    of_actors = GraphChain(layout.pair_model(columns, dyadic=False))

    def tags(keys: Integers) -> Integers:
        back = 0 if mutual is None else _codes(layout, reverse(keys, n))
        return _codes(layout, keys) + len(_CODES) * back

    def blocks() -> Iterator[Block]:
        for chunk in _listed_pairs(layout, listed, tags):
            yield _block(kernel, chunk, n, mutual)
        if sample is not None and distinct > sample:
            others = _sampled_pairs(layout, ordered, listed, sample)
        else:
            others = _pairs_by_class(layout, ordered, listed, classes)
        for chunk in others:
            yield _block(of_actors, chunk, n, mutual)

    return Logit(_kept(blocks(), _MOST_CELLS_OF_PAIRS) or Recomputed(blocks))


def changes_of(kernel: GraphChain, keys: Integers) -> Floats:
    """Return the change statistics of these pairs, in their order."""
    return kernel.changes(keys[:, None], np.arange(keys.size, dtype=float))[0][:, :-1]


def every_pair(layout: Layout) -> Iterator[Integers]:
    """Yield the keys of all pairs, an undirected one once, a part at a time."""
    for chunk in _pairs_by_class(layout, layout.directed, np.zeros(0, int), np.arange(layout.n)):
        yield chunk.keys


def probes(layout: Layout) -> list[tuple[Floats, Floats]]:
    """Return the change statistics in a few small random graphs, and how often each occurred."""
    generator, kernel, found = np.random.default_rng(0), GraphChain(layout.graph_model()), []
    for density in _PROBE_DENSITIES:
        actors = generator.choice(layout.n, min(layout.n, _PROBE_ACTORS), replace=False)
        kernel.load(graphs.patch(layout, actors, density, generator))
        pairs = (actors[:, None] * layout.n + actors)[actors[:, None] != actors]
        pairs = pairs[~np.isin(pairs, layout.matrix.structural)][:, None]
        found.append(kernel.changes(pairs, np.ones(len(pairs))))
    return found

"""The change statistics of all pairs, compressed to classes of equal ones."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import Part
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pairs import STRUCTURAL_ONE, STRUCTURAL_ZERO, reverse
from netdyn.ergm import cells, graphs
from netdyn.ergm.counts import ObservedCounts, range_end, with_counts
from netdyn.ergm.layout import Layout, listed_pairs
from netdyn.ergm.logit import Block, Logit, Recomputed

MOST_PAIRS = 400_000_000  # distinct ones; going through more would take far longer than chains
_MOST_CELLS, _CHUNK_CELLS = 30_000_000, 2_000_000  # change statistics kept, and made at a time
_MOST_CELLS_OF_PAIRS = 6_000_000  # fewer, since these are cheap to compute again
_CODES = (0, 1, np.nan, STRUCTURAL_ZERO, STRUCTURAL_ONE)
_TIED = _CODES.index(1), _CODES.index(STRUCTURAL_ONE)
_TAGS = len(_CODES) ** 2  # a pair has one code, or one for each direction
# By code, then by the tie's value.
_ALLOWED = np.array([[1, 1], [1, 1], [1, 1], [1, 0], [0, 1]], bool)
_SEEN = np.array([[1, 0], [0, 1], [1, 1], [1, 0], [0, 1]], bool)
# Small graphs from sparse to nearly complete, in some of which any term can change.
_PROBE_ACTORS, _PROBE_DENSITIES = 24, (0.03, 0.08, 0.2, 0.4, 0.6, 0.8, 0.95) * 2
# For graphs of all actors. The steps are small enough for nearly every degree to occur.
_ALL_DENSITIES = (0, 0.01, 0.025, 0.05, *np.linspace(0.1, 0.9, 9).tolist(), 0.95, 0.98, 1)


class _Chunk(NamedTuple):
    keys: Integers
    tags: Integers  # the codes of the pairs' observed values
    copies: Integers | int = 1  # how many equal pairs each one stands for
    weight: float = 1.0  # of a sampled pair


def _codes(layout: Layout, keys: Integers) -> Integers:
    """Return the places in `_CODES` of the pairs' values."""
    known, codes = layout.matrix.keys, _closed(layout, keys)
    places = np.searchsorted(known, keys)
    is_known = np.append(known, -1)[places] == keys
    codes[is_known] = pd.Index(_CODES).get_indexer(pd.Index(layout.matrix.values[places[is_known]]))
    return codes


def _chunk_size(layout: Layout) -> int:
    return max(_CHUNK_CELLS // (3 * layout.size + 1), 1)


def _closed(layout: Layout, keys: Integers) -> Integers:
    """Return the same for pairs without a tie, which are structural in a frozen block."""
    return np.where(layout.restrictions.is_open(keys), 0, _CODES.index(STRUCTURAL_ZERO))


def actor_classes(layout: Layout, parts: Sequence[Part]) -> Integers:
    """Return for each actor the number of its class: those whom these parts cannot tell apart."""
    return cells.refined(layout.restrictions.classes, cells.traits(parts))


def distinct_pairs(layout: Layout) -> int:
    """Return the number of pairs of classes of actors, which is the work for `pair_table`."""
    classes = actor_classes(layout, layout.parts_of(layout.of_pairs))
    return min(cells.count_cells(classes, layout.setting.network_of) // layout.sides, layout.pairs)


def _listed_pairs(
    layout: Layout, keys: Integers, tags: Callable[[Integers], Integers]
) -> Iterator[_Chunk]:
    size = _chunk_size(layout)
    for first in range(0, keys.size, size):
        yield _Chunk(keys[first : first + size], tags(keys[first : first + size]))


def _sampled_pairs(layout: Layout, ordered: bool, listed: Integers, count: int) -> Iterator[_Chunk]:
    """Yield about `count` random pairs, which stand for all that are not listed."""
    n, size, generator = layout.n, _chunk_size(layout), np.random.default_rng(0)
    first, end = layout.restrictions.alters.T
    if layout.restrictions.cells is None:
        ego, alter = generator.integers(n, size=(2, count))
    else:
        ego = generator.choice(n, count, p=(end - first) / (end - first).sum())
        alter = generator.integers(first[ego], end[ego])
    keys = ego * n + alter if ordered else np.minimum(ego, alter) * n + np.maximum(ego, alter)
    keys = keys[(ego != alter) & ~np.isin(keys, listed)]
    for start in range(0, keys.size, size):
        some = keys[start : start + size]
        yield _Chunk(some, 0 * some, weight=_unlisted(layout, ordered, listed) / keys.size)


def _unlisted(layout: Layout, ordered: bool, listed: Integers) -> int:
    return layout.pairs * layout.sides // (1 if ordered else 2) - listed.size


def _pairs_by_class(
    layout: Layout, ordered: bool, listed: Integers, classes: Integers
) -> Iterator[_Chunk]:
    """Yield one pair for every two classes of a network, which stands for those not listed."""
    n, sizes, (member, other) = layout.n, np.bincount(classes), cells.two_members(classes)
    ego, alter = classes[listed // n], classes[listed % n]
    if not ordered:
        ego, alter = np.minimum(ego, alter), np.maximum(ego, alter)
    order = np.argsort(ego, kind="stable")
    ego, alter = ego[order], alter[order]
    for low, high in pairwise([*classes[layout.setting.starts[:-1]], sizes.size]):
        rows = max(_chunk_size(layout) // (high - low), 1)
        for first in range(low, high, rows):
            egos = np.arange(first, min(first + rows, high))
            copies: Integers = np.outer(sizes[egos], sizes[low:high])
            within = sizes[egos] * (sizes[egos] - 1) // (1 if ordered else 2)
            copies[egos - first, egos - low] = within
            copies = copies if ordered else np.triu(copies, first - low)
            taken = slice(*np.searchsorted(ego, [first, first + egos.size]))
            np.subtract.at(copies, (ego[taken] - first, alter[taken] - low), 1)
            keys, counts = (
                (member[egos, None] * n + other[low:high])[copies > 0],
                copies[copies > 0],
            )
            if layout.setting.is_two_mode:
                is_possible = layout.restrictions.is_possible(keys)
                keys, counts = keys[is_possible], counts[is_possible]
            yield _Chunk(keys, 0 * keys, counts)


def _block(kernel: GraphChain, chunk: _Chunk, n: int, *, of_dyads: bool = False) -> Block:
    """Return a block of single ties, or of dyads with their four states."""
    back = reverse(chunk.keys, n) if of_dyads else None
    sides = [chunk.keys] if back is None else [back, chunk.keys, back]
    # The kernel merges equal rows, so the number of copies has to travel in the tag.
    rows, times = kernel.changes(np.column_stack(sides), 1.0 * (chunk.tags + _TAGS * chunk.copies))
    copies, tags = np.divmod(rows[:, -1].astype(np.int64), _TAGS)
    counts, rows = times * copies * chunk.weight, rows[:, :-1]
    if not of_dyads:
        return Block(_with_ties([0 * rows, rows], (0, 1)), counts, _ALLOWED[tags], _SEEN[tags])
    (alone, there, returned), (second, first) = np.hsplit(rows, 3), np.divmod(tags, len(_CODES))
    allowed, seen = (
        (flags[second][:, :, None] & flags[first][:, None, :]).reshape(-1, 4)
        for flags in (_ALLOWED, _SEEN)
    )
    features = _with_ties([0 * there, there, alone, there + returned], (0, 1, 1, 2))
    return Block(features, counts, allowed, seen)


def _count_block(kernel: GraphChain, chunk: _Chunk, n: int, seen: Integers, last: int) -> Block:
    """Return a block of pairs with the states 0 to `last`. `seen` has their observed counts."""
    is_tie = seen > 0  # then it stands for itself alone, and its count travels in the tag instead
    tags = chunk.tags + _TAGS * np.where(is_tie, seen, chunk.copies)
    keys = with_counts(chunk.keys[:, None], np.arange(1, last + 1), n)
    rows, times = kernel.changes(keys, 1.0 * tags)
    numbers, tags = np.divmod(rows[:, -1].astype(np.int64), _TAGS)
    is_tie = np.isin(tags, _TIED)
    values, states = np.where(is_tie, numbers, 0), np.arange(last + 1)
    steps = rows[:, :-1].reshape(len(rows), last, (rows.shape[1] - 1) // last)
    features = _with_ties([0 * steps[:, 0], *steps.cumsum(axis=1).swapaxes(0, 1)], np.sign(states))
    own = np.minimum(values, last)
    allowed, is_seen = (flags[tags][:, np.sign(states)] for flags in (_ALLOWED, _SEEN))
    is_seen[is_tie] = states == own[is_tie, None]
    for k in np.flatnonzero(tags == _CODES.index(STRUCTURAL_ONE)).tolist():
        # A frozen tie has one state, as if its count were 1, with the features of its real count.
        beyond = (values[k] - own[k]) * (features[k, -1] - features[k, -2])
        features[k, 1] = features[k, own[k]] + beyond
        allowed[k] = is_seen[k] = states == 1
    counts = times * np.where(is_tie, 1, numbers) * chunk.weight
    is_explained = np.isin(tags, [_CODES.index(0), _CODES.index(1)])
    return Block(features, counts, allowed, is_seen, np.where(is_explained, values, np.nan))


def _count_blocks(
    kernel: GraphChain, chunk: _Chunk, layout: Layout, parts: Sequence[Part]
) -> Iterator[Block]:
    """Yield a chunk of a valued network, in blocks that stay small with many states."""
    assert layout.counts is not None
    last, copies = layout.counts.last_state(parts), np.broadcast_to(chunk.copies, chunk.keys.shape)
    # A pair that stands for a class of pairs without a tie may have one itself.
    seen = np.where(np.isin(chunk.tags, _TIED), layout.counts.of(chunk.keys), 0)
    size = max(2 * _chunk_size(layout) // last, 1)
    for first in range(0, chunk.keys.size, size):
        some = slice(first, first + size)
        piece = _Chunk(chunk.keys[some], chunk.tags[some], copies[some], chunk.weight)
        yield _count_block(kernel, piece, layout.n, seen[some], last)


def _with_ties(states: Sequence[Floats], ties: tuple[int, ...] | Integers) -> Floats:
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
    layout: Layout, sample: int | None = None, ties: Integers | None = None, *, steps: bool = False
) -> Logit | None:
    """Return the pseudolikelihood, of each tie given all others, or None if that is too large.

    `ties` are the observed ties together with a guess at the missing ones. With `steps`, a
    valued network's table is like a binary one, of each tie's last unit or other pair's first.
    """
    if sample is None and layout.pairs > MOST_PAIRS:
        return None
    kernel, n, keys = GraphChain(layout.graph_model()), layout.n, layout.matrix.keys
    kernel.load(ties := layout.ties if ties is None else ties)
    ties = ties % n**2
    listed = keys if layout.directed else keys[keys // n < keys % n]
    if sample is not None and _unlisted(layout, layout.directed, listed) > sample:
        others = _sampled_pairs(layout, layout.directed, listed, sample)
    else:
        others = _pairs_by_class(layout, layout.directed, listed, np.arange(n))
    may_change, degrees = layout.restrictions.may_change, layout.restrictions.degrees_of(ties)

    def blocks_of(chunk: _Chunk) -> Iterable[Block]:
        if layout.counts is None:
            return [_block(kernel, chunk, n)]
        if not steps:
            return _count_blocks(kernel, chunk, layout, layout.parts)
        last_units = with_counts(chunk.keys, np.maximum(layout.counts.of(chunk.keys), 1), n)
        return [_block(kernel, chunk._replace(keys=last_units), n)]

    def blocks() -> Iterator[Block]:
        changing = listed[may_change(listed, -1 * np.isin(listed, ties), degrees)]
        for chunk in _listed_pairs(layout, changing, lambda keys: _codes(layout, keys)):
            yield from blocks_of(chunk)
        for keys, tags, _, weight in others:
            has_room = may_change(keys, 1, degrees)
            yield from blocks_of(_Chunk(keys[has_room], tags[has_room], weight=weight))

    kept = _kept(blocks(), _MOST_CELLS)
    return None if kept is None else Logit(kept)


def pair_table(layout: Layout, sample: int | None = None, columns: Flags | None = None) -> Logit:
    """Return the likelihood under the terms that leave pairs independent, or some `columns`.

    Pairs that are tied, missing, structural or in a dyadic covariate are listed one by one. All
    others differ only in their actors' covariates, so they are counted by class.
    """
    used, n = layout.of_pairs & (True if columns is None else columns), layout.n
    parts, of_dyads = (
        layout.parts_of(used),
        layout.counts is None and (used & ~layout.of_ties).any(),
    )
    ordered, listed = layout.directed and not of_dyads, listed_pairs(parts, n)
    listed = np.union1d(layout.matrix.keys, listed[layout.restrictions.is_possible(listed)])
    if not ordered:
        listed = np.unique(np.minimum(listed, reverse(listed, n)))
    classes = actor_classes(layout, parts)
    distinct = cells.count_cells(classes, layout.setting.network_of) // (1 if ordered else 2)
    distinct = min(distinct, _unlisted(layout, ordered, listed))
    kernel, of_actors = layout.pair_kernel(parts), layout.pair_kernel(parts, dyadic=False)

    def tags(keys: Integers, codes: Callable[[Layout, Integers], Integers] = _codes) -> Integers:
        back = codes(layout, reverse(keys, n)) if of_dyads else 0
        return codes(layout, keys) + len(_CODES) * back

    def blocks_of(kernel: GraphChain, chunk: _Chunk) -> Iterable[Block]:
        if layout.counts is None:
            return [_block(kernel, chunk, n, of_dyads=of_dyads)]
        return _count_blocks(kernel, chunk, layout, parts)

    def blocks() -> Iterator[Block]:
        for chunk in _listed_pairs(layout, listed, tags):
            yield from blocks_of(kernel, chunk)
        if sample is not None and distinct > sample:
            others = _sampled_pairs(layout, ordered, listed, sample)
        else:
            others = _pairs_by_class(layout, ordered, listed, classes)
        for chunk in others:
            if layout.restrictions.cells is not None:
                chunk = chunk._replace(tags=tags(chunk.keys, _closed))
            yield from blocks_of(of_actors, chunk)

    return Logit(_kept(blocks(), _MOST_CELLS_OF_PAIRS) or Recomputed(blocks))


def listed_table(layout: Layout, parts: Sequence[Integers]) -> Logit:
    """Return the same with a class for each of these pairs, in order. Each part is one block."""
    of_dyads = bool((layout.of_pairs & ~layout.of_ties).any())
    kernel = layout.pair_kernel(layout.parts_of(layout.of_pairs))

    def block(keys: Integers) -> Block:
        back = _codes(layout, reverse(keys, layout.n)) if of_dyads else 0
        # Different numbers of copies keep the kernel from merging equal pairs.
        chunk = _Chunk(keys, _codes(layout, keys) + len(_CODES) * back, np.arange(keys.size))
        found = _block(kernel, chunk, layout.n, of_dyads=of_dyads)
        return found._replace(counts=np.ones(keys.size))

    return Logit(Recomputed(lambda: map(block, parts)))


def every_pair(layout: Layout) -> Iterator[Integers]:
    """Yield the keys of all pairs, an undirected one once, a part at a time."""
    for chunk in _pairs_by_class(layout, layout.directed, np.zeros(0, int), np.arange(layout.n)):
        yield chunk.keys


def _some_actors(layout: Layout, generator: np.random.Generator) -> Integers:
    """Return a few actors of one network, with as many of each mode if there are enough."""
    setting = layout.setting
    is_own = setting.network_of == setting.network_of[generator.integers(layout.n)]
    modes = [np.flatnonzero(is_own & (setting.is_second == second)) for second in (False, True)]
    most = _PROBE_ACTORS // (2 if setting.is_two_mode else 1)
    return np.concatenate([generator.permutation(mode)[:most] for mode in modes])


def _with_random_counts(
    layout: Layout, counts: ObservedCounts, pairs: Integers, generator: np.random.Generator
) -> Integers:
    """Return ties whose counts are small, observed or at the end of a range, equally often."""
    countings = [part.counting for part in layout.parts if part.counting is not None]
    ends = [end for counting in countings for end in (int(counting.low), range_end(counting))]
    kinds = [1, 2, 3], np.append(counts.values, 1), np.clip([1, *ends], 1, counts.range.most)
    either_way = np.minimum(pairs, reverse(pairs, layout.n))
    distinct, places = np.unique(pairs if layout.directed else either_way, return_inverse=True)
    drawn = [generator.choice(kind, distinct.size) for kind in kinds]
    chosen = np.choose(generator.integers(len(kinds), size=distinct.size), drawn)
    return with_counts(pairs, chosen[places], layout.n)


def probes(layout: Layout, *, of_all_actors: bool = False) -> list[tuple[Floats, Floats]]:
    """Return the change statistics in a few random graphs, and how often each occurred."""
    generator, kernel, found = np.random.default_rng(0), GraphChain(layout.graph_model()), []
    for density in _ALL_DENSITIES if of_all_actors else _PROBE_DENSITIES:
        actors = np.arange(layout.n) if of_all_actors else _some_actors(layout, generator)
        ties = graphs.patch(layout, actors, density, generator)
        pairs = (actors[:, None] * layout.n + actors).ravel()
        is_free = layout.restrictions.is_open(pairs) & ~np.isin(pairs, layout.matrix.structural)
        pairs = pairs[is_free]
        if layout.counts is not None:
            ties, pairs = (
                _with_random_counts(layout, layout.counts, keys % layout.n**2, generator)
                for keys in (ties, pairs)
            )
        kernel.load(ties)
        found.append(kernel.changes(pairs[:, None], np.ones(len(pairs))))
    return found

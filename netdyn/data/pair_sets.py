"""A network's missing and structural pairs, as sets that need not list all their members."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdyn._kernels.saom.spec import Blocks
from netdyn._limits import require_memory
from netdyn._typing import Flags, Integers
from netdyn.data.pairs import STRUCTURAL_ZERO, NodeSets, PairValues

# Blocks are only used if this share of all pairs lies between them. With fewer, as when one actor
# is structurally absent, a ministep gains more from taking far alters together.
_LEAST_SHARE_BETWEEN = 0.25
_BYTES_A_KEY = 32  # with the copies that sorting makes


def _is_in(keys: Integers, members: Integers) -> Flags:
    """Return for each key whether it is among the sorted members."""
    return np.asarray(np.append(members, -1)[np.searchsorted(members, keys)] == keys)


@dataclass(frozen=True, eq=False)
class PairSet:
    """The listed pairs, and all pairs whose sender and receiver are in different blocks.

    No listed pair is between blocks. A sender whose block has no receivers stands for a whole row.
    """

    nodes: NodeSets
    listed: Integers
    blocks: Blocks | None = None

    def _is_between(self, keys: Integers) -> Flags:
        if self.blocks is None:
            return np.zeros(keys.size, bool)
        senders, receivers = self.nodes.split(keys)
        return np.asarray(self.blocks[0][senders] != self.blocks[1][receivers])

    def has(self, keys: Integers) -> Flags:
        """Return for each pair whether it is in the set."""
        return self._is_between(keys) | _is_in(keys, self.listed)

    def inside(self, keys: Integers) -> Integers:
        """Return those of the pairs that are in the set."""
        return keys[self.has(keys)]

    def outside(self, keys: Integers) -> Integers:
        """Return those of the pairs that are not in the set."""
        return keys[~self.has(keys)]

    def __or__(self, other: PairSet) -> PairSet:
        blocks = self.blocks or other.blocks
        if self.blocks and other.blocks:  # a block of the union lies within a block of each
            mine, theirs = np.concatenate(self.blocks), np.concatenate(other.blocks)
            joint = np.unique(mine * (theirs.max() + 1) + theirs, return_inverse=True)[1]
            blocks = joint[: self.nodes.senders], joint[self.nodes.senders :]
        between = PairSet(self.nodes, self.listed[:0], blocks)
        return PairSet(self.nodes, between.outside(np.union1d(self.listed, other.listed)), blocks)

    def row_sizes(self, actors: Flags) -> Integers:
        """Return each sender's number of pairs in the set, among the flagged actors."""
        nodes = self.nodes
        senders, _ = nodes.split(self.listed[nodes.among(self.listed, actors)])
        sizes = np.bincount(senders, minlength=nodes.senders)
        if self.blocks is None:
            return sizes
        of_sender, of_receiver = self.blocks
        flagged = of_receiver[actors] if nodes.one_mode else of_receiver
        between = flagged.size - np.bincount(flagged, minlength=of_sender.max() + 1)[of_sender]
        if nodes.one_mode:  # an actor makes no pair with itself
            between -= of_sender != of_receiver
        return sizes + np.where(actors, between, 0)

    @property
    def size(self) -> int:
        """The number of pairs."""
        return int(self.row_sizes(np.ones(self.nodes.senders, bool)).sum())

    def keys(self) -> Integers:
        """Return all pairs, which may take memory of size n squared."""
        if self.blocks is None:
            return self.listed
        what = "A list of the missing and structural pairs"
        require_memory(_BYTES_A_KEY * self.size, what, "Use fewer actors.")
        return self._keys_within(None)

    def _keys_within(self, others: Blocks | None) -> Integers:
        """Return the pairs that are listed, or are between these blocks but not the others."""
        assert self.blocks is not None
        rows, receivers = [self.listed], np.arange(self.nodes.receivers)
        for i, block in enumerate(self.blocks[0]):
            is_member = self.blocks[1] != block
            if others is not None:
                is_member &= others[1] == others[0][i]
            if self.nodes.one_mode:
                is_member[i] = False
            rows.append(self.nodes.join(i, receivers[is_member]))
        return np.sort(np.concatenate(rows), kind="stable")

    def without(self, other: PairSet) -> Integers:
        """Return the pairs that are not in the other set."""
        if self.blocks is None or other.blocks is None:
            return other.outside(self.keys())
        return other.outside(self._keys_within(other.blocks))


def components(links: Integers, others: Integers, count: int) -> Integers:
    """Return a number for each node, which is equal for those that the links connect."""
    graph = sparse.coo_array((np.ones(links.size, bool), (links, others)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def _find_blocks(nodes: NodeSets, zeros: Integers) -> Blocks | None:
    """Return the smallest blocks with only structural zeros between them, if they are of use."""
    if not zeros.size or zeros.size < _LEAST_SHARE_BETWEEN * nodes.pairs:
        return None
    is_open = np.ones(nodes.senders * nodes.receivers, bool)
    is_open[zeros] = False
    senders, receivers = nodes.split(np.flatnonzero(is_open))
    first_receiver = 0 if nodes.one_mode else nodes.senders
    block = components(senders, first_receiver + receivers, first_receiver + nodes.receivers)
    blocks = block[: nodes.senders], block[first_receiver:]
    between = PairSet(nodes, zeros[:0], blocks).size
    return blocks if between and between >= _LEAST_SHARE_BETWEEN * nodes.pairs else None


_FOUND: WeakKeyDictionary[PairValues, tuple[PairSet, PairSet]] = WeakKeyDictionary()


def _missing_and_structural(wave: PairValues) -> tuple[PairSet, PairSet]:
    """Return both sets. They are remembered, since finding them reads every structural zero."""
    if wave not in _FOUND:
        nodes, listed, rows = wave.nodes, wave.listed, None
        if wave.missing_rows.size:
            rows = np.zeros(nodes.senders, np.int64), np.zeros(nodes.receivers, np.int64)
            rows[0][wave.missing_rows] = 1
        blocks = _find_blocks(nodes, listed.keys[listed.values == STRUCTURAL_ZERO])
        structural = listed.structural
        if blocks is not None:
            structural = structural[(blocks[0][:, None] == blocks[1]).ravel()[structural]]
        _FOUND[wave] = PairSet(nodes, listed.missing, rows), PairSet(nodes, structural, blocks)
    return _FOUND[wave]


def missing_pairs(wave: PairValues) -> PairSet:
    """Return a network's missing pairs."""
    return _missing_and_structural(wave)[0]


def structural_pairs(wave: PairValues) -> PairSet:
    """Return a network's structural zeros and ones. Only zeros are between its blocks."""
    return _missing_and_structural(wave)[1]

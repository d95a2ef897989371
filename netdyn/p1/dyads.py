"""The states of a pair of actors in one or two relations, and what was observed of them.

In a state, bit 2r is the tie of relation r from the pair's first actor, and bit 2r + 1 its reverse.
Those bits are also the first actor's own statistics: sent and received, for each relation.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pairs import PairValues, reverse


class States(NamedTuple):
    """The statistics of the first actor, the second and the pair, each as state x statistic."""

    first: Floats
    second: Floats
    common: Floats  # each relation's ties and mutual pairs; then exchange and multiplexity


@cache
def states(relations: int) -> States:
    """Return the statistics of all states of a pair in this many relations."""
    bits = (np.arange(4**relations)[:, None] >> np.arange(2 * relations) & 1).astype(float)
    there, back = bits.T[::2], bits.T[1::2]
    common = [row for a, b in zip(there, back, strict=True) for row in (a + b, a * b)]
    if relations == 2:
        common += [there[0] * back[1] + back[0] * there[1], there[0] * there[1] + back[0] * back[1]]
    return States(bits, bits[:, np.arange(2 * relations) ^ 1], np.transpose(common))


def _bits(sets: Sequence[Integers], pairs: Integers, n: int) -> Integers:
    """Return each pair's state, whose bits say which of its cells are in each relation's set."""
    sides = (pairs, reverse(pairs, n))
    flags = [np.isin(side, keys) for keys in sets for side in sides]
    return np.asarray(2 ** np.arange(len(flags)) @ np.array(flags))


def _unordered(sets: Sequence[Integers], n: int) -> Integers:
    ego, alter = np.divmod(reduce(np.append, sets), n)
    return np.unique(np.minimum(ego, alter) * n + np.maximum(ego, alter))


class Dyads:
    """The observed relations. Pairs are keys whose first actor has the lower number."""

    def __init__(self, relations: Sequence[PairValues]) -> None:
        self.n = n = relations[0].actors
        self.states = states(len(relations))
        ties, missing, structural = (
            [getattr(matrix, part) for matrix in relations]
            for part in ("ties", "missing", "structural")
        )
        self.tied = _unordered(ties, n)
        self.tied_states = _bits(ties, self.tied, n)
        self.irregular = _unordered(missing + structural, n)
        self.known, self.unknown, fixed = (
            _bits(sets, self.irregular, n) for sets in (ties, missing, structural)
        )
        differs = np.arange(len(self.states.first)) ^ self.known[:, None]
        self.possible: Flags = differs & fixed[:, None] == 0  # irregular pair x state
        self.consistent: Flags = differs & ~self.unknown[:, None] == 0

    def statistics(self, pairs: Integers, values: Integers | Floats) -> tuple[Floats, Floats]:
        """Return the common statistics and each actor's own, from states or their probabilities."""
        parts = [table[values] if values.ndim == 1 else values @ table for table in self.states]  # type: ignore[index]
        actors, own = np.concatenate(np.divmod(pairs, self.n)), np.concatenate(parts[:2])
        by_actor = [np.bincount(actors, column, self.n) for column in own.T]
        return parts[2].sum(axis=0), np.transpose(by_actor).astype(float)

    def probabilities(self, common: Floats, own: Floats, pairs: Integers) -> Floats:
        """Return the probabilities as pair x state, for sorted pairs and finite parameters."""
        first, second = np.divmod(pairs, self.n)
        logits = own[first] @ self.states.first.T + own[second] @ self.states.second.T
        logits += self.states.common @ common
        _, here, there = np.intersect1d(pairs, self.irregular, True, True)
        logits[here] = np.where(self.possible[there], logits[here], -np.inf)
        weights = np.exp(logits - logits.max(axis=1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def consistent_states(self, pairs: Integers) -> Flags:
        """Return flags for the states that agree with the data, as pair x state."""
        observed = np.zeros(pairs.size, np.int64)
        _, here, there = np.intersect1d(pairs, self.tied, True, True)
        observed[here] = self.tied_states[there]
        flags: Flags = np.arange(len(self.states.first)) == observed[:, None]
        _, here, there = np.intersect1d(pairs, self.irregular, True, True)
        flags[here] = self.consistent[there]
        return flags

    def blocks(self, size: int = 2**18) -> list[range]:
        """Return ranges of first actors that have about this many pairs each."""
        rows = max(size // self.n, 1)
        return [range(start, min(start + rows, self.n)) for start in range(0, self.n - 1, rows)]

    def pairs_of(self, actors: range) -> Integers:
        """Return the pairs with these first actors."""
        return np.flatnonzero(np.array(actors)[:, None] < np.arange(self.n)) + actors[0] * self.n

"""What was observed of each pair of actors. `design.py` says how its states are numbered."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pairs import PairValues, reverse
from netdyn.p1.design import Design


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

    def __init__(self, design: Design, relations: Sequence[PairValues]) -> None:
        self.n = n = relations[0].actors
        self.design, self.states = design, np.arange(4 ** len(relations))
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
        differs = self.states ^ self.known[:, None]
        self.possible: Flags = differs & fixed[:, None] == 0  # irregular pair x state
        self.consistent: Flags = differs & ~self.unknown[:, None] == 0

    def statistics(self, pairs: Integers, values: Integers | Floats) -> tuple[Floats, Floats]:
        """Return the common statistics and each actor's own, from states or their probabilities."""
        design, ends = self.design, np.divmod(pairs, self.n)
        first, second, common = (
            table[values] if values.ndim == 1 else values @ table  # type: ignore[index]
            for table in (design.first, design.second, design.common)
        )
        if design.covariates:
            common = common * design.weights(*ends)
        actors, own = np.concatenate(ends), np.zeros((self.n, len(design.owns)))
        for k, column in enumerate(np.concatenate([first, second]).T):
            own[:, k] = np.bincount(actors, column, self.n)
        return np.bincount(design.columns, common.sum(axis=0)).astype(float), own

    def probabilities(self, common: Floats, own: Floats, pairs: Integers) -> Floats:
        """Return the probabilities as pair x state, for sorted pairs and finite parameters."""
        design, (first, second) = self.design, np.divmod(pairs, self.n)
        logits = own[first] @ design.first.T + own[second] @ design.second.T
        coefficients = common[design.columns]
        if design.covariates:
            coefficients = coefficients * design.weights(first, second)
        logits += coefficients @ design.common.T
        _, here, there = np.intersect1d(pairs, self.irregular, True, True)
        logits[here] = np.where(self.possible[there], logits[here], -np.inf)
        weights = np.exp(logits - logits.max(axis=1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def consistent_states(self, pairs: Integers) -> Flags:
        """Return flags for the states that agree with the data, as pair x state."""
        observed = np.zeros(pairs.size, np.int64)
        _, here, there = np.intersect1d(pairs, self.tied, True, True)
        observed[here] = self.tied_states[there]
        flags: Flags = self.states == observed[:, None]
        _, here, there = np.intersect1d(pairs, self.irregular, True, True)
        flags[here] = self.consistent[there]
        return flags

    def blocks(self) -> list[range]:
        """Return ranges of first actors, whose pairs' probabilities take some 30 MB each."""
        rows = max(2**22 // max(self.states.size, self.design.columns.size, 16) // self.n, 1)
        return [range(start, min(start + rows, self.n)) for start in range(0, self.n - 1, rows)]

    def pairs_of(self, actors: range) -> Integers:
        """Return the pairs with these first actors."""
        return np.flatnonzero(np.array(actors)[:, None] < np.arange(self.n)) + actors[0] * self.n

"""Counts of the ways in which the ties of two networks occur together."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from netdyn._typing import Integers
from netdyn.data.pairs import reverse
from netdyn.families.outcomes import Frame, Outcome

# A pair of actors (i, j) has the state x_ij + 2 x_ji, and seen from j it has the mirrored one.
_MIRRORED = (0, 2, 1, 3)
_ARROWS = ("0", "→", "←", "↔")
_MEMBERS = ("neither", "first", "second", "both")  # which of the two actors are tied to a node


def can_be_mixed(frame: Frame, first: str, second: str) -> bool:
    """Return whether two networks have a census. Those with different second modes have none."""
    modes = [frame.second_modes.get(name) for name in (first, second)]
    return None in modes or modes[0] is modes[1]


def _states(frame: Frame, name: str) -> tuple[int, ...]:
    return (0, 3) if frame.kind(name) == "undirected" else (0, 1, 2, 3)


def _table_of_dyads(first: Integers, second: Integers, n: int) -> Integers:
    """Return the ordered pairs of actors by their states in two one-mode networks."""
    parts = [first, reverse(first, n), second, reverse(second, n)]
    pairs, places = np.unique(np.concatenate(parts), return_inverse=True)
    bits = np.repeat([4, 8, 1, 2], [part.size for part in parts])
    table = np.bincount(np.bincount(places, bits).astype(np.int64), minlength=16)
    table[0] = n * (n - 1) - pairs.size
    return table.reshape(4, 4)


def _table_of_triads(ties: Integers, affiliations: Integers, n: int, m: int) -> Integers:
    """Return the triples of two ordered actors and a node, by the actors' state and their ties."""
    rows: Any = sparse.csr_array(
        (np.ones(affiliations.size, np.int64), np.divmod(affiliations, m)), (n, m)
    )
    degrees, sizes = rows.sum(axis=1), rows.sum(axis=0)

    def by_members(pairs: int, first: int, second: int, both: int) -> list[int]:
        return [pairs * m - first - second + both, first - both, second - both, both]

    pairs = np.union1d(ties, reverse(ties, n))
    states = np.isin(pairs, ties) + 2 * np.isin(reverse(pairs, n), ties)
    table = np.zeros((4, 4), np.int64)
    for state in (1, 2, 3):
        ego, alter = np.divmod(pairs[states == state], n)
        both = rows[ego].multiply(rows[alter]).sum() if ego.size else 0
        table[state] = by_members(ego.size, degrees[ego].sum(), degrees[alter].sum(), both)
    sent = affiliations.size * (n - 1)
    table[0] = by_members(n * (n - 1), sent, sent, sizes @ (sizes - 1)) - table.sum(axis=0)
    return table


class MixedCensus:
    """The census of two networks, with a label in `types` for each count.

    Two one-mode networks have the pairs of actors by their state in each. A one-mode and a two-mode
    network have the triples of two actors and a node. Two networks on one second mode have the
    pairs of an actor and a node.
    """

    def __init__(self, frame: Frame, first: str, second: str) -> None:
        self.names = sorted((first, second), key=lambda name: name in frame.second_modes)
        first, second = self.names
        self._cells: list[tuple[int, int]] = []
        self.unit, self.axis = "Pairs", f"{first} / {second}"
        if first in frame.second_modes:
            self.types = ["0 / 0", "0 / 1", "1 / 0", "1 / 1"]
            return
        has_nodes = second in frame.second_modes
        cells = product(_states(frame, first), _states(frame, second))
        self._cells = [(a, b) for a, b in cells if (a, b) <= (_MIRRORED[a], _MIRRORED[b])]

        def label(a: int, b: int) -> str:
            if not has_nodes:
                return f"{_ARROWS[a]} / {_ARROWS[b]}"
            is_either = a == _MIRRORED[a] and b == 1
            return f"{_ARROWS[a]} / {'one' if is_either else _MEMBERS[b]}"

        self.types = [label(*cell) for cell in self._cells]
        self.unit = "Triads" if has_nodes else "Pairs"

    def __call__(self, outcome: Outcome) -> Integers:
        frame, n = outcome.frame, outcome.frame.size
        first, second = (frame.among_counted(outcome.ties[name], name)[0] for name in self.names)
        m = frame.receivers(self.names[1])
        if not self._cells:
            both = np.intersect1d(first, second).size
            neither = n * m - first.size - second.size + both
            return np.array([neither, second.size - both, first.size - both, both])
        if self.names[1] in frame.second_modes:
            table = _table_of_triads(first, second, n, m)
        else:
            table = _table_of_dyads(first, second, n)
        # A type that is its own mirror image was counted from both of its actors.
        copies = [2 if (a, b) == (_MIRRORED[a], _MIRRORED[b]) else 1 for a, b in self._cells]
        return np.asarray(np.array([table[cell] for cell in self._cells]) // copies, np.int64)

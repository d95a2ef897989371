"""Graphs from which a chain can start, as sorted keys. All keep the structural values.

In a valued network, their ties have the largest observed count.
"""

from __future__ import annotations

import numpy as np

from netdyn._typing import Integers
from netdyn.data.pairs import reverse
from netdyn.ergm.counts import with_counts
from netdyn.ergm.layout import Layout
from netdyn.errors import ModelError

MOST_ACTORS_IN_FULL = 3000  # nine million ties, which take about half a gigabyte


def _with_structure(layout: Layout, ties: Integers) -> Integers:
    matrix = layout.matrix
    if not layout.directed:
        ties = np.append(ties, reverse(ties, layout.n))
    ties = ties[layout.restrictions.is_open(ties)]
    fixed = layout.ties[np.isin(layout.ties % layout.n**2, matrix.structural)]
    count = 1 if layout.counts is None else layout.counts.largest
    return np.union1d(with_counts(np.setdiff1d(ties, matrix.structural), count, layout.n), fixed)


def empty(layout: Layout) -> Integers:
    """Return the graph with no ties but the structural ones."""
    return _with_structure(layout, np.zeros(0, np.int64))


def complete(layout: Layout) -> Integers:
    """Return the graph with every possible tie."""
    if layout.n > MOST_ACTORS_IN_FULL or layout.is_constrained:
        raise ModelError(
            f"A complete graph, which inversion steps need too, can have {MOST_ACTORS_IN_FULL:,} "
            "actors at most, and goes with no constraint on degrees or density."
        )
    return _with_structure(layout, np.arange(layout.n**2))


def cliques(layout: Layout, size: int, generator: np.random.Generator) -> Integers:
    """Return a graph of random groups of this size, with every tie within them."""
    size = min(size, layout.n)
    actors = generator.permutation(layout.n)
    actors = actors[np.argsort(layout.setting.network_of[actors], kind="stable")]
    groups = actors[: layout.n // size * size].reshape(-1, size)
    return _with_structure(layout, (groups[:, :, None] * layout.n + groups[:, None, :]).ravel())


def patch(
    layout: Layout, actors: Integers, density: float, generator: np.random.Generator
) -> Integers:
    """Return a graph with random ties among a few actors."""
    pairs = (actors[:, None] * layout.n + actors).ravel()
    share = density if layout.directed else 1 - (1 - density) ** 0.5
    return _with_structure(layout, pairs[generator.random(pairs.size) < share])

"""Classes of actors whom some terms cannot tell apart, and the cells of pairs between them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import Cells, Kind, Part
from netdyn._typing import Floats, Integers


def traits(parts: Iterable[Part]) -> Iterator[Floats | Integers]:
    """Yield the values by actor that these parts read, if they ignore other pairs."""
    for piece in (piece for part in parts for piece in part.pieces()):
        table = None if piece.kind == Kind.PAIR_VALUE else piece.table
        yield from (x for x in (table, piece.levels, piece.alter_levels) if x is not None)


def refined(classes: Integers, values: Iterable[Floats | Integers]) -> Integers:
    """Return classes within these, of actors with equal values, numbered as they first occur."""
    for trait in values:
        classes = pd.factorize(classes * classes.size + pd.factorize(trait)[0])[0]
    return classes


def two_members(classes: Integers) -> tuple[Integers, Integers]:
    """Return each class's first actor, and its last, who is another one unless it has only one."""
    order, ends = np.argsort(classes, kind="stable"), np.bincount(classes).cumsum()
    return order[np.append(0, ends[:-1])], order[ends - 1]


def count_cells(classes: Integers, network_of: Integers) -> int:
    """Return the number of ordered pairs of classes within the networks."""
    return int((np.bincount(network_of[two_members(classes)[0]]) ** 2).sum())


def make_cells(classes: Integers, network_of: Integers) -> Cells:
    """Return the cells within the networks, in which all pairs may change."""
    own_network, sizes = network_of[two_members(classes)[0]], np.bincount(classes)
    per_network = np.bincount(own_network)
    width, lowest = per_network[own_network], (per_network.cumsum() - per_network)[own_network]
    row = width.cumsum() - width - lowest
    ego = np.repeat(np.arange(sizes.size), width)
    alter = np.arange(ego.size) - row[ego]
    return Cells(
        classes, row[classes], ego, alter, sizes[ego] * (sizes[alter] - 1.0 * (ego == alter))
    )


def examples(cells: Cells) -> Integers:
    """Return one pair of each cell, as a key. A cell without pairs gets an actor with itself."""
    first, last = two_members(cells.classes)
    return np.asarray(first[cells.ego] * cells.classes.size + last[cells.alter])


def changes_of(kernel: GraphChain, keys: Integers) -> Floats:
    """Return the change statistics of these pairs, in their order."""
    return kernel.changes(keys[:, None], np.arange(keys.size, dtype=float))[0][:, :-1]

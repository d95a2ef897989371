"""The input of the ERGM kernels, as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from netdyn._kernels.core.spec import Plugin, Rows
from netdyn._typing import Floats, Integers


class Kind(IntEnum):
    """What a tie from i to j adds to a statistic."""

    CONSTANT = 0
    MUTUAL = 1
    EGO_DEGREE = 2  # table[d], where d is i's out-degree without the tie
    ALTER_DEGREE = 3  # the same for j's in-degree
    ISOLATES = 4
    TWO_PATHS = 5  # `option`: 1 if i -> j -> i counts
    TRIANGLES = 6  # `option`: 1 for transitive ones, 2 for cycles, 3 for both
    EDGEWISE = 7  # table[k] is what a tie with k partners adds, and `option` the kind of partner
    DYADWISE = 8
    EGO_LEVEL = 9  # 1, in the column columns[levels[i]]
    ALTER_LEVEL = 10
    MATCH = 11  # the same, if i and j have one level
    MIXING = 12  # 1, in the column columns[levels[i] * option + levels[j]]
    EGO_VALUE = 13  # table[i]
    ALTER_VALUE = 14
    DISTANCE = 15  # |table[i] - table[j]| to the power `power`
    PAIR_VALUE = 16  # `table` holds the values of `pairs`
    PLUGIN = 17


class Move(IntEnum):
    """The updates of a chain."""

    RANDOM_PAIR = 0
    NEXT_PAIR = 1
    TIE_NO_TIE = 2
    MUTUAL_OR_NULL = 3
    DYAD = 4
    TRIPLET = 5
    SWAP = 6
    INVERSION = 7


class Update(NamedTuple):
    """One part of a sampler."""

    move: Move
    is_gibbs: bool  # else Metropolis-Hastings
    share: float
    closure: float = 0.0  # the share of new ties that are proposed between an actor's neighbours
    reciprocation: float = 0.0  # and as the reverse of a tie


@dataclass(frozen=True)
class Part:
    """Adds one number to one column. A term has one part, or one for each end of a tie."""

    kind: Kind
    option: int = 0
    power: float = 1.0
    table: Floats | None = None
    levels: Integers | None = None
    columns: Integers | None = None  # counted from `column`; -1 is none
    pairs: Rows | None = None
    plugin: Plugin | None = None  # a user's term, whose methods take `ego * n + alter`
    column: int = 0


@dataclass(frozen=True)
class Space:
    """The graphs that a chain may visit. An undirected pair is listed in both directions."""

    actors: int
    directed: bool
    frozen: Rows
    open: Rows | None  # if given, only these pairs may change
    max_degree: int


@dataclass(frozen=True)
class GraphModel:
    """The kernel adds one last column of its own: the number of ties."""

    space: Space
    parts: tuple[Part, ...]
    empty: Floats  # the built-in statistics of the graph without ties

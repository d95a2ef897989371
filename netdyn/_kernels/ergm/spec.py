"""The input of the ERGM kernels, as plain arrays.

A two-mode network is an undirected graph whose first mode comes first. Several networks are one
graph without ties between them. The ego of an undirected pair is its lower end.

A tie from i to j is the key ``i * n + j``. In a valued network, one with the count y has
``(y - 1) * n * n`` added to that, and the graph is that of the counts which are not 0.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from netdyn._kernels.core.spec import Plugin, Rows
from netdyn._typing import Flags, Floats, Integers


class Kind(IntEnum):
    """What a tie from i to j adds to a statistic."""

    # These ignore all other ties.
    CONSTANT = 0
    EGO_LEVEL = 1  # 1, in the column columns[levels[i]]
    ALTER_LEVEL = 2
    MATCH = 3  # the same, if i and j have one level
    MIXING = 4  # 1, in the column columns[levels[i] * option + alter_levels[j]]
    EGO_VALUE = 5  # table[i]
    ALTER_VALUE = 6
    DIFFERENCE = 7  # table[i] - table[j]; `option` is a `Comparison`
    PAIR_VALUE = 8  # `table` holds the values of `pairs`
    # These depend on other ties.
    MUTUAL = 9
    ISOLATES = 10
    TWO_PATHS = 11  # `option`: 1 if i -> j -> i counts
    TRIANGLES = 12  # `option`: 1 for transitive ones, 2 for cycles, 3 for both
    CYCLES = 13  # of length `option`
    THREE_TRAILS = 14
    MIXED_STARS = 15  # two-stars around i, or j if `option`; columns[a * power + b] by their ends
    PLUGIN = 16
    # These change counts. A unit with the count k is worth table[k], or else 1 in columns[k].
    EGO_DEGREE = 17  # with `levels`, only the ego's alters of j's level are counted
    ALTER_DEGREE = 18
    EDGEWISE = 19  # a tie's partners; `option` is a `Partner`
    DYADWISE = 20  # a pair's; with `levels`, only of pairs that have one level
    TRIADS = 21  # in place of a count, a bit for each tie; levels[i] is the number of actors
    # These need a `Counting`.
    PATH_WEIGHTS = 22  # `option`: 1 if the tie closes two-paths to a cycle
    SQUARED_SUMS = 23  # table[i] times the squared sum of levels[i]; `option`: 1 for i, 2 for j


class OfCounts(IntEnum):
    """A function of one count, or of two."""

    TO_POWER = 0
    IN_RANGE = 1
    LOG_FACTORIAL = 2
    MINIMUM = 3
    MAXIMUM = 4
    TOTAL = 5
    PRODUCT = 6
    GEOMETRIC_MEAN = 7
    MINUS_DISTANCE = 8


class Counting(NamedTuple):
    """How a part reads the counts of a valued network, where others see only which are 0."""

    function: OfCounts = OfCounts.TO_POWER  # of a count, of a mutual pair, or along a two-path
    power: float = 1.0
    low: float = 0.0  # the ends of a range, both included
    high: float = 0.0
    combine: OfCounts = OfCounts.MAXIMUM  # the two-paths of a pair
    affect: OfCounts = OfCounts.MINIMUM  # their strength, and the pair's own count


class Comparison(IntEnum):
    """What is made of a difference d. A power of 0 gives the sign."""

    ABSOLUTE = 0  # |d| to the `power`
    SIGNED = 1
    POSITIVE_PART = 2
    NEGATIVE_PART = 3
    WITHIN = 4  # 1 if |d| is at most `power`


class Partner(IntEnum):
    """A partner h of the pair (a, b). With two modes, a target is of the second."""

    TWO_PATH = 0  # a -> h -> b
    REVERSE_PATH = 1  # a <- h <- b
    SHARED_TARGET = 2  # a -> h <- b
    SHARED_SOURCE = 3  # a <- h -> b
    RECIPROCATED = 4  # a <-> h <-> b


class Rule(IntEnum):
    """When a toggle in one graph is also a toggle in a graph that is derived from it."""

    CHOSEN_PAIRS = 0  # see `Subgraph.test`
    BOTH_WAYS = 1  # an undirected tie needs both directions
    EITHER_WAY = 2  # or only one
    ONE_NETWORK = 3  # the pair is among `Subgraph.actors`, who are numbered from 0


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
    NEW_RECEIVER = 8
    NEW_SENDER = 9
    EXCHANGE = 10
    REVERSE_CYCLE = 11
    NEW_COUNT = 12
    INVERT_ROW = 13
    INVERT_COLUMN = 14
    INVERT_ACTOR = 15


class Update(NamedTuple):
    """One part of a sampler."""

    move: Move
    is_gibbs: bool  # else Metropolis-Hastings
    share: float
    closure: float = 0.0  # the share of new ties that are proposed between an actor's neighbours
    reciprocation: float = 0.0  # and as the reverse of a tie
    follows_model: bool = False  # those start from a random tie, and the others from `Strata`


@dataclass(frozen=True)
class Subgraph:
    """A graph that follows the toggles of its `parent`, or of the chain's own graph."""

    key: Hashable  # equal keys under equal parents mean equal graphs, which are kept only once
    rule: Rule = Rule.CHOSEN_PAIRS
    parent: Subgraph | None = None
    # A pair is chosen if the sum of these parts is `between` two bounds, or else if it is not.
    test: tuple[Part, ...] = field(default=(), compare=False)
    between: tuple[float, float] = field(default=(0.0, 0.0), compare=False)
    is_outside: bool = field(default=False, compare=False)
    start: Integers | None = field(default=None, compare=False)  # its ties if the parent has none
    actors: range | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Part:
    """Adds to some columns. A term has one part, or one for each end of a tie, or a few more."""

    kind: Kind
    option: int = 0
    power: float = 1.0
    table: Floats | None = None
    levels: Integers | None = None
    alter_levels: Integers | None = None
    columns: Integers | None = None  # counted from `column`; -1 is none
    pairs: Rows | None = None
    plugin: Plugin | None = None  # a user's term, whose methods take `ego * n + alter`
    column: int = 0
    scale: float = 1.0
    factor: Part | None = None  # ignores other ties; multiplies the value, and adds its column
    subgraph: Subgraph | None = None  # in which the part is computed
    counting: Counting | None = None

    def subgraphs(self) -> Iterator[Subgraph]:
        """Yield the part's subgraph, and then those from which that is derived."""
        subgraph = self.subgraph
        while subgraph is not None:
            yield subgraph
            subgraph = subgraph.parent

    def pieces(self) -> Iterator[Part]:
        """Yield the part, its factors, and the parts that choose the pairs of its subgraphs."""
        yield self
        others = [test for subgraph in self.subgraphs() for test in subgraph.test]
        for other in [*others, *filter(None, [self.factor])]:
            yield from other.pieces()


class Cells(NamedTuple):
    """The ordered pairs of each network, divided by the classes of their two actors."""

    classes: Integers  # by actor; each network's classes have consecutive numbers
    row: Integers  # by actor: the pair (i, j) is in the cell row[i] + classes[j]
    ego: Integers  # by cell: the two classes
    alter: Integers
    size: Floats  # by cell: its number of pairs, or 0 if they may not change


class Strata(NamedTuple):
    """Cells and single pairs, in which new ties are proposed as often as the model has them."""

    cells: Cells
    listed: Rows  # the single pairs, an undirected one once
    changes: Floats  # for each cell and then each single pair: typical change statistics


class DegreeRange(NamedTuple):
    """The least and the most ties that each actor can send and receive."""

    least_out: Integers
    most_out: Integers
    least_in: Integers
    most_in: Integers

    def contains(self, out: Integers, into: Integers) -> Flags:
        """Return for each actor whether these degrees are allowed."""
        sends = (self.least_out <= out) & (out <= self.most_out)
        return sends & (self.least_in <= into) & (into <= self.most_in)


class CountRange(NamedTuple):
    """The counts of a valued network."""

    typical: int  # where the search for a count's mode begins
    most: int  # a chain that goes beyond this has run away


@dataclass(frozen=True)
class Space:
    """The graphs that a chain may visit. An undirected pair is listed in both directions."""

    actors: int
    directed: bool
    frozen: Rows
    open: Rows | None = None  # if given, only these pairs may change
    degrees: DegreeRange | None = None
    # These two are given together, unless any pair of actors may be tied.
    alters: Integers | None = None  # actor x 2: its first possible alter, and one beyond its last
    cells: Cells | None = None
    counts: CountRange | None = None  # None: the ties are binary


@dataclass(frozen=True)
class GraphModel:
    """The kernel adds one last column of its own: the number of ties."""

    space: Space
    parts: tuple[Part, ...]
    empty: Floats  # the built-in statistics if neither the graph nor any subgraph has a tie
    strata: Strata | None = None

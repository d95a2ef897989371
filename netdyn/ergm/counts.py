"""The counts of a valued network, as chains and tables need them.

To a chain, a tie with the count y is the key of its pair plus ``(y - 1) * n * n``. So the ties of a
binary network are those with the count 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import gammaln

from netdyn._kernels.ergm.spec import Counting, CountRange, OfCounts, Part
from netdyn._typing import Floats, Integers
from netdyn.errors import DataError
from netdyn.terms.setting import Setting

_MOST_COUNT = 10**9  # the log factorials of larger ones are too coarse to compare
_ROOM_TO_GROW = 10  # times the largest observed count, before a chain is said to run away


def with_counts(pairs: Integers, counts: Integers | int, n: int) -> Integers:
    """Return the keys of the ties that have these pairs and counts."""
    return pairs + (counts - 1) * n * n


def pairs_and_counts(ties: Integers, n: int) -> tuple[Integers, Integers]:
    """Return the pairs of these ties in order, and their counts."""
    lower, pairs = np.divmod(ties, n * n)
    order = np.argsort(pairs, kind="stable")
    return pairs[order], lower[order] + 1


def is_linear(part: Part) -> bool:
    """Return whether a part reads a count as it is, or only whether it is 0."""
    return part.counting in (None, Counting())


def is_piecewise_linear(part: Part) -> bool:
    """Return whether each unit of a count adds the same to a part, from some count on."""
    return part.counting is None or is_linear(part) or part.counting.function == OfCounts.IN_RANGE


class ObservedCounts:
    """The counts of one or more valued networks, numbered as one.

    Attributes
    ----------
    pairs, values
        The pairs whose count is known and not 0, and those counts.
    cutoff
        The last count that a table lists, if its statistics are not linear from some count on. A
        fit raises it from `first_cutoff` as far as its estimate needs.
    """

    def __init__(self, setting: Setting) -> None:
        self.matrix = setting.joined([network._values for network in setting.networks])
        is_known = ~np.isnan(self.matrix.values)
        self.pairs = self.matrix.keys[is_known]
        self.values = self.matrix.values[is_known].astype(np.int64)
        self.largest, most = (
            int(self.values.max(initial=1)),
            min(_MOST_COUNT, 2**62 // setting.n**2),
        )
        if self.largest > most // _ROOM_TO_GROW:
            raise DataError(
                f"An ERGM of this network takes counts up to {most // _ROOM_TO_GROW:,}, but one is "
                f"{self.largest:,}. Count in larger units."
            )
        self.range = CountRange(int(np.median(self.values)) if self.values.size else 1, most)
        # A Poisson count whose mean is the largest one exceeds this with a chance below 1e-12.
        self.cutoff = self.first_cutoff = self.largest + 8 * math.isqrt(self.largest) + 16
        self.ties = np.sort(with_counts(self.pairs, self.values, setting.n))

    def of(self, pairs: Integers) -> Integers:
        """Return the counts of these pairs, with 0 for a missing one."""
        places = np.searchsorted(self.pairs, pairs)
        return np.where(
            np.append(self.pairs, -1)[places] == pairs, np.append(self.values, 0)[places], 0
        )

    def last_state(self, parts: Iterable[Part]) -> int:
        """Return the count with whose last unit these parts go on in a straight line, or nearly."""
        last = 2
        for part in parts:
            if not is_piecewise_linear(part):
                last = max(last, self.cutoff)
            elif part.counting is not None:
                last = max(last, range_end(part.counting) + 1)
        return last


def range_end(counting: Counting) -> int:
    """Return the last count at which a range begins or has just ended."""
    return int(counting.low if math.isinf(counting.high) else counting.high + 1)


def log_factorials(counts: Integers | Floats) -> Floats:
    """Return log y!, which the Poisson reference takes from the log probability."""
    return np.asarray(gammaln(counts + 1.0))

"""Functions of a count, such as a degree or a number of shared partners."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np

from netdyn._checks import flag, positive_number, whole_number
from netdyn._frozen import Value
from netdyn._typing import Floats
from netdyn.errors import ModelError
from netdyn.terms.levels import MOST_COLUMNS

MOST_DECAY = 30.0  # the weights are then the counts themselves, to rounding


def read_decay(decay: Any, taker: str) -> float:
    """Check the argument of a geometrically weighted term."""
    if isinstance(decay, bool) or not (isinstance(decay, Real) and 0 <= float(decay) <= MOST_DECAY):
        raise ModelError(f"The decay of {taker} must be from 0 to {MOST_DECAY:g}, not {decay!r}.")
    return float(decay)


def _powers(base: float, most: int) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        powers = base ** np.arange(float(most))
    return np.where(np.abs(powers) < 1e-100, 0, powers)  # numbers near underflow are slow


def geometric_weights(decay: float, most: int) -> tuple[Floats, Floats]:
    """Return the weights of the counts 1 to `most`, and their derivatives by the decay."""
    gains = _powers(-math.expm1(-decay), most)  # of the first, second, ... partner or tie
    slopes = np.append(0, np.arange(1, most) * gains[:-1]) * math.exp(-decay)
    return gains.cumsum(), slopes[:most].cumsum()


def _whole_numbers(values: Any, what: str, least: int) -> tuple[int, ...]:
    """Return one number or a list of them as a tuple."""
    values = list(values) if isinstance(values, list | tuple | range | np.ndarray) else [values]
    if not 0 < len(values) <= MOST_COLUMNS:
        raise ModelError(f"{what} needs 1 to {MOST_COLUMNS:,} values, not {len(values):,}.")
    return tuple(whole_number(value, what, least) for value in values)


class Shape(Value):
    """One or more functions f of a count k. Each gives a term one parameter."""

    _word: ClassVar[Literal["count", "stars", "weighted"]] = "count"  # chooses a term's label
    _has_levels: ClassVar[bool] = False  # whether it sorts the counts into classes
    _saved_prefix = "terms."

    def _details(self) -> list[str]:
        """Return what tells each function from the others in a label."""
        raise NotImplementedError

    def _values(self, counts: Floats) -> Floats:
        """Return count x function, for the counts 0, 1, 2, ..."""
        raise NotImplementedError


def require_shape(shape: Any, taker: str) -> Shape:
    """Check an argument that should be a function of a count."""
    if not isinstance(shape, Shape) or type(shape) is Shape:
        raise ModelError(f"{taker} needs a function such as Exactly([1, 2]), not {shape!r}.")
    return shape


class Exactly(Shape):
    r"""For each of the `counts` d, whether the count is d.

    .. math:: f(k) = I\{k = d\}
    """

    _has_levels = True

    def __init__(self, counts: Any) -> None:
        self.counts = _whole_numbers(counts, "A count of Exactly", 0)

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        super()._seal((list(self.counts),), {})  # a file cannot hold a range

    def _details(self) -> list[str]:
        return list(map(str, self.counts))

    def _values(self, counts: Floats) -> Floats:
        return np.asarray(counts[:, None] == self.counts, float)


class Between(Shape):
    r"""Whether the count is from `low` to `high`, both included. None is no upper bound.

    .. math:: f(k) = I\{l \le k \le h\}

    Lists give several ranges.
    """

    _has_levels = True

    def __init__(self, low: Any, high: Any = None) -> None:
        self.low = _whole_numbers(low, "The low end of Between", 0)
        ends = list(high) if isinstance(high, list | tuple) else [high] * len(self.low)
        if len(ends) != len(self.low):
            raise ModelError(f"Between has {len(self.low)} low end(s), but {len(ends)} high.")
        self.high = tuple(
            None if end is None else whole_number(end, "The high end of Between", least)
            for least, end in zip(self.low, ends, strict=True)
        )

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        ends: Any = (list(self.low), list(self.high))
        super()._seal(ends if len(self.low) > 1 else (self.low[0], self.high[0]), {})

    def _details(self) -> list[str]:
        ranges = zip(self.low, self.high, strict=True)
        return [f"{low}+" if high is None else f"{low} to {high}" for low, high in ranges]

    def _values(self, counts: Floats) -> Floats:
        highs = [math.inf if high is None else high for high in self.high]
        return np.asarray((counts[:, None] >= self.low) & (counts[:, None] <= highs), float)


class Choose(Shape):
    r"""For each of the `sizes` r, the number of sets of r. Of a degree, these are the stars.

    .. math:: f(k) = \binom{k}{r}
    """

    _word = "stars"

    def __init__(self, sizes: Any) -> None:
        self.sizes = _whole_numbers(sizes, "A size of Choose", 1)

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        super()._seal((list(self.sizes),), {})

    def _details(self) -> list[str]:
        return list(map(str, self.sizes))

    def _values(self, counts: Floats) -> Floats:
        from scipy.special import comb

        return np.asarray(np.round(comb(counts[:, None], self.sizes)))


class Geometric(Shape):
    r"""Geometric weights with the `decay` α: each further tie or partner adds less.

    .. math:: f(k) = e^\alpha [1 - (1 - e^{-\alpha})^k]

    If it is `curved`, the decay is [estimated](ergm-reference.md#curved-terms), starting from this
    value. `cutoff` only says how many counts `model.statistics` then shows.
    """

    _word = "weighted"

    def __init__(self, decay: float, *, curved: bool = False, cutoff: int = 30) -> None:
        self.decay, self.curved = read_decay(decay, "Geometric"), flag(curved, "curved")
        self.cutoff = whole_number(cutoff, "cutoff", 1, MOST_COLUMNS)

    def _details(self) -> list[str]:
        return ["" if self.curved else f"{self.decay:g}"]

    def _values(self, counts: Floats) -> Floats:
        return np.append(0, geometric_weights(self.decay, counts.size - 1)[0])[:, None]


class Alternating(Shape):
    r"""The alternating sum of stars of Snijders, Pattison, Robins and Handcock (2006).

    .. math:: f(k) = \sum_{r \ge 2} (-1)^r \binom{k}{r} / \lambda^{r - 2}
    """

    _word = "stars"

    def __init__(self, damping: float) -> None:
        self.damping = positive_number(damping, "Alternating's damping")

    def _details(self) -> list[str]:
        return [f"alternating {self.damping:g}"]

    def _values(self, counts: Floats) -> Floats:
        # The same as λ²[(1 - 1/λ)^k - 1 + k/λ], which would cancel for a large λ.
        with np.errstate(over="ignore", invalid="ignore"):
            sums = _powers(1 - 1 / self.damping, counts.size).cumsum().cumsum()
        return np.append([0, 0], sums)[: counts.size, None]


class Power(Shape):
    r"""The count to the `power` q, which is 0 for a count of 0.

    .. math:: f(k) = k^q

    With `per_pair`, each of k units shares a half with the others, and the power damps that:
    :math:`f(k) = k (k - 1)^q / 2`.
    """

    def __init__(self, power: float, *, per_pair: bool = False) -> None:
        self.power = 0.0 if power == 0 else positive_number(power, "The power", 10)
        self.per_pair = flag(per_pair, "per_pair")

    def _details(self) -> list[str]:
        return [f"power {self.power:g}{' per pair' if self.per_pair else ''}"]

    def _values(self, counts: Floats) -> Floats:
        powers = np.where(counts > 0, counts**self.power, 0)
        return np.asarray(counts * np.append(0, powers[:-1]) / 2 if self.per_pair else powers)[
            :, None
        ]


class LogFactorial(Shape):
    r"""The logarithm of the count's factorial.

    .. math:: f(k) = \log k!

    In `Counts` it gives the Conway-Maxwell-Poisson distribution. A parameter from 0 to 1 spreads
    the counts more than a Poisson distribution does, and a negative one less.
    """

    def _details(self) -> list[str]:
        return ["log factorial"]

    def _values(self, counts: Floats) -> Floats:
        from scipy.special import gammaln

        return np.asarray(gammaln(counts + 1))[:, None]

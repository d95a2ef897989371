"""The parameters of a model of independent pairs, and their statistics in each state of a pair.

In a state, bit 2r is the tie of relation r from the pair's first actor, and bit 2r + 1 its reverse.
A *product* of ties is written as the state that has just those.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.errors import ModelError
from netdyn.p1.covariates import PairCovariate

MOST_RELATIONS = 6  # a pair then has 4,096 states
_FROM_FIRST = int("01" * MOST_RELATIONS, 2)


def mirrored(product: int) -> int:
    """Return the product in which the two actors have changed places."""
    return (product & _FROM_FIRST) << 1 | product >> 1 & _FROM_FIRST


def indicator(products: Sequence[int], relations: int) -> Floats:
    """Return for each state the number of these products whose ties it has."""
    wanted = np.array(products, np.int64)
    return np.asarray((np.arange(4**relations)[:, None] & wanted == wanted).sum(axis=1), float)


class Parameter(NamedTuple):
    """The coefficient of a sum of products, or with `by` a coefficient for each actor."""

    scope: str  # the relations as they stand in the label
    name: str
    products: tuple[int, ...]  # one, unless the parameter is shared
    by: str = ""  # "sender", "receiver" or "actor"
    covariate: PairCovariate | None = None  # one of whose values multiplies the products
    level: int = 0  # which of them
    value: float = math.nan  # of a parameter that the model leaves out: 0 or -inf

    @property
    def label(self) -> str:
        """The name in tables."""
        return f"{self.scope}: {self.name}" if self.scope else self.name

    @property
    def both_ways(self) -> tuple[int, ...]:
        """The products from either actor. One that is its own mirror image counts once."""
        return tuple(sorted({*self.products, *map(mirrored, self.products)}))

    @property
    def counted(self) -> tuple[int, ...]:
        """The products that the statistic counts: with `by`, that of the pair's first actor."""
        if self.by == "receiver":
            return tuple(sorted(map(mirrored, self.products)))
        if self.by == "sender" or self.covariate is not None:
            return tuple(sorted(self.products))
        return self.both_ways

    @property
    def key(self) -> Hashable:
        """What two parameters have in common if they are the same, whatever their labels."""
        return self.counted, bool(self.by), self.covariate and self.covariate.term, self.level


def combination(basis: Floats, target: Floats) -> Floats | None:
    """Return the weights by which the columns of `basis` add up to `target`, if there are any."""
    weights = np.asarray(np.linalg.lstsq(basis, target)[0], np.float64)
    return weights.round(9) if np.allclose(basis @ weights, target) else None


class Design:
    """The statistics of the `commons`, which are one number each, and of the actors' `owns`.

    Attributes
    ----------
    first, second
        Each actor's own statistics, as state x own.
    common, columns
        The pair's statistics as state x column, and the parameter of each column. There is a
        column for each parameter, and then a further one for the reverse direction of each
        directed covariate. The covariates' columns are to be multiplied by `weights`.
    """

    def __init__(self, parameters: Sequence[Parameter], relations: int) -> None:
        self.relations = relations
        self.commons = [parameter for parameter in parameters if not parameter.by]
        self.owns = [parameter for parameter in parameters if parameter.by]
        self.has_covariate = np.array([p.covariate is not None for p in self.commons])
        self.covariates = list(dict.fromkeys(p.covariate for p in self.commons if p.covariate))
        directed = [k for k, p in enumerate(self.commons) if p.covariate and p.covariate.directed]
        self.columns = np.array([*range(len(self.commons)), *directed])
        back = self._table([self.commons[k] for k in directed], from_second=True)
        self.common = np.hstack([self._table(self.commons), back])
        self.first, self.second = self._table(self.owns), self._table(self.owns, from_second=True)

    def _table(self, parameters: Sequence[Parameter], from_second: bool = False) -> Floats:
        table = np.zeros((4**self.relations, len(parameters)), order="F")
        for column, parameter in zip(table.T, parameters, strict=True):
            products = [mirrored(p) if from_second else p for p in parameter.counted]
            column[:] = indicator(products, self.relations)
        return table

    def weights(self, first: Integers, second: Integers) -> Floats:
        """Return the covariates of these pairs as pair x column, with 1 where there is none."""
        weights = np.ones((first.size, self.columns.size))
        for covariate in self.covariates:
            there = covariate.values(first, second)
            back = covariate.values(second, first) if covariate.directed else there
            for column, k in enumerate(self.columns):
                if self.commons[k].covariate is covariate:
                    values = there if column < len(self.commons) else back
                    weights[:, column] = values[:, self.commons[k].level]
        return weights

    def in_commons(self, statistic: Floats, usable: Flags) -> Floats | None:
        """Return a statistic of the states as a combination of the `usable` plain parameters'."""
        usable = usable & ~self.has_covariate
        return combination(self.common[:, : usable.size] * usable, statistic)

    def means(self, usable: Flags | None = None) -> Floats:
        """Return what adding 1 to all actors' effects adds to the commons, as own x common.

        Only those that are `usable` can take that up: by default, those that the model has.
        """
        usable = np.isnan([p.value for p in self.commons]) if usable is None else usable
        rows = np.zeros((len(self.owns), len(self.commons)))
        for row, own, statistic in zip(rows, self.owns, (self.first + self.second).T, strict=True):
            if (found := self.in_commons(statistic, usable)) is None:
                raise ModelError(
                    f"The effects {own.label!r} sum to zero around a parameter of the whole "
                    "network, as sender and receiver effects do around the density. So that must "
                    "be estimated, and can be shared only between relations that share the effects."
                )
            row[:] = found
        return rows

"""Effects on a network as RSiena 1.6.2 computes them, where that differs from their formulas.

Each class gives what a tie is worth in RSiena's simulations, or RSiena's own statistic.
The manual's page on RSiena lists them.
"""

from __future__ import annotations

from typing import Any

import numpy as np

import netdyn.effects as ef
from netdyn.effects.pieces import (
    CANCELLED,
    centred_mean,
    degrees,
    root,
    same,
)
from netdyn.effects.state import State


def _growth(degree: Any, sqrt: bool) -> Any:
    """Return the rise in d * d, or in d * sqrt(d), when d goes up by one."""
    if not sqrt:
        return 2 * degree + 1
    # Some of RSiena's counts reach -1, whose root it takes to be 0.
    return np.maximum(degree + 1, 0) ** 1.5 - np.maximum(degree, 0) ** 1.5


def _has_category(state: State, k: int = 0) -> Any:
    """Return who is in a category of the k-th covariate. RSiena numbers these from 1."""
    return state.covariates[k] + state.constants[k].center >= 0.5


class SienaDegreePopularity(ef.DegreePopularity):
    """Counts a reciprocated tie that exists twice in the alter's reciprocated degree."""

    def contributions(self, state: State) -> Any:
        return self._f(state, degrees(state, "reciprocated")[None, :] + state.x.T)


class SienaAverageDegreeActivity(ef.AverageDegreeActivity):
    """Takes the degrees before the change, whether a tie is made or broken."""

    elementary = True

    def contributions(self, state: State) -> Any:
        degree = state.outdegree
        return state.others * (degree.mean() + degree / state.n - self.center)[:, None]


class SienaCategoryActivity(ef.CategoryActivity):
    """Gives 1 to a tie that does not count. If reciprocated, treats every tie as one that does."""

    elementary = True

    def contributions(self, state: State) -> Any:
        x = state.x
        counted = same(state.v) if self.same else 1 - same(state.v)
        if self.reciprocated:
            return _growth((x * x.T * counted).sum(axis=1)[:, None] - x, self.sqrt)
        return _growth(counted * ((x * counted).sum(axis=1)[:, None] - x), self.sqrt)


class SienaMixedActivity(ef.MixedActivity):
    """Takes the change as if the degree to which the tie belongs were a factor twice."""

    elementary = True

    def contributions(self, state: State) -> Any:
        x, equal = state.x, same(state.v)
        within = (x * equal).sum(axis=1)[:, None] - x * equal
        outside = (x * (1 - equal)).sum(axis=1)[:, None] - x * (1 - equal)
        of_same, of_different = self.sqrt == "same", self.sqrt == "different"
        if_equal = _growth(within, of_same) * root(outside, of_different)
        if_unequal = _growth(outside, of_different) * root(within, of_same)
        return equal * if_equal + (1 - equal) * if_unequal

    def target(self, state: State) -> Any:
        return self.formula(state)  # with the imputed values


class SienaAlterHomogeneity(ef.AlterHomogeneity):
    """Leaves out the category 0, and takes an existing tie out of its count twice."""

    _variables = ("covariate",)  # a number, since named categories have no 0
    elementary = True

    def _statistic(self, state: State, equal: Any, unequal: Any) -> Any:
        return super()._statistic(state, equal, unequal) * _has_category(state)[None, :]

    def contributions(self, state: State) -> Any:
        x, equal = state.x, same(state.v)
        size = root(equal.sum(axis=0), self.sqrt)[None, :] if self.share else 1.0
        return _has_category(state)[None, :] * _growth(x @ equal - 2 * x, self.sqrt) / size


class SienaMatchingValues(ef.PairValue):
    """Counts the ties whose alter has, on a second covariate, the ego's value on the first.

    The values are not centred, and 0 matches nothing.
    """

    _variables = ("covariate", "covariate")

    def formula(self, state: State) -> Any:
        (v, u), (of_v, of_u) = state.covariates, state.constants
        distance = abs((v + of_v.center)[:, None] - (u + of_u.center)[None, :])
        return state.x * (distance <= CANCELLED) * _has_category(state, 1)[None, :]


class SienaBlockPopularity(ef.CategoryPopularity):
    """Counts the ties from the ego's category to the alter's category on a second covariate.

    With `share`, it divides by both categories' sizes. It leaves out the category 0, and counts
    the ties as they are before the change.
    """

    _variables = ("covariate", "covariate")
    elementary = True

    def formula(self, state: State) -> Any:
        return state.x * self.contributions(state)

    def contributions(self, state: State) -> Any:
        return self._block(state, state.x)

    def target(self, state: State) -> Any:
        egos, alters = state.known.covariates
        x = state.x * egos[:, None] * alters[None, :]
        return x * self._block(state, x)

    def _block(self, state: State, x: Any) -> Any:
        egos, alters = map(same, state.covariates)
        count = egos @ x @ alters
        if self.share:
            count = count / (egos.sum(axis=1)[:, None] * alters.sum(axis=0)[None, :])
        counted = _has_category(state)[:, None] * _has_category(state, 1)[None, :]
        return counted * root(count, self.sqrt)


class SienaCovariateTriplets(ef.CovariateTriplets):
    """Counts, for the triplets that a tie starts, paths in another direction."""

    elementary = True

    def contributions(self, state: State) -> Any:
        x, weight = state.x, self._of_closing_tie(state)
        if self.weight == "all same":
            return weight * ((x * weight) @ x.T + x * ((x * weight) @ x))
        if self.reciprocated:
            return x.T * weight * (x @ x) + (x * x.T * weight) @ x
        return weight * (x @ x) + (x * weight) @ x


class SienaDyadicClosure(ef.DyadicClosure):
    """Adds to what a tie is worth the paths that start with the covariate."""

    def _prepare(self) -> None:
        super()._prepare()
        self.elementary = True

    def contributions(self, state: State) -> Any:
        w = self._uncentred(state)
        return state.x.T @ w + w @ state.x.T


class SienaAltersOfAlter(ef.AltersOfAlter):
    """Takes the covariate's mean as the total of an alter who chooses only the ego."""

    def _summary(self, state: State, alters: Any) -> Any:
        if self.with_ego:
            return super()._summary(state, alters)
        only_ego = alters.T * (alters.sum(axis=1) == 1)[None, :]
        return super()._summary(state, alters) + only_ego * centred_mean(state)

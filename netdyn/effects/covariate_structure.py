"""Effects of a covariate together with degrees, triplets and alters' alters."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np

from netdyn.effects.base import NetworkEffect
from netdyn.effects.definition import Takes
from netdyn.effects.family import Family
from netdyn.effects.pieces import (
    covariate_mean,
    mean,
    reciprocated,
    require_directed,
    root,
    same,
    similarity,
    ties,
)
from netdyn.effects.state import State


class _OfCategories(Family, NetworkEffect):
    """An effect that counts actors by whether they are of the same category."""

    _variables: ClassVar[tuple[Takes, ...]] = ("category",)

    def formula(self, state: State) -> Any:
        return self._statistic(state, same(state.v), 1 - same(state.v))

    def target(self, state: State) -> Any:
        known = state.known.v[:, None] * state.known.v[None, :]
        return self._statistic(state, known * same(state.v), known * (1 - same(state.v)))

    def _statistic(self, state: State, equal: Any, unequal: Any) -> Any:
        """Return the formula, given which pairs are known to have equal and unequal values."""
        raise NotImplementedError


class CategoryPopularity(_OfCategories):
    r"""The tendency to choose those whom many of one's own category choose.

    .. math:: s_i = \sum_j x_{ij} f(\textstyle\sum_h x_{hj} I\{v_h = v_i\})

    Unless `same`, those of other categories count. With `share`, their number is divided by that
    of all such actors. f is the identity, or the square root if `sqrt`.
    """

    same: bool = True
    sqrt: bool = False
    share: bool = False
    interaction = "dyadic"

    def _statistic(self, state: State, equal: Any, unequal: Any) -> Any:
        counted = equal if self.same else unequal
        count = counted @ state.x
        if self.share:
            count = mean(count, counted.sum(axis=1)[:, None])
        return state.x * root(count, self.sqrt)


class CategoryActivity(_OfCategories):
    r"""The tendency of those with many ties within their category to make more of them.

    .. math:: s_i = d_i f(d_i), \quad d_i = \sum_j x_{ij} I\{v_j = v_i\}

    Unless `same`, d counts the ties to other categories. With `reciprocated`, it counts only
    reciprocated ones, and the first factor is the whole out-degree. f is the identity, or the
    square root if `sqrt`.
    """

    same: bool = True
    reciprocated: bool = False
    sqrt: bool = False
    interaction = "general"

    def _statistic(self, state: State, equal: Any, unequal: Any) -> Any:
        x = state.x
        counted = x * (equal if self.same else unequal)
        if self.reciprocated:
            require_directed(state)
            return x * (equal + unequal) * root((counted * x.T).sum(axis=1), self.sqrt)[:, None]
        return counted * root(counted.sum(axis=1), self.sqrt)[:, None]


class MixedActivity(_OfCategories):
    r"""The tendency to have ties both within one's category and outside it.

    .. math:: s_i = (\textstyle\sum_j x_{ij} I\{v_j = v_i\}) (\sum_j x_{ij} I\{v_j \ne v_i\})

    `sqrt` says of which of the two degrees the root is taken.
    """

    sqrt: Literal["neither", "same", "different"] = "neither"
    interaction = "general"

    def _statistic(self, state: State, equal: Any, unequal: Any) -> Any:
        within, outside = state.x * equal, state.x * unequal
        if self.sqrt == "same":
            return outside * np.sqrt(within.sum(axis=1))[:, None]
        return within * root(outside.sum(axis=1), self.sqrt == "different")[:, None]


class AlterHomogeneity(_OfCategories):
    r"""The tendency to choose several actors of one category, whichever that is.

    .. math:: s_i = \sum_j x_{ij} f(\textstyle\sum_h x_{ih} I\{v_h = v_j\})

    With `share`, the count is divided by the category's size. f is the identity, or the square
    root if `sqrt`.
    """

    sqrt: bool = False
    share: bool = False
    interaction = "general"

    def _statistic(self, state: State, equal: Any, unequal: Any) -> Any:
        count = state.x @ equal
        if self.share:
            count = mean(count, equal.sum(axis=0)[None, :])
        return state.x * root(count, self.sqrt)


class CovariateTriplets(Family, NetworkEffect):
    r"""Transitive triplets, weighted by the values of their actors.

    .. math:: s_i = \sum_{j,h} x_{ij} x_{ih} x_{hj} f(v_i, v_j, v_h)

    `weight` chooses f: ``"same"`` or ``"different"`` compares i with j, ``"all same"`` needs all
    three alike, ``"jump"`` needs h like i and j unlike, ``"similarity"`` is the centred similarity
    of i and j, and ``"middle"`` is :math:`v_h`. With `reciprocated`, j must also choose i.
    """

    _variables = ("covariate",)
    weight: Literal["same", "different", "all same", "jump", "similarity", "middle"] = "same"
    reciprocated: bool = False
    interaction = "general"

    def _kinds(self) -> tuple[Takes, ...]:
        return self._variables if self.weight in ("similarity", "middle") else ("category",)

    def formula(self, state: State) -> Any:
        x, v = state.x, state.v
        closing = reciprocated(state) if self.reciprocated else x
        if self.weight == "middle":
            return x * v[None, :] * (closing @ x.T)
        first = x * same(v) if self.weight in ("all same", "jump") else x
        return closing * self._of_closing_tie(state) * (first @ x)

    def _of_closing_tie(self, state: State) -> Any:
        v = state.v
        if self.weight == "similarity":
            return similarity(state, v[:, None], v[None, :])
        return same(v) if self.weight in ("same", "all same") else 1 - same(v)


class AltersOfAlter(Family, NetworkEffect):
    r"""The tendency to choose actors for the values of their own alters.

    .. math:: s_i = \sum_j x_{ij} f_{ij}, \quad
              \breve v_j = \textstyle\sum_h x_{jh} v_h / x_{j+}

    `summary` chooses f: the ``"average"`` :math:`\breve v_j` or the ``"total"``; the centred
    ``"similarity"`` of :math:`v_i` and :math:`\breve v_j`; the ``"share"`` of j's alters who have
    the value of i, or whether there is ``"any"``. These are the alters whom j chooses, or with
    `alters` ``"in"`` those who choose j. The ego is not among them, unless `with_ego`. The average
    over nobody is the covariate's mean, and nobody has the value of an ego for whom it is missing.
    In an undirected network, as in RSiena, a tie contributes f with j's alters as they are before
    the change; that matters only `with_ego`.
    """

    _variables: ClassVar[tuple[Takes, ...]] = ("covariate",)
    summary: Literal["average", "total", "similarity", "share", "any"] = "average"
    alters: Literal["out", "in"] = "out"
    with_ego: bool = False
    interaction = "dyadic"

    def _kinds(self) -> tuple[Takes, ...]:
        return ("category",) if self.summary in ("share", "any") else self._variables

    def _toggles_one_cell(self) -> bool:
        return self._definer("formula") is AltersOfAlter

    def formula(self, state: State) -> Any:
        return state.x * self._summary(state, ties(self._network(state), self.alters))

    def target(self, state: State) -> Any:
        known, alters = state.known.v, ties(self._network(state), self.alters)
        # An alter is left out if it has alters, and the values of all of them are missing.
        counted = state.x * ((alters @ known > 0) | (alters.sum(axis=1) == 0))[None, :]
        if self.summary not in ("average", "total"):
            counted = counted * known[:, None]
        return counted * self._summary(state, alters * known[None, :])

    def _network(self, state: State) -> Any:
        return state.x

    def _summary(self, state: State, alters: Any) -> Any:
        v = state.v
        ego = 0.0 if self.with_ego else alters.T
        count = alters.sum(axis=1)[None, :] - ego
        if self.summary in ("share", "any"):
            alike = state.known.v[:, None] * (same(v) @ alters.T - ego)
            return mean(alike, count) if self.summary == "share" else alike > 0
        total = (alters @ v)[None, :] - ego * v[:, None]
        if self.summary == "total":
            return total
        average = covariate_mean(state, total, count)
        return average if self.summary == "average" else similarity(state, v[:, None], average)


class AltersSimilarity(Family, NetworkEffect):
    r"""The tendency to choose those whose alters are on average like one's own.

    .. math:: s_i = \sum_j x_{ij} (\mathrm{sim}(\breve v_i, \breve v_j) - \overline{\mathrm{sim}})

    :math:`\breve v` is as in `AltersOfAlter`. A tie contributes its term as it is before the tie
    is made or broken.
    """

    _variables: ClassVar[tuple[Takes, ...]] = ("covariate",)
    elementary = True
    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * self.contributions(state)

    def contributions(self, state: State) -> Any:
        alters = self._network(state)
        average = covariate_mean(state, alters @ state.v, alters.sum(axis=1))
        return similarity(state, average[:, None], average[None, :])

    def target(self, state: State) -> Any:
        alters, known = self._network(state), state.known.v
        average = covariate_mean(state, alters @ (known * state.v), alters @ known)
        counted = (alters @ known > 0) | (alters.sum(axis=1) == 0)
        pairs = state.x * counted[:, None] * counted[None, :]
        return pairs * similarity(state, average[:, None], average[None, :])

    def _network(self, state: State) -> Any:
        return state.x

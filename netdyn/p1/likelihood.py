"""The likelihood of p1, over classes of actors who must have equal estimates.

Parameters are the common ones, then each class's own. A cell stands for all pairs of actors from
two classes. A pair with a missing tie gets a second cell, of weight -1, over the states that it
may have.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.errors import DataError, ModelError
from netdyn.p1.dyads import Dyads

_CHUNK = 2**21  # numbers in the largest temporary array
_MOST_OWN_PARAMETERS = 8000  # the information matrix then takes half a gigabyte


class Likelihood:
    """The likelihood with the actors' parameters in `has_own`, over the `allowed` states."""

    def __init__(self, dyads: Dyads, has_own: Flags, allowed: Flags) -> None:
        self.dyads, self.has_own = dyads, has_own
        common, own = dyads.statistics(dyads.tied, dyads.tied_states)
        self.classes, self.sizes = self._classify(own[:, has_own])
        self.commons, self.owns = common.size, int(has_own.sum())
        if self.sizes.size * max(self.owns, 1) > _MOST_OWN_PARAMETERS:
            raise ModelError(
                f"This fit would have {self.sizes.size:,} distinct actors, which is too many. "
                "Only actors with equal degrees and no missing or structural ties share estimates."
            )
        is_open = dyads.unknown != 0
        unsure = dyads.statistics(dyads.irregular[is_open], dyads.known[is_open])
        by_class = [np.bincount(self.classes, column) for column in (own - unsure[1]).T[has_own]]
        self.observed = np.append(common - unsure[0], np.transpose(by_class))
        first, second, shared = dyads.states
        self.features = np.hstack([shared, first[:, has_own], second[:, has_own]])
        self._make_cells(is_open, allowed)

    def _classify(self, degrees: Floats) -> tuple[Integers, Integers]:
        alone = np.full(self.dyads.n, -1)
        actors = np.concatenate(np.divmod(self.dyads.irregular, self.dyads.n))
        alone[actors] = actors
        keys = np.column_stack([alone, degrees])  # keeps those who are alone in their order
        _, classes, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        return classes.ravel(), sizes

    def _make_cells(self, is_open: Flags, allowed: Flags) -> None:
        dyads, count = self.dyads, self.sizes.size
        a, b = np.triu_indices(count)
        weights = np.where(a == b, (self.sizes[a] - 1) / 2, self.sizes[b]) * self.sizes[a]
        support = np.tile(allowed, (a.size, 1))
        low, high = (self.classes[actors] for actors in np.divmod(dyads.irregular, dyads.n))
        support[low * count - low * (low + 1) // 2 + high] &= dyads.possible
        self.first, self.second = np.append(a, low[is_open]), np.append(b, high[is_open])
        self.weights = np.append(weights, -np.ones(is_open.sum()))
        self.support = np.vstack([support, dyads.consistent[is_open] & allowed])
        states = dyads.tied_states[~np.isin(dyads.tied, dyads.irregular[is_open])]
        if not (allowed[states].all() and self.support.any(axis=1).all()):
            raise DataError(
                "The network has a pair that the model rules out, through an infinite fixed "
                "parameter or exclusive=True."
            )

    def _chunks(self) -> list[slice]:
        size = max(_CHUNK // self.features.shape[1] ** 2, 1)
        return [slice(start, start + size) for start in range(0, self.weights.size, size)]

    def index(self, cells: slice | Integers) -> Integers:
        """Return the parameter of each statistic, as cell x statistic."""
        own = np.arange(self.owns) + self.commons
        sides = [side[cells, None] * self.owns + own for side in (self.first, self.second)]
        return np.hstack([np.tile(np.arange(self.commons), (len(sides[0]), 1)), *sides])

    def logits(self, theta: Floats, cells: slice | Integers) -> Floats:
        """Return the unnormalised log probabilities, as cell x state."""
        return np.where(self.support[cells], theta[self.index(cells)] @ self.features.T, -np.inf)

    def _cell_moments(
        self, theta: Floats, cells: slice | Integers
    ) -> tuple[Floats, Floats, Floats]:
        """Return each cell's log normaliser, state probabilities and mean statistics."""
        logits = self.logits(theta, cells)
        top = logits.max(axis=1, keepdims=True)
        weights = np.exp(logits - top)
        total = weights.sum(axis=1, keepdims=True)
        return (top + np.log(total))[:, 0], weights / total, weights / total @ self.features

    def cell_covariances(self, theta: Floats, cells: slice | Integers) -> Floats:
        """Return the covariance of each cell's statistics."""
        _, probabilities, means = self._cell_moments(theta, cells)
        centered = self.features - means[:, None, :]
        return np.asarray(centered.transpose(0, 2, 1) * probabilities[:, None, :] @ centered)

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Return the log likelihood, and the observed (completed) and expected statistics."""
        value, totals = float(theta @ self.observed), np.zeros((2, theta.size))
        for cells in self._chunks():
            normalisers, _, means = self._cell_moments(theta, cells)
            weights, index = self.weights[cells], self.index(cells).ravel()
            value -= float(weights @ normalisers)
            for total, sign in zip(totals, (-1, 1), strict=True):
                part = np.maximum(sign * weights, 0)[:, None] * means
                total += np.bincount(index, part.ravel(), theta.size)
        return value, self.observed + totals[0], totals[1]

    def information(self, theta: Floats, missing: float = 1.0) -> Floats:
        """Return minus the Hessian, with this share of the missing information subtracted."""
        total = np.zeros(theta.size**2)
        for cells in self._chunks():
            index, weights = self.index(cells), self.weights[cells]
            weights = np.where(weights < 0, missing * weights, weights)
            terms = self.cell_covariances(theta, cells) * weights[:, None, None]
            places = index[:, :, None] * theta.size + index[:, None, :]
            np.add.at(total, places.ravel(), terms.ravel())
        return total.reshape(theta.size, -1)

    def within_classes(self, theta: Floats, information: Floats) -> Floats:
        """Return the information on differences within each class, as class x own x own."""
        count, owns = self.sizes.size, self.owns
        classes = np.arange(count)
        blocks = information[self.commons :, self.commons :].reshape(count, owns, count, owns)
        same = self.cell_covariances(theta, classes * count - classes * (classes - 1) // 2)
        cross = same[:, self.commons : self.commons + owns, self.commons + owns :]
        sizes = self.sizes[:, None, None]
        return np.asarray(blocks[classes, :, classes] / sizes - sizes * cross)

    def without_rare_states(self, theta: Floats, negligible: float) -> Likelihood:
        """Return a copy that rules out the states which are expected less often than this."""
        smaller = copy(self)
        smaller.support = self.support.copy()
        for cells in self._chunks():
            _, probabilities, _ = self._cell_moments(theta, cells)
            counts = probabilities * np.maximum(self.weights[cells], 1)[:, None]
            smaller.support[cells] &= counts > negligible
        return smaller

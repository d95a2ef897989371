"""The likelihood of p1, over classes of actors who must have equal estimates.

Parameters are the common ones, then each class's own. A cell stands for all pairs of actors from
two classes. A pair with a missing tie gets a second cell, of weight -1, over the states that it
may have.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from netdyn._limits import require_memory
from netdyn._typing import Flags, Floats, Integers
from netdyn.errors import DataError, ModelError
from netdyn.p1.dyads import Dyads

_CHUNK = 2**21  # numbers in the largest temporary array
_MOST_OWN_PARAMETERS = 8000  # the information matrix then takes half a gigabyte


class Likelihood:
    """The likelihood over the `allowed` states. With `apart`, each actor is a class.

    Its parameters are the model's times their `units`, so that no covariate exceeds 1 in size.
    """

    def __init__(self, dyads: Dyads, allowed: Flags, apart: bool = False) -> None:
        self.dyads, design = dyads, dyads.design
        common, own = dyads.statistics(dyads.tied, dyads.tied_states)
        self.classes, self.sizes = self._classify(own, apart)
        self.commons, self.owns = common.size, len(design.owns)
        if self.sizes.size * max(self.owns, 1) > _MOST_OWN_PARAMETERS:
            raise ModelError(
                f"This fit would have {self.sizes.size:,} distinct actors, which is too many. "
                "Only actors with equal degrees and covariates, and no missing or structural "
                "ties, share estimates."
            )
        is_open = dyads.unknown != 0
        unsure = dyads.statistics(dyads.irregular[is_open], dyads.known[is_open])
        by_class = [np.bincount(self.classes, column) for column in (own - unsure[1]).T]
        self.features = np.hstack([design.common, design.first, design.second])
        self._make_cells(is_open, allowed)
        self.units = np.ones(self.commons + self.sizes.size * self.owns)
        self.covariates = self._covariates() if design.covariates else None
        self.observed = np.append(common - unsure[0], np.transpose(by_class)) / self.units

    def _classify(self, own: Floats, apart: bool) -> tuple[Integers, Integers]:
        alone = np.arange(self.dyads.n) if apart else np.full(self.dyads.n, -1)
        actors = np.concatenate(np.divmod(self.dyads.irregular, self.dyads.n))
        alone[actors] = actors
        traits = [
            trait for covariate in self.dyads.design.covariates for trait in covariate.traits()
        ]
        keys = np.column_stack([alone, own, *traits])  # keeps those who are alone in their order
        _, classes, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        return classes.ravel(), sizes

    @property
    def members(self) -> Integers:
        """The first actor of each class."""
        return np.unique(self.classes, return_index=True)[1]

    def _covariates(self) -> Floats:
        """Return each cell's covariates as cell x column, and set the `units` that they are in."""
        design, n = self.dyads.design, self.dyads.n
        last = n - 1 - np.unique(self.classes[::-1], return_index=True)[1]
        first, second = self.members[self.first], last[self.second]
        # A class of one has no pair within it, so any pair can stand for that cell.
        values = design.weights(first, np.where(first == second, (first + 1) % n, second))
        largest = np.zeros(self.commons)
        np.maximum.at(largest, design.columns, np.abs(values).max(axis=0))
        self.units[: self.commons] = np.where(largest > 0, largest, 1)
        values /= self.units[design.columns]
        return values

    def _make_cells(self, is_open: Flags, allowed: Flags) -> None:
        dyads, count = self.dyads, self.sizes.size
        size = count**2 * (allowed.size + 8 * dyads.design.has_covariate.sum() + 24)
        require_memory(size, f"p1 on {count:,} distinct actors", "Use fewer relations or terms.")
        a, b = np.triu_indices(count)
        weights = np.where(a == b, (self.sizes[a] - 1) / 2, self.sizes[b]) * self.sizes[a]
        support = np.tile(allowed, (a.size, 1))
        low, high = (self.classes[actors] for actors in np.divmod(dyads.irregular, dyads.n))
        support[self._cell(low, high)] &= dyads.possible
        self.first, self.second = np.append(a, low[is_open]), np.append(b, high[is_open])
        self.weights = np.append(weights, -np.ones(is_open.sum()))
        self.support = np.vstack([support, dyads.consistent[is_open] & allowed])
        states = dyads.tied_states[~np.isin(dyads.tied, dyads.irregular[is_open])]
        if not (allowed[states].all() and self.support.any(axis=1).all()):
            raise DataError(
                "The network has a pair that the model rules out, through an infinite fixed "
                "parameter or exclusive=True."
            )

    def _cell(self, low: Integers, high: Integers) -> Integers:
        """Return the cells of these pairs of classes."""
        return np.asarray(low * self.sizes.size - low * (low + 1) // 2 + high)

    def _chunks(self) -> list[slice]:
        size = max(_CHUNK // (self.features.shape[1] * max(self.features.shape)), 1)
        return [slice(start, start + size) for start in range(0, self.weights.size, size)]

    def index(self, cells: slice | Integers) -> Integers:
        """Return the parameter of each statistic, as cell x statistic."""
        own = np.arange(self.owns) + self.commons
        sides = [side[cells, None] * self.owns + own for side in (self.first, self.second)]
        return np.hstack([np.tile(self.dyads.design.columns, (len(sides[0]), 1)), *sides])

    def _weighted(self, values: Floats, cells: slice | Integers) -> Floats:
        """Multiply an array of cell x ... x statistic by the cells' covariates, and return it."""
        if self.covariates is not None:
            covariates = self.covariates[cells]
            values.T[: covariates.shape[1]] *= np.expand_dims(
                covariates.T, tuple(range(1, values.ndim - 1))
            )
        return values

    def _log_weights(self, theta: Floats, cells: slice | Integers) -> Floats:
        return self._weighted(theta[self.index(cells)], cells) @ self.features.T

    def length(self, step: Floats) -> float:
        """Return the size of a step in log odds.

        With covariates it is measured on the states, since a step in the coefficient of a year
        of birth, say, is mostly undone by a step in the density.
        """
        longest = float(np.abs(step).max())
        if self.covariates is None:
            return longest
        changes = (self._log_weights(step, cells)[self.support[cells]] for cells in self._chunks())
        return min(longest, max(float(np.abs(change).max()) for change in changes))

    def logits(self, theta: Floats, cells: slice | Integers) -> Floats:
        """Return the unnormalised log probabilities, as cell x state."""
        return np.where(self.support[cells], self._log_weights(theta, cells), -np.inf)

    def _cell_moments(
        self, theta: Floats, cells: slice | Integers
    ) -> tuple[Floats, Floats, Floats]:
        """Return each cell's log normaliser, state probabilities and mean `features`."""
        logits = self.logits(theta, cells)
        top = logits.max(axis=1, keepdims=True)
        weights = np.exp(logits - top)
        total = weights.sum(axis=1, keepdims=True)
        return (top + np.log(total))[:, 0], weights / total, weights / total @ self.features

    def cell_covariances(self, theta: Floats, cells: slice | Integers) -> Floats:
        """Return the covariance of each cell's statistics."""
        _, probabilities, means = self._cell_moments(theta, cells)
        centered = self._weighted(self.features - means[:, None, :], cells)
        return np.asarray(centered.transpose(0, 2, 1) * probabilities[:, None, :] @ centered)

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Return the log likelihood, and the observed (completed) and expected statistics."""
        value, totals = float(theta @ self.observed), np.zeros((2, theta.size))
        for cells in self._chunks():
            normalisers, _, means = self._cell_moments(theta, cells)
            weights, index = self.weights[cells], self.index(cells).ravel()
            value -= float(weights @ normalisers)
            means = self._weighted(means, cells)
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

    def expected_information(self, theta: Floats) -> Floats:
        """Return Fisher's information, which averages over all that could have been observed."""
        dyads, is_open = self.dyads, self.dyads.unknown != 0
        whole = self.weights.size - is_open.sum()  # the cells before those of weight -1
        seen = dyads.states & ~dyads.unknown[is_open, None]
        pairs, outcomes = np.nonzero(seen == dyads.states)
        cells = self._cell(self.first[whole:], self.second[whole:])[pairs]
        support = self.support[cells] & (seen[pairs] == outcomes[:, None])
        chances = (self._cell_moments(theta, cells)[1] * support).sum(axis=1)
        kept, averaged = chances > 0, copy(self)
        rows = np.append(np.arange(whole), cells[kept])
        averaged.first, averaged.second = self.first[rows], self.second[rows]
        averaged.covariates = None if self.covariates is None else self.covariates[rows]
        averaged.weights = np.append(self.weights[:whole], -chances[kept])
        averaged.support = np.vstack([self.support[:whole], support[kept]])
        return averaged.information(theta)

    def within_classes(self, theta: Floats, information: Floats) -> Floats:
        """Return the information on differences within each class, as class x own x own."""
        count, owns = self.sizes.size, self.owns
        classes = np.arange(count)
        blocks = information[self.commons :, self.commons :].reshape(count, owns, count, owns)
        same = self.cell_covariances(theta, self._cell(classes, classes))
        start = self.dyads.design.columns.size
        cross = same[:, start : start + owns, start + owns :]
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

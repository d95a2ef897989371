"""Exact likelihoods of independent units, such as pairs, each in one of a few states."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from netdyn._typing import Flags, Floats
from netdyn.ergm import poisson
from netdyn.inference import exact
from netdyn.inference.linear_algebra import whitener

Evaluation = tuple[float, Floats, Floats, Floats]
_LONGEST_STEP = 5.0  # in log odds; beyond that the quadratic approximation says nothing


class Maximum(NamedTuple):
    """Where Newton's method ended. In a direction of `recession` the likelihood never falls."""

    theta: Floats
    log_likelihood: float
    information: Floats  # of the free parameters
    recession: Floats | None
    path: list[Floats]


class Block(NamedTuple):
    """Some classes of units, such as pairs. The `counts` units of a class are all alike.

    With `values`, the states are a pair's counts 0, 1, 2, ..., with the weights of the Poisson
    reference. The last also stands for all higher counts, whose features go on in a straight line.
    """

    features: Floats  # class x state x parameter
    counts: Floats
    allowed: Flags  # class x state
    seen: Flags  # the states that agree with the data
    values: Floats | None = None  # the observed count, or NaN if the model has no say in it

    def select(self, classes: Flags) -> Block:
        """Return the block of the flagged classes."""
        return Block._make(array if array is None else array[classes] for array in self)

    def largest(self, direction: Floats) -> float:
        """Return the highest value that this combination of the statistics can have."""
        values = np.where(self.allowed, self.features @ direction, -np.inf)
        return float(self.counts @ values.max(axis=1))

    def log_odds(self, step: Floats) -> float:
        """Return the most that a step adds to the log odds of a state, or of one more unit."""
        changes = self.features @ step
        return float(np.abs(changes if self.values is None else np.diff(changes)).max(initial=0))

    def _with_reference(self, theta: Floats, is_data: bool) -> tuple[Floats, Floats, Floats]:
        """Return the log weights and mean features by state, and the spread within the last."""
        assert self.values is not None
        features, last = self.features.transpose(1, 0, 2).copy(), self.features.shape[1] - 1
        energy, slopes = features @ theta, features[-1] - features[-2]
        log_total, excess, variance = poisson.tail(last, log_rates := slopes @ theta)
        if is_data:
            known = self.values >= last
            excess[known], variance[known] = self.values[known] - last, 0
            log_total[known] = excess[known] * (slopes[known] @ theta) - gammaln(
                self.values[known] + 1
            )
        energy[:-1] -= gammaln(np.arange(last) + 1)[:, None]
        energy[-1] += log_total
        features[-1] += excess[:, None] * slopes
        return energy, features, np.sqrt(variance)[:, None] * slopes

    def last_state_shares(self, theta: Floats) -> Floats:
        """Return for each class the probability of the last count or a higher one."""
        energy = np.where(self.allowed.T, self._with_reference(theta, False)[0], -np.inf)
        return np.asarray(np.exp(energy[-1] - np.logaddexp.reduce(energy)))

    def moments(self, theta: Floats, *, is_data: bool = False) -> tuple[float, Floats, Floats]:
        """Return the log normaliser of the allowed or the seen states, and two derivatives."""
        states, within_last = self.seen if is_data else self.allowed, None
        if self.values is not None:
            energy, features, within_last = self._with_reference(theta, is_data)
        elif np.count_nonzero(states) == len(states):  # one state each, as if nothing is missing
            total = (states * self.counts[:, None]).ravel() @ self.features.reshape(-1, theta.size)
            return float(total @ theta), total, np.zeros((theta.size, theta.size))
        else:  # states come first, since NumPy is slow along a short last axis
            features = np.ascontiguousarray(self.features.transpose(1, 0, 2))
            energy = features @ theta
        energy = np.where(states.T, energy, -np.inf)
        top = energy.max(axis=0)
        weights = np.exp(energy - top)
        # Summed apart from the likeliest state, a tiny probability survives 10^12 pairs.
        is_top = energy == top
        others = np.where(is_top, 0, weights).sum(axis=0) + (is_top.sum(axis=0) - 1)
        weights /= 1 + others
        means = np.einsum("sc,scp->cp", weights, features)
        spread = (features - means) * np.sqrt(weights * self.counts)[..., None]
        flat = spread.reshape(-1, theta.size)
        if within_last is not None:
            flat = np.vstack([flat, within_last * np.sqrt(weights[-1] * self.counts)[:, None]])
        return float(self.counts @ (top + np.log1p(others))), self.counts @ means, flat.T @ flat


@dataclass(frozen=True)
class Recomputed:
    """Blocks that are too many to keep, and so are computed again for every pass."""

    compute: Callable[[], Iterator[Block]]

    def __iter__(self) -> Iterator[Block]:
        return self.compute()


@dataclass(frozen=True)
class Logit:
    """A multinomial logit on classes of equal units."""

    blocks: Iterable[Block]  # a tuple, or `Recomputed`
    totals: Floats | None = None  # the observed statistics, if there are no data but these

    def mapped(self, change: Callable[[Block], Block]) -> Logit:
        """Return the logit with this change made to every block."""
        if isinstance(self.blocks, Recomputed):
            return replace(self, blocks=Recomputed(lambda: map(change, self.blocks)))
        return replace(self, blocks=tuple(map(change, self.blocks)))

    def joined(self) -> Block:
        """Return all classes in one block."""
        fields = zip(*self.blocks, strict=True)
        return Block._make(None if each[0] is None else np.concatenate(each) for each in fields)

    def largest(self, direction: Floats) -> float:
        """Return the highest value that this combination of the statistics can have."""
        return sum(block.largest(direction) for block in self.blocks)

    def evaluate(self, theta: Floats) -> Evaluation:
        """Return the log likelihood, the score, the information, and that of complete data."""
        loglik, score = 0.0, np.zeros(theta.size)
        complete, missing = np.zeros((2, theta.size, theta.size))
        if self.totals is not None:
            loglik, score = float(theta @ self.totals), self.totals
        for block in self.blocks:
            normaliser, mean, covariance = block.moments(theta)
            loglik, score, complete = loglik - normaliser, score - mean, complete + covariance
            if self.totals is None:
                normaliser, mean, covariance = block.moments(theta, is_data=True)
                loglik, score, missing = loglik + normaliser, score + mean, missing + covariance
        return loglik, score, complete - missing, complete

    def _scales(self, size: int) -> tuple[Floats, Callable[[Floats], float]]:
        """Return the information at 0, and a function for the most that a step changes a log odds.

        If the blocks are recomputed, the function gives a bound, which saves a pass in every step.
        """
        information, sizes = np.zeros((size, size)), np.zeros(size)
        for block in self.blocks:
            # Without the reference, which would hide what only high counts tell apart.
            information += block._replace(values=None).moments(np.zeros(size))[2]
            sizes = np.maximum(sizes, np.abs(block.features).max(axis=(0, 1), initial=0))

        def log_odds_of(step: Floats) -> float:
            if isinstance(self.blocks, Recomputed):
                return float(sizes @ np.abs(step))
            return max(block.log_odds(step) for block in self.blocks)

        return information, log_odds_of

    def maximise(self, theta: Floats, free: Flags, largest_count: int = 1) -> Maximum:
        """Run Newton's method. Collinear parameters keep their part of the start."""
        at_zero, log_odds_of = self._scales(theta.size)
        block, recession = np.ix_(free, free), None
        basis = whitener(at_zero[block]).T
        longest = max(_LONGEST_STEP, largest_count)  # a count's log odds against 0 are that large

        def newton_step(point: Floats, here: Evaluation, gain: float) -> Floats | None:
            nonlocal recession
            loglik, score, information, complete = here
            has_moved = np.isfinite(gain)
            if self.totals is not None and has_moved and loglik > 1 and not point[~free].any():
                recession = point  # no probability exceeds 1, so no network has these totals
                return None
            values, vectors = np.linalg.eigh(basis.T @ information[block] @ basis)
            if (values <= 0).any():  # missing ties can make the likelihood convex far from its top
                values, vectors = np.linalg.eigh(basis.T @ complete[block] @ basis)
            directions, step = basis @ vectors, np.zeros(point.size)
            step[free] = directions @ (score[free] @ directions / np.maximum(values, 1e-18))
            length = log_odds_of(step)
            # Toward a maximum at infinity the steps stay long, though they gain nothing.
            recession = step if length > 0.1 else None
            if length < 1e-9 or (recession is not None and step @ score < 1e-8):
                return None
            return step * min(1, longest / length)

        path, (loglik, _, information, _) = exact.maximise(self.evaluate, newton_step, theta)
        return Maximum(path[-1], loglik, information[block], recession, path)

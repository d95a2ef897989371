"""The exact distribution of a tiny actor-oriented process, from the matrix exponential.

Nothing here uses netdyn. A state is a network x and a behaviour z, and every function works on
all states at once: x is state x actor x actor, z is state x actor.
"""

from itertools import permutations

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

Z_LIMIT = 4.5  # a true mean fails once in 150,000
P_LIMIT = 1e-5


class Space:
    """All networks on n actors, times all behaviours with values 0 .. levels - 1."""

    def __init__(self, n, levels=1):
        self.n, self.levels = n, levels
        self.pairs = list(permutations(range(n), 2))
        self.shape = (2,) * len(self.pairs) + (levels,) * n
        digits = np.indices(self.shape).reshape(len(self.shape), -1).T
        self.size = len(digits)
        self.x = np.zeros((self.size, n, n))
        self.x[:, *np.transpose(self.pairs)] = digits[:, : len(self.pairs)]
        self.z = digits[:, len(self.pairs) :].astype(float)

    def index(self, x, z=None):
        x = np.asarray(x)
        z = np.zeros(x.shape[:-1]) if z is None else z
        digits = np.concatenate([x[..., *np.transpose(self.pairs)], z], axis=-1).astype(int)
        return np.ravel_multi_index(np.moveaxis(digits, -1, 0), self.shape)

    def _intensities(self, rate, options):
        """`options` lists (next state, weight). Those of the ego, with this rate."""
        total = sum(weight for _, weight in options)
        share = np.divide(rate, total, out=np.zeros(self.size), where=total > 0)
        here = np.arange(self.size)
        return sum(
            sparse.csr_array((share * weight, (here, there)), shape=(self.size,) * 2)
            for there, weight in options
        )

    def network(self, rate, objective, gratification=None, *, stay=True, allowed=None):
        """rate(x, z) is state x actor; objective(x, z, i) and the others(x, z, i, j) by state."""
        total = 0
        for i in range(self.n):
            options = [(np.arange(self.size), stay * np.exp(objective(self.x, self.z, i)))]
            for j in set(range(self.n)) - {i}:
                after = self.x.copy()
                after[:, i, j] = 1 - after[:, i, j]
                utility = objective(after, self.z, i)
                if gratification:
                    utility = utility + gratification(self.x, self.z, i, j)
                is_open = allowed(self.x, self.z, i, j) if allowed else 1
                options.append((self.index(after, self.z), is_open * np.exp(utility)))
            total += self._intensities(rate(self.x, self.z)[:, i], options)
        return total

    def behavior(self, rate, objective, gratification=None, *, steps=(-1, 0, 1)):
        """gratification(x, z, i, step) is by state."""
        total = 0
        for i in range(self.n):
            options = []
            for step in steps:
                after = self.z.copy()
                after[:, i] += step
                inside = (after[:, i] >= 0) & (after[:, i] < self.levels)
                utility = objective(self.x, after, i)
                if gratification:
                    utility = utility + gratification(self.x, self.z, i, step)
                there = self.index(self.x, after.clip(0, self.levels - 1))
                options.append((there, inside * np.exp(utility)))
            total += self._intensities(rate(self.x, self.z)[:, i], options)
        return total

    def evolve(self, intensities, start, time=1.0):
        """The distribution after some time, from a state's index or from a distribution."""
        if np.ndim(start) == 0:
            start = np.eye(1, self.size, start)[0]
        generator = intensities - sparse.diags_array(intensities.sum(axis=1))
        return expm_multiply(time * generator.T, start)


def derivative(function, theta, step=1e-5):
    shifts = np.eye(len(theta)) * step
    return np.transpose([(function(theta + d) - function(theta - d)) / (2 * step) for d in shifts])


def fit_of_states(states, probabilities):
    """The p-value of Pearson's test, with the rare states pooled."""
    counts = np.bincount(states, minlength=len(probabilities))
    expected = probabilities * counts.sum()
    if counts[expected < 1e-9].any():
        return 0.0
    rare = expected < 10
    cells = [np.append(a[~rare], a[rare].sum()) for a in (counts, expected)]
    counts, expected = (a[cells[1] > 1e-6] for a in cells)
    return stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), len(counts) - 1)


def z_of_mean(draws, exact):
    """The largest error of a mean along the first axis, in Monte Carlo standard errors."""
    error = draws.std(axis=0) / np.sqrt(len(draws))
    return np.max(np.abs(draws.mean(axis=0) - exact) / (error + 1e-9))

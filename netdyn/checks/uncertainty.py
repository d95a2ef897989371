"""Draws of a fit's parameters, and the intervals that follow from them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import erfcx, ndtri

from netdyn._checks import some_of
from netdyn._limits import require_room
from netdyn._typing import Floats
from netdyn.errors import ModelError
from netdyn.inference.linear_algebra import standardized
from netdyn.results import InferenceData
from netdyn.results.draws import ParameterDraws
from netdyn.results.summaries import tails

BOUNDS = ["estimate", "lower", "upper"]


class Estimates:
    """A fit's values for its model's parameters, which have these labels.

    Attributes
    ----------
    common
        The estimates, which in a multilevel fit are the population means.
    theta
        The same, or group x parameter if effects vary between groups. Each draw has this shape.
    """

    def __init__(self, fit: InferenceData, labels: Sequence[str]) -> None:
        self._fit, self._labels = fit, list(labels)
        self._table = fit.estimates.sel(parameter=self._labels)
        self.common: Floats = self._table["estimate"].values
        self.is_free = ~self._table["fixed"].values
        self.is_rate = self._table["function"].values == "period rate"
        self._posterior = None if "approximation" in fit.posterior.attrs else ParameterDraws(fit)
        self.theta = self.common if self._posterior is None else self._posterior.estimate

    def _normal(self, count: int, generator: np.random.Generator) -> Floats:
        """Return normal draws, in which a rate is normal on the log scale and so stays positive."""
        free = [self._labels[k] for k in np.flatnonzero(self.is_free)]
        covariance = self._table["covariance"].sel(parameter=free, other_parameter=free).values
        if lacking := [a for a, row in zip(free, covariance, strict=True) if np.isnan(row).any()]:
            raise ModelError(
                f"The fit has no covariance for {some_of(lacking)}, so there are no intervals. "
                "Fit the model again, or use uncertainty=False."
            )
        scale, values, vectors = standardized(covariance)
        root = (vectors * np.sqrt(values)) @ vectors.T * scale  # whatever the vectors' signs
        errors = np.zeros((count, self.common.size))
        errors[:, self.is_free] = generator.standard_normal((count, len(free))) @ root
        return self.moved(errors)

    def moved(self, errors: Floats) -> Floats:
        """Return the estimates plus errors. For a rate, that sum is taken on the log scale."""
        values, rates = self.common + errors, self.is_rate & (self.common > 0)
        values[:, rates] = self.common[rates] * np.exp(errors[:, rates] / self.common[rates])
        return values

    def errors(self, values: Floats) -> Floats:
        """Return the errors for which `moved` gives these values."""
        errors, rates = values - self.common, self.is_rate & (self.common > 0)
        errors[:, rates] = self.common[rates] * np.log(values[:, rates] / self.common[rates])
        return errors

    def draws(self, count: int, generator: np.random.Generator) -> Floats:
        """Return draws of `theta`, from the posterior or else the normal approximation."""
        require_room(count, self.theta.size)
        if (posterior := self._posterior) is None:
            return self._normal(count, generator)
        rows = generator.choice(len(posterior), count, replace=count > len(posterior))
        return np.array([posterior[row] for row in rows])

    def intervals(self, level: float) -> Floats:
        """Return the `BOUNDS` x parameter, without the Monte Carlo error of further draws."""
        errors = np.where(self.is_free, self._table["std_error"].values, 0)
        ends = self.moved(np.outer(ndtri(tails(level)), errors))
        if self._posterior is not None:
            posterior = self._fit.posterior
            for k in np.flatnonzero(self.is_free):
                ends[:, k] = np.quantile(posterior[self._labels[k]], tails(level))
        return np.vstack([self.common, ends])


def _variance_between(variance: Floats, noise: Floats, runs: int) -> Floats:
    """Return the variance of the runs' means without its noise, given that it is not negative.

    The plain difference could make an interval vanish by chance. This is the mean of the normal
    distribution around that difference, cut off at 0.
    """
    error = np.maximum(variance, noise) * np.sqrt(2 / (runs - 1))
    z = (variance - noise) / np.where(error > 0, error, 1)
    return np.asarray(variance - noise + error * np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2)))


def expected_value(draws: Floats, replicates: int | None, level: float) -> dict[str, Floats]:
    """Return the mean of the draws along the first axis, its Monte Carlo error and its interval.

    Each run of `replicates` draws has the same parameters. The variance between the runs' means
    is that of the expected value, plus a known share of the variance within runs. The means are
    shrunk to remove that share, all but the Monte Carlo error, and their quantiles give the
    interval. With None all draws have the same parameters, and there is no interval.
    """
    runs = draws.reshape(-1, replicates or 1, *draws.shape[1:])
    means, mean = runs.mean(axis=1), draws.mean(axis=0)
    variance = means.var(axis=0, ddof=1)
    lower = upper = np.full(mean.shape, np.nan)
    if replicates is not None:
        noise = runs.var(axis=1, ddof=1).mean(axis=0) / replicates
        wanted = _variance_between(variance, noise, len(means)) + variance / len(means)
        shrinkage = np.sqrt(wanted / np.where(variance > 0, variance, 1))
        lower, upper = mean + shrinkage * np.quantile(means - mean, tails(level), axis=0)
    error = np.sqrt(variance / len(means))
    return {"mean": mean, "lower": lower, "upper": upper, "mc_error": error}

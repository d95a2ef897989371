"""The estimates and errors of the method of moments, from its last samples."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.inference.convergence import (
    Criteria,
    Deviations,
    Verdict,
    collinear,
    on_boundary,
    picked,
)
from netdyn.inference.equations import Equations
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.sample import Moments, Pooled, Sample

_HOPELESS_NOISE = 0.3  # a standard error this uncertain rests on a derivative that may be 0
# A standard error is up to some tens of times what complete data would give at the start values.
# Far beyond that, the choices have become certain, and larger parameters change nothing.
_MOST_ERROR_GROWTH = 500


@dataclass(frozen=True)
class Solution(Verdict[Sample]):
    """The verdict on moment equations."""

    moments: Moments
    std_error_noise: Floats  # the relative Monte Carlo error of the standard errors
    pooled: Pooled
    unmatched: Floats  # the deviations that remain at the estimate; 0 without further statistics

    @property
    def misfit(self) -> float:
        """The chi-squared statistic of over-identification."""
        return float(((whitener(self.moments.covariance) @ self.unmatched) ** 2).sum())

    def with_jacobian(self, jacobian: Floats) -> Solution:
        """Return the same estimates, with the covariance that another derivative gives."""
        moments = self.moments._replace(jacobian=jacobian)
        _, covariance = delta_method(moments)
        unknown = np.full(self.estimate.size, np.nan)
        solution = replace(self, moments=moments, covariance=covariance, std_error_noise=unknown)
        if np.isnan(covariance).any():
            return solution.with_fault("the chosen estimate of the Jacobian is singular")
        return solution


def delta_method(moments: Moments) -> tuple[Floats, Floats]:
    """Return the inverse Jacobian and the estimates' covariance, or NaN if it is singular.

    This is the delta method, equation 21 of Snijders (2001). With further statistics, the inverse
    is that of generalised least squares.
    """
    left, right = whitener(moments.covariance), whitener(moments.information)
    core = left @ moments.jacobian @ right.T
    if core.shape != moments.jacobian.shape or (core.size and np.linalg.cond(core) > 1e10):
        return np.full_like(moments.jacobian.T, np.nan), np.full_like(moments.information, np.nan)
    root = right.T @ (np.linalg.inv(core) if len(core) == len(right) else np.linalg.pinv(core))
    return root @ left, root @ root.T


def _std_error_noise(sample: Sample, inverse: Floats, covariance: Floats, ess: float) -> Floats:
    """Return the relative Monte Carlo error of the standard errors, by the delta method."""
    variance = np.zeros(len(inverse))
    for k, block in enumerate(sample.blocks):
        u = (block.statistics - block.statistics.mean(axis=0)) @ inverse.T[sample.places(block)]
        known = sample.regressions[k].fitted(u) if sample.regressions else 0
        scores = block.scores @ covariance[block.parameters]
        variance += ((u - known) * (u + known - 2 * scores)).var(axis=0)
    return np.asarray(np.sqrt(variance / ess) / (2 * np.diag(covariance)))


def _noise_of_weights(sample: Sample, moments: Moments, unmatched: Floats) -> Floats:
    """Return the variance that one draw adds to the estimates, through the statistics' weights.

    The weights matter only as far as the statistics cannot all be matched.
    """
    inverse, covariance = delta_method(moments)
    white = whitener(moments.covariance)
    direction, variance = white.T @ (white @ unmatched), np.zeros(len(inverse))
    for k, block in enumerate(sample.blocks):
        centred, places = block.statistics - block.statistics.mean(axis=0), sample.places(block)
        known = sample.regressions[k].fitted(centred) if sample.regressions else 0 * centred
        scores = block.scores @ covariance[block.parameters]
        whole, explained = (
            (part @ direction[places])[:, None] * (scores - part @ inverse.T[places])
            for part in (centred, known)
        )
        variance += (whole - explained).var(axis=0)
    return variance


def _vague_parameters(sample: Sample, moments: Moments, ess: float) -> Flags:
    """Return the parameters without which every standard error would be meaningful.

    A parameter that the data leave open spoils the standard errors of sound ones too. So the one
    that has lost most of its complete-data information is held fixed, and the rest judged again.
    """
    fixed = np.zeros(sample.theta.size, bool)
    while not fixed.all():
        used = np.append(~fixed, np.ones(sample.width - fixed.size, bool))
        rest = np.ix_(~fixed, ~fixed)
        part = moments._replace(
            covariance=moments.covariance[np.ix_(used, used)],
            jacobian=moments.jacobian[np.ix_(used, ~fixed)],
            information=moments.information[rest],
        )
        inverse, covariance = np.zeros_like(moments.jacobian.T), np.zeros_like(moments.information)
        inverse[np.ix_(~fixed, used)], covariance[rest] = delta_method(part)
        with np.errstate(invalid="ignore"):  # 0 / 0 for the fixed ones
            vague = _std_error_noise(sample, inverse, covariance, ess) > _HOPELESS_NOISE
        if not vague.any():
            break
        least_variance = (whitener(part.information) ** 2).sum(axis=0)
        loss = np.diag(covariance[rest]) / least_variance
        fixed[np.flatnonzero(~fixed)[loss.argmax()]] = True
    return fixed


def _unresponsive(moments: Moments) -> Flags:
    """Return the parameters that make the Jacobian singular."""
    flat = collinear(moments.information)
    flat |= collinear(moments.covariance)[: flat.size]
    if flat.any():
        return np.asarray(flat)
    left, right = whitener(moments.covariance), whitener(moments.information)
    weakest = np.linalg.svd(left @ moments.jacobian @ right.T)[2][-1] @ right
    shares = weakest**2 * np.diag(moments.information)
    return np.asarray(shares >= 0.1 * shares.max())


def _have_run_away(equations: Equations, std_error: Floats) -> Flags:
    """Flag the effects whose standard errors have grown out of all proportion in the search."""
    if equations.start_errors is None:
        return np.zeros(std_error.size, bool)
    return ~equations.incidental & (std_error > _MOST_ERROR_GROWTH * equations.start_errors)


def _least_ratio(sample: Sample, moments: Moments, observed: Floats) -> float:
    """Return the overall ratio of one sample, less twice its Monte Carlo error.

    Earlier samples are carried along the Jacobian. Near a boundary that can be mostly noise, so
    they must not outvote the simulations that were made at the estimate itself.
    """
    deviations = (sample.residuals(moments) - observed) @ moments.matched_whitener.T
    noise = math.sqrt(deviations.var(axis=0).sum() / sample.size)
    return float(np.linalg.norm(deviations.mean(axis=0))) - 2 * noise


def assess(
    equations: Equations, sample: Sample, criteria: Criteria, pooled: Pooled | None = None
) -> Solution:
    """Take a last Newton step and judge it: by the pooled samples, or else by the plain mean."""
    labels, observed = equations.labels, equations.observed
    used = pooled or Pooled.of(sample, ())
    moments, ess, expectation, _ = used
    if pooled:
        deviations = Deviations(sample.theta, expectation - observed, moments.covariance)
    else:
        mean = sample.statistics.mean(axis=0)
        spread = (sample.statistics - mean).T @ (sample.statistics - mean) / (sample.size - 1)
        deviations = Deviations(sample.theta, mean - observed, spread)
    deviations = deviations.combined(moments.weights)
    inverse, covariance = delta_method(moments)
    std_error = np.sqrt(np.diag(covariance))
    noise = _std_error_noise(sample, inverse, covariance, ess)

    correction = inverse @ (observed - expectation)
    variance = (sample.residuals(moments) @ inverse.T).var(axis=0, ddof=1) / used.draws
    unmatched = np.zeros_like(observed)
    if equations.further:
        unmatched = expectation + moments.jacobian @ correction - observed
        variance += _noise_of_weights(sample, moments, unmatched) / ess
    # The step's own error is second order, and counts where the scores explain everything.
    mc_error = np.sqrt(variance + (deviations.ratios()[1] * std_error) ** 2 / ess)

    faults = []
    if (stuck := on_boundary(sample, observed)).any():
        either = ", or a combination of them," if stuck.sum() > 1 else ""
        faults.append(
            f"the observed statistic of {picked(labels, stuck)}{either} is on the boundary of its "
            "range, so there is no finite estimate; remove the effect or fix its parameter"
        )
    if np.isnan(inverse).any():
        names = picked(labels, _unresponsive(moments))
        faults.append(
            f"the search ran away to where the statistics no longer respond to {names} separately; "
            "the data may be on a boundary, so remove an effect or fix its parameter"
        )
    elif (flat := _have_run_away(equations, std_error)).any():
        faults.append(
            f"the search ran away to where {picked(labels, flat)} could grow without changing the "
            "choices; the data may be on a boundary, so remove an effect or fix its parameter"
        )
    elif (noise > _HOPELESS_NOISE).any():
        vague = _vague_parameters(sample, moments, ess)
        faults.append(
            f"the data say next to nothing about {picked(labels, vague)}; remove the effect or "
            "fix its parameter"
        )
    elif deviations.ratios()[1] < criteria.overall_ratio < _least_ratio(sample, moments, observed):
        faults.append("the last simulations are farther from the data than earlier ones foretold")
    solution = sample.theta + correction
    verdict = criteria.judge(labels, sample, deviations, solution, covariance, mc_error, faults)
    result = Solution(
        **vars(verdict), moments=moments, std_error_noise=noise, pooled=used, unmatched=unmatched
    )
    df = len(equations.further)
    bound = df + 3 * math.sqrt(2 * df)  # three deviations above the mean of a chi-squared
    if result.faults and not faults and result.misfit > bound:
        return result.with_fault(
            "the model cannot match all statistics at once, so the estimates depend on their noisy "
            "weights; mend the model, or raise max_draws"
        )
    return result

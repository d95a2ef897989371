"""The verdict on convergence, and the causes for which there is no estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from netdyn._checks import some_of
from netdyn._typing import Flags, Floats
from netdyn.errors import ModelError
from netdyn.inference.linear_algebra import standardized, whitener
from netdyn.inference.sample import Moments, Sample

S = TypeVar("S")
INTERRUPTED = "it was interrupted; to go on from here, give this fit to the estimator as start="
# Default start rates ignore changes that cancel, so a sound rate often ends half as high again,
# but hardly five times as high.
_SOME_GROWTH, _FAR_GROWTH = math.log(1.5), math.log(5)
_RARE = 0.1  # a statistic that equals the observed one in all but this share of draws is stuck
_VAGUE_LOG_RATE = 0.5  # with this standard error, a rate's interval spans a factor of 7
_MOST_NAMED = 4  # labels in one symptom: more would bury the cause
_GO_ON = (
    "it needs more simulations; give this fit to the estimator as start=, or simplify the model"
)
_LONGER = "the chains are too short; give nd.Bayes more draws=, or simplify the model"
# How the faults begin that show a failure but not its cause. Where no cause is known, the advice
# is that of the first which applies.
_SYMPTOMS = {
    "the search has stalled": "an estimate may be infinite; remove or fix an effect that drifts",
    "R-hat is above": _LONGER,
    "there are fewer than": _LONGER,
    "the t-ratio is above": _GO_ON,
    "the overall convergence ratio is": _GO_ON,
    "the Monte Carlo error is too large": _GO_ON,
    "the last simulations are farther": _GO_ON,
    "the budget of": _GO_ON,
}


class UnidentifiedError(ModelError):
    """Some parameters cannot be told apart, at least at the values tried."""


class Deviations(NamedTuple):
    """The moments, over draws at `theta`, of what should be 0 on average at the solution."""

    theta: Floats
    mean: Floats
    covariance: Floats

    def combined(self, weights: Floats) -> Deviations:
        """Return the moments of some linear combinations, whose weights are the rows."""
        return Deviations(self.theta, weights @ self.mean, weights @ self.covariance @ weights.T)

    def ratios(self) -> tuple[Floats, float]:
        """Return the t-ratios for convergence, and the overall convergence ratio."""
        with np.errstate(divide="ignore", invalid="ignore"):
            t_ratios = np.where(self.mean == 0, 0, self.mean / np.sqrt(np.diag(self.covariance)))
        return t_ratios, float(np.linalg.norm(whitener(self.covariance) @ self.mean))


@dataclass(frozen=True)
class Verdict(Generic[S]):
    """Estimates with their errors. They have converged if there are no `faults`."""

    sample: S  # the last draws, from which the ratios come
    estimate: Floats
    covariance: Floats
    mc_error: Floats
    t_ratios: Floats
    overall_ratio: float
    faults: tuple[str, ...]

    def with_fault(self, *faults: str) -> Self:
        """Return the same with more reasons why it has not converged."""
        return replace(self, faults=(*self.faults, *faults))


@dataclass(frozen=True)
class Criteria:
    """The limits for convergence. `precision` divides them all."""

    precision: float

    @property
    def t_ratio(self) -> float:
        """The limit for a mean deviation in standard deviations, as is usual in RSiena."""
        return 0.1 / self.precision

    @property
    def overall_ratio(self) -> float:
        """The usual limit for the t-ratio of any linear combination of the deviations."""
        return 0.25 / self.precision

    @property
    def mc_error(self) -> float:
        """The limit for the Monte Carlo error in standard errors: it adds 0.25% to a variance."""
        return 0.05 / self.precision

    def std_error_noise(self, incidental: Flags) -> Floats:
        """Return the relative Monte Carlo error of the standard errors that a fit aims for."""
        return np.where(incidental, 0.14, 0.06) / self.precision  # 6% moves z = 2 by 0.12

    def judge(
        self,
        labels: Sequence[str],
        sample: S,
        deviations: Deviations,
        solution: Floats,
        covariance: Floats,
        mc_error: Floats,
        causes: Sequence[str] = (),
    ) -> Verdict[S]:
        """Return the verdict on a `solution`, given any `causes` of failure that are known."""
        faults, (t_ratios, overall) = [], deviations.ratios()
        std_error = np.sqrt(np.diag(covariance))
        if (off := ~(np.abs(t_ratios) < self.t_ratio)).any():
            faults.append(f"the t-ratio is above {self.t_ratio:.3g} for {a_few(labels, off)}")
        if not overall < self.overall_ratio:
            faults.append(f"the overall convergence ratio is {overall:.2f}")
            distances = np.abs(solution - deviations.theta) / (std_error + 1e-300)
            if not off.any() and np.isfinite(distances).all():
                faults[-1] += f", mostly through {labels[int(distances.argmax())]!r}"
        faults += causes
        if not faults and (rough := ~(mc_error < self.mc_error * std_error)).any():
            faults.append(f"the Monte Carlo error is too large for {a_few(labels, rough)}")
        # Far from the solution, a Newton step could land anywhere.
        estimate = deviations.theta if faults else solution
        return Verdict(sample, estimate, covariance, mc_error, t_ratios, overall, tuple(faults))

    def budget(self, parameters: int) -> int:
        """Return the default number of draws after which a fit starts no further batch."""
        return 30 * self.final_size(parameters)  # generous: a sound fit needs a few such samples

    def final_size(self, parameters: int) -> int:
        """Return the size of a sample whose noise is about a third of the limit on t-ratios."""
        return math.ceil(max(1000, 40 * parameters) * self.precision**2)


def picked(labels: Sequence[str], flags: Flags) -> str:
    """Return the flagged labels as text for a message."""
    return some_of(list(compress(labels, flags)))


def a_few(labels: Sequence[str], flags: Flags) -> str:
    """Return the first flagged labels, for a symptom that the fit's table shows in full."""
    return some_of(list(compress(labels, flags)), most=_MOST_NAMED)


def explanation(faults: Sequence[str]) -> str:
    """Return why a fit has not converged: first the cause and what to do, then the symptoms."""
    causes = [fault for fault in faults if not fault.startswith(tuple(_SYMPTOMS))]
    symptoms = [fault for fault in faults if fault not in causes]
    if not causes:
        causes = [
            advice
            for start, advice in _SYMPTOMS.items()
            if any(fault.startswith(start) for fault in symptoms)
        ][:1]
    sentences = [*causes[:1], *(f"Also, {cause}" for cause in causes[1:])]
    if symptoms:
        sentences.append(f"Symptoms: {'; '.join(symptoms)}")
    return ". ".join(sentences)


def runaway_faults(
    labels: Sequence[str], is_rate: Flags, growth: Floats, error: Floats
) -> list[str]:
    """Name the rates that ran away in a failed fit, from each log rate's growth and its error.

    One rate that runs away inflates the errors of the others. So unless some have grown very
    far, only the least certain of the growing rates is named.
    """
    runaway = is_rate & (growth > _FAR_GROWTH)
    doubtful = is_rate & (growth > _SOME_GROWTH) & (error >= _VAGUE_LOG_RATE)
    if doubtful.any() and not runaway.any():
        runaway = doubtful & (error == error[doubtful].max())
    if not runaway.any():
        return []
    return [f"the rate {picked(labels, runaway)} runs away, as with too much change; fix it"]


def collinear(matrix: Floats) -> Flags:
    """Flag the variables that are constant or collinear, given their covariance matrix."""
    _, values, vectors = standardized(matrix)
    return np.asarray((vectors[:, values == 0] ** 2).sum(axis=1) > 1e-6)


def is_singular(moments: Moments) -> bool:
    """Return whether some combination of the statistics or of the scores did not vary."""
    return bool(collinear(moments.covariance).any() or collinear(moments.information).any())


def require_distinct(labels: Sequence[str], matrix: Floats, subject: str) -> None:
    """Refuse parameters whose `subject`, with this covariance matrix, is constant or collinear."""
    if (constant := np.diag(matrix) <= 0).any():
        raise UnidentifiedError(
            f"Cannot estimate {picked(labels, constant)}: {subject} cannot vary in the "
            "simulations. If it has a covariate, check that this is observed and varies. "
            "Otherwise remove or fix the parameter."
        )
    if (dependent := collinear(matrix)).any():
        raise UnidentifiedError(
            f"Cannot estimate {picked(labels, dependent)} together, since they are "
            f"collinear: {subject} of one follows from the others. Remove or fix one of them."
        )


def require_identified(
    labels: Sequence[str], moments: Moments, further: Sequence[str] = ()
) -> None:
    """Refuse parameters that no data of this shape could tell apart."""
    require_distinct(labels, moments.information, "the effect on the actors' choices")
    own = slice(len(labels))
    require_distinct(labels, moments.covariance[own, own], "the target statistic")
    if (dependent := collinear(moments.covariance)).any():
        raise UnidentifiedError(
            f"The statistics {picked([*labels, *further], dependent)} are constant or collinear in "
            "the simulations. Leave one of them out of statistics=."
        )


def _is_extreme(gaps: Floats, rounding: Floats | float) -> Flags:
    """Flag the columns that are mostly 0, and never pass 0 on one side."""
    below, above = (gaps < -rounding).mean(axis=0), (gaps > rounding).mean(axis=0)
    return np.asarray((np.minimum(below, above) == 0) & (np.maximum(below, above) < _RARE))


def on_boundary(sample: Sample, observed: Floats) -> Flags:
    """Flag the observed statistics at an end of their range, alone or else in a combination."""
    statistics, observed = sample.statistics[:, : sample.theta.size], observed[: sample.theta.size]
    gaps, size = statistics - observed, np.abs(statistics).max(axis=0)
    alone = _is_extreme(gaps, 1e-9 * size)
    if alone.any() or sample.size < 40 * observed.size or observed.size < 2:
        return alone
    # The rare draws that leave a boundary are outliers. Without them, it shows as a collinearity.
    gaps[np.abs(gaps) <= 1e-9 * size] = 0
    distances = ((gaps @ whitener(gaps.T @ gaps).T) ** 2).sum(axis=1)
    usual = gaps[distances <= np.quantile(distances, 0.7)]
    scale, values, vectors = standardized(usual.T @ usual / len(usual))
    flat = vectors[:, values == 0]
    across = gaps / scale @ flat
    if not (flat.size and _is_extreme(across @ across.mean(axis=0)[:, None], 1e-9).all()):
        return alone
    return np.asarray((flat**2).sum(axis=1) > 1e-6)

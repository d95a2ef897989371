"""The likelihood ratio test, for any family of models."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from typing import Any

from netdyn._checks import positive_number, whole_number
from netdyn._limits import MOST_PRECISION, MOST_REPETITIONS
from netdyn._warn import warn_unused
from netdyn.errors import ModelError
from netdyn.families.protocol import bind
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.fingerprint import fingerprint
from netdyn.results.hypothesis import HypothesisTest


def _content(data: Any) -> str:
    return fingerprint(data if isinstance(data, list | tuple) else [data])


def likelihood_ratio_test(
    null: InferenceData,
    alternative: InferenceData,
    *,
    bootstrap: int | None = None,
    precision: float = 1.0,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test a model against a larger one. Both must be fitted to the same data by ML.

    The statistic is twice the log ratio of the likelihoods. For actor-oriented models and ERGMs
    it comes from path sampling, and `precision` divides its Monte Carlo error. For p1, `bootstrap`
    takes the p-value from that many networks drawn from the null's fit, since the chi-squared
    distribution is too liberal in small networks.
    """
    for role, fit in (("null", null), ("alternative", alternative)):
        if isinstance(fit, InferenceData) and "imputations" in fit:
            raise ModelError(f"The {role} is a pooled fit, which has no likelihood. Use wald_test.")
        if not isinstance(fit, InferenceData) or fit.attrs.get("method") != "ml":
            raise ModelError(
                f"The {role} must be a fit by maximum likelihood: model.fit(data, 'ml')."
            )
        if not fit.converged:
            raise ModelError(f"The {role} fit did not converge, so its likelihood is no maximum.")
    if _content(null.data) != _content(alternative.data):
        raise ModelError("The two models were fitted to different data.")
    bound = bind(alternative.model, alternative.data)
    if type(bind(null.model, null.data)) is not type(bound):
        raise ModelError("The models are not nested: they are of different families.")
    positive_number(precision, "precision", MOST_PRECISION)
    run = Run(Streams(seed), threads, progress)
    if bootstrap is not None:
        count = whole_number(bootstrap, "bootstrap", 1, MOST_REPETITIONS)
        ratios = islice(bound.null_ratios(null, alternative, run), count)
    test = bound.likelihood_ratio(null, alternative, precision, run)
    if precision != 1 and test.mc_error == 0:
        warn_unused("precision=", "the likelihoods are exact")
    if bootstrap is None:
        return test
    larger = sum(ratio >= test.statistic - 1e-6 for ratio in ratios)  # equal but for rounding
    return replace(test, name="Likelihood ratio (bootstrap)", p_value=(1 + larger) / (1 + count))

"""The likelihood ratio test, for any family of models."""

from __future__ import annotations

from typing import Any

from netdyn._checks import positive_number, whole_number
from netdyn._limits import MOST_PRECISION, MOST_REPETITIONS
from netdyn.ergm import ERGM
from netdyn.ergm import path_sampling as graph_sampling
from netdyn.errors import ModelError
from netdyn.inference.streams import Seed, Streams
from netdyn.p1 import fitting
from netdyn.p1.model import DyadModel
from netdyn.results import InferenceData
from netdyn.results.fingerprint import fingerprint
from netdyn.results.hypothesis import HypothesisTest
from netdyn.saom import likelihood_ratio as path_sampling


def _content(data: Any) -> str:
    return fingerprint(data if isinstance(data, list) else [data])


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
        if not isinstance(fit, InferenceData) or fit.attrs.get("method") != "ml":
            raise ModelError(
                f"The {role} must be a fit by maximum likelihood: model.fit(data, 'ml')."
            )
        if not fit.converged:
            raise ModelError(f"The {role} fit did not converge, so its likelihood is no maximum.")
    if _content(null.data) != _content(alternative.data):
        raise ModelError("The two models were fitted to different data.")
    if any(
        isinstance(null.model, f) != isinstance(alternative.model, f) for f in (ERGM, DyadModel)
    ):
        raise ModelError("The models are not nested: they are of different families.")
    positive_number(precision, "precision", MOST_PRECISION)
    if isinstance(null.model, DyadModel):
        draws = (
            None if bootstrap is None else whole_number(bootstrap, "bootstrap", 1, MOST_REPETITIONS)
        )
        return fitting.test(null, alternative, draws, Streams(seed))
    if bootstrap is not None:
        raise ModelError("A bootstrap p-value is only offered for p1 models.")
    if isinstance(null.model, ERGM):
        return graph_sampling.test(null, alternative, precision, Streams(seed), threads, progress)
    return path_sampling.test(null, alternative, precision, Streams(seed), threads, progress)

"""What the likelihood ratio tests of all families share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netdyn._checks import listed
from netdyn._typing import Floats
from netdyn.errors import ModelError
from netdyn.results import InferenceData
from netdyn.results.hypothesis import HypothesisTest, chi_squared_test

_FEWER = "the null must have fewer free parameters, and agree where the other's are fixed"


def not_nested(lacking: Sequence[str] = (), reason: str = _FEWER) -> ModelError:
    """Return the error for an alternative that lacks these parameters, or else for `reason`."""
    reason = f"the alternative lacks {listed(lacking)}" if lacking else reason
    return ModelError(f"The models are not nested: {reason}. The smaller model comes first.")


def embed(
    null: InferenceData, alternative: InferenceData, shared: Sequence[str]
) -> tuple[Floats, int]:
    """Return the null's estimate as parameters of the alternative, and the degrees of freedom.

    The `shared` labels mean the same in both models. A parameter that a model lacks is 0 there.
    """
    small, large = (f.estimates[["estimate", "fixed"]].to_dataframe() for f in (null, alternative))
    used = small.index[~small["fixed"] | (small["estimate"] != 0)]
    if lacking := [label for label in used if label not in shared]:
        raise not_nested(lacking)
    theta, fixed = small["estimate"].reindex(large.index, fill_value=0), large["fixed"]
    if (differs := np.isinf(theta) != np.isinf(large["estimate"])).any():
        infinite = f"{listed(large.index[differs])} is infinite in only one of them"
        raise not_nested(reason=f"{infinite}, so they allow different networks")
    df = int((~fixed).sum() - (~small["fixed"]).sum())
    if df <= 0 or (theta[fixed] != large["estimate"][fixed]).any():
        raise not_nested()
    return theta.to_numpy(), df


def ratio_test(log_ratio: float, df: int, mc_error: float = 0.0) -> HypothesisTest:
    """Return the test, from the log of the likelihood ratio and its Monte Carlo error."""
    return chi_squared_test("Likelihood ratio", 2 * log_ratio, df, 2 * mc_error)

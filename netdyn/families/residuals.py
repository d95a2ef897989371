"""Fitted probabilities of ties, and residuals."""

from __future__ import annotations

import pandas as pd

from netdyn.families.protocol import bind
from netdyn.results import InferenceData
from netdyn.results.fits import require_single_fit


def fitted(fit: InferenceData, variable: str | None = None) -> pd.DataFrame:
    """Return the probability of each tie, from row to column. With several relations, name one.

    For an ERGM it is conditional on all other ties.
    """
    return bind(require_single_fit(fit, "fitted").model, fit.data).fitted(fit, variable)[0]


def residuals(fit: InferenceData, variable: str | None = None) -> pd.DataFrame:
    """Return each tie minus its fitted probability; NaN where the tie is missing."""
    chances, ties = bind(require_single_fit(fit, "residuals").model, fit.data).fitted(fit, variable)
    return pd.DataFrame(ties - chances)

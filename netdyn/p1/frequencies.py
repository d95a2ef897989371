"""The distribution of a fit's residuals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from netdyn.families.residuals import residuals
from netdyn.results import InferenceData


def residual_frequencies(fit: InferenceData, variable: str | None = None) -> pd.DataFrame:
    """Count the residuals by their sign and first decimal.

    As in Table 6 of Holland and Leinhardt (1981), they are first rounded to two decimals, and those
    that are then 0 are left out.
    """
    hundredths = np.round(100 * residuals(fit, variable).to_numpy())
    hundredths = hundredths[np.abs(hundredths) > 0]  # which also drops the missing ties
    digits = np.minimum(np.abs(hundredths) // 10, 9).astype(int)
    counts = np.bincount(np.where(hundredths > 0, 9 - digits, 10 + digits), minlength=20)
    labels = [f"{digit}" for digit in range(9, -1, -1)] + [f"-{digit}" for digit in range(10)]
    columns = {"frequency": counts, "percent": 100 * counts / max(counts.sum(), 1)}
    return pd.DataFrame(columns, pd.Index(labels, name="tenths"))

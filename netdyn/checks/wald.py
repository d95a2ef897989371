"""The Wald test."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import listed
from netdyn._frozen import Value
from netdyn._typing import Floats
from netdyn.data.arrays import as_numbers
from netdyn.errors import ModelError
from netdyn.families.protocol import bind
from netdyn.inference.convergence import picked
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.rubin import pooled_wald
from netdyn.results import InferenceData
from netdyn.results.draws import BETWEEN_GROUPS
from netdyn.results.fits import check_fit
from netdyn.results.hypothesis import HypothesisTest, chi_squared_test, f_test
from netdyn.results.parameters import Labelled


def _finder(fit: InferenceData, key: Any) -> Labelled:
    """Return what finds a parameter. Labels alone need no model, which a loaded fit may lack."""
    if isinstance(key, Value):
        return bind(fit.model, fit.data).layout
    return Labelled(fit.estimates["parameter"].values.tolist())


def _rows(fit: InferenceData, item: Any) -> list[Floats]:
    size = fit.estimates.sizes["parameter"]
    if isinstance(item, str | Value):
        return [np.eye(1, size, k)[0] for k in _finder(fit, item).find(item, "wald_test")]
    if isinstance(item, pd.DataFrame):
        item = [row for _, row in item.iterrows()]
    if isinstance(item, Mapping | pd.Series):
        row = np.zeros(size)
        for key, weight in item.items():
            for k in _finder(fit, key).find(key, "wald_test"):
                row[k] += _finder(fit, None)._number(k, weight, "wald_test")
        return [row]
    if not isinstance(item, Iterable):
        raise ModelError(f"wald_test takes labels, effects or weights by label, not {item!r}.")
    parts = list(item)
    if parts and all(isinstance(part, Real) for part in parts):
        return [_finder(fit, None).theta(parts, "A row of weights")]
    return [row for part in parts for row in _rows(fit, part)]


def wald_test(fit: InferenceData, labels: Any, value: Any = 0.0) -> HypothesisTest:
    """Test that some parameters, or linear combinations of them, all equal `value`.

    For a result of `nd.pool` it is an F test, which allows for the finite number of imputations.

    Parameters
    ----------
    labels
        A label, an effect or a term; a mapping from those to weights, which is one linear
        combination; a list of any of these; or a matrix with a row for each combination.
    value
        One number, or one for each row. Rows that follow from others add no degree of freedom.
    """
    table = check_fit(fit, "wald_test", may_be_pooled=True).estimates
    if not (rows := _rows(fit, labels)):
        raise ModelError("wald_test needs at least one parameter.")
    used, values = np.any(rows, axis=0), as_numbers(value, "value")
    if values.shape not in ((), (len(rows),)) or not np.isfinite(values).all():
        raise ModelError(f"value must be one number or {len(rows)}, not {value!r}.")
    names, weights = table["parameter"].values[used].tolist(), np.array(rows)[:, used]
    if (is_spread := table["function"].values[used] == BETWEEN_GROUPS).any():
        raise ModelError(
            f"A Wald test does not apply to {picked(names, is_spread)}: a standard deviation "
            "cannot be negative, so near 0 its posterior is far from normal. Report its interval."
        )
    if (is_infinite := np.isinf(table["estimate"].values[used])).any():
        raise ModelError(
            f"A Wald test does not apply to {picked(names, is_infinite)}: an infinite estimate has "
            "no covariance. Test the other parameters by their labels, or merge levels."
        )
    matrix = table["covariance"].to_pandas()
    covariance = pd.DataFrame(matrix).reindex(index=names, columns=names).to_numpy()
    if (unknown := ~(np.diag(covariance) > 0)).any():
        raise ModelError(
            f"The fit has no covariance for {picked(names, unknown)}. A fixed parameter can be "
            "tested with nd.score_test."
        )
    gaps, spread = weights @ table["estimate"].values[used] - values, weights @ covariance
    spread = spread @ weights.T
    # A combination that is constant by construction varies only by rounding.
    constant = np.diag(spread) <= 1e-10 * (weights**2 @ np.diag(covariance))
    spread[constant] = spread[:, constant] = 0
    white = whitener(spread)
    scale = np.abs(weights) @ np.sqrt(np.diag(covariance))
    if not len(white) or (np.abs(spread @ white.T @ white @ gaps - gaps) > 1e-5 * scale).any():
        raise ModelError(f"The hypothesis on {listed(names)} is empty, or contradicts itself.")
    if "imputations" in fit:
        single = fit.imputations["estimate"].values[:, used] @ weights.T @ white.T
        statistic, denominator_df = pooled_wald(white @ gaps, single)
        return f_test("Wald test", statistic, len(white), denominator_df)
    return chi_squared_test("Wald test", float(((white @ gaps) ** 2).sum()), len(white))

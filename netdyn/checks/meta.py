"""Meta-analysis of one model that was fitted to many groups (Snijders and Baerveldt, 2003)."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netdyn._checks import listed
from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.errors import ConvergenceWarning, ModelError
from netdyn.families.contrasts import baselines_that_differ
from netdyn.results import InferenceData
from netdyn.results.draws import BETWEEN_GROUPS
from netdyn.results.fits import require_fit


@dataclass(frozen=True, eq=False)
class MetaAnalysis:
    """What the groups say together. `nd.plots.forest` draws it.

    Attributes
    ----------
    estimates, std_errors
        Group x parameter, with NaN where a group has none.
    left_out
        The groups whose fits did not converge.
    notes
        Which estimates were left out because they have another baseline.
    """

    estimates: pd.DataFrame
    std_errors: pd.DataFrame
    left_out: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each parameter.

        `mean`, its `std_error`, `p_value` and 95% interval are those of a random-effects model,
        with the adjustment of Knapp and Hartung where that widens them. `tau` is the standard
        deviation between groups, by REML. `q` and `p_q` test that it is 0, and `i_squared` is its
        share of the variance. `p_negative` and `p_positive` are Fisher's combinations: a small
        one says that some groups' parameters have that sign.
        """
        rows = {}
        for label in self.estimates:
            known = self.std_errors[label].notna()
            values, errors = self.estimates[label][known], self.std_errors[label][known]
            rows[label] = _combine(values.to_numpy(), errors.to_numpy())
        return pd.DataFrame(rows.values(), pd.Index(list(rows), name="parameter"))

    def __repr__(self) -> str:
        table = self.summary().drop(columns=["lower", "upper"])
        text = table.to_string(float_format="{:.3f}".format, index_names=False)
        parts = [f"Meta-analysis of {len(self.estimates)} groups", text, *self.notes]
        if self.left_out:
            parts.append(f"Left out, since they did not converge: {listed(self.left_out)}.")
        return "\n\n".join(parts)


def _between_variance(values: Floats, variances: Floats) -> float:
    from scipy.optimize import minimize_scalar

    def deviance(tau: float) -> float:
        weights = 1 / (variances + tau**2)
        residuals = values - np.average(values, weights=weights)
        return float(math.log(weights.sum()) - np.log(weights).sum() + weights @ residuals**2)

    # The restricted likelihood can have two peaks, so a grid comes first.
    grid = np.append(0, np.geomspace(1e-6, 2, 200)) * (np.ptp(values) + np.sqrt(variances.min()))
    best = int(np.argmin([deviance(tau) for tau in grid]))
    if best < 2:
        return 0.0
    bounds = grid[best - 1], grid[min(best + 1, grid.size - 1)]
    tau = minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-7 * grid[best]}).x
    return float(tau**2)


def _combine(values: Floats, errors: Floats) -> dict[str, float]:
    from scipy import special

    groups, variances = values.size, errors**2
    between = _between_variance(values, variances)
    weights = 1 / (variances + between)
    mean = float(np.average(values, weights=weights))
    error = math.sqrt(max(weights @ (values - mean) ** 2 / (groups - 1), 1) / weights.sum())
    q = float(((values - np.average(values, weights=1 / variances)) ** 2 / variances).sum())
    margin = error * float(special.stdtrit(groups - 1, 0.975))
    negative, positive = (
        special.chdtrc(2 * groups, -2 * special.log_ndtr(sign * values / errors).sum())
        for sign in (1, -1)
    )
    return {
        "groups": groups,
        "mean": mean,
        "std_error": error,
        "lower": mean - margin,
        "upper": mean + margin,
        "p_value": float(2 * special.stdtr(groups - 1, -abs(mean) / error)),
        "tau": math.sqrt(between),
        "q": q,
        "p_q": float(special.chdtrc(groups - 1, q)),
        "i_squared": max(1 - (groups - 1) / q, 0) if q else 0,
        "p_negative": float(negative),
        "p_positive": float(positive),
    }


def _drop_other_baselines(
    fits: Mapping[str, InferenceData], tables: dict[str, pd.DataFrame]
) -> list[str]:
    """Keep only the contrasts with the commonest baseline, and return a note for each term."""
    notes = []
    for term, contrasts in baselines_that_differ(fits).items():
        usual = Counter(contrast.baseline for contrast in contrasts.values()).most_common(1)[0][0]
        others = [name for name, contrast in contrasts.items() if contrast.baseline != usual]
        intercept = contrasts[others[0]].intercept
        for name in others:
            tables[name] = tables[name].drop([intercept, *contrasts[name].labels], errors="ignore")
        notes.append(
            f"The baseline of {term!r} is {usual!r}, but another level in {listed(others)}. Their "
            f"estimates of this term and of {intercept!r} mean something else, and are left out. "
            "To use them, rename the levels so that one which every group has comes first."
        )
    return notes


def meta_analysis(fits: Sequence[InferenceData] | Mapping[str, InferenceData]) -> MetaAnalysis:
    """Combine fits of one model to different groups, given in a list or by name.

    Parameters are matched by label. Period rates, p1's effects of single actors, fixed parameters
    and fits that did not converge are left out. So are an ERGM's contrasts, with its `edges`, in
    groups that have another baseline than most. A multilevel fit gives its population means.
    """
    if isinstance(fits, InferenceData) or not isinstance(fits, Sequence | Mapping):
        raise ModelError("meta_analysis needs a list of fits, one for each group.")
    named = fits.items() if isinstance(fits, Mapping) else enumerate(fits, 1)
    converged, tables, left_out = {}, {}, []
    for key, fit in named:
        name = str(key) if isinstance(fits, Mapping) else f"group {key}"
        if not require_fit(fit, "meta_analysis").converged:
            left_out.append(name)
            continue
        converged[name] = fit
        table = fit.estimates[["estimate", "std_error", "function"]].to_dataframe()
        is_common = ~table["function"].str.contains("period rate|sender$|receiver$|by actor$")
        is_common &= table["function"] != BETWEEN_GROUPS
        tables[name] = table[is_common & (table["std_error"] > 0)]
    if left_out:
        warn(f"Left out, since they did not converge: {listed(left_out)}.", ConvergenceWarning)
    notes = _drop_other_baselines(converged, tables)
    for note in notes:
        warn(note)
    estimates, errors = (
        pd.DataFrame([table[column].rename(name) for name, table in tables.items()])
        for column in ("estimate", "std_error")
    )
    if not (shared := errors.count() > 1).any():
        lack = "meta_analysis needs two or more converged fits that share a parameter."
        raise ModelError(" ".join([lack, *notes]))
    return MetaAnalysis(
        estimates.loc[:, shared], errors.loc[:, shared], tuple(left_out), tuple(notes)
    )

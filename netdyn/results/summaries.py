"""A result as a DataFrame, with tests, intervals, and odds or rate ratios."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from netdyn._typing import Flags, Floats
from netdyn.errors import ModelError

Groups = Mapping[str, xr.Dataset]
# What the exponential of a parameter can be. The first two are also the names of columns.
ODDS_RATIO, RATE_RATIO, NO_RATIO = "odds_ratio", "rate_ratio", "none"


def tails(level: Any) -> list[float]:
    """Return the probabilities below the two ends of an interval, or refuse a wrong level."""
    if isinstance(level, bool) or not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return [(1 - float(level)) / 2, (1 + float(level)) / 2]


def percent(share: float) -> str:
    """Return a share as a percentage without trailing zeros, such as ``2.5%``."""
    return f"{100 * share:.10g}%"


def interval_columns(level: float) -> list[str]:
    """Return the names of the columns that hold an interval's ends."""
    return list(map(percent, tails(level)))


def ratio_kinds(estimates: xr.Dataset, model: Any, data: Any) -> np.ndarray[Any, Any]:
    """Return for each parameter whether its exponential is an odds ratio, a rate ratio or neither.

    A fit stores this, so that it loads without its model. For an older file the model is asked.
    """
    if "ratio" in estimates:
        return estimates["ratio"].values
    if hasattr(model, "_ratio_kinds"):
        return np.array(model._ratio_kinds(estimates, data), object)
    return np.full(estimates.sizes["parameter"], NO_RATIO, object)


def _traces(stats: xr.Dataset) -> pd.DataFrame:
    """Return the mean and the standard deviation of each series of a Markov chain."""
    series: dict[str, Any] = {}
    for name, values in stats.items():
        if values.ndim == 2:
            series[str(name)] = values.values.ravel()
        else:
            for label, column in zip(values[values.dims[2]].values, values.values.T, strict=True):
                series[f"{name}[{label}]"] = column.ravel()
    table = pd.DataFrame(series)
    return pd.DataFrame({"mean": table.mean(), "sd": table.std()})


def _simulations(groups: Groups) -> pd.DataFrame:
    """Return the table of a result that is no fit."""
    if list(groups) == ["diagnosis"]:
        last = groups["diagnosis"]["statistic"].isel(draw=-1, drop=True)
        return pd.DataFrame(last.to_pandas()).T
    if "simulated" not in groups:
        return _traces(groups["sample_stats"])
    simulated = groups["simulated"]
    statistic = pd.DataFrame(np.concatenate(simulated["statistic"].values))
    moments = {
        "theta": simulated["theta"].values,
        "observed": groups["observed_data"]["statistic"].values,
        "mean": statistic.mean().to_numpy(),
        "sd": statistic.std().to_numpy(),
    }
    return pd.DataFrame(moments, simulated.indexes["parameter"])


def _interval(groups: Groups, level: float) -> dict[str, Floats]:
    """Return the columns of the ends: quantiles of draws, or else from the t or normal law."""
    from scipy.special import ndtri, stdtrit

    estimates, shares = groups["estimates"], np.array(tails(level))
    if (draws := groups.get("posterior" if "r_hat" in estimates else "bootstrap")) is not None:
        found = {label: np.quantile(values, shares) for label, values in draws.items()}
        ends = np.array([found.get(a, [np.nan] * 2) for a in estimates["parameter"].values]).T
    else:
        df = estimates.get("df")
        scores = ndtri(shares[:, None]) if df is None else stdtrit(df.values, shares[:, None])
        ends = estimates["estimate"].values + scores * estimates["std_error"].values
    return dict(zip(interval_columns(level), ends, strict=True))


def _estimates(groups: Groups, interval: dict[str, Floats]) -> dict[str, Floats]:
    """Return the columns of a fit's table, apart from the ratios."""
    from scipy.special import stdtr

    estimates = groups["estimates"]

    def stored(*names: str) -> dict[str, Floats]:
        return {name: estimates[name].values for name in names}

    first = stored("estimate", "std_error")
    if "r_hat" in estimates:
        return first | interval | stored("mc_error", "ess", "r_hat")
    # A period rate is positive by definition, so testing it against 0 has no meaning.
    testable: Flags = (estimates["function"].values != "period rate") & (first["std_error"] > 0)
    z = first["estimate"] / np.where(testable, first["std_error"], np.nan)
    if "imputations" in groups:
        test = stored("df") | {"p_value": 2 * stdtr(estimates["df"].values, -np.abs(z))}
        return first | interval | test | stored("missing_information", "mc_error")
    test = {"z": z, "p_value": np.array([math.erfc(abs(value) / math.sqrt(2)) for value in z])}
    return first | test | stored("mc_error", "t_convergence") | interval


def summary(
    groups: Groups, level: float = 0.95, model: Any = None, data: Any = None
) -> pd.DataFrame:
    """Return the table of any kind of result, with a row for each parameter."""
    tails(level)
    if "estimates" not in groups:
        return _simulations(groups)
    estimates, interval = groups["estimates"], _interval(groups, level)
    columns, kinds = _estimates(groups, interval), ratio_kinds(estimates, model, data)
    for kind in (ODDS_RATIO, RATE_RATIO):
        if not (applies := kinds == kind).any():
            continue
        logs = {kind: columns["estimate"]} | {f"{kind}_{end}": v for end, v in interval.items()}
        with np.errstate(over="ignore"):  # a covariate in tiny units has a huge parameter
            columns |= {name: np.where(applies, np.exp(v), np.nan) for name, v in logs.items()}
    return pd.DataFrame(columns, estimates.indexes["parameter"])

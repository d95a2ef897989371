"""Tests of parameters that were not estimated: left-out effects, and differences over time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from netdyn._checks import one_of, whole_number
from netdyn._typing import Flags
from netdyn.errors import ModelError
from netdyn.families.protocol import bind
from netdyn.inference.parallel import Run
from netdyn.inference.score import ScoreEquations
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.fits import check_fit
from netdyn.results.hypothesis import HypothesisTest, chi_squared_test

_LEAST_DRAWS = 100  # ten for each fold of the jackknife


@dataclass(frozen=True, repr=False)
class ScoreTest(HypothesisTest):
    """A joint test with its parts.

    Attributes
    ----------
    by_effect
        A test for each effect alone.
    one_step
        All parameters after one Newton step toward the larger model's estimate. It is a guide to
        sign and size, and serves as `start`.
    """

    by_effect: pd.DataFrame = field(kw_only=True, compare=False)
    one_step: pd.Series[float] = field(kw_only=True, compare=False)

    def __repr__(self) -> str:
        table = self.by_effect.to_string(float_format="{:.3f}".format, index_names=False)
        return f"{super().__repr__()}\n\n{table}"


@dataclass(frozen=True, repr=False)
class TimeTest(ScoreTest):
    """It also has `by_period`: a test of each period or group against the rest."""

    by_period: pd.DataFrame = field(kw_only=True, compare=False)


def _table(equations: ScoreEquations, parts: Mapping[str, Flags], index: str) -> pd.DataFrame:
    rows = {}
    for name, tested in parts.items():
        statistic, df = equations.whole.statistic(equations.estimated, tested)
        if df:
            rows[name] = statistic, df, chi_squared_test(name, statistic, df).p_value
    columns = ["statistic", "df", "p_value"]
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name=index), columns)


def _joint(equations: ScoreEquations, name: str, if_empty: str) -> dict[str, Any]:
    statistic, df, error = equations.test(~equations.estimated)
    if df == 0:
        raise ModelError(if_empty)
    step = equations.whole.step(np.ones_like(equations.estimated))
    one_step = pd.Series(equations.after(step), list(equations.labels), name="one_step")
    return vars(chi_squared_test(name, statistic, df, error)) | {"one_step": one_step}


def _require_estimate(fit: InferenceData, function: str) -> None:
    if check_fit(fit, function).attrs["method"] == "pseudolikelihood":
        raise ModelError(f"{function} needs a fit by maximum likelihood, not by pseudolikelihood.")


def score_test(
    fit: InferenceData,
    *effects: Any,
    variable: str | None = None,
    draws: int = 5000,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> ScoreTest:
    """Test effects or ERGM terms that are not in the model, without estimating them.

    Parameters
    ----------
    effects
        New effects or terms, or fixed ones, also by label. None: all that the fit has fixed.
    variable
        In a `Coevolution`, what the effects explain, where that is not clear.
    draws
        The simulations at the estimate. For an ERGM, their effective sample size.
    """
    _require_estimate(fit, "score_test")
    table = fit.estimates
    is_effect = table["function"] != "period rate"
    is_fixed = table["fixed"] & is_effect & np.isfinite(table["estimate"])
    if not (keys := list(effects) or table["parameter"].values[is_fixed.values].tolist()):
        raise ModelError("score_test needs the effects to test: nd.score_test(fit, effect).")
    draws, run = whole_number(draws, "draws", _LEAST_DRAWS), Run(Streams(seed), threads, progress)
    equations = bind(fit.model, fit.data).score_equations(fit, keys, variable, draws, run)
    joint = _joint(equations, "Score test", "There is nothing to test: the effects are collinear.")
    index = np.arange(equations.estimated.size)
    parts = {equations.labels[k]: index == k for k in index[~equations.estimated]}
    by_effect = _table(equations, parts, "parameter")
    return ScoreTest(**joint, by_effect=by_effect.join(joint["one_step"]))


def time_test(
    fit: InferenceData,
    *,
    between: Literal["periods", "groups"] | None = None,
    draws: int = 5000,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> TimeTest:
    """Test that the effects of an actor-oriented model are the same in all periods and groups.

    This is the score test of a dummy for each effect in each period but the first (Lospinoso and
    others, 2011). The period rates differ anyway, and are left out.

    Parameters
    ----------
    between
        Compare only the ``"periods"`` or only the ``"groups"``. None: each period of each group.
    """
    _require_estimate(fit, "time_test")
    one_of(between, (None, "periods", "groups"), "between")
    draws, run = whole_number(draws, "draws", _LEAST_DRAWS), Run(Streams(seed), threads, progress)
    equations, dummies = bind(fit.model, fit.data).time_equations(fit, between, draws, run)
    joint = _joint(equations, "Time test", "There is nothing to test: no effect is common.")
    tables = {}
    for position, name in enumerate(("parameter", "period")):
        keys = np.array([""] * equations.estimated.sum() + [dummy[position] for dummy in dummies])
        parts = {key: keys == key for key in dict.fromkeys(keys.tolist()) if key}
        tables[name] = _table(equations, parts, name)
    return TimeTest(**joint, by_effect=tables["parameter"], by_period=tables["period"])

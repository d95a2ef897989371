"""Makes a result of netdyn's from a fit of RSiena's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Floats
from netdyn._warn import silenced, warn
from netdyn.inference.streams import Streams
from netdyn.results import InferenceData
from netdyn.results.fits import fit_result
from netdyn.results.groups import by_parameter
from netdyn.saom.model.functions import function_of
from netdyn.saom.model.layout import Parameter, full_labels, rate_label
from netdyn.siena.saved.algorithm import AGREEMENTS, model_options
from netdyn.siena.saved.differences import PAGE
from netdyn.siena.saved.effects import Row, read_rows
from netdyn.siena.saved.model import raise_refusals, translated
from netdyn.siena.saved.objects import RValue

_CONVERGED = 0.25  # the overall ratio below which RSiena's manual takes a fit as converged
_USUAL_N3 = 1000  # RSiena's default number of simulations for the standard errors
_DIGITS = 12  # of a fixed value, whose last ones RSiena's search disturbs
_FUNCTIONS = ("rate", "objective", "gratification")  # in the order of netdyn's parameters


def parameter_table(rows: list[Row], variables: list[str]) -> pd.DataFrame:
    """Return the parameters by label, in netdyn's order, each with its place among the rows."""
    refusals: list[str] = []
    effects = translated(rows, refusals)
    raise_refusals(refusals)
    has_groups = any(row.place and row.place[0] for row in rows)
    entries = []
    for k, row in enumerate(rows):
        variable = variables.index(row.variable)
        if row.place:
            rate = Parameter(rate_label(*row.place, has_groups), row.variable, "period rate")
            entries.append(((0, variable, *row.place), k, rate))
        elif row in effects and row.type != "gmm":
            function = function_of(effects[row])
            parameter = Parameter(effects[row].label, row.variable, function)
            entries.append(((1, variable, _FUNCTIONS.index(function), k), k, parameter))
    _, places, parameters = zip(*sorted(entries, key=lambda entry: entry[0]), strict=True)
    columns = {name: [getattr(p, name) for p in parameters] for name in ("variable", "function")}
    return pd.DataFrame(
        columns | {"row": list(places)}, full_labels(parameters, len(variables) > 1)
    )


def _conditional_rates(fit: RValue) -> tuple[list[Row], Any]:
    """Return the rates that a conditional fit keeps apart, and their standard errors."""
    if not fit["cconditional"].flag():
        return [], np.empty(0)
    rows = read_rows(fit["f"].attribute("condEffects"))
    rates, errors = fit["rate"].numbers, fit["vrate"].numbers
    model_type = int(model_options(fit["x"]).of("modelType", rows[0].variable, 1))
    if fit["symmetric"].flag() and AGREEMENTS.get(model_type, "").startswith("pair"):
        # These are mean times, but pairs meet at the squared rate.
        rates, errors = np.sqrt(rates), errors / (2 * np.sqrt(rates))
    pairs = zip(rows, rates.tolist(), strict=True)
    return [replace(row, value=rate, is_fixed=False) for row, rate in pairs], errors


def fitted_rows(fit: RValue) -> list[Row]:
    """Return the effects with their estimates as values. A conditional fit's rates come last."""
    rows = read_rows(fit["requestedEffects"], fit["effects"])
    pairs = zip(rows, fit["theta"].numbers.tolist(), strict=True)
    fitted = [
        replace(row, value=float(f"{value:.{_DIGITS}g}") if row.is_fixed else value, dummies="")
        for row, value in pairs
    ]
    return fitted + _conditional_rates(fit)[0]


def _targets(fit: RValue, count: int) -> Floats:
    """Return RSiena's targets in the order of `fitted_rows`, or NaN if they were not kept."""
    # A fit by likelihood has zeros as its targets, and the statistics under another name.
    own = fit["maxlikeTargets" if fit["maxlike"].flag() else "targets"]
    # A conditional fit keeps its rates' targets apart, with a column for each group.
    changes = fit["f"].attribute("change") if fit["cconditional"].flag() else RValue()
    targets = np.append(own.numbers, changes.numbers.ravel("F"))
    return targets if targets.size == count else np.full(count, np.nan)


def warn_of_other_targets(fit: RValue, data: Any, model: Any) -> None:
    """Warn if netdyn's statistics of these data are not the targets that RSiena fitted."""
    rows = fitted_rows(fit)
    places = parameter_table(rows, fit["f"].attribute("netnames").texts)["row"]
    with silenced():
        process = model._process(data)
        ours = pd.Series(process.observed, process.layout.labels).reindex(places.index)
    theirs = _targets(fit, len(rows))
    differing = [
        f"{label!r} ({rows[k].name}) is {ours[label]:.7g} where RSiena has {theirs[k]:.7g}"
        for label, k in zip(places.index, places, strict=True)
        if not np.isnan(theirs[k]) and not np.isclose(ours[label], theirs[k], 1e-6, 1e-6)
    ]
    if not differing:
        return
    cause = (
        "Either these are not the data of that fit, as after recoding a variable under the same "
        f"name, or netdyn computes the effect otherwise: look for its name in {PAGE}."
    )
    if not fit["targets"].attribute("fromData").flag(True):
        cause = "siena07 was given its own targets=, which netdyn does not use."
    warn(f"The data do not give the saved fit's targets: {some_of(differing, str)}. {cause}")


def _notes(fit: RValue) -> list[str]:
    """Return the note on a phase 3 that was too short for good standard errors, if it was."""
    draws = next(iter((fit["n3"] or fit["x"]["n3"]).integers), _USUAL_N3)
    if draws >= _USUAL_N3:
        return []
    return [
        f"RSiena's phase 3 had only n3 = {draws} simulations, so these standard errors are rough, "
        f"and can be far from netdyn's. Compare those of a run with n3 = {_USUAL_N3} or more."
    ]


def _by_row(values: Any, rows: list[Row]) -> Any:
    """Return a vector or a matrix with NaN for the rows that RSiena has left out of it."""
    estimated = [k for k, row in enumerate(rows) if row.type != "gmm"]
    places = np.arange(len(rows)) if len(values) == len(rows) else estimated
    result = np.full((len(rows),) * values.ndim, np.nan)
    if values.size:
        result[np.ix_(*[places] * values.ndim)] = values
    return result


def as_result(fit: RValue, model: Any, data: Any) -> InferenceData:
    """Return the fit with netdyn's labels, in netdyn's order."""
    rows, rate_errors = fitted_rows(fit), _conditional_rates(fit)[1]
    table = parameter_table(rows, fit["f"].attribute("netnames").texts)
    own = rows[: len(rows) - rate_errors.size]
    saved = fit["covtheta"].numbers
    covariance = np.diag(np.append(np.zeros(len(own)), rate_errors**2))
    covariance[: len(own), : len(own)] = _by_row(saved if saved.size else np.empty((0, 0)), own)
    ratios = np.append(
        _by_row(fit["tstat"].numbers.ravel(), own), np.full(rate_errors.size, np.nan)
    )
    # RSiena also fixes a parameter by itself when it cannot estimate it.
    fixed = np.append(fit["fixed"].flags, np.zeros(rate_errors.size, bool)).astype(bool)
    covariance[fixed] = covariance[:, fixed] = ratios[fixed] = np.nan
    order = table["row"].to_numpy()
    columns = {
        "estimate": np.array([row.value for row in rows])[order],
        "covariance": covariance[np.ix_(order, order)],
        "mc_error": np.full(order.size, np.nan),
        "t_convergence": ratios[order],
        "fixed": fixed[order],
    } | {name: table[name].to_numpy(object) for name in ("variable", "function")}
    overall = float(next(fit["tconv.max"].numbers.flat, np.nan))
    faults = (
        [] if overall < _CONVERGED else [f"RSiena's overall convergence ratio is {overall:.2f}"]
    )
    observed = by_parameter(
        table.index.tolist(),
        short_name=np.array([rows[k].short_name for k in order], object),
        statistic=_targets(fit, len(rows))[order],
    )
    with silenced():  # an unfinished fit is a usual source of start values, and its table says so
        result = fit_result(
            model,
            data,
            table.index.tolist(),
            columns,
            Streams(0),
            title="Actor-oriented model, as RSiena fitted it",
            method="ml" if fit["maxlike"].flag() else "moments",
            groups={"observed_data": observed},
            faults=faults,
            fitted_by="RSiena",
            notes=_notes(fit),
            conditional=bool(rate_errors.size) and table["variable"].nunique() == 1,
            overall_convergence=overall,
            simulations=next(iter(fit["n"].integers), 0),
        )
    seed = next(iter(fit["x"]["randomSeed"].integers), None)
    return InferenceData(result, model=model, data=data, attrs={**result.attrs, "seed": seed})

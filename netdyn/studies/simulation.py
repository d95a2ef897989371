"""Simulation studies: bias, coverage and power."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import positive_number, whole_number
from netdyn._files import PathLike
from netdyn._limits import MOST_REPETITIONS
from netdyn._warn import warn
from netdyn.data.groups import Groups
from netdyn.data.panel import Panel
from netdyn.errors import DataError, ModelError, SimulationError
from netdyn.families.protocol import bind
from netdyn.inference.convergence import UnidentifiedError
from netdyn.inference.streams import Seed, Streams
from netdyn.results.fingerprint import fingerprints
from netdyn.studies.folder import Folder
from netdyn.studies.tasks import describe, fit_or_interrupt, run_tasks, task_seed

_COLUMNS = ("parameter", "estimate", "std_error", "lower", "upper")


@dataclass(frozen=True, eq=False)
class SimulationStudy:
    """The result of `nd.simulation_study`.

    Attributes
    ----------
    fits
        By method and replication: the `status`, and the `reason` unless that is ``"converged"``.
        It is ``"not converged"``, ``"no estimate"`` if the data set was refused, or ``"failed"``
        if the task broke.
    estimates
        By method, replication and parameter: `estimate`, `std_error`, and the interval from
        `lower` to `upper`. That is a credible interval for Bayes.
    truth
        By parameter. One that the generating model lacks is 0.
    """

    fits: pd.DataFrame
    estimates: pd.DataFrame
    truth: pd.Series[float]
    level: float
    seed: int

    def summary(self) -> pd.DataFrame:
        """Summarise each method and parameter, over the fits that converged to a finite value.

        `type_1_error` is how often the true value is rejected, and `power` how often 0 is, where
        that is false. `not_converged` counts all the other data sets, but for those in which the
        parameter was fixed at its true value.
        """
        table = self.estimates.join(self.fits["status"]).join(self.truth.rename("truth"))
        is_good = (table["status"] == "converged") & np.isfinite(table["lower"])
        table["error"] = table["estimate"] - table["truth"]
        table["square"] = table["error"] ** 2
        table["covers"] = table["truth"].between(table["lower"], table["upper"])
        table["rejects"] = (table["lower"] > 0) | (table["upper"] < 0)
        good = table[is_good].groupby(["method", "parameter"], sort=False)
        methods = self.fits.index.unique("method")
        index = pd.MultiIndex.from_product([methods, self.truth.index])
        columns = {
            "mean": good["estimate"].mean(),
            "bias": good["error"].mean(),
            "rmse": good["square"].mean() ** 0.5,
            "sd": good["estimate"].std(),
            "mean_std_error": good["std_error"].mean(),
            "coverage": good["covers"].mean(),
            "type_1_error": 1 - good["covers"].mean(),
            "power": good["rejects"].mean(),
        }
        result = pd.DataFrame(columns).reindex(index)
        result.insert(0, "truth", np.tile(self.truth, len(methods)))
        result["power"] = result["power"].where(result["truth"] != 0)
        result["fits"] = good.size().reindex(index, fill_value=0)
        tried = self.fits.groupby("method").size().reindex(index, level="method")
        is_fixed = (table["status"] == "converged") & (table["estimate"] == table["truth"])
        fixed = table[is_fixed & ~is_good].groupby(["method", "parameter"], sort=False).size()
        result["not_converged"] = tried - result["fits"] - fixed.reindex(index, fill_value=0)
        return result

    def __repr__(self) -> str:
        table = self.summary().drop(columns=["sd", "mean_std_error"])
        text = table.to_string(float_format="{:.3f}".format, na_rep="", index_names=False)
        count = len(self.fits.index.unique("replication"))
        return f"Simulation study of {count:,} data sets, at the {self.level:.3g} level\n\n{text}"


def _replicate(common: Any, name: str, replication: int) -> dict[str, Any]:
    model, data, theta, fitted, methods, level, seed, threads = common
    try:
        bound, streams = bind(model, data), Streams(task_seed(seed, replication, 0))
        sample = bound.simulate(bound.layout.theta(theta), streams)
        fit = fit_or_interrupt(
            fitted, sample, methods[name], task_seed(seed, replication, 1), threads
        )
    except (DataError, SimulationError, UnidentifiedError) as error:
        return {"status": "no estimate", "reason": str(error)} | dict.fromkeys(_COLUMNS, [])
    table = fit.estimates[["estimate", "std_error"]].to_dataframe()
    margin = NormalDist().inv_cdf(1 - level / 2) * table["std_error"]
    table = table.assign(lower=table["estimate"] - margin, upper=table["estimate"] + margin)
    for label, draws in fit.posterior.items() if fit.attrs["method"] == "bayes" else ():
        table.loc[label, ["lower", "upper"]] = np.quantile(draws, [level / 2, 1 - level / 2])
    record = {
        "status": "converged" if fit.converged else "not converged",
        "reason": "; ".join(fit.attrs.get("faults", ())),
    }
    return record | {key: table.reset_index()[key].tolist() for key in _COLUMNS}


def _with_fixed_centers(data: Any) -> Any:
    """Fix the behaviours' centres: a data set's own mean would shift the true parameters."""
    if not (isinstance(data, Panel) and data.behaviors):
        return data
    centers = {name: Groups(data).scale(name).centers[0] for name in data.behaviors}
    return data.replace(center=dict(data.center) | centers)


def _named(methods: Any) -> dict[str, Any]:
    if isinstance(methods, Mapping) and methods:
        return {str(name): method for name, method in methods.items()}
    given = list(methods) if isinstance(methods, list | tuple) else [methods]
    named = {m if isinstance(m, str) else "default" if m is None else repr(m): m for m in given}
    if not 0 < len(named) == len(given):
        raise ModelError(f"methods needs one or more different estimators, not {methods!r}.")
    return named


def _tables(records: Mapping[tuple[str, int], dict[str, Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    keys = ["method", "replication"]
    fits = [(*key, record["status"], record["reason"]) for key, record in records.items()]
    rows = [
        (*key, *row)
        for key, record in records.items()
        for row in zip(*(record.get(name, ()) for name in _COLUMNS), strict=True)
    ]
    estimates = pd.DataFrame(rows, columns=[*keys, *_COLUMNS]).set_index([*keys, "parameter"])
    statuses = pd.DataFrame(fits, columns=[*keys, "status", "reason"]).set_index(keys)
    return statuses, estimates.astype(float)


def simulation_study(
    model: Any,
    data: Any,
    theta: Any,
    methods: Any | Sequence[Any] | Mapping[str, Any] = None,
    *,
    replications: int = 200,
    fitted_model: Any = None,
    level: float = 0.05,
    folder: PathLike | None = None,
    executor: Any = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> SimulationStudy:
    """Simulate data sets like `data` from a model, and fit each with every estimator.

    A task that fails, or Ctrl-C, loses no other fit.

    Parameters
    ----------
    data
        The design: its actors, covariates and first wave. Later waves grow from that one.
    theta
        The true parameters in order, a mapping by label, or a fit.
    methods
        An estimator or its short name, a list of them, or a mapping by name. None: the default.
    fitted_model
        The model to fit, if it is not the true one.
    level
        Of the tests. Intervals have a coverage of 1 minus this.
    folder
        Keeps each result as it arrives. The same call then goes on where it stopped, also with
        more replications or methods.
    executor, threads
        As for `nd.fit_groups`.
    """
    data, named = _with_fixed_centers(data), _named(methods)
    layout = bind(model, data).layout
    truth = dict(zip(layout.labels, layout.theta(theta).tolist(), strict=True))
    fitted = model if fitted_model is None else fitted_model
    labels = pd.Index(fitted.parameters(data), name="parameter")
    if not positive_number(level, "level") < 1:
        raise ModelError(f"level must be between 0 and 1, such as 0.05, not {level}.")
    design = model, data, truth, fitted
    store = None if folder is None else Folder(folder, fingerprints(*design), seed)
    root = Streams(seed).seed if store is None else store.seed
    codes = {name: fingerprints(method, level) for name, method in named.items()}
    count = whole_number(replications, "replications", most=MOST_REPETITIONS)
    keys = [(name, k) for k in range(count) for name in named]
    records = {key: r for key in keys if store and (r := store.load(codes[key[0]], key[1]))}
    threads = 1 if threads is None and executor is not None else threads
    common = *design, named, level, root, threads
    tasks, errors = {key: key for key in keys if key not in records}, []
    finished = run_tasks(_replicate, common, tasks, executor, progress)
    try:
        for key, outcome in finished:
            if isinstance(outcome, Exception):
                errors.append(outcome)
                outcome = {"status": "failed", "reason": describe(outcome)}
            elif store:
                store.save(codes[key[0]][0], key[1], outcome)
            records[key] = outcome
    except KeyboardInterrupt:
        if not records:
            raise
        warn(f"The study was interrupted after {len(records):,} of {len(keys):,} fits.")
    finally:
        finished.close()
    if len(errors) == len(records):
        raise errors[0]
    if errors:
        warn(f"{len(errors):,} of {len(keys):,} tasks failed. The first: {describe(errors[0])}")
    order = sorted(records, key=lambda key: (list(named).index(key[0]), key[1]))
    values = pd.Series([truth.get(label, 0.0) for label in labels], labels)
    return SimulationStudy(*_tables({key: records[key] for key in order}), values, level, root)

"""Reads a study that was saved in R: its data and model, its fit, and its estimator."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from netdyn._checks import listed
from netdyn._files import PathLike
from netdyn._warn import silenced, warn
from netdyn.data import Panel
from netdyn.data.groups import Groups
from netdyn.errors import NetdynError
from netdyn.inference.estimators import Bayes, MaximumLikelihood, MethodOfMoments
from netdyn.results import InferenceData
from netdyn.saom import SAOM, SDE, Coevolution
from netdyn.siena.saved import algorithm as algorithms
from netdyn.siena.saved.data import SavedData
from netdyn.siena.saved.differences import Study, warn_of_differences
from netdyn.siena.saved.dummies import dummy_covariates, with_dummies
from netdyn.siena.saved.effects import Row, read_rows
from netdyn.siena.saved.files import reporting_damage
from netdyn.siena.saved.fit import as_result, fitted_rows, parameter_table, warn_of_other_targets
from netdyn.siena.saved.model import make_model
from netdyn.siena.saved.objects import RValue
from netdyn.siena.saved.workspace import Workspace

Names = str | Sequence[str] | None
DataAndModel = tuple[Panel | list[Panel], SAOM | SDE | Coevolution]


def _data_object(workspace: Workspace, name: str | None, rows: list[Row]) -> RValue:
    """Return the data. A workspace with a sienaGroup usually holds its single groups too."""
    found = workspace.candidates("data", name)
    has_groups = any(row.place and row.place[0] for row in rows)
    fitting = {n: v for n, v in found.items() if ("sienaGroup" in v.classes) == has_groups}
    return workspace.single("data", fitting or found)


def _effect_rows(
    workspace: Workspace, effects: str | None, fit: str | None
) -> tuple[list[Row], RValue | None]:
    """Return the effects object's rows. If a fit is named or stands in, return its rows and it."""
    objects, fits = workspace.candidates("effects", effects), workspace.candidates("fit", fit)
    if effects is None and fits and (fit is not None or not objects):
        fitted = workspace.single("fit", fits)
        return fitted_rows(fitted), fitted
    return read_rows(workspace.single("effects", objects)), None


def _study(saved: RValue, rows: list[Row], options: algorithms.ModelOptions | None) -> DataAndModel:
    refusals: list[str] = []
    data = SavedData(saved, refusals)
    rows = [row for row in with_dummies(rows, data) if row.is_included]
    covariates = dummy_covariates(rows, data)
    panels = data.panels(covariates)
    model = make_model(data, panels, rows, options, refusals)
    warn_of_differences(rows, Study(data, Groups(panels), model, bool(covariates)))
    return panels, model


def _warn_of_other_estimates(workspace: Workspace, algorithm: Names, rows: list[Row]) -> None:
    """Warn of what the effects object says that a plain fit of the model does not follow."""
    rows = [row for row in rows if row.is_included and row.type != "gmm"]
    # RSiena itself marks the density as random, even with one group.
    if random := [str(r) for r in rows if r.is_random and not r.place and r.name != "density"]:
        warn(
            f"{listed(random)} may vary between groups, which model.fit ignores as siena07 does. "
            "For the fit of sienaBayes, give it nd.siena.read_method(path, multilevel=True)."
        )
    resets = [e.resets_start for e in algorithms.saved_estimations(workspace, algorithm).values()]
    if resets and all(resets) and (fixed := [str(r) for r in rows if r.is_fixed and r.value]):
        warn(
            f"The model fixes {listed(fixed)} at the initialValue. With useStdInits=TRUE, RSiena "
            "held it at its standard start value instead."
        )


def _varying(rows: list[Row]) -> list[str]:
    """Return the labels of the effects that sienaBayes would let vary between the groups."""
    rows = [row for row in rows if row.is_included]
    table = parameter_table(rows, list(dict.fromkeys(row.variable for row in rows)))
    varies = [row.is_random and not (row.is_fixed or row.place) for row in rows]
    return [str(label) for label, k in table["row"].items() if varies[k]]


def read(
    path: PathLike | Sequence[PathLike],
    *paths: PathLike,
    data: str | None = None,
    effects: str | None = None,
    algorithm: Names = None,
    fit: str | None = None,
) -> DataAndModel:
    """Return the panel and the model of a study that was saved in R.

    For a ``sienaGroup`` the first of the pair is a list of panels. R is not needed, and nothing in
    the file is run. One `ModelError` names all that cannot be translated, and one warning all
    that is known to give other numbers than in RSiena.

    Parameters
    ----------
    path, paths
        Files of R's ``save``, ``save.image`` or ``saveRDS``, which together hold the data object
        and the effects object. The algorithm object adds ``modelType``, ``behModelType`` and
        ``MaxDegree``. Objects are found by their class, also within lists.
    data, effects, algorithm
        The objects' names in R, needed only where there are several. `algorithm` takes two names
        for the objects of ``set_model_saom`` and ``set_algorithm_saom``.
    fit
        The name of a ``sienaFit``, whose effects and algorithm are then read unless others are
        named. A fit also stands in for those objects if they were not saved.
    """
    workspace = Workspace([path, *paths])
    with reporting_damage(workspace.name):
        workspace.require("data", workspace.candidates("data", data))
        rows, fitted = _effect_rows(workspace, effects, fit)
        options = algorithms.saved_model_options(workspace, algorithm, fit)
        study = _study(_data_object(workspace, data, rows), rows, options)
        _warn_of_other_estimates(workspace, algorithm, rows)
        if fitted:
            warn_of_other_targets(fitted, *study)
        return study


def read_fit(
    path: PathLike | Sequence[PathLike],
    *paths: PathLike,
    fit: str | None = None,
    data: str | None = None,
) -> InferenceData:
    """Return a saved ``sienaFit`` as a result with netdyn's labels.

    It serves as an estimator's `start`, and `nd.compare` puts it beside other fits. If the files
    also hold its data, the result has its `model` and `data`, so that checks such as
    `nd.goodness_of_fit` take it too. Otherwise both are None. Its `observed_data` has RSiena's
    targets and short names, and a warning says if the data give other targets. The arguments are
    those of `read`.
    """
    workspace = Workspace([path, *paths])
    with reporting_damage(workspace.name):
        saved = workspace.single("fit", workspace.candidates("fit", fit))
        rows, panels, model = fitted_rows(saved), None, None
        # The estimates are of use even if the data are absent, ambiguous or of another study.
        with suppress(*([NetdynError] if data is None else [])), silenced():
            options = algorithms.model_options(saved["x"])
            panels, model = _study(_data_object(workspace, data, rows), rows, options)
        if model is not None:
            warn_of_other_targets(saved, panels, model)
        return as_result(saved, model, panels)


def read_method(
    path: PathLike | Sequence[PathLike],
    *paths: PathLike,
    effects: str | None = None,
    algorithm: Names = None,
    fit: str | None = None,
    multilevel: bool = False,
) -> MethodOfMoments | MaximumLikelihood | Bayes:
    """Return the estimator of a saved study, for the `method` of ``model.fit``.

    It follows the algorithm's ``maxlike`` and ``cond``, and starts from the estimates of a saved
    fit. The options that only steer RSiena's search, such as ``nsub`` and ``n3``, are not needed:
    netdyn goes on until the fit has converged. The other arguments are those of `read`.

    Parameters
    ----------
    multilevel
        Return `Bayes`, in which the effects with ``randomEffects`` vary between the groups.
    """
    workspace = Workspace([path, *paths])
    with reporting_damage(workspace.name):
        if multilevel:
            return Bayes(varying=_varying(_effect_rows(workspace, effects, fit)[0]))
        found, given = algorithms.saved_estimations(workspace, algorithm), dict[str, Any]()
        if fits := workspace.candidates("fit", fit):
            saved = workspace.single("fit", fits)
            given["start"] = (
                as_result(saved, None, None).estimates["estimate"].to_series().to_dict()
            )
            found = {"fit": algorithms.estimation(saved["x"])} if algorithm is None else found
        workspace.require("algorithm", found)
        if len({(own.is_likelihood, own.is_unconditional) for own in found.values()}) > 1:
            raise workspace.ambiguous("algorithm", found)
        options = next(iter(found.values()))
        if options.is_likelihood:
            return MaximumLikelihood(**given)
        # Like RSiena, netdyn by default conditions where it can.
        return MethodOfMoments(conditional=False if options.is_unconditional else None, **given)

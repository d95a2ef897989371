"""Reads what RSiena's algorithm object says about the model, and about its estimation."""

from __future__ import annotations

from typing import Any, NamedTuple, get_args

from netdyn.saom.model.functions import Agreement
from netdyn.siena.saved.objects import RValue
from netdyn.siena.saved.workspace import Workspace

AGREEMENTS: dict[int, Agreement] = dict(enumerate(get_args(Agreement), 2))  # by modelType
_MODEL_OPTIONS = ("modelType", "behModelType", "MaxDegree", "UniversalOffset")


class Estimation(NamedTuple):
    """The options that choose the estimator."""

    is_likelihood: bool
    is_unconditional: bool  # cond=FALSE, where NA and TRUE both condition if that is possible
    resets_start: bool  # useStdInits


class ModelOptions(dict[str, dict[str, float]]):
    """The options that belong to the model, each with its values by variable."""

    def of(self, option: str, variable: str, default: int) -> float:
        """Return a variable's value. Early versions of RSiena have one, unnamed, for all."""
        values = self.get(option, {})
        return values.get(variable, values.get("", default))


def model_options(algorithm: RValue) -> ModelOptions:
    """Return those of the model's options that do not have their default values."""
    options = ModelOptions()
    for option, default in zip(_MODEL_OPTIONS, (1, 1, 0, 0), strict=True):
        values = algorithm[option].numbers.tolist()
        pairs = zip(algorithm[option].names or [""] * len(values), values, strict=True)
        if changed := {name: value for name, value in pairs if value != default}:
            options[option] = changed
    return options


def estimation(algorithm: RValue) -> Estimation:
    """Return the options of the estimation."""
    is_unconditional = not algorithm["cconditional"].flag(default=True)
    return Estimation(
        algorithm["maxlike"].flag(), is_unconditional, algorithm["useStdInits"].flag()
    )


def saved_model_options(workspace: Workspace, names: Any, fit: str | None) -> ModelOptions | None:
    """Return the model's options from the algorithm objects, or else from those within the fits.

    A fit that is named comes before any algorithm that is not. Several objects need no choice
    among them as long as they say the same.
    """
    found = workspace.candidates("algorithm", names)
    own = {name: v for name, v in found.items() if "sienaAlgorithmSettings" not in v.classes}
    if names is None and fit is not None:
        own = {}
    in_fits = {name: saved["x"] for name, saved in workspace.candidates("fit", fit).items()}
    said = [model_options(algorithm) for algorithm in (own or in_fits).values()]
    if any(options != said[0] for options in said):
        raise workspace.ambiguous("algorithm" if own else "fit", own or in_fits)
    return said[0] if said else None


def saved_estimations(workspace: Workspace, names: Any) -> dict[str, Estimation]:
    """Return the options of the estimation from each algorithm object that has them."""
    found = workspace.candidates("algorithm", names)
    return {name: estimation(value) for name, value in found.items() if value["maxlike"]}

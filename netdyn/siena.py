"""Effects by the names that RSiena gives them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import netdyn.effects as ef
from netdyn._checks import did_you_mean, one_of
from netdyn.effects.degrees import TargetDegrees
from netdyn.errors import ModelError

__all__ = ["effect", "names"]


class _Entry(NamedTuple):
    make: Callable[..., ef.Effect]
    default: float | None = None  # RSiena's default parameter, if the effect has one
    options: Callable[[Any], dict[str, Any]] = lambda parameter: {}


def _target(parameter: float) -> dict[str, TargetDegrees]:
    return {"target": "end" if parameter > 0 else "start" if parameter == 0 else "both"}


def _root(parameter: float) -> dict[str, bool]:
    return {"sqrt": one_of(parameter, (1, 2), "This effect's parameter") == 2}


_PLAIN: dict[str, Callable[..., ef.Effect]] = {
    "density": ef.Density,
    "recip": ef.Reciprocity,
    "transTrip": ef.TransitiveTriplets,
    "transMedTrip": ef.MediatedTriplets,
    "transRecTrip": ef.ReciprocatedTriplets,
    "cycle3": ef.ThreeCycles,
    "transTies": ef.TransitiveTies,
    "between": ef.Betweenness,
    "nbrDist2": ef.IndirectRelations,
    "balance": ef.Balance,
    "inPop": ef.IndegreePopularity,
    "inPopSqrt": partial(ef.IndegreePopularity, sqrt=True),
    "outAct": ef.OutdegreeActivity,
    "outActSqrt": partial(ef.OutdegreeActivity, sqrt=True),
    "isolateNet": ef.Isolate,
    "linear": ef.LinearShape,
    "quad": ef.QuadraticShape,
}
_OF_COVARIATE: dict[str, Callable[..., ef.Effect]] = {
    "egoX": ef.Ego,
    "altX": ef.Alter,
    "egoSqX": ef.EgoSquared,
    "altSqX": ef.AlterSquared,
    "egoXaltX": ef.EgoAlter,
    "simX": ef.Similarity,
    "sameX": ef.Same,
    "diffX": ef.Difference,
    "absDiffX": ef.Dissimilarity,
    "diffSqX": ef.SquaredDifference,
    "higher": ef.Higher,
    "simRecipX": ef.SimilarityReciprocity,
    "sameXRecip": ef.SameReciprocity,
    "sameXTransTrip": ef.SameTriplets,
    "X": ef.Dyadic,
    "XRecip": ef.DyadicReciprocity,
    "effFrom": ef.EffectFrom,
    "RateX": ef.CovariateRate,
}
_OF_NETWORK: dict[str, Callable[..., ef.Effect]] = {
    "avSim": ef.AverageSimilarity,
    "totSim": partial(ef.TotalSimilarity, step_cost=True),
    "avAlt": ef.AverageAlter,
    "avInAlt": partial(ef.AverageAlter, alters="in"),
    "avRecAlt": partial(ef.AverageAlter, alters="reciprocated"),
    "totAlt": ef.TotalAlter,
    "totInAlt": partial(ef.TotalAlter, alters="in"),
    "totRecAlt": partial(ef.TotalAlter, alters="reciprocated"),
    "indeg": ef.Indegree,
    "outdeg": ef.Outdegree,
    "recipDeg": ef.ReciprocalDegree,
    "isolate": ef.InIsolate,
}
_DEGREES: dict[str, Any] = {"out": "out", "in": "in", "recip": "reciprocated"}
_TRANSFORMS: dict[str, Any] = {"": "identity", "Log": "log", "Inv": "inverse"}
_OF_NETWORK |= {
    f"{prefix}Rate{suffix}": partial(ef.ExponentialDegreeRate, degree=degree, transform=transform)
    for prefix, degree in _DEGREES.items()
    for suffix, transform in _TRANSFORMS.items()
}

_PATHS: tuple[Any, ...] = ("FF", "BB", "FB", "BF", "RR")
_SIDES: tuple[Any, ...] = ("out", "in")
_ENTRIES = {name: _Entry(make) for name, make in (_PLAIN | _OF_COVARIATE | _OF_NETWORK).items()} | {
    "outPop": _Entry(ef.OutdegreePopularity, 1, _target),
    "outPopSqrt": _Entry(partial(ef.OutdegreePopularity, sqrt=True), 0, _target),
    "inAct": _Entry(ef.IndegreeActivity, 1, _target),
    "inActSqrt": _Entry(partial(ef.IndegreeActivity, sqrt=True), 0, _target),
    "reciAct": _Entry(ef.ReciprocalActivity, 1, _root),
    "outTrunc": _Entry(ef.TruncatedOutdegree, 1, lambda parameter: {"limit": parameter}),
    **{
        f"gwesp{paths}": _Entry(partial(ef.GWESP, paths=paths), 69, lambda p: {"decay": p / 100})
        for paths in _PATHS
    },
    **{
        f"{ego}{alter.title()}Ass": _Entry(partial(ef.Assortativity, ego, alter), 2, _root)
        for ego in _SIDES
        for alter in _SIDES
    },
}


def names() -> list[str]:
    """Return the short names that `effect` knows."""
    return sorted(_ENTRIES, key=str.lower)


def _unknown(name: Any) -> ModelError:
    hint = did_you_mean(name, _ENTRIES)
    return ModelError(
        f"netdyn has no RSiena effect named {name!r}.{hint} nd.siena.names() lists those it has."
    )


def effect(
    name: str, of: str | None = None, parameter: float | None = None, type: str = "eval"
) -> ef.Effect:
    """Return the effect that RSiena knows by a short name, with RSiena's scaling and target.

    Parameters
    ----------
    name
        The short name, such as ``"transTrip"``.
    of
        The covariate or network that RSiena calls ``interaction1``.
    parameter
        RSiena's internal effect parameter. None is RSiena's default.
    type
        ``"eval"`` for the objective function, ``"creation"`` or ``"endow"`` for the
        gratification function, or ``"rate"``.
    """
    one_of(type, ("eval", "creation", "endow", "rate"), "type")
    if not isinstance(name, str) or name not in _ENTRIES:
        raise _unknown(name)
    entry = _ENTRIES[name]
    if name in _OF_COVARIATE and not of:
        raise ModelError(f"The effect {name!r} needs the name of a covariate: of=...")
    if of and name not in _OF_COVARIATE | _OF_NETWORK:
        raise ModelError(f"The effect {name!r} takes no covariate or network, but got {of!r}.")
    if not (parameter is None or isinstance(parameter, int | float)):
        raise ModelError(f"The parameter of {name!r} must be a number, not {parameter!r}.")
    # RSiena lists a parameter of 0 or 1 for effects that make no use of it.
    if entry.default is None and parameter not in (None, 0, 1):
        raise ModelError(f"The effect {name!r} takes no parameter, but got {parameter!r}.")
    options = entry.options(entry.default if parameter is None else parameter)
    made = entry.make(*filter(None, [of]), **options)

    if isinstance(made, ef.RateEffect) != (type == "rate"):
        needed = "'rate'" if type != "rate" else "'eval', 'creation' or 'endow'"
        raise ModelError(f"The effect {name!r} has type {needed}, not {type!r}.")
    if type == "creation":
        return ef.Creation(made, target="end")
    return ef.Maintenance(made) if type == "endow" else made

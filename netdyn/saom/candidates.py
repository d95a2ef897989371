"""The commonly used effects that apply to a model's data, and the model with those added."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import netdyn.effects as ef
from netdyn.data.groups import Groups
from netdyn.effects.base import Effect, SimpleEffect, require_effect
from netdyn.errors import ModelError
from netdyn.results import InferenceData
from netdyn.saom.model.applicability import applies
from netdyn.saom.model.inputs import possible_networks
from netdyn.saom.model.process import Process
from netdyn.saom.scores import extended, owner_of, require_variable

_MOST_CATEGORIES = 10  # whole numbers with no more values may be codes, such as school years
# A simulation's time is about proportional to its number of effects plus this many.
_FIXED_COST = 4
_COST = 1.5  # of the default draws, against those of the fit
# The root of a statistic has an error of about 0.06 + 4% with the first, and half with the second.
_FEWEST_DRAWS, _MOST_DRAWS = 250, 1000
_NUMERIC = ("binary", "codes", "number")
_DEGREES = (
    ef.IndegreePopularity,
    partial(ef.IndegreePopularity, sqrt=True),
    ef.OutdegreeActivity,
    partial(ef.OutdegreeActivity, sqrt=True),
    ef.TruncatedOutdegree,
)
_HOMOPHILY = [
    (("category", "binary", "codes"), (ef.Same,)),
    (("codes", "number"), (ef.Similarity,)),
    (("dyadic",), (ef.Dyadic,)),
]

# For each kind of dependent variable: the sorts of variable that an effect names, and the effects
# that name one. None looks beyond two steps, so that large networks stay quick. Those
# that do not suit the modes or the directions of their variables are dropped.
_USUAL: dict[str, Sequence[tuple[tuple[str, ...], Sequence[Callable[..., SimpleEffect]]]]] = {
    "directed": [
        ((), (ef.Density, ef.Reciprocity, ef.TransitiveTriplets, ef.ReciprocatedTriplets)),
        ((), (ef.ThreeCycles, ef.TransitiveTies, ef.GWESP)),
        ((), (*_DEGREES, ef.OutdegreePopularity, ef.ReciprocalActivity)),
        (_NUMERIC, (ef.Ego, ef.Alter)),
        *_HOMOPHILY,
        (("network",), (ef.CrossTie, partial(ef.CrossTie, direction="in"))),
        (("network",), (ef.CrossDegree, partial(ef.CrossDegree, of="ego", degree="out"))),
        (("network",), (partial(ef.MixedClosure, second="in"),)),
    ],
    "undirected": [
        ((), (ef.Density, ef.TransitiveTriads, ef.TransitiveTies, ef.GWESP)),
        ((), (ef.DegreeSum, partial(ef.DegreeSum, sqrt=True), ef.TruncatedOutdegree)),
        (_NUMERIC, (ef.Alter,)),
        *_HOMOPHILY,
        (("network",), (ef.CrossTie, partial(ef.CrossDegree, degree="out"))),
        (("network",), (partial(ef.MixedClosure, second="in"),)),
    ],
    "two-mode": [
        ((), (ef.Density, ef.FourCycles, *_DEGREES)),
        (_NUMERIC, (ef.Ego, ef.Alter)),
        (("dyadic",), (ef.Dyadic,)),
        (("network",), (ef.CrossTie, partial(ef.CrossDegree, of="ego", degree="out"))),
        (("network",), (partial(ef.MixedClosure, path="wx"),)),
    ],
    "discrete": [
        ((), (ef.LinearShape, ef.QuadraticShape)),
        (("network",), (ef.AverageSimilarity, ef.TotalSimilarity, ef.AverageAlter, ef.TotalAlter)),
        (("network",), (ef.Indegree, ef.Outdegree)),
        (_NUMERIC, (ef.EffectFrom,)),
    ],
    "continuous": [
        ((), (ef.Feedback, ef.Intercept)),
        (("network",), (ef.AverageAlter, ef.Indegree, ef.Outdegree)),
        (_NUMERIC, (ef.EffectFrom,)),
    ],
    "diffusion": [
        (("network",), (ef.Exposure, partial(ef.Exposure, average=False))),
        (("network",), (ef.ExponentialDegreeRate, partial(ef.ExponentialDegreeRate, degree="in"))),
        (_NUMERIC, (ef.CovariateRate,)),
    ],
}


def _sort(groups: Groups, name: str) -> str:
    """Return the sort of a variable. Numbers are told apart by the values that they have."""
    if (kind := groups.kinds[name]) in ("network", "dyadic"):
        return kind
    if kind == "behavior":
        tables = [panel.behaviors[name] for panel in groups.panels]
    else:
        tables = groups._by_period(name)
    values = np.unique(np.concatenate(tables, axis=None))
    values = values[~np.isnan(values)]
    if values.size < 2:
        return "constant"
    if kind == "category":
        return kind
    if values.size == 2:
        return "binary"
    are_codes = values.size <= _MOST_CATEGORIES and (values == values.round()).all()
    return "codes" if are_codes and kind == "covariate" else "number"


def _usual(process: Process, name: str, sorts: Mapping[str, str]) -> Iterator[Effect]:
    """Yield the effects of the table that can explain this variable."""
    groups, model = process.groups, process.models[name]
    kind, implied = groups.panels[0].kind(name), None
    if groups.kinds[name] == "behavior":
        if model.only and not (model.objective or model.gratification):
            kind = "diffusion"
        elif len(networks := possible_networks(groups, process.models)) == 1:
            implied = networks[0]  # which users leave unnamed, and so the labels do
    for wanted, classes in _USUAL[kind]:
        others = [other for other, sort in sorts.items() if sort in wanted and other != name]
        for names in [(other,) for other in others] if wanted else [()]:
            for make in classes:
                if applies(effect := make(*names), groups, name):
                    yield make() if names == (implied,) else effect


def _chosen(process: Process, effects: Any, variable: str | None) -> Iterator[tuple[str, Effect]]:
    """Yield the user's effects, each with the variable that it explains."""
    if isinstance(effects, pd.DataFrame):
        if not {"variable", "effect"} <= set(effects.columns):
            raise ModelError("A table in effects= needs the columns 'variable' and 'effect'.")
        rows = effects[effects["variable"].isin([variable] if variable else list(process.models))]
        by_variable = list(zip(rows["variable"], rows["effect"], strict=True))
    else:
        by_variable = list(effects.items() if isinstance(effects, Mapping) else [(None, effects)])
    for name, items in by_variable:
        if variable and name and name != variable:
            continue
        for item in items if isinstance(items, list | tuple | pd.Series) else [items]:
            effect = require_effect(item, "suggest")
            if isinstance(effect, ef.Tied | ef.ObjectiveRate):
                raise ModelError(f"{effect!r} has no parameter of its own, so there is no test.")
            yield owner_of(process, effect, name or variable), effect


def with_candidates(process: Process, effects: Any, variable: str | None) -> Process:
    """Return the process with the user's effects, or else the usual ones, that its models lack."""
    require_variable(process, variable)
    groups = process.groups
    if effects is None:
        sorts = {name: _sort(groups, name) for name in groups.kinds}
        names = [variable] if variable else list(process.models)
        pairs = [(name, effect) for name in names for effect in _usual(process, name, sorts)]
    else:
        pairs = list(_chosen(process, effects, variable))
    added = {
        name: model._lacking(effect for owner, effect in pairs if owner == name)
        for name, model in process.models.items()
    }
    return extended(process, added)


def default_draws(fit: InferenceData, small: Process, large: Process) -> int:
    """Return how many simulations with the candidates take a little longer than the fit did."""
    if fit.attrs["method"] != "moments":  # every other estimator is far slower
        return _MOST_DRAWS
    old, new = (_FIXED_COST + (~process.layout.is_rate).sum() for process in (small, large))
    affordable = _COST * fit.attrs.get("simulations", 0) * old / new
    return int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))

"""The models under which values are imputed: of the changes, and of the first wave."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from netdyn import effects as ef
from netdyn._warn import warn_unused
from netdyn.data.groups import Groups
from netdyn.effects.base import Effect
from netdyn.effects.parameters import unwrapped
from netdyn.errors import ModelError
from netdyn.saom.model.functions import ObjectiveFunction, Specification, _identity
from netdyn.saom.operations import ActorOrientedModel

Models = Mapping[str, Specification]


class _AuxiliaryModel(Specification):
    """The model of a variable that has missing values, but no model of the user's."""

    _is_auxiliary = True


def _one_mode_networks(groups: Groups) -> list[str]:
    return [name for name in groups.named("network") if groups.modes[name] == (0, 0)]


def _basic_effects(groups: Groups, name: str) -> list[Effect]:
    """Return the effects that nearly every model of such a variable has, the intercept first."""
    if groups.kinds[name] == "behavior":
        curvature = [ef.QuadraticShape()] if groups.scale(name).range > 1 else []
        return [ef.LinearShape(), *curvature, *map(ef.AverageAlter, _one_mode_networks(groups))]
    if name not in _one_mode_networks(groups):
        return [ef.Density(), ef.IndegreePopularity(sqrt=True), ef.OutdegreeActivity(sqrt=True)]
    if groups.is_undirected(name):
        return [ef.Density(), ef.GWESP()]
    return [ef.Density(), ef.Reciprocity(), ef.GWESP()]


def _further_predictors(groups: Groups, name: str, modelled: Collection[str]) -> list[Effect]:
    """Return what else predicts a value within one wave.

    A non-respondent is known by the ties that it receives, so several effects use those.
    """
    behaviors = [other for other in groups.named("behavior") if other in modelled and other != name]
    if groups.kinds[name] == "behavior":
        directed = [n for n in _one_mode_networks(groups) if not groups.is_undirected(n)]
        return [
            *(ef.AverageAlter(n, alters="in") for n in directed),
            *map(ef.EffectFrom, behaviors),
        ]
    alike = [n for n in modelled if n != name and groups.modes[n] == groups.modes[name]]
    effects: list[Effect] = [*map(ef.CrossTie, alike), ef.OutdegreeActivity(sqrt=True)]
    if name not in _one_mode_networks(groups):
        return [*effects, ef.FourCycles(sqrt=True)]
    effects += [ef.IndegreePopularity(sqrt=True), *map(ef.Similarity, behaviors)]
    if groups.is_undirected(name):
        return effects
    closure = [ef.GWESP(paths="BB"), ef.GWESP(paths="FB"), ef.GWESP(paths="BF")]
    degrees = [ef.IndegreeActivity(sqrt=True), ef.OutdegreePopularity(sqrt=True)]
    return [*effects, *closure, *degrees]


def models_of_change(models: Models, groups: Groups, incomplete: Collection[str]) -> Models:
    """Return a model with sample paths for each variable that is modelled or has missing values.

    Sample paths know only the unilateral rule of agreement, and no continuous behaviour.
    """
    found = {}
    for name, model in models.items():
        if not groups.is_continuous(name):
            options: dict[str, Any] = model._process_options() | {"agreement": "unilateral"}
            found[name] = Specification(model.objective, model.rate, model.gratification, **options)
    for name in incomplete:
        if name not in found:
            found[name] = _AuxiliaryModel(ObjectiveFunction(*_basic_effects(groups, name)))
    return found


def given_first_wave_models(first_wave: Any, groups: Groups) -> Models:
    """Return the user's models of the first wave by variable, or refuse unsuitable ones."""
    if first_wave is None:
        return {}
    if not isinstance(first_wave, ActorOrientedModel):
        raise ModelError(
            "first_wave must be a SAOM or a Coevolution, whose objective functions list what "
            f"predicts a value in the first wave. It cannot be {first_wave!r}."
        )
    models = first_wave.bind(groups.data).process.models
    for name, model in models.items():
        if groups.is_continuous(name):
            raise ModelError(f"first_wave can have no model for the continuous behaviour {name!r}.")
        for effect in (*model.rate, *model.gratification):
            raise ModelError(f"{effect!r} has no place in first_wave, since it needs a change.")
        if not model.objective:
            raise ModelError(f"first_wave has no effects for {name!r}.")
        if model.fixed:
            warn_unused("fixed= in first_wave", "that model only lists what predicts a value")
    return models


def _default_predictors(groups: Groups, name: str, models: Models) -> list[Effect]:
    """Return the general predictors and the model's own effects, each once."""
    effects = [*_basic_effects(groups, name), *_further_predictors(groups, name, models)]
    own = [unwrapped(effect) for effect in models[name].objective]
    effects += [effect for effect in own if effect != ef.Inertia()]  # which is about changes alone
    intercept, *others = {_identity(effect): effect for effect in effects}.values()
    return [ef.ByGroup(intercept), *others]


def first_wave_models(
    models: Models, given: Models, groups: Groups, incomplete: Collection[str]
) -> Models:
    """Return the first wave's model of each variable, which is empty if it lacks no value there."""
    found = {}
    for name, model in models.items():
        effects: Any = []
        if name in incomplete:
            effects = (
                given[name].objective
                if name in given
                else _default_predictors(groups, name, models)
            )
        found[name] = type(model)(effects, max_degree=model.max_degree)
    return found

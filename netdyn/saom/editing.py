"""Where an effect goes when it is added to an actor-oriented model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any, Self

from netdyn._checks import listed
from netdyn.effects.base import Effect, require_effect
from netdyn.effects.diffusion import Diffusion
from netdyn.effects.parameters import ByGroup, ByPeriod, unwrapped
from netdyn.errors import ModelError
from netdyn.families.editing import WHOLE, Contents, Editable, Place
from netdyn.saom.model.constraints import Constraint
from netdyn.saom.model.functions import (
    Drift,
    Specification,
    _identity,
    by_function,
    function_of,
    subject_of,
)


def _explains(effect: Effect) -> str | None:
    """Return whether an effect is for a "network" or a "behavior". Most rate effects suit both."""
    if (subject := subject_of(effect)) != "rate":
        return subject
    factors = (factor for m in unwrapped(effect)._monomials() for factor in m.factors)
    return "behavior" if any(isinstance(factor, Diffusion) for factor in factors) else None


def _fixes(key: Effect | str, effect: Effect) -> bool:
    """Return whether a key of a model's `fixed` stands for a parameter of this effect."""
    labels = [key, key.partition(": ")[2]] if isinstance(key, str) else [key.label]
    if isinstance(effect, ByPeriod | ByGroup):  # its labels go on with a period or a group
        return any(f"{label}, ".startswith(f"{effect.label}, ") for label in labels)
    return effect.label in labels if isinstance(key, str) else key == effect


class _OfEffects(Editable):
    _noun = "effect"

    def _checked(self, item: Any) -> Effect:
        return require_effect(item, type(self).__name__)

    def _identity(self, item: Any) -> Hashable:
        return _identity(item)


class EditableVariable(Specification, _OfEffects):
    """The model of one variable, in which each effect goes to the function where it belongs."""

    def _contents(self) -> Contents:
        return {WHOLE: list(chain(*self._functions()))}

    def _with_contents(self, contents: Contents) -> Self:
        options = self._changed_options()
        removed = [effect for effect in chain(*self._functions()) if effect not in contents[WHOLE]]
        for key in self.fixed:
            if any(_fixes(key, effect) for effect in removed):
                del options["fixed"][key]
        if isinstance(self, Drift):
            return type(self)(contents[WHOLE], **options)
        return type(self)(**by_function(contents[WHOLE]), **options)

    def _may_take(self, effect: Effect) -> bool:
        """Return whether the effect suits this variable, as far as the model's effects show."""
        if isinstance(self, Drift):
            return subject_of(effect) == "behavior" and function_of(effect) == "objective"
        explained = {_explains(own) for own in (effect, *chain(*self._functions()))}
        return len(explained - {None}) <= 1


class EditableCoevolution(_OfEffects):
    """A model of several variables, in which an effect goes to the one that it suits."""

    constraints: tuple[Constraint, ...]
    variables: Mapping[str, EditableVariable]

    def _contents(self) -> Contents:
        return {name: model._contents()[WHOLE] for name, model in self.variables.items()}

    def _with_contents(self, contents: Contents) -> Self:
        models = {
            name: model._with_contents({WHOLE: contents[name]})
            for name, model in self.variables.items()
        }
        return type(self)(*self.constraints, **models)

    def _places(self, item: Any) -> list[Place]:
        if places := [(name, item) for name, own in self.variables.items() if own._may_take(item)]:
            return places
        raise ModelError(f"{item!r} suits no variable of this model: {listed(self.variables)}.")

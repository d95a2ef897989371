"""Wrappers that say how an effect gets its parameter: by period, by group, or from others."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real

from netdyn.effects.base import Effect, Monomial, require_effect
from netdyn.effects.combinations import overlap
from netdyn.errors import ModelError


def _numbers(values: int | Iterable[int] | None, what: str) -> frozenset[int] | None:
    if values is None:
        return None
    numbers = list(values) if isinstance(values, Iterable) else [values]
    if not numbers or not all(isinstance(value, Integral) and value >= 1 for value in numbers):
        raise ModelError(f"During's {what} are whole numbers counted from 1, not {values!r}.")
    return frozenset(map(int, numbers))


class During(Effect):
    """An effect that acts only in some periods or groups, which are counted from 1.

    Beside the plain effect, its parameter is the deviation there:
    ``Density(), During(Density(), period=2)``.
    """

    def __init__(
        self,
        effect: Effect,
        *,
        period: int | Iterable[int] | None = None,
        group: int | Iterable[int] | None = None,
    ) -> None:
        self.effect = require_effect(effect, "During")
        self.periods = _numbers(period, "periods")
        self.groups = _numbers(group, "groups")
        if self.periods is None and self.groups is None:
            raise ModelError(f"During({effect!r}) needs period= or group=.")
        self._monomials()

    def _monomials(self) -> tuple[Monomial, ...]:
        return tuple(
            replace(
                m, periods=overlap(m.periods, self.periods), groups=overlap(m.groups, self.groups)
            )
            for m in self.effect._monomials()
        )

    @property
    def label(self) -> str:
        windows = {"group": self.groups, "period": self.periods}
        words = [f"{name} {'+'.join(map(str, sorted(w)))}" for name, w in windows.items() if w]
        return ", ".join([self.effect.label, *words])


class Outermost(Effect):
    """A wrapper that stands directly in a function, since it decides on the parameters."""

    effect: Effect

    def _monomials(self) -> tuple[Monomial, ...]:
        raise ModelError(f"{self!r} cannot be part of another effect. Put it around the whole.")

    @property
    def label(self) -> str:
        return self.effect.label


class ByPeriod(Outermost):
    """An effect with a parameter of its own in each period."""

    def __init__(self, effect: Effect) -> None:
        self.effect = _splittable(effect, self)


class ByGroup(Outermost):
    """An effect with a parameter of its own in each group. It nests with `ByPeriod`."""

    def __init__(self, effect: Effect) -> None:
        self.effect = _splittable(effect, self)


def _splittable(effect: Effect, wrapper: Outermost) -> Effect:
    require_effect(effect, type(wrapper).__name__)
    if isinstance(effect, ByPeriod | ByGroup) and type(effect) is not type(wrapper):
        effect.effect._monomials()
    else:
        effect._monomials()
    return effect


class Tied(Outermost):
    """An effect whose coefficient is `factor` times another effect's parameter.

    `to` is an effect in any function of the same `SAOM`, or a mapping from several of them to
    their weights. The tied effect has no parameter and no moment equation of its own.
    """

    def __init__(
        self, effect: Effect, to: Effect | Mapping[Effect, float], factor: float = 1.0
    ) -> None:
        self.effect = require_effect(effect, "Tied")
        effect._monomials()
        weights = to if isinstance(to, Mapping) else {require_effect(to, "Tied"): 1.0}
        if not weights:
            raise ModelError(f"{effect!r} is tied to nothing.")
        for weight in (factor, *weights.values()):
            if not (isinstance(weight, Real) and math.isfinite(weight)):
                raise ModelError(f"{effect!r} must be tied by finite numbers, not {weight!r}.")
        self.weights = tuple(
            (require_effect(other, "Tied"), float(factor * weight))
            for other, weight in weights.items()
        )


def unwrapped(effect: Effect) -> Effect:
    """Return the effect inside any `ByPeriod`, `ByGroup` or `Tied`."""
    return unwrapped(effect.effect) if isinstance(effect, Outermost) else effect


def split(effect: Effect, periods: Sequence[tuple[int, int]]) -> list[Effect]:
    """Return one effect for each parameter. `periods` lists every (group, period), from 0."""
    wrappers, inner = set(), effect
    while isinstance(inner, ByPeriod | ByGroup):
        wrappers.add(type(inner))
        inner = inner.effect
    if not wrappers:
        return [effect]
    windows = dict.fromkeys(
        (group + 1 if ByGroup in wrappers else None, period + 1 if ByPeriod in wrappers else None)
        for group, period in periods
        if any(monomial.applies(group, period) for monomial in inner._monomials())
    )
    return [During(inner, group=group, period=period) for group, period in windows]

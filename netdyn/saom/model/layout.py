"""A model's parameters, and how they map to the kernel's columns in each period."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Literal

import numpy as np

from netdyn._checks import listed
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.groups import Groups
from netdyn.effects.base import Effect, Monomial
from netdyn.effects.combinations import subject, term_key
from netdyn.effects.parameters import ByGroup, ByPeriod, Tied, split, unwrapped
from netdyn.effects.rates import ObjectiveRate
from netdyn.errors import ModelError
from netdyn.inference.parameter_map import ParameterMap
from netdyn.results.groups import unique_labels
from netdyn.results.parameters import Labelled
from netdyn.saom.model.functions import FunctionName, Specification, function_of


@dataclass(frozen=True)
class Parameter:
    """One entry of theta."""

    label: str
    variable: str
    function: FunctionName | Literal["period rate"]
    effect: Effect | None = None  # narrowed to this parameter's periods or groups
    declared: Effect | None = None  # as it stands in the function
    period: int | None = None  # of a period rate: its place in `Groups.periods`


@dataclass(frozen=True, eq=False)
class LinearMap(ParameterMap):
    """The map of a period without curved terms. It is short, since Bayes uses it in every draw."""

    weights: Floats = field(kw_only=True)

    def coefficients(self, unknowns: Floats) -> Floats:
        return self.weights @ unknowns

    def gradient(self, unknowns: Floats) -> Floats:
        return self.weights


@dataclass(frozen=True)
class Columns:
    """One period's columns: for each variable its rate, its rate terms and its choice terms."""

    terms: Mapping[str, tuple[Monomial, ...]]
    duration: float
    rate_columns: Integers  # for each variable, as is `rate_parameters`
    rate_parameters: Integers
    index: Integers  # the parameters that act in this period
    map: ParameterMap  # from those parameters to the columns' coefficients
    targets: Floats  # column x those parameters: the weights of the columns' statistics
    further: Floats  # column x further statistic: the same for generalised moments

    def gradient(self, theta: Floats) -> Floats:
        """Return column x parameter, which turns the kernel's scores into the parameters'.

        Both sorts of score take a period rate by its logarithm, in which the duration cancels.
        """
        gradient = self.map.gradient(theta[self.index]).copy()
        gradient[self.rate_columns] = np.sign(gradient[self.rate_columns])
        return gradient

    def weights(self, theta: Floats) -> Floats:
        """Return the derivatives of the coefficients (rows) by all parameters (columns)."""
        return self.map.gradient(theta[self.index]) @ np.eye(theta.size)[self.index]


def rate_label(group: int, period: int, has_groups: bool) -> str:
    """Return the label of a period rate. The group and the period are counted from 0."""
    return f"rate_{period + 1}, group {group + 1}" if has_groups else f"rate_{period + 1}"


def full_labels(parameters: Sequence[Parameter], prefixed: bool) -> list[str]:
    """Return distinct labels, which begin with their variables if they are `prefixed`."""
    return unique_labels([f"{p.variable}: {p.label}" if prefixed else p.label for p in parameters])


def _target_scale(monomial: Monomial) -> float:
    if monomial.gate in ("creation", "dissolution"):  # these sum change statistics
        return 1.0
    return math.prod(factor._target_scale for factor in monomial.factors)


class Layout(Labelled):
    """The parameters of the variables' models, on one data set.

    `statistics` gives by variable the effects that only lend their targets to generalised moments.
    Each has a column in the kernel, with a coefficient of 0.
    """

    def __init__(
        self,
        models: Mapping[str, Specification],
        groups: Groups,
        prefixed: bool,
        statistics: Mapping[str, Sequence[Effect]] | None = None,
    ) -> None:
        self._models, self._groups, self.prefixed = models, groups, prefixed
        self.parameters = list(self._period_rates())
        for name, model in models.items():
            self.parameters += self._effects(name, chain(*model._functions()))
        self.labels = full_labels(self.parameters, prefixed)
        self._further = [p for pair in (statistics or {}).items() for p in self._effects(*pair)]
        self.further_labels = full_labels(self._further, prefixed)
        self.is_rate: Flags = np.array([p.period is not None for p in self.parameters])
        self.columns = [self._columns(period) for period in range(len(groups.periods))]

    def _period_rates(self) -> Iterator[Parameter]:
        several = len(self._groups.panels) > 1
        for name in self._models:
            for k, (group, period) in enumerate(self._groups.periods):
                yield Parameter(rate_label(group, period, several), name, "period rate", period=k)

    def _effects(self, name: str, effects: Iterable[Effect]) -> Iterator[Parameter]:
        for declared in effects:
            self._require_periods(declared)
            if isinstance(declared, Tied | ObjectiveRate):
                continue
            for effect in split(declared, self._groups.periods):
                if not (isinstance(effect.label, str) and effect.label):
                    raise ModelError(f"The label of {declared!r} must be a string.")
                yield Parameter(effect.label, name, function_of(declared), effect, declared)

    def _require_periods(self, effect: Effect) -> None:
        periods = self._groups.periods
        last_group, last_period = (max(numbers) + 1 for numbers in zip(*periods, strict=True))
        monomials = unwrapped(effect)._monomials()
        beyond = any(
            max(m.groups or [1]) > last_group or max(m.periods or [1]) > last_period
            for m in monomials
        )
        if beyond or not any(m.applies(*place) for m in monomials for place in periods):
            raise ModelError(
                f"{effect!r} names a period or group that the data lack. They have "
                f"{last_group} group(s) and up to {last_period} period(s), counted from 1."
            )

    def _contributions(self, name: str, period: int) -> Iterator[tuple[Monomial, int, float, bool]]:
        """Yield each term, a parameter, its weight there, and whether the term is not tied.

        The further statistics are numbered after the parameters.
        """
        place = self._groups.periods[period]
        functions = self._models[name]._functions()
        tied = [effect for function in functions for effect in function if isinstance(effect, Tied)]
        for k, parameter in enumerate(self.parameters):
            if parameter.variable != name or not (parameter.effect and parameter.declared):
                continue
            own = [m for m in parameter.effect._monomials() if m.applies(*place)]
            yield from ((monomial, k, 1.0, True) for monomial in own)
            if not own and isinstance(parameter.declared, ByPeriod | ByGroup):
                continue
            yield from (
                (monomial, k, weight, False)
                for follower in tied
                for leader, weight in follower.weights
                if unwrapped(leader) == unwrapped(parameter.declared)
                for monomial in follower.effect._monomials()
                if monomial.applies(*place)
            )
        for k, statistic in enumerate(self._further, len(self.parameters)):
            if statistic.variable == name and statistic.effect:
                monomials = statistic.effect._monomials()
                yield from ((m, k, 0.0, True) for m in monomials if m.applies(*place))

    def _columns(self, period: int) -> Columns:
        terms: dict[str, tuple[Monomial, ...]] = {}
        entries: list[tuple[int, int, float, float]] = []  # column, parameter, coefficient, target
        rates: list[tuple[int, int]] = []
        first, (group, wave) = 0, self._groups.periods[period]
        duration = float(np.diff(self._groups.panels[group].times)[wave])
        for number, (name, model) in enumerate(self._models.items()):
            rates.append((first, number * len(self._groups.periods) + period))
            entries.append((*rates[-1], duration ** (1 / model._rate_power), 1.0))
            contributions = sorted(
                self._contributions(name, period), key=lambda c: subject(c[0].factors[0]) != "rate"
            )
            places: dict[Hashable, tuple[int, Monomial]] = {}
            for monomial, k, weight, is_own in contributions:
                offset, _ = places.setdefault(term_key(monomial), (len(places), monomial))
                target = _target_scale(monomial) if is_own else 0.0
                entries.append((first + 1 + offset, k, weight, target))
            terms[name] = tuple(self._models[name]._computed(m, name) for _, m in places.values())
            first += 1 + len(places)
        count = len(self.parameters)
        weights, targets = np.zeros((2, first, count + len(self._further)))
        for column, k, coefficient, target in entries:
            weights[column, k] += coefficient
            targets[column, k] += target
        index = np.unique([entry[1] for entry in entries if entry[1] < count])
        columns, parameters = np.array(rates).T
        linear = LinearMap(
            np.zeros(index.size), np.ones(index.size, bool), weights=weights[:, index]
        )
        own, further = targets[:, index], targets[:, count:]
        return Columns(terms, duration, columns, parameters, index, linear, own, further)

    def fixed_by_models(self) -> dict[str, float]:
        """Return by label the values at which the variables' models hold their parameters."""
        values: dict[str, float] = {}
        for name, model in self._models.items():
            pairs = zip(self.labels, self.parameters, strict=True)
            own = {label: p for label, p in pairs if p.variable == name}
            for key, value in model.fixed.items():
                found = [
                    label
                    for label, p in own.items()
                    if key in (label, p.label, p.effect, p.declared)
                ]
                if not found:
                    raise ModelError(
                        f"The model of {name!r} fixes {key!r}, which is none of its parameters: "
                        f"{listed(p.label for p in own.values())}."
                    )
                values |= dict.fromkeys(found, value)
        return values

    def descriptions(self) -> dict[str, Any]:
        """Return each parameter's variable and function, as columns of the estimates."""
        return {
            name: np.array([getattr(p, name) for p in self.parameters], dtype=object)
            for name in ("variable", "function")
        }

    def _matches(self, key: Any, what: str) -> list[int]:
        if not isinstance(key, Effect):
            return super()._matches(key, what)
        found = [k for k, p in enumerate(self.parameters) if key in (p.effect, p.declared)]
        if len({self.parameters[k].variable for k in found}) > 1:
            choices = listed(self.labels[k] for k in found)
            raise ModelError(f"In {what}, {key!r} is ambiguous. Use a label: {choices}.")
        return found

    def _number(self, k: int, value: Any, what: str) -> float:
        number = super()._number(k, value, what)
        if self.is_rate[k] and number < 0:
            raise ModelError(f"In {what}, the rate {self.labels[k]!r} is negative: {value}.")
        return number

"""Selection and influence tables: what several effects of one variable amount to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, listed, whole_number
from netdyn._limits import MOST_LEVELS
from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.data.arrays import as_numbers
from netdyn.data.groups import Groups, Kind
from netdyn.effects import BehaviorEffect, LinearShape, NetworkEffect, QuadraticShape
from netdyn.effects.base import Monomial
from netdyn.effects.behavior import Influence
from netdyn.effects.state import make_state
from netdyn.effects.tie_values import without_factor_x
from netdyn.errors import ModelError
from netdyn.families.protocol import bind
from netdyn.results import InferenceData
from netdyn.results.fits import require_fit

_MOST_VALUES = 9  # in a table, and as many curves as a plot has markers


class _Objective:
    """The objective functions in one period, and the scale of one variable."""

    def __init__(
        self, fit: InferenceData, name: str, kinds: Sequence[Kind], period: int, group: int
    ) -> None:
        self.bound, self.name = bind(require_fit(fit, "This table").model, fit.data), name
        self._terms = self.bound.objective_terms(fit)
        self.groups = groups = Groups(fit.data)
        if name not in (known := groups.named(*kinds)):
            raise ModelError(f"{name!r} must be one of {listed(known)}.{did_you_mean(name, known)}")
        if (group - 1, period - 1) not in groups.periods:
            raise ModelError(f"The data have no period {period} in group {group}, counted from 1.")
        self.period = groups.periods.index((group - 1, period - 1))
        self.scale = groups.scale(name)
        self.center = self.scale.centers[group - 1]

    def terms(self, variable: str) -> list[tuple[Monomial, float]]:
        """Return the terms of a variable's objective function, with their weights."""
        return self._terms[variable, self.period]

    def needs_group(self, effect: Any, value: Callable[..., float]) -> bool:
        """Return whether a formula's value depends on an actor without ties, and warn if so.

        `value` takes the effect, and the centred values of any such actors.
        """
        if effect._is_builtin() or not effect._has_formula():
            return False
        low, high = self.scale.lowest - self.center, self.scale.highest - self.center
        if np.isclose(value(effect, low), value(effect, high), equal_nan=True):
            return False
        warn(f"The table leaves out {effect!r}, which depends on the values of the whole group.")
        return True

    def grid(self, values: Any) -> Floats:
        """Return the user's values, or else the observed ones, or some across their range."""
        if values is not None:
            given = as_numbers(values, "the values").ravel()
            whole_number(given.size, "The number of values", 0, MOST_LEVELS)
            return given
        panels, name = self.groups.panels, self.name
        seen = np.concatenate([{**p.covariates, **p.behaviors}[name].ravel() for p in panels])
        distinct: Floats = np.unique(seen[~np.isnan(seen)])
        if distinct.size <= _MOST_VALUES:
            return distinct
        return np.linspace(self.scale.lowest, self.scale.highest, _MOST_VALUES)


def selection_table(
    fit: InferenceData,
    covariate: str,
    *,
    ego: Any = None,
    alter: Any = None,
    variable: str | None = None,
    period: int = 1,
    group: int = 1,
) -> pd.DataFrame:
    """Return what a tie adds to the objective function, by ego's value (rows) and alter's.

    It sums the effects that involve this covariate or behaviour alone, for a tie that is not
    returned and closes no triad. `ego` and `alter` are the values, uncentred. `variable` names
    the network if there are several.
    """
    objective = _Objective(fit, covariate, ("covariate", "behavior"), period, group)
    networks = [
        name for name in objective.bound.variables if objective.groups.kinds[name] == "network"
    ]
    if len(names := [name for name in networks if variable in (None, name)]) != 1:
        raise ModelError(f"variable must name one of the modelled networks: {listed(networks)}.")
    rows, columns = objective.grid(ego), objective.grid(alter)
    values = np.append(rows, columns) - objective.center
    empty = np.zeros((values.size, values.size))

    def changes(effect: NetworkEffect) -> Any:
        constants = objective.bound.constants(names[0], effect, objective.period)
        state = make_state(empty, values, **constants)
        if effect._is_builtin() and (rest := without_factor_x(effect._formula, state)) is not None:
            return rest[: rows.size, rows.size :]  # a first tie adds its value, and this is quicker
        return [effect.changes(state, i)[rows.size :] for i in range(rows.size)]

    def first_tie(effect: NetworkEffect, *others: float) -> float:
        v = [values[0], values[-1], *others]
        constants = objective.bound.constants(names[0], effect, objective.period)
        return float(effect.changes(make_state(np.zeros((len(v),) * 2), v, **constants), 0)[1])

    table, found = np.zeros((rows.size, columns.size)), False
    for term, weight in objective.terms(names[0]):
        factors = [f for f in term.factors if isinstance(f, NetworkEffect)]
        if [f._names() for f in factors] == [(covariate,)] * len(term.factors):
            if values.size and any(objective.needs_group(f, first_tie) for f in factors):
                continue
            table, found = table + weight * np.prod([*map(changes, factors)], axis=0), True
    if not found:
        raise ModelError(f"The model has no effect of {covariate!r} alone on {names[0]!r}.")
    return pd.DataFrame(table, pd.Index(rows, name="ego"), pd.Index(columns, name="alter"))


def influence_table(
    fit: InferenceData,
    behavior: str,
    *,
    ego: Any = None,
    alter: Any = None,
    friends: int = 1,
    period: int = 1,
    group: int = 1,
) -> pd.DataFrame:
    """Return the behaviour's objective function, by the friends' value (rows) and the ego's.

    It sums the shape effects, the effects of influence, and your own that name no covariate, for
    an ego with this many mutual friends. Interactions and effects of other variables are left out,
    and so, with a warning, is a formula that depends on the whole group.
    """
    objective = _Objective(fit, behavior, ("behavior",), period, group)
    if behavior not in objective.bound.variables:
        raise ModelError(f"The model does not explain {behavior!r}.")
    friends = whole_number(friends, "friends", 0, MOST_LEVELS)
    networks = set(objective.groups.named("network"))
    terms = [
        (effect, weight)
        for term, weight in objective.terms(behavior)
        if len(term.factors) == 1
        and isinstance(effect := term.factors[0], BehaviorEffect)
        and (
            isinstance(effect, LinearShape | QuadraticShape | Influence)
            or (not effect._is_builtin() and set(effect._names()) <= networks)
        )
    ]
    constants = {e: objective.bound.constants(behavior, e, objective.period) for e, _ in terms}

    def value(effect: BehaviorEffect, own: float, theirs: float, *others: float) -> float:
        z = np.array([own, *[theirs] * friends, *others])
        star = np.zeros((z.size, z.size))
        star[0, 1 : friends + 1] = star[1 : friends + 1, 0] = 1
        further = [star] * (len(effect._names()) - 1)  # the friends are such in every network
        return effect.statistic(make_state(star, *further, z=z, **constants[effect]), 0)

    def at_ends(effect: BehaviorEffect, other: float) -> float:
        ends = np.subtract((objective.scale.lowest, objective.scale.highest), objective.center)
        return value(effect, ends[0], ends[1], other)

    terms = [term for term in terms if not objective.needs_group(term[0], at_ends)]
    rows, columns, center = objective.grid(alter), objective.grid(ego), objective.center
    table = [
        [sum(w * value(e, own - center, theirs - center) for e, w in terms) for own in columns]
        for theirs in rows
    ]
    return pd.DataFrame(table, pd.Index(rows, name="alter"), pd.Index(columns, name="ego"))

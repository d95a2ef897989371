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
from netdyn.effects import BehaviorEffect, LinearShape, NetworkEffect, QuadraticShape, influence
from netdyn.effects.base import Monomial
from netdyn.effects.behavior import Influence
from netdyn.effects.drift import OwnValue
from netdyn.effects.state import make_state
from netdyn.effects.tie_values import without_factor_x
from netdyn.errors import ModelError
from netdyn.families.protocol import bind
from netdyn.results import InferenceData
from netdyn.results.fits import require_fit

_MOST_VALUES = 9  # in a table, and as many curves as a plot has markers


def _may_be_any_formula(effect: Any) -> bool:
    """Whether an effect is a user's, or one of the rarer forms of influence."""
    rarer = (
        influence.AlterBehavior,
        influence.Attraction,
        influence.DistanceTwoInfluence,
        influence.DistanceTwoSimilarity,
        influence.GWDSPInfluence,
        influence.TriadSimilarity,
        influence.WeightedSimilarity,
    )
    return not effect._is_builtin() or isinstance(effect, rarer)


def _reads_two_modes(constants: dict[str, Any]) -> bool:
    network = constants.get("x_constants")
    return network is not None and bool(network.has_second_mode)


class _Objective:
    """The objective functions in one period, and the scale of one variable."""

    def __init__(
        self, fit: InferenceData, name: str, kinds: Sequence[Kind], period: int, group: int
    ) -> None:
        self.bound, self.name = bind(require_fit(fit, "This table").model, fit.data), name
        self._terms = self.bound.objective_terms(fit)
        self.groups = groups = Groups(self.bound.panels())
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
        if not (_may_be_any_formula(effect) and effect._has_formula()):
            return False
        low, high = self.scale.lowest - self.center, self.scale.highest - self.center
        if np.isclose(value(effect, low), value(effect, high), equal_nan=True):
            return False
        warn(f"The table leaves out {effect!r}, which depends on the values of the whole group.")
        return True

    def total(
        self,
        network: str,
        changes: Callable[[NetworkEffect], Any],
        first_tie: Callable[..., float] | None,
    ) -> Any:
        """Return the weighted sum of the `changes` of the effects that name this variable alone."""
        parts = []
        for term, weight in self.terms(network):
            factors = [f for f in term.factors if isinstance(f, NetworkEffect)]
            if [f._names() for f in factors] != [(self.name,)] * len(term.factors):
                continue
            if first_tie is None or not any(self.needs_group(f, first_tie) for f in factors):
                parts.append(weight * np.prod([*map(changes, factors)], axis=0))
        if not parts:
            raise ModelError(f"The model has no effect of {self.name!r} alone on {network!r}.")
        return sum(parts)

    def grid(self, values: Any) -> Floats:
        """Return the user's values, or else the observed ones, or some across their range."""
        if values is not None:
            given = as_numbers(values, "the values").ravel()
            whole_number(given.size, "The number of values", 0, MOST_LEVELS)
            return given
        mode, tables = self.groups.modes[self.name][0], []
        for panel in self.groups.panels:
            own = panel.second_modes if mode else ()
            variables = [panel.covariates, panel.behaviors, *(nodes.covariates for nodes in own)]
            tables += [held[self.name].ravel() for held in variables if self.name in held]
        seen = np.concatenate(tables)
        distinct: Floats = np.unique(seen[~np.isnan(seen)])
        if distinct.size <= _MOST_VALUES:
            return distinct
        return np.linspace(self.scale.lowest, self.scale.highest, _MOST_VALUES)


def _two_mode_selection(objective: _Objective, network: str, ego: Any, alter: Any) -> pd.DataFrame:
    """Return the selection table for a covariate of the actors or of the second mode."""
    name, (mode,) = objective.name, objective.groups.modes[objective.name]
    if mode not in objective.groups.modes[network]:
        raise ModelError(f"{name!r} describes nodes that are not in the network {network!r}.")
    if (ego if mode else alter) is not None:
        raise ModelError(
            f"{name!r} describes the {'nodes' if mode else 'actors'} of the two-mode network "
            f"{network!r}, so the table takes only {'alter' if mode else 'ego'}=."
        )
    grid = objective.grid(alter if mode else ego)

    def first_tie(effect: NetworkEffect, *v: float) -> float:
        constants = objective.bound.constants(network, effect, objective.period)
        empty = np.zeros((2, len(v)) if mode else (len(v), 2))
        return float(effect.changes(make_state(empty, v, **constants, is_two_mode=True), 0)[0])

    def changes(effect: NetworkEffect) -> list[float]:
        return [first_tie(effect, value, value) for value in grid - objective.center]

    values = objective.total(network, changes, lambda effect, other: first_tie(effect, 0, other))
    axes = (["any"], grid) if mode else (grid, ["any"])
    rows, columns = pd.Index(axes[0], name="ego"), pd.Index(axes[1], name="alter")
    return pd.DataFrame(np.reshape(values, (len(rows), len(columns))), rows, columns)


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
    the network if there are several. In a two-mode network the covariate belongs either to the
    actors or to the nodes, so the table has only the column, or the row, ``"any"``.
    """
    objective = _Objective(fit, covariate, ("covariate", "behavior"), period, group)
    networks = [
        name for name in objective.bound.variables if objective.groups.kinds[name] == "network"
    ]
    if len(names := [name for name in networks if variable in (None, name)]) != 1:
        raise ModelError(f"variable must name one of the modelled networks: {listed(networks)}.")
    if objective.groups.modes[names[0]][1] or objective.groups.modes[covariate][0]:
        return _two_mode_selection(objective, names[0], ego, alter)
    kind = {"is_undirected": objective.groups.is_undirected(names[0])}
    rows, columns = objective.grid(ego), objective.grid(alter)
    values = np.append(rows, columns) - objective.center
    empty = np.zeros((values.size, values.size))

    def changes(effect: NetworkEffect) -> Any:
        constants = objective.bound.constants(names[0], effect, objective.period)
        state = make_state(empty, values, **constants, **kind)
        if effect._is_builtin() and (rest := without_factor_x(effect._formula, state)) is not None:
            return rest[: rows.size, rows.size :]  # a first tie adds its value, and this is quicker
        return [effect.changes(state, i)[rows.size :] for i in range(rows.size)]

    def first_tie(effect: NetworkEffect, *others: float) -> float:
        v = [values[0], values[-1], *others]
        constants = objective.bound.constants(names[0], effect, objective.period)
        state = make_state(np.zeros((len(v),) * 2), v, **constants, **kind)
        return float(effect.changes(state, 0)[1])

    table = objective.total(names[0], changes, first_tie if values.size else None)
    table = np.reshape(table, (rows.size, columns.size))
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
    and so, with a warning, is a formula that depends on the whole group. The friends have no other
    ties. For a continuous behaviour the table holds the drift, without the period's scale.
    """
    objective = _Objective(fit, behavior, ("behavior",), period, group)
    if behavior not in objective.bound.variables:
        raise ModelError(f"The model does not explain {behavior!r}.")
    is_continuous = objective.groups.is_continuous(behavior)
    friends = whole_number(friends, "friends", 0, MOST_LEVELS)
    networks = {n for n in objective.groups.named("network") if not objective.groups.modes[n][1]}
    terms = [
        (effect, weight)
        for term, weight in objective.terms(behavior)
        if len(term.factors) == 1
        and isinstance(effect := term.factors[0], BehaviorEffect)
        and (
            isinstance(effect, LinearShape | QuadraticShape | Influence | OwnValue)
            or (_may_be_any_formula(effect) and set(effect._names()) <= networks)
        )
    ]
    constants = {e: objective.bound.constants(behavior, e, objective.period) for e, _ in terms}
    # An effect may read a two-mode network without naming it, if the panel has no other.
    terms = [(e, w) for e, w in terms if not _reads_two_modes(constants[e])]

    def value(effect: BehaviorEffect, own: float, theirs: float, *others: float) -> float:
        z = np.array([own, *[theirs] * friends, *others])
        star = np.zeros((z.size, z.size))
        star[0, 1 : friends + 1] = star[1 : friends + 1, 0] = 1
        further = [star] * (len(effect._names()) - 1)  # the friends are such in every network
        return effect.statistic(make_state(star, *further, z=z, **constants[effect]), 0)

    def at_ends(effect: BehaviorEffect, other: float) -> float:
        ends = np.subtract((objective.scale.lowest, objective.scale.highest), objective.center)
        return value(effect, ends[0], ends[1], other)

    def drift(effect: BehaviorEffect, own: float, theirs: float) -> float:
        """Return the effect's slope in the ego's own value, in which it is linear."""
        if isinstance(effect, OwnValue):  # the feedback
            return own + objective.center
        return value(effect, own + 1, theirs) - value(effect, own, theirs)

    part = drift if is_continuous else value
    terms = [term for term in terms if not objective.needs_group(term[0], at_ends)]
    rows, columns, center = objective.grid(alter), objective.grid(ego), objective.center
    table = [
        [sum(w * part(e, own - center, theirs - center) for e, w in terms) for own in columns]
        for theirs in rows
    ]
    return pd.DataFrame(table, pd.Index(rows, name="alter"), pd.Index(columns, name="ego"))

"""Gives each effect its data: the one place where effects become kernel input."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from netdyn._checks import did_you_mean, listed
from netdyn._kernels import spec
from netdyn._kernels.spec import Reach, Role, Target
from netdyn._limits import require_memory
from netdyn._typing import Floats
from netdyn.data.groups import Groups, Kind
from netdyn.effects.base import (
    Gate,
    GratificationEffect,
    Interaction,
    Monomial,
    NetworkEffect,
    SimpleEffect,
)
from netdyn.effects.behavior import EffectFrom, Influence
from netdyn.effects.check import interaction_of, quick_check
from netdyn.effects.combinations import check_product, subject
from netdyn.effects.covariates import CovariateEffect, Similarity
from netdyn.effects.definition import Takes
from netdyn.effects.rates import CovariateRate, LinearDegreeRate, ObjectiveRate
from netdyn.effects.state import Constants, read_only
from netdyn.effects.structure import Balance
from netdyn.effects.trials import Setting
from netdyn.errors import ModelError
from netdyn.saom.plugins import UserEffect

if TYPE_CHECKING:
    from netdyn.saom.model import SAOM

_ACCEPTS: dict[Takes, tuple[str, tuple[Kind, ...]]] = {
    "covariate": ("a numeric covariate of actors", ("covariate", "behavior")),
    "category": ("a covariate of actors", ("covariate", "category", "behavior")),
    "dyadic": ("a dyadic covariate", ("dyadic",)),
    "network": ("a network", ("network",)),
    "anything": ("a variable", ("covariate", "category", "behavior", "dyadic", "network")),
}
_IS: dict[Kind, str] = {
    "covariate": "a covariate of actors",
    "category": "categorical: compare its values with Same, or code it as numbers",
    "behavior": "a behaviour",
    "dyadic": "a dyadic covariate",
    "network": "a network",
}
_BYTES_A_PAIR = 80  # a matrix and full lists, for each of five chains or threads
_BY_STEPS: dict[int | None, Reach] = {0: Reach.SENDER, 1: Reach.BOTH_ENDS, 2: Reach.NEIGHBORS}
_GATES: dict[Gate | None, tuple[Role, Target]] = {
    None: (Role.OBJECTIVE, Target.END_STATE),
    "creation": (Role.CREATION, Target.START_CHANGES),
    "creation at end": (Role.CREATION, Target.END_TIE_VALUES),
    "dissolution": (Role.DISSOLUTION, Target.START_CHANGES),
    "maintenance": (Role.MAINTENANCE, Target.START_TIE_VALUES),
}


def _sees(effect: SimpleEffect, factor: spec.Factor, owner: int) -> tuple[tuple[int, Reach], ...]:
    """Whose change statistics a change in each variable can alter, for a built-in."""
    own = [(owner, Reach.NEIGHBORS)] if isinstance(effect, Influence) else []
    if not isinstance(effect, NetworkEffect):
        of_ties = Reach.BOTH_ENDS
    elif {"indegree", "outdegree"} & set(effect.alter_traits):
        of_ties = Reach.EVERY_EGO
    else:
        of_ties = _BY_STEPS.get(0 if effect._takes == "dyadic" else effect.reach, Reach.EVERY_EGO)
    of_behavior = Reach.EVERY_EGO if factor.reads_alter else Reach.SENDER
    read = [(factor.network, of_ties), (factor.behavior, of_behavior), *own]
    return tuple((variable, reach) for variable, reach in read if variable >= 0)


def _far_degrees(effect: SimpleEffect) -> tuple[str, ...] | None:
    """The degrees that a built-in reads of an alter beyond two steps. None if it reads more."""
    if not isinstance(effect, NetworkEffect):
        return None
    if effect._takes != "dyadic" and (effect.reach is None or effect.reach > 2):
        return None
    return tuple(trait for trait in effect.alter_traits if trait != "covariate")


class Binder:
    """Binds the effects of models by variable to the periods of one data set."""

    def __init__(self, models: Mapping[str, SAOM], groups: Groups) -> None:
        self.models, self.groups = models, groups
        self.variables = list(models)  # those that effects only read are added as they turn up
        self.plugins: dict[tuple[str, SimpleEffect], Setting] = {}
        self._interactions: dict[tuple[str, SimpleEffect], Interaction] = {}

    def check_plugins(self) -> None:
        """Try the users' effects on a few random states."""
        for (_, effect), setting in self.plugins.items():
            quick_check(effect, setting)

    def dynamics(self, name: str, terms: tuple[Monomial, ...], period: int) -> spec.Dynamics:
        """How the variable changes in one period."""
        model = self.models[name]
        bound = [self._term(name, monomial, period) for monomial in terms]
        return spec.Dynamics(
            rate_terms=tuple(term for term in bound if term.target == Target.ACTOR_CHANGES),
            choice_terms=tuple(term for term in bound if term.target != Target.ACTOR_CHANGES),
            objective_rate=ObjectiveRate() in model.rate,
            allow_no_change=model.allow_no_change,
            may_increase=model.only != "decrease",
            may_decrease=model.only != "increase",
        )

    def _term(self, owner: str, monomial: Monomial, period: int) -> spec.Term:
        effects = monomial.factors
        factors = [self._factor(owner, effect, period) for effect in effects]
        if subject(effects[0]) == "rate":
            linear = isinstance(effects[0], LinearDegreeRate)
            role = Role.LINEAR_RATE if linear else Role.EXPONENTIAL_RATE
            return spec.Term(tuple(factors), role, Target.ACTOR_CHANGES)
        role, target = _GATES[monomial.gate]
        if any(isinstance(effect, GratificationEffect) for effect in effects):
            role, target = Role.TOGGLE, Target.START_CHANGES
        if monomial.gate and subject(effects[0]) == "behavior":
            target = Target.BEHAVIOR_DIFFERENCE
        if len(effects) == 1:
            return spec.Term(tuple(factors), role, target)
        kinds = [self._interaction(owner, effect) for effect in effects]
        check_product(effects, kinds)
        order = sorted(range(len(effects)), key=lambda k: kinds[k] == "ego")
        weights = min(kinds.count("ego"), len(effects) - 1)
        return spec.Term(tuple(factors[k] for k in order), role, target, weights)

    def _interaction(self, owner: str, effect: SimpleEffect) -> Interaction:
        if effect.interaction is not None:
            return effect.interaction
        if (key := (owner, effect)) not in self._interactions:
            self._interactions[key] = interaction_of(effect, self.plugins[key])
        return self._interactions[key]

    def _index(self, name: str) -> int:
        if name not in self.variables:
            self.variables.append(name)
        return self.variables.index(name)

    def _names(self, effect: SimpleEffect) -> tuple[str, ...]:
        """The variables that the effect names, once they are known to suit it."""
        kinds = self.groups.kinds
        for name in effect._names():
            wanted, accepted = _ACCEPTS[effect._takes if effect._is_builtin() else "anything"]
            if name not in kinds:
                suitable = self.groups.named(*accepted)
                raise ModelError(
                    f"{effect!r} needs {wanted} named {name!r}, but the panel has none."
                    f"{did_you_mean(name, suitable)} Its variables are {listed(kinds)}."
                )
            if kinds[name] not in accepted:
                raise ModelError(f"{effect!r} needs {wanted}, but {name!r} is {_IS[kinds[name]]}.")
        return effect._names()

    def _network(self, owner: str, effect: SimpleEffect, named: list[str]) -> str | None:
        """The network that the effect sees."""
        if subject(effect) == "network" and set(named) - {owner}:
            raise ModelError(
                f"{effect!r} explains {owner!r} and cannot read another network. Give that one "
                "to the panel as a dyadic covariate."
            )
        if len(named) > 1:
            raise ModelError(f"{effect!r} names two networks, but an effect sees only one.")
        if named or self.groups.kinds[owner] == "network":
            return named[0] if named else owner
        if effect._is_builtin() and effect._takes != "network":
            return None
        networks = self.groups.named("network")
        candidates = [name for name in networks if name in self.models] or networks
        if len(candidates) > 1:
            raise ModelError(f"{effect!r} needs the name of its network: {listed(networks)}.")
        if not candidates and effect._is_builtin():
            raise ModelError(f"{effect!r} needs a network, but the panel has none.")
        return candidates[0] if candidates else None

    def constants(self, owner: str, covariate: str | None, period: int) -> Constants:
        """For an effect of this covariate on the variable `owner`."""
        groups, (group, wave) = self.groups, self.groups.periods[period]
        fields: dict[str, Any] = {}
        behavior = owner if groups.kinds[owner] == "behavior" else None
        for prefix, name in (("v", covariate), ("z", behavior)):
            if name is not None and groups.kinds[name] == "dyadic":
                fields["v_center"] = groups.dyadic(name, group, wave)[2]
            elif name is not None:
                scale = groups.scale(name)
                fields[f"{prefix}_center"] = float(scale.centers[group])
                fields[f"{prefix}_range"] = scale.range
                fields[f"{prefix}_mean_similarity"] = scale.mean_similarities[group]
                if prefix == "v":
                    fields["v_mean_distance"] = scale.mean_distances[group]
        return Constants(groups.panels[group].n_actors, **fields)

    def _factor(self, owner: str, effect: SimpleEffect, period: int) -> spec.Factor:
        kinds, names = self.groups.kinds, self._names(effect)
        network = self._network(owner, effect, [n for n in names if kinds[n] == "network"])
        covariates = [name for name in names if kinds[name] != "network"]
        constants = self.constants(owner, next(iter(covariates), None), period)
        if network and (isinstance(effect, Balance) or not effect._is_builtin()):
            distance = self.groups.mean_row_distance(network, self.groups.periods[period][0])
            constants = constants._replace(mean_row_distance=distance)
        index = -1 if network is None else self._index(network)
        if not effect._is_builtin():
            plugin = self._plugin(owner, effect, covariates, constants, network, period)
            read = {
                index,
                self._index(owner),
                *(v for v in plugin.covariates if isinstance(v, int)),
            }
            sees = tuple((variable, Reach.EVERY_EGO) for variable in sorted(read - {-1}))
            return spec.Factor("", index, plugin=plugin, sees=sees)

        if isinstance(effect, Similarity) and constants.v_range == 0:
            raise ModelError(f"{effect!r} is not defined: {names[0]!r} is the same for everyone.")
        if isinstance(effect, EffectFrom) and names[0] == owner:
            raise ModelError(
                f"{effect!r} is the effect of {owner!r} on itself: use QuadraticShape."
            )
        call = effect._kernel(constants)
        factor = spec.Factor(
            call.name,
            index,
            if_unknown=call.if_unknown,
            table=call.table,
            target_table=call.target_table,
            constants=call.constants,
        )
        if covariates:
            factor = self._with_covariate(factor, effect, period)
        sees = _sees(effect, factor, self._index(owner))
        return replace(factor, sees=sees, far_degrees=_far_degrees(effect))

    def _with_covariate(
        self, factor: spec.Factor, effect: SimpleEffect, period: int
    ) -> spec.Factor:
        groups, name = self.groups, effect._names()[0]
        group, wave = groups.periods[period]
        if groups.kinds[name] == "dyadic":
            matrix, mean, center = groups.dyadic(name, group, wave)
            missing = np.isnan(matrix.values)
            return replace(
                factor,
                pairs=spec.Rows.from_keys(matrix.keys, matrix.actors, matrix.actors),
                pair_values=np.where(missing, mean, matrix.values) - center,
                pair_target_values=np.where(missing, 0, matrix.values - center),
            )
        if groups.kinds[name] == "behavior":
            waves = slice(wave, wave + 1 + isinstance(effect, EffectFrom))
            known = np.asarray(
                ~np.isnan(groups.panels[group].behaviors[name][:, waves]).any(axis=1)
            )
            factor = replace(factor, behavior=self._index(name))
            if isinstance(effect, CovariateRate):
                factor = replace(factor, constants=(groups.scale(name).centers[group],))
        else:
            values, known = groups.covariate(name, group, wave)
            factor = replace(factor, v=values)
        if isinstance(effect, CovariateEffect):
            factor = replace(factor, reads_ego=effect._reads_ego, reads_alter=effect._reads_alter)
        return factor if known.all() else replace(factor, v_known=known)

    def _values(self, name: str, period: int) -> Floats:
        """A covariate, or a behaviour at the period's start, as a user's effect sees it."""
        groups, (group, wave) = self.groups, self.groups.periods[period]
        if groups.kinds[name] == "dyadic":
            matrix, mean, center = groups.dyadic(name, group, wave)
            values = np.nan_to_num(matrix.to_numpy(), nan=mean) - center
            np.fill_diagonal(values, 0)
        elif groups.kinds[name] == "behavior":
            scale, raw = groups.scale(name), groups.panels[group].behaviors[name][:, wave]
            values = np.nan_to_num(raw, nan=scale.lowest) - scale.centers[group]
        else:
            values = groups.covariate(name, group, wave)[0]
        return read_only(values)  # type: ignore[no-any-return]

    def _plugin(
        self,
        owner: str,
        effect: SimpleEffect,
        covariates: list[str],
        constants: Constants,
        network: str | None,
        period: int,
    ) -> UserEffect:
        if network is not None and period == 0:
            cells = sum(self.groups.panels[group].n_actors ** 2 for group, _ in self.groups.periods)
            what = f"{effect!r} reads the whole adjacency matrix, which"
            require_memory(_BYTES_A_PAIR * cells, what, "Use built-in effects for so many actors.")
        values = tuple(self._values(name, period) for name in covariates)
        if (owner, effect) not in self.plugins:
            scale = self.groups.scale(owner) if self.groups.kinds[owner] == "behavior" else None
            levels = None if scale is None else (int(scale.lowest), int(scale.highest))
            self.plugins[owner, effect] = Setting(constants, values, network is not None, levels)
        live = tuple(
            self._index(name) if self.groups.kinds[name] == "behavior" else fixed
            for name, fixed in zip(covariates, values, strict=True)
        )
        return UserEffect(effect, live, constants)

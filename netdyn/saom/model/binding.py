"""Gives each effect its data: the one place where effects become kernel input."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from netdyn._checks import did_you_mean, listed
from netdyn._kernels.core.spec import Rows
from netdyn._kernels.saom import spec
from netdyn._kernels.saom.spec import Reach, Role, Target
from netdyn._warn import warn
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
from netdyn.effects.check import check_on_data
from netdyn.effects.combinations import check_product, subject
from netdyn.effects.covariates import CovariateEffect, Similarity
from netdyn.effects.definition import Takes
from netdyn.effects.properties import interaction_of
from netdyn.effects.rates import CovariateRate, LinearDegreeRate, ObjectiveRate
from netdyn.effects.spelling import warn_of_misspellings
from netdyn.effects.state import Constants
from netdyn.effects.structure import Balance
from netdyn.effects.trials import Setting
from netdyn.errors import DataWarning, ModelError
from netdyn.saom.model.functions import Specification
from netdyn.saom.model.gaps import Gaps, known_actors
from netdyn.saom.model.layout import Layout
from netdyn.saom.model.plugins import UserEffect, require_room_for_matrices, setting_of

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

    def __init__(self, models: Mapping[str, Specification], groups: Groups, layout: Layout) -> None:
        self.models, self.groups = models, groups
        self.variables = list(models)  # those that effects only read are added as they turn up
        # What each user's effect sees, by the variable that it explains and then by period.
        self.plugins: dict[tuple[str, SimpleEffect], dict[int, Setting]] = {}
        self._effects: dict[SimpleEffect, None] = {}
        for period, columns in enumerate(layout.columns):
            for owner, terms in columns.terms.items():
                for effect in dict.fromkeys(f for monomial in terms for f in monomial.factors):
                    self._effects[effect] = None
                    if not effect._is_builtin():
                        setting = self._setting(owner, effect, period)
                        self.plugins.setdefault((owner, effect), {})[period] = setting
        self._interaction = cache(self._find_interaction)
        self._gaps = cache(self._find_gaps)

    def check_plugins(self) -> None:
        """Try the users' effects on the data, and point out their misspelt members."""
        for effect in self._effects:
            warn_of_misspellings(effect)
        for (_, effect), settings in self.plugins.items():
            check_on_data(effect, list(settings.values()))

    def warn_of_imputed_targets(self) -> None:
        """Warn of each user's effect whose target statistic cannot leave out missing values."""
        for owner, effect in self.plugins:
            if names := self._gaps(owner, effect).imputed:
                warn(
                    f"The target statistic of {effect!r} uses imputed values where {listed(names)} "
                    "is missing. A built-in effect leaves out the ties or actors concerned, but "
                    "this one needs other values than those of a tie's two ends or of the actor "
                    "itself, or is no sum of its tie_values. So its estimate may be biased, and "
                    "differ from that of a built-in effect with the same formula.",
                    DataWarning,
                )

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
        kinds: list[Interaction] = ["general"]
        if len(effects) > 1:
            kinds = [self._interaction(owner, effect) for effect in effects]
            check_product(effects, kinds)
        parts = [(factor, kind == "ego") for factor, kind in zip(factors, kinds, strict=True)]
        parts.sort(key=lambda part: part[1])
        for effect in effects:
            if not effect._is_builtin():
                parts += self._gaps(owner, effect).masks(period, factors[0].network)
        # The kernel takes the first factor's statistic, weighted by those of the ego alone.
        main, others = parts[0][0], sorted(parts[1:], key=lambda part: part[1])
        weights = sum(of_ego for _, of_ego in others)
        return spec.Term((main, *(factor for factor, _ in others)), role, target, weights)

    def _find_interaction(self, owner: str, effect: SimpleEffect) -> Interaction:
        if effect._is_builtin():
            return effect.interaction or "general"
        return interaction_of(effect, list(self.plugins[owner, effect].values()))

    def _find_gaps(self, owner: str, effect: SimpleEffect) -> Gaps:
        covariates = self._inputs(owner, effect)[1]
        return Gaps(self.groups, owner, effect, covariates, self.plugins[owner, effect])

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
                fields[f"{prefix}_mean_similarity"] = scale.mean_similarity(group)
                if prefix == "v":
                    fields["v_mean_distance"] = scale.mean_distances[group]
        return Constants(groups.panels[group].n_actors, **fields)

    def _inputs(self, owner: str, effect: SimpleEffect) -> tuple[str | None, list[str]]:
        """Return the network that the effect sees, and its covariates."""
        kinds, names = self.groups.kinds, self._names(effect)
        network = self._network(owner, effect, [n for n in names if kinds[n] == "network"])
        return network, [name for name in names if kinds[name] != "network"]

    def _constants_of(self, owner: str, effect: SimpleEffect, period: int) -> Constants:
        network, covariates = self._inputs(owner, effect)
        constants = self.constants(owner, next(iter(covariates), None), period)
        if network and (isinstance(effect, Balance) or not effect._is_builtin()):
            distance = self.groups.mean_row_distance(network, self.groups.periods[period][0])
            constants = constants._replace(mean_row_distance=distance)
        return constants

    def _factor(self, owner: str, effect: SimpleEffect, period: int) -> spec.Factor:
        network, covariates = self._inputs(owner, effect)
        names, constants = effect._names(), self._constants_of(owner, effect, period)
        index = -1 if network is None else self._index(network)
        if not effect._is_builtin():
            values = self.plugins[owner, effect][period].covariates
            live = tuple(
                self._index(name) if self.groups.kinds[name] == "behavior" else fixed
                for name, fixed in zip(covariates, values, strict=True)
            )
            plugin = UserEffect(effect, live, constants)
            read = {
                index,
                self._index(owner),
                *(v for v in plugin.covariates if isinstance(v, int)),
            }
            sees = tuple((variable, Reach.EVERY_EGO) for variable in sorted(read - {-1}))
            known = self._gaps(owner, effect).known_egos(period)
            return spec.Factor("", index, v_known=known, plugin=plugin, sees=sees)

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
                pairs=Rows.from_keys(matrix.keys, matrix.actors, matrix.actors),
                pair_values=np.where(missing, mean, matrix.values) - center,
                pair_target_values=np.where(missing, 0, matrix.values - center),
            )
        known = known_actors(groups, name, period, isinstance(effect, EffectFrom))
        if groups.kinds[name] == "behavior":
            factor = replace(factor, behavior=self._index(name))
            if isinstance(effect, CovariateRate):
                factor = replace(factor, constants=(groups.scale(name).centers[group],))
        else:
            factor = replace(factor, v=groups.covariate(name, group, wave)[0])
        if isinstance(effect, CovariateEffect):
            factor = replace(factor, reads_ego=effect._reads_ego, reads_alter=effect._reads_alter)
        return factor if known.all() else replace(factor, v_known=known)

    def _setting(self, owner: str, effect: SimpleEffect, period: int) -> Setting:
        network, covariates = self._inputs(owner, effect)
        if network is not None and (owner, effect) not in self.plugins:
            require_room_for_matrices(self.groups, effect)
        max_degree = self.models[network].max_degree if network and network in self.models else None
        constants = self._constants_of(owner, effect, period)
        return setting_of(self.groups, period, owner, network, covariates, constants, max_degree)

"""Gives each effect its data: the one place where effects become kernel input."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from netdyn._checks import listed
from netdyn._kernels.saom import spec
from netdyn._kernels.saom.spec import Reach, Role, Target
from netdyn._warn import warn
from netdyn.data.groups import Groups
from netdyn.effects.base import (
    STATE_METHODS,
    BehaviorEffect,
    Gate,
    GratificationEffect,
    Interaction,
    Monomial,
    SimpleEffect,
)
from netdyn.effects.behavior import EffectFrom
from netdyn.effects.check import check_on_data
from netdyn.effects.combinations import check_product, subject, weighted_factor
from netdyn.effects.covariates import Similarity
from netdyn.effects.properties import interaction_of
from netdyn.effects.rates import LinearDegreeRate, ObjectiveRate
from netdyn.effects.spelling import warn_of_misspellings
from netdyn.effects.trials import Setting
from netdyn.errors import DataWarning, ModelError, WrongKindError
from netdyn.formulas.compilation import Factor, Rules, Term, compile_terms
from netdyn.formulas.tracing import Untraceable
from netdyn.saom.model import linearity
from netdyn.saom.model.constraints import Constraint, allowed_toggles
from netdyn.saom.model.formula_data import FormulaData
from netdyn.saom.model.formula_effects import needs_network, require_sound_formula, trace
from netdyn.saom.model.formula_states import ArrayStates
from netdyn.saom.model.functions import Specification
from netdyn.saom.model.gaps import Gaps
from netdyn.saom.model.inputs import (
    Inputs,
    constants_of,
    described,
    inputs_of,
    possible_networks,
    require_one_network,
)
from netdyn.saom.model.layout import Layout
from netdyn.saom.model.plugins import (
    UserEffect,
    invented_setting_like,
    require_room_for_matrices,
    setting_of,
)

_GATES: dict[Gate | None, tuple[Role, Target]] = {
    None: (Role.OBJECTIVE, Target.END_STATE),
    "creation": (Role.CREATION, Target.START_CHANGES),
    "creation at end": (Role.CREATION, Target.END_TIE_VALUES),
    "dissolution": (Role.DISSOLUTION, Target.START_CHANGES),
    "maintenance": (Role.MAINTENANCE, Target.START_TIE_VALUES),
}


def _is_users(effect: SimpleEffect) -> bool:
    """Return whether the effect's formula, or what goes with it, was written outside netdyn."""
    return any(effect._definer(name) in effect._user_classes() for name in STATE_METHODS)


def _weighted(
    effects: Sequence[SimpleEffect],
    factors: Sequence[Factor | spec.PluginFactor],
    kinds: Sequence[Interaction],
) -> Factor | None:
    """Return one formula for a product such as triplets times covariates, or None for any other."""
    place = weighted_factor(effects, kinds)
    if place is None or not isinstance(main := factors[place], Factor):
        return None
    for weight, kind in zip(factors, kinds, strict=True):
        if kind == "dyadic":
            if not (isinstance(weight, Factor) and main.process.takes_weight(weight.process)):
                return None
            main = Factor(
                main.process.weighted(weight.process), main.target.weighted(weight.target)
            )
    return main


class _Term(NamedTuple):
    """As `spec.Term`, before its formulas are compiled."""

    factors: list[Factor | spec.PluginFactor]
    role: Role
    target: Target
    weights: int


class Binder:
    """Binds the effects of models by variable to the periods of one data set.

    Attributes
    ----------
    variables
        The kernel's. Those that effects only read are added as they turn up.
    plugins
        For each effect that the kernel must call as methods, what it sees in each period.
    """

    def __init__(
        self,
        models: Mapping[str, Specification],
        groups: Groups,
        layout: Layout,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        self._constraints = constraints
        self.models, self.groups, self.variables = models, groups, list(models)
        self.plugins: dict[tuple[str, SimpleEffect], dict[int, Setting]] = {}
        self._data = [
            FormulaData(groups, period, set(models), self._index)
            for period in range(len(groups.periods))
        ]
        self._formulas: dict[tuple[str, SimpleEffect], dict[int, Factor]] = {}
        self._untraceable: dict[SimpleEffect, Untraceable] = {}
        # An effect that names no network means one of those in the user's own model.
        self._declared = declared = [name for name in models if not models[name]._is_auxiliary]
        self.inputs = cache(lambda owner, effect: inputs_of(effect, owner, groups, declared))
        self._interaction, self._gaps = cache(self._find_interaction), cache(self._find_gaps)
        for period, columns in enumerate(layout.columns):
            for owner, terms in columns.terms.items():
                for effect in dict.fromkeys(f for monomial in terms for f in monomial.factors):
                    self._prepare(owner, effect, period)

    def _prepare(self, owner: str, effect: SimpleEffect, period: int) -> None:
        """Record the effect's formula, or else keep what its methods see."""
        inputs, data = self.inputs(owner, effect), self._data[period]
        self._require_meaning(effect, inputs, period)
        if effect._has_formula() and not isinstance(effect, GratificationEffect):
            try:
                formula = trace(effect, data, inputs)
            except WrongKindError as reason:
                names = dict.fromkeys(filter(None, (owner, inputs.network, *inputs.covariates)))
                kinds = "; ".join(f"{name!r} is {described(self.groups, name)}" for name in names)
                raise WrongKindError(
                    f"{effect!r} cannot explain {owner!r}: {str(reason).rstrip('.')}. {kinds}."
                ) from None
            except Untraceable as reason:
                if inputs.network is None and needs_network(effect, data, inputs):
                    require_one_network(effect, possible_networks(self.groups, self._declared))
                require_sound_formula(effect, data, inputs)
                self._untraceable[effect] = reason
            else:
                self._formulas.setdefault((owner, effect), {})[period] = formula
                return
        if inputs.network is not None and (owner, effect) not in self.plugins:
            require_room_for_matrices(self.groups, effect)
        if effect in self._untraceable:  # only now is it known that all actors fit
            require_sound_formula(effect, data, inputs, max(data.sizes))
        model = self.models.get(inputs.network or "")
        setting = setting_of(data, inputs, model.max_degree if model else None)
        self.plugins.setdefault((owner, effect), {})[period] = setting

    def _require_meaning(self, effect: SimpleEffect, inputs: Inputs, period: int) -> None:
        if isinstance(effect, Similarity) and not constants_of(inputs, self.groups, period).v_range:
            raise ModelError(
                f"{effect!r} is not defined: {inputs.covariates[0]!r} is the same for everyone."
            )
        if type(effect) is EffectFrom and inputs.covariates == (inputs.owner,):
            raise ModelError(
                f"{effect!r} is the effect of {inputs.owner!r} on itself: use QuadraticShape, "
                "or Feedback for a continuous behaviour."
            )

    @property
    def is_interpreted(self) -> bool:
        """Whether the kernel calls Python code."""
        return any(not e._compiled or e in self._untraceable for _, e in self.plugins)

    def check_plugins(self) -> None:
        """Try the users' effects on the data, and point out their misspelt members."""
        for _, effect in (*self._formulas, *self.plugins):
            warn_of_misspellings(effect)
        for (owner, effect), by_period in self._formulas.items():
            if _is_users(effect):
                require_sound_formula(
                    effect, self._data[min(by_period)], self.inputs(owner, effect)
                )
        for effect, reason in self._untraceable.items():
            warn(
                f"The formula of {effect!r} {reason}. So NumPy computes it for each option of "
                "each ministep, which is right but very slow. The manual lists the fast operations."
            )
        for (_, effect), settings in self.plugins.items():
            if effect not in self._untraceable:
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

    def settings(self, owner: str, effect: SimpleEffect) -> list[Setting]:
        """Return data on which to try an effect's methods."""
        if (owner, effect) in self.plugins:
            return list(self.plugins[owner, effect].values())
        return [invented_setting_like(self._data[0], self.inputs(owner, effect))]

    def constants(self, owner: str, effect: SimpleEffect, period: int) -> dict[str, Any]:
        """Return the numbers that an effect reads from its state, as arguments of `make_state`."""
        inputs = self.inputs(owner, effect)
        numbers = constants_of(inputs, self.groups, period)._asdict()
        del numbers["n"]
        states = ArrayStates(self._data[period], inputs)
        lazy = ("constants", "x_constants", "z_constants") if effect._has_formula() else ()
        return numbers | {name: getattr(states, name) for name in lazy}

    def dynamics(self, name: str, monomials: tuple[Monomial, ...], period: int) -> spec.Dynamics:
        """Return how the variable changes in one period. Its rate terms come first."""
        model, data = self.models[name], self._data[period]
        terms = [self._term(name, monomial, period) for monomial in monomials]
        objective_rate = ObjectiveRate() in model.rate
        formulas = tuple(
            Term(tuple(f if isinstance(f, Factor) else None for f in term.factors), *term[1:])
            for term in terms
        )
        rules = Rules(
            mode=self.groups.modes[name][-1],
            objective_rate=objective_rate,
            asks_one_pair=model.agreement != "unilateral",
            allowed=allowed_toggles(data, name, self._constraints, model.max_degree),
        )
        compiled = compile_terms(data.variable(name), formulas, rules)
        bound = [
            spec.Term(
                tuple(formula or own for formula, own in zip(nodes, term.factors, strict=True)),  # type: ignore[misc]
                *term[1:],
                has_instructions=subject(monomial.factors[0]) == "network" and None not in nodes,
                name=" * ".join(map(repr, monomial.factors)),
                is_simultaneous=monomial.is_simultaneous,
            )
            for monomial, term, nodes in zip(monomials, terms, compiled.factors, strict=True)
        ]
        choices = tuple(term for term in bound if term.target != Target.ACTOR_CHANGES)
        values = {key: data.for_kernel(key) for key in compiled.keys}
        reach = {self._index(source.name[0]): own for source, own in compiled.reach.items()}
        networks = [self._index(source.name[0]) for source in compiled.neighborhoods]
        if len(networks) > 1:  # the kernel finds neighbours in one network only
            reach = {k: Reach.EVERY_EGO if r == Reach.NEIGHBORS else r for k, r in reach.items()}
        if any(isinstance(f, spec.PluginFactor) for term in choices for f in term.factors):
            reach = dict.fromkeys(range(len(self.variables)), Reach.EVERY_EGO)
        return spec.Dynamics(
            rate_terms=tuple(bound[: len(bound) - len(choices)]),
            choice_terms=choices,
            objective_rate=objective_rate,
            allow_no_change=model.allow_no_change,
            may_increase=model._allows(period, is_up=True),
            may_decrease=model._allows(period, is_up=False),
            program=replace(compiled.program, data=values),
            rate_walks=compiled.rate_walks,
            near_by_term=compiled.near_by_term,
            reach=reach,
            neighborhood=min(networks, default=-1),
            agreement=spec.Agreement[model.agreement.upper()],
            is_absorbing=model.boundary == "absorbing",
        )

    def _term(self, owner: str, monomial: Monomial, period: int) -> _Term:
        effects = monomial.factors
        factors = [self._factor(owner, effect, period) for effect in effects]
        if subject(effects[0]) == "rate":
            linear = isinstance(effects[0], LinearDegreeRate)
            role = Role.LINEAR_RATE if linear else Role.EXPONENTIAL_RATE
            return _Term(factors, role, Target.ACTOR_CHANGES, 0)
        role, target = _GATES[monomial.gate]
        if any(isinstance(effect, GratificationEffect) for effect in effects):
            role, target = Role.TOGGLE, Target.START_CHANGES
        if monomial.gate and subject(effects[0]) == "behavior":
            target = Target.BEHAVIOR_DIFFERENCE
        kinds: list[Interaction] = ["general"]
        if len(effects) > 1:
            kinds = [self._interaction(owner, effect) for effect in effects]
        parts = [(factor, kind == "ego") for factor, kind in zip(factors, kinds, strict=True)]
        if (weighted := _weighted(effects, factors, kinds)) is not None:
            parts = [(weighted, False), *(part for part in parts if part[1])]
        else:
            check_product(effects, kinds)
        parts.sort(key=lambda part: part[1])
        for effect, factor in zip(effects, factors, strict=True):
            if isinstance(factor, spec.PluginFactor):
                parts += self._gaps(owner, effect).masks(self._data[period])
        # The kernel takes the first factor's statistic, weighted by those of the ego alone.
        main, others = parts[0][0], sorted(parts[1:], key=lambda part: part[1])
        weights = sum(of_ego for _, of_ego in others)
        return _Term([main, *(factor for factor, _ in others)], role, target, weights)

    def _find_interaction(self, owner: str, effect: SimpleEffect) -> Interaction:
        if (owner, effect) in self.plugins:
            return interaction_of(effect, self.settings(owner, effect))
        # What a built-in declares need not hold for a subclass with another formula.
        is_declared = any("interaction" in vars(own) for own in [effect, *effect._user_classes()])
        if effect.interaction is not None and (is_declared or not _is_users(effect)):
            return effect.interaction
        kinds = {factor.process.interaction() for factor in self._formulas[owner, effect].values()}
        return "general" if "general" in kinds else "dyadic" if "dyadic" in kinds else "ego"

    def is_linear(self, owner: str, effect: SimpleEffect, period: int) -> bool:
        """Return whether an effect on a behaviour is linear in the ego's own value."""
        if self._interaction(owner, effect) == "ego":
            return True
        return (
            isinstance(effect, BehaviorEffect)
            and (owner, effect) in self._formulas
            and linearity.is_linear(effect, self._data[period], self.inputs(owner, effect))
        )

    def _find_gaps(self, owner: str, effect: SimpleEffect) -> Gaps:
        covariates = self.inputs(owner, effect).covariates
        return Gaps(self.groups, owner, effect, covariates, self.plugins[owner, effect])

    def _index(self, name: str) -> int:
        if name not in self.variables:
            self.variables.append(name)
        return self.variables.index(name)

    def _factor(self, owner: str, effect: SimpleEffect, period: int) -> Factor | spec.PluginFactor:
        if period in self._formulas.get((owner, effect), ()):
            return self._formulas[owner, effect][period]
        inputs, setting = self.inputs(owner, effect), self.plugins[owner, effect][period]
        network = -1 if inputs.network is None else self._index(inputs.network)
        live = tuple(
            self._index(name) if self.groups.kinds[name] in ("behavior", "network") else fixed
            for name, fixed in zip(inputs.covariates, setting.covariates, strict=True)
        )
        plugin = UserEffect(
            effect, live, setting.constants, ArrayStates(self._data[period], inputs)
        )
        return spec.PluginFactor(plugin, network, self._gaps(owner, effect).known_egos(period))

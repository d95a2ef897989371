"""The models as users declare them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from netdyn._checks import listed
from netdyn._frozen import FrozenMapping
from netdyn.data.groups import Groups
from netdyn.effects.diffusion import Diffusion
from netdyn.effects.parameters import unwrapped
from netdyn.errors import ModelError
from netdyn.saom import stationary
from netdyn.saom.editing import EditableCoevolution, EditableVariable
from netdyn.saom.model.constraints import Constraint
from netdyn.saom.model.functions import Drift, Specification
from netdyn.saom.model.kinds import KINDS
from netdyn.saom.operations import ActorOrientedModel


def _is_static(groups: Groups, name: str) -> bool:
    """Return whether the variable is a network with the same ties in every wave."""
    return groups.kinds[name] == "network" and all(
        np.array_equal(wave.ties, panel.networks[name][0].ties)
        for panel in groups.panels
        for wave in panel.networks[name]
    )


class SAOM(EditableVariable, ActorOrientedModel):
    """How one network or one behaviour changes.

    ``model + effect`` and ``model - effect`` give new models, also for a list of effects.

    Parameters
    ----------
    objective, rate, gratification
        The three functions. An empty one is the same as none. The first argument may be a plain
        list of any effects, each of which then goes to the function where it belongs.
    allow_no_change
        Whether an actor may leave things as they are. False is the model of Snijders (2001).
    max_degree
        The most ties that an actor can send.
    only
        ``"increase"`` if ties are never broken or the behaviour never falls, and ``"decrease"``
        for the reverse. ``"constant"`` allows neither. A list has one of these, or None, for each
        period, in the order of the period rates.
    agreement
        Who decides on an undirected tie. An actor takes the initiative, alone (``"unilateral"``) or
        with the other's consent to a new tie (``"confirmed"``). Or a pair meets, and one decides
        (``"pair_unilateral"``), both must want the tie (``"pair_confirmed"``), or they add their
        utilities (``"pair_joint"``). These are RSiena's model types 2 to 6.
    boundary
        ``"absorbing"`` lets an actor at the end of a behaviour's range choose a step beyond it,
        which is worth as much as no change and leaves the behaviour as it is.
    fixed
        Values at which every fit holds some parameters, by effect or by label, as in
        ``{ef.Reciprocity(): 2, "rate_1": 5}``. An estimator's own `fixed` adds to these.
    further_statistics
        Effects whose targets a fit by moments uses beside the model's own, unless
        `MethodOfMoments` has its own `statistics`. That gives generalised moments.
    """

    def _by_variable(self, groups: Groups) -> Mapping[str, Specification]:
        """Choose among the variables that change, if any do: the others are their setting."""
        changing = [name for name in groups.named(*KINDS) if not _is_static(groups, name)]
        kind = self._subject() or self._subject_of_rates(groups, changing)
        names, word = groups.named(kind), KINDS[kind].noun
        names = [name for name in names if not groups.is_continuous(name)] or names
        names = [name for name in names if name in changing] or names
        if not names:
            raise ModelError(f"The model's effects explain a {word}, but the panel has none.")
        if len(names) > 1:
            raise ModelError(
                f"The panel has the {word}s {listed(names)}. Say which one the model explains: "
                f"nd.Coevolution({names[0]}=model)."
            )
        return {names[0]: self}

    def _subject_of_rates(self, groups: Groups, changing: list[str]) -> str:
        """Return what a model without choices explains: a network, unless it is a diffusion."""
        factors = [
            f for effect in self.rate for m in unwrapped(effect)._monomials() for f in m.factors
        ]
        reads_behavior = any(isinstance(factor, Diffusion) for factor in factors)
        only_behaviors_change = {groups.kinds[name] for name in changing} == {"behavior"}
        if reads_behavior or self.boundary != "standard" or (self.only and only_behaviors_change):
            return "behavior"
        return "network" if groups.named("network") else "behavior"

    def _printed_call(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (), {f.name: f for f in self._functions() if f} | self._changed_options()


class SDE(Drift, EditableVariable, ActorOrientedModel):
    """How a continuous behaviour changes (Niezink and Snijders, 2017).

    In each period, ``dz = tau * drift * dt + sqrt(tau) * dW`` for every actor, where W is a Wiener
    process. The periods' scales tau stand among the period rates.

    Parameters
    ----------
    effects
        Usually `Feedback` and `Intercept`, and any effects on a behaviour that are linear in the
        actor's own value. The drift is the sum of their slopes, each times its parameter.
    steps
        How often in a period the values move on, if they act on each other or on another
        variable, or such a variable acts on them. The error falls with the square of this number.
        In all other cases one step is exact.
    fixed
        As for `SAOM`.
    """

    def _by_variable(self, groups: Groups) -> Mapping[str, Specification]:
        names = [name for name in groups.named("behavior") if groups.is_continuous(name)]
        if not names:
            raise ModelError(
                "An SDE explains a continuous behaviour, but the panel has none. Declare it with "
                "nd.Continuous(values)."
            )
        if len(names) > 1:
            raise ModelError(
                f"The panel has the continuous behaviours {listed(names)}. Say which one the model "
                f"explains: nd.Coevolution({names[0]}=model)."
            )
        return {names[0]: self}

    def _printed_call(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (list(self.objective),), self._changed_options()


class Coevolution(EditableCoevolution, ActorOrientedModel):
    """Networks and behaviours that change together, by their names in the panel.

    ``Coevolution(friendship=SAOM(...), alcohol=SAOM(...))``. A variable without a model stays
    as observed at the start of each period. Constraints between networks, such as
    ``Disjoint("likes", "dislikes")``, come first. ``model + effect`` and ``model - effect`` give
    new models. Where the effect suits several variables, write ``{"friendship": effect}``.
    """

    _prefixes = True

    def __init__(self, /, *constraints: Constraint, **variables: SAOM | SDE) -> None:
        for constraint in constraints:
            if not isinstance(constraint, Constraint):
                raise ModelError(
                    "Coevolution takes each model by name, as in Coevolution(friendship=SAOM()). "
                    f"Only constraints come without one, but it got {constraint!r}."
                )
        if not variables:
            raise ModelError("Coevolution needs a model by name: Coevolution(friendship=SAOM()).")
        for name, model in variables.items():
            if not isinstance(model, SAOM | SDE):
                raise ModelError(f"The model of {name!r} must be a SAOM or an SDE, not {model!r}.")
        self.constraints = tuple(dict.fromkeys(constraints))
        self.variables = FrozenMapping(variables)

    def _fields(self) -> dict[str, Any]:
        variables = tuple(self.variables.items())  # their order is the parameters'
        return {"variables": variables, "constraints": frozenset(self.constraints)}

    def _groups(self, data: Any) -> Groups:
        if not stationary.is_observed_once(data):
            return Groups(data)
        if len(self.variables) > 1:
            raise ModelError(
                f"There are models for {listed(self.variables)}, but the data are one network."
            )
        return stationary.OneObservation(data, *self.variables)

    def _by_variable(self, groups: Groups) -> Mapping[str, Specification]:
        return self.variables

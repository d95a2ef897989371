"""The kinds of dependent variable. Each is a subclass of `Variable`, which `kind_of` finds."""

from __future__ import annotations

from netdyn._checks import did_you_mean, listed
from netdyn.data.groups import Groups
from netdyn.errors import ModelError
from netdyn.saom.model.functions import Drift, Specification
from netdyn.saom.model.inputs import described
from netdyn.saom.model.kinds.base import Variable
from netdyn.saom.model.kinds.behavior import Behavior
from netdyn.saom.model.kinds.continuous import ContinuousBehavior
from netdyn.saom.model.kinds.network import DirectedNetwork, TwoModeNetwork
from netdyn.saom.model.kinds.undirected import UndirectedNetwork

# By what its effects explain, the plainest kind.
KINDS: dict[str, type[Variable]] = {"network": DirectedNetwork, "behavior": Behavior}

_APPLIES_TO = {
    "allow_no_change": "a variable that changes in steps",
    "only": "a variable that changes in steps",
    "max_degree": "a network",
    "agreement": "a network that the panel has as nd.Undirected(waves)",
    "boundary": "a behaviour in whole steps",
}


def kind_of(name: str, groups: Groups) -> type[Variable]:
    """Return the class for one of the panel's networks or behaviours."""
    if groups.is_undirected(name):
        return UndirectedNetwork
    if groups.is_continuous(name):
        return ContinuousBehavior
    return TwoModeNetwork if groups.modes[name][-1] else KINDS[groups.kinds[name]]


def dependent_variable(name: str, model: Specification, groups: Groups) -> Variable:
    """Return the panel's variable of this name, once the model is known to suit it."""
    known = [other for other, kind in groups.kinds.items() if kind in KINDS]
    if name not in known:
        hint = " It is a covariate." if name in groups.kinds else did_you_mean(name, known)
        raise ModelError(
            f"There is a model for {name!r}, but the panel has no such network or behaviour."
            f"{hint} It has {listed(known)}."
        )
    variable, subject = kind_of(name, groups)(name, model, groups), model._subject()
    if variable.has_ministeps == isinstance(model, Drift):
        advice = (
            "An SDE is for a behaviour that the panel has as nd.Continuous(values)."
            if variable.has_ministeps
            else "Its model must be an nd.SDE, not a SAOM."
        )
        raise ModelError(f"{name!r} is {described(groups, name)}. {advice}")
    if subject is not None and subject != variable.subject:
        effect = (*model.objective, *model.gratification)[0]
        raise ModelError(
            f"{name!r} is a {variable.noun}, but {effect!r} explains a {KINDS[subject].noun}."
        )
    for option in model._process_options():
        if option not in variable.model_options:
            raise ModelError(
                f"{option} applies to {_APPLIES_TO[option]}, but {name!r} is "
                f"{described(groups, name)}."
            )
    if isinstance(model.only, tuple) and len(model.only) != len(groups.periods):
        raise ModelError(
            f"The model of {name!r} lists only= for {len(model.only)} periods, but the data have "
            f"{len(groups.periods)}."
        )
    variable.require_suitable_model()
    return variable

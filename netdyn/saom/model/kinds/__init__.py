"""The kinds of dependent variable. A new kind is a subclass of `Variable`, listed in `KINDS`."""

from __future__ import annotations

from netdyn._checks import did_you_mean, listed
from netdyn.data.groups import Groups
from netdyn.errors import ModelError
from netdyn.saom.model.functions import Specification
from netdyn.saom.model.kinds.base import Variable
from netdyn.saom.model.kinds.behavior import Behavior
from netdyn.saom.model.kinds.network import DirectedNetwork

KINDS: dict[str, type[Variable]] = {"network": DirectedNetwork, "behavior": Behavior}


def dependent_variable(name: str, model: Specification, groups: Groups) -> Variable:
    """Return the panel's variable of this name, once the model is known to suit it."""
    known = [other for other, kind in groups.kinds.items() if kind in KINDS]
    if name not in known:
        hint = " It is a covariate." if name in groups.kinds else did_you_mean(name, known)
        raise ModelError(
            f"There is a model for {name!r}, but the panel has no such network or behaviour."
            f"{hint} It has {listed(known)}."
        )
    variable, subject = KINDS[groups.kinds[name]](name, model, groups), model._subject()
    if subject is not None and subject != variable.subject:
        effect = (*model.objective, *model.gratification)[0]
        raise ModelError(
            f"{name!r} is a {variable.noun}, but {effect!r} explains a {KINDS[subject].noun}."
        )
    variable.require_suitable_model()
    return variable

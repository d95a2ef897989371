"""What a model requires of the variables that it explains."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from netdyn._checks import did_you_mean, listed
from netdyn.data.groups import Groups
from netdyn.effects.rates import ObjectiveRate
from netdyn.errors import DataError, ModelError
from netdyn.saom.model.periods import Changes

if TYPE_CHECKING:
    from netdyn.saom.interface import SAOM

_WORDS = {"network": "network", "behavior": "behaviour"}


def require_variable(name: str, model: SAOM, groups: Groups) -> None:
    """The panel has the variable, and it is of the kind that the model explains."""
    known = groups.named("network", "behavior")
    if name not in known:
        hint = " It is a covariate." if name in groups.kinds else did_you_mean(name, known)
        raise ModelError(
            f"There is a model for {name!r}, but the panel has no such network or behaviour."
            f"{hint} It has {listed(known)}."
        )
    kind, subject = groups.kinds[name], model._subject()
    if subject not in (None, kind):
        effect = (*model.objective, *model.gratification)[0]
        raise ModelError(
            f"{name!r} is a {_WORDS[kind]}, but {effect!r} explains a {_WORDS[str(subject)]}."
        )
    if kind == "network":
        _require_degrees(name, model.max_degree, groups)
        return
    if model.max_degree is not None or ObjectiveRate() in model.rate:
        option = "ObjectiveRate" if model.max_degree is None else "max_degree"
        raise ModelError(f"{option} applies to a network, but {name!r} is a behaviour.")
    if (scale := groups.scale(name)).range == 0:
        raise DataError(
            f"The behaviour {name!r} never varies: it is {scale.lowest:g} for every actor in "
            "every wave, so there is nothing to explain."
        )


def _require_degrees(name: str, max_degree: int | None, groups: Groups) -> None:
    if max_degree is None:
        return
    for group, panel in enumerate(groups.panels):
        for number, wave in enumerate(panel.networks[name], 1):
            degrees = np.bincount(wave.ties // wave.actors, minlength=wave.actors)
            if degrees.max() > max_degree:
                raise DataError(
                    f"Actor {panel.actors.tolist()[degrees.argmax()]!r}{groups.where(group)} "
                    f"sends {degrees.max()} ties in network {name!r}, wave {number}, which is "
                    f"above max_degree={max_degree}."
                )


def require_direction(
    name: str, only: str | None, changes: Changes, groups: Groups, period: int
) -> None:
    """A variable that may only increase has not decreased, and the reverse."""
    forbidden = changes.down if only == "increase" else changes.up
    if only is None or forbidden.size == 0:
        return
    group, wave = groups.periods[period]
    actors = groups.panels[group].actors.tolist()
    if groups.kinds[name] == "network":
        ego, alter = divmod(int(forbidden[0]), len(actors))
        verb = "breaks" if only == "increase" else "makes"
        event = f"actor {actors[ego]!r} {verb} a tie to {actors[alter]!r}"
    else:
        event = f"actor {actors[forbidden[0]]!r} goes {'down' if only == 'increase' else 'up'}"
    raise DataError(
        f"The model of {name!r} has only={only!r}, but {event} between wave {wave + 1} and "
        f"wave {wave + 2}{groups.where(group)}."
    )

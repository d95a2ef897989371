"""Finds, before a fit, the data from which there can be no estimate."""

from __future__ import annotations

import math

from netdyn._typing import Flags
from netdyn._warn import warn
from netdyn.errors import DataError, ModelError
from netdyn.inference.convergence import UnidentifiedError
from netdyn.saom.periods import Changes
from netdyn.saom.process import Process
from netdyn.saom.start import intercepts_of

_FEWEST_TIES = 20  # from which a lack of correlation says something


def require_suitable_data(process: Process) -> None:
    """Refuse networks that no estimator should be given."""
    for name in process.models:
        if process.groups.kinds[name] != "network":
            continue
        waves = []
        for group, panel in enumerate(process.groups.panels):
            for number, wave in enumerate(panel.networks[name], 1):
                waves.append(wave)
                unobserved = wave.missing.size + wave.structural.size
                if wave.missing.size and unobserved == wave.actors * (wave.actors - 1):
                    raise DataError(
                        f"The network {name!r}{process.groups.where(group)} is all missing in "
                        f"wave {number}. Leave that wave out."
                    )
        if any(w.is_symmetric for w in waves) and not any(
            w.asymmetric.any() for w in waves if not w.is_symmetric
        ):
            raise DataError(
                f"The network {name!r} is symmetric in every wave, but an actor-oriented model "
                "explains directed ties. For one undirected wave, use an ERGM with "
                "nd.Network(wave, directed=False)."
            )


def _are_unrelated(changes: Changes) -> bool:
    """Whether the two waves are no more alike than independent networks would be."""
    pairs, before = changes.could_rise + changes.could_fall, changes.could_fall
    kept = before - changes.down.size
    after = kept + changes.up.size
    if min(before, after, pairs - before, pairs - after) < _FEWEST_TIES:
        return False
    spread = math.sqrt(before * (pairs - before) * after * (pairs - after))
    return (kept * pairs - before * after) / spread < min(0.1, 3 / math.sqrt(pairs))


def _require_rates(process: Process, free: Flags) -> None:
    for k, parameter in enumerate(process.layout.parameters):
        if not free[k] or parameter.period is None:
            continue
        name, label = parameter.variable, process.layout.labels[k]
        where = process.period_name(parameter.period)
        if process.observed[k] == 0:
            raise DataError(
                f"There is no change of {name!r} in {where}, so its rate cannot be estimated. "
                f"Leave out a wave, or give the estimator fixed={{{label!r}: 0}}."
            )
        changes = process.changes[name][parameter.period]
        if process.groups.kinds[name] == "network" and _are_unrelated(changes):
            raise DataError(
                f"There is too much change of {name!r} in {where}: the waves are no more alike "
                "than independent networks, so the rate has no finite estimate. Check that they "
                f"list the actors in the same order. If so, fix {label!r} at a large value, or "
                "fit an ERGM to each wave."
            )


def require_estimable(process: Process, free: Flags) -> None:
    """Refuse data from which some free parameter has no finite estimate."""
    require_suitable_data(process)
    process.require_directions()
    _require_rates(process, free)
    labels = process.layout.labels
    for name, model in process.models.items():
        intercepts = [labels[k] for k in intercepts_of(process, name) if free[k]]
        rates = [k for k, p in enumerate(process.layout.parameters) if p.variable == name]
        if model.only and intercepts and free[rates][process.layout.is_rate[rates]].all():
            raise ModelError(
                f"With only={model.only!r}, the statistic of {intercepts[0]!r} follows from the "
                "number of changes, which the rates already fit. Remove this effect, or fix it."
            )
        up = any(changes.up.size for changes in process.changes[name])
        down = any(changes.down.size for changes in process.changes[name])
        if model.only or up == down:
            continue
        only = "increase" if up else "decrease"
        message = (
            f"The data are monotone: {name!r} only {only}s, but the model lets it go both ways. "
            f"Declare it with nd.SAOM(only={only!r})"
        )
        if intercepts:
            raise UnidentifiedError(
                f"{message}, and remove {intercepts[0]!r}: its statistic is on the "
                "boundary, and its estimate is infinite."
            )
        warn(f"{message} if it cannot {'fall' if up else 'rise'}.")

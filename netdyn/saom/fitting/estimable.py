"""Finds, before a fit, the data from which there can be no estimate."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning, ModelError
from netdyn.inference.convergence import UnidentifiedError
from netdyn.saom.fitting.start import intercepts_of
from netdyn.saom.model.process import Process


def _nothing_compared(process: Process, name: str, period: int) -> str | None:
    """Return why no change of the variable could be seen in the period, or None if one could."""
    variable, wave = process.variables[name], process.groups.periods[period][1]
    changes = variable.changes[period]
    if changes.up.size or changes.down.size:
        return None
    unobserved = variable.unobserved(period)
    # Absent actors' missing ties may count as unchanged, so the changes alone do not tell.
    unseen = np.unique(np.concatenate(list(unobserved.values()))).size
    is_compared = unseen < variable.nodes(period).pairs and changes.could_rise + changes.could_fall
    if is_compared:
        return None
    causes = [cause for cause, cells in unobserved.items() if cells.size]
    if not variable.presence[period].at_end.all():
        causes.append("that of an absent actor")
    return (
        f"No {variable.cell_noun} {name!r} is observed at both ends of "
        f"{process.period_name(period)}: in wave {wave + 1} or wave {wave + 2}, each value is "
        f"{' or '.join(causes)}"
    )


def _free_rates(process: Process, free: Flags) -> Iterator[tuple[int, str, int]]:
    """Yield the index, the variable and the period of each period rate that is estimated."""
    for k, parameter in enumerate(process.layout.parameters):
        if free[k] and parameter.period is not None:
            yield k, parameter.variable, parameter.period


def warn_of_unobserved_rates(process: Process, free: Flags) -> None:
    """Warn of each rate whose posterior rests on no observed change or lack of change."""
    for k, name, period in _free_rates(process, free):
        if cause := _nothing_compared(process, name, period):
            label = process.layout.labels[k]
            warn(f"{cause}. So the posterior of {label!r} rests largely on its prior.", DataWarning)


def warn_of_zero_rates(process: Process, theta: Floats) -> None:
    """Warn of each rate that is fixed at 0, though its variable changed in that period."""
    for k, parameter in enumerate(process.layout.parameters):
        if parameter.period is not None and theta[k] == 0 and process.observed[k] > 0:
            warn(
                f"{process.layout.labels[k]!r} is fixed at 0, but {parameter.variable!r} changes "
                f"in {process.period_name(parameter.period)}. The other estimates must then make "
                "up for changes that no simulation has. Leave out a wave instead."
            )


def _require_rates(process: Process, free: Flags) -> None:
    for k, name, period in _free_rates(process, free):
        label, where = process.layout.labels[k], process.period_name(period)
        if cause := _nothing_compared(process, name, period):
            raise DataError(
                f"{cause}. So {label!r} cannot be estimated. Leave out a wave, or fix that rate "
                "at a plausible value."
            )
        if process.observed[k] == 0:
            raise DataError(
                f"There is no change of {name!r} in {where}, among the values that are observed "
                "and free at both of its ends, so its rate cannot be estimated. "
                f"Leave out a wave, or give the estimator fixed={{{label!r}: 0}}."
            )
        if process.variables[name].has_unrelated_waves(period):
            raise DataError(
                f"There is too much change of {name!r} in {where}: the waves are no more alike "
                "than independent networks, so the rate has no finite estimate. Check that they "
                f"list the actors in the same order. If so, fix {label!r} at a large value, or "
                "fit an ERGM to each wave."
            )


def require_estimable(process: Process, free: Flags) -> None:
    """Refuse data from which some free parameter has no finite estimate."""
    for variable in process.variables.values():
        variable.require_suitable_waves()
        variable.require_direction()
    _require_rates(process, free)
    labels = process.layout.labels
    for name, variable in process.variables.items():
        declared, changes = variable.model.only, variable.changes
        intercepts = [labels[k] for k in intercepts_of(process, name) if free[k]]
        free_rates = sum(owner == name for _, owner, _ in _free_rates(process, free))
        if all(variable.model._directions) and intercepts and free_rates == len(changes):
            raise ModelError(
                f"With only={declared!r}, the statistic of {intercepts[0]!r} follows from the "
                "number of changes, which the rates already fit. Remove this effect, or fix it."
            )
        up, down = any(c.up.size for c in changes), any(c.down.size for c in changes)
        if declared or up == down or not variable.has_ministeps:
            continue
        only = "increase" if up else "decrease"
        message = (
            f"The data are monotone: {name!r} only {only}s, but the model lets it go both ways. "
            f"Declare it with nd.SAOM(only={only!r})"
        )
        if not any(c.could_fall if up else c.could_rise for c in changes):
            message = (
                f"Every period starts with {name!r} at its {'lowest' if up else 'highest'}, so it "
                f"could only {only}. {message}"
            )
        if intercepts:
            raise UnidentifiedError(
                f"{message}, and remove {intercepts[0]!r}: its statistic is on the "
                "boundary, and its estimate is infinite."
            )
        warn(f"{message} if it cannot {'fall' if up else 'rise'}.")

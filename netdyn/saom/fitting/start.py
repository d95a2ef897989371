"""Where a fit begins, given the observed changes."""

from __future__ import annotations

import math

import numpy as np

from netdyn._kernels import spec
from netdyn._typing import Floats
from netdyn.effects.behavior import LinearShape
from netdyn.effects.parameters import unwrapped
from netdyn.effects.rates import ObjectiveRate
from netdyn.effects.structure import Density, NetworkCount
from netdyn.saom.model.periods import keys_of
from netdyn.saom.model.process import Process


def intercepts_of(process: Process, name: str) -> list[int]:
    """The parameters that set a variable's overall tendency to rise."""
    return [
        k
        for k, parameter in enumerate(process.layout.parameters)
        if parameter.variable == name
        and parameter.declared is not None
        and unwrapped(parameter.declared) in (Density(), LinearShape(), NetworkCount("ties"))
    ]


def _share(count: int, total: int) -> float:
    return (count + 0.5) / (total + 1)


def _objective_factor(process: Process, name: str, theta: Floats, data: spec.Network) -> float:
    """Roughly what the intercept does to each term of `ObjectiveRate`."""
    level = 0.0
    for k in intercepts_of(process, name)[:1]:
        is_whole = process.layout.parameters[k].declared == NetworkCount("ties")
        level = theta[k] * (1 + data.start.out.actor.size / (1 if is_whole else data.senders))
    return math.exp(min(max(level, -300), 300))


def _time_present(period: spec.Period) -> Floats:
    """Return the share of the period in which each actor takes part."""
    shares = period.present.astype(float)
    for time, actor, joins in period.events:
        shares[actor] += 1 - time if joins else time - 1
    return shares


def _choices(period: spec.Period, data: spec.Network) -> tuple[float, float]:
    """Return the mean number of alters that an actor can choose, and the share of time it acts.

    Both are over the actors who count and have a choice. A missing tie is a choice like any
    other, but a structural one is not.
    """
    counted, n = period.counted_in_data, data.senders
    senders, receivers = np.divmod(keys_of(data.frozen, n), n)
    alters = counted.sum() - 1 - np.bincount(senders[counted[receivers]], minlength=n)
    choosers = counted & (alters > 0)
    if not choosers.any():
        return 1.0, 1.0
    return float(alters[choosers].mean()), float(_time_present(period)[choosers].mean()) or 1.0


def start_values(process: Process) -> Floats:
    """Rates and density from the model of independent arcs, roughly. All else is 0."""
    layout = process.layout
    theta = np.zeros(len(layout.labels))
    for number, (name, model) in enumerate(process.models.items()):
        changes = process.changes[name]
        is_network = process.groups.kinds[name] == "network"
        rising = _share(sum(c.up.size for c in changes), sum(c.could_rise for c in changes))
        falling = _share(sum(c.down.size for c in changes), sum(c.could_fall for c in changes))
        if is_network and not model.only:
            theta[intercepts_of(process, name)] = 0.5 * math.log(rising / falling)
        for period, columns, counts in zip(process.periods, layout.columns, changes, strict=True):
            k, data = columns.rate_parameters[number], period.variables[number].data
            if isinstance(data, spec.Behavior):
                per_actor = 1.5 * ((data.end - data.start)[data.known] ** 2).sum()
                per_actor /= max(data.known.sum(), 1)
            else:
                others, time_present = _choices(period, data)
                pairs = max(counts.could_rise + counts.could_fall, 1)
                per_actor = 1.5 * process.observed[k] * others / pairs / time_present
                if ObjectiveRate() in model.rate:
                    per_actor /= others * _objective_factor(process, name, theta, data)
            duration = columns.coefficients[columns.rate_columns[number]].sum()
            theta[k] = (per_actor or 0.5 / period.actors) / duration
    return theta

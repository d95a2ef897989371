"""The priors of an actor-oriented model's parameters, where the user gives none."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from netdyn.effects.base import Effect, SimpleEffect
from netdyn.effects.properties import unit_power
from netdyn.saom.model.process import Process

# Both are wide: usual rates are from 1 to 20, and effects on a standard scale from -4 to 4.
RATE_PRIOR_MEAN, EFFECT_PRIOR_SD = 10.0, 10.0


def _factor_unit(process: Process, owner: str, effect: SimpleEffect) -> float:
    """Return the factor by which its covariates' units inflate a simple effect."""
    groups, names = process.groups, process.binder.inputs(owner, effect).covariates
    units = {k: groups.unit(n) for k, n in enumerate(names) if groups.kinds[n] != "network"}
    if all(unit == 1 for unit in units.values()):
        return 1.0
    settings = process.binder.settings(owner, effect)
    return math.prod(unit ** unit_power(effect, settings, k) for k, unit in units.items())


def default_priors(process: Process) -> list[Any]:
    """Return a SciPy distribution for each parameter. Equal ones are the same object.

    An effect's prior is the one that it would have if its covariates were standardised.
    """
    from scipy import stats

    normal, exponential = cache(stats.norm), cache(stats.expon)
    factor_unit = cache(lambda owner, factor: _factor_unit(process, owner, factor))

    def unit(owner: str, effect: Effect) -> float:
        return max(
            math.prod(factor_unit(owner, factor) for factor in monomial.factors)
            for monomial in effect._monomials()
            if any(monomial.applies(*period) for period in process.groups.periods)
        )

    priors: list[Any] = []
    for parameter in process.layout.parameters:
        if parameter.effect is not None:
            priors.append(normal(0, EFFECT_PRIOR_SD / unit(parameter.variable, parameter.effect)))
        elif parameter.period is not None:
            duration = process.layout.columns[parameter.period].duration
            priors.append(exponential(scale=RATE_PRIOR_MEAN / duration))
    return priors

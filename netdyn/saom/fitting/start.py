"""Where a fit begins, given the observed changes."""

from __future__ import annotations

import numpy as np

from netdyn._typing import Floats
from netdyn.effects.behavior import LinearShape
from netdyn.effects.parameters import unwrapped
from netdyn.effects.structure import Density, NetworkCount
from netdyn.saom.model.process import Process


def intercepts_of(process: Process, name: str) -> list[int]:
    """Return the parameters that set a variable's overall tendency to rise."""
    return [
        k
        for k, parameter in enumerate(process.layout.parameters)
        if parameter.variable == name
        and parameter.declared is not None
        and unwrapped(parameter.declared) in (Density(), LinearShape(), NetworkCount("ties"))
    ]


def start_values(process: Process) -> Floats:
    """Return rough values for the period rates and the intercepts, and mostly 0 for all else."""
    layout = process.layout
    theta = np.zeros(len(layout.labels))
    for number, (name, variable) in enumerate(process.variables.items()):
        for k, parameter in enumerate(layout.parameters):
            if parameter.variable == name and parameter.declared is not None:
                theta[k] = variable.start_value(unwrapped(parameter.declared))
        intercepts = intercepts_of(process, name)
        theta[intercepts] = variable.start_intercept()
        intercept = layout.parameters[intercepts[0]].declared if intercepts else None
        for period, columns in enumerate(layout.columns):
            k = columns.rate_parameters[number]
            rate = variable.start_rate(period, process.observed[k], intercept)
            # Without any change, half a ministep in the whole group keeps the logarithm finite.
            rate = rate or 0.5 / process.periods[period].actors
            theta[k] = rate / columns.duration ** (1 / variable.model._rate_power)
    return theta

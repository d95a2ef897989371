"""What a path between two waves must do, what it may choose, and a first such path."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.saom import spec
from netdyn._kernels.saom.spec import Reach
from netdyn._typing import Integers
from netdyn.errors import ModelError
from netdyn.saom.model.kinds.base import Variable
from netdyn.saom.model.process import Process


def _steps(
    variable: Variable, number: int, period: int, cells: Integers, signs: Any, times: Any = 0
) -> NDArray[Any]:
    steps = np.zeros(cells.size, spec.STEP)
    steps["time"], steps["variable"] = times, number
    steps["ego"], steps["alter"], steps["sign"] = variable.ministeps(period, cells, signs)
    return steps


def _reach(period: spec.Period, variable: int) -> tuple[list[Reach], int]:
    """Return how far each variable's changes bear on this one's choices, and in which network."""
    dynamics = period.variables[variable].dynamics or spec.Dynamics()
    reach = [dynamics.reach.get(other, Reach.NO_EGO) for other in range(len(period.variables))]
    reach[variable] = max(reach[variable], Reach.SENDER)
    return reach, dynamics.neighborhood


def require_paths(process: Process) -> None:
    """Refuse what the sampler of paths cannot do exactly."""
    if process.has_composition_change:
        raise ModelError(
            "Sample paths, maximum likelihood and Bayes do not support presence=. Code the "
            "absent actors' ties as structural zeros (10), or use the method of moments."
        )
    for name, variable in process.all_variables.items():
        if name not in process.models:
            variable.require_known_starts()
    for variable in process.variables.values():
        variable.require_direction()


def first_path(process: Process, period: int, generator: np.random.Generator) -> spec.FirstPath:
    """Return the period's conditions, with a path that makes only the changes that it must."""
    unknowns, missing, adjustments, steps = [], [], [], []
    for number, variable in enumerate(process.variables.values()):
        ends, nodes = variable.path_ends(period), variable.nodes(period)
        as_steps = partial(_steps, variable, number, period)
        free = Rows.from_keys(ends.free, nodes.senders, nodes.receivers)
        reach = _reach(process.periods[period], number)
        unknowns.append(spec.Unknowns(free, ends.log_prior, *reach))
        missing.append(as_steps(ends.missing, 1))
        adjustments.append(as_steps(ends.adjusted, ends.adjusted_signs))
        share = 0.5 if ends.down_first else 1  # of the period, for the steps in each direction
        steps.append(as_steps(ends.down, -1, share * generator.random(ends.down.size)))
        steps.append(as_steps(ends.up, 1, 1 - share * generator.random(ends.up.size)))
    path = np.sort(np.concatenate(steps), order="time")
    return spec.FirstPath(unknowns, np.concatenate(missing), np.concatenate(adjustments), path)

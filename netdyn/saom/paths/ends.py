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
from netdyn.saom.model.process import Process
from netdyn.saom.paths.constrained import allowed_path, linked_networks


def _steps(
    process: Process, name: str, period: int, cells: Integers, signs: Any, times: Any = 0
) -> NDArray[Any]:
    """Return the steps that change these cells. The two cells of an undirected tie make one."""
    variable = process.variables[name]
    steps = np.zeros(cells.size, spec.STEP)
    steps["time"], steps["variable"] = times, list(process.variables).index(name)
    steps["ego"], steps["alter"], steps["sign"] = variable.ministeps(period, cells, signs)
    if not process.groups.is_undirected(name):
        return steps
    acts, ego, alter = variable.presence[period].acts_last, steps["ego"], steps["alter"]
    return steps[np.where(acts[ego] == acts[alter], ego < alter, acts[ego])]


def _event_steps(period: spec.Period) -> NDArray[Any]:
    rows = [(time, -1, actor, k, 0) for k, (time, actor, _) in enumerate(period.events)]
    return np.array(rows, spec.STEP)


def _reach(process: Process, period: int, variable: int) -> tuple[list[Reach], int]:
    """Return how far each variable's changes bear on this one's choices, and in which network."""
    dynamics = process.periods[period].variables[variable].dynamics or spec.Dynamics()
    groups, names = process.groups, list(process.all_variables)
    second_mode = groups.modes[names[dynamics.neighborhood]][-1]
    reaches = []
    for other, name in enumerate(names):
        reach = dynamics.reach.get(other, Reach.SENDER if other == variable else Reach.NO_EGO)
        if reach == Reach.SENDER and groups.is_undirected(name):  # each end sends one of its cells
            reach = Reach.BOTH_ENDS
        if reach == Reach.NEIGHBORS and second_mode not in (0, groups.modes[name][-1]):
            reach = Reach.EVERY_EGO  # the change involves no node that an ego could be tied to
        reaches.append(reach)
    return reaches, dynamics.neighborhood


def _exclusions(process: Process, name: str) -> list[spec.Exclusion]:
    numbers = list(process.all_variables)
    return [
        spec.Exclusion(rule.excluded[k], numbers.index(rule.networks[1 - k]), rule.excluded[1 - k])
        for rule in process.constraints
        for k in (0, 1)
        if rule.networks[k] == name
    ]


def complete_missing_ties(process: Process) -> None:
    """Let paths take a tie missing at a period's start as 0, and one at its end as unchanged."""
    rules = [repr(constraint) for constraint in process.constraints]
    networks = [
        variable for variable in process.variables.values() if variable.subject == "network"
    ]
    directions = {direction for network in networks for direction in network.model._directions}
    rules += [f"only={only!r}" for only in ("decrease", "constant") if only in directions]
    if rules:
        raise ModelError(
            f"missing_ties='completed' is not supported with {rules[0]}, which the completed waves "
            "might break."
        )
    for network in networks:
        network.completes_missing_ties = True


def require_paths(process: Process) -> None:
    """Refuse what the sampler of paths cannot do exactly, and data that no path can reach."""
    for name, model in process.models.items():
        if model.agreement != "unilateral":
            raise ModelError(
                f"Sample paths, maximum likelihood and Bayes do not support "
                f"agreement={model.agreement!r}, which {name!r} has. Use the method of moments, "
                'or agreement="unilateral".'
            )
    for name, variable in process.all_variables.items():
        if name not in process.models:
            variable.require_known_starts()
    for name, variable in process.variables.items():
        if not variable.has_ministeps:
            raise ModelError(
                "Sample paths, maximum likelihood and Bayes do not support the "
                f"{variable.noun} {name!r}. Use the method of moments."
            )
        variable.require_direction()
    if process.has_composition_change or process.constraints:
        for period in range(len(process.periods)):  # raises now if no path exists
            first_path(process, period, np.random.default_rng(0))


def first_path(process: Process, period: int, generator: np.random.Generator) -> spec.FirstPath:
    """Return the period's conditions, with a path that makes only the changes that it must."""
    ends = {name: variable.path_ends(period) for name, variable in process.variables.items()}
    steps = []
    for names in linked_networks(process.constraints):
        adjusted, changes = allowed_path(process, period, names, ends, generator)
        for name in (name for name in names if name in ends):
            own = [change for change in changes if change.network == name]
            cells = np.array([change.cell for change in own], np.int64)
            steps.append(_steps(process, name, period, cells, 1, [change.time for change in own]))
            start, none = np.setxor1d(ends[name].adjusted, adjusted[name]), cells[:0]
            ends[name] = ends[name]._replace(
                adjusted=start, adjusted_signs=np.ones_like(start), down=none, up=none
            )
    unknowns, missing, adjustments = [], [], []
    for number, (name, own_ends) in enumerate(ends.items()):
        nodes, down, up = process.variables[name].nodes(period), own_ends.down, own_ends.up
        free = Rows.from_keys(own_ends.free, nodes.senders, nodes.receivers)
        reach, exclusions = _reach(process, period, number), _exclusions(process, name)
        unknowns.append(spec.Unknowns(free, own_ends.log_prior, *reach, exclusions))
        as_steps = partial(_steps, process, name, period)
        missing.append(as_steps(own_ends.missing, 1))
        adjustments.append(as_steps(own_ends.adjusted, own_ends.adjusted_signs))
        share = 0.5 if own_ends.down_first else 1  # of the time, for the steps in each direction
        steps.append(as_steps(down, -1, share * generator.random(down.size)))
        steps.append(as_steps(up, 1, 1 - share * generator.random(up.size)))
    path, events = (
        np.sort(np.concatenate(steps), order="time"),
        _event_steps(process.periods[period]),
    )
    # After the last event, whoever must change is present, and no change is overwritten.
    begin = events["time"].max(initial=0)
    path["time"] = begin + (1 - begin) * path["time"]
    path = np.concatenate([events, path])
    return spec.FirstPath(unknowns, np.concatenate(missing), np.concatenate(adjustments), path)

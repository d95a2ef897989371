"""Simulation at given parameters: statistics, end states, changes, panels and Jacobians."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from netdyn._checks import flag, one_of, positive_number, whole_number
from netdyn._kernels.saom import spec
from netdyn._kernels.saom.engine import Simulator
from netdyn._limits import require_room, require_room_for_rows
from netdyn._typing import Flags, Floats
from netdyn._warn import warn_unused
from netdyn.data.panel import Panel
from netdyn.errors import ModelError
from netdyn.inference.jacobians import ESTIMATORS, STEPPING, Estimator, estimate_jacobian
from netdyn.inference.parallel import Run
from netdyn.inference.parameter_map import ParameterMap
from netdyn.inference.sample import Block, Sample
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.fits import provenance
from netdyn.results.groups import actor_coordinate, by_parameter, simulated
from netdyn.saom.model.kinds.base import Variable
from netdyn.saom.model.periods import present_in_wave
from netdyn.saom.model.process import Process, Stopping

_MOST_STEPS = 2**61  # the kernel counts in 64 bits
# Real rates are below 100 or so. A simulation that needs this many ministeps has run away.
_STEPS_PER_ACTOR, _FEWEST_STEPS = 1000, 100_000


def default_stopping(process: Process, max_steps: int | None = None) -> Stopping:
    """Return the limits for simulations of unit time."""
    limits = [
        max(_FEWEST_STEPS, _STEPS_PER_ACTOR * int(process.ministeps(k, 1).max()))
        for k in range(len(process.periods))
    ]
    if max_steps is not None:
        limits = [min(whole_number(max_steps, "max_steps"), _MOST_STEPS)] * len(limits)
    return Stopping(limits, "Lower the rate parameters, or raise max_steps.")


def _stopping(process: Process, conditional: bool, max_steps: int | None = None) -> Stopping:
    """Return the limits for simulations of unit time, or until the observed number of changes."""
    stopping = default_stopping(process, max_steps)
    if not flag(conditional, "conditional"):
        return stopping
    if obstacle := process.obstacle_to_conditioning:
        raise ModelError(f"Conditional simulation does not apply with {obstacle}.")
    advice = "At these parameters, the observed number of changes may be out of reach."
    return Stopping(stopping.max_steps, advice, process.observed_distances)


def simulate(
    model: Any,
    process: Process,
    values: Any,
    draws: int,
    run: Run,
    states: bool,
    changes: bool,
    max_steps: int | None,
    conditional: bool = False,
) -> InferenceData:
    """Return the result of `SAOM.simulate`."""
    labels, key = process.layout.labels, run.streams.next_key()
    by_group = process.layout.theta_by_group(values)
    theta = by_group if by_group.ndim == 1 else by_group.mean(axis=0)
    draws, stopping = whole_number(draws, "draws"), _stopping(process, conditional, max_steps)
    variables, periods = process.variables.values(), range(len(process.periods))
    cells = sum(variable.nodes(k).pairs for variable in variables for k in periods) if states else 0
    require_room(draws, process.width, cells)
    process.binder.check_plugins()
    with process.workers(run) as workers:
        observed = process.observed
        if changes:  # about as many as in the data, unless the rates allow fewer
            distance = sum(map(process.observed_changes, periods))
            ministeps = sum(
                process.ministeps(k, theta[columns.rate_parameters]).sum()
                for k, columns in enumerate(process.layout.columns)
            )
            require_room_for_rows(draws * min(distance, ministeps), "changes=True")
        workers.progress.expect("simulating", draws)
        parts = process.run(workers, by_group, key, 0, draws, stopping, states or changes)
    statistics = process.total([part.statistics for part in parts])
    scores = process.scores_by_theta(process.total([part.scores for part in parts]), theta)
    groups = {
        "simulated": simulated(labels, theta, statistics, scores),
        "observed_data": by_parameter(labels, statistic=observed),
    }
    logs = [part.log for part in parts]
    for group in range(len(process.groups.panels) if states else 0):
        name = f"states_{group + 1}" if isinstance(process.groups.data, list) else "states"
        groups[name] = _end_states(process, group, logs, draws)
    if changes:
        groups["changes"] = _change_table(process, logs)
    attrs = {
        "title": f"{draws:,} simulations of an actor-oriented model",
        "ministeps": int(sum(part.steps for part in parts)),
        **provenance(run.streams),
    }
    return InferenceData(groups, model=model, data=process.groups.data, attrs=attrs)


def _end_states(
    process: Process, group: int, logs: Sequence[NDArray[Any]], draws: int
) -> xr.Dataset:
    own = [k for k, (its_group, _) in enumerate(process.groups.periods) if its_group == group]
    groups = process.groups
    nodes = [actor_coordinate(groups.labels(m, group)) for m in range(len(groups.sizes(group)))]
    receivers = ["alter", "node", *(f"node_{mode}" for mode in range(2, len(nodes)))]
    coords = {"chain": [0], "draw": range(draws), "period": range(1, len(own) + 1)}
    coords |= {"actor": nodes[0], **dict(zip(receivers, nodes, strict=False))}
    variables = {}
    for number, (name, variable) in enumerate(process.variables.items()):
        states = [
            variable.end_arrays(k, logs[k][logs[k]["variable"] == number], draws) for k in own
        ]
        dims = ["chain", "draw", "period", "actor", *(receivers[m] for m in groups.modes[name][1:])]
        label = f"{name}_" if name in coords else name.replace("/", "_")
        variables[label] = (dims, np.stack(states, axis=1)[None])
    return xr.Dataset(variables, coords)


def _change_table(process: Process, logs: Sequence[NDArray[Any]]) -> xr.Dataset:
    log = np.concatenate(logs)
    group, period = np.repeat(process.groups.periods, [len(part) for part in logs], axis=0).T
    masks = [log["variable"] == number for number in range(len(process.all_variables))]
    parts = [
        v.logged(log[own]) for v, own in zip(process.all_variables.values(), masks, strict=True)
    ]
    value = np.empty(log.size, np.result_type(*(values for values, _ in parts)))
    chosen = np.empty(log.size, bool)
    for own, part in zip(masks, parts, strict=True):
        value[own], chosen[own] = part
    columns = {
        "draw": log["draw"],
        "group": group + 1,
        "period": period + 1,
        "time": log["time"],
        "variable": np.array(process.binder.variables, dtype=object)[log["variable"]],
        "ego": log["ego"],
        "alter": log["alter"],
        "value": value,
        "chosen": chosen,
    }
    order = np.argsort(log["draw"], kind="stable")
    return xr.Dataset({name: ("change", values[order]) for name, values in columns.items()})


def starting_from(process: Process, period: int, waves: Sequence[Any]) -> spec.Period:
    """Return the kernel's input for a period that starts from a simulated wave of each variable."""
    inputs = list(process.periods[period].variables)
    for number, (variable, wave) in enumerate(zip(process.variables.values(), waves, strict=True)):
        inputs[number] = replace(inputs[number], data=variable.starting_from(period, wave))
    return replace(process.periods[period], variables=tuple(inputs))


def require_current_starts(process: Process) -> None:
    """Refuse an effect in methods that has read `state.start`, which only knows the data."""
    dynamics = [v.dynamics for p in process.periods for v in p.variables if v.dynamics]
    for term in (term for own in dynamics for term in (*own.rate_terms, *own.choice_terms)):
        plugins: list[Any] = [f.plugin for f in term.factors if isinstance(f, spec.PluginFactor)]
        if any("start" in vars(plugin._provider) for plugin in plugins):
            raise ModelError(
                f"{term.name} reads state.start in plain NumPy, so its periods can only start "
                "from the observed waves. Write it as a formula that netdyn can compile."
            )


def next_waves(process: Process, period: spec.Period, log: NDArray[Any]) -> list[Any]:
    """Return each modelled variable after one draw. Absent actors keep their start values."""
    k, waves = period.index, []
    group, wave = process.groups.periods[k]
    present = present_in_wave(process.groups.panels[group], wave + 1)
    for number, variable in enumerate(process.variables.values()):
        own = log[log["variable"] == number]
        own = own[variable.nodes(k).among(variable.cells(k, own), present)]
        waves.append(variable.next_wave(k, period.variables[number].data, own))
    return waves


def simulate_panels(process: Process, values: Any, seed: Seed) -> Any:
    """Return a panel for each group, in which each wave grows from the simulated one before."""
    coefficients = process.coefficients(process.layout.theta_by_group(values))
    process.binder.check_plugins()
    key, panels = Streams(seed).next_key(), process.groups.panels
    stopping = default_stopping(process)._replace(advice="Lower the rate parameters.")
    variables = list(process.variables.values())
    waves = [[[variable.waves(panel)[0]] for variable in variables] for panel in panels]
    for k, (group, wave) in enumerate(process.groups.periods):
        period = process.periods[k]
        if wave > 0:
            period = starting_from(process, k, [so_far[-1] for so_far in waves[group]])
        limits = (-1, stopping.max_steps[k], np.zeros(1, np.intc))
        status, _, log = Simulator(period).run(coefficients[k], key, 0, 1, *limits, True)
        process.require_done(status, k, stopping, coefficients[k])
        if wave > 0:
            require_current_starts(process)
        for so_far, end in zip(waves[group], next_waves(process, period, log), strict=True):
            so_far.append(end)
    made = [_with_waves(panel, variables, new) for panel, new in zip(panels, waves, strict=True)]
    return process.groups.like_data(made)


def _with_waves(panel: Panel, variables: list[Variable], waves: list[list[Any]]) -> Panel:
    arguments = {v.panel_argument: dict(getattr(panel, v.panel_argument)) for v in variables}
    for variable, its_waves in zip(variables, waves, strict=True):
        arguments[variable.panel_argument][variable.name] = variable.as_argument(its_waves)
    return panel.replace(**arguments)


def jacobian(
    process: Process,
    values: Any,
    estimator: Estimator,
    draws: int,
    epsilon: float | None,
    conditional: bool,
    run: Run,
) -> pd.DataFrame:
    """Return the derivatives of the expected statistics (rows) by the parameters (columns)."""
    one_of(estimator, ESTIMATORS, "estimator")
    layout, stopping = process.layout, _stopping(process, conditional)
    theta, draws = layout.theta(values), whole_number(draws, "draws", 2)
    require_room(draws, process.width)
    if epsilon is not None:
        positive_number(epsilon, "epsilon")
        if estimator not in STEPPING:
            warn_unused(
                "epsilon=",
                "it is the step of finite differences (estimator='D0') or of "
                "estimator='regression'",
            )
    if (theta[layout.is_rate] == 0).any():
        raise ModelError("The Jacobian needs period rates above 0.")
    kept: Flags = ~layout.is_rate if conditional else np.ones(theta.size, bool)
    if not kept.any():
        raise ModelError("A conditional Jacobian needs an effect, but the model has only rates.")
    # The regression also steps down, and on the log scale a rate stays positive.
    is_log = layout.is_rate & (estimator == "regression")
    mapping, places = ParameterMap(theta, kept, is_log[kept]), np.cumsum(kept, dtype=np.int64) - 1
    process.binder.check_plugins()
    with process.workers(run) as workers:

        def draw(unknowns: Floats, size: int, key: int) -> Sample:
            at = mapping.parameters(unknowns)
            parts = process.run(workers, at, key, 0, size, stopping)
            scale, blocks = np.where(layout.is_rate & ~is_log, at, 1), []
            for part, columns in zip(parts, layout.columns, strict=True):
                own, scores = kept[columns.index], part.scores / scale[columns.index]
                index = places[columns.index[own]]
                blocks.append(Block(index, part.statistics[:, own], scores[:, own], part.times))
            return Sample(unknowns, key, size, tuple(blocks), sum(part.steps for part in parts))

        sample = draw(mapping.unknowns(theta), draws, run.streams.next_key())
        matrix = estimate_jacobian(estimator, sample, process.observed[kept], draw, epsilon)
    labels = [layout.labels[k] for k in np.flatnonzero(kept)]
    return pd.DataFrame(matrix / mapping.derivatives(sample.theta), labels, labels)

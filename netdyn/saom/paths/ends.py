"""What a path between two waves must do, what it may choose, and a first such path."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels import spec
from netdyn._kernels.spec import Reach
from netdyn._limits import require_memory
from netdyn._typing import Floats, Integers
from netdyn.data.pairs import PairValues
from netdyn.errors import ModelError
from netdyn.saom.model.periods import keys_of
from netdyn.saom.model.process import Process


class _Ends(NamedTuple):
    """One variable's part of a bridge. Values are pairs as keys, or actors."""

    free: Integers
    log_prior: Floats
    missing: Integers
    adjusted: Integers  # once for each step, as are `down` and `up`
    adjusted_signs: Integers
    down: Integers
    up: Integers


def _log_shares(counts: Any) -> Floats:
    smoothed = np.asarray(counts) + 0.5
    return np.asarray(np.log(smoothed / smoothed.sum()))


def _network_ends(
    data: spec.Network, before: PairValues, after: PairValues, dynamics: spec.Dynamics
) -> _Ends:
    n, frozen = before.actors, before.structural
    free = np.setdiff1d(np.union1d(after.missing, after.structural), frozen)
    end = np.setdiff1d(after.ties, np.union1d(free, frozen))
    start = np.setdiff1d(before.ties, frozen)
    pairs = n * (n - 1) - before.missing.size - frozen.size
    log_prior = _log_shares([pairs - start.size, start.size])
    if not dynamics.may_increase:
        start = np.union1d(start, np.intersect1d(before.missing, end))
    # A tie whose end is open stays, unless it might stand in the way of the maximum degree.
    stays = data.max_degree >= n - 1 or not dynamics.may_decrease
    down = np.setdiff1d(start, np.union1d(end, free) if stays else end)
    adjusted = np.setxor1d(np.setdiff1d(keys_of(data.start.out, n), frozen), start)
    signs = np.ones_like(adjusted)
    return _Ends(free, log_prior, before.missing, adjusted, signs, down, np.setdiff1d(end, start))


def _behavior_ends(data: spec.Behavior, before: Floats, after: Floats) -> _Ends:
    missing, free = np.isnan(before), np.isnan(after)
    levels = data.highest - data.lowest + 1
    require_memory(32 * levels, f"A behaviour with {levels:,} levels", "Use a coarser scale.")
    log_prior = _log_shares(np.bincount(data.start[~missing] - data.lowest, minlength=levels))
    start = np.where(missing & ~free, data.end, data.start)
    shifts, steps = start - data.start, np.where(free, 0, data.end - start)
    actors = np.arange(start.size)
    adjusted = np.repeat(actors, np.abs(shifts))
    down, up = (np.repeat(actors, np.maximum(sign * steps, 0)) for sign in (-1, 1))
    signs = np.sign(shifts)[adjusted]
    return _Ends(actors[free], log_prior, actors[missing], adjusted, signs, down, up)


def _steps(variable: int, width: int, values: Integers, signs: Any, times: Any = 0) -> NDArray[Any]:
    """`width` is the number of alters, or 0 for a behaviour."""
    steps = np.zeros(values.size, spec.STEP)
    steps["time"], steps["variable"] = times, variable
    steps["ego"], steps["alter"] = np.divmod(values, width) if width else (values, -1)
    steps["sign"] = 1 if width else signs
    return steps


def _reach(period: spec.Period, variable: int, dynamics: spec.Dynamics) -> tuple[list[Reach], int]:
    """How far each variable's changes bear on this one's choices, and in which network."""
    reach = [Reach.NO_EGO] * len(period.variables)
    reach[variable], networks = Reach.SENDER, set()
    for factor in (factor for term in dynamics.choice_terms for factor in term.factors):
        for other, its_reach in factor.sees:
            reach[other] = max(reach[other], its_reach)
            if its_reach == Reach.NEIGHBORS:
                networks.add(factor.network)
    if len(networks) > 1:
        reach[variable] = Reach.EVERY_EGO
    return reach, min(networks, default=-1)


def require_paths(process: Process) -> None:
    """Refuse what the sampler of paths cannot do exactly."""
    if any(period.events or not period.present.all() for period in process.periods):
        raise ModelError(
            "Sample paths, maximum likelihood and Bayes do not support presence=. Code the "
            "absent actors' ties as structural zeros (10), or use the method of moments."
        )
    for name in process.binder.variables[len(process.models) :]:
        for group, panel in enumerate(process.groups.panels):
            if name in panel.networks and any(w.missing.size for w in panel.networks[name][:-1]):
                raise ModelError(
                    f"The network {name!r}{process.groups.where(group)} has missing ties, which "
                    "the likelihood can only handle if the network has a model too."
                )
    process.require_directions()


def bridge(process: Process, number: int, generator: np.random.Generator) -> spec.Bridge:
    """For one period. The first path makes only the changes that it must."""
    period, (group, wave) = process.periods[number], process.groups.periods[number]
    panel = process.groups.panels[group]
    unknowns, missing, adjustments, steps = [], [], [], []
    for k, (name, variable) in enumerate(zip(process.models, period.variables, strict=False)):
        data, dynamics = variable.data, variable.dynamics or spec.Dynamics()
        if isinstance(data, spec.Network):
            before, after = panel.networks[name][wave : wave + 2]
            ends, width = _network_ends(data, before, after, dynamics), data.receivers
        else:
            before, after = panel.behaviors[name].T[wave : wave + 2]
            ends, width = _behavior_ends(data, before, after), 0
        free = spec.Rows.from_keys(ends.free, period.actors, max(width, 1))
        unknowns.append(spec.Unknowns(free, ends.log_prior, *_reach(period, k, dynamics)))
        missing.append(_steps(k, width, ends.missing, 1))
        adjustments.append(_steps(k, width, ends.adjusted, ends.adjusted_signs))
        # Under a maximum degree, ties must be broken before others can be made.
        share = 0.5 if isinstance(data, spec.Network) and data.max_degree < width - 1 else 1
        steps.append(_steps(k, width, ends.down, -1, share * generator.random(ends.down.size)))
        steps.append(_steps(k, width, ends.up, 1, 1 - share * generator.random(ends.up.size)))
    path = np.sort(np.concatenate(steps), order="time")
    return spec.Bridge(unknowns, np.concatenate(missing), np.concatenate(adjustments), path)

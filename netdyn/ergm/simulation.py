"""Draws from an ERGM at given parameters."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from netdyn._checks import one_of, whole_number
from netdyn._limits import MOST_CHAINS, require_room
from netdyn._typing import Floats, Integers
from netdyn.data.network import Network
from netdyn.ergm import graphs
from netdyn.ergm.chains import Chains, Draws, choose_sampler, default_sampler, make_workers
from netdyn.ergm.counts import pairs_and_counts
from netdyn.ergm.diagnosis import diagnose
from netdyn.ergm.layout import Layout
from netdyn.errors import ModelError
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Streams
from netdyn.results import InferenceData
from netdyn.results.fits import provenance
from netdyn.results.groups import by_draw, by_parameter, network_states, simulated

TIMES_A_DRAW = 2.0  # autocorrelation times between two draws, which leaves them near independent


def _start(layout: Layout, start: str) -> Integers:
    if one_of(start, ("observed", "empty", "complete"), "start") == "observed":
        return layout.ties
    if layout.restrictions.keeps_ties:
        cause = "fixed_density" if layout.model.fixed_density else "fixed or least degrees"
        raise ModelError(f"With {cause}, chains start from the observed network.")
    return graphs.empty(layout) if start == "empty" else graphs.complete(layout)


def sample_groups(layout: Layout, theta: Floats, statistics: Floats) -> dict[str, xr.Dataset]:
    """Return the groups `simulated` and `sample_stats`, from the kernel's statistics."""
    own = statistics[..., :-1]
    stats = by_draw(layout.labels, own)
    name = "density_" if "density" in stats else "density"
    stats[name] = ("chain", "draw"), statistics[..., -1] / layout.pairs
    return {
        "simulated": simulated(layout.labels, theta, own, own - own.mean(axis=(0, 1))),
        "sample_stats": stats,
    }


def _cells(layout: Layout) -> list[int]:
    return [math.prod(network.adjacency.shape) for network in layout.networks]


def _cell_type(layout: Layout) -> np.dtype[Any]:
    return np.dtype(np.int8 if layout.counts is None else np.int64)


def _states_of(network: Network, cells: Any, suffix: str) -> xr.Dataset:
    """Return one network's draws. The suffix keeps its names apart from those of others."""
    matrices = cells.reshape(*cells.shape[:2], *network.adjacency.shape)
    nodes = network.actors if network.second_mode is None else network.second_mode.nodes
    group = network_states({"network": matrices}, network.actors, nodes)
    return group.rename({name: name + suffix for name in ("network", "actor", "alter") if suffix})


def _with_states(
    chains: Chains, theta: Floats, draws: int, interval: float
) -> tuple[Draws, xr.Dataset]:
    layout, runs = chains.layout, []
    states = [
        np.zeros((len(chains.kernels), draws, size), _cell_type(layout)) for size in _cells(layout)
    ]
    for draw in range(draws):
        runs.append(chains.run(theta, 1, interval))
        for chain, ties in enumerate(chains.graphs()):
            pairs, values = pairs_and_counts(ties, layout.n)
            for cells, (keys, places) in zip(states, layout.setting.split(pairs), strict=True):
                cells[chain, draw, keys] = values[places]
    *series, counts, _ = zip(*runs, strict=True)
    joined: Any = [None if parts[0] is None else np.concatenate(parts, axis=1) for parts in series]
    groups = [
        _states_of(network, states[k], f"_{k + 1}" if layout.is_list else "")
        for k, network in enumerate(layout.networks)
    ]
    return Draws._make([*joined, sum(counts), None]), xr.merge(groups)


def simulate(
    layout: Layout,
    values: Any,
    run: Run,
    *,
    draws: int,
    chains: int,
    sampler: Any,
    start: str,
    burn_in: int | None,
    interval: int | None,
    states: bool,
) -> InferenceData:
    """Return draws from chains at given parameters. `ERGM.simulate` describes the options."""
    draws = whole_number(draws, "draws")
    theta, count = layout.theta(values), whole_number(chains, "chains", 1, MOST_CHAINS)
    layout.check_own_terms()
    state_size = sum(_cells(layout)) * _cell_type(layout).itemsize
    require_room(count * draws, layout.size + 1, state_size if states else 0)
    burn_in = None if burn_in is None else whole_number(burn_in, "burn_in", 0)
    interval = None if interval is None else whole_number(interval, "interval")
    with make_workers(layout, run.threads, run.progress) as workers:
        running = Chains(layout, choose_sampler(layout, sampler), count, run.streams, workers)
        running.load([_start(layout, start)] * count)
        if burn_in is None or interval is None:
            time = running.burn_in(theta)
            interval = interval or round(TIMES_A_DRAW * time)
        if burn_in is not None:
            running.load([_start(layout, start)] * count)
            running.run(theta, 1, burn_in)
        workers.progress.expect("simulating", count * draws)
        others = {}
        if states:
            drawn, others["states"] = _with_states(running, theta, draws, interval)
        else:
            drawn = running.run(theta, draws, interval)
    groups = sample_groups(layout, theta, drawn.statistics)
    groups["posterior"] = groups["sample_stats"][layout.labels]
    if drawn.inversion is not None:
        dims = groups["simulated"]["statistic"].dims
        groups["simulated"]["averaged_statistic"] = (dims, drawn.averaged[..., :-1])
    proposed, accepted = drawn.counts.sum(axis=0).T
    groups["observed_data"] = by_parameter(layout.labels, statistic=layout.observed_at(theta))
    attrs = {
        "title": f"{count * draws:,} draws from an exponential random graph model",
        "sampler": repr(running.sampler),
        "acceptance": (accepted / np.maximum(proposed, 1)).tolist(),
        "interval": interval,
        **provenance(run.streams),
    }
    return InferenceData(groups | others, model=layout.model, data=layout.data, attrs=attrs)


def networks_after_burn_in(layout: Layout, theta: Floats, streams: Streams) -> list[Network]:
    """Return one draw of each network, from a chain that starts at the data."""
    with make_workers(layout, 1, False) as workers:
        chains = Chains(layout, default_sampler(layout), 1, streams, workers)
        chains.burn_in(theta)
    return layout.networks_with(chains.graphs()[0])


def simulate_network(layout: Layout, values: Any, streams: Streams) -> Any:
    """Return the network or networks that a chain has after its burn-in."""
    layout.check_own_terms()
    networks = networks_after_burn_in(layout, layout.theta(values), streams)
    return networks if layout.is_list else networks[0]


def diagnosis(layout: Layout, values: Any, sampler: Any, run: Run) -> InferenceData:
    """Return the result of a search for two regimes at given parameters."""
    layout.check_own_terms()
    theta, sampler = layout.theta(values), choose_sampler(layout, sampler)
    with make_workers(layout, run.threads, run.progress) as workers:
        chains = Chains(layout, sampler, 1, run.streams, workers)
        time = chains.burn_in(theta)
        reference = chains.run(theta, 1000, time / 2).statistics
        found = diagnose(chains, theta, reference, time)
    attrs = {
        "title": "The last statistics of chains from different graphs",
        "alarms": found.alarms,
        "notes": [] if found.alarms else ["The chains agree, and no statistic has two modes."],
        **provenance(run.streams),
    }
    return InferenceData(
        {"diagnosis": found.group}, model=layout.model, data=layout.data, attrs=attrs
    )

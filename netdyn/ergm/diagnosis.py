"""Looks for a second regime: chains from far apart that disagree, and statistics with two modes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from netdyn._typing import Flags, Floats, Integers
from netdyn.ergm import graphs
from netdyn.ergm.chains import Chains
from netdyn.ergm.layout import Layout
from netdyn.ergm.sample_space import finite_part
from netdyn.ergm.unbounded import UNBOUNDED, is_unbounded
from netdyn.errors import SimulationError
from netdyn.inference.convergence import picked

MOST_ACTORS_FOR_COMPLETE = 100  # steps in a larger complete graph are too slow
_DRAWS, _KEPT = 20, 200  # enough for a mean in each round, and for a smooth line in the plot
_APART = 4.0  # standard deviations; a mean of draws is hardly ever so far out by chance
_BINS = 200  # far narrower than the smoothing, so that their edges do not matter
_VALLEY = 0.3  # of the lower peak's height; a shallower dip may be noise
# A chain is called stuck after this many autocorrelation times, steps for each tie that it began
# with, and steps that take no noticeable time. All are generous, to avoid false alarms.
_PATIENT_TIMES, _STEPS_A_TIE, _CHEAP_STEPS = 150, 50, 3e5


class Diagnosis(NamedTuple):
    """What chains from far apart have shown."""

    group: xr.Dataset
    alarms: list[str]
    other_exponent: float  # the highest log weight of a graph that a chain found in another regime


def _starts(layout: Layout, generator: np.random.Generator) -> dict[str, Integers]:
    observed = {"observed": layout.ties} if layout.is_observed else {}
    if layout.keeps_density:
        return observed
    if layout.is_constrained:
        dense = {"dense": graphs.cliques(layout, min(layout.max_degree + 1, 30), generator)}
    elif layout.has_long_cycles:
        dense = {"dense": np.union1d(graphs.cliques(layout, 6, generator), layout.matrix.ties)}
    elif layout.n <= MOST_ACTORS_FOR_COMPLETE:
        dense = {"complete": graphs.complete(layout)}
    else:
        size = 10 + 4 * layout.matrix.ties.size // layout.n
        dense = {"dense": np.union1d(graphs.cliques(layout, size, generator), layout.matrix.ties)}
    starts = {"empty": graphs.empty(layout)} | observed | dense
    return {name: ties for name, ties in starts.items() if layout.restrictions.allows(ties)}


def has_two_modes(values: Floats) -> bool:
    """Return whether a deep valley parts the values, with at least 5% on each side."""
    from scipy.ndimage import gaussian_filter1d

    distinct = np.unique(values.round(8))
    if distinct.size < 4:
        return False
    counts, edges = np.histogram(values, _BINS)
    # Counts of subgraphs lie on a lattice, whose gaps are no valleys.
    width = max(0.25 * values.std(), np.median(np.diff(distinct)))
    density = gaussian_filter1d(counts * 1.0, width / (edges[1] - edges[0]), mode="constant")
    left, right = np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1]
    share = counts.cumsum() / values.size
    return bool(((density < _VALLEY * np.minimum(left, right)) & (abs(share - 0.5) < 0.45)).any())


def _follow(
    chains: Chains, k: int, theta: Floats, first: Floats, reference: Floats, time: float
) -> tuple[Floats, Floats, Flags]:
    """Run a chain until it is like the reference. Return steps, statistics, and which differ."""
    mean, spread = reference.mean(axis=0), reference.std(axis=0)
    unit = np.where(spread > 0, spread, 1) + 1e-9 * np.abs(mean)
    cheap = 0 if chains.layout.plugins else _CHEAP_STEPS
    patience = max(_PATIENT_TIMES * time, _STEPS_A_TIE * first[-1], cheap)
    rows, steps, interval = [first[None]], [np.zeros(1)], time / 4
    while True:
        rows.append(chains.run(theta, _DRAWS, interval, only=[k]).statistics[0])
        steps.append(steps[-1][-1] + math.ceil(interval) * np.arange(1, _DRAWS + 1))
        apart = np.abs(rows[-1].mean(axis=0) - mean) > _APART * unit
        has_settled = not apart.any() and len(rows) > 2
        if has_settled or steps[-1][-1] > patience:
            return np.concatenate(steps), np.concatenate(rows), apart
        interval *= 1.5


def _within_regime(source: Chains, theta: Floats) -> tuple[Floats, float]:
    """Return draws and their time without inversion steps, which would hide a second regime."""
    sampler = source.sampler._without_inversion()
    chain = Chains(source.layout, sampler, 1, source.streams, source.workers)
    chain.load(source.graphs()[:1], theta)
    time = chain.burn_in(theta)
    return chain.run(theta, _KEPT, time / 2).statistics[0], time


def diagnose(source: Chains, theta: Floats, reference: Floats, time: float) -> Diagnosis:
    """Compare new chains with `reference`: draws at theta, with this autocorrelation time."""
    layout, streams, workers = source.layout, source.streams, source.workers
    starts, labels = _starts(layout, streams.generator), layout.labels
    flat = usual = reference.reshape(-1, layout.size + 1)
    bimodal = np.array([has_two_modes(column) for column in flat.T[:-1]])
    may_hide = source.inverts and not bimodal.any()  # a rare regime shows as no second mode
    sampler = source.sampler._without_inversion() if may_hide else source.sampler
    chains = Chains(layout, sampler, len(starts), streams, workers)
    firsts = chains.load(list(starts.values()), theta)
    if may_hide:
        usual, time = _within_regime(source, theta)
    if layout.has_long_cycles:
        chains.max_ties = 1.5 * max(firsts[:, -1].max(), flat[:, -1].max())
    elif layout.n > MOST_ACTORS_FOR_COMPLETE:
        chains.max_ties = 1.5 * firsts[:, -1].max() + 2 * flat[:, -1].max() + 10 * layout.n
    alarms, other_exponent, traces = [], -math.inf, []
    for k, start in enumerate(starts):
        workers.progress.expect("diagnosing", 100)
        try:
            steps, rows, apart = _follow(chains, k, theta, firsts[k], usual, time)
        except SimulationError:
            steps, rows, apart = np.zeros(1), firsts[k][None], firsts[k] > flat.max(axis=0)
        kept = np.linspace(0, steps.size - 1, _KEPT).round().astype(int)
        traces.append((steps[kept], rows[kept]))
        if apart.any():
            levels = rows[-_DRAWS:, :-1] @ np.where(
                layout.is_decay, 0, finite_part(theta[: layout.size])
            )
            if layout.counts is not None:  # only the last graph's counts are known
                levels = levels[-1:] + layout.log_reference(chains.graphs()[k])
            other_exponent = max(other_exponent, levels.max())
            names = picked(labels, apart[:-1]) if apart[:-1].any() else "the number of ties"
            alarms.append(
                f"The chains disagree on {names}. The one from the {start} graph is stuck at "
                f"about {rows[-_DRAWS:, -1].mean():,.0f} ties, where the others have "
                f"{usual[:, -1].mean():,.0f}: the model has two regimes, and is near degeneracy."
            )
    if bimodal.any():
        alarms.append(
            f"The distribution of {picked(labels, bimodal)} has two modes: the model has two "
            "regimes, and is near degeneracy. Few of its graphs may resemble its average."
        )
    if is_unbounded(layout, theta):
        alarms.append(UNBOUNDED)
    steps, rows = (np.array(parts) for parts in zip(*traces, strict=True))
    thinned = flat[np.linspace(0, len(flat) - 1, min(len(flat), 2000)).astype(int), :-1]
    group = xr.Dataset(
        {
            "statistic": (("start", "draw", "parameter"), rows[..., :-1]),
            "ties": (("start", "draw"), rows[..., -1]),
            "step": (("start", "draw"), steps),
            "reference": (("sample", "parameter"), thinned),
        },
        {"start": np.array(list(starts), object), "parameter": np.array(labels, object)},
    )
    return Diagnosis(group, alarms, other_exponent)

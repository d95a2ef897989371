"""The likelihood equations of a larger ERGM, at a smaller one's estimate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.ergm.batches import Batches
from netdyn.ergm.chains import default_sampler, make_workers
from netdyn.ergm.layout import Layout
from netdyn.ergm.model import ERGM
from netdyn.ergm.problem import Problem
from netdyn.errors import ModelError, SimulationError
from netdyn.inference.score import Evidence, System, folds
from netdyn.inference.streams import Streams
from netdyn.results import InferenceData


def _moments(draws: Floats, kept: Flags) -> tuple[Floats, Floats]:
    flat = (draws[:, kept] if draws.shape[1] > 1 else draws).reshape(-1, draws.shape[2])
    centered = flat - flat.mean(axis=0)
    return flat.mean(axis=0), centered.T @ centered / len(flat)


def for_terms(
    fit: InferenceData,
    keys: Sequence[Any],
    draws: int,
    streams: Streams,
    threads: int | None,
    progress: bool | None,
) -> Evidence:
    """`keys` are new terms, or name fixed parameters."""
    small, table = Layout(fit.model, fit.data), fit.estimates
    added = [key for key in keys if not isinstance(key, str) and key not in small.terms]
    if added and not small.is_observed:
        raise ModelError("To test a new term, the fit needs the network, not only its statistics.")
    held, theta = table["fixed"].values.copy(), small.theta(fit)
    for k in [k for key in keys if key not in added for k in small.find(key, "score_test")]:
        if not (table["fixed"].values[k] and np.isfinite(table["estimate"].values[k])):
            raise ModelError(
                f"{small.labels[k]!r} is estimated, or infinite. A score test is for terms that "
                "are left out or fixed. Use nd.wald_test for an estimate."
            )
        held[k] = False
    layout = Layout(ERGM(*fit.model.terms, *added, **fit.model._constraints()), fit.data)
    problem = Problem(layout, {layout.labels[k]: theta[k] for k in np.flatnonzero(held)})
    extra = np.zeros(layout.size + 1 - small.size)
    theta, estimated = np.append(theta, extra), np.append(~table["fixed"].values, extra > 0)
    with make_workers(layout, threads, progress) as workers:
        batches = Batches(problem, default_sampler(layout), streams, workers, 1, 20 * draws)
        batches.time = batches.chains.settle(theta)
        batch = batches.draw(theta[problem.free], draws, 1)
    if batch is None:
        raise SimulationError("The chains ran away at the estimate: the model is degenerate.")

    def system(kept: Flags) -> System:
        expected, complete = _moments(batch.simulated, kept)
        observed, missing = _moments(batch.given, kept)
        return System(expected - observed, complete - missing, complete - missing)

    length = batch.simulated.shape[1]
    return Evidence(
        problem.labels,
        estimated[problem.free],
        system(np.ones(length, bool)),
        [system(kept) for kept in folds(length)],
        lambda step: theta[problem.free] + step,
    )

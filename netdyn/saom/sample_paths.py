"""`nd.sample_paths`: what may have happened between the waves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from netdyn._checks import positive_number, whole_number
from netdyn._files import PathLike
from netdyn._kernels.saom.spec import MOVES
from netdyn._limits import MOST_CHAINS, MOST_REPETITIONS, require_room, require_room_for_rows
from netdyn._typing import Floats
from netdyn.data.groups import Data
from netdyn.errors import DataError, ModelError
from netdyn.inference.journal import Start
from netdyn.inference.parallel import Run, Workers
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.checkpoints import checkpointed
from netdyn.results.fits import provenance
from netdyn.saom.independent_arcs import IndependentArcs
from netdyn.saom.operations import ActorOrientedModel
from netdyn.saom.paths.chains import PathChains, PathDraws, warm_up
from netdyn.saom.paths.ends import complete_missing_ties, require_paths
from netdyn.saom.stationary import is_observed_once


def _ministeps(chains: PathChains, draw: int) -> list[dict[str, NDArray[Any]]]:
    names = np.array(list(chains.process.models), dtype=object)
    is_two_mode = np.array([chains.process.groups.modes[name][-1] != 0 for name in names])
    tables = []
    for chain, samplers in enumerate(chains.samplers):
        for sampler, (group, period) in zip(samplers, chains.process.groups.periods, strict=True):
            steps, _ = sampler.steps()
            has_no_node = is_two_mode[steps["variable"]] & (steps["sign"] == 0)
            place = {"chain": chain, "draw": draw, "group": group + 1, "period": period + 1}
            tables.append(
                {name: np.full(steps.size, value) for name, value in place.items()}
                | {"time": steps["time"], "variable": names[steps["variable"]], "ego": steps["ego"]}
                | {"alter": np.where(has_no_node, -1, steps["alter"]), "change": steps["sign"]}
            )
    return tables


def _with_paths(
    chains: PathChains, workers: Workers, theta: Floats, draws: int, sweeps: float
) -> tuple[PathDraws, xr.Dataset]:
    runs, tables = [], []
    for draw in range(draws):
        runs.append(chains.run(workers, theta, 1, sweeps))
        tables += _ministeps(chains, draw)
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    order = np.argsort(columns["chain"], kind="stable")
    table = xr.Dataset({name: ("ministep", values[order]) for name, values in columns.items()})
    return PathDraws.joined(runs), table


def sample_paths(
    model: ActorOrientedModel | IndependentArcs,
    data: Data,
    theta: Any,
    *,
    chains: int = 4,
    draws: int = 500,
    sweeps: float | None = None,
    moves: Mapping[str, float] | None = None,
    paths: bool = False,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
) -> InferenceData:
    """Draw the ministeps between the waves from their distribution given the data.

    The result's `sample_stats` traces the paths' length, log probability and score, and each
    move's acceptance. `posterior` repeats the first two, for ArviZ's defaults.

    Parameters
    ----------
    theta
        The parameters in order, a mapping by label, or a fit.
    sweeps
        Sweeps of proposals between two draws. None: tuned so that draws are nearly independent.
    moves
        The proposals in a sweep for each ministep, by the names ``"pair"``, ``"single"`` and
        ``"permutation"``.
    paths
        Also return every ministep, in the group `paths`.
    """
    if not isinstance(model, ActorOrientedModel | IndependentArcs):
        raise ModelError(f"sample_paths needs an actor-oriented model, not {model!r}.")
    if is_observed_once(data):
        raise DataError("sample_paths draws the ministeps between waves, so it needs a Panel.")
    process = model.bind(data).process
    process.binder.check_plugins()
    if isinstance(theta, InferenceData) and theta.attrs.get("missing_ties") == "completed":
        complete_missing_ties(process)
    require_paths(process)
    values, draws = process.layout.theta(theta), whole_number(draws, "draws")
    require_room(
        whole_number(chains, "chains", 1, MOST_CHAINS) * draws, process.width + 2 * len(MOVES)
    )
    if paths:  # a path has at least the observed changes
        changes = process.observed[process.layout.is_rate].sum()
        require_room_for_rows(chains * draws * changes, "paths=True")
    if sweeps is not None:
        positive_number(sweeps, "sweeps", MOST_REPETITIONS)

    def run(seed: Seed, start: Start) -> InferenceData:
        streams, groups = Streams(seed), {}
        with process.workers(Run(streams, threads, progress)) as workers:
            sampler = PathChains(process, chains, streams, moves)
            tuned = warm_up(sampler, workers, values)
            spacing = sweeps or 2 * tuned  # twice the gap squares the autocorrelation
            workers.progress.expect("sampling", chains * draws)
            if paths:
                sample, groups["paths"] = _with_paths(sampler, workers, values, draws, spacing)
            else:
                sample = sampler.run(workers, values, draws, spacing)
        stats = sampler.sample_stats(sample, values)
        common = {"posterior": stats[["path_length", "log_probability"]], "sample_stats": stats}
        title = f"Sample paths: {chains} chains of {draws:,} draws"
        attrs = {"title": title, "sweeps": float(spacing), **provenance(streams)}
        return InferenceData(common | groups, model=model, data=process.groups.data, attrs=attrs)

    design = model, data, values, chains, draws, sweeps, moves, paths
    return checkpointed(checkpoint, seed, design, run)

"""One model, fitted to each of many groups by itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

from netdyn._checks import listed
from netdyn._frozen import FrozenMapping
from netdyn._warn import warn
from netdyn.errors import ConvergenceWarning, DataError
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.studies.tasks import describe, fit_or_interrupt, run_tasks, task_seed


class GroupFits(FrozenMapping[str, InferenceData]):
    """The fits by the groups' names. `errors` has the exception of each group that has none."""

    def __init__(
        self, fits: Mapping[str, InferenceData], errors: Mapping[str, BaseException]
    ) -> None:
        super().__init__(fits)
        self.errors = FrozenMapping(errors)

    def __repr__(self) -> str:
        converged = sum(bool(fit.converged) for fit in self.values())
        lines = [f"<Fits of {len(self)} groups, of which {converged} converged>"]
        return "\n".join(lines + [f"{name}: {describe(e)}" for name, e in self.errors.items()])


def _fit(common: Any, data: Any, seed: int) -> tuple[dict[str, Any], dict[str, Any], Any]:
    """Fit one group, and return the result without its model, which the caller has."""
    model, method, threads = common
    fit = fit_or_interrupt(model, data, method, seed, threads)
    return dict(fit), dict(fit.attrs), fit.data


def fit_groups(
    model: Any,
    groups: Sequence[Any] | Mapping[str, Any],
    method: Any = None,
    *,
    executor: Any = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> GroupFits:
    """Fit a model to each group separately, as for `nd.meta_analysis`.

    A group that fails, or Ctrl-C, loses no other fit.

    Parameters
    ----------
    groups
        Panels or networks, in a list or by name.
    method
        As for `fit`. None: the model's default.
    executor
        A `concurrent.futures` executor or a Dask client. The results do not depend on it.
    threads
        For each fit. None: every core, or one on an executor.
    """
    if isinstance(groups, str) or not (isinstance(groups, Sequence | Mapping) and groups):
        raise DataError("fit_groups needs a list of data sets, or a mapping from names to them.")
    if not isinstance(groups, Mapping):
        groups = {f"group {k}": data for k, data in enumerate(groups, 1)}
    root = Streams(seed).seed
    tasks = {name: (data, task_seed(root, k)) for k, (name, data) in enumerate(groups.items())}
    common = model, method, 1 if threads is None and executor is not None else threads
    outcomes: dict[str, Any] = {}
    try:
        with closing(run_tasks(_fit, common, tasks, executor, progress)) as finished:
            outcomes.update(finished)
    except KeyboardInterrupt as interrupt:
        outcomes = dict.fromkeys(tasks, interrupt.with_traceback(None)) | outcomes
    errors = {n: outcomes[n] for n in tasks if isinstance(outcomes[n], BaseException)}
    if len(errors) == len(tasks):
        raise next(iter(errors.values()))
    fits = {
        name: InferenceData(parts[0], model=model, data=parts[2], attrs=parts[1])
        for name in tasks
        if name not in errors and (parts := outcomes[name])
    }
    if errors:
        warn(f"There is no fit for {listed(errors)}. {describe(next(iter(errors.values())))}")
    if unsettled := [name for name, fit in fits.items() if not fit.converged]:
        warn(f"The fits of {listed(unsettled)} did not converge.", ConvergenceWarning)
    return GroupFits(fits, errors)

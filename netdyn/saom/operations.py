"""What every actor-oriented model can do with data: fit, simulate, and give its statistics."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd
import xarray as xr

from netdyn._files import PathLike
from netdyn._frozen import Value
from netdyn._printing import python_text
from netdyn._typing import Floats
from netdyn._warn import warn_unused
from netdyn.data.groups import Data, Groups
from netdyn.data.panel import Panel
from netdyn.errors import ModelError
from netdyn.families import Model
from netdyn.inference.estimators import (
    Bayes,
    MaximumLikelihood,
    MethodOfMoments,
    Stationary,
    as_estimator,
)
from netdyn.inference.jacobians import Estimator
from netdyn.inference.journal import Start
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.checkpoints import checkpointed
from netdyn.saom import stationary
from netdyn.saom.bound import BoundSAOM
from netdyn.saom.fitting import bayes, likelihood, moments, multilevel
from netdyn.saom.fitting.generalised import further_statistics
from netdyn.saom.fitting.resuming import last_parameters
from netdyn.saom.model import simulation
from netdyn.saom.model.change_statistics import change_statistics
from netdyn.saom.model.constraints import Constraint
from netdyn.saom.model.functions import Specification
from netdyn.saom.model.process import Process
from netdyn.saom.ratios import ratio_kinds

_ESTIMATORS: dict[str, type[Value]] = {
    "moments": MethodOfMoments,
    "ml": MaximumLikelihood,
    "bayes": Bayes,
    "stationary": Stationary,
}


def _with_model_options(estimator: Any, process: Process) -> Any:
    """Return the estimator with the fixed parameters and further statistics of the models."""
    if fixed := process.layout.fixed_by_models():
        estimator = estimator._with(fixed=fixed | dict(estimator._call[1].get("fixed") or {}))
    further = {n: m.further_statistics for n, m in process.models.items() if m.further_statistics}
    if further and isinstance(estimator, Stationary):
        raise ModelError("Stationary takes no further_statistics. Leave them out of the model.")
    if further and not isinstance(estimator, MethodOfMoments):
        warn_unused("further_statistics=", "only a fit by moments matches statistics")
    elif further and estimator.statistics is None:
        estimator = estimator._with(statistics=further)
    return estimator


class ActorOrientedModel(Model):
    """What `SAOM`, `SDE` and `Coevolution` can do.

    `data` is a panel or a list of panels. For a stationary model it is one observed network.
    """

    constraints: tuple[Constraint, ...] = ()
    _prefixes: ClassVar[bool] = False  # whether a parameter's label begins with its variable

    def _by_variable(self, groups: Groups) -> Mapping[str, Specification]:
        raise NotImplementedError

    def _groups(self, data: Any) -> Groups:
        return (
            stationary.OneObservation(data) if stationary.is_observed_once(data) else Groups(data)
        )

    def _process(self, data: Data, statistics: Any = None) -> Process:
        groups = self._groups(data)
        make = stationary.StationaryProcess if stationary.is_observed_once(data) else Process
        models = self._by_variable(groups)
        return make(
            models, groups, self.constraints, prefixed=self._prefixes, statistics=statistics
        )

    def _ratio_kinds(self, estimates: xr.Dataset, data: Data) -> list[str]:
        """Return what the exponential of each parameter is."""
        return ratio_kinds(estimates, self._by_variable(self._groups(data)), self._prefixes)

    def __repr__(self) -> str:
        return python_text(self, False)

    def bind(self, data: Data) -> BoundSAOM:
        """Return the model on these data, as checks and studies use it."""
        return BoundSAOM(self, data)

    def parameters(self, data: Data) -> list[str]:
        """Return the labels: period rates by variable, group and period, then the effects."""
        return self._process(data).layout.labels

    def statistics(self, data: Data) -> pd.Series[float]:
        """Return the observed target statistics, in the order of `parameters`."""
        process = self._process(data)
        process.binder.check_plugins()
        return pd.Series(process.observed, process.layout.labels, name="statistic")

    def slow_effects(self, data: Data) -> list[str]:
        """Return the effects for which a ministep must score every alter, however many there are.

        With one of these, the time of a fit grows with the square of the number of actors.
        """
        return self._process(data).slow_effects

    def change_statistics(
        self, data: Data, variable: str | None = None, period: int = 1, *, group: int = 1
    ) -> xr.DataArray:
        """Return what each option adds to each statistic of the objective function.

        The result runs over `parameter`, `ego` and `option`, and holds at the period's start. A
        network's options toggle the tie to each receiver, with 0 for the ego itself. A behaviour's
        are a step down and a step up, with NaN beyond the ends of its scale. `variable` may be
        left out if the model has only one. Periods and groups are counted from 1.
        """
        return change_statistics(self._process(data), variable, period, group)

    def fit(
        self,
        data: Data,
        method: str | MethodOfMoments | MaximumLikelihood | Bayes | Stationary = "moments",
        *,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
        executor: Any = None,
        log_likelihood: bool | None = None,
    ) -> InferenceData:
        """Estimate the parameters. Ctrl-C returns the fit so far, which serves as `start`.

        Parameters
        ----------
        method
            An estimator, which holds all options, or its short name.
        seed
            One seed gives one result, on any number of threads.
        threads
            None uses every core. Effects written in plain Python run on one.
        progress
            Whether to show a progress bar. None shows it in a terminal or notebook, once the
            run has taken two seconds.
        checkpoint
            A file that keeps the work. The same call goes on from it, to the same result.
        executor
            For ``Bayes(varying=...)``: a `concurrent.futures` executor or a Dask client, on which
            the groups run. The result does not depend on it.
        log_likelihood
            Short for ``MaximumLikelihood(log_likelihood=...)``, as in ``fit(data, "ml",
            log_likelihood=True)``.
        """
        estimator = as_estimator(method, _ESTIMATORS)
        if log_likelihood is not None and isinstance(estimator, MaximumLikelihood):
            estimator = estimator._with(log_likelihood=log_likelihood)
        elif log_likelihood:
            raise ModelError('log_likelihood=True needs a fit by maximum likelihood: method="ml".')
        stationary.require_suitable_data(data, estimator)
        is_multilevel = isinstance(estimator, Bayes) and estimator.varying is not None
        if executor is not None and not is_multilevel:
            warn_unused("executor=", "only nd.Bayes(varying=...) runs its groups on one")
        if isinstance(estimator, Stationary):
            data = self._groups(data).data  # a checked copy, by which a checkpoint can know it

        def run(seed: Seed, start: Start) -> InferenceData:
            process = self._process(data)
            options = _with_model_options(estimator._starting_from(start), process)
            if isinstance(options, MethodOfMoments) and options.statistics:
                process = self._process(data, further_statistics(process, options.statistics))
            settings = Run(Streams(seed), threads, progress)
            process.binder.check_plugins()
            if isinstance(options, MaximumLikelihood):
                return likelihood.fit(self, process, options, settings)
            if is_multilevel:
                return multilevel.fit(self, process, options, settings, executor)
            if isinstance(options, Bayes):
                return bayes.fit(self, process, options, settings)
            if isinstance(options, Stationary):
                options = stationary.moment_options(process, options)
            return moments.fit(self, process, options, settings)

        def last(calls: list[list[Floats]]) -> Start:
            return last_parameters(self._process(data).layout, calls)

        return checkpointed(checkpoint, seed, (self, data, estimator), run, last)

    def simulate(
        self,
        data: Data,
        theta: Any,
        *,
        draws: int = 1000,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        states: bool = False,
        changes: bool = False,
        max_steps: int | None = None,
        checkpoint: PathLike | None = None,
        conditional: bool = False,
    ) -> InferenceData:
        """Simulate each period from its observed first wave, and return statistics and scores.

        Parameters
        ----------
        theta
            The parameters in the order of `parameters`, a mapping by label, or a fit.
        states
            Also return the networks and behaviours at the end of each period.
        changes
            Also return every change, with its time.
        max_steps
            The number of ministeps in one period at which a simulation has run away, and stops
            with a `SimulationError`. None: 1,000 for each actor, and at least 100,000.
        conditional
            Run each period until its observed number of changes, rather than for unit time.
        """

        def run(seed: Seed, start: Start) -> InferenceData:
            process, settings = self._process(data), Run(Streams(seed), threads, progress)
            return simulation.simulate(
                self, process, theta, draws, settings, states, changes, max_steps, conditional
            )

        design: tuple[Any, ...] = self, data, theta, draws, states, changes, max_steps
        if conditional:  # otherwise the checkpoints from before this option would not be recognised
            design += ("conditional",)
        return checkpointed(checkpoint, seed, design, run)

    def simulate_panel(self, data: Data, theta: Any, *, seed: Seed = None) -> Panel | list[Panel]:
        """Return data like `data`, in which each later wave grows from the one before.

        The observed later waves only supply structural values, ranges and centring constants.
        For one observed network, the result is the network at the end of a simulation.
        """
        made: Panel | list[Panel] = simulation.simulate_panels(self._process(data), theta, seed)
        return made

    def jacobian(
        self,
        data: Data,
        theta: Any,
        *,
        estimator: Estimator = "covariance",
        draws: int = 1000,
        epsilon: float | None = None,
        seed: Seed = None,
        threads: int | None = None,
        conditional: bool = False,
    ) -> pd.DataFrame:
        """Return the derivatives of the expected statistics (rows) by the parameters (columns).

        `estimator` is as `jacobian` in `MethodOfMoments`. `epsilon` is the step of finite
        differences and of the regression; for a period rate, the regression's is relative. With
        `conditional`, each period runs until its observed number of changes, and the period rates
        have no row or column.
        """
        process, run = self._process(data), Run(Streams(seed), threads, None)
        return simulation.jacobian(process, theta, estimator, draws, epsilon, conditional, run)

"""Counterfactuals and forecasts: statistics of the end state under scenarios."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, flag, listed, one_of, positive_number, whole_number
from netdyn._limits import MOST_REPETITIONS, MOST_WAVES, require_room
from netdyn._typing import Floats
from netdyn.checks.goodness import Statistic, _auxiliaries, _sorted_levels
from netdyn.checks.report import Report, with_intervals
from netdyn.checks.uncertainty import Estimates, expected_value
from netdyn.data.groups import Groups
from netdyn.errors import DataError, ModelError, SimulationError
from netdyn.families.interpretation import Course, Scenario
from netdyn.families.outcomes import Outcome
from netdyn.families.protocol import BoundModel, bind
from netdyn.inference.parallel import Run
from netdyn.inference.progress import one_bar
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.fits import check_fit
from netdyn.results.summaries import tails

Statistics = Statistic | Sequence[Statistic] | Mapping[str, Statistic] | None
Scenarios = Mapping[str, Mapping[Any, Any]]

BASELINE = "fitted"
# Simulations for each draw of the parameters. A statistic varies about as much through the
# estimates as by chance, and then a few replicates tell the two apart best.
REPLICATES = 5
_FEWEST_DRAWS = 20  # with fewer, the spread between runs says nothing
_COLUMNS = {
    "expected value": ("mean", "lower", "upper"),
    "difference": ("difference", "difference_lower", "difference_upper"),
    "single outcomes": ("outcome_lower", "outcome_upper"),
}


class Counterfactual(Report):  # type: ignore[no-untyped-call]
    """An `xarray.Dataset` of statistics under scenarios, the first of which is ``"fitted"``.

    Attributes
    ----------
    draws
        By `scenario`, `draw`, `period` and `statistic`, and by `group` if there are several. A
        draw has the same parameters and random numbers in every scenario. The coordinate
        `parameter_draw` tells which draws share their parameters.
    mean, lower, upper, mc_error
        The expected value, its interval given the uncertainty of the estimates, and the mean's
        Monte Carlo error. These and all that follow are for the mean over the groups. Write
        ``result["mean"]``, since ``result.mean`` is a method of xarray.
    difference, difference_lower, difference_upper, difference_mc_error
        The same for the difference from the fitted model.
    outcome_sd, outcome_lower, outcome_upper
        The spread of single outcomes, which also vary by chance.
    """

    __slots__ = ()

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each statistic, period and scenario."""
        order = [dim for dim in ("statistic", "period", "scenario") if dim in self.dims]
        return (
            self.drop_dims(["draw", "group"], errors="ignore")
            .reset_coords(drop=True)
            .to_dataframe(order)
        )


@contextmanager
def _naming(scenario: str) -> Iterator[None]:
    """Say in an error's message which scenario caused it."""
    try:
        yield
    except (DataError, ModelError, SimulationError) as error:
        raise type(error)(f"In the scenario {scenario!r}: {error}") from None


def parameter_draws(
    estimates: Estimates, draws: int, uncertainty: bool, streams: Streams
) -> Floats:
    """Return the parameters of each run of `REPLICATES` simulations, along the first axis."""
    runs = -(-whole_number(draws, "draws", _FEWEST_DRAWS, MOST_REPETITIONS) // REPLICATES)
    if flag(uncertainty, "uncertainty"):
        return estimates.draws(runs, streams.generator)
    return np.broadcast_to(estimates.theta, (runs, *estimates.theta.shape))


def measured(
    name: str, scenario: Scenario, thetas: Floats, measure: Callable[[Outcome], Any], run: Run
) -> Floats:
    """Return draw x place x statistic. One seed gives every scenario the same random numbers."""
    own_seed = np.random.SeedSequence(run.streams.seed, spawn_key=[1])  # apart from the parameters'
    afresh = Run(Streams(own_seed), run.threads, run.progress)
    with _naming(name):
        draws = scenario.draws([theta for theta in thetas for _ in range(REPLICATES)], afresh)
        return np.array([np.array(list(map(measure, outcomes)), float) for outcomes in draws])


def _checked(scenarios: Any) -> dict[str, Mapping[Any, Any]]:
    """Return the scenarios by name, after the baseline."""
    scenarios = {} if scenarios is None else scenarios
    if not isinstance(scenarios, Mapping) or not all(
        isinstance(name, str) and isinstance(changes, Mapping)
        for name, changes in scenarios.items()
    ):
        raise ModelError(
            "scenarios must map each scenario's name to its changes, as in "
            "{'no reciprocity': {'reciprocity': 0}}."
        )
    if scenarios.get(BASELINE):
        raise ModelError(f"{BASELINE!r} is the baseline. Give the scenario another name.")
    return {BASELINE: {}, **scenarios}


def _is_variable(key: Any, value: Any, labels: Sequence[str], variables: Sequence[str]) -> bool:
    """Return whether a scenario's key names a variable of the data rather than a parameter."""
    if not isinstance(key, str):
        return False
    if key in variables and key in labels and (callable(value) or np.isscalar(value)):
        raise ModelError(
            f"{key!r} is both a parameter and a variable. Name the parameter by its effect, or "
            "give the variable an array."
        )
    if key not in variables and key not in labels:
        raise ModelError(
            f"{key!r} is neither a parameter nor a variable."
            f"{did_you_mean(key, [*labels, *variables])} The parameters are {listed(labels)}, "
            f"and the variables are {listed(variables)}."
        )
    return key in variables


def _changed_parameters(bound: BoundModel, thetas: Floats, changes: Mapping[Any, Any]) -> Floats:
    """Return the draws with each named parameter set to a number, or to a function of its value."""
    changed, layout = thetas.copy(), bound.layout
    for key, change in changes.items():
        for k in layout.find(key, "the change"):
            old, places = np.unique(thetas[..., k], return_inverse=True)
            new = [change(value) for value in old.tolist()] if callable(change) else [change]
            numbers = np.array([layout._number(k, value, "the change") for value in new])
            changed[..., k] = np.broadcast_to(numbers, old.shape)[places].reshape(thetas.shape[:-1])
    return changed


def _statistics(
    bound: BoundModel, observed: list[Outcome], statistics: Any, variable: Any, levels: Any
) -> tuple[list[str], Callable[[Outcome], Floats]]:
    """Return a label for each entry of the statistics, and the function that gives them all."""
    if variable is not None:
        one_of(variable, bound.variables, "variable")
    levels = None if levels is None else _sorted_levels(levels)
    variables = [variable] if variable else bound.variables
    chosen, labels = _auxiliaries(statistics, bound, variables, observed, levels), []
    for name, auxiliary in chosen.items():
        title = "statistic" if name == "<lambda>" else name
        if auxiliary.is_cumulative:
            labels += [f"{title} <= {level}" for level in auxiliary.levels]
        elif list(auxiliary.levels) == [0]:
            labels.append(title)
        elif callable(statistics) and all(isinstance(level, str) for level in auxiliary.levels):
            labels += auxiliary.levels
        else:
            labels += [f"{title}[{level}]" for level in auxiliary.levels]
    return labels, lambda outcome: np.concatenate([a.measure(outcome) for a in chosen.values()])


def _result(
    names: list[str], labels: list[str], draws: Floats, uncertainty: bool, level: float, seed: int
) -> Counterfactual:
    """Return the result for draw x scenario x group x period x statistic."""
    means, replicates = np.nanmean(draws, axis=2), REPLICATES if uncertainty else None
    columns = expected_value(means, replicates, level)
    for name, values in expected_value(means - means[:, :1], replicates, level).items():
        columns["difference" if name == "mean" else f"difference_{name}"] = values
    columns["outcome_sd"] = means.std(axis=0, ddof=1)
    columns["outcome_lower"], columns["outcome_upper"] = np.quantile(means, tails(level), axis=0)
    data: dict[str, Any] = {
        name: (("scenario", "period", "statistic"), values) for name, values in columns.items()
    }
    count, _, groups, periods, _ = draws.shape
    coords = {
        "scenario": np.array(names, object),
        "draw": np.arange(count),
        "parameter_draw": ("draw", np.arange(count) // (replicates or count)),
        "period": np.arange(1, periods + 1),
        "statistic": np.array(labels, object),
    }
    data["draws"] = ("scenario", "draw", "period", "statistic"), draws[:, :, 0].swapaxes(0, 1)
    if groups > 1:
        coords["group"] = np.arange(1, groups + 1)
        data["draws"] = ("scenario", "draw", "group", "period", "statistic"), draws.swapaxes(0, 1)
    return Counterfactual(data, coords, {"level": level, "seed": str(seed)})


def _printing(result: Counterfactual, course: Course, uncertainty: bool) -> Counterfactual:
    table = result.summary()
    table.loc[table.index.get_level_values("scenario") == BASELINE, "difference"] = np.nan
    header, *body = with_intervals(table.droplevel(["statistic", "period"]), _COLUMNS)
    rows = [header]
    for (statistic, period, scenario), row in zip(table.index, body, strict=True):
        if scenario == BASELINE:
            when = f"{period} ahead" if course.ahead else f"wave {period + 1}"
            rows.append([f"{statistic}, {when}"])
        rows.append(row)
    notes = ["Each period starts from its observed wave."]
    if course.ahead or course.runs_on:
        notes = [f"The periods run on from the {'last' if course.ahead else 'first'} wave."]
    if "group" in result.dims:
        notes.append("The table is for the mean over the groups.")
    notes.append(f"In brackets: {100 * result.attrs['level']:g}% intervals.")
    if uncertainty:
        notes.append(
            "All allow for the estimates' uncertainty, and single outcomes for chance too."
        )
    else:
        notes.append("The parameters are held at their estimates.")
    kind = "Forecast" if course.ahead else "Counterfactuals"
    title = f"{kind}, from {result.sizes['draw']:,} simulations of each scenario"
    return result._printing(title, [rows], notes)


def _compare(
    fit: InferenceData,
    scenarios: Any,
    statistics: tuple[Any, Any, Any],
    course: Course,
    draws: int,
    uncertainty: bool,
    level: float,
    run: Run,
) -> Counterfactual:
    """Simulate every scenario. `statistics` holds the statistics, their variable and levels."""
    if course.max_growth is not None:
        positive_number(course.max_growth, "max_growth")
    tails(level)
    bound = bind(fit.model, fit.data)
    baseline, groups = bound.scenario({}, course), Groups(bound.panels())
    labels, measure = _statistics(bound, baseline.observed(), *statistics)
    estimates = Estimates(fit, bound.layout.labels)
    thetas, prepared = parameter_draws(estimates, draws, uncertainty, run.streams), {}
    for name, changes in _checked(scenarios).items():  # all are checked before any is simulated
        with _naming(name):
            known = bound.layout.labels, list(groups.kinds)
            data = {key: new for key, new in changes.items() if _is_variable(key, new, *known)}
            others = {key: new for key, new in changes.items() if key not in data}
            scenario = bound.scenario(data, course) if data else baseline
            prepared[name] = scenario, _changed_parameters(bound, thetas, others)
    group, period = np.transpose(baseline.places)
    shape = len(prepared), len(groups.panels), period.max() + 1, len(labels)
    require_room(len(thetas) * REPLICATES, int(np.prod(shape)))
    values = np.full((len(thetas) * REPLICATES, *shape), np.nan)
    for k, (name, (scenario, own)) in enumerate(prepared.items()):
        values[:, k, group, period] = measured(name, scenario, own, measure, run)
    result = _result(list(prepared), labels, values, uncertainty, level, run.streams.seed)
    return _printing(result, course, uncertainty)


@one_bar
def counterfactual(
    fit: InferenceData,
    scenarios: Scenarios,
    statistic: Statistics = None,
    *,
    start: Literal["each", "first"] = "each",
    variable: str | None = None,
    levels: Sequence[float] | None = None,
    draws: int = 1000,
    uncertainty: bool = True,
    level: float = 0.95,
    max_growth: float | None = 10,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Counterfactual:
    """Simulate statistics of each period's end under scenarios, beside the fitted model.

    Parameters
    ----------
    scenarios
        By name, a mapping of changes. A parameter's label or effect maps to a number, or to a
        function of its value. The name of a covariate, network or behaviour maps to new values,
        or to a function of the array at a period's start. For several groups, give a function,
        a single value, or a list by group. Centres, ranges and other constants stay as fitted.
    statistic, variable, levels
        As in `goodness_of_fit`. A function gets the simulated network, whose covariates include
        the behaviours, and returns a number, a vector or a mapping. Nothing in it is missing.
    start
        ``"each"`` starts every period from its observed wave. With ``"first"``, a period starts
        where the simulation of the one before ended, so that differences build up.
    draws
        The simulations of each scenario, rounded up to a multiple of 5.
    uncertainty
        Whether every five simulations get their own draw of the parameters, from the posterior
        or else the estimates' normal approximation. False holds them at their estimates.
    level
        The intervals' probability.
    max_growth
        A network has exploded, and the call stops with a `SimulationError`, once it has this many
        times the ties of its densest wave, counted as at least two an actor. None: no limit.
    """
    check_fit(fit, "counterfactual")
    course = Course(one_of(start, ("each", "first"), "start") == "first", max_growth=max_growth)
    run, statistics = Run(Streams(seed), threads, progress), (statistic, variable, levels)
    return _compare(fit, scenarios, statistics, course, draws, uncertainty, level, run)


@one_bar
def forecast(
    fit: InferenceData,
    statistic: Statistics = None,
    *,
    periods: int = 1,
    time: float | None = None,
    scenarios: Scenarios | None = None,
    variable: str | None = None,
    levels: Sequence[float] | None = None,
    draws: int = 1000,
    uncertainty: bool = True,
    level: float = 0.95,
    max_growth: float | None = 10,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Counterfactual:
    """Simulate statistics beyond the last wave, with the last period's rates and effects.

    Covariates keep their last values, and the actors of the last wave stay. The other arguments
    are those of `counterfactual`.

    Parameters
    ----------
    periods
        The number of periods ahead. The statistics are taken at the end of each.
    time
        Their total length, in the unit of the panel's `times`. None: each is as long as the last
        observed period.
    """
    check_fit(fit, "forecast")
    ahead = whole_number(periods, "periods", 1, MOST_WAVES)
    course = Course(
        True, ahead, None if time is None else positive_number(time, "time"), max_growth
    )
    run, statistics = Run(Streams(seed), threads, progress), (statistic, variable, levels)
    return _compare(fit, scenarios, statistics, course, draws, uncertainty, level, run)

"""Effect sizes: how much each effect matters for the choices at the start of each period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import entr

from netdyn._checks import flag, one_of, whole_number
from netdyn._limits import MOST_REPETITIONS
from netdyn._typing import Floats
from netdyn.checks.report import Report, with_intervals
from netdyn.checks.uncertainty import BOUNDS, Estimates
from netdyn.data.groups import Groups
from netdyn.errors import ModelError
from netdyn.families.interpretation import Choices, Ministep
from netdyn.families.protocol import bind
from netdyn.inference.parallel import Workers, thread_count
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.fits import check_fit
from netdyn.results.groups import actor_coordinate
from netdyn.results.summaries import tails

# Each draw of the parameters costs as much as the estimate. So the draws are evaluated for a
# random sample of the egos once a period has more options than this, which is from 317 actors on.
_MOST_OPTIONS, _FEWEST_SAMPLED = 100_000, 50
_BATCH_CELLS = 200_000  # of the arrays that are worked on at once: they stay in the cache
_ROUNDING = 1e-12  # a change in the probabilities below this is none
_BY_ACTOR = ("relative_importance", "importance", "certainty")
_OF_VARIABLES = ("certainty", "probability_increase", "probability_decrease")
_OF_EGOS = ("relative_importance", "importance", "marginal_increase", "marginal_decrease")
_OF_PARAMETERS = ("odds_ratio", "rate_ratio", "semi_standardized", *_OF_EGOS)


class EffectSizes(Report):  # type: ignore[no-untyped-call]
    """An `xarray.Dataset` of effect sizes. `nd.plots.effect_sizes` draws it.

    The dimension `bound` holds each measure's ``"estimate"``, ``"lower"`` and ``"upper"``.

    Attributes
    ----------
    odds_ratio, rate_ratio
        The exponential of a parameter of the choices, or of the rate function.
    semi_standardized, statistic_sd
        The parameter times the standard deviation of its change statistic within egos, and that
        standard deviation.
    importance, relative_importance
        The L1 distance by which an ego's probabilities move if the parameter is 0, and its share
        in the sum of those distances over the variable's parameters. Both are means over egos.
    marginal_increase, marginal_decrease
        The average marginal effects on the probability of a given new tie or step up, and on that
        of a given dropped tie or step down.
    probability_increase, probability_decrease
        By variable: the means of those probabilities.
    certainty
        By variable: 1 minus the entropy of an ego's choice over its maximum, as a mean over egos.
    importance_by_actor, relative_importance_by_actor, certainty_by_actor
        The same for each `period` and `actor`, with NaN for an actor without a choice. The actors
        of several groups follow each other, and have the coordinate `group`.
    """

    __slots__ = ()

    def summary(self, by: str = "parameter") -> pd.DataFrame:
        """Return a table by ``"parameter"`` or by ``"variable"``, with the intervals' ends."""
        one_of(by, ("parameter", "variable"), "by")
        columns = {
            name if bound == "estimate" else f"{name}_{bound}": self[name].sel(bound=bound).values
            for name in (_OF_PARAMETERS if by == "parameter" else _OF_VARIABLES)
            for bound in BOUNDS
        }
        return pd.DataFrame(columns, self.indexes[by])


def _measures(step: Ministep, signs: Floats, theta: Floats) -> dict[str, Floats]:
    """Return one ego's measures, each as draw x parameter or as draw x 1."""
    size = theta.shape[1]
    one_left_out = np.vstack([np.ones(size), 1 - np.eye(size)])
    probabilities = step.probabilities(theta[:, None, :] * one_left_out)
    fitted, distances = probabilities[:, :1], probabilities[:, 1:]
    distances -= fitted
    importance = np.abs(distances, out=distances).sum(axis=-1).mean(axis=-1)
    total = importance.sum(axis=1, keepdims=True)
    outcomes = np.count_nonzero(step.probabilities(np.zeros(size))[0])
    measures = {
        "importance": importance,
        "relative_importance": importance / np.where(total > _ROUNDING, total, np.nan),
        "certainty": 1 - entr(fitted).sum(axis=-1).mean(axis=-1) / np.log(outcomes),
    }
    chances, slopes = step.changes(theta)
    for name, direction, sign in zip(("increase", "decrease"), (1, -1), signs.T, strict=True):
        if (these := step.directions[:-1] == direction).any():
            measures[f"probability_{name}"] = chances[:, these].mean(axis=1, keepdims=True)
            slope = slopes[:, these].mean(axis=1, keepdims=True)
            measures[f"marginal_{name}"] = np.where(sign == 0, np.nan, sign * theta * slope)
    return measures


def _measures_in_batches(step: Ministep, signs: Floats, theta: Floats) -> dict[str, Floats]:
    """Return `_measures` and the statistics' variances, or nothing if the ego has no choice."""
    if step.is_open.sum() < 2:
        return {}
    size = max(1, _BATCH_CELLS // (step.statistics.size + step.directions.size))
    batches = [_measures(step, signs, theta[k : k + size]) for k in range(0, len(theta), size)]
    variance = step.statistics[:, step.is_open].var(axis=1, ddof=1)
    joined = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return joined | {"variance": variance[None]}


def _each_ego(
    choices: Choices, theta: Floats, workers: Workers, generator: np.random.Generator
) -> Iterator[tuple[int, float, dict[str, Floats]]]:
    """Yield each ego, the number of egos that its draws stand for, and its measures.

    The first row of `theta` is the estimate. Egos outside the sample are measured only there.
    """
    count = choices.egos.size
    sampled = min(count, max(_FEWEST_SAMPLED, _MOST_OPTIONS // choices.options))
    is_sampled = generator.permutation(count) < sampled
    waiting = zip(choices.ministeps(), is_sampled, strict=True)
    size = max(workers.threads, _BATCH_CELLS // (choices.options * theta.shape[1]))

    def measure(item: tuple[Ministep, bool]) -> dict[str, Floats]:
        return _measures_in_batches(item[0], choices.signs, theta if item[1] else theta[:1])

    for egos in np.split(choices.egos, range(size, count, size)):
        found = workers.map(measure, list(islice(waiting, egos.size)), 1)
        yield from ((ego, count / sampled, own) for ego, own in zip(egos, found, strict=True))


class _Mean:
    """The mean of a measure over egos: at the estimate, and its deviation in each draw."""

    def __init__(self, draws: int, columns: int) -> None:
        self._sums, self._weights = np.zeros((2, 1 + draws, columns))

    def add(self, columns: Any, values: Floats, weight: float) -> None:
        """Count one ego, whose values are the estimate's row and perhaps one for each draw."""
        terms = np.vstack([values[:1], values[1:] - values[0]])
        weights = np.where(np.isnan(terms), 0.0, 1.0)
        weights[1:] *= weight
        self._sums[: len(values), columns] += weights * np.nan_to_num(terms)
        self._weights[: len(values), columns] += weights

    def values(self) -> Floats:
        """Return the estimate's row and one for each draw, with NaN where no ego counted."""
        means = self._sums / np.where(self._weights > 0, self._weights, np.nan)
        means[1:] += means[0]
        return np.asarray(means)


def _bounds(values: Floats, level: float) -> Floats:
    """Return the `BOUNDS`, from the estimate's row and any rows of draws."""
    draws = values[1:] if len(values) > 1 else np.full_like(values, np.nan)
    return np.vstack([values[:1], np.quantile(draws, tails(level), axis=0)])


def _over_egos(
    all_choices: Sequence[Choices],
    thetas: Floats,
    groups: Groups,
    level: float,
    workers: Workers,
    generator: np.random.Generator,
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return the bounds of each measure's mean, and of its value by period and actor."""
    variables = list(dict.fromkeys(choices.variable for choices in all_choices))
    acting = defaultdict[str, set[int]](set)
    for choices in all_choices:
        acting[choices.variable].update(choices.parameters.tolist())
    widths = dict.fromkeys([*_OF_EGOS, "variance"], int(thetas.shape[-1]))
    widths |= dict.fromkeys(_OF_VARIABLES, len(variables))
    means = {name: _Mean(len(thetas) - 1, width) for name, width in widths.items()}
    first_actors = np.cumsum([0, *(panel.n_actors for panel in groups.panels)])
    shape = max(panel.n_waves for panel in groups.panels) - 1, first_actors[-1]
    by_actor = {name: np.full((len(BOUNDS), widths[name], *shape), np.nan) for name in _BY_ACTOR}
    workers.progress.expect("actors", sum(choices.egos.size for choices in all_choices))
    for choices in all_choices:
        theta = (thetas if thetas.ndim == 2 else thetas[:, choices.group])[:, choices.parameters]
        # A parameter of another period has no importance here, so that the shares add up to 1.
        everywhere = sorted(acting[choices.variable])
        placing = np.equal.outer(choices.parameters, everywhere)
        for ego, weight, measures in _each_ego(choices, theta, workers, generator):
            for name, values in measures.items():
                columns: Any = choices.parameters
                if name in _OF_VARIABLES:
                    columns = [variables.index(choices.variable)]
                elif name in _BY_ACTOR:
                    columns, values = everywhere, values @ placing
                means[name].add(columns, values, weight)
                if name in _BY_ACTOR:
                    actor = first_actors[choices.group] + ego
                    by_actor[name][:, columns, choices.period, actor] = _bounds(values, level)
    overall = {name: _bounds(mean.values(), level) for name, mean in means.items()}
    for name in _BY_ACTOR:  # the deviations of a sample of egos can lead just below 0
        overall[name] = np.maximum(overall[name], 0)
    return overall, by_actor


def _actor_coordinates(groups: Groups) -> dict[str, Any]:
    labels = [panel.actors for panel in groups.panels]
    coords: dict[str, Any] = {"actor": actor_coordinate(labels[0].append(labels[1:]))}
    if len(labels) > 1:
        coords["group"] = "actor", np.repeat(np.arange(len(labels)) + 1, list(map(len, labels)))
    return coords | {"period": np.arange(1, max(panel.n_waves for panel in groups.panels))}


def _printing(sizes: EffectSizes, level: float | None) -> EffectSizes:
    def table(by: str, *names: str) -> list[list[str]]:
        columns = {n.replace("_", " "): (n, f"{n}_lower", f"{n}_upper") for n in names}
        return with_intervals(sizes.summary(by), columns)

    tables = [
        table("parameter", "rate_ratio"),
        table("parameter", "odds_ratio", "semi_standardized", "relative_importance"),
        table("parameter", "marginal_increase", "marginal_decrease"),
        table("variable", *_OF_VARIABLES),
    ]
    notes = ["The measures describe the ministeps at the start of each period."]
    if level is not None:
        notes.append(f"In brackets: {100 * level:g}% intervals.")
    return sizes._printing("Effect sizes", tables, notes)


def effect_sizes(
    fit: InferenceData,
    *,
    level: float = 0.95,
    draws: int = 400,
    uncertainty: bool = True,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> EffectSizes:
    """Return how much each effect matters, in the measures that `EffectSizes` lists.

    They describe the ministeps of all actors at the start of each period. A continuous behaviour
    has no ministeps, and is left out.

    Parameters
    ----------
    level
        The intervals' probability.
    draws
        The number of draws of the parameters behind the intervals. They come from the posterior
        of a Bayesian fit, and else from the estimates' normal approximation.
    uncertainty
        False gives no intervals, which is much quicker.
    """
    bound = bind(check_fit(fit, "effect_sizes").model, fit.data)
    all_choices, of_rates = bound.choices()
    of_choices = sorted({k for choices in all_choices for k in choices.parameters.tolist()})
    if not (shown := sorted({*of_rates, *of_choices})):
        raise ModelError(
            "effect_sizes needs an effect on the choices or the rates of ministeps, and this "
            "model has none. For a continuous behaviour, use nd.counterfactual."
        )
    tails(level)
    labels, groups, streams = bound.layout.labels, Groups(bound.panels()), Streams(seed)
    estimates = Estimates(fit, labels)
    thetas, intervals = estimates.theta[None], estimates.intervals(level)[:, shown]
    draws = whole_number(draws, "draws", 20, MOST_REPETITIONS)
    if flag(uncertainty, "uncertainty"):
        thetas = np.concatenate([thetas, estimates.draws(draws, streams.generator)])
    else:
        intervals[1:] = np.nan
    # From here on the period rates are left out, since many groups have very many.
    all_choices = [c._replace(parameters=np.searchsorted(shown, c.parameters)) for c in all_choices]
    with Workers(thread_count(threads), progress) as workers:
        overall, by_actor = _over_egos(
            all_choices, thetas[..., shown], groups, level, workers, streams.generator
        )
    deviations = np.sqrt(overall.pop("variance")[0])
    overall["semi_standardized"] = intervals * deviations
    for name, positions in (("odds_ratio", of_choices), ("rate_ratio", of_rates)):
        with np.errstate(over="ignore"):  # a covariate in tiny units has a huge parameter
            overall[name] = np.where(np.isin(shown, positions), np.exp(intervals), np.nan)

    def along(name: str, values: Floats, *others: str) -> tuple[tuple[str, ...], Floats]:
        return ("bound", "variable" if name in _OF_VARIABLES else "parameter", *others), values

    data = {name: along(name, overall[name]) for name in (*_OF_PARAMETERS, *_OF_VARIABLES)}
    data["statistic_sd"] = ("parameter",), deviations
    data |= {f"{name}_by_actor": along(name, v, "period", "actor") for name, v in by_actor.items()}
    coords = {
        "bound": BOUNDS,
        "parameter": np.array(labels, object)[shown],
        "variable": np.array(list(dict.fromkeys(c.variable for c in all_choices)), object),
        "explains": ("parameter", fit.estimates["variable"].sel(parameter=labels).values[shown]),
        **_actor_coordinates(groups),
    }
    sizes = EffectSizes(data, coords, {"level": level, "seed": str(streams.seed)})
    return _printing(sizes, level if uncertainty else None)

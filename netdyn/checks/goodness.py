"""Goodness of fit: do the model's networks resemble the data in what it was not fitted to?"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import combinations, islice, product
from numbers import Real
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, flag, listed, some_of, whole_number
from netdyn._frozen import FrozenMapping
from netdyn._limits import MOST_LEVELS, require_room
from netdyn._typing import Floats
from netdyn._warn import warn_unused
from netdyn.checks.auxiliary import (
    BUILT_IN,
    MODEL_AXIS,
    OF_COUNTS,
    ON_REQUEST,
    STATNET_NAMES,
    Auxiliary,
    Levels,
    mixed_census,
    not_cumulative,
    own_statistic,
    suitable,
)
from netdyn.checks.mixed_census import can_be_mixed
from netdyn.errors import ModelError
from netdyn.families.outcomes import Outcome
from netdyn.families.protocol import BoundModel, bind, visit_all
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Run
from netdyn.inference.reestimation import NEGLIGIBLE, Reestimation
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.fits import check_fit
from netdyn.results.hypothesis import HypothesisTest

Statistic = str | Callable[..., Any]


@dataclass(frozen=True, repr=False)
class FitTest(HypothesisTest):
    """The squared Mahalanobis distance of the data, and the share of draws that are as far out.

    Attributes
    ----------
    df
        The number of independent entries. The p-value does not rest on it.
    corrected_p_value
        The p-value that allows for the fitted parameters. `p_value` takes them as known, and so
        is too large. It is NaN where it cannot be had, and `why_not_corrected` then says why.
    observed, simulated
        The statistic's entries: a Series, and a table with a row for each draw.
    """

    observed: pd.Series[float] = field(kw_only=True, compare=False)
    simulated: pd.DataFrame = field(kw_only=True, compare=False)
    is_cumulative: bool = field(kw_only=True)
    is_histogram: bool = field(default=False, kw_only=True, compare=False)
    corrected_p_value: float = field(default=math.nan, kw_only=True, compare=False)
    why_not_corrected: str = field(default="", kw_only=True, compare=False)

    def __repr__(self) -> str:
        if math.isnan(self.corrected_p_value):
            return f"{super().__repr__()}. No corrected p-value. {self.why_not_corrected}".strip()
        return f"{super().__repr__()}, corrected p = {self.corrected_p_value:.3g}"


def _p_cell(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}".replace("nan", "NaN")


class Request(NamedTuple):
    """The arguments of `goodness_of_fit` that say what is measured."""

    statistics: Any
    variable: str | None
    by_period: bool
    levels: Levels
    cumulative: bool = True


class GoodnessOfFit(FrozenMapping[str, FitTest]):
    """A `FitTest` for each statistic, by name. `nd.plots.goodness_of_fit` draws them."""

    # With these, `suggest` can measure the same statistics in its own simulations.
    _request: Request | None = None
    _estimates: pd.Series[float] | None = None

    def _request_for(self, fit: InferenceData) -> Request:
        """Return what was measured, or refuse if that is lost or belongs to another fit."""
        if self._request is None or self._estimates is None:
            raise ModelError(
                "This goodness of fit has lost its statistics, as a copy does with your own "
                "functions. Call nd.goodness_of_fit again."
            )
        if not self._estimates.equals(fit.estimates["estimate"].to_series()):
            raise ModelError("This goodness of fit belongs to another fit: the estimates differ.")
        return self._request

    def __getstate__(self) -> dict[str, Any]:
        """Leave out a user's functions, which pickle may not be able to store."""
        items = _named(self._request.statistics) if self._request else ()
        return {"_items": self._items} if any(callable(f) for _, f in items) else vars(self)

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each test."""
        columns = ["statistic", "df", "p_value", "corrected_p_value"]
        rows = [[getattr(test, name) for name in columns] for test in self.values()]
        return pd.DataFrame(rows, list(self), columns)

    def __repr__(self) -> str:
        p_values = dict.fromkeys(["p_value", "corrected_p_value"], _p_cell)
        widths: Any = {name: len(name) + 1 for name in p_values}
        table = self.summary().to_string(
            formatters=p_values, float_format="{:.3f}".format, col_space=widths
        )
        parts = ["Goodness of fit, by Mahalanobis distance", table]
        for reason in filter(None, dict.fromkeys(t.why_not_corrected for t in self.values())):
            names = [name for name, test in self.items() if test.why_not_corrected == reason]
            which = "" if len(names) == len(self) else f" for {some_of(names)}"
            parts.append(fill(f"No corrected p-value{which}. {reason}", 88))
        return "\n\n".join(parts)


def mahalanobis_whitener(rows: Floats) -> tuple[Floats, Floats]:
    """Return the centred rows, and the matrix that turns one into uncorrelated standard scores."""
    centered = rows - rows.mean(axis=0)
    centered[:, np.ptp(rows, axis=0) <= 1e-12 * np.abs(rows).max(axis=0)] = 0
    return centered, whitener(centered.T @ centered / (len(rows) - 1))


def _corrected(
    scores: Floats, white: Floats, by_period: Mapping[int, Floats], reestimation: Reestimation | str
) -> tuple[float, str]:
    """Return the p-value of what re-estimation would leave of the scores, or NaN and the reason."""
    if isinstance(reestimation, str):
        return math.nan, reestimation
    if not reestimation.has_enough_draws:
        return math.nan, "There are too few draws to allow for these parameters: ask for more."
    if len(reestimation.sample.blocks) == 1:  # as when several networks have one joint score
        by_period = {0: reduce(np.add, by_period.values())}
    derivative = reestimation.derivative({k: table[1:] for k, table in by_period.items()})
    residuals = reestimation.residuals(scores, white @ derivative)
    residuals[0] *= reestimation.spread_ratio
    residuals -= residuals.mean(axis=0)
    # The scores had a variance of 1 in every direction. None is left in those that were fitted.
    variances, directions = np.linalg.eigh(residuals.T @ residuals / (len(residuals) - 1))
    if not (kept := variances > NEGLIGIBLE).any():
        return math.nan, "The statistic is constant, or the model was fitted to it."
    distances = ((residuals @ directions[:, kept]) ** 2 / variances[kept]).sum(axis=1)
    return reestimation.p_values(distances[:1], distances[1:]).item(), ""


def _test(
    name: str, auxiliary: Auxiliary, by_period: Mapping[int, Floats], fitted: Reestimation | str
) -> FitTest:
    """Return the Mahalanobis test of the periods' sum. In each table the data's row is first."""
    rows = reduce(np.add, by_period.values())
    centered, white = mahalanobis_whitener(rows)
    scores = centered @ white.T
    distances = (scores**2).sum(axis=1)
    corrected, reason = _corrected(scores, white, by_period, fitted)
    levels = pd.Index(auxiliary.levels, name=auxiliary.axis)
    return FitTest(
        name,
        float(distances[0]),
        len(white),
        float((distances >= distances[0] * (1 - 1e-9)).mean()),
        observed=pd.Series(rows[0], levels, name=auxiliary.unit),
        simulated=pd.DataFrame(rows[1:], columns=levels),
        is_cumulative=auxiliary.is_cumulative,
        is_histogram=auxiliary.is_histogram,
        corrected_p_value=corrected,
        why_not_corrected=reason,
    )


def _named(statistics: Any) -> Iterator[tuple[str, Statistic]]:
    if isinstance(statistics, Mapping):
        yield from ((str(name), item) for name, item in statistics.items())
        return
    for item in statistics if isinstance(statistics, list | tuple) else [statistics]:
        yield item if isinstance(item, str) else getattr(item, "__name__", "statistic"), item


def _sorted_levels(levels: Any) -> list[float]:
    """Return the distinct levels in rising order, the whole ones as integers."""
    is_list = isinstance(levels, Iterable) and not isinstance(levels, str)
    items = list(islice(levels, MOST_LEVELS + 1)) if is_list else []
    whole_number(len(items), "The number of levels", 0, MOST_LEVELS)
    are_numbers = all(isinstance(item, Real) and not isinstance(item, bool) for item in items)
    if not (items and are_numbers and all(abs(item) < 2**53 for item in items)):
        raise ModelError(f"levels must be a list of finite numbers, not {levels!r}.")
    return sorted({int(item) if item == int(item) else float(item) for item in items})


def _network_pairs(variables: list[str], outcome: Outcome) -> list[tuple[str, str]]:
    """Return the pairs of networks for a mixed census, of which the first is a tested variable."""
    own = [name for name in variables if name in outcome.ties]
    others = [name for name in outcome.ties if name not in own]
    pairs = [*combinations(own, 2), *product(own, others)]
    return [pair for pair in pairs if can_be_mixed(outcome.frame, *pair)]


def _unsuitable(item: Any, known: list[str], variables: list[str], outcome: Outcome) -> ModelError:
    """Return the error for a statistic that is unknown, or suits none of the variables."""
    reason = did_you_mean(item, [*known, *(a for a, b in STATNET_NAMES.items() if b in known)])
    if item == "mixed_census":
        reason = " It needs two networks in the model, without different second modes."
    elif item in [*BUILT_IN, *STATNET_NAMES]:
        kinds = [
            f"the {outcome.frame.kind(name)} network {name!r}"
            if name in outcome.ties
            else f"the behaviour {name!r}"
            for name in variables
        ]
        reason = f" It does not suit {' or '.join(kinds)}."
        if item in OF_COUNTS and not outcome.counts:
            reason = " It needs a valued network."
    return ModelError(
        f"This fit has no statistic {item!r}.{reason} Choose from {listed(known)}, or pass a "
        "function."
    )


def _auxiliaries(
    statistics: Any,
    bound: BoundModel,
    variables: list[str],
    observed: list[Outcome],
    levels: Levels,
    cumulative: bool = True,
) -> dict[str, Auxiliary]:
    kinds = {variable: suitable(variable, observed[0]) for variable in variables}
    known = [kind for kind in BUILT_IN if any(kind in own for own in kinds.values())]
    chosen: list[tuple[str, Auxiliary]] = []
    # By default, only the modelled networks of a panel get a mixed census.
    pairs = _network_pairs(variables, observed[0])
    usual_pairs = [pair for pair in pairs if pair[1] in variables and observed[0].frame.is_of_panel]
    usual = [kind for kind in known if kind not in ON_REQUEST]
    usual += ["mixed_census"] if usual_pairs else []
    known = [*known, "mixed_census"] if pairs else known
    wanted = list(_named(usual if statistics is None else statistics))
    if levels and levels[0] < 0 and not any(item == "behavior" for _, item in wanted):
        raise ModelError(
            f"Only a behaviour has negative levels, but levels has {levels[0]} and no "
            "behaviour's distribution is among the statistics."
        )
    network = next((v for v in [*variables, *observed[0].ties] if v in observed[0].ties), None)
    for title, item in wanted:
        if callable(item):
            chosen.append((title, own_statistic(title, item, network, observed)))
            continue
        if item == "model":
            labels, measure = bound.model_statistics()
            chosen.append(
                (title, Auxiliary(measure, labels, MODEL_AXIS, "Value", is_of_all_periods=True))
            )
            continue
        if item == "mixed_census" and pairs:
            own = usual_pairs if statistics is None else pairs
            titles = [f"{a} and {b}: {title}" if own[1:] else title for a, b in own]
            chosen += zip(titles, (mixed_census(*pair, observed) for pair in own), strict=True)
            continue
        kind = STATNET_NAMES.get(item, item) if isinstance(item, str) else item
        if not (names := [variable for variable in variables if kind in kinds[variable]]):
            raise _unsuitable(item, known, variables, observed[0])
        make = BUILT_IN[kind] if cumulative else partial(not_cumulative, kind)
        # Among several networks, a statistic that nobody named should say whose it is.
        peers = [v for v in variables if (v in observed[0].ties) == (names[0] in observed[0].ties)]
        is_unclear = len(peers if statistics is None else names) > 1
        chosen += [
            (f"{name}: {title}" if is_unclear else title, make(name, observed, levels))
            for name in names
        ]
    if not chosen or len(dict(chosen)) < len(chosen):
        raise ModelError("statistics needs one or more, with different names: pass a mapping.")
    return dict(chosen)


class Measurements:
    """The auxiliary statistics of the data and then of each draw, period by period."""

    def __init__(self, bound: BoundModel, request: Request, draws: int) -> None:
        observed, variables, variable = bound.observed(), bound.variables, request.variable
        if variable is not None and variable not in variables:
            raise ModelError(f"variable must be one of {listed(variables)}, not {variable!r}.")
        variables = [variable] if variable else variables
        self.chosen = _auxiliaries(
            request.statistics, bound, variables, observed, request.levels, request.cumulative
        )
        self._periods = {"": list(range(len(observed)))}  # by what they add to a test's name
        if request.by_period and len(observed) > 1:
            self._periods = {f", {outcome.frame.name}": [k] for k, outcome in enumerate(observed)}
        sizes = {name: len(auxiliary.levels) for name, auxiliary in self.chosen.items()}
        require_room(draws, len(observed) * sum(sizes.values()))
        self._tables = {name: np.zeros((len(observed), draws + 1, n)) for name, n in sizes.items()}
        self._rows = 0
        self.add(observed)

    def add(self, outcomes: list[Outcome]) -> None:
        """Measure the next draw."""
        for name, auxiliary in self.chosen.items():
            parts: list[Any] = [outcomes] if auxiliary.is_of_all_periods else outcomes
            for period, outcome in enumerate(parts):
                self._tables[name][period, self._rows] += auxiliary.measure(outcome)
        self._rows += 1

    def tests(self) -> Iterator[tuple[str, Auxiliary, dict[int, Floats]]]:
        """Yield each test's name and statistic, and the tables of its periods as row x level."""
        for name, table in self._tables.items():
            is_whole = self.chosen[name].is_of_all_periods
            for suffix, periods in ({"": [0]} if is_whole else self._periods).items():
                yield name + suffix, self.chosen[name], {k: table[k] for k in periods}


def goodness_of_fit(
    fit: InferenceData,
    statistics: Statistic | Sequence[Statistic] | Mapping[str, Statistic] | None = None,
    *,
    variable: str | None = None,
    by_period: bool = False,
    levels: Sequence[float] | None = None,
    cumulative: bool = True,
    draws: int = 2000,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> GoodnessOfFit:
    """Compare the data with simulations at the estimate, by the test of Lospinoso and Snijders.

    Each test has a `p_value`, which takes the parameters as known, and a `corrected_p_value`,
    which allows for their having been fitted to these data.

    Parameters
    ----------
    statistics
        Some of ``"indegree"``, ``"outdegree"``, ``"degree"``, ``"triad_census"``, ``"geodesic"``,
        ``"shared_partners"``, ``"shared_nodes"`` and ``"shared_actors"`` (two modes), ``"counts"``,
        ``"instrength"``, ``"outstrength"`` and ``"strength"`` (valued), ``"mixed_census"`` (two
        networks) and ``"behavior"``; or functions from a `Network` to numbers, whose covariates
        include the behaviours. A mapping names them. None: all that apply. For a panel's two-mode
        network, a function gets an object with `to_numpy()`, `to_frame()`, `covariates` and
        `node_covariates`. Only on request come ``"dyadwise_partners"``, and for an ERGM
        ``"model"``: its own statistics. statnet's names, such as ``"espartners"``, work too.
    variable
        Only this network or behaviour.
    by_period
        A test for each period of each group, or for each of several networks. Otherwise their
        statistics are added.
    levels
        The values up to which the distributions are counted. None: chosen from the data.
        Negative ones apply to behaviours alone.
    cumulative
        Whether a distribution counts the values up to each level, as in RSiena, or at each, as in
        statnet. Then a further entry counts all higher values, and one the pairs without a path.
    """
    bound = bind(check_fit(fit, "goodness_of_fit").model, fit.data)
    draws = whole_number(draws, "draws", 20)
    levels = None if levels is None else _sorted_levels(levels)
    request = Request(statistics, variable, by_period, levels, flag(cumulative, "cumulative"))
    measured = Measurements(bound, request, draws)
    if levels and not any(a.is_cumulative or a.is_histogram for a in measured.chosen.values()):
        warn_unused("levels=", "none of the statistics is a built-in distribution")
    simulated = bound.draws(fit, draws, Run(Streams(seed), threads, progress))
    fitted = visit_all(simulated, measured.add) or (
        f"The draws of {type(fit.model).__name__} come without its estimating statistics."
    )
    result = GoodnessOfFit((test[0], _test(*test, fitted)) for test in measured.tests())
    if statistics is not None:  # a copy, since the user's list may change
        request = request._replace(statistics=dict(_named(statistics)))
    result._request, result._estimates = request, fit.estimates["estimate"].to_series()
    return result

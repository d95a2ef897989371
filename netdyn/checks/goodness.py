"""Goodness of fit: do the model's networks resemble the data in what it was not fitted to?"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations, islice, product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, listed, whole_number
from netdyn._frozen import FrozenMapping
from netdyn._limits import MOST_LEVELS, require_room
from netdyn._typing import Floats
from netdyn._warn import warn_unused
from netdyn.checks.auxiliary import (
    BUILT_IN,
    Auxiliary,
    Levels,
    mixed_census,
    own_statistic,
    suitable,
)
from netdyn.checks.mixed_census import can_be_mixed
from netdyn.errors import ModelError
from netdyn.families.outcomes import Outcome
from netdyn.families.protocol import bind
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Run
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
    observed, simulated
        The statistic's entries: a Series, and a table with a row for each draw.
    """

    observed: pd.Series[float] = field(kw_only=True, compare=False)
    simulated: pd.DataFrame = field(kw_only=True, compare=False)
    is_cumulative: bool = field(kw_only=True)


class GoodnessOfFit(FrozenMapping[str, FitTest]):
    """A `FitTest` for each statistic, by name. `nd.plots.goodness_of_fit` draws them."""

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each test."""
        rows = [(test.statistic, test.df, test.p_value) for test in self.values()]
        return pd.DataFrame(rows, list(self), ["statistic", "df", "p_value"])

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.3f}".format)
        return f"Goodness of fit, by Mahalanobis distance\n\n{table}"


def _test(name: str, auxiliary: Auxiliary, rows: Floats) -> FitTest:
    """Return the Mahalanobis test of the first row, the data's, among all rows."""
    centered = rows - rows.mean(axis=0)
    centered[:, np.ptp(rows, axis=0) <= 1e-12 * np.abs(rows).max(axis=0)] = 0
    white = whitener(centered.T @ centered / (len(rows) - 1))
    distances = ((centered @ white.T) ** 2).sum(axis=1)
    levels = pd.Index(auxiliary.levels, name=auxiliary.axis)
    return FitTest(
        name,
        float(distances[0]),
        len(white),
        float((distances >= distances[0] * (1 - 1e-9)).mean()),
        observed=pd.Series(rows[0], levels, name=auxiliary.unit),
        simulated=pd.DataFrame(rows[1:], columns=levels),
        is_cumulative=auxiliary.is_cumulative,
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
    reason = did_you_mean(item, known)
    if item == "mixed_census":
        reason = " It needs two networks in the model, without different second modes."
    elif item in list(BUILT_IN):
        kinds = [
            f"the {outcome.frame.kind(name)} network {name!r}"
            if name in outcome.ties
            else f"the behaviour {name!r}"
            for name in variables
        ]
        reason = f" It does not suit {' or '.join(kinds)}."
    return ModelError(
        f"This fit has no statistic {item!r}.{reason} Choose from {listed(known)}, or pass a "
        "function."
    )


def _auxiliaries(
    statistics: Any, variables: list[str], observed: list[Outcome], levels: Levels
) -> dict[str, Auxiliary]:
    kinds = {variable: suitable(variable, observed[0]) for variable in variables}
    known = [kind for kind in BUILT_IN if any(kind in own for own in kinds.values())]
    chosen: list[tuple[str, Auxiliary]] = []
    # By default, only the modelled networks of a panel get a mixed census.
    pairs = _network_pairs(variables, observed[0])
    usual_pairs = [pair for pair in pairs if pair[1] in variables and observed[0].frame.kinds]
    usual = [*known, "mixed_census"] if usual_pairs else known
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
        if item == "mixed_census" and pairs:
            own = usual_pairs if statistics is None else pairs
            titles = [f"{a} and {b}: {title}" if own[1:] else title for a, b in own]
            chosen += zip(titles, (mixed_census(*pair, observed) for pair in own), strict=True)
            continue
        if not (names := [variable for variable in variables if item in kinds[variable]]):
            raise _unsuitable(item, known, variables, observed[0])
        chosen += [
            (f"{name}: {title}" if names[1:] else title, BUILT_IN[item](name, observed, levels))
            for name in names
        ]
    if not chosen or len(dict(chosen)) < len(chosen):
        raise ModelError("statistics needs one or more, with different names: pass a mapping.")
    return dict(chosen)


def goodness_of_fit(
    fit: InferenceData,
    statistics: Statistic | Sequence[Statistic] | Mapping[str, Statistic] | None = None,
    *,
    variable: str | None = None,
    by_period: bool = False,
    levels: Sequence[float] | None = None,
    draws: int = 2000,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> GoodnessOfFit:
    """Compare the data with simulations at the estimate, by the test of Lospinoso and Snijders.

    Parameters
    ----------
    statistics
        Some of ``"indegree"``, ``"outdegree"``, ``"degree"``, ``"triad_census"``, ``"geodesic"``,
        ``"shared_partners"``, ``"shared_nodes"`` (two modes), ``"mixed_census"`` (two networks) and
        ``"behavior"``; or functions from a `Network` to numbers, whose covariates include the
        behaviours. A mapping names them. None: all that apply. For a two-mode network, a function
        gets an object with `to_numpy()`, `to_frame()`, `covariates` and `node_covariates`.
    variable
        Only this network or behaviour.
    by_period
        A test for each period of each group. Otherwise their statistics are added.
    levels
        The values up to which the distributions are counted. None: chosen from the data.
        Negative ones apply to behaviours alone.
    """
    bound = bind(check_fit(fit, "goodness_of_fit").model, fit.data)
    observed, variables = bound.observed(), bound.variables
    draws = whole_number(draws, "draws", 20)
    if variable is not None and variable not in variables:
        raise ModelError(f"variable must be one of {listed(variables)}, not {variable!r}.")
    levels = None if levels is None else _sorted_levels(levels)
    chosen = _auxiliaries(statistics, [variable] if variable else variables, observed, levels)
    if levels and not any(auxiliary.is_cumulative for auxiliary in chosen.values()):
        warn_unused("levels=", "none of the statistics is a built-in distribution")
    by_period = by_period and len(observed) > 1
    parts = [f", {outcome.frame.name}" for outcome in observed] if by_period else [""]
    require_room(draws, len(parts) * sum(len(a.levels) for a in chosen.values()))
    tables = {name: np.zeros((len(parts), draws + 1, len(a.levels))) for name, a in chosen.items()}

    simulated = bound.draws(fit, draws, Run(Streams(seed), threads, progress))
    for row, outcomes in enumerate(chain([observed], simulated)):
        for name, auxiliary in chosen.items():
            for period, outcome in enumerate(outcomes):
                tables[name][period if by_period else 0, row] += auxiliary.measure(outcome)
    return GoodnessOfFit(
        (name + part, _test(name + part, chosen[name], rows))
        for name, table in tables.items()
        for part, rows in zip(parts, table, strict=True)
    )

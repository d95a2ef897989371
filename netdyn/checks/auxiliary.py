"""The statistics by which goodness of fit is judged."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from netdyn._kernels.core.counts import count_distances, count_shared_partners
from netdyn._kernels.core.spec import Rows
from netdyn._typing import Floats, Integers
from netdyn.checks.mixed_census import MixedCensus
from netdyn.data.arrays import as_numbers
from netdyn.data.pairs import NodeSets, PairValues, among_all_nodes
from netdyn.errors import DataError, ModelError
from netdyn.families.outcomes import Outcome
from netdyn.triads import TYPES, census_of

MOST_SOURCES = 512  # pairs are counted from this many actors at most, to keep the time linear
_USUAL_TOP = 8  # the highest degree or distance that is always shown, as is usual in RSiena
_MOST_LEVELS = 15  # more would crowd the plot and cost the test power
_BINS = 10  # of a continuous behaviour, so that a school class has a few actors in each
_UNDIRECTED_TRIADS = [0, 2, 10, 15]  # 003, 102, 201 and 300
_MOST_BARS = 30  # of a histogram whose values are all shown one by one
_ANY_VALUE = 2**53  # a level that is above every count
MODEL_AXIS, NO_PATH = "Model statistic", "no path"

Levels = Sequence[float] | None


class Auxiliary(NamedTuple):
    """An auxiliary statistic: `measure` gives an outcome's vector, with one entry a level."""

    measure: Callable[[Any], Any]
    levels: Sequence[Any]
    axis: str
    unit: str
    is_cumulative: bool = False
    is_histogram: bool = False
    is_of_all_periods: bool = False  # then `measure` takes the list of their outcomes


def _graph(outcome: Outcome, name: str) -> tuple[Integers, int]:
    return outcome.frame.among_counted(outcome.ties[name], name)[0], outcome.frame.size


def _degrees(outcome: Outcome, name: str, incoming: bool) -> Integers:
    keys, n = _graph(outcome, name)
    m = outcome.frame.receivers(name)
    ends, size = (keys % m, m) if incoming else (keys // m, n)
    return np.bincount(np.bincount(ends, minlength=size))


def _is_directed(outcome: Outcome, name: str) -> bool:
    return outcome.frame.kind(name) == "directed"


def _sources(n: int) -> Integers:
    return np.arange(min(n, MOST_SOURCES)) * n // min(n, MOST_SOURCES)


def _shared(outcome: Outcome, name: str, by_nodes: bool) -> Integers:
    """Return the pairs of actors, or of nodes, by the number in the other mode that they share."""
    (keys, n), m = _graph(outcome, name), outcome.frame.receivers(name)
    ties = sparse.csr_array((np.ones(keys.size, np.int64), np.divmod(keys, m)), (n, m))
    if by_nodes:
        ties, n = ties.T.tocsr(), m
    return _by_two_paths(ties, ties.T) // (1 if n > MOST_SOURCES else 2)


def _by_two_paths(first: Any, second: Any) -> Integers:
    """Return the ordered pairs by their number of paths with a step in each of two matrices."""
    sources = _sources(n := first.shape[0])
    paths = (first[sources] @ second).tocoo()
    counts = np.bincount(paths.data[sources[paths.row] != paths.col], minlength=1)
    counts[0] = sources.size * (n - 1) - counts.sum()
    return counts


def _dyadwise_partners(outcome: Outcome, name: str) -> Integers:
    keys, n = _graph(outcome, name)
    ties = sparse.csr_array((np.ones(keys.size, np.int64), np.divmod(keys, n)), (n, n))
    return _by_two_paths(ties, ties) // _times_counted(outcome, name, n)


def _times_counted(outcome: Outcome, name: str, n: int) -> int:
    """Return how often each pair of n nodes is met when pairs are counted from `_sources`."""
    return 1 if _is_directed(outcome, name) or n > MOST_SOURCES else 2


def _shared_partners(outcome: Outcome, name: str) -> Integers:
    keys, n = _graph(outcome, name)
    return count_shared_partners(*Rows.from_keys(keys, n, n)) // (
        1 if _is_directed(outcome, name) else 2
    )


def _geodesics(outcome: Outcome, name: str, longest: int) -> Integers:
    keys, n = _graph(outcome, name)
    if name in outcome.frame.second_modes:
        whole = among_all_nodes(
            PairValues(n, keys, np.ones(keys.size), outcome.frame.receivers(name))
        )
        keys, n = whole.keys, whole.actors
    counts = count_distances(*Rows.from_keys(keys, n, n), _sources(n), longest)
    counts[:1] = 0
    return counts // _times_counted(outcome, name, n)


def _node_count(outcome: Outcome, name: str) -> int:
    frame = outcome.frame
    return frame.size + (frame.receivers(name) if name in frame.second_modes else 0)


def _of_counts(levels: Levels) -> Sequence[float]:
    """Return the levels that a count can have. The negative ones are meant for a behaviour."""
    return [level for level in levels or () if level >= 0]


def _levels_between(low: int, top: int) -> Sequence[float]:
    """Return whole numbers from `low` to `top`. A long tail gets wider steps."""
    if top - low < _MOST_LEVELS:
        return range(low, top + 1)
    spread = np.geomspace(low + 4, top + 4, _MOST_LEVELS).round().astype(int) - 4
    return list(np.unique(spread).tolist())


def _cumulative(
    histogram: Callable[[Outcome], Integers],
    observed: Sequence[Outcome],
    levels: Levels,
    axis: str,
    unit: str,
    usual_top: int = _USUAL_TOP,
) -> Auxiliary:
    levels = _of_counts(levels)
    if not levels:
        top = max(usual_top, *(np.flatnonzero(histogram(o)).max(initial=0) for o in observed))
        levels = _levels_between(0, top)
    places = np.floor(levels).astype(np.int64)

    def measure(outcome: Outcome) -> Any:
        return np.cumsum(np.append(histogram(outcome), 0)).take(places, mode="clip")

    return Auxiliary(measure, list(levels), axis, unit, True)


def _of_degrees(
    incoming: bool, axis: str, name: str, observed: Sequence[Outcome], levels: Levels
) -> Auxiliary:
    histogram = partial(_degrees, name=name, incoming=incoming)
    are_nodes = incoming and name in observed[0].frame.second_modes
    return _cumulative(histogram, observed, levels, axis, "Nodes" if are_nodes else "Actors")


def _of_shared_nodes(name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    histogram = partial(_shared, name=name, by_nodes=False)
    return _cumulative(histogram, observed, levels, "Shared nodes", "Pairs of actors", 4)


def _of_shared_actors(name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    histogram = partial(_shared, name=name, by_nodes=True)
    return _cumulative(histogram, observed, levels, "Shared actors", "Pairs of nodes", 4)


def _of_tie_counts(name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    """Return the distribution of the pairs' counts, in which a missing one is 0."""
    top = max(outcome.counts[name].max(initial=1) for outcome in observed)
    chosen = list(_of_counts(levels) or _levels_between(0, int(top)))

    def measure(outcome: Outcome) -> Any:
        frame, counts = outcome.frame, np.sort(outcome.counts[name])
        pairs = NodeSets(frame.size, frame.receivers(name), name not in frame.second_modes).pairs
        up_to = pairs - counts.size + np.searchsorted(counts, chosen, side="right")
        return up_to // (2 if frame.kind(name) == "undirected" else 1)

    return Auxiliary(measure, chosen, "Count", "Pairs", True)


def _of_strengths(
    incoming: bool, axis: str, name: str, observed: Sequence[Outcome], levels: Levels
) -> Auxiliary:
    """Return the distribution of the sums of each sender's counts, or each receiver's."""

    def strengths(outcome: Outcome) -> Any:
        keys, m = outcome.ties[name], outcome.frame.receivers(name)
        ends, size = (keys % m, m) if incoming else (keys // m, outcome.frame.size)
        return np.sort(np.bincount(ends, outcome.counts[name], size))

    seen = np.concatenate(list(map(strengths, observed)))
    chosen = list(_of_counts(levels) or _levels_between(int(seen.min()), int(seen.max())))
    unit = "Nodes" if incoming and name in observed[0].frame.second_modes else "Actors"
    return Auxiliary(
        lambda o: np.searchsorted(strengths(o), chosen, "right"), chosen, axis, unit, True
    )


def _of_partners(name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    histogram = partial(_shared_partners, name=name)
    return _cumulative(histogram, observed, levels, "Shared partners", "Ties", 4)


def _of_dyadwise_partners(name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    histogram = partial(_dyadwise_partners, name=name)
    return _cumulative(histogram, observed, levels, "Shared partners", "Pairs", 4)


def _of_geodesics(name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    levels = _of_counts(levels) or range(1, _USUAL_TOP + 1)
    longest = min(int(max(levels)), max(o.frame.size + o.frame.receivers(name) for o in observed))
    histogram = partial(_geodesics, name=name, longest=longest)
    return _cumulative(histogram, observed, levels, "Geodesic distance", "Pairs")


def _of_triads(name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    kept = np.arange(16) if _is_directed(observed[0], name) else np.array(_UNDIRECTED_TRIADS)
    types = TYPES[kept].tolist()
    return Auxiliary(lambda o: census_of(*_graph(o, name))[kept], types, "Triad type", "Triads")


def _bin_edges(values: Floats) -> list[float]:
    """Return round numbers at equal steps, across the values without their outer twentieths."""
    low, high = np.quantile(values, [0.05, 0.95]) if values.size else (0, 0)
    if low == high:
        return [float(low)]
    digits = 1 - int(np.floor(np.log10((high - low) / _BINS)))
    return [round(float(edge), digits) for edge in np.linspace(low, high, _BINS - 1)]


def _of_behavior(name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    if levels is None:
        values = np.concatenate([outcome.behaviors[name] for outcome in observed])
        values = values[~np.isnan(values)]
        if observed[0].frame.kinds.get(name) == "continuous":
            levels = _bin_edges(values)
        else:
            low, high = (f(values.tolist(), default=0) for f in (min, max))
            levels = np.unique(np.linspace(low, high, _MOST_LEVELS).astype(int)).tolist()

    def measure(outcome: Outcome) -> Any:
        return np.searchsorted(np.sort(outcome.behaviors[name]), np.array(levels), side="right")

    return Auxiliary(measure, list(levels), name, "Actors", True)


Maker = Callable[[str, Sequence[Outcome], Levels], Auxiliary]
OF_COUNTS: dict[str, Maker] = {
    "counts": _of_tie_counts,
    "instrength": partial(_of_strengths, True, "In-strength"),
    "outstrength": partial(_of_strengths, False, "Out-strength"),
    "strength": partial(_of_strengths, False, "Strength"),
}
BUILT_IN: dict[str, Maker] = {
    "indegree": partial(_of_degrees, True, "In-degree"),
    "outdegree": partial(_of_degrees, False, "Out-degree"),
    "degree": partial(_of_degrees, False, "Degree"),
    "triad_census": _of_triads,
    "geodesic": _of_geodesics,
    "shared_partners": _of_partners,
    "dyadwise_partners": _of_dyadwise_partners,
    "shared_nodes": _of_shared_nodes,
    "shared_actors": _of_shared_actors,
    **OF_COUNTS,
    "behavior": _of_behavior,
}
ON_REQUEST = ("dyadwise_partners",)  # these are not among the statistics that are tested by default
STATNET_NAMES = {
    "idegree": "indegree",
    "odegree": "outdegree",
    "b1degree": "outdegree",
    "b2degree": "indegree",
    "espartners": "shared_partners",
    "dspartners": "dyadwise_partners",
    "distance": "geodesic",
    "triadcensus": "triad_census",
}


def _bar_names(edges: Sequence[float], least: int | None) -> list[Any]:
    """Return names for the values up to each edge, and for those above the last.

    `least` is the smallest possible one if they are whole numbers, and otherwise None.
    """
    if least is None:
        between = (f"{low:g} to {high:g}" for low, high in pairwise(edges))
        return [f"up to {edges[0]:g}", *between, f"over {edges[-1]:g}"]
    ends = pairwise([least - 1, *map(math.floor, edges)])
    names = [high if high <= low + 1 else f"{low + 1}–{high}" for low, high in ends]
    return [*names, f"{math.floor(edges[-1]) + 1}+"]


def _bar_edges(
    kind: str, name: str, observed: Sequence[Outcome], usual: Sequence[float]
) -> Sequence[float]:
    """Return levels that reach the data's largest value, in steps of 1 unless that is too many.

    They go on beyond that value. Otherwise the data's tail would have many rare entries and the
    draws' tails only one, and the test would reject too often.
    """
    if kind == "geodesic":
        longest = (np.flatnonzero(_geodesics(o, name, _node_count(o, name))) for o in observed)
        usual = _levels_between(1, max(_USUAL_TOP, *(own.max(initial=0) for own in longest)))
    low, top = int(usual[0]), int(usual[-1])
    if top - low >= _MOST_BARS:
        return usual
    return range(low, top + 1 if kind == "behavior" else low + _MOST_BARS)


def not_cumulative(kind: str, name: str, observed: Sequence[Outcome], levels: Levels) -> Auxiliary:
    """Return a built-in statistic with a count for each level, and one for all higher values.

    Distances end with the pairs that no path joins.
    """
    usual = BUILT_IN[kind](name, observed, levels)
    if not usual.is_cumulative:
        return usual
    edges, least = usual.levels, None
    if observed[0].frame.kinds.get(name) != "continuous":
        edges = edges if levels else _bar_edges(kind, name, observed, edges)
        least = 1 if kind == "geodesic" else 0
        if kind == "behavior":
            seen = np.concatenate([outcome.behaviors[name] for outcome in observed])
            least = int(np.nanmin(np.append(seen, edges[0])))
        edges = sorted({max(math.floor(edge), least) for edge in edges})
    up_to, names = BUILT_IN[kind](name, observed, [*edges, _ANY_VALUE]), _bar_names(edges, least)

    def measure(outcome: Outcome) -> Any:
        counts = up_to.measure(outcome)
        if kind == "geodesic":
            n = _node_count(outcome, name)
            pairs = min(n, MOST_SOURCES) * (n - 1) // _times_counted(outcome, name, n)
            counts = np.append(counts, pairs)
        return np.diff(counts, prepend=0)

    names += [NO_PATH] if kind == "geodesic" else []
    return Auxiliary(measure, names, usual.axis, usual.unit, is_histogram=True)


def suitable(name: str, outcome: Outcome) -> list[str]:
    """Return the names of the built-in statistics that apply to one variable."""
    if name in outcome.behaviors:
        return ["behavior"]
    kind = outcome.frame.kind(name)
    sides = [""] if kind == "undirected" else ["in", "out"]
    names = [f"{side}degree" for side in sides]
    if kind != "two-mode":
        names += ["triad_census", "geodesic", "shared_partners", "dyadwise_partners"]
    elif outcome.frame.is_of_panel:
        names += ["shared_nodes"]
    else:
        names += ["geodesic", "shared_nodes", "shared_actors"]
    if name in outcome.counts:
        names += ["counts", *(f"{side}strength" for side in sides)]
    return names


def mixed_census(first: str, second: str, observed: Sequence[Outcome]) -> Auxiliary:
    """Return the auxiliary statistic for how the ties of two networks occur together."""
    census = MixedCensus(observed[0].frame, first, second)
    return Auxiliary(census, census.types, census.axis, census.unit)


def own_statistic(
    title: str, function: Callable[..., Any], name: str | None, observed: Sequence[Outcome]
) -> Auxiliary:
    """Return the auxiliary statistic for a user's function of the network `name`."""

    def call(outcome: Outcome) -> Any:
        ties = np.zeros(0, np.int64) if name is None else outcome.ties[name]
        counts = outcome.counts.get(name or "")
        result = function(outcome.frame.network(ties, outcome.behaviors, name, counts))
        return pd.Series(result) if isinstance(result, Mapping) else result

    first = call(observed[0])
    levels = list(first.index if isinstance(first, pd.Series) else range(np.size(first)))

    def measure(outcome: Outcome) -> Floats:
        result = call(outcome)
        same = not isinstance(result, pd.Series) or list(result.index) == levels
        try:
            values = as_numbers(result, "its result").ravel()
        except DataError as error:
            raise ModelError(f"The statistic {title!r} must return numbers. {error}") from None
        if not (same and values.size == len(levels) > 0 and np.isfinite(values).all()):
            raise ModelError(
                f"The statistic {title!r} must return the same {len(levels)} finite numbers, with "
                f"the same labels, for every network, but it returned {result!r}."
            )
        return values

    return Auxiliary(measure, levels, "", title)

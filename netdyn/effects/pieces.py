"""Small expressions that many formulas share. They work on arrays and on their stand-ins."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from netdyn.effects.state import State
from netdyn.errors import WrongKindError

Direction = Literal["out", "in", "reciprocated"]
Step = Literal["out", "in", "reciprocated", "either"]
DIRECTIONS: tuple[Direction, ...] = ("out", "in", "reciprocated")
LARGEST_DECAY = 20  # beyond this, 1 - exp(-decay) is 1 to nine digits and the weights are noise
CANCELLED = 1e-6  # centred weights whose sum is smaller than this sum to 0, but for rounding


def require_directed(state: State, subject: str = "reciprocation") -> None:
    """Refuse an undirected or a two-mode network, for a formula that needs ties both ways."""
    if state.is_undirected or state.is_two_mode:
        raise WrongKindError(f"it is about {subject}, which only a directed network has")


def reciprocated(state: State) -> Any:
    """Return the matrix of the reciprocated ties of a directed network."""
    require_directed(state)
    return state.x * state.x.T


def once_per_pair(state: State, values: Any) -> Any:
    """Return the values, halved in an undirected network, where a sum meets each pair twice."""
    return values / 2 if state.is_undirected else values


def ties(x: Any, direction: Step) -> Any:
    """Return the matrix whose row i is 1 for i's neighbours of this kind."""
    if direction == "reciprocated":
        return x * x.T
    if direction == "either":
        return x + x.T - x * x.T
    return x if direction == "out" else x.T


def degrees(state: State, direction: Direction) -> Any:
    """Return each actor's number of neighbours of this kind."""
    if direction == "reciprocated":
        return (state.x * state.x.T).sum(axis=1)
    return state.outdegree if direction == "out" else state.indegree


def mean_degree(state: State, direction: Direction) -> float:
    """Return the mean of those numbers over the observed waves."""
    observed = state.x_constants
    if direction == "reciprocated":
        return observed.mean_reciprocated_degree
    if direction == "in" and state.is_two_mode:
        return float(observed.mean_degree * state.n / state.x.shape[1])
    return observed.mean_degree


def same(v: Any) -> Any:
    """Return the matrix that is 1 where two actors have the same value, and else 0."""
    return (v[:, None] == v[None, :]) * 1.0


def similarity(state: State, a: Any, b: Any) -> Any:
    """Return the similarity of values of the covariate, less its observed mean."""
    return 1 - abs(a - b) / (state.v_range or 1.0) - state.v_mean_similarity


def behavior_similarity(state: State) -> Any:
    """Return the matrix of similarities in behaviour, less their observed mean."""
    z = state.z
    return 1 - abs(z[:, None] - z[None, :]) / state.z_range - state.z_mean_similarity


def mean(total: Any, count: Any) -> Any:
    """Return total / count, which is 0 where there is nothing to count."""
    return total / np.maximum(count, 1)


def over_alters(alters: Any, values: Any, average: bool) -> Any:
    """Return each actor's total or average of a matrix of values over its alters."""
    total = (alters * values).sum(axis=1)
    return mean(total, alters.sum(axis=1)) if average else total


def root(values: Any, sqrt: bool) -> Any:
    """Return the square root if `sqrt`, and else the values themselves."""
    return np.sqrt(values) if sqrt else values


def geometric(count: Any, decay: float) -> Any:
    """Return the geometrically weighted count, in which each further unit adds less."""
    return math.exp(decay) * (1 - (1 - math.exp(-decay)) ** count)


def diagonal(state: State, values: Any) -> Any:
    """Return a matrix whose row i sums to values[i], for an s_i that is no sum over alters."""
    if state.is_two_mode:  # there is no diagonal, so each entry gets an equal share
        return state.others * values[:, None] / state.others.sum(axis=1)[:, None]
    return (1 - state.others) * values[:, None]


def by_ego(state: State, values: Any) -> Any:
    """Return a matrix shaped like x, with the row sums of a matrix of actors by actors."""
    return diagonal(state, values.sum(axis=1)) if state.is_two_mode else values


def dense_triads(x: Any, least: int) -> Any:
    """Return for each pair the number of its triads that have at least 5, or all 6, ties."""
    mutual, either = ties(x, "reciprocated"), ties(x, "either")
    if least == 6:
        return mutual * (mutual @ mutual)
    both = mutual @ mutual
    return mutual * (mutual @ either + either @ mutual - both) + (either - mutual) * both


def observed_likeness(x: Any, known: Any, state: State, center: float) -> Any:
    """Return the sum of center - |x_ih - x_jh| over third actors h with both ties observed."""
    seen, missing = x * known, (1 - known) * state.others
    gaps = missing.sum(axis=1)[:, None] - missing
    compared = state.n - 2 - gaps - gaps.T + missing @ missing.T
    chosen = seen.sum(axis=1)[:, None] - seen - seen @ missing.T
    return compared * center - (chosen + chosen.T - 2 * (seen @ seen.T))


def centred_mean(state: State) -> float:
    """Return the covariate's observed mean, on the scale of `state.v`."""
    return state.constants[0].mean - state.constants[0].center


def covariate_mean(state: State, total: Any, count: Any) -> Any:
    """Return total / count, which is the covariate's mean where there is nothing to count."""
    return np.where(count > 0, mean(total, count), centred_mean(state))


def extreme(alters: Any, values: Any, highest: bool, otherwise: float) -> Any:
    """Return the highest or lowest value among each actor's alters, or `otherwise` without any."""
    tied, of_alters = alters > 0, alters * values[None, :]
    if highest:
        found = np.max(of_alters, axis=1, where=tied, initial=-np.inf)
    else:
        found = np.min(of_alters, axis=1, where=tied, initial=np.inf)
    return np.where(alters.sum(axis=1) > 0, found, otherwise)


def beyond_alters(alters: Any, values: Any) -> tuple[Any, Any]:
    """Return, for each pair i, j, the total value and the number of j's alters other than i."""
    total = (alters @ values)[None, :] - alters.T * values[:, None]
    return total, alters.sum(axis=1)[None, :] - alters.T


def gap(difference: Any, side: Literal["both", "above", "below"]) -> Any:
    """Return the size of a difference, or only that of a positive or of a negative one."""
    if side == "both":
        return abs(difference)
    return np.maximum(difference if side == "above" else -difference, 0)

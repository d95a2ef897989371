"""What an effect sees."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdyn._typing import Floats, Integers


class Constants(NamedTuple):
    """Numbers that come from the observed data and hold for a whole period."""

    n: int
    v_center: float = 0.0
    v_range: float = 1.0
    v_mean_similarity: float = 0.0
    z_center: float = 0.0
    z_range: float = 1.0
    z_mean_similarity: float = 0.0
    mean_row_distance: float = 0.0
    v_mean_distance: float = 0.0


class State(NamedTuple):
    """The current state, as an effect's methods receive it. Its arrays are read-only.

    The arrays change as the simulation goes on, so copy what you want to keep. An array that
    does not apply to the effect is None.

    Attributes
    ----------
    x
        The adjacency matrix, as floats.
    outdegree, indegree
        The actors' degrees, as integers.
    v
        The effect's covariate, centred, with the mean where it is missing: a vector, or a matrix
        if it is dyadic. Categories are numbered from 0, and -1 is missing.
    covariates
        All of the effect's covariates, if it names more than one.
    z
        The behaviour that the effect explains, centred.
    n
        The number of actors.
    v_center, z_center
        What was subtracted from `v` and `z`.
    v_range, z_range, v_mean_similarity, z_mean_similarity
        The observed range, and the observed mean of `1 - |v_i - v_j| / range`.
    mean_row_distance
        The observed mean of `|x_ih - x_jh|`, which centres the balance effect.
    v_mean_distance
        The observed mean of `|v_i - v_j|`.
    """

    x: Floats
    outdegree: Integers
    indegree: Integers
    out_lists: NDArray[np.int32]
    in_lists: NDArray[np.int32]
    v: Floats
    covariates: tuple[Floats, ...]
    z: Floats
    n: int
    v_center: float
    v_range: float
    v_mean_similarity: float
    z_center: float
    z_range: float
    z_mean_similarity: float
    mean_row_distance: float
    v_mean_distance: float

    def out_neighbors(self, actor: int) -> NDArray[np.int32]:
        """Those whom the actor chooses, in no particular order."""
        return self.out_lists[actor, : self.outdegree[actor]]

    def in_neighbors(self, actor: int) -> NDArray[np.int32]:
        """Those who choose the actor, in no particular order."""
        return self.in_lists[actor, : self.indegree[actor]]


def assemble_state(arrays: dict[str, Any], constants: Constants) -> State:
    """A state from its arrays by name. `v` is the first of the covariates."""
    fields: dict[str, Any] = dict.fromkeys(State._fields) | constants._asdict() | arrays
    fields["v"] = next(iter(fields["covariates"]), None)
    return State(**fields)


def read_only(values: Any, dtype: type = np.float64) -> Any:
    """A copy that cannot be made writeable again."""
    array: NDArray[Any] = np.asarray(values, dtype)
    return np.frombuffer(array.tobytes(), dtype).reshape(array.shape)


def _graph_arrays(x: Any) -> dict[str, Any]:
    x = read_only(x)
    return {
        "x": x,
        "outdegree": read_only(x.sum(axis=1), np.int64),
        "indegree": read_only(x.sum(axis=0), np.int64),
        "out_lists": read_only(np.argsort(x == 0, axis=1, kind="stable"), np.int32),
        "in_lists": read_only(np.argsort(x.T == 0, axis=1, kind="stable"), np.int32),
    }


def make_state(x: Any = None, *covariates: Any, z: Any = None, **constants: float) -> State:
    """A state to try an effect on, from an adjacency matrix and centred covariates."""
    arrays: dict[str, Any] = {} if x is None else _graph_arrays(x)
    arrays["covariates"] = tuple(read_only(values) for values in covariates)
    if z is not None:
        arrays["z"] = read_only(z)
    return assemble_state(arrays, Constants(len(z if x is None else x), **constants))


def with_network(state: State, x: Any) -> State:
    """The same state with another adjacency matrix."""
    return state._replace(**_graph_arrays(x))


def toggled(state: State, ego: int, alter: int) -> State:
    """The state after the tie ego -> alter has been flipped."""
    x = state.x.copy()
    x[ego, alter] = 1 - x[ego, alter]
    return with_network(state, x)


def stepped(state: State, ego: int, step: float) -> State:
    """The state after the ego's behaviour has moved."""
    z = state.z.copy()
    z[ego] += step
    return state._replace(z=read_only(z))

"""What an effect sees."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdyn._typing import Floats, Integers

_PROPERTIES = ("start", "known", "constants", "x_constants", "z_constants")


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


class VariableConstants(NamedTuple):
    """Numbers that describe one variable over the observed waves.

    Attributes
    ----------
    center
        What was subtracted from the values.
    mean, lowest, range
        The mean, the smallest value and the range, before centring.
    mean_similarity, mean_distance
        The means of `1 - |v_i - v_j| / range` and of `|v_i - v_j|` over pairs of actors.
    mean_degree, mean_reciprocated_degree
        A network's numbers of ties and of reciprocated ties for each actor, over all waves.
        They include imputed ties.
    mean_in_stars
        The mean of d (d - 1) over a network's in-degrees d in all waves.
    mean_column_distance
        A network's mean of `|x_hi - x_hj|` over the waves that start a period.
    variance
        A behaviour's variance over the waves that start a period.
    is_behavior
        Whether the variable is a behaviour.
    is_undirected
        Whether it is an undirected network.
    has_second_mode
        Whether it is a two-mode network, or a covariate of such a network's nodes or pairs.
    """

    center: float = 0.0
    mean: float = 0.0
    lowest: float = 0.0
    range: float = 1.0
    mean_similarity: float = 0.0
    mean_distance: float = 0.0
    mean_degree: float = 0.0
    mean_reciprocated_degree: float = 0.0
    mean_column_distance: float = 0.0
    variance: float = 0.0
    is_behavior: bool = False
    is_undirected: bool = False
    has_second_mode: bool = False
    mean_in_stars: float = 0.0


class _StateFields(NamedTuple):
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


class State(_StateFields):
    """The current state, as an effect's methods receive it. Its arrays are read-only.

    The arrays change as the simulation goes on, so copy what you want to keep. An array that
    does not apply to the effect is None.

    Attributes
    ----------
    x
        The adjacency matrix, as floats. With two modes, it has a column for each node of the
        second.
    outdegree, indegree
        The actors' degrees, as integers.
    v
        The effect's covariate, centred, with the mean where it is missing: a vector, or a matrix
        if it is dyadic. Categories are numbered from 0, and -1 is missing. A network that a
        formula names is its current matrix, except that the first one named by an effect on a
        behaviour or a rate is `x`.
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
    others, other_actors, other_receivers, is_undirected, is_two_mode
        What tells the kinds of network apart. These are properties, as are the next.
    start, known, constants, x_constants, z_constants
        What a formula may use besides.
    """

    def _provided(self, name: str) -> Any:
        """Return what the maker of this state gave for a property, or None."""
        if name in vars(self):
            return vars(self)[name]
        return getattr(vars(self).get("_provider"), name, None)

    def _replace(self, /, **fields: Any) -> State:
        state = super()._replace(**fields)
        vars(state).update(vars(self))
        return state

    @property
    def is_undirected(self) -> bool:
        """Whether `x` is an undirected network."""
        return self.x_constants.is_undirected

    @property
    def is_two_mode(self) -> bool:
        """Whether the columns of `x` are a second mode."""
        return self.x_constants.has_second_mode

    @property
    def others(self) -> Floats:
        """A matrix like `x` that is 1 wherever a tie can be: off the diagonal, with one mode."""
        given: Floats | None = self._provided("others")
        if given is not None:
            return given
        return np.ones(self.x.shape) if self.is_two_mode else self.other_actors

    @property
    def other_actors(self) -> Floats:
        """A matrix of actors by actors that is 1 off the diagonal, and 0 on it."""
        given: Floats | None = self._provided("other_actors")
        return 1 - np.eye(self.n) if given is None else given

    @property
    def other_receivers(self) -> Floats:
        """The same for the columns of `x`, which with two modes are the nodes of the second."""
        given: Floats | None = self._provided("other_receivers")
        return 1 - np.eye(self.x.shape[1]) if given is None else given

    @property
    def start(self) -> State:
        """The state at the start of the period."""
        given: State | None = self._provided("start")
        return self if given is None else given

    @property
    def known(self) -> State:
        """A state whose `x`, `z`, `v` and `covariates` are 1 where observed and 0 where missing."""
        given: State | None = self._provided("known")
        if given is not None:
            return given
        x, z, v, *covariates = (
            None if values is None else np.ones(values.shape)
            for values in (self.x, self.z, self.v, *self.covariates)
        )
        return self._replace(x=x, z=z, v=v, covariates=tuple(covariates))

    @property
    def constants(self) -> tuple[VariableConstants, ...]:
        """The observed mean, range and so on of each of the `covariates`."""
        given: tuple[VariableConstants, ...] | None = self._provided("constants")
        if given is not None:
            return given
        first = VariableConstants(
            center=self.v_center,
            mean=self.v_center,
            lowest=self.v_center,
            range=self.v_range,
            mean_similarity=self.v_mean_similarity,
            mean_distance=self.v_mean_distance,
        )
        return tuple(VariableConstants() if k else first for k in range(len(self.covariates)))

    @property
    def x_constants(self) -> VariableConstants:
        """The observed mean degrees of the network `x`."""
        return self._provided("x_constants") or VariableConstants()

    @property
    def z_constants(self) -> VariableConstants:
        """The observed mean, range and so on of the behaviour `z`."""
        return self._provided("z_constants") or VariableConstants(
            center=self.z_center,
            mean=self.z_center,
            range=self.z_range,
            mean_similarity=self.z_mean_similarity,
            is_behavior=True,
        )

    def out_neighbors(self, actor: int) -> NDArray[np.int32]:
        """Return those whom the actor chooses, in no particular order."""
        return self.out_lists[actor, : self.outdegree[actor]]

    def in_neighbors(self, actor: int) -> NDArray[np.int32]:
        """Return those who choose the actor, in no particular order."""
        return self.in_lists[actor, : self.indegree[actor]]


def assemble_state(arrays: dict[str, Any], constants: Constants, provider: Any = None) -> State:
    """Return a state from its arrays by name. `v` is the first of the covariates.

    `provider` is any object with some of the attributes `others`, `start`, `known`, `constants`,
    `x_constants` and `z_constants`. Each is read only when an effect asks for it.
    """
    fields: dict[str, Any] = dict.fromkeys(State._fields) | constants._asdict() | arrays
    fields["v"] = next(iter(fields["covariates"]), None)
    state = State(**fields)
    vars(state)["_provider"] = provider
    return state


def read_only(values: Any, dtype: type = np.float64) -> Any:
    """Return a copy that cannot be made writeable again."""
    array: NDArray[Any] = np.asarray(values, dtype)
    return np.frombuffer(array.tobytes(), dtype).reshape(array.shape)


def graph_arrays(x: Any) -> dict[str, Any]:
    """Return the fields of a state that follow from its adjacency matrix."""
    x = read_only(x)
    return {
        "x": x,
        "outdegree": read_only(x.sum(axis=1), np.int64),
        "indegree": read_only(x.sum(axis=0), np.int64),
        "out_lists": read_only(np.argsort(x == 0, axis=1, kind="stable"), np.int32),
        "in_lists": read_only(np.argsort(x.T == 0, axis=1, kind="stable"), np.int32),
    }


def make_state(x: Any = None, *covariates: Any, z: Any = None, **constants: Any) -> State:
    """Return a state to try an effect on, from an adjacency matrix and centred covariates.

    Keywords set the state's other attributes, such as `v_range`, `is_undirected` or `start`. A
    matrix that is not square has two modes.
    """
    given = {name: constants.pop(name) for name in _PROPERTIES if name in constants}
    kind = {
        "is_undirected": constants.pop("is_undirected", False),
        "has_second_mode": constants.pop("is_two_mode", len(set(np.shape(x))) > 1),
    }
    if any(kind.values()):
        given["x_constants"] = (given.get("x_constants") or VariableConstants())._replace(**kind)
    arrays: dict[str, Any] = {} if x is None else graph_arrays(x)
    arrays["covariates"] = tuple(read_only(values) for values in covariates)
    if z is not None:
        arrays["z"] = read_only(z)
    numbers = Constants(len(z if x is None else x), **constants)
    return assemble_state(arrays, numbers, SimpleNamespace(**given))


def with_network(state: State, x: Any) -> State:
    """Return the same state with another adjacency matrix."""
    return state._replace(**graph_arrays(x))


def _following(earlier: State, later: State) -> State:
    """Return the later state, in the same period as the earlier one."""
    if earlier._provided("start") is None:
        vars(later)["start"] = earlier
    return later


def toggled(state: State, ego: int, alter: int) -> State:
    """Return the state after the tie ego -> alter has been flipped, both ways if undirected."""
    x = state.x.copy()
    x[ego, alter] = 1 - x[ego, alter]
    if state.is_undirected:
        x[alter, ego] = x[ego, alter]
    return _following(state, with_network(state, x))


def stepped(state: State, ego: int, step: float) -> State:
    """Return the state after the ego's behaviour has moved."""
    z = state.z.copy()
    z[ego] += step
    return _following(state, state._replace(z=read_only(z)))

"""One period's variables as formulas read them: as stand-ins, in the kernel, and as arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.saom import spec
from netdyn._typing import Floats, Integers
from netdyn.data.groups import Groups
from netdyn.effects.state import State, VariableConstants, assemble_state, graph_arrays, read_only
from netdyn.formulas import expressions as ex
from netdyn.formulas.expressions import ONE, Expr, Source
from netdyn.formulas.program import table
from netdyn.formulas.support import Link
from netdyn.formulas.tracing import Entry, Traced, Untraceable
from netdyn.saom.model.inputs import Inputs, constants_of
from netdyn.saom.model.observed_constants import variable_constants
from netdyn.saom.model.periods import imputed_behavior, keys_of, network_periods, presence

Time = Literal["now", "start", "known"]
_USUAL_DEGREE = 4.0  # only orders the ways of running through a sum
# A category's members are listed as near if it has more levels than this, each with few members.
_MANY_LEVELS, _MEMBERS_A_LEVEL = 16, 8


def known_actors(groups: Groups, name: str, period: int, at_both_ends: bool) -> Any:
    """Return whose covariate, or whose behaviour at the period's start or ends, is observed."""
    group, wave = groups.periods[period]
    if groups.kinds[name] != "behavior":
        return groups.covariate(name, group, wave)[1]
    observed = ~np.isnan(groups.panels[group].behaviors[name][:, wave : wave + 2])
    if not at_both_ends:
        return observed[:, 0]
    return observed.all(axis=1) & presence(groups.panels[group], wave).counted


def _rounded(size: float) -> float:
    """Return a power of four, so that similar data give equal expressions."""
    return 4.0 ** round(math.log(max(size, 0.25), 4))


class FormulaData:
    """Makes a `Source` for each variable that is read, and keeps its values for the kernel.

    `index_of` gives a network or a behaviour its place among the kernel's variables.
    """

    def __init__(
        self, groups: Groups, period: int, modelled: set[str], index_of: Callable[[str], int]
    ) -> None:
        self.groups, self.period, self._modelled, self._index = groups, period, modelled, index_of
        self.group, self.wave = groups.periods[period]
        self.panel = groups.panels[self.group]
        self.n = self.panel.n_actors
        self._values: dict[Source, Any] = {}  # a vector, or the keys and values of pairs
        self.entry, self._network = cache(self._entry), cache(self._network_data)

    def _network_data(self, name: str) -> spec.Network:
        return network_periods(self.panel, name, None)[self.wave]

    def variable(self, name: str, time: Time = "now") -> Source:
        """Return the source of a network or a behaviour, whose values the kernel has."""
        if self.groups.kinds[name] == "behavior":
            return Source("vector", (name, time), time == "now" and name in self._modelled)
        # Even without a model, a network is another in targets, which leave out missing ties.
        return Source("pairs", (name, time), time == "now", True, _USUAL_DEGREE)

    def _vector(self, name: tuple[Any, ...], values: Floats) -> Entry:
        levels, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
        peers, members = None, sizes[group].mean()
        if levels.size > _MANY_LEVELS and members < _MEMBERS_A_LEVEL * levels.size:
            peers = Source("peers", name, is_binary=True, row_size=_rounded(members))
            self._values[peers] = group
        source = Source("vector", name, is_binary=set(levels) <= {0, 1}, peers=peers)
        self._values[source] = values
        return lambda i: ex.read(source, i)

    def _pairs(self, name: tuple[Any, ...], keys: Integers, values: Floats | None = None) -> Entry:
        if not keys.size:
            return lambda i, j: ex.ZERO
        is_binary = values is None or bool((values == 1).all())
        source = Source("pairs", name, is_binary=is_binary, row_size=_rounded(keys.size / self.n))
        self._values[source] = keys, None if is_binary else values
        return lambda i, j: ex.read(source, i, j)

    def _known(self, name: str, at_both_ends: bool) -> Entry:
        kind = self.groups.kinds[name]
        if kind not in ("network", "dyadic"):
            known = known_actors(self.groups, name, self.period, at_both_ends)
            if known.all():
                return lambda i: ONE
            return self._vector((name, "known", at_both_ends), known * 1.0)
        if kind == "network":
            keys = keys_of(self._network(name).unobserved, self.n)
        else:
            keys = self.groups.dyadic(name, self.group, self.wave)[0].missing
        missing = self._pairs((name, "known"), keys)
        return lambda i, j: ONE - missing(i, j)

    def _entry(self, name: str, time: Time, at_both_ends: bool = False) -> Entry:
        """Return the function from indices to the variable's value, or to whether it is known."""
        groups, kind = self.groups, self.groups.kinds[name]
        if time == "known":
            return self._known(name, at_both_ends)
        if kind in ("network", "behavior"):
            return lambda *at: ex.read(self.variable(name, time), *at)
        if kind != "dyadic":
            return self._vector((name, "now"), groups.covariate(name, self.group, self.wave)[0])
        matrix, mean, center = groups.dyadic(name, self.group, self.wave)
        raw = self._pairs((name, "now"), matrix.keys, np.nan_to_num(matrix.values, nan=mean))
        return lambda i, j: raw(i, j) - ex.constant(center) * (ONE - ex.same(i, j))

    def axes(self, name: str) -> int:
        """Return 2 for a variable of pairs, and 1 for one of actors."""
        return 2 if self.groups.kinds[name] in ("network", "dyadic") else 1

    def store(self, array: Any) -> Traced:
        """Return a stand-in for a vector or matrix of a formula's own."""
        name, n = (None, len(self._values)), self.n
        if array.ndim > 2 or set(array.shape) - {1, n} or not np.isfinite(array).all():
            raise Untraceable(f"uses an array of shape {array.shape}, or one that is not finite")
        values, is_boolean = array.astype(float), array.dtype == bool
        if array.size == n:
            vector, axis = self._vector(name, values.ravel()), array.shape.index(n)
            return Traced(
                array.shape, lambda *at: vector(at[axis]), self.store, is_boolean=is_boolean
            )
        diagonal = self._vector((*name, "diagonal"), values.diagonal().copy())
        np.fill_diagonal(values, 0)
        pairs = self._pairs(name, np.flatnonzero(values), values[values != 0])

        def entry(i: int, j: int) -> Expr:
            return pairs(i, j) + ex.same(i, j) * diagonal(i)

        return Traced(array.shape, entry, self.store, is_boolean=is_boolean)

    def for_kernel(self, key: Hashable) -> Any:
        """Return what a key in a `spec.Program` stands for: a source, a link or a table."""
        if isinstance(key, Expr):
            return table(key, self.n)
        source, is_reversed = key if isinstance(key, Link) else (key, False)
        assert isinstance(source, Source)
        if source not in self._values:
            variable, at_start = self._index(source.name[0]), source.name[1] == "start"
            if source.kind == "vector":
                return spec.BehaviorValues(variable, at_start)
            return spec.Relation(variable, at_start, is_reversed)
        values, n = self._values[source], self.n
        if source.kind == "vector":
            return values
        if source.kind == "peers":
            members = Rows.from_keys(np.sort(values * n + np.arange(n)), values.max() + 1, n)
            return spec.Relation(rows=members, group=values)
        keys, weights = values
        if is_reversed:
            order = np.argsort(keys := keys % n * n + keys // n)
            keys, weights = keys[order], None if weights is None else weights[order]
        return spec.Relation(rows=Rows.from_keys(keys, n, n), values=weights)

    def array(self, name: str, time: Time, at_both_ends: bool, size: int) -> Any:
        """Return the variable at the start, or where it is known, among the first actors."""
        groups, kind = self.groups, self.groups.kinds[name]
        if self.axes(name) == 1:
            if time == "known":
                values = known_actors(groups, name, self.period, at_both_ends)
            elif kind == "behavior":
                values = imputed_behavior(self.panel.behaviors[name])[:, self.wave]
                values = values - groups.scale(name).centers[self.group]
            else:
                values = groups.covariate(name, self.group, self.wave)[0]
            return read_only(values[:size])

        def dense(keys: Integers, values: Any) -> Any:
            matrix, (rows, columns) = np.zeros((size, size)), np.divmod(keys, self.n)
            kept = (rows < size) & (columns < size)
            matrix[rows[kept], columns[kept]] = np.broadcast_to(values, keys.shape)[kept]
            return matrix

        if kind == "network":
            data = self._network(name)
            cells = dense(
                keys_of(data.unobserved if time == "known" else data.start.out, self.n), 1
            )
            return read_only(1 - cells if time == "known" else cells)
        matrix, mean, center = groups.dyadic(name, self.group, self.wave)
        if time == "known":
            return read_only(1 - dense(matrix.missing, 1))
        raw = dense(matrix.keys, np.nan_to_num(matrix.values, nan=mean))
        return read_only(raw - center * (1 - np.eye(size)))


class ArrayStates:
    """Makes an effect's `State` of arrays, and provides its lazy properties.

    With a `size`, the state has only the first so many actors.
    """

    def __init__(self, data: FormulaData, inputs: Inputs, size: int | None = None) -> None:
        self._data, self._inputs, self._size = data, inputs, size or data.n
        self._has_z = data.axes(inputs.owner) == 1

    def _variable(self, name: str, time: Time) -> Any:
        return self._data.array(name, time, self._has_z, self._size)

    def _network(self, x: Any) -> dict[str, Any]:
        return graph_arrays(x)

    def at(self, time: Time) -> State:
        """Return the state now or at the period's start, or that which says what is known."""
        data, (owner, network, covariates) = self._data, self._inputs
        arrays = {} if network is None else self._network(self._variable(network, time))
        arrays["covariates"] = tuple(self._variable(name, time) for name in covariates)
        arrays["z"] = self._variable(owner, time) if self._has_z else None
        constants = constants_of(self._inputs, data.groups, data.period)
        return assemble_state(arrays, constants._replace(n=self._size), self)

    def _constants(self, name: str | None) -> VariableConstants | None:
        return name and variable_constants(self._data.groups, name, self._data.period) or None

    start = cached_property(lambda self: self.at("start"))
    known = cached_property(lambda self: self.at("known"))
    constants = cached_property(lambda self: tuple(map(self._constants, self._inputs.covariates)))
    x_constants = cached_property(lambda self: self._constants(self._inputs.network))
    z_constants = cached_property(
        lambda self: self._constants(self._inputs.owner if self._has_z else None)
    )


class TracedStates(ArrayStates):
    """The same with stand-ins for the arrays."""

    def _variable(self, name: str, time: Time) -> Traced:
        data = self._data
        return Traced(
            (data.n,) * data.axes(name),
            lambda *at: data.entry(name, time, self._has_z and time == "known")(*at),
            data.store,
        )

    def at(self, time: Time) -> State:
        state = super().at(time)
        if time == "now" and isinstance(x := state.x, Traced):
            x.has_factor_x = True
        return state

    def _network(self, x: Traced) -> dict[str, Any]:
        return {"x": x, "outdegree": x.sum(axis=1), "indegree": x.sum(axis=0)}

    @property
    def others(self) -> Traced:
        """The matrix that is 1 off the diagonal."""
        return Traced((self._data.n,) * 2, lambda i, j: ONE - ex.same(i, j), self._data.store)

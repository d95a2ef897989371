"""One period's variables as formulas read them: as expressions, in the kernel, and as arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.saom import spec
from netdyn._typing import Floats, Integers
from netdyn.data.groups import Groups
from netdyn.effects.state import read_only
from netdyn.formulas import expressions as ex
from netdyn.formulas.expressions import ONE, Expr, Source
from netdyn.formulas.program import table
from netdyn.formulas.support import Link
from netdyn.formulas.tracing import ANY_MODE, NEW_AXIS, Axes, Axis, Entry, Traced, Untraceable
from netdyn.saom.model.observed_constants import variable_constants
from netdyn.saom.model.periods import imputed_behavior, keys_of, network_periods, pairs_of, presence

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


def _is_one_mode(axes: Axes) -> bool:
    """Return whether a matrix's rows and columns are known to be the same nodes."""
    return axes[0] == axes[1] and axes[0].mode != ANY_MODE


class _Matrix(NamedTuple):
    """A fixed matrix, by its cells that are not 0."""

    shape: tuple[int, ...]
    keys: Integers
    values: Floats | None  # None: all are 1

    def relation(self, is_reversed: bool) -> spec.Relation:
        """Return its rows, or those of its transpose, for the kernel."""
        (rows, columns), keys, values = self
        if is_reversed:
            order = np.argsort(keys := keys % columns * rows + keys // columns)
            keys, values = keys[order], None if values is None else values[order]
            rows, columns = columns, rows
        return spec.Relation(rows=Rows.from_keys(keys, rows, columns), values=values)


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
        self.sizes = groups.sizes(self.group)  # of the node sets
        self._values: dict[Source, Any] = {}  # a vector or a `_Matrix`
        self.entry, self._network = cache(self._entry), cache(self._network_data)
        self.constants = cache(partial(variable_constants, groups, period=period))

    def _network_data(self, name: str) -> spec.Network:
        return network_periods(self.panel, name, None)[self.wave]

    def variable(self, name: str, time: Time = "now") -> Source:
        """Return the source of a network or a behaviour, whose values the kernel has."""
        if self.groups.kinds[name] == "behavior":
            return Source("vector", (name, time), time == "now" and name in self._modelled)
        # Even without a model, a network is another in targets, which leave out missing ties.
        source = Source("pairs", (name, time), time == "now", True, _USUAL_DEGREE)
        if self.groups.is_undirected(name):
            return source._replace(kind="undirected")
        return source._replace(kind="two-mode") if self.has_second_mode(name) else source

    def has_second_mode(self, name: str) -> bool:
        """Return whether the variable's last axis runs over other nodes than the actors."""
        return self.groups.modes[name][-1] > 0

    def axes_of(self, name: str) -> Axes:
        """Return what each axis of the variable runs over."""
        return tuple(Axis(self.sizes[mode], mode) for mode in self.groups.modes[name])

    def shape(self, name: str) -> tuple[int, ...]:
        """Return the length of each axis of the variable."""
        return tuple(axis.size for axis in self.axes_of(name))

    def _vector(self, name: tuple[Any, ...], values: Floats) -> Entry:
        levels, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
        peers, members = None, sizes[group].mean()
        if levels.size > _MANY_LEVELS and members < _MEMBERS_A_LEVEL * levels.size:
            peers = Source("peers", name, is_binary=True, row_size=_rounded(members))
            self._values[peers] = group
        source = Source("vector", name, is_binary=set(levels) <= {0, 1}, peers=peers)
        self._values[source] = values
        return lambda i: ex.read(source, i)

    def _pairs(
        self, name: tuple[Any, ...], axes: Axes, keys: Integers, values: Floats | None = None
    ) -> Entry:
        if not keys.size:
            return lambda i, j: ex.ZERO
        is_binary = values is None or bool((values == 1).all())
        source = Source("pairs", name, is_binary=is_binary, row_size=_rounded(keys.size / self.n))
        if not _is_one_mode(axes):
            source = source._replace(kind="two-mode")
        shape = tuple(axis.size for axis in axes)
        self._values[source] = _Matrix(shape, keys, None if is_binary else values)
        return lambda i, j: ex.read(source, i, j)

    def _known(self, name: str, at_both_ends: bool) -> Entry:
        kind = self.groups.kinds[name]
        if kind not in ("network", "dyadic"):
            known = known_actors(self.groups, name, self.period, at_both_ends)
            if known.all():
                return lambda i: ONE
            return self._vector((name, "known", at_both_ends), known * 1.0)
        blocks = None
        if kind == "network":
            unobserved = pairs_of(self._network(name), "unobserved")
            keys, blocks = unobserved.listed, unobserved.blocks
        else:
            keys = self.groups.dyadic(name, self.group, self.wave)[0].missing
        missing = self._pairs((name, "known"), self.axes_of(name), keys)
        if blocks is None:
            return lambda i, j: ONE - missing(i, j)
        # Those blocks stand for whole rows, since all receivers are in one of them.
        is_silent = self._vector((name, "known", "rows"), (blocks[0] != blocks[1][0]) * 1.0)
        others = self.others(self.axes_of(name)).entry
        return lambda i, j: ONE - missing(i, j) - is_silent(i) * others(i, j)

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
        axes, values = self.axes_of(name), np.nan_to_num(matrix.values, nan=mean)
        raw, others = self._pairs((name, "now"), axes, matrix.keys, values), self.others(axes).entry
        return lambda i, j: raw(i, j) - ex.constant(center) * others(i, j)

    def others(self, axes: Axes) -> Traced:
        """Return the matrix that is 1, except for a node with itself."""
        is_one_mode = _is_one_mode(axes)
        return Traced(axes, lambda i, j: ONE - ex.same(i, j) if is_one_mode else ONE, self.store)

    def axes(self, name: str) -> int:
        """Return 2 for a variable of pairs, and 1 for one of actors."""
        return len(self.groups.modes[name])

    def _axis(self, length: int) -> Axis | None:
        """Return what an axis of a plain array runs over, as far as its length tells."""
        modes = [mode for mode, size in enumerate(self.sizes) if size == length]
        if length == 1 or not modes:
            return NEW_AXIS if length == 1 else None
        return Axis(length, modes[0] if len(modes) == 1 else ANY_MODE)

    def store(self, array: Any) -> Traced:
        """Return a stand-in for a vector or matrix of a formula's own."""
        name = (None, len(self._values))
        axes = tuple(axis for length in array.shape if (axis := self._axis(length)))
        if not len(axes) == array.ndim <= 2 or not np.isfinite(array).all():
            raise Untraceable(f"uses an array of shape {array.shape}, or one that is not finite")
        values, is_boolean = array.astype(float), array.dtype == bool
        if array.size in array.shape:
            vector, place = self._vector(name, values.ravel()), array.shape.index(array.size)
            return Traced(axes, lambda *at: vector(at[place]), self.store, is_boolean=is_boolean)
        if not _is_one_mode(axes):
            cells = self._pairs(name, axes, np.flatnonzero(values), values[values != 0])
            return Traced(axes, cells, self.store, is_boolean=is_boolean)
        diagonal = self._vector((*name, "diagonal"), values.diagonal().copy())
        np.fill_diagonal(values, 0)
        pairs = self._pairs(name, axes, np.flatnonzero(values), values[values != 0])

        def entry(i: int, j: int) -> Expr:
            return pairs(i, j) + ex.same(i, j) * diagonal(i)

        return Traced(axes, entry, self.store, is_boolean=is_boolean)

    def for_kernel(self, key: Hashable) -> Any:
        """Return what a key in a `spec.Program` stands for: a source, a link or a table."""
        if isinstance(key, Expr):
            return table(key, max(self.sizes))
        source, is_reversed = key if isinstance(key, Link) else (key, False)
        assert isinstance(source, Source)
        if source not in self._values:
            variable, at_start = self._index(source.name[0]), source.name[1] == "start"
            if source.kind == "vector":
                return spec.BehaviorValues(variable, at_start)
            return spec.Relation(variable, at_start, is_reversed)
        values = self._values[source]
        if source.kind == "vector":
            return values
        if source.kind == "peers":
            n = values.size
            members = Rows.from_keys(np.sort(values * n + np.arange(n)), values.max() + 1, n)
            return spec.Relation(rows=members, group=values)
        return values.relation(is_reversed)

    def array(self, name: str, time: Time, at_both_ends: bool, most: int | None = None) -> Any:
        """Return the variable at the start, or where it is known, for at most so many nodes."""
        groups, kind = self.groups, self.groups.kinds[name]
        if self.axes(name) == 1:
            if time == "known":
                values = known_actors(groups, name, self.period, at_both_ends)
            elif kind == "behavior":
                values = imputed_behavior(self.panel, name)[:, self.wave]
                values = values - groups.scale(name).centers[self.group]
            else:
                values = groups.covariate(name, self.group, self.wave)[0]
            return read_only(values[:most])
        receivers = self.shape(name)[1]
        shape = [min(size, most or size) for size in self.shape(name)]

        def dense(keys: Integers, values: Any) -> Any:
            matrix, (rows, columns) = np.zeros(shape), np.divmod(keys, receivers)
            kept = (rows < shape[0]) & (columns < shape[1])
            matrix[rows[kept], columns[kept]] = np.broadcast_to(values, keys.shape)[kept]
            return matrix

        if kind == "network":
            data = self._network(name)
            if time != "known":
                return read_only(dense(keys_of(data.start.out, receivers), 1))
            unobserved, (rows, columns) = pairs_of(data, "unobserved"), np.indices(shape)
            is_missing = unobserved.has(unobserved.nodes.join(rows, columns).ravel()).reshape(shape)
            if data.is_one_mode:
                np.fill_diagonal(is_missing, False)
            return read_only(1.0 - is_missing)
        matrix, mean, center = groups.dyadic(name, self.group, self.wave)
        if time == "known":
            return read_only(1 - dense(matrix.missing, 1))
        raw = dense(matrix.keys, np.nan_to_num(matrix.values, nan=mean))
        others = 1 if self.has_second_mode(name) else 1 - np.eye(shape[0])
        return read_only(raw - center * others)

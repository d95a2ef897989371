"""The `State` that an effect sees in one period: of arrays, or of stand-ins for them."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

from netdyn.effects.state import State, VariableConstants, assemble_state, graph_arrays
from netdyn.formulas import expressions as ex
from netdyn.formulas.expressions import Expr, Source
from netdyn.formulas.tracing import Axes, Axis, Traced
from netdyn.saom.model.formula_data import FormulaData, Time
from netdyn.saom.model.inputs import Inputs, constants_of


class ArrayStates:
    """Makes an effect's `State` of arrays, and provides its lazy properties.

    With `most`, the state has only the first so many nodes of each mode.
    """

    def __init__(self, data: FormulaData, inputs: Inputs, most: int | None = None) -> None:
        self._data, self._inputs, self._most = data, inputs, most
        self._has_z = data.axes(inputs.owner) == 1
        # The target of a rate effect reads the behaviour only at the period's start.
        self._at_both_ends = self._has_z and not inputs.of_rate

    def _variable(self, name: str, time: Time) -> Any:
        return self._data.array(name, time, self._at_both_ends, self._most)

    def _network(self, x: Any) -> dict[str, Any]:
        return graph_arrays(x)

    def at(self, time: Time) -> State:
        """Return the state now or at the period's start, or that which says what is known."""
        data, (owner, network, covariates, _) = self._data, self._inputs
        arrays = {} if network is None else self._network(self._variable(network, time))
        arrays["covariates"] = tuple(self._variable(name, time) for name in covariates)
        arrays["z"] = self._variable(owner, time) if self._has_z else None
        constants = constants_of(self._inputs, data.groups, data.period)
        return assemble_state(arrays, constants._replace(n=min(data.n, self._most or data.n)), self)

    def _constants(self, name: str | None) -> VariableConstants | None:
        return self._data.constants(name) if name else None

    start = cached_property(lambda self: self.at("start"))
    known = cached_property(lambda self: self.at("known"))
    constants = cached_property(lambda self: tuple(map(self._constants, self._inputs.covariates)))
    x_constants = cached_property(lambda self: self._constants(self._inputs.network))
    z_constants = cached_property(
        lambda self: self._constants(self._inputs.owner if self._has_z else None)
    )


class TracedStates(ArrayStates):
    """The same with stand-ins for the arrays."""

    def _read(self, name: str, time: Time, *at: int) -> Expr:
        return self._data.entry(name, time, self._at_both_ends and time == "known")(*at)

    def _variable(self, name: str, time: Time) -> Traced:
        return Traced(self._data.axes_of(name), partial(self._read, name, time), self._data.store)

    def at(self, time: Time) -> State:
        state = super().at(time)
        if time == "now" and isinstance(x := state.x, Traced):
            x.has_factor_x = True
        return state

    def _network(self, x: Traced) -> dict[str, Any]:
        return {"x": x, "outdegree": x.sum(axis=1), "indegree": x.sum(axis=0)}

    @property
    def _axes_of_x(self) -> Axes:
        network = self._inputs.network
        return self._data.axes_of(network) if network else (Axis(self._data.n, 0),) * 2

    others = property(lambda self: self._data.others(self._axes_of_x))
    other_actors = property(lambda self: self._data.others(self._axes_of_x[:1] * 2))
    other_receivers = property(lambda self: self._data.others(self._axes_of_x[1:] * 2))


class AsDirected(TracedStates):
    """The same, but the undirected network that is explained is read as a directed one."""

    @cached_property
    def source(self) -> Source:
        """That network as a directed one."""
        return self._data.variable(self._inputs.owner)._replace(kind="pairs")

    def _read(self, name: str, time: Time, *at: int) -> Expr:
        if (name, time) == (self._inputs.owner, "now"):
            return ex.read(self.source, *at)
        return super()._read(name, time, *at)

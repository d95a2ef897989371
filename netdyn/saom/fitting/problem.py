"""What every estimator of an actor-oriented model shares: its unknowns, and its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from netdyn._typing import Flags, Floats
from netdyn.inference.convergence import INTERRUPTED
from netdyn.inference.parameter_map import ParameterMap
from netdyn.inference.streams import Streams
from netdyn.results import InferenceData
from netdyn.results.fits import fit_result
from netdyn.results.groups import by_parameter
from netdyn.saom.fitting.start import start_values
from netdyn.saom.model.process import Process


class Problem:
    """The parameters that an estimator seeks. `map` leads from its unknowns to all parameters."""

    def __init__(self, process: Process, fixed: Mapping[Any, float], start: Any) -> None:
        self.process, layout = process, process.layout
        default = ParameterMap.with_fixed(start_values(process), layout.some_values(fixed, "fixed"))
        self.free, self.default_theta = default.free, default.theta
        self.theta = default.theta.copy()  # where the search begins
        for k, value in ({} if start is None else layout.some_values(start, "start")).items():
            if self.free[k] and (value > 0 or not layout.is_rate[k]):
                self.theta[k] = value
        self._solve_for(self.free)

    def _solve_for(self, unknown: Flags) -> None:
        """Make these parameters the unknowns, with the period rates on the log scale."""
        layout = self.process.layout
        self.unknown, self.is_log = unknown, layout.is_rate[unknown]
        self.labels = [layout.labels[k] for k in np.flatnonzero(unknown)]
        self.map = ParameterMap(self.theta, unknown, self.is_log)
        self.default_start = self.map.unknowns(self.default_theta)

    @property
    def start(self) -> Floats:
        """The unknowns at which the search begins."""
        return self.map.unknowns(self.theta)

    def interrupted(self, model: Any, path: Floats, streams: Streams, method: str) -> InferenceData:
        """Return a fit without standard errors, at the last row of iteration x parameter."""
        columns = self.map.columns(self.start) | {"estimate": path[-1]}
        attrs = {"title": "Actor-oriented model, interrupted", "method": method}
        return self.result(model, columns, path[None], {}, [INTERRUPTED], streams, **attrs)

    def result(
        self,
        model: Any,
        columns: Mapping[str, Floats],
        path: Floats,
        groups: Mapping[str, xr.Dataset],
        faults: Sequence[str],
        streams: Streams,
        **attrs: Any,
    ) -> InferenceData:
        """Return the fit. `path` is chain x iteration x parameter."""
        layout, data = self.process.layout, self.process.groups.data
        table = {**columns, **layout.descriptions(), "fixed": ~self.free}
        observed = by_parameter(layout.labels, statistic=self.process.observed)
        attrs |= {"path": path, "groups": {**groups, "observed_data": observed}, "faults": faults}
        return fit_result(model, data, layout.labels, table, streams, **attrs)

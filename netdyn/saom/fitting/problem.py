"""What every estimator of an actor-oriented model shares: its unknowns, and its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from netdyn._typing import Floats
from netdyn.errors import ModelError
from netdyn.inference.convergence import INTERRUPTED
from netdyn.inference.streams import Streams
from netdyn.results import InferenceData
from netdyn.results.fits import fit_result
from netdyn.results.groups import by_parameter
from netdyn.saom.fitting.start import start_values
from netdyn.saom.model.process import Process


class Problem:
    """The free parameters as unknowns, with period rates on the log scale."""

    def __init__(self, process: Process, fixed: Mapping[Any, float], start: Any) -> None:
        self.process, layout = process, process.layout
        values = layout.some_values(fixed, "fixed")
        self.free = ~np.isin(np.arange(len(layout.labels)), list(values))
        if not self.free.any():
            raise ModelError("Every parameter is fixed. Use model.simulate instead.")
        self.unknown = self.free
        self.default_theta = start_values(process)
        self.theta = self.default_theta.copy()
        for k, value in ({} if start is None else layout.some_values(start, "start")).items():
            if value > 0 or not layout.is_rate[k]:
                self.theta[k] = value
        self.theta[list(values)] = list(values.values())

    @property
    def is_log(self) -> Any:
        """Which unknowns are logarithms."""
        return self.process.layout.is_rate[self.unknown]

    @property
    def labels(self) -> list[str]:
        """Of the unknowns."""
        return [self.process.layout.labels[k] for k in np.flatnonzero(self.unknown)]

    @property
    def start(self) -> Floats:
        """The unknowns at which the search begins."""
        return self._unknowns(self.theta)

    @property
    def default_start(self) -> Floats:
        """The unknowns at which the search begins unless the user gives others."""
        return self._unknowns(self.default_theta)

    def _unknowns(self, theta: Floats) -> Floats:
        unknowns = theta[self.unknown]
        unknowns[self.is_log] = np.log(unknowns[self.is_log])
        return unknowns

    def natural(self, unknowns: Floats) -> Floats:
        """All parameters, from the unknowns along the last axis."""
        theta = np.tile(self.theta, (*unknowns.shape[:-1], 1))
        exponentials = np.exp(np.minimum(unknowns, 700))
        theta[..., self.unknown] = np.where(self.is_log, exponentials, unknowns)
        return theta

    def columns(
        self, estimate: Floats, covariance: Floats, mc_error: Floats, t_ratios: Floats
    ) -> dict[str, Floats]:
        """For all parameters, from the same for the unknowns."""
        unknown, theta = self.unknown, self.natural(estimate)
        scale = np.where(self.is_log, theta[unknown], 1)
        matrix = np.where(np.outer(self.free, self.free), 0, np.nan)
        matrix[np.ix_(unknown, unknown)] = covariance * np.outer(scale, scale)
        errors, ratios = np.where([self.free] * 2, 0, np.nan)
        errors[unknown], ratios[unknown] = mc_error * scale, t_ratios
        return {
            "estimate": theta,
            "mc_error": errors,
            "t_convergence": ratios,
            "covariance": matrix,
        }

    def interrupted(self, model: Any, path: Floats, streams: Streams, method: str) -> InferenceData:
        """A fit without standard errors, at the last row of iteration x parameter."""
        unknown = np.full(self.free.size, np.nan)
        columns = {"estimate": path[-1], "mc_error": unknown, "t_convergence": unknown}
        columns["covariance"] = np.outer(unknown, unknown)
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

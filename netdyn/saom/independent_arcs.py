"""The model of independent arcs, from section 4.1 of Schweinberger and Snijders (2007)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._files import PathLike
from netdyn._typing import Floats
from netdyn.data.groups import Data
from netdyn.effects import Density, OutdegreeRate, Tied
from netdyn.errors import DataError, ModelError
from netdyn.families import Model
from netdyn.inference.parallel import thread_count
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.checkpoints import warn_if_given
from netdyn.results.fits import fit_result
from netdyn.results.groups import by_parameter
from netdyn.saom.bound import BoundSAOM
from netdyn.saom.fitting.estimable import require_estimable
from netdyn.saom.interface import SAOM
from netdyn.saom.model.functions import ObjectiveFunction, RateFunction
from netdyn.saom.model.inputs import described
from netdyn.saom.model.process import Process

_COMPLEX_STEP = 1e-30  # gives derivatives that are exact to rounding


class ExactMoments(NamedTuple):
    """The moments of the statistics: each period's number of changes, then the number of ties."""

    mean: pd.Series[float]
    covariance: pd.DataFrame
    jacobian: pd.DataFrame


class _Arcs:
    """The pairs that count in each period, by their value at its start."""

    def __init__(self, process: Process) -> None:
        ((name, network),) = process.variables.items()
        if process.groups.is_undirected(name) or process.groups.modes[name][1]:
            raise ModelError(
                f"The closed form is for a directed network, but {name!r} is "
                f"{described(process.groups, name)}. Use IndependentArcs().as_saom()."
            )
        for panel in process.groups.panels:
            if panel.presence or any(wave.structural.size for wave in panel.networks[name]):
                raise ModelError(
                    "With structural values or changes of composition the arcs are not "
                    "independent, so there is no closed form. Use IndependentArcs().as_saom()."
                )
        counts = [(c.up.size, c.down.size, c.could_rise, c.could_fall) for c in network.changes]
        self.made, self.broken, self.zeros, self.ones = np.array(counts, dtype=float).T
        # A period's rate times this is the rate of one arc.
        pairs = zip(process.layout.columns, process.periods, strict=True)
        self.exposure = np.array([columns.duration / (p.actors - 1) for columns, p in pairs])

    def _chances(self, theta: Any) -> tuple[Any, Any]:
        """Return the probabilities that an arc which starts at 0 ends at 1, and the reverse."""
        up, down = np.exp(theta[-1]), np.exp(-theta[-1])
        mixed = 1 - np.exp(-theta[:-1] * self.exposure * (up + down))
        return mixed * up / (up + down), mixed * down / (up + down)

    def mean(self, theta: Any) -> Any:
        rise, fall = self._chances(theta)
        made, broken = self.zeros * rise, self.ones * fall
        return np.append(made + broken, (self.ones + made - broken).sum())

    def covariance(self, theta: Floats) -> Floats:
        rise, fall = self._chances(theta)
        made, broken = self.zeros * rise * (1 - rise), self.ones * fall * (1 - fall)
        matrix = np.diag(np.append(made + broken, (made + broken).sum()))
        matrix[-1, :-1] = matrix[:-1, -1] = made - broken
        return matrix

    def jacobian(self, theta: Floats) -> Floats:
        steps = np.eye(theta.size) * _COMPLEX_STEP * 1j
        return np.array([self.mean(theta + step).imag / _COMPLEX_STEP for step in steps]).T

    def _rates(self, density: float) -> Floats:
        """Return the rates that give each period its number of changes, or else infinity."""
        up, down = np.exp(density), np.exp(-density)
        mixed = (self.made + self.broken) * (up + down) / (self.zeros * up + self.ones * down)
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(-np.minimum(mixed, 1)) / (self.exposure * (up + down)))

    def solve(self) -> Floats:
        """Return the estimates: the density from one equation, and the rates in closed form."""
        from scipy.optimize import brentq

        def excess_ties(density: float) -> float:
            share = self.zeros / (self.zeros + self.ones * np.exp(-2 * density))
            return float(share @ (self.made + self.broken) - self.made.sum())

        density = brentq(excess_ties, -30, 30, xtol=1e-14)  # odds up to e^60 cover any network
        theta = np.append(self._rates(density), density)
        if not np.isfinite(theta).all():
            raise DataError(
                "The waves differ as much as independent networks would, so the rate of "
                "independent arcs has no finite estimate."
            )
        return theta


class IndependentArcs(Model):
    """Each tie appears at rate ρ e^θ / (n − 1) and vanishes at rate ρ e^−θ / (n − 1).

    Its moments are known exactly, which makes it the yardstick for simulation methods. The
    parameters are the period rates ρ and ``density``, θ.
    """

    def as_saom(self) -> SAOM:
        """Return the same process as an actor-oriented model, with the same parameters."""
        return SAOM(
            rate=RateFunction(Tied(OutdegreeRate(), to=Density(), factor=-1)),
            objective=ObjectiveFunction(Density()),
            allow_no_change=False,
        )

    def _ratio_kinds(self, estimates: Any, data: Data) -> list[str]:
        return self.as_saom()._ratio_kinds(estimates, data)

    def bind(self, data: Data) -> BoundSAOM:
        """Return the model on these data, as checks and studies use it."""
        return self.as_saom().bind(data)

    def parameters(self, data: Data) -> list[str]:
        """Return the parameters' labels."""
        return self.as_saom().parameters(data)

    def simulate(self, data: Data, theta: Any, **options: Any) -> InferenceData:
        """Simulate `as_saom()`, with the options of `SAOM.simulate`."""
        return self.as_saom().simulate(data, theta, **options)

    def moments(self, data: Data, theta: Any) -> ExactMoments:
        """Return the exact mean, covariance and Jacobian of the statistics."""
        process = self.as_saom()._process(data)
        arcs, labels, theta = _Arcs(process), process.layout.labels, process.layout.theta(theta)
        return ExactMoments(
            pd.Series(arcs.mean(theta), labels),
            pd.DataFrame(arcs.covariance(theta), labels, labels),
            pd.DataFrame(arcs.jacobian(theta), labels, labels),
        )

    def fit(
        self,
        data: Data,
        method: Any = "moments",
        *,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
    ) -> InferenceData:
        """Return exact unconditional estimates for ``"moments"``, and else fit `as_saom()`."""
        if method != "moments":
            return self.as_saom().fit(
                data, method, seed=seed, threads=threads, progress=progress, checkpoint=checkpoint
            )
        thread_count(threads)
        warn_if_given(checkpoint)
        process = self.as_saom()._process(data)
        arcs, layout = _Arcs(process), process.layout
        require_estimable(process, np.ones(len(layout.labels), bool))
        theta = arcs.solve()
        inverse = np.linalg.inv(arcs.jacobian(theta))
        covariance = inverse @ arcs.covariance(theta) @ inverse.T
        return fit_result(
            self,
            process.groups.data,
            layout.labels,
            {"estimate": theta, "covariance": covariance, **layout.descriptions()},
            Streams(seed),
            title="Independent arcs, fitted by moments in closed form",
            method="moments",
            groups={"observed_data": by_parameter(layout.labels, statistic=process.observed)},
        )

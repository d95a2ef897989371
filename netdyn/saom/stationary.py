"""One observed network as the equilibrium of the process (Snijders and Steglich, 2015).

It serves as both ends of a period with a high, fixed rate. The estimate is where a process that
starts from it keeps, on average, its statistics.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from netdyn.data.adjacency import unwrap
from netdyn.data.groups import Groups
from netdyn.data.kinds import TwoMode, Undirected, Valued, declared_like
from netdyn.data.network import Network
from netdyn.data.panel import Panel
from netdyn.errors import DataError, ModelError
from netdyn.inference.estimators import MethodOfMoments, Stationary
from netdyn.saom.model.functions import Specification
from netdyn.saom.model.process import Process

Observation = Network | TwoMode | Undirected | Valued

# By default, each tie is up for change about this often. More would cost time and precision.
_OPPORTUNITIES_A_TIE = 20
_LEAST_DEFAULT_RATE = 50  # sparse networks too need time to form their larger structures


def _listed(data: Any) -> list[Any]:
    return list(data) if isinstance(data, list | tuple) else [data]


def is_observed_once(data: Any) -> bool:
    """Return whether the data are one observed network, or one for each of several groups."""
    return bool(parts := _listed(data)) and all(isinstance(part, Observation) for part in parts)


def _is_valued(network: Observation) -> bool:
    matrix, valued, _ = unwrap(network)
    return valued is not None or (isinstance(matrix, Network) and matrix.counts is not None)


def _as_panel(network: Network | TwoMode, name: str) -> Panel:
    if isinstance(network, TwoMode):
        waves = TwoMode([network.waves] * 2, network.nodes, network.covariates, network.dyadic)
        return Panel({name: waves})
    both: Any = [network.adjacency] * 2
    if (mode := network.second_mode) is not None:
        both = TwoMode(both, mode.nodes, mode.covariates, mode.dyadic)
    elif not network.directed:
        both = Undirected(both)
    return Panel(
        {name: both},
        covariates=network.covariates,
        dyadic=network.dyadic,
        actors=network.actors,
    )


def _unused_name(networks: Sequence[Network | TwoMode], name: str = "network") -> str:
    holders = [*networks, *(getattr(network, "second_mode", None) for network in networks)]
    variables = (getattr(one, kind, None) for one in holders for kind in ("covariates", "dyadic"))
    taken = {other for names in variables if names is not None for other in names}
    while name in taken:
        name += "_"
    return name


class OneObservation(Groups):
    """Networks that were observed once, each as a panel of two equal waves.

    `data` has checked copies of the networks, which a result keeps and a file can hold.
    """

    def __init__(self, data: Any, name: str | None = None) -> None:
        if any(map(_is_valued, _listed(data))):
            raise DataError(
                "An actor-oriented model needs a binary network, but this one is valued. Choose a "
                "threshold, as in counts >= 1, or fit an ERGM."
            )
        networks = [
            Network(part.waves, directed=False) if isinstance(part, Undirected) else part
            for part in _listed(data)
        ]
        self.name = name or _unused_name(networks)
        super().__init__([_as_panel(network, self.name) for network in networks])
        copies = [
            network if isinstance(network, Network) else self._two_mode(panel, 0)
            for network, panel in zip(networks, self.panels, strict=True)
        ]
        self.data: Any = copies if isinstance(data, list | tuple) else copies[0]

    def _two_mode(self, panel: Panel, wave: int) -> Any:
        waves = panel.networks[self.name]
        return declared_like(waves, waves[wave])

    def like_data(self, panels: Any) -> Any:
        ends = [
            panel.wave(2) if isinstance(given, Network) else self._two_mode(panel, 1)
            for given, panel in zip(_listed(self.data), panels, strict=True)
        ]
        return ends if isinstance(self.data, list) else ends[0]


class StationaryProcess(Process):
    """The model of a network that was observed once, in which no effect may need a change."""

    title = "Stationary actor-oriented model"
    obstacle_to_conditioning = "a network that was observed once"

    def __init__(self, models: Mapping[str, Specification], *others: Any, **options: Any) -> None:
        for model in models.values():
            for effect in (*model.rate, *model.gratification):
                raise ModelError(
                    f"{effect!r} has no place in a stationary model: effects on the rate, and on "
                    "making or breaking ties alone, need observed changes. Leave it out."
                )
            if model.only:
                raise ModelError(
                    f"A process with only={model.only!r} has no equilibrium to fit to one network."
                )
        super().__init__(models, *others, **options)


def require_suitable_data(data: Any, estimator: Any) -> None:
    """Refuse one network without `Stationary`, and `Stationary` with anything else."""
    if is_observed_once(data) and not isinstance(estimator, Stationary):
        raise DataError(
            "Expected a Panel or a list of panels, not a Network or other single observation, "
            "which shows no change. To fit it as the process's equilibrium, use "
            "model.fit(network, nd.Stationary())."
        )
    if isinstance(estimator, Stationary) and not is_observed_once(data):
        first = (_listed(data) or [data])[0]
        advice = "Take one wave with panel.wave(1), or use the default method for them all."
        raise DataError(
            "Stationary fits one observed nd.Network or nd.TwoMode(matrix), not a "
            f"{type(first).__name__}. {advice if isinstance(first, Panel) else ''}".strip()
        )


def _default_rate(process: Process, period: int) -> float:
    (variable,) = process.variables.values()
    if variable.model._rate_power == 2:  # a pair meets at twice the squared rate
        return math.sqrt(_OPPORTUNITIES_A_TIE / 2)
    ties, nodes = variable.ends(period)[0].ties.size, variable.nodes(period)
    return max(_LEAST_DEFAULT_RATE, math.ceil(_OPPORTUNITIES_A_TIE * ties / nodes.senders))


def moment_options(process: Process, estimator: Stationary) -> MethodOfMoments:
    """Return the options of the unconditional moment fit, in which the rates are fixed."""
    layout = process.layout
    fixed = layout.some_values(estimator.moments.fixed, "fixed")
    for k, parameter in enumerate(layout.parameters):
        if parameter.period is None:
            continue
        if k in fixed:
            raise ModelError(f"Give {layout.labels[k]!r} as Stationary(rate=...), not in fixed=.")
        fixed[k] = estimator.rate or _default_rate(process, parameter.period)
    by_label = {layout.labels[k]: value for k, value in fixed.items()}
    options: dict[str, Any] = estimator.moments._call[1] | {"fixed": by_label}
    return MethodOfMoments(**options)

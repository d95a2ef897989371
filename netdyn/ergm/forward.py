"""Simulates a temporal model wave by wave, each given the simulated ones before it."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from netdyn._checks import whole_number
from netdyn._limits import MOST_WAVES
from netdyn._typing import Floats
from netdyn._warn import silenced
from netdyn.data.network import Network
from netdyn.data.pairs import PairValues, with_ties
from netdyn.data.panel import Panel
from netdyn.data.periods import Period, held, make_period, with_waves, without_missing
from netdyn.ergm.layout import Layout
from netdyn.ergm.periods import PeriodsLayout
from netdyn.ergm.simulation import networks_after_burn_in
from netdyn.errors import ModelError
from netdyn.inference.streams import Streams


def _step(
    fitted: PeriodsLayout, periods: list[Period], theta: Floats, streams: Streams
) -> list[Network]:
    """Return a simulated end for each of these periods."""
    layout = None
    with suppress(ModelError), silenced():
        layout = Layout(fitted.model, periods)
    if layout is None or layout.labels != fitted.labels:
        # These periods lack some level. Beside the observed ones, all keep their parameters.
        layout = Layout(fitted.model, [*periods, *fitted.periods])
    if new := [label for label in layout.labels if label not in fitted.labels]:
        raise ModelError(
            f"Period {periods[0].history.number} needs a parameter {new[0]!r}, which the observed "
            "periods do not have."
        )
    return networks_after_burn_in(layout, theta, streams)[: len(periods)]


def _among_all(end: Network, period: Period, template: PairValues) -> PairValues:
    """Return a whole wave. Structural pairs and those of absent actors are the template's."""
    nodes, places = template.nodes, period.history.actors
    ego, alter = end.adjacency.nodes.split(end.adjacency.ties)
    simulated = nodes.join(places[ego], places[alter] if nodes.one_mode else alter)
    is_simulated = nodes.among(template.ties, np.isin(np.arange(nodes.senders), places))
    return with_ties(template, np.union1d(simulated, template.ties[~is_simulated]))


def simulate_forward(
    layout: PeriodsLayout,
    theta: Floats,
    streams: Streams,
    wave: int | None = None,
    steps: int | None = None,
) -> Any:
    """Return panels with the observed waves up to `wave`, and then `steps` simulated ones."""
    name, lag, model = layout.variable, layout.lag, layout.model
    panels: list[Panel] = list(layout.groups.panels)
    fewest = min(panel.n_waves for panel in panels)
    first = lag if wave is None else whole_number(wave, "wave", lag, fewest)
    if steps is not None:
        count = first + whole_number(steps, "steps", 1, MOST_WAVES - first)
        panels = [with_waves(panel, count) for panel in panels]
    elif first == fewest:
        raise ModelError(f"Wave {first} is the last one. Say with steps= how many shall follow it.")
    layout.check_own_terms()
    # Constraints keep something of the observed later wave, which is sure to obey them.
    is_constrained = bool(model.max_degree or model.fixed_density or model.constraints)
    waves = [without_missing(panel, name) for panel in panels]
    for number in range(first, max(map(len, waves))):
        periods = []
        for group, own in enumerate(waves):
            if number < len(own):
                start = held(own[number], own[number - 1].structural)
                start = start if is_constrained else with_ties(start, own[number - 1].ties)
                earlier = own[number - lag : number][::-1]
                periods.append(make_period(panels[group], name, group, number, start, earlier))
        if not (periods := [period for period in periods if period is not None]):
            continue
        for period, end in zip(periods, _step(layout, periods, theta, streams), strict=True):
            own = waves[period.history.group]
            own[number] = _among_all(end, period, own[number])
    with silenced():  # simulated waves are no input that could be mistaken
        panels = [
            panel.replace(
                networks={**panel.networks, name: [*panel.networks[name][:first], *own[first:]]}
            )
            for panel, own in zip(panels, waves, strict=True)
        ]
    return layout.groups.like_data(panels)

"""Exact simulation of p1: section 2.2 of Holland and Leinhardt (1981)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdyn._checks import whole_number
from netdyn._limits import require_room
from netdyn._typing import Floats, Integers
from netdyn.data.pairs import PairValues, reverse, with_ties
from netdyn.inference.streams import Streams
from netdyn.p1.layout import Layout
from netdyn.results import InferenceData
from netdyn.results.fits import provenance
from netdyn.results.groups import by_parameter, network_states, simulated


def distributions(layout: Layout, common: Floats, own: Floats) -> Iterator[tuple[Integers, Floats]]:
    """Yield all pairs with the probabilities of their states, a block at a time."""
    for block in layout.dyads.blocks():
        pairs = layout.dyads.pairs_of(block)
        yield pairs, layout.dyads.probabilities(common, own, pairs)


def _draw(cumulative: Floats, generator: np.random.Generator) -> Integers:
    uniform = generator.random(len(cumulative)) * cumulative[:, -1]
    return np.asarray((uniform[:, None] >= cumulative[:, :-1]).sum(axis=1))


def _ties(pairs: Integers, states: Integers, relation: int, n: int) -> Integers:
    there, back = (pairs[states >> 2 * relation + side & 1 == 1] for side in (0, 1))
    return np.append(there, reverse(back, n))


def draw_relations(
    layout: Layout, common: Floats, own: Floats, generator: np.random.Generator
) -> list[PairValues]:
    """Return one draw of each relation, with the missing and structural cells of the data."""
    n, ties = len(layout.actors), [[] for _ in layout.relations]  # type: ignore[var-annotated]
    for pairs, probabilities in distributions(layout, common, own):
        states = _draw(probabilities.cumsum(axis=1), generator)
        for relation, parts in enumerate(ties):
            parts.append(_ties(pairs, states, relation, n))
    return [
        with_ties(network.adjacency, np.concatenate(parts))
        for parts, network in zip(ties, layout.relations.values(), strict=True)
    ]


def simulate_network(layout: Layout, values: Any, streams: Streams) -> Any:
    """Return one drawn network, or several by name."""
    matrices = draw_relations(layout, *layout.split_theta(values), streams.generator)
    networks = {
        name: network.replace(adjacency=matrix)
        for (name, network), matrix in zip(layout.relations.items(), matrices, strict=True)
    }
    return networks.get("", networks)


def simulate(
    layout: Layout, values: Any, draws: int, streams: Streams, states: bool
) -> InferenceData:
    """Return the statistics and scores of independent draws and, with `states`, the networks."""
    draws = whole_number(draws, "draws")
    (common, own), dyads, n = layout.split_theta(values), layout.dyads, len(layout.actors)
    cells = n**2 if states else 0
    require_room(draws, len(layout.labels), len(layout.relations) * cells)
    networks = np.zeros((len(layout.relations), draws, cells), np.int8)
    statistics, scores = np.zeros((2, draws, len(layout.labels)))
    for pairs, probabilities in distributions(layout, common, own):
        cumulative, unknown = probabilities.cumsum(axis=1), np.zeros_like(pairs)
        _, here, there = np.intersect1d(pairs, dyads.irregular, True, True)
        unknown[here] = dyads.unknown[there]
        scores -= layout.labelled(*dyads.statistics(pairs, probabilities))
        for draw in range(draws):
            drawn = _draw(cumulative, streams.generator)
            tied = np.flatnonzero(drawn)
            counts = layout.labelled(*dyads.statistics(pairs[tied], drawn[tied]))
            scores[draw] += counts
            if unknown.any():
                counts = layout.labelled(*dyads.statistics(pairs[tied], (drawn & ~unknown)[tied]))
            statistics[draw] += counts
            for relation, stack in enumerate(networks if states else ()):
                stack[draw, _ties(pairs[tied], drawn[tied], relation, n)] = 1
    observed = layout.labelled(*dyads.statistics(dyads.tied, dyads.tied_states))
    groups = {
        "simulated": simulated(layout.labels, layout.labelled(common, own), statistics, scores),
        "observed_data": by_parameter(layout.labels, statistic=observed),
    }
    if states:
        names = [name.replace("/", "_") or "network" for name in layout.relations]
        stacks = dict(zip(names, networks.reshape(-1, 1, draws, n, n), strict=True))
        groups["states"] = network_states(stacks, layout.actors)
    attrs = {"title": f"{draws:,} simulations of a p1 model", **provenance(streams)}
    return InferenceData(groups, model=layout.model, data=layout.data, attrs=attrs)

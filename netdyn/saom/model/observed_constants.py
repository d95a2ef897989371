"""The numbers that describe a variable over the observed waves, for formulas to use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from netdyn._typing import Integers
from netdyn.data.groups import Groups
from netdyn.data.pairs import NodeSets, reverse
from netdyn.effects.state import VariableConstants
from netdyn.saom.model.periods import imputed_waves


def _mean_in_stars(ties: Integers, nodes: NodeSets) -> float:
    """Return the mean of d (d - 1) over the in-degrees d."""
    degree = np.bincount(nodes.split(ties)[1], minlength=nodes.receivers)
    return float(np.mean(degree * (degree - 1.0)))


def _mean_column_distance(waves: Sequence[Any]) -> float:
    """Return the mean of |x_hi - x_hj| over all h, i and j for which both ties were observed."""
    different = compared = 0.0
    for wave in waves:
        nodes = wave.nodes
        chosen = np.bincount(nodes.split(wave.ties)[0], minlength=nodes.senders)
        observed = float(nodes.alters) - wave.missing_counts()[0]
        different += 2 * float(chosen @ (observed - chosen))
        compared += float(observed @ (observed - 1))
    return different / compared if compared else 0.0


def variable_constants(groups: Groups, name: str, period: int) -> VariableConstants:
    """Return the constants of a variable in one period, which is counted over all groups from 0."""
    group, wave = groups.periods[period]
    kind, has_second_mode = groups.kinds[name], groups.modes[name][-1] > 0
    if kind == "network":
        waves = groups.panels[group].networks[name]
        actors, nodes = waves[0].actors, waves[0].nodes
        # As in RSiena, the mean degrees count the imputed ties.
        imputed = [ties for ties, _ in imputed_waves(groups.panels[group], name)]
        mutual = [
            0 if has_second_mode else np.intersect1d(ties, reverse(ties, actors)).size
            for ties in imputed
        ]
        return VariableConstants(
            mean_in_stars=float(np.mean([_mean_in_stars(ties, nodes) for ties in imputed])),
            mean_degree=float(np.mean([ties.size for ties in imputed]) / actors),
            mean_reciprocated_degree=float(np.mean(mutual) / actors),
            mean_column_distance=_mean_column_distance(waves[:-1]),
            is_undirected=groups.is_undirected(name),
            has_second_mode=has_second_mode,
        )
    if kind == "dyadic":
        _, mean, center = groups.dyadic(name, group, wave)
        return VariableConstants(center=float(center), mean=mean, has_second_mode=has_second_mode)
    scale = groups.scale(name)
    mean, variance = scale.mean, 0.0
    if kind == "behavior":
        values = groups.panels[group].behaviors[name]
        mean, variance = float(np.nanmean(values, axis=0).mean()), float(np.nanvar(values[:, :-1]))
    return VariableConstants(
        center=float(scale.centers[group]),
        mean=mean,
        lowest=scale.lowest,
        range=scale.range,
        mean_similarity=scale.mean_similarity(group),
        mean_distance=scale.mean_distances[group],
        variance=variance,
        is_behavior=kind == "behavior",
        has_second_mode=has_second_mode,
    )

"""The numbers that describe a variable over the observed waves, for formulas to use."""

from __future__ import annotations

import numpy as np

from netdyn.data.groups import Groups
from netdyn.data.pairs import reverse
from netdyn.effects.state import VariableConstants


def variable_constants(groups: Groups, name: str, period: int) -> VariableConstants:
    """Return the constants of a variable in one period, which is counted over all groups from 0."""
    group, wave = groups.periods[period]
    kind = groups.kinds[name]
    if kind == "network":
        waves = groups.panels[group].networks[name]
        actors = waves[0].actors
        mutual = [np.intersect1d(w.ties, reverse(w.ties, actors)).size for w in waves]
        # The density among the observed pairs, so that missing ties do not lower the mean.
        pairs = [max(actors * (actors - 1) - w.missing.size, 1) for w in waves]
        density = np.mean([w.ties.size / count for w, count in zip(waves, pairs, strict=True)])
        return VariableConstants(
            mean=float(density),
            mean_degree=float(density * (actors - 1)),
            mean_reciprocated_degree=float(np.mean(mutual) / actors),
        )
    if kind == "dyadic":
        _, mean, center = groups.dyadic(name, group, wave)
        return VariableConstants(center=float(center), mean=mean)
    scale = groups.scale(name)
    mean = scale.mean
    if kind == "behavior":
        mean = float(np.nanmean(groups.panels[group].behaviors[name], axis=0).mean())
    return VariableConstants(
        center=float(scale.centers[group]),
        mean=mean,
        lowest=scale.lowest,
        range=scale.range,
        mean_similarity=scale.mean_similarity(group),
        mean_distance=scale.mean_distances[group],
        is_behavior=kind == "behavior",
    )

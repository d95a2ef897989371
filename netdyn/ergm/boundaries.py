"""Finds the parameters that the data or the constraints settle without any estimation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from netdyn._kernels.ergm.spec import Kind, Part
from netdyn._typing import Flags, Floats
from netdyn._warn import warn
from netdyn.ergm import tables
from netdyn.ergm.layout import Layout
from netdyn.inference.convergence import picked

_OF_ONE_END = {
    "sender": {Kind.CONSTANT, Kind.EGO_LEVEL, Kind.EGO_VALUE, Kind.EGO_DEGREE},
    "receiver": {Kind.CONSTANT, Kind.ALTER_LEVEL, Kind.ALTER_VALUE, Kind.ALTER_DEGREE},
}


def _follow_from_degrees(layout: Layout) -> Flags:
    """Flag the statistics that are the same in all graphs with the degrees that are kept."""
    kept = [side for side in ("sender", "receiver") if layout.restrictions.keeps(side)]

    def follows(part: Part) -> bool:
        counts_alike = part.kind >= Kind.EGO_DEGREE and part.levels is not None
        if part.subgraph is not None or counts_alike:
            return False
        kinds = {piece.kind for piece in part.pieces()}
        of_both = len(kept) == 2 and (
            part.kind == Kind.ISOLATES or (part.kind == Kind.TWO_PATHS and bool(part.option))
        )
        return of_both or any(kinds <= _OF_ONE_END[side] for side in kept)

    return np.asarray(layout.where_all(follows))


def _extreme_levels(layout: Layout, candidates: Flags) -> Floats:
    """Return -1 for a level whose statistic is as small as it can be, 1 if as large, else 0."""
    signs = np.zeros(layout.size)
    if (of_ties := candidates & layout.of_ties).any():
        may_fall, may_rise, has_pairs = np.zeros((3, layout.size), bool)
        for block in tables.pair_table(layout, columns=of_ties).blocks:
            is_seen = block.allowed.all(axis=1) & ~block.seen.all(axis=1)
            # What toggling each observed tie would do.
            toggled = block.features[is_seen, 1, :-1] * np.where(block.seen[is_seen, :1], 1, -1)
            has_pairs |= block.features[:, 1, :-1].any(axis=0)
            may_fall |= (toggled < 0).any(axis=0)
            may_rise |= (toggled > 0).any(axis=0)
            if layout.counts is not None:  # an infinite parameter can only keep counts at 0
                may_fall |= (block.features[is_seen, 1, :-1] < 0).any(axis=0)
        signs[of_ties & may_fall & ~may_rise & (layout.counts is None)] = 1
        # Nothing follows for a level whose pairs are all missing or frozen.
        signs[of_ties & ~may_fall & (may_rise | ~has_pairs)] = -1
    if not layout.has_missing:  # else the missing ties might give the level a count
        signs[candidates & layout.are_counts & (layout.observed == 0)] = -1
    return signs


def settled_parameters(
    layout: Layout, fixed: Mapping[int, float], notes: list[str]
) -> dict[int, float]:
    """Return values for those that are not `fixed`, with a warning and a note on each kind."""
    is_free = ~np.isin(np.arange(layout.size), list(fixed))
    constant = is_free & _follow_from_degrees(layout)
    has_levels = np.array([own.has_levels for own in layout.expansions])
    signs = _extreme_levels(layout, is_free & has_levels & ~constant)
    if not (is_free & ~constant & (signs == 0)).any():
        return {}  # nothing would be left to estimate, and the usual checks say why
    causes = (
        (constant, 0.0, "follows from the fixed degrees"),
        (signs < 0, -math.inf, "is as small as it can be, as for a level without ties"),
        (signs > 0, math.inf, "is as large as it can be, as for a level with all its ties"),
    )
    values = {}
    for flags, value, cause in causes:
        if flags.any():
            names = picked(layout.labels, flags)
            notes.append(f"The statistic of {names} {cause}, so its parameter is set to {value:g}.")
            warn(notes[-1])
            for k in np.flatnonzero(flags).tolist():
                values[k] = float(layout.map.theta[k]) if layout.is_decay[k] else value
    return values


def empty_baseline(layout: Layout, involved: Flags) -> str:
    """Return the label of a baseline without ties among these parameters' terms, or nothing."""
    for own in {
        id(layout.expansions[k]): layout.expansions[k] for k in np.flatnonzero(involved)
    }.values():
        if own.baseline and layout.is_observed:
            parts = [
                replace(part, columns=np.where(part.columns < 0, 0, -1), column=0)
                for part in own.parts
                if part.columns is not None
            ]
            kernel, ties = layout.pair_kernel(parts), layout.matrix.ties
            changing = np.setdiff1d(ties, layout.matrix.structural)
            if kernel.load(changing)[0] == kernel.load(ties[:0])[0]:
                return own.baseline
    return ""

"""Tries whether a formula on a behaviour is linear in the ego's own value."""

from __future__ import annotations

import numpy as np

from netdyn.effects.base import BehaviorEffect
from netdyn.effects.state import State, read_only, stepped, with_network
from netdyn.saom.model.formula_data import FormulaData
from netdyn.saom.model.formula_states import ArrayStates
from netdyn.saom.model.inputs import Inputs

_TRIED_ACTORS, _TRIED_EGOS = 60, 8  # enough for every kind of neighbour, in milliseconds
_MOVES = np.array([-1.3, -0.31, 0.0, 0.47, 1.1])  # in ranges: uneven, and beyond both ends
_ROUNDING = 1e-9  # relative to the largest value


def _with_random_ties(state: State, rng: np.random.Generator) -> State:
    """Return the state with ties enough to try, which a sample of the data may lack."""

    def ties(like: np.ndarray, is_square: bool, is_undirected: bool) -> np.ndarray:
        drawn = (rng.random(like.shape) < rng.random((len(like), 1)) / 2) * 1.0
        if is_undirected:
            drawn = np.maximum(drawn, drawn.T)
        return drawn * (1 - np.eye(len(like))) if is_square else drawn

    covariates = tuple(
        read_only(ties(v, not its.has_second_mode, its.is_undirected)) if v.ndim == 2 else v
        for v, its in zip(state.covariates, state.constants, strict=True)
    )
    state = state._replace(covariates=covariates, v=next(iter(covariates), None))
    if state.x is None:
        return state
    return with_network(state, ties(state.x, not state.is_two_mode, state.is_undirected))


def is_linear(effect: BehaviorEffect, data: FormulaData, inputs: Inputs) -> bool:
    """Return whether s_i lies on a line as z_i alone moves, with real and with random ties."""
    if effect._has_steps() or inputs.owner in inputs.covariates:
        return False
    observed = ArrayStates(data, inputs, min(data.n, _TRIED_ACTORS)).start
    moves = _MOVES * observed.z_range
    for state in (observed, _with_random_ties(observed, np.random.default_rng(0))):
        for ego in range(min(state.n, _TRIED_EGOS)):
            try:
                values = np.array([effect.statistic(stepped(state, ego, m), ego) for m in moves])
            except (ValueError, IndexError):  # it may have arrays of its own, for all actors
                return False
            line = np.interp(moves, moves[[0, -1]], values[[0, -1]])
            if not (np.abs(values - line) <= _ROUNDING * np.abs(values).max()).all():
                return False
    return True

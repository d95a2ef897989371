"""The kinds of neighbour that effects distinguish, as pieces of formulas."""

from __future__ import annotations

from typing import Any, Literal

from netdyn.effects.state import State

Direction = Literal["out", "in", "reciprocated"]
DIRECTIONS: tuple[Direction, ...] = ("out", "in", "reciprocated")  # in the kernel's order


def ties(x: Any, direction: Direction) -> Any:
    """Return the matrix whose row i is 1 for i's neighbours of this kind."""
    if direction == "reciprocated":
        return x * x.T
    return x if direction == "out" else x.T


def degrees(state: State, direction: Direction) -> Any:
    """Return each actor's number of neighbours of this kind."""
    if direction == "reciprocated":
        return (state.x * state.x.T).sum(axis=1)
    return state.outdegree if direction == "out" else state.indegree

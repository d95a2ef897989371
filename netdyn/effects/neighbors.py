"""The three kinds of neighbour that effects on rates and behaviours distinguish."""

from __future__ import annotations

from typing import Literal

import numpy as np

from netdyn._typing import Floats
from netdyn.effects.state import State

Direction = Literal["out", "in", "reciprocated"]
DIRECTIONS: tuple[Direction, ...] = ("out", "in", "reciprocated")  # in the kernel's order


def neighbors(state: State, ego: int, direction: Direction) -> Floats:
    """1 for each of the ego's neighbours of this kind, else 0."""
    out, into = state.x[ego], state.x[:, ego]
    return np.asarray({"out": out, "in": into, "reciprocated": out * into}[direction])

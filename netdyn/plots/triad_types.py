"""A drawing of the types of triads."""

from __future__ import annotations

from typing import Any

import numpy as np

from netdyn.plots.style import BLUE, panels
from netdyn.triads import TYPES, examples, triad_census

_CORNERS = np.array([[0.5, 0.87], [0, 0], [1, 0]])


def triads(network: Any = None, *, ax: Any = None) -> Any:
    """Draw the 16 types of triads, and with a network also how many of each it has.

    A type's digits count its mutual, one-way and null pairs. The letters stand for down, up,
    cyclic and transitive.
    """
    census = None if network is None else triad_census(network)
    axes = panels(len(TYPES), ax, (1.5, 1.5), columns=4)
    for own, name, graph in zip(axes, TYPES, examples(), strict=True):
        for ego, alter in np.argwhere(graph):
            arrow = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 6, "shrinkB": 4}
            own.annotate("", _CORNERS[alter], _CORNERS[ego], arrowprops=arrow)
        own.scatter(*_CORNERS.T, color="0.2")
        own.set_title(name if census is None else f"{name}: {census[name]:,}", fontsize="medium")
        own.set(aspect="equal", xlim=(-0.15, 1.15), ylim=(-0.25, 1))
        own.axis("off")
    return axes

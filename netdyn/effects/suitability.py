"""Finds out whether a built-in effect suits some kinds of variable, by trying its formula."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netdyn.effects.base import NetworkEffect, SimpleEffect
from netdyn.effects.state import State, VariableConstants, make_state
from netdyn.errors import WrongKindError

_ACTORS = 4  # enough for a four-cycle; mode k gets k more nodes, so that NumPy tells modes apart


class Form(NamedTuple):
    """The kind of a variable: the mode of each of its axes, and whether it is undirected.

    Mode 0 is the actors, and 1, 2, ... are second modes.
    """

    modes: tuple[int, ...]
    is_undirected: bool = False

    def values(self) -> Any:
        """Return zeros in the shape of such a variable."""
        return np.zeros([_ACTORS + mode for mode in self.modes])

    def constants(self) -> VariableConstants:
        """Return the constants by which a formula recognises such a variable."""
        return VariableConstants(is_undirected=self.is_undirected, has_second_mode=any(self.modes))


OF_ACTORS = Form((0,))
NETWORKS = {"directed": Form((0, 0)), "undirected": Form((0, 0), True), "two-mode": Form((0, 1))}


def _state(effect: SimpleEffect, explained: Form, named: Sequence[Form]) -> State:
    """Return a state without ties, in which each variable has its kind."""
    covariates, network = list(named), explained
    if not isinstance(effect, NetworkEffect) and "network" in effect._kinds():
        network = covariates.pop(effect._kinds().index("network"))
    elif explained == OF_ACTORS:
        network = NETWORKS["directed"]
    return make_state(
        network.values(),
        *(form.values() for form in covariates),
        z=OF_ACTORS.values(),
        constants=tuple(form.constants() for form in covariates),
        x_constants=network.constants(),
    )


def suits(effect: SimpleEffect, explained: Form, named: Sequence[Form]) -> bool:
    """Return whether the effect can explain such a variable, when it names such variables."""
    state = _state(effect, explained, named)
    shape = state.x.shape if isinstance(effect, NetworkEffect) else (state.n,)
    methods = filter(None, map(effect._method, ("formula", "target")))
    try:
        return all(np.shape(method(state)) == shape for method in methods)
    except (WrongKindError, ValueError):  # NumPy raises the latter where modes are mixed
        return False

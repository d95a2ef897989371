"""Effects of another network as RSiena 1.6.2 computes them, where that differs from the formula."""

from __future__ import annotations

from typing import Any

import netdyn.effects as ef
from netdyn.effects.state import State
from netdyn.siena.departures import SienaAltersOfAlter


class SienaMixedClosure(ef.MixedClosure):
    """Counts each triplet twice in the target: for the tie that closes it and for its first."""

    def target(self, state: State) -> Any:
        x, w = state.x, state.v
        return x * (x @ w + x @ w.T)


class SienaCrossAgreement(ef.CrossAgreement):
    """Takes a neighbour to agree already if it chooses one of the ego's alters in w, not in x.

    That holds only when a tie is made. With two modes, netdyn follows the formula.
    """

    elementary = True

    def contributions(self, state: State) -> Any:
        x, w = state.x, state.v
        shared = x @ x.T
        broken = (w * (shared == 1)) @ x
        if state.is_two_mode:
            return x * broken + (1 - x) * ((w * (shared == 0)) @ x)
        shared = w @ x.T
        made = w * ((w * (shared == 1)) @ x) + (1 - w) * ((w * (shared == 0)) @ x)
        return x * broken + (1 - x) * made


class SienaCrossAltersOfAlter(ef.CrossAltersOfAlter, SienaAltersOfAlter):
    """Takes the covariate's mean as the total of an alter who chooses only the ego."""

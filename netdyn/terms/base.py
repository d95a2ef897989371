"""What all terms have in common."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np

from netdyn._kernels.ergm.spec import Part
from netdyn._typing import Floats
from netdyn.data.network import Network
from netdyn.effects.definition import Definition, Takes
from netdyn.effects.state import State
from netdyn.errors import ModelError


class Term(Definition):
    """A statistic u(x) of an exponential random graph model.

    Define ``statistic(self, state)``. With a further argument `ego` it is one actor's share,
    and the shares are added. For speed, add ``change(self, state, ego, alter)``: u with that tie
    minus u without it, whichever is the case now. ``changes(self, state, ego)``, which gives
    the same for every alter, also serves. `state` is as for effects, but its covariates are not
    centred.
    """

    _noun = "term"

    def statistic(self, state: State) -> float:
        """Return the statistic u(x) of the network ``state.x``."""
        raise self._undefined("statistic(self, state)")


class Expansion(NamedTuple):
    """A built-in term on one network."""

    parts: Sequence[Part]
    labels: Sequence[str] | None = None  # if it has other columns than one by its own label
    empty: float = 0.0  # its value in the graph without ties
    baseline: str = ""  # the label of the level that has no parameter


class BuiltinTerm(Term):
    """A term that the kernel computes."""

    _takes: ClassVar[Takes] = "nothing"
    _directed: ClassVar[bool | None] = None  # which networks it needs; None: any
    _instead: ClassVar[str] = ""
    _has_baseline: ClassVar[bool] = False

    _saved_prefix = "terms."

    def __init_subclass__(cls, saved_as: str | None = None) -> None:
        super().__init_subclass__(saved_as)
        if cls._user_methods():
            raise ModelError(f"{cls.__name__} has its own definition, so it must subclass Term.")

    def _expand(self, network: Network) -> Expansion:
        raise NotImplementedError

    def _require_suitable(self, network: Network) -> None:
        if self._directed not in (None, network.directed):
            needed = "a directed" if self._directed else "an undirected"
            advice = f" Use {self._instead}." if self._instead else ""
            raise ModelError(f"{self!r} needs {needed} network.{advice}")


def read_decay(decay: Any, term: Term) -> float:
    """Check the argument of a geometrically weighted term."""
    if isinstance(decay, bool) or not (isinstance(decay, Real) and 0 <= float(decay) <= 30):
        raise ModelError(f"The decay of {type(term).__name__} must be from 0 to 30, not {decay!r}.")
    return float(decay)


def geometric_gains(decay: float, most: int) -> Floats:
    """Return what the first, second, ... partner or tie adds to a geometrically weighted term."""
    gains = (-math.expm1(-decay)) ** np.arange(most + 1.0)
    return np.where(gains < 1e-100, 0, gains)  # numbers near underflow are slow

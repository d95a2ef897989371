"""Effects of ties, dyads and triads."""

from __future__ import annotations

import math
from typing import Any, Literal, get_args

from netdyn._checks import one_of, whole_number
from netdyn.effects.base import NetworkEffect, TieSum
from netdyn.effects.pieces import (
    LARGEST_DECAY,
    Direction,
    geometric,
    observed_likeness,
    once_per_pair,
    reciprocated,
    require_directed,
    ties,
)
from netdyn.effects.state import Constants, State
from netdyn.errors import ModelError, WrongKindError


class Density(TieSum):
    r"""The basic tendency to have ties, which acts as the intercept.

    .. math:: s_i = \sum_j x_{ij}

    In an undirected network, the target counts each tie once.

    RSiena: ``density``.
    """

    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.x

    def target(self, state: State) -> Any:
        return once_per_pair(state, state.x)


class Reciprocity(TieSum):
    r"""The tendency to choose those who choose you.

    .. math:: s_i = \sum_j x_{ij} x_{ji}

    RSiena: ``recip``.
    """

    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return reciprocated(state)


class TransitiveTriplets(TieSum):
    r"""The tendency to choose friends of friends.

    .. math:: s_i = \sum_{j,h} x_{ij} x_{ih} x_{hj}

    RSiena: ``transTrip``.
    """

    def formula(self, state: State) -> Any:
        x = state.x
        return x * (x @ x)


class TransitiveTriads(TieSum):
    r"""The tendency to close triangles in an undirected network.

    .. math:: s_i = \sum_{j<h} x_{ij} x_{ih} x_{hj}

    A tie contributes the number of neighbours that its two actors share. The target counts each
    triangle once, not once for each of its actors.

    RSiena: ``transTriads``.
    """

    target_scale = 1 / 3

    def formula(self, state: State) -> Any:
        if not state.is_undirected:
            instead = "FourCycles" if state.is_two_mode else "TransitiveTriplets"
            raise WrongKindError(f"it counts the triangles of an undirected network; use {instead}")
        x = state.x
        return x * (x @ x) / 2


class MediatedTriplets(TieSum):
    r"""The tendency to choose those who are chosen by those who choose you.

    .. math:: s_i = \sum_{j,h} x_{ij} x_{hi} x_{hj}

    RSiena: ``transMedTrip``.
    """

    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        x = state.x
        return x * (x.T @ x)


class ReciprocatedTriplets(TieSum):
    r"""Transitive triplets that are closed by a reciprocated tie.

    .. math:: s_i = \sum_{j,h} x_{ij} x_{ji} x_{ih} x_{hj}

    RSiena: ``transRecTrip``.
    """

    def formula(self, state: State) -> Any:
        x = state.x
        return reciprocated(state) * (x @ x)


class ThreeCycles(TieSum):
    r"""The tendency to close cycles, where a negative value points to local hierarchy.

    .. math:: s_i = \sum_{j,h} x_{ij} x_{jh} x_{hi}

    The target counts each cycle once, not once for each of its actors.

    RSiena: ``cycle3``.
    """

    interaction = "dyadic"
    target_scale = 1 / 3

    def formula(self, state: State) -> Any:
        require_directed(state, "the direction of a cycle")
        x = state.x
        return x * (x.T @ x.T)


class TransitiveTies(TieSum):
    r"""The number of alters whom the ego also reaches through someone else.

    .. math:: s_i = \sum_j x_{ij} \max_h (x_{ih} x_{hj})

    RSiena: ``transTies``.
    """

    def formula(self, state: State) -> Any:
        x = state.x
        return x * (x @ x > 0)


class Betweenness(TieSum):
    r"""The tendency to stand between actors who are not tied directly.

    .. math:: s_i = \sum_{j \ne h} x_{hi} x_{ij} (1 - x_{hj})

    In an undirected network, :math:`s_i` counts each pair j, h once, and the target twice.

    RSiena: ``between``.
    """

    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        x = state.x
        return once_per_pair(state, x * (state.indegree[:, None] - x.T - x.T @ x))

    def target(self, state: State) -> Any:
        # A tie h -> j that nobody observed is not known to be absent.
        x = state.x
        unsure = (1 - state.known.x) * (1 - x) * state.others
        return x * (state.indegree[:, None] - x.T - x.T @ x - x.T @ unsure)


class IndirectRelations(NetworkEffect):
    r"""The number of actors at distance two, where a negative value points to closure.

    .. math:: s_i = \#\{j \ne i : x_{ij} = 0,\ \max_h (x_{ih} x_{hj}) > 0\}

    In an undirected network, the target counts each such pair once.

    RSiena: ``nbrDist2``.
    """

    _takes = "nothing"
    interaction = "general"

    def formula(self, state: State) -> Any:
        x = state.x
        return (x @ x > 0) * (1 - x) * state.others

    def target(self, state: State) -> Any:
        return once_per_pair(state, self.formula(state) * state.known.x)


class Balance(TieSum):
    r"""The tendency to choose those who make the same choices.

    .. math:: s_i = \sum_j x_{ij} \sum_{h \ne i, j} (b_0 - |x_{ih} - x_{jh}|)

    By default `b0` is the observed mean of :math:`|x_{ih} - x_{jh}|`.

    RSiena: ``balance``.
    """

    def __init__(self, b0: float | None = None) -> None:
        if not (b0 is None or (isinstance(b0, int | float) and math.isfinite(b0))):
            raise ModelError(f"Balance needs a number or None for b0, not {b0!r}.")
        self.b0 = b0

    def formula(self, state: State) -> Any:
        x, degree = state.x, state.outdegree
        different = (degree[:, None] - x) + (degree[None, :] - x.T) - 2 * (x @ x.T)
        return x * ((state.n - 2) * self._b0(state) - different)

    def target(self, state: State) -> Any:
        # A third actor h counts only if the ties of both i and j to h were observed.
        return state.x * observed_likeness(state.x, state.known.x, state, self._b0(state))

    def _b0(self, data: State | Constants) -> float:
        return data.mean_row_distance if self.b0 is None else self.b0


_PATH_KINDS = ("FF", "FB", "BF", "BB", "RR")  # in the order of the kernel's path counts
_STEPS: dict[str, Direction] = {"F": "out", "B": "in", "R": "reciprocated"}


class GWESP(TieSum):
    r"""Closure in which each further shared partner adds less than the one before.

    .. math:: s_i = \sum_j x_{ij} e^\alpha (1 - (1 - e^{-\alpha})^{p_{ij}})

    Here :math:`\alpha` is `decay`, and :math:`p_{ij}` counts the actors h on the paths that
    `paths` names: ``"FF"`` i → h → j, ``"BB"`` i ← h ← j, ``"FB"`` i → h ← j, ``"BF"``
    i ← h → j, or ``"RR"`` i ↔ h ↔ j. The effect is elementary: a tie contributes only its own term.
    In an undirected network, all five count the shared neighbours.

    RSiena: ``gwesp``, ``gwespFF``, ``gwespBB``, ``gwespFB``, ``gwespBF``, ``gwespRR``.
    """

    elementary = True
    interaction = "dyadic"

    def __init__(
        self, decay: float = 0.69, paths: Literal["FF", "BB", "FB", "BF", "RR"] = "FF"
    ) -> None:
        if not (isinstance(decay, int | float) and 0 <= decay <= LARGEST_DECAY):
            raise ModelError(
                f"GWESP needs a decay between 0 and {LARGEST_DECAY}, not {decay!r}. "
                "RSiena's parameter is 100 times the decay."
            )
        self.decay = float(decay)
        self.paths = one_of(paths, _PATH_KINDS, "GWESP's paths")

    @property
    def label(self) -> str:
        return self._label(self.paths, f"{self.decay:g}")

    def formula(self, state: State) -> Any:
        first, second = (ties(state.x, _STEPS[letter]) for letter in self.paths)
        return state.x * geometric(first @ second, self.decay)


Subgraph = Literal["ties", "mutual", "transitive", "cycles", "out-stars", "in-stars", "two-paths"]
_LARGEST_STAR = 10  # larger ones are so many that their counts lose digits


class NetworkCount(NetworkEffect):
    r"""A count over the whole network, which every actor values alike.

    .. math:: s_i = z(x)

    Here z counts ``"ties"``, ``"mutual"`` dyads, ``"transitive"`` triplets, three-``"cycles"``,
    ``"out-stars"`` or ``"in-stars"`` of `k` ties, or ``"two-paths"`` between different actors.
    In an undirected network, z counts each tie, triangle, star or path once. With `ObjectiveRate`,
    such effects make the network settle into an ERGM: equation 42 of Snijders (2001).

    RSiena: none.
    """

    _takes = "nothing"
    interaction = "general"
    k = 2  # for a pickle from before this option

    def __init__(self, subgraph: Subgraph, *, k: int = 2) -> None:
        self.subgraph = one_of(subgraph, get_args(Subgraph), "NetworkCount's subgraph")
        if subgraph.endswith("stars"):
            self.k = whole_number(k, "NetworkCount's k", 2, _LARGEST_STAR)
        elif k != self.k:
            raise ModelError(f"NetworkCount's k is the size of a star, and not for {subgraph!r}.")

    @property
    def label(self) -> str:
        return self._label(self.subgraph, str(self.k) if self.subgraph.endswith("stars") else "")

    def formula(self, state: State) -> Any:
        x = state.x
        if self.subgraph == "ties":
            count = once_per_pair(state, x.sum())
        elif self.subgraph == "mutual":
            count = reciprocated(state).sum() / 2
        elif self.subgraph == "transitive":
            triplets = (x * (x @ x)).sum()
            count = triplets / 6 if state.is_undirected else triplets
        elif self.subgraph == "two-paths":
            count = once_per_pair(state, (state.indegree * state.outdegree).sum() - (x * x.T).sum())
        elif self.subgraph.endswith("stars"):
            degree = state.outdegree if self.subgraph == "out-stars" else state.indegree
            orders: Any = math.prod(degree - taken for taken in range(self.k))
            count = orders.sum() / math.factorial(self.k)
        else:
            require_directed(state, "the direction of a cycle")
            count = (x.T * (x @ x)).sum() / 3
        if state.is_two_mode:  # there is no diagonal, so each entry gets an equal share
            return state.others * count / x.shape[1]
        return (1 - state.others) * count

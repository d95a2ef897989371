"""Effects on a network x of the paths that run through another network w."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from netdyn.effects.covariate_structure import AltersOfAlter, AltersSimilarity
from netdyn.effects.cross_degrees import CrossEffect
from netdyn.effects.definition import Takes
from netdyn.effects.pieces import (
    CANCELLED,
    LARGEST_DECAY,
    Step,
    by_ego,
    geometric,
    mean,
    root,
    same,
    ties,
)
from netdyn.effects.state import State


class MixedPaths(CrossEffect):
    """An effect of the two-paths from the ego to an alter, each of whose steps is in x or w."""

    path: Literal["ww", "wx", "xw"] = "ww"
    first: Step = "out"
    second: Step = "out"
    closing_only: bool = False

    def _prepare(self) -> None:
        self._require(self.path == "xw" or not self.closing_only, "has closing_only only for 'xw'")
        self.elementary = self.closing_only
        self.interaction = "dyadic" if self.path != "xw" or self.closing_only else "general"

    def _steps(self, state: State) -> tuple[Any, Any]:
        """Return the matrices of the first and of the second step."""
        networks = {"x": state.x, "w": state.covariates[-1]}
        return ties(networks[self.path[0]], self.first), ties(networks[self.path[1]], self.second)


class MixedClosure(MixedPaths):
    r"""The tendency to choose those whom one reaches in two steps, with another network's ties.

    .. math:: s_i = \sum_j x_{ij} f(\textstyle\sum_h a_{ih} b_{hj})

    `path` says whether each of a and b is in x or in w. `first` and `second` are their directions:
    ``"out"``, ``"in"``, ``"reciprocated"`` or ``"either"``. So ``second="in"`` counts the alters in
    w that i and j share, and ``path="wx"`` the neighbours in w who choose j. `count` chooses f:
    ``"all"`` paths, their ``"sqrt"``, whether there is ``"any"``, a ``"geometric"`` weight as in
    `GWESP` with this `decay`, or ``"jaccard"``, their share of all h that have either step. With
    `closing_only`, a tie contributes only the paths that it closes, and not those that it starts.
    """

    count: Literal["all", "sqrt", "any", "geometric", "jaccard"] = "all"
    decay: float = 0.69

    def _prepare(self) -> None:
        super()._prepare()
        self._require(0 <= self.decay <= LARGEST_DECAY, f"needs a decay from 0 to {LARGEST_DECAY}")
        self._require(self.count != "jaccard" or self.path == "ww", "has 'jaccard' only for 'ww'")

    def formula(self, state: State) -> Any:
        a, b = self._steps(state)
        paths = a @ b
        if self.count == "jaccard":
            return state.x * mean(paths, a.sum(axis=1)[:, None] + b.sum(axis=0)[None, :] - paths)
        if self.count == "geometric":
            return state.x * geometric(paths, self.decay)
        return state.x * (paths > 0 if self.count == "any" else root(paths, self.count == "sqrt"))


class CategoryMixedClosure(MixedPaths):
    r"""Closure with another network's ties, within or between the categories of a covariate.

    .. math:: s_i = \sum_{j,h} x_{ij} a_{ih} b_{hj} I\{v_h = v_i\}

    `middle` says whether h must have the ``"same"`` value as the ego, a ``"different"`` one, or
    ``"any"``. `alter` says that of j. The other options are those of `MixedClosure`.
    """

    _variables = ("category", "network")
    middle: Literal["same", "different", "any"] = "same"
    alter: Literal["any", "same", "different"] = "any"

    def formula(self, state: State) -> Any:
        return self._closed(state, state.x, *self._steps(state))

    def target(self, state: State) -> Any:
        known, (a, b) = state.known.v, self._steps(state)
        x = state.x * known[:, None]
        if not state.is_two_mode:
            x = x * known[None, :]
        return self._closed(state, x, a if self.middle == "any" else a * known[None, :], b)

    def _closed(self, state: State, x: Any, a: Any, b: Any) -> Any:
        return self._among(x, state.v, self.alter) * (self._among(a, state.v, self.middle) @ b)

    def _among(self, step: Any, v: Any, which: str) -> Any:
        if which == "any":
            return step
        return step * (same(v) if which == "same" else 1 - same(v))


class WeightedMixedClosure(MixedPaths):
    r"""Closure with another network's ties, with a dyadic covariate as the first step's weight.

    .. math:: s_i = \sum_{j,h} x_{ij} u_{ih} a_{ih} b_{hj}

    Here u is the centred covariate. The options are those of `MixedClosure`.
    """

    _variables = ("dyadic", "network")

    def formula(self, state: State) -> Any:
        a, b = self._steps(state)
        return state.x * ((a * state.v) @ b)

    def target(self, state: State) -> Any:
        a, b = self._steps(state)
        return state.x * ((a * state.v * state.known.v) @ b)


class CrossAgreement(CrossEffect):
    r"""The wish to share at least one alter with each of one's neighbours in another network.

    .. math:: s_i = \sum_h w_{ih} I\{\textstyle\sum_j x_{ij} x_{hj} > 0\}

    In an undirected network, a tie counts only as the ego's own choice.
    """

    interaction = "general"

    def _toggles_one_cell(self) -> bool:
        return self._definer("formula") is CrossAgreement

    def formula(self, state: State) -> Any:
        return by_ego(state, state.v * (state.x @ state.x.T > 0))


class PeerChoices(CrossEffect):
    """An effect of the choices of the ego's peers, who share alters with it in another network."""

    sqrt: bool = False
    average: bool = False
    interaction = "dyadic"

    def _followed(self, state: State, shared: Any) -> Any:
        """Return for each ego and alter the weight of the peers who choose that alter."""
        weights = (self._root(state, shared) if self.sqrt else shared) * state.other_actors
        if not self.average:
            return weights @ state.x
        total = weights.sum(axis=1)
        return (weights @ state.x) / np.where(abs(total) > CANCELLED, total, 1.0)[:, None]


class MixedFourCycles(PeerChoices):
    r"""The tendency to choose as those do with whom one shares alters in another network.

    .. math:: s_i = \sum_j x_{ij} \sum_{h \ne i} x_{hj} f(\textstyle\sum_k w_{ik} w_{hk})

    f is the square root if `sqrt`. With `average`, the sum over h is divided by that of the weights
    f. If `centred`, f(c) is subtracted from each weight, where c is the observed mean of
    :math:`\sum_k w_{+k} (w_{+k} - 1) / (m (m - 1))` and m the number of w's columns.
    """

    centred: bool = False

    def _prepare(self) -> None:
        self._require(not (self.centred and self.average), "cannot average centred weights")

    def formula(self, state: State) -> Any:
        x, w = state.x, state.v
        followed = self._followed(state, w @ w.T)
        if self.centred:
            usual = state.constants[0].mean_in_stars / max(w.shape[1] - 1, 1)
            followed = followed - root(usual, self.sqrt) * (state.indegree[None, :] - x)
        return x * followed


class WeightedMixedFourCycles(PeerChoices):
    r"""`MixedFourCycles` in which a dyadic covariate weights the ties to the shared alters.

    .. math:: s_i = \sum_j x_{ij} \sum_{h \ne i} x_{hj} f(\textstyle\sum_k u_{ik} w_{ik} w_{hk})

    Here u is the centred covariate. `weighted` says whose tie it weights: that of the ``"ego"``,
    of the ``"peer"`` h, or ``"both"``. `sqrt` needs a covariate that is not centred and has no
    negative values. Weights that add up to 0 give no divisor.
    """

    _variables = ("dyadic", "network")
    weighted: Literal["ego", "peer", "both"] = "ego"
    elementary = True  # which matters only if w is x itself, as RSiena allows with two modes

    def formula(self, state: State) -> Any:
        return state.x * self.contributions(state)

    def contributions(self, state: State) -> Any:
        u, w = state.covariates
        own = w if self.weighted == "peer" else w * u
        peers = w if self.weighted == "ego" else w * u
        return self._followed(state, own @ peers.T)


class CrossAltersOfAlter(CrossEffect, AltersOfAlter):
    r"""The tendency to choose actors for the values of their alters in another network.

    .. math:: s_i = \sum_j x_{ij} f_{ij}, \quad
              \breve v_j = \textstyle\sum_h w_{jh} v_h / w_{j+}

    The options are those of `AltersOfAlter`.
    """

    _variables = ("covariate", "network")

    def _kinds(self) -> tuple[Takes, ...]:
        return ("category", "network") if self.summary in ("share", "any") else self._variables

    def _network(self, state: State) -> Any:
        return state.covariates[1]


class CrossAltersSimilarity(CrossEffect, AltersSimilarity):
    r"""The tendency to choose those whose alters in another network are like one's own.

    .. math:: s_i = \sum_j x_{ij} (\mathrm{sim}(\breve v_i, \breve v_j) - \overline{\mathrm{sim}})

    :math:`\breve v` is as in `CrossAltersOfAlter`.
    """

    _variables = ("covariate", "network")

    def _network(self, state: State) -> Any:
        return state.covariates[1]

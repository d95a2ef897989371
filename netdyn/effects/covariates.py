"""Effects of covariates on a network. A behaviour may stand in for a covariate of actors."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from netdyn.effects.base import Interaction, SimpleEffect, TieSum
from netdyn.effects.definition import Takes
from netdyn.effects.pieces import reciprocated
from netdyn.effects.state import Constants, State
from netdyn.effects.structure import Reciprocity
from netdyn.errors import ModelError


class CovariateEffect(TieSum):
    """A built-in effect of a covariate of actors."""

    _takes: ClassVar[Takes] = "covariate"
    interaction: Interaction | None = "dyadic"


class Ego(CovariateEffect):
    r"""The tendency of actors with high values to choose more.

    .. math:: s_i = v_i x_{i+}

    This is "covariate-related activity" in Snijders (2001).

    RSiena: ``egoX``.
    """

    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.x * state.v[:, None]


class Alter(CovariateEffect):
    r"""The tendency to choose actors with high values.

    .. math:: s_i = \sum_j x_{ij} v_j

    This is "covariate-related popularity" in Snijders (2001).

    RSiena: ``altX``.
    """

    def formula(self, state: State) -> Any:
        return state.x * state.v[None, :]


class EgoSquared(CovariateEffect):
    r"""The tendency of actors with extreme values to choose more.

    .. math:: s_i = v_i^2 x_{i+}

    RSiena: ``egoSqX``.
    """

    interaction = "ego"

    def formula(self, state: State) -> Any:
        return state.x * state.v[:, None] ** 2

    def _parts(self) -> tuple[SimpleEffect, ...]:
        return (Ego(*self._names()),) * 2


class AlterSquared(CovariateEffect):
    r"""The tendency to choose actors with extreme values.

    .. math:: s_i = \sum_j x_{ij} v_j^2

    RSiena: ``altSqX``.
    """

    def formula(self, state: State) -> Any:
        return state.x * state.v[None, :] ** 2

    def _parts(self) -> tuple[SimpleEffect, ...]:
        return (Alter(*self._names()),) * 2


class EgoAlter(CovariateEffect):
    r"""The tendency of actors with high values to choose each other, and likewise for low ones.

    .. math:: s_i = v_i \sum_j x_{ij} v_j

    RSiena: ``egoXaltX``.
    """

    def formula(self, state: State) -> Any:
        v = state.v
        return state.x * v[:, None] * v[None, :]

    def _parts(self) -> tuple[SimpleEffect, ...]:
        return Alter(*self._names()), Ego(*self._names())


class Similarity(CovariateEffect):
    r"""The tendency to choose similar actors.

    .. math:: s_i = \sum_j x_{ij} (\mathrm{sim}_{ij} - \overline{\mathrm{sim}}), \quad
              \mathrm{sim}_{ij} = 1 - |v_i - v_j| / \mathrm{range}(v)

    RSiena: ``simX``.
    """

    def formula(self, state: State) -> Any:
        v = state.v
        similarity = 1 - abs(v[:, None] - v[None, :]) / state.v_range
        return state.x * (similarity - state.v_mean_similarity)


class Dissimilarity(CovariateEffect):
    r"""The tendency to choose actors with distant values.

    .. math:: s_i = \sum_j x_{ij} |v_i - v_j|

    With `center`, the observed mean distance is subtracted, as in the tables of Snijders (2001).

    RSiena: ``absDiffX``.
    """

    def __init__(self, covariate: str, *, center: bool = False) -> None:
        super().__init__(covariate)
        if not isinstance(center, bool):
            raise ModelError(f"Dissimilarity's center must be True or False, not {center!r}.")
        self.center = center

    @property
    def label(self) -> str:
        return self._label("centred" if self.center else "")

    def _offset(self, data: State | Constants) -> float:
        return -data.v_mean_distance if self.center else 0.0

    def formula(self, state: State) -> Any:
        v = state.v
        return state.x * (abs(v[:, None] - v[None, :]) + self._offset(state))


class Difference(CovariateEffect):
    r"""The tendency to choose actors with higher values than one's own.

    .. math:: s_i = \sum_j x_{ij} (v_j - v_i)

    RSiena: ``diffX``.
    """

    def formula(self, state: State) -> Any:
        v = state.v
        return state.x * (v[None, :] - v[:, None])


class SquaredDifference(CovariateEffect):
    r"""The tendency to choose actors with very distant values.

    .. math:: s_i = \sum_j x_{ij} (v_j - v_i)^2

    RSiena: ``diffSqX``.
    """

    def formula(self, state: State) -> Any:
        v = state.v
        return state.x * (v[None, :] - v[:, None]) ** 2

    def _parts(self) -> tuple[SimpleEffect, ...]:
        return (Difference(*self._names()),) * 2


class Higher(CovariateEffect):
    r"""The tendency to choose actors with lower values than one's own, however much lower.

    .. math:: s_i = \sum_j x_{ij} (I\{v_i > v_j\} + I\{v_i = v_j\} / 2)

    RSiena: ``higher``.
    """

    def formula(self, state: State) -> Any:
        v = state.v
        return state.x * (np.sign(v[:, None] - v[None, :]) + 1) / 2

    def target(self, state: State) -> Any:
        # As in RSiena, a missing value counts as equal to any other.
        v, known = state.v, state.known.v
        order = np.sign(v[:, None] - v[None, :]) * known[:, None] * known[None, :]
        return state.x * (order + 1) / 2


class Same(CovariateEffect):
    r"""The tendency to choose actors of the same category.

    .. math:: s_i = \sum_j x_{ij} I\{v_i = v_j\}

    RSiena: ``sameX``.
    """

    _takes = "category"

    def formula(self, state: State) -> Any:
        v = state.v
        return state.x * (v[:, None] == v[None, :])


class SimilarityReciprocity(CovariateEffect):
    r"""The extra tendency to reciprocate the choices of similar actors.

    .. math:: s_i = \sum_j x_{ij} x_{ji} (\mathrm{sim}_{ij} - \overline{\mathrm{sim}})

    RSiena: ``simRecipX``.
    """

    def formula(self, state: State) -> Any:
        v = state.v
        similarity = 1 - abs(v[:, None] - v[None, :]) / state.v_range
        return reciprocated(state) * (similarity - state.v_mean_similarity)

    def _parts(self) -> tuple[SimpleEffect, ...]:
        return Similarity(*self._names()), Reciprocity()


class SameReciprocity(CovariateEffect):
    r"""The extra tendency to reciprocate within one's category.

    .. math:: s_i = \sum_j x_{ij} x_{ji} I\{v_i = v_j\}

    RSiena: ``sameXRecip``.
    """

    _takes = "category"

    def formula(self, state: State) -> Any:
        v = state.v
        return reciprocated(state) * (v[:, None] == v[None, :])

    def _parts(self) -> tuple[SimpleEffect, ...]:
        return Same(*self._names()), Reciprocity()


class SameTriplets(CovariateEffect):
    r"""Transitive triplets that are closed by a tie within one's category.

    .. math:: s_i = \sum_{j,h} x_{ij} x_{ih} x_{hj} I\{v_i = v_j\}

    RSiena: ``sameXTransTrip``.
    """

    _takes = "category"
    interaction = "general"

    def formula(self, state: State) -> Any:
        x, v = state.x, state.v
        return x * (x @ x) * (v[:, None] == v[None, :])


class Dyadic(TieSum):
    r"""The tendency to choose those with whom one has a high value of a covariate of pairs.

    .. math:: s_i = \sum_j x_{ij} w_{ij}

    This is "covariate-related preference" in Snijders (2001).

    RSiena: ``X``.
    """

    _takes = "dyadic"
    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return state.x * state.v


class DyadicReciprocity(TieSum):
    r"""The extra tendency to reciprocate where a covariate of pairs is high.

    .. math:: s_i = \sum_j x_{ij} x_{ji} w_{ij}

    RSiena: ``XRecip``.
    """

    _takes = "dyadic"
    interaction = "dyadic"

    def formula(self, state: State) -> Any:
        return reciprocated(state) * state.v

    def _parts(self) -> tuple[SimpleEffect, ...]:
        return Dyadic(*self._names()), Reciprocity()

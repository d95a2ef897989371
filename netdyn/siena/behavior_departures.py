"""Effects on a behaviour as RSiena 1.6.2 computes them, where that differs from their formulas.

Each class gives what a step is worth in RSiena's simulations, or RSiena's own statistic.
The manual's page on RSiena lists them.
"""

from __future__ import annotations

from typing import Any

import netdyn.effects as ef
from netdyn.effects.pieces import (
    CANCELLED,
    beyond_alters,
    centred_mean,
    covariate_mean,
    mean,
    over_alters,
    ties,
)
from netdyn.effects.state import State


class SienaSquaredBehavior(ef.SquaredBehavior):
    """Subtracts the current mean once where the square has it twice, on the uncentred scale."""

    elementary = True

    def steps(self, state: State) -> tuple[Any, Any]:
        z = state.z + state.z_center
        slope = 2 * z - z.mean()
        return 1 - slope, 1 + slope


class SienaGroupInfluence(ef.GroupInfluence):
    """Does not weight the ego's own step, and counts the ego twice in the divisor."""

    elementary = True

    def steps(self, state: State) -> tuple[Any, Any]:
        z, weight = state.z, state.indegree
        total = (z * weight).sum() + z * weight
        count = weight.sum() + weight if self.average else 1.0
        offset = self._offset(state)
        return -mean(total - 1, count) - offset, mean(total + 1, count) + offset


class SienaAlterBehavior(ef.AlterBehavior):
    """Holds the group's current mean fixed during a step."""

    elementary = True

    def steps(self, state: State) -> tuple[Any, Any]:
        slope = self._summary(state, state.z - state.z.mean())
        return -slope, slope


class SienaWeightedSimilarity(ef.WeightedSimilarity):
    """Counts an equal alter as higher. The total also has the step cost of `TotalSimilarity`."""

    elementary = True

    def steps(self, state: State) -> tuple[Any, Any]:
        side = 2.0 * (state.z[None, :] >= state.z[:, None]) - 1
        pull = over_alters(state.x, side * state.indegree[None, :], self.average) / state.z_range
        cost = 0.0 if self.average else state.outdegree * state.z_mean_similarity
        return -pull - cost, pull - cost


class SienaAlterCovariate(ef.AlterCovariate):
    """Has no effect on an ego who chooses nobody, whoever chooses it."""

    elementary = True

    def steps(self, state: State) -> tuple[Any, Any]:
        slope = (state.outdegree > 0) * self._summary(state, ties(state.x, self.alters))
        return -slope, slope


class SienaDyadicInfluence(ef.DyadicInfluence):
    """Does not divide the target of an ego whose weights sum to 0, though its steps are worth 0."""

    def target(self, state: State) -> Any:
        if self.divisor != "weights":
            return super().target(state)
        weights = ties(state.x, self.alters) * state.known.v * state.v
        cancelled = abs(weights.sum(axis=1)) <= CANCELLED
        return super().target(state) + cancelled * state.known.z * state.z * (weights @ state.z)


class SienaDistanceTwoCovariate(ef.DistanceTwoCovariate):
    """Takes the ego out of its alter's alters by subtracting its behaviour, not its covariate.

    In an average, an ego without alters has the covariate's mean as its statistic and as the
    value of either step.
    """

    elementary = True
    interaction = "general"  # type: ignore[assignment]

    def formula(self, state: State) -> Any:
        return (state.outdegree > 0) * super().formula(state) + self._without_alters(state)

    def target(self, state: State) -> Any:
        return state.known.z * self.formula(state)

    def steps(self, state: State) -> tuple[Any, Any]:
        second = ties(state.x, self.second)
        total, count = beyond_alters(second, state.v)
        total = total + second.T * (state.v - state.z)[:, None]
        values = covariate_mean(state, total, count) if self.average_second else total
        slope = over_alters(state.x, values, self.average)
        return self._without_alters(state) - slope, self._without_alters(state) + slope

    def _without_alters(self, state: State) -> Any:
        return (state.outdegree == 0) * (centred_mean(state) if self.average else 0.0)

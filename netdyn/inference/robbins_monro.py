"""The three-phase algorithm in the appendix of Snijders (2001)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from netdyn._checks import positive_number, whole_number
from netdyn._limits import MOST_DRAWS
from netdyn._typing import Floats
from netdyn.errors import ModelError, SimulationError
from netdyn.inference.assessment import Solution, assess
from netdyn.inference.convergence import Criteria, on_boundary
from netdyn.inference.equations import Equations
from netdyn.inference.jacobians import default_epsilon, finite_differences
from netdyn.inference.newton import START_RADIUS, bounded_step, first_sample
from netdyn.inference.sample import Sample

_FIRST_GAIN, _SUBPHASES = 0.2, 4  # the paper's values
_MOST_SUBPHASES = 12  # the last one is then 26,000 times as long as the first
_MAX_DEVIATION = 5  # standard deviations; one wild simulation must not throw theta far
_EXTRA_ITERATIONS = 200  # a subphase ends this long after its least length, as in the paper


class Phases(NamedTuple):
    """The algorithm's constants, as `MethodOfMoments` describes them. None stands for a default."""

    gain: float | None = None
    subphases: int | None = None
    phase1_draws: int | None = None
    phase2_draws: int | None = None
    phase3_draws: int | None = None

    @property
    def given(self) -> dict[str, float]:
        """The constants that are not left to their defaults."""
        return {name: value for name, value in self._asdict().items() if value is not None}

    def checked(self) -> Self:
        """Return the constants as plain numbers, or refuse one that is out of range."""
        values: dict[str, Any] = {}
        for name, value in self.given.items():
            if name == "gain":
                values[name] = positive_number(value, name)
            else:
                most = _MOST_SUBPHASES if name == "subphases" else MOST_DRAWS
                values[name] = whole_number(value, name, 1, most)
        return self._replace(**values)

    def require_enough(self, parameters: int) -> None:
        """Refuse a sample so small that the covariance of its statistics is singular."""
        for name in ("phase1_draws", "phase3_draws"):
            if self.given.get(name, math.inf) <= parameters:
                raise ModelError(
                    f"{name}={self.given[name]} is too few: it must exceed the number of "
                    f"parameters to estimate, which is {parameters}."
                )

    def draws(self, parameters: int) -> int:
        """Return the least number of simulations that one pass through the three phases takes."""
        numbers = range(self.subphases or _SUBPHASES)
        second = sum(_least_length(number, parameters, self.phase2_draws) for number in numbers)
        return (self.phase1_draws or 0) * (parameters + 1) + second + (self.phase3_draws or 0)


def _least_length(number: int, parameters: int, first_length: int | None) -> int:
    return math.ceil(2 ** (4 * number / 3) * (first_length or 7 + parameters))


def _phase_one(equations: Equations, start: Floats, size: int) -> tuple[Floats, Floats, Floats]:
    """Take one Newton step. Return the new theta, the diagonal gain and the statistics' s.d."""
    sample = first_sample(equations, start, size)
    moments = sample.moments
    # No derivative can exceed this, and a tiny or negative one would be noise.
    largest = np.sqrt(np.diag(moments.covariance) * np.diag(moments.information))
    jacobian = finite_differences(sample, equations.draw, 4 * default_epsilon(sample))
    deviation = sample.statistics.mean(axis=0) - equations.observed
    moments = moments._replace(jacobian=jacobian)
    step, _ = bounded_step(equations, sample, moments, deviation, START_RADIUS, 0.01)
    diagonal = np.maximum(np.abs(np.diag(jacobian)), 0.2 * largest)
    signs = np.where(np.diag(jacobian) < -0.5 * largest, -1, 1)
    return start + step, np.diag(signs / diagonal), np.sqrt(np.diag(moments.covariance))


def subphase(
    draw: Callable[[Floats], Floats | None],
    is_exhausted: Callable[[], bool],
    theta: Floats,
    gain: Floats,
    spread: Floats,
    number: int,
    first_length: int | None = None,
) -> list[Floats]:
    """Take Robbins-Monro steps until every deviation alternates in sign, and return the path.

    `draw` gives one simulation's deviation from the observed, or None if it ran away.
    `first_length` is the least length of subphase 0; None is 7 more than there are parameters.
    """
    least = _least_length(number, theta.size, first_length)
    visited = [theta]
    previous, products = np.zeros((2, theta.size))
    for count in range(1, least + _EXTRA_ITERATIONS + 1):
        deviation = draw(theta)
        if deviation is None:  # go halfway back to an earlier point, which was safe
            theta = (theta + visited[max(len(visited) - 10, 0)]) / 2
        else:
            products += deviation * previous
            previous = deviation
            excess = max(np.abs(deviation / spread).max() / _MAX_DEVIATION, 1)
            theta = theta - gain @ deviation / excess
            visited.append(theta)
        if is_exhausted() or (count > least and (products < 0).all()):
            break
    return visited


def _subphase(
    equations: Equations, theta: Floats, gain: Floats, spread: Floats, number: int, phases: Phases
) -> Floats:
    def draw(theta: Floats) -> Floats | None:
        sample = equations.attempt(theta, 1)
        return None if sample is None else sample.statistics[0] - equations.observed

    equations.progress.expect(f"phase 2.{number + 1}", 1400)
    visited = subphase(
        draw, lambda: equations.exhausted, theta, gain, spread, number, phases.phase2_draws
    )
    equations.path += visited
    return np.asarray(np.mean(visited, axis=0))


def _phase_three(equations: Equations, theta: Floats, size: int) -> Sample:
    equations.progress.expect("phase 3", size)
    try:
        return equations.draw(theta, size)
    except SimulationError:
        equations.rejected += 1
        return equations.draw(equations.path[0], size)


def robbins_monro(
    equations: Equations, criteria: Criteria, start: Floats, phases: Phases
) -> Solution:
    """Run the three phases, then repeat the last two until the criteria hold."""
    phases.require_enough(start.size)
    equations.progress.expect("phase 1", 3000)
    theta, gain, spread = _phase_one(equations, start, phases.phase1_draws or 7 + 3 * start.size)
    # Each subphase is 2^(4/3) times as long as the last, and precision asks for its square.
    further = round(1.5 * math.log2(max(criteria.precision, 1)))
    subphases = range(phases.subphases or _SUBPHASES + further)
    while True:
        for number in subphases:
            step = (phases.gain or _FIRST_GAIN) / 2**number * gain
            theta = _subphase(equations, theta, step, spread, number, phases)
        sample = _phase_three(
            equations, theta, phases.phase3_draws or criteria.final_size(theta.size)
        )
        moments = sample.moments
        solution = assess(equations, sample, criteria)
        if not solution.faults or on_boundary(sample, equations.observed).any():
            return solution
        if equations.exhausted:
            return solution.with_fault("the budget of simulations is spent")
        # A diagonal gain crawls where statistics are correlated, so now use all of phase 3's.
        theta = sample.theta
        if np.isfinite(solution.covariance).all():
            spread = np.sqrt(np.diag(moments.covariance))
            gain = np.asarray(np.linalg.inv(moments.jacobian))
            if solution.overall_ratio < 1:
                subphases = range(subphases.stop - 1, subphases.stop + 1)

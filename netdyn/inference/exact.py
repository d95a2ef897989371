"""Newton's method for a log likelihood that can be computed exactly."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

from netdyn._typing import Floats

Evaluation = TypeVar("Evaluation", bound=tuple[Any, ...])  # the log likelihood comes first
MOST_STEPS = 300  # a finite maximum takes about ten, and one at infinity a few dozen
_MOST_HALVINGS = 40  # these leave 1e-12 of a step


def maximise(
    evaluate: Callable[[Floats], Evaluation],
    newton_step: Callable[[Floats, Evaluation, float], Floats | None],
    start: Floats,
    rounding: float = 1e-12,
) -> tuple[list[Floats], Evaluation]:
    """Return the points visited, and the evaluation of the last.

    `newton_step` gets a point, its evaluation and the gain of the step before, and returns None
    to stop. A step is halved while it lowers the log likelihood by more than the share `rounding`.
    """
    path, here, gain = [start], evaluate(start), math.inf
    while len(path) <= MOST_STEPS and (step := newton_step(path[-1], here, gain)) is not None:
        for _ in range(_MOST_HALVINGS):
            trial = evaluate(path[-1] + step)
            if trial[0] >= here[0] - rounding * (1 + abs(here[0])):
                break
            step = step / 2
        path.append(path[-1] + step)
        here, gain = trial, trial[0] - here[0]
    return path, here

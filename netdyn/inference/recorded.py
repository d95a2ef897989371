"""The kernels' Markov chains, with their calls kept in a checkpoint."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Status
from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.saom.engine import PathSampler
from netdyn._kernels.saom.spec import Sweep
from netdyn._typing import Floats, Integers
from netdyn.inference.journal import Arrays, Journal, Start, Track

_PIECE = 2**22  # steps; a multiple of the kernel's stride, so that pieces alter nothing


class _Cancelled(Exception):
    """Keeps an unfinished call out of the record."""


def _run(track: Track, arguments: Sequence[float], run: Callable[[], Sequence[Any]]) -> Arrays:
    """Make a recorded call of a kernel, whose first result is its status."""
    results: Sequence[Any] = ()

    def checked() -> Sequence[Any]:
        nonlocal results
        if (results := run())[0] == Status.CANCELLED:
            raise _Cancelled
        return results

    with suppress(_Cancelled):
        return track.call(arguments, checked)
    return list(results)


class RecordedPaths:
    """Stands in for a `PathSampler`."""

    def __init__(self, kernel: PathSampler, journal: Journal) -> None:
        self._kernel, self._track = kernel, journal.track(kernel)

    def evaluate(self, coefficients: Floats) -> tuple[int, Floats]:
        status, row = self._track.call([*coefficients], lambda: self._kernel.evaluate(coefficients))
        return int(status), row

    def run(
        self,
        coefficients: Floats,
        draws: int,
        sweeps: int,
        plan: Sweep,
        max_steps: int,
        cancelled: NDArray[Any],
    ) -> tuple[Status, Floats]:
        status, table = _run(
            self._track,
            [*coefficients, draws, sweeps, *plan],
            lambda: self._kernel.run(coefficients, draws, sweeps, plan, max_steps, cancelled),
        )
        return Status(int(status)), table

    def steps(self) -> tuple[NDArray[Any], Floats]:
        steps, weights = self._track.call([], self._kernel.steps)
        return steps, weights


class RecordedGraphs:
    """Stands in for a `GraphChain`.

    The default sampler `follows_model`, and that of release 0.1.0 did not. A mark on each load
    keeps such a chain from taking the older one's record for its own.
    """

    def __init__(self, kernel: GraphChain, journal: Journal, follows_model: bool) -> None:
        self._kernel, self._track = kernel, journal.track(kernel)
        self._mark = [1] if follows_model else []
        self._penalty = np.zeros(0)

    def load(self, ties: Integers, complement: Integers | None = None) -> Floats:
        arguments = [ties.size, *self._mark]
        return self._track.call(arguments, lambda: [self._kernel.load(ties, complement)])[0]

    def ties(self) -> Integers:
        return self._track.call([], lambda: [self._kernel.ties()])[0]

    def penalise(self, penalty: Floats, growth: float = 0) -> None:
        self._penalty = penalty
        self._kernel.penalise(penalty, growth)

    def run(
        self, coefficients: Floats, draws: int, steps: int, max_ties: float, cancelled: NDArray[Any]
    ) -> tuple[Status, Floats, Integers]:
        rows, counts = [], []

        def piece(draws: int, steps: int) -> tuple[Status, Floats]:
            arguments = coefficients, draws, steps, max_ties, cancelled
            status, table, proposals, self._penalty[:] = _run(
                self._track,
                [*coefficients, draws, steps],
                lambda: (*self._kernel.run(*arguments), self._penalty.copy()),
            )
            counts.append(proposals)
            return Status(int(status)), table

        status, left = Status.DONE, draws
        while left and status == Status.DONE:
            count, rest = min(max(_PIECE // max(steps, 1), 1), left), steps
            while rest > _PIECE and (status := piece(1, _PIECE)[0]) == Status.DONE:
                rest -= _PIECE
            ending, table = piece(count, rest if status == Status.DONE else 0)
            status, left = status or ending, left - count
            rows.append(table)
        rows.append(np.repeat(rows[-1][-1:], left, axis=0))
        return status, np.concatenate(rows), np.sum(counts, axis=0)


def last_coefficients(labels: Sequence[str], calls: list[list[Floats]]) -> Start:
    """Return where the search of an ERGM's fit stood, from the calls of `RecordedGraphs`.

    That is where its chains ran longest. The very last calls may serve the log likelihood.
    """
    steps: dict[tuple[float, ...], float] = defaultdict(float)
    for arguments in chain.from_iterable(calls):
        if arguments.size == len(labels) + 3:  # then the number of ties', the draws and the steps
            steps[tuple(arguments[:-3].tolist())] += arguments[-2] * arguments[-1]
    if not steps:
        return None
    longest = sorted(steps, key=steps.__getitem__)[-1]  # of several, the latest
    return dict(zip(labels, longest, strict=True))

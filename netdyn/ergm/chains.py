"""Markov chains on graphs, run on threads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netdyn._kernels.core.spec import Status
from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import Kind, Move
from netdyn._limits import require_memory
from netdyn._typing import Floats, Integers
from netdyn.ergm import graphs, samplers
from netdyn.ergm.confinement import Confinement
from netdyn.ergm.curves import CurvedChain, Kernel
from netdyn.ergm.determined import MOST_TIES
from netdyn.ergm.layout import Layout
from netdyn.ergm.sample_space import finite_part, sample_space
from netdyn.ergm.samplers import Sampler, require_sampler
from netdyn.ergm.strata import make_strata
from netdyn.errors import ModelError, SimulationError
from netdyn.inference.chains import autocorrelation_times
from netdyn.inference.linear_algebra import whitener
from netdyn.inference.parallel import Workers, thread_count
from netdyn.inference.recorded import RecordedGraphs
from netdyn.inference.streams import Streams

_BYTES_AN_ACTOR, _BYTES_A_TIE = 400, 50  # a chain's graph and its list of ties
_SPARSE = 0.25  # above this density, flips of random pairs are accepted often enough
# Of new ties, those proposed to close a triangle: a random pair of a sparse graph seldom does.
_CLOSING_SHARES = 0.4, 0.3, 0.6  # without Mutual; with it, for one tie; for both ties of a pair
_OF_CLOSURE = (
    Kind.TRIANGLES,
    Kind.EDGEWISE,
    Kind.TRIADS,
    Kind.CYCLES,
    Kind.PLUGIN,
    Kind.PATH_WEIGHTS,
)
_OF_ONE_PAIR = {Move.TIE_NO_TIE, Move.RANDOM_PAIR, Move.NEXT_PAIR}
_OF_COUNTS = _OF_ONE_PAIR | {Move.MUTUAL_OR_NULL, Move.NEW_COUNT}
_KEEPING_DENSITY = {
    Move.SWAP,
    Move.NEW_RECEIVER,
    Move.NEW_SENDER,
    Move.EXCHANGE,
    Move.REVERSE_CYCLE,
}
_INVERSIONS = {Move.INVERSION, Move.INVERT_ROW, Move.INVERT_COLUMN, Move.INVERT_ACTOR}
_PILOT_DRAWS = 200  # these can measure an autocorrelation time of up to 10 draws
_PILOT_ROUNDS = 9  # each doubles the interval, so the burn-in is at most 511 times the first


def default_sampler(layout: Layout) -> Sampler:
    """Return proposals that are often accepted, given the density and the terms."""
    has_closure = layout.columns_of(*_OF_CLOSURE).any() and not layout.setting.is_two_mode
    alone, one_way, both_ways = _CLOSING_SHARES if has_closure else (0.0, 0.0, 0.0)
    sampler: Sampler = samplers.TieNoTie(alone, follow_model=True)
    of_reciprocity = layout.of_pairs & ~layout.of_ties
    if (of_reciprocity if layout.counts is None else layout.columns_of(Kind.MUTUAL)).any():
        # With strong reciprocity, ties mostly come and go in pairs, so those moves get more weight.
        single = samplers.TieNoTie(one_way, 0.4, follow_model=True)
        sampler = 0.4 * single + 0.6 * samplers.MutualOrNull(both_ways, follow_model=True)
        if layout.is_temporal:  # most pairs keep one of their ties from the earlier wave
            single = samplers.TieNoTie(one_way, 0.2, follow_model=True)
            sampler = 0.85 * single + 0.15 * samplers.MutualOrNull(one_way, follow_model=True)
    if layout.counts is not None:
        # A count's first unit may say little about its chance, so some pairs are drawn evenly.
        sampler = 0.8 * sampler + 0.2 * samplers.TieNoTie()
    if layout.matrix.ties.size > _SPARSE * layout.sides * layout.pairs or not layout.is_observed:
        sampler = 0.3 * sampler + 0.7 * samplers.MetropolisHastings()
    return samplers.within(layout.restrictions, sampler)


def choose_sampler(layout: Layout, sampler: Any, *, is_fit: bool = False) -> Sampler:
    """Return the user's sampler, once it is known to suit the model, or the default."""
    if sampler is None:
        return default_sampler(layout)
    moves = {update.move for update in require_sampler(sampler)._updates()}
    if layout.counts is None and Move.NEW_COUNT in moves:
        raise ModelError("CountUpdate is for a valued network, but this one is binary.")
    suits_counts = moves & _OF_ONE_PAIR and moves <= _OF_COUNTS
    if layout.counts is not None and not suits_counts:
        raise ModelError(
            "A valued network needs TieNoTie, MetropolisHastings or Gibbs, to which only "
            f"CountUpdate and MutualOrNull can be added, not {sampler!r}."
        )
    if layout.keeps_density and not moves <= _KEEPING_DENSITY:
        needed = "Rewiring" if layout.restrictions.degrees else "FixedDensity"
        cause = "fixed_density" if layout.model.fixed_density else "fixed degrees"
        raise ModelError(f"With {cause} the sampler must be {needed}, not {sampler!r}.")
    may_keep_density = moves <= _KEEPING_DENSITY and (layout.keeps_density or not is_fit)
    if not may_keep_density and moves <= _KEEPING_DENSITY | _INVERSIONS | {Move.MUTUAL_OR_NULL}:
        raise ModelError(
            f"{sampler!r} cannot reach every graph. Add a sampler such as Gibbs() to it or, to "
            "keep the number of ties, declare nd.ERGM(..., fixed_density=True)."
        )
    if is_fit and layout.keeps_density and default_sampler(layout)._updates()[0].move not in moves:
        raise ModelError(f"{sampler!r} cannot reach every graph. Leave out sampler=.")
    if Move.INVERSION in moves and layout.curves:
        raise ModelError("Inversion steps do not go with a curved term. Fix its decay.")
    return require_sampler(sampler)


def make_workers(layout: Layout, threads: int | None, progress: bool | None) -> Workers:
    """Return the threads for a model: one if its Python terms would make the others wait."""
    count = thread_count(threads)
    return Workers(1 if layout.is_interpreted else count, progress)


class Draws(NamedTuple):
    """The chains' statistics, as chain x draw x statistic. The last is the number of ties."""

    statistics: Floats
    complement: Floats | None  # with inversion steps, as is `inversion`
    inversion: Floats | None  # the probability of moving to the complement
    counts: Floats  # chain x update x (proposed, accepted)
    weighed: Floats | None = None  # the counts that curved terms weigh

    @property
    def averaged(self) -> Floats:
        """The statistics' expectation after one more inversion step, which varies less."""
        if self.complement is None or self.inversion is None:
            return self.statistics
        return self.statistics + self.inversion[..., None] * (self.complement - self.statistics)


def longest_time(draws: Floats) -> float:
    """Return the autocorrelation time of the slowest statistic or principal component."""
    flat = draws.reshape(-1, draws.shape[2])
    centered = draws - flat.mean(axis=0)
    centered[..., np.ptp(flat, axis=0) <= 1e-10 * np.abs(flat).max(axis=0)] = 0
    white = whitener(np.atleast_2d(np.cov(centered.reshape(flat.shape).T)))
    return float(autocorrelation_times(np.dstack([centered, centered @ white.T])).max())


class Chains:
    """Chains that keep their graphs between calls. With `given_data`, only missing ties change."""

    def __init__(
        self,
        layout: Layout,
        sampler: Sampler,
        count: int,
        streams: Streams,
        workers: Workers,
        given_data: bool = False,
    ) -> None:
        self.layout, self.sampler, self.streams, self.workers = layout, sampler, streams, workers
        size = _BYTES_AN_ACTOR * layout.n + _BYTES_A_TIE * layout.matrix.ties.size
        require_memory(count * size, f"{count:,} chains", "Ask for fewer chains.")
        updates, key = sampler._updates(), streams.next_key()
        model = layout.chain_model(layout.matrix.missing if given_data else None)
        follows_model = any(update.follows_model for update in updates)
        if follows_model and not given_data:
            model = replace(model, strata=make_strata(layout, model.empty.size))
        self.inverts = any(update.move == Move.INVERSION for update in updates)
        self._everything = graphs.complete(layout) if self.inverts else None
        self.plain_kernels = [
            RecordedGraphs(kernel, workers.journal, follows_model) if workers.journal else kernel
            for kernel in (GraphChain(model, updates, key, number) for number in range(count))
        ]
        self.kernels: list[Kernel] = [
            CurvedChain(kernel, layout.map) if layout.curves else kernel
            for kernel in self.plain_kernels
        ]
        self._given_data = given_data
        self._confinements: list[Confinement] = []  # if the last parameters had an infinite one
        self.steps = 0.0  # taken so far
        self.max_ties = float(MOST_TIES)
        self.load([layout.ties] * count)

    def _load_one(self, kernel: Kernel, ties: Integers) -> Floats:
        complement = None
        if self._everything is not None:
            others = np.setdiff1d(self._everything, ties, assume_unique=True)
            complement = np.union1d(others, graphs.empty(self.layout))
        return kernel.load(ties, complement)

    def load(self, starts: Sequence[Integers], theta: Floats | None = None) -> Floats:
        """Give each chain a graph, and return their statistics.

        A graph that infinite parameters rule out is moved into their sample space: at once if
        `theta` is given, and otherwise before the chain's next step.
        """
        for kernel in self.kernels:
            if isinstance(kernel, CurvedChain) and theta is not None:
                kernel.theta = finite_part(theta[: self.layout.size])
        rows = [self._load_one(*pair) for pair in zip(self.kernels, starts, strict=True)]
        for confinement in self._confinements:
            confinement.is_inside = False
        if theta is not None and self._confine(theta := self._padded(theta)):
            rows = [each.enter(theta, self.workers.cancelled) for each in self._confinements]
        return np.array(rows)

    def _padded(self, theta: Floats) -> Floats:
        return np.append(theta, 0)[: self.layout.size + 1]

    def _confine(self, theta: Floats) -> bool:
        """Prepare for the sample space of these parameters, and return whether any is infinite."""
        if not np.isinf(theta).any():
            self._confinements = []
            return False
        space = sample_space(self.layout, theta)
        if not (self._confinements and self._confinements[0].space is space):
            _ = space.member  # any search is made here, before the threads start
            self._confinements = [
                Confinement(space, kernel, partial(self._load_one, kernel), self._given_data)
                for kernel in self.kernels
            ]
        return True

    def graphs(self) -> list[Integers]:
        """Return each chain's current ties."""
        return [kernel.ties() for kernel in self.kernels]

    def run(
        self, theta: Floats, draws: int, interval: float, only: Sequence[int] | None = None
    ) -> Draws:
        """Advance the chains. `theta` may have one more value, for the number of ties."""
        size, steps = self.layout.size + 1, math.ceil(interval)
        coefficients = self._padded(theta)
        every = self._confinements if self._confine(coefficients) else self.kernels
        kernels = every if only is None else [every[k] for k in only]
        arguments = coefficients, draws, steps, self.max_ties, self.workers.cancelled
        runs = self.workers.map(lambda kernel: kernel.run(*arguments), kernels, draws)
        table, counts = (np.array([run[k] for run in runs], dtype=float) for k in (1, 2))
        self.steps += counts[..., 0].sum()
        if any(run[0] == Status.TOO_MANY_STEPS for run in runs):
            raise SimulationError(
                f"A chain ran away to more than {self.max_ties:,.0f} ties: the model is degenerate "
                "at these parameters."
            )
        if any(run[0] == Status.OVERFLOW for run in runs):
            raise SimulationError(
                "A chain ran away to ever larger counts: the model is degenerate at these "
                "parameters."
            )
        if not self.inverts:
            weighed = table[..., size:] if self.layout.curves else None
            return Draws(table[..., :size], None, None, counts, weighed)
        return Draws(table[..., :size], table[..., size:-1], table[..., -1], counts)

    def burn_in(self, theta: Floats) -> float:
        """Burn in, and return the autocorrelation time in steps, or a bound if it is too long."""
        interval = self.layout.n / 10 + self.layout.matrix.ties.size / 20 + 1
        for _ in range(_PILOT_ROUNDS):
            self.workers.progress.expect("burning in", _PILOT_DRAWS * len(self.kernels))
            time = longest_time(self.run(theta, _PILOT_DRAWS, interval).statistics)
            if time < _PILOT_DRAWS / 20:
                break
            interval *= 2
        return min(time, _PILOT_DRAWS / 20) * interval

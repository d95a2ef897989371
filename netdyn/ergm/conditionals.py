"""Each tie given all others, in the observed network and in simulated ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._typing import Flags, Floats, Integers
from netdyn.ergm import cells, samplers
from netdyn.ergm.batches import CHAINS
from netdyn.ergm.chains import Chains, default_sampler, make_workers
from netdyn.ergm.layout import Layout
from netdyn.ergm.sample_space import finite_part, sample_space
from netdyn.ergm.simulation import TIMES_A_DRAW
from netdyn.errors import ModelError
from netdyn.inference.parallel import Run

T = TypeVar("T")


class Ties(NamedTuple):
    """Some ties of one graph, each given all others."""

    changes: Floats  # tie x parameter: the derivatives of the log odds
    probabilities: Floats
    is_free: Flags  # the others cannot change, so their probability is 0 or 1


def _among(keys: Integers, known: Integers) -> Flags:
    """Flag the keys that are among some sorted ones, without sorting again as `isin` would."""
    return np.asarray(np.append(known, -1)[np.searchsorted(known, keys)] == keys)


class Conditionals:
    """The model at `theta` in one graph, which infinite parameters and constraints must allow.

    A fixed number of ties is ignored, since no single tie could then change.
    """

    def __init__(self, layout: Layout, theta: Floats) -> None:
        self.layout, self.space = layout.at_decays(theta), sample_space(layout, theta)
        self.kernel = GraphChain(self.layout.graph_model())
        self.coefficients = np.where(layout.is_decay, 0, finite_part(theta))
        # A decay's column is the derivative of its term's statistic, which the weight multiplies.
        self._scales = np.where(layout.is_decay, np.roll(self.coefficients, 1), 1)
        self._structural = layout.matrix.structural

    def load(self, ties: Integers) -> Conditionals:
        """Take the graph with these ties, and return this object."""
        self.kernel.load(ties)
        self.ties, self._degrees = ties, self.layout.restrictions.degrees_of(ties)
        return self

    def _state(self, keys: Integers) -> tuple[Flags, Flags]:
        """Flag the pairs that are tied, and those that the data and constraints let change."""
        is_tied, restrictions = _among(keys, self.ties), self.layout.restrictions
        may_change = restrictions.may_change(keys, np.where(is_tied, -1, 1), self._degrees)
        return is_tied, may_change & ~_among(keys, self._structural)

    def _allowed(self, changes: Floats) -> Flags:
        """Flag the ties that no infinite parameter holds."""
        if not self.space.is_restricted:
            return np.ones(len(changes), bool)
        return self.space.allows_change(np.column_stack([changes, np.ones(len(changes))]))

    def of(self, keys: Integers) -> Ties:
        """Return the ties of these pairs, in their order."""
        from scipy.special import expit

        (is_tied, is_free), changes = self._state(keys), cells.changes_of(self.kernel, keys)
        is_free &= self._allowed(changes)
        probabilities = np.where(is_free, expit(changes @ self.coefficients), is_tied)
        return Ties(changes * self._scales, probabilities, is_free)

    def score(self, keys: Integers, intercept: float) -> Floats:
        """Return the gradient of these pairs' log pseudolikelihood, with the intercept's last."""
        from scipy.special import expit

        is_tied, is_free = self._state(keys)
        rows, counts = self.kernel.changes(keys[is_free, None], is_tied[is_free].astype(float))
        changes, observed = rows[:, :-1], rows[:, -1]
        residuals = counts * (observed - expit(changes @ self.coefficients + intercept))
        residuals[~self._allowed(changes)] = 0
        return np.append(residuals @ changes * self._scales, residuals.sum())


def are_independent(layout: Layout, theta: Floats, flags: Flags) -> bool:
    """Return whether only the flagged parameters act, and no constraint makes pairs compete."""
    return not (layout.is_constrained or ((theta != 0) & ~layout.is_decay & ~flags).any())


def in_draws(
    layout: Layout,
    theta: Floats,
    task: Callable[[Conditionals], T],
    draws: int,
    run: Run,
    *,
    given_data: bool = False,
    max_ties: float | None = None,
) -> Iterator[tuple[T, Floats]]:
    """Yield the result of a task in each simulated graph, and the graph's statistics.

    The statistics end with the number of ties. With `given_data`, only missing ties are drawn.
    """
    sampler, graphs = default_sampler(layout), [Conditionals(layout, theta) for _ in range(CHAINS)]
    sampler = samplers.TieNoTie() + sampler if given_data else sampler
    with make_workers(layout, run.threads, run.progress) as workers:
        chains = Chains(layout, sampler, CHAINS, run.streams, workers, given_data)
        chains.max_ties = min(chains.max_ties, max_ties or np.inf)
        interval = TIMES_A_DRAW * chains.burn_in(theta)
        workers.progress.expect("simulating", draws)
        for first in range(0, draws, CHAINS):
            statistics = chains.run(theta, 1, interval).statistics[:, 0]
            pending = list(zip(graphs, chains.graphs(), strict=True))[: draws - first]
            results = workers.map(lambda pair: task(pair[0].load(pair[1])), pending, 1e-9)
            yield from zip(results, statistics, strict=False)


def in_data(
    layout: Layout, theta: Floats, task: Callable[[Conditionals], T], draws: int, run: Run
) -> Iterator[T]:
    """Yield the result of a task in the observed graph, or in each draw of its missing ties."""
    if not layout.is_observed:
        raise ModelError("A tie given all others needs the network, not only its statistics.")
    if layout.keeps_density:
        cause = "fixed_density" if layout.model.fixed_density else "fixed degrees"
        raise ModelError(
            f"With {cause}, the other ties determine each tie, so its conditional probability is "
            "its observed 0 or 1, and has no marginal effects. Use "
            "nd.tie_probabilities(fit, conditional=False)."
        )
    if layout.has_missing and not are_independent(layout, theta, layout.of_ties):
        yield from (x for x, _ in in_draws(layout, theta, task, draws, run, given_data=True))
    else:
        graph = Conditionals(layout, theta)
        yield task(graph.load(graph.space.determined.applied_to(layout.matrix.ties)))

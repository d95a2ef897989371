"""The observed and the simulated networks of a fit, made comparable, one draw at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from netdyn._kernels import spec
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.network import Network
from netdyn.data.pairs import PairValues
from netdyn.ergm import ERGM
from netdyn.ergm.batches import CHAINS
from netdyn.ergm.chains import Chains, default_sampler, make_workers
from netdyn.ergm.layout import Layout
from netdyn.errors import ModelError
from netdyn.inference.parallel import Workers
from netdyn.inference.streams import Streams
from netdyn.p1.simulation import draw_relations
from netdyn.results import InferenceData
from netdyn.saom.fitted import estimates_of, is_actor_oriented, problem_at, process_of
from netdyn.saom.model.kinds.behavior import end_values
from netdyn.saom.model.kinds.network import end_ties
from netdyn.saom.model.periods import keys_of, present_in_wave

_MOST_LOGGED = 2_000_000  # changes that are held at once
_MOST_IN_BATCH = 200


@dataclass(frozen=True)
class Outcome:
    """One network or one end of a period."""

    frame: Frame
    ties: Mapping[str, Integers]  # as keys among all actors
    behaviors: Mapping[str, Floats]  # NaN where they do not count


@dataclass(frozen=True)
class Frame:
    """What a period's outcomes share."""

    name: str
    counted: Flags
    source: Callable[[], Network]  # makes the observed `Network`, for its labels and covariates
    directed: bool = True

    @cached_property
    def size(self) -> int:
        """The number of actors who count."""
        return int(self.counted.sum())

    def among_counted(self, keys: Integers) -> tuple[Integers, Flags]:
        """The pairs of those who count, renumbered, and which pairs those are."""
        if self.size == self.counted.size:
            return keys, np.ones(keys.size, bool)
        ego, alter = np.divmod(keys, self.counted.size)
        kept, place = self.counted[ego] & self.counted[alter], np.cumsum(self.counted) - 1
        return place[ego[kept]] * self.size + place[alter[kept]], kept

    @cached_property
    def _arguments(self) -> dict[str, Any]:
        network, dyadic = self.source(), {}
        for name, matrix in network.dyadic.items():
            keys, kept = self.among_counted(matrix.keys)
            dyadic[name] = PairValues(self.size, keys, matrix.values[kept])
        covariates = {name: values[self.counted] for name, values in network.covariates.items()}
        return {"covariates": covariates, "dyadic": dyadic, "actors": network.actors[self.counted]}

    def network(self, ties: Integers, behaviors: Mapping[str, Floats]) -> Network:
        """As a user's function gets it, with the behaviours among the covariates."""
        keys, arguments = self.among_counted(ties)[0], dict(self._arguments)
        arguments["covariates"] = arguments["covariates"] | {
            name: values[self.counted] for name, values in behaviors.items()
        }
        return Network(PairValues(self.size, keys, np.ones(keys.size)), self.directed, **arguments)


class Source(Protocol):
    """A draw has one outcome for each period."""

    observed: list[Outcome]

    def workers(
        self, threads: int | None, progress: bool | None
    ) -> AbstractContextManager[Workers]:
        """Threads that suit the model."""

    def draws(self, count: int, streams: Streams, workers: Workers) -> Iterator[list[Outcome]]:
        """At the estimate."""


class _Periods:
    """Pairs that are missing or structural at either end of a period keep one value in all."""

    def __init__(self, fit: InferenceData) -> None:
        self.process = process = process_of(fit)
        self.problem = problem_at(fit, process, estimates_of(fit, process))
        self.frames, self.held = [], {}
        for k, (group, wave) in enumerate(process.groups.periods):
            panel, period = process.groups.panels[group], process.periods[k]
            counted = present_in_wave(panel, wave + 1) & period.present_at_end
            source = partial(panel._wave, wave + 2, sparse.coo_array((period.actors,) * 2))
            self.frames.append(Frame(process.period_name(k), counted, source))
            for number, variable in enumerate(period.variables):
                if isinstance(data := variable.data, spec.Network):
                    held = keys_of(data.held, period.actors)
                    kept = np.intersect1d(held, keys_of(data.base.out, period.actors))
                    self.held[k, number] = held, kept
        self.observed = [self._outcome(k, None) for k in range(len(self.frames))]
        self.modelled = list(process.models)

    def _outcome(self, k: int, log: NDArray[Any] | None) -> Outcome:
        period, ties, behaviors = self.process.periods[k], {}, {}
        for number, name in enumerate(self.process.binder.variables):
            data = period.variables[number].data
            is_simulated = log is not None and name in self.process.models
            own = log[log["variable"] == number] if log is not None and is_simulated else None
            if isinstance(data, spec.Behavior):
                values = data.end if own is None else end_values(data, own)
                behaviors[name] = np.where(data.known & self.frames[k].counted, values, np.nan)
                continue
            keys = keys_of(data.end.out, period.actors) if own is None else end_ties(data, own)
            held, kept = self.held[k, number]
            if held.size:
                keys = np.sort(np.append(keys[~np.isin(keys, held, assume_unique=True)], kept))
            ties[name] = keys
        return Outcome(self.frames[k], ties, behaviors)

    def workers(self, threads: int | None, progress: bool | None) -> Workers:
        return self.process.workers(threads, progress)

    def draws(self, count: int, streams: Streams, workers: Workers) -> Iterator[list[Outcome]]:
        problem, key = self.problem, streams.next_key()
        size = int(
            np.clip(_MOST_LOGGED / (2 * sum(problem.sizes)), workers.threads, _MOST_IN_BATCH)
        )
        for first in range(0, count, size):
            numbers = np.arange(first, min(first + size, count) + 1)
            runs = self.process.run(
                workers, problem.theta, key, first, numbers.size - 1, problem.stopping, True
            )
            logs = [np.split(r.log, np.searchsorted(r.log["draw"], numbers[1:-1])) for r in runs]
            for parts in zip(*logs, strict=True):
                yield [self._outcome(k, log) for k, log in enumerate(parts)]


def _single(network: Network) -> Frame:
    return Frame("the network", np.ones(network.n_actors, bool), lambda: network, network.directed)


class _Graphs:
    """Missing ties are absent in all."""

    def __init__(self, fit: InferenceData) -> None:
        self.layout = layout = Layout(fit.model, fit.data)
        if not layout.is_observed:
            raise ModelError("Goodness of fit needs the network, not only its statistics.")
        self.theta, self.frame = layout.theta(fit), _single(layout.network)
        self.observed = [Outcome(self.frame, {"network": layout.matrix.ties}, {})]

    def workers(self, threads: int | None, progress: bool | None) -> Workers:
        return make_workers(self.layout, threads, progress)

    def draws(self, count: int, streams: Streams, workers: Workers) -> Iterator[list[Outcome]]:
        chains = Chains(self.layout, default_sampler(self.layout), CHAINS, streams, workers)
        time = chains.settle(self.theta)
        workers.progress.expect("simulating", count)
        for first in range(0, count, CHAINS):
            chains.run(self.theta, 1, 2 * time)
            for ties in chains.graphs()[: count - first]:
                seen = ties[~np.isin(ties, self.layout.matrix.missing)]
                yield [Outcome(self.frame, {"network": seen}, {})]


class _Relations:
    def __init__(self, fit: InferenceData) -> None:
        self.layout = fit.model._layout(fit.data)
        self.theta, networks = self.layout.theta(fit), list(self.layout.relations.values())
        self.frame = _single(networks[0])
        self.observed = [self._outcome([network.adjacency for network in networks])]

    def _outcome(self, matrices: list[PairValues]) -> Outcome:
        pairs = zip(self.layout.relations, matrices, strict=True)
        return Outcome(self.frame, {name or "network": matrix.ties for name, matrix in pairs}, {})

    def workers(self, threads: int | None, progress: bool | None) -> Workers:
        return Workers(1, progress)

    def draws(self, count: int, streams: Streams, workers: Workers) -> Iterator[list[Outcome]]:
        common, by_actor = self.theta
        for _ in range(count):
            workers.progress.advance(1)
            yield [self._outcome(draw_relations(self.layout, common, by_actor, streams.generator))]


def source_of(fit: InferenceData) -> tuple[Source, list[str]]:
    """With the names of the variables that the model explains."""
    if is_actor_oriented(fit.model):
        periods = _Periods(fit)
        return periods, periods.modelled
    source = _Graphs(fit) if isinstance(fit.model, ERGM) else _Relations(fit)
    return source, list(source.observed[0].ties)

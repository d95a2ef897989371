"""Markov chains on the sample paths of all periods."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from netdyn._checks import listed
from netdyn._kernels.core.spec import Status
from netdyn._kernels.saom.engine import PathSampler
from netdyn._kernels.saom.spec import MOVES, Sweep
from netdyn._limits import require_memory
from netdyn._typing import Floats
from netdyn.errors import DataError, ModelError
from netdyn.inference.chains import autocorrelation_times
from netdyn.inference.journal import CURRENT
from netdyn.inference.parallel import Workers
from netdyn.inference.recorded import RecordedPaths
from netdyn.inference.streams import Streams
from netdyn.saom.model.process import Process, Stopping
from netdyn.saom.paths.blocks import path_samplers
from netdyn.saom.paths.ends import first_path

# Proposals in a sweep, for each ministep that the process would make. Of the mixtures tried on
# s50, none gave clearly more precise estimates for its cost.
DEFAULT_MOVES = {"pair": 1.2, "single": 1.0, "permutation": 1.4}
_BYTES_AN_ACTOR = 4000  # a sampler's graphs, rows and path, for a sparse network
_START_MOVES = 3  # proposals in a sweep for each missing start value, since many are rejected
_BURN_IN = 10  # draws of each chain, in which a path grows from the shortest to a typical one
_PILOT = 120  # draws of all chains together, which give a rough autocorrelation time
_GOOD_TIME = 1.9  # the autocorrelation time that goes with an autocorrelation of 0.3
_MOST_SWEEPS = 27  # three triplings; beyond that, more draws serve as well as longer gaps
_SAVED_DRAWS = 20  # a checkpoint keeps this many at a time, and so loses no more
_STEP = 1e-5  # of finite differences, in standard errors: neither rounding nor curvature matters
# A path has run away at this many ministeps for each change and actor, where a few are usual.
_STEPS_PER_CHANGE, _FEWEST_STEPS = 200, 5000
_LAGS = 3  # a control variate bears on its own draw and the next two; later ones explained no more


class PathLikelihood(NamedTuple):
    """The complete-data likelihood of one chain's paths. Scores are for log period rates."""

    log_probability: float
    score: Floats
    steps: Floats  # the number of ministeps, for each period rate


class PathDraws(NamedTuple):
    """Draws of sample paths, by their summaries. All arrays begin with chain x draw."""

    scores: tuple[Floats, ...]  # by period, for the parameters that act in it
    # By period: control variates, each as a value with mean 0 and an estimate of its variance.
    controls: tuple[Floats, ...]
    log_probability: Floats
    steps: Floats  # the number of ministeps, for each period rate
    proposed: Floats  # for each move, as is `accepted`
    accepted: Floats
    work: float  # the number of ministeps whose probability was computed

    @staticmethod
    def joined(runs: Sequence[PathDraws], axis: int = 1) -> PathDraws:
        """Return the runs one after another or, with axis 0, as more chains."""
        scores, controls, *arrays, work = zip(*runs, strict=True)
        by_period = [
            tuple(np.concatenate(parts, axis) for parts in zip(*field, strict=True))
            for field in (scores, controls)
        ]
        return PathDraws._make([*by_period, *(np.concatenate(a, axis) for a in arrays), sum(work)])

    def lagged_controls(self) -> tuple[Floats, ...]:
        """Return each draw's control variates with those of the draws before it, or 0 at first."""
        lagged = []
        for controls in self.controls:
            padded = np.pad(controls, [(0, 0), (_LAGS - 1, 0), (0, 0), (0, 0)])
            latest_first = [padded[:, k : k + controls.shape[1]] for k in reversed(range(_LAGS))]
            lagged.append(np.concatenate(latest_first, axis=2))
        return tuple(lagged)


def _read_moves(moves: Mapping[str, float] | None) -> dict[str, float]:
    if not (moves is None or isinstance(moves, Mapping) and set(moves) <= set(DEFAULT_MOVES)):
        raise ModelError(f"moves must map some of {listed(DEFAULT_MOVES)} to weights: {moves!r}.")
    weights = DEFAULT_MOVES | dict(moves or {})
    for name, weight in weights.items():
        is_number = isinstance(weight, int | float) and 0 <= weight <= 1000
        if not is_number or (weight == 0 and name != "permutation"):
            raise ModelError(
                f"The weight of the move {name!r} cannot be {weight!r}. It must be from 0 to "
                "1000, and above 0 for pairs and singles, since some paths need those."
            )
    return weights


class PathChains:
    """Each chain has a sampler for each period, which keeps its path between calls.

    A checkpoint keeps the calls of the `samplers`, unless `recorded` is False.
    """

    def __init__(
        self,
        process: Process,
        chains: int,
        streams: Streams,
        moves: Mapping[str, float] | None = None,
        *,
        recorded: bool = True,
    ) -> None:
        self.process, self.chains, self.moves = process, chains, _read_moves(moves)
        if self.moves["permutation"] == 0 and any(model.only for model in process.models.values()):
            raise ModelError(
                "The weight of the move 'permutation' cannot be 0 with only=, since no other move "
                "can then alter the order of the changes."
            )
        key, periods = streams.next_key(), range(len(process.periods))
        size = chains * sum(panel.n_actors * (panel.n_waves - 1) for panel in process.groups.panels)
        require_memory(_BYTES_AN_ACTOR * size, f"{chains:,} chains", "Ask for fewer chains.")
        kernels = list(zip(*(path_samplers(p, chains) for p in process.periods), strict=True))
        self._missing = [0] * len(periods)
        changes = [0] * len(periods)
        for chain, samplers in enumerate(kernels):
            for k in periods:
                first = first_path(process, k, streams.generator)
                samplers[k].prepare(first, key, chain)
                self._missing[k], changes[k] = first.missing.size, first.steps.size
        self.kernels: Sequence[Sequence[PathSampler]] = kernels
        journal = CURRENT.get() if recorded else None
        self.samplers: list[list[PathSampler | RecordedPaths]] = [
            [RecordedPaths(kernel, journal) if journal else kernel for kernel in row]
            for row in kernels
        ]
        sizes = [count + p.actors for count, p in zip(changes, process.periods, strict=True)]
        limits = [max(_FEWEST_STEPS, _STEPS_PER_CHANGE * size) for size in sizes]
        self.stopping = Stopping(limits, "Lower the rate parameters.")

    def require_possible(self, theta: Floats) -> None:
        """Refuse data that have probability 0."""
        for k, coefficients in enumerate(self.process.coefficients(theta)):
            status, row = self.samplers[0][k].evaluate(coefficients)
            self.process.require_done(Status(status), k, self.stopping)
            if not np.isfinite(row[coefficients.size]):
                raise DataError(
                    f"The changes in {self.process.period_name(k)} cannot happen in this model. "
                    "Look for a rate of 0, or for structural ties that leave no room under "
                    "max_degree."
                )

    def plan(self, period: int, share: float = 1) -> Sweep:
        """Return the numbers of proposals in a sweep, or in a share of one."""
        pairs, singles, permutations = (share * weight for weight in self.moves.values())
        starts = math.ceil(share * _START_MOVES * self._missing[period])
        return Sweep(pairs, singles, permutations, starts)

    def sweep(
        self, chain: int, period: int, values: Floats, draws: int, sweeps: float, cancelled: Any
    ) -> Floats:
        """Advance one chain in one period, and return the kernel's row for each draw."""
        whole = math.ceil(sweeps)
        plan, limit = self.plan(period, sweeps / whole), self.stopping.max_steps[period]
        sampler, tables = self.samplers[chain][period], []
        for done in range(0, draws, _SAVED_DRAWS):
            count = min(_SAVED_DRAWS, draws - done)
            status, table = sampler.run(values, count, whole, plan, limit, cancelled)
            self.process.require_done(status, period, self.stopping)
            tables.append(table)
            if status == Status.CANCELLED:
                break
        return np.concatenate(tables)

    def _gather(self, theta: Floats, tables: list[Floats]) -> PathDraws:
        """Return the draws in the kernel's tables: chain x draw x column, for each period."""
        layout, variables = self.process.layout, len(self.process.models)
        steps = np.zeros((*tables[0].shape[:2], layout.is_rate.sum()))
        scores, controls, log_probability = [], [], np.zeros(steps.shape[:2])
        for table, columns in zip(tables, layout.columns, strict=True):
            width = len(columns.targets)
            scores.append(table[..., :width] @ columns.gradient(theta))
            log_probability += table[..., width]
            steps[..., columns.rate_parameters] = table[..., width + 1 : width + 1 + variables]
            # The kernel also has columns for the variables without a model, which come last.
            every = len(self.process.all_variables)
            pairs = table[..., width + 1 + every : -2 * len(MOVES) - 1]
            pairs = pairs[..., : pairs.shape[-1] // every * variables]
            controls.append(np.stack([pairs[..., ::2], pairs[..., 1::2]], axis=-1))
        tail = np.sum([table[..., -2 * len(MOVES) - 1 :] for table in tables], axis=0)
        proposed, accepted = np.split(tail[..., :-1], 2, axis=-1)
        return PathDraws(
            tuple(scores),
            tuple(controls),
            log_probability,
            steps,
            proposed,
            accepted,
            tail[..., -1].sum(),
        )

    def run(self, workers: Workers, theta: Floats, draws: int, sweeps: float) -> PathDraws:
        """Advance every chain in every period, on threads."""
        coefficients = self.process.coefficients(theta)
        periods = len(coefficients)

        def task(unit: int) -> Floats:
            chain, k = divmod(unit, periods)
            return self.sweep(chain, k, coefficients[k], draws, sweeps, workers.cancelled)

        tables = workers.map(task, range(self.chains * periods), draws / periods)
        return self._gather(theta, [np.stack(tables[k::periods]) for k in range(periods)])

    def advance(self, chain: int, theta: Floats, sweeps: float, cancelled: Any) -> PathDraws:
        """Return the next draw of one chain."""
        tables = [
            self.sweep(chain, k, values, 1, sweeps, cancelled)[None]
            for k, values in enumerate(self.process.coefficients(theta))
        ]
        return self._gather(theta, tables)

    def likelihood(self, chain: int, theta: Floats) -> PathLikelihood:
        """Evaluate one chain's current paths at theta. An overflow gives probability 0."""
        layout = self.process.layout
        total, score, steps = 0.0, np.zeros(theta.size), np.zeros(layout.is_rate.sum())
        for k, values in enumerate(self.process.coefficients(theta)):
            status, row = self.samplers[chain][k].evaluate(values)
            columns, width = layout.columns[k], values.size
            total += -math.inf if status else row[width]
            score[columns.index] += row[:width] @ columns.gradient(theta)
            steps[columns.rate_parameters] = row[width + 1 : width + 1 + len(columns.rate_columns)]
        return PathLikelihood(total, score, steps)

    def second_differences(self, chain: int, period: int, values: Floats) -> Floats:
        """Return minus the current path's second derivatives by the coefficients."""
        sampler, width = self.samplers[chain][period], values.size
        is_rate = np.isin(np.arange(width), self.process.layout.columns[period].rate_columns)
        base = sampler.evaluate(values)[1][:width]
        rows = []
        for column in range(width):  # any length within a factor of 300 of _STEP is as accurate
            step = _STEP
            for _ in range(8):  # a covariate's unit may make the first step far too long or short
                moved = values.copy()
                moved[column] += values[column] * math.expm1(step) if is_rate[column] else step
                row = (base - sampler.evaluate(moved)[1][:width]) / step
                length = step * math.sqrt(abs(row[column]))
                if _STEP / 300 < length < 300 * _STEP or (is_rate[column] and length < _STEP):
                    break
                factor = 0 if math.isnan(length) else _STEP / (length + 1e-300)  # NaN: an overflow
                step *= min(max(factor, 1e-6), 1e3)
            rows.append(row)
        return np.array(rows)

    def information(self, chain: int, theta: Floats) -> Floats:
        """Return the complete-data information of one chain's current paths."""
        total = np.zeros((theta.size, theta.size))
        for k, values in enumerate(self.process.coefficients(theta)):
            columns = self.process.layout.columns[k]
            gradient = columns.gradient(theta)
            matrix = gradient.T @ self.second_differences(chain, k, values) @ gradient
            total[np.ix_(columns.index, columns.index)] += (matrix + matrix.T) / 2
        return total

    def total_scores(self, draws: PathDraws) -> Floats:
        """Return the scores over all periods, as chain x draw x parameter."""
        flat = self.process.total([part.reshape(-1, part.shape[-1]) for part in draws.scores])
        return flat.reshape(*draws.log_probability.shape, -1)

    def sample_stats(self, draws: PathDraws, theta: Floats) -> xr.Dataset:
        """Return the group `sample_stats`. A move not proposed in a draw shows its average."""
        scores = self.process.scores_by_theta(self.total_scores(draws), theta)
        used = draws.proposed.sum(axis=(0, 1)) > 0
        proposed, accepted = draws.proposed[..., used], draws.accepted[..., used]
        average = accepted.sum(axis=(0, 1)) / proposed.sum(axis=(0, 1))
        acceptance = np.where(proposed > 0, accepted / np.maximum(proposed, 1), average)
        dims, labels = ("chain", "draw"), np.array(self.process.layout.labels, dtype=object)
        return xr.Dataset(
            {
                "path_length": (dims, draws.steps.sum(axis=-1).astype(np.int64)),
                "log_probability": (dims, draws.log_probability),
                "score": ((*dims, "parameter"), scores),
                "acceptance": ((*dims, "move"), acceptance),
            },
            {
                "chain": np.arange(scores.shape[0]),
                "draw": np.arange(scores.shape[1]),
                "parameter": labels,
                "move": np.array(MOVES, dtype=object)[used],
            },
        )


def warm_up(chains: PathChains, workers: Workers, theta: Floats) -> float:
    """Burn in, and return the sweeps between two draws for an autocorrelation of 0.3 to 0.6."""
    chains.require_possible(theta)
    sweeps, draws = 1.0, math.ceil(_PILOT / chains.chains)
    workers.progress.expect("tuning", 2 * _PILOT)
    while True:
        chains.run(workers, theta, _BURN_IN, sweeps)
        pilot = chains.run(workers, theta, draws, sweeps)
        time = float(autocorrelation_times(chains.total_scores(pilot)).max())
        # An autocorrelation time is only credible in a series several times as long.
        if time < draws / 4 or sweeps >= _MOST_SWEEPS:
            return min(max(sweeps * time // _GOOD_TIME, 1), _MOST_SWEEPS)
        sweeps *= 3

"""The posterior of an actor-oriented model, by alternating path moves with parameter updates."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from netdyn._limits import require_room
from netdyn._typing import Floats
from netdyn.data.groups import Data
from netdyn.errors import ModelError
from netdyn.inference.convergence import INTERRUPTED, picked
from netdyn.inference.estimators import Bayes
from netdyn.inference.parallel import Workers
from netdyn.inference.priors import Priors
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.groups import by_draw
from netdyn.saom.fitting.default_priors import default_priors
from netdyn.saom.fitting.estimable import warn_of_unobserved_rates
from netdyn.saom.fitting.moments import rough_estimate
from netdyn.saom.fitting.problem import Problem
from netdyn.saom.paths.chains import PathChains, PathDraws, Weighing, warm_up
from netdyn.saom.paths.ends import require_paths

_MAX_R_HAT = 1.01
_ACCEPTANCE = 0.6  # that warm-up aims for
_STEPS_A_TURN = 200
_ROUND = 25  # draws between two looks at the progress bar and at the curvature
_FIRST_LOOK, _MOST_DRAWS = 250, 25_000


def _priors(problem: Problem, given: Any) -> Priors:
    layout, priors = problem.process.layout, default_priors(problem.process)
    for key, prior in given.items():
        for k in layout.find(key, "priors"):
            if not problem.free[k]:
                raise ModelError(f"{layout.labels[k]!r} is fixed, so it takes no prior.")
            priors[k] = prior
    return Priors(problem.labels, [priors[k] for k in np.flatnonzero(problem.free)], problem.is_log)


class _Chain:
    """One chain's parameters, given its paths.

    The effects move together, by a Langevin proposal that at step size 1 draws from the normal
    approximation of their conditional distribution. The period rates are then independent, and
    their likelihood is that of a gamma distribution.
    """

    def __init__(
        self, number: int, problem: Problem, paths: PathChains, priors: Priors, streams: Streams
    ) -> None:
        self.number, self.problem, self.paths, self.priors = number, problem, paths, priors
        self.generator = np.random.default_rng(streams.next_key())
        self.is_rate, self.effects = problem.is_log, ~problem.is_log
        self.values, self.step_size = problem.start, 0.7
        self.log_priors = priors.log_densities(self.values)
        self._curvatures: list[Floats] = []
        self.measure_curvature()

    def measure_curvature(self) -> None:
        """Base the proposals on the later half of the measurements so far."""
        free = self.problem.free
        matrix = self.paths.information(self.number, self.problem.natural(self.values))
        self._curvatures.append(matrix[np.ix_(free, free)][np.ix_(self.effects, self.effects)])
        matrix = np.mean(self._curvatures[len(self._curvatures) // 2 :], axis=0)
        matrix = matrix + np.diag(self.priors.precision[self.effects])
        scale = np.sqrt(np.abs(np.diag(matrix)))
        values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
        self._root = vectors / np.sqrt(np.maximum(np.abs(values), 1e-12)) / scale[:, None]

    def _drift(self, values: Floats, weighing: Weighing) -> Floats:
        """The proposal's mean step, in the coordinates in which its noise is standard."""
        pull = weighing.score[self.problem.free] - self.priors.precision * (
            values - self.priors.center
        )
        return np.asarray(self.step_size * (pull[self.effects] @ self._root))

    def _update_effects(self, now: Weighing) -> tuple[Weighing, float]:
        if not self.effects.any():
            return now, 1.0
        variance = self.step_size * (2 - self.step_size)
        noise = self.generator.standard_normal(len(self._root))
        step = self._drift(self.values, now) + math.sqrt(variance) * noise
        values = self.values.copy()
        values[self.effects] += self._root @ step
        log_priors = self.priors.log_densities(values)
        then = self.paths.weigh(self.number, self.problem.natural(values))
        back = step + self._drift(values, then)
        ratio = then.log_probability - now.log_probability + (log_priors - self.log_priors).sum()
        ratio += (noise @ noise - back @ back / variance) / 2
        chance = math.exp(min(ratio, 0)) if ratio == ratio else 0.0
        if self.generator.random() >= chance:
            return now, chance
        self.values, self.log_priors = values, log_priors
        return then, chance

    def _update_rates(self, now: Weighing) -> None:
        layout, free, old = (
            self.problem.process.layout,
            self.problem.free,
            self.values[self.is_rate],
        )
        steps = now.steps[free[layout.is_rate]]
        exposure = (steps - now.score[free & layout.is_rate]) / np.exp(old)
        # The proposal is the posterior under a gamma prior that resembles the real one.
        shape = np.clip(self.priors.precision[self.is_rate], 0.5, 1e12)
        rate = shape / np.exp(self.priors.center[self.is_rate])
        new = np.log(self.generator.gamma(shape + steps) / (rate + exposure) + 1e-300)
        values = self.values.copy()
        values[self.is_rate] = new
        log_priors = self.priors.log_densities(values)
        ratio = (log_priors - self.log_priors)[self.is_rate]
        ratio -= shape * (new - old) - rate * (np.exp(new) - np.exp(old))
        accepted = np.flatnonzero(self.is_rate)[np.log(self.generator.random(new.size)) < ratio]
        self.values[accepted], self.log_priors[accepted] = values[accepted], log_priors[accepted]

    def run(
        self, draws: int, sweeps: float, adapts: bool, cancelled: Any
    ) -> tuple[Floats, PathDraws]:
        """Draw x (the unknowns, then the effects' acceptance), and what the paths did."""
        rows, runs = [], []
        for _ in range(draws):
            run = self.paths.advance(
                self.number, self.problem.natural(self.values), sweeps, cancelled
            )
            score = self.paths.total_scores(run)[0, 0]
            now = Weighing(run.log_probability.item(), score, run.steps[0, 0])
            before = self.values.copy()
            now, chance = self._update_effects(now)
            if self.is_rate.any():
                self._update_rates(now)
            if adapts:
                self.step_size = min(
                    max(self.step_size * math.exp(0.2 * (chance - _ACCEPTANCE)), 1e-6), 1
                )
            rows.append(np.append(before, chance))
            runs.append(run)
            if cancelled[0]:
                break
        if adapts:
            self.measure_curvature()
        return np.array(rows), PathDraws.joined(runs)


_Round = tuple[Floats, PathDraws]  # the table is chain x draw x column


def _advance(
    chains: list[_Chain], workers: Workers, draws: int, sweeps: float, adapts: bool = False
) -> Iterator[_Round]:
    for done in range(0, draws, _ROUND):
        size = min(_ROUND, draws - done)

        def task(worker: int, first: int, count: int, size: int = size) -> list[Any]:
            own = chains[first : first + count]
            return [chain.run(size, sweeps, adapts, workers.cancelled) for chain in own]

        results = [result for chunk in workers.run(task, 0, len(chains), size) for result in chunk]
        tables, runs = zip(*results, strict=True)
        yield np.stack(tables), PathDraws.joined(runs, axis=0)


def _values(problem: Problem, rounds: list[_Round]) -> Floats:
    """Chain x draw x parameter."""
    return problem.natural(np.hstack([table for table, _ in rounds])[..., :-1])


def _diagnostics(draws: Floats) -> dict[str, Floats]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ 0.23 announces its successor
        import arviz as az

        data = xr.Dataset({"theta": (("chain", "draw", "parameter"), draws)})
        results = {"r_hat": az.rhat(data), "ess": az.ess(data), "mc_error": az.mcse(data)}
    return {name: np.asarray(result["theta"]) for name, result in results.items()}


def _faults(labels: list[str], diagnostics: dict[str, Floats], wanted: int) -> list[str]:
    tests = {
        f"R-hat is above {_MAX_R_HAT}": ~(diagnostics["r_hat"] < _MAX_R_HAT),
        f"there are fewer than {wanted} effective draws": ~(diagnostics["ess"] >= wanted),
    }
    return [f"{fault} for {picked(labels, bad)}" for fault, bad in tests.items() if bad.any()]


def _sample(
    problem: Problem,
    chains: list[_Chain],
    workers: Workers,
    estimator: Bayes,
    sweeps: float,
    rounds: list[_Round],
) -> None:
    """Add as many draws as asked for, or as convergence takes."""
    size = estimator.draws or _FIRST_LOOK
    while True:
        workers.progress.expect("sampling", size * len(chains))
        rounds += _advance(chains, workers, size, sweeps)
        if estimator.draws:
            return
        draws = _values(problem, rounds)[..., problem.free]
        diagnostics, done = _diagnostics(draws), draws.shape[1]
        faults = _faults(problem.labels, diagnostics, estimator.effective_draws)
        if not faults or done >= _MOST_DRAWS * estimator.effective_draws / 400:
            return
        lacking = estimator.effective_draws / np.nan_to_num(diagnostics["ess"], nan=1).min() - 1
        size = math.ceil(done * min(max(lacking, 0.2), 1))


def _begin(
    problem: Problem, priors: Priors, estimator: Bayes, workers: Workers, streams: Streams
) -> tuple[list[_Chain], float]:
    """The chains, and the sweeps of their paths between two updates of the parameters."""
    process = problem.process
    if estimator.start is None:
        problem.theta = rough_estimate(process, estimator.fixed, workers, streams)
    start = problem.start
    is_far = np.abs(start - priors.center) * np.sqrt(priors.precision) > 4
    is_far |= ~np.isfinite(priors.log_densities(start))
    problem.theta = problem.natural(np.where(is_far, priors.center, start))
    paths = PathChains(process, estimator.chains, streams)
    # Parameters and paths hold each other back, so they take short turns, as long as a turn is
    # worth its overhead.
    tuned = warm_up(paths, workers, problem.theta)
    length = float(paths.weigh(0, problem.theta).steps.sum()) / len(process.periods)
    sweeps = max(tuned / 2, min(tuned, _STEPS_A_TURN / (length + 1)))
    return [_Chain(k, problem, paths, priors, streams) for k in range(estimator.chains)], sweeps


def fit(
    model: Any,
    data: Data,
    estimator: Bayes,
    seed: Seed,
    threads: int | None,
    progress: bool | None,
) -> InferenceData:
    """See `SAOM.fit`."""
    process, streams = model._process(data), Streams(seed)
    require_paths(process)
    process.binder.check_plugins()
    for variable in process.variables.values():
        variable.require_suitable_waves()
    problem = Problem(process, estimator.fixed, estimator.start)
    priors, free = _priors(problem, estimator.priors), problem.free
    warn_of_unobserved_rates(process, free)
    draws = estimator.warmup + (estimator.draws or _FIRST_LOOK)
    require_room(estimator.chains * draws, process.width, advice="Ask for fewer chains or draws.")
    warmup: list[_Round] = []
    rounds: list[_Round] = []
    faults = []
    try:
        with process.workers(threads, progress) as workers:
            chains, sweeps = _begin(problem, priors, estimator, workers, streams)
            workers.progress.expect("warming up", estimator.warmup * len(chains))
            warmup += _advance(chains, workers, estimator.warmup, sweeps, adapts=True)
            _sample(problem, chains, workers, estimator, sweeps, rounds)
    except KeyboardInterrupt:
        if not rounds:
            path = _values(problem, warmup).mean(axis=0) if warmup else problem.theta[None]
            return problem.interrupted(model, path, streams, "bayes")
        faults.append(INTERRUPTED)

    theta, paths = _values(problem, rounds), chains[0].paths
    diagnostics, run = _diagnostics(theta[..., free]), PathDraws.joined([run for _, run in rounds])
    flat = theta.reshape(-1, free.size)
    covariance = np.where(np.outer(free, free), np.cov(flat.T), np.nan)
    columns = {
        "estimate": np.where(free, flat.mean(axis=0), problem.theta),
        "covariance": covariance,
    }
    for name, values in (diagnostics | {"t_convergence": np.nan}).items():
        columns[name] = np.full(free.size, np.nan)
        columns[name][free] = values
    groups = {"posterior": by_draw(problem.labels, theta[..., free])}
    stats = paths.sample_stats(run, process.natural_scores(paths.total_scores(run), theta))
    acceptance = np.hstack([table[..., -1] for table, _ in rounds])
    groups["sample_stats"] = stats.assign(acceptance_rate=(("chain", "draw"), acceptance))
    return problem.result(
        model,
        columns,
        _values(problem, warmup + rounds),
        groups,
        faults + _faults(problem.labels, diagnostics, estimator.effective_draws),
        streams,
        title="Actor-oriented model, Bayesian posterior",
        method="bayes",
        warmup=estimator.warmup,
        sweeps=sweeps,
    )

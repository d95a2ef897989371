"""An ERGM bound to its data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._limits import require_room
from netdyn._typing import Flags, Floats
from netdyn._warn import warn_unused
from netdyn.data.pairs import STRUCTURAL_ZERO, PairValues
from netdyn.ergm import margins, predictions
from netdyn.ergm.assessment import weighted
from netdyn.ergm.batches import CHAINS, Batches
from netdyn.ergm.chains import Chains, default_sampler, make_workers
from netdyn.ergm.counts import with_counts
from netdyn.ergm.layout import Layout
from netdyn.ergm.nesting import embedded
from netdyn.ergm.path_sampling import log_ratio
from netdyn.ergm.problem import Problem
from netdyn.ergm.sample_space import finite_part
from netdyn.ergm.simulation import TIMES_A_DRAW, simulate_network
from netdyn.errors import ModelError, SimulationError
from netdyn.families import BoundModel, Contrast, Outcome, Reestimation, Run, Streams
from netdyn.families.contrasts import contrasts_in
from netdyn.families.nesting import not_nested, ratio_test
from netdyn.families.pairs import AverageEffects, Pairs, receivers
from netdyn.families.protocol import Draws
from netdyn.inference.score import MomentEquations, ScoreEquations, folds
from netdyn.results import HypothesisTest, InferenceData

_DRAWS_FOR_RESIDUALS = 100  # of the missing ties; their error is then too small to see in a plot


class BoundERGM(BoundModel):
    """Draws, scores and likelihood ratios come from Markov chains."""

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.model, self.data)

    def contrasts(self) -> dict[str, Contrast]:
        return contrasts_in(self.model.terms, self.layout.setting)

    def simulate(self, theta: Floats, streams: Streams) -> Any:
        return simulate_network(self.layout, theta, streams)

    def observed(self) -> list[Outcome]:
        if not self.layout.is_observed:
            raise ModelError("Goodness of fit needs the network, not only its statistics.")
        return super().observed()

    def model_statistics(self) -> tuple[list[str], Callable[[list[Outcome]], Floats]]:
        layout, shown = self.layout, self.layout.shown_columns()
        counter = GraphChain(layout.chain_model())

        def measure(outcomes: list[Outcome]) -> Floats:
            matrices = []
            for network, outcome in zip(layout.networks, outcomes, strict=True):
                ((name, keys),) = outcome.ties.items()
                values = outcome.counts.get(name, np.ones(keys.size))
                second_mode = network.adjacency.second_mode
                matrices.append(PairValues(network.n_actors, keys, values, second_mode))
            whole = layout.setting.joined(matrices)
            ties = with_counts(whole.keys, whole.values.astype(np.int64), layout.n)
            return np.asarray(counter.load(ties)[list(shown.values())])

        return list(shown), measure

    def targets(self, fit: InferenceData) -> Floats:
        if not self.layout.has_missing:
            return super().targets(fit)
        # The expectation given the observed ties is not stored, but the t-ratios measure from it.
        draws = np.concatenate(fit.simulated["statistic"].values)
        ratios = np.nan_to_num(fit.estimates["t_convergence"].values)
        return np.asarray(draws.mean(axis=0) - ratios * draws.std(axis=0))

    def draws(self, fit: InferenceData, count: int, run: Run) -> Draws:
        layout, theta = self.layout, self.layout.theta(fit)
        complete, visible = [], []  # each draw's statistics, with and without the missing ties
        counter = GraphChain(layout.chain_model()) if layout.has_missing else None
        gradient, missing = layout.map.gradient(finite_part(theta)), layout.matrix.missing
        with make_workers(layout, run.threads, run.progress) as workers:
            chains = Chains(layout, default_sampler(layout), CHAINS, run.streams, workers)
            time = chains.burn_in(theta)
            workers.progress.expect("simulating", count)
            for first in range(0, count, CHAINS):
                statistics = chains.run(theta, 1, TIMES_A_DRAW * time).statistics[:, 0]
                for ties, row in zip(chains.graphs()[: count - first], statistics, strict=False):
                    complete.append(row := row[:-1])
                    if counter is not None:
                        row = (
                            counter.load(ties[~np.isin(ties % layout.n**2, missing)])[:-1]
                            @ gradient
                        )
                    visible.append(row)
                    yield self._outcomes_of(layout.networks_with(ties))
        if fit.attrs["method"] == "pseudolikelihood":
            return "It needs a fit by maximum likelihood, not by pseudolikelihood."
        free = np.flatnonzero(~fit.estimates["fixed"].values & np.isfinite(theta))
        tables = (np.array(rows)[:, free] for rows in (visible, complete))
        return Reestimation.of_one_network(layout.observed_at(finite_part(theta))[free], *tables)

    def _pairs(self, chosen: Any) -> Pairs:
        self.layout.require_binary("A tie's probability, marginal effect or residual")
        return Pairs(self.layout.networks, self.layout.numbering, chosen)

    def tie_probabilities(
        self,
        fit: InferenceData,
        pairs: Any,
        conditional: bool,
        variable: str | None,
        draws: int,
        run: Run,
    ) -> pd.DataFrame:
        if variable not in (None, "network") and variable not in self.variables:
            warn_unused("variable=", "an ERGM explains one network")
        layout, chosen = self.layout, self._pairs(pairs)
        theta = layout.theta(fit)
        return predictions.tie_probabilities(layout, theta, chosen, conditional, draws, run)

    def marginal_effects(
        self, fit: InferenceData, pairs: Any, by: Any, draws: int, run: Run
    ) -> AverageEffects:
        layout = self.layout
        return margins.average_effects(
            layout, layout.theta(fit), self._pairs(pairs), by, draws, run
        )

    def fitted(self, fit: InferenceData, variable: str | None) -> tuple[pd.DataFrame, Floats]:
        network, *others = self.layout.networks
        if others:
            raise ModelError("Several networks make no one matrix. Use nd.tie_probabilities(fit).")
        run = Run(Streams(fit.attrs["seed"]), None, None)
        table = self.tie_probabilities(fit, None, True, variable, _DRAWS_FOR_RESIDUALS, run)
        (_, ego, alter), matrix = self._pairs(None).places().T, np.zeros(network.adjacency.shape)
        matrix[ego, alter] = table["probability"]
        if not network.directed and network.second_mode is None:
            matrix += matrix.T
        ties = network.to_numpy() % STRUCTURAL_ZERO
        return pd.DataFrame(matrix, network.actors, receivers(network)), ties

    def likelihood_ratio(
        self, null: InferenceData, alternative: InferenceData, precision: float, run: Run
    ) -> HypothesisTest:
        if null.model._constraints() != self.model._constraints():
            raise not_nested(
                reason="they must have the same max_degree, fixed_density and constraints"
            )
        small, large = null.model.bind(null.data).layout, self.layout
        first, df = embedded(small, large, null, alternative)
        if all(fit.attrs.get("log_likelihood_error") == 0 for fit in (null, alternative)):
            name = "log_likelihood" if large.counts is None else "absolute_log_likelihood"
            return ratio_test(max(alternative.attrs[name] - null.attrs[name], 0), df)
        gain, error = log_ratio(large, first, large.theta(alternative), precision, run)
        return ratio_test(gain, df, error)

    def score_equations(
        self, fit: InferenceData, keys: Sequence[Any], variable: str | None, draws: int, run: Run
    ) -> ScoreEquations:
        small, fixed = self.layout, fit.estimates["fixed"].values
        require_room(draws, small.size + len(keys))
        if variable not in (None, "network"):
            warn_unused("variable=", "an ERGM explains one network")
        added = [key for key in keys if not isinstance(key, str) and key not in small.terms]
        if added and not small.is_observed:
            raise ModelError(
                "To test a new term, the fit needs the network, not only its statistics."
            )
        stays = fixed & ~self._tested(fit, [key for key in keys if key not in added])
        layout, theta = self.model._with_terms(*added).bind(self.data).layout, small.theta(fit)
        if layout.is_decay[small.size :].any():
            raise ModelError("A term that is left out has no decay to estimate. Fix its decay.")
        layout.offsets[: small.size] = np.nan  # one that is tested is freed, and the others kept
        kept = {layout.labels[k]: theta[k] for k in np.flatnonzero(stays)}
        problem = Problem(layout, kept, settles=False)
        padding = 0, layout.size + 1 - small.size
        theta, estimated = np.pad(theta, padding), np.pad(~fixed, padding)[problem.free]
        with make_workers(layout, run.threads, run.progress) as workers:
            batches = Batches(problem, default_sampler(layout), run.streams, workers, 1, 20 * draws)
            batches.time = batches.chains.burn_in(theta)
            batch = batches.draw(theta[problem.free], draws, 1)
        if batch is None:
            raise SimulationError("The chains ran away at the estimate: the model is degenerate.")

        def equations(kept: Flags) -> MomentEquations:
            given = batch.given[:, kept] if layout.has_missing else batch.given
            expected, complete, _ = weighted(drawn := batch.simulated[:, kept], 0 * drawn[..., 0])
            observed, missing, _ = weighted(given, 0 * given[..., 0])
            return MomentEquations(expected - observed, complete - missing, complete - missing)

        length = batch.simulated.shape[1]
        whole, jackknife = equations(np.ones(length, bool)), list(map(equations, folds(length)))
        return ScoreEquations(problem.labels, estimated, whole, jackknife, batch.theta.__add__)

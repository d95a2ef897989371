"""A p1 model bound to its data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import listed
from netdyn._typing import Floats
from netdyn.data.pairs import PairValues
from netdyn.errors import ModelError
from netdyn.families import BoundModel, Frame, Outcome, Reestimation, Run, Streams
from netdyn.families.nesting import ratio_test
from netdyn.families.pairs import Pairs, chance_of_tie
from netdyn.families.protocol import Draws
from netdyn.inference.parallel import Workers
from netdyn.inference.score import ScoreEquations
from netdyn.p1.comparisons import nested_degrees_of_freedom, score_equations
from netdyn.p1.dyads import Dyads
from netdyn.p1.fitting import maximise
from netdyn.p1.layout import Layout
from netdyn.p1.simulation import distributions, draw_relations, simulate_network
from netdyn.results import HypothesisTest, InferenceData


def _without_traces(chances: Floats) -> Floats:
    """Return 0 for what is left of a probability under an infinite parameter."""
    return np.where(chances < 1e-30, 0, chances)


class BoundP1(BoundModel):
    """Draws and likelihoods are exact."""

    @cached_property
    def layout(self) -> Layout:
        return self.model._layout(self.data)  # type: ignore[no-any-return]

    @cached_property
    def _frame(self) -> Frame:
        return Frame.of(next(iter(self.layout.relations.values())))

    def _outcome(self, matrices: list[PairValues]) -> Outcome:
        pairs = zip(self.layout.relations, matrices, strict=True)
        return Outcome(self._frame, {name or "network": matrix.ties for name, matrix in pairs}, {})

    def simulate(self, theta: Floats, streams: Streams) -> Any:
        return simulate_network(self.layout, theta, streams)

    def observed(self) -> list[Outcome]:
        return [self._outcome([network.adjacency for network in self.layout.relations.values()])]

    def _statistics(self, dyads: Dyads, theta: tuple[Floats, Floats]) -> Floats:
        """Return the sufficient statistics, in which missing ties count by their expectation."""
        is_regular = ~np.isin(dyads.tied, dyads.irregular)
        certain = dyads.statistics(dyads.tied[is_regular], dyads.tied_states[is_regular])
        statistics = self.layout.labelled(*certain)
        if dyads.irregular.size:
            chances = dyads.probabilities(*theta, dyads.irregular) * dyads.consistent
            chances /= chances.sum(axis=1, keepdims=True)
            statistics += self.layout.labelled(*dyads.statistics(dyads.irregular, chances))
        return statistics

    def draws(self, fit: InferenceData, count: int, run: Run) -> Draws:
        layout, theta, rows = self.layout, self.layout.split_theta(fit), []
        with Workers(1, run.progress) as workers:
            for _ in workers.progress.counted("simulating", count):
                relations = draw_relations(layout, *theta, run.streams.generator)
                if not layout.design.owns:
                    rows.append(self._statistics(Dyads(layout.design, relations), theta))
                yield [self._outcome(relations)]
        if layout.design.owns:  # the second-order terms then outgrow the statistics' spread
            return (
                "The correction is of first order, which fails where each actor has parameters of "
                "its own. It holds with sender=False and receiver=False."
            )
        free = ~(fit.estimates["fixed"] | fit.estimates.get("redundant", False)).values
        table = np.array(rows)[:, free]
        return Reestimation.of_one_network(
            self._statistics(layout.dyads, theta)[free], table, table
        )

    def likelihood_ratio(
        self, null: InferenceData, alternative: InferenceData, precision: float, run: Run
    ) -> HypothesisTest:
        df = nested_degrees_of_freedom(null, alternative)
        gain = alternative.attrs["log_likelihood"] - null.attrs["log_likelihood"]
        return ratio_test(max(gain, 0), df)

    def null_ratios(
        self, null: InferenceData, alternative: InferenceData, run: Run
    ) -> Iterator[float]:
        layouts = [fit.model._layout(fit.data) for fit in (null, alternative)]
        constraints = layouts[0].constraints_of(null), layouts[1].constraints_of(alternative)
        common, own = layouts[0].split_theta(null)
        while True:
            relations = draw_relations(layouts[0], common, own, run.streams.generator)
            low, high = (
                maximise(layout, Dyads(layout.design, relations), fixed)[1].log_likelihood
                for layout, fixed in zip(layouts, constraints, strict=True)
            )
            yield 2 * (high - low)

    def score_equations(
        self, fit: InferenceData, keys: Sequence[Any], variable: str | None, draws: int, run: Run
    ) -> ScoreEquations:
        if variable is not None:
            raise ModelError("p1 takes no variable here. Name the relation, as in 'x: receiver'.")
        return score_equations(self.layout, fit, keys)

    def _relation(self, variable: str | None) -> str:
        if (variable or "") not in self.layout.relations:
            known = listed(filter(None, self.layout.relations))
            raise ModelError(f"variable must be one of the fit's: {known}.")
        return variable or ""

    def tie_probabilities(
        self,
        fit: InferenceData,
        pairs: Any,
        conditional: bool,
        variable: str | None,
        draws: int,
        run: Run,
    ) -> pd.DataFrame:
        layout, name = self.layout, self._relation(variable)
        chosen, dyads = Pairs([layout.relations[name]], {}, pairs), layout.dyads
        bit, theta = 2 * list(layout.relations).index(name), layout.split_theta(fit)
        found = []
        table = chosen.table(chosen.places())
        for _, ego, alter in (places.T for places in chosen.blocks()):
            keys = np.minimum(ego, alter) * dyads.n + np.maximum(ego, alter)
            keys, order = np.unique(keys, return_inverse=True)
            states = dyads.probabilities(*theta, keys)
            consistent = dyads.consistent_states(keys) if conditional else None
            there, back = (chance_of_tie(states, k, consistent)[order] for k in (bit, bit + 1))
            found.append(_without_traces(np.where(ego < alter, there, back)))
        return table.assign(probability=np.concatenate(found), mc_error=0.0)

    def fitted(self, fit: InferenceData, variable: str | None) -> tuple[pd.DataFrame, Floats]:
        layout, name = self.layout, self._relation(variable)
        bit, n = 2 * list(layout.relations).index(name), len(layout.actors)
        matrix = np.zeros((n, n))
        for pairs, probabilities in distributions(layout, *layout.split_theta(fit)):
            first, second = np.divmod(pairs, n)
            chances = probabilities @ (layout.dyads.states[:, None] >> np.array([bit, bit + 1]) & 1)
            matrix[first, second], matrix[second, first] = _without_traces(chances).T
        ties = layout.relations[name].to_numpy() % 10  # 10 and 11 are structural 0 and 1
        return pd.DataFrame(matrix, layout.actors, layout.actors), ties

"""A model, and a model bound to its data: all that checks, studies and plots know of a family."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netdyn._frozen import Value
from netdyn._printing import python_text
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.network import Network, as_networks, is_several
from netdyn.effects.base import Monomial
from netdyn.errors import ModelError
from netdyn.families.candidates import Candidates
from netdyn.families.interpretation import Choices, Course, Mechanisms, Scenario
from netdyn.families.nesting import embed, ratio_test
from netdyn.families.outcomes import NETWORK, Frame, Outcome
from netdyn.families.pairs import AverageEffects
from netdyn.inference.parallel import Run, Workers
from netdyn.inference.reestimation import Reestimation
from netdyn.inference.score import MomentEquations, ScoreEquations
from netdyn.inference.streams import Streams
from netdyn.results import HypothesisTest, InferenceData
from netdyn.results.parameters import Labelled

T = TypeVar("T")
# A generator of draws may return what the corrected goodness of fit needs, or why there is none.
Draws = Generator[list[Outcome], None, Reestimation | str | None]
Visitor = Callable[[list[Outcome]], None]


def visit_all(draws: Generator[list[Outcome], None, T], visit: Visitor) -> T:
    """Pass each draw to `visit`, and return what the generator returns."""
    iterator = iter(draws)
    while True:
        try:
            outcomes = next(iterator)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        visit(outcomes)


class Contrast(NamedTuple):
    """The parameters of one term, each of which is a difference from a baseline level."""

    baseline: str  # the label that it would have
    labels: list[str]
    per_tie: int  # the sum of the statistics of all levels, for one tie
    intercept: str = "edges"  # the parameter of a tie at the baseline


class Model(Value):
    """The base class of every family's models, which are immutable and can be saved.

    A subclass also defines ``fit(data, method, *, seed, threads, progress)``, with a default for
    `method`, and returns a `fit_result` from it.
    """

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        """Keep copies of lists and dicts, so that a later change to them is not saved."""

        def kept(value: Any) -> Any:
            return value.copy() if isinstance(value, list | dict) else value

        super()._seal(tuple(map(kept, args)), {name: kept(kwargs[name]) for name in kwargs})

    @abstractmethod
    def parameters(self, data: Any) -> list[str]:
        """Return the labels of the parameters on these data."""

    @abstractmethod
    def bind(self, data: Any) -> BoundModel:
        """Return the model on these data, as checks and studies use it."""

    def __str__(self) -> str:
        """Return Python that rebuilds the model, once `nd`, `ef` and `terms` are imported."""
        return python_text(self, True)


class BoundModel:
    """A `model` on its `data`. A family overrides what it offers; the rest raises `ModelError`.

    For a model of one network, `simulate`, `log_likelihood` and `score` are enough. The other
    methods are built on those, and are overridden where they must be approximated by simulation.
    """

    def __init__(self, model: Any, data: Any) -> None:
        self.model, self.data = model, data

    def _lacks(self, what: str, advice: str = "") -> ModelError:
        return ModelError(f"{type(self.model).__name__} offers no {what}. {advice}".strip())

    @cached_property
    def layout(self) -> Labelled:
        """The parameters: their `labels`, and `theta(values)`, which reads a fit or a mapping."""
        return Labelled(self.model.parameters(self.data))

    def contrasts(self) -> dict[str, Contrast]:
        """Return the terms whose parameters depend on a baseline that the data choose."""
        return {}

    def simulate(self, theta: Floats, streams: Streams) -> Any:
        """Return a data set like `data`, with random numbers from ``streams.generator``."""
        raise self._lacks("simulation of data sets")

    def log_likelihood(self, theta: Floats) -> float:
        """Return the exact log likelihood of the data."""
        raise self._lacks("likelihood")

    def score(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the gradient of the log likelihood, and the information matrix."""
        raise self._lacks("score test", "Fit both models, and use nd.likelihood_ratio_test.")

    @property
    def variables(self) -> list[str]:
        """The names of the networks and behaviours that the model explains."""
        outcome = self.observed()[0]
        return [*outcome.ties, *outcome.behaviors]

    def observed(self) -> list[Outcome]:
        """Return the data as goodness of fit sees them: one outcome for each period or network."""
        return self._outcomes_of([network for network, _, _ in self._networks_and_frames])

    def _outcomes_of(self, networks: Sequence[Network]) -> list[Outcome]:
        """Return networks like those of the data in the form of `observed`."""
        outcomes = []
        for k, network in enumerate(networks):
            counts = None if network.counts is None else network.counts.listed.values
            known = None if counts is None else counts[~np.isnan(counts)]
            outcomes += self._like_observed(network.adjacency.ties, known, k)
        return outcomes

    def _like_observed(
        self, ties: Integers, counts: ArrayLike | None = None, k: int = 0
    ) -> list[Outcome]:
        """Return a draw of network `k` as a list of one outcome, without the data's missing ties.

        `ties` and `counts` are as for `Network._with_ties`. Join the lists of several networks.
        """
        _, frame, missing = self._networks_and_frames[k]
        kept = ~np.isin(ties, missing)
        if counts is None:
            return [Outcome(frame, {NETWORK: ties[kept]}, {})]
        values = np.asarray(counts, np.float64)
        kept &= values != 0
        return [Outcome(frame, {NETWORK: ties[kept]}, {}, {NETWORK: values[kept]})]

    @cached_property
    def _networks_and_frames(self) -> list[tuple[Network, Frame, Integers]]:
        """Each network of the data, with its frame and its missing pairs."""
        networks = as_networks(self.data)
        if len({(n.directed, n.second_mode is None, n.counts is None) for n in networks}) > 1:
            raise ModelError(
                "Goodness of fit needs networks of one kind, but these differ in their direction, "
                "their modes or their having counts."
            )
        frames = [
            Frame.of(network, f"network {k}") if is_several(self.data) else Frame.of(network)
            for k, network in enumerate(networks, 1)
        ]
        return [(n, frame, n.adjacency.missing) for n, frame in zip(networks, frames, strict=True)]

    def model_statistics(self) -> tuple[list[str], Callable[[list[Outcome]], Floats]]:
        """Return the labels of the model's statistics, and a function from a draw to them."""
        raise self._lacks("statistic 'model'", "It is for ERGMs. See nd.plots.convergence.")

    def targets(self, fit: InferenceData) -> Floats:
        """Return the values on which the statistics of a fit's final simulations should centre."""
        return np.asarray(fit.observed_data["statistic"].values)

    def draws(self, fit: InferenceData, count: int, run: Run) -> Draws:
        """Yield `count` simulations at the fit's estimate, each in the form of `observed`.

        Then return their `Reestimation`, with a block for each outcome of a draw or one for them
        all, or a sentence on why there is none. This default has one if the family defines `score`.
        """
        theta, free = self.layout.theta(fit), ~fit.estimates["fixed"].values
        has_score, scores = type(self).score is not BoundModel.score, []
        with Workers(1, run.progress) as workers:
            for _ in workers.progress.counted("simulating", count):
                data = self.simulate(theta, run.streams)
                if has_score:
                    scores.append(bind(self.model, data).score(theta)[0][free])
                yield self._outcomes_of(as_networks(data))
        if not has_score:
            return None
        table = np.array(scores)
        return Reestimation.of_one_network(self.score(theta)[0][free], table, table)

    def candidates(
        self,
        fit: InferenceData,
        effects: Any,
        variable: str | None,
        draws: int | None,
        run: Run,
        visit: Visitor | None,
    ) -> Candidates:
        """Return simulations with the effects that `suggest` tests, and pass each to `visit`."""
        raise self._lacks(
            "suggestions", "They are for actor-oriented models. Use nd.score_test for ERGM terms."
        )

    def likelihood_ratio(
        self, null: InferenceData, alternative: InferenceData, precision: float, run: Run
    ) -> HypothesisTest:
        """Test a smaller model of the same family against this one, or refuse if not nested."""
        _, df = embed(null, alternative, self.layout.labels)
        smaller = bind(null.model, null.data)
        low = smaller.log_likelihood(smaller.layout.theta(null))
        return ratio_test(self.log_likelihood(self.layout.theta(alternative)) - low, df)

    def null_ratios(
        self, null: InferenceData, alternative: InferenceData, run: Run
    ) -> Iterator[float]:
        """Yield without end the likelihood ratio statistics of data drawn from the null's fit."""
        raise self._lacks("bootstrap p-value", "It is offered for p1 models.")

    def _tested(self, fit: InferenceData, keys: Sequence[Any]) -> Flags:
        """Return flags for the parameters that the keys name, which the fit must have fixed."""
        tested, table = np.zeros(len(self.layout.labels), bool), fit.estimates
        tested[[k for key in keys for k in self.layout.find(key, "score_test")]] = True
        if (wrong := tested & ~(table["fixed"] & np.isfinite(table["estimate"])).values).any():
            raise ModelError(
                f"{self.layout.labels[wrong.argmax()]!r} is estimated, or infinite. A score test "
                "is for terms that are left out or fixed. Use nd.wald_test for an estimate."
            )
        return tested

    def score_equations(
        self, fit: InferenceData, keys: Sequence[Any], variable: str | None, draws: int, run: Run
    ) -> ScoreEquations:
        """Return the equations of the model with the effects or fixed parameters `keys` freed."""
        theta, estimated = self.layout.theta(fit), ~fit.estimates["fixed"].values
        score, information = self.score(theta)
        used = np.flatnonzero(estimated | self._tested(fit, keys))
        block = information[np.ix_(used, used)]
        exact, labels = MomentEquations(-score[used], block, block), self.layout.labels
        return ScoreEquations(
            [labels[k] for k in used], estimated[used], exact, [exact], theta[used].__add__
        )

    def time_equations(
        self, fit: InferenceData, between: str | None, draws: int, run: Run
    ) -> tuple[ScoreEquations, Sequence[tuple[str, str]]]:
        """Return the equations with dummies for time, and each dummy's parameter and period."""
        raise self._lacks("time test", "It is for actor-oriented models, which have periods.")

    def fitted(self, fit: InferenceData, variable: str | None) -> tuple[pd.DataFrame, Floats]:
        """Return the fitted probability of every tie, and the observed ties."""
        raise self._lacks("fitted ties", "This needs a fit of an ERGM or a p1 model.")

    def tie_probabilities(
        self,
        fit: InferenceData,
        pairs: Any,
        conditional: bool,
        variable: str | None,
        draws: int,
        run: Run,
    ) -> pd.DataFrame:
        """Return the table of `nd.tie_probabilities`, which describes the arguments."""
        raise self._lacks("tie probabilities", "They are for ERGMs of binary ties, and for p1.")

    def marginal_effects(
        self, fit: InferenceData, pairs: Any, by: Any, draws: int, run: Run
    ) -> AverageEffects:
        """Return the effects of `nd.marginal_effects`, with their gradients."""
        raise self._lacks(
            "marginal effects",
            "They are for ERGMs of binary ties. For an actor-oriented model, see nd.effect_sizes.",
        )

    def objective_terms(
        self, fit: InferenceData
    ) -> dict[tuple[str, int], list[tuple[Monomial, float]]]:
        """Return the objective functions' terms with their weights, by variable and period."""
        raise self._lacks("selection or influence table", "They are for actor-oriented models.")

    def choices(self) -> tuple[list[Choices], list[int]]:
        """Return the ministeps at the periods' starts, and the parameters of log rates."""
        raise self._lacks("effect sizes", "They describe the choices in an actor-oriented model.")

    def scenario(self, changes: Mapping[str, Any], course: Course) -> Scenario:
        """Return the model on data in which these variables have other values."""
        raise self._lacks("counterfactuals or forecasts", "They are for actor-oriented models.")

    def mechanisms(self, network: str, behavior: str) -> Mechanisms:
        """Return the parameters of selection, influence and trend between two variables."""
        raise self._lacks("selection or influence effects", "They are for actor-oriented models.")

    def panels(self) -> Any:
        """Return the data as the panel or panels that `objective_terms` refers to."""
        return self.data

    def constants(self, variable: str, effect: Any, period: int) -> dict[str, Any]:
        """Return the constants that an effect there reads, as arguments of `effects.make_state`."""
        return {}


def bind(model: Any, data: Any) -> BoundModel:
    """Return the model on its data, or refuse what is no model."""
    if not isinstance(model, Model):
        raise ModelError(f"This needs a model, such as a SAOM or an ERGM, not {model!r}.")
    return model.bind(data)

"""The model as users declare it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import compress
from typing import Any, Literal, Self, get_args

import pandas as pd
import xarray as xr

from netdyn._checks import flag, one_of, whole_number
from netdyn._files import PathLike
from netdyn._frozen import hashable
from netdyn._warn import silenced, warn_unused
from netdyn.ergm import fitting, predictions, simulation
from netdyn.ergm.bound import BoundERGM
from netdyn.ergm.constraints import GraphConstraint, read_constraints
from netdyn.ergm.samplers import Sampler
from netdyn.errors import ModelError
from netdyn.families import Model
from netdyn.families.editing import WHOLE, Contents, Editable
from netdyn.inference.estimators import MaximumLikelihood, Pseudolikelihood, as_estimator
from netdyn.inference.journal import Start
from netdyn.inference.parallel import Run, thread_count
from netdyn.inference.recorded import last_coefficients
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.checkpoints import checkpointed, warn_if_given
from netdyn.results.summaries import NO_RATIO, ODDS_RATIO, RATE_RATIO
from netdyn.terms.base import Term, require_term
from netdyn.terms.operators import Offset
from netdyn.terms.setting import LevelOrder


class ERGM(Editable, Model):
    """An exponential random graph model: the log probability is theta'u(x), plus a constant.

    Its data are a `Network`, an adjacency matrix, `SufficientStatistics`, or a list of networks
    that share the parameters. ``model + term`` and ``model - term`` give new models.

    Parameters
    ----------
    terms
        The statistics u, from `netdyn.terms`, one by one or in a list.
    max_degree
        The most ties that an actor can send or, in an undirected network, have.
    fixed_density
        Whether the model is conditional on the observed number of ties.
    constraints
        Any of `DegreeBounds`, `FixedDegrees` and `FrozenBlocks`.
    reference
        ``"Poisson"`` for a network that is `Valued`. Each count y then has the weight 1 / y!.
    level_order
        How the levels of a text covariate are sorted, which settles the baseline and what a
        position means. ``"unicode"`` gives B, a, c, and ``"R"`` gives a, B, c as statnet does.
    """

    constraints: tuple[GraphConstraint, ...] = ()  # for a pickle from before this option
    reference: str | None = None
    level_order: LevelOrder = "unicode"

    def __init__(
        self,
        *terms: Term | Sequence[Term],
        max_degree: int | None = None,
        fixed_density: bool = False,
        constraints: GraphConstraint | Sequence[GraphConstraint] = (),
        reference: Literal["Poisson"] | None = None,
        level_order: LevelOrder = "unicode",
    ) -> None:
        lists = (given if isinstance(given, list | tuple) else [given] for given in terms)
        self.terms = tuple(require_term(term) for given in lists for term in given)
        if not self.terms:
            raise ModelError("An ERGM needs at least one term, such as terms.Edges().")
        counts = Counter(map(hashable, self.terms))
        if twice := [term for term in self.terms if counts[hashable(term)] > 1]:
            raise ModelError(f"The ERGM has the term {twice[0]!r} twice: the two are collinear.")
        self.max_degree = None if max_degree is None else whole_number(max_degree, "max_degree")
        self.fixed_density = flag(fixed_density, "fixed_density")
        if given := read_constraints(constraints):
            self.constraints = given
        if reference is not None:
            self.reference = one_of(reference, ("Poisson",), "reference")
        if one_of(level_order, get_args(LevelOrder), "level_order") != ERGM.level_order:
            self.level_order = level_order

    def _constraints(self) -> dict[str, Any]:
        names = ("max_degree", "fixed_density", "constraints", "reference")
        return {name: getattr(self, name) for name in names}

    def _options(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        options = {name: value for name, value in self._constraints().items() if value}
        if self.level_order != ERGM.level_order:
            options["level_order"] = self.level_order
        return options

    def _with_terms(self, *added: Term) -> ERGM:
        return ERGM(*self.terms, *added, **self._options())

    def _contents(self) -> Contents:
        return {WHOLE: list(self.terms)}

    def _with_contents(self, contents: Contents) -> Self:
        return type(self)(*contents[WHOLE], **self._options())

    def _checked(self, item: Any) -> Term:
        return require_term(item)

    def _identity(self, item: Any) -> Hashable:
        return hashable(item.term if isinstance(item, Offset) else item)

    def _ratio_kinds(self, estimates: xr.Dataset, data: Any) -> list[str]:
        """Return what the exponential of each parameter is. That of a decay is no ratio."""
        labels, decays = estimates["parameter"].values, set()
        if any(re.search(r"\bdecay\b(?!=)", label) for label in labels):  # else spare the layout
            with silenced():
                layout = self.bind(data).layout
            decays = set(compress(layout.labels, layout.is_decay))
        kind = ODDS_RATIO if self.reference is None else RATE_RATIO
        return [NO_RATIO if label in decays else kind for label in labels]

    def bind(self, data: Any) -> BoundERGM:
        """Return the model on these data, as checks and studies use it."""
        return BoundERGM(self, data)

    def parameters(self, data: Any) -> list[str]:
        """Return the labels, in the order of the terms. A term of levels has several."""
        return self.bind(data).layout.labels

    def statistics(self, data: Any) -> pd.Series[float]:
        """Return the observed statistics. Missing ties count as absent.

        A curved term gives the counts that it weighs.
        """
        return self.bind(data).layout.statistics()

    def change_statistics(self, data: Any, pairs: Any = None) -> xr.DataArray:
        """Return what each tie adds to each of the `statistics`, given all other ties.

        The result runs over `parameter`, `ego` and `alter`, with NaN for an actor with itself.
        With two modes, the alters are the nodes of the second. For a list of networks, or for
        some `pairs` as in `nd.tie_probabilities`, it runs over `parameter` and `pair` instead.
        Missing ties count as absent, constraints are ignored, and a curved term gives its counts.
        """
        return predictions.change_statistics(self.bind(data).layout, pairs)

    def fit(
        self,
        data: Any,
        method: str | MaximumLikelihood | Pseudolikelihood = "ml",
        *,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
    ) -> InferenceData:
        """Estimate the parameters. The arguments are as for `SAOM.fit`.

        Maximum likelihood is exact if the pairs are independent. Otherwise it uses Markov
        chains, and ends with the log likelihood and a search for a second regime.
        """
        known = {"ml": MaximumLikelihood, "pseudolikelihood": Pseudolikelihood}
        estimator, layout = as_estimator(method, known), self.bind(data).layout
        thread_count(threads)
        if isinstance(estimator, Pseudolikelihood):
            if checkpoint is not None and estimator.std_errors == "sandwich":
                warn_unused("checkpoint=", "the draws for sandwich errors are not kept")
            else:
                warn_if_given(checkpoint)
            how = Run(Streams(seed), threads, progress)
            return fitting.pseudolikelihood(layout, estimator, how)

        def run(seed: Seed, start: Start) -> InferenceData:
            how = Run(Streams(seed), threads, progress)
            return fitting.maximum_likelihood(layout, estimator._starting_from(start), how)

        last = partial(last_coefficients, layout.labels)
        return checkpointed(checkpoint, seed, (self, layout.data, estimator), run, last)

    def simulate(
        self,
        data: Any,
        theta: Any,
        *,
        draws: int = 1000,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        chains: int = 1,
        sampler: Sampler | None = None,
        start: Literal["observed", "empty", "complete"] = "observed",
        burn_in: int | None = None,
        interval: int | None = None,
        states: bool = False,
        checkpoint: PathLike | None = None,
    ) -> InferenceData:
        """Run Markov chains on the actors of `data`, and return their statistics.

        Parameters
        ----------
        theta
            The parameters in order, a mapping by label, or a fit. An infinite one keeps its
            statistic at an extreme. A fit's contrasts are converted to the baselines of `data`.
        draws, chains
            Each chain's number of draws, and the number of chains.
        sampler
            From `nd.samplers`. None: chosen for the model.
        burn_in, interval
            The steps before the first draw, and between two draws. None: measured, so that the
            draws are nearly independent.
        states
            Also return the networks.
        """
        options: dict[str, Any] = {"draws": draws, "chains": chains, "sampler": sampler}
        options |= {"start": start, "burn_in": burn_in, "interval": interval, "states": states}
        layout = self.bind(data).layout

        def run(seed: Seed, start: Start) -> InferenceData:
            how = Run(Streams(seed), threads, progress)
            return simulation.simulate(layout, theta, how, **options)

        design = self, layout.data, layout.theta(theta), options
        return checkpointed(checkpoint, seed, design, run)

    def simulate_network(self, data: Any, theta: Any, *, seed: Seed = None) -> Any:
        """Return a network like `data`, with its covariates, missing and structural ties.

        A list of networks gives a list.
        """
        return simulation.simulate_network(self.bind(data).layout, theta, Streams(seed))

    def diagnose(
        self,
        data: Any,
        theta: Any,
        *,
        sampler: Sampler | None = None,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> InferenceData:
        """Look for two regimes at these parameters, as a fit does at its estimate.

        The result's ``attrs["alarms"]`` says what was found. `nd.plots.diagnosis` draws it.
        """
        run = Run(Streams(seed), threads, progress)
        return simulation.diagnosis(self.bind(data).layout, theta, sampler, run)

"""The models as users declare them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import xarray as xr

from netdyn._checks import flag
from netdyn._files import PathLike
from netdyn.data.network import as_network, require_plain
from netdyn.errors import DataError, ModelError
from netdyn.families import Model
from netdyn.families.editing import WHOLE, Contents, Editable
from netdyn.inference.estimators import MaximumLikelihood, as_estimator
from netdyn.inference.parallel import thread_count
from netdyn.inference.streams import Seed, Streams
from netdyn.p1 import fitting, simulation
from netdyn.p1.bound import BoundP1
from netdyn.p1.design import MOST_RELATIONS
from netdyn.p1.layout import Layout
from netdyn.p1.terms import Addition, Ties, Varying, names, read_terms
from netdyn.results import InferenceData
from netdyn.results.checkpoints import warn_if_given
from netdyn.results.summaries import ODDS_RATIO


class DyadModel(Editable, Model):
    """The base of the p1 models, which use no threads, progress bar or checkpoint."""

    # An option is stored only if it differs from these, so that older pickles stay equal.
    terms: tuple[Ties | Varying, ...] = ()
    shared: tuple[tuple[str, ...], ...] = ()
    psi = False

    def __init__(
        self,
        reciprocity: bool = True,
        sender: bool = True,
        receiver: bool = True,
        *,
        terms: Sequence[Addition] = (),
    ) -> None:
        self.reciprocity = flag(reciprocity, "reciprocity")
        self.sender = flag(sender, "sender")
        self.receiver = flag(receiver, "receiver")
        if added := read_terms(terms):
            self.terms = added

    def _layout(self, data: Any) -> Layout:
        raise NotImplementedError

    def _contents(self) -> Contents:
        return {WHOLE: list(self.terms)}

    def _with_contents(self, contents: Contents) -> Self:
        args, kwargs = self._call
        kwargs = kwargs | {"terms": contents[WHOLE]}
        return type(self)(*args, **kwargs)

    def _checked(self, item: Any) -> Ties | Varying:
        return read_terms([item])[0]

    def _ratio_kinds(self, estimates: xr.Dataset, data: Any) -> list[str]:
        """Return what the exponential of each parameter is."""
        return [ODDS_RATIO] * estimates.sizes["parameter"]

    def bind(self, data: Any) -> BoundP1:
        """Return the model on these data, as checks and studies use it."""
        return BoundP1(self, data)

    def parameters(self, data: Any) -> list[str]:
        """Return the labels: the whole network's, then the effects of single actors."""
        return self._layout(data).labels

    def fit(
        self,
        data: Any,
        method: str | MaximumLikelihood = "ml",
        *,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        checkpoint: PathLike | None = None,
    ) -> InferenceData:
        """Estimate by maximum likelihood. `seed` only serves the draws in `posterior`."""
        thread_count(threads)
        warn_if_given(checkpoint)
        estimator = as_estimator(method, {"ml": MaximumLikelihood})
        return fitting.fit(self._layout(data), estimator, Streams(seed))

    def log_likelihood(self, data: Any) -> float:
        """Return the maximum of the log likelihood, which is quicker than a whole fit."""
        layout = self._layout(data)
        return fitting.maximise(layout, layout.dyads, layout.constraints({}))[1].log_likelihood

    def simulate(
        self,
        data: Any,
        theta: Any,
        *,
        draws: int = 1000,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        states: bool = False,
        checkpoint: PathLike | None = None,
    ) -> InferenceData:
        """Draw networks on the actors of `data`, and return their statistics and scores.

        `theta` is a sequence, a fit, or a mapping by label, in which sender and receiver effects
        that are left out are 0. `states` also returns the networks.
        """
        thread_count(threads)
        warn_if_given(checkpoint)
        return simulation.simulate(self._layout(data), theta, draws, Streams(seed), states)

    def simulate_network(self, data: Any, theta: Any, *, seed: Seed = None) -> Any:
        """Return one draw of the relations in `data`, with their missing and structural ties."""
        return simulation.simulate_network(self._layout(data), theta, Streams(seed))


class P1(DyadModel):
    """The p1 model of Holland and Leinhardt (1981), and its submodels.

    Pairs are independent. Given no tie back, the log odds of a tie from i to j are density +
    sender(i) + receiver(j), and a tie back adds reciprocity. Of the `terms`, one of `nd.terms`
    that only reads covariates adds to the density, and `nd.p1.Varying` to any parameter.
    """

    def _layout(self, data: Any) -> Layout:
        return Layout(self, {"": require_plain(as_network(data), "p1")})


class MultivariateP1(DyadModel):
    """p1 for two to six relations on the same actors: section 5 of Holland and Leinhardt (1981).

    Its data are a mapping from names to networks. Up to three in a list are named x, y and z.

    Parameters
    ----------
    reciprocity, sender, receiver, terms
        As in `P1`, for each relation. `terms` also takes `nd.p1.Ties`.
    exchange
        Whether any two relations have a parameter for x_ij y_ji: one is returned by the other.
    multiplexity
        The same for x_ij y_ij: the relations go together.
    psi
        The same for the products of three or four ties: ``psi_1`` for x_ij x_ji y_ij, ``psi_2``
        for x_ij y_ij y_ji, and ``psi_12`` for all four.
    exclusive
        Whether x_ij and y_ij cannot both be 1, as for like and dislike. There is then no
        parameter for multiplexity.
    shared
        A list of the parameters that are equal. A name such as ``"receiver"`` joins those of all
        relations, and a list of labels such as ``["x: receiver", "y: receiver"]`` only those.
    """

    def __init__(
        self,
        reciprocity: bool = True,
        sender: bool = True,
        receiver: bool = True,
        *,
        exchange: bool = True,
        multiplexity: bool = True,
        exclusive: bool = False,
        psi: bool = False,
        shared: Sequence[str | Sequence[str]] = (),
        terms: Sequence[Addition] = (),
    ) -> None:
        super().__init__(reciprocity, sender, receiver, terms=terms)
        self.exchange, self.exclusive = flag(exchange, "exchange"), flag(exclusive, "exclusive")
        self.multiplexity = flag(multiplexity, "multiplexity") and not self.exclusive
        if flag(psi, "psi"):
            if self.exclusive:
                raise ModelError("Each psi is for pairs with x_ij y_ij, which exclusive rules out.")
            self.psi = True
        groups = shared if isinstance(shared, list | tuple) else [shared]
        if groups := [found for group in groups if (found := names(group, "shared"))]:
            self.shared = tuple(map(tuple, groups))

    def _require_count(self, count: int) -> None:
        if not 2 <= count <= MOST_RELATIONS:
            raise ModelError(
                f"MultivariateP1 needs two to {MOST_RELATIONS} networks by name: "
                "{'advice': x, 'help': y, 'friendship': z}."
            )

    def _layout(self, data: Any) -> Layout:
        if isinstance(data, list | tuple) and len(data) <= 3:
            data = dict(zip("xyz", data, strict=False))
        is_named = isinstance(data, Mapping) and all(isinstance(k, str) and k for k in data)
        self._require_count(len(data) if is_named else 0)
        relations = {name: require_plain(as_network(data[name]), "p1") for name in data}
        first = next(iter(relations))
        actors = relations[first].actors
        for name, network in relations.items():
            if strangers := actors.symmetric_difference(network.actors, sort=False).tolist():
                raise DataError(
                    f"The relations {first!r} and {name!r} must have the same actors, but only "
                    f"one has {strangers[0]!r}."
                )
            if not actors.equals(network.actors):
                relations[name] = network.replace(actors=actors)
        return Layout(self, relations)


class BivariateP1(MultivariateP1):
    """`MultivariateP1` for two relations.

    By default it has exchange and multiplexity: equation 79 of Holland and Leinhardt (1981).
    """

    def _require_count(self, count: int) -> None:
        if count != 2:
            raise ModelError(
                "BivariateP1 needs two networks by name: {'like': x, 'dislike': y}. For more, use "
                "nd.MultivariateP1."
            )

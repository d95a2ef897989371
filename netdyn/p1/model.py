"""The models as users declare them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from netdyn._checks import flag
from netdyn._files import PathLike
from netdyn._typing import Flags, Floats
from netdyn.data.network import Network, as_network, require_plain
from netdyn.errors import DataError, ModelError
from netdyn.families import Model
from netdyn.inference.estimators import MaximumLikelihood, as_estimator
from netdyn.inference.parallel import thread_count
from netdyn.inference.streams import Seed, Streams
from netdyn.p1 import fitting, simulation
from netdyn.p1.bound import BoundP1
from netdyn.p1.layout import Layout
from netdyn.results import InferenceData
from netdyn.results.checkpoints import warn_if_given


class DyadModel(Model):
    """The base of `P1` and `BivariateP1`, which use no threads, progress bar or checkpoint."""

    def __init__(
        self, reciprocity: bool = True, sender: bool = True, receiver: bool = True
    ) -> None:
        self.reciprocity = flag(reciprocity, "reciprocity")
        self.sender = flag(sender, "sender")
        self.receiver = flag(receiver, "receiver")

    def _common(self) -> tuple[Flags, Floats]:
        """Return flags for the model's common parameters, and the values of the others."""
        raise NotImplementedError

    def _layout(self, data: Any) -> Layout:
        raise NotImplementedError

    def bind(self, data: Any) -> BoundP1:
        """Return the model on these data, as checks and studies use it."""
        return BoundP1(self, data)

    def parameters(self, data: Any) -> list[str]:
        """Return the labels: the whole network's, then the sender and receiver effects."""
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
        """Return one network like `data`, or two by name, with its missing and structural ties."""
        return simulation.simulate_network(self._layout(data), theta, Streams(seed))


class P1(DyadModel):
    """The p1 model of Holland and Leinhardt (1981), and its submodels.

    Pairs are independent. Given no tie back, the log odds of a tie from i to j are density +
    sender(i) + receiver(j), and a tie back adds reciprocity.
    """

    def _common(self) -> tuple[Flags, Floats]:
        return np.array([True, self.reciprocity]), np.zeros(2)

    def _layout(self, data: Any) -> Layout:
        return Layout(self, {"": require_plain(as_network(data), "p1")})


class BivariateP1(DyadModel):
    """p1 for two relations x and y on the same actors: (79) of Holland and Leinhardt (1981).

    Its data are a mapping from two names to networks, or a pair of networks.

    Parameters
    ----------
    reciprocity, sender, receiver
        As in `P1`, for both relations.
    exchange
        Whether there is a parameter for x_ij y_ji: one relation is returned by the other.
    multiplexity
        Whether there is a parameter for x_ij y_ij: the relations go together.
    exclusive
        Whether x_ij and y_ij cannot both be 1, as for like and dislike. There is then no
        parameter for multiplexity.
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
    ) -> None:
        super().__init__(reciprocity, sender, receiver)
        self.exchange, self.exclusive = flag(exchange, "exchange"), flag(exclusive, "exclusive")
        self.multiplexity = flag(multiplexity, "multiplexity") and not self.exclusive

    def _common(self) -> tuple[Flags, Floats]:
        present = [True, self.reciprocity, True, self.reciprocity, self.exchange, self.multiplexity]
        return np.array(present), np.append(np.zeros(5), -np.inf if self.exclusive else 0)

    def _layout(self, data: Any) -> Layout:
        if isinstance(data, list | tuple) and len(data) == 2:
            data = dict(zip("xy", data, strict=True))
        names = list(data) if isinstance(data, Mapping) else []
        if len(names) != 2 or not all(isinstance(name, str) and name for name in names):
            raise ModelError("BivariateP1 needs two networks by name: {'like': x, 'dislike': y}.")
        first, second = (require_plain(as_network(data[name]), "p1") for name in names)
        if strangers := first.actors.symmetric_difference(second.actors, sort=False).tolist():
            raise DataError(
                f"The relations {names[0]!r} and {names[1]!r} must have the same actors, but only "
                f"one has {strangers[0]!r}."
            )
        if not first.actors.equals(second.actors):
            order = second.actors.get_indexer(first.actors)
            matrix = second.adjacency.to_sparse().tocsr()[order][:, order]
            second = Network(matrix, second.directed, actors=first.actors)
        return Layout(self, dict(zip(names, (first, second), strict=True)))

"""Data that consist of a model's statistics alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from scipy import sparse

from netdyn._checks import whole_number
from netdyn._frozen import FrozenMapping, Value
from netdyn._limits import MOST_ACTORS
from netdyn.data.arrays import as_numbers
from netdyn.data.network import Network
from netdyn.results.groups import mapping_if_labelled


class SufficientStatistics(Value):
    """What an ERGM needs to know of a network that you do not have.

    Parameters
    ----------
    values
        The observed statistics, in the order of the model's parameters or by label.
    actors
        The number of actors.
    directed, covariates, dyadic
        As for `Network`.
    """

    def __init__(
        self,
        values: Any,
        actors: int,
        directed: bool = True,
        *,
        covariates: Mapping[str, Any] | None = None,
        dyadic: Mapping[str, Any] | None = None,
    ) -> None:
        values, n = mapping_if_labelled(values), whole_number(actors, "actors", 2, MOST_ACTORS)
        self.values: Any = (
            FrozenMapping(values)
            if isinstance(values, Mapping)
            else tuple(as_numbers(values, "the statistics").ravel().tolist())
        )
        empty = sparse.coo_array((n, n))
        self.network = Network(empty, directed, covariates=covariates, dyadic=dyadic)

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        """Keep the checked copies, which a file can hold."""
        network = self.network
        given = {name: dict(getattr(network, name)) for name in ("covariates", "dyadic")}
        super()._seal(
            (self.values, network.n_actors, network.directed),
            {name: variables for name, variables in given.items() if variables},
        )

    def _fields(self) -> dict[str, Any]:
        return {"call": self._call}

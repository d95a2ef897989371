"""The parameters of a p1 model on its data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.data.network import Network
from netdyn.errors import DataError, ModelError
from netdyn.p1.dyads import Dyads
from netdyn.results import InferenceData
from netdyn.results.groups import unique_labels
from netdyn.results.parameters import Labelled

FAR = 1e4  # stands in for infinity: exp(-FAR) is exactly 0


class Layout(Labelled):
    """The labels are the common parameters, then the actors' own: senders, then receivers.

    A *full* vector has every common parameter, then each actor's own that the model has.
    """

    _may_be_infinite = True

    def __init__(self, model: Any, relations: Mapping[str, Network]) -> None:
        self.model, self.relations = model, relations
        self.data = relations.get("", dict(relations))  # a single network has no name
        for name, network in relations.items():
            what = f"the network {name!r}" if name else "the network"
            if not network.directed:
                raise DataError(f"p1 is a model of directed ties, but {what} is undirected.")
            if network.n_actors < 3:
                raise DataError(f"p1 needs at least three actors, but {what} has two.")
        self.actors = next(iter(relations.values())).actors
        self.dyads = Dyads([network.adjacency for network in relations.values()])
        prefixes = [f"{name}: " if name else "" for name in relations]
        common = [prefix + kind for prefix in prefixes for kind in ("density", "reciprocity")]
        if len(relations) == 2:
            common += ["exchange", "multiplexity"]
        self.has_common, self.absent_values = model._common()
        self.has_own: Flags = np.tile([model.sender, model.receiver], len(relations))
        kinds = np.array([prefix + kind for prefix in prefixes for kind in ("sender", "receiver")])
        kinds, n, present = kinds[self.has_own], len(self.actors), np.flatnonzero(self.has_common)
        own = [f"{kind}({actor})" for kind in kinds for actor in self.actors]
        self.labels = unique_labels([*(common[k] for k in present), *own])
        self.sections = np.array(["network"] * present.size + np.repeat(kinds, n).tolist(), object)
        self.commons = len(common)
        by_kind = self.commons + np.arange(n * kinds.size).reshape(n, -1).T
        self.order = np.append(present, by_kind).astype(int)  # each label's place in a full vector

    def split(self, full: Floats) -> tuple[Floats, Floats]:
        """Return the common parameters, and actor x own with 0 for those that the model lacks."""
        own = np.zeros((len(self.actors), self.has_own.size))
        own[:, self.has_own] = full[self.commons :].reshape(len(own), -1)
        return full[: self.commons], own

    def labelled(self, common: Floats, own: Floats) -> Floats:
        """Return common and own parameters as one vector, in the order of the labels."""
        return np.asarray(np.append(common, own[:, self.has_own])[self.order])

    def _values(self, values: Any, what: str) -> dict[int, float]:
        """Return the given numbers by their places in a full vector."""
        return {int(self.order[k]): value for k, value in self.some_values(values, what).items()}

    def constraints(self, fixed: Mapping[Any, float]) -> Floats:
        """Return each common parameter's fixed value, which may be infinite; NaN if it is free."""
        values = np.where(self.has_common, np.nan, self.absent_values)
        for k, value in self._values(fixed, "fixed").items():
            is_density = k < 2 * len(self.relations) and k % 2 == 0
            if k >= self.commons or (is_density and self.has_own.any()):
                raise ModelError(
                    "Sender and receiver effects sum to zero around the density, so none of "
                    "these can be fixed while they are in the model. Use sender=False and "
                    "receiver=False."
                )
            is_reciprocity = k < 2 * len(self.relations) and not is_density
            if np.isinf(value) and (is_density or (value > 0 and not is_reciprocity)):
                raise ModelError(
                    f"Only reciprocity can be fixed at inf, and density not at {value}."
                )
            values[k] = value
        return values

    def limit_of(self, constraints: Floats) -> Floats:
        """Return the direction of the infinite values. A reciprocity of inf means symmetry."""
        direction = np.where(np.isinf(constraints), np.sign(constraints), 0)
        symmetric = np.flatnonzero(direction > 0)
        direction[symmetric - 1], direction[symmetric] = -1, 2
        return direction

    def theta(self, values: Any, what: str = "theta") -> Floats:
        """Return finite parameters in the order of the labels."""
        return self.labelled(*self.split_theta(values))

    def split_theta(self, values: Any) -> tuple[Floats, Floats]:
        """Return finite common and own parameters. Own ones that a mapping leaves out are 0."""
        if isinstance(values, InferenceData):
            if "stand_in" not in values.get("estimates", ()):
                raise ModelError("theta must be a fit of a p1 model, not another result.")
            values = values.estimates["stand_in"]
        given = self._values(values, "theta")
        if lacking := [
            self.labels[k]
            for k, place in enumerate(self.order[: self.has_common.sum()])
            if place not in given
        ]:
            raise ModelError(f"theta has no value for {lacking[0]!r}.")
        full = np.zeros(self.commons + len(self.actors) * self.has_own.sum())
        full[: self.commons] = self.absent_values
        full[list(given)] = list(given.values())
        if (full[: self.commons] == np.inf).any() and (full == -np.inf).any():
            raise ModelError(
                "theta has both inf and -inf, which is ambiguous. Pass the fit itself."
            )
        # A tie that one actor never gets outweighs another who sends every tie.
        return self.split(np.nan_to_num(full, posinf=FAR, neginf=-3 * FAR))

"""The parameters of a p1 model on its data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.data.network import Network
from netdyn.errors import DataError, ModelError
from netdyn.p1.design import Design, indicator
from netdyn.p1.dyads import Dyads
from netdyn.p1.parameters import design_of
from netdyn.results import InferenceData
from netdyn.results.groups import unique_labels
from netdyn.results.parameters import Labelled

FAR = 1e4  # stands in for infinity: exp(-FAR) is exactly 0


class Layout(Labelled):
    """The labels are the common parameters, then the actors' own: senders, then receivers.

    A *full* vector has every common parameter, then each actor's own.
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
        self.design = design = design_of(model, relations)
        self.dyads = self.dyads_of(design)
        self.absent_values = np.array([parameter.value for parameter in design.commons])
        self.has_common: Flags = np.isnan(self.absent_values)
        self._has_effects_around = np.asarray(design.means().any(axis=0))
        kinds, n = [own.label for own in design.owns], len(self.actors)
        present = np.flatnonzero(self.has_common)
        own = [f"{kind}({actor})" for kind in kinds for actor in self.actors]
        self.labels = unique_labels([*(design.commons[k].label for k in present), *own])
        self.sections = np.array(["network"] * present.size + np.repeat(kinds, n).tolist(), object)
        self.commons = len(design.commons)
        by_kind = self.commons + np.arange(n * len(kinds)).reshape(n, -1).T
        self.order = np.append(present, by_kind).astype(int)  # each label's place in a full vector

    def dyads_of(self, design: Design) -> Dyads:
        """Return the observed pairs, with the statistics of this design."""
        return Dyads(design, [network.adjacency for network in self.relations.values()])

    def split(self, full: Floats) -> tuple[Floats, Floats]:
        """Return the common parameters, and the others as actor x own."""
        return full[: self.commons], full[self.commons :].reshape(len(self.actors), -1)

    def labelled(self, common: Floats, own: Floats) -> Floats:
        """Return common and own parameters as one vector, in the order of the labels."""
        return np.asarray(np.append(common, own)[self.order])

    def _values(self, values: Any, what: str) -> dict[int, float]:
        """Return the given numbers by their places in a full vector."""
        return {int(self.order[k]): value for k, value in self.some_values(values, what).items()}

    def constraints(self, fixed: Mapping[Any, float]) -> Floats:
        """Return each common parameter's fixed value, which may be infinite; NaN if it is free."""
        values = np.where(self.has_common, np.nan, self.absent_values)
        for k, value in self._values(fixed, "fixed").items():
            if k >= self.commons or self._has_effects_around[k]:
                raise ModelError(
                    "Sender and receiver effects sum to zero around the density, and other effects "
                    "of actors around their parameter, so none of these can be fixed while they "
                    "are in the model. Use sender=False and receiver=False."
                )
            parameter = self.design.commons[k]
            if np.isinf(value) and parameter.covariate is not None:
                raise ModelError(
                    f"{parameter.label!r} cannot be fixed at {value}. To rule ties out or in, code "
                    "them as structural: 10 for no tie, and 11 for a tie."
                )
            is_reciprocity = parameter.name == "reciprocity"
            if np.isinf(value) and (
                parameter.name == "density" or (value > 0 and not is_reciprocity)
            ):
                raise ModelError(
                    f"Only reciprocity can be fixed at inf, and density not at {value}."
                )
            values[k] = value
        return values

    def constraints_of(self, fit: InferenceData) -> Floats:
        """Return the `constraints` under which a fit was made."""
        table = fit.estimates
        return self.constraints(table["estimate"].to_series()[table["fixed"].values].to_dict())

    def limit_of(self, constraints: Floats) -> Floats:
        """Return the direction of the infinite values. A reciprocity of inf means symmetry."""
        direction, design = np.where(constraints == -np.inf, -1.0, 0), self.design
        for k in np.flatnonzero(constraints == np.inf):
            mutual = design.commons[k].products
            single = [1 << b for b in range(2 * design.relations) if sum(mutual) >> b & 1]
            one_way = indicator(single, design.relations) - 2 * design.common[:, k]
            if (weights := design.in_commons(one_way, self.has_common)) is None:
                raise ModelError(
                    f"{design.commons[k].label!r} cannot be inf, since its relation shares its "
                    "density with one that need not be symmetric."
                )
            direction -= weights
        return direction

    def allowed(self, constraints: Floats) -> Flags:
        """Return flags for the states of a pair that infinite fixed values leave possible."""
        return np.asarray(self.design.common[:, : self.commons] @ self.limit_of(constraints) == 0)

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
        full = np.zeros(self.commons + len(self.actors) * len(self.design.owns))
        full[: self.commons] = self.absent_values
        full[list(given)] = list(given.values())
        if (full[: self.commons] == np.inf).any() and (full == -np.inf).any():
            raise ModelError(
                "theta has both inf and -inf, which is ambiguous. Pass the fit itself."
            )
        # A tie that one actor never gets outweighs another who sends every tie.
        return self.split(np.nan_to_num(full, posinf=FAR, neginf=-3 * FAR))

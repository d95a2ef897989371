"""The values that an ERGM term of covariates gives to pairs of actors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import GraphModel, Kind, Space
from netdyn._typing import Floats, Integers
from netdyn.errors import ModelError, NetdynError
from netdyn.terms.base import Term, ignores_other_ties
from netdyn.terms.own import expand
from netdyn.terms.setting import Setting


class PairCovariate:
    """A term on its data. If it is not `directed`, it has one value for both ties of a pair."""

    def __init__(self, term: Term, setting: Setting, directed: bool) -> None:
        self.term, self.n, self.directed = term, setting.n, directed
        expansion = expand(term, setting)
        if not all(ignores_other_ties(p) and p.subgraph is None for p in expansion.parts):
            raise ModelError(
                f"p1 takes terms that only read covariates, such as NodeMatch, but {term!r} may "
                "depend on other ties or is restricted to some. For reciprocity, use "
                "nd.p1.Varying('reciprocity', by)."
            )
        if not np.isnan(expansion.offsets).all():
            raise ModelError(f"p1 takes no {term!r}. Use nd.MaximumLikelihood(fixed=...).")
        if not directed:
            try:
                expansion = expand(term, replace(setting, directed=False))
            except NetdynError as error:
                raise ModelError(
                    f"A mutual pair has no direction, so it cannot vary by {term!r}, which tells "
                    "the sender from the receiver."
                ) from error
        self.labels, self._parts = list(expansion.labels), tuple(expansion.parts)

    def values(self, ego: Integers, alter: Integers) -> Floats:
        """Return the values of these pairs, as pair x label."""
        if not self.directed:
            ego, alter = np.minimum(ego, alter), np.maximum(ego, alter)
        keys = (ego * self.n + alter).astype(np.int64)
        space = Space(self.n, self.directed, Rows.from_keys(keys[:0], self.n, self.n))
        kernel = GraphChain(GraphModel(space, self._parts, np.zeros(len(self.labels))))
        return kernel.changes(keys[:, None], np.arange(keys.size, dtype=float))[0][:, :-1]

    def traits(self) -> Iterator[Any]:
        """Yield vectors in all of which two actors must agree to be interchangeable."""
        for piece in (piece for part in self._parts for piece in part.pieces()):
            if piece.kind == Kind.PAIR_VALUE:
                yield np.arange(self.n)
            else:
                vectors = piece.levels, piece.alter_levels, piece.table
                yield from (vector for vector in vectors if vector is not None)

"""What every estimator of an ERGM shares: its unknowns, early refusals, and start values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from netdyn._kernels.ergm_chain import GraphChain
from netdyn._kernels.ergm_spec import Kind
from netdyn._typing import Flags, Floats
from netdyn.ergm import graphs, tables
from netdyn.ergm.layout import Layout
from netdyn.ergm.logit import Logit, Maximum
from netdyn.errors import DataError, ModelError
from netdyn.inference.convergence import UnidentifiedError, collinear, picked

_ROUGH_PAIRS = 150_000  # for start values
_PROBE_ACTORS, _PROBE_DENSITIES = 24, (0.03, 0.08, 0.2, 0.4, 0.6, 0.8, 0.95) * 2


def _second_moments(rows: Floats, counts: Floats) -> Floats:
    return np.asarray((rows.T * counts) @ rows / max(counts.sum(), 1))


class Problem:
    """Vectors have a last entry for the number of ties, which is no parameter."""

    def __init__(self, layout: Layout, fixed: Mapping[Any, float], *, checked: bool = True) -> None:
        self.layout, values = layout, layout.some_values(fixed, "fixed")
        self.theta, self.free = np.zeros(layout.size + 1), np.arange(layout.size + 1) < layout.size
        self.theta[list(values)], self.free[list(values)] = list(values.values()), False
        if not self.free.any():
            raise ModelError("Every parameter is fixed. Use model.simulate instead.")
        if layout.observed_pairs == 0:
            raise DataError(
                "The ties are all missing or structural, so there is nothing to explain."
            )
        self.labels = [layout.labels[k] for k in np.flatnonzero(self.free)]
        self.is_ties = np.arange(layout.size + 1) == layout.size
        if checked and layout.directed and layout.matrix.is_symmetric:
            raise DataError(
                "The network is symmetric, but is declared as directed, so each tie would count "
                "twice and reciprocity is on its boundary. Use nd.Network(..., directed=False)."
            )
        if checked:
            for plugin in layout.plugins:
                plugin.check()
            self._require_distinct()

    def full(self, unknowns: Floats) -> Floats:
        """All coefficients, from the free ones along the last axis."""
        theta = np.tile(self.theta, (*unknowns.shape[:-1], 1))
        theta[..., self.free] = unknowns
        return theta

    @property
    def has_independent_pairs(self) -> bool:
        """Whether the likelihood is a product over the pairs."""
        acts = (self.free | (self.theta != 0))[:-1]
        return not (self.layout.is_constrained or (acts & ~self.layout.of_pairs).any())

    @cached_property
    def rough_ties(self) -> Logit:
        """The pseudolikelihood, from all ties and a sample of the other pairs."""
        table = tables.tie_table(self.layout, _ROUGH_PAIRS // (10 if self.layout.plugins else 1))
        if table is None:
            raise ModelError(f"{self.layout.size} parameters are too many for this many ties.")
        return table

    @cached_property
    def _probes(self) -> Floats:
        """The second moments of the change statistics in small random graphs."""
        layout, generator = self.layout, np.random.default_rng(0)
        kernel, total = GraphChain(layout.graph_model()), np.zeros((layout.size + 1,) * 2)
        for density in _PROBE_DENSITIES:
            actors = generator.choice(layout.n, min(layout.n, _PROBE_ACTORS), replace=False)
            kernel.load(graphs.patch(layout, actors, density, generator))
            pairs = (actors[:, None] * layout.n + actors)[actors[:, None] != actors]
            pairs = pairs[~np.isin(pairs, layout.matrix.structural)][:, None]
            total += _second_moments(*kernel.changes(pairs, np.ones(len(pairs))))
        return total / len(_PROBE_DENSITIES)

    @cached_property
    def _everywhere(self) -> Floats:
        table = self.rough_ties
        rows = table.features[table.allowed.all(axis=1), 1]
        return self._probes + _second_moments(rows, np.ones(len(rows)))

    @cached_property
    def typical(self) -> Floats:
        """The second moments of what one tie adds to the statistics."""
        table = self.rough_ties
        ties = table.seen[:, 1] & ~table.seen[:, 0]
        if not ties.any():
            return self._everywhere
        return 0.01 * self._everywhere + _second_moments(
            table.features[ties, 1], table.counts[ties]
        )

    def _require_distinct(self) -> None:
        if (constant := np.diag(self._everywhere)[self.free] == 0).any():
            raise UnidentifiedError(
                f"Cannot estimate {picked(self.labels, constant)}: the statistic cannot vary, or "
                "is on the boundary of its range. Remove the term or fix its parameter."
            )
        used = self.free | (self.is_ties & self.layout.model.fixed_density)
        if (dependent := collinear(self._everywhere[np.ix_(used, used)])).any():
            names = picked([*self.labels, "the fixed density"][: used.sum()], dependent)
            raise UnidentifiedError(
                f"Cannot estimate {names} together, since they are collinear: the statistic of "
                "one follows from the others. Remove or fix one of them."
            )

    def boundary_error(self, direction: Floats) -> UnidentifiedError:
        """For a direction, in all coefficients, along which the likelihood rises without end."""
        sizes = np.abs(direction) * np.sqrt(np.diag(self._everywhere))
        involved = (sizes > 1e-3 * sizes.max())[self.free]
        names = picked(self.labels, involved)
        if involved.sum() != 1:
            return UnidentifiedError(
                f"A combination of the statistics of {names} is on the boundary of its range, so "
                "there is no finite estimate. Look for levels with no ties or with all possible "
                "ties between them, and merge levels, remove a term or fix its parameter."
            )
        is_low = direction[self.free][involved][0] < 0
        return UnidentifiedError(
            f"The statistic of {names} is on the boundary of its range: it is as "
            f"{'small' if is_low else 'large'} as it can be, so there is no finite estimate. "
            f"Remove the term, or use fixed={{{names}: {'-' * int(is_low)}math.inf}}."
        )

    def with_data(self, table: Logit, ties: float = 0) -> Logit:
        """The table with the sufficient statistics, if the data are only those."""
        if self.layout.is_observed:
            return table
        return replace(table, totals=np.append(self.layout.observed * self.layout.of_pairs, ties))

    def maximise(self, table: Logit, free: Flags) -> Maximum:
        """From a start at the observed density."""
        layout, theta = self.layout, self.theta.copy()
        share = (layout.matrix.ties.size / layout.sides + 0.5) / (layout.pairs + 1)
        intercepts = np.flatnonzero(free & np.append(layout.columns_of(Kind.CONSTANT), True))
        theta[intercepts[:1]] = np.log(share / (1 - share)) * layout.is_observed
        return table.maximise(theta, free)

    def pseudo_maximum(self, table: Logit) -> Maximum:
        """With a fixed density, the regression gets an intercept."""
        return self.maximise(table, self.free | (self.is_ties & self.layout.model.fixed_density))

    def independent_maximum(self, table: Logit) -> Maximum:
        """Of the terms that leave pairs independent. A boundary for them is one for any model."""
        free = self.free & np.append(self.layout.of_pairs, False)
        if self.layout.is_observed:
            free |= self.is_ties & self.layout.model.fixed_density
        maximum = self.maximise(self.with_data(table), free)
        if maximum.escape is not None:
            raise self.boundary_error(maximum.escape)
        return maximum

    def starts(self, given: Any) -> tuple[list[Floats], list[Floats]]:
        """Start values from bold to safe, and directions that may lead to a boundary."""
        table = tables.pair_table(self.layout, 10 * _ROUGH_PAIRS // self.layout.size)
        safe = self.independent_maximum(table or tables.density_table(self.layout)).theta
        starts, escapes = [safe], []
        if self.layout.is_observed:
            pseudo = self.pseudo_maximum(self.rough_ties)
            if pseudo.escape is None:
                starts.insert(0, pseudo.theta)
            else:
                escapes.append(pseudo.escape[self.free])
        if given is not None:
            values, own = self.layout.some_values(given, "start"), safe.copy()
            own[list(values)] = list(values.values())
            starts.insert(0, own)
        return [start[self.free] for start in starts], escapes

"""The networks that a model allows if some parameters are infinite.

As a parameter goes to minus or plus infinity, all probability goes to the networks whose statistic
is as small or as large as it can be. The finite parameters weigh those as usual.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from netdyn._kernels.core.spec import Status
from netdyn._kernels.ergm.chain import GraphChain
from netdyn._typing import Flags, Floats, Integers
from netdyn.ergm import graphs, samplers, tables
from netdyn.ergm.curves import Kernel
from netdyn.ergm.determined import DeterminedTies
from netdyn.ergm.layout import Layout
from netdyn.ergm.logit import Block, Logit
from netdyn.errors import DataError, ModelError
from netdyn.inference.convergence import picked

# A chain never takes a step with these log odds against it: the exponential is exactly 0 from 746
# on, and the rest is room for what the finite parameters add.
PROHIBITIVE = 2.0**14
_ANNEALING = np.geomspace(0.25, 64, 200)  # log odds for a unit of a statistic: slight to decisive
_MOST_ACTORS_FOR_COMPLETE = 300  # a larger complete graph is too slow to try as an extreme
_MOST_PAIRS_TO_ANNEAL_COMPLETE = 1000  # every step in a dense graph is slow
_PAIRS_FOR_UNIT = 20_000  # in which to look for a change of a statistic; quick even in Python


def finite_part(theta: Floats) -> Floats:
    """Return the parameters with 0 in place of the infinite ones."""
    return np.where(np.isinf(theta), 0.0, theta)


def sample_space(layout: Layout, theta: Floats) -> SampleSpace:
    """Return the sample space at these parameters, which may end with one for the ties."""
    signs = np.append(np.where(np.isinf(theta), np.sign(theta), 0.0)[: layout.size], 0)
    if (key := tuple(signs)) not in layout.sample_spaces:
        layout.sample_spaces[key] = SampleSpace(layout, signs)
    return layout.sample_spaces[key]  # type: ignore[no-any-return]


class SampleSpace:
    """The networks that infinite parameters allow. Vectors end with the number of ties.

    Attributes
    ----------
    determined
        What follows from the terms that ignore other ties.
    dependent
        Flags for the other infinite parameters, whose extremes may have to be searched for.
    """

    def __init__(self, layout: Layout, signs: Floats) -> None:
        self.layout, self.signs, self.is_restricted = layout, signs, bool(signs.any())
        self.determined = DeterminedTies(
            layout, np.where(np.append(layout.of_ties, False), signs, 0)
        )
        if layout.is_constrained and not layout.restrictions.allows(self._observed_graph):
            # Under max_degree or fixed_density the ties compete, so none is forced by itself.
            self.determined = DeterminedTies(layout, 0 * signs)
        self.dependent = (signs != 0) & ~self.determined.columns

    @property
    def _observed_graph(self) -> Integers:
        return self.determined.applied_to(self.layout.ties)

    @cached_property
    def is_closed_downward(self) -> bool:
        """Whether removing a tie never leaves the space, so that single steps reach all of it."""
        is_minimum = (self.signs < 0) & np.append(self.layout.never_fall, False)
        return bool(is_minimum[self.dependent].all()) and not self.layout.restrictions.keeps_ties

    @cached_property
    def direction(self) -> Floats:
        """The parameters at which a small step to each dependent extreme has log odds 1."""
        direction = np.zeros(self.signs.size)
        if self.dependent.any():
            rows = np.abs(np.vstack([rows for rows, _ in tables.probes(self.layout)]))
            if not rows[:, self.dependent].any(axis=0).all():  # few pairs may matter to a term
                table = tables.tie_table(self.layout, _PAIRS_FOR_UNIT, steps=True)
                rows = np.vstack([rows, abs(table.joined().features[:, 1])]) if table else rows
            for k in np.flatnonzero(self.dependent).tolist():
                sizes = rows[rows[:, k] > 1e-9 * rows[:, k].max(initial=0), k]  # not mere rounding
                direction[k] = self.signs[k] / (np.quantile(sizes, 0.05) if sizes.size else 1)
        return direction

    def coefficients(self, theta: Floats, strength: float) -> Floats:
        """Return a kernel's input, with `strength` log odds against leaving a dependent extreme."""
        determined = PROHIBITIVE * self.determined.signs / self.determined.unit
        return np.asarray(finite_part(theta) + determined + strength * self.direction)

    def _gaps(self, statistics: Floats, extreme: Floats) -> Floats:
        gaps = (extreme - statistics) * self.direction
        rounding = 1e-7 + 1e-10 * np.abs(extreme * self.direction)  # of sums over millions of steps
        return np.where(np.abs(gaps) <= rounding, 0.0, gaps)

    def shortfall(self, statistics: Floats) -> Floats:
        """Return how far the dependent statistics are from their extremes: 0 within the space."""
        gaps = self._gaps(statistics, self.extreme)
        if (passed := np.asarray((gaps < 0).reshape(-1, self.signs.size).any(axis=0))).any():
            raise ModelError(
                f"The parameter of {self._named(passed)} is infinite, but a chain found a network "
                "with a more extreme statistic than that of the data or of any found before. Use "
                "a finite value."
            )
        return np.asarray(gaps.sum(axis=-1))

    def _named(self, flags: Flags) -> str:
        return picked(self.layout.labels, flags[:-1])

    def anneal(
        self,
        kernel: Kernel,
        theta: Floats,
        direction: Floats,
        cancelled: np.typing.NDArray[np.intc] | None = None,
    ) -> Iterator[Floats]:
        """Yield the statistics of a chain that is drawn ever harder toward the extremes."""
        layout, ties = self.layout, kernel.ties().size
        least = 50 if layout.is_interpreted else 1000  # steps that take no noticeable time
        steps = max(ties + layout.n, least)
        max_ties = max(5 * ties + 10 * layout.n, _MOST_ACTORS_FOR_COMPLETE**2)
        stop = np.zeros(1, np.intc) if cancelled is None else cancelled
        for strength in _ANNEALING:
            coefficients = self.coefficients(theta, 0) + strength * direction
            status, table, _ = kernel.run(coefficients, 1, steps, max_ties, stop)
            yield table[0, : self.signs.size]
            if status != Status.DONE:
                return

    def _visit(
        self, start: Integers, direction: Floats, open_pairs: Integers | None = None
    ) -> Iterator[tuple[Floats, GraphChain]]:
        """Yield the statistics of a search from this graph, and the chain that has them."""
        layout, theta = self.layout, np.zeros(self.signs.size)
        sampler = samplers.TieNoTie() + samplers.MetropolisHastings()
        updates = samplers.within(layout.restrictions, sampler)._updates()
        kernel = GraphChain(layout.graph_model(open_pairs), updates)
        yield kernel.load(start), kernel
        density = (layout.matrix.ties.size / layout.sides + layout.n / 2) / (
            layout.pairs + layout.n
        )
        theta[-1] = math.log(density / (1 - density))
        for statistics in self.anneal(kernel, theta, direction):
            yield statistics, kernel

    @cached_property
    def _candidates(self) -> list[tuple[Floats, Integers]]:
        """Graphs that may well be extreme, after their statistics."""
        layout = self.layout
        starts = [layout.ties, graphs.empty(layout)]
        may_rise = not (layout.is_constrained or self.is_closed_downward)
        if may_rise and layout.n <= _MOST_ACTORS_FOR_COMPLETE:
            starts.append(graphs.complete(layout))
        kernel = GraphChain(layout.graph_model())
        starts = list(map(self.determined.applied_to, starts))
        return [(kernel.load(ties), ties) for ties in starts if layout.restrictions.allows(ties)]

    def _search_starts(self) -> list[Integers]:
        most = max(self._candidates[0][1].size, _MOST_PAIRS_TO_ANNEAL_COMPLETE)
        return [ties for _, ties in self._candidates if ties.size <= most]

    def _most_extreme(self, k: int) -> tuple[float, Integers]:
        """Return the best value that a search finds for one statistic, and a graph that has it."""
        sign, layout = self.signs[k], self.layout
        statistics, graph = max(self._candidates, key=lambda pair: sign * pair[0][k])
        best = statistics[k]
        is_least_count = sign < 0 and best == 0 and layout.are_counts[k]
        if not (is_least_count or self.is_closed_downward):
            for start in self._search_starts():
                for statistics, kernel in self._visit(
                    start, self.direction * np.eye(self.direction.size)[k]
                ):
                    if self._gaps(statistics, np.full(statistics.size, best))[k] < 0:
                        best, graph = statistics[k], kernel.ties()
        return float(best), graph

    @cached_property
    def _extremes(self) -> dict[int, tuple[float, Integers]]:
        return {int(k): self._most_extreme(int(k)) for k in np.flatnonzero(self.dependent)}

    @cached_property
    def extreme(self) -> Floats:
        """The value that each statistic with an infinite parameter has throughout the space."""
        extreme = self.determined.extreme.copy()
        for k, (value, _) in self._extremes.items():
            extreme[k] = value
        return extreme

    @cached_property
    def member(self) -> Integers:
        """One graph of the space: the observed one, if that is in it."""
        for statistics, ties in self._candidates:
            if self.shortfall(statistics) == 0:
                return ties
        for start in [*(ties for _, ties in self._extremes.values()), *self._search_starts()]:
            for statistics, kernel in self._visit(start, self.direction):
                if self.shortfall(statistics) == 0:
                    return kernel.ties()
        raise ModelError(
            f"The infinite parameters of {self._named(self.dependent)} contradict each other: no "
            "network was found in which all of these statistics are at their extremes."
        )

    @cached_property
    def completion(self) -> Integers:
        """One graph of the space that agrees with the observed ties."""
        nearest = self._candidates[0][0]
        for statistics, kernel in self._visit(
            self._observed_graph, self.direction, self.layout.matrix.missing
        ):
            if self.shortfall(statistics) == 0:
                return kernel.ties()
            nearest = min(nearest, statistics, key=lambda row: float(self.shortfall(row)))
            if not self.layout.has_missing:
                break
        k = int(self._gaps(nearest, self.extreme).argmax())
        hedge = " under the best guess at the missing ties" if self.layout.has_missing else ""
        evidence = f"theirs is {nearest[k]:g}{hedge}, and another network has {self.extreme[k]:g}"
        raise self._contradiction(k, evidence)

    def _contradiction(self, k: int, evidence: str) -> DataError:
        value, size = ("-inf", "small") if self.signs[k] < 0 else ("inf", "large")
        return DataError(
            f"The parameter of {self.layout.labels[k]!r} is fixed at {value}, which allows only "
            f"networks in which its statistic is as {size} as it can be. The data contradict "
            f"that: {evidence}. Estimate the parameter, or fix it at a finite value."
        )

    def require_data(self) -> None:
        """Refuse data that have no probability at these parameters."""
        layout, determined = self.layout, self.determined
        if not layout.is_observed:
            for k in np.flatnonzero(self.signs).tolist():
                target, extreme = layout.observed[k], self.extreme[k]
                if not math.isclose(target, extreme, rel_tol=1e-9):
                    raise self._contradiction(k, f"its target is {target:g}, not {extreme:g}")
            return
        for k in np.flatnonzero(determined.surplus).tolist():
            count = determined.surplus[k]
            raise self._contradiction(k, f"they have {count:,.0f} tie(s) that it forbids")
        for k in np.flatnonzero(determined.lacking).tolist():
            count = determined.lacking[k]
            raise self._contradiction(k, f"they lack {count:,.0f} tie(s) that it forces")
        if self.dependent.any():
            _ = self.completion

    def restrict_pairs(self, table: Logit, *, mutual: bool) -> Logit:
        """Return a likelihood of pairs within the space, as far as single pairs can tell."""
        if not self.is_restricted:
            return table
        table = table.mapped(self.determined.restrict)
        signs = self.signs * np.append(self.layout.of_pairs & ~self.layout.of_ties, False)

        def restrict(block: Block) -> Block:
            values = np.where(block.allowed, block.features @ signs, -np.inf)
            allowed = values == values.max(axis=1, keepdims=True)
            return block._replace(allowed=allowed, seen=block.seen & allowed)

        return table.mapped(restrict) if mutual and signs.any() else table

    def allows_change(self, changes: Floats) -> Flags:
        """Return whether the ties with these change statistics can change within the space."""
        is_level = (self._gaps(changes, 0 * self.signs) == 0).all(axis=-1)
        return np.asarray(self.determined.leaves_free(changes) & is_level)

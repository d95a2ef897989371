"""What every estimator of an ERGM shares: its unknowns, early refusals, and start values."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from netdyn._typing import Flags, Floats, Integers
from netdyn.ergm import boundaries, tables, targets
from netdyn.ergm.layout import Layout
from netdyn.ergm.logit import Block, Logit, Maximum, Recomputed
from netdyn.ergm.sample_space import finite_part, sample_space
from netdyn.ergm.unbounded import UNBOUNDED, is_unbounded
from netdyn.errors import DataError, ModelError
from netdyn.inference.convergence import UnidentifiedError, collinear, picked
from netdyn.inference.parameter_map import ParameterMap

_DECAY_GRID = 0.25  # a typical tie need be known only roughly, and each decay costs a table
_ROUGH_PAIRS = 150_000  # a sample of pairs that is quick, and precise enough for start values
_CELLS_FOR_START = 1_000_000  # pairs x counts x parameters; more take longer than the steps saved
_MOST_WIDENING = 32  # times its first length, a table holds even a geometric distribution
_NEGLIGIBLE_PAIRS = 1e-9  # expected beyond a table's last count; they change an estimate as little


def _second_moments(rows: Floats, counts: Floats) -> Floats:
    return np.asarray((rows.T * counts) @ rows / max(counts.sum(), 1))


class Problem:
    """An ERGM to be fitted. Vectors end with an entry for the number of ties, as the kernel's."""

    def __init__(
        self,
        layout: Layout,
        fixed: Mapping[Any, float],
        *,
        checked: bool = True,
        settles: bool = True,
    ) -> None:
        """With `settles`, a parameter whose value follows from the data is fixed at that."""
        self.notes: list[str] = []
        self._typical_by_decays: dict[tuple[float, ...], Floats] = {}
        if layout.observed_pairs == 0:
            raise DataError(
                "The ties are all missing or structural, so there is nothing to explain."
            )
        is_symmetric = checked and layout.directed and layout.matrix.is_symmetric
        if is_symmetric and not (layout.counts and layout.counts.matrix.asymmetric.any()):
            raise DataError(
                "The network is symmetric, but is declared as directed, so each tie would count "
                "twice and reciprocity is on its boundary. Use nd.Network(..., directed=False), "
                "or nd.Undirected in a Panel."
            )
        values = layout.some_values(fixed, "fixed")
        if checked and settles and layout.is_observed:
            values |= boundaries.settled_parameters(layout, values, self.notes)
        self.map = replace(
            ParameterMap.with_fixed(layout.map.theta, values), curves=layout.map.curves
        )
        self.layout = layout = layout.at_decays(self.map.theta)
        self.is_decay = np.append(layout.is_decay, False)
        # In tables, a decay's column is a derivative, whose coefficient is 0 at that decay.
        self.theta = np.where(self.is_decay, 0, np.append(self.map.theta, 0))
        self.free = np.append(self.map.free, False)
        self.labels = [layout.labels[k] for k in np.flatnonzero(self.free)]
        self.is_ties = np.arange(layout.size + 1) == layout.size
        if checked:
            layout.check_own_terms()
        self.space = sample_space(layout, self.theta)
        if checked:
            self._require_possible()
            self._require_distinct()

    def with_fixed(self, flags: Flags, theta: Floats) -> Problem:
        """Return the problem in which these parameters too are fixed, at their values in theta."""
        fixed = np.where(flags, theta, self.map.theta)
        values = {self.layout.labels[k]: fixed[k] for k in np.flatnonzero(flags | ~self.map.free)}
        other = Problem(self.layout, values, checked=False)
        other.notes = self.notes
        return other

    @property
    def free_decays(self) -> Flags:
        """Flags among the free parameters for the decays of curved terms."""
        return np.asarray(self.is_decay[self.free])

    def with_intercept(self, free: Flags) -> Flags:
        """Return these parameters and, under a fixed density, one for the number of ties."""
        return free | self.is_ties if self.layout.keeps_density else free

    def _require_possible(self) -> None:
        """Refuse data that no parameters can give, or that leave nothing to estimate."""
        layout = self.layout
        self.space.require_data()
        if self.observations == 0:
            raise ModelError(
                f"The infinite parameter of {picked(layout.labels, np.isinf(self.theta[:-1]))} "
                "forbids or forces every observed tie, so there is nothing to explain."
            )
        if not layout.is_observed:
            is_small = tables.distinct_pairs(layout) <= tables.MOST_PAIRS / 100  # a second's work
            targets.require_possible(layout, self.free[:-1], self.pairs() if is_small else None)
        if (bounds := layout.restrictions.degrees) is None or layout.keeps_density:
            return
        senders, receivers = layout.setting.on("sender"), layout.setting.on("receiver")
        most = min(bounds.most_out[senders].sum(), bounds.most_in[receivers].sum())
        most //= 1 if layout.setting.is_two_mode else layout.sides
        if (is_full := self.free[:-1] & layout.is_edges & (layout.observed == most)).any():
            limit = layout.model.max_degree and f"max_degree={layout.model.max_degree}"
            raise UnidentifiedError(
                f"The statistic of {picked(layout.labels, is_full)} is on the boundary of its "
                f"range: it is as large as {limit or 'DegreeBounds'} allows, so there is no finite "
                "estimate."
            )

    @property
    def observations(self) -> int:
        """The observed pairs whose tie no infinite parameter forbids or forces by itself."""
        return self.layout.observed_pairs - self.space.determined.observed

    def padded(self, direction: Floats) -> Floats:
        """Return a direction in the free parameters with 0 for all others."""
        return np.where(self.free, self.full(direction), 0.0)

    def full(self, unknowns: Floats) -> Floats:
        """Return all parameters from the free ones, as chains take them."""
        return np.append(self.map.parameters(unknowns), 0)

    @property
    def has_independent_pairs(self) -> bool:
        """Whether the likelihood is a product over the pairs."""
        acts = (self.free | (self.theta != 0))[:-1]
        return not (self.layout.is_constrained or (acts & ~self.layout.of_pairs).any())

    @property
    def has_independent_ties(self) -> bool:
        """Whether the likelihood is a product over the single ties."""
        layout = self.layout
        has_dyads = layout.counts is None and (layout.of_pairs & ~layout.of_ties).any()
        return self.has_independent_pairs and not has_dyads

    def pairs(self, sample: int | None = None) -> Logit:
        """Return the likelihood, in the sample space, of the terms that keep pairs independent."""
        table = tables.pair_table(self.layout, sample)
        return self.space.restrict_pairs(table, mutual=not self.layout.is_constrained)

    def sampled_ties(self, ties: Integers | None = None, *, steps: bool = False) -> Logit:
        """Return the pseudolikelihood from all ties and a sample of the other pairs."""
        count = _ROUGH_PAIRS // (10 if self.layout.plugins else 1)
        if (table := tables.tie_table(self.layout, count, ties, steps=steps)) is None:
            what = "ties" if steps or self.layout.counts is None else "ties and counts so large"
            raise ModelError(f"{self.layout.size} parameters are too many for this many {what}.")
        return table

    @cached_property
    def _rough_ties(self) -> Block:
        block = self.sampled_ties(steps=True).joined()
        return block.select(self.space.determined.leaves_free(block.features[:, 1]))

    @cached_property
    def _probes(self) -> list[tuple[Floats, Floats]]:
        return tables.probes(self.layout)

    def _changes(self, is_kept: Callable[[Floats], Flags]) -> Floats:
        """Return the second moments of some change statistics, in the data and in random graphs."""
        probed = [_second_moments(rows, counts * is_kept(rows)) for rows, counts in self._probes]
        rows = self._rough_ties.features[self._rough_ties.allowed.all(axis=1), 1]
        return np.asarray(
            np.mean(probed, axis=0) + _second_moments(rows, is_kept(rows).astype(float))
        )

    @cached_property
    def _all_changes(self) -> Floats:
        moments = self._changes(self.space.determined.leaves_free)
        unseen = np.flatnonzero((np.diag(moments)[:-1] == 0) & self.layout.of_ties & self.free[:-1])
        if unseen.size:  # a sample of pairs can miss a rare level
            table = self.pairs(_ROUGH_PAIRS)
            variances = np.diag(table.evaluate(np.zeros(self.free.size))[3])[unseen]
            moments[unseen, unseen] = variances / self.layout.pairs
        return moments

    @cached_property
    def _typical(self) -> Floats:
        """The second moments of what one tie adds to the statistics."""
        table = self._rough_ties
        ties = table.seen[:, 1] & ~table.seen[:, 0]
        if not ties.any():
            return self._all_changes
        return 0.01 * self._all_changes + _second_moments(
            table.features[ties, 1], table.counts[ties]
        )

    def at_decays(self, theta: Floats) -> Problem:
        """Return the problem whose tables have the decays among these parameters."""
        other = copy.copy(self)
        other.layout = self.layout.at_decays(theta)
        for name in ("_rough_ties", "_probes", "_all_changes", "_typical"):
            vars(other).pop(name, None)
        return other

    def typical(self, unknowns: Floats) -> Floats:
        """Return the second moments of what one tie adds to the free parameters' statistics."""
        block = np.ix_(self.free, self.free)
        if not self.free_decays.any():
            return np.asarray(self._typical[block])
        theta = self.map.parameters(unknowns)
        rough = np.round(theta / _DECAY_GRID).clip(0) * _DECAY_GRID * self.layout.is_decay
        if (key := tuple(rough)) not in self._typical_by_decays:
            self._typical_by_decays[key] = self.at_decays(rough)._typical
        # A decay's statistic is the derivative times the term's weight, which may still be 0.
        scales = np.where(self.is_decay, np.append(1, np.copysign(np.abs(theta) + 0.1, theta)), 1)
        return np.asarray((self._typical_by_decays[key] * np.outer(scales, scales))[block])

    def _require_distinct(self, moments: Floats | None = None) -> None:
        moments = self._all_changes if moments is None else moments
        infinite = picked(self.layout.labels, np.isinf(self.theta[:-1]))
        where = f" among the networks that {infinite} allows" if self.space.is_restricted else ""
        if (constant := np.diag(moments)[self.free] == 0).any():
            raise UnidentifiedError(
                f"Cannot estimate {picked(self.labels, constant)}: the statistic cannot "
                f"vary{where}, or is on the boundary of its range. Remove the term or fix its "
                "parameter."
            )
        used = self.with_intercept(self.free)
        if (dependent := collinear(moments[np.ix_(used, used)])).any():
            names = picked([*self.labels, "the fixed density"][: used.sum()], dependent)
            raise UnidentifiedError(
                f"Cannot estimate {names} together, since they are collinear{where}: the statistic "
                "of one follows from the others. Remove or fix one of them."
            )

    def require_variation(self, draws: Floats) -> None:
        """Refuse what an infinite parameter of dependent ties makes constant or collinear.

        No single step within the space may move the statistic, nor any of the `draws` differ in it.
        """
        if self.space.dependent.any():
            flat = draws.reshape(-1, self.free.size)
            differences = np.where(np.isclose(flat, flat[0], 1e-10, 0), 0, flat - flat[0])
            drawn = _second_moments(differences, np.ones(len(flat)))
            if not self.layout.keeps_density:
                drawn = drawn + self._changes(self.space.allows_change)
            drawn[-1, -1] += 1  # the number of ties is no parameter, and need not vary
            self._require_distinct(drawn)

    def _involved(self, direction: Floats) -> Flags:
        sizes = np.abs(direction) * np.sqrt(np.diag(self._all_changes))
        return np.asarray((sizes > 1e-3 * sizes.max()) & self.free)

    def boundary_error(self, direction: Floats) -> UnidentifiedError:
        """Return the error for a direction along which the likelihood rises without end."""
        involved = self._involved(direction)[self.free]
        names = picked(self.labels, involved)
        if baseline := boundaries.empty_baseline(self.layout, self._involved(direction)[:-1]):
            return UnidentifiedError(
                f"The baseline {baseline!r} has no ties, so the statistics of {names} are on the "
                "boundary of their range, and there is no finite estimate. Choose another baseline "
                "with levels=terms.Levels(..., exclude=True), or merge levels."
            )
        if involved.sum() != 1:
            return UnidentifiedError(
                f"A combination of the statistics of {names} is on the boundary of its range, so "
                "there is no finite estimate. Look for levels with no ties or with all possible "
                "ties between them, and merge levels, remove a term or fix its parameter."
            )
        is_low = direction[self.free][involved][0] < 0
        advice = f", or use fixed={{{names}: {'-math.inf' if is_low else 'math.inf'}}}"
        if self.layout.counts is not None and not is_low:  # no parameter can force a count
            advice = ""
        return UnidentifiedError(
            f"The statistic of {names} is on the boundary of its range: it is as "
            f"{'small' if is_low else 'large'} as it can be, so there is no finite estimate. "
            f"Remove the term{advice}."
        )

    def with_data(self, table: Logit, ties: float = 0) -> Logit:
        """Return the table with the sufficient statistics, if the data are only those."""
        if self.layout.is_observed:
            return table
        return replace(table, totals=np.append(self.layout.observed * self.layout.of_pairs, ties))

    def maximise(self, table: Logit, free: Flags) -> Maximum:
        """Return the maximum of a table's likelihood, from a start at the observed density."""
        layout, theta = self.layout, finite_part(self.theta)
        share = (layout.matrix.ties.size / layout.sides + 0.5) / (layout.pairs + 1)
        intercepts = np.flatnonzero(free & np.append(layout.is_edges, True))
        theta[intercepts[:1]] = np.log(share / (1 - share)) if layout.is_observed else 0
        largest = 1 if layout.counts is None else layout.counts.largest
        sums = free[:-1] & layout.is_intercept & layout.reads_counts
        if layout.counts is not None and sums.any():
            # With a parameter for the zeros, the rate is about that of the other counts alone.
            rate = (layout.counts.values.sum() + 0.5) / (layout.counts.values.size + 0.5)
            theta[sums.argmax()] = np.log(rate if intercepts.size else rate * share)
            theta[intercepts[:1]] -= rate + np.log(-np.expm1(-rate))
        if isinstance(table.blocks, Recomputed) and self.has_independent_pairs:
            # Every step goes through all pairs, so the first ones are taken on a sample.
            sample = replace(self.pairs(_ROUGH_PAIRS), totals=table.totals)
            rough = sample.maximise(theta, free, largest)
            theta = rough.theta if rough.recession is None else theta
        return table.maximise(theta, free, largest)

    def widens(self, table: Logit, theta: Floats) -> bool:
        """Make later tables list more counts, if this one has too few for these parameters."""
        counts = self.layout.counts
        if counts is None or next(iter(table.blocks)).allowed.shape[1] <= counts.cutoff:
            return False
        cut = sum(block.counts @ block.last_state_shares(theta) for block in table.blocks)
        if cut <= _NEGLIGIBLE_PAIRS:
            return False
        if counts.cutoff >= _MOST_WIDENING * counts.first_cutoff:
            raise UnidentifiedError(UNBOUNDED)
        counts.cutoff *= 2
        return True

    def pseudo_maximum(self, table: Logit, *, with_decays: bool = False) -> Maximum:
        """Return the maximum pseudolikelihood. A fixed density adds an intercept."""
        if self.space.is_restricted:  # a tie that cannot change tells nothing
            table = table.mapped(lambda b: b.select(self.space.allows_change(b.features[:, 1])))
        free = self.free if with_decays else self.free & ~self.is_decay
        return self.maximise(table, self.with_intercept(free))

    def independent_maximum(self, table: Logit) -> Maximum:
        """Maximise over the terms that leave pairs independent. Their boundary is any model's."""
        free = self.free & np.append(self.layout.of_pairs, False)
        if self.layout.is_observed:
            free = self.with_intercept(free)
        table = self.with_data(table)
        maximum = self.maximise(table, free)
        if maximum.recession is None:
            return maximum
        if table.totals is not None:
            direction = maximum.theta * free
            excess = direction @ table.totals - table.largest(direction)
            if excess > 1e-9 * np.abs(direction * table.totals).sum():
                raise targets.impossible_together(self.layout, self._involved(direction)[:-1])
        raise self.boundary_error(maximum.recession)

    def independent_start(self) -> Floats:
        """Return the estimate, perhaps from a sample of pairs, if all were independent."""
        table = self.pairs(10 * _ROUGH_PAIRS // self.layout.size)
        theta = self.independent_maximum(table).theta
        if is_unbounded(self.layout, np.where(self.free, theta, self.theta)):
            # Without the dependent terms, the others may need more spread than any counts can have.
            theta = self.maximise(table, self.free & np.append(self.layout.of_ties, False)).theta
        return self._with_decays(theta)

    def _with_decays(self, theta: Floats) -> Floats:
        """Return the parameters that a table's coefficients stand for."""
        return np.where(self.is_decay, np.append(self.map.theta, 0), theta)

    def _table_for_start(self) -> Logit | None:
        """Return a rough pseudolikelihood, or None if its counts would take too long."""
        layout = self.layout
        if layout.counts is None:
            return Logit((self._rough_ties,))
        rows = _CELLS_FOR_START // (layout.counts.last_state(layout.parts) * layout.size)
        if min(2 * layout.ties.size // layout.sides, layout.pairs) > rows:
            return None
        return tables.tie_table(layout, min(rows, _ROUGH_PAIRS))

    def starts(self, given: Any) -> tuple[list[Floats], list[Floats]]:
        """Return start values, the safest last, and directions that may lead to a boundary."""
        safe = self.independent_start()
        starts, recessions = [safe], []
        if self.layout.is_observed and (table := self._table_for_start()) is not None:
            pseudo = self.pseudo_maximum(table)
            if pseudo.recession is None:
                starts.insert(0, self._with_decays(pseudo.theta))
            else:
                recessions.append(pseudo.recession[self.free])
        if given is not None:
            values, own = self.layout.some_values(given, "start"), safe.copy()
            own[list(values)] = list(values.values())
            starts.insert(0, np.where(np.isinf(own), safe, own))  # no search can start there
        return [start[self.free] for start in starts], recessions

"""Which pairs of the data may change, and which degrees are allowed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import Cells, DegreeRange, GraphModel, Kind, Space
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pairs import STRUCTURAL_ONE, STRUCTURAL_ZERO, PairValues
from netdyn.ergm import cells
from netdyn.ergm.constraints import Bound, DegreeBounds, FixedDegrees, FrozenBlocks, GraphConstraint
from netdyn.ergm.counts import ObservedCounts
from netdyn.errors import DataError, ModelError
from netdyn.terms.base import Term
from netdyn.terms.products import pair_values
from netdyn.terms.setting import SIDES, LevelOrder, Setting, Side

_MOST_CELLS = 4_000_000  # of frozen blocks: 2,000 levels, and some 200 MB for four chains


class Specification(Protocol):
    """What the estimators read of an `ERGM`."""

    terms: tuple[Term, ...]
    max_degree: int | None
    fixed_density: bool
    constraints: tuple[GraphConstraint, ...]
    reference: str | None
    level_order: LevelOrder


class Restrictions:
    """A model's constraints on its data, and those of two modes and of several networks.

    Attributes
    ----------
    matrix
        The networks as one, in which a tie in a frozen block is structural.
    cells
        The pairs that are open to change, but for structural ones. None if all are.
    degrees
        None if any are allowed.
    counts
        None if the ties are binary.
    """

    def __init__(self, model: Specification, setting: Setting) -> None:
        self.model, self.setting, self.n = model, setting, setting.n
        self.classes = setting.network_of * 2 + setting.is_second  # each mode of each network
        self.classes = self.classes if setting.is_two_mode else setting.network_of
        mode_starts = np.append(0, np.bincount(self.classes).cumsum())
        others = self.classes ^ 1 if setting.is_two_mode else self.classes
        self.alters = np.column_stack([mode_starts[others], mode_starts[others + 1]])
        self.cells = self._open_cells()
        self.matrix = setting.joined([network.adjacency for network in setting.networks])
        if (frozen := ~self.is_open(self.matrix.keys)).any():
            is_tied = np.isin(self.matrix.values, (1, STRUCTURAL_ONE))
            codes = np.where(is_tied, STRUCTURAL_ONE, STRUCTURAL_ZERO)
            values = np.where(frozen, codes, self.matrix.values)
            self.matrix = PairValues(self.n, self.matrix.keys, values)
        self.degrees = self._degree_range()
        self.counts = self._observed_counts()

    @property
    def number_of_alters(self) -> Integers:
        """To how many others each actor could be tied without constraints."""
        return np.diff(self.alters).ravel() - (0 if self.setting.is_two_mode else 1)

    def _observed_counts(self) -> ObservedCounts | None:
        """Return any counts, or refuse if the model does not suit the kind of the ties."""
        if self.model.reference is None and not self.setting.is_valued:
            return None
        if self.model.reference is None:
            raise ModelError(
                "This ERGM is for binary ties, but the network has counts. Declare "
                "nd.ERGM(..., reference='Poisson'), or pass network.adjacency to ignore them."
            )
        if not self.setting.is_valued:
            raise ModelError(
                "The Poisson reference is for counts, but these data are binary, or only "
                "statistics. Pass nd.Network(nd.Valued(matrix)), or leave out reference=."
            )
        if self.model.fixed_density or self.degrees is not None:
            raise ModelError(
                "The Poisson reference does not go with fixed_density, max_degree, DegreeBounds or "
                "FixedDegrees."
            )
        return ObservedCounts(self.setting)

    def _open_cells(self) -> Cells | None:
        setting = self.setting
        blocks = [c for c in self.model.constraints if isinstance(c, FrozenBlocks)]
        if not (blocks or self.classes.any()):
            return None
        terms = [pair_values(block.pairs, setting, block) for block in blocks]
        parts = [part for term in terms for part in term.parts]
        self.classes = cells.refined(self.classes, cells.traits(parts))
        is_dyadic = any(p.kind == Kind.PAIR_VALUE for part in parts for p in part.pieces())
        if is_dyadic or (
            blocks and cells.count_cells(self.classes, setting.network_of) > _MOST_CELLS
        ):
            raise ModelError(
                "FrozenBlocks takes categories of actors, with up to 2,000 levels. To freeze "
                "single pairs, code them as structural: 10 for no tie, and 11 for a tie."
            )
        found = cells.make_cells(self.classes, setting.network_of)
        is_open = self.is_possible(keys := cells.examples(found))
        anywhere = Space(self.n, setting.directed, Rows.from_keys(keys[:0], self.n, self.n))
        for block, term in zip(blocks, terms, strict=True):
            kernel = GraphChain(GraphModel(anywhere, tuple(term.parts), np.zeros(term.width)))
            pieces = np.array_split(keys, keys.size * term.width // _MOST_CELLS + 1)
            counted = np.concatenate([cells.changes_of(kernel, p).any(axis=1) for p in pieces])
            is_open &= counted == block.negate
        return found._replace(size=found.size * is_open)

    def is_possible(self, keys: Integers) -> Flags:
        """Flag the pairs of two actors of one network, or of its two modes."""
        ego, alter = np.divmod(keys, self.n)
        first, end = self.alters[ego].T
        return np.asarray((ego != alter) & (first <= alter) & (alter < end))

    def is_open(self, keys: Integers) -> Flags:
        """Flag the possible pairs that are in no frozen block."""
        is_open = self.is_possible(keys)
        if self.cells is not None:
            ego, alter = np.divmod(keys[is_open], self.n)
            is_open[is_open] = self.cells.size[self.cells.row[ego] + self.classes[alter]] > 0
        return is_open

    @property
    def open_cells(self) -> int:
        """The number of ordered pairs that `is_open` flags."""
        return self.n * (self.n - 1) if self.cells is None else int(self.cells.size.sum())

    def degrees_of(self, ties: Integers) -> tuple[Integers, Integers]:
        """Return the out-degrees and the in-degrees in a graph."""
        out, into = (np.bincount(end, minlength=self.n) for end in np.divmod(ties, self.n))
        return out, into

    def may_change(
        self, keys: Integers, step: Integers | int, degrees: tuple[Integers, Integers]
    ) -> Flags:
        """Flag the open pairs whose ends may have one tie more, or fewer, than these degrees."""
        flags = self.is_open(keys)
        # Where the number of ties is fixed, no single tie can change, and an intercept stands in.
        if (bounds := self.degrees) is not None and not self.keeps_density:
            ego, alter = np.divmod(keys, self.n)
            sent, received = degrees[0][ego] + step, degrees[1][alter] + step
            flags &= (bounds.least_out[ego] <= sent) & (sent <= bounds.most_out[ego])
            flags &= (bounds.least_in[alter] <= received) & (received <= bounds.most_in[alter])
        return flags

    def _by_actor(self, owner: object, bound: Bound, side: Side) -> Floats:
        """Return a bound for every node, which is NaN where there is none."""
        values, used = np.full(self.n, np.nan), self.setting.on(side)
        given: Any = bound
        if isinstance(bound, str):
            given = self.setting.numbers(owner, bound, side)[used]
            if (given < 0).any() or (given % 1).any():
                raise ModelError(f"{owner!r} needs whole numbers of at least 0 in {bound!r}.")
        elif isinstance(bound, tuple) and len(bound) != used.sum():
            raise ModelError(f"DegreeBounds has {len(bound)} values for {used.sum()} actors.")
        values[used] = np.array(given, float)
        return values

    def _degree_range(self) -> DegreeRange | None:
        setting, constraints = self.setting, list(self.model.constraints)
        if self.model.max_degree is not None:
            constraints.append(DegreeBounds(max_out=self.model.max_degree))
        alters = self.number_of_alters
        least, most = np.zeros((2, self.n)), np.array([alters, alters], float)
        observed = self.degrees_of(self.matrix.ties)
        for constraint in constraints:
            for end, side in enumerate(SIDES[1:]):
                if isinstance(constraint, DegreeBounds):
                    low = (constraint.min_out, constraint.min_in)[end]
                    high = (constraint.max_out, constraint.max_in)[end]
                    whose = "both" if constraint.both_modes and side == "sender" else side
                    least[end] = np.fmax(least[end], self._by_actor(constraint, low, whose))
                    most[end] = np.fmin(most[end], self._by_actor(constraint, high, whose))
                elif isinstance(constraint, FixedDegrees) and constraint.side in (side, "both"):
                    if constraint.side != "both" and not (setting.directed or setting.is_two_mode):
                        raise ModelError(f"{constraint!r} needs a directed network, or two modes.")
                    kept = np.where(setting.on(side), observed[end], np.nan)
                    least[end], most[end] = np.fmax(least[end], kept), np.fmin(most[end], kept)
        if not setting.directed:
            least[:], most[:] = least.max(axis=0), most.min(axis=0)
        if not least.any() and (most == alters).all():
            return None
        return DegreeRange(*np.array([least[0], most[0], least[1], most[1]], np.int64))

    def keeps(self, side: Side) -> bool:
        """Return whether the degrees of all senders, or of all receivers, cannot change."""
        if self.degrees is None:
            return False
        least, most = self.degrees[:2] if side == "sender" else self.degrees[2:]
        return bool((least == most)[self.setting.on(side)].all())

    @property
    def keeps_density(self) -> bool:
        """Whether the number of ties cannot change."""
        return self.model.fixed_density or self.keeps("sender") or self.keeps("receiver")

    @property
    def keeps_ties(self) -> bool:
        """Whether a graph can cease to be allowed by losing a tie."""
        if self.degrees is None:
            return self.model.fixed_density
        return bool(self.model.fixed_density or np.any(self.degrees[::2]))

    def allows(self, ties: Integers) -> bool:
        """Return whether a graph has a number of ties and degrees that are allowed."""
        if self.model.fixed_density and ties.size != self.matrix.ties.size:
            return False
        return self.degrees is None or bool(self.degrees.contains(*self.degrees_of(ties)).all())

    def require_data(self, *, is_observed: bool) -> None:
        """Refuse data that break the constraints, or cannot say what those keep."""
        model, is_complete = self.model, is_observed and not self.matrix.missing.size
        for constraint in model.constraints:
            if isinstance(constraint, FixedDegrees) and not is_complete:
                raise ModelError("FixedDegrees needs an observed network without missing ties.")
        if model.fixed_density and not is_complete:
            raise ModelError("fixed_density needs an observed network without missing ties.")
        if self.degrees is None:
            return
        out, into = self.degrees_of(self.matrix.ties)
        for k in np.flatnonzero(~self.degrees.contains(out, into)).tolist():
            least_out, most_out, least_in, most_in = (bound[k] for bound in self.degrees)
            sends = not least_out <= out[k] <= most_out
            count, least, most = (
                (out[k], least_out, most_out) if sends else (into[k], least_in, most_in)
            )
            bound = f"above its bound of {most}" if count > most else f"below its bound of {least}"
            if count > most == model.max_degree:
                bound = f"above max_degree={most}"
            way = "" if sends else "incoming "
            seen = "" if is_complete or count > most else "observed "
            raise DataError(
                f"Actor {self.setting.labels[k]!r} has {count} {seen}{way}ties, which is {bound}."
            )

    def space(self, open_pairs: Integers | None = None) -> Space:
        """Return the kernel's input. If `open_pairs` are given, only those may change."""
        structural = self.matrix.structural
        frozen = Rows.from_keys(structural[self.is_open(structural)], self.n, self.n)
        listed = None if open_pairs is None else Rows.from_keys(open_pairs, self.n, self.n)
        space = Space(self.n, self.setting.directed, frozen, listed, self.degrees)
        space = replace(space, counts=None if self.counts is None else self.counts.range)
        return space if self.cells is None else replace(space, alters=self.alters, cells=self.cells)

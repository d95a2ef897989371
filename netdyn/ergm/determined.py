"""The ties that infinite parameters forbid or force, whatever the other ties are."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import Kind
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.pairs import reverse
from netdyn.ergm import cells, tables
from netdyn.ergm.layout import Layout
from netdyn.ergm.logit import Block
from netdyn.errors import ModelError
from netdyn.inference.convergence import picked

MOST_TIES = 20_000_000  # that a chain may hold: about a gigabyte
_PART = 100_000  # pairs whose change statistics are in memory at a time


class DeterminedTies:
    """`signs` are those of the infinite parameters of terms that ignore other ties, and else 0.

    A tie is forced if it raises such a statistic times its sign, and forbidden if it lowers it.
    Vectors have a last entry for the number of ties.
    """

    def __init__(self, layout: Layout, signs: Floats) -> None:
        self.layout, self.signs, self.columns = layout, signs, signs != 0
        self.forced = 0
        self.observed = 0  # the forced and forbidden ties that are not missing
        self.unit = np.full(signs.size, np.inf)  # each statistic's smallest change
        self.extreme = np.zeros(signs.size)  # and its value in the sample space
        self.lacking, self.surplus = np.zeros((2, signs.size))  # ties that contradict it
        self._rounding = np.zeros(signs.size)  # v_i + v_j may miss 0 by this
        for part in layout.parts:
            if part.kind == Kind.ALTER_VALUE and part.table is not None and part.factor is None:
                self._rounding[part.column] = 1e-14 * np.abs(part.table).max()
        if self.columns.any():
            for block in tables.pair_table(layout, columns=self.columns[:-1]).blocks:
                self._count(block)

    def _verdicts(self, changes: Floats) -> tuple[Flags, Flags]:
        """Return which parameters force each tie, and which forbid it."""
        signed = changes * self.signs[: changes.shape[-1]]
        rounding = self._rounding[: changes.shape[-1]]
        return signed > rounding, signed < -rounding

    def _count(self, block: Block) -> None:
        changes = block.features[:, 1]
        forces, forbids = self._verdicts(
            np.where(block.allowed.all(axis=1, keepdims=True), changes, 0)
        )
        forced, forbidden = (np.asarray(flags.any(axis=1)) for flags in (forces, forbids))
        if (both := forced & forbidden).any():
            labels, k = self.layout.labels, both.argmax()
            raise ModelError(
                f"The infinite parameters contradict each other: {picked(labels, forces[k, :-1])} "
                f"forces ties that {picked(labels, forbids[k, :-1])} forbids."
            )
        if self.layout.counts is not None and forced.any():
            raise ModelError(
                f"The infinite parameter of {picked(self.layout.labels, forces[forced][0, :-1])} "
                "forces ties. With counts it can only forbid them: use a finite value."
            )
        self.forced += int(block.counts[forced].sum())
        self.observed += int(block.counts[(forced | forbidden) & ~block.seen.all(axis=1)].sum())
        sizes = np.where(forces | forbids, np.abs(changes), np.inf)
        self.unit = np.minimum(self.unit, sizes.min(axis=0, initial=np.inf))
        self.extreme += (block.counts * (forced | ~block.allowed[:, 0])) @ changes
        self.lacking += (block.counts * ~block.seen[:, 1]) @ forces
        self.surplus += (block.counts * ~block.seen[:, 0]) @ forbids

    def leaves_free(self, changes: Floats) -> Flags:
        """Return whether the ties with these change statistics are neither forced nor forbidden."""
        return ~np.asarray(np.logical_or(*self._verdicts(changes)).any(axis=-1))

    def restrict(self, block: Block) -> Block:
        """Return the block without the states that have a forbidden tie or lack a forced one."""
        allowed = block.allowed.copy()
        states = np.arange(allowed.shape[1])
        # A state is a count, or else has a bit for each of its one or two ties.
        ties = [states > 0] if block.values is not None else [states & k > 0 for k in states[1:3]]
        for bit, has_tie in enumerate(ties, 1):
            is_free = block.allowed[:, has_tie].any(axis=1) & block.allowed[:, ~has_tie].any(axis=1)
            forces, forbids = self._verdicts(block.features[:, bit])
            allowed[np.ix_(is_free & forces.any(axis=1), ~has_tie)] = False
            allowed[np.ix_(is_free & forbids.any(axis=1), has_tie)] = False
        return block._replace(allowed=allowed, seen=block.seen & allowed)

    @cached_property
    def _kernel(self) -> GraphChain:
        return self.layout.pair_kernel(self.layout.parts_of(self.columns[:-1]))

    def _among(self, keys: Integers) -> tuple[Integers, Integers]:
        """Return the forced and the forbidden ones of these pairs."""
        keys = keys[~np.isin(keys, self.layout.matrix.structural)]
        keys = keys[self.layout.restrictions.is_open(keys)]
        verdicts = [
            np.any(self._verdicts(cells.changes_of(self._kernel, part)), axis=2)
            for part in np.array_split(keys, keys.size // _PART + 1)
        ]
        is_forced, is_forbidden = np.concatenate(verdicts, axis=1)
        return keys[is_forced], keys[is_forbidden]

    @cached_property
    def _forced_ties(self) -> Integers:
        layout = self.layout
        keys = self._among(layout.matrix.keys)[0]
        if keys.size == self.forced * layout.sides:
            return keys
        if self.forced > MOST_TIES:
            raise ModelError(
                f"The infinite parameter of {picked(layout.labels, self.columns[:-1])} forces "
                f"{self.forced:,} ties, and a simulated network can have {MOST_TIES:,}."
            )
        keys = np.concatenate([self._among(part)[0] for part in tables.every_pair(layout)])
        return keys if layout.directed else np.union1d(keys, reverse(keys, layout.n))

    def applied_to(self, ties: Integers) -> Integers:
        """Return these ties without the forbidden ones, and with the forced ones."""
        if not self.columns.any():
            return ties
        pairs = ties % self.layout.n**2
        return np.union1d(ties[~np.isin(pairs, self._among(pairs)[1])], self._forced_ties)

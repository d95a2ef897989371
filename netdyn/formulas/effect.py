"""What follows from an effect's formula: its statistic, changes, tie values and target."""

from __future__ import annotations

from typing import Literal, NamedTuple

from netdyn.formulas import expressions as ex
from netdyn.formulas.differences import TieChanges, ignores_other_ties, step_changes, tie_changes
from netdyn.formulas.expressions import ALTER, COLUMN, EGO, ONE, ZERO, Expr, Source


class Derived(NamedTuple):
    """A formula, in the process or in targets.

    Attributes
    ----------
    variable
        The network or behaviour that is explained. None for a rate effect.
    entry
        The formula's entry for EGO and COLUMN, or for EGO.
    changing
        The entry from which changes are derived. It is `entry`, except in some targets.
    given
        The changes, where the effect gives them itself: of the tie to COLUMN, or down and up.
    mask
        0 where a missing value takes the entry out of a target, and else 1.
    masks_entry
        Whether the mask holds for `entry` too, and not only for the changes.
    mode
        The node set of a network's receivers.
    """

    variable: Source | None
    entry: Expr
    changing: Expr
    given: tuple[Expr, ...] = ()
    has_factor_x: bool = False
    is_elementary: bool = False
    mask: Expr = ONE
    masks_entry: bool = True
    mode: int = 0

    @property
    def explains_ties(self) -> bool:
        """Whether the variable is a network."""
        return self.variable is not None and self.variable.kind != "vector"

    def _masked(self, entry: Expr) -> Expr:
        return entry * self.mask if self.masks_entry else entry

    def _row_sum(self, entry: Expr) -> Expr:
        index = ex.fresh_index(mode=self.mode)
        return ex.total(index, entry if index == COLUMN else ex.rename(entry, COLUMN, index))

    def statistic(self) -> Expr:
        """Return s_i for EGO."""
        entry = self._masked(self.entry)
        return self._row_sum(entry) if self.explains_ties else entry

    def toggles(self) -> TieChanges:
        """Return what the tie from EGO to ALTER adds."""
        assert self.variable is not None
        if self.given or self.is_elementary:
            entry = ex.rename((*self.given, self.changing)[0], COLUMN, ALTER)
            if not self.given:
                return tie_changes(entry, self.variable, True)
            return TieChanges(entry, ex.replace(entry, {ex.read(self.variable, EGO, ALTER): ZERO}))
        return tie_changes(self._row_sum(self.changing), self.variable)

    def changes(self) -> Expr:
        """Return what the tie from EGO to COLUMN adds, or what a step up by EGO does."""
        if self.explains_ties:
            return ex.rename(self.toggles().either, ALTER, COLUMN) * self.mask
        return self._steps()[1] * self.mask

    def _steps(self) -> tuple[Expr, ...]:
        assert self.variable is not None
        return self.given or step_changes(self.changing, self.variable)

    def step_down(self) -> Expr:
        """Return what a step down by EGO takes away."""
        return -self._steps()[0] * self.mask

    def tie_values(self) -> Expr:
        """Return the value of the tie from EGO to COLUMN: the formula without x, or the change."""
        if not self.has_factor_x or self.variable is None:
            return self.changes()
        return self._masked(ex.replace(self.entry, {ex.read(self.variable, EGO, COLUMN): ONE}))

    def weighted(self, weight: Derived) -> Derived:
        """Return the formula with each entry multiplied by another formula's tie value."""
        value = weight.tie_values()
        return self._replace(entry=self.entry * value, changing=self.changing * value)

    def takes_weight(self, weight: Derived) -> bool:
        """Return whether this is a sum over the ego's ties, and no tie alters the weight."""
        is_sum = self.has_factor_x and not self.given
        return is_sum and not weight.given and self.variable not in weight.tie_values().sources

    def interaction(self) -> Literal["ego", "dyadic", "general"]:
        """Return how the effect can enter a product, as far as that is evident."""
        if self.variable is None:
            return "ego"
        if not self.explains_ties:
            up = self.changes()
            is_linear = up == self.step_down() and step_changes(up, self.variable)[1] == ZERO
            return "ego" if is_linear else "general"
        either = self.toggles().either
        if not ignores_other_ties(either, self.variable):
            return "dyadic" if self.is_elementary or self.given else "general"
        return "dyadic" if ALTER in either.free else "ego"

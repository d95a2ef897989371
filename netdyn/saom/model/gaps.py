"""Takes missing covariates out of the target of a user's effect, as for a built-in one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np

from netdyn._typing import Flags
from netdyn.data.groups import Groups
from netdyn.effects.base import BehaviorEffect, RateEffect, SimpleEffect
from netdyn.effects.properties import Reads, covariate_reads, needs_alters_behavior
from netdyn.effects.trials import Setting
from netdyn.formulas.compilation import Factor
from netdyn.formulas.effect import Derived
from netdyn.formulas.expressions import COLUMN, EGO, ONE, product, read
from netdyn.saom.model.formula_data import FormulaData, known_actors


class Gaps:
    """What the target of one user's effect leaves out, in the periods in which it acts.

    `imputed` lists the variables whose missing values cannot be left out. A rate effect has
    none, since a built-in one uses the imputed values too.
    """

    def __init__(
        self,
        groups: Groups,
        owner: str,
        effect: SimpleEffect,
        covariates: Sequence[str],
        settings: dict[int, Setting],
    ) -> None:
        self._groups, self._of_behavior = groups, isinstance(effect, BehaviorEffect)
        self._reads: dict[str, Reads] = {}
        self.imputed: list[str] = []
        self._owner = owner
        if isinstance(effect, RateEffect) or effect._has_target():
            return
        periods, tried = list(settings), list(settings.values())
        for index, name in enumerate(covariates):
            if name == owner or not self._has_gaps(name, periods):
                continue
            reads = covariate_reads(effect, tried, index)
            if reads.others:
                self.imputed.append(name)
            else:
                self._reads[name] = reads
        if not (isinstance(effect, BehaviorEffect) and self._has_gaps(owner, periods)):
            return
        if owner in covariates or needs_alters_behavior(effect, tried):
            self.imputed.append(owner)

    def _known(self, name: str, period: int) -> Flags:
        return np.asarray(known_actors(self._groups, name, period, self._of_behavior))

    def _has_gaps(self, name: str, periods: list[int]) -> bool:
        groups = self._groups
        if groups.kinds[name] == "network":
            return False
        if groups.kinds[name] == "dyadic":
            return any(groups.dyadic(name, *groups.periods[k])[0].missing.size for k in periods)
        return not all(self._known(name, period).all() for period in periods)

    def known_egos(self, period: int) -> Flags | None:
        """Return the actors who count in a behaviour's target, or None if all do."""
        if not self._of_behavior:
            return None
        known = [self._known(name, period) for name, reads in self._reads.items() if reads.first]
        return np.asarray(np.all(known, axis=0)) if known else None

    def masks(self, data: FormulaData) -> list[tuple[Factor, bool]]:
        """Return factors that are 1, except in a network's target where a needed value is missing.

        Each comes with whether it depends on the ego alone.
        """
        masks, network = [], data.variable(self._owner)
        for name, reads in self._reads.items() if not self._of_behavior else ():
            ends = [(EGO, COLUMN), (COLUMN, EGO)] if data.axes(name) == 2 else [(EGO,), (COLUMN,)]
            needed = compress(ends, (reads.first, reads.second))
            mask = product(data.entry(name, "known", False)(*at) for at in needed)
            tie = read(network, EGO, COLUMN)
            mode = self._groups.modes[self._owner][1]
            one = Derived(network, tie, tie, has_factor_x=True, mode=mode)
            if mask != ONE:
                masks.append((Factor(one, one._replace(mask=mask)), COLUMN not in mask.free))
        return masks

"""Takes missing covariates out of the target of a user's effect, as for a built-in one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.saom import spec
from netdyn._typing import Flags
from netdyn.data.groups import Groups
from netdyn.data.pairs import reverse
from netdyn.effects.base import BehaviorEffect, RateEffect, SimpleEffect
from netdyn.effects.properties import Reads, covariate_reads, needs_alters_behavior
from netdyn.effects.trials import Setting


def known_actors(groups: Groups, name: str, period: int, at_both_ends: bool) -> Flags:
    """Return whose covariate, or whose behaviour at the period's start or ends, is observed."""
    group, wave = groups.periods[period]
    if groups.kinds[name] != "behavior":
        return groups.covariate(name, group, wave)[1]
    waves = slice(wave, wave + 2 if at_both_ends else wave + 1)
    return np.asarray(~np.isnan(groups.panels[group].behaviors[name][:, waves]).any(axis=1))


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
        if isinstance(effect, RateEffect):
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
        return known_actors(self._groups, name, period, self._of_behavior)

    def _has_gaps(self, name: str, periods: list[int]) -> bool:
        groups = self._groups
        if groups.kinds[name] == "dyadic":
            return any(groups.dyadic(name, *groups.periods[k])[0].missing.size for k in periods)
        return not all(self._known(name, period).all() for period in periods)

    def known_egos(self, period: int) -> Flags | None:
        """Return the actors who count in a behaviour's target, or None if all do."""
        if not self._of_behavior:
            return None
        known = [self._known(name, period) for name, reads in self._reads.items() if reads.first]
        return np.asarray(np.all(known, axis=0)) if known else None

    def masks(self, period: int, network: int) -> list[tuple[spec.Factor, bool]]:
        """Return factors that are 1, except in a network's target where a needed value is missing.

        Each comes with whether it depends on the ego alone.
        """
        groups, masks = self._groups, []
        for name, reads in self._reads.items():
            if self._of_behavior or not (reads.first or reads.second):
                continue
            if groups.kinds[name] == "dyadic":
                masks.append((self._pair_mask(name, reads, period, network), False))
                continue
            known = self._known(name, period)
            mask = spec.Factor(
                "ego",
                network,
                v=np.ones(known.size),
                v_known=known,
                reads_ego=reads.first,
                reads_alter=reads.second,
            )
            masks.append((mask, not reads.second))
        return masks

    def _pair_mask(self, name: str, reads: Reads, period: int, network: int) -> spec.Factor:
        matrix = self._groups.dyadic(name, *self._groups.periods[period])[0]
        n, none = matrix.actors, matrix.missing[:0]
        keys = np.union1d(
            matrix.missing if reads.first else none,
            reverse(matrix.missing, n) if reads.second else none,
        )
        return spec.Factor(
            "dyadic",
            network,
            pairs=Rows.from_keys(keys, n, n),
            pair_values=np.ones(keys.size),
            pair_target_values=np.zeros(keys.size),
            constants=(1.0,),
        )

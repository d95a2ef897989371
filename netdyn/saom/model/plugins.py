"""A user's effect: the data that it sees, and how the kernel calls it."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from netdyn._limits import require_memory
from netdyn._typing import Floats, Integers
from netdyn.data.groups import Groups
from netdyn.effects.base import SimpleEffect
from netdyn.effects.calls import call, defined_methods, explain
from netdyn.effects.compilation import CompiledEffect
from netdyn.effects.state import Constants, assemble_state, read_only
from netdyn.effects.trials import Setting, Wave
from netdyn.saom.model.periods import imputed_behavior

_BYTES_A_PAIR = 80  # a matrix and full lists, for each of five chains or threads


def require_room_for_matrices(groups: Groups, effect: SimpleEffect) -> None:
    """Refuse a user's effect if the full adjacency matrices that it reads would not fit."""
    cells = sum(groups.panels[group].n_actors ** 2 for group, _ in groups.periods)
    what = f"{effect!r} reads the whole adjacency matrix, which"
    require_memory(_BYTES_A_PAIR * cells, what, "Use built-in effects for so many actors.")


def _covariate(groups: Groups, name: str, period: int) -> Floats:
    """Return a covariate, or a behaviour at the period's start, as a user's effect sees it."""
    group, wave = groups.periods[period]
    if groups.kinds[name] == "dyadic":
        matrix, mean, center = groups.dyadic(name, group, wave)
        values = np.nan_to_num(matrix.to_numpy(), nan=mean) - center
        np.fill_diagonal(values, 0)
    elif groups.kinds[name] == "behavior":
        values = imputed_behavior(groups.panels[group].behaviors[name])[:, wave].astype(float)
        values -= groups.scale(name).centers[group]
    else:
        values = groups.covariate(name, group, wave)[0]
    return read_only(values)  # type: ignore[no-any-return]


def setting_of(
    groups: Groups,
    period: int,
    owner: str,
    network: str | None,
    covariates: list[str],
    constants: Constants,
    max_degree: int | None,
) -> Setting:
    """Return what an effect on `owner` sees in one period, with the waves at its two ends."""
    group, first = groups.periods[period]
    panel, levels, behavior = groups.panels[group], None, None
    if groups.kinds[owner] == "behavior":
        levels = (int(groups.scale(owner).lowest), int(groups.scale(owner).highest))
        behavior = imputed_behavior(panel.behaviors[owner])
    waves = tuple(
        Wave(
            f"wave {wave + 1}{groups.where(group)}",
            np.zeros(0, np.int64) if network is None else panel.networks[network][wave].ties,
            None if behavior is None else behavior[:, wave],
        )
        for wave in (first, first + 1)
    )
    values = tuple(_covariate(groups, name, period) for name in covariates)
    same_as_z = tuple(k for k, name in enumerate(covariates) if name == owner)
    return Setting(constants, values, network is not None, levels, waves, max_degree, same_as_z)


class UserEffect:
    """One effect with one period's data. It implements `spec.Plugin`."""

    def __init__(
        self, effect: SimpleEffect, covariates: tuple[Floats | int, ...], constants: Constants
    ) -> None:
        self.effect, self.covariates, self.constants = effect, covariates, constants
        # The kernel knows a rate's `values` as "changes".
        self._methods = {"changes" if m == "values" else m: m for m in defined_methods(effect)}
        self._held: list[CompiledEffect] = []  # the kernel only has addresses into these

    def bind(self, arrays: dict[str, Any]) -> tuple[dict[str, Any], Integers | None]:
        """The methods for one simulator's live state."""
        state = assemble_state(arrays, self.constants)
        if self.effect._compiled:
            self._held.append(compiled := CompiledEffect(self.effect, state))
            return {key: compiled.address(m) for key, m in self._methods.items()}, compiled.slots
        functions: dict[str, Any] = {
            key: partial(getattr(self.effect, method), state)
            for key, method in self._methods.items()
        }
        if "values" in self._methods.values():
            values = functions["changes"]
            functions["changes"] = lambda ego: values()
        return functions, None

    def error(self, arrays: dict[str, Any], method: str, ego: int, outcome: Any) -> BaseException:
        """What to raise for a call that failed."""
        state, method = assemble_state(arrays, self.constants), self._methods[method]
        if not self.effect._compiled:
            return explain(self.effect, method, state, ego, outcome)
        call(self.effect, method, state, ego)  # machine code has no traceback, but Python has
        return CompiledEffect.failure(self.effect, method, ego)

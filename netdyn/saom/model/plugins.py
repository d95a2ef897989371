"""A user's effect: the data that it sees, and how the kernel calls it."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from netdyn._kernels.core.spec import Method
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
    """One effect with one period's data. It implements `spec.EffectPlugin`."""

    def __init__(
        self, effect: SimpleEffect, covariates: tuple[Floats | int, ...], constants: Constants
    ) -> None:
        self.effect, self.covariates, self.constants = effect, covariates, constants
        defined = defined_methods(effect)
        names = ("statistic", "values" if "values" in defined else "changes", "tie_values")
        self._methods = [name if name in defined else None for name in names]  # by `spec.Method`
        self._machine_code: list[CompiledEffect] = []  # the kernel only has addresses into these

    def bind(self, arrays: dict[str, Any]) -> tuple[list[Any], Integers | None]:
        """Return the methods for one simulator's live state."""
        state = assemble_state(arrays, self.constants)
        if self.effect._compiled:
            self._machine_code.append(compiled := CompiledEffect(self.effect, state))
            return [name and compiled.address(name) for name in self._methods], compiled.slots
        functions: list[Any] = [
            name and partial(getattr(self.effect, name), state) for name in self._methods
        ]
        if "values" in self._methods:  # a rate's, which takes no ego
            values = functions[Method.CHANGES]
            functions[Method.CHANGES] = lambda ego: values()
        return functions, None

    def error(self, arrays: dict[str, Any], method: int, ego: int, outcome: Any) -> BaseException:
        """Return what to raise for a call that failed."""
        state, name = assemble_state(arrays, self.constants), str(self._methods[method])
        if not self.effect._compiled:
            return explain(self.effect, name, state, ego, outcome)
        call(self.effect, name, state, ego)  # machine code has no traceback, but Python has
        return CompiledEffect.failure(self.effect, name, ego)

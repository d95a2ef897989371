"""A user's effect: the data that it sees, and how the kernel calls it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from netdyn._kernels.core.spec import Method
from netdyn._limits import require_memory
from netdyn._typing import Floats, Integers
from netdyn.data.groups import Groups
from netdyn.effects.base import NetworkEffect, SimpleEffect
from netdyn.effects.calls import call, defined_methods, explain
from netdyn.effects.compilation import CompiledEffect
from netdyn.effects.state import Constants, assemble_state
from netdyn.effects.tie_values import without_factor_x
from netdyn.effects.trials import Setting, Wave, invented_setting, random_trial
from netdyn.saom.model.formula_data import FormulaData
from netdyn.saom.model.formula_states import ArrayStates
from netdyn.saom.model.inputs import Inputs, constants_of
from netdyn.saom.model.periods import imputed_behavior

_INVENTED_ACTORS = 7  # a formula depends on a unit in the same way on any data
_BYTES_A_PAIR = 80  # a matrix and full lists, for each of five chains or threads


def require_room_for_matrices(groups: Groups, effect: SimpleEffect) -> None:
    """Refuse a user's effect if the full adjacency matrices that it reads would not fit."""
    cells = sum(
        groups.panels[group].n_actors * max(groups.sizes(group)) for group, _ in groups.periods
    )
    what = f"{effect!r} reads the whole adjacency matrix, which"
    require_memory(_BYTES_A_PAIR * cells, what, "Use built-in effects for so many actors.")


def setting_of(data: FormulaData, inputs: Inputs, max_degree: int | None) -> Setting:
    """Return what an effect sees in one period, with the waves at its two ends."""
    groups, group, first = data.groups, data.group, data.wave
    owner, network, covariates, _ = inputs
    panel, levels, behavior = groups.panels[group], None, None
    if groups.kinds[owner] == "behavior":
        levels = (math.floor(groups.scale(owner).lowest), math.ceil(groups.scale(owner).highest))
        behavior = imputed_behavior(panel, owner)
    waves = tuple(
        Wave(
            f"wave {wave + 1}{groups.where(group)}",
            np.zeros(0, np.int64) if network is None else panel.networks[network][wave].ties,
            None if behavior is None else behavior[:, wave],
        )
        for wave in (first, first + 1)
    )
    values = tuple(data.array(name, "start", False) for name in covariates)
    constants = constants_of(inputs, groups, data.period)
    same_as_z = tuple(k for k, name in enumerate(covariates) if name == owner)
    described = tuple(map(data.constants, covariates))
    return Setting(
        *(constants, values, network is not None, levels, waves, max_degree, same_as_z, described),
        is_undirected=network is not None and groups.is_undirected(network),
        second_mode=data.shape(network)[1] if network and data.has_second_mode(network) else None,
    )


def invented_setting_like(data: FormulaData, inputs: Inputs) -> Setting:
    """Return a few actors with made-up values, in variables of the same kinds as the real ones."""
    groups, (_, network, names, _) = data.groups, inputs
    axes = list(map(data.axes, names))
    setting = invented_setting(_INVENTED_ACTORS, axes, (1, 4), np.random.default_rng(0))
    covariates = tuple(
        (values > 0).astype(float) if groups.kinds[name] == "network" else values
        for name, values in zip(names, setting.covariates, strict=True)
    )
    described = random_trial(setting, 2, np.random.default_rng(0)).state.constants
    return replace(
        setting,
        covariates=covariates,
        covariate_constants=tuple(
            own._replace(
                is_undirected=groups.is_undirected(name), has_second_mode=data.has_second_mode(name)
            )
            for name, own in zip(names, described, strict=True)
        ),
        is_undirected=network is not None and groups.is_undirected(network),
        second_mode=_INVENTED_ACTORS if network and data.has_second_mode(network) else None,
    )


class UserEffect:
    """One effect with one period's data. It implements `spec.EffectPlugin`."""

    def __init__(
        self,
        effect: SimpleEffect,
        covariates: tuple[Floats | int, ...],
        constants: Constants,
        provider: ArrayStates,
    ) -> None:
        self._provider, self._is_compiled = provider, effect._compiled and not effect._has_formula()
        self.effect, self.covariates, self.constants = effect, covariates, constants
        defined = defined_methods(effect)
        if effect._has_target() and "values" not in defined:  # `statistic` then only serves that
            defined += (
                ["changes", "tie_values"] if isinstance(effect, NetworkEffect) else ["changes"]
            )
        elif effect._has_formula() and isinstance(effect, NetworkEffect):
            defined.append("tie_values")  # the formula without its factor x, if it has one
        names = ("statistic", "values" if "values" in defined else "changes", "tie_values")
        self._methods = [name if name in defined else None for name in names]  # by `spec.Method`
        self._machine_code: list[CompiledEffect] = []  # the kernel only has addresses into these

    def bind(self, arrays: dict[str, Any]) -> tuple[list[Any], Integers | None]:
        """Return the methods for one simulator's live state."""
        state = assemble_state(arrays, self.constants, self._provider)
        if self._is_compiled:
            self._machine_code.append(compiled := CompiledEffect(self.effect, state))
            return [name and compiled.address(name) for name in self._methods], compiled.slots
        functions: list[Any] = [
            name and partial(getattr(self.effect, name), state) for name in self._methods
        ]
        if "values" in self._methods:  # a rate's, which takes no ego
            values = functions[Method.CHANGES]
            functions[Method.CHANGES] = lambda ego: values()
        elif self.effect._has_target():
            target = self.effect._target_formula
            functions[Method.STATISTIC] = lambda ego: target(state)[ego].sum()
            if functions[Method.TIE_VALUES] and without_factor_x(target, state) is not None:
                functions[Method.TIE_VALUES] = lambda ego: np.asarray(
                    without_factor_x(target, state)
                )[ego]
        return functions, None

    def error(self, arrays: dict[str, Any], method: int, ego: int, outcome: Any) -> BaseException:
        """Return what to raise for a call that failed."""
        state, name = (
            assemble_state(arrays, self.constants, self._provider),
            str(self._methods[method]),
        )
        if not self._is_compiled:
            return explain(self.effect, name, state, ego, outcome)
        call(self.effect, name, state, ego)  # machine code has no traceback, but Python has
        return CompiledEffect.failure(self.effect, name, ego)

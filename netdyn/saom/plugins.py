"""A user's effect, as the kernel calls it."""

from __future__ import annotations

from functools import partial
from typing import Any

from netdyn._typing import Floats, Integers
from netdyn.effects.base import SimpleEffect
from netdyn.effects.calls import call, defined_methods, explain
from netdyn.effects.compilation import CompiledEffect
from netdyn.effects.state import Constants, assemble_state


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

"""Calls a user's methods, and turns what goes wrong into an error that names the effect."""

from __future__ import annotations

from typing import Any

import numpy as np

from netdyn._typing import Floats
from netdyn.effects.base import (
    BehaviorEffect,
    GratificationEffect,
    NetworkEffect,
    RateEffect,
    SimpleEffect,
)
from netdyn.effects.state import State
from netdyn.errors import ModelError, NetdynError

_BASES = (NetworkEffect, BehaviorEffect, RateEffect, GratificationEffect)
_SIGNATURES = {
    NetworkEffect: ("changes", "tie_values"),
    BehaviorEffect: ("changes",),
    RateEffect: ("values",),
    GratificationEffect: ("changes",),
}


def overrides(effect: SimpleEffect, method: str) -> bool:
    """Whether the method is more than the base class's default."""
    base = next(base for base in _BASES if isinstance(effect, base))
    return getattr(type(effect), method, None) is not getattr(base, method, None)


def defined_methods(effect: SimpleEffect) -> list[str]:
    """The methods that define the effect. The kernel derives the others."""
    base = next(base for base in _BASES if isinstance(effect, base))
    if base is GratificationEffect:
        if not (overrides(effect, "statistic") or overrides(effect, "changes")):
            raise effect._undefined("statistic(self, state, ego, alter)")
        return ["changes"]
    if not overrides(effect, "statistic"):
        raise effect._undefined("statistic(self, state, ego)")
    if effect.elementary and base is not RateEffect and not overrides(effect, "changes"):
        raise effect._undefined("changes(self, state, ego), since it is elementary")
    own = effect._user_methods()
    # What a built-in parent derived from its statistic does not hold for a new statistic.
    stale = {"changes", "tie_values", "values"} - own if "statistic" in own else set()
    if effect.elementary:
        stale.discard("changes")
    return ["statistic", *(m for m in _SIGNATURES[base] if overrides(effect, m) and m not in stale)]


def expected_shape(effect: SimpleEffect, method: str, actors: int) -> tuple[int, ...]:
    """What a method must return."""
    if method == "statistic":
        return ()
    return (2,) if isinstance(effect, BehaviorEffect) else (actors,)


def _fault(effect: SimpleEffect, method: str, state: State, ego: int, outcome: Any) -> str | None:
    """What is wrong with a returned value, if anything."""
    shape = expected_shape(effect, method, state.n)
    wanted = f"an array of shape {shape}" if shape else "one number"
    try:
        array = np.asarray(outcome)
    except ValueError:
        return f"returned a ragged list, but must return {wanted}"
    if array.dtype.kind not in "biuf":
        return f"returned {outcome!r:.60}, but must return {wanted}"
    if array.shape != shape:
        return f"returned shape {array.shape}, but must return {wanted}"
    bad = np.atleast_1d(~np.isfinite(array))
    if shape and isinstance(effect, NetworkEffect | GratificationEffect):
        bad[ego] = False
    if not bad.any():
        return None
    value = array.flat[bad.argmax()]
    place = f" at position {bad.argmax()}" if shape else ""
    return f"returned {'NaN' if np.isnan(value) else value}{place}, but must be finite"


def explain(
    effect: SimpleEffect, method: str, state: State, ego: int, outcome: Any
) -> BaseException:
    """The error for a call that raised `outcome`, or returned it though it is unusable."""
    where = f"The effect {effect!r}: {method}" + f" for ego {ego}" * (method != "values")
    if not isinstance(outcome, BaseException):
        return ModelError(f"{where} {_fault(effect, method, state, ego, outcome)}.")
    text = str(outcome)
    writes = isinstance(outcome, ValueError) and ("read-only" in text or "WRITEABLE" in text)
    if writes or (isinstance(outcome, AttributeError) and "can't set attribute" in text):
        error = ModelError(f"{where} writes to the state, which is read-only. Work on a copy.")
        error.__cause__ = outcome
        return error
    if isinstance(outcome, Exception) and not isinstance(outcome, NetdynError):
        outcome.add_note(f"{where} raised this.")
    return outcome


def call(effect: SimpleEffect, method: str, state: State, ego: int, *alter: int) -> Floats:
    """A method's checked result, as an array of floats."""
    try:
        outcome = getattr(effect, method)(
            *([state] if method == "values" else [state, ego]), *alter
        )
    except Exception as error:
        if (explained := explain(effect, method, state, ego, error)) is error:
            raise
        raise explained from error
    if _fault(effect, method, state, ego, outcome):
        raise explain(effect, method, state, ego, outcome)
    result = np.array(outcome, dtype=float)
    if result.ndim and isinstance(effect, NetworkEffect | GratificationEffect):
        result[ego] = 0
    return result

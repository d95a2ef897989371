"""Calls a user's methods, and turns what goes wrong into an error that names the effect."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from netdyn._checks import did_you_mean
from netdyn._typing import Floats
from netdyn.effects.base import (
    STATE_METHODS,
    BehaviorEffect,
    GratificationEffect,
    NetworkEffect,
    RateEffect,
    SimpleEffect,
    TieSum,
)
from netdyn.effects.state import State, with_network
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
    if getattr(type(effect), method, None) is not getattr(base, method, None):
        return True
    if effect._method("formula") is None:
        return False
    has_steps = isinstance(effect, BehaviorEffect) and effect._has_steps()
    has_contributions = isinstance(effect, NetworkEffect) and effect._has_contributions()
    from_formula = {
        "statistic": True,
        "changes": effect.elementary or has_steps or has_contributions,
        "tie_values": isinstance(effect, TieSum)
        and effect._definer("formula") not in effect._user_classes(),
        "values": effect._has_formula(),
    }
    return from_formula[method]


def possible_methods(effect: SimpleEffect) -> tuple[str, ...]:
    """Return the names of the methods that an effect of this kind may define."""
    base = next(base for base in _BASES if isinstance(effect, base))
    return ("statistic", *_SIGNATURES[base])


def defined_methods(effect: SimpleEffect) -> list[str]:
    """The methods that define the effect. The kernel derives the others."""
    base = next(base for base in _BASES if isinstance(effect, base))
    if base is GratificationEffect:
        if not (overrides(effect, "statistic") or overrides(effect, "changes")):
            raise effect._undefined("statistic(self, state, ego, alter)")
        return ["changes"]
    if not overrides(effect, "statistic"):
        raise effect._undefined("statistic(self, state, ego) or formula(self, state)")
    if effect.elementary and base is not RateEffect and not overrides(effect, "changes"):
        raise effect._undefined("changes(self, state, ego), since it is elementary")
    own = effect._user_methods()
    # What a built-in parent derived from its statistic does not hold for a new statistic.
    stale = {"changes", "tie_values", "values"} - own if "statistic" in own else set()
    if effect.elementary:
        stale.discard("changes")
    return ["statistic", *(m for m in _SIGNATURES[base] if overrides(effect, m) and m not in stale)]


def expected_shape(effect: SimpleEffect, method: str, state: State) -> tuple[int, ...]:
    """Return the shape of what a method must give."""
    actors, of_ties = state.n, isinstance(effect, NetworkEffect | GratificationEffect)
    receivers = state.x.shape[1] if of_ties and state.x is not None else actors
    if method == "statistic":
        return ()
    if method == "steps":
        return (2, actors)
    if method in STATE_METHODS:
        return (actors, receivers) if isinstance(effect, NetworkEffect) else (actors,)
    return (2,) if isinstance(effect, BehaviorEffect) else (receivers,)


def has_own_entry(effect: SimpleEffect, state: State) -> bool:
    """Return whether the effect's rows have an entry for the ego itself, which is ignored."""
    return isinstance(effect, NetworkEffect | GratificationEffect) and not state.is_two_mode


def _fault(effect: SimpleEffect, method: str, state: State, ego: int, outcome: Any) -> str | None:
    """What is wrong with a returned value, if anything."""
    shape = expected_shape(effect, method, state)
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
    if len(shape) == 1 and has_own_entry(effect, state):
        bad[ego] = False
    if not bad.any():
        return None
    value = array.flat[bad.argmax()]
    place = f" at position {bad.argmax()}" if shape else ""
    return f"returned {'NaN' if np.isnan(value) else value}{place}, but must be finite"


def _invoke(effect: SimpleEffect, method: str, state: State, ego: int, *alter: int) -> Any:
    if method in STATE_METHODS and (of_state := effect._method(method)):
        return of_state(state)
    return getattr(effect, method)(*([state] if method == "values" else [state, ego]), *alter)


def _stand_in(actors: int, axes: int) -> Floats:
    """Return values of 1 and 2, which suit a logarithm, a division and an index alike."""
    return np.resize([1.0, 2.0], (actors,) * axes)


def _with_covariates(state: State, *covariates: Floats) -> State:
    """Return a state with these covariates, and without a start or constants that lack them."""
    return State(*state._replace(v=covariates[0], covariates=covariates))


def _richer_states(effect: SimpleEffect, state: State) -> Iterator[tuple[State, str]]:
    """Yield states with something that this one lacks, and the advice if that is what it needs."""
    n, given, name = state.n, state.covariates, type(effect).__name__
    for count, axes in ((1, 1), (1, 2), (2, 1)):
        kind = "a dyadic covariate" if axes == 2 else "a covariate"
        names = ", ".join(['"name"'] * (len(given) + count))
        if given:
            advice = f"it reads more than the {len(given)} covariate(s) that it was given"
        else:
            advice = f"it reads {kind}, but was given none"
        advice += f". Name the panel's variables as its arguments: {name}({names})"
        yield _with_covariates(state, *given, *[_stand_in(n, axes)] * count), advice
    if state.z is None:
        advice = (
            "it reads state.z, which only the effects on a behaviour have. Name the behaviour "
            f'as a covariate, {name}("name"), and read state.v'
        )
        yield state._replace(z=_stand_in(n, 1)), advice
    if state.x is None:
        yield with_network(state, np.eye(n, k=1)), "it reads a network, but the panel has none"
    for k, values in enumerate(given):
        kinds = ["a covariate of actors", "a dyadic covariate"]
        found, wanted = kinds if values.ndim == 1 else reversed(kinds)
        swapped = _with_covariates(
            state, *given[:k], _stand_in(n, 3 - values.ndim), *given[k + 1 :]
        )
        yield swapped, f"its covariate number {k + 1} is {found}, but it needs {wanted}"


def _missing_input(effect: SimpleEffect, method: str, state: State, ego: int) -> str | None:
    """Return the advice for a failed method that works once it has an input that was lacking."""

    def works(state: State) -> bool:
        with suppress(Exception), np.errstate(all="ignore"):
            return not _fault(effect, method, state, ego, _invoke(effect, method, state, ego))
        return False

    same_kinds = [_stand_in(state.n, values.ndim) for values in state.covariates]
    if works(state) or (same_kinds and works(_with_covariates(state, *same_kinds))):
        return None  # then the cause lies in the values
    return next((advice for richer, advice in _richer_states(effect, state) if works(richer)), None)


def _misspelt_attribute(effect: SimpleEffect, error: BaseException) -> str | None:
    """Return the advice if the method asked the state or the effect for what it does not have."""
    if not (isinstance(error, AttributeError) and error.name):
        return None
    if not (isinstance(error.obj, State) or error.obj is effect):
        return None
    known = [name for name in dir(error.obj) if not name.startswith("_")]
    owner = "self" if error.obj is effect else "state"
    return f"it reads {owner}.{error.name}, which does not exist.{did_you_mean(error.name, known)}"


def explain(
    effect: SimpleEffect, method: str, state: State, ego: int, outcome: Any
) -> BaseException:
    """The error for a call that raised `outcome`, or returned it though it is unusable."""
    where = f"The effect {effect!r}: {method}"
    if method not in ("values", *STATE_METHODS):
        where += f" for ego {ego}"
    is_error = isinstance(outcome, BaseException)
    if is_error and (isinstance(outcome, NetdynError) or not isinstance(outcome, Exception)):
        return outcome
    if advice := _missing_input(effect, method, state, ego):
        advice += "."
    if advice := advice or _misspelt_attribute(effect, outcome):
        error = ModelError(f"{where} failed because {advice}")
        error.__cause__ = outcome if is_error else None
        return error
    if not isinstance(outcome, BaseException):
        return ModelError(f"{where} {_fault(effect, method, state, ego, outcome)}.")
    text = str(outcome)
    writes = isinstance(outcome, ValueError) and ("read-only" in text or "WRITEABLE" in text)
    if writes or (isinstance(outcome, AttributeError) and "can't set attribute" in text):
        error = ModelError(f"{where} writes to the state, which is read-only. Work on a copy.")
        error.__cause__ = outcome
        return error
    outcome.add_note(f"{where} raised this.")
    return outcome


def call(effect: SimpleEffect, method: str, state: State, ego: int, *alter: int) -> Floats:
    """A method's checked result, as an array of floats."""
    try:
        outcome = _invoke(effect, method, state, ego, *alter)
    except Exception as error:
        if (explained := explain(effect, method, state, ego, error)) is error:
            raise
        raise explained from error
    if _fault(effect, method, state, ego, outcome):
        raise explain(effect, method, state, ego, outcome)
    result = np.array(outcome, dtype=float)
    if result.ndim and has_own_entry(effect, state):
        result[ego] = 0
    return result

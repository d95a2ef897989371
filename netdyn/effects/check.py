"""Tests an effect's methods against each other."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from netdyn._checks import whole_number
from netdyn._typing import Floats
from netdyn.effects.base import (
    BehaviorEffect,
    Effect,
    GratificationEffect,
    Interaction,
    NetworkEffect,
    RateEffect,
    SimpleEffect,
    require_effect,
)
from netdyn.effects.calls import call, defined_methods, overrides
from netdyn.effects.combinations import subject
from netdyn.effects.compilation import CompiledEffect
from netdyn.effects.parameters import unwrapped
from netdyn.effects.rates import ObjectiveRate
from netdyn.effects.state import State
from netdyn.effects.trials import (
    Setting,
    Trial,
    every_trial,
    invented_setting,
    random_trial,
    smaller_trials,
)
from netdyn.errors import ModelError

_LARGEST = 10  # actors in the full check
_QUICK_TRIALS, _QUICK_SIZE = 12, 6
# What must be equal: a phrase for each side, and its value.
Claim = tuple[str, Any, str, Any]


def _close(a: Any, b: Any, size: float = 0.0) -> bool:
    """`size` is that of the numbers whose difference one of the two is."""
    return bool(np.all(np.abs(a - b) <= 1e-9 + 1e-7 * np.abs(b) + 1e-12 * size))


def _changes(effect: SimpleEffect, trial: Trial) -> Floats:
    """The changes for the trial's alters, or for a behaviour's steps down and up."""
    state, ego = trial.state(), trial.ego
    if "changes" in defined_methods(effect):
        row = call(effect, "changes", state, ego)
        return row if isinstance(effect, BehaviorEffect) else row[list(trial.actors[1:])]
    return _derived_changes(effect, trial, state)


def _derived_changes(effect: SimpleEffect, trial: Trial, state: State) -> Floats:
    """The same from `statistic`. NaN for a step out of the behaviour's range."""
    ego = trial.ego
    now = call(effect, "statistic", state, ego)

    def gain(after: Trial | None) -> Any:
        return np.nan if after is None else call(effect, "statistic", after.state(), ego) - now

    if isinstance(effect, BehaviorEffect):
        return np.array([gain(trial.stepped(step)) for step in (-1, 1)])
    return np.array([gain(trial.toggled(j)) * (1 - 2 * state.x[ego, j]) for j in trial.actors[1:]])


def _claims(effect: SimpleEffect, trial: Trial, state: State) -> Iterator[Claim]:
    methods, ego = defined_methods(effect), trial.ego
    results = {method: call(effect, method, state, ego) for method in methods}
    if isinstance(effect, RateEffect) and "values" in methods:
        yield f"values[{ego}] is", results["values"][ego], "statistic is", results["statistic"]
    elif isinstance(effect, GratificationEffect):
        for j in trial.actors[1:] if overrides(effect, "statistic") else ():
            value = call(effect, "statistic", state, ego, j)
            yield f"changes[{j}] is", results["changes"][j], f"statistic for alter {j} is", value
    elif "changes" in methods and not effect.elementary:
        derived = _derived_changes(effect, trial, state)
        if isinstance(effect, BehaviorEffect):
            causes = {0: "a step down", 1: "a step up"}
        else:
            causes = {j: f"the tie {ego} -> {j}" for j in trial.actors[1:]}
        for (k, cause), value in zip(causes.items(), derived, strict=True):
            if not np.isnan(value):
                yield f"changes[{k}] is", results["changes"][k], f"{cause} adds to statistic", value
    if "tie_values" in methods:
        total = state.x[ego] @ results["tie_values"]
        yield "the ego's tie_values sum to", total, "statistic is", results["statistic"]
    if effect._compiled:
        compiled = CompiledEffect(effect, state)
        for method, result in results.items():
            yield f"compiled {method} gives", compiled.call(method, ego), "Python gives", result


def _disagreement(effect: SimpleEffect, trial: Trial) -> str | None:
    state = trial.state()
    is_directed = isinstance(effect, GratificationEffect)
    size = 0.0 if is_directed else abs(float(call(effect, "statistic", state, trial.ego)))
    for first, a, second, b in _claims(effect, trial, state):
        if not _close(a, b, size):
            return f"{first} {np.round(a, 9).tolist()}, but {second} {np.round(b, 9).tolist()}"
    return None


def _require_agreement(effect: SimpleEffect, trials: Iterable[Trial]) -> None:
    for trial in trials:
        if (fault := _disagreement(effect, trial)) is None:
            continue
        while smaller := next((t for t in smaller_trials(trial) if _disagreement(effect, t)), None):
            trial = smaller
        fault = _disagreement(effect, trial) or fault
        hint = "\nIf changes is meant to differ from statistic, set elementary = True."
        is_elementary_at_heart = fault.startswith("changes") and "adds" in fault
        raise ModelError(
            f"The methods of the effect {effect!r} disagree: {fault}. The smallest graph found "
            f"on which they do:\n{trial}{hint * is_elementary_at_heart}"
        )


def _kind_on(effect: SimpleEffect, trial: Trial) -> Interaction:
    """The narrowest kind of interaction that this trial does not rule out."""
    row = _changes(effect, trial)
    if isinstance(effect, BehaviorEffect):
        others = [_changes(effect, t) for t in map(trial.stepped, (-1, 1)) if t is not None]
        slopes = np.concatenate([changes * (-1, 1) for changes in (row, *others)])
        slopes = slopes[~np.isnan(slopes)]
        return "ego" if _close(slopes, slopes[0]) else "general"
    if not _close(row, _changes(effect, trial.toggled(trial.actors[1]))):
        # An elementary effect is defined by its changes, so their products are defined too.
        return "dyadic" if effect.elementary else "general"
    return "ego" if _close(row, row[0]) else "dyadic"


def interaction_of(effect: SimpleEffect, setting: Setting) -> Interaction:
    """How an effect may enter a product, found by trying it."""
    if isinstance(effect, GratificationEffect):
        return "dyadic"
    generator = np.random.default_rng(0)
    kinds = {_kind_on(effect, random_trial(setting, 7, generator)) for _ in range(40)}
    return "general" if "general" in kinds else "dyadic" if "dyadic" in kinds else "ego"


def _require_interaction(effect: SimpleEffect, setting: Setting) -> None:
    order = ("ego", "dyadic", "general")
    declared = effect.interaction
    if declared is None or not isinstance(effect, NetworkEffect | BehaviorEffect):
        return
    if declared not in order:
        raise ModelError(f"The interaction of {effect!r} must be one of {order}, or None.")
    if declared != "general":
        found = interaction_of(effect, setting)
        if order.index(found) > order.index(declared):
            raise ModelError(
                f"The effect {effect!r} declares interaction={declared!r}, but its changes "
                f"are of the kind {found!r}."
            )


def quick_check(effect: SimpleEffect, setting: Setting) -> None:
    """The check that runs before a fit: a few small graphs, among the real actors."""
    generator = np.random.default_rng(0)
    trials = (random_trial(setting, _QUICK_SIZE, generator) for _ in range(_QUICK_TRIALS))
    _require_agreement(effect, trials)


def _covariate_axes(effect: SimpleEffect, dyadic: Iterable[str] | None) -> tuple[int, ...]:
    """Unless told, take the covariates for vectors, or for matrices if only that works."""
    names = () if effect._takes == "network" else effect._names()
    if dyadic is not None:
        matrices = {dyadic} if isinstance(dyadic, str) else set(dyadic)
        return tuple(1 + (name in matrices) for name in names)
    if not names or effect._takes != "anything":
        return (1 + (effect._takes == "dyadic"),) * len(names)
    generator = np.random.default_rng(0)
    for axes in (1, 2):
        setting = invented_setting(
            6, (axes,) * len(names), subject(effect) == "behavior", generator
        )
        try:
            for _ in range(5):
                trial = random_trial(setting, 6, generator)
                for method in defined_methods(effect):
                    call(effect, method, trial.state(), trial.ego)
        except Exception:  # the check proper reports it, if neither shape works
            continue
        return (axes,) * len(names)
    return (1,) * len(names)


def check_effect(
    effect: Effect,
    *,
    actors: int | None = None,
    dyadic: Iterable[str] | None = None,
    draws: int = 200,
    seed: int = 0,
) -> None:
    """Test an effect's methods against its `statistic`, as far as they must agree.

    It tries every graph on two and three actors, then random ones on up to ten. If the methods
    disagree, it raises a `ModelError` that shows the smallest such graph. A compiled effect is
    also compared with its Python source.

    Parameters
    ----------
    effect
        An effect. Of a product, sum or gratification term, each part is checked.
    actors
        The number of actors, for an effect that works only with one.
    dyadic
        The names among the effect's covariates that are matrices. None: found by trying.
    draws
        The number of random graphs.
    """
    monomials = unwrapped(require_effect(effect, "check_effect"))._monomials()
    generator = np.random.default_rng(whole_number(seed, "seed", 0))
    sizes = np.linspace(4, _LARGEST + 0.99, whole_number(draws, "draws")).astype(int).tolist()
    if actors is not None:
        whole_number(actors, "actors", 2)
    for part in dict.fromkeys(factor for monomial in monomials for factor in monomial.factors):
        if not isinstance(part, ObjectiveRate):
            _check_part(part, actors, _covariate_axes(part, dyadic), sizes, generator)


def _check_part(
    effect: SimpleEffect,
    actors: int | None,
    axes: tuple[int, ...],
    sizes: list[int],
    generator: np.random.Generator,
) -> None:
    def setting(size: int) -> Setting:
        return invented_setting(actors or size, axes, subject(effect) == "behavior", generator)

    # Many a sound definition divides by n - 2, so the tiny graphs lie among three actors.
    for size in (2, 3)[: (actors or 3) - 1]:
        _require_agreement(effect, every_trial(setting(3), size, generator))
    _require_agreement(effect, (random_trial(setting(size), size, generator) for size in sizes))
    _require_interaction(effect, setting(_LARGEST))

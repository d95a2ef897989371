"""Tests an effect's methods against each other."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from netdyn._checks import whole_number
from netdyn._limits import MOST_REPETITIONS, require_memory
from netdyn.effects.base import (
    STATE_METHODS,
    BehaviorEffect,
    Effect,
    GratificationEffect,
    RateEffect,
    SimpleEffect,
    require_effect,
)
from netdyn.effects.calls import call, defined_methods, overrides
from netdyn.effects.combinations import subject
from netdyn.effects.compilation import CompiledEffect
from netdyn.effects.parameters import unwrapped
from netdyn.effects.properties import close, derived_changes, interaction_of
from netdyn.effects.rates import ObjectiveRate
from netdyn.effects.spelling import warn_of_misspellings
from netdyn.effects.trials import (
    Setting,
    Trial,
    affordable_states,
    every_trial,
    invented_setting,
    observed_trials,
    random_trial,
    smallest_trial,
)
from netdyn.errors import ModelError

_SMALLEST, _LARGEST = 4, 10  # actors in `check_effect`; many a sound effect divides by n - 3
# Invented graphs before a fit. The larger ones reach degrees that only simulations may have.
_INVENTED_SIZES, _INVENTED_ALTERS = (6, 12, 6, 24) * 4, 5
# What covariates may hold, and what was subtracted: centred, positive, codes, and 0 or 1.
_COVARIATE_VALUES = (((-0.75, 0.25, 1.25), 0.75), ((1, 2, 3), 0), ((0, 1, 2), 0), ((0, 1), 0))
_BYTES_A_PAIR = 80  # two states, each with its matrix and lists, and the copies that make them
_KINDS = ("undirected", "two-mode")  # tried if an effect refuses a directed network
_MOST_GUESSES = 500  # at the data that an effect expects; enough for four covariates
# What must be equal: a phrase for each side, and its value.
Claim = tuple[str, Any, str, Any]
SettingMaker = Callable[..., Setting]


def _claims(effect: SimpleEffect, trial: Trial, results: dict[str, Any]) -> Iterator[Claim]:
    state, ego = trial.state, trial.ego
    if isinstance(effect, RateEffect) and "values" in results:
        yield f"values[{ego}] is", results["values"][ego], "statistic is", results["statistic"]
    elif isinstance(effect, GratificationEffect):
        for j in trial.alters if overrides(effect, "statistic") else ():
            value = call(effect, "statistic", state, ego, j)
            yield f"changes[{j}] is", results["changes"][j], f"statistic for alter {j} is", value
    elif "changes" in results and not effect.elementary:
        if isinstance(effect, BehaviorEffect):
            causes = {0: "a step down", 1: "a step up"}
        else:
            causes = {j: f"the tie {ego} -> {j}" for j in trial.alters}
        for (k, cause), value in zip(causes.items(), derived_changes(effect, trial), strict=True):
            if not np.isnan(value):
                yield f"changes[{k}] is", results["changes"][k], f"{cause} adds to statistic", value
    if "tie_values" in results:
        total = state.x[ego] @ results["tie_values"]
        yield "the ego's tie_values sum to", total, "statistic is", results["statistic"]
    if effect._compiled:
        compiled = CompiledEffect(effect, state)
        for method, result in results.items():
            yield f"compiled {method} gives", compiled.call(method, ego), "Python gives", result


def _disagreement(effect: SimpleEffect, trial: Trial) -> str | None:
    results = {m: call(effect, m, trial.state, trial.ego) for m in defined_methods(effect)}
    size = max(float(np.abs(result).max()) for result in results.values())
    for first, a, second, b in _claims(effect, trial, results):
        if not close(a, b, size):
            return f"{first} {np.round(a, 9).tolist()}, but {second} {np.round(b, 9).tolist()}"
    return None


def _disagrees(effect: SimpleEffect, trial: Trial) -> bool:
    """Return whether the methods disagree. A state on which they fail does not count."""
    with suppress(Exception), np.errstate(all="ignore"):
        return _disagreement(effect, trial) is not None
    return False


def _require_agreement(effect: SimpleEffect, trials: Iterable[Trial]) -> None:
    for trial in trials:
        if (fault := _disagreement(effect, trial)) is None:
            continue
        trial = smallest_trial(trial, partial(_disagrees, effect))
        fault = _disagreement(effect, trial) or fault
        source = f", a part of {trial.wave} with the actors counted from 0" if trial.wave else ""
        message = (
            f"The methods of the effect {effect!r} disagree: {fault}. The smallest graph found "
            f"on which they do{source}:\n{trial}"
        )
        if fault.startswith("changes") and "adds" in fault:
            message += "\nIf changes is meant to differ from statistic, set elementary = True."
        raise ModelError(message)


def check_on_data(effect: SimpleEffect, settings: Sequence[Setting]) -> None:
    """Test an effect on the observed waves, and on invented graphs among the real actors."""
    generator, states = np.random.default_rng(0), affordable_states(settings)
    _require_agreement(effect, observed_trials(settings, states, generator))
    for k, size in enumerate(_INVENTED_SIZES[: states // _INVENTED_ALTERS]):
        trial = random_trial(settings[k % len(settings)], size, generator)
        trial = replace(trial, alters=trial.alters[:_INVENTED_ALTERS])
        # The effect may fail here and still be sound, since no simulation need reach this state.
        if _disagrees(effect, trial):
            _require_agreement(effect, [trial])


def _possible_axes(effect: SimpleEffect, dyadic: Iterable[str] | None) -> Iterator[list[int]]:
    """Yield the numbers of axes that the covariates may have, the likeliest first."""
    names = effect._names()
    if effect._is_builtin():
        yield [] if effect._takes == "network" else [1 + (effect._takes == "dyadic")] * len(names)
        return
    choices = [(2, 1) if effect._takes == "dyadic" else (1, 2)] * len(names)
    if dyadic is not None:
        matrices = {dyadic} if isinstance(dyadic, str) else set(dyadic)
        choices = [(2, 2) if name in matrices else (1, 1) for name in names]
    for axes in dict.fromkeys(islice(product(*choices), _MOST_GUESSES)):
        yield list(axes)
        for network in range(len(axes)):  # a network's name gives no covariate
            yield [*axes[:network], *axes[network + 1 :]]


def _of_kind(maker: SettingMaker, kind: str, actors: int, **options: Any) -> Setting:
    """Return the invented data with a network that is not directed."""
    setting = maker(actors, **options)
    if kind == "undirected":
        return replace(setting, is_undirected=True)
    return replace(setting, second_mode=actors)


def _setting_maker(
    effect: SimpleEffect, actors: int | None, dyadic: Iterable[str] | None
) -> SettingMaker:
    """Return a function that invents the kind of data on which the effect runs.

    An effect does not declare whether it reads vectors or matrices, positive numbers or codes, or
    (for a rate) a behaviour. If nothing works, the check reports the failure on the first guess.
    """
    behaviors: dict[str, list[tuple[int, int] | None]] = {
        "network": [None],
        "behavior": [(1, 4), (0, 1)],
        "rate": [None, (1, 4), (0, 1)],
    }
    guesses = product(_COVARIATE_VALUES, behaviors[subject(effect)], _possible_axes(effect, dyadic))
    makers = [
        partial(invented_setting, axes=axes, levels=levels, values=values, center=center)
        for (values, center), levels, axes in islice(guesses, _MOST_GUESSES)
    ]
    makers += [partial(_of_kind, maker, kind) for kind in _KINDS for maker in makers]
    for maker in makers:
        generator = np.random.default_rng(0)
        with suppress(Exception), np.errstate(all="ignore"):
            for _ in range(2 * _LARGEST):
                trial = random_trial(maker(actors or 6, generator=generator), 6, generator)
                for method in defined_methods(effect):
                    call(effect, method, trial.state, trial.ego)
            return maker
    return makers[0]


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
    also compared with its Python source. A method or attribute that looks misspelt gets a warning.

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
    draws = whole_number(draws, "draws", 1, MOST_REPETITIONS)
    sizes = np.linspace(_SMALLEST, _LARGEST + 0.99, draws).astype(int)
    if actors is not None:
        size = _BYTES_A_PAIR * whole_number(actors, "actors", 2) ** 2
        require_memory(size, f"The matrices of {actors:,} actors", "Give fewer actors.")
    parts = dict.fromkeys(factor for monomial in monomials for factor in monomial.factors)
    if dyadic is not None:
        dyadic = [dyadic] if isinstance(dyadic, str) else list(dyadic)
    for part in parts:
        if not isinstance(part, ObjectiveRate):
            warn_of_misspellings(part)
            maker = _setting_maker(part, actors, dyadic)
            _check_formulas(part, maker(actors or _LARGEST, generator=np.random.default_rng(0)))
            _check_part(
                part, partial(maker, generator=generator), actors, sizes.tolist(), generator
            )


def _check_formulas(effect: SimpleEffect, setting: Setting) -> None:
    """Refuse a formula, or a method that goes with it, of the wrong shape or not finite."""
    trial = random_trial(setting, _LARGEST, np.random.default_rng(0))
    for name in STATE_METHODS if effect._has_formula() else ():
        for ties in (trial.ties, trial.ties[:0]) if effect._method(name) else ():
            call(effect, name, replace(trial, ties=ties).state, trial.ego)


def _check_part(
    effect: SimpleEffect,
    setting: SettingMaker,
    actors: int | None,
    sizes: list[int],
    generator: np.random.Generator,
) -> None:
    for size in (2, 3)[: (actors or 3) - 1]:
        _require_agreement(effect, every_trial(setting(actors or _SMALLEST), size, generator))
    trials = (random_trial(setting(actors or size), size, generator) for size in sizes)
    _require_agreement(effect, trials)
    if effect.interaction is not None:
        interaction_of(effect, [setting(actors or _LARGEST)], strict=True)

"""Finds out by trial what a user's effect does not declare.

That is how it may enter a product, how it depends on a covariate's unit, and whose values it
needs. An invented state on which the effect fails is skipped, since no simulation need reach it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.effects.base import (
    BehaviorEffect,
    GratificationEffect,
    Interaction,
    NetworkEffect,
    RateEffect,
    SimpleEffect,
)
from netdyn.effects.calls import call, defined_methods
from netdyn.effects.trials import Setting, Trial, affordable_states, observed_trials, random_trial
from netdyn.errors import ModelError

T = TypeVar("T")
_KINDS: tuple[Interaction, ...] = ("ego", "dyadic", "general")
_RANDOM_ACTORS = 7  # enough for the usual subgraphs, which have up to four
_IN_OWN_UNIT = ("center", "mean", "lowest", "range", "mean_distance")  # of `VariableConstants`
_NO_CELL = slice(0)
_STATES_A_TRIAL = 25  # roughly what each question below asks of one trial


def close(a: Any, b: Any, size: float = 0.0) -> bool:
    """Return whether the two differ only by rounding, in sums of numbers as large as `size`."""
    return bool(np.all(np.abs(a - b) <= 1e-9 + 1e-7 * np.abs(b) + 1e-10 * size))


def derived_changes(effect: SimpleEffect, trial: Trial) -> Floats:
    """Return the changes as `statistic` implies them. NaN for a step out of a behaviour's range."""
    ego = trial.ego
    now = call(effect, "statistic", trial.state, ego)

    def gain(after: Trial | None) -> Any:
        return np.nan if after is None else call(effect, "statistic", after.state, ego) - now

    if isinstance(effect, BehaviorEffect):
        return np.array([gain(trial.stepped(step)) for step in (-1, 1)])
    signs = 1 - 2 * trial.state.x[ego]
    return np.array([gain(trial.toggled(j)) * signs[j] for j in trial.alters])


def _changes(effect: SimpleEffect, trial: Trial) -> Floats:
    """Return the changes for the trial's alters, or for a behaviour's steps down and up."""
    if "changes" not in defined_methods(effect):
        return derived_changes(effect, trial)
    row = call(effect, "changes", trial.state, trial.ego)
    return row if isinstance(effect, BehaviorEffect) else row[list(trial.alters)]


def _answers(settings: Sequence[Setting], question: Callable[[Trial], T]) -> Iterator[T]:
    """Yield the answer to the question on observed and on invented states."""
    generator = np.random.default_rng(0)
    count = max(affordable_states(settings) // _STATES_A_TRIAL, 8)
    for trial in observed_trials(settings, 5 * count // 2, generator):
        yield question(replace(trial, alters=trial.alters[:_RANDOM_ACTORS]))
    for k in range(count):
        trial = random_trial(settings[k % len(settings)], _RANDOM_ACTORS, generator)
        try:
            with np.errstate(all="ignore"):
                answer = question(trial)
        except Exception:
            continue
        yield answer


def _kind_on(effect: SimpleEffect, trial: Trial) -> Interaction:
    """Return the narrowest kind of interaction that this trial does not rule out."""
    row = _changes(effect, trial)
    if isinstance(effect, BehaviorEffect):
        others = [_changes(effect, t) for t in map(trial.stepped, (-1, 1)) if t is not None]
        slopes = np.concatenate([changes * (-1, 1) for changes in (row, *others)])
        slopes = slopes[~np.isnan(slopes)]
        return "ego" if close(slopes, slopes[0], np.abs(slopes).max()) else "general"
    size, state = np.abs(row).max(), trial.state
    if isinstance(effect, NetworkEffect) and effect._has_contributions():
        # These are taken before the change, so it is enough that all alters have the same.
        return "ego" if close(row, row[0], size) else "dyadic"
    has_room = state.outdegree[trial.ego] + 2 <= (trial.setting.max_degree or math.inf)
    for alter in trial.alters[:2]:
        if not (has_room or state.x[trial.ego, alter]):
            continue
        if not close(row, _changes(effect, trial.toggled(alter)), size):
            # An elementary effect is defined by its changes, so their products are defined too.
            return "dyadic" if effect.elementary else "general"
    return "ego" if close(row, row[0], size) else "dyadic"


def interaction_of(
    effect: SimpleEffect, settings: Sequence[Setting], *, strict: bool = False
) -> Interaction:
    """Return how an effect may enter a product.

    A declaration that the trials contradict gets a warning, or an error if `strict`.
    """
    declared = effect.interaction
    if declared is not None and declared not in _KINDS:
        raise ModelError(f"The interaction of {effect!r} must be one of {_KINDS}, or None.")
    if declared == "general" or not isinstance(effect, NetworkEffect | BehaviorEffect):
        return declared or "dyadic"
    kinds = _answers(settings, lambda trial: _kind_on(effect, trial))
    found = max(kinds, key=_KINDS.index, default=_KINDS[-1])
    if declared is None or _KINDS.index(found) <= _KINDS.index(declared):
        return declared or found
    owners = (effect, *effect._user_classes())
    if not (effect._is_builtin() or any("interaction" in vars(owner) for owner in owners)):
        return found  # the declaration was a built-in parent's, for another statistic
    message = (
        f"The effect {effect!r} declares interaction={declared!r}, but its changes "
        f"are of the kind {found!r}."
    )
    if strict:
        raise ModelError(message)
    warn(f"{message} So a product with it may not be the change of any statistic.")
    return declared


def _values(effect: SimpleEffect, trial: Trial) -> Floats:
    """Return what the effect's parameter multiplies in a choice or in a rate."""
    if isinstance(effect, RateEffect):
        return np.atleast_1d(call(effect, "statistic", trial.state, trial.ego))
    return np.nan_to_num(_changes(effect, trial))


def _rescaled(trial: Trial, index: int, factor: float) -> Trial:
    """Return the trial with one covariate in another unit."""
    trial = trial.with_covariate(index, factor * trial.setting.covariates[index])
    described = list(trial.state.constants)
    described[index] = described[index]._replace(
        **{name: factor * getattr(described[index], name) for name in _IN_OWN_UNIT}
    )
    trial = replace(trial, setting=replace(trial.setting, covariate_constants=tuple(described)))
    if index > 0:  # the other constants describe the first covariate
        return trial
    old = trial.setting.constants
    constants = old._replace(
        v_center=factor * old.v_center,
        v_range=factor * old.v_range,
        v_mean_distance=factor * old.v_mean_distance,
    )
    return replace(trial, setting=replace(trial.setting, constants=constants))


def unit_power(effect: SimpleEffect, settings: Sequence[Setting], index: int) -> float:
    """Return d, if multiplying a covariate by c multiplies the effect by c ** d. Otherwise 0."""

    def power(trial: Trial) -> float | None:
        plain = _values(effect, trial)
        try:
            doubled = _values(effect, _rescaled(trial, index, 2))
        except Exception:  # the effect relies on the covariate's own unit
            return 0.0
        if not (plain.any() and doubled.any()):
            return None
        ratio = np.abs(doubled).max() / np.abs(plain).max()
        is_proportional = close(doubled / ratio / np.abs(plain).max(), plain / np.abs(plain).max())
        return round(math.log2(ratio), 6) if is_proportional else 0.0

    powers = set(_answers(settings, power)) - {None}
    return (powers.pop() or 0.0) if len(powers) == 1 else 0.0


class Reads(NamedTuple):
    """Which values of a covariate the worth of a tie i -> j needs, or an actor i's statistic."""

    first: bool  # v_i, or w_ij of a dyadic covariate
    second: bool  # v_j, or w_ji
    others: bool  # any other value, or any but v_i in a statistic that is no sum over ties


def _tie_values(effect: SimpleEffect, trial: Trial) -> Floats:
    """Return what the kernel adds up over the trial's alters, if it forms a target tie by tie."""
    if "tie_values" in defined_methods(effect):
        return call(effect, "tie_values", trial.state, trial.ego)[list(trial.alters)]
    return _changes(effect, trial)


def _is_tie_sum(effect: SimpleEffect, trial: Trial) -> bool:
    """Return whether the ego's statistic is the sum of its ties' values."""
    friends = tuple(trial.state.out_neighbors(trial.ego).tolist())
    if trial.wave is not None and len(friends) > _STATES_A_TRIAL:
        return True  # too dear to tell here; the other trials decide
    values = _tie_values(effect, replace(trial, alters=friends))
    total = call(effect, "statistic", trial.state, trial.ego)
    return close(values.sum(), total, np.abs(values).sum())


def _depends(
    measure: Callable[[Trial], Floats], trial: Trial, index: int, cells: Any, also: Any = None
) -> bool:
    """Return whether the measure responds when these cells of a covariate take other values."""
    values, before = trial.setting.covariates[index], measure(trial)
    for replacement in (values.min(), values.max(), *([] if also is None else [also])):
        changed = values.copy()
        changed[cells] = replacement
        if changed.ndim == 2 and not trial.state.constants[index].has_second_mode:
            np.fill_diagonal(changed, 0)
        try:
            after = measure(trial.with_covariate(index, changed))
        except Exception:  # it worked with the real values, so it reads these
            return True
        # The tolerance shrinks with the covariate's unit, which may be tiny.
        if not np.allclose(after, before, rtol=1e-7, atol=1e-12 * min(np.ptp(values), 1)):
            return True
    return False


def _cells_of_tie(trial: Trial, index: int) -> tuple[Any, Any]:
    """Return a covariate's two cells that `Reads` means, as far as their modes let it have them."""
    ego, alter, values = trial.ego, trial.alters[0], trial.setting.covariates[index]
    of_second_mode = trial.state.constants[index].has_second_mode
    has_alter = of_second_mode == trial.state.is_two_mode and alter < values.shape[-1]
    if values.ndim == 1:
        return _NO_CELL if of_second_mode else ego, alter if has_alter else _NO_CELL
    has_reverse = has_alter and not of_second_mode
    return (ego, alter) if has_alter else _NO_CELL, (alter, ego) if has_reverse else _NO_CELL


def covariate_reads(effect: SimpleEffect, settings: Sequence[Setting], index: int) -> Reads:
    """Return which of a covariate's values the target of a network or behaviour effect needs."""

    def statistic(trial: Trial) -> Floats:
        return call(effect, "statistic", trial.state, trial.ego)

    def tie_value(trial: Trial) -> Floats:
        return _tie_values(effect, trial)

    def ask(trial: Trial) -> tuple[bool, bool, bool, bool, bool]:
        values, alter = trial.setting.covariates[index], trial.alters[0]
        first, second = _cells_of_tie(trial, index)
        of_first, of_second = (
            values[cell] if cell != _NO_CELL else None for cell in (first, second)
        )
        rest = np.ones(values.shape, bool)
        own = values.ndim == 1 and not isinstance(effect, GratificationEffect)
        own = own and _depends(statistic, trial, index, first, of_second)
        if values.ndim == 1:
            rest[first] = False
        if isinstance(effect, BehaviorEffect):
            return own, False, _depends(statistic, trial, index, rest), False, True
        needs_more, is_sum = False, True
        if isinstance(effect, NetworkEffect):
            needs_more, is_sum = _depends(statistic, trial, index, rest), _is_tie_sum(effect, trial)
        rest[first] = rest[second] = False
        trial = replace(trial, alters=(alter,))
        return (
            own or _depends(tie_value, trial, index, first, of_second),
            _depends(tie_value, trial, index, second, of_first),
            _depends(tie_value, trial, index, rest),
            needs_more,
            is_sum,
        )

    answers = np.array(list(_answers(settings, ask)), dtype=bool).reshape(-1, 5)
    first, second, others, needs_more, _ = (bool(column.any()) for column in answers.T)
    return Reads(first, second, others or (needs_more and not answers[:, 4].all()))


def needs_alters_behavior(effect: BehaviorEffect, settings: Sequence[Setting]) -> bool:
    """Return whether an alter whose behaviour is missing would distort the effect's target.

    The target puts such an alter at the centre. That follows the built-in effects if it is as
    good as leaving the alter out, or if the effect is linear in those whom the ego chooses.
    """

    def distorts(trial: Trial) -> bool:
        ego, alter, n = trial.ego, trial.alters[0], trial.state.n
        if trial.state.is_two_mode:  # its alters are no actors, so any other actor is tried
            alter = (ego + 1 + alter % (n - 1)) % n

        def statistic(trial: Trial, value: float) -> Floats:
            z = trial.state.z.copy()
            z[alter] = value
            return call(effect, "statistic", trial.state._replace(z=z), ego)

        lowest, highest = np.subtract(trial.setting.levels or (0, 1), trial.state.z_center)
        low, centre, high = (statistic(trial, value) for value in (lowest, 0.0, highest))
        if close(low, centre) and close(high, centre):
            return False
        if trial.state.is_two_mode:
            return True
        chooses, is_chosen = np.isin([ego * n + alter, alter * n + ego], trial.ties)
        is_linear = close(low * highest - high * lowest, centre * (highest - lowest))
        if is_linear and chooses and not is_chosen:
            return False
        if is_linear and chooses:  # the out-tie alone must be what counts
            one_way = replace(trial, ties=np.setdiff1d(trial.ties, [alter * n + ego]))
            if close(statistic(one_way, highest), high):
                return False
        apart = replace(trial, ties=np.setdiff1d(trial.ties, [ego * n + alter, alter * n + ego]))
        return not (
            close(statistic(apart, 0.0), centre) and close(statistic(apart, highest), centre)
        )

    return any(_answers(settings, distorts))

"""Checks and copies the arguments of a `Panel`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from netdyn._frozen import FrozenMapping
from netdyn._limits import MOST_WAVES
from netdyn._typing import Floats
from netdyn.data.arguments import actor_labels
from netdyn.data.arrays import as_numbers, as_objects, by_actor, frozen
from netdyn.data.attributes import join_waves
from netdyn.data.kinds import Continuous, TwoMode, Undirected, declared_like
from netdyn.data.matrices import copy_network, has_two_modes, matrix_shape, matrix_size, split_waves
from netdyn.data.pairs import PairWaves, SecondMode
from netdyn.data.two_mode import copy_two_mode
from netdyn.errors import DataError


def require_choice(value: Any, first: str, second: str, argument: str) -> None:
    """Refuse a value that is neither of an argument's two choices."""
    if value not in (first, second):
        raise DataError(f"{argument} must be {first!r} or {second!r}, not {value!r}.")


def distinct_names(given: Iterable[Iterable[str]], modes: Iterable[SecondMode]) -> list[str]:
    """Return the names of all variables, with those of the second modes, or refuse a repeat."""
    names = Counter(name for variables in given for name in variables)
    names.update(name for mode in modes for name in (*mode.covariates, *mode.dyadic))
    if repeated := [name for name, count in names.items() if count > 1]:
        raise DataError(f"The name {repeated[0]!r} is used for two variables.")
    return list(names)


def split_networks(networks: dict[str, Any]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Return the networks, each in the wrapper that its kind needs, and their matrices."""
    declared, matrices = {}, {}
    for name, given in networks.items():
        what, network = f"network {name!r}", declared_like(given, given)
        if isinstance(network, TwoMode):
            waves = split_waves(network.waves, what, two_mode=True, nodes=network.nodes)
        elif isinstance(network, Undirected):
            waves = split_waves(network.waves, what)
        else:
            waves = split_waves(network, what)
            if waves and has_two_modes(waves[0]):
                network = TwoMode(waves)
        declared[name], matrices[name] = network, waves
    return declared, matrices


def waves_and_actors(
    declared: dict[str, Any],
    matrices: dict[str, list[Any]],
    behaviors: dict[str, Any],
    actors: Iterable[Any] | None,
) -> tuple[int, pd.Index]:
    """Return the number of waves and the actors' labels, from the first variable to give each."""
    counts = {name: len(waves) for name, waves in matrices.items() if len(waves) != 1}
    if counts or (matrices and not behaviors):
        name = next(iter(counts or matrices))
        what, waves = f"network {name!r}", len(matrices[name])
    elif behaviors:
        name, sample = next(iter(behaviors.items()))
        what = f"behaviour {name!r}"
        sample = join_waves(sample.values if isinstance(sample, Continuous) else sample, what)
        size, waves, *_ = (*as_objects(sample, what).shape, 1, 1)
    else:
        raise DataError("A panel needs at least one network or behaviour.")
    if waves < 2:
        raise DataError(f"A panel needs at least two waves, but {what} has {waves}.")
    if waves > MOST_WAVES:
        raise DataError(f"There are {waves:,} waves in {what}, and the limit is {MOST_WAVES:,}.")
    first, is_square = what, False
    if matrices and all(matrices.values()):
        name, (sample, *_) = next(iter(matrices.items()))
        first, is_square = f"network {name!r}", not isinstance(declared[name], TwoMode)
        where = f"{first}, wave 1"
        size = matrix_size(sample, where) if is_square else matrix_shape(sample, where)[0]
    for other, count in counts.items():
        if count != waves:
            raise DataError(f"Network {other!r} has {count} waves, but {what} has {waves}.")
    return waves, actor_labels(actors, sample, size, first, square=is_square)


def copy_networks(
    declared: dict[str, Any], matrices: dict[str, list[Any]], actors: pd.Index, waves: int
) -> Mapping[str, PairWaves]:
    """Return checked copies, in which a network that was observed once stands for every wave."""
    two_mode, result = copy_two_mode(declared, matrices, actors, waves), {}
    for name, network in declared.items():
        is_undirected = isinstance(network, Undirected)
        copy = two_mode.get(name) or copy_network(
            name, matrices[name], actors, is_undirected=is_undirected
        )
        if len(copy) == 1:
            copy = PairWaves(
                [copy[0]] * waves,
                is_undirected=is_undirected,
                mode=copy.mode,
                is_observed_once=True,
            )
        result[name] = copy
    return FrozenMapping(result)


def copy_imputed(
    name: str, values: Any, stored: NDArray[Any] | None, actors: pd.Index, is_discrete: bool
) -> Floats:
    """Return a checked copy of what stands in for a variable's missing values."""
    if stored is None or stored.dtype.kind == "O":
        raise DataError(f"imputed names {name!r}, which is no behaviour or numeric covariate.")
    what = f"imputed values of {name!r}"
    array = as_numbers(by_actor(values, actors, what), what)
    if array.shape != stored.shape:
        raise DataError(f"The {what} have shape {array.shape}, but it has {stored.shape}.")
    used = array[np.isnan(stored)]
    if not np.isfinite(used).all():
        raise DataError(f"The {what} must be finite numbers wherever it is missing.")
    if is_discrete and (used % 1).any():
        raise DataError(f"The {what} must be whole numbers, as the behaviour is.")
    return frozen(array)


def copy_times(times: ArrayLike | None, waves: int) -> Floats:
    """Return the checked times of the waves, which by default count from 1."""
    array = np.arange(1.0, waves + 1) if times is None else as_numbers(times, "times")
    if array.shape != (waves,) or not (np.isfinite(array).all() and (np.diff(array) > 0).all()):
        raise DataError(f"times must be {waves} increasing numbers, one a wave, not {times!r}.")
    return frozen(array)


def copy_center(center: Any, names: Collection[str]) -> Mapping[str, bool | float]:
    """Return for each name whether the variable is centred, or the value to subtract."""
    if isinstance(center, bool | np.bool_):
        center = dict.fromkeys(names, center)
    if not isinstance(center, Mapping):
        raise DataError(f"center must be True, False or a mapping by name, not {center!r}.")
    result: dict[str, bool | float] = dict.fromkeys(names, True)
    for name, how in center.items():
        if name not in names:
            raise DataError(f"center names {name!r}, but the panel only has {list(names)}.")
        if isinstance(how, bool | np.bool_):
            result[name] = bool(how)
        elif isinstance(how, int | float | np.number) and np.isfinite(how):
            result[name] = float(how)
        else:
            raise DataError(f"center for {name!r} must be True, False or a number, not {how!r}.")
    return FrozenMapping(result)

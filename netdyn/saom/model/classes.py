"""Decides where a ministep need only score the alters within two steps.

The others differ only in the covariates and degrees that the model reads. So a class of equal ones
is one candidate with a multiplicity, which is exact.
"""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.saom import spec
from netdyn._typing import Integers
from netdyn.saom.model.periods import keys_of

SMALL = 128  # actors; `small.h` has the same number
_MOST_HUBS = 6
_HUB_COST = 60  # the candidates that a hub's ties must add to the average ministep
_COST, _SMALL_COST = 2.5, 2.2  # of a candidate, against an alter when all are scored
_BY_EQUALITY = ("same", "same_triplets")  # the kernels that only ask whether values are equal
_MANY_LEVELS = 16


def _codes(*columns: NDArray[Any]) -> Integers:
    """A number from 0 up for each combination of values."""

    def pair(first: Integers, second: Integers) -> Integers:
        return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]

    return reduce(pair, (np.unique(column, return_inverse=True)[1] for column in columns))


def _hubs(degrees: dict[str, Integers]) -> tuple[tuple[int, bool], ...]:
    n = degrees["indegree"].size
    sizes = np.append(degrees["outdegree"], degrees["indegree"])
    longest = np.argsort(-sizes, kind="stable")[:_MOST_HUBS]
    return tuple((int(k % n), bool(k >= n)) for k in longest if sizes[k] ** 2 > _HUB_COST * n)


def _peer_group(factors: list[spec.Factor]) -> Integers | None:
    """A covariate with many small groups, whose members are better taken as near."""
    for factor in factors:
        if factor.kernel in _BY_EQUALITY and factor.v is not None:
            sizes = np.bincount(codes := _codes(factor.v))
            if sizes.size > _MANY_LEVELS and sizes[codes].mean() < 8 * sizes.size:
                return codes
    return None


def _mean_near(degrees: dict[str, Integers], hubs: tuple[tuple[int, bool], ...]) -> float:
    """Roughly, for a model with two or three kinds of two-path."""
    out, into = (degrees[name].astype(float) for name in ("outdegree", "indegree"))
    for actor, incoming in hubs:
        (into if incoming else out)[actor] = 0
    steps = float(np.mean(out + into + into * (out + into)))
    return float(-out.size * np.expm1(-steps / out.size))


def is_worthwhile(candidates: float, actors: int) -> bool:
    """Whether this many candidates take less time than all actors."""
    return candidates * (_SMALL_COST if actors <= SMALL else _COST) < actors


def _classes(
    period: spec.Period, network: spec.Network, dynamics: spec.Dynamics
) -> spec.Classes | None:
    factors = [factor for term in dynamics.choice_terms for factor in term.factors]
    if any(factor.far_degrees is None for factor in factors):
        return None
    n, is_small = network.receivers, network.receivers <= SMALL
    degrees = {
        "outdegree": np.diff(network.start.out.first),
        "indegree": np.diff(network.start.into.first),
    }
    hubs = () if is_small else _hubs(degrees)
    group = None if is_small else _peer_group(factors)
    fixed = [
        f.v
        for f in factors
        if f.reads_alter
        and f.v is not None
        and not (f.kernel in _BY_EQUALITY and group is not None and (_codes(f.v) == group).all())
    ]
    kinds = _codes(np.zeros(n), *fixed)

    changing: dict[str | int, tuple[Integers, int]] = {}  # values at the start, and their range
    for factor in factors:
        changing |= {name: (degrees[name], n) for name in factor.far_degrees or ()}
        data = period.variables[factor.behavior].data
        if factor.behavior >= 0 and factor.reads_alter and isinstance(data, spec.Behavior):
            changing[factor.behavior] = data.start, 2 * max(-data.lowest, data.highest) + 1
    traits, stride = [], int(kinds.max()) + 1
    for source, (_, width) in changing.items():
        traits.append((source, stride))
        stride *= width
    if stride >> 62 - _MOST_HUBS - 1:
        return None

    listed = [network.frozen, *(f.pairs for f in factors if f.pairs is not None)]
    singled = reduce(np.union1d, (keys_of(rows, n) for rows in listed))
    candidates = _codes(kinds, *(values for values, _ in changing.values())).max() + 1.0
    candidates = candidates * (1 + len(hubs)) + singled.size / n
    candidates += _mean_near(degrees, hubs) * (0.6 if is_small else 1)  # two-paths overlap
    peers = None
    if group is not None:
        peers = Rows.from_keys(np.sort(group * n + np.arange(n)), group.max() + 1, n)
        candidates += np.bincount(group)[group].mean()
    if not is_worthwhile(candidates, n):
        return None
    singled_rows = Rows.from_keys(singled, n, n)
    return spec.Classes(kinds, tuple(traits), hubs, singled_rows, group, peers, n)


def with_classes(period: spec.Period) -> spec.Period:
    """The same period, with classes for each network whose model allows and repays them."""
    variables = tuple(
        replace(v, classes=_classes(period, v.data, v.dynamics))
        if isinstance(v.data, spec.Network) and v.dynamics is not None
        else v
        for v in period.variables
    )
    return replace(period, variables=variables)

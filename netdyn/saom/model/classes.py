"""Decides where a ministep need only score the near alters.

The others differ only in the traits that the model reads. So a class of equal ones is one
candidate with a multiplicity, which is exact. Where there would be many classes, simulations
draw among the far alters by rejection, which is exact too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netdyn._kernels.saom import spec
from netdyn._kernels.saom.engine import Simulator
from netdyn._typing import Integers
from netdyn.saom.model.blocks import subtrees_of

SMALL = 128  # actors; `small.h` has the same number
_MOST_HUBS = 6  # each can double the number of classes
_HUB_COST = 60  # the candidates that a hub's ties must add to the average ministep
_COST, _SMALL_COST = 2.5, 2.2  # of a candidate, against an alter when all are scored
_PROPOSALS_COST, _REJECTION_COST = 40, 1.5  # in candidates; and of one, as `_COST`


def _hubs(degrees: dict[str, Integers]) -> tuple[tuple[int, bool], ...]:
    n = degrees["indegree"].size
    sizes = np.append(degrees["outdegree"], degrees["indegree"])
    longest = np.argsort(-sizes, kind="stable")[:_MOST_HUBS]
    return tuple((int(k % n), bool(k >= n)) for k in longest if sizes[k] ** 2 > _HUB_COST * n)


def _mean_near(
    network: spec.Network, degrees: dict[str, Integers], hubs: tuple[tuple[int, bool], ...]
) -> float:
    """Return roughly how many are within two steps, by two or three kinds of two-path."""
    out, into = (degrees[name].astype(float) for name in ("outdegree", "indegree"))
    if not network.is_one_mode:  # two steps lead back to the actors
        return float(out.mean())
    for actor, incoming in hubs:
        (into if incoming else out)[actor] = 0
    through = out * out if network.is_undirected else into * (out + into)
    steps = float(np.mean(out + into + through))
    overlap = 0.6 if out.size <= SMALL else 1  # of two-paths in a small network
    return float(-out.size * np.expm1(-steps / out.size)) * overlap


def is_worthwhile(candidates: float, actors: int) -> bool:
    """Return whether this many candidates take less time than all actors."""
    return candidates * (_SMALL_COST if actors <= SMALL else _COST) < actors


def rejection_is_quickest(candidates: float, with_classes: float, actors: int) -> bool:
    """Return whether so many candidates, the proposals' cost included, beat the other methods."""
    return actors > SMALL and candidates < with_classes and candidates * _REJECTION_COST < actors


def cost_of_all(actors: int) -> int:
    """Return the cost at which the kernel gives up rejection, and scores every alter."""
    return 2 * actors  # a second batch must be possible even among a few hundred


def _row_size(period: spec.Period, relation: spec.Relation) -> float:
    """Return the mean number of actors that one step along the relation reaches."""
    if relation.rows is None:
        network = period.variables[relation.variable].data
        assert isinstance(network, spec.Network)
        rows = network.receivers if relation.is_reversed else network.senders
        return network.start.out.actor.size / rows
    sizes = np.diff(relation.rows.first)
    return float(np.mean(sizes if relation.group is None else sizes[relation.group]))


def _reached(period: spec.Period, program: spec.Program, walks: Sequence[spec.Walk]) -> float:
    """Return roughly how many nodes these walks reach from one ego."""
    by_walk = ([program.data[link] for link in walk] for walk in walks)
    return sum(
        math.prod(_row_size(period, r) for r in relations if isinstance(r, spec.Relation))
        for relations in by_walk
    )


def slow_terms(period: spec.Period, variable: spec.Variable) -> list[str]:
    """Return the names of the terms for which a ministep scores all alters, or a large part."""
    dynamics = variable.dynamics
    if dynamics is None or not isinstance(variable.data, spec.Network):
        return []
    if dynamics.agreement >= spec.Agreement.PAIR_UNILATERAL:
        return []
    most = max(variable.data.receivers / _COST, SMALL)
    return [
        term.name
        for term, walks in zip(dynamics.choice_terms, dynamics.near_by_term, strict=True)
        if variable.classes is None
        and (walks is None or _reached(period, dynamics.program, walks) > most)
    ]


def _with_variable(period: spec.Period, index: int, classes: spec.Classes) -> spec.Period:
    variables = list(period.variables)
    variables[index] = replace(variables[index], classes=classes)
    return replace(period, variables=tuple(variables))


def _with_rejection_in_blocks(
    period: spec.Period,
    index: int,
    classes: spec.Classes,
    envelope: spec.Envelope | None,
    candidates: float,
) -> spec.Period:
    """Return the period with an envelope, if that is quicker than scoring the ego's whole block."""
    network = period.variables[index].data
    assert isinstance(network, spec.Network) and network.frozen_blocks is not None
    of_sender, of_receiver = network.frozen_blocks
    size = int(np.bincount(of_receiver, minlength=of_sender.max() + 1)[of_sender].mean())
    if envelope is None or not rejection_is_quickest(candidates, math.inf, size):
        return period
    if (subtrees := subtrees_of(network.frozen_blocks)) is None:
        return period
    envelope = envelope._replace(cost_of_all=cost_of_all(size), subtrees=subtrees)
    return _with_variable(period, index, classes._replace(has_members=False, envelope=envelope))


def _with_classes_of(period: spec.Period, index: int) -> spec.Period:
    network, dynamics = period.variables[index].data, period.variables[index].dynamics
    if not isinstance(network, spec.Network) or dynamics is None or not dynamics.program.classes:
        return period
    if dynamics.agreement >= spec.Agreement.PAIR_UNILATERAL:  # a ministep then has one alter
        return period
    program, n = dynamics.program, network.receivers
    classes = dynamics.program.classes._replace(always_near=network.frozen)
    degrees = {
        "outdegree": np.diff(network.start.out.first),
        "indegree": np.diff(network.start.into.first),
    }
    if network.is_undirected:  # the kernel only follows the outgoing lists
        degrees["indegree"] = np.zeros_like(degrees["indegree"])
    hubs = _hubs(degrees) if n > SMALL and classes.allows_hubs else ()
    others = network.frozen.actor.size / network.senders
    others += _reached(period, program, classes.near_walks)
    near, count = _mean_near(network, degrees, hubs) + others, 1
    envelope, classes = classes.envelope, classes._replace(envelope=None)
    if network.frozen_blocks is not None:  # a class would have members in several blocks
        candidates = _mean_near(network, degrees, ()) + others + _PROPOSALS_COST
        return _with_rejection_in_blocks(period, index, classes, envelope, candidates)
    if classes.traits and is_worthwhile(near + count, n):
        count = np.unique(Simulator(_with_variable(period, index, classes)).class_keys(index)).size
    candidates = near + count * (1 + len(hubs))
    classes = classes._replace(hubs=hubs, has_members=is_worthwhile(candidates, n))
    with_proposals = _mean_near(network, degrees, ()) + others + _PROPOSALS_COST
    if envelope is not None and rejection_is_quickest(with_proposals, candidates, n):
        classes = classes._replace(envelope=envelope._replace(cost_of_all=cost_of_all(n)))
    if not classes.has_members and classes.envelope is None:
        return period
    return _with_variable(period, index, classes)


def with_classes(period: spec.Period) -> spec.Period:
    """Return the period with classes for each network whose model allows and repays them."""
    for index in range(len(period.variables)):
        period = _with_classes_of(period, index)
    return period

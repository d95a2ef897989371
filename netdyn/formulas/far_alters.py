"""Finds what a change statistic reads of alters who are far from the ego.

An alter is near if one of a few walks from the ego leads to it. All others differ only in their
traits, which are expressions of the alter alone. Those with equal traits are one candidate.
"""

from __future__ import annotations

from functools import lru_cache, reduce
from typing import NamedTuple

from netdyn.formulas.expressions import (
    ALTER,
    CACHED,
    EGO,
    REDUCTIONS,
    ZERO,
    Expr,
    apply,
    opened,
    total,
)
from netdyn.formulas.support import Support, Walk, Walks, backward, support, support_of


class FarView(NamedTuple):
    """The walks from the ego to its near alters, and the traits of the others."""

    near: tuple[Walk, ...]
    traits: tuple[Expr, ...]


class _NoneIsFar(Exception):
    """Any alter may differ from all others in a way that depends on the ego."""


def _signature(index: int, found: Support, traits: list[Expr]) -> Expr:
    """Return a trait that is equal for two alters if their neighbours have the same traits."""
    marks = [apply("not_equal", ZERO, guard) for guard in found.guards]
    is_neighbor = reduce(lambda a, b: apply("maximum", a, b), marks)
    others = [trait for trait in traits if trait != is_neighbor]
    if not others:
        return total(index, is_neighbor)
    return total(index, is_neighbor * reduce(lambda a, b: apply("hash", a, b), others, ZERO))


def _traits(expr: Expr, of_ego: Walks, of_alter: Walks, near: list[Walk]) -> list[Expr]:
    """Return the parts that tell far alters apart, and add to `near` the walks that this assumes.

    Each index belongs to the ego's side or the alter's, and comes with the walks from there.
    """
    if expr.free <= of_ego.keys():
        return []
    if expr.free <= of_alter.keys():
        return [expr]
    for index in sorted(expr.free & of_alter.keys()):
        if found := support(expr, index, frozenset(of_ego)):  # it is 0 unless the sides meet
            near += [
                walk + backward(own) for walk in found.walks(of_ego) for own in of_alter[index]
            ]
            return []
    if expr.op not in REDUCTIONS:
        return [trait for arg in expr.args for trait in _traits(arg, of_ego, of_alter, near)]
    index, body = opened(expr, *of_ego, *of_alter)
    if found := support_of(expr, index, body, of_ego):
        return _traits(body, {**of_ego, index: found.walks(of_ego)}, of_alter, near)
    found = support_of(expr, index, body, of_alter)
    if not found or any(guard.free & of_ego.keys() for guard in found.guards):
        raise _NoneIsFar
    inner = dict.fromkeys(_traits(body, of_ego, {**of_alter, index: found.walks(of_alter)}, near))
    of_neighbors = [trait for trait in inner if index in trait.free]
    return [*(t for t in inner if index not in t.free), _signature(index, found, of_neighbors)]


@lru_cache(CACHED)
def far_view(changes: Expr) -> FarView | None:
    """Return how the change statistic of an absent tie sees its ALTER. None if nobody is far."""
    near: list[Walk] = []
    try:
        traits = _traits(changes, {EGO: [()]}, {ALTER: [()]}, near)
    except _NoneIsFar:
        return None
    return FarView(tuple(dict.fromkeys(near)), tuple(dict.fromkeys(traits)))

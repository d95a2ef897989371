"""Finds what a change statistic reads of alters who are far from the ego.

An alter is near if one of a few walks from the ego leads to it. All others differ only in their
traits, which are expressions of the alter alone. Those with equal traits are one candidate.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple

from netdyn.formulas.expressions import (
    ALTER,
    CACHED,
    EGO,
    ONE,
    REDUCTIONS,
    ZERO,
    Expr,
    apply,
    largest,
    map_args,
    opened,
    product,
    total,
)
from netdyn.formulas.support import Support, Walk, Walks, backward, support, support_of


class FarView(NamedTuple):
    """The walks from the ego to its near alters, and the traits of the others."""

    near: tuple[Walk, ...]
    traits: tuple[Expr, ...]


class _NoneIsFar(Exception):
    """Any alter may differ from all others in a way that depends on the ego."""


def _for_far_alters(expr: Expr, of_ego: Walks, of_alter: Walks, near: list[Walk]) -> Expr:
    """Return the expression for a far alter, and add to `near` the walks that this rules out.

    Each index belongs to the ego's side or the alter's, and comes with the walks from there.
    """
    if expr.free <= of_ego.keys() or expr.free <= of_alter.keys():
        return expr
    for index in sorted(expr.free & of_alter.keys()):
        if found := support(expr, index, frozenset(of_ego)):  # it is 0 unless the sides meet
            near += [
                walk + backward(own) for walk in found.walks(of_ego) for own in of_alter[index]
            ]
            return ZERO
    if expr.op not in REDUCTIONS:
        return map_args(expr, lambda arg: _for_far_alters(arg, of_ego, of_alter, near))
    index, body, _, of_ego, of_alter = _entered(expr, of_ego, of_alter)
    body = _for_far_alters(body, of_ego, of_alter, near)
    return total(index, body) if expr.op == "sum" else largest(index, body)


def _entered(expr: Expr, of_ego: Walks, of_alter: Walks) -> tuple[int, Expr, Support, Walks, Walks]:
    """Return a reduction's index, body and support, and both sides with that index on one."""
    index, body = opened(expr, *of_ego, *of_alter)
    if found := support_of(expr, index, body, of_ego):
        return index, body, found, {**of_ego, index: found.walks(of_ego)}, of_alter
    if found := support_of(expr, index, body, of_alter):
        return index, body, found, of_ego, {**of_alter, index: found.walks(of_alter)}
    raise _NoneIsFar


def _is_signature(trait: Expr) -> bool:
    """Return whether the trait is a sum of hashes, or a sum of such sums."""
    factors = trait.args[0].factors if trait.op == "sum" else ()
    return any(factor.op == "hash" or _is_signature(factor) for factor in factors)


def _signature(index: int, weight: Expr, rest: Expr, traits: list[Expr]) -> Expr:
    """Return a trait that is equal for two alters if their neighbours with any traits weigh alike.

    It stands for the sum of `weight` times `rest`, which reads these traits of a neighbour.
    """
    if rest.op == "sum" and len(traits) == 1 and _is_signature(traits[0]):
        return total(index, weight * traits[0])  # in a sum of sums, only the total counts
    return total(index, weight * reduce(lambda a, b: apply("hash", a, b), traits, ONE))


def _traits(expr: Expr, of_ego: Walks, of_alter: Walks) -> list[Expr]:
    """Return the expressions of the alter's side that decide a far alter's value."""
    if expr.free <= of_ego.keys():
        return []
    if expr.free <= of_alter.keys():
        return [expr]
    if not expr.args:
        raise _NoneIsFar
    if expr.op not in REDUCTIONS:
        return [trait for arg in expr.args for trait in _traits(arg, of_ego, of_alter)]
    index, body, found, ego_side, alter_side = _entered(expr, of_ego, of_alter)
    if index in ego_side:
        return _traits(body, ego_side, alter_side)
    if any(guard.free & of_ego.keys() for guard in found.guards):
        raise _NoneIsFar
    marks = [apply("not_equal", ZERO, guard) for guard in found.guards]
    weight, rest = reduce(lambda a, b: apply("maximum", a, b), marks), body
    count = found.guards[0]
    if expr.op == "sum" and len(marks) == 1 and count in body.factors and count.bounds.is_whole:
        others = list(body.factors)
        others.remove(count)
        weight, rest = count, product(others)
    inner = list(dict.fromkeys(_traits(rest, ego_side, alter_side)))
    signature = _signature(index, weight, rest, [trait for trait in inner if index in trait.free])
    return [*(trait for trait in inner if index not in trait.free), signature]


def far_value(changes: Expr) -> Expr | None:
    """Return the change statistic of an absent tie for a far ALTER. None if nobody is far."""
    try:
        return _for_far_alters(changes, {EGO: [()]}, {ALTER: [()]}, [])
    except _NoneIsFar:
        return None


@lru_cache(CACHED)
def far_view(changes: Expr) -> FarView | None:
    """Return how the change statistic of an absent tie sees its ALTER. None if nobody is far."""
    near: list[Walk] = []
    sides: tuple[Walks, Walks] = {EGO: [()]}, {ALTER: [()]}
    try:
        traits = _traits(_for_far_alters(changes, *sides, near), *sides)
    except _NoneIsFar:
        return None
    return FarView(tuple(dict.fromkeys(near)), tuple(dict.fromkeys(traits)))


def joint_view(changes: Iterable[Expr]) -> FarView | None:
    """Return the same for several change statistics together."""
    near, traits = dict[Walk, None](), dict[Expr, None]()
    for view in map(far_view, changes):
        if view is None:
            return None
        near |= dict.fromkeys(view.near)
        traits |= dict.fromkeys(view.traits)
    return FarView(tuple(near), tuple(traits))

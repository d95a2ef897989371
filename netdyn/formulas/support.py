"""Finds the few actors for whom an expression is not 0, as walks along ties."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from netdyn.formulas.expressions import (
    CACHED,
    NOTHING,
    REDUCTIONS,
    ZERO,
    Expr,
    Source,
    opened,
    parts,
    replace,
)


class Link(NamedTuple):
    """One step from an actor to those in its row of a matrix, or else in its column."""

    source: Source
    is_reversed: bool


def link_of(source: Source, is_reversed: bool) -> Link:
    """Return the link. In an undirected network, both directions are the same one."""
    return Link(source, is_reversed and source.kind != "undirected")


Walk = tuple[Link, ...]
Walks = Mapping[int, Iterable[Walk]]  # by index: the walks from one origin that reach its actors


class Route(NamedTuple):
    """A walk from the actor for whom an index stands."""

    start: int
    walk: Walk


class Support(NamedTuple):
    """The parts without which an expression is 0, and the routes to where they are not."""

    guards: tuple[Expr, ...]
    routes: tuple[Route, ...]

    @property
    def cost(self) -> float:
        """Roughly, how many actors the routes pass. Columns count more, since hubs have ties in."""
        return sum(
            math.prod(link.source.row_size + link.is_reversed for link in route.walk)
            for route in self.routes
        )

    def walks(self, to_starts: Walks) -> list[Walk]:
        """Return the routes, continued from the walks that lead to their starts."""
        return [walk + route.walk for route in self.routes for walk in to_starts[route.start]]


def backward(walk: Walk) -> Walk:
    """Return the walk from its end to its start."""
    return tuple(link_of(link.source, not link.is_reversed) for link in reversed(walk))


@lru_cache(CACHED)
def _routes(part: Expr, index: int, starts: frozenset[int]) -> tuple[Route, ...] | None:
    """Return the routes to where a matrix or a sum is not 0. None if it is no such part."""
    if part.op == "sum":
        inner, body = opened(part, *starts)
        to_inner = support(body, inner, starts)
        found = support(body, index, starts | {inner} if to_inner else starts)
        if found is None:
            return None
        routes = [route for route in found.routes if route.start != inner]
        for route in found.routes if to_inner else ():
            if to_inner and route.start == inner:
                routes += [Route(first.start, first.walk + route.walk) for first in to_inner.routes]
        return tuple(dict.fromkeys(routes))
    if len(part.at) != 2 or (start := sum(part.at) - index) not in starts:
        return None
    if part.op == "same":
        return (Route(start, ()),)
    return (Route(start, (link_of(part.data, part.at[0] == index),)),)


def sparse_parts(expr: Expr, index: int, starts: frozenset[int]) -> dict[Expr, Support]:
    """Return the parts that are 0 unless the index is near a start, the cheapest first."""
    found = {
        part: Support((part,), routes)
        for part in parts(expr, within_reductions=False)
        if index in part.free and (routes := _routes(part, index, starts)) is not None
    }
    return dict(sorted(found.items(), key=lambda item: (item[1].cost, item[0].key)))


def without(expr: Expr, guards: Iterable[Expr]) -> Expr:
    """Return the expression where these parts are 0."""
    return replace(expr, dict.fromkeys(guards, ZERO))


@lru_cache(CACHED)
def support(expr: Expr, index: int, starts: frozenset[int], usual: Expr = ZERO) -> Support | None:
    """Return where, as the index varies, the expression may differ from its usual value.

    The routes begin at the starts. None means that it may do so for any actor.
    """
    candidates = sparse_parts(expr, index, starts)
    if not candidates or without(expr, candidates) != usual:
        return None
    guards = list(candidates)
    for guard in reversed(candidates):
        if without(expr, others := [other for other in guards if other != guard]) == usual:
            guards = others
    routes = dict.fromkeys(route for guard in guards for route in candidates[guard].routes)
    return Support(tuple(guards), tuple(routes))


def support_of(expr: Expr, index: int, body: Expr, starts: Iterable[int]) -> Support | None:
    """Return the actors over whom a reduction, with this index and body, has to run."""
    return support(body, index, frozenset(starts), ZERO if expr.op == "sum" else NOTHING)


class Reading(NamedTuple):
    """A place at which an expression reads a variable that changes."""

    source: Source
    walks: list[Walk] | None  # to an actor who is involved in any such change; None: anyone may be
    is_row: bool  # that actor is the one whose row or own value changes

    @property
    def is_sender(self) -> bool:
        """Whether that actor is the one who makes the change, which for an edge either end may."""
        return self.is_row and self.source.kind != "undirected"


def readings(expr: Expr, known: Walks) -> Iterator[Reading]:
    """Yield all that the value depends on, given the walks to the actors of some indices."""
    for part in parts(expr, within_reductions=False):
        if part.op == "read" and part.data.is_changing:
            ends = [
                Reading(part.data, list(known[i]), i == part.at[0]) for i in part.at if i in known
            ]
            nearest = min(ends, key=lambda end: max(map(len, end.walks or [()])), default=None)
            yield nearest or Reading(part.data, None, False)
        elif part.op in REDUCTIONS and not part.is_static:
            index, body = opened(part, *known)
            found = support_of(part, index, body, known)
            for start, walk in found.routes if found else ():  # these decide whom it runs over
                for k, link in enumerate(walk):
                    if link.source.is_changing:
                        walks = [first + walk[:k] for first in known[start]]
                        yield Reading(link.source, walks, not link.is_reversed)
            yield from readings(body, {**known, index: found.walks(known)} if found else known)


def walks_from_changes(exprs: Iterable[Expr], index: int) -> list[Walk] | None:
    """Return the walks from an actor in a change to those whose values it may alter.

    The expressions are values of the actor `index`. None means that a change may alter anyone's.
    """
    found: dict[Walk, None] = {}
    for expr in exprs:
        for _, walks, _ in readings(expr, {index: [()]}):
            if walks is None:
                return None
            found |= dict.fromkeys(map(backward, walks))
    return list(found)

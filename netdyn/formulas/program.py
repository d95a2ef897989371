"""Turns expressions into the nodes with which the kernel computes one entry at a time."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from netdyn._kernels.saom.spec import MOST_INDICES, Node, Op
from netdyn.errors import ModelError
from netdyn.formulas import expressions as ex
from netdyn.formulas.expressions import CACHED, COLUMN, EGO, ONE, ZERO, Expr
from netdyn.formulas.support import (
    Link,
    Route,
    Support,
    Walk,
    sparse_parts,
    support,
    support_of,
    without,
)

_COSTLY = ("sqrt", "log", "log1p", "exp", "power")  # looking these up is quicker
_MANY_OPERATIONS = 3  # and so it is for a function that takes so many cheap ones
_LARGEST_OFFSET = 64  # from a count, of a whole number that a table covers


def slot(index: int) -> int:
    """Return the index's place in the kernel: 0 for the ego, 1 for the alter or column."""
    place = 0 if index == EGO else index % ex.MODE - COLUMN + 1
    if place >= MOST_INDICES:
        raise ModelError(f"A formula can nest at most {MOST_INDICES - 2} sums.")
    return place


def _is_count(expr: Expr) -> bool:
    """Return whether the expression is a number of actors, give or take a small whole number."""
    counts = [(weight, term) for weight, term in expr.terms if not term.bounds.is_binary]
    small = sum(abs(weight) for weight, term in expr.terms if term.bounds.is_binary)
    if len(counts) != 1 or not expr.bounds.is_whole or small > _LARGEST_OFFSET:
        return False
    weight, count = counts[0]
    return weight == 1 and count.op == "sum" and count.args[0].bounds.is_binary


@lru_cache(CACHED)
def _only_input(expr: Expr) -> Expr:
    """Return the innermost part of which the whole expression is a function."""
    if expr.op in ex.REDUCTIONS:
        return expr
    inputs = {_only_input(arg) for arg in expr.args if arg.op != "constant"}
    return inputs.pop() if len(inputs) == 1 else expr


def tabulated(expr: Expr) -> Expr | None:
    """Return the count of which the expression is a costly function, if it is one."""
    count = _only_input(expr)
    if count == expr or not _is_count(count):
        return None
    outside = set(ex.parts(expr, within_reductions=False)) - set(ex.parts(count))
    operations = [part.op for part in outside if part.args]
    if "hash" in operations:  # which only the kernel can compute
        return None
    return count if len(operations) >= _MANY_OPERATIONS or set(operations) & set(_COSTLY) else None


def table(expr: Expr, nodes: int) -> Any:
    """Return the values of a `tabulated` expression, for the counts from -_LARGEST_OFFSET up."""
    known: dict[Expr, Any] = {
        _only_input(expr): np.arange(-_LARGEST_OFFSET, nodes + _LARGEST_OFFSET + 1.0)
    }

    def value(part: Expr) -> Any:
        if part not in known and part.op != "constant":
            args = [value(arg) for arg in part.args]
            if part.op == "linear":
                known[part] = sum(map(np.multiply, part.data[1:], args), part.data[0])
            elif part.op == "product":
                known[part] = np.where(np.all(args, axis=0), np.prod(args, axis=0), 0)
            elif part.op == "divide":
                known[part] = np.where(args[0] == 0, 0, np.divide(*args))
            else:
                known[part] = ex.FUNCTIONS[part.op](*args) * 1.0
        return known.get(part, part.data)

    with np.errstate(all="ignore"):
        return value(expr)


@lru_cache(CACHED)
def without_fractions(expr: Expr) -> Expr:
    """Return the expression with multiplications in place of its divisions by a number.

    They are quicker, but round otherwise, so divisions that a comparison could notice stay.
    """
    if expr.op == "divide" and expr.args[1].op == "constant" and expr.args[1].data:
        return ex.linear([(1 / expr.args[1].data, without_fractions(expr.args[0]))])
    if expr.op == "where":
        return ex.apply("where", expr.args[0], *map(without_fractions, expr.args[1:]))
    is_smooth = expr.op in ("linear", "product", "sum", "gap", "absolute", "divide")
    return ex.map_args(expr, without_fractions) if is_smooth else expr


def split_off_usual(index: int, body: Expr, starts: Iterable[int]) -> tuple[Expr, Expr] | None:
    """Return what the body is for most actors, and the rest, which is 0 for those.

    None if there is no such value, or if it may be infinite.
    """
    guards = sparse_parts(body, index, frozenset(starts))
    usual = without(body, guards)
    return (usual, ex.apply("gap", body, usual)) if guards and usual.bounds.is_finite else None


def _along_ties(index: int, body: Expr, found: Support) -> Expr | None:
    """Return a sum over the ends of two-paths as one over their middles, listing nobody twice."""
    guard, *others = found.guards
    if others or guard.op != "sum" or body.factors.count(guard) != 1 or not body.bounds.is_finite:
        return None
    inner, step = ex.opened(guard, *body.free)
    first = support(step, inner, body.free - {index})
    if first is None or any(part.op != "read" or part not in step.factors for part in first.guards):
        return None
    rest = ex.product(factor for factor in body.factors if factor != guard)
    return ex.total(inner, ex.total(index, step * rest))


def _is_one_step(found: Support) -> bool:
    return len(found.guards) == 1 and found.guards[0].op == "read"


def _on_routes(body: Expr, found: Support | None) -> Expr:
    """Return the body without the tie along which its sum runs, which is then known to exist."""
    if found and _is_one_step(found) and found.guards[0].bounds.is_binary:
        return ex.replace(body, {found.guards[0]: ONE})
    return body


def as_combination(expr: Expr) -> tuple[Op, Expr, float, float] | None:
    """Return a linear combination, or its absolute value, with that value's offset and scale."""
    if expr.op == "absolute":
        return Op.ABSOLUTE, expr.args[0], 0, 1
    if expr.op == "linear" and len(expr.args) == 1 and expr.args[0].op == "absolute":
        offset, scale = expr.data
        return Op.ABSOLUTE, expr.args[0].args[0], offset, scale
    return (Op.LINEAR, expr, 0, 1) if expr.op == "linear" else None


class Nodes:
    """The nodes of one variable's effects, in which equal parts stand once.

    Until `spec.Program` is made for a period, a node's `data` are sources and expressions.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Expr, int] = {}

    def add(self, expr: Expr) -> int:
        """Return the number of the node that computes the expression."""
        if expr not in self._numbers:
            self._numbers[expr] = self._make(expr)
        return self._numbers[expr]

    def _node(self, op: Op, *args: int, **fields: Any) -> int:
        self.nodes.append(Node(op, args, **fields))
        return len(self.nodes) - 1

    def table_node(self, expr: Expr, *args: int) -> int:
        """Return a node that holds the table of a `tabulated` expression."""
        return self._node(Op.TABLE, *args, constants=(_LARGEST_OFFSET,), data=expr)

    def _make(self, expr: Expr) -> int:
        at = tuple(map(slot, expr.at))
        if expr.op == "constant":
            return self._node(Op.NUMBER, constants=(expr.data,))
        if expr.op == "read" and not at:  # a number that the kernel sets
            return self._node(Op.NUMBER)
        if expr.op == "read" and len(at) == 1:
            return self._node(Op.VECTOR, at=at, data=expr.data)
        if expr.op == "read":
            return self._node(Op.PAIR, at=at, data=Link(expr.data, False))
        if expr.op in ("same", "size"):
            return self._node(Op[expr.op.upper()], at=at, mode=expr.data or 0)
        if expr.op in ex.REDUCTIONS:
            return self._reduction(expr)
        if (count := tabulated(expr)) is not None:
            return self.table_node(expr, self.add(count))
        if (combination := as_combination(expr)) is not None:
            return self._linear(*combination)
        if expr.op == "product":
            # A cheap factor that is mostly 0 goes first, and spares the others.
            first, *rest = sorted(expr.args, key=lambda f: (f.depth, not f.bounds.is_binary))
            return self._node(Op.PRODUCT, self.add(first), self.add(ex.product(rest)))
        args = [self.add(arg) for arg in expr.args]
        if expr.op == "gap":
            return self._node(Op.LINEAR, *args, constants=(0, 1, -1))
        return self._node(Op[expr.op.upper()], *args)

    def _linear(self, op: Op, expr: Expr, offset: float = 0, scale: float = 1) -> int:
        """Return a node for a linear combination, or for its absolute value."""
        terms = [term for term in expr.terms if term[1] != ONE]
        number = sum(weight for weight, term in expr.terms if term == ONE)
        if len(terms) > 2:
            terms = [terms[0], (1.0, ex.linear(terms[1:]))]
        weights = [weight for weight, _ in terms] + [0.0]
        args = (self.add(term) for _, term in terms)
        return self._node(op, *args, constants=(number, *weights[:2], offset, scale))

    def _reduction(self, expr: Expr) -> int:
        index, body = ex.opened(expr)
        found = support_of(expr, index, body, expr.free)
        if (
            found is None
            and expr.op == "sum"
            and (split := split_off_usual(index, body, expr.free))
        ):
            rest = ex.total(index, split[1])
            if support_of(expr, index, split[1], expr.free) or split[1] == ZERO:
                return self.add(ex.total(index, split[0]) + rest)
        if found and expr.op == "sum" and (swapped := _along_ties(index, body, found)):
            return self.add(swapped)
        body = _on_routes(body, found)
        if found and body == ONE and expr.op == "sum" and _is_one_step(found):
            (route,) = found.routes
            return self._node(Op.DEGREE, at=(slot(route.start),), data=route.walk[0])
        return self._over(Op[expr.op.upper()], index, body, found, expr)

    def walk_counts(self, walk: Walk) -> int:
        """Return a node that lists the ends of a walk from EGO, once for each way to them."""
        return self._node(Op.WEIGHTS, routes=((slot(EGO), walk),))

    def weights(self, index: int, body: Expr) -> int:
        """Return a node that lists those near EGO for whom the body is not 0, with its values."""
        found = support(body, index, frozenset([EGO]))
        return self._over(Op.WEIGHTS, index, _on_routes(body, found), found, ZERO)

    def _over(self, op: Op, index: int, body: Expr, found: Support | None, whole: Expr) -> int:
        routes: tuple[Route, ...] = found.routes if found else ()
        return self._node(
            op,
            self.add(body),
            at=(slot(index), *sorted(map(slot, whole.free))),
            routes=tuple((slot(route.start), route.walk) for route in routes),
            is_static=whole.is_static,
            mode=ex.mode_of(index),
        )

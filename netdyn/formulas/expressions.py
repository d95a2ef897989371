"""Expressions in index notation, such as the sum over h of x[i, h] x[h, k].

Every expression is one number, given the actors for which its indices stand. The functions here
build expressions in a normal form, in which equal parts are equal and zeros are evident.
"""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from netdyn.formulas.bounds import Bounds, bounds_of

# An index is a number. Negative ones stand for actors who are known to differ from each other.
# A sum's own index is its depth of nesting, so that equal sums are equal. Others begin at COLUMN.
EGO, ALTER, OTHER_ALTER, COLUMN = -1, -2, -3, 100
# An index over which a sum runs also says in which node set: this much is added for each mode.
MODE = 1000
CACHED = 2**14  # results that each rule remembers; a large model needs a few thousand

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in (
            *("sqrt", "log", "log1p", "exp", "absolute", "sign", "floor", "divide", "power"),
            *("minimum", "maximum", "less", "less_equal", "equal", "not_equal", "where"),
        )
    },
    "gap": np.subtract,  # a difference whose two sides must stay together, since they mostly cancel
}
REDUCTIONS = ("sum", "largest")


class Source(NamedTuple):
    """A variable that expressions read. Its values are given later, so equal models share work."""

    # "pairs" and "undirected" have no diagonal. "peers" is 1 for actors with the same value.
    kind: Literal["vector", "pairs", "undirected", "two-mode", "peers"]
    name: tuple[Any, ...]
    is_changing: bool = False
    is_binary: bool = False
    row_size: float = 1.0  # roughly, the pairs that are not 0 for each actor
    peers: Source | None = None  # of a vector with many small groups


class Expr:
    """One operation with its arguments. Use the functions below to make one.

    Attributes
    ----------
    op
        A name in `FUNCTIONS` or `REDUCTIONS`; "linear" or "product"; or a leaf: "constant",
        "read", "same" (1 if two indices are one actor) or "size" (the number of nodes).
    at
        The indices of a leaf.
    data
        A constant's value, the source that is read, a linear combination's constant and
        coefficients, the index over which a reduction runs, or the second mode that is counted.
    """

    __slots__ = ("args", "at", "bounds", "data", "depth", "free", "key", "op", "sources")

    def __init__(
        self, op: str, args: tuple[Expr, ...] = (), data: Any = None, at: tuple[int, ...] = ()
    ) -> None:
        self.op, self.args, self.data, self.at = op, args, data, at
        self.free: frozenset[int] = frozenset(at).union(*(arg.free for arg in args))
        self.sources: frozenset[Source] = frozenset([data] if op == "read" else []).union(
            *(arg.sources for arg in args)
        )
        self.depth: int = max((arg.depth for arg in args), default=0)
        if op in REDUCTIONS:
            self.free, self.depth = self.free - {data}, self.depth + 1
        self.bounds: Bounds = bounds_of(op, data, [arg.bounds for arg in args])
        # It orders terms, and so must be the same in every process.
        text = repr((op, data, at)).encode() + b"".join(arg.key for arg in args)
        self.key: bytes = hashlib.blake2b(text, digest_size=16).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expr) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        if self.op in ("constant", "read"):
            return f"{self.data.name}{list(self.at)}" if self.at else f"{self.data:g}"
        parts = [part for part in (self.data, *self.at, *self.args) if part is not None]
        return f"{self.op}({', '.join(map(repr, parts))})"

    def __add__(self, other: Expr) -> Expr:
        return linear([(1, self), (1, other)])

    def __sub__(self, other: Expr) -> Expr:
        return linear([(1, self), (-1, other)])

    def __neg__(self) -> Expr:
        return linear([(-1, self)])

    def __mul__(self, other: Expr) -> Expr:
        return product([self, other])

    @property
    def is_static(self) -> bool:
        """Whether it stays the same throughout a period."""
        return not any(source.is_changing for source in self.sources)

    @property
    def terms(self) -> list[tuple[float, Expr]]:
        """The coefficients and expressions whose linear combination it is, with ONE last."""
        if self.op == "constant":
            return [(self.data, ONE)]
        if self.op != "linear":
            return [(1.0, self)]
        terms = list(zip(self.data[1:], self.args, strict=True))
        return [*terms, (self.data[0], ONE)] if self.data[0] else terms

    @property
    def factors(self) -> tuple[Expr, ...]:
        """The expressions whose product it is."""
        return self.args if self.op == "product" else (self,)


def constant(value: float) -> Expr:
    """Return a number."""
    return Expr("constant", data=float(value) + 0.0)  # adding 0 turns -0 into 0


ZERO, ONE = constant(0), constant(1)


def mode_of(index: int) -> int:
    """Return the node set over which a reduction's index runs: 0 for the actors."""
    return index // MODE


def size(index: int) -> Expr:
    """Return the number of nodes over which a reduction's index runs."""
    return Expr("size", data=mode_of(index) or None)


def read(source: Source, *at: int) -> Expr:
    """Return a variable's value for an actor or a pair."""
    if len(at) == 2 and at[0] == at[1] and source.kind != "two-mode":
        return ONE if source.kind == "peers" else ZERO
    is_symmetric = source.kind in ("peers", "undirected")
    return Expr("read", data=source, at=tuple(sorted(at)) if is_symmetric else at)


def same(a: int, b: int) -> Expr:
    """Return 1 if the two indices stand for one actor, and else 0."""
    if a == b or (a < 0 and b < 0):
        return ONE if a == b else ZERO
    return Expr("same", at=(min(a, b), max(a, b)))


def _by_key(expr: Expr) -> bytes:
    return expr.key


def linear(terms: Iterable[tuple[float, Expr]]) -> Expr:
    """Return a linear combination, from its coefficients and expressions."""
    weights: dict[Expr, float] = defaultdict(float)
    for weight, expr in terms:
        # Multiplying out a fraction would round otherwise than NumPy does.
        is_exact = len(expr.terms) == 1 or float(weight).is_integer()
        for inner, part in expr.terms if is_exact else [(1.0, expr)]:
            weights[part] += weight * inner if weight and inner else 0
    offset = weights.pop(ONE, 0.0)
    parts = sorted((part for part, weight in weights.items() if weight), key=_by_key)
    if not parts:
        return constant(offset)
    if len(parts) == 1 and not offset and weights[parts[0]] == 1:
        return parts[0]
    return Expr("linear", tuple(parts), (offset + 0.0, *(weights[part] for part in parts)))


def product(factors: Iterable[Expr]) -> Expr:
    """Return a product. A factor of 0 makes it 0, even if another is infinite or NaN."""
    weight, parts = 1.0, list[Expr]()
    for factor in factors:
        if factor == ZERO:
            return ZERO
        scale, rest = factor.terms[0] if len(factor.terms) == 1 else (1, factor)
        weight *= scale
        for part in rest.factors:
            if part != ONE and not (part.bounds.is_binary and part in parts):
                parts.append(part)
    if len(parts) < 2:
        return linear([(weight, parts[0] if parts else ONE)])
    return linear([(weight, Expr("product", tuple(sorted(parts, key=_by_key))))])


def _simpler(op: str, a: Expr, b: Expr, c: Expr = ZERO) -> Expr | None:
    """Return an equal expression without this operation, if there is an evident one."""
    if op == "where":
        if a.op == "constant" or b == c:
            return c if a == ZERO else b
        return a * b if c == ZERO and a.bounds.is_binary else None
    if op == "gap" and (a == b or ZERO in (a, b)):
        return a - b
    if op == "gap" and a.bounds.is_whole and b.op == "constant" and len((a - b).terms) == 1:
        return a - b  # the number has cancelled, exactly
    if op == "divide" and (a == ZERO or b == ONE):
        return a
    if op == "power" and b.op == "constant":
        if b == ONE or (b.data > 0 and a.bounds.is_binary):
            return a
        return {2: a * a, 0.5: apply("sqrt", a)}.get(b.data)
    if op in ("less", "not_equal") and a == ZERO and b.bounds.is_binary:
        return b
    is_one_vector = a.op == b.op == "read" and a.data == b.data
    if op in ("equal", "not_equal") and is_one_vector and a.data.peers is not None:
        are_peers = read(a.data.peers, *a.at, *b.at)
        return are_peers if op == "equal" else ONE - are_peers
    return None


def apply(op: str, *args: Expr) -> Expr:
    """Return one of the `FUNCTIONS` of the arguments."""
    if op in FUNCTIONS and all(arg.op == "constant" for arg in args):
        with np.errstate(all="ignore"):
            value = FUNCTIONS[op](*(np.float64(arg.data) for arg in args))
        return ZERO if op == "divide" and args[0] == ZERO else constant(value)
    if op in ("equal", "not_equal", "minimum", "maximum"):
        args = tuple(sorted(args, key=lambda arg: (arg.op != "constant", arg.key)))
    simpler = _simpler(op, *args) if len(args) > 1 else None
    return Expr(op, args) if simpler is None else simpler


def fresh_index(*taken: Iterable[int], mode: int = 0) -> int:
    """Return an index for one node set that is not among those taken, for any."""
    used = (index % MODE for indices in taken for index in indices if index > 0)
    return max([COLUMN - 1, *used]) + 1 + MODE * mode


def reduction(op: str, index: int, body: Expr) -> Expr:
    """Return the sum or the largest value of the body over all actors, without simplifying it."""
    own = body.depth + 1 + MODE * mode_of(index)
    return Expr(op, (_relabel(body, index, own),), own)


def _move_out(index: int, factors: list[Expr]) -> Expr | None:
    """Return the sum of a product with a part moved out that is alike for all actors, if any."""
    for k, factor in enumerate(factors):
        rest = product(factors[:k] + factors[k + 1 :])
        if index not in factor.free:
            return factor * total(index, rest)
        if factor.op == "same":
            return rename(rest, index, sum(factor.at) - index)
        if factor.op == "divide" and index not in factor.args[1].free:
            above, below = factor.args
            quotient = apply("divide", total(index, rest * above), below)
            # Where a finite formula divides by 0, other factors make every term 0.
            return (
                quotient if factor.bounds.is_finite else apply("not_equal", ZERO, below) * quotient
            )
        if factor.op == "where" and index not in factor.args[0].free:
            branches = (total(index, rest * branch) for branch in factor.args[1:])
            return apply("where", factor.args[0], *branches)
    return None


@lru_cache(CACHED)
def total(index: int, body: Expr) -> Expr:
    """Return the sum of the body over all actors for which the index can stand."""
    if index not in body.free:
        is_share = body.op == "divide" and body.args[1] == size(index)
        return body.args[0] if is_share else size(index) * body
    if body.op == "linear":
        return linear((weight, total(index, term)) for weight, term in body.terms)
    return _move_out(index, list(body.factors)) or reduction("sum", index, body)


def largest(index: int, body: Expr) -> Expr:
    """Return the largest value of the body over all actors."""
    return reduction("largest", index, body) if index in body.free else body


def opened(expr: Expr, *taken: int) -> tuple[int, Expr]:
    """Return a fresh index for a reduction, and its body in terms of that."""
    index = fresh_index(expr.free, taken, mode=mode_of(expr.data))
    return index, _relabel(expr.args[0], expr.data, index)


def with_args(expr: Expr, args: Iterable[Expr]) -> Expr:
    """Return the same operation, which is no reduction, on other arguments."""
    if expr.op == "linear":
        return linear(zip(expr.data, (ONE, *args), strict=True))
    return product(args) if expr.op == "product" else apply(expr.op, *args)


def map_args(expr: Expr, function: Callable[[Expr], Expr], *taken: int) -> Expr:
    """Return the same operation on the function's results for its arguments or its body."""
    if expr.op not in REDUCTIONS:
        return with_args(expr, map(function, expr.args)) if expr.args else expr
    index, body = opened(expr, *taken)
    return (total if expr.op == "sum" else largest)(index, function(body))


def _moved(leaf: Expr, old: int, new: int) -> Expr:
    at = [new if index == old else index for index in leaf.at]
    return same(*at) if leaf.op == "same" else read(leaf.data, *at)


@lru_cache(CACHED)
def _relabel(expr: Expr, old: int, new: int) -> Expr:
    """Return the expression with an unused index in place of another, which simplifies nothing."""
    if old not in expr.free:
        return expr
    if not expr.args:
        return _moved(expr, old, new)
    args = tuple(_relabel(arg, old, new) for arg in expr.args)
    return Expr(expr.op, args, expr.data) if expr.op in REDUCTIONS else with_args(expr, args)


@lru_cache(CACHED)
def rename(expr: Expr, old: int, new: int) -> Expr:
    """Return the expression with one index in place of another."""
    if old not in expr.free:
        return expr
    if not expr.args:
        return _moved(expr, old, new)
    return map_args(expr, lambda arg: rename(arg, old, new), new)


def replace(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """Return the expression with some of its parts replaced."""
    taken = frozenset[int]().union(*(part.free for part in values))
    known = dict(values)

    def visit(part: Expr) -> Expr:
        if part not in known:
            may_hold = any(old.free <= part.free and old.sources <= part.sources for old in values)
            known[part] = map_args(part, visit, *taken) if may_hold else part
        return known[part]

    return visit(expr)


def with_source(expr: Expr, old: Source, new: Source) -> Expr:
    """Return the expression with one variable read in place of another."""
    if old not in expr.sources:
        return expr
    if expr.op == "read":
        return read(new, *expr.at)
    return map_args(expr, lambda arg: with_source(arg, old, new))


def parts(expr: Expr, *, within_reductions: bool = True) -> Iterator[Expr]:
    """Yield the expression and all its parts, each once."""
    waiting, seen = [expr], {expr}
    while waiting:
        yield (part := waiting.pop())
        if within_reductions or part.op not in REDUCTIONS:
            waiting += [arg for arg in dict.fromkeys(part.args) if arg not in seen]
            seen.update(part.args)


NOTHING = constant(-math.inf)  # the largest of no values

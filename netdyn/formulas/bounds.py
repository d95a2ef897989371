"""What is known of an expression's values in any state, by interval arithmetic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

COMPARISONS = ("less", "less_equal", "equal", "not_equal")


class Bounds(NamedTuple):
    """The range of the values, and whether they are all whole numbers, or all finite."""

    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False
    is_finite: bool = True

    @property
    def is_binary(self) -> bool:
        """Whether every value is 0 or 1."""
        return self.is_whole and self.is_finite and self.low >= 0 and self.high <= 1


def _number(value: float) -> Bounds:
    if not math.isfinite(value):
        return Bounds(is_finite=False)
    return Bounds(value, value, value.is_integer())


def _both(a: Bounds, b: Bounds, low: float, high: float) -> Bounds:
    return Bounds(low, high, a.is_whole and b.is_whole, a.is_finite and b.is_finite)


def _plus(a: Bounds, b: Bounds) -> Bounds:
    return _both(a, b, a.low + b.low, a.high + b.high)


def _times(a: Bounds, b: Bounds) -> Bounds:
    corners = [p * q if p and q else 0.0 for p in (a.low, a.high) for q in (b.low, b.high)]
    return _both(a, b, min(corners), max(corners))


def _of_function(op: str, a: Bounds, b: Bounds) -> Bounds:
    """Return the bounds for a function of one argument, `a`, or of two."""
    if op in ("minimum", "maximum"):
        pick = min if op == "minimum" else max
        return _both(a, b, pick(a.low, b.low), pick(a.high, b.high))
    if op == "absolute":
        return a._replace(low=0, high=max(-a.low, a.high))
    if op == "sign":
        return Bounds(-1, 1, True, a.is_finite)
    if op == "floor":
        return Bounds(a.low - 1, a.high, True, a.is_finite)
    if op == "gap":
        return _plus(a, _times(_number(-1.0), b))
    is_defined = {
        "sqrt": a.low >= 0,
        "log": a.low > 0,
        "log1p": a.low > -1,
        "divide": b.low > 0 or b.high < 0,
        "power": a.low > 0 or (b.low >= 0 and (a.low >= 0 or b.is_whole)),
    }.get(op, True)
    is_positive = op in ("sqrt", "exp") or (op != "log" and min(a.low, b.low) >= 0)
    is_finite = is_defined and a.is_finite and b.is_finite
    return Bounds(0 if is_positive else -math.inf, math.inf, False, is_finite)


def bounds_of(op: str, data: Any, args: Sequence[Bounds]) -> Bounds:
    """Return the bounds of an operation, from those of its arguments."""
    count = Bounds(0, math.inf, True)
    if op == "constant":
        return _number(data)
    if op == "same" or op in COMPARISONS or (op == "read" and data.is_binary):
        return Bounds(0, 1, True)
    if op in ("read", "size"):
        return Bounds() if op == "read" else count._replace(low=1)
    if op == "linear":
        return reduce(_plus, map(_times, map(_number, data[1:]), args), _number(data[0]))
    if op in ("product", "sum"):
        return reduce(_times, args, count if op == "sum" else _number(1.0))
    if op == "where":
        _, yes, no = args
        return _both(yes, no, min(yes.low, no.low), max(yes.high, no.high))
    return args[0] if op == "largest" else _of_function(op, args[0], args[-1])

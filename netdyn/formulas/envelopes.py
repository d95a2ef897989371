"""Bounds a far alter's change statistics, so that the kernel can draw such alters by rejection.

Each statistic is a part that is the alter's own, plus a rest. The alter is proposed in proportion
to the exponential of its own parts. The rest is bounded, for one ego, by interval arithmetic on the
ranges of the alters' traits, which the kernel keeps track of.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

from netdyn.formulas import expressions as ex
from netdyn.formulas.bounds import COMPARISONS
from netdyn.formulas.expressions import ALTER, ONE, ZERO, Expr, Source
from netdyn.formulas.far_alters import far_value
from netdyn.formulas.support import support_of

_RISING = ("sqrt", "log", "log1p", "exp", "sign", "floor", "minimum", "maximum")


class Span(NamedTuple):
    """The least and the greatest value over all far alters, as expressions of the ego."""

    low: Expr
    high: Expr


class Envelope(NamedTuple):
    """By statistic, the alter's own part and the span of the rest; and each trait's span."""

    own: list[Expr]
    rest: list[Span]
    ranges: dict[Expr, Span]  # their ends are numbers that the kernel sets


class Unbounded(Exception):
    """No bound is known for the statistic with this number."""


def _hull(values: Sequence[Expr]) -> Span:
    distinct = list(dict.fromkeys(values))
    return Span._make(reduce(partial(ex.apply, op), distinct) for op in ("minimum", "maximum"))


def _scaled(weight: float, span: Span) -> Span:
    low, high = (ex.linear([(weight, end)]) for end in span)
    return Span(low, high) if weight >= 0 else Span(high, low)


def _added(spans: Sequence[Span]) -> Span:
    return Span._make(ex.linear((1, end) for end in ends) for ends in zip(*spans, strict=True))


def _times(a: Span, b: Span) -> Span:
    if min(a.low.bounds.low, b.low.bounds.low) >= 0:
        return Span(a.low * b.low, a.high * b.high)
    return _hull([p * q for p in a for q in b])


def _size(span: Span) -> Span:
    """Return the span of the absolute value. A difference of like values can usually be 0."""
    return Span(ZERO, ex.apply("maximum", -span.low, span.high))


class _Spans:
    """Interval arithmetic over the far alters, which notes the traits whose ranges it needs."""

    def __init__(self) -> None:
        self.ranges: dict[Expr, Span] = {}

    def of(self, expr: Expr) -> Span:
        """Return the span of an expression of the alter, the ego and those near the ego."""
        if ALTER not in expr.free:
            return Span(expr, expr)
        if expr.op in COMPARISONS or expr.bounds.is_binary:
            return Span(ZERO, ONE)
        if expr.free == {ALTER}:
            ends = (
                Source("vector", ("range", len(self.ranges), end), True) for end in Span._fields
            )
            return self.ranges.setdefault(expr, Span._make(map(ex.read, ends)))
        if expr.op in ex.REDUCTIONS:
            return self._of_reduction(expr)
        if expr.op == "linear":
            return _added([_scaled(weight, self.of(term)) for weight, term in expr.terms])
        if expr.op == "product":
            return reduce(
                _times, (self._of_power(f, expr.args.count(f)) for f in dict.fromkeys(expr.args))
            )
        return self._of_function(expr)

    def _of_power(self, base: Expr, count: int) -> Span:
        span = self.of(base)
        is_even_power = count % 2 == 0 and ALTER in base.free
        return reduce(_times, [_size(span) if is_even_power else span] * count)

    def _of_reduction(self, expr: Expr) -> Span:
        """A sum over those near the ego can be bounded term by term."""
        index, body = ex.opened(expr)
        if support_of(expr, index, body, expr.free - {ALTER}) is None:
            raise Unbounded
        over = ex.total if expr.op == "sum" else ex.largest
        return Span._make(over(index, end) for end in self.of(body))

    def _of_function(self, expr: Expr) -> Span:
        spans = [self.of(arg) for arg in expr.args[expr.op == "where" :]]
        first, last = spans[0], spans[-1]
        if expr.op == "where" and ALTER not in expr.args[0].free:
            return Span._make(
                ex.apply("where", expr.args[0], *ends) for ends in zip(*spans, strict=True)
            )
        if expr.op == "where":
            return Span(
                ex.apply("minimum", first.low, last.low), ex.apply("maximum", first.high, last.high)
            )
        if expr.op == "gap":
            return _added([first, _scaled(-1, last)])
        if expr.op == "absolute":
            return _size(first)
        known = [arg.bounds for arg in expr.args]
        spans = [_at_least(span, bounds.low) for span, bounds in zip(spans, known, strict=True)]
        if expr.op in _RISING:
            return Span._make(ex.apply(expr.op, *ends) for ends in zip(*spans, strict=True))
        # These two are monotone in each argument while the other is held, so a corner is extreme.
        is_monotone = {
            "divide": known[1].low > 0 or ALTER not in expr.args[1].free,
            "power": known[0].low >= 0,
        }
        if not is_monotone.get(expr.op):
            raise Unbounded
        return _hull([ex.apply(expr.op, p, q) for p in spans[0] for q in spans[1]])


def _at_least(span: Span, least: float) -> Span:
    """Return the span without values that cannot occur, of which a root might be taken."""
    if span.low.bounds.low >= least or span.low == span.high:
        return span
    return span._replace(low=ex.apply("maximum", span.low, ex.constant(least)))


def _summands(expr: Expr, weight: float = 1) -> list[tuple[float, Expr]]:
    """Return the expression as a linear combination, with all weights multiplied out."""
    if expr.op == "divide" and expr.args[1].op == "constant" and expr.args[1].data:
        return _summands(expr.args[0], weight / expr.args[1].data)
    if expr.op != "linear":
        return [(weight, expr)]
    return [part for inner, term in expr.terms for part in _summands(term, weight * inner)]


def envelope_of(absent: Sequence[Expr], last_is_whole: bool = False) -> Envelope:
    """Return the envelope for these change statistics of an absent tie from EGO to ALTER.

    If `last_is_whole`, the last has no own part. Raises `Unbounded` with a statistic's number.
    """
    spans, own, rest = _Spans(), [], []
    for number, changes in enumerate(absent):
        value = far_value(changes)
        if value is None:
            raise Unbounded(number)
        parts = _summands(value)
        may_split = not (last_is_whole and number == len(absent) - 1)
        its_own = [part for part in parts if may_split and part[1].free == {ALTER}]
        own.append(ex.linear(its_own))
        try:
            rest.append(spans.of(ex.linear(part for part in parts if part not in its_own)))
        except Unbounded:
            raise Unbounded(number) from None
    return Envelope(own, rest, spans.ranges)

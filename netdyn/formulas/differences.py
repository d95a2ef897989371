"""Derives what a ministep adds to a statistic.

The variable x becomes x[a, b] + step [a is the ego] [b is the alter]. Carried through a sum, those
two conditions leave a few terms at the ego and the alter, and sums over the alter's own ties. An
undirected network has the same term once more, with a and b exchanged.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import product as combinations
from typing import NamedTuple

from netdyn.formulas.bounds import COMPARISONS
from netdyn.formulas.expressions import (
    ALTER,
    CACHED,
    EGO,
    ONE,
    OTHER_ALTER,
    ZERO,
    Expr,
    Source,
    apply,
    linear,
    map_args,
    opened,
    parts,
    product,
    read,
    rename,
    replace,
    same,
    total,
    with_args,
)

_MOST_CASES = 2  # ties of the alter's whose values are told apart; each doubles the sums


class Change(NamedTuple):
    """A step of 1 or -1 in one cell of a variable: (EGO, ALTER) of a network, or (EGO,)."""

    source: Source
    at: tuple[int, ...]
    step: int


@lru_cache(CACHED)
def after(expr: Expr, change: Change, is_exact: bool = False) -> Expr:
    """Return the expression's value once the change is made.

    A sum is its old value plus a difference. That may round otherwise than the sum itself, which a
    comparison or a root could notice. So fractions are summed anew, as is what may be infinite.
    """
    if change.source not in expr.sources:
        return expr
    can_add = expr.bounds.is_finite and (expr.bounds.is_whole or not is_exact)
    if expr.op == "read" or (expr.op == "sum" and can_add):
        return expr + difference(expr, change)
    is_exact = is_exact or expr.op in (*COMPARISONS, "sign", "floor", "sqrt", "log", "power")
    return map_args(expr, lambda arg: after(arg, change, is_exact))


def _by_cases(index: int, body: Expr) -> Expr:
    """Return the sum, split by whether the alter is tied to the actor summed over.

    A function of a count of paths then becomes a sum over the alter's ties, of weights that are
    the same for all alters.
    """
    ties = [
        part
        for part in parts(body)
        if part.op == "read" and part.bounds.is_binary and set(part.at) == {index, ALTER}
    ]
    if not 0 < len(ties) <= _MOST_CASES:
        return total(index, body)
    untied = replace(body, dict.fromkeys(ties, ZERO))
    if not untied.bounds.is_finite:
        return total(index, body)
    result = total(index, untied)
    for values in list(combinations((ZERO, ONE), repeat=len(ties)))[1:]:
        case = dict(zip(ties, values, strict=True))
        holds = product(tie if value == ONE else ONE - tie for tie, value in case.items())
        result += total(index, holds * apply("gap", replace(body, case), untied))
    return result


def _summed(index: int, body: Expr, change: Change) -> Expr:
    """Return the sum of a difference, with the terms of the ego and the alter taken out."""
    present = set(parts(body))
    special = [actor for actor in change.at if same(index, actor) in present]
    others = replace(body, {same(index, actor): ZERO for actor in special})
    result, kept = ZERO, ONE
    for actor in special:
        result += rename(body, index, actor)
        if (counted_twice := rename(others, index, actor)).bounds.is_finite:
            result -= counted_twice
        else:
            kept *= ONE - same(index, actor)
    return result + linear((weight, _by_cases(index, kept * term)) for weight, term in others.terms)


@lru_cache(CACHED)
def difference(expr: Expr, change: Change) -> Expr:
    """Return the expression after the change, minus the expression before it."""
    if change.source not in expr.sources:
        return ZERO
    if expr.op == "read":
        cells = [change.at, change.at[::-1]] if change.source.kind == "undirected" else [change.at]
        return linear((change.step, product(map(same, expr.at, cell))) for cell in cells)
    if expr.op == "linear":
        return linear((weight, difference(term, change)) for weight, term in expr.terms)
    if expr.op == "sum":
        index, body = opened(expr)
        return _summed(index, difference(body, change), change)
    first, *rest = expr.args
    changed = [factor for factor in expr.factors if change.source in factor.sources]
    if expr.op == "product" and all(factor.bounds.is_finite for factor in changed):
        one, *others = sorted(changed, key=lambda factor: factor.op != "read")
        other = product(others)
        # Of the two product rules, that is simpler in which the changed tie's own term is 0.
        if change.step > 0:
            gain = difference(one, change) * after(other, change) + one * difference(other, change)
        else:
            gain = difference(one, change) * other + after(one, change) * difference(other, change)
        kept = product(factor for factor in expr.args if factor not in changed)
        if kept.bounds.is_finite:  # separate terms make simpler sums
            return linear((weight, kept * term) for weight, term in gain.terms)
        return kept * gain
    if expr.op == "divide" and difference(rest[0], change) == ZERO:
        return apply("divide", difference(first, change), rest[0])
    if expr.op == "where" and after(first, change, True) == first:
        return apply("where", first, *(difference(branch, change) for branch in rest))
    return apply("gap", after(expr, change), expr)


def _either(tie: Expr, absent: Expr, present: Expr) -> Expr:
    """Return one expression for both values of the tie, in which what they share stands once."""
    if absent == present or ALTER not in absent.free | present.free:
        if absent.op == present.op == "constant" and (present - absent).bounds.is_whole:
            return absent + tie * (present - absent)
        return apply("where", tie, present, absent)
    shared = linear(term for term in absent.terms if term in present.terms and term[1] != ONE)
    if shared != ZERO:
        return shared + _either(tie, absent - shared, present - shared)
    is_alike = (absent.op, absent.data, len(absent.args)) == (
        present.op,
        present.data,
        len(present.args),
    )
    if is_alike and absent.args and absent.op not in ("sum", "largest"):
        own = [arg for arg in absent.args if arg not in present.args]
        theirs = [arg for arg in present.args if arg not in absent.args]
        if len(own) == len(theirs) == 1:
            swapped = [theirs[0] if arg == own[0] else arg for arg in absent.args]
            if with_args(absent, swapped) == present:
                merged = _either(tie, own[0], theirs[0])
                return with_args(absent, (merged if arg == own[0] else arg for arg in absent.args))
    return apply("where", tie, present, absent)


class TieChanges(NamedTuple):
    """What the tie from EGO to ALTER adds to a statistic."""

    either: Expr
    absent: Expr  # the same, given that the tie does not exist now


@lru_cache(CACHED)
def tie_changes(statistic: Expr, network: Source, is_own_entry: bool = False) -> TieChanges:
    """Return the statistic with the tie minus that without it.

    With `is_own_entry`, return its value with the tie, as for an elementary effect.
    """
    tie, making = read(network, EGO, ALTER), Change(network, (EGO, ALTER), 1)
    if is_own_entry:
        absent, present = after(statistic, making), statistic
    else:
        absent = difference(statistic, making)
        present = -difference(statistic, making._replace(step=-1))
    absent, present = replace(absent, {tie: ZERO}), replace(present, {tie: ONE})
    return TieChanges(_either(tie, absent, present), absent)


def step_changes(statistic: Expr, behavior: Source) -> tuple[Expr, Expr]:
    """Return what a step down and a step up by EGO add to the statistic."""
    down, up = (difference(statistic, Change(behavior, (EGO,), step)) for step in (-1, 1))
    return down, up


def ignores_other_ties(changes: Expr, network: Source) -> bool:
    """Return whether a tie's change statistic evidently does not depend on the ego's other ties."""
    return difference(changes, Change(network, (EGO, OTHER_ALTER), 1)) == ZERO

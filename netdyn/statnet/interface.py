"""The model that a formula of statnet's describes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from netdyn import terms as T
from netdyn._warn import warn
from netdyn.ergm import ERGM, FixedDegrees
from netdyn.errors import ModelError
from netdyn.statnet import values
from netdyn.statnet.constraints import read_constraints
from netdyn.statnet.formulas import Written, translate, with_offsets
from netdyn.statnet.syntax import Node, parse, right_side
from netdyn.terms.operators import read_numbers


def _parsed(text: Any, what: str, example: str) -> Node:
    if not isinstance(text, str):
        raise ModelError(f"{what} must be a string, such as {example!r}, not {text!r}.")
    return right_side(parse(text))


def _coefficients(given: Any) -> list[float]:
    if isinstance(given, str):
        given = values.numbers(parse(given))
    if given is None or (isinstance(given, list | tuple) and not given):
        return []
    return list(read_numbers(given, "offset_coef", finite=False))


def _ergm(items: Sequence[Written], terms: Sequence[T.Term], options: dict[str, Any]) -> ERGM:
    seen = set()
    for item, term in zip(items, terms, strict=True):
        if term in seen:
            raise item.place.error(f"The formula has {term!r} twice: the two are collinear.")
        seen.add(term)
    keeps_density = "fixed_density" in options or any(
        isinstance(constraint, FixedDegrees) for constraint in options.get("constraints", ())
    )
    if keeps_density and T.Edges() in seen:
        warn("The constraints keep the number of ties, so the parameter of edges is fixed at 0.")
        terms = [T.Offset(term, 0) if term == T.Edges() else term for term in terms]
    return ERGM(*terms, **options)


def model(
    formula: str,
    *,
    constraints: str | None = None,
    offset_coef: float | Sequence[float] | str | None = None,
) -> ERGM:
    """Return the model of a statnet formula, with its parameters in statnet's order."""
    items = translate(_parsed(formula, "The formula", "edges + mutual"))
    options = {}
    if constraints is not None:
        options = read_constraints(_parsed(constraints, "constraints", "bd(maxout=5)"))
    return _ergm(items, with_offsets(items, _coefficients(offset_coef)), options)

"""Turns a formula's tree into terms: sums, products, offsets and statnet's operators."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from netdyn import terms as T
from netdyn.errors import ModelError
from netdyn.statnet import values
from netdyn.statnet.arguments import Arguments, as_call, read_levels, unknown
from netdyn.statnet.syntax import Call, Node, operands_of, right_side
from netdyn.statnet.valued import VALUED_TERMS, in_form
from netdyn.statnet.vocabulary import LACKING, TERMS, made
from netdyn.terms.levels import ALL

# Products and operators multiply the terms, so a short formula could make a huge model. This is
# the length of the model's repr, and room for a thousand ordinary terms.
_MOST_SIZE = 100_000
_NEEDS_REFERENCE = '{} is for a valued model, which needs reference="Poisson".'


class Written(NamedTuple):
    """A term, with its place in the formula."""

    term: T.Term
    place: Node
    fixed: T.Levels | None = None  # those of its parameters that are offsets


def _limited(items: Iterable[Written]) -> list[Written]:
    found, size = [], 0
    for item in items:
        found.append(item)
        if (size := size + len(repr(item.term))) > _MOST_SIZE:
            raise item.place.error("The formula makes too many terms.")
    return found


def translate(node: Node, is_valued: bool = False) -> list[Written]:
    """Return the terms of a formula's right side, in statnet's order."""
    with node.blamed():
        if summands := operands_of(node, "+", "("):
            return _limited(item for each in summands for item in translate(each, is_valued))
        if factors := operands_of(node, ":", "*"):
            if is_valued:
                raise node.error('In a valued model, a product is written B(~a:b, "sum").')
            first, second = map(translate, factors)
            left = as_one(first)
            products = (Written(T.Product(left, as_one([item])), node) for item in second)
            return _limited(products if operands_of(node, ":") else chain(first, second, products))
        return _called(as_call(node, "a term"), is_valued)


def _called(call: Call, is_valued: bool) -> list[Written]:
    table = VALUED_TERMS if is_valued else TERMS
    if call.name in OPERATORS:
        signature, operate = OPERATORS[call.name]
        items = _limited(operate(arguments := Arguments(call, signature, is_valued=is_valued)))
    elif entry := table.get(call.name):
        arguments = Arguments(call, entry.signature)
        items = _limited(Written(term, call) for term in entry.terms(arguments))
    elif call.name in TERMS:
        raise call.error(
            f'{call.name} is for binary ties. In a valued model, write B(~{call.name}, "nonzero").'
        )
    elif call.name in VALUED_TERMS:
        raise call.error(_NEEDS_REFERENCE.format(call.name))
    else:
        raise unknown(call, "term", [*table, *OPERATORS], LACKING)
    arguments.require_all_read()
    if not items:
        raise call.error(f"This call of {call.name} has no statistic.")
    return items


def as_one(items: Sequence[Written]) -> T.Term:
    """Return several terms as one with all their parameters, for use inside another."""
    for item in items:
        if item.fixed is not None:
            raise item.place.error(
                "This term cannot be an offset here. Put offset() around the whole."
            )
    return T.Together(*(item.term for item in items)) if items[1:] else items[0].term


def one_sided(node: Node) -> Node:
    """Return the right side of an argument that must be a formula such as ``~edges``."""
    if len(sides := operands_of(node, "~")) != 1:
        raise node.error("Expected a one-sided formula here, such as ~edges.")
    return sides[0]


def _each(
    a: Arguments, change: Callable[[T.Term], T.Term] = lambda term: term
) -> Iterable[Written]:
    """Yield the terms of an operator's formula, each one changed."""
    for item in translate(one_sided(a.node("formula")), a.is_valued):
        yield item._replace(term=change(item.term))


def _offset(a: Arguments) -> Iterable[Written]:
    items, which = translate(a.node("term"), a.is_valued), read_levels(a.node("which"))
    if which.values is not None:
        raise a.node("which").error("Expected the positions of the fixed parameters here.")
    if which == ALL:
        return [item._replace(fixed=ALL) for item in items]
    return [Written(as_one(items), items[0].place, which)]


def _filtered(a: Arguments) -> Iterable[Written]:
    test, negate, between = one_sided(a.node("filter")), False, None
    while inside := operands_of(test, "!", "("):
        test, negate = inside[0], negate != bool(operands_of(test, "!"))
    if isinstance(test, Call) and test.name in ("==", "!=", "<", "<=", ">", ">="):
        sides = test.operands
        bound = values.number(sides[1])
        below, above = (-math.inf, bound), (bound, math.inf)
        ranges = {"<=": below, ">": below, ">=": above, "<": above}
        between = ranges.get(test.name, (bound, bound))
        negate = negate != (test.name in ("!=", "<", ">"))
        test = sides[0]
    pairs = as_one(translate(test))
    return _each(a, lambda term: made(T.OnPairs, term, pairs, between=between, negate=negate))


def _on_matches(a: Arguments) -> Iterable[Written]:
    pairs = T.NodeMatch(a.covariate("attrname"))
    return _each(a, lambda term: T.OnPairs(term, pairs))


def _subgraph(a: Arguments) -> Iterable[Written]:
    sides = operands_of(attrs := a.node("attrs"), "~")
    covariates = set(map(values.covariate_in_formula, sides))
    if len(covariates) != 1:
        raise attrs.error('netdyn takes one set of actors here, such as ~sex == "F".')
    (members,) = covariates
    return _each(a, lambda term: T.Among(term, members))


def _symmetrized(a: Arguments) -> Iterable[Written]:
    rule = a.choice("rule", {"weak": "either", "max": "either", "strong": "both", "min": "both"})
    return _each(a, lambda term: made(T.Symmetrized, term, rule=rule))


def _sum(a: Arguments) -> Iterable[Written]:
    given = a.node("formulas")
    summands, weights = [], []
    for formula in operands_of(given, "c", "list") or [given]:
        if not (sides := operands_of(formula, "~")):
            raise formula.error("Expected a formula here, such as ~edges or 2 ~ edges.")
        term = as_one(translate(right_side(formula), a.is_valued))
        is_pooled = len(sides) == 2 and values.vector(sides[0]) == ("sum",)
        summands.append(T.Sum(term, pooled=True) if is_pooled else term)
        weights.append(1.0 if is_pooled or len(sides) == 1 else values.number(sides[0]))
        _limited(Written(term, formula) for term in summands)
    options: dict[str, Any] = {"weights": None if set(weights) == {1} else weights}
    return [Written(made(T.Sum, *summands, label=a.text("label"), **options), a.call)]


def _labelled(a: Arguments) -> Iterable[Written]:
    label = a.text("label")
    forms = {"(": "{0}({1})", "prepend": "{0}{1}", "append": "{1}{0}", "replace": "{0}"}
    form = a.choice("pos", forms)
    return _each(a, lambda term: T.Sum(term, label=form.format(label, term.label)))


def _binary(a: Arguments) -> Iterable[Written]:
    if not a.is_valued:
        raise a.call.error(_NEEDS_REFERENCE.format("B"))
    items = translate(one_sided(a.node("formula")))
    return (item._replace(term=in_form(item.term, a)) for item in items)


def _dissolution(term: T.Term) -> T.Term:
    return T.Persist(T.Sum(term, weights=[-1]))


_BY_NETWORK = "formula, lm=~1, subset=TRUE, weights=1, contrasts=NULL, offset=0, label=NULL"
OPERATORS: dict[str, tuple[str, Callable[[Arguments], Iterable[Written]]]] = {
    "offset": ("term, which=TRUE", _offset),
    "F": ("formula, filter", _filtered),
    "NodematchFilter": ("formula, attrname", _on_matches),
    "S": ("formula, attrs", _subgraph),
    "Symmetrize": ('formula, rule="weak"', _symmetrized),
    "Sum": ("formulas, label", _sum),
    "Label": ('formula, label, pos="("', _labelled),
    "Passthrough": ("formula, label=FALSE, submodel=TRUE", _each),
    "B": ('formula, form="sum"', _binary),
    "I": ("formula", _each),
    "N": (_BY_NETWORK, _each),
    "Cross": (_BY_NETWORK, _each),
    "Form": (_BY_NETWORK, partial(_each, change=T.Form)),
    "Persist": (_BY_NETWORK, partial(_each, change=T.Persist)),
    "Diss": (_BY_NETWORK, partial(_each, change=_dissolution)),
    "Change": (_BY_NETWORK, partial(_each, change=T.Change)),
}


def _fixed(term: T.Term, which: T.Levels | None, value: Any, **others: Any) -> T.Term:
    if isinstance(term, T.Form | T.Persist):  # which must stay outermost, as parts of a TERGM
        return type(term)(_fixed(term.term, which, value, **others))
    return made(T.Offset, term, value, which=None if which == ALL else which, **others)


def _sharing(offsets: Sequence[Written], coefficients: Sequence[float]) -> Iterable[Written]:
    """Yield offsets that share one list, since only the data tell each one's number of values."""
    counted = tuple(
        term if which == ALL else T.Offset(term, 0, which=which) for term, _, which in offsets
    )
    for k, (term, place, which) in enumerate(offsets):
        others = {"before": counted[:k], "after": counted[k + 1 :]}
        yield Written(_fixed(term, which, list(coefficients), **others), place)


def with_offsets(items: Sequence[Written], coefficients: Sequence[float]) -> list[Written]:
    """Return the terms, with the coefficients dealt out to the offsets in their order."""
    offsets = [item for item in items if item.fixed is not None]
    if len(coefficients) < len(offsets):
        raise offsets[len(coefficients)].place.error(
            f"This offset needs a value in offset_coef, which has {len(coefficients)}."
        )
    if coefficients and not offsets:
        raise ModelError("offset_coef is given, but the formula has no offset().")
    if len(coefficients) == len(offsets):
        pairs = zip(offsets, coefficients, strict=True)
        fixed = [Written(_fixed(term, which, [c]), place) for (term, place, which), c in pairs]
    else:
        fixed = _limited(_sharing(offsets, coefficients))
    remaining = iter(fixed)
    return [item if item.fixed is None else next(remaining) for item in items]

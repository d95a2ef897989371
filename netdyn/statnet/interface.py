"""The model that a formula of statnet's describes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from netdyn import terms as T
from netdyn._frozen import Value
from netdyn._warn import warn
from netdyn.ergm import ERGM, TERGM, FixedDegrees
from netdyn.errors import ModelError
from netdyn.statnet import values
from netdyn.statnet.arguments import Arguments, as_call, unknown
from netdyn.statnet.constraints import read_constraints
from netdyn.statnet.formulas import Written, translate, with_offsets
from netdyn.statnet.syntax import Call, Node, Source, parse, right_side
from netdyn.terms.operators import read_numbers
from netdyn.terms.temporal import BetweenWaves

_REFERENCES = ("Bernoulli", "Poisson")
_LACKING_REFERENCES = ("Binomial", "DiscUnif", "Geometric", "StdNormal", "Unif", "ZIPoisson")
_OPTIONS_OF_LEVELS = ("by", "by_level", "by_alter", "levels", "alter_levels")
_WHOLE_CALL = re.compile(  # as pasted from a script or from R's prompt
    r"[\s>]*(?:[\w.]+\s*(?:<-|=)\s*)?((?:\w+::)?(?:(?:s|b|m)?t?ergm|summary|simulate|gof))\s*\("
)


def _parsed(text: Any, what: str, example: str) -> Node:
    if not isinstance(text, str):
        raise ModelError(f"{what} must be a string, such as {example!r}, not {text!r}.")
    if call := _WHOLE_CALL.match(text):
        raise Node(Source(text), call.start(1)).error(
            f"Pass only the formula, without {call[1]}(...) around it, as in "
            f"nd.statnet.model('net ~ edges').fit(network). Its constraints and offset_coef are "
            "further arguments of nd.statnet.model."
        )
    return right_side(parse(text))


def _coefficients(given: Any) -> list[float]:
    if isinstance(given, str):
        given = values.numbers(parse(given))
    if given is None or (isinstance(given, list | tuple) and not given):
        return []
    return list(read_numbers(given, "offset_coef", finite=False))


def _is_valued(reference: str | None, response: str | None) -> bool:
    name = "Bernoulli"
    if reference is not None:
        call = as_call(_parsed(reference, "reference", "Poisson"), "a reference measure")
        if (name := call.name) not in _REFERENCES:
            raise unknown(call, "reference", _REFERENCES, _LACKING_REFERENCES)
        Arguments(call, "")  # refuses any
    if response is not None and name != "Poisson":
        raise ModelError('With a response, the model needs reference="Poisson".')
    if not isinstance(response, str | None) or "~" in (response or ""):
        raise ModelError(f"response can only name the counts that the Network holds: {response!r}.")
    return name == "Poisson"


def _distinct(items: Sequence[Written]) -> list[T.Term]:
    terms: dict[T.Term, None] = {}
    for term, place, _ in items:
        if term in terms:
            raise place.error(f"The formula has {term!r} twice: the two are collinear.")
        terms[term] = None
    return list(terms)


def _keeps_density(options: dict[str, Any]) -> bool:
    constraints = options.get("constraints", ())
    return "fixed_density" in options or any(isinstance(c, FixedDegrees) for c in constraints)


def _has_cross(node: Node) -> bool:
    """Return whether a formula has ``Cross()``, which makes it temporal but leaves no trace."""
    return isinstance(node, Call) and (node.name == "Cross" or any(map(_has_cross, node.operands)))


def _nested(value: Any) -> Iterator[Value]:
    """Yield the terms and constraints in a value, with those inside them."""
    if isinstance(value, Value):
        yield value
        value = tuple(value._fields().values())
    for inner in value if isinstance(value, tuple | list) else ():
        yield from _nested(inner)


def _reads_earlier_waves(part: Value) -> bool:
    return isinstance(part, BetweenWaves | T.Memory | T.DelayedReciprocity)


def _depends_on_level_order(part: Value) -> bool:
    """Return whether a term chooses among a covariate's levels, or has a parameter for each."""
    if type(part) in (T.NodeFactor, T.NodeMix, T.MixedStars):
        return True
    return any(getattr(part, option, None) for option in _OPTIONS_OF_LEVELS)


def _temporal(terms: Sequence[T.Term], options: dict[str, Any]) -> TERGM:
    """Return a TERGM with the terms in this order. Its own is formation, persistence, the rest."""
    parts: dict[str, Any] = {}
    for name, operator in (("formation", T.Form), ("persistence", T.Persist)):
        inner = []
        while terms and isinstance(first := terms[0], operator):
            inner.append(first.term)
            terms = terms[1:]
        if inner:
            parts[name] = ERGM(*inner, **options)
    return TERGM(ERGM(*terms, **options), **parts) if terms else TERGM(**parts)


def model(
    formula: str,
    *,
    constraints: str | None = None,
    offset_coef: float | Sequence[float] | str | None = None,
    reference: str | None = None,
    response: str | None = None,
) -> ERGM:
    """Return the model of a statnet formula, with its parameters in statnet's order.

    It is an `ERGM`, or a `TERGM` if the formula has temporal operators or lagged terms. Text
    levels are sorted as R sorts them, so the baselines are statnet's too.

    Parameters
    ----------
    formula
        Such as ``'edges + nodematch("sex")'``. A ``y ~`` in front is ignored.
    constraints
        Such as ``"bd(maxout=5)"``.
    offset_coef
        The values of all parameters in ``offset()``, in their order.
    reference
        ``"Poisson"`` for a network of counts.
    response
        The name of the counts in statnet. It is not needed, since a `Valued` network holds them.
    """
    tree = _parsed(formula, "The formula", "edges + mutual")
    is_valued = _is_valued(reference, response)
    terms = _distinct(with_offsets(translate(tree, is_valued), _coefficients(offset_coef)))
    options: dict[str, Any] = {"reference": "Poisson"} if is_valued else {}
    if constraints is not None:
        options |= read_constraints(_parsed(constraints, "constraints", "bd(maxout=5)"))
    if _keeps_density(options) and not is_valued and T.Edges() in terms:
        warn("The constraints keep the number of ties, so the parameter of edges is fixed at 0.")
        terms[terms.index(T.Edges())] = T.Offset(T.Edges(), 0)
    if any(map(_depends_on_level_order, _nested([terms, options.get("constraints")]))):
        options["level_order"] = "R"  # elsewhere it would only lengthen the printed model
    if _has_cross(tree) or any(map(_reads_earlier_waves, _nested(terms))):
        with tree.blamed():
            return _temporal(terms, options)
    return ERGM(*terms, **options)

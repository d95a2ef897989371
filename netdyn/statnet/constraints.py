"""Turns statnet's constraints into an ERGM's options."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from netdyn import terms as T
from netdyn.ergm.constraints import DegreeBounds, FixedDegrees, FrozenBlocks, GraphConstraint
from netdyn.statnet import values
from netdyn.statnet.arguments import Arguments, as_call, unknown
from netdyn.statnet.formulas import as_one, one_sided, translate
from netdyn.statnet.syntax import Node, operands_of
from netdyn.statnet.vocabulary import node_mix

_BOUNDS = {"maxout": "max_out", "maxin": "max_in", "minout": "min_out", "minin": "min_in"}
_HINTS = (".", "sparse", "strat", "triadic", ".triadic")  # which only guide statnet's proposals
_LACKING = (
    *("ChangeStats", "degreedist", "dyadnoise", "egocentric", "fixallbut", "fixedas", "hamming"),
    *("idegreedist", "observed", "odegreedist"),
)


def _degree_bounds(a: Arguments) -> GraphConstraint | None:
    bounds: dict[str, Any] = {}
    for theirs, ours in _BOUNDS.items():
        numbers = values.numbers(a.node(theirs))
        if not all(math.isnan(number) or number == math.inf for number in numbers):
            bounds[ours] = numbers if numbers[1:] else numbers[0]
    if "max_out" in bounds or "min_out" in bounds:
        bounds["both_modes"] = True
    return DegreeBounds(**bounds) if bounds else None


def _blocks(a: Arguments) -> GraphConstraint | None:
    cells = values.vector(a.node("levels2"))
    pairs = node_mix(a)
    return None if cells == (False,) else FrozenBlocks(pairs)


def _dyads(a: Arguments) -> GraphConstraint:
    if a.has("fix") == a.has("vary"):
        raise a.call.error("netdyn takes Dyads with either fix or vary.")
    pairs = as_one(translate(one_sided(a.node("fix" if a.has("fix") else "vary"))))
    return FrozenBlocks(pairs) if a.has("fix") else FrozenBlocks(pairs, negate=True)


CONSTRAINTS: dict[str, tuple[str, Callable[[Arguments], GraphConstraint | None]]] = {
    "edges": ("", lambda _: None),
    "degrees": ("", lambda _: FixedDegrees()),
    "nodedegrees": ("", lambda _: FixedDegrees()),
    "odegrees": ("", lambda _: FixedDegrees("sender")),
    "idegrees": ("", lambda _: FixedDegrees("receiver")),
    "b1degrees": ("", lambda _: FixedDegrees("sender")),
    "b2degrees": ("", lambda _: FixedDegrees("receiver")),
    "bd": ("attribs=NULL, maxout=NA, maxin=NA, minout=NA, minin=NA", _degree_bounds),
    "blocks": ("attr, b1levels=NULL, b2levels=NULL, levels=NULL, levels2=FALSE", _blocks),
    "blockdiag": (
        'attr, noncontig="merge"',
        lambda a: FrozenBlocks(T.NodeMatch(a.covariate()), negate=True),
    ),
    "Dyads": ("fix=NULL, vary=NULL", _dyads),
}


def summands(node: Node) -> list[Node]:
    """Return the pieces that '+' joins, whatever the brackets."""
    inside = operands_of(node, "+", "(")
    return [piece for each in inside for piece in summands(each)] if inside else [node]


def read_constraints(node: Node) -> dict[str, Any]:
    """Return the keyword arguments of `ERGM` for the right side of a formula of constraints."""
    options: dict[str, Any] = {}
    for piece in summands(node):
        call = as_call(piece, "a constraint")
        if call.name in _HINTS:
            continue
        if call.name not in CONSTRAINTS:
            raise unknown(call, "constraint", [*CONSTRAINTS, *_HINTS], _LACKING)
        signature, build = CONSTRAINTS[call.name]
        with call.blamed():
            constraint = build(arguments := Arguments(call, signature))
        arguments.require_all_read()
        if call.name == "edges":
            options["fixed_density"] = True
        elif constraint is not None:
            options.setdefault("constraints", []).append(constraint)
    return options

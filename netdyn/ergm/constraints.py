"""Constraints on the networks of an ERGM, as users declare them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from netdyn._checks import flag, one_of, whole_number
from netdyn._frozen import Value
from netdyn.errors import ModelError
from netdyn.terms.base import Term, require_term
from netdyn.terms.setting import SIDES, Side

Bound = int | str | tuple[int | None, ...] | None


class GraphConstraint(Value):
    """Leaves an ERGM only some of the networks."""


def _read_bound(bound: Any, what: str) -> Bound:
    if bound is None or isinstance(bound, str):
        return bound
    if isinstance(bound, Iterable):
        return tuple(_read_number(value, what) for value in bound)
    return _read_number(bound, what)


def _read_number(value: Any, what: str) -> int | None:
    if isinstance(value, float | np.floating):
        if np.isnan(value) or value == np.inf:
            return None
        value = int(value) if float(value).is_integer() else value
    return None if value is None else whole_number(value, f"DegreeBounds's {what}", 0)


class DegreeBounds(GraphConstraint):
    """The most and the fewest ties that each actor can send and receive.

    A bound is one number, the name of a covariate, or a value for each actor in their order, where
    None or NaN is no bound. In an undirected network, both kinds bound the degree. With two modes,
    the first sends and the second receives; but with `both_modes`, `max_out` and `min_out` are for
    the nodes of both.
    """

    def __init__(
        self,
        *,
        max_out: Any = None,
        max_in: Any = None,
        min_out: Any = None,
        min_in: Any = None,
        both_modes: bool = False,
    ) -> None:
        self.max_out, self.max_in = _read_bound(max_out, "max_out"), _read_bound(max_in, "max_in")
        self.min_out, self.min_in = _read_bound(min_out, "min_out"), _read_bound(min_in, "min_in")
        if not any(bound is not None for bound in self._arguments().values()):
            raise ModelError("DegreeBounds needs a bound, such as max_out=5.")
        self.both_modes = flag(both_modes, "DegreeBounds's both_modes")

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        """Keep the checked copies, which a file can hold."""
        given = self._arguments() | {"both_modes": self.both_modes or None}
        super()._seal((), {name: value for name, value in given.items() if value is not None})


class FixedDegrees(GraphConstraint):
    """Every actor keeps its observed degree.

    `side` keeps only the out-degrees (``"sender"``) or the in-degrees (``"receiver"``). With two
    modes, those are the degrees of the first and of the second.
    """

    def __init__(self, side: Side = "both") -> None:
        self.side = one_of(side, SIDES, "FixedDegrees's side")


class FrozenBlocks(GraphConstraint):
    """The pairs that a term of actors' covariates counts stay as they were observed.

    ``FrozenBlocks(terms.NodeMatch("group"))`` freezes the pairs within groups, and `negate` all
    others instead. ``terms.NodeMix`` with `cells` chooses any blocks.
    """

    def __init__(self, pairs: Term, *, negate: bool = False) -> None:
        self.pairs = require_term(pairs, "FrozenBlocks")
        self.negate = flag(negate, "FrozenBlocks's negate")


def read_constraints(constraints: Any) -> tuple[GraphConstraint, ...]:
    """Check an argument that is a constraint or a list of them."""
    given = tuple(constraints) if isinstance(constraints, list | tuple) else (constraints,)
    for constraint in given:
        if not isinstance(constraint, DegreeBounds | FixedDegrees | FrozenBlocks):
            hint = " nd.statnet.model reads statnet's." if isinstance(constraint, str) else ""
            raise ModelError(
                "An ERGM's constraints are nd.DegreeBounds(...), nd.FixedDegrees() and "
                f"nd.FrozenBlocks(...), not {constraint!r}.{hint}"
            )
    return given

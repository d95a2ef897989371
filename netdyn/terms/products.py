"""Terms that give each pair a value, and their products."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

from netdyn._kernels.ergm.spec import Counting
from netdyn.errors import ModelError
from netdyn.terms.base import BuiltinTerm, Expansion, Term, ignores_other_ties, require_term, times
from netdyn.terms.levels import MOST_COLUMNS, require_few_columns
from netdyn.terms.own import expand
from netdyn.terms.setting import Setting


def pair_values(term: Term, setting: Setting, taker: object) -> Expansion:
    """Return a term that must give each pair a value, whatever the other ties are."""
    expansion = expand(term, replace(setting, is_valued=False))
    if not all(ignores_other_ties(part) and part.subgraph is None for part in expansion.parts):
        raise ModelError(
            f"{taker!r} needs a term that only reads covariates, such as NodeMatch, but {term!r} "
            "depends on other ties or is restricted to some. Restrict the whole with OnPairs."
        )
    return expansion


class OfPairs(BuiltinTerm):
    """The sum over the ties of a value of their pair. Two such terms can be multiplied."""

    _ties = "any"
    _sums_counts: ClassVar[bool] = True  # in a valued network, a tie counts as often as its count

    def _expanded(self, setting: Setting) -> Expansion:
        expansion = super()._expanded(setting)
        if not (setting.is_valued and self._sums_counts):
            return expansion
        return replace(expansion, parts=[replace(p, counting=Counting()) for p in expansion.parts])

    def __mul__(self, other: Any) -> Product:
        return Product(self, other) if isinstance(other, Term) else NotImplemented


class Product(OfPairs):
    r"""The product, pair by pair, of two terms of covariates. It is also written ``a * b``.

    .. math:: u = \sum_{ij} x_{ij} a_{ij} b_{ij}

    It has a parameter for every two of theirs, and those of the `first` vary fastest.

    statnet: ``a:b``.
    """

    def __init__(self, first: Term, second: Term) -> None:
        self.first, self.second = require_term(first, "Product"), require_term(second, "Product")

    @property
    def label(self) -> str:
        return f"{self.first.label} x {self.second.label}"

    def _expand(self, setting: Setting) -> Expansion:
        first, second = (pair_values(term, setting, self) for term in (self.first, self.second))
        require_few_columns(first.width * second.width, self)
        if len(first.parts) * len(second.parts) > MOST_COLUMNS:
            raise ModelError(f"{self!r} has too many factors.")
        return Expansion(
            [times(a, b, first.width) for b in second.parts for a in first.parts],
            [f"{a} x {b}" for b in second.labels for a in first.labels],
            has_levels=first.has_levels or second.has_levels,
        )

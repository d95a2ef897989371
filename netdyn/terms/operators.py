"""Terms that are made from other terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from netdyn._checks import flag, some_of
from netdyn._kernels.ergm.spec import Part
from netdyn.errors import ModelError
from netdyn.terms.base import MOST_VALUE, BuiltinTerm, Expansion, Term, require_term
from netdyn.terms.levels import ALL, Levels, require_few_columns
from netdyn.terms.own import expand
from netdyn.terms.setting import Setting


def relabelled(expansion: Expansion, template: str) -> Expansion:
    """Return a term with each of its labels in the place of the template's braces."""

    def named(labels: Sequence[str]) -> list[str]:
        return [template.replace("{}", label, 1) for label in labels]

    curved = expansion.curved
    return replace(
        expansion,
        labels=named(expansion.labels),
        baseline=expansion.baseline and named([expansion.baseline])[0],
        curved=curved and curved._replace(labels=named(curved.labels)),
    )


def read_numbers(values: Any, what: str, *, finite: bool) -> tuple[float, ...]:
    """Return one number or a list of them as a tuple."""
    numbers = list(values) if isinstance(values, list | tuple | np.ndarray) else [values]
    for number in numbers or [None]:
        is_number = isinstance(number, Real) and not isinstance(number, bool)
        if not is_number or math.isnan(number) or (finite and math.isinf(number)):
            raise ModelError(
                f"{what} must be {'finite ' if finite else ''}numbers, not {values!r}."
            )
    return tuple(map(float, numbers))


class Offset(BuiltinTerm):
    r"""A `term` whose parameter is fixed at a `value` c, which may be infinite.

    .. math:: \theta u = c u

    A term with several parameters takes a list, or one number for all. `which` fixes only those
    at some `Levels(positions=...)`. If one list serves several terms, whose numbers of parameters
    depend on the data, the terms `before` and `after` this one take its first and last values.

    statnet: ``offset(term)`` with ``offset.coef``.
    """

    _ties = "any"

    def __init__(
        self,
        term: Term,
        value: float | Sequence[float],
        *,
        which: Levels | None = None,
        before: Sequence[Term] = (),
        after: Sequence[Term] = (),
    ) -> None:
        self.term = require_term(term, "Offset")
        self.values = read_numbers(value, "The values of an Offset", finite=False)
        self.is_for_all = isinstance(value, Real) and not (before or after)
        if not (which is None or (isinstance(which, Levels) and which.values is None)):
            raise ModelError(f"Offset's which takes Levels(positions=[...]), not {which!r}.")
        self.which = which or ALL
        self.before = tuple(require_term(other, "Offset") for other in before)
        self.after = tuple(require_term(other, "Offset") for other in after)

    @property
    def label(self) -> str:
        return self.term.label

    def _fixed(self, inner: Expansion) -> list[int]:
        """Return the positions of the fixed parameters."""
        return sorted(self.which.among(range(len(inner.labels)), self))

    @staticmethod
    def _labels(terms: Sequence[Term], setting: Setting) -> list[str]:
        """Return the parameters of other terms that take values from the same list."""
        labels = []
        for term in terms:
            inner = expand(term.term if isinstance(term, Offset) else term, setting)
            places = term._fixed(inner) if isinstance(term, Offset) else range(len(inner.labels))
            labels += [inner.labels[k] for k in places]
        return labels

    def _expand(self, setting: Setting) -> Expansion:
        inner = expand(self.term, setting)
        fixed, before = self._fixed(inner), self._labels(self.before, setting)
        labels = [*before, *(inner.labels[k] for k in fixed), *self._labels(self.after, setting)]
        is_repeated = self.is_for_all and inner.curved is None
        values = self.values * len(labels) if is_repeated else self.values
        if len(values) != len(labels):
            raise ModelError(f"{self!r} needs {len(labels)} value(s), for {some_of(labels, str)}.")
        offsets = np.broadcast_to(inner.offsets, len(inner.labels)).copy()
        offsets[fixed] = values[len(before) : len(before) + len(fixed)]
        return replace(inner, offsets=offsets)


def side_by_side(expansions: list[Expansion], owner: Term) -> Expansion:
    """Return one expansion with the columns of several."""
    firsts = np.cumsum([0, *(each.width for each in expansions)]).tolist()
    if any(each.curved for each in expansions):
        raise ModelError(f"{owner!r} cannot estimate a decay for each of its parts. Fix the decay.")
    require_few_columns(firsts[-1], owner)
    parts = [
        replace(part, column=part.column + first)
        for first, each in zip(firsts, expansions, strict=False)
        for part in each.parts
    ]
    return Expansion(
        parts,
        [label for each in expansions for label in each.labels],
        np.concatenate([np.broadcast_to(each.empty, each.width) for each in expansions]),
        has_levels=any(each.has_levels for each in expansions),
        may_be_negative=any(each.may_be_negative for each in expansions),
        offsets=np.concatenate([np.broadcast_to(e.offsets, e.width) for e in expansions]),
    )


class Together(BuiltinTerm):
    r"""Several `terms` as one, which has all their parameters, for use in a product or a sum.

    .. math:: u = (u_1, u_2, \dots)

    statnet: ``(a + b):c``.
    """

    _ties = "any"

    def __init__(self, *terms: Term) -> None:
        self.terms = tuple(require_term(term, "Together") for term in terms)
        if not terms:
            raise ModelError("Together needs at least one term.")

    @property
    def label(self) -> str:
        return f"({', '.join(term.label for term in self.terms)})"

    def _expand(self, setting: Setting) -> Expansion:
        return side_by_side([expand(term, setting) for term in self.terms], self)


class ByKind(BuiltinTerm):
    r"""The term that is given for the network's kind. Other kinds of network are refused.

    .. math:: u = u_{\text{kind}}

    statnet: ``balance``, ``dyadcov``, and the terms whose names have ``b1`` or ``b2``.
    """

    _ties = "any"

    def __init__(
        self,
        *,
        undirected: Term | None = None,
        directed: Term | None = None,
        two_mode: Term | None = None,
    ) -> None:
        self.undirected, self.directed, self.two_mode = undirected, directed, two_mode
        if not self._terms:
            raise ModelError("ByKind needs a term for at least one kind of network.")

    @property
    def _terms(self) -> dict[str, Term]:
        given = {
            "undirected": self.undirected,
            "directed": self.directed,
            "two-mode": self.two_mode,
        }
        return {kind: require_term(t, "ByKind") for kind, t in given.items() if t is not None}

    @property
    def label(self) -> str:
        return " or ".join(dict.fromkeys(term.label for term in self._terms.values()))

    @property
    def _has_baseline(self) -> bool:  # type: ignore[override]
        return any(getattr(term, "_has_baseline", False) for term in self._terms.values())

    def _expand(self, setting: Setting) -> Expansion:
        kind = "directed" if setting.directed else "undirected"
        kind = "two-mode" if setting.is_two_mode else kind
        if kind not in self._terms:
            raise ModelError(
                f"The term {self.label} is for {' or '.join(self._terms)} networks, but this one "
                f"is {kind}."
            )
        return expand(self._terms[kind], setting)


def _in_first_column(part: Part) -> Part:
    columns = None if part.columns is None else np.minimum(part.columns, 0)
    factor = part.factor and _in_first_column(part.factor)
    return replace(part, column=0, columns=columns, factor=factor)


def _pooled(expansion: Expansion, label: str) -> Expansion:
    """Return the sum of a term's statistics."""
    return Expansion(
        list(map(_in_first_column, expansion.parts)),
        [label],
        float(np.broadcast_to(expansion.empty, expansion.width).sum()),
        may_be_negative=expansion.may_be_negative,
    )


class Sum(BuiltinTerm):
    r"""The sum of some `terms`, each times its weight w, which by default is 1.

    .. math:: u = \sum_k w_k u_k

    They must have equally many parameters, and share them. With `pooled`, all their statistics
    are added up to one instead. `label` names the sum.

    statnet: ``Sum``, ``asymmetric``, ``opentriad``.
    """

    _ties = "any"

    def __init__(
        self,
        *terms: Term,
        weights: Sequence[float] | None = None,
        label: str | None = None,
        pooled: bool = False,
    ) -> None:
        self.terms = tuple(require_term(term, "Sum") for term in terms)
        self.weights = read_numbers(
            [1] * len(terms) if weights is None else weights, "Sum's weights", finite=True
        )
        if not terms or len(self.weights) != len(terms):
            raise ModelError(f"Sum needs a weight for each of its {len(terms)} terms, and a term.")
        if not (label is None or (isinstance(label, str) and label)):
            raise ModelError(f"Sum's label must be a string, not {label!r}.")
        self.name, self.pooled = label, flag(pooled, "Sum's pooled")

    def _written(self, labels: Sequence[str]) -> str:
        text = ""
        for weight, label in zip(self.weights, labels, strict=True):
            size = "" if abs(weight) == 1 else f"{abs(weight):g} "
            text += f" {'-' if weight < 0 else '+'} {size}{label}"
        return text.removeprefix(" + ").strip()

    @property
    def label(self) -> str:
        return self.name or self._written([term.label for term in self.terms])

    def _expand(self, setting: Setting) -> Expansion:
        inner = [expand(term, setting) for term in self.terms]
        is_sum = len(inner) > 1 or self.pooled
        if is_sum and any(e.curved or not np.isnan(e.offsets).all() for e in inner):
            raise ModelError(f"{self!r} cannot add curved terms or offsets.")
        if self.pooled:
            inner = [
                _pooled(each, term.label) for term, each in zip(self.terms, inner, strict=True)
            ]
        if len({each.width for each in inner}) > 1:
            raise ModelError(f"The terms of {self!r} must have equally many parameters.")
        weighted = list(zip(self.weights, inner, strict=True))
        if any(abs(w * part.scale) > MOST_VALUE for w, each in weighted for part in each.parts):
            raise ModelError(f"The weights of {self!r} are too large to compute with.")
        labels = [self._written(row) for row in zip(*(e.labels for e in inner), strict=True)]
        if self.name:
            labels = [f"{self.name}: {own}" for own in inner[0].labels] if labels[1:] else []
        return replace(
            inner[0],
            parts=[replace(p, scale=w * p.scale) for w, each in weighted for p in each.parts],
            labels=labels,
            empty=sum(weight * each.empty for weight, each in weighted),
            baseline="",
            may_be_negative=any(weight < 0 or each.may_be_negative for weight, each in weighted),
        )

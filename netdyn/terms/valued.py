"""Terms of valued networks, whose ties are counts (Krivitsky, 2012)."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from netdyn._checks import flag, one_of
from netdyn._kernels.ergm.spec import Counting, Kind, OfCounts, Part
from netdyn.errors import ModelError
from netdyn.terms.base import BuiltinTerm, Expansion, Term, require_term
from netdyn.terms.levels import require_few_columns
from netdyn.terms.operators import relabelled
from netdyn.terms.own import expand
from netdyn.terms.products import pair_values
from netdyn.terms.setting import SIDES, Setting, Side
from netdyn.terms.shapes import Between, Exactly, LogFactorial, Power, Shape, require_shape

_FUNCTIONS = {
    "min": OfCounts.MINIMUM,
    "max": OfCounts.MAXIMUM,
    "sum": OfCounts.TOTAL,
    "product": OfCounts.PRODUCT,
    "geometric": OfCounts.GEOMETRIC_MEAN,
    "difference": OfCounts.MINUS_DISTANCE,
}
Mean = Literal["min", "geometric"]


class _OfCounts(BuiltinTerm):
    _ties = "valued"


def _countings(function: Shape) -> list[Counting]:
    """Return the kernel's form of each of a shape's functions."""
    ranges: list[tuple[int, int | None]]
    if isinstance(function, LogFactorial):
        return [Counting(OfCounts.LOG_FACTORIAL)]
    if isinstance(function, Power) and function.power and not function.per_pair:
        return [Counting(power=function.power)]
    if isinstance(function, Exactly):
        ranges = [(count, count) for count in function.counts]
    elif isinstance(function, Between):
        ranges = list(zip(function.low, function.high, strict=True))
    else:
        raise ModelError(
            f"Counts takes Power above 0, Exactly, Between or LogFactorial, not {function!r}."
        )
    return [
        Counting(OfCounts.IN_RANGE, low=low, high=math.inf if high is None else high)
        for low, high in ranges
    ]


class Counts(_OfCounts):
    r"""The sum over all pairs of their count y, or of a `function` f of it.

    .. math:: u = \sum_{ij} f(y_{ij}) w_{ij}

    ``Counts()`` is the intercept of a valued model. The function can be a `Power`, `Exactly`,
    `Between` or `LogFactorial`. The weight w is 1, or what a term of covariates gives the `pairs`.
    Such a term by itself stands for ``Counts(pairs=term)``.

    statnet: ``sum``, ``CMP``, ``atleast``, ``atmost``, ``greaterthan``, ``smallerthan``,
    ``equalto``, ``ininterval``, and ``form="sum"`` in the terms of covariates.
    """

    def __init__(self, function: Shape | None = None, *, pairs: Term | None = None) -> None:
        self.function = Power(1) if function is None else require_shape(function, "Counts")
        self.pairs = None if pairs is None else require_term(pairs, "Counts")
        _countings(self.function)

    def _named(self, detail: str, pairs: str | None) -> str:
        is_sum = isinstance(self.function, Power) and self.function == Power(1)
        name = "sum" if is_sum else f"counts({detail})"
        return name if pairs is None else f"{name} x {pairs}"

    @property
    def label(self) -> str:
        pairs = None if self.pairs is None else self.pairs.label
        return self._named(", ".join(self.function._details()), pairs)

    def _expand(self, setting: Setting) -> Expansion:
        countings, at_zero = _countings(self.function), self.function._values(np.zeros(1))[0]
        if self.pairs is None:
            weights = Expansion([Part(Kind.CONSTANT)], [""])
        elif at_zero.any():
            raise ModelError(f"{self!r} needs a function that is 0 for a count of 0.")
        else:
            weights = pair_values(self.pairs, setting, self)
        require_few_columns(len(countings) * weights.width, self)
        details = self.function._details()
        return Expansion(
            [
                replace(part, counting=counting, column=part.column + k * weights.width)
                for k, counting in enumerate(countings)
                for part in weights.parts
            ],
            [self._named(detail, name or None) for detail in details for name in weights.labels],
            np.repeat(at_zero, weights.width) * setting.pair_counts().sum(),
            has_levels=weights.has_levels or self.function._has_levels,
            may_be_negative=any(
                piece.table is not None for part in weights.parts for piece in part.pieces()
            ),
        )


class Nonzero(_OfCounts):
    r"""Any binary `term`, in the network of the pairs whose count is not 0.

    .. math:: u(y) = u_{\text{term}}(I\{y_{ij} > 0\})

    ``Edges()`` needs no such wrapping: in a valued model it is the number of those pairs.

    statnet: ``B(~term, "nonzero")``, and ``form="nonzero"`` in the terms of covariates.
    """

    def __init__(self, term: Term) -> None:
        self.term = require_term(term, "Nonzero")

    @property
    def label(self) -> str:
        return f"nonzero({self.term.label})"

    def _expand(self, setting: Setting) -> Expansion:
        return relabelled(expand(self.term, replace(setting, is_valued=False)), "nonzero({})")


class MutualCounts(_OfCounts):
    r"""The sum over all pairs of a function m of their two counts: reciprocity.

    .. math:: u = \sum_{i<j} m(y_{ij}, y_{ji})

    The `form` of m is ``"min"``, the ``"geometric"`` mean, minus the absolute ``"difference"``, or
    the ``"product"``, whose parameter cannot be positive.

    statnet: ``mutual(form=)``, where the difference is ``"nabsdiff"``.
    """

    _directed = True

    def __init__(self, form: Literal["min", "geometric", "difference", "product"] = "min") -> None:
        forms = "min", "geometric", "difference", "product"
        self.form = one_of(form, forms, "MutualCounts's form")

    @property
    def label(self) -> str:
        return f"mutual({self.form})"

    def _expand(self, setting: Setting) -> Expansion:
        part = Part(Kind.MUTUAL, counting=Counting(_FUNCTIONS[self.form]))
        return Expansion([part], may_be_negative=self.form == "difference")


class TransitiveWeights(_OfCounts):
    r"""The sum of the counts, as far as two-paths between the same actors match them.

    .. math:: u = \sum_{ij} \min(y_{ij}, \max_h \min(y_{ih}, y_{hj}))

    From the inside out, these functions are `two_path`, `combine` and `affect`. A minimum can be
    replaced by the ``"geometric"`` mean, and the maximum by the ``"sum"``. That is more sensitive,
    and more often degenerate.

    statnet: ``transitiveweights``.
    """

    _suits_two_modes = False
    _is_cyclic: ClassVar[bool] = False

    def __init__(
        self, two_path: Mean = "min", combine: Literal["max", "sum"] = "max", affect: Mean = "min"
    ) -> None:
        name = type(self).__name__
        self.two_path = one_of(two_path, ("min", "geometric"), f"{name}'s two_path")
        self.combine = one_of(combine, ("max", "sum"), f"{name}'s combine")
        self.affect = one_of(affect, ("min", "geometric"), f"{name}'s affect")

    @property
    def label(self) -> str:
        options = self.two_path, self.combine, self.affect
        return self._label() if options == ("min", "max", "min") else self._label(*options)

    def _expand(self, setting: Setting) -> Expansion:
        two_path, combine, affect = (
            _FUNCTIONS[f] for f in (self.two_path, self.combine, self.affect)
        )
        counting = Counting(two_path, combine=combine, affect=affect)
        return Expansion([Part(Kind.PATH_WEIGHTS, int(self._is_cyclic), counting=counting)])


class CyclicalWeights(TransitiveWeights):
    r"""As `TransitiveWeights`, for the two-paths that lead back to the sender.

    .. math:: u = \sum_{ij} \min(y_{ij}, \max_h \min(y_{jh}, y_{hi}))

    statnet: ``cyclicalweights``.
    """

    _is_cyclic = True


class NodeCovariance(_OfCounts):
    r"""The sum of the products of two counts of one actor: how much the actors differ in activity.

    .. math:: u = \sum_i \sum_{j \ne k} (t_{ij} - m)(t_{ik} - m) / (a - 1)

    An actor has a possible alters. t is the count or, with `sqrt`, its square root. m is 0 or, with
    `center`, the network's mean of t. A directed or two-mode network needs a `side`, ``"sender"``
    or ``"receiver"``. An undirected one counts j and k in one order. Without `sqrt`, the parameter
    cannot be positive.

    statnet: ``nodecovar``, ``nodeocovar``, ``nodeicovar``.
    """

    def __init__(self, side: Side = "both", *, center: bool = False, sqrt: bool = False) -> None:
        self.side = one_of(side, SIDES, "NodeCovariance's side")
        self.center = flag(center, "NodeCovariance's center")
        self.sqrt = flag(sqrt, "NodeCovariance's sqrt")

    @property
    def label(self) -> str:
        side = "" if self.side == "both" else self.side
        return self._label(side, "centred" if self.center else "", "sqrt" if self.sqrt else "")

    def _expand(self, setting: Setting) -> Expansion:
        ends = self._ends(setting, self.side, Kind.EGO_VALUE, Kind.ALTER_VALUE)
        if self.side == "both" and (setting.directed or setting.is_two_mode):
            raise ModelError(f"{self!r} needs side='sender' or side='receiver' in this network.")
        alters = setting.sizes("receiver" if self.side == "sender" else "sender")
        alters = alters if setting.is_two_mode else alters - 1
        if (alters < 2).any():
            raise ModelError(f"{self!r} needs at least two possible alters for each actor.")
        # The products of different counts are the square of their sum, less the squares.
        weights = (1 / len(ends) / (alters - 1))[setting.network_of]
        power, option = 0.5 if self.sqrt else 1.0, {"sender": 1, "receiver": 2, "both": 3}
        squares = Part(Kind.SQUARED_SUMS, table=weights, counting=Counting(power=power))
        parts = [replace(squares, option=option[self.side], levels=np.arange(setting.n))]
        parts += [Part(end, table=-weights, counting=Counting(power=2 * power)) for end in ends]
        if self.center:
            per_pair = -1 / setting.pair_counts()[setting.network_of]
            parts.append(replace(squares, option=1, table=per_pair, levels=setting.network_of))
        return Expansion(parts, may_be_negative=self.center)

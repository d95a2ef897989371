"""Terms of covariates, which are used as they are: not centred."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np

from netdyn._checks import flag, one_of, positive_number
from netdyn._kernels.core.spec import Rows
from netdyn._kernels.ergm.spec import Comparison, Kind, Part
from netdyn._typing import Floats
from netdyn.effects.definition import Takes
from netdyn.errors import DataError, ModelError
from netdyn.terms.base import MOST_VALUE, Expansion
from netdyn.terms.levels import (
    ALL,
    ALL_BUT_FIRST,
    MOST_COLUMNS,
    Choice,
    Factor,
    Levels,
    level_name,
    read_levels,
    require_few_columns,
)
from netdyn.terms.products import OfPairs
from netdyn.terms.setting import SIDES, Covariate, Setting, Side, covariate_name, read_covariate

_PARTS = {
    "signed": Comparison.SIGNED,
    "positive": Comparison.POSITIVE_PART,
    "negative": Comparison.NEGATIVE_PART,
}


class _OfCovariate(OfPairs):
    _takes: ClassVar[Takes] = "category"
    covariate: Any
    levels: Levels | None = None

    def __init__(self, *covariates: Covariate, **parameters: Any) -> None:
        read = [read_covariate(covariate, type(self).__name__) for covariate in covariates]
        super().__init__(*map(covariate_name, read), **parameters)
        self.covariate = read[0]

    def _names(self) -> tuple[str, ...]:
        return (covariate_name(self.covariate),)

    @property
    def label(self) -> str:
        return self._label()

    def _by_level(self, parts: list[Part], choice: Choice, *details: str) -> Expansion:
        """Return the term with a parameter for each chosen level."""
        baseline = " or ".join(map(level_name, choice.baseline))
        return Expansion(
            parts,
            [self._label(*details, name) for name in choice.names],
            baseline=baseline and self._label(*details, baseline),
            has_levels=True,
        )


class _Sided(_OfCovariate):
    def __init__(self, covariate: Covariate, side: Side = "both") -> None:
        super().__init__(covariate)
        self.side = one_of(side, SIDES, f"{type(self).__name__}'s side")

    @property
    def label(self) -> str:
        return self._label("" if self.side == "both" else self.side)


class NodeMatch(_OfCovariate):
    r"""The number of ties between actors with the same value: homophily.

    .. math:: u = \sum_{ij} x_{ij} I\{v_i = v_j\}

    Only the `levels` count, which by default are all. With `by_level`, each has its own parameter.

    statnet: ``nodematch(covariate, diff=by_level)``.
    """

    def __init__(self, covariate: Covariate, by_level: bool = False, *, levels: Any = None) -> None:
        super().__init__(covariate)
        self.by_level = flag(by_level, "NodeMatch's by_level")
        self._set_options(levels=read_levels(levels))

    def _expand(self, setting: Setting) -> Expansion:
        factor = setting.factor(self, self.covariate)
        part = Part(Kind.MATCH, levels=factor.codes)
        if self.levels is None and not self.by_level:  # then there may be any number of levels
            return Expansion([replace(part, columns=np.zeros(len(factor.levels) + 1, np.int64))])
        choice = factor.choose(self.levels or ALL, self)
        if not self.by_level:
            part = replace(part, columns=np.minimum(choice.columns, 0))
            return Expansion([part], [self._label(" or ".join(choice.names))])
        return replace(self._by_level([replace(part, columns=choice.columns)], choice), baseline="")


class NodeFactor(_Sided):
    r"""For each level l but the first, the number of ends of ties at actors of that level.

    .. math:: u_l = \sum_{ij} x_{ij} (I\{v_i = l\} + I\{v_j = l\})

    `side` keeps only the ``"sender"`` or the ``"receiver"``. With two modes, those are the first
    and the second. `levels` chooses [other levels](ergm-reference.md#levels).

    statnet: ``nodefactor``, ``nodeofactor``, ``nodeifactor``, ``b1factor``, ``b2factor``.
    """

    _has_baseline = True

    def __init__(self, covariate: Covariate, side: Side = "both", *, levels: Any = None) -> None:
        super().__init__(covariate, side)
        self._set_options(levels=read_levels(levels))

    def _factor(self, setting: Setting) -> Factor:
        return setting.factor(self, self.covariate, self.side)

    def _expand(self, setting: Setting) -> Expansion:
        ends = self._ends(setting, self.side, Kind.EGO_LEVEL, Kind.ALTER_LEVEL)
        choice = (factor := self._factor(setting)).choose(self.levels or ALL_BUT_FIRST, self)
        parts = [Part(end, levels=factor.codes, columns=choice.columns) for end in ends]
        return self._by_level(parts, choice, "" if self.side == "both" else self.side)


class Sociality(NodeFactor):
    r"""For each actor but the first, its number of ties.

    .. math:: u_i = x_{i+}

    It is a `NodeFactor` whose levels are the `actors`, in their order in the network. In several
    networks, actors with one label share a parameter.

    statnet: ``sociality``, ``sender``, ``receiver``, ``b1sociality``, ``b2sociality``.
    """

    def __init__(self, side: Side = "both", *, actors: Any = None) -> None:
        super().__init__("actor", side, levels=actors)

    def _names(self) -> tuple[str, ...]:
        return ()

    def _factor(self, setting: Setting) -> Factor:
        used, seen = setting.on(self.side), dict[Any, int]()
        codes = np.zeros(setting.n, np.int64)
        are_modes_mixed = setting.is_two_mode and self.side == "both"
        for k, (label, is_second) in enumerate(zip(setting.labels, setting.is_second, strict=True)):
            level = float(label) if isinstance(label, int | float) else str(label)
            if is_second and are_modes_mixed:
                level = f"node {level_name(level)}"
            if used[k]:
                codes[k] = seen.setdefault(level, len(seen))
        return Factor(list(seen), np.where(used, codes, len(seen)))


class NodeMix(_OfCovariate):
    r"""For each pair of levels k and l but the first, the number of ties from k to l.

    .. math:: u_{kl} = \sum_{ij} x_{ij} I\{v_i = k, v_j = l\}

    `levels` chooses the table's rows and columns, and `cells` the pairs of levels that get a
    parameter. Cells run down the columns; in an undirected network, only those with k ≤ l.
    The receivers can have an `alter_covariate` and `alter_levels` of their own. An undirected
    tie then counts from both of its ends.

    statnet: ``nodemix``, ``mm``.
    """

    _has_baseline = True
    cells: Levels | None = None
    alter_covariate: Covariate | None = None
    alter_levels: Levels | None = None

    def __init__(
        self,
        *covariates: Covariate,
        alter_covariate: Covariate | None = None,
        levels: Any = None,
        alter_levels: Any = None,
        cells: Any = None,
        **parameters: Any,
    ) -> None:
        super().__init__(*covariates, **parameters)
        if alter_covariate is not None:
            self.alter_covariate = read_covariate(alter_covariate, "NodeMix")
        self._set_options(
            levels=read_levels(levels),
            alter_levels=read_levels(alter_levels),
            cells=read_levels(cells),
        )

    def _names(self) -> tuple[str, ...]:
        return tuple(map(covariate_name, filter(None, [self.covariate, self.alter_covariate])))

    def _axis(
        self, setting: Setting, covariate: Covariate, levels: Levels | None, side: Side
    ) -> Factor:
        """Return the rows or the columns of the table."""
        factor = setting.factor(self, covariate, side)
        choice = factor.choose(levels or ALL, self)
        codes = np.where(choice.columns < 0, len(choice.chosen), choice.columns)[factor.codes]
        return Factor(choice.chosen, codes)

    def _expand(self, setting: Setting) -> Expansion:
        other = self.alter_covariate or self.covariate
        other_levels = self.alter_levels or (self.levels if other == self.covariate else None)
        rows = self._axis(setting, self.covariate, self.levels, "sender")
        columns = self._axis(setting, other, other_levels, "receiver")
        has_ends = setting.directed or setting.is_two_mode
        is_symmetric = not has_ends and (other, other_levels) == (self.covariate, self.levels)
        shape = len(rows.levels), len(columns.levels)
        count = shape[0] * (shape[0] + 1) // 2 if is_symmetric else shape[0] * shape[1]
        if count - 1 > (MOST_COLUMNS if self.cells is None else MOST_COLUMNS**2):
            raise ModelError(
                f"{self!r} would have {count - 1:,} parameters, and the limit is {MOST_COLUMNS:,}."
            )
        places = [
            (a, b) for b in range(shape[1]) for a in range(b + 1 if is_symmetric else shape[0])
        ]
        cells = Factor([(rows.levels[a], columns.levels[b]) for a, b in places], rows.codes[:0])
        choice = cells.choose(self.cells or ALL_BUT_FIRST, self)
        table = np.full((shape[0] + 1, shape[1] + 1), -1)
        table[tuple(np.transpose(places))] = choice.columns[:-1]
        table = np.maximum(table, table.T) if is_symmetric else table
        parts = [_mixing(rows, columns, table)]
        if not (has_ends or is_symmetric):
            parts.append(_mixing(columns, rows, table.T))
        link = " -> " if has_ends else " - "
        chosen, baseline = (
            [link.join(map(level_name, cell)) for cell in some]
            for some in (choice.chosen, choice.baseline)
        )
        return self._by_level(parts, Choice(chosen, baseline, choice.columns))


def _mixing(rows: Factor, columns: Factor, table: Any) -> Part:
    ends = {"levels": rows.codes, "alter_levels": columns.codes}
    return Part(Kind.MIXING, table.shape[1], columns=table.ravel(), **ends)  # type: ignore[arg-type]


class NodeCov(_Sided):
    r"""The sum of a covariate over the ends of all ties.

    .. math:: u = \sum_{ij} x_{ij} (v_i + v_j)

    `side` keeps only the ``"sender"`` or the ``"receiver"``.

    statnet: ``nodecov``, ``nodeocov``, ``nodeicov``, ``b1cov``, ``b2cov``.
    """

    def _expand(self, setting: Setting) -> Expansion:
        ends = self._ends(setting, self.side, Kind.EGO_VALUE, Kind.ALTER_VALUE)
        values = setting.numbers(self, self.covariate, self.side)
        return Expansion([Part(end, table=values) for end in ends])


class AbsDiff(_OfCovariate):
    r"""The sum over all ties of the absolute difference in a covariate, to a `power` q.

    .. math:: u = \sum_{ij} x_{ij} |v_i - v_j|^q

    With `by_level`, the ties are counted for each difference but 0, or for those in `levels`.

    statnet: ``absdiff(covariate, pow=power)``, ``absdiffcat``.
    """

    power = 1.0
    by_level = False

    def __init__(
        self,
        covariate: Covariate,
        power: float = 1.0,
        *,
        by_level: bool = False,
        levels: Any = None,
    ) -> None:
        super().__init__(covariate)
        self.power = positive_number(power, "AbsDiff's power")
        self._set_options(by_level=flag(by_level, "AbsDiff's by_level"), levels=read_levels(levels))
        if (by_level and power != 1) or (levels is not None and not by_level):
            raise ModelError("AbsDiff takes either a power, or by_level=True and perhaps levels.")

    @property
    def label(self) -> str:
        return self._label("" if self.power == 1 else f"power={self.power}")

    def _expand(self, setting: Setting) -> Expansion:
        values = setting.numbers(self, self.covariate)
        if not self.by_level:
            _require_computable(self, values, self.power)
            return Expansion([Part(Kind.DIFFERENCE, power=self.power, table=values)])
        factor = setting.factor(self, self.covariate)
        require_few_columns(len(factor.levels), self)
        gaps = np.abs(np.subtract.outer(factor.levels, factor.levels))
        distinct, codes = np.unique(_rounded(gaps, values), return_inverse=True)
        choice = Factor(distinct[1:].tolist(), codes[:0]).choose(self.levels or ALL, self)
        table = np.pad(choice.columns[codes.reshape(gaps.shape) - 1], (0, 1), constant_values=-1)
        return replace(self._by_level([_mixing(factor, factor, table)], choice), baseline="")


def _require_computable(term: object, values: Floats, power: float) -> None:
    if (widest := float(np.ptp(values))) > 1 and power * np.log(widest) > np.log(MOST_VALUE):
        raise ModelError(f"{term!r} is too large to compute for a difference of {widest:g}.")


def _rounded(differences: Floats, values: Floats) -> Floats:
    """Return differences without the error of subtraction, so that 0.3 - 0.2 is 0.1."""
    return np.round(differences, 12 - int(np.log10(np.abs(values).max() or 1)))


class Diff(_OfCovariate):
    r"""The sum over all ties of the sender's value minus the receiver's, to a `power` q.

    .. math:: u = \sum_{ij} x_{ij} (v_i - v_j)^q

    A power of 0 gives the sign. `part` can keep only the ``"positive"`` or the ``"negative"``
    differences, and `reverse` subtracts the other way round.

    statnet: ``diff``.
    """

    def __init__(
        self,
        covariate: Covariate,
        power: float = 1.0,
        *,
        part: Literal["signed", "positive", "negative"] = "signed",
        reverse: bool = False,
    ) -> None:
        super().__init__(covariate)
        self.power = 0.0 if power == 0 else positive_number(power, "Diff's power")
        self.part = one_of(part, ("signed", "positive", "negative"), "Diff's part")
        self.reverse = flag(reverse, "Diff's reverse")
        if self.power % 1 and part != "positive":
            raise ModelError(f"A negative difference has no power {power}. Use part='positive'.")

    @property
    def label(self) -> str:
        power = "" if self.power == 1 else f"power={self.power:g}"
        part = "" if self.part == "signed" else self.part
        return self._label("reversed" if self.reverse else "", part, power)

    def _expand(self, setting: Setting) -> Expansion:
        if not (setting.directed or setting.is_two_mode):
            raise ModelError(f"{self!r} needs a directed network, or two modes. Use AbsDiff.")
        values = setting.numbers(self, self.covariate) * (-1 if self.reverse else 1)
        _require_computable(self, values, self.power)
        return Expansion([Part(Kind.DIFFERENCE, _PARTS[self.part], self.power, values)])


class SmallDiff(_OfCovariate):
    r"""The number of ties between actors whose values differ by at most a `bound` b.

    .. math:: u = \sum_{ij} x_{ij} I\{|v_i - v_j| \le b\}

    statnet: ``smalldiff``.
    """

    def __init__(self, covariate: Covariate, bound: float) -> None:
        super().__init__(covariate)
        self.bound = 0.0 if bound == 0 else positive_number(bound, "SmallDiff's bound")

    @property
    def label(self) -> str:
        return self._label(f"{self.bound:g}")

    def _expand(self, setting: Setting) -> Expansion:
        values = setting.numbers(self, self.covariate)
        return Expansion([Part(Kind.DIFFERENCE, Comparison.WITHIN, self.bound, values)])


class EdgeCov(_OfCovariate):
    r"""The sum of a dyadic covariate over all ties.

    .. math:: u = \sum_{ij} x_{ij} w_{ij}

    statnet: ``edgecov``.
    """

    _takes = "dyadic"

    def _expand(self, setting: Setting) -> Expansion:
        if not isinstance(self.covariate, str):
            raise ModelError(f"{self!r} needs the name of one dyadic covariate.")
        matrix = setting.dyadic(self, self.covariate)
        if not setting.directed and matrix.asymmetric.any():
            raise DataError(f"{self!r} needs a symmetric covariate in an undirected network.")
        pairs = Rows.from_keys(matrix.keys, setting.n, setting.n)
        return Expansion([Part(Kind.PAIR_VALUE, table=matrix.values, pairs=pairs)])

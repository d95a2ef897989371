"""Terms that sum a function of a count over actors, ties or pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdyn._kernels.ergm.spec import Kind, Part
from netdyn._typing import Floats
from netdyn.errors import ModelError
from netdyn.terms.base import BuiltinTerm, CurvedCounts, Expansion, times
from netdyn.terms.levels import ALL, Levels, require_few_columns
from netdyn.terms.setting import Covariate, Setting, Side, covariate_name
from netdyn.terms.shapes import Geometric, Shape

# A curved term tells apart the counts up to this, and up to a multiple of the largest observed
# degree. Networks with higher ones are far from the data.
_LEAST_COUNTS, _TIMES_OBSERVED = 60, 3


class Count(NamedTuple):
    """What a term counts."""

    parts: Sequence[Part]  # still without a table
    units: float  # the actors or pairs whose count is 0 in the empty graph
    most: int  # the highest count


def _largest_degree(setting: Setting) -> int:
    """Return a bound on the observed degrees, and so on the numbers of shared partners."""
    ends = (x.adjacency.nodes.split(x.adjacency.ties) for x in setting.networks)
    return max(int(np.bincount(end).max(initial=0)) for both in ends for end in both)


class OfCounts(BuiltinTerm):
    """The sum of a `Shape` of a count. A subclass says what is counted."""

    def _shape(self) -> Shape:
        raise NotImplementedError

    def _count(self, setting: Setting) -> Count:
        raise NotImplementedError

    def _stem(self, word: str) -> str:
        """Return the name of the count, of its stars, or of its weighted sum."""
        raise NotImplementedError

    def _options(self) -> list[str]:
        """Return what else belongs in a label."""
        return []

    def _named(self, *details: str, word: str | None = None) -> str:
        inside = ", ".join(filter(None, [*details[:1], *self._options(), *details[1:]]))
        return self._stem(word or self._shape()._word) + (f"({inside})" if inside else "")

    @property
    def label(self) -> str:
        return self._named(", ".join(self._shape()._details()))

    def _expand(self, setting: Setting) -> Expansion:
        shape, count = self._shape(), self._count(setting)
        if isinstance(shape, Geometric) and shape.curved:
            return self._curved(shape, count, setting)
        values = shape._values(np.arange(count.most + 2.0))
        if not np.isfinite(values).all():
            raise ModelError(f"{self!r} is too large to compute for a count of {count.most:,}.")
        labels = [self._named(detail) for detail in shape._details()]
        return Expansion(
            [part for blank in count.parts for part in _with_values(blank, values)],
            labels if len(labels) > 1 else [self.label],
            count.units * values[0],
            has_levels=shape._has_levels,
            may_be_negative=bool((values < 0).any()),
        )

    def _curved(self, shape: Geometric, count: Count, setting: Setting) -> Expansion:
        enough = max(shape.cutoff + 1, _LEAST_COUNTS, _TIMES_OBSERVED * _largest_degree(setting))
        size = max(min(count.most, enough), 1)
        columns = np.minimum(np.arange(count.most + 2), size) - 1
        counts = [self._named(str(k), word="count") for k in range(1, size + 1)]
        return Expansion(
            [replace(part, columns=columns) for part in count.parts],
            [self.label, self._named("", "decay")],
            curved=CurvedCounts(shape.decay, counts, shape.cutoff),
        )

    def _by_level(
        self,
        whole: Expansion,
        setting: Setting,
        covariate: Covariate,
        levels: Levels | None,
        side: Side,
        ends: dict[Kind, Kind],
        whose: str = "",
    ) -> tuple[Expansion, Floats]:
        """Return a term's columns once for each level, and each level's number of actors.

        `ends` says for each kind of part which end of a tie has the level.
        """
        if whole.curved is not None:
            raise ModelError(f"{self!r} cannot estimate a decay for each level. Fix the decay.")
        factor = setting.factor(self, covariate, side)
        choice, width = factor.choose(levels or ALL, self), whole.width
        require_few_columns(width * len(choice.chosen), self)
        parts = [
            times(part, Part(ends[part.kind], levels=factor.codes, columns=choice.columns), width)
            for part in whole.parts
        ]
        labels = [
            f"{label} for {whose}{covariate_name(covariate)}={name}"
            for name in choice.names
            for label in whole.labels
        ]
        own = choice.columns[factor.codes]
        sizes = np.bincount(own[own >= 0], minlength=len(choice.chosen)).astype(float)
        return replace(whole, parts=parts, labels=labels, empty=0.0, has_levels=True), sizes

    def _in_levels(
        self,
        whole: Expansion,
        setting: Setting,
        covariate: Covariate,
        levels: Levels,
        side: Side,
        ends: dict[Kind, Kind],
    ) -> Expansion:
        """Return the sum of what `_by_level` would give for these levels."""
        factor = setting.factor(self, covariate, side)
        columns = np.minimum(factor.choose(levels, self).columns, 0)
        parts = [
            times(part, Part(ends[part.kind], levels=factor.codes, columns=columns))
            for part in whole.parts
        ]
        return replace(whole, parts=parts)


def _with_values(part: Part, values: Floats) -> list[Part]:
    """Return parts for the functions, which is only one if they sort the counts into classes."""
    is_sorting = np.isin(values, (0, 1)).all() and values.sum(axis=1).max() <= 1
    if is_sorting and values.shape[1] > 1:
        return [replace(part, columns=np.where(values.any(axis=1), values.argmax(axis=1), -1))]
    return [replace(part, table=table.copy(), column=k) for k, table in enumerate(values.T)]

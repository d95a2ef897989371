"""Terms of degrees."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from netdyn._checks import flag, one_of, whole_number
from netdyn._kernels.ergm.spec import Kind, Part
from netdyn._typing import Floats
from netdyn.errors import ModelError
from netdyn.terms.base import BuiltinTerm, Expansion, times
from netdyn.terms.counts import Count, OfCounts
from netdyn.terms.levels import ALL, read_levels, require_few_columns
from netdyn.terms.setting import SIDES, Covariate, Setting, Side, covariate_name, read_covariate
from netdyn.terms.shapes import Choose, Exactly, Geometric, Shape, read_decay, require_shape

_OWN_END = {Kind.EGO_DEGREE: Kind.EGO_LEVEL, Kind.ALTER_DEGREE: Kind.ALTER_LEVEL}
_OTHER_END = {Kind.EGO_DEGREE: Kind.ALTER_LEVEL, Kind.ALTER_DEGREE: Kind.EGO_LEVEL}
OPPOSITE: dict[Side, Side] = {"both": "both", "sender": "receiver", "receiver": "sender"}


class _OfDegree(OfCounts):
    """The sum over the actors of a function of their degree."""

    side: Side = "both"

    def _stem(self, word: str) -> str:
        way = {"both": "", "sender": "out", "receiver": "in"}[self.side]
        stars = f"{way}_stars" if way else "stars"
        return {"count": f"{way}degree", "stars": stars, "weighted": f"gw_{way}degree"}[word]

    def _count(self, setting: Setting) -> Count:
        if self.side == "both" and setting.directed:
            advice = self._instead or "side='sender' or side='receiver'"
            raise ModelError(f"{self!r} needs an undirected network. Use {advice}.")
        ends = self._ends(setting, self.side, Kind.EGO_DEGREE, Kind.ALTER_DEGREE)
        most = setting.sizes().max() - 1
        if setting.is_two_mode:
            sides = SIDES[1:] if self.side == "both" else [OPPOSITE[self.side]]
            most = max(setting.sizes(side).max() for side in sides)
        return Count([Part(end) for end in ends], setting.on(self.side).sum(), max(int(most), 0))


class Degrees(_OfDegree):
    r"""The sum over the actors of a [function](#functions-of-a-count) f of their degree.

    .. math:: u = \sum_i f(x_{i+})

    In a directed network `side` is ``"sender"`` for out-degrees, or ``"receiver"`` for in-degrees.
    With two modes, those are the first and the second. `by` names a covariate, whose `levels`
    get parameters of their own. With the covariate `alike`, an actor has a degree for each level
    of its alters, and f of those is summed; or with `by_alter`, each of the `alter_levels` gets
    parameters of its own. Those of `by` vary fastest, unless `alters_fastest`.

    statnet: ``degree``, ``degrange``, ``concurrent``, ``kstar``, ``altkstar``, ``gwdegree``,
    ``degree1.5``, their directed and two-mode kin, ``b1starmix`` and ``b1nodematch``.
    """

    def __init__(
        self,
        shape: Shape,
        side: Side = "both",
        *,
        by: Covariate | None = None,
        levels: Any = None,
        alike: Covariate | None = None,
        by_alter: bool = False,
        alter_levels: Any = None,
        alters_fastest: bool = False,
    ) -> None:
        self.shape = require_shape(shape, "Degrees")
        self.side = one_of(side, SIDES, "Degrees's side")
        self.by = None if by is None else read_covariate(by, "Degrees's by")
        self.alike = None if alike is None else read_covariate(alike, "Degrees's alike")
        self.levels, self.alter_levels = read_levels(levels), read_levels(alter_levels)
        self.by_alter = flag(by_alter, "Degrees's by_alter")
        self.alters_fastest = flag(alters_fastest, "Degrees's alters_fastest")
        if levels is not None and by is None:
            raise ModelError("Degrees has levels, but no covariate: give it by=.")
        if (by_alter or alter_levels is not None) and alike is None:
            raise ModelError("Degrees has levels of alters, but no covariate: give it alike=.")

    def _shape(self) -> Shape:
        return self.shape

    def _options(self) -> list[str]:
        return [] if self.alike is None else [f"alters of one {covariate_name(self.alike)}"]

    def _expand(self, setting: Setting) -> Expansion:
        whole = super()._expand(setting)
        steps = [self._of_own_level, self._of_alike]
        for step in reversed(steps) if self.alters_fastest else steps:
            whole = step(whole, setting)
        return whole

    @property
    def _at_zero(self) -> Floats:
        return np.asarray(self.shape._values(np.arange(2.0))[0])

    def _of_own_level(self, whole: Expansion, setting: Setting) -> Expansion:
        if self.by is None:
            return whole
        empty = np.resize(self._at_zero, whole.width)
        whole, sizes = self._by_level(whole, setting, self.by, self.levels, self.side, _OWN_END)
        return replace(whole, empty=np.outer(sizes, empty).ravel())

    def _of_alike(self, whole: Expansion, setting: Setting) -> Expansion:
        if (alike := self.alike) is None:
            return whole
        if self._at_zero.any():
            raise ModelError(f"{self!r} cannot count the levels in which an actor has no alter.")
        side, levels = OPPOSITE[self.side], self.alter_levels
        codes = setting.factor(self, alike, side).codes
        whole = replace(whole, parts=[replace(part, levels=codes) for part in whole.parts])
        if self.by_alter:
            return self._by_level(whole, setting, alike, levels, side, _OTHER_END, "alters' ")[0]
        if levels is None:
            return whole
        return self._in_levels(whole, setting, alike, levels, side, _OTHER_END)


class _Out(_OfDegree):
    side: Side = "sender"


class _In(_OfDegree):
    side: Side = "receiver"


class _Stars(_OfDegree):
    def __init__(self, k: int = 2) -> None:
        self.k = whole_number(k, f"The k of {type(self).__name__}")

    @property
    def label(self) -> str:
        return self._label(str(self.k))

    def _shape(self) -> Shape:
        return Choose(self.k)


class _Weighted(_OfDegree):
    curved = False

    def __init__(self, decay: float, *, curved: bool = False) -> None:
        self.decay = read_decay(decay, type(self).__name__)
        self._set_options(curved=flag(curved, "curved"))

    @property
    def label(self) -> str:
        return self._label(*self._shape()._details())

    def _shape(self) -> Shape:
        return Geometric(self.decay, curved=self.curved)


class _Count(_OfDegree):
    def __init__(self, degree: int) -> None:
        self.degree = whole_number(degree, f"The degree of {type(self).__name__}", 0)

    @property
    def label(self) -> str:
        return self._label(str(self.degree))

    def _shape(self) -> Shape:
        return Exactly(self.degree)

    def _expand(self, setting: Setting) -> Expansion:
        return replace(super()._expand(setting), has_levels=False)


class Stars(_Stars):
    r"""The number of k-stars in an undirected network.

    .. math:: u = \sum_i \binom{x_{i+}}{k}

    statnet: ``kstar(k)``.
    """

    _instead = "OutStars, InStars or TwoPaths"


class TwoStars(Stars):
    r"""The number of two-stars in an undirected network.

    .. math:: u = \sum_i \binom{x_{i+}}{2}

    statnet: ``kstar(2)``.
    """

    def __init__(self) -> None:
        super().__init__(2)

    @property
    def label(self) -> str:
        return self._label()


class OutStars(_Stars, _Out):
    r"""The number of sets of k ties from one actor.

    .. math:: u = \sum_i \binom{x_{i+}}{k}

    statnet: ``ostar(k)``.
    """

    _instead = "Stars"


class InStars(_Stars, _In):
    r"""The number of sets of k ties to one actor.

    .. math:: u = \sum_i \binom{x_{+i}}{k}

    statnet: ``istar(k)``.
    """

    _instead = "Stars"


class GWDegree(_Weighted):
    r"""Geometrically weighted degrees, with the `decay` α. Positive: degrees are even.

    .. math:: u = e^\alpha \sum_i [1 - (1 - e^{-\alpha})^{x_{i+}}]

    With `curved`, the decay is [estimated](ergm-reference.md#curved-terms).

    statnet: ``gwdegree(decay, fixed=TRUE)``.
    """

    _instead = "GWOutdegree or GWIndegree"


class GWOutdegree(_Weighted, _Out):
    r"""Geometrically weighted out-degrees.

    .. math:: u = e^\alpha \sum_i [1 - (1 - e^{-\alpha})^{x_{i+}}]

    statnet: ``gwodegree(decay, fixed=TRUE)``.
    """

    _instead = "GWDegree"


class GWIndegree(_Weighted, _In):
    r"""Geometrically weighted in-degrees.

    .. math:: u = e^\alpha \sum_i [1 - (1 - e^{-\alpha})^{x_{+i}}]

    statnet: ``gwidegree(decay, fixed=TRUE)``.
    """

    _instead = "GWDegree"


class Degree(_Count):
    r"""The number of actors with exactly this `degree` d, in an undirected network.

    .. math:: u = \sum_i I\{x_{i+} = d\}

    statnet: ``degree(d)``.
    """

    _instead = "Outdegree or Indegree"


class Outdegree(_Count, _Out):
    r"""The number of actors who send exactly d ties.

    .. math:: u = \sum_i I\{x_{i+} = d\}

    statnet: ``odegree(d)``.
    """

    _instead = "Degree"


class Indegree(_Count, _In):
    r"""The number of actors who receive exactly d ties.

    .. math:: u = \sum_i I\{x_{+i} = d\}

    statnet: ``idegree(d)``.
    """

    _instead = "Degree"


class Isolates(BuiltinTerm):
    r"""The number of actors without any tie.

    .. math:: u = \sum_i I\{x_{i+} = x_{+i} = 0\}

    statnet: ``isolates``.
    """

    def _expand(self, setting: Setting) -> Expansion:
        return Expansion([Part(Kind.ISOLATES)], empty=float(setting.members.sum()))


class MixedStars(BuiltinTerm):
    r"""For each level c of a centre, and each two levels k ≤ l of its alters, the two-stars.

    .. math:: u_{ckl} = \sum_i \sum_{j<h} x_{ij} x_{ih} I\{v_i = c, \{w_j, w_h\} = \{k, l\}\}

    The centre is at the ties' `side`, and has the `covariate` v. w is `alter_covariate`, which by
    default is the same.

    statnet: ``b1twostar``, ``b2twostar``.
    """

    def __init__(
        self,
        covariate: Covariate,
        alter_covariate: Covariate | None = None,
        side: Side = "sender",
        *,
        levels: Any = None,
        alter_levels: Any = None,
    ) -> None:
        self.by = read_covariate(covariate, "MixedStars")
        self.alter_covariate = read_covariate(alter_covariate or covariate, "MixedStars")
        self.side = one_of(side, SIDES[1:], "MixedStars's side")
        self.levels, self.alter_levels = read_levels(levels), read_levels(alter_levels)

    @property
    def label(self) -> str:
        return self._label(self.side, *map(covariate_name, (self.by, self.alter_covariate)))

    def _expand(self, setting: Setting) -> Expansion:
        (end,) = self._ends(setting, self.side, Kind.EGO_LEVEL, Kind.ALTER_LEVEL)
        centres = setting.factor(self, self.by, self.side)
        alters = setting.factor(self, self.alter_covariate, OPPOSITE[self.side])
        own = centres.choose(self.levels or ALL, self)
        theirs = alters.choose(self.alter_levels or ALL, self)
        size, names = len(own.chosen), theirs.names
        require_few_columns(size * len(names) * (len(names) + 1) // 2, self)
        # The levels that are not used become one more, which has no column.
        codes = np.where(theirs.columns < 0, len(names), theirs.columns)[alters.codes]
        low, high = np.sort(np.indices((len(names) + 1,) * 2), axis=0)
        columns = np.where(high == len(names), -1, (high * (high + 1) // 2 + low) * size).ravel()
        stars = Part(Kind.MIXED_STARS, self.side == "receiver", len(names) + 1, columns=columns)
        centre = Part(end, levels=centres.codes, columns=own.columns)
        labels = [
            self._label(self.side, f"{centre}: {a} - {b}")
            for k, b in enumerate(names)
            for a in names[: k + 1]
            for centre in own.names
        ]
        return Expansion([times(replace(stars, levels=codes), centre)], labels, has_levels=True)

"""Terms of ties, dyads and triads."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from netdyn._checks import flag, whole_number
from netdyn._kernels.ergm.spec import Kind, Part
from netdyn.errors import ModelError
from netdyn.terms.base import BuiltinTerm, Expansion, times
from netdyn.terms.degrees import TwoStars
from netdyn.terms.levels import ALL, ALL_BUT_FIRST, Factor, Levels, level_name, read_levels
from netdyn.terms.partners import GWDSP as GWDSP  # older pickles look for these two here
from netdyn.terms.partners import GWESP as GWESP
from netdyn.terms.products import OfPairs
from netdyn.terms.setting import Covariate, Setting, covariate_name, read_covariate
from netdyn.triads import TYPES, types_by_code

_LONGEST_CYCLE = 8  # the work for a tie grows with the degree to the power of the length less 2


class Edges(OfPairs):
    r"""The number of ties.

    .. math:: u = \sum_{ij} x_{ij}

    In a valued network, these are the pairs whose count is not 0.

    statnet: ``edges``, ``nonzero``.
    """

    _sums_counts = False

    def _expand(self, setting: Setting) -> Expansion:
        return Expansion([Part(Kind.CONSTANT)])


class Density(OfPairs):
    r"""The number of ties, divided by the number N of possible ties or, `per_actor`, the actors.

    .. math:: u = \sum_{ij} x_{ij} / N

    Per actor, an undirected tie counts for both of its ends, which gives the mean degree.

    statnet: ``density``, ``meandeg``.
    """

    def __init__(self, *, per_actor: bool = False) -> None:
        self.per_actor = flag(per_actor, "Density's per_actor")

    @property
    def label(self) -> str:
        return "mean_degree" if self.per_actor else "density"

    def _expand(self, setting: Setting) -> Expansion:
        per_actor = setting.sizes() / (1 if setting.directed else 2)
        divisors = np.maximum(per_actor if self.per_actor else setting.pair_counts(), 0.5)
        return Expansion([Part(Kind.EGO_VALUE, table=1 / divisors[setting.network_of])])


class Mutual(BuiltinTerm):
    r"""The number of pairs with a tie in both directions.

    .. math:: u = \sum_{i<j} x_{ij} x_{ji}

    With the covariate `by`, each of its `levels` has a parameter, for the ends of such pairs.

    statnet: ``mutual``, ``mutual(by=)``.
    """

    _directed = True
    by: Covariate | None = None
    levels: Levels | None = None

    def __init__(
        self, *covariates: str, by: Covariate | None = None, levels: Any = None, **parameters: Any
    ) -> None:
        super().__init__(*covariates, **parameters)
        by = None if by is None else read_covariate(by, "Mutual's by")
        self._set_options(by=by, levels=read_levels(levels))
        if levels is not None and by is None:
            raise ModelError("Mutual has levels, but no covariate: give it by=.")

    @property
    def label(self) -> str:
        return self._label("" if self.by is None else covariate_name(self.by))

    def _expand(self, setting: Setting) -> Expansion:
        if self.by is None:
            return Expansion([Part(Kind.MUTUAL)])
        factor = setting.factor(self, self.by)
        choice = factor.choose(self.levels or ALL, self)
        parts = [
            times(Part(Kind.MUTUAL), Part(end, levels=factor.codes, columns=choice.columns))
            for end in (Kind.EGO_LEVEL, Kind.ALTER_LEVEL)
        ]
        labels = [self._label(covariate_name(self.by), name) for name in choice.names]
        return Expansion(parts, labels, has_levels=True)


class TwoPaths(BuiltinTerm):
    r"""The number of paths i → h → j. In an undirected network, of two-stars.

    .. math:: u = \sum_{i \ne j} \sum_h x_{ih} x_{hj}

    With `returning`, i → h → i counts too, as in Snijders (2002).

    statnet: ``twopath``.
    """

    def __init__(self, *, returning: bool = False) -> None:
        self.returning = flag(returning, "TwoPaths's returning")

    @property
    def label(self) -> str:
        return self._label("returning" if self.returning else "")

    def _expand(self, setting: Setting) -> Expansion:
        if setting.directed:
            return Expansion([Part(Kind.TWO_PATHS, self.returning)])
        returns = [Part(Kind.CONSTANT, scale=2.0)] if self.returning else []
        return Expansion([*TwoStars()._expand(setting).parts, *returns])


class TransitiveTriplets(BuiltinTerm):
    r"""The number of paths i → h → j that a tie i → j closes.

    .. math:: u = \sum_{ihj} x_{ih} x_{hj} x_{ij}

    statnet: ``ttriple``.
    """

    _directed, _instead = True, "Triangles()"

    def _expand(self, setting: Setting) -> Expansion:
        return Expansion([Part(Kind.TRIANGLES, 1)])


class ThreeCycles(BuiltinTerm):
    r"""The number of cycles i → j → h → i, each counted once.

    .. math:: u = \tfrac13 \sum_{ijh} x_{ij} x_{jh} x_{hi}

    statnet: ``ctriple``.
    """

    _directed, _instead = True, "Triangles()"

    def _expand(self, setting: Setting) -> Expansion:
        return Expansion([Part(Kind.TRIANGLES, 2)])


class Triangles(BuiltinTerm):
    r"""The number of triangles. In a directed network, transitive triplets plus three-cycles.

    .. math:: u = \sum_{i<j<h} x_{ij} x_{jh} x_{ih}

    statnet: ``triangle``.
    """

    _suits_two_modes = False

    def _expand(self, setting: Setting) -> Expansion:
        return Expansion([Part(Kind.TRIANGLES, 3 if setting.directed else 2)])


class Cycles(BuiltinTerm):
    r"""The number of cycles of `length` k, which visit no actor twice. Each is counted once.

    .. math:: u = \#\{i_1 \to i_2 \to \dots \to i_k \to i_1\}

    The length is at most 8, and long cycles are slow to count in a dense network.

    statnet: ``cycle(k)``.
    """

    def __init__(self, length: int) -> None:
        self.length = whole_number(length, "The length of Cycles", 2, _LONGEST_CYCLE)

    @property
    def label(self) -> str:
        return self._label(str(self.length))

    def _expand(self, setting: Setting) -> Expansion:
        if self.length == 2:
            if not setting.directed:
                raise self._needs("a directed")
            return Expansion([Part(Kind.MUTUAL)])
        if setting.is_two_mode and self.length % 2:
            raise ModelError(f"{self!r} is always 0: a two-mode cycle has an even length.")
        return Expansion([Part(Kind.CYCLES, self.length)])


class ThreeTrails(BuiltinTerm):
    r"""The number of trails of three different ties, in an undirected network. A triangle has 3.

    .. math:: u = \sum_{ij} x_{ij} (x_{i+} - 1) (x_{j+} - 1)

    statnet: ``threetrail``.
    """

    _directed = False

    def _expand(self, setting: Setting) -> Expansion:
        return Expansion([Part(Kind.THREE_TRAILS)])


class Triads(BuiltinTerm):
    r"""The triad census: for each of the `types` t but the empty one, the number of triads.

    .. math:: u_t = \sum_{i<j<h} I\{\text{the ties among } i, j, h \text{ are of type } t\}

    The types of a directed network are Holland and Leinhardt's, from ``"003"`` to ``"300"``.
    Those of an undirected one are 0 to 3 ties. With `total`, the types are added up.

    statnet: ``triadcensus``, ``balance``, ``simmelian``, ``nearsimmelian``.
    """

    _suits_two_modes = False

    def __init__(self, types: Any = None, *, total: bool = False) -> None:
        self.types, self.total = read_levels(types), flag(total, "Triads's total")

    @property
    def label(self) -> str:
        return self._label(" + ".join(map(level_name, (self.types and self.types.values) or ())))

    def _expand(self, setting: Setting) -> Expansion:
        census = Factor(list(TYPES), types_by_code())
        if not setting.directed:
            census = Factor([0.0, 1.0, 2.0, 3.0], np.array([k.bit_count() // 2 for k in range(64)]))
        named = set(map(level_name, (self.types and self.types.values) or ()))
        for unknown in sorted(named - set(map(level_name, census.levels))):
            raise ModelError(
                f"{self!r} names {unknown!r}, but the types of triad in this network are "
                f"{', '.join(map(level_name, census.levels))}."
            )
        types = Factor(census.levels, census.codes[:0])  # which are no levels of actors
        choice, sizes = types.choose(self.types or ALL_BUT_FIRST, self), setting.sizes()
        columns = choice.columns[census.codes]
        part = Part(Kind.TRIADS, levels=sizes[setting.network_of])
        triads = float((sizes * (sizes - 1.0) * (sizes - 2) / 6).sum())
        empty = triads * (np.arange(len(choice.chosen)) == columns[0])
        if self.total:
            return Expansion([replace(part, table=(columns >= 0).astype(float))], empty=empty.sum())
        labels = [self._label(name) for name in choice.names]
        return Expansion([replace(part, columns=columns)], labels, empty, has_levels=True)

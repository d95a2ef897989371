"""Terms of shared partners."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from netdyn._checks import flag, one_of
from netdyn._kernels.ergm.spec import Kind, Part, Partner, Rule, Subgraph
from netdyn.errors import ModelError
from netdyn.terms.base import Expansion
from netdyn.terms.counts import Count, OfCounts
from netdyn.terms.degrees import OPPOSITE
from netdyn.terms.levels import read_levels
from netdyn.terms.setting import SIDES, Covariate, Setting, Side, covariate_name, read_covariate
from netdyn.terms.shapes import Geometric, Shape, read_decay, require_shape

Partners = Literal["OTP", "ITP", "OSP", "ISP", "RTP"]
Pairs = Literal["tied", "all", "untied"]
_PARTNERS: tuple[Partners, ...] = ("OTP", "ITP", "OSP", "ISP", "RTP")  # in the kernel's order
_NAMES = {"tied": "esp", "all": "dsp", "untied": "nsp"}  # edgewise, dyadwise and non-edgewise
_WITHIN_MODE = {"sender": Partner.SHARED_TARGET, "receiver": Partner.SHARED_SOURCE}


class _OfPartners(OfCounts):
    """The sum over some pairs of a function of their number of shared partners."""

    pairs: Pairs
    partners: Partners = "OTP"
    side: Side = "both"

    def _stem(self, word: str) -> str:
        name = _NAMES[self.pairs]
        return {"count": name, "stars": f"{name}_sets", "weighted": f"gw{name}"}[word]

    def _options(self) -> list[str]:
        return [option for option in (self.partners, self.side) if option not in ("OTP", "both")]

    def _count_in_two_modes(self, setting: Setting) -> Count:
        if self.pairs == "tied":
            raise ModelError(
                f"{self!r} needs a one-mode network: two modes have no triangles. Use GWDSP."
            )
        sides = SIDES[1:] if self.side == "both" else [self.side]
        units = sum((setting.sizes(side) * (setting.sizes(side) - 1)).sum() / 2 for side in sides)
        most = max(setting.sizes(OPPOSITE[side]).max() for side in sides)
        parts = [Part(Kind.DYADWISE, _WITHIN_MODE.get(self.side, 0))]
        if self.side == "both":  # the pairs between the modes count too, and have no partners
            units += setting.pair_counts().sum()
            parts += [Part(Kind.EDGEWISE, scale=-1.0)] if self.pairs == "untied" else []
        return Count(parts, units, int(most))

    def _count(self, setting: Setting) -> Count:
        if setting.is_two_mode:
            return self._count_in_two_modes(setting)
        if self.side != "both":
            raise ModelError(f"{self!r} needs two modes. Leave out its side, or give partners=.")
        partner = _PARTNERS.index(self.partners) if setting.directed else Partner.TWO_PATH
        tied, every = Part(Kind.EDGEWISE, partner), Part(Kind.DYADWISE, partner)
        if partner == Partner.RECIPROCATED:  # the partners in the graph of mutual ties, both ways
            every = Part(Kind.DYADWISE, scale=2.0, subgraph=Subgraph(None, Rule.BOTH_WAYS))
        parts = {"tied": [tied], "all": [every], "untied": [every, replace(tied, scale=-1.0)]}
        units = 0 if self.pairs == "tied" else setting.pair_counts().sum()
        return Count(parts[self.pairs], units, max(int(setting.sizes().max()) - 2, 0))


class SharedPartners(_OfPartners):
    r"""The sum over some pairs of a [function](#functions-of-a-count) f of their partners.

    .. math:: u = \sum_{ij} x_{ij} f(p_{ij})

    That is for the `pairs` that are ``"tied"``; others are ``"all"`` and ``"untied"``.
    :math:`p_{ij}` is the number of partners h of i and j. In a directed network those are
    i → h → j for ``"OTP"``, i ← h ← j for ``"ITP"``, i → h ← j for ``"OSP"``, i ← h → j for
    ``"ISP"`` and i ↔ h ↔ j for ``"RTP"``.

    With two modes, `side` keeps the pairs within the first (``"sender"``) or the second. The
    covariate `alike` then keeps those of one level, among its `levels`, and `by_level` gives each
    level parameters of its own.

    statnet: ``esp``, ``dsp``, ``nsp``, ``gwesp``, ``gwdsp``, ``gwnsp``, ``b1dsp``, ``gwb1dsp``,
    ``transitiveties``, ``cyclicalties``, ``b1nodematch(alpha=)``.
    """

    def __init__(
        self,
        shape: Shape,
        pairs: Pairs = "tied",
        partners: Partners = "OTP",
        *,
        side: Side = "both",
        alike: Covariate | None = None,
        by_level: bool = False,
        levels: Any = None,
    ) -> None:
        self.shape = require_shape(shape, "SharedPartners")
        self.pairs = one_of(pairs, ("tied", "all", "untied"), "SharedPartners's pairs")
        self.partners = one_of(partners, _PARTNERS, "SharedPartners's partners")
        self.side = one_of(side, SIDES, "SharedPartners's side")
        self.alike = None if alike is None else read_covariate(alike, "SharedPartners's alike")
        self.by_level, self.levels = flag(by_level, "by_level"), read_levels(levels)
        if (by_level or levels is not None) and alike is None:
            raise ModelError("SharedPartners has levels, but no covariate: give it alike=.")
        if alike is not None and (side == "both" or shape._values(np.arange(2.0))[0].any()):
            raise ModelError("alike= needs one side of two modes, and a function that is 0 at 0.")

    def _shape(self) -> Shape:
        return self.shape

    def _options(self) -> list[str]:
        alike = [] if self.alike is None else [f"same {covariate_name(self.alike)}"]
        return super()._options() + alike

    def _expand(self, setting: Setting) -> Expansion:
        whole = super()._expand(setting)
        if self.alike is None:
            return whole
        codes = setting.factor(self, self.alike, self.side).codes
        whole = replace(whole, parts=[replace(part, levels=codes) for part in whole.parts])
        ends = {Kind.DYADWISE: Kind.EGO_LEVEL if self.side == "sender" else Kind.ALTER_LEVEL}
        if self.by_level:
            return self._by_level(whole, setting, self.alike, self.levels, self.side, ends)[0]
        if self.levels is None:
            return whole
        return self._in_levels(whole, setting, self.alike, self.levels, self.side, ends)


class _WeightedPartners(_OfPartners):
    curved = False

    def __init__(self, decay: float, partners: Partners = "OTP", *, curved: bool = False) -> None:
        self.decay = read_decay(decay, type(self).__name__)
        self.partners = one_of(partners, _PARTNERS, f"{type(self).__name__}'s partners")
        self._set_options(curved=flag(curved, "curved"))

    @property
    def label(self) -> str:
        return self._label(*self._shape()._details(), *self._options())

    def _shape(self) -> Shape:
        return Geometric(self.decay, curved=self.curved)


class GWESP(_WeightedPartners):
    r"""Geometrically weighted edgewise shared partners: closure, with diminishing returns.

    .. math:: u = e^\alpha \sum_{ij} x_{ij} [1 - (1 - e^{-\alpha})^{p_{ij}}]

    α is the `decay`, which is [estimated](ergm-reference.md#curved-terms) if the term is `curved`.
    :math:`p_{ij}` is the number of `partners` of i and j, as in `SharedPartners`.

    statnet: ``gwesp(decay, fixed=TRUE, type=partners)``.
    """

    pairs: Pairs = "tied"


class GWDSP(_WeightedPartners):
    r"""Geometrically weighted dyadwise shared partners: as `GWESP`, for tied and untied pairs.

    .. math:: u = e^\alpha \sum_{ij} [1 - (1 - e^{-\alpha})^{p_{ij}}]

    statnet: ``gwdsp(decay, fixed=TRUE, type=partners)``.
    """

    pairs: Pairs = "all"

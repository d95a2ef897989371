"""Terms of ties, dyads and triads."""

from __future__ import annotations

from typing import ClassVar, Literal

import numpy as np

from netdyn._checks import flag, one_of
from netdyn._kernels.ergm.spec import Kind, Part
from netdyn.data.network import Network
from netdyn.terms.base import BuiltinTerm, Expansion, geometric_gains, read_decay
from netdyn.terms.degrees import TwoStars

Partners = Literal["OTP", "ITP", "OSP", "ISP"]
_PARTNERS = ("OTP", "ITP", "OSP", "ISP")  # in the kernel's order


class Edges(BuiltinTerm):
    r"""The number of ties.

    .. math:: u = \sum_{ij} x_{ij}

    statnet: ``edges``.
    """

    def _expand(self, network: Network) -> Expansion:
        return Expansion([Part(Kind.CONSTANT)])


class Mutual(BuiltinTerm):
    r"""The number of pairs with a tie in both directions.

    .. math:: u = \sum_{i<j} x_{ij} x_{ji}

    statnet: ``mutual``.
    """

    _directed = True

    def _expand(self, network: Network) -> Expansion:
        return Expansion([Part(Kind.MUTUAL)])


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

    def _expand(self, network: Network) -> Expansion:
        if network.directed:
            return Expansion([Part(Kind.TWO_PATHS, self.returning)])
        returns = Part(Kind.EGO_DEGREE, table=np.full(network.n_actors, 2.0))
        return Expansion(
            [*TwoStars()._expand(network).parts, *([returns] if self.returning else [])]
        )


class TransitiveTriplets(BuiltinTerm):
    r"""The number of paths i → h → j that a tie i → j closes.

    .. math:: u = \sum_{ihj} x_{ih} x_{hj} x_{ij}

    statnet: ``ttriple``.
    """

    _directed, _instead = True, "Triangles()"

    def _expand(self, network: Network) -> Expansion:
        return Expansion([Part(Kind.TRIANGLES, 1)])


class ThreeCycles(BuiltinTerm):
    r"""The number of cycles i → j → h → i, each counted once.

    .. math:: u = \tfrac13 \sum_{ijh} x_{ij} x_{jh} x_{hi}

    statnet: ``ctriple``.
    """

    _directed, _instead = True, "Triangles()"

    def _expand(self, network: Network) -> Expansion:
        return Expansion([Part(Kind.TRIANGLES, 2)])


class Triangles(BuiltinTerm):
    r"""The number of triangles. In a directed network, transitive triplets plus three-cycles.

    .. math:: u = \sum_{i<j<h} x_{ij} x_{jh} x_{ih}

    statnet: ``triangle``.
    """

    def _expand(self, network: Network) -> Expansion:
        return Expansion([Part(Kind.TRIANGLES, 3 if network.directed else 2)])


class _SharedPartners(BuiltinTerm):
    _kind: ClassVar[Kind]

    def __init__(self, decay: float, partners: Partners = "OTP") -> None:
        self.decay = read_decay(decay, self)
        self.partners = one_of(partners, _PARTNERS, f"{type(self).__name__}'s partners")

    @property
    def label(self) -> str:
        return self._label(f"{self.decay:g}", "" if self.partners == "OTP" else self.partners)

    def _expand(self, network: Network) -> Expansion:
        values = np.append(0, geometric_gains(self.decay, network.n_actors).cumsum())
        return Expansion([Part(self._kind, _PARTNERS.index(self.partners), table=values)])


class GWESP(_SharedPartners):
    r"""Geometrically weighted edgewise shared partners: closure, with diminishing returns.

    .. math:: u = e^\alpha \sum_{ij} x_{ij} [1 - (1 - e^{-\alpha})^{p_{ij}}]

    α is the fixed `decay`, and :math:`p_{ij}` the number of partners h of i and j. In a directed
    network those are i → h → j for ``"OTP"``, i ← h ← j for ``"ITP"``, i → h ← j for ``"OSP"``
    and i ← h → j for ``"ISP"``.

    statnet: ``gwesp(decay, fixed=TRUE, type=partners)``.
    """

    _kind = Kind.EDGEWISE


class GWDSP(_SharedPartners):
    r"""Geometrically weighted dyadwise shared partners: as `GWESP`, for tied and untied pairs.

    .. math:: u = e^\alpha \sum_{ij} [1 - (1 - e^{-\alpha})^{p_{ij}}]

    statnet: ``gwdsp(decay, fixed=TRUE, type=partners)``.
    """

    _kind = Kind.DYADWISE

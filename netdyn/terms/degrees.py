"""Terms of degrees."""

from __future__ import annotations

import numpy as np

from netdyn._checks import whole_number
from netdyn._kernels.ergm.spec import Kind, Part
from netdyn._typing import Floats
from netdyn.data.network import Network
from netdyn.terms.base import BuiltinTerm, Expansion, geometric_gains, read_decay


class _OfDegree(BuiltinTerm):
    """The sum over the actors of a function of their degree."""

    _directed = False
    _ends: tuple[Kind, ...] = (Kind.EGO_DEGREE, Kind.ALTER_DEGREE)

    def _gains(self, actors: int) -> Floats:
        """Return what one more tie adds to the statistic, at each degree."""
        raise NotImplementedError

    def _expand(self, network: Network) -> Expansion:
        return Expansion([Part(end, table=self._gains(network.n_actors)) for end in self._ends])


class _Out(_OfDegree):
    _directed, _ends = True, (Kind.EGO_DEGREE,)


class _In(_OfDegree):
    _directed, _ends = True, (Kind.ALTER_DEGREE,)


class _Stars(_OfDegree):
    def __init__(self, k: int = 2) -> None:
        self.k = whole_number(k, f"The k of {type(self).__name__}")

    @property
    def label(self) -> str:
        return self._label(str(self.k))

    def _gains(self, actors: int) -> Floats:
        from scipy.special import comb

        return np.asarray(np.round(comb(np.arange(actors), self.k - 1)))


class _Weighted(_OfDegree):
    def __init__(self, decay: float) -> None:
        self.decay = read_decay(decay, self)

    @property
    def label(self) -> str:
        return self._label(f"{self.decay:g}")

    def _gains(self, actors: int) -> Floats:
        return geometric_gains(self.decay, actors)


class _Count(_OfDegree):
    def __init__(self, degree: int) -> None:
        self.degree = whole_number(degree, f"The degree of {type(self).__name__}", 0)

    @property
    def label(self) -> str:
        return self._label(str(self.degree))

    def _gains(self, actors: int) -> Floats:
        return np.asarray(np.diff(1.0 * (np.arange(actors + 1) == self.degree)))

    def _expand(self, network: Network) -> Expansion:
        return super()._expand(network)._replace(empty=network.n_actors if self.degree == 0 else 0)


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
    r"""Geometrically weighted degrees, with a fixed `decay` α. Positive: degrees are even.

    .. math:: u = e^\alpha \sum_i [1 - (1 - e^{-\alpha})^{x_{i+}}]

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

    def _expand(self, network: Network) -> Expansion:
        return Expansion([Part(Kind.ISOLATES)], empty=network.n_actors)

"""Terms of covariates, which are used as they are: not centred."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, flag, listed, one_of, positive_number
from netdyn._kernels.core.spec import Rows
from netdyn._kernels.ergm.spec import Kind, Part
from netdyn._typing import Floats, Integers
from netdyn.data.network import Network
from netdyn.effects.definition import Takes
from netdyn.errors import DataError, ModelError
from netdyn.terms.base import BuiltinTerm, Expansion, Term

Side = Literal["both", "sender", "receiver"]
_MOST_COLUMNS = 2000  # a covariate with more levels is surely an identifier or a number


def variable_of(term: Term, name: str, network: Network) -> Any:
    """Return a covariate of actors or of pairs, or refuse one that is absent or incomplete."""
    known = {**network.covariates, **network.dyadic}
    if name not in known:
        raise ModelError(
            f"{term!r} needs a covariate named {name!r}, but the network has none."
            f"{did_you_mean(name, known)} Its covariates are {listed(known)}."
        )
    is_dyadic = name in network.dyadic
    if term._is_builtin() and is_dyadic != (term._takes == "dyadic"):
        kinds = ("a covariate of actors", "a dyadic covariate")
        raise ModelError(
            f"{term!r} needs {kinds[not is_dyadic]}, but {name!r} is {kinds[is_dyadic]}."
        )
    values: Any = known[name]
    if missing := int(pd.isna(values.values if is_dyadic else values).sum()):
        raise DataError(
            f"{term!r} needs a complete covariate, but {name!r} is missing {missing} time(s). "
            "Impute it, or make 'missing' a level of its own."
        )
    return values


class _OfCovariate(BuiltinTerm):
    _takes: ClassVar[Takes] = "category"

    def _values(self, network: Network) -> Any:
        return variable_of(self, self._names()[0], network)

    def _numbers(self, network: Network) -> Floats:
        values: Floats = self._values(network)
        if values.dtype.kind == "O":
            raise ModelError(f"{self!r} needs numbers, but its covariate is categorical.")
        return values

    def _levels(self, network: Network) -> tuple[list[str], Integers]:
        """Return the covariate's levels in order, and the position of each actor's level."""
        levels, codes = np.unique(self._values(network), return_inverse=True)
        return [v if isinstance(v, str) else f"{v:.12g}" for v in levels.tolist()], codes

    def _require_columns(self, count: int) -> None:
        if not 0 < count <= _MOST_COLUMNS:
            raise ModelError(
                f"{self!r} would have {count:,} parameters, and the limit is {_MOST_COLUMNS:,}."
                if count
                else f"{self!r} cannot vary: its covariate is the same for everyone."
            )


class _Sided(_OfCovariate):
    def __init__(self, covariate: str, side: Side = "both") -> None:
        super().__init__(covariate)
        self.side = one_of(side, ("both", "sender", "receiver"), f"{type(self).__name__}'s side")

    @property
    def label(self) -> str:
        return self._label("" if self.side == "both" else self.side)

    def _ends(self, network: Network, ego: Kind, alter: Kind) -> list[Kind]:
        if self.side != "both" and not network.directed:
            raise ModelError(f"{self!r} needs a directed network. Leave out its side.")
        return {"both": [ego, alter], "sender": [ego], "receiver": [alter]}[self.side]


class NodeMatch(_OfCovariate):
    r"""The number of ties between actors with the same value: homophily.

    .. math:: u = \sum_{ij} x_{ij} I\{v_i = v_j\}

    With `by_level`, each level has a parameter of its own.

    statnet: ``nodematch(covariate, diff=by_level)``.
    """

    def __init__(self, covariate: str, by_level: bool = False) -> None:
        super().__init__(covariate)
        self.by_level = flag(by_level, "NodeMatch's by_level")

    @property
    def label(self) -> str:
        return self._label()

    def _expand(self, network: Network) -> Expansion:
        levels, codes = self._levels(network)
        columns = np.arange(len(levels)) if self.by_level else np.zeros(len(levels), np.int64)
        part = Part(Kind.MATCH, levels=codes, columns=columns)
        if not self.by_level:
            return Expansion([part])
        self._require_columns(len(levels))
        return Expansion([part], [self._label(level) for level in levels])


class NodeFactor(_Sided):
    r"""For each level l but the first, the number of ends of ties at actors of that level.

    .. math:: u_l = \sum_{ij} x_{ij} (I\{v_i = l\} + I\{v_j = l\})

    `side` keeps only the ``"sender"`` or the ``"receiver"``.

    statnet: ``nodefactor``, ``nodeofactor``, ``nodeifactor``.
    """

    _has_baseline = True

    def _expand(self, network: Network) -> Expansion:
        levels, codes = self._levels(network)
        self._require_columns(len(levels) - 1)
        ends = self._ends(network, Kind.EGO_LEVEL, Kind.ALTER_LEVEL)
        side = "" if self.side == "both" else self.side
        baseline, *labels = (self._label(side, level) for level in levels)
        parts = [Part(end, levels=codes, columns=np.arange(len(levels)) - 1) for end in ends]
        return Expansion(parts, labels, baseline=baseline)


class NodeMix(_OfCovariate):
    r"""For each pair of levels k and l but the first, the number of ties from k to l.

    .. math:: u_{kl} = \sum_{ij} x_{ij} I\{v_i = k, v_j = l\}

    statnet: ``nodemix``.
    """

    _has_baseline = True

    def _expand(self, network: Network) -> Expansion:
        levels, codes = self._levels(network)
        size = len(levels)
        self._require_columns((size**2 if network.directed else size * (size + 1) // 2) - 1)
        cells = [(a, b) for b in range(size) for a in range(size if network.directed else b + 1)]
        columns = np.zeros((size, size), np.int64)
        for column, (a, b) in enumerate(cells, -1):
            columns[a, b] = column
            if not network.directed:
                columns[b, a] = column
        link = " -> " if network.directed else " - "
        baseline, *labels = (self._label(levels[a] + link + levels[b]) for a, b in cells)
        part = Part(Kind.MIXING, size, levels=codes, columns=columns.ravel())
        return Expansion([part], labels, baseline=baseline)


class NodeCov(_Sided):
    r"""The sum of a covariate over the ends of all ties.

    .. math:: u = \sum_{ij} x_{ij} (v_i + v_j)

    `side` keeps only the ``"sender"`` or the ``"receiver"``.

    statnet: ``nodecov``, ``nodeocov``, ``nodeicov``.
    """

    def _expand(self, network: Network) -> Expansion:
        ends = self._ends(network, Kind.EGO_VALUE, Kind.ALTER_VALUE)
        return Expansion([Part(end, table=self._numbers(network)) for end in ends])


class AbsDiff(_OfCovariate):
    r"""The sum over all ties of the absolute difference in a covariate, to a `power` q.

    .. math:: u = \sum_{ij} x_{ij} |v_i - v_j|^q

    statnet: ``absdiff(covariate, pow=power)``.
    """

    power = 1.0

    def __init__(self, covariate: str, power: float = 1.0) -> None:
        super().__init__(covariate)
        self.power = positive_number(power, "AbsDiff's power")

    def _expand(self, network: Network) -> Expansion:
        return Expansion([Part(Kind.DISTANCE, power=self.power, table=self._numbers(network))])


class EdgeCov(_OfCovariate):
    r"""The sum of a dyadic covariate over all ties.

    .. math:: u = \sum_{ij} x_{ij} w_{ij}

    statnet: ``edgecov``.
    """

    _takes = "dyadic"

    def _expand(self, network: Network) -> Expansion:
        matrix, n = self._values(network), network.n_actors
        if not network.directed and matrix.asymmetric.any():
            raise DataError(f"{self!r} needs a symmetric covariate in an undirected network.")
        pairs = Rows.from_keys(matrix.keys, n, n)
        return Expansion([Part(Kind.PAIR_VALUE, table=matrix.values, pairs=pairs)])

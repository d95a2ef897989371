"""Terms that read the waves before the one that is explained."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np

from netdyn._checks import flag, one_of, whole_number
from netdyn._kernels.core.spec import Rows
from netdyn._kernels.ergm.spec import Kind, Part, Subgraph
from netdyn._limits import MOST_WAVES
from netdyn._typing import Integers
from netdyn.data.pairs import reverse
from netdyn.data.periods import History, Period
from netdyn.errors import ModelError
from netdyn.terms.base import Expansion, Term, require_term
from netdyn.terms.levels import Factor, read_levels
from netdyn.terms.own import expand
from netdyn.terms.products import OfPairs
from netdyn.terms.setting import Setting
from netdyn.terms.subgraphs import InSubgraph, in_subgraph

# What a tie is worth if its pair had no tie before, and if it had one.
_MEMORIES = {"stability": (-1, 1), "autoregression": (0, 1), "innovation": (1, 0), "loss": (0, -1)}


def _histories(term: Term, setting: Setting) -> list[History]:
    periods = [network for network in setting.networks if isinstance(network, Period)]
    if len(periods) < len(setting.networks):
        raise ModelError(
            f"{term!r} is about the change between waves. Put the model into nd.TERGM, and fit "
            "that to a Panel."
        )
    return [period.history for period in periods]


def _earlier_ties(term: Term, setting: Setting, lag: int = 1) -> Integers:
    """Return the ties among the members, `lag` waves before each period's end."""
    waves = [history.earlier[lag - 1] for history in _histories(term, setting)]
    if setting.directed != setting.networks[0].directed:
        raise ModelError(
            f"{term!r} cannot be symmetrized, since the earlier ties are directed. Put Symmetrized "
            "inside Form, Persist or Change."
        )
    ties = setting.joined(waves).keys
    return ties[setting.members[ties // setting.n] & setting.members[ties % setting.n]]


def _listed(pairs: Integers, n: int, value: float = 1.0) -> Part:
    """Return a part that has this value for the sorted pairs, and 0 for all others."""
    table = np.full(pairs.size, value, float)
    return Part(Kind.PAIR_VALUE, table=table, pairs=Rows.from_keys(pairs, n, n))


def _two_values(pairs: Integers, n: int, outside: float, inside: float) -> Expansion:
    """Return a term with one value inside a set of pairs and one outside, which is not listed."""
    constant = [Part(Kind.CONSTANT, scale=outside)] if outside else []
    return Expansion([*constant, _listed(pairs, n, inside - outside)])


class _Lagged(OfPairs):
    """A term of pairs that reads the wave `lag` steps back."""

    lag: int

    def _labelled(self, detail: str) -> str:
        return self._label(detail, "" if self.lag == 1 else f"lag={self.lag}")


def longest_lag(value: Any) -> int:
    """Return how many waves back a term or a tuple of terms reads, but at least 1."""
    if isinstance(value, _Lagged):
        return value.lag
    inner = tuple(value._fields().values()) if isinstance(value, Term) else value
    return max(map(longest_lag, inner), default=1) if isinstance(inner, tuple) else 1


class Memory(_Lagged):
    r"""The dependence of a tie on the same pair's tie y, `lag` waves before.

    .. math:: u = \sum_{ij} x_{ij} (2 y_{ij} - 1)

    That is the `kind` ``"stability"``: up to a constant, the number of pairs that stay as they
    were. In place of 2y - 1, ``"autoregression"`` has y, ``"innovation"`` 1 - y and ``"loss"`` -y.

    btergm: ``memory``.
    """

    def __init__(
        self,
        kind: Literal["stability", "autoregression", "innovation", "loss"] = "stability",
        lag: int = 1,
    ) -> None:
        self.kind: str = one_of(kind, tuple(_MEMORIES), "Memory's kind")
        self.lag = whole_number(lag, "Memory's lag", 1, MOST_WAVES)

    @property
    def label(self) -> str:
        return self._labelled(self.kind)

    def _expand(self, setting: Setting) -> Expansion:
        return _two_values(_earlier_ties(self, setting, self.lag), setting.n, *_MEMORIES[self.kind])


class DelayedReciprocity(_Lagged):
    r"""The number of ties that return a tie y of `lag` waves before.

    .. math:: u = \sum_{ij} x_{ij} y_{ji}

    With `mutuality`, a tie that returns none counts as -1.

    btergm: ``delrecip``.
    """

    _directed = True
    _instead = "Memory"

    def __init__(self, mutuality: bool = False, lag: int = 1) -> None:
        self.mutuality = flag(mutuality, "DelayedReciprocity's mutuality")
        self.lag = whole_number(lag, "DelayedReciprocity's lag", 1, MOST_WAVES)

    @property
    def label(self) -> str:
        return self._labelled("mutuality" if self.mutuality else "")

    def _expand(self, setting: Setting) -> Expansion:
        returned = np.sort(reverse(_earlier_ties(self, setting, self.lag), setting.n))
        return _two_values(returned, setting.n, -1 if self.mutuality else 0, 1)


class Time(OfPairs):
    r"""The number of ties, times the number t of their period. Period 1 starts at wave 1.

    .. math:: u = t \sum_{ij} x_{ij}

    With `levels`, such as ``[2, 3]``, each of those periods has a parameter for its ties instead.
    A product, such as ``Time() * Memory()``, lets another term change over time.

    btergm: ``timecov``.
    """

    def __init__(self, *, levels: Any = None) -> None:
        self.levels = read_levels(levels)

    def _expand(self, setting: Setting) -> Expansion:
        numbers = np.array([history.number for history in _histories(self, setting)], float)
        if self.levels is None:
            return Expansion([Part(Kind.EGO_VALUE, table=numbers[setting.network_of])])
        periods, codes = np.unique(numbers[setting.network_of], return_inverse=True)
        choice = Factor(periods.tolist(), codes).choose(self.levels, self)
        part = Part(Kind.EGO_LEVEL, levels=codes, columns=choice.columns)
        return Expansion([part], [self._label(name) for name in choice.names], has_levels=True)


class BetweenWaves(InSubgraph):
    """A `term` in a graph that is made from the ties at both ends of a period."""

    _heading: ClassVar[str]  # begins the labels, and stands above them in a table

    def __init__(self, term: Term) -> None:
        self.term = require_term(term, type(self).__name__)

    @property
    def _template(self) -> str:
        return f"{self._heading}: {{}}"

    def _subgraph(self, earlier: Integers, n: int) -> Subgraph:
        raise NotImplementedError

    def _expand(self, setting: Setting) -> Expansion:
        subgraph = self._subgraph(_earlier_ties(self, setting), setting.n)
        return in_subgraph(expand(self.term, setting), subgraph, self._template)


class Form(BetweenWaves):
    r"""A `term` in the union of a wave x and the wave y before it. It acts on new ties alone.

    .. math:: u(x) = u_{\text{term}}(x \cup y)

    statnet: ``Form(~term)``.
    """

    _heading = "formation"

    def _subgraph(self, earlier: Integers, n: int) -> Subgraph:
        return Subgraph(self._heading, test=(_listed(earlier, n),), between=(0, 0), start=earlier)


class Persist(BetweenWaves):
    r"""A `term` in the ties that a wave x shares with the wave y before it. It acts on y's alone.

    .. math:: u(x) = u_{\text{term}}(x \cap y)

    statnet: ``Persist(~term)``. ``Diss(~term)`` is ``Sum(Persist(term), weights=[-1])``.
    """

    _heading = "persistence"

    def _subgraph(self, earlier: Integers, n: int) -> Subgraph:
        return Subgraph(self._heading, test=(_listed(earlier, n),), between=(1, 1))


class Change(BetweenWaves):
    r"""A `term` in the graph of the pairs in which a wave x differs from the wave y before it.

    .. math:: u(x) = u_{\text{term}}(|x - y|)

    statnet: ``Change(~term)``.
    """

    _heading = "change"

    def _subgraph(self, earlier: Integers, n: int) -> Subgraph:
        return Subgraph(self._heading, start=earlier)  # without a test, it follows every pair

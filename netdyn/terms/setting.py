"""The nodes and covariates of one or more networks, numbered as the kernel numbers them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, listed
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.network import Network
from netdyn.data.pairs import PairValues, reverse
from netdyn.errors import DataError, ModelError
from netdyn.terms.collation import r_sort_key
from netdyn.terms.derived import Derived
from netdyn.terms.levels import Factor, level_name

Side = Literal["both", "sender", "receiver"]
SIDES: tuple[Side, ...] = ("both", "sender", "receiver")
LevelOrder = Literal["unicode", "R"]
Covariate = str | Derived | tuple[str, ...]  # the levels of several are their combinations


def read_covariate(covariate: Any, what: str) -> Covariate:
    """Check an argument that names a covariate of actors."""
    if isinstance(covariate, str | Derived):
        return covariate
    if isinstance(covariate, list | tuple) and {type(name) for name in covariate} == {str}:
        return tuple(covariate) if len(covariate) > 1 else str(covariate[0])
    raise ModelError(
        f"{what} takes the name of a variable in the data, not {covariate!r}. "
        "Other parameters are given by keyword."
    )


def covariate_name(covariate: Covariate) -> str:
    """Return a covariate as it stands in a label."""
    return " & ".join(covariate) if isinstance(covariate, tuple) else str(covariate)


def _kind(network: Network) -> str:
    kind = "directed" if network.directed else "undirected"
    kind = kind if network.second_mode is None else "two-mode"
    return kind if network.counts is None else f"{kind} and valued"


def _dyadic(network: Network) -> Mapping[str, PairValues]:
    return (network.second_mode or network).dyadic


@dataclass(frozen=True, eq=False)
class Setting:
    """What a term is expanded on: the nodes of all networks in a row, each second mode after its
    first. An operator may change `directed` or `is_valued`, or leave only some nodes as `members`.
    """

    networks: tuple[Network, ...]
    directed: bool
    members: Flags
    is_valued: bool = False  # whether terms see the ties' counts
    level_order: LevelOrder = "unicode"

    @classmethod
    def of(cls, networks: Sequence[Network], level_order: LevelOrder = "unicode") -> Setting:
        """Return the setting of whole networks, which must be of one kind."""
        for number, network in enumerate(networks, 1):
            if _kind(network) != _kind(networks[0]):
                raise DataError(
                    f"Networks that share a model must be of one kind, but network 1 is "
                    f"{_kind(networks[0])} and network {number} is {_kind(network)}."
                )
        is_valued = networks[0].counts is not None
        whole = cls(tuple(networks), networks[0].directed, np.ones(0, bool), is_valued, level_order)
        return replace(whole, members=np.ones(whole.n, bool))

    @property
    def is_two_mode(self) -> bool:
        """Whether ties go from actors to the nodes of a second mode."""
        return self.networks[0].second_mode is not None

    def _node_sets(self) -> Iterator[tuple[int, bool, pd.Index, Mapping[str, Any]]]:
        """Yield for each mode its network's number, whether it is a second, labels, covariates."""
        for k, network in enumerate(self.networks):
            yield k, False, network.actors, network.covariates
            if (mode := network.second_mode) is not None:
                yield k, True, mode.nodes, mode.covariates

    @cached_property
    def _by_node(self) -> Integers:
        rows = np.array(
            [(k, is_second, len(nodes)) for k, is_second, nodes, _ in self._node_sets()]
        )
        return np.repeat(rows[:, :2], rows[:, 2], axis=0).T

    @property
    def network_of(self) -> Integers:
        """The number of each node's network."""
        return np.asarray(self._by_node[0])

    @property
    def is_second(self) -> Flags:
        """Flags for the nodes of a second mode."""
        return np.asarray(self._by_node[1], bool)

    @property
    def n(self) -> int:
        """The number of all nodes."""
        return self.network_of.size

    @cached_property
    def starts(self) -> Integers:
        """Where each network's nodes begin, and where the last one's end."""
        return np.append(0, np.bincount(self.network_of).cumsum())

    @property
    def labels(self) -> list[Any]:
        """The label of each node."""
        return [label for _, _, nodes, _ in self._node_sets() for label in nodes.tolist()]

    def single(self, k: int) -> Setting:
        """Return the setting of one of the networks."""
        members = self.members[self.starts[k] : self.starts[k + 1]]
        return replace(self, networks=self.networks[k : k + 1], members=members)

    def on(self, side: Side) -> Flags:
        """Return flags for the members who can be at this end of a tie."""
        if side == "both" or not self.is_two_mode:
            return self.members
        return np.asarray(self.members & (self.is_second == (side == "receiver")))

    def sizes(self, side: Side = "both") -> Integers:
        """Return for each network the number of its members on this side."""
        return np.bincount(self.network_of[self.on(side)], minlength=len(self.networks))

    def pair_counts(self) -> Integers:
        """Return for each network the number of possible ties among its members."""
        if self.is_two_mode:
            return self.sizes("sender") * self.sizes("receiver")
        return self.sizes() * (self.sizes() - 1) // (1 if self.directed else 2)

    def joined(self, matrices: Sequence[PairValues]) -> PairValues:
        """Return one matrix from one for each network. A two-mode tie fills two of its cells."""
        if len(matrices) == 1 and not self.is_two_mode:
            return matrices[0]
        keys, values = [], []
        for start, matrix in zip(self.starts, matrices, strict=False):
            ego, alter = matrix.nodes.split(matrix.keys)
            alter = alter + (matrix.actors if self.is_two_mode else 0)
            keys.append((start + ego) * self.n + start + alter)
            values.append(matrix.values)
        if self.is_two_mode:
            keys, values = keys + [reverse(part, self.n) for part in keys], values * 2
        return PairValues.from_cells(self.n, np.concatenate(keys), np.concatenate(values))

    def split(self, keys: Integers) -> Iterator[tuple[Integers, Integers]]:
        """Yield for each network its own keys of these sorted pairs, and their places in `keys`."""
        for start, network in zip(self.starts, self.networks, strict=False):
            nodes = network.adjacency.nodes
            ends = np.searchsorted(keys, np.array([start, start + nodes.senders]) * self.n)
            ego, alter = np.divmod(keys[ends[0] : ends[1]], self.n)
            alter = alter - (nodes.senders if self.is_two_mode else 0)
            yield nodes.join(ego - start, alter - start), np.arange(*ends)

    def _lacks(self, term: object, name: str, k: int, is_second: bool | None) -> ModelError:
        """Return the error for a covariate of one mode, or of pairs if `is_second` is None."""
        network = self.networks[k]
        mode = network.second_mode
        where = f"network {k + 1}" if len(self.networks) > 1 else "the network"
        of_actors = [*network.covariates, *(mode.covariates if mode else ())]
        if name in (of_actors if is_second is None else _dyadic(network)):
            kinds = ["a covariate of actors", "a dyadic covariate"]
            wanted, found = kinds[::-1] if is_second is None else kinds
            return ModelError(f"{term!r} needs {wanted}, but {name!r} is {found}.")
        if name in of_actors:
            return ModelError(
                f"{term!r} needs {name!r} for the {'second' if is_second else 'first'} mode of "
                f"{where}, but only the other mode has it. A term of one mode needs side='sender' "
                "for the first, or side='receiver' for the second."
            )
        known = list(dict.fromkeys([*of_actors, *_dyadic(network)]))
        return ModelError(
            f"{term!r} needs a covariate named {name!r}, but {where} has none."
            f"{did_you_mean(name, known)} Its covariates are {listed(known)}."
        )

    def _named_values(self, term: object, name: str, side: Side) -> Any:
        pieces, first = [], 0
        for k, is_second, nodes, covariates in self._node_sets():
            if not self.is_two_mode or side == "both" or is_second == (side == "receiver"):
                if name not in covariates:
                    raise self._lacks(term, name, k, is_second)
                pieces.append(covariates[name][self.members[first : first + len(nodes)]])
            first += len(nodes)
        if len({piece.dtype.kind == "O" for piece in pieces}) > 1:
            raise DataError(
                f"{term!r} needs one kind of covariate, but {name!r} holds numbers in one mode or "
                "network, and categories in another."
            )
        return _complete(term, name, np.concatenate(pieces))

    def values(self, term: object, covariate: Covariate, side: Side = "both") -> Any:
        """Return a covariate for the members on one side, or refuse if it is not complete."""
        if isinstance(covariate, str):
            return self._named_values(term, covariate, side)
        if isinstance(covariate, Derived):
            values = covariate.values(lambda name: self._named_values(term, name, side))
            return np.broadcast_to(values, self.on(side).sum())
        rows = zip(*(self._named_values(term, name, side) for name in covariate), strict=True)
        return np.array([".".join(map(level_name, row)) for row in rows], object)

    def numbers(self, term: object, covariate: Covariate, side: Side = "both") -> Floats:
        """Return a covariate for all nodes, with 0 for those who are not members on this side."""
        if (values := self.values(term, covariate, side)).dtype.kind == "O":
            raise ModelError(f"{term!r} needs numbers, but its covariate is categorical.")
        numbers = np.zeros(self.n)
        numbers[self.on(side)] = values
        return numbers

    def factor(self, term: object, covariate: Covariate, side: Side = "both") -> Factor:
        """Return the levels that a covariate has among the members on one side."""
        levels, own = np.unique(self.values(term, covariate, side), return_inverse=True)
        if self.level_order == "R" and levels.dtype.kind == "O":
            order = sorted(range(levels.size), key=lambda k: r_sort_key(str(levels[k])))
            levels, own = levels[order], np.argsort(order)[own]
        codes = np.full(self.n, levels.size)
        codes[self.on(side)] = own
        return Factor(levels.tolist(), codes)

    def has_dyadic(self, name: str) -> bool:
        """Return whether a name is that of a covariate of pairs."""
        return any(name in _dyadic(network) for network in self.networks)

    def dyadic(self, term: object, name: str) -> PairValues:
        """Return a covariate of pairs, or refuse if it is not complete."""
        for k, network in enumerate(self.networks):
            if name not in _dyadic(network):
                raise self._lacks(term, name, k, None)
        matrix = self.joined([_dyadic(network)[name] for network in self.networks])
        _complete(term, name, matrix.values)
        return matrix


def _complete(term: object, name: str, values: Any) -> Any:
    if missing := int(pd.isna(values).sum()):
        raise DataError(
            f"{term!r} needs a complete covariate, but {name!r} is missing {missing} time(s). "
            "Impute it, or make 'missing' a level of its own."
        )
    return values

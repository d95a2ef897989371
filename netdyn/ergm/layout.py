"""A model joined to its data: the parameters, and the kernel's input."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import GraphModel, Kind, Part, Space
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.network import as_network
from netdyn.data.panel import Panel
from netdyn.ergm.statistics import SufficientStatistics
from netdyn.errors import DataError, ModelError
from netdyn.families.contrasts import contrasts_in, rebased
from netdyn.results import InferenceData
from netdyn.results.groups import unique_labels
from netdyn.results.parameters import Labelled
from netdyn.terms.base import BuiltinTerm, Expansion, Term
from netdyn.terms.own import UserTerm

MOST_ACTORS_FOR_OWN_TERMS = 5000  # each chain then keeps a matrix of 200 MB
_OF_PAIRS = {Kind.CONSTANT, *(kind for kind in Kind if Kind.EGO_LEVEL <= kind <= Kind.PAIR_VALUE)}


class Specification(Protocol):
    """What a layout reads of an `ERGM`."""

    terms: tuple[Term, ...]
    max_degree: int | None
    fixed_density: bool


class Layout(Labelled):
    """An ERGM's parameters on its data. The kernel has one more column: the number of ties."""

    _may_be_infinite = True

    def __init__(self, model: Specification, data: Any) -> None:
        if isinstance(data, Panel):
            raise DataError("An ERGM is fitted to one network. Use panel.wave(1) for a wave.")
        self.model = model
        self.is_observed = not isinstance(data, SufficientStatistics)
        self.data: Any = as_network(data) if self.is_observed else data
        self.network = self.data if self.is_observed else data.network
        self.n, self.directed = self.network.n_actors, self.network.directed
        self.matrix = self.network.adjacency
        self.plugins: list[UserTerm] = []
        self.terms: list[Term] = []  # by parameter
        labels: list[str] = []
        parts, empty = [], []
        for term in model.terms:
            expansion = self._expand(term)
            parts += [replace(part, column=len(labels)) for part in expansion.parts]
            for label in expansion.labels or [term.label]:
                labels.append(label)
                empty.append(expansion.empty)
                self.terms.append(term)
        self.labels = unique_labels(labels)
        self.size = len(labels)
        self.parts = tuple(sorted(parts, key=lambda part: part.kind == Kind.PLUGIN))
        self._empty = np.array(empty, dtype=float)
        self.sample_spaces: dict[tuple[float, ...], Any] = {}  # by the infinite parameters
        self._require_constraints()

    def _expand(self, term: Term) -> Expansion:
        if not (isinstance(term.label, str) and term.label):
            raise ModelError(f"The label of {term!r} must be a string.")
        if isinstance(term, BuiltinTerm):
            term._require_suitable(self.network)
            return term._expand(self.network)
        if self.n > MOST_ACTORS_FOR_OWN_TERMS:
            raise ModelError(
                f"{term!r} reads the whole adjacency matrix, so it can serve at most "
                f"{MOST_ACTORS_FOR_OWN_TERMS:,} actors, not {self.n:,}."
            )
        self.plugins.append(UserTerm(term, self.network))
        return Expansion([Part(Kind.PLUGIN, plugin=self.plugins[-1])])

    def _require_constraints(self) -> None:
        degrees = np.bincount(self.matrix.ties // self.n, minlength=self.n)
        if degrees.max() > self.max_degree:
            raise DataError(
                f"Actor {self.network.actors.tolist()[degrees.argmax()]!r} has {degrees.max()} "
                f"ties, which is above max_degree={self.max_degree}."
            )
        if self.model.fixed_density and (self.has_missing or not self.is_observed):
            raise ModelError("fixed_density needs an observed network without missing ties.")

    def check_own_terms(self) -> None:
        """Refuse a user's term whose methods disagree on these data."""
        for plugin in self.plugins:
            plugin.check()

    def _matches(self, key: Any, what: str) -> list[int]:
        if isinstance(key, Term):
            return [k for k, term in enumerate(self.terms) if term == key]
        return super()._matches(key, what)

    def some_values(self, values: Any, what: str) -> dict[int, float]:
        """Return numbers by position. A fit's contrasts are converted to this data's baselines."""
        if isinstance(values, InferenceData) and "estimates" in values:
            fitted = values.estimates["parameter"].values
            has_intercept = "edges" in self.labels and "edges" in fitted
            estimates = rebased(
                values,
                contrasts_in(self.model.terms, self.network),
                absorbs_intercept=has_intercept or self.model.fixed_density,
                is_start=what == "start",
            )
            if set(fitted) & set(self.labels) or set(estimates) & set(self.labels):
                values = {label: estimates[label] for label in self.labels if label in estimates}
        return super().some_values(values, what)

    @property
    def max_degree(self) -> int:
        """The most ties that an actor can send."""
        return min(self.model.max_degree or self.n, self.n - 1)

    @property
    def is_constrained(self) -> bool:
        """Whether the constraints make the pairs depend on each other."""
        return self.model.fixed_density or self.max_degree < self.n - 1

    @property
    def is_interpreted(self) -> bool:
        """Whether a user's term runs as plain Python, which is slow."""
        return not all(plugin.term._compiled for plugin in self.plugins)

    @property
    def has_missing(self) -> bool:
        """Whether some ties were not observed."""
        return bool(self.matrix.missing.size)

    @property
    def sides(self) -> int:
        """The cells of the matrix that one tie fills: 1 if it is directed, and else 2."""
        return 1 if self.directed else 2

    @property
    def pairs(self) -> int:
        """The number of possible ties."""
        return self.n * (self.n - 1) // self.sides

    @property
    def observed_pairs(self) -> int:
        """The number of possible ties that are neither missing nor structural."""
        return self.pairs - (self.matrix.missing.size + self.matrix.structural.size) // self.sides

    def columns_of(self, *kinds: Kind) -> Any:
        """Return flags for the parameters of the terms that have a part of these kinds."""
        terms = {id(self.terms[part.column]) for part in self.parts if part.kind in kinds}
        return np.array([id(term) in terms for term in self.terms])

    @cached_property
    def of_pairs(self) -> Any:
        """Flags for the parameters under which pairs stay independent."""
        return self.columns_of(*_OF_PAIRS, Kind.MUTUAL)

    @cached_property
    def of_ties(self) -> Any:
        """Flags for the parameters under which even the two ties of a pair stay independent."""
        return self.columns_of(*_OF_PAIRS)

    @cached_property
    def are_counts(self) -> Any:
        """Flags for the built-in statistics of dependent ties, none of which can be negative."""
        return ~self.columns_of(*_OF_PAIRS, Kind.PLUGIN)

    @cached_property
    def never_fall(self) -> Any:
        """Flags for the built-in statistics of dependent ties that no added tie can lower."""
        flags = self.are_counts & ~self.columns_of(Kind.ISOLATES)
        for part in self.parts:
            if part.table is not None and (part.table < 0).any():
                flags[part.column] = False
        return flags

    def graph_model(self, open_pairs: Integers | None = None) -> GraphModel:
        """Return the kernel's input. If `open_pairs` are given, only those may change."""
        frozen = Rows.from_keys(self.matrix.structural, self.n, self.n)
        listed = None if open_pairs is None else Rows.from_keys(open_pairs, self.n, self.n)
        space = Space(self.n, self.directed, frozen, listed, self.max_degree)
        return GraphModel(space, self.parts, self._empty)

    def pair_model(self, columns: Flags | None = None, *, dyadic: bool = True) -> GraphModel:
        """Return the kernel's input for the terms among `columns` that ignore all other ties."""
        kinds = _OF_PAIRS if dyadic else _OF_PAIRS - {Kind.PAIR_VALUE}
        used = {id(term) for k, term in enumerate(self.terms) if columns is None or columns[k]}
        parts = tuple(p for p in self.parts if p.kind in kinds and id(self.terms[p.column]) in used)
        return replace(self.graph_model(), parts=parts)

    @cached_property
    def observed(self) -> Floats:
        """The statistics, with missing ties as absent."""
        if not self.is_observed:
            values = self.theta(self.data.values, "the statistics")
            return Labelled(self.labels).theta(values, "the statistics")  # refuses infinite ones
        return GraphChain(self.graph_model()).load(self.matrix.ties)[:-1]

"""A model joined to its data: the parameters, and the kernel's input."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import GraphModel, Kind, Part, Subgraph
from netdyn._typing import Flags, Floats, Integers
from netdyn.data.network import Network, as_networks, is_several
from netdyn.data.pairs import reverse
from netdyn.data.panel import Panel
from netdyn.ergm import cells
from netdyn.ergm.counts import is_linear, log_factorials, pairs_and_counts
from netdyn.ergm.curves import CurvedTerm
from netdyn.ergm.restrictions import Restrictions, Specification
from netdyn.ergm.statistics import SufficientStatistics
from netdyn.errors import DataError, ModelError
from netdyn.families.contrasts import contrasts_in, rebased
from netdyn.inference.parameter_map import ParameterMap
from netdyn.results import InferenceData
from netdyn.results.groups import unique_labels
from netdyn.results.parameters import Labelled
from netdyn.terms.base import Expansion, Term, ignores_other_pairs, ignores_other_ties
from netdyn.terms.own import UserTerm, expand
from netdyn.terms.setting import Setting

# Of classes of pairs x counts x parameters. With more, chains are quicker than an exact fit.
MOST_CELLS_OF_COUNTS = 20_000_000


def _networks(data: Any) -> list[Network]:
    if isinstance(data, Panel):
        raise DataError(
            "An ERGM is fitted to one network, or to a list. Use panel.wave(1) for a wave, or "
            "nd.TERGM for the change between waves."
        )
    return [data.network] if isinstance(data, SufficientStatistics) else list(as_networks(data))


def listed_pairs(parts: Iterable[Part], n: int) -> Integers:
    """Return the pairs that these parts tell from others with the same covariates of actors."""
    found = [np.zeros(0, np.int64)]
    for piece in (piece for part in parts for piece in part.pieces()):
        found += [x.start for x in piece.subgraphs() if x.start is not None]
        if (rows := piece.pairs) is not None:
            found.append(np.repeat(np.arange(n), np.diff(rows.first)) * n + rows.actor)
    return np.unique(np.concatenate(found))


def _unlisted(part: Part) -> Part:
    """Return the part as it is for a pair that `listed_pairs` does not have."""

    def of_subgraph(x: Subgraph | None) -> Subgraph | None:
        return x and replace(
            x, parent=of_subgraph(x.parent), test=tuple(map(_unlisted, x.test)), start=None
        )

    pairs = part.pairs and Rows(0 * part.pairs.first, part.pairs.actor[:0])
    factor = part.factor and _unlisted(part.factor)
    return replace(part, pairs=pairs, factor=factor, subgraph=of_subgraph(part.subgraph))


def _never_falls(part: Part) -> bool:
    """Return whether no added tie can lower what a part of dependent ties counts."""
    if part.scale < 0 or part.kind in (Kind.ISOLATES, Kind.TRIADS):
        return False
    if part.counting is not None or any(x.start is not None for x in part.subgraphs()):
        return False
    if part.kind < Kind.EGO_DEGREE:
        return True
    return part.table is not None and bool((np.diff(part.table, prepend=0) >= 0).all())


class Layout(Labelled):
    """An ERGM's parameters on its data. The kernel has one more column: the number of ties.

    Several networks are one graph, and two modes are one undirected graph: see `Setting`.
    """

    _may_be_infinite = True
    is_temporal = False  # whether each network knows an earlier wave
    family = "exponential random graph model"  # for the titles of results
    unit = "network"  # the word for one of the `networks`
    notes: tuple[str, ...] = ()  # on how the data were read, for a fit to show

    def __init__(self, model: Specification, data: Any) -> None:
        self.model, self.networks = model, _networks(data)
        self.is_observed = not isinstance(data, SufficientStatistics)
        self.is_list = is_several(data)
        self.data: Any = self.networks if self.is_list else self.networks[0]
        self.data = self.data if self.is_observed else data
        self.setting = Setting.of(self.networks, model.level_order)
        self.n, self.directed = self.setting.n, self.setting.directed
        self.restrictions = Restrictions(model, self.setting)
        self.matrix, self.counts = self.restrictions.matrix, self.restrictions.counts
        self.terms: list[Term] = []  # by parameter, as are the next
        self.expansions: list[Expansion] = []
        self.curves: list[CurvedTerm] = []
        self._plain_parts: list[Part] = []
        labels: list[str] = []
        empty, offsets = [], []
        for term in model.terms:
            own, first = expand(term, self.setting), len(labels)
            values = np.broadcast_to(own.empty, own.width).astype(float)
            if own.curved is None:
                self._plain_parts += [replace(p, column=first + p.column) for p in own.parts]
            else:
                self.curves.append(CurvedTerm(first, own.curved, list(own.parts), values))
            labels += own.labels
            empty.append(values if own.curved is None else np.zeros(2))
            offsets.append(np.broadcast_to(own.offsets, len(own.labels)))
            self.terms += [term] * len(own.labels)
            self.expansions += [own] * len(own.labels)
        self.labels, self.size = unique_labels(labels), len(labels)
        self._plain_empty, self.offsets = np.concatenate(empty), np.concatenate(offsets)
        self.is_decay = np.isin(np.arange(self.size), [c.weight + 1 for c in self.curves])
        start = np.zeros(self.size)
        start[self.is_decay] = [curved.counts.decay for curved in self.curves]
        curves = tuple(curved.curve for curved in self.curves)
        self.map = ParameterMap(start, np.ones(self.size, bool), curves=curves)
        self._set_decays(start)
        self.plugins = [p.plugin for p in self.parts if isinstance(p.plugin, UserTerm)]
        self.sample_spaces: dict[tuple[float, ...], Any] = {}  # by the infinite parameters
        self.restrictions.require_data(is_observed=self.is_observed)
        if self.curves and not self.is_observed:
            raise ModelError("A curved term needs the network, not only its statistics.")

    def _set_decays(self, theta: Floats) -> None:
        """Make the `parts` of a plain model, in which a decay's column is a derivative."""
        self.empty = self._plain_empty.copy()
        self.parts = list(self._plain_parts)
        for curved, decay in zip(self.curves, theta[self.is_decay], strict=True):
            parts, self.empty[curved.weight : curved.weight + 2] = curved.at_decay(decay)
            self.parts += parts

    def at_decays(self, theta: Floats) -> Layout:
        """Return the layout whose `parts` have the decays among these parameters."""
        if not self.curves:
            return self
        other = copy.copy(self)
        other._set_decays(theta)
        vars(other).pop("observed", None)
        return other

    def followed_by(self, other: Layout) -> Layout:
        """Return a layout for tables of change statistics, with another's columns after these."""
        both = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(both, name)
        both.parts = self.parts + [replace(p, column=self.size + p.column) for p in other.parts]
        both.size, both.empty = self.size + other.size, np.append(self.empty, other.empty)
        both.expansions = self.expansions + other.expansions
        both.plugins = self.plugins + other.plugins
        return both

    def description(self) -> str:
        """Return the kind and size of the data in words, by which a misread file shows."""
        count, setting = len(self.networks), self.setting
        kind = "two-mode" if setting.is_two_mode else "directed" if self.directed else "undirected"
        kind += "" if self.counts is None else " valued"
        what = f"{count} {kind} {self.unit}s, together" if count > 1 else f"one {kind} {self.unit}"
        actors = sum(network.n_actors for network in self.networks)
        size = f"{actors:,} actors"
        size += f", {self.n - actors:,} nodes of the second mode" if setting.is_two_mode else ""
        if not self.is_observed:
            return f"the statistics of {what} of {size}"
        ties = self.matrix.ties
        text = f"{what} of {size} and {ties.size // self.sides:,} ties"
        if self.directed and ties.size and not np.isin(reverse(ties, self.n), ties).any():
            text += ". No tie is returned: if ties have no direction, read them with directed=False"
        return text

    def check_own_terms(self) -> None:
        """Refuse a user's term whose methods disagree on these data."""
        for plugin in self.plugins:
            plugin.check()

    def _matches(self, key: Any, what: str) -> list[int]:
        if isinstance(key, Term):
            return [k for k, term in enumerate(self.terms) if term == key]
        return super()._matches(key, what)

    def some_values(self, values: Any, what: str) -> dict[int, float]:
        """Return numbers by position, with the offsets. A fit's contrasts are converted."""
        if isinstance(values, InferenceData) and "estimates" in values:
            fitted = values.estimates["parameter"].values
            shared = set(fitted) & set(self.labels)
            estimates = rebased(
                values,
                contrasts_in(self.model.terms, self.setting),
                intercepts=shared | {"edges"} if self.keeps_density else shared,
                is_start=what == "start",
            )
            if shared or set(estimates) & set(self.labels):
                values = {label: estimates[label] for label in self.labels if label in estimates}
        found = super().some_values(values, what)
        if what == "the statistics":
            return found
        offsets = np.flatnonzero(~np.isnan(self.offsets)).tolist()
        found = {k: float(self.offsets[k]) for k in offsets} | found
        for k in (k for curved in self.curves for k in (curved.weight, curved.weight + 1)):
            if np.isinf(value := found.get(k, 0)) or (self.is_decay[k] and value < 0):
                kind = "finite value of at least 0" if self.is_decay[k] else "finite value"
                raise ModelError(f"{what} needs a {kind} for {self.labels[k]!r}, not {value}.")
        for k, value in found.items() if self.counts else ():
            may_be_unbounded = value > 0 or self.expansions[k].may_be_negative
            if np.isinf(value) and may_be_unbounded and self.reads_counts[k]:
                raise ModelError(f"With counts, {self.labels[k]!r} cannot be {value} in {what}.")
        return found

    @property
    def headings(self) -> list[str]:
        """For each parameter, the section of a table in which it stands."""
        return ["terms"] * self.size

    @property
    def numbering(self) -> dict[str, list[int]]:
        """The columns that tell the networks apart in a table of pairs."""
        return {"network": list(range(1, len(self.networks) + 1))} if self.is_list else {}

    @property
    def ties(self) -> Integers:
        """The observed ties as chains take them, which is with their counts if they have any."""
        return self.matrix.ties if self.counts is None else self.counts.ties

    def require_binary(self, what: str) -> None:
        """Refuse a valued network for what is defined only for binary ties."""
        if self.counts is not None:
            raise ModelError(f"{what} is for binary ties, but this model is of counts.")

    def log_reference(self, ties: Integers) -> float:
        """Return the log weight that the reference measure gives a graph: 0 if it is binary."""
        return -float(log_factorials(pairs_and_counts(ties, self.n)[1]).sum()) / self.sides

    @property
    def max_degree(self) -> int:
        """The most ties that any actor can send."""
        degrees = self.restrictions.degrees
        return self.n - 1 if degrees is None else int(degrees.most_out.max())

    @property
    def keeps_density(self) -> bool:
        """Whether the number of ties cannot change."""
        return self.restrictions.keeps_density

    @property
    def is_constrained(self) -> bool:
        """Whether the constraints make the pairs depend on each other."""
        return self.model.fixed_density or self.restrictions.degrees is not None

    @property
    def is_interpreted(self) -> bool:
        """Whether a user's term runs as plain Python, which is slow."""
        return not all(plugin.term._compiled for plugin in self.plugins)

    @property
    def has_long_cycles(self) -> bool:
        """Whether a step in a dense graph would take far longer than one near the data."""
        return any(part.kind == Kind.CYCLES and part.option > 4 for part in self.parts)

    @cached_property
    def has_missing(self) -> bool:
        """Whether some ties were not observed."""
        return bool(self.matrix.missing.size)

    @property
    def sides(self) -> int:
        """The cells of the matrix that one tie fills: 1 if it is directed, and else 2."""
        return 1 if self.directed else 2

    @cached_property
    def pairs(self) -> int:
        """The number of possible ties."""
        return int(self.setting.pair_counts().sum())

    @cached_property
    def observed_pairs(self) -> int:
        """The number of possible ties that are neither missing, structural nor frozen."""
        given = self.matrix.missing.size + self.restrictions.is_open(self.matrix.structural).sum()
        return int(self.restrictions.open_cells - given) // self.sides

    def where_all(self, test: Callable[[Part], bool]) -> Any:
        """Return flags for the parameters of the terms whose parts all pass a test."""
        passes = {id(own): all(map(test, own.parts)) for own in self.expansions}
        return np.array([passes[id(own)] for own in self.expansions])

    def columns_of(self, *kinds: Kind) -> Any:
        """Return flags for the parameters of the terms that have a part of these kinds."""
        return ~self.where_all(lambda part: part.kind not in kinds)

    @cached_property
    def is_simple(self) -> Any:
        """Flags for the parameters of single counts in the whole graph, without a multiplier."""
        plain = self.where_all(lambda p: p.scale == 1 and p.factor is None and p.subgraph is None)
        return plain & np.array([len(own.labels) == 1 for own in self.expansions])

    @cached_property
    def reads_counts(self) -> Any:
        """Flags for the parameters that see more of a count than whether it is 0."""
        return ~self.where_all(lambda part: part.counting is None)

    @cached_property
    def is_intercept(self) -> Any:
        """Flags for the parameters of the number of ties, and of the sum of their counts."""
        is_single = np.array([len(own.parts) == 1 for own in self.expansions])
        return self.is_simple & is_single & self.columns_of(Kind.CONSTANT) & self.of_ties

    @cached_property
    def is_edges(self) -> Any:
        """Flags for the parameter of the number of ties."""
        return self.is_intercept & ~self.reads_counts

    @cached_property
    def of_pairs(self) -> Any:
        """Flags for the parameters under which pairs stay independent, and can be tabulated.

        With counts, a table has single ties, and those that are not linear only if it stays small.
        """
        if self.counts is None:
            return self.where_all(ignores_other_pairs)
        parts = self.parts_of(flags := self.where_all(ignores_other_ties))
        classes = cells.refined(self.restrictions.classes, cells.traits(parts))
        rows = cells.count_cells(classes, self.setting.network_of) + self.matrix.keys.size
        rows = min((rows + listed_pairs(parts, self.n).size) // self.sides, self.pairs)
        is_small = rows * self.counts.last_state(parts) * self.size <= MOST_CELLS_OF_COUNTS
        return flags if is_small else self.of_ties

    @cached_property
    def of_ties(self) -> Any:
        """Flags for the parameters under which even the two ties of a pair stay independent.

        With counts, they must be linear too, so that a tie's first unit tells what it can add.
        """
        return self.where_all(lambda part: ignores_other_ties(part) and is_linear(part))

    @cached_property
    def are_counts(self) -> Any:
        """Flags for the built-in statistics of dependent ties, none of which can be negative."""
        return ~self.of_ties & ~np.array([own.may_be_negative for own in self.expansions])

    @cached_property
    def never_fall(self) -> Any:
        """Flags for the built-in statistics of dependent ties that no added tie can lower."""
        return self.are_counts & self.where_all(_never_falls)

    def graph_model(self, open_pairs: Integers | None = None) -> GraphModel:
        """Return a kernel's input, with a column for each parameter. Only `open_pairs` change."""
        return GraphModel(self.restrictions.space(open_pairs), tuple(self.parts), self.empty)

    def chain_model(self, open_pairs: Integers | None = None) -> GraphModel:
        """Return the same for a chain, in which the counts of curved terms follow those columns."""
        parts, empty = list(self._plain_parts), self._plain_empty
        for curved in self.curves:
            parts += [replace(part, column=empty.size) for part in curved.parts]
            empty = np.append(empty, curved.empty)
        return GraphModel(self.restrictions.space(open_pairs), tuple(parts), empty)

    def parts_of(self, columns: Flags) -> list[Part]:
        """Return the parts of the terms that have one of these parameters."""
        used = {id(self.expansions[k]) for k in np.flatnonzero(columns)}
        return [part for part in self.parts if id(self.expansions[part.column]) in used]

    def pair_kernel(self, parts: Sequence[Part], *, dyadic: bool = True) -> GraphChain:
        """Return a kernel of these parts in the empty graph, perhaps without `listed_pairs`."""
        kept = tuple(parts if dyadic else map(_unlisted, parts))
        kernel = GraphChain(replace(self.graph_model(), parts=kept))
        kernel.load(np.zeros(0, np.int64))
        return kernel

    @cached_property
    def observed(self) -> Floats:
        """The statistics of `graph_model`, with missing ties as absent."""
        if not self.is_observed:
            values = self.theta(self.data.values, "the statistics")
            return Labelled(self.labels).theta(values, "the statistics")  # refuses infinite ones
        return GraphChain(self.graph_model()).load(self.ties)[:-1]

    @cached_property
    def observed_columns(self) -> Floats:
        """The statistics of `chain_model`."""
        if not self.curves:
            return self.observed
        return GraphChain(self.chain_model()).load(self.ties)[:-1]

    def observed_at(self, theta: Floats) -> Floats:
        """Return each parameter's statistic, which for a curved term depends on the parameters."""
        if not self.curves:
            return self.observed
        return np.asarray(self.observed_columns @ self.map.gradient(theta[: self.size]))

    def shown_columns(self) -> dict[str, int]:
        """Return the columns of `chain_model` by label. A curved term has its counts."""
        rows = [[(label, k)] for k, label in enumerate(self.labels)]
        first = self.size
        for curved in self.curves:
            counts = self.observed_columns[first : first + curved.empty.size]
            shown = max(curved.counts.cutoff, np.flatnonzero(counts).max(initial=-1) + 1)
            rows[curved.weight] = [
                (x, k) for k, x in enumerate(curved.counts.labels[:shown], first)
            ]
            rows[curved.weight + 1], first = [], first + counts.size
        labels, columns = zip(*(row for some in rows for row in some), strict=True)
        return dict(zip(unique_labels(labels), columns, strict=True))

    def statistics(self) -> pd.Series[float]:
        """Return the observed statistics, with a curved term's counts in its place."""
        shown = self.shown_columns()
        return pd.Series(self.observed_columns[list(shown.values())], list(shown), name="statistic")

    def networks_with(self, ties: Integers) -> list[Network]:
        """Return the networks with these ties, and their own missing and structural cells."""
        pairs, counts = pairs_and_counts(ties, self.n)
        pieces = zip(self.networks, self.setting.split(pairs), strict=True)
        return [network._with_ties(keys, counts[places]) for network, (keys, places) in pieces]

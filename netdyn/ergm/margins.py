"""Average marginal effects on the probability of a tie given all others (Duxbury, 2023).

With the log odds h and the probability p of a tie, a change statistic z has the effect
p (1 - p) dh/dz. That slope dh/dz is its parameter, plus what the products with it add.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._kernels.ergm.spec import GraphModel
from netdyn._limits import require_memory
from netdyn._typing import Flags, Floats, Integers
from netdyn.ergm import cells, tables
from netdyn.ergm.conditionals import Conditionals, in_data
from netdyn.ergm.layout import Layout
from netdyn.ergm.predictions import block_size, keys_of
from netdyn.errors import ModelError
from netdyn.families.pairs import AverageEffects, Pairs
from netdyn.inference.parallel import Run
from netdyn.terms.base import Expansion, Term
from netdyn.terms.covariates import EdgeCov
from netdyn.terms.levels import level_name
from netdyn.terms.operators import Offset
from netdyn.terms.own import expand
from netdyn.terms.products import Product, pair_values
from netdyn.terms.setting import SIDES
from netdyn.terms.structure import Edges
from netdyn.terms.temporal import BetweenWaves

_MOST_GROUPS = 200  # of pairs; more would be a continuous covariate, and no table to read
PairFunction = Callable[[Integers], Floats]  # from keys to pair x column


class _Interaction(NamedTuple):
    """How one product changes the slopes of one of its factors. Arrays run over its parameters."""

    products: Integers  # their positions
    factors: Integers  # the position of the factor's parameter
    columns: Integers  # the column of `others`
    others: PairFunction  # the product of the other factors


def _values_of(layout: Layout, term: Expansion) -> PairFunction:
    """Return the function that gives some pairs' values of a term which ignores other ties."""
    model = GraphModel(layout.restrictions.space(), tuple(term.parts), np.zeros(term.width))
    # Each call has a kernel of its own, since threads share the function.
    return lambda keys: cells.changes_of(GraphChain(model), keys)


def _unwrapped(term: Term) -> tuple[type[BetweenWaves] | None, Term]:
    """Return the part of a temporal model in which a term is, if any, and the bare term."""
    if isinstance(term, Offset):
        return _unwrapped(term.term)
    if isinstance(term, BetweenWaves):
        return type(term), _unwrapped(term.term)[1]
    return None, term


def _factors(term: Term) -> list[Term]:
    """Return the factors of a product, of which the first one's columns vary fastest."""
    return _factors(term.first) + _factors(term.second) if isinstance(term, Product) else [term]


def _interactions(layout: Layout) -> Iterator[_Interaction]:
    firsts = {_unwrapped(term): layout.terms.index(term) for term in dict.fromkeys(layout.terms)}
    for (part, term), first in firsts.items():
        if len(factors := _factors(term)) == 1:
            continue
        widths = [pair_values(factor, layout.setting, term).width for factor in factors]
        own = np.arange(np.prod(widths))
        levels = np.array(np.unravel_index(own, widths, order="F"))
        for k in (k for k, factor in enumerate(factors) if (part, factor) in firsts):
            rest = reduce(Product, factors[:k] + factors[k + 1 :])
            columns = np.ravel_multi_index(
                tuple(np.delete(levels, k, 0)), widths[:k] + widths[k + 1 :], order="F"
            )
            others = _values_of(layout, pair_values(rest, layout.setting, term))
            yield _Interaction(first + own, firsts[part, factors[k]] + levels[k], columns, others)


def _has_effect(layout: Layout, theta: Floats, interactions: list[_Interaction]) -> Flags:
    """Flag the parameters whose change statistic can vary by itself, with a finite slope."""
    is_intercept = np.array([isinstance(_unwrapped(term)[1], Edges) for term in layout.terms])
    flags = ~(is_intercept | layout.is_decay | np.isinf(theta))
    for products, factors, _, _ in interactions:
        flags[products] = False
        flags[factors[np.isinf(theta[products])]] = False
    return np.asarray(flags)


def _reach(layout: Layout) -> Callable[[Integers], Flags]:
    """Return the function that flags where each parameter acts, as pair x parameter.

    Formation acts only on the pairs that had no tie, and persistence on those that had one.
    """
    parts = [_unwrapped(term)[0] for term in layout.terms]
    counted = {
        part: _values_of(layout, expand(part(Edges()), layout.setting))
        for part in set(parts)
        if part is not None
    }

    def acts(keys: Integers) -> Flags:
        flags = np.ones((keys.size, layout.size), bool)
        for part, values in counted.items():
            flags[:, [own is part for own in parts]] = values(keys) != 0
        return flags

    return acts


class _Grouping(NamedTuple):
    """Gives each pair a number for its group, and each such number a label."""

    name: str | None
    numbers: Callable[[Integers], Floats | Integers]
    label: Callable[[Any], Any]


def _grouping(layout: Layout, by: Any) -> _Grouping:
    setting = layout.setting
    if by is None:
        return _Grouping(None, np.zeros_like, int)
    if isinstance(by, str) and by in layout.numbering:
        by_actor = np.array(layout.numbering[by])[setting.network_of]
        return _Grouping(by, lambda keys: by_actor[keys // layout.n], int)
    if isinstance(by, Term) or (isinstance(by, str) and setting.has_dyadic(by)):
        term = by if isinstance(by, Term) else EdgeCov(by)
        if (own := pair_values(term, setting, "by=")).width > 1:
            raise ModelError(f"by= needs one value for each pair, but {by!r} has {own.width}.")
        name, values = by if isinstance(by, str) else term.label, _values_of(layout, own)
        return _Grouping(name, lambda keys: values(keys)[:, 0].round(10), float)
    if not isinstance(by, str):
        raise ModelError(f"by= takes the name of a covariate, or a term of covariates, not {by!r}.")
    network, mode = layout.networks[0], layout.networks[0].second_mode
    if mode is not None and (by in network.covariates) != (by in mode.covariates):
        end = 0 if by in network.covariates else 1  # the one mode that has the covariate
        levels, codes = setting.factor("by=", by, SIDES[1:][end])
        return _Grouping(by, lambda keys: codes[divmod(keys, layout.n)[end]], levels.__getitem__)
    factor = setting.factor("by=", by)
    size, is_ordered = len(factor.levels), layout.directed or setting.is_two_mode

    def cell(keys: Integers) -> Integers:
        ends = factor.codes[np.array(np.divmod(keys, layout.n))]
        ego, alter = ends if is_ordered else np.sort(ends, axis=0)
        return np.asarray(ego * size + alter)

    def label(number: int) -> str:
        return ", ".join(level_name(factor.levels[k]) for k in divmod(number, size))

    return _Grouping(by, cell, label)


def average_effects(
    layout: Layout, theta: Floats, pairs: Pairs, by: Any, draws: int, run: Run
) -> AverageEffects:
    """Return the effects, averaged over those of the pairs whose tie can change."""
    if len(pairs) > tables.MOST_PAIRS:
        raise ModelError(f"{len(pairs):,} pairs are too many to go through. Sample some pairs=.")
    interactions, grouping = list(_interactions(layout)), _grouping(layout, by)
    size, shown = layout.size, np.flatnonzero(_has_effect(layout, theta, interactions))
    reach = _reach(layout)
    if not shown.size:
        raise ModelError("The model has no term with a marginal effect: edges is its intercept.")

    def sums_over(graph: Conditionals, keys: Integers, changes: Floats, chance: Floats) -> Floats:
        """Return for each parameter the sums of its gradient, of its effect, and of the pairs."""
        acts, spread = reach(keys), chance * (1 - chance)
        slopes, gradient = graph.coefficients * acts, np.diag(spread @ acts)
        for products, factors, columns, others in interactions:
            values = others(keys)[:, columns] * acts[:, products]
            np.add.at(slopes.T, factors, (values * graph.coefficients[products]).T)
            gradient[factors, products] += spread @ values
        gradient += (slopes.T * (spread * (1 - 2 * chance))) @ changes
        return np.column_stack([gradient, spread @ slopes, acts.sum(axis=0)])[shown]

    def by_group(graph: Conditionals) -> dict[Any, Floats]:
        sums: dict[Any, Floats] = {}
        for places in pairs.blocks(block_size(size)):
            changes, chance, is_free = graph.of(keys := keys_of(layout, places))
            numbers = grouping.numbers(keys)
            present = np.unique(numbers[is_free]).tolist()
            if (count := len({*sums, *present})) > _MOST_GROUPS:
                raise ModelError(f"by={by!r} makes more than {_MOST_GROUPS} groups of pairs.")
            require_memory(32 * count * size**2, "The marginal effects", "Use fewer groups.")
            for number in present:
                own = is_free & (numbers == number)
                more = sums_over(graph, keys[own], changes[own], chance[own])
                sums[number] = sums.get(number, 0) + more
        return sums

    totals: dict[Any, Floats] = {}
    graphs = 0
    for sums in in_data(layout, theta, by_group, draws, run):
        totals |= {number: totals.get(number, 0) + more for number, more in sums.items()}
        graphs += 1
    if not totals:
        raise ModelError("None of these ties can change, so there is no marginal effect.")
    table = np.array([totals[number] for number in sorted(totals)])
    groups = pd.Index(list(map(grouping.label, sorted(totals))), name=grouping.name)
    counts = table[..., -1:]
    means, labels = (
        table / np.where(counts > 0, counts, np.nan),
        [layout.labels[k] for k in shown.tolist()],
    )
    return AverageEffects(labels, groups, counts[..., 0] / graphs, means[..., -2], means[..., :-2])

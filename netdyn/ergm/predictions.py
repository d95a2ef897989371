"""The change statistics and the probabilities of single ties."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._limits import require_memory
from netdyn._typing import Floats, Integers
from netdyn.ergm import cells, tables
from netdyn.ergm.conditionals import Conditionals, are_independent, in_data, in_draws
from netdyn.ergm.layout import Layout
from netdyn.ergm.sample_space import finite_part, sample_space
from netdyn.errors import ModelError
from netdyn.families.pairs import Pairs, chance_of_tie, receivers
from netdyn.inference.parallel import Run
from netdyn.results.groups import actor_coordinate

_BATCHES = 20  # of consecutive draws, whose means are nearly independent even if the draws are not
_CELLS_AT_A_TIME = 500_000  # change statistics: 4 MB, so that a few copies cost no memory


def block_size(columns: int) -> int:
    """Return the number of pairs to take at a time, if each has so many change statistics."""
    return max(_CELLS_AT_A_TIME // (columns + 1), 1)


def keys_of(layout: Layout, places: Integers) -> Integers:
    """Return the kernel's keys of the pairs at these places."""
    setting, (network, ego, alter) = layout.setting, places.T
    first = setting.starts[network]
    first_alter = first + setting.sizes("sender")[network] if setting.is_two_mode else first
    return np.asarray((first + ego) * layout.n + first_alter + alter)


def _in_blocks(keys: Integers, columns: int) -> list[Integers]:
    return np.array_split(keys, keys.size // block_size(columns) + 1)


def change_statistics(layout: Layout, chosen: Any) -> xr.DataArray:
    """Return what each tie adds to each statistic. See `ERGM.change_statistics`."""
    layout.require_binary("A change statistic")
    if not layout.is_observed:
        raise ModelError("Change statistics need the network, not only its statistics.")
    layout.check_own_terms()
    pairs = Pairs(layout.networks, layout.numbering, chosen)
    shown, model = layout.shown_columns(), layout.chain_model()
    kernel, labels = GraphChain(model), np.array(list(shown), object)
    kernel.load(layout.matrix.ties)

    def changes(places: Integers) -> Floats:
        blocks = _in_blocks(keys_of(layout, places), model.empty.size)
        return np.vstack([cells.changes_of(kernel, b)[:, list(shown.values())] for b in blocks]).T

    if chosen is not None or layout.numbering:
        table = pairs.table(places := pairs.places(2 * len(shown)))
        coords = {name: ("pair", actor_coordinate(pd.Index(table[name]))) for name in pairs.columns}
        values = changes(places)
        return xr.DataArray(values, {"parameter": labels} | coords, ("parameter", "pair"), "change")
    network = layout.networks[0]
    shape = len(shown), *network.adjacency.shape
    require_memory(8 * np.prod(shape, dtype=float), "The change statistics", "Choose some pairs=.")
    values = np.full(shape, np.nan)
    for places in pairs.blocks(block_size(len(shown))):
        values[:, places[:, 1], places[:, 2]] = block = changes(places)
        if not (layout.directed or layout.setting.is_two_mode):
            values[:, places[:, 2], places[:, 1]] = block
    egos, alters = actor_coordinate(network.actors), actor_coordinate(receivers(network))
    return xr.DataArray(values, {"parameter": labels, "ego": egos, "alter": alters}, name="change")


def _of_independent_pairs(
    layout: Layout, theta: Floats, keys: Integers, conditional: bool
) -> Floats:
    """Return exact probabilities, from those of the states of each pair."""
    from scipy.special import softmax

    table = tables.listed_table(layout, _in_blocks(keys, 4 * layout.size))
    found, coefficients = [], np.append(finite_part(theta), 0)
    for block in sample_space(layout, theta).restrict_pairs(table, mutual=True).blocks:
        states = softmax(np.where(block.allowed, block.features @ coefficients, -np.inf), axis=1)
        found.append(chance_of_tie(states, 0, block.seen if conditional else None))
    return np.concatenate(found)


def _mean_and_error(values: Iterator[Floats], draws: int) -> tuple[Floats, Floats]:
    """Return the mean of the draws, and its Monte Carlo error from the means of batches."""
    count = min(draws, _BATCHES)
    first = next(values)  # sums of differences from it are exactly 0 where nothing varies
    total, squares, batch = np.zeros((3, first.size))
    ends, last = set((np.arange(1, count + 1) * draws // count).tolist()), 0
    for number in range(1, draws + 1):
        if number > 1:
            batch += next(values) - first
        if number in ends:
            total, squares = total + batch, squares + batch**2 / (number - last)
            batch, last = np.zeros(first.size), number
    variance = np.maximum(squares - total**2 / draws, 0) / (count - 1) / draws
    return (first + total / draws).clip(0, 1), np.sqrt(variance)


def tie_probabilities(
    layout: Layout, theta: Floats, pairs: Pairs, conditional: bool, draws: int, run: Run
) -> pd.DataFrame:
    """Return a table of the pairs with their probabilities. See `nd.tie_probabilities`."""
    table = pairs.table(places := pairs.places())
    keys, errors = keys_of(layout, places), np.zeros(len(places))

    def given_others(graph: Conditionals) -> Floats:
        if layout.keeps_density:
            return np.isin(keys, graph.ties).astype(float)
        return np.concatenate([graph.of(b).probabilities for b in _in_blocks(keys, layout.size)])

    is_exact = are_independent(layout, theta, layout.of_pairs)
    if not keys.size:
        values = np.zeros(0)
    elif is_exact and (layout.is_observed or not conditional):
        values = _of_independent_pairs(layout, theta, keys, conditional)
    elif not conditional:
        drawn = (x for x, _ in in_draws(layout, theta, given_others, draws, run))
        values, errors = _mean_and_error(drawn, draws)
    elif layout.has_missing:
        values, errors = _mean_and_error(in_data(layout, theta, given_others, draws, run), draws)
    else:
        (values,) = in_data(layout, theta, given_others, draws, run)
    table = table.assign(probability=values, mc_error=errors)
    return table if layout.is_observed else table.assign(observed=np.nan)

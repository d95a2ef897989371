"""Drawings of networks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import did_you_mean, listed
from netdyn._typing import Floats, Integers
from netdyn.data.kinds import Valued
from netdyn.data.network import Network, as_network, is_several
from netdyn.data.pairs import PairValues, among_all_nodes, reverse
from netdyn.data.panel import Panel
from netdyn.errors import DataError
from netdyn.plots.style import BLUE, MARKERS, RED, inches, legend_below, panels, text
from netdyn.results import InferenceData

_MOST_ACTORS = 2000  # a layout takes time and memory for every pair
_MOST_LEVELS = len(MARKERS)  # a number with more values gets a colour bar
_SHORT_NAME = 12  # characters; a legend names a longer variable once, and not with every value
_WIDEST = 4.0  # points, for the largest count: a wider line would hide the actors
_LEAST_WIDEST_COUNT = 16  # so that a count of 1 is never much wider than a binary tie
_STYLES: dict[str, dict[str, Any]] = {
    "Tie lost": {"color": RED, "linestyle": (0, (2, 2)), "linewidth": 0.8},
    "Tie": {"color": "0.55", "linestyle": "-", "linewidth": 0.8},
    "Tie gained": {"color": BLUE, "linestyle": "-", "linewidth": 1.3},
}


def _waves(data: Any, variable: str | None) -> list[Network]:
    """Return the networks to draw."""
    data = data.data if isinstance(data, InferenceData) else data
    if isinstance(data, Mapping) or is_several(data):
        raise DataError("These data have several groups, networks or relations. Pass one of them.")
    if not isinstance(data, Panel):
        return [as_network(data)]
    return [data.wave(number, variable) for number in range(1, data.n_waves + 1)]


def _as_one_mode(wave: Network) -> Network:
    """Return the ties of two modes as an undirected network of all nodes, with the actors first."""
    if wave.second_mode is None:
        return wave
    matrix = among_all_nodes(wave._values)
    return Network(matrix if wave.counts is None else Valued(matrix), False)


def _width(counts: Any, largest: float) -> Any:
    """Return the widths of lines. The square root keeps small counts apart beside large ones."""
    return _WIDEST * np.sqrt(counts / max(largest, _LEAST_WIDEST_COUNT))


def _count_legend(counts: PairValues) -> list[Any]:
    """Return lines for the smallest count, the largest and one between."""
    from matplotlib.lines import Line2D

    seen = np.unique(counts.values[~np.isnan(counts.values)])
    shown = np.unique(seen[[0, seen.size // 2, -1]]) if seen.size else seen
    color = _STYLES["Tie"]["color"]
    return [
        Line2D([], [], color=color, lw=_width(k, seen[-1]), label=f"Count {k:.0f}") for k in shown
    ]


def _layout(waves: Sequence[Network], seed: int) -> Floats:
    """Return positions from the ties of all waves together, with components just apart."""
    import networkx as nx
    from scipy.sparse.csgraph import shortest_path

    n = waves[0].n_actors
    counts = np.bincount(np.concatenate([wave.adjacency.ties for wave in waves]), minlength=n * n)
    counts = counts.reshape(n, n) + counts.reshape(n, n).T
    graph = nx.from_numpy_array(counts)
    places = nx.spring_layout(graph, seed=seed, method="energy")
    if n <= 300:
        distances = shortest_path(np.where(counts, (counts + 1.0) ** -0.25, 0), directed=False)
        distances[np.isinf(distances)] = 0.7 * distances[np.isfinite(distances)].max() + 1
        by_actor = {i: dict(enumerate(row)) for i, row in enumerate(distances)}
        places = nx.kamada_kawai_layout(graph, dist=by_actor, pos=places)
    return np.array([places[actor] for actor in range(n)])


def _ties_by_style(wave: Network, before: Network | None) -> dict[str, Integers]:
    """Return the lost, kept and gained ties. A change needs both waves observed."""
    now = wave.adjacency.ties
    if before is None:
        return {"Tie": now}
    unknown = np.union1d(before.adjacency.missing, wave.adjacency.missing)
    gained = np.setdiff1d(now, np.union1d(before.adjacency.ties, unknown))
    lost = np.setdiff1d(before.adjacency.ties, np.union1d(now, unknown))
    return {"Tie lost": lost, "Tie": np.setdiff1d(now, gained), "Tie gained": gained}


def _draw_ties(
    ax: Any, places: Floats, keys: Integers, wave: Network, style: str, gap: float
) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    n = wave.n_actors
    keys = keys if wave.directed else keys[keys < reverse(keys, n)]
    start, end = places[keys // n], places[keys % n]
    along = (end - start) / np.maximum(np.hypot(*(end - start).T), 1e-9)[:, None]
    style_of_lines, scale = dict(_STYLES[style]), np.ones((keys.size, 1))
    if wave.counts is not None and keys.size:
        counts = wave.counts.values[np.searchsorted(wave.counts.keys, keys)]
        style_of_lines["linewidth"] = widths = _width(counts, counts.max())
        scale = np.maximum(0.6 * widths[:, None], 1)  # an arrow's head stays wider than its line
    aside = along[:, ::-1] * [-1, 1] * gap * scale
    # The two ties of a pair run side by side, since their fates may differ.
    shift = 0.25 * aside if wave.directed else 0
    start, end = start + shift, end - gap * along + shift
    base = end - 1.1 * gap * scale * along
    # A wide line would cover the tip of its head.
    line_end = base if wave.directed and wave.counts is not None else end
    ax.add_collection(LineCollection(list(np.stack([start, line_end], axis=1)), **style_of_lines))
    if wave.directed:
        heads = np.stack([end, base + 0.4 * aside, base - 0.4 * aside], axis=1)
        ax.add_collection(PolyCollection(list(heads), color=_STYLES[style]["color"], linewidth=0))


def _draw_actors(
    axes: Any, places: Floats, values: Sequence[Any], name: str, size: float, shape: str
) -> list[Any]:
    from matplotlib import colormaps
    from matplotlib.lines import Line2D

    seen = pd.Series(np.concatenate(values)).dropna()
    levels, handles = sorted(seen.unique()), dict[int, Any]()
    is_scale = len(levels) > _MOST_LEVELS and seen.dtype.kind == "f"
    colors = colormaps["cividis"](np.linspace(0, 1, len(levels)))
    # Beside another mode, the shape tells the modes apart and cannot show categories too.
    markers = shape or MARKERS
    shape = shape or "o"
    style = {"s": size, "edgecolors": "black", "linewidths": 0.5, "zorder": 3}
    prefix = f"{text(name)} " if len(name) <= _SHORT_NAME else ""
    if not (prefix or is_scale):
        handles[-2] = Line2D([], [], linestyle="none", label=f"{text(name, 24)}:")
    for ax, own in zip(axes, values, strict=True):
        if is_scale:
            dots = ax.scatter(
                *places.T,
                c=own,
                cmap="cividis",
                vmin=levels[0],
                vmax=levels[-1],
                marker=shape,
                **style,
            )
        for k, level in enumerate(() if is_scale else levels):
            marker = shape if seen.dtype.kind == "f" else markers[k % len(markers)]
            label = prefix + text(level)
            handles[k] = ax.scatter(
                *places[own == level].T, color=colors[k], marker=marker, label=label, **style
            )
        if pd.isna(own).any():
            label = f"{text(name)} missing" if is_scale else f"{prefix}missing"
            handles[-1] = ax.scatter(
                *places[pd.isna(own)].T, color="white", marker=shape, label=label, **style
            )
    if is_scale:
        axes[0].figure.colorbar(dots, ax=list(axes), label=text(name), shrink=0.6)
    return list(handles.values()) if name else []


def network(
    data: Any,
    color: str | None = None,
    *,
    variable: str | None = None,
    labels: bool = False,
    positions: Any = None,
    seed: int = 0,
    ax: Any = None,
) -> Any:
    """Draw one network, or a panel's waves in one layout with the ties gained and lost.

    The nodes of a second mode are squares, and a tie's width grows with its count.

    Parameters
    ----------
    data
        A `Panel`, a `Network`, or a fit to one.
    color
        The covariate or behaviour that colours the actors, or the nodes of a second mode.
    variable
        The network, if the panel has several.
    labels
        Whether to write the actors' labels.
    positions, seed
        Actor x 2, then any second mode, or None for a layout that starts from this seed.
    """
    from matplotlib.lines import Line2D

    given = _waves(data, variable)
    waves, names, actors = list(map(_as_one_mode, given)), list(given[0].actors), given[0].n_actors
    # Each mode's places in the layout, its covariates by wave, and its shape if there are two.
    modes = [(slice(actors), [wave.covariates for wave in given], "")]
    if (second := given[0].second_mode) is not None:
        of_nodes = [wave.second_mode.covariates for wave in given if wave.second_mode]
        modes = [(*modes[0][:2], "o"), (slice(actors, None), of_nodes, "s")]
        names += list(second.nodes)
    n, known = len(names), list({k: None for _, tables, _ in modes for t in tables for k in t})
    if color is not None and color not in known:
        raise DataError(f"color must be one of {listed(known)}.{did_you_mean(color, known)}")
    if positions is None and n > _MOST_ACTORS:
        raise DataError(
            f"A layout of more than {_MOST_ACTORS:,} actors is too slow: pass positions."
        )
    places = _layout(waves, seed) if positions is None else np.asarray(positions, float)
    if places.shape != (n, 2):
        raise DataError(f"positions must have shape ({n}, 2), not {places.shape}.")
    written = [text(name, 14) for name in names] if labels else []
    # Labels get room by their area, up to a panel that is twice as wide.
    zoom = float(np.clip(np.sqrt(n * np.prod(inches(written))) / 2, 1, 2))
    axes, size = panels(len(waves), ax, (4.2 * zoom, 4.5 * zoom)), min(60, 2400 / n)
    gap, styles = np.ptp(places, axis=0).max() * size**0.5 / 480 / (zoom if ax is None else 1), {}
    for k, (own, wave) in enumerate(zip(axes, waves, strict=True)):
        for style, keys in _ties_by_style(wave, waves[k - 1] if k else None).items():
            _draw_ties(own, places, keys, wave, style, gap)
            styles[style] = Line2D([], [], label=style, **_STYLES[style])
        for actor, place in zip(written, places, strict=False):
            own.annotate(actor, place, (4, 4), textcoords="offset points", fontsize="x-small")
        own.set(aspect="equal", adjustable="datalim", title=f"Wave {k + 1}" if waves[1:] else "")
        own.axis("off")
    handles = list(styles.values()) if len(waves) > 1 else []
    if waves[0].counts is not None:
        handles += _count_legend(waves[0].counts)
    for mode, tables, shape in modes:
        absent = np.full(n, np.nan if color else 0.0)[mode]
        own_values = [covariates.get(color or "", absent) for covariates in tables]
        if shape and (color is None or pd.isna(np.concatenate(own_values)).all()):
            plain = {"s": size, "c": "0.85" if shape == "s" else "0.3", "marker": shape}
            for own in axes:
                own.scatter(*places[mode].T, edgecolors="black", lw=0.5, zorder=3, **plain)
        else:
            handles += _draw_actors(axes, places[mode], own_values, color or "", size, shape)
    if handles:
        legend_below(axes, handles, ax is None, 3 * min(len(waves), 3))
    return axes

"""What the figures share. Matplotlib is imported when the first is drawn."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from netdyn._checks import did_you_mean, listed
from netdyn.errors import ModelError

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, RED, SKY = "#0072B2", "#D55E00", "#56B4E9"
COLORS = BLUE, RED, "#009E73"
MARKERS = "osD^vP<>X"
_MOST_PANELS = 36  # more would not fit on a page
CHARACTER, LINE = 0.08, 0.17  # the usual width and height of text in the default font, in inches


def text(name: Any, width: int = 34) -> str:
    """Return a user's name as wrapped text that Matplotlib does not read as mathematics."""
    words = f"{name:.4g}" if isinstance(name, float) else str(name)
    if max(map(len, words.split()), default=0) > width:  # then a line may end after an underscore
        words = words.replace("_", "_\0 ")
    lines = textwrap.fill(words, width, break_long_words=False)
    return lines.replace("\0 ", "").replace("\0", "").replace("$", r"\$")


def inches(texts: Iterable[str]) -> tuple[float, float]:
    """Return about the width of the widest of these texts, and the height of the highest."""
    lines = [own.split("\n") for own in texts]
    longest = max((len(line) for own in lines for line in own), default=0)
    return CHARACTER * longest, LINE * max(map(len, lines), default=0)


def readable(label: Any, width: int = 34) -> str:
    """Return a parameter's label as words."""
    words = str(label).replace("_", " ").replace("(", " (")
    parts = words.replace(": ", ":\n", 1).split("\n") if len(words) > width else [words]
    return "\n".join(text(part, width) for part in parts)  # a variable's name gets its own line


def chosen(wanted: Any, known: Sequence[str], what: str) -> list[str]:
    """Return the names that the user wants, given one, a list, or None for all."""
    if wanted is None and len(known) > _MOST_PANELS:
        raise ModelError(f"There are {len(known)} {what}, too many for one figure. Name some.")
    names = list(known) if wanted is None else [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names or [None]:
        if name not in known:
            raise ModelError(f"{name!r} is not among {listed(known)}.{did_you_mean(name, known)}")
    return names


def panels(
    count: int,
    ax: Any,
    size: tuple[float, float],
    columns: int = 3,
    margin: float = 0,
    **options: Any,
) -> Any:
    """Return a flat array of axes: the user's, or a new figure's with panels of this size.

    `margin` is further width, for labels that all panels of a row share.
    """
    if ax is not None:
        axes = np.ravel(np.array(ax, dtype=object))
        if axes.size < count:
            raise ModelError(f"This figure needs {count} axes, but ax has {axes.size}.")
        return axes[:count]
    import matplotlib.pyplot as plt

    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    figsize = size[0] * columns + margin, size[1] * rows
    figure = plt.figure(figsize=figsize, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for spare in axes[count:]:
        spare.remove()
    for own in axes[:count]:
        own.spines[["top", "right"]].set_visible(False)
    return axes[:count]


def legend_below(axes: Any, handles: Sequence[Any], is_own: bool, columns: int = 6) -> None:
    """Put the legend under a figure that netdyn made, and else in the user's last panel."""
    options = {"handles": handles, "labels": [h.get_label() for h in handles], "frameon": False}
    if not is_own:
        axes[-1].legend(**options, fontsize="small")
        return
    figure = axes[0].figure
    for count in range(min(columns, len(handles)), 0, -1):  # as many columns as fit
        legend = figure.legend(**options, loc="outside lower center", ncols=count)
        box = legend.get_window_extent()
        if count == 1 or box.width <= figure.bbox.width:
            break
        legend.remove()
    if len(handles) > count:  # further rows must not take their room from the panels
        figure.set_figheight(figure.get_figheight() + box.height / figure.dpi - 2 * LINE)

"""Figures of estimates: selection, influence, residuals, and the groups of a study."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdyn._checks import positive_number
from netdyn.checks.meta import MetaAnalysis
from netdyn.checks.preferences import influence_table, selection_table
from netdyn.data.groups import Groups
from netdyn.errors import ModelError
from netdyn.families.residuals import residuals as residual_table
from netdyn.plots.style import BLUE, MARKERS, RED, chosen, inches, panels, readable, text
from netdyn.results import InferenceData
from netdyn.results.draws import BETWEEN_GROUPS, is_multilevel

_MOST_NAMES = 36  # along an axis of a heat map, in a small font; so a school class has them all
_LONGEST_NAME = 60  # characters; a name that took two lines would run into the next


def _curves(table: pd.DataFrame, ax: Any, legend: str, xlabel: str, ylabel: str) -> Any:
    from matplotlib import colormaps

    (ax,) = panels(1, ax, (5.6, 3.8))
    colors = colormaps["viridis"](np.linspace(0, 0.85, len(table)))
    for k, (value, row) in enumerate(table.iterrows()):
        marker = MARKERS[k % len(MARKERS)]
        ax.plot(table.columns, row, color=colors[k], marker=marker, ms=5, label=text(value))
    if (table.columns % 1 == 0).all() and len(table.columns) < 12:
        ax.set_xticks(table.columns)
    ax.set(xlabel=text(xlabel, 50), ylabel=ylabel)
    if list(table.index) != ["any"]:
        ax.legend(title=text(legend, 16), frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def selection(fit: InferenceData, covariate: str, *, ax: Any = None, **options: Any) -> Any:
    """Draw `nd.selection_table`, with its options, as a curve for each value of the ego."""
    table = selection_table(fit, covariate, **options)
    labels = [f"Ego's {covariate}", f"Alter's {covariate}"]
    if list(table.columns) == ["any"]:  # with two modes, only one end of a tie has a value
        table, labels = table.T, labels[::-1]
    return _curves(table, ax, labels[0], labels[1], "Value of a tie (log odds)")


def influence(fit: InferenceData, behavior: str, *, ax: Any = None, **options: Any) -> Any:
    """Draw `nd.influence_table`, with its options, as a curve for each value of the friends."""
    table = influence_table(fit, behavior, **options)
    unit = "Drift" if Groups(fit.data).is_continuous(behavior) else "Objective function (log odds)"
    labels = f"Friends' {behavior}", f"Ego's {behavior}", unit
    return _curves(table, ax, *labels)


def residuals(
    fit: InferenceData, variable: str | None = None, *, mark: float | None = None, ax: Any = None
) -> Any:
    """Draw a heat map of `nd.p1.residuals` for a p1 model or an ERGM. Missing ties are grey.

    Residuals of at least `mark` in size get their sign: these are the unexpected ties and gaps.
    """
    from matplotlib import colormaps

    table = residual_table(fit, variable)
    least = np.inf if mark is None else positive_number(mark, "mark", 1)
    senders, receivers = ([text(n, _LONGEST_NAME) for n in names] for names in table.axes)
    (ax,) = panels(1, ax, (5.6 + inches(senders)[0], 4.6 + inches(receivers)[0]))
    colors = colormaps["RdBu_r"].with_extremes(bad="0.7")
    aspect = "equal" if table.index.equals(table.columns) else "auto"
    image = ax.imshow(table, cmap=colors, vmin=-1, vmax=1, aspect=aspect)
    ax.figure.colorbar(image, ax=ax, label="Residual")
    for sign, marker in ((1, "+"), (-1, "_")):
        rows, columns = np.nonzero(sign * table.to_numpy() >= least)
        if rows.size:
            size = min(60, 2e4 / max(table.shape) ** 2)
            ax.scatter(columns, rows, size, "white", marker=marker, linewidths=size**0.5 / 5)
    for axis, labels, rotation in ((ax.xaxis, receivers, 90), (ax.yaxis, senders, 0)):
        step = -(-len(labels) // _MOST_NAMES)
        ticks = np.arange(0, len(labels), step)
        axis.set_ticks(ticks, labels[::step], rotation=rotation, fontsize="small")
    ax.set(xlabel="Receiver", ylabel="Sender")
    return ax


class _Trees(NamedTuple):
    """One panel of a forest plot. An interval is its lower end, the estimate and its upper end."""

    groups: pd.DataFrame  # an interval in each row
    population: Any
    spread: str


def _meta_trees(result: MetaAnalysis) -> dict[str, _Trees]:
    trees = {}
    for label, row in result.summary().to_dict("index").items():
        values, margins = result.estimates[str(label)], 1.96 * result.std_errors[str(label)]
        trees[str(label)] = _Trees(
            pd.concat([values - margins, values, values + margins], axis=1),
            [row["lower"], row["mean"], row["upper"]],
            f"τ = {row['tau']:.2g}, I² = {row['i_squared']:.0%}",
        )
    return trees


def _posterior_trees(fit: InferenceData) -> dict[str, _Trees]:
    effects, table, trees = fit.group_effects["value"], fit.summary(), {}
    names = [f"group {number}" for number in effects["group"].values]
    spreads = table["estimate"][fit.estimates["function"].values == BETWEEN_GROUPS]
    for label, (name, spread) in zip(effects["parameter"].values, spreads.items(), strict=True):
        draws = np.concatenate(effects.sel(parameter=label).values)
        lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
        trees[label] = _Trees(
            pd.DataFrame(np.transpose([lower, draws.mean(axis=0), upper]), names),
            table.loc[label, ["2.5%", "estimate", "97.5%"]].to_numpy(float),
            f"s.d. {spread:.2g}" if name == f"sd({label})" else f"s.d. of the log {spread:.2g}",
        )
    return trees


def forest(result: MetaAnalysis | InferenceData, parameters: Any = None, *, ax: Any = None) -> Any:
    """Draw each group's estimate with its 95% interval, above a diamond for their mean.

    `result` is a meta-analysis, or a fit with ``Bayes(varying=...)``. For the rates of such a fit
    the diamond is the median group's.
    """
    if isinstance(result, MetaAnalysis):
        trees = _meta_trees(result)
    elif is_multilevel(result):
        trees = _posterior_trees(result)
    else:
        raise ModelError(
            "This needs a result of nd.meta_analysis, or a fit with nd.Bayes(varying=...). For "
            "another fit, use az.plot_forest."
        )
    labels = chosen(parameters, list(trees), "parameters")
    names = [text(name, _LONGEST_NAME) for name in trees[labels[0]].groups.index]
    titles = {label: f"{readable(label, 30)}\n{trees[label].spread}" for label in labels}
    groups, places = len(names), np.arange(len(names))
    margin, line = inches(names)
    height = 1.1 + inches(titles.values())[1] + (line + 0.05) * groups
    axes = panels(len(labels), ax, (3, height), margin=margin, sharey=True)
    for own, label in zip(axes, labels, strict=True):
        intervals, (lower, mean, upper), _ = trees[label]
        low, values, high = intervals.to_numpy().T
        own.axvline(0, color="0.6", lw=0.8)
        margins = np.maximum([values - low, high - values], 0)
        own.errorbar(values, places, xerr=margins, fmt="s", ms=4, color=BLUE)
        own.fill([lower, mean, upper, mean], groups + np.array([0.3, 0, 0.3, 0.6]), color=RED)
        own.set_yticks([*places, groups + 0.3], [*names, "Mean"])
        own.set(xlabel="Estimate, with 95% interval", ylim=(groups + 1, -0.7))
        own.set_title(titles[label], fontsize="medium")
    return axes

"""Simulated statistics against the observed ones."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

from netdyn._typing import Floats
from netdyn.checks.goodness import FitTest, GoodnessOfFit
from netdyn.errors import ModelError
from netdyn.plots.style import (
    BLUE,
    COLORS,
    RED,
    SKY,
    chosen,
    inches,
    legend_below,
    panels,
    readable,
    text,
)
from netdyn.results import InferenceData
from netdyn.results.fits import require_single_fit


def _bins(values: Floats) -> Any:
    """Return a histogram's bins. For values on a lattice, each holds equally many points."""
    distinct = np.unique(values.round(9))
    step = np.diff(distinct).min(initial=np.ptp(values) or 1)
    if np.ptp(values) > 2000 * step:
        return 25
    width = step * max(round(np.ptp(values) / step / 25), 1)
    return np.arange(distinct[0] - step / 2, distinct[-1] + width, width)


def convergence(fit: InferenceData, parameters: Any = None, *, ax: Any = None) -> Any:
    """Draw a histogram of each statistic in the final sample, which should centre on the data's.

    For an actor-oriented model by maximum likelihood it shows the scores, which should centre on
    0. For traces, use ``az.plot_trace(fit.iterations)``.
    """
    table = require_single_fit(fit, "This plot").estimates
    is_score = fit.attrs["method"] == "ml" and "score" in fit.get("sample_stats", ())
    if not (is_score or "simulated" in fit):
        raise ModelError("This fit has no final sample. For Bayes, use az.plot_trace(fit).")
    draws = fit.sample_stats["score"] if is_score else fit.simulated["statistic"]
    varies = (draws.std(("chain", "draw")) > 0).values & ~table["fixed"].values
    labels = chosen(parameters, table["parameter"].values[varies].tolist(), "parameters")
    titles = {label: readable(label, 28) for label in labels}
    axes = panels(len(labels), ax, (2.9, 2.05 + inches(titles.values())[1]), 4)
    for own, label in zip(axes, labels, strict=True):
        values = draws.sel(parameter=label).values.ravel()
        observed = 0 if is_score else float(fit.observed_data["statistic"].sel(parameter=label))
        bars = own.hist(values, _bins(values), color=SKY)[2][0]
        bars.set_label("Simulated")
        line = own.axvline(observed, color=RED, label="Zero" if is_score else "Observed")
        ratio = float(table["t_convergence"].sel(parameter=label))
        own.set_title(f"{titles[label]}\nt = {ratio:z.2f}", fontsize="medium")
        own.set(xlabel="Score" if is_score else "Statistic", ylabel="Draws")
    legend_below(axes, [bars, line], ax is None)
    return axes


def _p_text(p_value: float) -> str:
    return f"p = {p_value:.3f}" if p_value >= 0.001 else "p < 0.001"


def _violins(ax: Any, test: FitTest, scaled: bool) -> list[Any]:
    observed, draws = test.observed.to_numpy(), test.simulated.to_numpy()
    shown, places = observed, np.arange(observed.size)
    unit = text(test.observed.name) + (", cumulative" if test.is_cumulative else "")
    if scaled:
        mean, spread = draws.mean(axis=0), np.vstack([draws, observed]).std(axis=0)
        shown, draws = ((v - mean) / np.where(spread > 0, spread, 1) for v in (observed, draws))
        unit += " (standardised)"
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    for k in places[low < high]:  # else a few rare draws would make up the whole violin
        # A smooth outline of counts would bulge at each whole number.
        step = np.diff(np.unique(draws[:, k])).min()
        width = max(0.3, 0.6 * step / draws[:, k].std())
        kept = draws[:, k].clip(*np.quantile(draws[:, k], [0.002, 0.998]))
        if np.ptp(kept) > 0:
            body = ax.violinplot(kept, [k], widths=0.8, showextrema=False, bw_method=width)
            body["bodies"][0].set(facecolor=SKY, alpha=0.6)
    bars = ax.vlines(places, low, high, color=BLUE, label="Simulated, with the middle 95%")
    style = "-" if test.is_cumulative else "none"
    (line,) = ax.plot(places, shown, "o", ls=style, color=RED, ms=4, lw=1, label="Observed")
    top = ax.secondary_xaxis("top")
    numbers = [f"{value:.0f}" if value % 1 == 0 else f"{value:.3g}" for value in observed]
    angle = 90 if observed.size * max(map(len, numbers)) > 50 else 0  # upright if crowded
    top.set_xticks(places, numbers, color=RED, fontsize="x-small", rotation=angle)
    top.tick_params(length=0)
    top.spines["top"].set_visible(False)
    names = [text(level) for level in test.observed.index]
    ax.set_xticks(places, names, rotation=90 if len(names) * max(map(len, names)) > 40 else 0)
    ax.set(xlabel=text(test.observed.index.name or "", 44), ylabel=textwrap.fill(unit, 30))
    title = f"{readable(test.name, 42)}\n{_p_text(test.p_value)}"
    if not np.isnan(test.corrected_p_value):
        title += f", corrected {_p_text(test.corrected_p_value)}"
    ax.set_title(title, fontsize="medium")
    return [bars, line]


def goodness_of_fit(
    result: GoodnessOfFit, statistics: Any = None, *, scaled: bool | None = None, ax: Any = None
) -> Any:
    """Draw violins of the simulated statistics, with the observed ones as dots and numbers.

    `scaled` standardises each entry. None: where some violins would be too flat to see.
    """
    if not isinstance(result, GoodnessOfFit):
        raise ModelError("This plot needs a result of nd.goodness_of_fit(fit).")
    names = chosen(statistics, list(result), "statistics")
    upright = inches(text(level) for name in names for level in result[name].observed.index)[0]
    axes = panels(len(names), ax, (4.2, 3.2 + upright))
    for own, name in zip(axes, names, strict=True):
        test = result[name]
        is_flat = np.ptp(test.observed.to_numpy()) > 60 * test.simulated.std().median()
        handles = _violins(own, test, bool(is_flat) if scaled is None else scaled)
    legend_below(axes, handles, ax is None)
    return axes


def diagnosis(result: InferenceData, parameters: Any = None, *, ax: Any = None) -> Any:
    """Draw an ERGM's chains from the empty, the observed and a dense graph. They should meet.

    It takes a fit or a result of `ERGM.diagnose`. Beside each statistic's chains stands its
    distribution, which should have one mode.
    """
    if not (isinstance(result, InferenceData) and "diagnosis" in result):
        raise ModelError("This plot needs an ERGM fit with chains, or a result of model.diagnose.")
    group = result.diagnosis
    labels = chosen(parameters, group["parameter"].values.tolist(), "parameters")
    axes = panels(len(labels), ax, (3.8, 2.6))
    for own, label in zip(axes, labels, strict=True):
        handles = []
        for k, start in enumerate(group["start"].values):
            steps = group["step"].sel(start=start)
            values = group["statistic"].sel(start=start, parameter=label)
            style = {"color": COLORS[k], "ls": ("-", "--", ":")[k], "lw": 1.2}
            handles += own.plot(steps, values, **style, label=f"From the {start} graph")
        shortest = float(group["step"].where(group["step"] > 0).min())
        powers = np.arange(np.ceil(np.log10(shortest)), np.log10(float(group["step"].max())))
        own.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(shortest)))
        own.set_xticks([0, *10**powers])
        own.set(xlabel="Step", ylabel=readable(label, 24), xlim=0)
        side = own.inset_axes((1, 0, 0.18, 1), sharey=own)
        reference = group["reference"].sel(parameter=label).values
        side.hist(reference, _bins(reference), orientation="horizontal", color="0.5")
        side.axis("off")
    legend_below(axes, handles, ax is None)
    return axes

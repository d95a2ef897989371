"""Simulated statistics against the observed ones."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from netdyn._checks import flag
from netdyn._typing import Floats
from netdyn.checks.auxiliary import MODEL_AXIS, NO_PATH
from netdyn.checks.goodness import FitTest, GoodnessOfFit
from netdyn.errors import ModelError
from netdyn.families.protocol import bind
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
from netdyn.results.inference_data import why_no_chains

_UNDIRECTED_TRIADS = {"003": "no tie", "102": "one tie", "201": "two ties", "300": "triangle"}
_CHAIN_COLORS = BLUE, SKY, COLORS[2], "0.35"  # red is for the data
_DWARFING = 5  # times the others: so many pairs without a path would flatten a linear scale
_MOST_TICKS = 12  # along a histogram's axis, so that they can stay horizontal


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
    0. `traces` shows how the chains or the search went.
    """
    table = require_single_fit(fit, "This plot").estimates
    is_score = fit.attrs["method"] == "ml" and "score" in fit.get("sample_stats", ())
    if not (is_score or "simulated" in fit):
        advice = why_no_chains(fit.attrs) or "For Bayes, use az.plot_trace(fit)."
        raise ModelError(f"This fit has no final sample. {advice}")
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


def _targets(fit: InferenceData) -> dict[str, float]:
    """Return by label the values on which a fit's chains should centre."""
    values = bind(fit.model, fit.data).targets(fit)
    return dict(zip(fit.observed_data["parameter"].values, values, strict=True))


def _distribution_beside(ax: Any, values: Floats) -> None:
    side = ax.inset_axes((1, 0, 0.18, 1), sharey=ax)
    side.hist(values, _bins(values), orientation="horizontal", color="0.5")
    side.axis("off")


def traces(fit: InferenceData, parameters: Any = None, *, ax: Any = None) -> Any:
    """Draw the course of a fit's simulations, with a panel for each parameter.

    For an ERGM, these are the last Markov chains' statistics minus the observed ones, as in
    statnet's ``mcmc.diagnostics``. They should wander around 0, without a trend. For an
    actor-oriented model, they are the parameters during the search, which should settle.
    """
    table = require_single_fit(fit, "This plot").estimates
    if reason := why_no_chains(fit.attrs):
        raise ModelError(reason)
    if "r_hat" in table:
        raise ModelError("For the chains of a fit by Bayes, use az.plot_trace(fit).")
    labels = chosen(parameters, list(map(str, fit.iterations)), "parameters")
    titles = {label: readable(label, 30) for label in labels}
    axes = panels(len(labels), ax, (3.4, 2.4 + inches(titles.values())[1]), 4)
    targets = _targets(fit) if "diagnosis" in fit else None
    for own, label in zip(axes, labels, strict=True):
        own.set_title(titles[label], fontsize="medium")
        if targets is None:
            handles = own.plot(fit.iterations[label].T, ".-", color=BLUE, label="Search")[:1]
            estimate = float(table["estimate"].sel(parameter=label))
            handles.append(own.axhline(estimate, color=RED, lw=1, label="Estimate"))
            own.set(xlabel="Step of the search", ylabel="Parameter")
            own.locator_params("x", integer=True)
            continue
        chains = fit.simulated["statistic"].sel(parameter=label).values - targets[label]
        handles = [
            own.plot(values, color=color, lw=0.5, label=f"Chain {k}")[0]
            for k, (values, color) in enumerate(zip(chains, cycle(_CHAIN_COLORS)), 1)
        ]
        handles.append(own.axhline(0, color=RED, label="Observed"))
        own.set(xlabel="Draw", ylabel="Simulated − observed")
        _distribution_beside(own, chains.ravel())
    legend_below(axes, handles, ax is None)
    return axes


def _p_text(p_value: float) -> str:
    return f"p = {p_value:.3f}" if p_value >= 0.001 else "p < 0.001"


def _without_empty_tail(test: FitTest) -> FitTest:
    """Return a histogram without the levels above the data's that hardly any draw reaches."""
    if not test.is_histogram:
        return test
    levels = test.observed.index
    is_used = ((test.observed > 0) | (test.simulated.quantile(0.975) > 0)).to_numpy()
    is_last = levels == NO_PATH
    end = np.flatnonzero(is_used & ~is_last).max(initial=0) + 1  # which leaves one empty level
    kept = (np.arange(levels.size) <= end) | is_last
    return replace(test, observed=test.observed[kept], simulated=test.simulated.loc[:, kept])


def _level_names(test: FitTest) -> list[str]:
    """Return the labels under a panel. A long histogram leaves some of its numbers out."""
    levels = list(test.observed.index)
    if levels == list(_UNDIRECTED_TRIADS):
        return list(_UNDIRECTED_TRIADS.values())
    if not test.is_histogram or not all(isinstance(level, int) for level in levels[:-2]):
        return list(map(text, levels))
    step, numbers = -(-len(levels) // _MOST_TICKS), sum(isinstance(k, int) for k in levels)
    return [text(x) if k >= numbers or k % step == 0 else "" for k, x in enumerate(levels)]


def _counts_above(ax: Any, observed: Any) -> None:
    top = ax.secondary_xaxis("top")
    numbers = [f"{value:.0f}" if value % 1 == 0 else f"{value:.3g}" for value in observed]
    # They stand upright unless there is room for a space after each.
    angle = 90 if observed.size * (max(map(len, numbers)) + 1) > 45 else 0
    top.set_xticks(range(observed.size), numbers, color=RED, fontsize="x-small", rotation=angle)
    top.tick_params(length=0)
    top.spines["top"].set_visible(False)


def _title(test: FitTest, with_p_values: bool) -> str:
    title = readable(test.name, 42)
    if with_p_values:
        title += f"\n{_p_text(test.p_value)}"
        if not np.isnan(test.corrected_p_value):
            title += f", corrected {_p_text(test.corrected_p_value)}"
    return title


def _is_best_scaled(test: FitTest) -> bool:
    """Return whether entries have different units, or some violins would be too flat to see."""
    if test.is_histogram:  # its shape is what the reader looks for
        return False
    is_flat = np.ptp(test.observed.to_numpy()) > 60 * test.simulated.std().median()
    return bool(is_flat) or test.observed.index.name == MODEL_AXIS


def _violins(ax: Any, test: FitTest, scaled: bool) -> list[Any]:
    observed, draws = test.observed.to_numpy(), test.simulated.to_numpy()
    shown, places = observed, np.arange(observed.size)
    unit = text(test.observed.name) + (", cumulative" if test.is_cumulative else "")
    if scaled:
        mean, spread = draws.mean(axis=0), np.vstack([draws, observed]).std(axis=0)
        shown, draws = ((v - mean) / np.where(spread > 0, spread, 1) for v in (observed, draws))
        unit += " (standardised)"
    elif test.is_histogram and observed[-1] > _DWARFING * observed[:-1].max():
        ax.set_yscale("function", functions=(lambda y: np.sign(y) * np.abs(y) ** 0.5, np.square))
        ax.set_ylim(0, 1.05 * max(draws.max(), observed.max()))
        roots = np.linspace(0, ax.get_ylim()[1] ** 0.5, 7)[:-1]
        ax.set_yticks([float(f"{root**2:.2g}") for root in roots])
        unit += " (square-root scale)"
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
    style = "-" if test.is_cumulative or test.is_histogram else "none"
    (line,) = ax.plot(places, shown, "o", ls=style, color=RED, ms=4, lw=1, label="Observed")
    names = _level_names(test)
    is_crowded = len(names) * max(map(len, names)) > 40
    ax.set_xticks(places, names, rotation=90 if is_crowded else 0)
    for label, level in zip(ax.get_xticklabels(), test.observed.index, strict=True):
        if test.is_histogram and isinstance(level, int) and level < 100:
            label.set_rotation(0)
    ax.set(xlabel=text(test.observed.index.name or "", 44), ylabel=textwrap.fill(unit, 30))
    return [bars, line]


def goodness_of_fit(
    result: GoodnessOfFit,
    statistics: Any = None,
    *,
    scaled: bool | None = None,
    counts: bool = True,
    p_values: bool = True,
    ax: Any = None,
) -> Any:
    """Draw violins of the simulated statistics, with the observed ones as dots and numbers.

    `scaled` standardises each entry. None: where some violins would be too flat to see. Without
    `counts` and `p_values`, the observed numbers and the tests are left out, as for a paper.
    """
    counts, p_values = flag(counts, "counts"), flag(p_values, "p_values")
    if not isinstance(result, GoodnessOfFit):
        raise ModelError("This plot needs a result of nd.goodness_of_fit(fit).")
    names = chosen(statistics, list(result), "statistics")
    upright = inches(text(level) for name in names for level in result[name].observed.index)[0]
    axes = panels(len(names), ax, (4.2, 3.2 + upright))
    for own, name in zip(axes, names, strict=True):
        test = _without_empty_tail(result[name])
        handles = _violins(own, test, _is_best_scaled(test) if scaled is None else scaled)
        own.set_title(_title(test, p_values), fontsize="medium")
        if counts:
            _counts_above(own, test.observed.to_numpy())
    legend_below(axes, handles, ax is None)
    return axes


def diagnosis(result: InferenceData, parameters: Any = None, *, ax: Any = None) -> Any:
    """Draw an ERGM's chains from the empty, the observed and a dense graph. They should meet.

    It takes a fit or a result of `ERGM.diagnose`. Beside each statistic's chains stands its
    distribution, which should have one mode.
    """
    if not (isinstance(result, InferenceData) and "diagnosis" in result):
        needs = "This plot needs an ERGM fit with chains, or a result of model.diagnose."
        reason = why_no_chains(result.attrs) if isinstance(result, InferenceData) else ""
        raise ModelError(f"{reason} {needs}".strip())
    group = result.diagnosis
    labels = chosen(parameters, group["parameter"].values.tolist(), "parameters")
    axes = panels(len(labels), ax, (3.8, 2.6))
    targets = _targets(result) if "estimates" in result else {}
    for own, label in zip(axes, labels, strict=True):
        handles = []
        for k, start in enumerate(group["start"].values):
            steps = group["step"].sel(start=start)
            values = group["statistic"].sel(start=start, parameter=label)
            style = {"color": COLORS[k], "ls": ("-", "--", ":")[k], "lw": 1.2}
            handles += own.plot(steps, values, **style, label=f"From the {start} graph")
        if targets:
            handles.append(own.axhline(targets[label], color="0.2", lw=0.8, label="Observed"))
        # The axis is linear up to a power of 10 below the first draw, so that it has a few ticks.
        first = np.floor(np.log10(float(group["step"].where(group["step"] > 0).min())))
        own.set_xscale("symlog", linthresh=10**first, linscale=0.5)
        own.set_xticks([0, *10 ** np.arange(first, np.log10(float(group["step"].max())) + 0.3)])
        own.set(xlabel="Step", ylabel=readable(label, 24), xlim=0)
        _distribution_beside(own, group["reference"].sel(parameter=label).values)
    legend_below(axes, handles, ax is None)
    return axes

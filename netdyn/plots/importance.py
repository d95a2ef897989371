"""The figure of effect sizes."""

from __future__ import annotations

from typing import Any

import numpy as np

from netdyn._checks import one_of
from netdyn.checks.importance import EffectSizes
from netdyn.errors import ModelError
from netdyn.plots.style import BLUE, SKY, inches, panels, readable, text

_AXES = {
    "relative_importance": "Relative importance",
    "importance": "Importance (L1 distance)",
    "semi_standardized": "Semi-standardised parameter",
    "odds_ratio": "Odds ratio",
    "rate_ratio": "Rate ratio",
    "marginal_increase": "Marginal effect on an increase",
    "marginal_decrease": "Marginal effect on a decrease",
}
_MOST_DOTS = 500  # for each parameter; more would hide each other
_DOT_SPREAD = 0.3  # of the distance between two parameters


def _ratio_ticks(ax: Any) -> None:
    """Label a logarithmic axis with a few plain numbers, such as 0.5, 1 and 2."""
    from matplotlib import ticker

    low, high = ax.get_xlim()
    if high < 10 * low:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
    elif high < 1000 * low:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def effect_sizes(sizes: EffectSizes, measure: str | None = None, *, ax: Any = None) -> Any:
    """Draw one measure of `nd.effect_sizes` with its intervals, in a panel for each variable.

    By default that is the relative importance, with a dot for each actor in each period, or the
    rate ratio if no effect is on a choice.
    """
    if not isinstance(sizes, EffectSizes):
        raise ModelError("This needs a result of nd.effect_sizes(fit).")
    known = [name for name in _AXES if sizes[name].notnull().any()]
    measure = known[0] if measure is None else one_of(measure, known, "measure")
    sizes = sizes.isel(parameter=sizes[measure].sel(bound="estimate").notnull().values)
    explains = sizes["explains"].values
    variables = list(dict.fromkeys(explains))
    counts = [int((explains == variable).sum()) for variable in variables]
    pairs = zip(sizes["parameter"].values, explains, strict=True)
    names = {label: readable(label.removeprefix(f"{variable}: ")) for label, variable in pairs}
    size = 6.4, 0.9 + max(0.36, inches(names.values())[1]) * float(np.mean(counts))
    axes = panels(len(variables), ax, size, 1, height_ratios=counts)
    for own, variable in zip(axes, variables, strict=True):
        part = sizes.isel(parameter=explains == variable)
        (estimate, lower, upper), places = part[measure].values, np.arange(part.sizes["parameter"])
        if f"{measure}_by_actor" in part:
            dots = part[f"{measure}_by_actor"].sel(bound="estimate").values.reshape(places.size, -1)
            dots = dots[:, :: -(-dots.shape[1] // _MOST_DOTS)]
            heights = places[:, None] + np.linspace(-_DOT_SPREAD, _DOT_SPREAD, dots.shape[1])
            own.scatter(dots, heights, s=5, color=SKY, alpha=0.5, linewidths=0)
        is_ratio = measure.endswith("ratio")
        own.axvline(1 if is_ratio else 0, color="0.6", lw=0.8)
        own.hlines(places, lower, upper, color=BLUE, lw=2)
        own.plot(estimate, places, "s", color=BLUE, ms=6)
        own.set_yticks(places, [names[label] for label in part["parameter"].values])
        own.set(xscale="log" if is_ratio else "linear", ylim=(places.size - 0.5, -0.5))
        if is_ratio:
            _ratio_ticks(own)
        own.set_title(text(variable, 50), fontsize="medium", loc="left")
    axes[-1].set_xlabel(_AXES[measure])
    return axes

"""Fitted probabilities of ties, and residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import listed
from netdyn.errors import ModelError
from netdyn.p1.layout import Layout
from netdyn.p1.model import DyadModel
from netdyn.p1.simulation import distributions
from netdyn.results import InferenceData


def _relation(fit: InferenceData, relation: str | None) -> tuple[Layout, str]:
    if not (
        isinstance(fit, InferenceData) and isinstance(fit.model, DyadModel) and "estimates" in fit
    ):
        raise ModelError("This needs a fit of nd.P1 or nd.BivariateP1.")
    layout = fit.model._layout(fit.data)
    if (relation or "") not in layout.relations:
        raise ModelError(
            f"relation must be one of the fit's: {listed(filter(None, layout.relations))}."
        )
    return layout, relation or ""


def fitted(fit: InferenceData, relation: str | None = None) -> pd.DataFrame:
    """The probability of each tie, from row to column. With two relations, name one."""
    layout, name = _relation(fit, relation)
    bit, n = 2 * list(layout.relations).index(name), len(layout.actors)
    matrix = np.zeros((n, n))
    for pairs, probabilities in distributions(layout, *layout.theta(fit)):
        first, second = np.divmod(pairs, n)
        chances = probabilities @ layout.dyads.states.first[:, bit : bit + 2]
        matrix[first, second], matrix[second, first] = np.where(chances < 1e-30, 0, chances).T
    return pd.DataFrame(matrix, layout.actors, layout.actors)


def residuals(fit: InferenceData, relation: str | None = None) -> pd.DataFrame:
    """Each tie minus its fitted probability; NaN where it is missing."""
    layout, name = _relation(fit, relation)
    return pd.DataFrame(layout.relations[name].to_numpy() % 10 - fitted(fit, relation))


def plot_residuals(fit: InferenceData, relation: str | None = None, *, ax: Any = None) -> Any:
    """A heat map of the residuals, with missing ties in grey. Returns its Matplotlib axes."""
    import matplotlib.pyplot as plt

    table = residuals(fit, relation)
    ax = plt.subplots(layout="constrained")[1] if ax is None else ax
    colors = plt.get_cmap("RdBu_r").with_extremes(bad="0.7")
    ax.figure.colorbar(ax.imshow(table, cmap=colors, vmin=-1, vmax=1), ax=ax, label="residual")
    ticks = np.arange(0, len(table), -(-len(table) // 30))
    labels = [str(actor).replace("$", r"\$") for actor in table.index[ticks]]
    ax.set_xticks(ticks, labels, rotation=90)
    ax.set_yticks(ticks, labels)
    ax.set(xlabel="receiver", ylabel="sender")
    return ax

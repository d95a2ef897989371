"""Fitted probabilities of ties, and residuals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from netdyn._checks import listed
from netdyn.errors import ModelError
from netdyn.p1.layout import Layout
from netdyn.p1.model import DyadModel
from netdyn.p1.simulation import distributions
from netdyn.results import InferenceData


def _relation(fit: InferenceData, variable: str | None) -> tuple[Layout, str]:
    if not (
        isinstance(fit, InferenceData) and isinstance(fit.model, DyadModel) and "estimates" in fit
    ):
        raise ModelError("This needs a fit of nd.P1 or nd.BivariateP1.")
    layout = fit.model._layout(fit.data)
    if (variable or "") not in layout.relations:
        raise ModelError(
            f"variable must be one of the fit's: {listed(filter(None, layout.relations))}."
        )
    return layout, variable or ""


def fitted(fit: InferenceData, variable: str | None = None) -> pd.DataFrame:
    """The probability of each tie, from row to column. With two relations, name one."""
    layout, name = _relation(fit, variable)
    bit, n = 2 * list(layout.relations).index(name), len(layout.actors)
    matrix = np.zeros((n, n))
    for pairs, probabilities in distributions(layout, *layout.theta(fit)):
        first, second = np.divmod(pairs, n)
        chances = probabilities @ layout.dyads.states.first[:, bit : bit + 2]
        matrix[first, second], matrix[second, first] = np.where(chances < 1e-30, 0, chances).T
    return pd.DataFrame(matrix, layout.actors, layout.actors)


def residuals(fit: InferenceData, variable: str | None = None) -> pd.DataFrame:
    """Each tie minus its fitted probability; NaN where it is missing."""
    layout, name = _relation(fit, variable)
    return pd.DataFrame(layout.relations[name].to_numpy() % 10 - fitted(fit, variable))

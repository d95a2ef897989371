"""What a fit says of single ties: their probabilities, and the marginal effects on those."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import flag, whole_number
from netdyn._limits import MOST_REPETITIONS
from netdyn._typing import Floats
from netdyn.families.protocol import bind
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.fits import check_fit


def tie_probabilities(
    fit: InferenceData,
    pairs: Any = None,
    *,
    conditional: bool = True,
    variable: str | None = None,
    draws: int = 400,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Return the probability of each tie under a fitted ERGM or p1 model.

    The table has a row for each pair, an undirected one once, with its `ego`, `alter`, `observed`
    tie, `probability` and `mc_error`, which is 0 if the probability is exact. Several networks
    add a column `network`, and a temporal model `period` (after any `group`), counted from 1.

    Parameters
    ----------
    pairs
        None for all, ``"missing"``, a list of ``(ego, alter)`` by label, or a DataFrame with those
        columns. The numbers of the network, or of the group and period, come first.
    conditional
        True: given all other ties, and averaged over missing ones given the data. For a missing
        tie that is its probability given the data. A tie that cannot change by itself gets its 0
        or 1. False: given only the covariates and the constraints.
    variable
        The relation, if the model has two.
    draws
        The number of simulated networks, where the probabilities are not exact.
    """
    bound = bind(check_fit(fit, "tie_probabilities").model, fit.data)
    draws = whole_number(draws, "draws", 2, MOST_REPETITIONS)
    run = Run(Streams(seed), threads, progress)
    return bound.tie_probabilities(
        fit, pairs, flag(conditional, "conditional"), variable, draws, run
    )


def marginal_effects(
    fit: InferenceData,
    pairs: Any = None,
    *,
    by: Any = None,
    draws: int = 100,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Return an ERGM's average marginal effects on the probability of a tie (Duxbury, 2023).

    An `effect` is the derivative of the probability, given all other ties, by one change
    statistic. It is averaged over the `pairs` whose tie can change, and its `std_error` is by the
    delta method. A product of covariates counts in the effects of its factors. It has no row of
    its own, unless no factor is in the model; nor have edges, decays and infinite parameters.
    Formation is averaged over the pairs that had no tie, and persistence over the rest.

    Parameters
    ----------
    pairs
        As for `tie_probabilities`.
    by
        Averages within groups of pairs, and adds each one's `difference` from the first, with its
        error. The name of a covariate groups by the levels of the ends that have it, or by its
        value if it is dyadic; a term such as ``NodeMatch("sex")`` by its value; ``"network"`` or
        ``"period"`` by those.
    draws
        How often missing ties are drawn, if other ties depend on them.
    """
    from scipy.special import ndtr

    bound = bind(check_fit(fit, "marginal_effects").model, fit.data)
    draws = whole_number(draws, "draws", 2, MOST_REPETITIONS)
    found = bound.marginal_effects(fit, pairs, by, draws, Run(Streams(seed), threads, progress))
    free = ~fit.estimates["fixed"].values
    covariance = fit.estimates["covariance"].values[np.ix_(free, free)]

    def errors(gradients: Floats) -> Floats:
        variances = (gradients[..., free] @ covariance * gradients[..., free]).sum(axis=-1)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))

    effects, error = found.effects, errors(found.gradients)
    # The effect of a fixed parameter has an error through the others, but its sign is assumed.
    is_fixed = fit.estimates["fixed"].sel(parameter=found.labels).values
    z = effects / np.where(is_fixed | (error == 0), np.nan, error)
    columns = {"effect": effects, "std_error": error, "z": z, "p_value": 2 * ndtr(-np.abs(z))}
    columns["pairs"] = found.pairs.round().astype(int)
    index: pd.Index = pd.Index(found.labels, name="parameter")
    if by is not None:
        index = pd.MultiIndex.from_product([index, found.groups])
        columns["difference"] = effects - effects[0]
        columns["difference_error"] = errors(found.gradients - found.gradients[0])
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)

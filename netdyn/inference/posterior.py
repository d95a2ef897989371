"""How long Markov chains on a posterior must run, and what their draws say."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from itertools import compress

import numpy as np
import xarray as xr

from netdyn._typing import Flags, Floats
from netdyn.inference.convergence import a_few
from netdyn.inference.estimators import Bayes

FIRST_DRAWS = 250  # of each chain, before convergence is first judged: enough for a stable R-hat
_MAX_R_HAT = 1.01  # as Vehtari et al. (2021) advise
_MOST_DRAWS_PER_EFFECTIVE = 62.5  # a chain that needs more for each wanted draw does not mix


def _diagnostics(draws: Floats) -> dict[str, Floats]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ 0.23 announces its successor
        import arviz as az

        data = xr.Dataset({"theta": (("chain", "draw", "parameter"), draws)})
        results = {"r_hat": az.rhat(data), "ess": az.ess(data), "mc_error": az.mcse(data)}
    return {name: np.asarray(result["theta"]) for name, result in results.items()}


def _faults(labels: list[str], diagnostics: dict[str, Floats], wanted: int) -> list[str]:
    tests = {
        f"R-hat is above {_MAX_R_HAT}": ~(diagnostics["r_hat"] < _MAX_R_HAT),
        f"there are fewer than {wanted} effective draws": ~(diagnostics["ess"] >= wanted),
    }
    return [f"{fault} for {a_few(labels, bad)}" for fault, bad in tests.items() if bad.any()]


def run_lengths(estimator: Bayes, labels: list[str], so_far: Callable[[], Floats]) -> Iterator[int]:
    """Yield how many draws each chain should add, until it has those asked for or has converged.

    `so_far` returns the draws of the free parameters, as chain x draw x parameter.
    """
    yield estimator.draws or FIRST_DRAWS
    while not estimator.draws:
        draws = so_far()
        diagnostics, done = _diagnostics(draws), draws.shape[1]
        faults = _faults(labels, diagnostics, estimator.effective_draws)
        left = _MOST_DRAWS_PER_EFFECTIVE * estimator.effective_draws - done
        if not faults or left <= 0:
            return
        lacking = estimator.effective_draws / np.nan_to_num(diagnostics["ess"], nan=1).min() - 1
        more = done * min(max(lacking, 0.2), 1)  # the ESS is noisy, so at most double
        yield math.ceil(min(more, left))


def summarise(
    estimator: Bayes, labels: list[str], draws: Floats, free: Flags
) -> tuple[dict[str, Floats], list[str]]:
    """Return the columns of `estimates`, and any reasons why the chains have not converged.

    `draws` is chain x draw x parameter, with the fixed parameters among them.
    """
    diagnostics, flat = _diagnostics(draws[..., free]), draws.reshape(-1, free.size)
    columns = {
        "estimate": np.where(free, flat.mean(axis=0), flat[0]),
        "covariance": np.where(np.outer(free, free), np.cov(flat.T), np.nan),
    }
    for name, values in (diagnostics | {"t_convergence": np.nan}).items():
        columns[name] = np.full(free.size, np.nan)
        columns[name][free] = values
    return columns, _faults(list(compress(labels, free)), diagnostics, estimator.effective_draws)

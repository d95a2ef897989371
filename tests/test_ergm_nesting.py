"""Likelihood ratio tests of ERGMs that are nested although their terms differ."""

import math

import numpy as np
import pytest

import netdyn as nd
from netdyn.ergm.nesting import embedded
from netdyn.families import Streams, fit_result

M = nd.statnet.model


def network(n=24, directed=False, seed=0):
    rng = np.random.default_rng(seed)
    x = np.triu(rng.random((n, n)) < 6 / n, 1)
    x = x | (np.tril(rng.random((n, n)) < 6 / n, -1) if directed else x.T)
    covariates = {"g": np.arange(n) % 4 + 7, "h": np.arange(n) % 3, "rare": np.arange(n) < 2}
    return nd.Network(1 * x, directed, covariates=covariates | {"near": np.arange(n) % 4 + 7.0})


def made_fit(model, data, seed):
    """Return a fit at random parameters: nesting does not depend on the estimate."""
    layout = model.bind(data).layout
    fixed = ~np.isnan(layout.offsets)
    theta = np.where(fixed, layout.offsets, np.random.default_rng(seed).random(layout.size))
    columns = {"estimate": theta, "covariance": np.eye(layout.size), "fixed": fixed}
    return fit_result(model, data, layout.labels, columns, Streams(0), title="", method="ml")


def embedding(small, large, data):
    models = [M(model) if isinstance(model, str) else model for model in (small, large)]
    layouts = [model.bind(data).layout for model in models]
    fits = [made_fit(model, data, k) for k, model in enumerate(models)]
    return models, fits[0], *embedded(*layouts, *fits)


@pytest.mark.parametrize(
    ("small", "large", "directed", "df"),
    [
        ("edges + nodefactor('g', levels=2:3)", "edges + nodefactor('g')", False, 1),
        ("edges + nodefactor('g', levels=1)", "edges + nodefactor('g')", False, 2),
        ("edges + nodecov('g')", "edges + nodefactor('g')", False, 2),
        ("edges + nodematch('g') + triangle", "triangle + edges + nodemix('g')", False, 8),
        ("edges + absdiff('g')", "edges + absdiffcat('g')", True, 2),
        ("edges + mutual", "edges + asymmetric + nodematch('h')", True, 1),
        ("edges + triangle", "edges + ttriple + ctriple", True, 1),
        ("edges + kstar(2)", "edges + triadcensus", False, 2),
        (M("edges + offset(nodecov('g'))", offset_coef=0.3), "edges + nodefactor('g')", False, 3),
        ("edges + gwesp(0.25, fixed=TRUE)", "edges + gwesp", False, 1),
    ],
)
def test_the_alternative_gives_the_nulls_log_odds(small, large, directed, df):
    models, null, theta, found = embedding(small, large, network(directed=directed))
    assert found == df
    differences = []
    for seed in range(1, 5):
        data = network(directed=directed, seed=seed)
        exponents = []
        for model, values in zip(models, (null.estimates["estimate"].values, theta), strict=True):
            layout = model.bind(data).layout
            exponents.append(np.where(layout.is_decay, 0, values) @ layout.observed_at(values))
        differences.append(exponents[0] - exponents[1])
    assert np.ptp(differences) < 1e-7


@pytest.mark.parametrize(
    ("small", "large", "n"),
    [
        ("edges + nodematch('h')", "edges + nodematch('g', diff=TRUE)", 24),
        ("edges + nodematch('g')", "edges + nodematch('g', diff=TRUE, levels=1:3)", 24),
        ("edges + nodefactor('g')", "nodefactor('g') + triangle + kstar(2)", 24),
        ("edges + nodecov('g')", "edges + nodecov('near')", 24),  # the same model
        ("edges + gwesp(0.25, fixed=TRUE)", "edges + gwesp(0.3, fixed=TRUE) + triangle", 24),
        ("edges + gwesp", "edges + gwesp(0.25, fixed=TRUE) + triangle + kstar(2)", 24),
        # These differ only in degrees far above the data's, or in one of 80,000 pairs.
        ("edges + degrange(3)", "edges + degrange(3, 50) + triangle", 60),
        ("edges + degrange(3)", "edges + degrange(3, 50) + triangle", 400),
        ("edges + nodematch('rare')", "nodematch('rare', levels=1) + edges + nodecov('g')", 400),
        (M("edges + offset(nodematch('h'))", offset_coef=1), "edges + nodefactor('g')", 24),
        (M("edges + offset(nodematch('g'))", offset_coef=-math.inf), "edges + nodemix('g')", 24),
    ],
)
def test_models_that_are_not_nested_are_refused(small, large, n):
    with pytest.raises(nd.ModelError, match="not nested|cannot make sure"):
        embedding(small, large, network(n))


def test_a_large_network_takes_the_same_dependent_term_beside_other_levels():
    rest = "edges + gwesp(0.25, fixed=TRUE) + nodematch('g'"
    assert embedding(f"{rest})", f"{rest}, diff=TRUE)", network(400))[-1] == 3


def test_the_ratio_is_that_of_the_binomial_likelihoods():
    data = network(40)
    x, g = data.to_numpy(), data.covariates["g"]
    i, j = np.triu_indices(40, 1)

    def log_likelihood(cells):
        ties, pairs = np.bincount(cells, x[i, j]), np.bincount(cells)
        return (ties * np.log(ties / pairs) + (pairs - ties) * np.log1p(-ties / pairs)).sum()

    same = g[i] == g[j]
    gain = log_likelihood(same * (g[i] - 6).astype(int)) - log_likelihood(1 * same)
    fits = [M(f"edges + nodematch('g', diff={diff})").fit(data) for diff in "FT"]
    test = nd.likelihood_ratio_test(*fits)
    assert (test.statistic, test.df) == (pytest.approx(2 * gain), 3)


@pytest.mark.slow
def test_with_chains_the_ratio_agrees_with_the_two_log_likelihoods():
    formulas = (f"edges + gwesp(0.25, fixed=T) + nodematch('h', diff={diff})" for diff in "FT")
    fits = [M(formula).fit(network(), seed=1) for formula in formulas]
    test = nd.likelihood_ratio_test(*fits, seed=1)
    low, high = (fit.attrs["log_likelihood"] for fit in fits)
    error = math.hypot(test.mc_error, *(2 * fit.attrs["log_likelihood_error"] for fit in fits))
    assert test.df == 2
    assert abs(test.statistic - 2 * (high - low)) < 4 * error

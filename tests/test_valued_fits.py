"""Fits of valued ERGMs, against plain maximisations and enumeration."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import gammaln, logsumexp, softmax

import netdyn as nd
from netdyn import samplers as S
from netdyn import terms as T
from netdyn.ergm import poisson as tails
from tests import count_cases as C
from tests.reference import DATA
from tests.test_valued_chains import poisson


def newton(moments, size):
    """Return the estimate and its errors. `moments` gives the score and the information."""
    theta = optimize.root(lambda x: moments(x)[0], np.zeros(size), tol=1e-13).x
    return theta, np.sqrt(np.diag(np.linalg.inv(moments(theta)[1])))


def moments_of(u, logs):
    """Return the means by row, and the sum of the covariances. u is row x state x statistic."""
    weights = softmax(logs, axis=-1)
    means = np.einsum("rs,rsp->rp", weights, u)
    gaps = u - means[:, None]
    return means, np.einsum("rs,rsp,rsq->pq", weights, gaps, gaps)


def plain_pseudolikelihood(terms, y, directed, most):
    """Return the estimate, its errors and the maximum, from each pair's counts given all others."""
    tables, seen = [], []
    for i, j in zip(*np.nonzero(~np.isnan(y) & ~np.eye(len(y), dtype=bool)), strict=True):
        if directed or i < j:
            one = np.nan_to_num(y)
            one[i, j] = np.nan
            tables.append(C.statistics(terms, C.completions(one, directed, most)[0], directed))
            seen.append(int(y[i, j]))
    u, rows = np.array(tables), np.arange(len(seen))
    u, reference = u - u[:, :1], -gammaln(np.arange(most + 1) + 1)

    def moments(theta):
        means, information = moments_of(u, u @ theta + reference)
        return (u[rows, seen] - means).sum(axis=0), information

    theta, errors = newton(moments, u.shape[2])
    logs = u @ theta + reference
    return theta, errors, (logs[rows, seen] - logsumexp(logs, axis=1)).sum()


def assert_estimates(fit, theta, errors):
    np.testing.assert_allclose(fit.estimates["estimate"], theta, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(fit.estimates["std_error"], errors, rtol=1e-6)


@pytest.mark.parametrize("first", [2, 7, 400])
def test_the_tail_of_a_poisson_count_is_a_plain_sum(first):
    k, log_rates = np.arange(3000), np.log([1e-30, 0.01, 1, first - 0.1, first, first + 9, 900])
    logs = log_rates[:, None] * k - gammaln(first + k + 1)
    weights = softmax(logs, axis=1)
    expected = logsumexp(logs, axis=1), weights @ k, weights @ k**2 - (weights @ k) ** 2
    np.testing.assert_allclose(tails.tail(first, log_rates), expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("rate", [0.02, 3, 2e6])
def test_linear_terms_give_a_poisson_regression(rate):
    n, others = 40, ~np.eye(40, dtype=bool)
    x = np.dstack([others, C.same(others), abs(np.subtract.outer(C.age(n), C.age(n)))])[others]
    y = np.zeros((n, n))
    y[others] = counts = np.random.default_rng(1).poisson(rate * np.exp(x @ [0, 0.8, -0.5]))
    theta = np.array([np.log(rate), 0, 0])
    for _ in range(30):
        means = np.exp(x @ theta)
        inverse = np.linalg.inv((x.T * means) @ x)
        theta += inverse @ x.T @ (counts - means)
    fit = poisson(T.Counts(), T.NodeMatch("group"), T.AbsDiff("age")).fit(C.network(y, True))
    assert_estimates(fit, theta, np.sqrt(np.diag(inverse)))
    loglik, null = (stats.poisson.logpmf(counts, mean).sum() for mean in (means, 1))
    assert fit.attrs["absolute_log_likelihood"] == pytest.approx(loglik, rel=1e-7)
    assert fit.attrs["log_likelihood"] == pytest.approx(loglik - null)
    assert "relative to" in str(fit)


def test_zeros_beside_counts_in_the_thousands_are_fitted_exactly():
    y = C.random_counts(15, False, 4000, 0.3)
    ties = y[np.triu(y) > 0]
    fit = poisson(T.Counts(), T.Edges()).fit(C.network(y, False))
    edges = np.log(ties.size / (105 - ties.size)) - ties.mean()
    np.testing.assert_allclose(fit.estimates["estimate"], [np.log(ties.mean()), edges])


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "terms",
    [
        (T.Edges(), T.NodeFactor("group"), T.Nonzero(T.NodeMatch("group"))),
        (T.Edges(), T.Counts(T.LogFactorial()), T.NodeMatch("group")),
        (T.Counts(T.Power(0.5)), T.Counts(T.Between([0, 3], [1, None]))),
    ],
)
def test_independent_pairs_are_fitted_exactly_with_missing_counts(terms, directed):
    y, terms = C.random_counts(10, directed, 3, 0.7), (T.Counts(), *terms)
    y[0, 1:4] = y[1:4, 0] = np.nan
    theta, errors, loglik = plain_pseudolikelihood(terms, y, directed, 70)
    fit = poisson(*terms).fit(C.network(y, directed))
    assert_estimates(fit, theta, errors)
    assert fit.attrs["absolute_log_likelihood"] == pytest.approx(loglik)


def test_a_table_grows_until_it_holds_a_long_tail():
    y = np.random.default_rng(3).negative_binomial(2, 0.3, (7, 7)) * (1 - np.eye(7))
    terms = T.Counts(), T.Counts(T.LogFactorial())
    assert_estimates(
        poisson(*terms).fit(C.network(y, True)), *plain_pseudolikelihood(terms, y, True, 400)[:2]
    )


@pytest.mark.parametrize("function", [T.LogFactorial(), T.Power(2)])
def test_an_estimate_without_a_distribution_is_refused(function):
    data = C.network(C.random_counts(12, True, 9, 0.15), True)
    with pytest.raises(nd.ModelError, match="no distribution"):
        poisson(T.Counts(), T.Counts(function)).fit(data)


def test_the_pseudolikelihood_of_dependent_counts_is_a_plain_one():
    y = C.random_counts(8, True, 3, 0.7)
    terms = T.Counts(), T.Edges(), T.MutualCounts("geometric"), T.TransitiveWeights()
    terms += (T.NodeCovariance("sender", center=True, sqrt=True),)
    fit = poisson(*terms).fit(C.network(y, True), "pseudolikelihood")
    theta, errors, maximum = plain_pseudolikelihood(terms, y, True, 50)
    assert_estimates(fit, theta, errors)
    assert fit.attrs["log_pseudolikelihood"] == pytest.approx(maximum)


def test_a_level_without_counts_gets_minus_infinity_and_none_gets_plus():
    y = C.random_counts(9, False, 4, 1) + 1 - np.eye(9)
    y[::3, ::3], y[y == 5] = 0, 6
    model = poisson(T.Counts(), T.NodeMatch("group", by_level=True), T.Counts(T.Exactly(5)))
    with pytest.warns(UserWarning, match="set to -inf"):
        fit = model.fit(data := C.network(y, False))
    estimates = fit.estimates["estimate"].values
    assert np.isneginf(estimates).tolist() == [False, True, False, False, True]
    counts, between = np.delete(np.arange(60), 5), y[~C.same(y)]
    assert softmax(estimates[0] * counts - gammaln(counts + 1)) @ counts == pytest.approx(
        between.mean()
    )
    drawn = model.simulate(data, fit, draws=50, states=True, seed=1).states["network"].values
    assert not drawn[..., ::3, ::3].any()
    assert set(range(2, 9)) - set(np.unique(drawn)) == {5}


def test_forbidding_zeros_gives_the_truncated_poisson():
    y = C.random_counts(8, True, 1, 1) + 1 - np.eye(8)
    model = poisson(T.Counts(), T.Offset(T.Counts(T.Exactly(0)), -np.inf))
    fit = model.fit(data := C.network(y, True))
    rate = np.exp(fit.estimates["estimate"].values[0])
    assert rate / -np.expm1(-rate) == pytest.approx(y.sum() / 56)
    assert (C.off_diagonal(model.simulate_network(data, fit, seed=1).to_numpy()) > 0).all()


def test_offsets_and_frozen_blocks_stay_in_the_null_model():
    y = C.random_counts(9, True, 3, 1)
    gaps, is_free = abs(np.subtract.outer(C.age(9), C.age(9))), ~C.same(y)
    frozen = nd.FrozenBlocks(T.NodeMatch("group"))
    fit = poisson(T.Counts(), T.Offset(T.AbsDiff("age"), 1), constraints=frozen).fit(
        C.network(y, True)
    )
    counts, exposure = y[is_free], np.exp(gaps[is_free])
    rate = counts.sum() / exposure.sum()
    assert fit.estimates["estimate"][0] == pytest.approx(np.log(rate))
    loglik, null = (stats.poisson.logpmf(counts, r * exposure).sum() for r in (rate, 1))
    assert fit.attrs["log_likelihood"] == pytest.approx(loglik - null)


@pytest.mark.parametrize("has_missing", [False, True])
def test_a_dependent_fit_is_the_enumerated_one(has_missing):
    terms = T.Counts(), T.Edges(), T.TransitiveWeights()
    matrices = [C.random_counts(3, False, 2, 0.75, seed) for seed in range(14)]
    for y in matrices[:4] if has_missing else ():
        y[0, 1] = y[1, 0] = np.nan

    def table(y):
        stack, reference = C.completions(y, False, 20)
        return C.statistics(terms, stack, False)[None], reference

    everything, given = table(C.unknown(3)), list(map(table, matrices))

    def moments(theta):
        mean, complete = moments_of(everything[0], everything[0] @ theta + everything[1])
        own = [moments_of(u, u @ theta + reference) for u, reference in given]
        return sum(m[0] - mean[0] for m, _ in own), sum(complete - missing for _, missing in own)

    def loglik(theta):
        return sum(C.log_total(*own, theta) - C.log_total(*everything, theta) for own in given)

    theta, errors = newton(moments, 3)
    data = [C.network(y, False) for y in matrices]
    fit = poisson(*terms).fit(data, seed=1)
    assert not fit.attrs["faults"]
    assert (abs(fit.estimates["estimate"] - theta) < 0.2 * errors).all()
    np.testing.assert_allclose(fit.estimates["std_error"], errors, rtol=0.12)
    allowed = 4 * fit.attrs["log_likelihood_error"] + 0.03
    assert abs(fit.attrs["absolute_log_likelihood"] - loglik(theta)) < allowed
    assert abs(fit.attrs["log_likelihood"] - loglik(theta) + loglik(0 * theta)) < allowed
    if has_missing:
        offset = poisson(*terms[:2], T.Offset(terms[2], theta[2])).fit(data, seed=1).attrs
        gap = offset["log_likelihood"] - loglik(theta) + loglik(theta * [0, 0, 1])
        assert abs(gap) < 4 * offset["log_likelihood_error"] + 0.03


def test_chains_agree_with_an_exact_fit_of_two_modes_with_large_counts():
    y = np.random.default_rng(1).poisson(np.outer(np.tile([500, 800], 4), np.ones(5)))
    data = nd.Network(nd.Valued(nd.TwoMode(y)), covariates={"group": [0, 1] * 4})
    model = poisson(T.Counts(), T.NodeFactor("group", "sender"), T.Counts(T.LogFactorial()))
    exact = model.fit(data).estimates
    chains = model.fit(data, nd.MaximumLikelihood(sampler=S.Gibbs() + S.CountUpdate()), seed=1)
    assert (abs(chains.estimates["estimate"] - exact["estimate"]) < 0.2 * exact["std_error"]).all()


@pytest.mark.usefixtures("real_data")
def test_zacharys_club_gives_statnets_fit():
    nodes, edges = (pd.read_csv(DATA / f"statnet/zach-{name}.csv") for name in ("nodes", "edges"))
    y = np.zeros((34, 34))
    y[edges["tail"] - 1, edges["head"] - 1] = edges["value"]
    data = nd.Network(nd.Valued(y + y.T), False, covariates=nodes[["role", "faction.id"]])
    roles = T.NodeFactor("role", levels=["Instructor", "President"])
    fit = poisson(T.Counts(), T.Edges(), roles, T.AbsDiff("faction.id")).fit(data)
    estimates = [1.02229, -3.936171, 0.5026476, 0.5183471, -0.2347677]
    errors = np.array([0.08389328, 0.2546684, 0.1108651, 0.106649, 0.03989468])
    assert (abs(fit.estimates["estimate"] - estimates) < 0.2 * errors).all()
    np.testing.assert_allclose(fit.estimates["std_error"], errors, rtol=0.1)
    assert fit.attrs["log_likelihood"] == pytest.approx(402.308, abs=2 * 0.346)


@pytest.mark.slow
def test_checks_files_and_checkpoints_serve_a_valued_fit(tmp_path):
    data = C.network(C.random_counts(8, True, 3, 0.7), True)
    terms, added = (T.Counts(), T.Edges()), T.NodeCovariance("sender", center=True, sqrt=True)
    small, model = poisson(*terms).fit(data), poisson(*terms, added)
    fit = model.fit(data, seed=1, threads=2, checkpoint=tmp_path / "run")
    again = model.fit(data, seed=1, threads=1)
    np.testing.assert_array_equal(fit.estimates["estimate"], again.estimates["estimate"])
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert loaded.model == model
    assert loaded.attrs["absolute_log_likelihood"] == fit.attrs["absolute_log_likelihood"]
    gain = fit.attrs["log_likelihood"] - small.attrs["log_likelihood"]
    ratio = nd.likelihood_ratio_test(small, loaded, seed=1)
    assert ratio.statistic == pytest.approx(2 * gain, abs=0.3)
    assert nd.score_test(small, added, seed=1).p_value == pytest.approx(ratio.p_value, abs=0.2)
    assert "counts" in str(nd.goodness_of_fit(loaded, draws=50, seed=1))
    assert model.simulate_network(data, loaded, seed=1).to_numpy().max() > 1
    for call in (
        lambda: nd.tie_probabilities(fit),
        lambda: nd.marginal_effects(fit),
        lambda: model.change_statistics(data),
        lambda: model.fit(data, nd.Pseudolikelihood(std_errors="sandwich")),
    ):
        with pytest.raises(nd.ModelError, match="is for binary ties"):
            call()

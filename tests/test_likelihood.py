"""Maximum likelihood, its ratio test and Bayes, where the likelihood can be computed exactly."""

from functools import cache

import arviz as az
import numpy as np
import pytest
from scipy import linalg, optimize, sparse, special, stats

import netdyn as nd
from netdyn import effects as ef
from tests import reference
from tests.exact import Z_LIMIT, Space, derivative
from tests.test_exact import X4, degree, mutual

GROUPS, RATE = 40, 1.5
NULL, MODEL = nd.SAOM(ef.Density()), nd.SAOM([ef.Density(), ef.Reciprocity()])
SPACE = Space(4)


@cache
def groups():
    """Separate groups of 4 actors, simulated from one first wave."""
    first = [nd.Panel({"x": [X4, X4]})] * GROUPS
    return MODEL.simulate_panel(first, [*[RATE] * GROUPS, -0.7, 1.0], seed=1)


def log_likelihoods(panels, rates, density, reciprocity=0.0):
    """Of each group. With constant rates, the number of ministeps is Poisson."""
    ends = [SPACE.index(panel.networks["x"][1].to_numpy()) for panel in panels]
    return np.log(
        (
            stats.poisson.pmf(range(60), 4 * np.c_[rates]) * powers(density, reciprocity)[:, ends].T
        ).sum(axis=1)
    )


@cache
def powers(density, reciprocity):
    """The distribution after 0, 1, ... ministeps."""
    jumps = SPACE.network(
        lambda x, z: np.full(x.shape[:2], 0.25),
        lambda x, z, i: density * degree(x, z, i) + reciprocity * mutual(x, z, i),
    )
    rows, forward = [np.eye(1, SPACE.size, SPACE.index(X4))[0]], sparse.csr_array(jumps.T)
    for _ in range(59):
        rows.append(forward @ rows[-1])
    return np.array(rows)


def exact_fit(log_likelihood, start):
    best = optimize.minimize(lambda t: -log_likelihood(t), start, method="BFGS", tol=1e-4)
    curvature = derivative(lambda t: derivative(log_likelihood, t, 1e-3), best.x, 1e-3)
    return best.x, np.sqrt(np.diag(np.linalg.inv(-curvature))), -best.fun


def known_rates(*free):
    return {f"rate_1, group {k + 1}": RATE for k in range(GROUPS) if k not in free}


def with_known_rates(theta):
    return log_likelihoods(groups(), [RATE] * GROUPS, *theta).sum()


@cache
def fitted(model):
    return model.fit(groups(), nd.MaximumLikelihood(fixed=known_rates()), seed=1)


def test_the_estimates_and_errors_are_the_exact_ones():
    estimate, error, _ = exact_fit(with_known_rates, [0, 0])
    ours = fitted(MODEL).summary()[GROUPS:]
    print((ours["estimate"] - estimate) / error, ours["std_error"] / error)
    assert (
        abs(ours["estimate"] - estimate) < np.minimum(0.15 * error, Z_LIMIT * ours["mc_error"])
    ).all()
    np.testing.assert_allclose(ours["std_error"], error, rtol=0.1)
    assert (ours["mc_error"] < 0.05 * ours["std_error"]).all() and (
        ours["t_convergence"].abs() < 0.1
    ).all()


@pytest.mark.slow
def test_free_rates_have_their_exact_estimates_too():
    changes = [np.abs(np.diff(panel.networks["x"], axis=0)).sum() for panel in groups()]
    free = np.flatnonzero(np.array(changes) == 2)[:2]  # with many changes a rate may be infinite

    def log_likelihood(theta):
        rates = np.full(GROUPS, RATE)
        rates[free] = np.exp(theta[:2])
        return log_likelihoods(groups(), rates, *theta[2:]).sum()

    estimate, error, _ = exact_fit(log_likelihood, [0, 0, -0.7, 1])
    estimate[:2] = np.exp(estimate[:2])
    error[:2] *= estimate[:2]
    method = nd.MaximumLikelihood(fixed=known_rates(*free), precision=2)
    ours = MODEL.fit(groups(), method, seed=1).summary().dropna(subset="std_error")
    assert (abs(ours["estimate"] - estimate) < 0.15 * error).all()
    assert (abs(ours["std_error"] / error - 1) < [0.25, 0.25, 0.1, 0.1]).all()


@pytest.mark.slow
def test_the_likelihood_ratio_is_the_exact_one():
    exact = 2 * (exact_fit(with_known_rates, [0, 0])[2] - exact_fit(with_known_rates, [0])[2])
    test = nd.likelihood_ratio_test(fitted(NULL), fitted(MODEL), seed=1)
    print(test, exact)
    assert test.df == 1 and test.mc_error < 0.07 and abs(test.statistic - exact) < 0.3
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))


@pytest.mark.slow
def test_the_posterior_is_the_exact_one():
    priors = {"reciprocity": stats.gamma(3, scale=0.2), "rate_1, group 1": stats.uniform(0.5, 3)}
    method = nd.Bayes(priors, fixed=known_rates(0) | {"density": -0.7}, effective_draws=1000)
    fit = MODEL.fit(groups(), method, seed=1)
    rates, values = np.arange(0.55, 3.5, 0.1), np.arange(0.04, 2.4, 0.08)
    density = (
        np.exp(
            [
                [
                    log_likelihoods(groups(), [r, *[RATE] * (GROUPS - 1)], -0.7, b).sum()
                    for r in rates
                ]
                for b in values
            ]
        )
        * priors["reciprocity"].pdf(values)[:, None]
    )
    for label, grid, axis in ("rate_1, group 1", rates, 0), ("reciprocity", values, 1):
        weights, row = density.sum(axis=axis) / density.sum(), fit.summary().loc[label]
        assert abs(row["estimate"] - weights @ grid) < Z_LIMIT * row["mc_error"]
        spread = np.sqrt(weights @ (grid - weights @ grid) ** 2)
        assert abs(row["std_error"] / spread - 1) < Z_LIMIT / np.sqrt(2 * row["ess"])
    assert fit.converged and (az.rhat(fit.posterior).to_dataarray() < 1.01).all()
    assert "approximation" not in fit.posterior.attrs and "r_hat" in str(fit)


@pytest.mark.slow
def test_independent_arcs_by_likelihood_is_the_closed_form(real_data):
    panel, arcs = nd.datasets.eies(), nd.IndependentArcs()
    exact, ours = arcs.fit(panel).summary(), arcs.fit(panel, "ml", seed=1).summary()
    assert (abs(ours["estimate"] - exact["estimate"]) < Z_LIMIT * ours["mc_error"]).all()
    np.testing.assert_allclose(ours["std_error"], exact["std_error"], rtol=0.2)


def independent_actors(x, rate, density):
    """The log likelihood with density alone: each actor's two counts of ties are a Markov chain."""
    total, others = 0.0, len(x[0]) - 1
    for degree_before in np.unique(x[0].sum(axis=1)).astype(int):
        kept, new = np.indices((degree_before + 1, 16)).reshape(2, -1)
        up, down = np.exp(density), np.exp(-density)
        moves = {16: (degree_before - kept) * up, -16: kept * down, -1: new * down}
        moves[1] = (others - degree_before - new) * up
        weights = sum(moves.values())
        moves[1] = moves[1] * (new < 15)
        jumps = sum(np.eye(kept.size, k=k) * w[:, None] for k, w in moves.items()) - np.diag(
            weights
        )
        ends = linalg.expm(rate * jumps / (1 + weights[:, None]))[16 * degree_before]
        before, after = x[:, x[0].sum(axis=1) == degree_before].astype(int)
        kept, new = (before * after).sum(axis=1), ((1 - before) * after).sum(axis=1)
        ways = special.comb(degree_before, kept) * special.comb(others - degree_before, new)
        total += np.log(ends[16 * kept + new] / ways).sum()
    return total


def test_ml_is_exact_on_fifty_actors_where_they_are_independent(real_data):
    x = np.array(nd.datasets.s50().networks["friendship"])[:2]
    estimate, error, _ = exact_fit(lambda theta: independent_actors(x, *theta), [4, -1.4])
    ours = NULL.fit(nd.Panel({"x": x}), nd.MaximumLikelihood(precision=2), seed=1).summary()
    print(estimate, (ours["estimate"] - estimate) / error, ours["std_error"] / error)
    assert (abs(ours["estimate"] - estimate) < Z_LIMIT * ours["mc_error"]).all()
    np.testing.assert_allclose(ours["std_error"], error, rtol=0.1)


@pytest.fixture(scope="module")
def small(waves):
    return nd.Panel({"x": waves[1:, ::2, ::2][:, :10, :10]})


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ml", nd.Bayes(effective_draws=100, chains=2)], ids=repr)
def test_one_seed_gives_one_result_on_any_number_of_threads(small, method, tmp_path):
    fits = [NULL.fit(small, method, seed=3, threads=threads) for threads in (1, 3)]
    assert fits[0] == fits[1]
    fits[0].to_netcdf(tmp_path / "fit.nc")
    assert nd.load(tmp_path / "fit.nc") == fits[0]


def test_too_few_draws_are_no_convergence(small):
    with pytest.warns(nd.ConvergenceWarning, match="effective draws for 'rate_1'"):
        assert not NULL.fit(small, nd.Bayes(draws=20), seed=1).converged
    with pytest.warns(nd.ConvergenceWarning, match="budget"):
        assert not NULL.fit(small, nd.MaximumLikelihood(max_draws=1, precision=3), seed=1).converged


def test_a_flat_likelihood_is_reported_in_words():
    everything_changes = nd.Panel({"x": [X4, 1 - X4]})
    with pytest.warns(nd.ConvergenceWarning, match="'rate_1'"):
        fit = nd.SAOM().fit(everything_changes, nd.MaximumLikelihood(max_draws=5000), seed=1)
    assert not fit.converged


def test_an_infinite_estimate_is_no_convergence(waves):
    one_way = np.triu(waves + waves.transpose(0, 2, 1) > 0)[1:, :12, :12]
    with pytest.warns(nd.ConvergenceWarning, match="flat in 'reciprocity'"):
        assert not MODEL.fit(nd.Panel({"x": one_way}), "ml", seed=1).converged


@pytest.mark.slow
def test_fits_that_cannot_be_compared_are_refused(small, fit):
    def ml(model, data=None):
        return model.fit(
            data or groups(), nd.MaximumLikelihood(fixed={} if data else known_rates()), seed=1
        )

    for null, message in (
        (fitted(MODEL), "not nested.*fewer free"),
        (ml(nd.SAOM(ef.ThreeCycles())), "lacks the null's 'three_cycles'"),
        (ml(nd.SAOM(ef.Density(), max_degree=3)), "same allow_no_change"),
        (ml(NULL, small), "different data"),
        (fit, "must be a fit by maximum likelihood"),
    ):
        with pytest.raises(nd.ModelError, match=message):
            nd.likelihood_ratio_test(null, fitted(MODEL))


@pytest.mark.parametrize("prior", [1.5, stats.poisson(2), stats.uniform(-2, 1), stats.norm([0, 1])])
def test_a_bad_prior_is_refused(small, prior):
    with pytest.raises(nd.ModelError, match="prior of 'rate_1'"):
        NULL.fit(small, nd.Bayes({"rate_1": prior}))


@pytest.mark.validation
@pytest.mark.parametrize("seed", range(1, 11))
def test_the_effects_agree_with_rsienas_ml(real_data, seed):
    # The rate is only printed: docs/validation.md says how far off it is.
    case = reference.FITS["s50_12_ml"]
    model, entries = reference.build(case)
    ours = model.fit(reference.dataset(case["data"]), "ml", seed=seed).estimates["estimate"].values
    gaps = (ours - reference.column(entries, "estimate")) / reference.column(entries, "se")
    print("gaps", gaps.round(3))
    assert np.abs(gaps[1:]).max() < 0.25

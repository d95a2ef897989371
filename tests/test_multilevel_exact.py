"""The multilevel posterior, where it can be computed: by quadrature, or since it is the prior."""

from functools import cache, partial

import numpy as np
import pytest
from scipy import interpolate, special, stats

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.chains import error_of_mean
from netdyn.inference.covariances import LKJ_SHAPE, Covariances
from netdyn.inference.hierarchy import Hierarchy, Likelihoods
from netdyn.inference.priors import Priors
from tests.exact import Z_LIMIT
from tests.test_exact import X4
from tests.test_likelihood import NULL, log_likelihoods

GROUPS, RATE = 30, 2.0
DENSITIES = np.arange(-7, 7.1, 0.5)  # beyond these, the likelihood has reached its limit
RUN = {"seed": 1, "threads": 1}
QUICK, LONG = 100, 2000  # effective draws
long = partial(pytest.param, marks=pytest.mark.validation)
pytestmark = pytest.mark.filterwarnings("ignore::netdyn.ConvergenceWarning")


@cache
def groups(spread, rate_spread=0.0):
    """Groups of four actors whose densities are normal around -0.5. Half of them have c = 1."""
    random = np.random.default_rng(1)
    rates = RATE * np.exp(random.normal(0, rate_spread, GROUPS))
    thetas = zip(rates, random.normal(-0.5, spread, GROUPS), strict=True)
    return [
        NULL.simulate_panel(nd.Panel({"x": [X4, X4]}, covariates={"c": k % 2}), theta, seed=k)
        for k, theta in enumerate(thetas)
    ]


def marginal(grid, log_likelihood, means, spreads):
    """Each group's log likelihood, integrated over a normal distribution: mean x spread x group."""
    spline = interpolate.CubicSpline(grid, log_likelihood)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    values = np.clip(means[..., None, None] + spreads[:, None] * nodes, grid[0], grid[-1])
    return special.logsumexp(spline(values), -2, weights[:, None])


def assert_moments(draws, values, log_weights):
    """The draws' mean and variance are those of the weighted values, within Monte Carlo error."""
    weights = special.softmax(log_weights)
    mean = (weights * values).sum()
    variance = (weights * (values - mean) ** 2).sum()
    series = np.stack([draws, (draws - mean) ** 2], axis=-1)
    z = (series.mean(axis=(0, 1)) - [mean, variance]) / error_of_mean(series)
    found = f"{float(draws.mean()):.3f} ({float(draws.std()):.3f})"
    print(f"{found}, exactly {mean:.3f} ({variance**0.5:.3f}), z = {z.round(1)}")
    assert (np.abs(z) < Z_LIMIT).all()


def method(effective, **options):
    """A quick run has a fixed length, since it need not have converged to be compared."""
    if effective == QUICK:
        return nd.Bayes(chains=2, warmup=40, draws=2 * effective, **options)
    return nd.Bayes(effective_draws=effective, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "effective"), [(0.8, QUICK), long(0.8, LONG), long(0.0, LONG)])
def test_a_mean_and_its_standard_deviation_match_quadrature(spread, effective):
    panels = groups(spread)
    options = {"varying": [ef.Density()], "fixed": {"rate_1": RATE}}
    fit = NULL.fit(panels, method(effective, **options), **RUN)
    means, spreads = np.arange(-3, 2, 0.05), np.arange(0.01, 4, 0.02)
    exact = [log_likelihoods(panels, [RATE] * GROUPS, density) for density in DENSITIES]
    density = marginal(DENSITIES, exact, means, spreads).sum(axis=-1)
    density += stats.norm(0, 10).logpdf(means)[:, None] + stats.halfnorm(0, 2).logpdf(spreads)
    assert_moments(fit.posterior["density"], means[:, None], density)
    assert_moments(fit.posterior["sd(density)"], spreads, density)
    print(f"{fit.posterior['density'].size} draws, {fit.summary()['ess'].min():.0f} effective")
    assert effective == QUICK or fit.converged and fit.posterior["density"].size < 25 * LONG


@pytest.mark.slow
@pytest.mark.parametrize("effective", [QUICK, long(LONG // 2)])
def test_rates_that_vary_match_quadrature(effective):
    panels, grid = groups(0.0, 0.5), np.arange(-4, 2.3, 0.1)
    priors = {"rate_1": stats.gamma(8, scale=0.2), "sd(log rate_1)": stats.uniform(0, 0.6)}
    options = {"varying": [], "fixed": {"density": -0.5}, "priors": priors}
    fit = NULL.fit(panels, method(effective, **options), **RUN)
    means, spreads = np.arange(-1, 1.8, 0.02), np.arange(0.005, 0.6, 0.01)
    exact = [log_likelihoods(panels, [rate] * GROUPS, -0.5) for rate in np.exp(grid)]
    density = marginal(grid, exact, means, spreads).sum(axis=-1)
    density += (priors["rate_1"].logpdf(np.exp(means)) + means)[:, None]
    assert_moments(fit.posterior["rate_1"], np.exp(means)[:, None], density)
    assert_moments(fit.posterior["sd(log rate_1)"], spreads, density)


@pytest.mark.validation
def test_the_effect_of_a_group_level_covariate_matches_quadrature():
    panels, model = groups(0.8), nd.SAOM([ef.Density(), ef.Ego("c")])
    priors = {ef.Ego("c"): stats.norm(0, 1), "sd(density)": stats.gamma(8, scale=0.1)}
    options = {"varying": "density", "fixed": {"rate_1": RATE}, "priors": priors}
    fit = model.fit(panels, method(LONG, **options), **RUN)
    levels, spreads = np.arange(-3.5, 2.5, 0.1), np.arange(0.05, 2.5, 0.05)
    exact = [log_likelihoods(panels, [RATE] * GROUPS, density) for density in DENSITIES]
    by_group = marginal(DENSITIES, exact, levels, spreads)
    low, high = levels[:, None, None], levels[:, None]  # the mean densities at c = 0 and at c = 1
    density = by_group[:, None, :, ::2].sum(axis=-1) + by_group[..., 1::2].sum(axis=-1)
    density += stats.norm(0, 10).logpdf((low + high) / 2) + stats.norm.logpdf(high - low)
    density += priors["sd(density)"].logpdf(spreads)
    assert_moments(fit.posterior["ego(c)"], high - low, density)
    assert_moments(fit.posterior["density"], (low + high) / 2, density)
    assert_moments(fit.posterior["sd(density)"], spreads, density)


class NormalGroups:
    """Each group has observed its unknowns with this precision. The approximation is wrong."""

    def __init__(self, observed, precision):
        self.observed, self.precision = observed, precision

    def evaluate(self, values):
        gaps = self.observed - values
        return Likelihoods(-self.precision * (gaps**2).sum(axis=-1) / 2, self.precision * gaps)

    sweep = evaluate

    def calibrate(self, values):
        self.shape = values.shape

    def approximation(self):
        information = 0.8 * self.precision * np.eye(self.shape[-1]) + 0.05
        return np.full(self.shape, 0.3), np.tile(information, (*self.shape[:2], 1, 1))


def sample_normal_groups(observed, precision):
    size, random = observed.shape[1], np.random.default_rng(1)
    covariances = Covariances([Priors(["sd"], [stats.halfnorm()], np.ones(1, bool))] * size)
    priors = Priors(["mean"] * size, [stats.norm()] * size, np.zeros(size, bool))
    chains = Hierarchy(
        NormalGroups(observed, precision),
        priors,
        covariances,
        np.arange(size),
        observed,
        40,
        random,
    )
    chains.run(25, True, random)
    draws = chains.run(80, False, random)
    coordinates = draws.coordinates
    return (
        draws,
        covariances.standard_deviations(coordinates),
        covariances.correlations(coordinates),
    )


def test_without_data_every_correlation_has_its_prior():
    draws, spreads, correlations = sample_normal_groups(np.zeros((5, 4)), 0.0)
    values, shape = np.linspace(-0.999, 0.999, 1000), LKJ_SHAPE - 1 + 4 / 2
    for i, j in zip(*np.tril_indices(4, -1), strict=True):
        assert_moments(correlations[..., i, j], values, (shape - 1) * np.log(1 - values**2))
    values = np.arange(0.005, 6, 0.01)
    assert_moments(spreads[..., 2], values, -(values**2) / 2)
    np.testing.assert_allclose(np.diagonal(correlations, axis1=2, axis2=3), 1)


def test_a_correlation_matches_quadrature():
    observed = np.random.default_rng(1).multivariate_normal([0, 1], [[1, 0.7], [0.7, 0.8]], 12)
    draws, spreads, correlations = sample_normal_groups(observed, 4.0)
    axis = np.arange(0.025, 3, 0.05)
    a, b, r = np.meshgrid(axis, axis, np.arange(-0.975, 1, 0.05), indexing="ij")
    total = np.moveaxis([[a**2 + 0.25, a * b * r], [a * b * r, b**2 + 0.25]], (0, 1), (3, 4))

    def normal(covariance, squares, count):
        distance = (np.linalg.inv(covariance) * squares).sum(axis=(-2, -1))
        return -(distance + count * np.linalg.slogdet(covariance)[1]) / 2

    mean = observed.mean(axis=0)
    density = normal(total, 11 * np.cov(observed.T), 11)
    density += normal(total / 12 + np.eye(2), np.outer(mean, mean), 1)
    density += (LKJ_SHAPE - 1) * np.log(1 - r**2) - (a**2 + b**2) / 2
    assert_moments(correlations[..., 0, 1], r, density)
    assert_moments(spreads[..., 0], a, density)
    assert_moments(spreads[..., 1], b, density)

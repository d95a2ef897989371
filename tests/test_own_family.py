"""A family of models from outside the package, against exact values."""

import numpy as np
import pytest
from scipy import stats

import netdyn as nd
from netdyn.families import BoundModel, Model, Streams, fit_result

N = 20
TEAM = np.arange(N) // 10
OFF = ~np.eye(N, dtype=bool)
WITHIN = (TEAM[:, None] == TEAM)[OFF]
PAIRS = np.array([(~WITHIN).sum(), WITHIN.sum()])


class Encounters(Model):
    """A tie needs one or more of a Poisson number of encounters, whose log mean is linear."""

    def __init__(self, teams=True):
        self.teams = teams

    def parameters(self, data):
        return ["contact", "same team"] if self.teams else ["contact"]

    def bind(self, data):
        return BoundEncounters(self, data)

    def fit(self, data, method="ml", *, seed=None, threads=None, progress=None):
        bound, labels = self.bind(data), self.parameters(data)
        free = np.array([True, method == "ml"])[: len(labels)]  # any other method fixes the second
        theta, block = np.where(np.arange(free.size) == 0, -1.0, 0), np.ix_(free, free)
        for _ in range(12):
            score, information = bound.score(theta)
            theta[free] += np.linalg.solve(information[block], score[free])
        covariance = np.full(information.shape, np.nan)
        covariance[block] = np.linalg.inv(information[block])
        columns = {"estimate": theta, "covariance": covariance, "fixed": ~free}
        streams = Streams(seed)
        return fit_result(self, data, labels, columns, streams, title="Encounters", method="ml")


class BoundEncounters(BoundModel):
    def __init__(self, model, data):
        super().__init__(model, data)
        self.ties = data.to_numpy()[OFF]
        self.design = np.column_stack([np.ones(WITHIN.size), WITHIN])[:, : 1 + model.teams]

    def chances(self, theta):
        return -np.expm1(-np.exp(self.design @ theta))

    def simulate(self, theta, streams):
        x = np.zeros((N, N))
        x[OFF] = streams.generator.random(WITHIN.size) < self.chances(theta)
        return nd.Network(x)

    def log_likelihood(self, theta):
        return stats.bernoulli.logpmf(self.ties, self.chances(theta)).sum()

    def score(self, theta):
        p, mean = self.chances(theta), np.exp(self.design @ theta)
        weights = mean**2 * (1 - p) / p
        return self.design.T @ ((self.ties - p) * mean / p), self.design.T * weights @ self.design


def link(share):
    return np.log(-np.log1p(-share))


NETWORK = Encounters().bind(nd.Network(np.zeros((N, N)))).simulate([-1.5, 0.6], Streams(1))
TIES = np.bincount(WITHIN, NETWORK.to_numpy()[OFF])
TABLE = np.column_stack([TIES, PAIRS - TIES])
SMALL, LARGE = (Encounters(teams).fit(NETWORK, seed=1) for teams in (False, True))


def test_the_likelihood_ratio_is_the_g_statistic():
    exact = stats.chi2_contingency(TABLE, correction=False, lambda_="log-likelihood")
    for null in (SMALL, Encounters().fit(NETWORK, "fixed")):
        test = nd.likelihood_ratio_test(null, LARGE)
        assert (test.statistic, test.df, test.p_value) == pytest.approx((exact[0], 1, exact[1]))
    with pytest.raises(nd.ModelError, match="the alternative lacks 'same team'"):
        nd.likelihood_ratio_test(LARGE, SMALL)
    with pytest.raises(nd.ModelError, match="different families"):
        nd.likelihood_ratio_test(nd.ERGM(nd.terms.Edges()).fit(NETWORK), LARGE)


def test_the_score_test_is_pearsons():
    test = nd.score_test(Encounters().fit(NETWORK, "fixed"))
    assert test.statistic == pytest.approx(stats.chi2_contingency(TABLE, correction=False)[0])
    assert test.by_effect.index.tolist() == ["same team"]


def test_goodness_of_fit_draws_from_the_fitted_model():
    def within(network):
        return network.to_numpy()[OFF][WITHIN].sum()

    draws = 2000
    tests = nd.goodness_of_fit(SMALL, [within, "outdegree"], levels=[3, 6], draws=draws, seed=1)
    share = TIES.sum() / PAIRS.sum()
    counts = stats.binom(PAIRS[1], share)
    assert tests["within"].observed.item() == TIES[1]
    error = counts.std() / np.sqrt(draws)
    assert tests["within"].simulated.mean().item() == pytest.approx(counts.mean(), abs=4 * error)
    values = np.arange(PAIRS[1] + 1)
    distance = np.abs(values - counts.mean()) - abs(TIES[1] - counts.mean())
    # The sample's mean may put the mirror image of the observed count on either side.
    low, high = (counts.pmf(values[distance >= slack]).sum() for slack in (1, -1))
    error = np.sqrt(high / draws)
    assert low - 4 * error < tests["within"].p_value < high + 4 * error + 1 / draws
    below = stats.binom.cdf([3, 6], N - 1, share)
    error = np.sqrt(N * below * (1 - below) / draws)
    assert (abs(tests["outdegree"].simulated.mean() - N * below) < 4 * error).all()


@pytest.mark.slow
def test_a_simulation_study_finds_the_exact_bias_and_coverage():
    model, truth, replications = Encounters(False), -1.0, 300
    study = nd.simulation_study(model, NETWORK, [truth], replications=replications, seed=1)
    row, pairs = study.summary().iloc[0], PAIRS.sum()
    share = np.arange(1, pairs) / pairs
    chance = stats.binom.pmf(np.arange(1, pairs), pairs, -np.expm1(-np.exp(truth)))
    std_error = np.sqrt(share / (1 - share) / pairs) / -np.log1p(-share)
    errors = link(share) - truth
    coverage = chance @ (abs(errors) < stats.norm.ppf(0.975) * std_error)
    assert row["fits"] == replications
    for name, values in (("bias", errors), ("mean_std_error", std_error)):
        spread = np.sqrt(chance @ (values - chance @ values) ** 2)
        assert row[name] == pytest.approx(chance @ values, abs=4 * spread / np.sqrt(replications))
    error = np.sqrt(coverage * (1 - coverage) / replications)
    assert row["coverage"] == pytest.approx(coverage, abs=4 * error)


def test_its_fits_are_compared_tested_and_saved(tmp_path):
    between, within = link(TIES / PAIRS)
    assert LARGE.summary()["estimate"].tolist() == pytest.approx([between, within - between])
    z = LARGE.summary().loc["same team", "z"]
    assert nd.wald_test(LARGE, "same team").statistic == pytest.approx(z**2)
    assert "same team" in repr(nd.compare(SMALL, LARGE))
    assert nd.meta_analysis([LARGE, LARGE]).summary()["mean"].iloc[0] == pytest.approx(between)
    LARGE.to_netcdf(tmp_path / "fit.nc")
    assert nd.load(tmp_path / "fit.nc").model == Encounters(True)


class Bare(Encounters):
    def bind(self, data):
        return BoundModel(self, data)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: nd.goodness_of_fit(fit), "simulation of data sets"),
        (lambda fit: nd.simulation_study(fit.model, NETWORK, fit), "simulation of data sets"),
        (lambda fit: nd.likelihood_ratio_test(bare(SMALL), fit), "likelihood"),
        (lambda fit: nd.likelihood_ratio_test(bare(SMALL), fit, bootstrap=9), "bootstrap"),
        (lambda fit: nd.score_test(fit, "same team"), "score test"),
        (lambda fit: nd.time_test(fit), "time test"),
        (lambda fit: nd.selection_table(fit, "team"), "selection"),
        (lambda fit: nd.plots.residuals(fit), "fitted ties"),
    ],
)
def test_what_a_family_does_not_offer_is_named(call, words):
    with pytest.raises(nd.ModelError, match=f"Bare offers no {words}"):
        call(bare(LARGE))


def bare(fit):
    return nd.InferenceData(fit, model=Bare(fit.model.teams), data=fit.data, attrs=fit.attrs)

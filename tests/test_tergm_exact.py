"""Temporal models against enumeration, logistic regression and closed forms."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats

import netdyn as nd
from netdyn import terms as T


def all_graphs(n, directed):
    cells = np.nonzero(1 - np.eye(n) if directed else np.triu(np.ones((n, n)), 1))
    x = np.zeros((2 ** len(cells[0]), n, n))
    x[:, *cells] = list(product((0, 1), repeat=len(cells[0])))
    return x if directed else x + x.transpose(0, 2, 1)


def edges(x):
    return x.sum(axis=(-2, -1))


def mutual(x):
    return edges(x * np.swapaxes(x, -1, -2)) / 2


def triplets(x):
    return edges(x @ x * x)


def separable(second):
    def statistics(x, y):
        union, both = np.maximum(x, y), x * y
        return np.stack([edges(union), second(union), edges(both), second(both)], -1)

    return statistics


def lagged(x, y):
    return np.stack([edges(x), triplets(x), edges(x * (2 * y - 1)), edges(x * y.T)], -1)


def both_parts(*terms, **constraints):
    part = nd.ERGM(T.Edges(), *terms, **constraints)
    return nd.TERGM(formation=part, persistence=part)


LAGGED = nd.TERGM(nd.ERGM(T.Edges(), T.TransitiveTriplets(), T.Memory(), T.DelayedReciprocity()))


def random_waves(seed, groups, waves=3, n=4, directed=True):
    x = 1.0 * (np.random.default_rng(seed).random((groups, waves, n, n)) < 0.45) * (1 - np.eye(n))
    return x if directed else np.triu(x) + np.swapaxes(np.triu(x), -1, -2)


def exact_fit(statistics, groups, graphs):
    """Return the estimate, its standard errors and the log likelihood. NaN is summed out."""
    periods = [
        (statistics(graphs, y), ((graphs == x) | np.isnan(x)).all(axis=(1, 2)))
        for waves in groups
        for y, x in zip(waves, waves[1:], strict=False)
    ]

    def loss(theta):
        value, gradient, information = 0, 0, 0
        for u, agrees in periods:
            for sign, rows in ((1, u), (-1, u[agrees])):
                p = special.softmax(rows @ theta)
                value += sign * special.logsumexp(rows @ theta)
                gradient += sign * p @ rows
                information += sign * ((rows.T * p) @ rows - np.outer(p @ rows, p @ rows))
        return value, gradient, information

    start = np.zeros(periods[0][0].shape[1])
    theta = optimize.root(lambda theta: loss(theta)[1:], start, jac=True).x
    return theta, np.sqrt(np.diag(np.linalg.inv(loss(theta)[2]))), -loss(theta)[0]


def assert_near(fit, exact):
    theta, errors, loglik = exact
    table = fit.estimates
    assert fit.converged
    assert (abs(table["estimate"] - theta) < 4 * table["mc_error"] + 1e-6).all()
    np.testing.assert_allclose(
        table["std_error"], errors, rtol=0.12 if table["mc_error"][0] else 1e-5
    )
    assert abs(fit.attrs["log_likelihood"] - loglik) < 4 * fit.attrs["log_likelihood_error"] + 1e-6


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize(
    ("model", "statistics", "is_exact"),
    [
        (both_parts(T.Mutual()), separable(mutual), True),
        (both_parts(T.TransitiveTriplets()), separable(triplets), False),
        (LAGGED, lagged, False),
    ],
)
def test_fits_match_enumeration(model, statistics, is_exact, missing):
    groups = random_waves(1, 6)
    if missing:
        groups[:3, 2, 0, 1:3] = np.nan
    fit = model.fit([nd.Panel({"x": waves}) for waves in groups], seed=1, threads=1)
    assert ("exact" in fit.attrs["title"]) == is_exact
    assert_near(fit, exact_fit(statistics, groups, all_graphs(4, True)))


def test_an_undirected_fit_under_a_bound_matches_enumeration():
    graphs = all_graphs(4, False)
    graphs = graphs[graphs.sum(axis=2).max(axis=1) <= 2]
    groups = graphs[np.random.default_rng(2).integers(len(graphs), size=(8, 3))]
    model = nd.TERGM(
        formation=nd.ERGM(T.Edges(), T.Offset(T.Triangles(), 0), max_degree=2),
        persistence=nd.ERGM(T.Edges()),
    )
    fit = model.fit([nd.Panel({"x": nd.Undirected(x)}) for x in groups], seed=1, threads=1)
    theta, errors, loglik = exact_fit(
        lambda x, y: separable(mutual)(x, y)[:, ::2] / 2, groups, graphs
    )
    table = fit.estimates.isel(parameter=[0, 2])
    assert (abs(table["estimate"] - theta) < 4 * table["mc_error"]).all()
    np.testing.assert_allclose(table["std_error"], errors, rtol=0.12)
    relative = loglik + 16 * np.log(len(graphs))
    assert abs(fit.attrs["log_likelihood"] - relative) < 4 * fit.attrs["log_likelihood_error"]


class Triplets(T.Term):
    def statistic(self, state):
        return triplets(state.x)


@pytest.mark.validation
def test_a_fit_with_an_own_term_matches_enumeration():
    groups = random_waves(1, 6)
    fit = both_parts(Triplets()).fit([nd.Panel({"x": waves}) for waves in groups], seed=1)
    assert_near(fit, exact_fit(separable(triplets), groups, all_graphs(4, True)))


@pytest.mark.validation
def test_a_curved_fit_matches_enumeration():
    graphs, generator = all_graphs(5, False), np.random.default_rng(1)

    def log_chances(theta, y):
        union = np.maximum(graphs, y)
        weights = np.exp(theta[2]) * (1 - (1 - np.exp(-theta[2])) ** (union @ union))
        odds = edges(union * (theta[0] + theta[1] * weights) + theta[3] * graphs * y) / 2
        return special.log_softmax(odds)

    def loss(theta):
        return -sum(log_chances(theta, y)[ends[k]].sum() for k, y in enumerate(starts))

    truth, starts = [-2, 0.8, 0.7, 0.5], graphs[[0, 3, 37, 530]]
    ends = [generator.choice(1024, 100, p=np.exp(log_chances(truth, y))) for y in starts]
    best = optimize.minimize(loss, truth, method="Nelder-Mead", options={"xatol": 1e-6})
    panels = [
        nd.Panel({"x": nd.Undirected([y, graphs[x]])})
        for y, own in zip(starts, ends, strict=True)
        for x in own
    ]
    formation = nd.ERGM(T.Edges(), T.GWESP(0.3, curved=True))
    fit = nd.TERGM(formation=formation, persistence=nd.ERGM(T.Edges())).fit(panels, seed=1)
    assert fit.converged
    assert (abs(fit.estimates["estimate"] - best.x) < 0.2 * fit.estimates["std_error"]).all()
    assert abs(fit.attrs["log_likelihood"] + best.fun) < 4 * fit.attrs["log_likelihood_error"]


@pytest.mark.validation
@pytest.mark.parametrize(("periods", "least", "most"), [(3, 0.6, 0.85), (25, 0.88, 0.98)])
def test_coverage_of_the_bootstrap(periods, least, most):
    """For a normal mean, such intervals cover about 75% with 3 units and 93% with 25."""
    model, theta = LAGGED, np.array([-1.2, 0.1, 0.8, 0.6])
    start, covered = nd.Panel({"x": random_waves(1, 1, waves=2, n=14)[0]}), []
    for panel in model.simulate_panel([start] * 80, theta, steps=periods, seed=1):
        table = model.fit(panel, nd.Pseudolikelihood(bootstrap=200), seed=len(covered)).summary()
        covered.append((table["2.5%"] < theta) & (theta < table["97.5%"]))
    print(f"coverage with {periods} periods: {np.mean(covered):.3f}")
    assert least < np.mean(covered) < most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "statistics", "theta"),
    [
        (both_parts(T.TransitiveTriplets()), separable(triplets), [-1.2, 0.5, 0.3, 0.8]),
        (LAGGED, lagged, [-0.5, 0.4, 0.8, 0.7]),
    ],
)
def test_two_steps_forward_have_the_enumerated_distribution(model, statistics, theta):
    graphs, count = all_graphs(3, True), 400
    step = np.array([special.softmax(statistics(graphs, y) @ theta) for y in graphs])
    start = nd.Panel({"x": graphs[[38, 0]]})
    panels = model.simulate_panel([start] * count, theta, steps=2, seed=1)
    waves = np.array([panel.networks["x"] for panel in panels])
    codes = (waves[:, :, None] == graphs).all(axis=(3, 4)).argmax(axis=2)
    assert (codes[:, 0] == 38).all()
    for wave, chances in ((1, step[38]), (2, step[38] @ step)):
        cells = np.where(count * chances >= 5, np.arange(64), 64)  # rare graphs share a cell
        used = np.unique(cells)
        counts = np.bincount(cells[codes[:, wave]], minlength=65)[used]
        assert stats.chisquare(counts, count * np.bincount(cells, chances)[used]).pvalue > 0.001
    # The second step follows the group's own first one.
    surprise = np.log(step) - (step * np.log(step)).sum(axis=1, keepdims=True)
    assert stats.ttest_1samp(surprise[codes[:, 1], codes[:, 2]], 0).pvalue > 0.001


def transition_logits(y, x, counts):
    return [special.logit(x[counts & (y == value)].mean()) for value in (0, 1)]


def test_only_pairs_that_are_present_observed_and_free_at_both_ends_are_explained():
    waves = random_waves(3, 1, n=12)[0]
    waves[0, 0], waves[1, 1, 2:6], waves[2, 5, :3] = np.nan, np.nan, np.nan
    waves[0, 2, 3:6], waves[1, 3, 4:7], waves[2, 4, 5:8] = 10, 11, 10
    panel = nd.Panel({"x": waves}, presence={10: [(1, 2.5)], 11: [(1.5, 3)]})
    present = np.ones((2, 12), bool)
    present[0, 11] = present[1, 10] = False
    counts = present[:, :, None] & present[:, None] & ~np.eye(12, dtype=bool)
    counts &= (waves[:-1] <= 1) & (waves[1:] <= 1)
    fit = both_parts().fit(panel)
    expected = transition_logits(waves[:-1], waves[1:], counts)
    np.testing.assert_allclose(fit.estimates["estimate"], expected)
    assert np.exp((fit.attrs["bic"] - fit.attrs["aic"]) / 2 + 2) == pytest.approx(counts.sum())
    assert fit.attrs["notes"][0].startswith("14 pair(s) are missing at the start")
    assert "leaves out an actor 2 time(s)" in fit.attrs["notes"][1]


@pytest.mark.parametrize(("rule", "union"), [("carry", 2), ("zero", 1)])
def test_a_missing_start_is_filled_in_as_the_panel_says(rule, union):
    waves = np.zeros((3, 3, 3))
    waves[:, 0, 1] = 1, np.nan, 0
    model = nd.TERGM(formation=nd.ERGM(T.Edges()))
    assert model.statistics(nd.Panel({"x": waves}, missing_ties=rule)).item() == union


def test_two_modes_and_a_second_lag_have_closed_forms():
    waves = 1.0 * (np.random.default_rng(4).random((4, 9, 5)) < 0.4)
    panel, everywhere = nd.Panel({"x": nd.TwoMode(waves)}), np.ones((3, 9, 5), bool)
    expected = transition_logits(waves[:-1], waves[1:], everywhere)
    np.testing.assert_allclose(both_parts().fit(panel).estimates["estimate"], expected)
    fit = nd.TERGM(nd.ERGM(T.Edges(), T.Memory("autoregression", 2))).fit(panel)
    expected = transition_logits(waves[:-2], waves[2:], everywhere[1:])
    np.testing.assert_allclose(fit.estimates["estimate"].cumsum(), expected)


def logistic(rows, ties, weights):
    def score(theta):
        return (weights * (ties - special.expit(rows @ theta))) @ rows

    return optimize.root(score, np.zeros(rows.shape[1])).x


def test_the_bootstrap_refits_a_logistic_regression_to_samples_of_periods():
    waves, n = random_waves(5, 1, waves=4, n=10)[0], 10
    rows, ties = [], []
    for y, x in zip(waves, waves[1:], strict=False):
        for i, j in np.argwhere(1 - np.eye(n)):
            both = np.array([x, x])
            both[:, i, j] = 0, 1
            rows.append(np.diff(lagged(both, y), axis=0)[0])
            ties.append(x[i, j])
    samples = [times for times in product(range(4), repeat=3) if sum(times) == 3]
    possible = np.array([logistic(np.array(rows), ties, np.repeat(t, 90)) for t in samples])
    fit = LAGGED.fit(nd.Panel({"x": waves}), nd.Pseudolikelihood(bootstrap=2000), seed=1)
    np.testing.assert_allclose(fit.estimates["estimate"], possible[samples.index((1, 1, 1))], 1e-5)
    draws = fit.bootstrap.to_dataframe().to_numpy()
    distances = abs(draws[:, None] - possible).max(axis=2)
    assert distances.min(axis=1).max() < 1e-5
    chances = stats.multinomial(3, [1 / 3] * 3).pmf(samples)
    assert stats.chisquare(np.bincount(distances.argmin(axis=1)), 2000 * chances).pvalue > 0.001
    table = fit.summary()
    np.testing.assert_allclose(table["std_error"], draws.std(axis=0, ddof=1))
    np.testing.assert_allclose(table[["2.5%", "97.5%"]].T, np.quantile(draws, [0.025, 0.975], 0))
    assert "so few periods" in fit.attrs["notes"][0]


def test_the_bootstrap_of_several_networks_leaves_out_samples_without_an_estimate():
    x = np.zeros((3, 4, 4))
    x[0, 0, 1:] = 1
    with pytest.warns(nd.NetdynWarning, match="no finite, unique estimate"):
        fit = nd.ERGM(T.Edges()).fit(list(x), nd.Pseudolikelihood(bootstrap=500), seed=1)
    shares = special.expit(fit.bootstrap["edges"].values)
    np.testing.assert_allclose(np.unique(shares.round(8)), np.arange(1, 4) / 12, 1e-6)
    assert stats.binomtest(500 - shares.size, 500, 8 / 27).pvalue > 0.001
    with pytest.raises(nd.ModelError, match="at least two"):
        nd.ERGM(T.Edges()).fit(x[0], nd.Pseudolikelihood(bootstrap=100))

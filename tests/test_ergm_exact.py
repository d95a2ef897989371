"""Closed forms at any size, impossible targets, and the pseudolikelihood with missing ties."""

import math

import numpy as np
import pytest
from scipy import sparse

import netdyn as nd
from netdyn import terms as T
from netdyn.ergm import tables
from tests import graphs


def chain_of(n, directed=True, **variables):
    x = sparse.eye_array(n, k=1)
    return nd.Network(x if directed else x + x.T, directed, **variables)


def test_categories_are_solved_in_closed_form_for_100_000_actors():
    n, half = 100_000, 50_000
    data = chain_of(n, False, covariates={"side": np.arange(n) // half})
    fit = nd.ERGM(T.Edges(), T.NodeMatch("side")).fit(data)
    between, within = -math.log(half**2 - 1), math.log((n - 2) / (half * (half - 1) - n + 2))
    np.testing.assert_allclose(fit.summary()["estimate"], [between, within - between], atol=1e-7)
    assert fit.attrs["log_likelihood_error"] == 0
    pseudo = fit.model.fit(data, "pseudolikelihood")
    np.testing.assert_allclose(pseudo.summary()["estimate"], fit.summary()["estimate"])


def test_dyads_and_forbidden_ties_are_solved_in_closed_form_for_30_000_actors():
    n = 30_000
    cells = np.arange(0, n, 2), np.arange(1, n, 2)
    x = sparse.coo_array((np.ones(n // 2), cells), (n, n)).tolil()
    x[1, 0] = x[3, 2] = 1
    data = nd.Network(x, covariates={"school": np.arange(n) // 300})
    model = nd.ERGM(T.Edges(), T.Mutual(), T.AbsDiff("school"))
    fit = model.fit(data, nd.MaximumLikelihood(fixed={T.AbsDiff("school"): -math.inf}))
    dyads = 100 * math.comb(300, 2)
    edges = math.log((n // 2 - 2) / 2 / (dyads - n // 2))
    mutual = math.log(2 / (dyads - n // 2)) - 2 * edges
    np.testing.assert_allclose(fit.summary()["estimate"], [edges, mutual, -math.inf])
    assert fit.attrs["bic"] - fit.attrs["aic"] == pytest.approx(2 * (math.log(2 * dyads) - 2))


def test_a_target_for_a_rare_level_is_met():
    role = np.arange(30_000) < 2
    target = nd.SufficientStatistics([40_000, 0.5], 30_000, False, covariates={"role": 1.0 * role})
    product = nd.ERGM(T.Edges(), T.NodeFactor("role")).fit(target).summary()["estimate"]
    assert product.sum() == pytest.approx(math.log(0.5 / 59_996), abs=1e-3)


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_classes_and_blocks_give_the_plain_logistic_regression(directed, in_blocks, monkeypatch):
    if in_blocks:
        monkeypatch.setattr(tables, "_MOST_CELLS_OF_PAIRS", 50)
        monkeypatch.setattr(tables, "_CHUNK_CELLS", 400)
    n, generator = 31, np.random.default_rng(0)
    x = generator.choice([0, 1, np.nan, 10, 11], (n, n), p=[0.65, 0.2, 0.05, 0.05, 0.05])
    data = graphs.network(x if directed else np.triu(x) + np.triu(x, 1).T, directed)
    model = nd.ERGM(T.Edges(), T.NodeFactor("team"), T.AbsDiff("age"), T.EdgeCov("near"))
    ego, alter = np.nonzero((x < 2) & (1 - np.eye(n) if directed else 1 - np.tri(n)).astype(bool))
    single = np.zeros((ego.size, n, n))
    single[np.arange(ego.size), ego, alter] = 1
    rows = graphs.statistics(model, single if directed else single + single.swapaxes(1, 2), data)
    table = model.fit(data).summary()
    chance = 1 / (1 + np.exp(-rows @ table["estimate"].to_numpy()))
    np.testing.assert_allclose((x[ego, alter] - chance) @ rows, 0, atol=1e-6)
    covariance = np.linalg.inv(rows.T * (chance * (1 - chance)) @ rows)
    np.testing.assert_allclose(table["std_error"], np.sqrt(np.diag(covariance)))


TEAM = {"team": np.resize(list("aaab"), 20)}


@pytest.mark.parametrize(
    ("terms", "values", "max_degree", "message"),
    [
        ([], [-3], None, "'edges' is -3, which is impossible.*at least 0"),
        ([], [500], None, "at most 190"),
        ([], [21], 2, "max_degree=2 this statistic is at most 20"),
        ([], [20], 2, "as large as max_degree=2 allows"),
        ([T.NodeMatch("team")], [150, 120], None, r"'node_match\(team\)' is 120.*at most 115"),
        ([T.NodeMatch("team")], [10, 12], None, r"targets of 'edges', 'node_match\(team\)' tog"),
        ([T.NodeFactor("team")], [15, 11], 2, r"max_degree=2 can meet the target of 'node_factor"),
        ([T.Triangles()], [20, -1], None, "'triangles' is -1"),
        ([T.Triangles()], [15, 6], 2, "'triangles' is 6.*max_degree=2 and with 15 ties"),
        ([T.GWESP(0.0)], [20, 21], None, "at most 20"),
        ([T.TwoStars()], [40, 100], None, "targets of 'edges', 'two_stars' together"),
        ([T.Isolates()], [3, 10], None, "targets of 'edges', 'isolates' together"),
        ([T.Degree(1), T.Degree(2)], [15, 12, 12], None, r"of 'degree\(1\)', 'degree\(2\)' tog"),
    ],
)
def test_an_impossible_target_is_refused_with_its_cause(terms, values, max_degree, message):
    target = nd.SufficientStatistics(values, 20, False, covariates=TEAM)
    with pytest.raises(nd.ModelError, match=message):
        nd.ERGM(T.Edges(), *terms, max_degree=max_degree).fit(target)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("density", [0, 0.2, 0.7, 1])
def test_the_statistics_of_a_real_network_are_never_called_impossible(directed, density):
    from netdyn.ergm import targets
    from netdyn.ergm.layout import Layout

    x = np.random.default_rng(0).random((9, 9)) < density
    data = graphs.network(x if directed else np.triu(x) | np.triu(x).T, directed)
    most = max(int(data.to_numpy().sum(axis=1).max()), 1)
    model = nd.ERGM(*graphs.TERMS[directed], max_degree=most)
    variables = {"covariates": dict(data.covariates), "dyadic": dict(data.dyadic)}
    layout = Layout(
        model, nd.SufficientStatistics(model.statistics(data), 9, directed, **variables)
    )
    assert (
        targets.require_possible(layout, np.ones(layout.size, bool), tables.pair_table(layout))
        is None
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("term", "theta", "directed", "networks", "spread"),  # the last: of one network's estimates
    [(T.Mutual(), [-2.6, 4], True, 2, 0.11), (T.GWESP(0.2), [-3.6, 1], False, 10, 0.57)],
)
def test_missing_ties_do_not_bias_the_pseudolikelihood(term, theta, directed, networks, spread):
    """If they counted as absent, the estimate for edges would be too high by 0.8 to 1."""
    model, empty, fits = nd.ERGM(T.Edges(), term), nd.Network(np.zeros((100, 100)), directed), []
    for seed in range(networks):
        x = model.simulate_network(empty, theta, seed=seed).to_numpy()
        lost = np.random.default_rng(seed).random(x.shape) < 0.3
        x[lost if directed else np.triu(lost) | np.triu(lost).T] = np.nan
        fits.append(model.fit(nd.Network(x, directed), "pseudolikelihood", seed=seed))
    mean = np.mean([fit.summary()["estimate"] for fit in fits], axis=0)
    np.testing.assert_allclose(mean, theta, atol=4 * spread / networks**0.5)
    assert (fits[0].summary()["mc_error"] > 0).all()
    assert "missing ties were drawn" in " ".join(fits[0].attrs["notes"])

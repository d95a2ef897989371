"""The p1 model against the paper, a general-purpose optimiser, NetworkX and enumeration."""

from itertools import combinations, product

import arviz as az
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from scipy import optimize, special

import netdyn as nd
from examples import holland_leinhardt_1981 as paper
from netdyn.p1 import fitting, solvers
from tests.exact import Z_LIMIT, derivative, z_of_mean

MONKS = nd.datasets.sampson()


def test_sampson_gives_the_papers_tables():
    tables = paper.section_4()
    np.testing.assert_allclose(tables["Table 3"]["ours"], paper.TABLE_3, atol=0.006)
    assert np.abs(tables["Table 4, ours minus printed"].values).max() < 0.015
    seven, eight = tables["Table 7"], tables["Table 8"]
    np.testing.assert_allclose(seven["estimate"], seven["printed"], atol=0.015)
    np.testing.assert_allclose(seven["estimate"][:2], [-2.504, 3.153], atol=0.001)
    assert (eight["observed"] == eight["printed"]).all()
    np.testing.assert_allclose(eight["expected"], eight["printed_expected"], atol=0.006)
    likelihoods = [-145.302, -133.670, -133.536, -118.463]
    np.testing.assert_allclose(tables["Log likelihoods"], likelihoods, atol=0.001)
    assert tables["Test of reciprocity"]["ours"] == pytest.approx(30.41, abs=0.005)
    assert nd.p1.triad_test(MONKS).df == 10


@pytest.mark.validation
def test_table_2_comes_back():
    table = paper.table_2(1000)
    print(table.round(2).to_string())
    assert table.xs("gap", axis=1, level=1).abs().max(axis=None) < Z_LIMIT


def random_relations(seed, n, count, irregular=False):
    random = np.random.default_rng(seed)
    shared = np.triu(random.random((n, n)) < 0.2)
    x = ((random.random((count, n, n)) < 0.35) | shared | shared.T) * (1.0 - np.eye(n))
    if irregular:
        x[0, 0, 1:4] = x[0, 2, 0] = x[-1, 4, 5] = np.nan
        x[0, 3, 5], x[-1, 6, 1] = 10, 11
    return x


def plain_log_likelihood(x, theta):
    """theta as labelled, without each kind's last actor, whose effect is minus the others' sum."""
    count, n = len(x), x.shape[1]
    commons = 2 if count == 1 else 6
    own = theta[commons:].reshape(2 * count, n - 1)
    own = np.column_stack([own, -own.sum(axis=1)])
    i, j = np.triu_indices(n, 1)
    states = np.array(list(product((0, 1), repeat=2 * count))).reshape(-1, count, 2)
    logits = np.zeros((len(states), i.size))
    for r, (there, back) in enumerate(states.transpose(1, 2, 0)):
        odds = theta[2 * r] + own[2 * r][:, None] + own[2 * r + 1]
        logits += np.outer(there, odds[i, j]) + np.outer(back, odds[j, i])
        logits += theta[2 * r + 1] * (there * back)[:, None]
    if count == 2:
        first, second = states[:, 0], states[:, 1]
        logits += (theta[4] * first * second[:, ::-1] + theta[5] * first * second).sum(axis=1)[
            :, None
        ]
    cells = np.stack([x[:, i, j], x[:, j, i]], axis=1)
    differs = np.abs(states[..., None] - cells % 10) > 0
    seen, possible = (~(differs & where).any(axis=(1, 2)) for where in (True, cells >= 10))
    return (special.logsumexp(logits, 0, seen) - special.logsumexp(logits, 0, possible)).sum()


@pytest.mark.slow
@pytest.mark.parametrize("irregular", [False, True])
@pytest.mark.parametrize("count", [1, 2])
def test_estimates_and_errors_match_a_general_purpose_optimiser(count, irregular):
    n = 16 if count == 1 else 13
    x = random_relations(1, n, count, irregular)
    fit = nd.P1().fit(x[0]) if count == 1 else nd.BivariateP1().fit(list(x))
    kept = ~fit.summary().index.str.endswith(f"({n - 1})")

    def value(theta):
        return plain_log_likelihood(x, theta)

    best = optimize.minimize(lambda t: -value(t), np.zeros(kept.sum()), method="BFGS", tol=1e-5)
    np.testing.assert_allclose(fit.estimates["estimate"][kept], best.x, atol=2e-3)
    assert fit.attrs["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)
    covariance = np.linalg.inv(-derivative(lambda t: derivative(value, t, 1e-3), best.x, 1e-3))
    np.testing.assert_allclose(fit.estimates["covariance"][kept, kept], covariance, atol=1e-3)
    np.testing.assert_allclose(
        fit.estimates["std_error"] ** 2, np.diag(fit.estimates["covariance"])
    )


@pytest.mark.parametrize("seed", range(40))
def test_fitted_margins_are_the_observed_ones_however_extreme_the_network(seed):
    random = np.random.default_rng(seed)
    n = random.integers(3, 10)
    x = (random.random((n, n)) < random.choice([0.1, 0.3, 0.5, 0.9])) * (1 - np.eye(n))
    fit = nd.P1().fit(x)
    assert fit.converged and not fit.estimates["estimate"].isnull().any()
    residuals = nd.p1.residuals(fit)
    np.testing.assert_allclose([residuals.sum(axis=0), residuals.sum(axis=1)], 0, atol=1e-6)
    draws = nd.P1().simulate(x, fit, draws=1, seed=1).simulated.isel(chain=0, draw=0)
    expected = draws["statistic"] - draws["score"]
    np.testing.assert_allclose(expected, fit.observed_data["statistic"], atol=1e-6)


def test_iterative_scaling_reaches_the_same_maximum_by_itself():
    x = random_relations(2, 12, 1)[0]
    layout = nd.P1()._layout(x)
    likelihood, maximum, free = fitting.maximise(layout, layout.dyads, layout.constraints({}))
    path = solvers.iterative_scaling(likelihood, np.zeros(free.size), free)
    assert likelihood.evaluate(path[-1])[0] == pytest.approx(maximum.log_likelihood, abs=1e-7)
    fits = [nd.P1().fit(MONKS, nd.MaximumLikelihood(algorithm=a)) for a in ("scaling", "newton")]
    np.testing.assert_allclose(fits[0].summary(), fits[1].summary(), atol=1e-5)


def test_the_special_cases_of_table_1():
    x, only = MONKS.to_numpy(), nd.P1(sender=False, receiver=False)
    assert only.fit(x).summary()["estimate"]["reciprocity"] == pytest.approx(
        np.log(4 * 15 * 112 / 26**2)
    )
    uniform = only.fit(x, nd.MaximumLikelihood(fixed={"density": 0, "reciprocity": 0}))
    assert uniform.attrs["log_likelihood"] == pytest.approx(-306 * np.log(2))
    rows = nd.p1.fitted(nd.P1(reciprocity=False, receiver=False).fit(x))
    np.testing.assert_allclose(rows, x.sum(axis=1)[:, None] / 17 * (1 - np.eye(18)))
    for value, network, share in (np.inf, x * x.T, 15 / 153), (-np.inf, x - x * x.T, 26 / 306):
        fit = only.fit(network, nd.MaximumLikelihood(fixed={"reciprocity": value}))
        assert nd.p1.fitted(fit).iloc[0, 1] == pytest.approx(share)
        with pytest.raises(nd.DataError, match="rules out"):
            only.fit(x, nd.MaximumLikelihood(fixed={"reciprocity": value}))


def test_infinite_estimates_are_named_and_the_rest_is_fitted():
    x = random_relations(3, 14, 1)[0]
    extreme = x.copy()
    extreme[0, 1:] = 1
    fit = nd.P1().fit(nd.Network(extreme, actors="abcdefghijklmn"))
    estimate = fit.summary()["estimate"]
    assert estimate[np.isinf(estimate)].to_dict() == {"sender(a)": np.inf}
    assert estimate.filter(like="sender")[1:].sum() == pytest.approx(0, abs=1e-9)
    assert "is inf for 'sender(a)'" in str(fit) and len(az.summary(fit)) == 29
    az.plot_forest(fit)
    assert nd.plots.residuals(fit).images[0].get_array().shape == (14, 14)
    plt.close("all")
    one_way = nd.P1().fit(x - x * x.T + np.triu(x * x.T)).summary()["estimate"]
    assert one_way["reciprocity"] == -np.inf and np.isfinite(one_way["density"])
    assert nd.P1().fit(0 * x).summary()["estimate"][:2].tolist() == [-np.inf, -np.inf]
    with pytest.warns(nd.DataWarning, match="symmetric"):
        symmetric = nd.P1().fit(np.maximum(x, x.T)).summary()["estimate"]
    assert symmetric[:2].tolist() == [-np.inf, np.inf] and np.isfinite(symmetric[2:]).all()


def test_an_actor_who_did_not_answer_has_no_sender_effect():
    x = random_relations(3, 14, 1)[0]
    x[2] = np.nan
    fit = nd.P1(reciprocity=False).fit(x)
    errors = fit.summary()["std_error"]
    assert errors.index[errors.isna()].tolist() == ["sender(2)"] and "equally well" in str(fit)


def test_a_large_network_keeps_only_the_common_covariance(monkeypatch, tmp_path):
    whole = nd.P1().fit(MONKS)
    monkeypatch.setattr(fitting, "MOST_ACTORS_IN_COVARIANCE", 10)
    fit = nd.P1().fit(MONKS)
    assert list(fit.posterior) == ["density", "reciprocity"] and fit.summary().equals(
        whole.summary()
    )
    np.testing.assert_allclose(fit.estimates["covariance"], whole.estimates["covariance"][:2, :2])
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert loaded == fit and nd.p1.fitted(loaded).equals(nd.p1.fitted(fit))


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2])
def test_simulations_have_the_likelihoods_distribution(count):
    x = random_relations(1, 8, count, irregular=True)
    model, data = (nd.P1(), x[0]) if count == 1 else (nd.BivariateP1(), list(x))
    own = np.random.default_rng(1).normal(0, 0.5, (2 * count, 8))
    own -= own.mean(axis=1, keepdims=True)
    common = [-0.5, 1, -1, 0.5, 0.7, -0.6][: 4 * count - 2]
    result = model.simulate(data, [*common, *own.ravel()], draws=400, seed=1, states=True)
    drawn = np.stack([stack.values[0] for stack in result.states.values()], axis=1)
    assert (drawn[:, x >= 10] == x[x >= 10] - 10).all()
    theta, slope = (
        np.append(common, own[:, :-1]),
        np.eye(len(common) + own[:, :-1].size)[: len(common) + 2],
    )
    scores = [
        derivative(lambda t, y=y: plain_log_likelihood(y, theta + t @ slope), np.zeros(len(slope)))
        for y in np.where(x >= 10, x, drawn)
    ]
    assert z_of_mean(np.array(scores), 0) < Z_LIMIT
    ours = result.simulated["score"].values[0, :, : len(common)]
    np.testing.assert_allclose(ours, np.array(scores)[:, : len(common)], atol=1e-5)


def test_two_relations_that_exclude_each_other():
    like, other = random_relations(4, 14, 2)
    data = {"like": like, "dislike": other * (1 - like)}
    free, exclusive = (nd.BivariateP1(exclusive=flag).fit(data) for flag in (False, True))
    assert free.summary()["estimate"]["multiplexity"] == -np.inf
    np.testing.assert_allclose(free.summary().drop("multiplexity"), exclusive.summary(), atol=1e-6)
    states = exclusive.model.simulate(data, exclusive, draws=50, seed=1, states=True).states
    assert not (states["like"] * states["dislike"]).any() and states["dislike"].any()


def test_independent_relations_are_two_p1_models():
    x = random_relations(5, 12, 2)
    null = nd.BivariateP1(exchange=False, multiplexity=False).fit(list(x))
    assert null.attrs["log_likelihood"] == pytest.approx(sum(map(nd.P1().log_likelihood, x)))
    assert nd.likelihood_ratio_test(null, nd.BivariateP1().fit(list(x))).df == 2


def test_the_bootstrap_p_value_is_the_exact_one():
    # For a density of 0 against any density, the statistic is a function of a binomial count.
    x, model = random_relations(6, 4, 1)[0], nd.P1(False, False, False)
    null = model.fit(x, nd.MaximumLikelihood(fixed={"density": 0}))
    exact = sum(special.comb(12, k) for k in range(13) if abs(k - 6) >= abs(x.sum() - 6)) / 2**12
    test = nd.likelihood_ratio_test(null, model.fit(x), bootstrap=400, seed=1)
    assert abs(test.p_value - exact) <= Z_LIMIT * np.sqrt(exact * (1 - exact) / 400) + 1 / 400


@pytest.mark.parametrize(
    ("n", "density"), [(3, 0.5), (6, 0), (7, 1), (15, 0.1), (15, 0.5), (40, 0.15)]
)
def test_the_census_is_networkxs(n, density):
    graph = nx.gnp_random_graph(n, density, seed=n, directed=True)
    assert nd.triad_census(nx.to_numpy_array(graph)).to_dict() == nx.triadic_census(graph)


def test_the_moments_of_the_census_match_enumeration_on_5_actors():
    pairs, censuses = list(combinations(range(5), 2)), []
    for mutual in pairs:
        for one_way in combinations([pair for pair in pairs if pair != mutual], 3):
            for signs in product((1, -1), repeat=3):
                graph = nx.empty_graph(5, nx.DiGraph)
                graph.add_edges_from(
                    [mutual, mutual[::-1], *(p[::s] for p, s in zip(one_way, signs, strict=True))]
                )
                censuses.append(list(nx.triadic_census(graph).values()))
    mean, covariance = nd.p1.triad_moments(nx.to_numpy_array(graph), degrees=False)
    np.testing.assert_allclose(mean, np.mean(censuses, axis=0), atol=1e-12)
    np.testing.assert_allclose(covariance, np.cov(np.transpose(censuses), ddof=0), atol=1e-12)


def test_tau_of_any_weights_is_within_the_maximum():
    mean, covariance = nd.p1.triad_moments(MONKS)
    best = np.linalg.pinv(covariance, 1e-10) @ (nd.triad_census(MONKS) - mean)
    assert nd.p1.triad_test(MONKS, best).statistic ** 2 == pytest.approx(
        nd.p1.triad_test(MONKS).statistic
    )
    tau = (2 - mean["300"]) / np.sqrt(covariance.loc["300", "300"])
    assert nd.p1.triad_test(nd.P1().fit(MONKS), {"300": 1}).statistic == pytest.approx(tau)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nd.P1().fit(nd.Network(np.ones((3, 3)), directed=False)), "undirected"),
        (lambda: nd.P1().fit(np.full((3, 3), 2)), "unknown code 2"),
        (lambda: nd.P1().fit(np.ones((2, 2))), "at least three actors"),
        (lambda: nd.P1().fit(MONKS, "moments"), "fitted by 'ml'"),
        (lambda: nd.P1().fit(MONKS, nd.MaximumLikelihood(fixed={"sender(1)": 0})), "sum to zero"),
        (lambda: nd.P1().simulate(MONKS, {"density": 0}), "no value for 'reciprocity'"),
        (lambda: nd.BivariateP1().fit([MONKS, np.ones((18, 18))]), "same actors"),
        (lambda: nd.BivariateP1().fit(MONKS), "two networks"),
        (lambda: nd.triad_census(np.full((3, 3), np.nan)), "6 ties are missing"),
        (lambda: nd.p1.triad_test(MONKS, {"301": 1}), "weights must be"),
        (lambda: nd.p1.triad_test(np.zeros((5, 5))), "nothing to test"),
        (
            lambda: nd.likelihood_ratio_test(
                *(paper.HYPOTHESES[h].fit(MONKS) for h in ("H1", "H2"))
            ),
            "not nested.*receiver",
        ),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(nd.NetdynError, match=message):
        call()
